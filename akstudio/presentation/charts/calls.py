"""Which of a run's calls a chart draws, and which variables matter most among them."""

from typing import NamedTuple

import numpy as np

from akstudio.arrays import Array, Indices
from akstudio.presentation.charts.chart import Tone
from akstudio.project.records.result import DesignPoint
from akstudio.project.records.run import Run, solver_errors_among
from akstudio.study.study import Study

# No probability that a float can hold lies further out in standard normal space.
FARTHEST = 38.0


class CallGroup(NamedTuple):
    """The calls with one outcome, as a chart draws them."""

    label: str
    tone: Tone
    rows: Indices
    total: int  # before thinning


def position(run: Run, index: int) -> int:
    """The iteration that an index means, counted from 0; −1 while there is none."""
    return len(run.history) + index if index < 0 else min(index, len(run.history) - 1)


def is_latest(run: Run, index: int) -> bool:
    return position(run, index) >= len(run.history) - 1


def thinned(rows: Indices, most: int) -> Indices:
    """At most so many of the rows, evenly spread."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def call_groups(run: Run, index: int, most: int) -> list[CallGroup]:
    """The calls known at that iteration by outcome, with at most so many in each group."""
    calls = run.calls
    known = (calls.iteration <= position(run, index)) | is_latest(run, index)
    known &= ~calls.elsewhere
    outcomes = (
        ("Safe", Tone.SAFE, calls.ok & (calls.g > 0)),
        ("Failure point", Tone.FAILURE, calls.ok & (calls.g <= 0)),
        ("Collapse", Tone.COLLAPSE, calls.collapsed),
        ("Solver error", Tone.SOLVER_ERROR, solver_errors_among(calls)),
    )
    return [
        CallGroup(label, tone, thinned(rows, most), len(rows))
        for label, tone, outcome in outcomes
        if (rows := np.flatnonzero(known & outcome)).size
    ]


def thinning_note(groups: list[CallGroup]) -> str:
    drawn, total = sum(len(group.rows) for group in groups), sum(group.total for group in groups)
    return f"{drawn:,} of the {total:,} calls are drawn." if drawn < total else ""


def design_points(run: Run) -> tuple[DesignPoint, ...]:
    return run.result.insights.design_points if run.result else ()


def critical_rows(run: Run, most: int = 2000) -> Indices:
    """The failure points or, while there are none, the tenth that came nearest to failing."""
    solved = np.flatnonzero(run.calls.ok & ~run.calls.elsewhere)
    g = run.calls.g[solved]
    if not solved.size:
        return solved
    return thinned(solved[g <= (0 if g.min() <= 0 else np.quantile(g, 0.1))], most)


def ranked_variables(run: Run) -> list[int]:
    """Most important first. Until the run has ended, those furthest out in the critical calls."""
    sensitivities = run.result.insights.sensitivities if run.result else ()
    importance = {each.variable: each.importance for each in sensitivities}
    weights = np.array([importance.get(name, 0.0) for name in run.study.names])
    if not importance:
        weights = (standard_scores(run.study, run.calls.x[critical_rows(run)]) ** 2).sum(axis=0)
    return [int(column) for column in np.argsort(-weights, kind="stable")]


def standard_scores(study: Study, x: Array) -> Array:
    """Φ⁻¹(F(x)) of each variable alone, which unlike u does not depend on correlation."""
    scores = [v.distribution.to_standard(x[:, i]) for i, v in enumerate(study.variables)]
    return np.clip(np.nan_to_num(np.column_stack([x[:, :0], *scores])), -FARTHEST, FARTHEST)
