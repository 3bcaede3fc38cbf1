"""A law cut off at one end or both."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from akstudio.arrays import Array
from akstudio.special import ndtr, ndtri
from akstudio.study.distributions.laws import LARGEST_Z, Law

LEAST_MASS = 1e-100

# The trapezoidal rule against φ(z) converges exponentially, and unlike Gauss–Hermite it has no
# nodes far out in the tails.
NODES = np.linspace(-12, 12, 481)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


@dataclass(frozen=True)
class Truncated(Law):
    """The parent law, given that low ≤ X ≤ high. Both lie within the parent's support."""

    parent: Law
    low: float
    high: float

    @classmethod
    def of(cls, parent: Law, low: float, high: float) -> "Truncated":
        return cls(parent, np.clip(low, *parent.support), np.clip(high, *parent.support))

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @cached_property
    def mass(self) -> Array:
        """The parent's probability of lying between the bounds."""
        return _between(*self._ends)

    @cached_property
    def _ends(self) -> tuple[Array, ...]:
        with np.errstate(all="ignore"):
            return tuple(self.parent.to_standard(np.array(end)) for end in self.support)

    def moments(self) -> tuple[float, float]:
        x = self.to_physical(NODES)
        mean = float(WEIGHTS @ x)
        return mean, math.sqrt(WEIGHTS @ (x - mean) ** 2)

    def log_pdf(self, x: Array) -> Array:
        return self.parent.log_pdf(x) - np.log(self.mass)

    def to_physical(self, z: Array) -> Array:
        start, end = self._ends
        below = ndtr(start) + self.mass * ndtr(z)
        above = ndtr(-end) + self.mass * ndtr(-z)
        parent_z = np.copysign(ndtri(np.minimum(below, above)), below - above)
        x = self.parent.to_physical(np.clip(parent_z, -LARGEST_Z, LARGEST_Z))
        return np.clip(x, self.low, self.high)

    def to_standard(self, x: Array) -> Array:
        start, end = self._ends
        parent_z = np.clip(self.parent.to_standard(x), start, end)
        below, above = _between(start, parent_z), _between(parent_z, end)
        # Next to a bound the difference is lost in rounding, and the density gives it instead.
        density = np.exp(self.parent.log_pdf(x))
        below = np.where(below > 0, below, density * (x - self.low))
        above = np.where(above > 0, above, density * (self.high - x))
        return np.copysign(ndtri(np.fmin(below, above) / self.mass), below - above)


def _between(start: Array, end: Array) -> Array:
    """Φ(end) − Φ(start), taken on the side where the terms are small."""
    return np.where(start > 0, ndtr(-start) - ndtr(-end), ndtr(end) - ndtr(start))
