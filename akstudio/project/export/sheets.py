"""A run as rows of plain values, each sheet headed by its titles. None is an empty cell."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import repeat

import numpy as np

from akstudio.arrays import Array
from akstudio.project import verdicts, wording
from akstudio.project.assessment_words import assessment_facts
from akstudio.project.records.calls import Origin
from akstudio.project.records.run import Run
from akstudio.project.records.views import analysed_study
from akstudio.project.wording import caution_label
from akstudio.study.distributions.families import FAMILIES
from akstudio.study.file.study_file import study_checksum, variable_to_data
from akstudio.study.language.table_output import TableOutput, Tables

CellValue = str | float | None
Rows = Iterator[Sequence[CellValue]]

_CHARACTERISTIC = {"value": "characteristic", "fractile": "fractile"}  # as the import reads them
_CHUNK = 10_000  # rows that are turned into Python's objects at a time


def call_rows(run: Run) -> Rows:
    """A row for each call. Variables and outputs keep their names, so that it can be imported."""
    calls, outputs = run.calls, run.output_columns
    theirs = [*run.study.column_names, *outputs]
    modes = [f"mode {name}" for name in run.modes.names] if len(run.modes.names) > 1 else []
    facts = "g", "iteration", "status", "origin", "seconds", "finished", "cause"
    yield [*own_titles(["call"], theirs), *theirs, *modes, *own_titles(facts, theirs)]
    origins = {origin.value: wording.origin_text(origin) for origin in Origin}
    for start in range(0, len(calls), _CHUNK):
        part = slice(start, start + _CHUNK)
        rows = range(len(calls))[part]
        answers = (values[part] for values in outputs.values())
        numbers = calls.x[part], *answers, calls.modes[part, : len(modes)], calls.g[part]
        yield from zip(
            (row + 1 for row in rows),
            *map(_cells, np.column_stack(numbers).T),
            calls.iteration[part].tolist(),
            np.where(np.isfinite(calls.g[part]), "ok", "failed").tolist(),
            map(origins.get, calls.origin[part].tolist()),
            _cells(calls.seconds[part]),
            _moments(calls.finished[part]),
            (calls.notes[row].cause or None if row in calls.notes else None for row in rows),
            strict=True,
        )


def heeding(rows: Rows, heed_stop: Callable[[], None]) -> Rows:
    """The same rows, for as long as they are still wanted."""
    for row in rows:
        heed_stop()
        yield row


def own_titles(titles: Sequence[str], users_names: Sequence[str]) -> list[str]:
    """The titles of our columns, changed where a user's name would be mistaken for them."""
    taken = {name.casefold() for name in users_names}
    return [f"{title} of the call" if title in taken else title for title in titles]


def summary_rows(run: Run) -> Rows:
    estimate, result, study = run.estimate, run.result, analysed_study(run)
    low, high = estimate.interval or (None, None)
    answer: dict[str, CellValue] = {
        "Study": run.study.name,
        "Run": run.name,
        "Status": wording.status_text(run),
        "Reason": result.reason if result else None,
        "Pf": estimate.pf,
        "Pf, lower end of the 95% interval": low,
        "Pf, upper end of the 95% interval": high,
        "β": estimate.beta,
        "Target Pf": run.target_pf,
        "Verdict": verdicts.verdict_text(run),
    }
    yield from answer.items()
    yield from verdicts.design_facts(run).items()
    yield from assessment_facts(run).items()
    for part in run.answers if run.study.limit_states else ():
        yield f"Pf of {part.name}", part.estimate.pf or wording.pf_text(part.estimate)
    yield from ((caution_label(each), each.text) for each in (result.warnings if result else ()))
    record: dict[str, CellValue] = {
        "Method": run.method,
        "Calls": run.paid_calls,
        "Failed calls": run.failed_calls,
        "Reused calls": run.reused_calls,
        "Iterations": len(run.history),
        "Seconds": run.seconds,
        "Started": run.started,
        **{
            f"Limit state {each.name}"
            if study.limit_states
            else "Limit state": each.expression.strip()
            for each in study.every_limit_state
        },
        "Study's SHA-256": study_checksum(run.study.stated),
        "Notes": run.notes,
    }
    yield from record.items()
    yield from ((f"Constant {name}", value) for name, value in study.constants.items())
    yield from ((f"Derived {name}", formula) for name, formula in study.derived.items())
    for each in study.correlations:
        yield f"Correlation of {each.between[0]} and {each.between[1]}", each.value
    yield from ((f"Setting {key}", value) for key, value in run.settings.items())
    yield from ((f"Version of {name}", version) for name, version in run.versions.items())


def variable_rows(run: Run) -> Rows:
    """Each variable as the study gives it."""
    tables = [variable_to_data(variable) for variable in analysed_study(run).variables]
    for table in tables:
        table |= {key: str(value) for key, value in table.items() if isinstance(value, list)}
        if "lower" in table and FAMILIES[table["distribution"]].positive:
            table["shift"] = table.pop("lower")  # an import would take `lower` to truncate it
        stated = table.pop("characteristic", {})
        table |= {_CHARACTERISTIC[key]: value for key, value in stated.items()}
    keys = dict.fromkeys(key for table in tables for key in table)
    titles = sorted(keys, key=lambda key: (key == "description", key == "unit"))
    yield titles
    yield from ([table.get(title) for title in titles] for table in tables)


def history_rows(run: Run) -> Rows:
    figures = "iteration", "calls", "pf", "pf lower", "pf upper", "beta"
    yield *figures, "stop measure", "value", "threshold", "state"
    for number, step in enumerate(run.history):
        estimate, measure = step.estimate, step.measure
        found = estimate.pf, *(estimate.interval or (None, None)), estimate.beta
        stop = measure.label, measure.value, measure.threshold
        yield number, step.calls, *found, *stop, step.sentence


def table_rows(run: Run, calls: Iterable[int]) -> Rows:
    """The tables of the calls in these rows.

    Tables share a line only if they have the same rows.
    """
    names = run.study.solver_spec.table_names
    yield [*own_titles(("call", "row", "label"), names), *names]
    for call in calls:
        for group in _side_by_side(run.calls.tables.get(call, {})):
            first = next(iter(group.values()))
            labels = [label.decode(errors="replace") for label in first.labels.tolist()]
            empty: list[CellValue] = [None] * len(first)
            columns = [group[name].peek().tolist() if name in group else empty for name in names]
            yield from zip(repeat(call + 1), range(1, len(first) + 1), labels or empty, *columns)


def line_count(tables: Tables) -> int:
    """How many lines one call's tables fill."""
    return sum(rows for rows, _ in {table.rows_key for table in tables.values()})


def _side_by_side(tables: Tables) -> Iterable[Tables]:
    groups: dict[object, dict[str, TableOutput]] = defaultdict(dict)
    for name, table in tables.items():
        groups[table.rows_key][name] = table
    return groups.values()


def _cells(values: Array) -> list[CellValue]:
    cells = values.astype(object)
    cells[np.isnan(values)] = None
    return cells.tolist()


def _moments(unix_times: Array) -> list[CellValue]:
    known = unix_times > 0
    moments = (1000 * np.where(known, unix_times, 0)).astype("datetime64[ms]")
    return np.where(known, np.datetime_as_string(moments, timezone="UTC"), "").tolist()
