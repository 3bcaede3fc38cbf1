"""A response that is smooth but for the way it is read: cut off, or rounded to whole steps."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace

import numpy as np

from akstudio.arrays import Array, Mask, Plain
from akstudio.surrogates.edge import EdgeGuide
from akstudio.surrogates.intervals import Intervals, share_told
from akstudio.surrogates.outputs.coordinates import InputPoints, TrainingSet
from akstudio.surrogates.outputs.group import Group
from akstudio.surrogates.outputs.models import ModelPart, ResponseModel

_MISREAD = 1e-9  # so that an interval which the values rule out by far is passed over
_LOOSENED = 9.0  # times the variance of rounding: the values then add little to their intervals
_PASSED_BY_STEPS, _PASSED_BY_SCATTER = 2.0, 0.02  # by two calls, to show that a limit is one
_LEAST_BLUR = 0.003  # of a step, or else of the scatter


@dataclass(frozen=True)
class Censoring:
    """How a solver reports a hidden response: in steps from `origin`, and within two limits."""

    floor: float | None = None
    cap: float | None = None
    step: float = 0.0
    origin: float = 0.0

    def of(self, hidden: Array) -> Array:
        if self.step:
            steps = self.origin + self.step * np.round((hidden - self.origin) / self.step)
            # A limit state may ask whether it equals a number, so 0.1 + 0.2 must be 0.3.
            hidden = np.round(steps, 8 - math.floor(math.log10(self.step)))
        return hidden if self.floor is None is self.cap else np.clip(hidden, self.floor, self.cap)

    def intervals(self, y: Array) -> Array:
        """The least and the largest hidden responses that are read as y."""
        low, high = y - self.step / 2, y + self.step / 2
        return np.array(
            [np.where(y == self.floor, -np.inf, low), np.where(y == self.cap, np.inf, high)]
        )

    def is_cut_off(self, y: Array) -> Mask:
        return (y == self.floor) | (y == self.cap)


AS_IT_IS = Censoring()
"""The reading of a response that is neither cut off nor rounded."""


class CensoredGroup(ResponseModel):
    """The model of a response that is cut off, or comes in steps.

    `inner` is fitted to the calls that are not cut off, and the intervals then correct it.

    `reading` says what the calls show, and `predicted` what new ones are expected to.
    """

    is_continuous = False
    ends_at_zero = False

    def __init__(self, inner: Group, reading: Censoring, seen: TrainingSet) -> None:
        self.inner, self.reading, self._at = inner, reading, seen.inputs
        self.responses, self.columns = inner.responses, inner.columns
        y = seen.of(*inner.responses)
        self._is_inner = ~reading.is_cut_off(y[:, 0])
        self._is_vague = ~self._is_inner | bool(reading.step)
        self._prior, self._blur = inner, _LEAST_BLUR * float(inner.values.std())
        self._is_noisy = False
        if reading.step:
            widths = self._step_at(seen.inputs, y)[self._is_inner]
            rounding = float(np.mean(widths**2))
            leader, least_variance = inner.leader, 2 * rounding
            is_ripple = leader.variance < least_variance and leader.lengths.min() < 1
            scatter = leader.noise**2 + leader.variance * is_ripple
            # Calls gather at the ends of steps, where rounding is at its largest.
            excess = max(scatter - rounding / 3, _LEAST_BLUR**2 * rounding)
            self._prior = inner.through_noise(_LOOSENED * (rounding / 12 + excess), least_variance)
            self._blur, self._is_noisy = math.sqrt(excess), excess > rounding / 12
        self._vague = seen.inputs[self._is_vague]
        ends = reading.intervals(y[self._is_vague])
        # A reciprocal takes an open end to zero, but the hidden response goes on beyond its pole.
        ends = np.where(np.isinf(ends), ends, inner.from_response(ends, self._vague))[..., 0]
        self._mean = self._prior.mean(self._vague)[:, 0]
        # Rounding can leave a model that is all but exact with variances below zero.
        variances, axes = np.linalg.eigh(self._prior.covariance(self._vague, self._vague))
        prior = axes * variances.clip(0) @ axes.T
        prior[np.diag_indices(len(prior))] += 0.01 * self._blur**2 + 1e-200
        low, high = ends - self._mean
        self.intervals = Intervals.inferred(prior, low, high, self._blur, _MISREAD)
        self.predicted = self._believed(y)

    def _believed(self, y: Array) -> Censoring:
        """The reading, less any limit that calls may share merely by being rounded alike."""
        hidden = np.sort(self.to_hidden(self.mean(self._vague), self._vague)[:, 0])
        floor, cap = self.reading.floor, self.reading.cap
        passed = max(_PASSED_BY_STEPS * self.reading.step, _PASSED_BY_SCATTER * float(y.std()))
        floor = floor if floor is not None and hidden[:2].max() < floor - passed else None
        cap = cap if cap is not None and hidden[-2:].min() > cap + passed else None
        return replace(self.reading, floor=floor, cap=cap)

    def describe(self) -> Plain:
        return self.inner.describe() | {"reading": asdict(self.reading)}

    @property
    def parts(self) -> list[ModelPart]:
        return [ModelPart(self, 1)]

    @property
    def guides(self) -> list[EdgeGuide]:
        return [self]

    @property
    def smooth_models(self) -> list[Group]:
        """Rounding is no misfit, unless there is noise beyond it."""
        return [self.inner] if self._is_noisy or not self.reading.step else []

    def mean(self, at: InputPoints) -> Array:
        return self._prior.mean(at) + (self.intervals.weights @ self._cross(at))[:, None]

    def predict(self, at: InputPoints) -> tuple[Array, Array]:
        mean, std = self._prior.predict(at)
        mean, std = self.intervals.updated(mean[:, 0], std[:, 0] ** 2, self._cross(at))
        return mean[:, None], std[:, None]

    def covariance(self, a: InputPoints, b: InputPoints) -> Array:
        explained = self.intervals.explained(self._cross(a), self._cross(b))
        return self._prior.covariance(a, b) - explained

    def to_response(self, values: Array, at: InputPoints) -> Array:
        return self.predicted.of(self.to_hidden(values, at))

    def to_hidden(self, values: Array, at: InputPoints) -> Array:
        return self.inner.to_response(values, at)

    def to_forecast(self, values: Array, at: InputPoints, actual: Array) -> Array:
        hidden = self.to_hidden(values, at)
        return actual + hidden - np.clip(hidden, *self.predicted.intervals(actual))

    @property
    def noise(self) -> Array:
        return np.array([self._blur]) if self.reading.step else self.inner.noise

    def call_noise(self, at: InputPoints, means: Array, stds: Array) -> Array:
        hidden, reading = self.to_hidden(means, at), self.predicted
        told = 1 / (1 + self.inner.call_noise(at, means, stds))
        if reading.step:
            ends = self.inner.from_response(reading.intervals(reading.of(hidden)), at)
            by_side = share_told(np.abs(ends - means).min(axis=0) / np.hypot(stds, self._blur))
            by_size = 1 / (1 + self._step_at(at, hidden) ** 2 / 12 / stds**2)
            told = np.where(by_size > 0.75, by_size, by_side) / (1 + (self._blur / stds) ** 2)
        for limit, side in ((reading.floor, 1), (reading.cap, -1)):
            if limit is not None:
                level = self.inner.from_response(
                    np.full(means.shape, limit + side * reading.step / 2), at
                )
                told = share_told(side * (means - level) / stds, told)
        return 1 / np.maximum(told, 1e-12) - 1

    def is_inflatable(self, means: Array, at: InputPoints) -> Mask:
        return ~self.predicted.is_cut_off(self.to_response(means, at))

    def leave_one_out(self) -> Array:
        left_out = np.empty((len(self._at), 1))
        left_out[self._is_inner] = self.inner.leave_one_out()
        left_out[self._is_vague, 0] = self._mean + self.intervals.left_out
        return left_out

    def standard_errors(self) -> Array:
        errors = np.zeros((len(self._at), 1))
        errors[self._is_inner] = self.inner.standard_errors()
        return errors

    def outlier_scores(self) -> Array:
        scores = np.zeros(len(self._at))
        scores[self._is_inner] = self.inner.outlier_scores()
        return scores

    def _cross(self, at: InputPoints) -> Array:
        return self._prior.covariance(self._vague, at)

    def _step_at(self, at: InputPoints, y: Array) -> Array:
        """The size of a step, on the model's scale."""
        low, high = (self.inner.from_response(y + s * self.reading.step / 2, at) for s in (-1, 1))
        return high - low
