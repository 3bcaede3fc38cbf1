"""The limit state as it was known at an iteration, in the user's units."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from akstudio.arrays import Array
from akstudio.presentation.charts.axes import empty_chart, padded
from akstudio.presentation.charts.calls import (
    FARTHEST,
    call_groups,
    critical_rows,
    design_points,
    is_latest,
    position,
    ranked_variables,
    standard_scores,
    thinned,
    thinning_note,
)
from akstudio.presentation.charts.chart import (
    Axis,
    Chart,
    Line,
    Mark,
    Points,
    Rule,
    Shading,
    Style,
    Tone,
)
from akstudio.project.records.calls import Origin
from akstudio.project.records.run import Run
from akstudio.special import ndtr

if TYPE_CHECKING:
    from akstudio.reliability.margins.margin import LimitStateSurrogate

_TITLE = "Limit state"
_GRID = 101
_FIRST_CLUSTER_STYLE = 3  # the first series have the colours of safe and failure points
_MOST_POINTS = 1000
_MOST_LINES = 150
_MOST_PARALLEL_AXES = 20
_LEAST_REACH = 4.0  # standard scores that an axis spans on each side


def default_axes(run: Run) -> tuple[int, int]:
    """The two most important variables, in the study's order; (0, 0) if there is only one."""
    leading = ranked_variables(run)[:2] or [0]
    return min(leading), max(leading)


def limit_state_chart(run: Run, index: int = -1, axes: tuple[int, int] | None = None) -> Chart:
    """The plane of two variables or, if both axes are the same one, g against that variable."""
    from akstudio.learning.replay import surrogate_at

    if not run.study.variables:
        return empty_chart(_TITLE, "", "g", "There is no variable to draw along, only a field.")
    across, up = axes or default_axes(run)
    surrogate = surrogate_at(run, position(run, index)) if run.has_global_surrogate else None
    anchor, through = _anchor(run)
    groups = call_groups(run, index, _MOST_POINTS)
    x = _span(run, across)
    marks: list[Mark] = []

    if across == up:
        y_axis, heights = Axis("g"), run.calls.g
        if surrogate is not None:
            marks += _section(run, surrogate, anchor, across, x)
        marks.append(Rule("g = 0", 0.0))
    else:
        y = _span(run, up)
        y_axis, heights = _axis(run, up, y), run.calls.x[:, up]
        if surrogate is not None:
            marks += _plane(run, surrogate, anchor, (across, up), x, y)

    def spots(label: str, points: Array, style: Tone | int, faint: bool = False) -> list[Mark]:
        if not len(points):
            return []
        level = np.zeros(len(points)) if across == up else points[:, up]
        return [Points(label, points[:, across], level, style, faint=faint)]

    for number, cluster in enumerate(_clusters(run, index)):
        marks += spots(
            "" if number else "Clusters", cluster, _FIRST_CLUSTER_STYLE + number, faint=True
        )
    for label, tone, rows, _ in groups:
        level = np.nan_to_num(heights[rows], posinf=0, neginf=0)
        crowded = len(rows) == _MOST_POINTS
        marks.append(Points(label, run.calls.x[rows, across], level, tone, rows, faint=crowded))
    marks += spots("Next", _next_points(run, index), Tone.NEXT)
    if is_latest(run, index):
        found = np.array([point.x for point in design_points(run)])
        marks += spots("Design point", found, Tone.DESIGN_POINT)

    note = thinning_note(groups)
    if len(anchor) > len({across, up}):
        sliced = f"A slice through {through}, with the calls projected onto it."
        note = f"{'The calls are projected.' if surrogate is None else sliced} {note}"
    return Chart(_TITLE, _axis(run, across, x), y_axis, tuple(marks), note.strip())


def parallel_chart(run: Run, index: int = -1) -> Chart:
    """Each call as a line through the standard scores of its variables."""
    title, label = "Parallel coordinates", "Standard score, Φ⁻¹(F(x))"
    groups = call_groups(run, index, _MOST_LINES)
    if not (groups and run.study.variables):
        return empty_chart(title, "", label, "There are no calls so far.")
    columns = sorted(ranked_variables(run)[:_MOST_PARALLEL_AXES])

    def threads(name: str, x: Array, tone: Tone, faint: bool) -> Mark:
        scores = standard_scores(run.study, x)[:, columns]
        if len(columns) == 1:
            return Points(name, np.zeros(len(x)), scores[:, 0], tone)
        places = np.tile([*range(len(columns)), np.nan], len(x))
        broken = np.column_stack([scores, np.full(len(x), np.nan)])
        return Line(name, places, broken.ravel(), tone, faint)

    marks = [threads(name, run.calls.x[rows], tone, True) for name, tone, rows, _ in groups]
    if is_latest(run, index) and (found := design_points(run)):
        x = np.array([point.x for point in found])
        marks.append(threads("Design point", x, Tone.DESIGN_POINT, False))
    note = thinning_note(groups)
    if len(columns) < len(run.study.names):
        note = f"The {len(columns)} most important variables. {note}".strip()
    names = tuple(run.study.names[column] for column in columns)
    x_axis = Axis("", limits=(-0.3, len(columns) - 0.7), categories=names)
    return Chart(title, x_axis, Axis(label), tuple(marks), note)


def _anchor(run: Run) -> tuple[Array, str]:
    """The point at which a slice holds the other variables, and what to call it."""
    if found := design_points(run):
        return np.array(found[0].x), "the most likely failure point"
    if not (rows := critical_rows(run)).size:
        return run.study.transform.means, "the means"
    if run.calls.g[rows[0]] > 0:
        return run.calls.x[rows[run.calls.g[rows].argmin()]], "the call nearest to failure"
    distances = np.linalg.norm(run.calls.u[rows], axis=1)
    return run.calls.x[rows[distances.argmin()]], "the most likely failure point"


