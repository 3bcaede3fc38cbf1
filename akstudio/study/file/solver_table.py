"""The [solver] table of a study file, to a SolverSpec and back."""

from __future__ import annotations

import math
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass, replace
from enum import StrEnum
from keyword import iskeyword
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError, fromstring

from akstudio.arrays import Plain
from akstudio.errors import InputError, MissingInput, blaming, suggestion
from akstudio.limits import MAX_STUDY_BYTES
from akstudio.study.file.values import as_number
from akstudio.study.language.names import usable_name
from akstudio.study.solver import (
    CellInput,
    JobQueue,
    Meaning,
    Message,
    OnFailure,
    OutputRule,
    SolverSpec,
    Template,
    stays_inside,
)

MAX_ENTRIES = 1000
"""Of any list in the table: files, templates, outputs or arguments."""

MAX_LINE_OFFSET = 1_000_000
MAX_RETRIES = 100
MAX_TIMEOUT = 365 * 86400

_OF_A_PROGRAM = "command", "shell", "manual", "files", "templates", "cluster"


@blaming("solver")
def solver_from_data(table: object, folder: Path | None = None) -> SolverSpec:
    """The spec that a [solver] table describes, or an InputError that names the key.

    A workbook in `folder` is asked which of its names are ranges, since those are tables.
    """
    given = _Table(table, "solver", SolverSpec)
    spec = SolverSpec(
        command=_command(given),
        shell=given.truth("shell"),
        function=given.text("function").strip(),
        python=given.text("python").strip(),
        workbook=given.text("workbook").strip(),
        inputs=tuple(_cell_input(entry, n) for n, entry in enumerate(given.list("inputs"), 1)),
        manual=given.truth("manual"),
        timeout=_timeout(given),
        retries=given.whole("retries", 0, 0, MAX_RETRIES),
        on_failure=OnFailure(given.choice("on_failure", tuple(OnFailure), OnFailure.SKIP)),
        success_codes=_success_codes(given),
        keep_folders=given.truth("keep_folders"),
        files=given.texts("files"),
        templates=tuple(_template(entry, n) for n, entry in enumerate(given.list("templates"), 1)),
        outputs=tuple(
            output_from_data(entry, n) for n, entry in enumerate(given.list("outputs"), 1)
        ),
        cluster=_job_queue(given.values["cluster"]) if "cluster" in given.values else None,
        messages=tuple(
            message_from_data(entry, n) for n, entry in enumerate(given.list("messages"), 1)
        ),
    )
    _check_whole(spec, given)
    ranges = _named_ranges(folder / spec.workbook) if folder and spec.workbook else ()
    outputs = (
        replace(rule, rows=entry.get("rows", "all")) if rule.cell.casefold() in ranges else rule
        for rule, entry in zip(spec.outputs, given.list("outputs"), strict=True)
    )
    return replace(spec, outputs=tuple(outputs))


def mark_ranges(table: Plain, folder: Path | None) -> None:
    """Writes into a [solver] table which outputs are tables only by their workbook's names."""
    if folder and isinstance(workbook := table.get("workbook"), str):
        ranges = _named_ranges(folder / workbook.strip())
        for entry in table.get("outputs", ()):
            if str(entry.get("cell")).strip().casefold() in ranges:
                entry.setdefault("rows", "all")


def solver_to_data(spec: SolverSpec) -> Plain:
    """The [solver] table, without the keys that hold their defaults."""
    data = _plain(spec)
    for entry in data.get("outputs", ()) if spec.workbook else ():
        if "!" not in entry["cell"]:  # what a run has read must not turn with a later file
            entry.setdefault("rows", "")
    return data


def _named_ranges(workbook: Path) -> set[str]:
    """A workbook's names of ranges, in folded case. One that cannot be read has none."""
    try:
        with zipfile.ZipFile(workbook) as archive, archive.open("xl/workbook.xml") as part:
            names = fromstring(part.read(MAX_STUDY_BYTES)).iterfind("{*}definedNames/*")
    except (OSError, zipfile.BadZipFile, zlib.error, ParseError, LookupError, RuntimeError):
        return set()
    return {each.get("name", "").casefold() for each in names if _is_range(each.text or "")}


