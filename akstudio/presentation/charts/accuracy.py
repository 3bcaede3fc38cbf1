"""How good the surrogate is: each call against its prediction by the surrogate without it."""

from dataclasses import dataclass

import numpy as np

from akstudio.arrays import Array, Indices
from akstudio.presentation.charts.axes import empty_chart, padded
from akstudio.presentation.charts.calls import position
from akstudio.presentation.charts.chart import Axis, Chart, Line, Mark, Points, Tone
from akstudio.project.records.run import Run
from akstudio.project.wording import percent_text

_TITLE = "Leave-one-out"


@dataclass(frozen=True, eq=False)
class LeftOut:
    """A response at some rows of the calls, and as predicted without that call."""

    name: str
    rows: Indices
    actual: Array
    predicted: Array

    @classmethod
    def where_known(cls, name: str, rows: Indices, actual: Array, predicted: Array) -> "LeftOut":
        known = np.isfinite(actual) & np.isfinite(predicted)
        return cls(name, rows[known], actual[known], predicted[known])

    @property
    def errors(self) -> Array:
        return np.abs(self.predicted - self.actual)

    @property
    def relative_error(self) -> float | None:
        """The median error over the response's standard deviation. None for a constant."""
        return float(np.median(self.errors) / self.actual.std()) if np.ptp(self.actual) else None


@dataclass(frozen=True, eq=False)
class ResponseChart(Chart):
    """The chart of one response, which also names all that could have been chosen."""

    responses: tuple[str, ...] = ()
    chosen: int = 0


def left_out(run: Run, index: int = -1) -> list[LeftOut]:
    """g first, then the modes or outputs that it is made of. Empty if there is no surrogate."""
    from akstudio.learning.replay import source_of, surrogate_at

    iteration = position(run, index)
    if iteration < 0 or (surrogate := surrogate_at(run, iteration)) is None:
        return []
    calls = source_of(run, iteration).calls
    rows = np.flatnonzero(calls.solved & (calls.iteration <= iteration))
    g = calls.g[rows]
    whole = LeftOut.where_known("g", rows, g, surrogate.leave_one_out())
    parts = [
        LeftOut.where_known(name, rows, actual, predicted)
        for name, (actual, predicted) in surrogate.responses_left_out().items()
        if not (name == "g" and np.array_equal(actual, g))
    ]
    return [each for each in (whole, *parts) if len(each.rows)] if len(whole.rows) else []


def signs_right(run: Run, g: LeftOut) -> tuple[int, int]:
    """How many calls the last surrogate puts on the right side without them, and of how many."""
    from akstudio.learning.replay import source_of, surrogate_at
    from akstudio.reliability.margins.collapse import Collapsing

    if not isinstance(surrogate := surrogate_at(run), Collapsing):
        return int(np.sum((g.predicted > 0) == (g.actual > 0))), len(g.rows)
    stood, collapsed = surrogate.stands_left_out()
    places = np.searchsorted(np.flatnonzero(source_of(run).calls.solved), g.rows)
    right = np.sum(((g.predicted > 0) & stood[places]) == (g.actual > 0)) + np.sum(~collapsed)
    return int(right), len(stood) + len(collapsed)


def leave_one_out_chart(run: Run, index: int = -1, response: str | None = None) -> Chart:
    """The leave-one-out predictions of g or, if `response` names one, of that part of it."""
    if not (found := left_out(run, index)):
        return empty_chart(_TITLE, *_labels("g"), "There is no surrogate to test.")
    names = tuple(each.name for each in found)
    chosen = names.index(response, 1) if response in names[1:] else 0
    return ResponseChart(**vars(left_out_chart(run, found[chosen])), responses=names, chosen=chosen)


def left_out_chart(run: Run, response: LeftOut) -> Chart:
    rows, actual, predicted = response.rows, response.actual, response.predicted
    ends, fails = np.array([actual.min(), actual.max()]), run.calls.g[rows] <= 0
    marks: list[Mark] = [Line("Exact", ends, ends, Tone.GUIDE)]
    for label, tone, side in (("Safe", Tone.SAFE, ~fails), ("Failure point", Tone.FAILURE, fails)):
        if side.any():
            marks.append(Points(label, actual[side], predicted[side], tone, rows[side]))
    across, up = _labels(response.name)
    note = _note(response) + " Collapses are not drawn." * bool(run.calls.collapsed.any())
    return Chart(_TITLE, Axis(across, limits=padded(*ends)), Axis(up), tuple(marks), note)


def _labels(name: str) -> tuple[str, str]:
    return f"Actual {name}", f"Predicted {name}"


def _note(response: LeftOut) -> str:
    if (share := response.relative_error) is None:
        return "It was the same at every call."
    return f"The median error is {percent_text(share)} of its standard deviation over the calls."
