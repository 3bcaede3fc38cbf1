"""A run as named arrays: the one layout that the project file and the journal both hold.

The entries name the solver's files and tables by digest. Their bytes are stored apart, once each.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from akstudio.arrays import Array
from akstudio.content import Content, Files
from akstudio.doubts import Caution
from akstudio.errors import InputError
from akstudio.plain import from_json, to_json
from akstudio.project.file.contents import FileExtents
from akstudio.project.file.folders import StoredFolder
from akstudio.project.records.calls import COLUMNS, CallNote, Calls, Origin
from akstudio.project.records.result import Result
from akstudio.project.records.run import Checkpoint, Iteration, Run, Setting
from akstudio.study.design_space import span_of, spanning
from akstudio.study.file.study_file import dump_study, parse_study
from akstudio.study.language.table_output import TableOutput, Tables
from akstudio.study.limit_state.modes import ModeTree
from akstudio.study.study import Study

Entries = dict[str, NDArray[Any]]
"""By path, such as "calls/g". Text is a scalar of UTF-8 bytes."""

DAMAGE = (KeyError, IndexError, TypeError, ValueError, OverflowError, RecursionError, InputError)
"""What reading raises when the entries are not those that were written."""

Contents = Mapping[str, Content]
"""By digest."""

SOLVER_FILE = re.compile(r"solver_files/\d+")

_WHOLE_COLUMNS = ("iteration", "slot", "origin")
DIGEST = np.dtype("S64")

_VALUES, _LABELS, _RANGE = "calls/table_values", "calls/table_labels", "calls/table_range"


@dataclass(frozen=True)
class _Header:
    """The small fields of a Run, under the same names."""

    id: str
    name: str
    modes: ModeTree
    method: str
    settings: Mapping[str, Setting]
    started: str
    versions: Mapping[str, str]
    notes: str
    solver_checksums: Mapping[str, str]
    earlier_settings: tuple[Mapping[str, Setting], ...] = ()
    solver_inputs: tuple[str, ...] | None = None
    model_inputs: tuple[str, ...] = ()
    warnings: tuple[Caution, ...] = ()


def text_entry(text: str) -> NDArray[Any]:
    return np.array(text.encode(errors="surrogatepass"))


def text_of(entry: NDArray[Any]) -> str:
    return bytes(entry.item() if entry.dtype.kind == "S" else entry).decode(errors="surrogatepass")


def json_entry(value: object) -> NDArray[Any]:
    return text_entry(to_json(value))


def record_of(kind: Any, entry: NDArray[Any]) -> Any:
    return from_json(kind, text_of(entry))


def bytes_entry(data: bytes) -> NDArray[Any]:
    return np.frombuffer(data, np.uint8)


def file_contents(run: Run) -> list[Content]:
    return list(Files.of(run.solver_files).contents.values())


def table_contents(calls: Calls) -> list[Content]:
    return [
        part for table in calls.every_table() for part in (table.value_content, table.label_content)
    ]


def run_contents(run: Run) -> list[Content]:
    return [*file_contents(run), *table_contents(run.calls)]


def file_extents(entries: Entries, unread: FileExtents) -> FileExtents:
    """Where those of a run's solver files lie that are among its own entries, by digest."""
    digests: tuple[str, ...] = record_of(tuple[str, ...], entries["solver_files/sha256"])
    paths = {f"solver_files/{number}": digest for number, digest in enumerate(digests, 1)}
    return {digest: unread[path] for path, digest in paths.items() if path in unread}


def run_entries(run: Run, home: Path) -> Entries:
    """The whole run as entries.

    `home` is the project's folder, from which the study's folder is found again.
    """
    return {
        "about": json_entry({key.name: getattr(run, key.name) for key in fields(_Header)}),
        "study": text_entry(dump_study(run.study.stated)),
        "seeks_design": json_entry(run.seeks_design),
        "span_edition": json_entry(run.study.span_edition),
        "folder": json_entry(StoredFolder.of(run.study.folder, home)),
        "solver_files/names": json_entry(list(run.solver_files)),
        "solver_files/sha256": json_entry([content.digest for content in file_contents(run)]),
        **call_entries(run.calls, run.study),
        **progress_entries(run, run.history),
    }


def call_entries(calls: Calls, study: Study) -> Entries:
    columns = {f"calls/{n}": getattr(calls, n).astype(_type_of(n), copy=False) for n in COLUMNS}
    notes = json_entry({int(row): note for row, note in calls.notes.items()})
    return columns | {"calls/notes": notes} | _table_entries(calls, study)


def progress_entries(run: Run, iterations: Sequence[Iteration]) -> Entries:
    """What changes when a run learns or ends."""
    entries = {
        "seconds": np.array(run.seconds, np.float64),
        "result": json_entry(run.result),
        "history/iterations": json_entry(iterations),
        "checkpoint/memory": json_entry(run.checkpoint and run.checkpoint.memory),
    }
    if run.checkpoint is not None:
        entries["checkpoint/pending"] = np.asarray(run.checkpoint.pending, np.float64)
    return entries


