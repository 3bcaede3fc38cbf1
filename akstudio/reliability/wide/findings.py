"""Why it fails, and where, from a surrogate's failure points and its gradient."""

import math
from collections import defaultdict
from functools import partial

import numpy as np

from akstudio.arrays import Array
from akstudio.project.records.result import DesignPoint, Insights, ModeShare, RowShare, Sensitivity
from akstudio.reliability.insights.failure_sample import FailureSample
from akstudio.reliability.insights.governing_rows import kind_of_rows
from akstudio.reliability.insights.quantities import on_boundary
from akstudio.reliability.insights.sensitivity import alpha_by_variable, rate_of
from akstudio.reliability.margins.margin import as_margins
from akstudio.reliability.margins.wide import WideSurrogate
from akstudio.reliability.wide.planes import Centres, Planes, design_points, onto_boundary
from akstudio.special import log_ndtr
from akstudio.study.limit_state.stages import Stages
from akstudio.study.random_field import RandomField

_ON_BOUNDARY = 400  # points
_MOST_POINTS, _LEAST_SHARE = 6, 0.002
_HAIR = 3e-3  # of β, to either side of the boundary
_APART = 0.5  # the cosine below which two design points stand for different regions


def explain_wide(
    surrogate: WideSurrogate, centres: Centres, failures: FailureSample, pf: float
) -> Insights:
    """A field counts as one variable, whose importance is then shared out over its points."""
    few = failures.thinned(_ON_BOUNDARY)
    planes, transform = onto_boundary(surrogate, few.u), surrogate.study.transform
    by_x = surrogate.by_physical(transform.to_physical(planes.u))[1] / -planes.slopes[:, None]
    alphas, harms, scores = map(transform.split, (planes.alpha, by_x, planes.u))
    # The probability that crosses the boundary at each point, as that moves by 1.
    flux = pf * few.weights * np.exp(-(planes.beta**2) / 2 - log_ndtr(-planes.beta))
    flux /= math.sqrt(2 * math.pi)
    study = surrogate.study
    squares = np.column_stack(
        [alpha_by_variable(alphas[0], study) ** 2, *((a**2).sum(axis=1) for a in alphas[1:])]
    )
    importances = few.weights @ (squares / (squares.sum(axis=1, keepdims=True) + 1e-300))
    z = [*transform.correlate(scores[0]).T, *map(RandomField.scores, study.fields, scores[1:])]
    found, shares = [], dict[str, tuple[float, ...]]()
    for i, (each, harm) in enumerate(
        zip(study.randoms.values(), (*harms[0].T, *harms[1:]), strict=True)
    ):
        is_read = isinstance(each, RandomField) and each.readings
        rates = (None if is_read else rate_of(each, z[i], *way) for way in ((1, 0), (0, 1)))
        by_mean, by_std = (None if r is None else float((flux @ (harm * r)).sum()) for r in rates)
        found.append(Sensitivity(each.name, float(importances[i]), by_mean, by_std))
        if isinstance(each, RandomField):
            alpha = alphas[1 + len(shares)]
            moved = each.scores(alpha) - each.scores(np.zeros((1, len(each))))
            share = np.maximum(few.weights @ (harm * each.slopes(z[i]) * moved), 0)
            shares[each.name] = tuple((share * importances[i] / (share.sum() or 1)).tolist())
    modes, rows = _what_governs(surrogate, failures, pf)
    points = _design_points(surrogate, centres, few, planes)
    return Insights(points, tuple(found), modes, rows, field_shares=shares)


def _design_points(
    surrogate: WideSurrogate, centres: Centres, few: FailureSample, planes: Planes
) -> tuple[DesignPoint, ...]:
    """One design point for each place that fails apart, with the share of the points nearest it."""
    chosen = [0]
    for row in range(1, len(centres.beta)):
        if (
            len(chosen) < _MOST_POINTS
            and (centres.alpha[chosen] @ centres.alpha[row]).max() < _APART
        ):
            chosen.append(row)
    found = onto_boundary(surrogate, design_points(surrogate, centres.u[chosen], 8).u)
    shares = np.bincount((planes.alpha @ found.alpha.T).argmax(axis=1), few.weights, len(chosen))
    order = [row for row in np.argsort(-shares) if shares[row] >= _LEAST_SHARE]
    return tuple(
        _design_point(surrogate, found.u[row], found.beta[row], shares[row], row == order[0])
        for row in order
    )


