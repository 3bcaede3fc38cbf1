"""Pf by importance sampling on a surrogate, with an interval from its joint draws."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from akstudio.arrays import Array, Mask
from akstudio.project.records.estimate import Estimate
from akstudio.reliability.estimation.posterior import PfPosterior
from akstudio.reliability.margins.margin import LimitStateSurrogate
from akstudio.reliability.sampling.importance_sampling import (
    WeightedPool,
    draw_pool,
    importance_density,
)
from akstudio.reliability.sampling.mixture import Mixture

_POOL = 12_000
# Of the tolerance, what sampling error may take in a final figure.
_SAMPLING_SHARE, _SAMPLING_SHARE_IF_COSTLY = 0.2, 0.6
LEAST_PF = 1e-17  # β = 8.5: a surrogate that fails only farther out is merely extrapolating
# More than 1.96, because a deviation estimated from skewed weights is too small as a rule.
DEVIATIONS = 2.4


@dataclass(frozen=True)
class Allowances:
    """What an interval allows for, beyond the surrogate's own account of its doubt."""

    std_inflation: float = 1.0
    least_spread: float = 0.0  # the narrowest half-width, as a share of Pf
    earlier_pf: tuple[float, float] | None = None  # a range that the interval must reach
    far_below: float = 0.0  # a Pf below this is counted only until it is within the tolerance


class PosteriorEstimator:
    """Estimates Pf on a surrogate, with an interval for its error and that of sampling.

    `failing` holds the points of the first pool that are predicted to fail.
    """

    def __init__(
        self,
        surrogate: LimitStateSurrogate,
        allowances: Allowances,
        tolerance: float,
        allows: Callable[[Array], Mask],
        rng: np.random.Generator,
        heed_stop: Callable[[], None],
    ) -> None:
        self._surrogate, self._allowances, self._tolerance = surrogate, allowances, tolerance
        self._rng, self._heed_stop = rng, heed_stop
        self._density = _density(surrogate, allowances.std_inflation, rng)
        heed_stop()
        pool = draw_pool(self._density, _POOL, rng)
        on_pool = surrogate.joint(pool.u, pool.weights, allowances.std_inflation)
        self.posterior = PfPosterior(on_pool, pool.weights, allows(pool.u), rng)
        fails = on_pool.fails
        # What looks like noise may be real detail, so the interval reaches the Pf with it too.
        by_noise = self.posterior.change_by_noise
        self._doubt = np.hypot(self.posterior.interval(rng), [max(-by_noise, 0), max(by_noise, 0)])
        self._counts = [(pool.probability(fails), pool.probability_error(fails) ** 2)]
        self.noise_effect = abs(by_noise) / self._pf if self._pf else 0.0  # as a share of Pf
        fails = fails & (self._counts[0][0] >= LEAST_PF)
        self.failing = WeightedPool(pool.u[fails], pool.weights[fails])

    @property
    def model_spread(self) -> float:
        """What the surrogate's own doubt adds to the half-width, as a share of Pf."""
        return float(max(self._doubt)) / self._pf if len(self.failing.u) and self._pf else 0.0

    def outlook(self) -> Estimate:
        """The estimate as it would be after a final count, without the cost of that count."""
        self._count_until(1.0, most_pools=4)
        return self._estimate(min(self._sampling_error(), self._part_of_pf(_SAMPLING_SHARE)))

    def estimate(self, *, final: bool) -> Estimate:
        if final:
            for _ in range(2):
                is_loose = self._sampling_error() > max(2 * self._part_of_pf(1), *self._doubt)
                if len(self.failing.u) and is_loose:
                    self._refocus()
            self._count_until(_SAMPLING_SHARE, most_pools=60)
            self._count_until(_SAMPLING_SHARE_IF_COSTLY, most_pools=2000)
        return self._estimate(self._sampling_error())

    @property
    def _pf(self) -> float:
        return float(np.mean(self._counts, axis=0)[0])

    def _part_of_pf(self, share_of_tolerance: float) -> float:
        return share_of_tolerance * self._tolerance * self._pf

    def _sampling_error(self) -> float:
        return DEVIATIONS * float(np.sqrt(np.mean(self._counts, axis=0)[1] / len(self._counts)))

    def _count_until(self, share: float, most_pools: int) -> None:
        """Draws pools until sampling error is within a share of the tolerance, or of the doubt."""
        while len(self.failing.u) and len(self._counts) < most_pools:
            if self._sampling_error() <= max(self._part_of_pf(share), share * max(self._doubt)):
                return
            if self._is_far_and_narrow():
                return
            self._count()

    def _is_far_and_narrow(self) -> bool:
        if self._pf * (1 + self._tolerance) >= self._allowances.far_below:
            return False
        return (self._estimate(self._sampling_error()).spread or np.inf) <= self._tolerance

    def _count(self) -> WeightedPool:
        """Counts one more pool, and returns its failure points."""
        self._heed_stop()
        pool = draw_pool(self._density, _POOL, self._rng)
        fails = self._surrogate.mean(pool.u) <= 0
        self._counts.append((pool.probability(fails), pool.probability_error(fails) ** 2))
        return WeightedPool(pool.u[fails], pool.weights[fails])

    def _refocus(self) -> None:
        """Starts the count again from a closer density. In many dimensions the first is loose."""
        parts = [self.failing, *(self._count() for _ in range(4))]
        u = np.vstack([part.u for part in parts])
        weights = np.concatenate([part.weights for part in parts])
        closer = Mixture.around(u, weights, self._rng)
        self._density = Mixture.blend([(1, self._density), (3, closer)])
        self._counts = []
        self._count()

    def _estimate(self, sampling_error: float) -> Estimate:
        if not len(self.failing.u):
            return Estimate(None, (0.0, float(np.clip(self._doubt[1], LEAST_PF, 1))))
        pf, reach = self._pf, np.hypot(self._doubt, sampling_error)
        # With no doubtful point left the surrogate is exact, and earlier estimates are irrelevant.
        if self._allowances.earlier_pf is not None and len(self.posterior):
            low, high = self._allowances.earlier_pf
            reach = np.maximum(reach, [pf - low, high - pf])
        fall, rise = np.maximum(reach, self._allowances.least_spread * pf).tolist()
        return Estimate(pf, (max(pf - fall, 0.0), min(pf + rise, 1.0)))


def _density(
    surrogate: LimitStateSurrogate, std_inflation: float, rng: np.random.Generator
) -> Mixture:
    """Covers all that might fail and, more closely, the rarer of predicted failure and safety."""

    def pessimistic(u: Array) -> Array:
        return surrogate.pessimistic(u, 2 * std_inflation)

    dimension = surrogate.dimension
    side = 1 if surrogate.mean(np.zeros((1, dimension)))[0] > 0 else -1
    broad = importance_density([pessimistic], dimension, rng)
    pilot = draw_pool(broad, 1000, rng)
    if side > 0:
        predicted = pilot.weights @ (surrogate.mean(pilot.u) <= 0)
        if predicted > 0.5 * pilot.weights @ (pessimistic(pilot.u) <= 0):
            return broad
    close = importance_density([lambda u: side * surrogate.mean(u)], dimension, rng)
    return Mixture.blend([(1, broad), (1, close)])
