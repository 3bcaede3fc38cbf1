"""A requirement at one design, by sampling, and how that changes as the design does.

A design meets the requirement if the quantile q of the margin at the allowed Pf is at least zero.
The gradient of q is the mean gradient of the margin over the points at which it equals q, so a few
dozen such points give q nearby. Unlike FORM's one point, they follow a curved or split boundary.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from akstudio.analysis.failure_sample import systematic_picks
from akstudio.arrays import Array
from akstudio.estimation.pool_count import PoolCount
from akstudio.optimisation.problem import DesignProblem
from akstudio.optimisation.requirement import Requirement
from akstudio.records.result import Estimate
from akstudio.sampling.importance_sampling import defended, draw_pool
from akstudio.sampling.lower_tail import count_within, tail_density
from akstudio.sampling.mixture import Mixture
from akstudio.special import logsumexp
from akstudio.study.design_space import Placement
from akstudio.study.study import Study

_SKIN = 0.3  # of the allowed Pf: the probability on either side of q that stands for q itself
_NUDGE = 1e-3  # of a design variable's range
_LEAST_DEPTH = 1e-7  # margins are scaled to a scatter of about 1 over all designs
_LEAST_FAILURES = 10


class Site:
    """One design, and where a point u of its standard normal space goes at designs nearby."""

    def __init__(self, problem: DesignProblem, span: Study, design: Array) -> None:
        self.problem, self.design, self._span = problem, design, span
        self.dimension = len(problem.study.variables)
        self.place = self._placed_at(design)

    def rates(self, u: Array) -> Array:
        """∂x/∂design, (m, n, d)."""
        x = self.place.physical(u)
        return np.array([(place.physical(u) - x) / step for step, place in self._neighbours])

    @cached_property
    def _neighbours(self) -> list[tuple[float, Placement]]:
        problem = self.problem
        inward = np.where(2 * self.design > problem.lower + problem.upper, -1, 1)
        steps = _NUDGE * inward * (problem.upper - problem.lower)
        moves = zip(steps, np.diag(steps), strict=True)
        return [(step, self._placed_at(self.design + move)) for step, move in moves]

    def _placed_at(self, design: Array) -> Placement:
        return Placement(self.problem.study_at(design), self._span)


@dataclass(frozen=True, eq=False)
class Tail:
    requirement: Requirement
    site: Site
    density: Mixture
    quantile: float
    depth: float  # the mean distance of the margin below its quantile; Pf grows e-fold over it
    u: Array  # (k, d), at which the margin is about q
    estimate: Estimate  # of Pf, which is known only where it is not far below the allowed one

    @classmethod
    def sampled(
        cls,
        requirement: Requirement,
        site: Site,
        size: int,
        rng: np.random.Generator,
        start: Mixture | None = None,
    ) -> Tail:
        def margin(u: Array) -> Array:
            return requirement.margin(site.place.physical(u))

        pf = requirement.pf
        density = tail_density(margin, pf, start or Mixture.centred(site.dimension), rng)
        pool = draw_pool(defended([density], wide_share=0.08), size, rng)
        order = np.argsort(values := margin(pool.u), kind="stable")
        first, at, last = (
            count_within(pool.weights[order], pf * (1 + s * _SKIN)) for s in (-1, 0, 1)
        )
        quantile, below, skin = values[order[at]], order[: at + 1], order[first : last + 1]
        depth = np.average(quantile - values[below], weights=pool.weights[below] + 1e-300)
        picks = skin[systematic_picks(pool.weights[skin] + 1e-300, round(size**0.5 * 0.6))]
        is_seen = np.count_nonzero(fails := values <= 0) >= _LEAST_FAILURES
        estimate = Estimate((PoolCount.weighted(pool, fails).pf or None) if is_seen else None)
        depth = max(float(depth), _LEAST_DEPTH)
        return cls(requirement, site, density, float(quantile), depth, pool.u[picks], estimate)

    @cached_property
    def x(self) -> Array:
        return self.site.place.physical(self.u)

    def quantile_at(self, designs: Array) -> Array:
        """(n,). Each point stands for an equal part of Pf, which grows as its margin falls."""
        x = self.x + np.tensordot(designs - self.site.design, self._rates, 1)
        moved = self.requirement.margin(x.reshape(-1, x.shape[-1])).reshape(len(designs), -1)
        growth = logsumexp((self._margins - moved) / self.depth, axis=1) - np.log(len(self.u))
        return self.quantile - self.depth * growth

    @cached_property
    def _rates(self) -> Array:
        return self.site.rates(self.u)

    @cached_property
    def _margins(self) -> Array:
        return self.requirement.margin(self.x)
