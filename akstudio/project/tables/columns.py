"""Columns of numbers out of a table: measurements, or the results of solver calls."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from akstudio.arrays import Array
from akstudio.errors import InputError, suggestion
from akstudio.study.language.names import spelling
from akstudio.study.tables.grid import InputTable, Row, split_unit
from akstudio.study.tables.numbers import is_number

_NO_VALUE = re.compile(
    r"|[-–—?]+|\*+|n/?a|n\.a\.|nan|[-+]?inf(inity)?|none|null|fail(ed)?|error|#[a-z/0]+[!?]?", re.I
)
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|count|mean|average|median|min|max|sd|std\.? ?(dev\.?)?|cov):?", re.I
)
# Text such as 35O, (12.5) or "about 1.5" was meant as a number, and must not pass for a note.
_SLIP = re.compile(r"\W*\d|\w+ \W?\d+[.,]\d+$")
_TOP = 200  # rows in which to look for the headings


def numeric_columns(table: InputTable) -> tuple[str, ...]:
    """The headings of the columns that hold numbers."""
    return tuple(_Layout(table).numeric())


def measurements(table: InputTable, heading: str | None = None) -> Array:
    """The numbers in one column, without its gaps. A table's only numeric column needs no name."""
    layout = _Layout(table)
    columns = layout.numeric()
    if heading is not None and heading not in columns:
        (values,) = named_columns(table, [heading]).values.values()
    elif not columns:
        raise InputError("table", "has no column of numbers.")
    elif heading is None and len(columns) > 1:
        raise InputError("table", f"has several columns. Choose one of {', '.join(columns)}.")
    else:
        (values,) = layout.read([columns[heading or next(iter(columns))]])
    return values[~np.isnan(values)]


class NamedColumns(NamedTuple):
    """Columns of numbers by their names, with where they stand in their table."""

    values: dict[str, Array]
    places: dict[str, int]  # among the table's columns
    header: int  # among its rows, like those below
    rows: list[int]
    summaries: list[int]  # those of `rows` that start with a word such as mean or total


def named_columns(
    table: InputTable,
    required: Sequence[str],
    optional: Sequence[str] = (),
    with_summaries: bool = False,
) -> NamedColumns:
    """Equally long columns by name, with NaN where a cell is empty or says that a call failed.

    A heading may carry a unit, as in `F [N]`, and may differ in case where that leaves no doubt.
    A summary is read only if each of its cells can be.
    """
    names = [*required, *optional]
    header = _row_naming(table, names)
    headings = table.rows[header]
    found = {name: _find(name, headings, names) for name in names}
    for name in required:
        if found[name] is None:
            hint = suggestion(name, set(headings) - set(names))
            raise InputError(f"row {header + 1}", f"has no column headed '{name}'.{hint}")
    columns = {name: column for name, column in found.items() if column is not None}
    layout, places = _Layout(table, header), list(columns.values())
    summaries = layout.summaries(places) if with_summaries else []
    layout.rows = sorted([*layout.rows, *summaries])
    values = dict(zip(columns, layout.read(places), strict=True))
    return NamedColumns(values, columns, header, layout.rows, summaries)


def has_columns(names: Sequence[str], table: InputTable) -> bool:
    return max(_headings_found(table, names)) == len({spelling(name).casefold() for name in names})


def _row_naming(table: InputTable, names: Sequence[str]) -> int:
    counts = _headings_found(table, names)
    return counts.index(max(counts))


def _headings_found(table: InputTable, names: Sequence[str]) -> list[int]:
    """How many of the names stand in each of the top rows."""
    wanted = {spelling(name).casefold() for name in names}
    return [
        len(wanted & {spelling(split_unit(cell)[0]).casefold() for cell in row})
        for row in table.rows[:_TOP]
    ]


def _find(name: str, headings: Row, rivals: Sequence[str]) -> int | None:
    bare = [spelling(split_unit(heading)[0]) for heading in headings]
    wanted = spelling(name)
    matches = [i for i, text in enumerate(bare) if text == wanted]
    if not matches and sum(spelling(r).casefold() == wanted.casefold() for r in rivals) <= 1:
        matches = [i for i, text in enumerate(bare) if text.casefold() == wanted.casefold()]
    if len(matches) > 1:
        raise InputError("table", f"has {len(matches)} columns headed '{name}'.")
    return matches[0] if matches else None


class _Layout:
    """Which row holds the headings (−1 if none does), and which rows hold data."""

    def __init__(self, table: InputTable, header: int | None = None) -> None:
        self._table = table
        self._header = _header_above_numbers(table) if header is None else header
        self.headings = table.rows[self._header] if self._header >= 0 else ()
        below = range(self._header + 1, len(table.rows))
        self.rows = [row for row in below if self._is_data(table.rows[row])]

    def _is_data(self, cells: Row) -> bool:
        """Whether a row is no blank, note, row of units, repeat of the headings, or total."""
        if any(map(is_number, cells)):
            return not _SUMMARY.fullmatch(next(filter(None, cells)))
        return any(map(_SLIP.match, cells)) and cells != self.headings

    def summaries(self, columns: Sequence[int]) -> list[int]:
        def is_readable(cells: Row) -> bool:
            readable = (is_number(cells[c]) or _NO_VALUE.fullmatch(cells[c]) for c in columns)
            return is_number(cells[columns[0]]) and all(readable)

        below = enumerate(self._table.rows[self._header + 1 :], self._header + 1)
        return [row for row, cells in below if not self._is_data(cells) and is_readable(cells)]

    def numeric(self) -> dict[str, int]:
        columns: dict[str, int] = {}
        for column in range(len(self._table.rows[0])):
            cells = [self._table.rows[row][column] for row in self.rows[:_TOP]]
            numbers = sum(map(is_number, cells))
            if numbers > sum(not _NO_VALUE.fullmatch(cell) for cell in cells) / 2:
                heading = str(self.headings[column]) if self.headings else ""
                fresh = heading and heading not in columns
                columns[heading if fresh else f"{heading} column {column + 1}".strip()] = column
        return columns

    def read(self, columns: Sequence[int]) -> list[Array]:
        table = self._table
        if any(self.headings):
            table.check_aligned(self._header, self.rows)
        mark = table.decimal_mark(self.rows, columns)
        if not mark:
            mark = table.decimal_mark(self.rows, list(self.numeric().values()))

        def value(row: int, column: int) -> float:
            empty = _NO_VALUE.fullmatch(table.rows[row][column])
            return np.nan if empty else table.number(row, column, mark)

        return [np.array([value(row, column) for row in self.rows], float) for column in columns]


def _header_above_numbers(table: InputTable) -> int:
    """The fullest row of text above the first row that is about as full as the data are."""
    filled = [sum(map(bool, row)) for row in table.rows[:_TOP]]
    numeric = [i for i, row in enumerate(table.rows[:_TOP]) if any(map(is_number, row))]
    if not numeric:
        return -1
    usual = Counter(filled[i] for i in numeric).most_common(1)[0][0]
    first = next(i for i in numeric if filled[i] >= usual)
    above = [i for i in range(first) if i not in numeric and any(map(_is_word, table.rows[i]))]
    if not above:
        return -1
    named = [i for i in above if any(split_unit(cell)[0] for cell in table.rows[i])] or above
    fullest = max(filled[i] for i in named)
    candidates = [i for i in named if filled[i] == fullest]
    # A title is one cell too, and stands above a lone heading; units stand below the headings.
    return candidates[-1] if fullest == 1 else candidates[0]


def _is_word(cell: str) -> bool:
    return not (_NO_VALUE.fullmatch(cell) or _SLIP.match(cell))
