"""The cells, formulas and names of an .xlsx file, as they were saved.

ironcalc's own import is not used. It loses brackets, so that -(2*A1)^2 becomes -2*A1^2, and it
cannot read a name such as σ_y, or one that stands for a formula.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, reduce
from itertools import product
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring, iterparse

from akstudio.errors import InputError
from akstudio.limits import MAX_TABLE_CELLS, MAX_UNPACKED_TABLE_BYTES
from akstudio.study.tables.grid import column_letters

ZIP, COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
LAST_ROW, LAST_COLUMN = 1_048_576, 16_384

_ADDRESS = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]+)")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*\]')  # parts of a format that scale nothing
_BUILT_IN_FORMATS = {"1": "0", "2": "0.00", "3": "0", "4": "0.00", "9": "0%", "10": "0.00%"}
_BUILT_IN_FORMATS |= dict.fromkeys(("14", "15", "16", "17"), "d/m/y")
_ROOM_TO_SPILL = 1000
_TRUE = "1", "true"


class ErrorValue(str):
    """A value such as #DIV/0!, which is no text."""


Value = float | bool | str
Position = tuple[int, int]  # a row and a column, from 1


class Area(NamedTuple):
    """A rectangle of cells, or a single one. Sheets count from 0, and rows and columns from 1."""

    sheet: int
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def cell(cls, sheet: int, row: int, column: int) -> Area:
        return cls(sheet, row, column, row, column)

    @property
    def size(self) -> int:
        return (self.bottom - self.top + 1) * (self.right - self.left + 1)

    @property
    def corner(self) -> Position:
        return self.top, self.left

    @property
    def address(self) -> str:
        """The address without its sheet, such as B2 or B2:C9."""
        first = f"{column_letters(self.left)}{self.top}"
        return first if self.size == 1 else f"{first}:{column_letters(self.right)}{self.bottom}"

    def positions(self) -> Iterator[Position]:
        return product(range(self.top, self.bottom + 1), range(self.left, self.right + 1))

    def holds(self, cell: Area) -> bool:
        is_in_rows = self.sheet == cell.sheet and self.top <= cell.top <= self.bottom
        return is_in_rows and self.left <= cell.left <= self.right


class Formula(NamedTuple):
    """A cell's formula. Cells that were filled from one share its text."""

    text: str
    origin: Position  # where that text was written
    array: Area | None = None  # the cells that an array formula fills
    spills: bool = False  # that area grows and shrinks with the result
    is_data_table: bool = False


class CellStyle(NamedTuple):
    """What a cell's format says about how to read it."""

    is_bold: bool = False
    is_percentage: bool = False
    is_date: bool = False
    decimals: int | None = None  # if they are fixed


class ExcelTable(NamedTuple):
    """A range that Excel knows as a table, whose columns a formula can name."""

    area: Area
    columns: tuple[str, ...]  # in folded case
    header_rows: int
    total_rows: int


@dataclass(eq=False)
class Worksheet:
    """One worksheet. The value of a cell with a formula is the one that was saved."""

    name: str
    is_hidden: bool
    values: dict[Position, Value] = field(default_factory=dict)
    formulas: dict[Position, Formula] = field(default_factory=dict)
    anchors: dict[Position, Position] = field(default_factory=dict)  # the formula behind a cell
    styles: dict[Position, CellStyle] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    widths: dict[int, float] = field(default_factory=dict)  # in characters; 0 if it is hidden
    merged: list[Area] = field(default_factory=list)

    @cached_property
    def extent(self) -> Position:
        """The last row and the last column that hold anything."""
        rows, columns = zip((1, 1), *self.values, *self.anchors, strict=True)
        return max(rows), max(columns)

    @cached_property
    def spilling(self) -> list[Position]:
        return [position for position, formula in self.formulas.items() if formula.spills]


@dataclass(eq=False)
class Book:
    """A workbook. Names are looked up in folded case, with their sheet or else None."""

    sheets: list[Worksheet]
    names: dict[tuple[int | None, str], tuple[str, str]]  # each as it is spelt, and its formula
    tables: dict[str, ExcelTable]
    rounds_as_shown: bool  # "Set precision as displayed"
    has_saved_values: bool = True

    @cached_property
    def reach(self) -> Position:
        """A row and a column beyond which no sheet holds anything, or is likely to spill to."""
        spare = _ROOM_TO_SPILL * any(sheet.spilling for sheet in self.sheets)
        rows, columns = zip(*(sheet.extent for sheet in self.sheets), strict=True)
        return max(rows) + spare, max(columns) + spare

    def sheet_number(self, name: str) -> int | None:
        folded = [sheet.name.casefold() for sheet in self.sheets]
        return folded.index(name.casefold()) if name.casefold() in folded else None

    def reference(self, area: Area) -> str:
        """The area's address with its sheet, such as Calc!B8 or 'Load cases'!B2:B9."""
        name = self.sheets[area.sheet].name
        is_plain = re.fullmatch(r"[^\W\d]\w*", name)
        return f"{name if is_plain else quoted(name)}!{area.address}"

    def value(self, cell: Area) -> Value | None:
        return self.sheets[cell.sheet].values.get(cell.corner)

    def is_calculated(self, cell: Area) -> bool:
        return cell.corner in self.sheets[cell.sheet].anchors


