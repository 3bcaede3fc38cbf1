"""Calls that a new run need not pay for: earlier ones of the same solver, and imported results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from akstudio.arrays import Array, Mask, whole_rows
from akstudio.errors import InputError
from akstudio.execution.batch import Batch
from akstudio.execution.table_memory import TableMemory
from akstudio.execution.typed_results import answer_text, same_answer
from akstudio.learning.options import SEED, Settings
from akstudio.limit_state.limit_state import LimitState
from akstudio.records.calls import CallNote, Calls, Origin
from akstudio.records.run import Run
from akstudio.solver.kit import Kit
from akstudio.study.solver import SolverSpec
from akstudio.study.study import Study
from akstudio.table_output import Tables

MAX_KNOWN_CALLS = 5000
"""A Kriging fit takes the cube of their number."""

_ROUNDING = 1e-4  # relative: two results that differ by less are one, written twice
_FURTHEST = 10.0  # in standard normal space; a point beyond it would only distort a surrogate


def reused_calls(run: Run, earlier: Sequence[Run]) -> Calls:
    """Every good call of the run's solver, with u and g worked out for the run's own study.

    A solver error is left out, since its cause may have passed.
    """
    study = run.study
    if study.solver is None:
        return run.calls[:0]
    kit = Kit.of(study, run.solver_files, run.solver_checksums)
    inputs = kit.inputs(study.names)
    rng = np.random.default_rng(Settings(run.settings)[SEED])
    found, told = run.calls[:0], _told_constants(kit, (*earlier, run))
    for source in earlier:
        solver = source.study.solver or SolverSpec()
        rules = solver.outputs
        if _has_the_solver(source, kit, inputs) and _vouches_for(solver, study.solver):
            calls = source.calls[whole_rows(source.calls.outputs) & _at_constants(source, told)]
            places = [rules.index(rule) for rule in study.solver.outputs]
            outputs = calls.outputs[:, places]
            columns = _columns_of(calls, source.study)
            for variable in study.variables:
                if variable.name not in (*inputs, *source.study.names):  # any value will do
                    z = rng.uniform(-3, 3, len(calls))
                    columns[variable.name] = variable.distribution.to_physical(z)
            notes = {row: _reused_note(note, places) for row, note in calls.notes.items()}
            tables = _tables_named(study.solver.table_names, calls)
            known = _as_calls(study, columns, outputs, Origin.REUSED, calls.seconds, notes, tables)
            found += _usable(known)
    solver_x = found.x[:, [study.names.index(name) for name in inputs]]
    is_latest = _first_of_each(solver_x[::-1])[::-1]  # a later run may have corrected a result
    # A call that was left out of one run may still stand in another.
    is_left_out = (solver_x[:, None] == solver_x[found.left_out]).all(axis=2).any(axis=1)
    return TableMemory().latest_to_reuse(found[is_latest & ~is_left_out])


def importable_columns(study: Study) -> tuple[str, ...]:
    """The headings that a table of results needs."""
    limit_state = LimitState(study)
    if limit_state.table_names:
        cause = (
            f"cannot give the output '{limit_state.table_names[0]}', which is a whole table. To "
            "build on earlier calls, add the run to the project that holds them."
        )
        raise InputError("imported results", cause)
    return (*study.names, *limit_state.answer_names)


def imported_calls(study: Study, columns: Mapping[str, Array]) -> Calls:
    """Rows that lack a result, or lie outside the variables' range, are left out."""
    for name in importable_columns(study):
        if name not in columns:
            raise InputError("imported results", f"have no column '{name}'.")
    calls = _usable(_as_calls(study, columns, _answers_in(study, columns), Origin.IMPORTED))
    if not len(calls):
        cause = (
            "have no row with a result at a point that the variables can reach. Check the units."
        )
        raise InputError("imported results", cause)
    return calls


def usable_rows(study: Study, columns: Mapping[str, Array]) -> tuple[Mask, Mask]:
    """Which imported rows lie within the variables' range, and which give g a value."""
    calls = _as_calls(study, columns, _answers_in(study, columns), Origin.IMPORTED)
    return _is_within_reach(calls), calls.ok


def as_first_design(calls: Calls) -> Calls:
    """Each point once, in slots that put them before the points that the method asks for."""
    _refuse_conflicts(calls)
    calls = calls[_first_of_each(calls.x)][-MAX_KNOWN_CALLS:]
    return replace(calls, slot=np.arange(-len(calls), 0))


