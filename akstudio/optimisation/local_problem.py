"""The problem as it looks from one design, with no chance left in it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from akstudio.arrays import Array
from akstudio.optimisation.tail import Site, Tail

_STEP = 1e-5  # of differences, in unit coordinates; wide enough for a Kriging model's rounding
_LEAST_SCALE = 1e-3  # of a margin that hardly scatters
_PLAIN_WEIGHT = 100.0  # so that a plain constraint is met to more digits than a sampled one
SHORTFALL = 0.02
"""In ln Pf: what a design may miss by, and still count as meeting a requirement."""


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds in unit coordinates."""

    low: Array
    high: Array

    @classmethod
    def whole(cls, count: int) -> Box:
        return cls(np.zeros(count), np.ones(count))


@dataclass(frozen=True, eq=False)
class LocalProblem:
    site: Site
    tails: Sequence[Tail]

    def reserves(self, designs: Array) -> Array:
        """(n, requirements): about ln(allowed Pf / Pf), near this design."""
        return self._quantiles(designs) / [tail.depth for tail in self.tails]

    def shortfall(self, designs: Array) -> Array:
        """Of the constraint that is furthest from being met, or zero."""
        return np.maximum(-self._constraints(designs).min(axis=1), 0)

    def solved(self, start: Array, box: Box) -> Array:
        """The design of least cost that meets everything, or else the one that comes nearest."""
        problem = self.site.problem
        unit, scale = problem.to_unit(start).clip(box.low, box.high), problem.cost_scale(start)
        if self._shortfall_at(cheapest := self._cheapest(unit, box, scale)) > SHORTFALL:
            nearest = self._nearest(min(unit, cheapest, key=self._shortfall_at), box)
            is_met = self._shortfall_at(nearest) <= SHORTFALL
            cheapest = self._cheapest(nearest, box, scale) if is_met else nearest
            cheapest = cheapest if self._shortfall_at(cheapest) <= SHORTFALL else nearest
        return problem.from_unit(cheapest)

    def _cheapest(self, unit: Array, box: Box, scale: float) -> Array:
        problem = self.site.problem

        def terms(points: Array) -> Array:
            designs = problem.from_unit(points)
            return np.column_stack([problem.cost(designs) / scale, self._constraints(designs)])

        return _minimised(terms, unit, box)

    def _nearest(self, unit: Array, box: Box) -> Array:
        """The last coordinate is a shortfall that is allowed to all but the plain constraints."""
        size = self._shortfall_at(unit) + 1
        gives = np.arange(self._constraints(self.site.design[None]).shape[1]) < len(self.tails)

        def terms(points: Array) -> Array:
            constraints = self._constraints(self.site.problem.from_unit(points[:, :-1]))
            eased = np.where(gives, constraints / size + points[:, -1:], constraints)
            return np.column_stack([points[:, -1], eased])

        wider = Box(np.append(box.low, 0.0), np.append(box.high, 1e3))
        return min(_minimised(terms, np.append(unit, 1.0), wider)[:-1], unit, key=self._rank)

    def _rank(self, unit: Array) -> tuple[bool, float]:
        slack = self.site.problem.slack(self.site.problem.from_unit(unit[None]))
        return bool((_PLAIN_WEIGHT * slack < -SHORTFALL).any()), self._shortfall_at(unit)

    def _shortfall_at(self, unit: Array) -> float:
        return float(self.shortfall(self.site.problem.from_unit(unit[None]))[0])

    def _quantiles(self, designs: Array) -> Array:
        return np.column_stack([tail.quantile_at(designs) for tail in self.tails])

    def _constraints(self, designs: Array) -> Array:
        plain = _PLAIN_WEIGHT * self.site.problem.slack(designs)
        return np.hstack([self._quantiles(designs) / self._scales, plain])

    @cached_property
    def _scales(self) -> Array:
        return np.maximum([tail.depth for tail in self.tails], _LEAST_SCALE)


def _minimised(terms: Callable[[Array], Array], start: Array, box: Box) -> Array:
    """`terms` gives, for each of some points, the objective and then the constraints."""
    from scipy.optimize import minimize

    @lru_cache(2)
    def at(point: tuple[float, ...]) -> tuple[Array, Array]:
        steps = np.where(np.array(point) > 0.5, -_STEP, _STEP)
        values = terms(np.vstack([point, point + np.diag(steps)]))
        return values[0], (values[1:] - values[0]).T / steps

    if (box.low == box.high).all():
        return start
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        found = minimize(
            lambda point: (at(tuple(point))[0][0], at(tuple(point))[1][0].copy()),
            start,
            jac=True,
            method="SLSQP",
            bounds=list(zip(box.low, box.high, strict=True)),
            constraints={
                "type": "ineq",
                "fun": lambda point: at(tuple(point))[0][1:],
                "jac": lambda point: at(tuple(point))[1][1:],
            },
            options={"maxiter": 30, "ftol": 1e-5},
        )
    return found.x.clip(box.low, box.high) if np.isfinite(found.x).all() else start
