"""Laws that are given by a list of values: a table, a discrete law or a weighted sample."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from akstudio import special
from akstudio.arrays import Array, Indices
from akstudio.study.distributions.laws.law import Law, standard_from_tails

_SCORES = np.linspace(-5, 5, 21)
_FINE = np.linspace(-5, 5, 401)


@dataclass(frozen=True)
class Tabulated(Law):
    """A law in which x is linear in z = Φ⁻¹(F) between the points, and along the end segments."""

    values: tuple[float, ...]
    scores: tuple[float, ...]

    @cached_property
    def _slopes(self) -> Array:
        return np.diff(self.values) / np.diff(self.scores)

    def moments(self) -> tuple[float, float]:
        """The exact moments. On each segment x − median = a + b·z, which integrates against φ."""
        median, b = float(self.to_physical(np.zeros(()))), self._slopes
        a = np.array(self.values[:-1]) - median - b * self.scores[:-1]
        z = np.array([-40, *self.scores[1:-1], 40])
        density = np.exp(-(z**2) / 2) / math.sqrt(math.tau)
        mass, first = np.diff(special.ndtr(z)), -np.diff(density)
        mean, second = a @ mass + b @ first, mass - np.diff(z * density)
        return median + mean, math.sqrt(a**2 @ mass + 2 * a * b @ first + b**2 @ second - mean**2)

    def log_pdf(self, x: Array) -> Array:
        slope = self._slopes[np.searchsorted(self.values[1:-1], x)]
        return -(self.to_standard(x) ** 2) / 2 - np.log(math.sqrt(math.tau) * slope)

    def to_physical(self, z: Array) -> Array:
        i = np.searchsorted(self.scores[1:-1], z)
        return np.take(self.values, i) + self._slopes[i] * (z - np.take(self.scores, i))

    def to_standard(self, x: Array) -> Array:
        i = np.searchsorted(self.values[1:-1], x)
        return np.take(self.scores, i) + (x - np.take(self.values, i)) / self._slopes[i]


@dataclass(frozen=True)
class Discrete(Law):
    """A law of rising `values`, each with its probability, which stands for a density too.

    A value takes a whole range of z. Its score is the median of that range, and any other x has
    an infinite one, so that a call made there is never taken for one at a neighbour.
    """

    values: tuple[float, ...]
    probabilities: tuple[float, ...]

    @property
    def support(self) -> tuple[float, float]:
        return self.values[0], self.values[-1]

    def moments(self) -> tuple[float, float]:
        mean = float(np.dot(self.probabilities, self.values))
        return mean, math.sqrt(np.dot(self.probabilities, (np.array(self.values) - mean) ** 2))

    def largest_of(self, count: float) -> Discrete:
        log_below = count * special.log_ndtr(self._scores(0)[:-1])
        shares = np.diff([-1, *np.expm1(log_below), 0])
        return Discrete(self.values, tuple(shares.tolist()))

    def log_pdf(self, x: Array) -> Array:
        return self._at(x, np.log(self.probabilities), -np.inf)

    def to_physical(self, z: Array) -> Array:
        return np.take(self.values, np.searchsorted(self._scores(0)[:-1], z))

    def to_standard(self, x: Array) -> Array:
        return self._at(x, self._scores(0.5), np.inf)

    def places(self, x: Array) -> Indices:
        """Where the nearest of its values stand in the list."""
        return np.searchsorted(np.add(self.values[1:], self.values[:-1]) / 2, x)

    def _at(self, x: Array, figures: Array, elsewhere: float) -> Array:
        i, rounding = self.places(x), 1e-4 * np.diff(self.values).min()
        return np.where(np.abs(x - np.take(self.values, i)) <= rounding, figures[i], elsewhere)

    def _scores(self, share_above: float) -> Array:
        """For each value, the z that leaves this share of its own probability above."""
        own = np.array(self.probabilities)
        above = np.append(np.cumsum(own[:0:-1])[::-1], 0) + share_above * own
        return standard_from_tails(np.cumsum(own) - share_above * own, above)


@dataclass(frozen=True)
class Sampled(Law):
    """A smooth curve through some `quantiles`. It ends at the outermost ones."""

    mean: float
    std: float
    scores: tuple[float, ...]
    quantiles: tuple[float, ...]

    @classmethod
    def of(cls, x: Array, weights: Array) -> Sampled:
        order = np.argsort(x)
        x, weights = x[order], weights[order] / weights.sum()
        mean = float(weights @ x)
        found = np.interp(special.ndtr(_SCORES), np.cumsum(weights) - weights / 2, x)
        quantiles, first = np.unique(found, return_index=True)
        std = math.sqrt(weights @ (x - mean) ** 2)
        return cls(mean, std, tuple(_SCORES[first].tolist()), tuple(quantiles.tolist()))

    @property
    def support(self) -> tuple[float, float]:
        return self.quantiles[0], self.quantiles[-1]

    def moments(self) -> tuple[float, float]:
        return self.mean, self.std

    def log_pdf(self, x: Array) -> Array:
        z = self.to_standard(x)
        return -(z**2) / 2 - np.log(math.sqrt(math.tau) * self._curve(self._held(z), 1))

    def to_physical(self, z: Array) -> Array:
        return self._curve(self._held(z))

    def to_standard(self, x: Array) -> Array:
        return np.interp(x, self.to_physical(_FINE), _FINE)

    def _held(self, z: Array) -> Array:
        return np.clip(z, self.scores[0], self.scores[-1])

    @cached_property
    def _curve(self) -> Any:
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(self.scores, self.quantiles)