def quoted(sheet: str) -> str:
    return "'" + sheet.replace("'", "''") + "'"


@lru_cache(LAST_COLUMN)
def column_number(letters: str) -> int:
    """1 for A, and 27 for AA."""
    return reduce(lambda number, c: 26 * number + ord(c) - ord("A") + 1, letters.upper(), 0)


@lru_cache(2)
def read_book(data: bytes, place: str) -> Book:
    """The workbook in these bytes, or an InputError. Nobody may change what it returns."""
    if data.startswith(COMPOUND_FILE):
        cause = "is an .xls workbook, or has a password. Save it as .xlsx, without one."
        raise InputError(place, cause)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            refuse_unreadable(archive, place)
            return _read(archive, place)
    except (zipfile.BadZipFile, zlib.error, ParseError, LookupError, ValueError, RuntimeError):
        cause = "is damaged, or is no Excel workbook. Open it, and save it as .xlsx."
        raise InputError(place, cause) from None


def refuse_unreadable(archive: zipfile.ZipFile, place: str) -> None:
    """An archive may be far larger than it seems, or hold another kind of workbook."""
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_TABLE_BYTES:
        limit = f"{MAX_UNPACKED_TABLE_BYTES / 1e6:g} MB"
        raise InputError(place, f"unpacks to more than the limit of {limit}.")
    if any(name.lower().endswith(("workbook.bin", "content.xml")) for name in archive.namelist()):
        raise InputError(place, "is an .xlsb or .ods workbook. Save it as .xlsx.")


def _read(archive: zipfile.ZipFile, place: str) -> Book:
    [main] = links_of(archive, "", "officeDocument").values()
    root, parts = fromstring(archive.read(main)), links_of(archive, main, "worksheet")
    strings = [
        _text_of(entry)
        for part in links_of(archive, main, "sharedStrings").values()
        for entry in fromstring(archive.read(part)).iterfind("{*}si")
    ]
    styles = [*styles_of(archive, main)]
    settings = next((each.attrib for each in root.iterfind("{*}calcPr")), {})
    book = Book([], {}, {}, settings.get("fullPrecision", "1") not in _TRUE)
    for number, entry in enumerate(root.iterfind("{*}sheets/{*}sheet")):
        link = next((value for key, value in entry.items() if key.endswith("}id")), "")
        is_hidden = entry.get("state", "visible") != "visible" or link not in parts  # a chart
        book.sheets.append(sheet := Worksheet(entry.attrib["name"], is_hidden))
        if link in parts:
            _read_cells(archive.read(parts[link]), sheet, number, strings, styles, place)
            for part in links_of(archive, parts[link], "table").values():
                book.tables.update([_table(fromstring(archive.read(part)), number)])
    for entry in root.iterfind("{*}definedNames/{*}definedName"):
        name, scope = entry.attrib["name"], entry.get("localSheetId")
        book.names[int(scope) if scope else None, name.casefold()] = name, entry.text or ""
    if not book.sheets:
        raise InputError(place, "has no sheets.")
    _forget_stand_ins(book, settings.get("fullCalcOnLoad") in _TRUE)
    return book


def links_of(archive: zipfile.ZipFile, part: str, kind: str) -> dict[str, str]:
    """The paths of the parts of this kind that a part refers to, by their ids."""
    folder, name = posixpath.split(part)
    if (path := posixpath.join(folder, "_rels", f"{name}.rels")) not in archive.namelist():
        return {}
    return {
        link.attrib["Id"]: posixpath.normpath(posixpath.join(folder, target)).lstrip("/")
        for link in fromstring(archive.read(path))
        if link.attrib["Type"].endswith(f"/{kind}") and (target := link.attrib["Target"])
    }


