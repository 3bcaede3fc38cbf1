"""A pool's size, Pf as counted on it, and how it grows when it is too coarse for that Pf."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from akstudio.arrays import Array, Mask
from akstudio.project.records.estimate import Estimate
from akstudio.reliability.sampling.importance_sampling import WeightedPool
from akstudio.special import betaincinv

NEGLIGIBLE = 1e-16  # a probability below this counts as none (β = 8.2)
BAND = 1.96  # deviations on either side of a mean, for 95%

LARGEST_WEIGHTED = 640_000

_HEADROOM = 1.2  # so that a pool need not grow again for a small change in Pf
_MOST_GROWTH = 10  # at once, because a count of a few failures says little
_LARGEST_WITHOUT_FAILURE = 10**7


@dataclass(frozen=True)
class PoolCount:
    """Pf as counted on a pool, with its sampling error."""

    pf: float
    cov: float  # the sampling error as a share of Pf; infinite while Pf is 0
    plain_size: int | None = None  # None for a weighted pool

    @classmethod
    def plain(cls, share: float, size: int) -> PoolCount:
        """The count on a plain pool, whose coefficient of variation is √((1 − Pf)/(N·Pf))."""
        if (pf := min(share, 1.0)) <= NEGLIGIBLE:
            return cls(0.0, math.inf, size)
        return cls(pf, math.sqrt((1 - pf) / (size * pf)), size)

    @classmethod
    def weighted(cls, pool: WeightedPool, fails: Mask) -> PoolCount:
        if (pf := pool.probability(fails)) <= NEGLIGIBLE:
            return cls(0.0, math.inf)
        return cls(pf, pool.probability_error(fails) / pf)

    def estimate(self, may_hold: float, may_fail: float) -> Estimate:
        """Pf, between P(μ + 1.96σ ≤ 0) and P(μ − 1.96σ ≤ 0), each widened by its sampling error.

        `may_hold` and `may_fail` are how far those two lie below and above Pf.
        """
        low, high = max(self.pf - may_hold, 0), min(self.pf + may_fail, 1)
        if self.plain_size is None:
            factor = math.exp(BAND * self.cov if self.pf else 1.0)
            low, high = low / factor, min(max(high * factor, NEGLIGIBLE), 1)
        else:
            low = binomial_interval(low, self.plain_size)[0]
            high = binomial_interval(high, self.plain_size)[1]
        return Estimate(self.pf or None, (low, high))


def probability_in_band(weights: Array, mean: Array, std: Array) -> tuple[float, float]:
    """The probability of the doubtful points that are predicted to fail, and of the others."""
    unsure = weights * (np.abs(mean) < BAND * std)
    return float(unsure[mean <= 0].sum()), float(unsure[mean > 0].sum())


def binomial_interval(share: float, size: int) -> tuple[float, float]:
    """The 95% Clopper–Pearson interval of a share counted on `size` independent points."""
    count = min(max(share, 0), 1) * size
    low = betaincinv(count, size - count + 1, 0.025) if count > 0 else 0
    high = betaincinv(count + 1, size - count, 0.975) if count < size else 1
    return float(low), float(high)


@dataclass(frozen=True)
class PoolSpec:
    """The size and the kind of a pool."""

    size: int
    weighted: bool


@dataclass(frozen=True)
class PoolGrowth:
    """The rule by which a pool grows, once it is too coarse for its Pf."""

    target_cov: float
    largest_plain: int
    successor: PoolSpec | None  # takes over from a plain pool that would need more than that

    def grown(self, pool: PoolSpec, cov: float) -> PoolSpec | None:
        """A finer pool, or None if this one is fine enough or can grow no more."""
        shortfall = (cov / self.target_cov) ** 2
        if shortfall <= 1:
            return None
        has_failure = math.isfinite(shortfall)
        needed = pool.size * (shortfall if has_failure else 1)
        if pool.weighted:
            largest = LARGEST_WEIGHTED if has_failure else 0
        elif self.successor is not None and needed >= self.largest_plain:
            return self.successor
        else:
            largest = self.largest_plain if has_failure else _LARGEST_WITHOUT_FAILURE
        size = math.ceil(pool.size * min(_HEADROOM * shortfall, _MOST_GROWTH))
        return PoolSpec(min(size, largest), pool.weighted) if pool.size < largest else None