def run_of(entries: Entries, home: Path, contents: Contents) -> Run:
    header: _Header = record_of(_Header, entries["about"])
    folder: StoredFolder = record_of(StoredFolder, entries["folder"])
    study = parse_study(text_of(entries["study"]), folder.locate(home, header.solver_checksums))
    if "seeks_design" in entries and record_of(bool, entries["seeks_design"]):
        study = spanning(study, record_of(int, entries["span_edition"]))
    elif study.is_assessed:
        study = span_of(study, record_of(int, entries["span_edition"]))
    names: tuple[str, ...] = record_of(tuple[str, ...], entries["solver_files/names"])
    digests: tuple[str, ...] = record_of(tuple[str, ...], entries["solver_files/sha256"])
    nothing = Calls.none(study.dimension, len(header.modes.names), len(study.output_names))
    header.modes.combine(nothing.modes)  # raises if the tree names a mode that is not there
    return Run(
        **vars(header),
        study=study,
        calls=calls_of(entries, nothing, study, contents),
        history=iterations_of(entries),
        checkpoint=checkpoint_of(entries, study.dimension),
        result=result_of(entries),
        seconds=float(entries["seconds"]),
        solver_files=Files({name: contents[d] for name, d in zip(names, digests, strict=True)}),
    )


def calls_of(entries: Entries, like: Calls, study: Study, contents: Contents) -> Calls:
    """The calls, whose columns must be as wide as those of `like`."""
    count = len(entries["calls/g"])
    columns = {
        name: _array(entries, f"calls/{name}", (count, *getattr(like, name).shape[1:]))
        for name in COLUMNS
    }
    notes: dict[int, CallNote] = record_of(dict[int, CallNote], entries["calls/notes"])
    known_origins = columns["origin"].view(np.uint64).max(initial=0) < len(Origin)
    if not known_origins or not all(0 <= row < count for row in notes):
        raise ValueError("the calls contradict each other")
    tables = _tables_of(entries, columns["outputs"], study, contents)
    return Calls(**columns, notes=notes, tables=tables)


def iterations_of(entries: Entries) -> tuple[Iteration, ...]:
    return record_of(tuple[Iteration, ...], entries["history/iterations"])


def result_of(entries: Entries) -> Result | None:
    return record_of(Result | None, entries["result"])


def checkpoint_of(entries: Entries, dimension: int) -> Checkpoint | None:
    memory: dict[str, Any] | None = record_of(dict[str, Any] | None, entries["checkpoint/memory"])
    if memory is None:
        return None
    shape = len(entries["checkpoint/pending"]), dimension
    return Checkpoint(_array(entries, "checkpoint/pending", shape), memory)


def _table_entries(calls: Calls, study: Study) -> dict[str, NDArray[Any]]:
    """The digests and ranges of the tables: a row for each call, and a column for each table."""
    if not (names := study.solver_spec.table_names):
        return {}
    shape = len(calls), len(names)
    values, labels = np.zeros(shape, DIGEST), np.zeros(shape, DIGEST)
    ranges = np.full((*shape, 2), np.nan)
    for row, tables in calls.tables.items():
        for name, table in tables.items():
            cell = row, names.index(name)
            values[cell], labels[cell] = table.value_content.digest, table.label_content.digest
            ranges[cell] = table.range
    return {_VALUES: values, _LABELS: labels, _RANGE: ranges}


def _tables_of(
    entries: Mapping[str, NDArray[Any]],
    outputs: Array,
    study: Study,
    contents: Mapping[str, Content],
) -> dict[int, Tables]:
    """The tables that each call has among its `outputs`, still unread."""
    if not (names := study.solver_spec.table_names):
        return {}
    is_held = np.isfinite(outputs[:, [name in names for name in study.output_names]])
    values = entries[_VALUES].astype(DIGEST).reshape(is_held.shape).tolist()
    labels = entries[_LABELS].astype(DIGEST).reshape(is_held.shape).tolist()
    ranges = entries[_RANGE].astype(np.float64).reshape(*is_held.shape, 2).tolist()
    tables: dict[int, dict[str, TableOutput]] = {}
    for row, column in np.argwhere(is_held).tolist():
        parts = contents[values[row][column].decode()], contents[labels[row][column].decode()]
        tables.setdefault(row, {})[names[column]] = TableOutput.stored(*parts, *ranges[row][column])
    return dict(tables)


def _array(entries: Entries, path: str, shape: tuple[int, ...]) -> NDArray[Any]:
    array = entries[path]
    if array.shape != shape or array.dtype != _type_of(path.removeprefix("calls/")):
        raise ValueError(f"{path} has the wrong shape or type")
    return array


def _type_of(column: str) -> type:
    return np.int64 if column in _WHOLE_COLUMNS else np.float64
