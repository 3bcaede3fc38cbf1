"""The rows of a table, grouped under the headings that apply to them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from akstudio.errors import InputError
from akstudio.project.tables.units import split_quantity
from akstudio.project.tables.variables.headings import (
    NUMERIC,
    ColumnMeaning,
    fractile_of,
    is_remark,
    meaning_of,
)
from akstudio.study.distributions.families import family_named
from akstudio.study.tables.grid import InputTable, Row
from akstudio.study.tables.numbers import is_number

HeadingChoices = Mapping[tuple[int, int], str]
"""Headings that the user has put in place of the table's own, by row and column."""

NOTHING = ("", "-", "--", "–", "—", "/", "n/a", "na", "#n/a", "none", "null", "nan")
CONSTANT = ("constant", "const", "deterministic", "det", "fixed")

_FIGURE = re.compile(r"\W*\d")
_TOP = 200  # rows in which to look for the first headings

_meaning_of = lru_cache(maxsize=1024)(meaning_of)


@dataclass(eq=False)
class HeadedRows:
    """The `rows` of variables and constants that stand under the headings in row `header`."""

    header: int
    headings: Row
    widest_header: int = 0  # `header`, or the row above whose headings it only amends
    rows: list[int] = field(default_factory=list)

    @cached_property
    def meanings(self) -> tuple[ColumnMeaning | None, ...]:
        return tuple(map(_meaning_of, self.headings))

    @cached_property
    def columns(self) -> dict[str, int]:
        meant = sorted((m.key, m.rank, i) for i, m in enumerate(self.meanings) if m)
        columns: dict[str, int] = {}
        for key, _, column in meant:
            columns.setdefault(key, column)
        # Beside a column of symbols, the one headed "Variable" says what each stands for.
        spare = [column for key, _, column in meant if key == "name"][1:]
        return {"description": spare[0]} | columns if spare else columns

    @cached_property
    def numeric(self) -> list[int]:
        return [column for key, column in self.columns.items() if key in NUMERIC]

    @cached_property
    def fractiles(self) -> dict[int, float]:
        """The probability of each column that is headed as P10 is, if there are several."""
        unread = (i for i, meaning in enumerate(self.meanings) if meaning is None)
        found = {i: share for i in unread if (share := fractile_of(self.headings[i]))}
        return found if len(found) > 1 else {}

    def cell(self, cells: Row, key: str) -> str:
        return cells[self.columns[key]] if key in self.columns else ""


def holds_figure(cell: str) -> bool:
    """A number, or text that begins with one."""
    return bool(_FIGURE.match(cell))


def blocks_of(table: InputTable, choices: HeadingChoices | None = None) -> list[HeadedRows]:
    """The table's rows by their headings. It never fails, so the user can name unknown columns."""

    def begun(header: int, headings: Row, widest: int) -> HeadedRows:
        chosen = ((choices or {}).get((header, i), text) for i, text in enumerate(headings))
        return HeadedRows(header, tuple(chosen), widest)

    first = _first_header(table)
    blocks = [begun(first, _with_remarks_above(table, first), first)]
    for row, cells in enumerate(table.rows[first + 1 :], first + 1):
        block = blocks[-1]
        if headings := _new_headings(block, cells):
            last = max(column for column, heading in enumerate(headings) if heading)
            blocks.append(begun(row, headings, row if cells[last] else block.widest_header))
        elif _is_entry(block, cells):
            block.rows.append(row)
    return [block for block in blocks if block.rows] or blocks[:1]


def _first_header(table: InputTable) -> int:
    """The first row that heads names and numbers; or else the likeliest row of words."""

    def merit(row: int) -> tuple[bool, bool, int, int]:
        cells = table.rows[row]
        block = HeadedRows(row, cells)
        is_named = "name" in block.columns
        if any(
            is_number(c) and not (is_named and i in block.fractiles) for i, c in enumerate(cells)
        ):
            return False, False, 0, 0
        if is_named and (block.numeric or block.fractiles):
            return True, True, 0, 0
        return False, True, len(block.columns), sum(map(bool, cells))

    return max(range(min(len(table.rows), _TOP)), key=merit)


def _with_remarks_above(table: InputTable, header: int) -> Row:
    """A unit or `ln X` may stand over a heading, as well as under it."""
    above = table.rows[header - 1] if header else ()
    headings = list(table.rows[header])
    for column in HeadedRows(header, table.rows[header]).numeric if any(above[1:]) else ():
        if above[column] and _meaning_of(whole := _remarked(headings[column], above[column])):
            headings[column] = whole
    return tuple(headings)


def _remarked(heading: str, remark: str) -> str:
    return f"{heading} {remark}" if remark[0] in "[(" else f"{heading} [{remark}]"


def _new_headings(block: HeadedRows, cells: Row) -> Row | None:
    """The headings from this row on, if it changes or repeats them."""
    is_numbered = is_number(cells[0]) and 0 not in block.numeric  # as a section may be
    if any(map(is_number, cells[is_numbered:])) or is_family(block.cell(cells, "distribution")):
        return None
    own = HeadedRows(0, cells)
    if "name" in own.columns and len(own.columns) > 1:
        return cells
    words = {i: cells[i] for i in block.numeric if cells[i].casefold() not in NOTHING}
    if not words:
        return None
    headings = list(block.headings)
    if all(map(is_remark, words.values())) and not any(map(_meaning_of, words.values())):
        for column, remark in words.items():
            # Units that head a later part of the table take the place of those before.
            meaning = block.meanings[column]
            stem = ColumnMeaning(meaning.key).title if meaning and block.rows else headings[column]
            headings[column] = _remarked(stem, remark)
        return tuple(headings)
    is_labelled = block.cell(cells, "name") and not own.numeric
    if any(map(holds_figure, words.values())) or (is_labelled and len(words) < 2):
        return None
    kept = set(block.columns.values()) - set(block.numeric)
    return tuple(headings[i] if i in kept else cells[i] or headings[i] for i in range(len(cells)))


def _is_entry(block: HeadedRows, cells: Row) -> bool:
    """Whether a row gives a quantity, and is no blank, subheading, footnote or total."""
    name, family = block.cell(cells, "name"), block.cell(cells, "distribution")
    if any(is_number(split_quantity(cells[column])[0]) for column in block.numeric):
        return bool(family) or name.casefold() not in ("total", "sum")
    return is_family(family) or (name.isidentifier() and bool(re.search(r"\w", family)))


@lru_cache(maxsize=256)
def is_family(text: str) -> bool:
    with suppress(InputError):
        return text.casefold().rstrip(".") in CONSTANT or bool(text and family_named(text))
    return False
