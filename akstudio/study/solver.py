"""A study's solver: how to start an external program, and how to read its answer."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from pathlib import PureWindowsPath


class OnFailure(StrEnum):
    """What a call means once it has failed and its retries are spent."""

    STOP = "stop"
    SKIP = "skip"
    COUNT_AS_FAILURE = "count_as_failure"


class Meaning(StrEnum):
    """What a solver's words, or a call without a value, say about its point."""

    ERROR = "error"  # the solver cannot give a value here
    COLLAPSE = "collapse"  # the structure fails here
    LIMIT = "limit"  # the load was raised until it collapsed, as meant: the call is good
    UNAVAILABLE = "unavailable"  # nothing: the trouble lies with a licence, a disk or a worker
    HARMLESS = "harmless"  # nothing: the words only sound as if the solver gave up


@dataclass(frozen=True)
class Template:
    """An input deck with placeholders, and where each call gets it."""

    source: str  # relative to the study
    target: str  # relative to the call's folder
    original: str = ""  # the user's own deck, of which the source is a copy with placeholders
    original_sha256: str = ""  # when it was copied


@dataclass(frozen=True)
class CellInput:
    """A cell of a workbook, and the formula for the number that it gets."""

    cell: str  # a defined name, or "Sheet!B2"
    value: str

    @property
    def place(self) -> str:
        return f"solver input '{self.cell}'"


@dataclass(frozen=True)
class OutputRule:
    """Where one number stands. With no locator it is the last number in the file."""

    name: str
    file: str = ""  # empty for standard output
    after: str = ""  # the last line that holds this text,
    line: int = 0  # then so many lines down,
    field: int | None = None  # then this field, from 1; -1 is the last
    pattern: str = ""
    json: str = ""
    column: str = ""
    decimal: str = ""  # "." or ","; left empty, a number that could be either is refused
    rows: str = ""  # "all" for a whole table
    occurrence: int | str | None = None  # which match or step, from 1; -1 is the last; or "all"
    label: str = ""  # in place of `line`: the row that starts with this
    default: float | None = None  # if the file is there, but the heading or the label is not
    suffix: str = ""  # letters after a number are a "unit", or a scale as in "spice" or "si"
    array: str = ""  # a named result of a file in a known format,
    component: int | str | None = None  # and which of its columns, from 1 or by name
    cell: str = ""  # of a workbook: a defined name, an address or a range

    @property
    def is_table(self) -> bool:
        return bool(self.rows) or self.occurrence == "all"

    @property
    def place(self) -> int:
        """The occurrence as a number. Where none is given, it is the last."""
        return self.occurrence if isinstance(self.occurrence, int) else -1

    @property
    def can_be_absent(self) -> bool:
        """Whether it seeks some text, for which a default could stand in."""
        return any((self.after, self.label, self.column, self.pattern, self.json, self.array))


@dataclass(frozen=True)
class Message:
    """Text that says how a call went, whatever its exit code."""

    text: str
    file: str = ""  # empty for standard output and standard error
    means: Meaning = Meaning.ERROR


@dataclass(frozen=True)
class JobQueue:
    """The batch jobs that dask-jobqueue submits. Each job runs one call at a time."""

    kind: str  # "slurm" or "pbs"
    cores: int = 1
    memory: str = "4GB"
    walltime: str = "01:00:00"
    queue: str = ""
    account: str = ""
    directives: tuple[str, ...] = ()  # further lines for the job's header
    prologue: tuple[str, ...] = ()  # shell lines that run first, such as "module load …"


@dataclass(frozen=True)
class SolverSpec:
    """A study's [solver] table: how its model is called, and what is read from it."""

    command: str | tuple[str, ...] = ""
    shell: bool = False
    manual: bool = False  # the user runs it elsewhere, and imports its results
    timeout: float | None = None  # seconds
    retries: int = 0
    on_failure: OnFailure = OnFailure.SKIP
    success_codes: tuple[int, ...] = (0,)
    keep_folders: bool = False
    files: tuple[str, ...] = ()
    templates: tuple[Template, ...] = ()
    outputs: tuple[OutputRule, ...] = ()
    cluster: JobQueue | None = None
    messages: tuple[Message, ...] = ()
    function: str = ""  # in place of a command: "model.py:solve", or "solve(F, A)" if it is given
    python: str = ""  # the interpreter for that file, if not our own
    workbook: str = ""  # in place of a command: the path of an .xlsx file
    inputs: tuple[CellInput, ...] = ()  # of that workbook

    @property
    def starts(self) -> str | tuple[str, ...]:
        """What would be run on the user's computer. Empty if nothing would."""
        return f"{self.python} {self.function}".strip() if ":" in self.function else self.command

    @property
    def can_collapse(self) -> bool:
        """Whether the study says that a call without a value can be a failure point."""
        is_declared = any(each.means is Meaning.COLLAPSE for each in self.messages)
        return is_declared or self.on_failure is OnFailure.COUNT_AS_FAILURE

    @property
    def output_names(self) -> tuple[str, ...]:
        return tuple(output.name for output in self.outputs)

    @property
    def table_names(self) -> tuple[str, ...]:
        return tuple(output.name for output in self.outputs if output.is_table)


def stays_inside(path: str) -> bool:
    """Whether a path names something below the folder that it is relative to."""
    parsed = PureWindowsPath(path)  # which knows both kinds of slash, and drives
    return bool(parsed.parts) and not parsed.anchor and ".." not in parsed.parts
