"""Which cells a reference means: an address, a defined name or a part of a table."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Self

from akstudio.errors import InputError, suggestion
from akstudio.models.workbook.syntax import (
    ITEM,
    THIS_BOOK,
    TOKEN,
    Call,
    FormulaPart,
    Uncomputable,
    parsed,
)
from akstudio.models.workbook.xlsx import (
    LAST_COLUMN,
    LAST_ROW,
    Area,
    Book,
    ExcelTable,
    Position,
    column_number,
    quoted,
)
from akstudio.study.tables.grid import column_letters

_CORNER = re.compile(r"(\$?[A-Za-z]+)?(\$?[0-9]+)?")
_DEEPEST = 20  # names that stand for names


@dataclass
class References:
    """References as they are seen from one cell. What cannot be found is Uncomputable."""

    book: Book
    here: Area
    origin: Position = (1, 1)  # from which the relative addresses in hand are counted
    depth: int = 0  # of the names that have led here

    def areas(self, term: FormulaPart) -> list[Area]:
        """The areas that a plain reference stands for, one for each sheet.

        Other terms have none.
        """
        if isinstance(term, Call):
            ends = [self.areas(each[0]) if len(each) == 1 else [] for each in term.arguments]
            if term.name == ":" and all(ends):
                return [spanning(ends[0][0], ends[1][0])]
            return ends[0] if not term.name and len(ends) == 1 else []
        if term["items"]:
            return [self._part_of_table(term["table"], term["items"])]
        sheets = self._sheets(term["sheet"])
        word = term["name"] or term["address"] or ""
        if definition := self._definition(word, sheets[0]):
            return self._inner().areas(definition[0]) if len(definition) == 1 else []
        if word.casefold() in self.book.tables:
            return [self._part_of_table(word, "[]")]
        return [self._address(word, sheet) for sheet in sheets] if term["address"] else []

    def moved(self, corner: str) -> str:
        """A corner such as A$1, as it reads here.

        What leaves the sheet comes in at its other edge.
        """
        letters, digits = _CORNER.findall(corner)[0]
        if letters.isalpha():
            column = column_number(letters) + self.here.left - self.origin[1]
            letters = column_letters((column - 1) % LAST_COLUMN + 1)
        if digits.isdecimal():
            digits = str((int(digits) + self.here.top - self.origin[0] - 1) % LAST_ROW + 1)
        return letters + digits

    def _address(self, text: str, sheet: int) -> Area:
        corners = [_CORNER.findall(self.moved(c).replace("$", ""))[0] for c in text.split(":")]
        columns = [column_number(letters) for letters, _ in corners if letters]
        rows = [int(digits) for _, digits in corners if digits]
        # ironcalc would visit every cell of a whole column.
        last_row, last_column = self.book.reach
        rows, columns = rows or [1, LAST_ROW], columns or [1, LAST_COLUMN]
        bottom = max(rows) if max(rows) < LAST_ROW else max(min(rows), last_row)
        right = max(columns) if max(columns) < LAST_COLUMN else max(min(columns), last_column)
        return Area(sheet, min(rows), min(columns), min(bottom, LAST_ROW), min(right, LAST_COLUMN))

    def _area_of(self, terms: list[FormulaPart]) -> Area | None:
        areas = self.areas(terms[0]) if len(terms) == 1 else []
        return areas[0] if areas else None

    def _sheets(self, prefix: str | None) -> list[int]:
        if not prefix or prefix == THIS_BOOK:
            return [self.here.sheet]
        numbers = [self.book.sheet_number(name) for name in _unquoted(prefix).split(":")]
        if len(known := [number for number in numbers if number is not None]) < len(numbers):
            raise Uncomputable(f"refers to {prefix}, a sheet that is not there")
        return list(range(min(known), max(known) + 1))

    def _definition(self, name: str, sheet: int) -> list[FormulaPart]:
        names, key = self.book.names, name.casefold()
        found = names.get((sheet, key)) or names.get((None, key))
        return parsed(found[1]) if found else []

    def _inner(self) -> Self:
        """The view from within a name, whose relative addresses are saved as seen from A1."""
        if self.depth == _DEEPEST:
            raise Uncomputable("uses a name that refers to itself")
        return replace(self, origin=(1, 1), depth=self.depth + 1)

    def _part_of_table(self, name: str, items: str) -> Area:
        """The area of a reference such as Loads[[#This Row],[Force]]."""
        around = (each for each in self.book.tables.values() if each.area.holds(self.here))
        table = self.book.tables.get(name.casefold()) if name else next(around, None)
        if table is None:
            raise Uncomputable(f"refers to {name}{items}, a table that is not there")
        inner = items[1:-1].removeprefix("@")
        listed = [each[1:-1] for each in re.findall(ITEM, inner) if inner.lstrip()[0] == "["]
        words = [each.casefold() for each in listed or [inner] if each]
        parts = ["#this row"] if items[1] == "@" else [each for each in words if each[0] == "#"]
        headings = [re.sub(r"'(.)", r"\1", each) for each in words if each[0] != "#"]
        if not set(headings) <= set(table.columns):
            raise Uncomputable(f"refers to {name}{items}, a column that is not there")
        columns = [table.area.left + table.columns.index(each) for each in headings]
        columns = columns or [table.area.left, table.area.right]
        rows = [row for part in parts or ["#data"] for row in self._rows_of(table, part)]
        return Area(table.area.sheet, min(rows), min(columns), max(rows), max(columns))

    def _rows_of(self, table: ExcelTable, part: str) -> tuple[int, ...]:
        top, bottom = table.area.top, table.area.bottom
        return {
            "#all": (top, bottom),
            "#headers": (top,),
            "#totals": (bottom,),
            "#this row": (self.here.top,),
        }.get(part, (top + table.header_rows, bottom - table.total_rows))


def area_named(book: Book, text: str, place: str) -> Area:
    """What a study means by a defined name, or by an address such as Calc!B8."""
    sheet, _, rest = text.strip().removeprefix("=").rpartition("!")
    if sheet and book.sheet_number(sheet := _unquoted(sheet)) is None:
        known = [each.name for each in book.sheets]
        raise InputError(place, f"the workbook has no sheet '{sheet}'.{suggestion(sheet, known)}")
    scopes = [s for s in (None, *range(len(book.sheets))) if (s, rest.casefold()) in book.names]
    own = [book.sheet_number(sheet)] if sheet else [0] if None in scopes else scopes
    found = TOKEN.fullmatch(rest)
    if found and (found["table"] or rest.casefold() in book.tables):
        own = [0]
    elif found and found["address"] and not scopes:
        own = own or list(range(len(book.sheets)))
    elif not scopes:
        known = [spelt for spelt, _ in book.names.values()]
        hint = suggestion(rest, known) or " Give a defined name, or an address such as Calc!B8."
        raise InputError(place, f"the workbook has no name '{rest}'.{hint}")
    if len(own) > 1:
        choices = " or ".join(f"{quoted(book.sheets[each or 0].name)}!{rest}" for each in own[:4])
        raise InputError(place, f"'{rest}' could be on several sheets. Write {choices}.")
    seen = References(book, Area.cell(own[0] or 0, 1, 1))
    try:
        if not sheet and None in scopes:
            rest = book.names[None, rest.casefold()][1]  # and not the first sheet's own
        if len(terms := parsed(rest)) == 1 and len(areas := seen.areas(terms[0])) == 1:
            return areas[0]
    except Uncomputable as cause:
        raise InputError(place, f"'{text}' {cause}.") from None
    raise InputError(place, f"'{text}' stands for a formula, and not for a cell of the workbook.")


def as_typed(book: Book, cell: Area) -> str:
    """A calculated cell's formula as Excel shows it."""
    sheet = book.sheets[cell.sheet]
    formula = sheet.formulas[anchor := sheet.anchors[cell.corner]]
    seen = References(book, Area.cell(cell.sheet, *anchor), formula.origin)

    def moved(token: re.Match[str]) -> str:
        if not token["address"] or anchor == formula.origin:
            return token[0]
        corners = map(seen.moved, token["address"].split(":"))
        return token[0].removesuffix(token["address"]) + ":".join(corners)

    text = "=" + re.sub(r"_xl(?:fn|ws|pm)\.", "", TOKEN.sub(moved, formula.text))
    return f"{{{text}}}" if formula.array and not formula.spills else text


def spanning(one: Area, other: Area) -> Area:
    corners = *map(min, one[1:3], other[1:3]), *map(max, one[3:], other[3:])
    return Area(one.sheet, *corners)


def _unquoted(sheet: str) -> str:
    return sheet[1:-1].replace("''", "'") if sheet.startswith("'") else sheet
