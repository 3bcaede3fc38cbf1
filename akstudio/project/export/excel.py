"""A run as an Excel workbook, in which no text is ever a formula."""

import math
from collections.abc import Callable
from contextlib import suppress
from io import BytesIO
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from traceback import clear_frames
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from akstudio.errors import InputError
from akstudio.project.export.sheets import (
    CellValue,
    Rows,
    call_rows,
    heeding,
    history_rows,
    line_count,
    summary_rows,
    table_rows,
    variable_rows,
)
from akstudio.project.file.atomic import write_bytes_atomically, write_error
from akstudio.project.records.run import Run
from akstudio.project.wording import count_text

MOST_ROWS = 1_048_576
MOST_TABLE_CELLS = 1_000_000  # more would be slow to write, and to open


class _Exact(float):
    """A float that XlsxWriter writes with 17 digits, where it would give a double only 16."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


def write_workbook(run: Run, path: Path, heed_stop: Callable[[], None]) -> str:
    """Writes the run. Returns a sentence on the tables that did not fit, or nothing."""
    if len(run.calls) >= MOST_ROWS:
        cause = f"a sheet holds {MOST_ROWS:,} rows, too few for {len(run.calls):,} calls."
        raise InputError(str(path), f"{cause} Export to .csv instead.")
    listed = _calls_whose_tables_fit(run)
    left_out = _left_out_text(len(run.calls.tables) - len(listed))
    try:
        with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            packed = _packed(run, listed, left_out, scratch, heed_stop)
    except OSError as error:
        raise write_error(Path(gettempdir()), error) from error
    write_bytes_atomically(path, packed.getbuffer())
    return left_out


def _packed(
    run: Run, listed: list[int], left_out: str, scratch: str, heed_stop: Callable[[], None]
) -> BytesIO:
    """The workbook in memory, since XlsxWriter leaves its file open on a full disk."""
    packed = BytesIO()
    book = Workbook(packed, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
    try:
        _summary(book, chain(summary_rows(run), [("Left out", left_out)] if left_out else []))
        _sheet(book, "Variables", variable_rows(run))
        _sheet(book, "Calls", heeding(call_rows(run), heed_stop))
        _sheet(book, "History", history_rows(run))
        if listed:
            _sheet(book, "Tables", heeding(table_rows(run, listed), heed_stop))
        book.close()
    except FileCreateError as error:
        (cause,) = error.args
        clear_frames(cause.__traceback__)  # which hold the archive: it must close before `packed`
        raise cause from None
    finally:
        for sheet in book.worksheets():
            with suppress(OSError):
                sheet.row_data_fh.close()
    return packed


def _calls_whose_tables_fit(run: Run) -> list[int]:
    listed, cells = [], 0
    for row, tables in sorted(run.calls.tables.items()):
        cells += line_count(tables) * (len(tables) + 3)  # with the call, the row and its label
        if cells > MOST_TABLE_CELLS:
            break
        listed.append(row)
    return listed


def _left_out_text(calls: int) -> str:
    if not calls:
        return ""
    return (
        f"The workbook has no room for the tables of the last {count_text(calls, 'call')}. "
        "To write them all: akstudio export PROJECT.h5 rows.csv --tables"
    )


def _summary(book: Workbook, rows: Rows) -> None:
    sheet = book.add_worksheet("Summary")
    sheet.set_column(0, 0, 34, book.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, 90, book.add_format({"align": "left", "text_wrap": True}))
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            _write(sheet, row, column, cell)


def _sheet(book: Workbook, name: str, rows: Rows) -> None:
    sheet, heading = book.add_worksheet(name), book.add_format({"bold": True, "bottom": 1})
    sheet.freeze_panes(1, 0)
    for column, title in enumerate(map(str, next(rows))):
        sheet.set_column(
            column, column, 25 if title == "finished" else min(max(len(title) + 2, 13), 40)
        )
        _write(sheet, 0, column, title, heading)
    for row, cells in enumerate(rows, 1):
        for column, cell in enumerate(cells):
            _write(sheet, row, column, cell)


def _write(sheet: Any, row: int, column: int, cell: CellValue, look: Any = None) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, int):
        sheet.write_number(row, column, cell)
    elif isinstance(cell, float) and math.isfinite(cell):
        sheet.write_number(row, column, _Exact(cell))
    elif cell:
        # XlsxWriter takes text between <r> and </r> for its own markup, unless something follows.
        sheet.write_string(
            row, column, f"{cell} " if str(cell).endswith("</r>") else str(cell), look
        )
