"""Why it fails, at no further calls."""

import math
from dataclasses import replace

import numpy as np

from akstudio.arrays import Array, Margin
from akstudio.project.records.calls import Calls
from akstudio.project.records.result import DesignPoint, Insights, ModeShare, RowShare
from akstudio.reliability.insights.design_points import (
    design_point,
    design_points,
    nearest_across,
    refined,
)
from akstudio.reliability.insights.failure_sample import FailureSample
from akstudio.reliability.insights.first_order import first_order_probability
from akstudio.reliability.insights.governing_rows import governing_rows
from akstudio.reliability.insights.sensitivity import Boundary, boundary_of, sensitivities
from akstudio.reliability.margins.formula import ExactFormula
from akstudio.reliability.margins.margin import LimitStateModel, LimitStateSurrogate
from akstudio.reliability.sampling.importance_sampling import weighted_pool
from akstudio.study.study import Study

_POOL = 30_000
_MODE_POOL = 8000


def explain(surrogate: LimitStateModel, study: Study, rng: np.random.Generator) -> Insights:
    """Empty if the surrogate fails nowhere."""
    sample = _sample(surrogate.mean, surrogate.dimension, rng)
    if sample is None:
        return Insights()
    modes = _mode_shares(surrogate, sample, rng)
    if any(law.is_discrete for law in study.transform.distributions):  # g has steps, not slopes
        return Insights(modes=modes)
    if surrogate.mean(np.zeros((1, surrogate.dimension)))[0] <= 0:
        return replace(_explain_from_the_safe_side(surrogate, study, rng), modes=modes)
    boundary = boundary_of(surrogate.mean, sample)
    effects = () if boundary is None else sensitivities(boundary, study)
    return Insights(design_points(surrogate, sample, study), effects, modes)


def with_exact_points(insights: Insights, study: Study) -> Insights:
    """The insights with a formula's own design points. A surrogate's α may be off by 0.03."""
    exact = ExactFormula(study)
    points = tuple(refined(point, exact, study) for point in insights.design_points)
    return replace(insights, design_points=points)


def failing_rows(
    surrogate: LimitStateSurrogate | None,
    points: tuple[DesignPoint, ...],
    solved: Calls,
    every: Calls,
    study: Study,
    rng: np.random.Generator,
) -> tuple[RowShare, ...]:
    """The rows that govern. Without a surrogate, FORM's point or the failed calls decide."""
    if not (study.solver_spec.table_names):
        return ()
    if surrogate is not None:
        sample = _sample(surrogate.mean, surrogate.dimension, rng)
    else:
        u = np.array([point.u for point in points] or solved.u[solved.g <= 0])
        sample = FailureSample(u, np.full(len(u), 1 / len(u)), math.nan) if len(u) else None
    return () if sample is None else governing_rows(sample, surrogate, solved, every, study)


def explain_plane(alpha: Array, beta: float, pf: float, study: Study) -> Insights:
    """The insights of failure beyond α·u = β. Sensitivities are scaled from Φ(−β) to `pf`."""
    density = math.exp(-(beta**2) / 2) / math.sqrt(2 * math.pi)
    weight = density * pf / (first_order_probability(beta) or 1)
    boundary = Boundary(beta * alpha[None], alpha[None], np.array([weight]))
    point = design_point(beta * alpha, math.copysign(1, beta), 1.0, study)
    return Insights((point,), sensitivities(boundary, study))


def _explain_from_the_safe_side(
    surrogate: LimitStateModel, study: Study, rng: np.random.Generator
) -> Insights:
    """When the origin fails, the design point is the likeliest safe one, and β is negative."""

    def mirrored(u: Array) -> Array:
        return -surrogate.mean(u)

    safe = _sample(mirrored, surrogate.dimension, rng)
    if safe is None or (boundary := boundary_of(mirrored, safe)) is None:
        return Insights()
    start = safe.u[np.argmin(np.linalg.norm(safe.u, axis=1))]
    point = design_point(nearest_across(surrogate, start, side=-1), -1, 1.0, study)
    return Insights((point,), sensitivities(replace(boundary, alpha=-boundary.alpha), study))


def _sample(margin: Margin, dimension: int, rng: np.random.Generator) -> FailureSample | None:
    pool = weighted_pool(margin, dimension, rng, _POOL)
    return FailureSample.of(pool, margin(pool.u))


def _mode_shares(
    surrogate: LimitStateModel, sample: FailureSample, rng: np.random.Generator
) -> tuple[ModeShare, ...]:
    names = surrogate.tree.names
    if len(names) == 1:
        return ()
    governing = surrogate.tree.governing(surrogate.mode_means(sample.u))
    shares = np.bincount(governing, sample.weights, len(names))
    found = []
    for mode, (name, share) in enumerate(zip(names, shares, strict=True)):
        margin = surrogate.mode_margin(mode)
        pool = weighted_pool(margin, surrogate.dimension, rng, _MODE_POOL)
        found.append(ModeShare(name, pool.probability(margin(pool.u) <= 0), float(share)))
    return tuple(found)