def _span(run: Run, column: int) -> Array:
    """An even grid over a variable that holds its likely values and every point drawn."""
    distribution = run.study.variables[column].distribution
    others = [*(point.x for point in design_points(run)), *_next_points(run, -1)]
    seen = np.concatenate(
        [run.calls.x[~run.calls.elsewhere, column], [point[column] for point in others]]
    )
    scores = np.array([-_LEAST_REACH, _LEAST_REACH])
    if seen.size:
        extremes = distribution.to_standard(np.array([seen.min(), seen.max()]))
        low, high = np.clip(np.nan_to_num(extremes), -12, 12)
        # In half steps, so that the view does not creep with every new call.
        reach = np.floor(2 * low - 0.4) / 2, np.ceil(2 * high + 0.4) / 2
        scores = np.array([min(scores[0], reach[0]), max(scores[1], reach[1])])
    low, high = distribution.to_physical(scores)
    if distribution.is_predictive:  # whose far tails would squeeze all else into a line
        near = distribution.mean + distribution.std * np.array([-8, 0, 8])
        near[1] = _anchor(run)[0][column]
        room = 0.1 * np.ptp(near)
        low, high = max(low, near.min() - room), min(high, near.max() + room)
    return np.linspace(low, high, _GRID)


def _axis(run: Run, column: int, grid: Array) -> Axis:
    return Axis(run.study.variables[column].label, limits=padded(grid[0], grid[-1], 0.012))


def _standard(run: Run, anchor: Array, moved: dict[int, Array]) -> Array:
    """The anchor in standard normal space, once for each value of the variables that move."""
    moved = {i: run.study.variables[i].distribution.nearest(x) for i, x in moved.items()}
    x = np.column_stack(np.broadcast_arrays(*(dict(enumerate(anchor)) | moved).values()))
    return np.clip(np.nan_to_num(run.study.transform.to_standard(x)), -FARTHEST, FARTHEST)


def _plane(
    run: Run,
    surrogate: LimitStateSurrogate,
    anchor: Array,
    axes: tuple[int, int],
    x: Array,
    y: Array,
) -> list[Mark]:
    across, up = np.meshgrid(x, y)
    u = _standard(run, anchor, {axes[0]: across.ravel(), axes[1]: up.ravel()})
    mean, std = (values.reshape(across.shape) for values in surrogate.predict(u))
    return [*_shadings(x, y, mean, std), *zero_contour("g = 0", x, y, mean)]


def _section(
    run: Run, surrogate: LimitStateSurrogate, anchor: Array, column: int, x: Array
) -> list[Mark]:
    u = _standard(run, anchor, {column: x})
    g = surrogate.response(u)
    everything = np.concatenate([g[np.isfinite(g)], run.calls.g[run.calls.solved], [0.0]])
    y = np.array(padded(everything.min(), everything.max()))
    mean, std = (np.tile(values, (2, 1)) for values in surrogate.predict(u))
    return [*_shadings(x, y, mean, std), Line("Surrogate", x, g)]


def _shadings(x: Array, y: Array, mean: Array, std: Array) -> list[Mark]:
    """The failure region, and the doubt 2Φ(−|μ|/σ)."""
    with np.errstate(over="ignore"):
        doubt = 2 * ndtr(-np.abs(mean) / (std + np.finfo(float).tiny))
    washes = (("Failure region", below_zero(mean), Tone.FAILURE), ("Doubt", doubt, Tone.DOUBT))
    return [
        Shading(label, x, y, np.nan_to_num(strength), tone)
        for label, strength, tone in washes
        if (strength > 0.05).any()
    ]


def _clusters(run: Run, index: int) -> list[Array]:
    found = run.history[position(run, index)].diagnostics.get("clusters") if run.history else None
    if not found or not len(found["labels"]):
        return []
    x, labels = run.study.transform.to_physical(np.array(found["u"])), np.array(found["labels"])
    return [x[labels == label] for label in np.unique(labels)]


def _next_points(run: Run, index: int) -> Array:
    calls = run.calls
    following = (calls.iteration == position(run, index) + 1) & (calls.origin == Origin.ASKED)
    following &= ~calls.elsewhere
    if not is_latest(run, index):
        return calls.x[thinned(np.flatnonzero(following), _MOST_LINES)]
    if run.result is not None or run.checkpoint is None:
        return calls.x[:0]
    pending = run.checkpoint.pending
    wanted = np.setdiff1d(np.arange(len(pending)), calls.slot[following])
    return run.study.transform.to_physical(pending[thinned(wanted, _MOST_LINES)])


def zero_contour(
    label: str, x: Array, y: Array, values: Array, style: Style = Tone.MAIN
) -> list[Mark]:
    from contourpy import contour_generator

    if not (pieces := contour_generator(x, y, values, line_type="Separate").lines(0.0)):
        return []
    gap = np.full(2, np.nan)
    boundary = np.vstack([part for piece in pieces for part in (np.asarray(piece, float), gap)])
    return [Line(label, boundary[:, 0], boundary[:, 1], style)]


def below_zero(values: Array) -> Array:
    """How far each cell counts as negative, from 0 to 1, with an edge that is one cell soft."""
    is_below = (values <= 0).astype(float)
    slope = np.hypot(*np.gradient(values)) + np.finfo(float).tiny
    with np.errstate(over="ignore"):
        soft = np.clip(0.5 - values / slope, 0, 1)
    # Beside a pole the slope is steep too, but no edge is near.
    return np.where(np.hypot(*np.gradient(is_below)) > 0, soft, is_below)
