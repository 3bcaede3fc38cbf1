"""A solver that cannot be launched from here: the next points go out, and their results come in."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np

from akstudio.doubts import Choice
from akstudio.errors import InputError
from akstudio.execution.batch import Batch
from akstudio.execution.runs import learner_for
from akstudio.execution.typed_results import (
    TypedResults,
    answer_text,
    left_out_text,
    read_typed_results,
    same_answer,
    sheet_of_results,
)
from akstudio.learning.options import REUSE
from akstudio.project.export.edits import note_export
from akstudio.project.file.atomic import write_bytes_atomically
from akstudio.project.records.calls import CallNote, Calls
from akstudio.project.records.result import Status
from akstudio.project.records.run import Checkpoint, Run
from akstudio.project.wording import count_text
from akstudio.study.limit_state.limit_state import LimitState
from akstudio.study.tables.grid import InputTable

_PLACE = "results"
_SAME_POINT = 0.01  # standard deviations: room for a spreadsheet's rounding, and no more


class ImportedResults(NamedTuple):
    """A run after a table of results was imported, with an account for the user."""

    run: Run
    account: tuple[str, ...]  # sentences: what was taken, replaced and left out
    corrections: int


def next_points(run: Run) -> Batch:
    """The points that the run waits for. There are none once it has finished."""
    slots, u = learner_for(run).ask()
    if run.result is not None and run.result.status not in (Status.STOPPED, Status.FAILED):
        slots, u = slots[:0], u[:0]
    return Batch(u, run.study.transform.to_physical(u), slots, len(run.history))


def export_points(run: Run, path: Path) -> int:
    """Write the next points as CSV, with an empty column for each output. Returns their number."""
    points, outputs = next_points(run), _outputs(run)
    if not len(points):
        raise InputError(run.name, "waits for no points.")
    table = io.StringIO()
    rows = ([*x, *[""] * len(outputs)] for x in points.x.tolist())
    csv.writer(table).writerows([[*run.study.names, *outputs], *rows])
    write_bytes_atomically(path, table.getvalue().encode("utf-8-sig"))
    note_export(path)
    return len(points)


def holds_nothing_new(run: Run, path: Path) -> bool:
    """Whether the file is a table of points in which every result has been imported."""
    names, outputs = run.study.names, _outputs(run)
    try:
        table, _ = sheet_of_results(path, (*names, *outputs))
        typed = read_typed_results(table, run.study)
    except InputError:
        return False
    scale = np.array([variable.distribution.std for variable in run.study.variables])
    for row, x, answer, is_answered in zip(
        typed.rows, typed.x, typed.answers, typed.answered, strict=True
    ):
        is_here = np.abs((run.calls.x - x) / scale).max(axis=1) <= _SAME_POINT
        is_known = any(same_answer(known, answer) for known in run.calls.outputs[is_here])
        is_blank = sum(map(bool, table.rows[row - 1])) == len(names)
        if not (is_known if is_answered else is_blank):
            return False
    # A further row or column is a remark, which no import keeps.
    rows, columns = sum(map(any, table.rows)), sum(map(any, zip(*table.rows, strict=True)))
    return (rows, columns) == (1 + len(typed.rows), len(names) + len(outputs))


def import_results(run: Run, path: Path, choices: Sequence[Choice] = ()) -> ImportedResults:
    """The run with the results in this CSV or Excel table. `continued` and `drive` go on.

    Rows may come in any order, in several tables, and more than once. One that says "failed" or
    "NaN" is a solver error, one with an empty output is still awaited, and one that differs from
    an earlier table corrects it.
    """
    wanted, run = next_points(run), learner_for(run).run
    table, unread = sheet_of_results(path, (*run.study.names, *_outputs(run)))
    typed = read_typed_results(reduce(InputTable.settled, choices, table), run.study)
    rows, left_out = _rows_by_point(typed, wanted, run)
    new = {point: row for point, row in rows.items() if point < len(wanted)}
    old = {point - len(wanted): row for point, row in rows.items() if point >= len(wanted)}
    corrected = {
        call: row
        for call, row in old.items()
        if not same_answer(run.calls.outputs[call], typed.answers[row])
    }
    left_out["known already"] = [typed.rows[row] for c, row in old.items() if c not in corrected]
    unused = " ".join([left_out_text(left_out, len(typed.rows)), *unread]).strip()
    if not new and not corrected:
        raise InputError(_PLACE, f"hold nothing new for this run. {unused}".strip())
    account = [
        _taken_text(typed, list(new.values())),
        *(_replaced_text(run, call, typed, row) for call, row in corrected.items()),
        unused,
    ]
    run = _corrected(run, corrected, typed)
    which = list(new)
    answered = replace(wanted, u=wanted.u[which], x=wanted.x[which], slots=wanted.slots[which])
    if new:
        run = run.with_calls(_calls(answered, run, typed, list(new.values())))
    return ImportedResults(run, tuple(filter(None, account)), len(corrected))


def _outputs(run: Run) -> tuple[str, ...]:
    if not run.study.output_names:
        raise InputError(run.name, "has no solver, so it needs no results from elsewhere.")
    return run.study.output_names


def _rows_by_point(
    typed: TypedResults, wanted: Batch, run: Run
) -> tuple[dict[int, int], dict[str, list[int]]]:
    """The row that answers each point, the wanted ones before the calls; and the other rows."""
    rows, answered = dict[int, int](), typed.answered
    left_out: dict[str, list[int]] = defaultdict(list)
    for row, point in enumerate(_points_of(typed, wanted, run)):
        if point is None:
            left_out["a summary of the others"].append(typed.rows[row])
        elif not answered[row]:
            left_out["no result yet"].append(typed.rows[row])
        elif (first := rows.setdefault(point, row)) != row:
            if not same_answer(typed.answers[first], typed.answers[row]):
                raise typed.conflict(first, row)
            left_out["a repeat"].append(typed.rows[row])
    return rows, left_out


def _points_of(typed: TypedResults, wanted: Batch, run: Run) -> Iterator[int | None]:
    """Each row's point. None for a summary, such as the mean of the other rows."""
    scale = np.array([variable.distribution.std for variable in run.study.variables])
    points, taken = np.vstack([wanted.x, run.calls.x]), set[int]()
    for row, x in enumerate(typed.x):
        gaps = np.abs((points - x) / scale).max(axis=1)
        if not len(gaps) or not gaps.min() <= _SAME_POINT:
            if typed.summary[row]:
                yield None
                continue
            raise InputError(
                f"{_PLACE}, row {typed.rows[row]}",
                "is not a point that this run asked for. Keep the variables' values as they were "
                "exported, with all their digits.",
            )
        # Points may all but coincide, and a run may ask for one a second time.
        nearest = np.flatnonzero(gaps <= gaps.min() + _SAME_POINT / 1e6).tolist()
        free = [point for point in nearest if point not in taken] or nearest
        alike = [
            point
            for point in free
            if point >= len(wanted)
            and same_answer(run.calls.outputs[point - len(wanted)], typed.answers[row])
        ]
        is_copy = alike and (free[0] >= len(wanted) or (typed.x == x).all(axis=1).sum() > 1)
        taken.add(point := (alike if is_copy else free)[0])
        yield point


