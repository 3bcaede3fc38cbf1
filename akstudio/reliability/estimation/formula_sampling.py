"""Pf by importance sampling on g itself, where that is a formula or rests on a quick model."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from akstudio.arrays import Array, Mask, whole_rows
from akstudio.models.model import Sampler
from akstudio.project.records.estimate import Estimate
from akstudio.reliability.estimation.call_counts import summed_probability
from akstudio.reliability.estimation.pool_count import binomial_interval
from akstudio.reliability.sampling.event_search import Event, Leads, event_density
from akstudio.reliability.sampling.importance_sampling import draw_pool
from akstudio.reliability.sampling.mixture import Mixture
from akstudio.reliability.sampling.subset_simulation import DESCENT_CHAINS, descend
from akstudio.study.language.program import UnequalTables
from akstudio.study.limit_state.expression import Expression, expression_of
from akstudio.study.limit_state.limit_state import LimitState
from akstudio.study.limit_state.modes import Gate, ModeTree
from akstudio.study.study import Study

# Work is counted, not timed, so that a seed gives the same answer on any machine. A unit is about
# what it takes to draw and transform one variable, and all of them take about a second.
_WORK = 20_000_000
_OVERTIME = 60  # times as much, to reach a tolerance
_WORK_PER_POINT, _CHARACTERS_PER_UNIT = 10, 40
_DESCENT_SHARE = 0.3  # of the work, after which no further mode is followed down
_LEAST_POOL, _LARGEST_POOL = 4000, 20_000
# A model gets these over the cube root of its seconds: 4,100 at 25 ms, and 33,000 at 0.05 ms.
_MODEL_POINTS, _MODEL_POOLS, _LEAST_MODEL_POOL = 1200, 24, 350
_SPREAD, _SPREAD_IF_UNDEFINED = 0.02, 0.2  # the half-widths at which a count may end
_FARTHEST = 12.0  # in any one coordinate


@dataclass(frozen=True)
class FormulaCount:
    """Pf as sampled on g itself."""

    estimate: Estimate  # its interval allows for all of the undefined region to fail
    undefined: float  # the probability of the region where the formula has no value
    points: int


def sample_formula(
    study: Study,
    failure_points: Array,
    rng: np.random.Generator,
    heed_stop: Callable[[], None],
    sampler: Sampler | None = None,
    cost: float = 0.0,
    tolerance: float = np.inf,
) -> FormulaCount:
    """Pf = P(g ≤ 0). `failure_points` (n, d) are any that are known, in standard normal space.

    If g uses a model's outputs, `sampler` gives them, for `cost` counted seconds a point.
    A count that is an answer, and no mere check, has a `tolerance`, and works longer to reach it.
    """
    formula = _Formula(study, heed_stop, sampler, cost)
    leads = Leads(failure_points, [*_planes(formula, rng), *_descents(formula, rng)])
    failure = _count(formula, formula.fails, leads, rng, min(_SPREAD, tolerance), tolerance)
    undefined = Estimate()
    if len(formula.undefined_points):
        leads = Leads(formula.undefined_points)
        undefined = _count(formula, formula.is_undefined, leads, rng, _SPREAD_IF_UNDEFINED)
    low, high = failure.interval or (0.0, 1.0)
    estimate = Estimate(failure.pf, (low, min(high + (undefined.pf or 0.0), 1.0)))
    return FormulaCount(estimate, undefined.pf or 0.0, formula.points)


class _Formula:
    """The limit state over standard normal space. It keeps count of the work done."""

    def __init__(
        self, study: Study, heed_stop: Callable[[], None], sampler: Sampler | None, seconds: float
    ) -> None:
        self._limit_state, self._transform = LimitState(study), study.transform
        self._study, self._heed_stop, self._sampler = study, heed_stop, sampler
        self.tree, self.dimension = self._limit_state.modes, len(study.variables)
        cost = _WORK_PER_POINT + self.dimension + len(study.expression) / _CHARACTERS_PER_UNIT
        self.most_points = int(_WORK / cost)
        self.pool_size = int(np.clip(self.most_points // 20, _LEAST_POOL, _LARGEST_POOL))
        if any(law.is_costly for law in self._transform.distributions):
            self.pool_size = _LARGEST_POOL  # only so many at once get tabulated quantiles
        if sampler is not None:
            self.most_points = int(_MODEL_POINTS / seconds ** (1 / 3))
            self.pool_size = max(self.most_points // _MODEL_POOLS, _LEAST_MODEL_POOL)
        self.points = 0
        self.undefined_points: Array = np.empty((0, self.dimension))  # the first that were met

    @cached_property
    def _expression(self) -> Expression:
        return expression_of(self._study)

    def fails(self, u: Array) -> Mask:
        return self.evaluate(u)[0] <= 0

    def is_undefined(self, u: Array) -> Mask:
        return np.isnan(self.evaluate(u)[0])

    def margin(self, branch: Gate | int, u: Array) -> Array:
        """The margin of one branch. A search for failure is turned back where it has none."""
        values = ModeTree(self.tree.names, branch).combine(self.evaluate(u)[1])
        return np.where(np.isnan(values), np.inf, values)

    def evaluate(self, u: Array) -> tuple[Array, Array]:
        self._heed_stop()
        self.points += len(u)
        x = self._transform.to_physical(np.clip(u, -_FARTHEST, _FARTHEST))
        if self._sampler is None:
            g, modes, _ = self._limit_state.evaluate(x, np.empty((len(u), 0)))
        else:
            g, modes = self._with_outputs(x, self._sampler(x))
        if not len(self.undefined_points):
            self.undefined_points = u[np.isnan(g)]
        return g, modes

    def _with_outputs(self, x: Array, outputs: Mapping[str, Array]) -> tuple[Array, Array]:
        """Points whose tables have the same gaps are worked out together."""
        modes = np.full((len(x), len(self.tree.names)), np.nan)
        gaps = np.isnan(np.column_stack([np.zeros((len(x), 0)), *outputs.values()]))
        has_failed, alike = gaps.all(axis=1) & bool(outputs), defaultdict[bytes, list[int]](list)
        for row in np.flatnonzero(~has_failed).tolist():
            alike[gaps[row].tobytes()].append(row)
        for rows in alike.values():
            values = dict(zip(self._study.names, x[rows].T, strict=True))
            for name, each in outputs.items():
                is_there = ~np.isnan(each[rows[0]])
                values[name] = each[rows] if each.ndim == 1 else each[rows][:, is_there]
            with suppress(UnequalTables):
                modes[rows] = self._expression.evaluate_modes(values)
        g = np.where(whole_rows(modes), self.tree.combine(modes), np.nan)
        errors_fail = self._study.solver_spec.can_collapse
        return np.where(
            has_failed & errors_fail, -np.inf if self._study.fails_on_collapse else np.inf, g
        ), modes


def _descents(formula: _Formula, rng: np.random.Generator) -> Iterator[Mixture]:
    """Follows each way to fail down its own slope, which the others would hide in g."""
    chains = DESCENT_CHAINS * min(formula.pool_size, _LEAST_POOL) // _LEAST_POOL
    for branch in _ways_to_fail(formula.tree.root):
        if formula.points < _DESCENT_SHARE * formula.most_points:
            u = descend(partial(formula.margin, branch), formula.dimension, rng, chains)
            if len(u := u[formula.fails(u)]):
                yield Mixture.around(u, np.ones(len(u)), rng)


def _planes(formula: _Formula, rng: np.random.Generator) -> Iterator[Mixture]:
    """A mixture with a component at the design point −a·b/|b|² of each mode's plane a + b·u.

    One sample serves every mode, where the work would not stretch to a descent for each.
    """
    u = rng.standard_normal((min(formula.pool_size, _LEAST_POOL), formula.dimension))
    g, modes = formula.evaluate(u)
    known = np.isfinite(g)
    if modes.shape[1] > 1 and known.sum() > len(u) / 2:
        scaled = modes[known] / np.maximum(np.abs(modes[known]).max(axis=0), 1e-300)
        terms = np.column_stack([np.ones(known.sum()), u[known]])
        fit = np.linalg.lstsq(terms, scaled)[0]
        a, b, slope = fit[0], fit[1:], np.maximum(np.linalg.norm(fit[1:], axis=0), 1e-12)
        beta = np.clip(a / slope, 0, _FARTHEST)
        shares, means = np.exp(-(beta**2) / 4), (-beta * b / slope).T
        yield Mixture(shares / shares.sum(), means, np.ones_like(means))


def _ways_to_fail(node: Gate | int) -> list[Gate | int]:
    """The branches of which any one fails the system."""
    if isinstance(node, int) or node.kind == "max":
        return [node]
    return [way for branch in node.branches for way in _ways_to_fail(branch)]


def _count(
    formula: _Formula,
    event: Event,
    leads: Leads,
    rng: np.random.Generator,
    spread: float,
    tolerance: float = np.inf,
) -> Estimate:
    """Draws pools until the interval is within `spread`, or the work is spent."""
    size = formula.pool_size
    density = event_density(event, leads, size, rng)
    estimate = Estimate(None, binomial_interval(0, size))
    hits: list[Array] = []
    while True:
        # If the search met nothing, one plain pool gives the bound.
        pool = draw_pool(density or Mixture.centred(formula.dimension), size, rng)
        hits.append(pool.weights[event(pool.u)])
        if (parts := np.concatenate(hits) / len(hits)).sum() > 0:
            estimate = Estimate(*summed_probability(parts, len(hits) * size))
        reached = estimate.spread or np.inf
        most = formula.most_points * (_OVERTIME if tolerance < reached < np.inf else 1)
        if reached <= spread or density is None or formula.points >= most:
            return estimate
