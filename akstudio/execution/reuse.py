"""Which of a project's earlier calls a new run can start from, and why not the others."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from akstudio.arrays import Mask
from akstudio.doubts import Caution, Doubt
from akstudio.execution.known_calls import MAX_KNOWN_CALLS, as_calls, is_within_reach
from akstudio.execution.table_memory import TableMemory
from akstudio.learning.options import SEED, Settings
from akstudio.models.readers.messages import is_log
from akstudio.models.readers.results import files_of
from akstudio.project.records.agreement import answers_differently, columns_of, points_of
from akstudio.project.records.calls import CallNote, Calls, Origin
from akstudio.project.records.run import Run
from akstudio.project.wording import count_text
from akstudio.study.limit_state.limit_state import LimitState
from akstudio.study.random_field import FieldPoints
from akstudio.study.solver import Meaning, Message, SolverSpec


def with_reused_calls(run: Run, earlier: Sequence[Run]) -> Run:
    """The run with every earlier call that still holds, and a note of why the others do not.

    A program can change unseen, so each call is marked for `repeats.confirm_earlier_calls`.
    """
    if not run.model.is_reusable:
        return run
    rng = np.random.default_rng(Settings(run.settings)[SEED])
    inputs, lost = run.model.inputs(run.study.random_names), Counter[str]()
    found, used = run.calls[:0], list[Run]()
    editions: dict[bytes, str] = {}  # by point. Runs that share calls had the same solver
    for source in reversed([each for each in earlier if each.model.is_reusable]):
        calls = _still_true(source, run, used, lost)
        calls = _as_reused(calls, source, run, rng, lost) if len(calls) else found[:0]
        points = points_of(calls, run.study, inputs)
        edition = next((editions[point] for point in points if point in editions), source.id)
        editions = dict.fromkeys(points, edition) | editions
        found = _marked(calls, source, run, edition) + found
        used += [source] * bool(len(calls))
    # A later run may have corrected a result. One that any run left out stays out.
    points = points_of(found, run.study, inputs)
    left_out = {points[row] for row in np.flatnonzero(found.left_out)}
    latest = {point: row for row, point in enumerate(points) if point not in left_out}
    rows = sorted(latest.values())
    calls = TableMemory().latest_to_reuse(found[np.array(rows[-MAX_KNOWN_CALLS:], np.int64)])
    lost["there is room only for the latest"] += len(rows) - len(calls)
    notes = (not_reused(count, reason) for reason, count in lost.items() if count)
    return replace(run, calls=calls, warnings=(*run.warnings, *notes))


def not_reused(count: int, reason: str) -> Caution:
    verb = "was" if count == 1 else "were"
    return Doubt.NOT_REUSED(f"{count_text(count, 'earlier call')} {verb} not reused: {reason}.")


def _still_true(source: Run, run: Run, later: Sequence[Run], lost: Counter[str]) -> Calls:
    """The source's good calls and collapses that the run's solver would seem to answer alike."""
    calls, model = source.calls, run.model
    was_pending = calls.where(lambda note: note.unconfirmed) & (calls.origin == Origin.REUSED)
    calls = calls[(np.isfinite(calls.outputs).any(axis=1) | calls.collapsed) & ~was_pending]
    columns, inputs = columns_of(calls, source.study), model.inputs(run.study.random_names)
    # What is a constant in one run may be a variable in the other, as in a search for a design.
    dropped = set(model.inputs(source.study.random_names)) - {*inputs, *run.study.constants}
    searched = _files_to_search(source.model.spec, model.spec)
    objections: dict[str, Mask | bool] = {
        **dict.fromkeys(model.changes_since(source.model), True),
        "the solver gets other variables": bool(dropped or inputs - columns.keys()),
        "a field has other points": _points_told(source) != _points_told(run),
        **{
            f"{name} had another value": ~np.isclose(columns[name], value, rtol=1e-11, atol=0)
            for name, value in run.study.constants.items()
            if name in columns and model.inputs((name,)) and columns[name].ndim == 1
        },
        "the version that read them doubted them": calls.where(lambda note: note.warnings),
        "their logs cannot be checked for a new message": ~calls.collapsed
        & np.array([not _has_wordings(searched, calls.note(i)) for i in range(len(calls))], bool),
        "they collapsed by a message that has changed": calls.collapsed
        & (not _of_collapse(source.model.spec) <= _of_collapse(model.spec)),
    }
    is_kept = np.ones(len(calls), bool)
    for reason, is_lost in objections.items():
        lost[reason] += _count(calls, is_kept & is_lost)
        is_kept &= np.logical_not(is_lost)
    if is_kept.any() and model.is_launched and any(answers_differently(source, r) for r in later):
        lost["the solver has since given other results"] += _count(calls, is_kept)
        return calls[:0]
    return calls[is_kept]


def _points_told(run: Run) -> dict[str, FieldPoints]:
    """The points of each field that the run's model gets."""
    return {each.name: each.points for each in run.study.fields if run.model.inputs((each.name,))}


