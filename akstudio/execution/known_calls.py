"""Results that are known before a run begins, as the calls of its first design."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from akstudio.arrays import Array, Mask, whole_rows
from akstudio.errors import InputError
from akstudio.execution.batch import Batch
from akstudio.execution.typed_results import (
    TypedResults,
    answer_text,
    left_out_text,
    read_typed_results,
    same_answer,
)
from akstudio.project.records.calls import CallNote, Calls, Origin
from akstudio.study.language.table_output import Tables
from akstudio.study.limit_state.limit_state import LimitState
from akstudio.study.study import Study
from akstudio.study.tables.grid import InputTable

_ROUNDED = 0.05  # of a column's deviation: how far a printed mean may lie from the true one

MAX_KNOWN_CALLS = 5000
"""A Kriging fit takes the cube of their number."""

_ROUNDING = 1e-4  # relative: two results that differ by less are one, written twice
_FURTHEST = 10.0  # in standard normal space; a point beyond it would only distort a surrogate


@dataclass(frozen=True)
class EarlierResults:
    """The rows of a table of results that can serve as a first design."""

    columns: dict[str, Array]  # of the rows that will be used
    left_out: str  # a sentence; empty if every row is used

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


def earlier_results(study: Study, table: InputTable) -> EarlierResults:
    """Sorts out a table of results. Raises InputError if no row can serve, or if two disagree."""
    headings = importable_columns(study)
    typed = read_typed_results(table, study)
    values = np.column_stack([typed.x, typed.answers])
    columns = dict(zip(headings, values.T, strict=True))
    kept, reasons = np.ones(len(values), bool), {}

    def leave_out(reason: str, rows: Mask) -> None:
        reasons[reason] = [typed.rows[index] for index in np.flatnonzero(rows & kept)]
        kept[rows] = False

    leave_out("a summary of the others", _summaries(typed, values))
    leave_out("a solver error", typed.failed)
    leave_out("an empty cell", ~whole_rows(values))
    is_near, has_g = usable_rows(study, columns)
    leave_out("beyond the variables' range: check the units", ~is_near)
    leave_out("the limit state is undefined", ~has_g)
    leave_out("a repeat", _repeats(typed, kept))
    is_surplus = np.cumsum(kept[::-1])[::-1] > MAX_KNOWN_CALLS
    leave_out(f"only the last {MAX_KNOWN_CALLS:,} are used", is_surplus)
    used = {name: column[kept] for name, column in columns.items()}
    imported_calls(study, used)
    return EarlierResults(used, left_out_text(reasons, len(values)))


def _summaries(typed: TypedResults, values: Array) -> Mask:
    """Which rows are statistics of the others. One called mean that is far from that is a case."""
    others = values[~typed.summary & whole_rows(values)]
    summaries = typed.summary.copy()
    for index in np.flatnonzero(typed.summary & typed.could_be_case) if len(others) else ():
        statistics = [of(others, axis=0) for of in (np.mean, np.median, np.min, np.max)]
        room = _ROUNDED * others.std(axis=0) + 1e-3 * np.abs(values[index])
        is_close = np.abs(statistics - values[index]) <= room
        summaries[index] = bool((is_close.mean(axis=1) > 0.5).any())
    return summaries


def _repeats(typed: TypedResults, kept: Mask) -> Mask:
    repeats, firsts = np.zeros(len(kept), bool), dict[bytes, int]()
    for index in np.flatnonzero(kept).tolist():
        first = firsts.setdefault(typed.x[index].tobytes(), index)
        if not same_answer(typed.answers[first], typed.answers[index]):
            raise typed.conflict(first, index)
        repeats[index] = first != index
    return repeats


def importable_columns(study: Study) -> tuple[str, ...]:
    """The headings that a table of results needs."""
    limit_state = LimitState(study)
    if not limit_state.answer_names:
        raise InputError("imported results", "are of no use to a formula, which costs nothing.")
    if study.fields:
        raise InputError("imported results", "cannot give the values of a random field.")
    if limit_state.table_names:
        cause = (
            f"cannot give the output '{limit_state.table_names[0]}', which is a whole table. To "
            "build on earlier calls, add the run to the project that holds them."
        )
        raise InputError("imported results", cause)
    return (*study.names, *limit_state.answer_names)


def imported_calls(study: Study, columns: Mapping[str, Array]) -> Calls:
    """The rows as calls, without those that lack a result or lie outside the variables' range."""
    for name in importable_columns(study):
        if name not in columns:
            raise InputError("imported results", f"have no column '{name}'.")
    calls = as_calls(study, columns, _answers_in(study, columns), Origin.IMPORTED)
    calls = calls[calls.ok & is_within_reach(calls)]
    if not len(calls):
        cause = (
            "have no row with a result at a point that the variables can reach. Check the units."
        )
        raise InputError("imported results", cause)
    return calls


def usable_rows(study: Study, columns: Mapping[str, Array]) -> tuple[Mask, Mask]:
    """Which imported rows lie within the variables' range, and which give g a value."""
    calls = as_calls(study, columns, _answers_in(study, columns), Origin.IMPORTED)
    return is_within_reach(calls), calls.ok


def as_first_design(calls: Calls) -> Calls:
    """The calls without repeats, in slots that put them before those that the method asks for."""
    _refuse_conflicts(calls)
    calls = calls[_first_of_each(calls.x)][-MAX_KNOWN_CALLS:]
    return replace(calls, slot=np.arange(-len(calls), 0))


def _refuse_conflicts(calls: Calls) -> None:
    """An imported result must not give way in silence to another at the same point."""
    firsts: dict[bytes, int] = {}
    for row in range(len(calls)):
        first = firsts.setdefault(calls.x[row].tobytes(), row)
        is_held = np.isfinite(calls.outputs[first])
        known, given = calls.outputs[first, is_held], calls.outputs[row, is_held]
        if calls.origin[row] == Origin.IMPORTED and not same_answer(known, given, _ROUNDING):
            raise InputError(
                "imported results",
                f"give {answer_text(given)} at a point where an earlier call gave "
                f"{answer_text(known)}. To go by the table alone, untick “Reuse earlier calls” "
                "(in a study file, reuse = false).",
            )


def _answers_in(study: Study, columns: Mapping[str, Array]) -> Array:
    names = LimitState(study).answer_names
    answers = np.array([columns[name] for name in names], np.float64)
    return answers.reshape(len(names), len(columns[study.names[0]])).T


def as_calls(
    study: Study,
    columns: Mapping[str, Array],
    answers: Array,
    origin: Origin,
    seconds: Array | float = 0.0,
    notes: Mapping[int, CallNote] | None = None,
    tables: Mapping[int, Tables] | None = None,
) -> Calls:
    x = np.column_stack([np.asarray(columns[name], np.float64) for name in study.random_names])
    with np.errstate(all="ignore"):
        u = study.transform.to_standard(x)
    batch = Batch(u, x, np.full(len(x), -1), 0, origin)
    return batch.calls(LimitState(study), answers, seconds, notes, tables)


def is_within_reach(calls: Calls) -> Mask:
    return np.asarray((np.abs(calls.u) <= _FURTHEST).all(axis=1))


def _first_of_each(rows: Array) -> Mask:
    first = np.zeros(len(rows), bool)
    first[np.unique(rows, axis=0, return_index=True)[1] if rows.size else slice(1)] = True
    return first