def _refuse_conflicts(calls: Calls) -> None:
    """An imported result must not give way in silence to another at the same point."""
    firsts: dict[bytes, int] = {}
    for row in range(len(calls)):
        first = firsts.setdefault(calls.x[row].tobytes(), row)
        known, given = calls.outputs[first], calls.outputs[row]
        if calls.origin[row] == Origin.IMPORTED and not same_answer(known, given, _ROUNDING):
            raise InputError(
                "imported results",
                f"give {answer_text(given)} at a point where an earlier call gave "
                f"{answer_text(known)}. To go by the table alone, untick “Reuse earlier calls” "
                "(in a study file, reuse = false).",
            )


def _columns_of(calls: Calls, study: Study) -> dict[str, Array]:
    constants = {name: np.full(len(calls), value) for name, value in study.constants.items()}
    return constants | dict(zip(study.names, calls.x.T, strict=True))


def _has_the_solver(source: Run, kit: Kit, inputs: Sequence[str]) -> bool:
    """What is a constant in one run may be a variable in the other, as in a search for a design."""
    then = source.study
    as_then = replace(kit, constants=then.constants).fingerprint(then.names)
    return (
        as_then == source.solver_fingerprint
        and set(inputs) <= {*then.names, *then.constants}
        and set(kit.inputs(then.names)) <= {*inputs, *kit.constants}
    )


def _told_constants(kit: Kit, runs: Sequence[Run]) -> dict[str, float]:
    """A solver that is run by hand may depend on any constant that a run has varied."""
    varied = {name for run in runs for name in run.study.names if kit.spec.manual}
    told = {*kit.told(tuple(kit.constants)), *varied}
    return {name: value for name, value in kit.constants.items() if name in told}


def _at_constants(source: Run, constants: Mapping[str, float]) -> Mask:
    columns, is_same = _columns_of(source.calls, source.study), np.ones(len(source.calls), bool)
    for name, value in constants.items():
        is_same &= np.isclose(columns.get(name, np.nan), value, rtol=1e-11, atol=0)
    return is_same


def _answers_in(study: Study, columns: Mapping[str, Array]) -> Array:
    names = LimitState(study).answer_names
    answers = np.array([columns[name] for name in names], np.float64)
    return answers.reshape(len(names), len(columns[study.names[0]])).T


def _vouches_for(earlier: SolverSpec, now: SolverSpec) -> bool:
    """Whether its good calls gave all that is read now, and were searched for every message."""
    searched = {(message.text, message.file) for message in earlier.messages}
    return set(now.outputs) <= set(earlier.outputs) and all(
        (message.text, message.file) in searched for message in now.messages
    )


def _reused_note(note: CallNote, outputs: Sequence[int]) -> CallNote:
    """Without what belongs to the earlier run: its g, and its repeats."""
    quotes = tuple(note.quotes[place] for place in outputs) if note.quotes else ()
    return CallNote("", note.log, note.folder, note.warnings, left_out=note.left_out, quotes=quotes)


def _tables_named(names: Sequence[str], calls: Calls) -> dict[int, Tables]:
    """The calls' tables, without those that the new run does not read."""
    rows = calls.tables if names else {}
    return {row: {name: tables[name] for name in names} for row, tables in rows.items()}


def _as_calls(
    study: Study,
    columns: Mapping[str, Array],
    answers: Array,
    origin: Origin,
    seconds: Array | float = 0.0,
    notes: Mapping[int, CallNote] | None = None,
    tables: Mapping[int, Tables] | None = None,
) -> Calls:
    x = np.column_stack([np.asarray(columns[name], np.float64) for name in study.names])
    with np.errstate(all="ignore"):
        u = study.transform.to_standard(x)
    batch = Batch(u, x, np.full(len(x), -1), 0, origin)
    return batch.calls(LimitState(study), answers, seconds, notes, tables)


def _usable(calls: Calls) -> Calls:
    return calls[calls.ok & _is_within_reach(calls)]


def _is_within_reach(calls: Calls) -> Mask:
    return np.asarray((np.abs(calls.u) <= _FURTHEST).all(axis=1))


def _first_of_each(rows: Array) -> Mask:
    first = np.zeros(len(rows), bool)
    first[np.unique(rows, axis=0, return_index=True)[1] if rows.size else slice(1)] = True
    return first