def _is_range(reference: str) -> bool:
    """Such as Calc!B2:B9, or a table's Loads[Force]."""
    return bool(re.search(r"[:\[]", reference.rpartition("!")[2]))


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {
            key.name: _plain(getattr(value, key.name))
            for key in fields(value)
            if key.default is MISSING or getattr(value, key.name) != key.default
        }
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, StrEnum) else value


class _Table:
    """A table whose keys are the fields of a dataclass, read with messages that name the key."""

    def __init__(self, table: object, place: str, shape: type[Any]) -> None:
        if not isinstance(table, Mapping):
            raise InputError(place, f"must be a table of keys and values, not {table!r}.")
        self.values: Mapping[str, Any] = table
        self.place = place
        known = [key.name for key in fields(shape)]
        for key in table:
            if key not in known:
                raise InputError(place, f"has no key '{key}'.{suggestion(str(key), known)}")

    def refusal(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.place}, {key}", cause)

    def truth(self, key: str) -> bool:
        value = self.values.get(key, False)
        if not isinstance(value, bool):
            raise self.refusal(key, f"must be true or false, not {value!r}.")
        return value

    def whole(self, key: str, default: int, low: int, high: int) -> int:
        value = self.values.get(key, default)
        if type(value) is not int or not low <= value <= high:
            raise self.refusal(key, f"must be a whole number from {low} to {high}, not {value!r}.")
        return value

    def text(self, key: str, default: str = "") -> str:
        return self._text(key, self.values.get(key, default))

    def needed(self, key: str) -> str:
        if not (text := self.text(key)).strip():
            raise MissingInput(f"{self.place}, {key}", "is missing.")
        return text

    def choice(self, key: str, choices: tuple[str, ...], default: str = "") -> str:
        value = self.text(key, default)
        if value.lower() not in choices:
            listed = ", ".join(choices)
            hint = suggestion(value, choices)
            raise self.refusal(key, f"must be one of {listed}, not {value!r}.{hint}")
        return value.lower()

    def list(self, key: str) -> tuple[Any, ...]:
        value = self.values.get(key, ())
        if not isinstance(value, list | tuple):
            raise self.refusal(key, f"must be a list, not {value!r}.")
        if len(value) > MAX_ENTRIES:
            raise self.refusal(key, f"has {len(value)} entries, and the limit is {MAX_ENTRIES}.")
        return tuple(value)

    def texts(self, key: str) -> tuple[str, ...]:
        return tuple(self._text(key, item) for item in self.list(key))

    def inner_path(self, key: str) -> str:
        """A path that stays in the call's folder, whichever system the study is run on."""
        path = self.text(key)
        if path and not stays_inside(path):
            raise self.refusal(key, f"must lie inside the call's folder, and '{path}' does not.")
        return path

    def _text(self, key: str, value: object) -> str:
        if not isinstance(value, str) or "\0" in value:
            raise self.refusal(key, f"must be text in quotes, not {value!r}.")
        return value


def _command(given: _Table) -> str | tuple[str, ...]:
    is_list = isinstance(given.values.get("command"), list | tuple)
    return given.texts("command") if is_list else given.text("command")


def _timeout(given: _Table) -> float | None:
    seconds = given.values.get("timeout")
    if seconds is None or seconds == math.inf:
        return None
    if type(seconds) not in (int, float) or not 0 < seconds <= MAX_TIMEOUT:
        raise given.refusal("timeout", f"must be from 0 s to a year, in seconds, not {seconds!r}.")
    return float(seconds)


def _success_codes(given: _Table) -> tuple[int, ...]:
    codes = given.list("success_codes") or (0,)
    if any(type(code) is not int for code in codes):
        raise given.refusal("success_codes", f"must be whole numbers, not {list(codes)!r}.")
    return codes


