"""The true evaluations of g, held as columns so that a million cost no more code than ten."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from akstudio.arrays import Array, Indices, Mask
from akstudio.study.language.table_output import TableOutput, Tables

T = TypeVar("T")

COLUMNS = ("u", "x", "g", "modes", "outputs", "iteration", "slot", "origin", "seconds", "finished")

MAX_KEPT_NUMBERS = 120_000_000
"""A run keeps every call. This holds them to about 1 GB."""

MANY_CALLS = 100_000  # from so many on, a copy of them all is worth avoiding
_LAST_WORDS = 12  # lines


class Origin(IntEnum):
    """Where a call came from. Projects store the numbers."""

    ASKED = 0
    REUSED = 1
    IMPORTED = 2
    VERIFICATION = 3


@dataclass(frozen=True)
class CallNote:
    """What is known of a call besides its numbers."""

    cause: str = ""  # why it gave no value
    log: str = ""  # the end of what the solver printed, if it failed
    folder: str = ""  # if that was kept
    warnings: tuple[str, ...] = ()  # an earlier version's reasons to doubt its values
    collapsed: bool = False  # the solver said that the structure fails here
    repeats: int = 0  # how often the point was solved again, to check the solver
    passed_error: str = ""  # the words of a solver error here that a repeat overcame
    was_outlier: bool = False  # the other calls contradicted it, so it was repeated
    other_g: float | None = None  # what the same point gave another time, if that differs
    left_out: bool = False  # by the user
    elsewhere: bool = False  # it is of another design or limit state; only a view marks this
    quotes: tuple[str, ...] = ()  # each output's line, kept for an iteration's first call
    version: str = ""  # as the solver printed it, kept for the same calls
    form: Mapping[str, str] = field(default_factory=dict)  # as `Outcome` has them
    wordings: Mapping[str, str] = field(default_factory=dict)
    meshes: Mapping[str, str] = field(default_factory=dict)  # of its VTU files, packed, by file
    unconfirmed: str = ""  # names the calls for which one repeat must vouch before they are used

    @property
    def last_words(self) -> list[str]:
        lines = [line.rstrip()[:300] for line in self.log.splitlines() if line.strip()]
        return lines[-_LAST_WORDS:]


@dataclass(frozen=True, eq=False)
class Calls:
    """n calls of d variables, m failure modes and k solver outputs. A solver error has g = NaN."""

    u: Array  # (n, d), in standard normal space
    x: Array  # (n, d), in the user's units
    g: Array  # (n,)
    modes: Array  # (n, m)
    outputs: Array  # (n, k); for a table, the number of its rows
    iteration: Indices  # the first iteration that learns from the call; 0 is the first design
    slot: Indices  # its place among the points asked for; negative if the method did not ask
    origin: Indices
    seconds: Array
    finished: Array  # Unix time
    notes: Mapping[int, CallNote] = field(default_factory=dict)  # by row
    tables: Mapping[int, Tables] = field(default_factory=dict)  # by row, where the solver gave any
    _spare: dict[str, NDArray[Any]] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        for name in COLUMNS:
            getattr(self, name).flags.writeable = False

    @classmethod
    def none(cls, variables: int, modes: int, outputs: int) -> Calls:
        points, numbers, counts = np.empty((0, variables)), np.empty(0), np.empty(0, np.int64)
        responses = np.empty((0, modes)), np.empty((0, outputs))
        return cls(points, points, numbers, *responses, counts, counts, counts, numbers, numbers)

    def __len__(self) -> int:
        return len(self.g)

    def __add__(self, later: Calls) -> Calls:
        return self.joined(later)

    def __getitem__(self, selection: Indices | Mask | slice) -> Calls:
        rows = np.arange(len(self))[selection]
        columns = {name: getattr(self, name)[rows] for name in COLUMNS}
        return Calls(**columns, notes=_taken(self.notes, rows), tables=_taken(self.tables, rows))

    def joined(self, *later: Calls, budget: int = 0) -> Calls:
        """These calls and the later ones.

        Many calls get room for the whole `budget`, which takes no memory until it is filled. The
        first join that follows then adds to them in place.
        """
        notes, tables, offset = dict(self.notes), dict(self.tables), len(self)
        for part in later:
            notes |= {offset + row: note for row, note in part.notes.items()}
            tables |= {offset + row: given for row, given in part.tables.items()}
            offset += len(part)
        width = sum(math.prod(getattr(self, name).shape[1:]) for name in COLUMNS)
        rows = max(offset, min(budget, MAX_KEPT_NUMBERS // width) * (offset >= MANY_CALLS))
        spare = {name: self._extended(name, later, offset, rows) for name in COLUMNS}
        joined = Calls(**{n: spare[n][:offset] for n in COLUMNS}, notes=notes, tables=tables)
        joined._spare.update(spare)
        return joined

    def _extended(self, name: str, later: Sequence[Calls], count: int, rows: int) -> NDArray[Any]:
        """An array of so many `rows` or more, whose first `count` are this column of all calls."""
        own, array = getattr(self, name), self._spare.pop(name, None)
        if array is None or len(array) < count:
            array = np.empty((rows, *own.shape[1:]), own.dtype)
            array[: len(own)] = own
        added = [own[:0], *(getattr(part, name) for part in later)]
        np.concatenate(added, out=array[len(own) : count])
        return array

    def in_order(self) -> Calls:
        """Sorted as they were asked for. A later record of a call replaces the earlier one."""
        before, after = self.iteration[:-1], self.iteration[1:]
        if np.all((after > before) | ((after == before) & (self.slot[1:] > self.slot[:-1]))):
            return self
        order = np.lexsort((self.slot, self.iteration))
        is_last = (np.diff(self.iteration[order]) != 0) | (np.diff(self.slot[order]) != 0)
        return self[order[np.append(is_last, True)]]

    def note(self, row: int) -> CallNote:
        return self.notes.get(row, CallNote())

    def annotated(self, row: int, **changes: Any) -> Calls:
        return replace(self, notes={**self.notes, row: replace(self.note(row), **changes)})

    def where(self, holds: Callable[[CallNote], object]) -> Mask:
        found = np.zeros(len(self), bool)
        found[[row for row, note in self.notes.items() if holds(note)]] = True
        return found

    def every_table(self) -> Iterator[TableOutput]:
        return (table for tables in self.tables.values() for table in tables.values())

    @cached_property
    def ok(self) -> Mask:
        return np.isfinite(self.g)

    @cached_property
    def collapsed(self) -> Mask:
        return self.where(lambda note: note.collapsed)

    @cached_property
    def in_error(self) -> Mask:
        return ~self.ok & ~self.collapsed

    @cached_property
    def left_out(self) -> Mask:
        return self.where(lambda note: note.left_out)

    @cached_property
    def elsewhere(self) -> Mask:
        return self.where(lambda note: note.elsewhere)

    @cached_property
    def set_aside(self) -> Mask:
        return self.left_out | self.elsewhere

    @cached_property
    def solved(self) -> Mask:
        """The calls that a surrogate learns from."""
        return self.ok & ~self.set_aside

    @cached_property
    def paid(self) -> Mask:
        """The calls that this run made itself, and that count against its budget."""
        return (self.origin == Origin.ASKED) | (self.origin == Origin.VERIFICATION)


def _taken(by_row: Mapping[int, T], rows: Indices) -> dict[int, T]:
    """What belongs to these rows, by their places among them."""
    places = np.flatnonzero(np.isin(rows, list(by_row)))
    return {int(place): by_row[int(rows[place])] for place in places}