def _calls(points: Batch, run: Run, typed: TypedResults, rows: list[int]) -> Calls:
    note = CallNote("The imported results mark it as a solver error.")
    notes = dict.fromkeys(np.flatnonzero(typed.failed[rows]).tolist(), note)
    return points.calls(LimitState(run.study), typed.answers[rows], 0.0, notes)


def _corrected(run: Run, corrections: dict[int, int], typed: TypedResults) -> Run:
    """The run with these rows in place of these calls. It still waits for the same points."""
    if not corrections:
        return run
    old = run.calls[np.array(list(corrections))]
    was_learnt = (old.iteration < len(run.history)).any()
    if was_learnt and REUSE.key not in run.settings:
        row = list(corrections.values())[int(old.iteration.argmin())]
        raise InputError(
            f"{_PLACE}, row {typed.rows[row]}",
            "changes a result that this method has counted, and cannot take back. Start a new run "
            "with the same seed, and import the corrected tables.",
        )
    new = _calls(Batch(old.u, old.x, old.slot, 0), run, typed, list(corrections.values()))
    order = np.arange(len(run.calls))
    order[list(corrections)] = len(run.calls) + np.arange(len(new))
    calls = run.calls + replace(new, iteration=old.iteration, origin=old.origin)
    if was_learnt and run.checkpoint is not None:  # its fits and its record rest on the old value
        run = replace(run, checkpoint=Checkpoint(run.checkpoint.pending))
    return replace(run, calls=calls[order], result=None)


def _taken_text(typed: TypedResults, rows: list[int]) -> str:
    errors = int(typed.failed[rows].sum())
    among = f", {errors:,} of them marked as failed" if errors else ""
    return f"Took {count_text(len(rows), 'new result')}{among}." if rows else ""


def _replaced_text(run: Run, call: int, typed: TypedResults, row: int) -> str:
    before, after = answer_text(run.calls.outputs[call]), answer_text(typed.answers[row])
    return f"Row {typed.rows[row]} corrects call {call + 1}: {after} replaces {before}."