def _template(table: object, number: int) -> Template:
    given = _Table(table, f"solver template {number}", Template)
    given.needed("target")
    source, target = given.needed("source"), given.inner_path("target")
    return Template(source, target, given.text("original"), given.text("original_sha256"))


def _cell_input(table: object, number: int) -> CellInput:
    given = _Table(table, f"solver input {number}", CellInput)
    is_number = type(given.values.get("value")) in (int, float)
    value = str(given.values["value"]) if is_number else given.needed("value")
    return CellInput(given.needed("cell").strip(), value.strip())


def output_from_data(table: object, number: int = 1) -> OutputRule:
    given = _Table(table, f"solver output {number}", OutputRule)
    name = given.needed("name")
    given.place = f"solver output '{name}'"
    if not name.isidentifier() or iskeyword(name):
        raise given.refusal("name", f"cannot stand in an expression. Try '{usable_name(name)}'.")
    rule = OutputRule(
        name=name,
        file=given.inner_path("file"),
        after=given.text("after"),
        line=given.whole("line", 0, 0, MAX_LINE_OFFSET),
        field=given.whole("field", 1, -10_000, 10_000) if "field" in given.values else None,
        pattern=given.text("pattern"),
        json=given.text("json"),
        column=given.text("column"),
        decimal=given.text("decimal"),
        rows=given.text("rows"),
        occurrence=_occurrence(given),
        label=_label(given),
        default=_default(given),
        suffix=given.choice("suffix", ("spice", "si", "unit")) if given.text("suffix") else "",
        array=given.text("array"),
        component=_component(given),
        cell=given.text("cell").strip(),
    )
    if _is_range(rule.cell):
        rule = replace(rule, rows=rule.rows or "all")
    _check_locator(rule, given)
    _check_choice_of_row(rule, given)
    return rule


def _occurrence(given: _Table) -> int | str | None:
    if given.values.get("occurrence") in (None, "all"):
        return given.values.get("occurrence")
    if isinstance(value := given.values["occurrence"], str):
        raise given.refusal("occurrence", f"""must be a whole number or "all", not {value!r}.""")
    return given.whole("occurrence", -1, -MAX_LINE_OFFSET, MAX_LINE_OFFSET)


def _component(given: _Table) -> int | str | None:
    if isinstance(value := given.values.get("component"), str | None):
        return value or None
    return given.whole("component", 1, 1, 10_000)


def _label(given: _Table) -> str:
    label = given.values.get("label")
    return str(label) if type(label) is int else given.text("label").strip()


def _default(given: _Table) -> float | None:
    default = given.values.get("default")
    return None if default is None else as_number(default, f"{given.place}, default")


def _check_choice_of_row(rule: OutputRule, given: _Table) -> None:
    """A key that would do nothing is refused."""
    if rule.label and (rule.line or rule.pattern or rule.json):
        raise given.refusal(
            "label", "goes with after, column or array, and not with line, pattern or json."
        )
    if rule.occurrence == 0:
        raise given.refusal("occurrence", "is counted from 1, or from -1 for the last.")
    has_matches = rule.after or rule.column or rule.array or (rule.pattern and not rule.rows)
    if rule.occurrence not in (None, -1) and not has_matches:
        cause = "counts the matches of after, column or array, or of the pattern for one number."
        raise given.refusal("occurrence", cause)
    if rule.component and not rule.array:
        raise given.refusal("component", "is one of an array's, and no array is given.")
    if rule.default is not None and not rule.can_be_absent:
        cause = "stands in for a missing after, label, column, pattern or json, and there is none."
        raise given.refusal("default", cause)