def _design_point(
    surrogate: WideSurrogate, u: Array, side: float, share: float, with_tables: bool
) -> DesignPoint:
    study, beta = surrogate.study, math.copysign(np.linalg.norm(u), side)
    x, count = study.transform.to_physical(u[None]), len(study.variables)
    values, at = surrogate.values(x), partial(_quantities, surrogate)
    tables = [name for name in surrogate.models if with_tables and name in study.table_names]
    return DesignPoint(
        tuple(u[:count].tolist()),
        tuple(x[0, :count].tolist()),
        beta,
        float(share),
        on_boundary(at, u, _HAIR),
        at(u * study.target.beta / beta) if study.target and beta else {},
        {each.name: tuple(values[each.name][0].tolist()) for each in study.fields},
        {name: tuple(values[name][0].tolist()) for name in tables},
    )


def _quantities(surrogate: WideSurrogate, u: Array) -> dict[str, float]:
    """The plain outputs, the reduced tables and the named lines at one point."""
    if surrogate.study.is_function:
        return {}
    stages = Stages(surrogate.study)
    values = surrogate.values(surrogate.study.transform.to_physical(u[None]))
    for name, reduction in stages.reductions.items():
        values = values | {name: reduction.over_rows(reduction.rows(values))}
    named = {name: values[name] for name in (*surrogate.models, *stages.reductions)}
    named |= stages.named_values(values)
    numbers = {name: value.item() for name, value in named.items() if value.ndim < 2}
    return {name: value for name, value in numbers.items() if math.isfinite(value)}


def _what_governs(
    surrogate: WideSurrogate, failures: FailureSample, pf: float
) -> tuple[tuple[ModeShare, ...], tuple[RowShare, ...]]:
    """The shares of modes and rows. Only in a series system do the points cover every mode."""
    study, tree = surrogate.study, surrogate.tree
    if study.is_function:
        return (), ()
    stages, rows = Stages(study), defaultdict[tuple[str, str, str], float](float)
    tables = {each.name: each.as_table for each in study.fields} | {
        **surrogate.calls.tables.get(0, {})
    }
    alone, governing, done = np.zeros(len(tree.names)), np.zeros(len(tree.names)), 0
    for u in surrogate.blocks(failures.u):
        weights, done = failures.weights[done : done + len(u)], done + len(u)
        values = surrogate.values(study.transform.to_physical(u))
        modes = as_margins(surrogate.expression.evaluate_modes(values), surrogate.scales)
        alone += pf * weights @ (modes <= 0)
        governing += np.bincount(mode := tree.governing(modes), weights, len(tree.names))
        for name, reduction in stages.reductions.items():
            values[name] = reduction.over_rows(operand := reduction.rows(values))
            using = [i for i, each in enumerate(stages.modes) if name in stages.names_behind(each)]
            here = np.isin(mode, using) & bool(reduction.sign)
            worst = (reduction.sign * operand[here]).argmax(axis=1)
            table, kind = tables[reduction.tables[0]], kind_of_rows(reduction, surrogate.calls)
            for row, weight in zip(worst.tolist(), weights[here].tolist(), strict=True):
                rows[reduction.operand_name, table.label(row), kind] += weight
    shares = map(ModeShare, tree.names, alone.tolist(), governing.tolist())
    listed = (
        RowShare(*key[:2], share, key[2]) for key, share in rows.items() if share >= _LEAST_SHARE
    )
    is_series = len(tree.names) > 1 and tree.is_series
    return tuple(shares) * is_series, tuple(sorted(listed, key=lambda row: -row.share))
