"""The joint law of g, from draws of the models' errors pushed through the expression."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from akstudio.arrays import Array, Indices, Mask
from akstudio.reliability.margins.arithmetic import Arithmetic, Values
from akstudio.reliability.margins.margin import Influence
from akstudio.special import ndtr
from akstudio.surrogates.joint_draws import error_correlation, triangular_factor
from akstudio.surrogates.outputs.coordinates import InputPoints
from akstudio.surrogates.outputs.models import OutputModels

_FAR = 3.0  # deviations: a row that is now far behind, but unsure, shows only in a wide bound
_BLUR = 0.6  # of the median depth. It overstates a change in Pf by under a tenth
_MOST_BLURRED = 1.5  # times Pf
_AT_CUTS = 0.1, 1.03  # those two, where only a call right at an edge or a step teaches much
_MARGINAL_DRAWS, _NOISE_DRAWS = 24, 2  # pairs
_BLOCK = 2_000_000  # drawn values at a time


@dataclass(frozen=True, eq=False)
class OutputPrediction:
    """A `JointPrediction`. `means` and `stds` are (n, width), on the models' scales."""

    models: OutputModels
    arithmetic: Arithmetic
    margin: Callable[[Array], Array]  # of the modes
    u: Array
    at: InputPoints
    x: Values
    means: Array
    stds: Array
    std_inflation: float
    blur: float = 1e-100  # of the indicator, in units of the margin
    scales: Array | None = None  # of the modes. Without them, a jump in a mode stays a jump

    def __getitem__(self, rows: Indices) -> Self:
        x = {name: column[rows] for name, column in self.x.items()}
        return replace(
            self,
            u=self.u[rows],
            at=self.at[rows],
            x=x,
            means=self.means[rows],
            stds=self.stds[rows],
        )

    @cached_property
    def margins(self) -> Array:
        return self._drawn(np.zeros((1, *self.means.shape)), np.zeros(1))[0]

    @property
    def fails(self) -> Mask:
        return self.margins <= 0

    def blurred_for(self, weights: Array) -> OutputPrediction:
        """The prediction with an indicator that rises over a part of the depth of failure.

        Once the models are good, few points of a pool lie close enough to the boundary to change
        sides, and their count would be mostly chance. Blurred, hundreds of them take part.
        """
        if not (failing := self.fails & (weights > 0)).any():
            return self
        depth = np.quantile(
            -self.margins[failing], 0.5, weights=weights[failing], method="inverted_cdf"
        )
        share, most = (_BLUR, _MOST_BLURRED) if self.models.is_continuous else _AT_CUTS
        blurred = replace(self, blur=max(share * float(depth), self.blur))
        # Where a response runs away, failure is deep, and such a blur would reach the medians.
        while weights @ blurred.indicator(self.margins) > most * (weights @ failing):
            if blurred.blur < 1e-6 * depth or not depth:
                break
            blurred = replace(self, blur=blurred.blur / 2)
        return blurred

    def indicator(self, margins: Array) -> Array:
        return ndtr(-margins / self.blur)

    def forecast(self, actual: Array) -> tuple[Array, Array, Array]:
        """The modes for calls that gave these responses, and their fall and rise in a deviation."""
        reach = np.hypot(self.stds, self.models.noise)
        ends = (self.means + side * reach for side in (0, -1, 1))
        return self.arithmetic.bounds(
            self.x, *(self.models.to_forecast(end, self.at, actual) for end in ends)
        )

    def bounds(self, deviations: float) -> tuple[Array, Array, Array]:
        """The margin, and its least and largest values within so many deviations."""
        reach = deviations * self._inflated
        if self.models.is_continuous:
            ends = (self.means + side * reach for side in (0, -1, 1))
            responses = (self.models.to_response(end, self.at) for end in ends)
            modes, fall, rise = self.arithmetic.bounds(self.x, *responses)
        else:
            modes, fall, rise = self._bounds_by_parts(reach)
        return self.margin(modes), self.margin(modes - fall), self.margin(modes + rise)

    def indicator_variance(self) -> Array:
        margin, low, high = self.bounds(_FAR)
        std = np.maximum(np.where(margin > 0, margin - low, high - margin), 0) / _FAR
        width = np.hypot(std, self.blur)
        return ndtr(-np.abs(margin) / width) * (std / width) ** 2

    def change_by_noise(self) -> Array:
        change = np.zeros(len(self.u))
        if any(each.is_noisy for each in self.models.smooth_models):
            rng, mixing = np.random.default_rng(0), self.models.mixing
            for _ in range(_NOISE_DRAWS):
                scatter = (
                    rng.standard_normal((len(self.u), mixing.shape[1]))
                    @ mixing.T
                    * self.models.noise
                )
                drawn = self._drawn(np.array([scatter, -scatter]), np.zeros(2))
                change += self.indicator(drawn).mean(axis=0) - self.indicator(self.margins)
        return change / _NOISE_DRAWS

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """One source of normals feeds every group, so that their errors stay correlated."""
        mixing, points = self.models.mixing, len(self.u)
        factors = [triangular_factor(correlation) for correlation in self._correlations]
        drawn = [np.empty((0, points))]
        for size in _blocks(count // 2, self.means.size):
            normals = rng.standard_normal((size, mixing.shape[1], points))
            errors = np.empty((size, points, len(mixing)))
            for factor, place in zip(factors, self.models.places, strict=True):
                errors[..., place] = _correlated(normals, mixing[place], factor)
            errors *= self._inflated
            of_excess = rng.random(size)
            drawn += [self._drawn(errors, of_excess), self._drawn(-errors, 1 - of_excess)]
        return np.vstack(drawn)

    def influences(self, terms: int, rng: np.random.Generator) -> Iterator[Influence]:
        """Each leader stands for its group. The Hermite coefficients come from sampling."""
        mixing, points = self.models.mixing, len(self.u)
        leaders = [place.start for place in self.models.places]
        hermite = np.zeros((terms, points, len(leaders)))
        for size in _blocks(_MARGINAL_DRAWS, self.means.size):
            half = rng.standard_normal((size, points, mixing.shape[1])) @ mixing.T
            for normals in (half, -half):
                errors = normals * self._inflated
                flips = self.indicator(self._drawn(errors, np.zeros(size))) - self.indicator(
                    self.margins
                )
                powers = np.polynomial.hermite_e.hermevander(normals[..., leaders], terms)
                hermite += np.einsum("sp,splk->kpl", flips, powers[..., 1:])
        norms = np.sqrt([math.factorial(k + 1) for k in range(terms)])
        hermite /= 2 * _MARGINAL_DRAWS * norms[:, None, None]
        noise = self.models.call_noise(self.at, self.means, self.stds)
        for i, place in enumerate(leaders):
            correlation = self._correlations[i]
            yield Influence(np.arange(points), correlation, noise[:, place], hermite[..., i])

    @cached_property
    def _correlations(self) -> list[Array]:
        pairs = zip(self.models.parts, self.models.places, strict=True)
        return [error_correlation(p.process, self.at, self.stds[:, own.start]) for p, own in pairs]

    @cached_property
    def _inflated(self) -> Array:
        is_inflatable = self.models.is_inflatable(self.means, self.at)
        return self.stds * np.where(is_inflatable, self.std_inflation, 1.0)

    def _bounds_by_parts(self, reach: Array) -> tuple[Array, Array, Array]:
        """The modes, and their fall and rise as each part of the models moves by `reach`."""
        still = np.zeros((1, *reach.shape))
        modes, fall, rise = self._modes(still, np.zeros(1))[0], np.zeros(1), np.zeros(1)
        for place in self.models.places:
            move = still.copy()
            move[..., place] = reach[:, place]
            ends = self._modes(np.vstack([-move, move]), np.array([0, float(not place.start)]))
            fall = fall + np.fmin.reduce(ends - modes, initial=0) ** 2
            rise = rise + np.fmax.reduce(ends - modes, initial=0) ** 2
        return modes, np.sqrt(fall), np.sqrt(rise)

    def _drawn(self, errors: Array, of_excess: Array) -> Array:
        """The margin (draws, n) under errors (draws, n, width)."""
        modes = self._modes(errors, of_excess)
        return self.margin(modes.reshape(-1, modes.shape[-1])).reshape(modes.shape[:-1])

    def _modes(self, errors: Array, of_excess: Array) -> Array:
        draws, points, _ = errors.shape
        x = {name: np.tile(column, draws) for name, column in self.x.items()}

        def modes_of(y: Array) -> Array:
            values = self.arithmetic.values(x, y.reshape(-1, y.shape[-1]), of_excess.repeat(points))
            modes = self.arithmetic.modes(values)
            return modes.reshape(draws, points, modes.shape[-1])

        if self.scales is None:
            return modes_of(self.models.to_response(self.means + errors, self.at))
        return self.models.margins(modes_of, self.means + errors, self.at, self.scales)


def _blocks(count: int, values_each: int) -> list[int]:
    if not values_each:
        return [count]
    size = max(_BLOCK // values_each, 1)
    return [min(size, count - start) for start in range(0, count, size)]


def _correlated(normals: Array, mixing: Array, factor: Array) -> Array:
    """(draws, n, responses) from (draws, rank, n), by whichever order of products is cheaper."""
    draws, rank, points = normals.shape
    if len(mixing) < rank:
        mixed = (mixing @ normals).reshape(draws * len(mixing), points) @ factor.T
        return mixed.reshape(draws, len(mixing), points).transpose(0, 2, 1)
    spread = (normals.reshape(draws * rank, points) @ factor.T).reshape(normals.shape)
    return spread.transpose(0, 2, 1) @ mixing.T