def _check_locator(rule: OutputRule, given: _Table) -> None:
    by_position = (rule.after and not rule.column) or rule.line or rule.field is not None
    if sum(map(bool, (by_position, rule.pattern, rule.json, rule.column, rule.array))) > 1:
        cause = "give only one of after (with line and field), pattern, json, column and array."
        raise InputError(given.place, cause)
    if rule.field == 0:
        raise given.refusal("field", "is counted from 1, or from -1 for the last.")
    if rule.decimal not in ("", ".", ","):
        raise given.refusal("decimal", f"""must be "." or ",", not {rule.decimal!r}.""")
    if rule.rows not in ("", "all"):
        raise given.refusal("rows", f"""must be "all", or be left out, not {rule.rows!r}.""")
    try:
        re.compile(rule.pattern)
    except (re.error, RecursionError, OverflowError) as error:
        raise given.refusal("pattern", f"is not a regular expression: {error}.") from None


def message_from_data(table: object, number: int = 1) -> Message:
    given = _Table(table, f"solver message {number}", Message)
    means = Meaning(given.choice("means", tuple(Meaning), Message.means))
    return Message(given.needed("text"), given.inner_path("file"), means)


def _job_queue(table: object) -> JobQueue:
    given = _Table(table, "solver.cluster", JobQueue)
    return JobQueue(
        kind=given.choice("kind", ("slurm", "pbs")),
        cores=given.whole("cores", JobQueue.cores, 1, 4096),
        memory=given.text("memory", JobQueue.memory),
        walltime=given.text("walltime", JobQueue.walltime),
        queue=given.text("queue"),
        account=given.text("account"),
        directives=given.texts("directives"),
        prologue=given.texts("prologue"),
    )


def _check_function(spec: SolverSpec, given: _Table) -> None:
    for key in _OF_A_PROGRAM:
        if getattr(spec, key):
            raise given.refusal(key, "does not go with a function. Remove one of the two.")
    for rule in spec.outputs:
        if rule != OutputRule(rule.name, rows=rule.rows):
            cause = "comes from the function's dict by its name, so it takes only name and rows."
            raise InputError(f"solver output '{rule.name}'", cause)


def _check_workbook(spec: SolverSpec, given: _Table) -> None:
    for key in (*_OF_A_PROGRAM, "function", "messages"):
        if getattr(spec, key):
            raise given.refusal(key, "does not go with a workbook. Remove one of the two.")
    for rule in spec.outputs:
        place = f"solver output '{rule.name}'"
        if not rule.cell:
            raise MissingInput(f"{place}, cell", 'is missing. Give one, such as "Calc!B8".')
        if rule != OutputRule(rule.name, rows=rule.rows, cell=rule.cell):
            raise InputError(place, "comes from a workbook, so it takes only name, cell and rows.")


def _check_whole(spec: SolverSpec, given: _Table) -> None:
    has_command = bool("".join(spec.command).strip())
    if spec.workbook:
        _check_workbook(spec, given)
    elif spec.inputs or any(rule.cell for rule in spec.outputs):
        raise MissingInput(f"{given.place}, workbook", "is missing, though cells are named.")
    if spec.function:
        _check_function(spec, given)
    elif spec.python:
        raise given.refusal("python", "names the interpreter for a function, and there is none.")
    if spec.manual and has_command:
        raise given.refusal("command", "is never run when manual = true. Remove one of the two.")
    if not (spec.manual or spec.function or spec.workbook or has_command):
        cause = "is missing. For a solver that you run yourself, write manual = true."
        raise MissingInput(f"{given.place}, command", cause)
    if spec.manual and spec.messages:
        raise given.refusal("messages", "are never looked for when manual = true. Remove them.")
    if spec.manual and spec.files:
        raise given.refusal("files", "are never copied when manual = true. Remove them.")
    if spec.shell and not isinstance(spec.command, str):
        raise given.refusal("command", "must be one piece of text when shell = true, not a list.")
    targets = [template.target for template in spec.templates]
    for key, names in (("outputs", spec.output_names), ("templates", targets)):
        for name in names:
            if names.count(name) > 1:
                raise given.refusal(key, f"'{name}' is given twice.")
