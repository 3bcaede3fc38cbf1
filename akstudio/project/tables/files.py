"""The tables in a file: a text, or the sheets of a workbook, whose formulas give saved values."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from akstudio.errors import InputError, suggestion
from akstudio.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS
from akstudio.models.workbook.xlsx import (
    COMPOUND_FILE,
    ZIP,
    column_number,
    links_of,
    refuse_unreadable,
    styles_of,
)
from akstudio.study.tables.grid import InputTable, rectangular, table_from_text
from akstudio.study.tables.numbers import StoredNumber, StoredPercentage
from akstudio.text import decode_text, encoding_of, read_limited

_FILLED_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,7})([0-9]{1,10})["'][^<>]*+(?<!/)>""")
_PERCENTAGE = "%"
_MAIN = "xl/workbook.xml"
_UNSAVED = "formula with no saved value"

_MAY_LACK_A_VALUE = re.compile(rb"""t=["']e["']|</(?:\w+:)?f>(?!<(?:\w+:)?v>[^<])""")
_ADDRESS = re.compile(r"([A-Za-z]+)([0-9]+)")


def read_table(path: Path, sheet: str | None = None) -> InputTable:
    """The table in a file, whatever its suffix. By default `sheet` is the first that is filled."""
    data = read_limited(path, MAX_TABLE_BYTES)
    if data.startswith((ZIP, COMPOUND_FILE)):
        rows, sheet, sheets = _cells_of(data, sheet, str(path))
        return InputTable(
            rectangular(rows), "", sheet, sheets, hides_percentages=data.startswith(COMPOUND_FILE)
        )
    guess = "" if (encoding := encoding_of(data)).startswith("utf") else encoding
    return replace(table_from_text(decode_text(data)), guessed_encoding=guess)


def read_sheets(path: Path) -> list[InputTable]:
    """Each sheet of a workbook that holds anything, or the one table of a text file."""
    tables = [read_table(path)]
    for sheet in tables[0].sheets:
        if sheet != tables[0].sheet:
            with suppress(InputError):
                tables.append(read_table(path, sheet))
    return tables


def read_sheet_that(fits: Callable[[InputTable], bool], path: Path) -> tuple[InputTable, list[str]]:
    """A workbook's first sheet that fits, or else its first; and the names of others that fit."""
    tables = read_sheets(path)
    first, *others = list(filter(fits, tables)) or tables[:1]
    return first, [table.sheet for table in others]


def _cells_of(
    data: bytes, sheet: str | None, place: str
) -> tuple[list[list[str]], str, tuple[str, ...]]:
    """The rows of one sheet, its name, and the names of all visible sheets."""
    try:
        if data.startswith(ZIP):
            _check_size(data, place)
        return _read_sheet(data, sheet, place)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # a panic in the Rust reader is no Exception
        cause = "cannot be read as a workbook: it is damaged, has a password, or is something else."
        raise InputError(place, cause) from None


def _read_sheet(
    data: bytes, wanted: str | None, place: str
) -> tuple[list[list[str]], str, tuple[str, ...]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = tuple(
        each.name
        for each in workbook.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet and each.visible == SheetVisibleEnum.Visible
    )
    if wanted is not None and wanted not in names:
        raise InputError(place, f"has no sheet '{wanted}'.{suggestion(wanted, names)}")
    for name in names if wanted is None else [wanted]:
        sheet = workbook.get_sheet_by_name(name)
        if sheet.end is not None:
            _check_extent(sheet.end[0] + 1, sheet.end[1] + 1, place)
            rows = [list(map(_as_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            for row, column, shown in _shown_cells(data, name) if data.startswith(ZIP) else ():
                _check_extent(row + 1, column + 1, place)
                _put_shown(rows, row, column, shown)
            return rows, name, names
    raise InputError(place, "is empty." if wanted is None else f"sheet '{wanted}' is empty.")


def _put_shown(rows: list[list[str]], row: int, column: int, shown: str) -> None:
    if shown != _PERCENTAGE:  # it may lie beyond the last cell that has a value
        rows += ([] for _ in range(row + 1 - len(rows)))
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = shown
    elif isinstance(rows[row][column], StoredNumber):
        rows[row][column] = StoredPercentage(rows[row][column])


def _as_text(cell: object) -> str:
    if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
        return StoredNumber(repr(cell).removesuffix(".0"))
    return str(cell)


def _check_size(data: bytes, place: str) -> None:
    """The reader allocates a sheet's whole rectangle, so one far cell could exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        refuse_unreadable(archive, place)
        for entry in archive.infolist():
            rows, columns = 0, set()
            for cell in _FILLED_CELL.finditer(archive.read(entry)):
                rows = max(rows, int(cell[2]))
                columns.add(cell[1].decode())
            _check_extent(rows, max(map(column_number, columns), default=0), place)


def _check_extent(rows: int, columns: int, place: str) -> None:
    if rows * columns > MAX_TABLE_CELLS:
        cause = f"has a sheet of {rows:,} × {columns:,} cells; the limit is {MAX_TABLE_CELLS:,}."
        raise InputError(place, cause)


def _shown_cells(data: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """A row and a column, counted from 0, with PERCENTAGE or the text of an error.

    Left empty, a bound or a shift whose formula gives #REF! would vanish.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        styles, xml = _percent_styles(archive), archive.read(_part_of(archive, sheet))
    if styles or _MAY_LACK_A_VALUE.search(xml):
        for row, column, cell in _cells(xml):
            if shown := _shown(cell, styles):
                yield row - 1, column - 1, shown


def _cells(xml: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    row = column = 0
    for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
        match event, element.tag.rpartition("}")[2]:
            case "start", "row":
                row, column = int(element.get("r", row + 1)), 0
            case "end", "row":
                element.clear()
            case "end", "c":
                # An address may be left out where the cell follows the one before.
                address = _ADDRESS.fullmatch(element.get("r", ""))
                column = column_number(address[1]) if address else column + 1
                yield row, column, element


def _shown(cell: ElementTree.Element, percent_styles: set[int]) -> str:
    kind, value = cell.get("t", "n"), cell.findtext("{*}v") or ""
    if kind == "e":
        return value
    if not value:
        return _UNSAVED if kind == "n" and cell.find("{*}f") is not None else ""
    return _PERCENTAGE if int(cell.get("s", 0)) in percent_styles else ""


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    return {n for n, style in enumerate(styles_of(archive, _MAIN)) if style.is_percentage}


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read(_MAIN)).iterfind(".//{*}sheet")
    entry = next(each for each in sheets if each.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    return links_of(archive, _MAIN, "worksheet")[link]