def _read_cells(
    xml: bytes,
    sheet: Worksheet,
    number: int,
    strings: list[str],
    styles: list[CellStyle],
    place: str,
) -> None:
    row, shared = 0, dict[str, Formula]()
    for _, element in iterparse(io.BytesIO(xml)):
        match element.tag.rpartition("}")[2]:
            case "row":
                # An address may be left out where it follows the one before.
                row, column = int(element.get("r", row + 1)), 0
                if element.get("hidden") in _TRUE:
                    sheet.hidden_rows.add(row)
                for cell in element:
                    column = _area(number, cell.attrib["r"]).left if cell.get("r") else column + 1
                    if (value := _value(cell, strings)) is not None:
                        sheet.values[row, column] = value
                    if len(cell) and (style := int(cell.get("s", 0))) < len(styles):
                        sheet.styles[row, column] = styles[style]
                    if formula := _formula(cell, Area.cell(number, row, column), shared):
                        _add_formula(sheet, (row, column), formula, place)
                element.clear()
            case "col" if "min" in element.attrib:
                width = 0.0 if element.get("hidden") in _TRUE else float(element.get("width", 9))
                last = min(int(element.attrib["max"]), LAST_COLUMN)
                sheet.widths |= dict.fromkeys(range(int(element.attrib["min"]), last + 1), width)
            case "mergeCell":
                sheet.merged.append(_area(number, element.attrib["ref"]))


def _value(cell: Element, strings: list[str]) -> Value | None:
    kind, text = cell.get("t", "n"), cell.findtext("{*}v")
    if kind == "inlineStr":
        return "".join(map(_text_of, cell.iterfind("{*}is")))
    if not text:
        return text if kind == "str" else None
    match kind:
        case "n":
            return float(text)
        case "s":
            return strings[int(text)]
        case "b":
            return text in _TRUE
    return ErrorValue(text) if kind == "e" else text


def _text_of(entry: Element) -> str:
    runs = *entry.iterfind("{*}t"), *entry.iterfind("{*}r/{*}t")
    return "".join(run.text or "" for run in runs).replace("_x000D_", "")


def _formula(cell: Element, here: Area, shared: dict[str, Formula]) -> Formula | None:
    if (entry := cell.find("{*}f")) is None:
        return None
    kind, formula = entry.get("t"), Formula(entry.text or "", here.corner)
    if kind == "shared":
        if formula.text:
            shared[entry.attrib["si"]] = formula
        return shared[entry.attrib["si"]]
    if kind in ("array", "dataTable"):
        area = _area(here.sheet, entry.get("ref", here.address))
        return Formula(formula.text, here.corner, area, "cm" in cell.attrib, kind == "dataTable")
    return formula if formula.text else None


def _add_formula(sheet: Worksheet, position: Position, formula: Formula, place: str) -> None:
    if formula.array and len(sheet.anchors) + formula.array.size > MAX_TABLE_CELLS:
        raise InputError(place, f"has formulas in more than {MAX_TABLE_CELLS:,} cells of a sheet.")
    if position not in sheet.anchors:
        sheet.formulas[position] = formula
        filled = formula.array.positions() if formula.array else [position]
        sheet.anchors |= dict.fromkeys(filled, position)


def _area(sheet: int, address: str) -> Area:
    corners = [(int(row), column_number(letters)) for letters, row in _ADDRESS.findall(address)]
    return Area(sheet, *corners[0], *corners[-1])


def _table(root: Element, sheet: int) -> tuple[str, ExcelTable]:
    columns = (each.attrib["name"] for each in root.iterfind("{*}tableColumns/{*}tableColumn"))
    names = tuple(name.replace("_x000a_", "\n").casefold() for name in columns)
    rows = int(root.get("headerRowCount", 1)), int(root.get("totalsRowCount", 0))
    table = ExcelTable(_area(sheet, root.attrib["ref"]), names, *rows)
    return root.attrib["displayName"].casefold(), table


def styles_of(archive: zipfile.ZipFile, main: str) -> Iterator[CellStyle]:
    """The styles of the workbook whose main part this is, in the order by which cells name them."""
    parts = [*links_of(archive, main, "styles").values()]
    root = fromstring(archive.read(parts[0])) if parts else Element("styleSheet")
    formats = _BUILT_IN_FORMATS | {
        each.attrib["numFmtId"]: _LITERAL.sub("", each.get("formatCode", "")).lower()
        for each in root.iterfind("{*}numFmts/{*}numFmt")
    }
    bold = {
        str(number)
        for number, font in enumerate(root.iterfind("{*}fonts/{*}font"))
        if any(mark.get("val", "1") in _TRUE for mark in font.iterfind("{*}b"))
    }
    for style in root.iterfind("{*}cellXfs/{*}xf"):
        code = formats.get(style.get("numFmtId", ""), "")
        fixed = re.match(r"[#,]*0(?:\.(0*))?(?![.0#e])", code)
        decimals = len(fixed[1] or "") if fixed else None
        yield CellStyle(style.get("fontId") in bold, "%" in code, "y" in code, decimals)


def _forget_stand_ins(book: Book, asks_for_calculation: bool) -> None:
    """A program that cannot calculate, such as XlsxWriter, saves 0 as each formula's value."""
    calculated = [(sheet.values, position) for sheet in book.sheets for position in sheet.anchors]
    book.has_saved_values = any(values.get(position) for values, position in calculated)
    if asks_for_calculation or not book.has_saved_values:
        for values, position in calculated:
            if not values.get(position):
                values.pop(position, None)
