"""A response with narrow ridges, as where a load meets a resonance.

The reciprocal square of a mode's amplitude is sinh²(s) + ζ², but for a smooth factor. Here s is the
logarithm of the ratio of frequencies, which gives the direction across the ridge, and ζ is the
damping. Both are nearly products of powers, so a few numbers take the ridge out of a response and
leave a smooth one.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from akstudio.arrays import Array
from akstudio.surrogates.kriging.kriging import Kriging
from akstudio.surrogates.piecewise import with_level

_STARTS, _STEPS, _CRESTS = 32, 30, 3
_USUAL_DAMPING = 0.05
# The priors' deviations: of the power, of s and its slopes, and of ln ζ and its slopes.
_POWER_STD, _DETUNING_STDS, _DAMPING_STDS = 0.5, (1.0, 0.08), (1.2, 0.15)


@dataclass(frozen=True)
class Peaks:
    """The value ln |y| + Σ ½γ·ln(sinh²(s) + ζ²), where s and ln ζ are planes.

    Each peak has the numbers γ, s and ln ζ, in deviations from the means of their priors.
    """

    sign: int  # of the response
    numbers: tuple[tuple[float, ...], ...] = ()

    @property
    def size(self) -> int:
        return sum(map(len, self.numbers))

    def value(self, y: Array, points: Array) -> Array:
        return np.log(np.maximum(self.sign * y, 1e-300)) + self._terms(points)[0]

    def response(self, value: Array, points: Array) -> Array:
        return self.sign * np.exp((value - self._terms(points, False)[0]).clip(-300, 300))

    def log_slope(self, y: Array, points: Array) -> Array:
        """The logarithm of the value's slope against the response."""
        return -np.log(np.abs(y) + 1e-300)

    def sensitivities(self, value: Array, points: Array) -> Array:
        """How the value of a given response moves with each number."""
        return self._terms(points)[1]

    def fitted(self, y: Array, like: Kriging) -> tuple[float, Peaks]:
        """The likeliest numbers near these, for the correlations of `like`, and their cost."""
        return self._likeliest(np.array([self.numbers]), y, like)

    def with_another(self, y: Array, like: Kriging) -> tuple[float, Peaks]:
        """The best of many searches, for a ridge through a call that stands out above a plane."""
        points, rng = like.u, np.random.default_rng(0)
        basis, value = with_level(points), self.value(y, points)
        plane = np.linalg.lstsq(basis, value)[0]
        crests = points[np.argsort(basis @ plane - value)[np.arange(_STARTS) % _CRESTS]]
        # A response rises towards its ridge, so half of the searches start along its slope.
        slopes = rng.standard_normal((_STARTS, points.shape[1]))
        slopes[::2] = np.abs(slopes[::2]) * np.sign(plane[1:])
        levels = -(crests * slopes).sum(axis=1) * _DETUNING_STDS[1] / _DETUNING_STDS[0]
        new = np.column_stack([np.zeros(_STARTS), levels, slopes, np.zeros((_STARTS, len(plane)))])
        return self._likeliest(np.array([[*self.numbers, each] for each in new]), y, like)

    def _likeliest(self, starts: Array, y: Array, like: Kriging) -> tuple[float, Peaks]:
        """The likeliest peaks by Levenberg-Marquardt, from all starts (s, peaks, numbers)."""
        white, logs, freedom = like.residual_whitener, np.log(np.abs(y) + 1e-300), like.freedom

        def judged(numbers: Array) -> tuple[Array, Array, Array]:
            terms, slopes = _terms(numbers, like.u, True)
            residual = (logs + terms) @ white.T
            variance = (residual**2).sum(axis=1) / freedom + 1e-12
            slopes, flat = white @ slopes, numbers.reshape(len(numbers), -1)
            gradient = np.einsum("sn,snp->sp", residual, slopes) / variance[:, None] + flat
            curvature = slopes.transpose(0, 2, 1) @ slopes / variance[:, None, None]
            return (freedom * np.log(variance) + (flat**2).sum(axis=1)) / 2, gradient, curvature

        numbers, (cost, gradient, curvature) = starts, judged(starts)
        damping, identity = np.full((len(starts), 1, 1), 0.1), np.eye(starts[0].size)
        for _ in range(_STEPS):
            stiff = curvature + identity + damping * (curvature * identity + identity)
            tried = numbers - np.linalg.solve(stiff, gradient[..., None]).reshape(starts.shape)
            there = judged(tried)
            gains = there[0] < cost
            for held, new in zip(
                (numbers, cost, gradient, curvature), (tried, *there), strict=True
            ):
                held[gains] = new[gains]
            damping *= np.where(gains, 0.2, 5.0)[:, None, None]
        best = tuple(map(tuple, numbers[cost.argmin()].tolist()))
        return float(cost.min()), replace(self, numbers=best)

    def _terms(self, points: Array, with_slopes: bool = True) -> tuple[Array, Array]:
        numbers = np.reshape(self.numbers, (1, -1, 2 * points.shape[1] + 3))
        terms, slopes = _terms(numbers, points, with_slopes)
        return terms[0], slopes[0]


def _terms(numbers: Array, points: Array, with_slopes: bool) -> tuple[Array, Array]:
    """The sum (s, n) over each set of peaks (s, peaks, numbers), and its slopes by the numbers."""
    dimension = points.shape[1]
    of_detuning, of_damping = (
        with_level(points) * np.repeat(stds, [1, dimension])
        for stds in (_DETUNING_STDS, _DAMPING_STDS)
    )
    power, detuning, damping = np.split(numbers, [1, dimension + 2], axis=2)
    power, s = 1 + _POWER_STD * power, (detuning @ of_detuning.T).clip(-20, 20)
    squared = (_USUAL_DAMPING * np.exp((damping @ of_damping.T).clip(-20, 20))) ** 2
    total = np.sinh(s) ** 2 + squared
    logs = np.log(total) / 2
    if not with_slopes:
        return (power * logs).sum(axis=1), numbers
    slopes = np.concatenate(
        [
            _POWER_STD * logs[..., None],
            (power * np.sinh(2 * s) / 2 / total)[..., None] * of_detuning,
            (power * squared / total)[..., None] * of_damping,
        ],
        axis=3,
    )
    shape = len(numbers), len(points), numbers[0].size
    return (power * logs).sum(axis=1), slopes.transpose(0, 2, 1, 3).reshape(shape)