def _as_reused(
    calls: Calls, source: Run, run: Run, rng: np.random.Generator, lost: Counter[str]
) -> Calls:
    """The calls, with u and g worked out for the run's own study. A missing output is NaN."""
    study, columns = run.study, columns_of(calls, source.study)
    for variable in study.variables:
        if variable.name not in (*run.model.inputs(study.names), *source.study.names):
            z = rng.uniform(-3, 3, len(calls))  # the solver never sees it, so any value will do
            columns[variable.name] = variable.distribution.to_physical(z)
    for field in (each for each in study.fields if each.name not in _points_told(run)):
        columns[field.name] = field.to_physical(rng.standard_normal((len(calls), len(field))))
    held = {replace(rule, name=""): rule.name for rule in source.model.spec.outputs}
    names = {rule.name: held.get(replace(rule, name=""), "") for rule in run.model.spec.outputs}
    if not run.model.spec.command:  # its outputs are known by their names alone
        names = {name: name if name in source.model.spec.output_names else "" for name in names}
    read = dict(zip(source.model.spec.output_names, calls.outputs.T, strict=True))
    outputs = np.column_stack([read.get(old, calls.g * np.nan) for old in names.values()])
    tables = {
        row: {name: given[old] for name, old in names.items() if old in given}
        for row, given in calls.tables.items()
    }
    places = [source.model.spec.output_names.index(old) for old in names.values() if old]
    places = places if len(places) == len(names) else []
    notes = {row: _reused_note(note, places) for row, note in calls.notes.items()}
    tables = {row: given for row, given in tables.items() if given}
    known = as_calls(study, columns, outputs, Origin.REUSED, calls.seconds, notes, tables)
    is_near = is_within_reach(known)
    has_g = known.collapsed | known.ok
    used, is_lacking = LimitState(study).used_names, np.isnan(outputs).any(axis=0)
    needed = [name for name in compress(names, is_lacking) if name in used]
    why = f"they lack '{needed[0]}', as it is now read" if needed else "g has no value there"
    lost["they lie beyond the variables' range"] += _count(calls, ~is_near)
    lost[why] += _count(calls, is_near & ~has_g)
    return known[is_near & has_g]


def _marked(calls: Calls, source: Run, run: Run, edition: str) -> Calls:
    """The calls, marked in groups for each of which one repeat will vouch.

    A group shares an edition of the solver and, if there is a new message, the wording of its logs.
    """
    if not run.model.is_launched:
        return calls
    files = _files_to_search(source.model.spec, run.model.spec)
    notes = {}
    for row in range(len(calls)):
        note = calls.note(row)
        wordings = [note.wordings[name] for name in files if name in note.wordings]
        notes[row] = replace(note, unconfirmed=" ".join([edition, *wordings]))
    return replace(calls, notes=notes)


def _files_to_search(earlier: SolverSpec, now: SolverSpec) -> list[str]:
    """The files in which an earlier good call may have said what would now make it a bad one."""

    def said(spec: SolverSpec, is_harmless: bool) -> set[Message]:
        kind = (each for each in spec.messages if (each.means is Meaning.HARMLESS) == is_harmless)
        return {Message(each.text, each.file) for each in kind}

    changed = (said(now, False) - said(earlier, False)) | (said(earlier, True) - said(now, True))
    return sorted({name for message in changed for name in files_of(message)})


def _of_collapse(spec: SolverSpec) -> set[Message]:
    return {each for each in spec.messages if each.means is Meaning.COLLAPSE}


def _has_wordings(files: Sequence[str], note: CallNote) -> bool:
    """A log that is not among them was not written, and so said nothing."""
    known = (note.wordings.get(name, note.wordings and is_log(name)) for name in files)
    return all(known)


def _reused_note(note: CallNote, outputs: Sequence[int]) -> CallNote:
    """The note without what belongs to the earlier run: its g, and its repeats."""
    return CallNote(
        cause=note.cause * note.collapsed,
        folder=note.folder,
        collapsed=note.collapsed,
        left_out=note.left_out,
        quotes=tuple(note.quotes[place] for place in outputs if note.quotes),
        version=note.version,
        form=note.form,
        wordings=note.wordings,
        meshes=note.meshes,
    )


def _count(calls: Calls, rows: Mask) -> int:
    """How many of these rows the run made itself, so that a reused call counts only once."""
    return int((rows & (calls.origin != Origin.REUSED)).sum())
