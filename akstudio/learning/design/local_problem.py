"""The problem as it looks from one design, with no chance left in it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from akstudio.arrays import Array
from akstudio.learning.design.problem import DesignProblem
from akstudio.learning.design.scale import Box, Scale
from akstudio.learning.design.tail import Site, Tail

SHORTFALL = 0.02
"""In ln Pf: what a design may miss by, and still count as meeting a requirement."""

_BROKEN = 1e9  # the shortfall of a design that breaks a plain constraint, which is worse than any
_STEP = 1e-5  # of differences, in scaled coordinates; wide enough for a Kriging model's rounding
_STEEPEST = 100.0  # a steeper constraint is scaled down, or it would ask for too many digits
_WIDE_SWING = 50.0  # in ln Pf: a change in design that does more than this is more than large
_WITHIN_REACH = 0.3  # in ln Pf: from a greater shortfall, cost waits until that is made good
_RESTARTS = 6
_NO_GAIN = 1e-5  # of the cost's scale


@dataclass(frozen=True, eq=False)
class LocalProblem:
    """The least cost under the plain constraints, with the reserve of each tail at least zero."""

    site: Site
    tails: Sequence[Tail]
    _ranks: dict[bytes, tuple[float, float]] = field(default_factory=dict, init=False)

    @property
    def problem(self) -> DesignProblem:
        return self.site.problem

    @cached_property
    def zoom(self) -> float:
        """How many times too large the variables' sizes are, to measure a change in design by.

        At x = 1001 the size is 1001, but a margin of x − 1000 may be used up in a step of 1.
        """
        design, bounds = self.site.design, self.problem.bounds
        is_inside = (bounds.low < design) & (design < bounds.high)
        tails = [tail for tail in self.tails if not tail.is_sharp]
        nearest = max(1.0, min((tail.reserve for tail in tails), default=0.0))
        rates = (
            np.linalg.norm(t.slopes[is_inside]) / t.depth for t in tails if t.reserve <= nearest
        )
        return max(1.0, float(min(rates, default=0.0)) / _WIDE_SWING)

    def cost_scale(self, design: Array, box: Box | None = None) -> float:
        return self.problem.cost_scale(design, box) / self.zoom

    def reserves(self, designs: Array) -> Array:
        """(n, requirements): about ln(allowed Pf / Pf), near this design."""
        return np.column_stack([tail.reserve_at(designs) for tail in self.tails])

    def shortfall(self, designs: Array) -> Array:
        """The shortfall of the requirement that is furthest from being met, or zero."""
        breach = self.problem.constraints.breach(designs).sum(axis=1)
        missed = np.clip(-self.reserves(designs).min(axis=1), 0, _BROKEN)
        return np.where(breach > 0, _BROKEN * (2 + breach), missed)

    def solved(self, start: Array, box: Box) -> Array:
        """The design of least cost that meets everything, or else the one that comes nearest.

        Scales that suit one design may not suit the next, so it starts again until that is idle.
        """
        problem = self.problem
        design = problem.constraints.restored(box.clip(start)[None], box)[0]
        rank = self._rank(design)
        for attempt in range(_RESTARTS if box.is_free.any() else 0):
            cost_scale = self.cost_scale(design, box)
            scales = problem.scales_near(design, cost_scale)
            found = self._improved(design, box, scales[attempt % 2], cost_scale)
            shortfall, cost = before = rank
            if (after := self._rank(found)) < before:
                design, rank = found, after
            is_idle = rank >= (0.99 * shortfall, cost - _NO_GAIN * cost_scale)
            are_alike = (scales[0].sizes(design) < 3 * scales[1].sizes(design)).all()
            if is_idle and (attempt or are_alike or shortfall > _BROKEN):
                break
        return design

    def _rank(self, design: Array) -> tuple[float, float]:
        if (key := design.tobytes()) not in self._ranks:
            [shortfall], [cost] = self.shortfall(design[None]), self.problem.cost(design[None])
            self._ranks[key] = float(shortfall * (shortfall > SHORTFALL / 10)), float(cost)
        return self._ranks[key]

    def _improved(self, start: Array, box: Box, scale: Scale, cost_scale: float) -> Array:
        """The design of least cost, or else least shortfall, that SQP reaches from `start`."""
        problem, plain = self.problem, self.problem.constraints
        scaled_box, sizes = (
            Box(scale.scaled(box.low), scale.scaled(box.high)),
            plain.sizes(start[None]),
        )
        first_cost = problem.cost(start[None])

        def terms(points: Array) -> Array:
            designs = scale.designs(points, box)
            cost = (problem.cost(designs) - first_cost) / cost_scale
            return np.column_stack([cost, self.reserves(designs), plain.slack(designs, sizes)])

        def design_at(point: Array) -> Array:
            return plain.restored(scale.designs(point[None], box), box)[0]

        def cheapest_from(design: Array) -> Array:
            return design_at(_minimised(terms, scale.scaled(design), scaled_box))

        def nearest_from(design: Array) -> Array:
            worst = 1 + max(0, -self.reserves(design[None]).min())

            def eased_terms(points: Array) -> Array:
                """The last coordinate is the share of the worst shortfall that is allowed."""
                reserves, slack = np.hsplit(terms(points[:, :-1])[:, 1:], [len(self.tails)])
                return np.column_stack([points[:, -1], reserves / worst + points[:, -1:], slack])

            wider = Box(np.append(scaled_box.low, 0.0), np.append(scaled_box.high, 1e3))
            point = _minimised(eased_terms, np.append(scale.scaled(design), 1.0), wider)
            return min(design_at(point[:-1]), design, key=self._rank)

        if self._rank(start)[0] > _WITHIN_REACH:
            start = nearest_from(start)
        if self._rank(start)[0] > _WITHIN_REACH:
            return start
        cheapest = cheapest_from(start)
        if self._rank(cheapest)[0] > SHORTFALL:
            cheapest = nearest_from(cheapest)
        return min(cheapest, start, key=self._rank)


def _minimised(terms: Callable[[Array], Array], start: Array, box: Box) -> Array:
    """`terms` gives, for each of some points, the objective and then the constraints."""
    from scipy.optimize import minimize

    is_free = box.is_free
    low, high, axes = box.low[is_free], box.high[is_free], np.eye(len(start))[is_free]
    held = np.where(is_free, 0, start)

    @lru_cache(2)
    def at(point: tuple[float, ...]) -> tuple[Array, Array]:
        steps = np.where(high - point < _STEP, -_STEP, _STEP)
        values = terms(held + np.vstack([point, point + np.diag(steps)]) @ axes)
        return values[0], (values[1:] - values[0]).T / steps

    values, slopes = at(tuple(start[is_free]))
    # A constraint that no free variable moves could only make the others seem incompatible.
    [rows] = np.nonzero((values[1:] >= 0) | slopes[1:].any(axis=1))
    steepness = np.linalg.norm(slopes[1:][rows], axis=1)
    weights = 1 / np.maximum(1, np.maximum(steepness, abs(values[1:][rows])) / _STEEPEST)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        found = minimize(
            lambda point: (at(tuple(point))[0][0], at(tuple(point))[1][0].copy()),
            start[is_free],
            jac=True,
            method="SLSQP",
            bounds=list(zip(low, high, strict=True)),
            constraints={
                "type": "ineq",
                "fun": lambda point: weights * at(tuple(point))[0][1:][rows],
                "jac": lambda point: weights[:, None] * at(tuple(point))[1][1:][rows],
            },
            options={"maxiter": 30, "ftol": 1e-6},
        )
    return held + found.x @ axes if np.isfinite(found.x).all() else start
