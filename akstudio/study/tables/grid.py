"""A grid of cells, and how the text of a CSV file or the clipboard is cut into one."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from akstudio.doubts import Ambiguity, Choice, Doubt
from akstudio.errors import InputError
from akstudio.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS, MAX_TABLE_COLUMNS
from akstudio.study.tables.numbers import StoredNumber, decimal_marks, is_number, parse_number
from akstudio.text import with_plain_line_ends

Row = tuple[str, ...]

_SAMPLE_ROWS = 200
_ONE_COLUMN = "\x1f"
_BLANKS = " "
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")  # but not an error such as #N/A
_INVISIBLE = str.maketrans("\u00a0", " ", "\ufeff\u200b\u200e\u200f\x1a")


@dataclass(frozen=True)
class InputTable:
    """A user's table, as rows of equal length. Empty rows stay, so that cells keep addresses."""

    rows: tuple[Row, ...]
    delimiter: str = ""  # empty for a workbook
    sheet: str = ""
    sheets: tuple[str, ...] = ()  # all that the workbook shows
    guessed_encoding: str = ""  # of a text file that does not say which it has
    hides_percentages: bool = False  # an old workbook, in which 10% and 0.1 look alike

    def place(self, row: int, column: int) -> str:
        """The cell as a spreadsheet names it."""
        sheet = f"sheet '{self.sheet}', " if len(self.sheets) > 1 else ""
        return f"{sheet}row {row + 1}, cell {column_letters(column + 1)}{row + 1}"

    def settled(self, choice: Choice) -> "InputTable":
        """The table, with one cell as the user has said that it is meant."""
        row, column = choice.cell or (0, 0)
        cells = (*self.rows[row][:column], choice.new, *self.rows[row][column + 1 :])
        rows = (*self.rows[:row], cells, *self.rows[row + 1 :])
        return replace(self, rows=rows, hides_percentages=False)

    def ambiguity(
        self, doubt: Doubt, row: int, column: int, cause: str, readings: Mapping[str, str]
    ) -> Ambiguity:
        """The error for an unclear cell. `readings` gives, by label, each text that settles it."""
        old = self.rows[row][column]
        choices = (Choice(label, old, new, (row, column)) for label, new in readings.items())
        return Ambiguity(doubt, self.place(row, column), cause, *choices)

    def decimal_mark(self, rows: Iterable[int], columns: Sequence[int]) -> str | None:
        """The mark for `parse_number`, as far as these cells show it."""
        marks = decimal_marks(self.rows[row][column] for row in rows for column in columns)
        if len(marks) == 1:
            return marks.pop()
        # Semicolons come from the countries in which 1.200 is twelve hundred.
        return "" if marks or self.delimiter == ";" else None

    def number(self, row: int, column: int, mark: str | None) -> float:
        try:
            return parse_number(self.rows[row][column], mark)
        except InputError as error:
            raise InputError(self.place(row, column), error.cause) from None

    def check_aligned(self, header: int, rows: Iterable[int]) -> None:
        """An unquoted decimal comma splits a cell in two, and shifts the rest of its row."""
        if self.delimiter not in (",", _BLANKS):
            return
        width = max(column for column, cell in enumerate(self.rows[header]) if cell) + 1
        for row in rows:
            if any(self.rows[row][width:]):
                cause = "this row has more cells than there are headings. Put a cell that holds "
                kind = "a comma" if self.delimiter == "," else "a space"
                raise InputError(self.place(row, width), f"{cause}{kind} in quotes.")


def table_from_text(text: str, has_columns: bool = False) -> InputTable:
    """The table in a text. If it surely `has_columns`, 1,5 is two cells even without headings."""
    if len(text) > MAX_TABLE_BYTES:
        raise InputError("table", f"is larger than the limit of {MAX_TABLE_BYTES / 1e6:g} MB.")
    text = with_plain_line_ends(text).translate(_INVISIBLE).rstrip("\0")
    if "\0" in text:
        raise InputError("table", "is neither text nor a workbook. Save it as CSV or .xlsx.")
    if declared := re.match(r'"?sep=([,;|\t])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter_of(text, has_columns)
    return InputTable(rectangular(_split(text, delimiter)), delimiter)


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    if text.count("\n") + text.count(delimiter) > MAX_TABLE_CELLS:
        raise _too_many_cells()
    # A quote that is never closed swallows this last line too, and so gives itself away.
    lines = io.StringIO(f"{text}\n\0")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    with suppress(csv.Error):
        for row in reader:
            if row == ["\0"]:
                return
            if row and row[-1].endswith("\0"):
                break
            yield [] if row and _COMMENT.match(row[0]) and not any(row[1:]) else row
            line = reader.line_num + 1
    raise InputError(f"row {line}", "has a quote that is never closed, or an enormous cell.")


def _delimiter_of(text: str, has_columns: bool) -> str:
    """The one that sets the most numbers apart, and then the most cells."""
    lines = list(islice(filter(str.strip, io.StringIO(text[:1_000_000])), _SAMPLE_ROWS))

    def score(delimiter: str) -> tuple[int, int]:
        rows = [row for row in _sample(lines, delimiter) if len(row) > 1]
        return sum(is_number(cell) for row in rows for cell in row), len(rows)

    best = max("\t;|,", key=score)
    whole = [i for i, row in enumerate(_sample(lines, _ONE_COLUMN)) if row and is_number(row[0])]
    numbers, split_rows = score(best)
    if has_columns:
        return best if numbers else _BLANKS
    if best == "," and whole and len(whole) >= split_rows - whole[0]:
        # Lines such as 1,5 are two columns only under two headings.
        heading = lines[whole[0] - 1] if whole[0] else ""
        return "," if re.search(r",(?! )", heading) else _ONE_COLUMN
    if not numbers and score(_BLANKS)[0] > 2 * len(whole) + 1 and len(whole) < len(lines) / 2:
        return _BLANKS
    return best if numbers or not whole else _ONE_COLUMN


def _sample(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """The cells of each line, split alone so that a stray quote spoils only its own."""
    cut = (line[: csv.field_size_limit()].rstrip("\n") for line in lines)
    return [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in cut]


def rectangular(rows: Iterable[Sequence[str]]) -> tuple[Row, ...]:
    """The rows with trimmed cells, all as long as the longest."""
    kept: list[list[str]] = []
    width = 0
    for row in rows:
        if len(row) > MAX_TABLE_COLUMNS:
            raise InputError("table", f"has more than the limit of {MAX_TABLE_COLUMNS:,} columns.")
        cells = [cell if isinstance(cell, StoredNumber) else _trimmed(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        kept.append(cells)
        width = max(width, len(cells))
        if cells and width * len(kept) > MAX_TABLE_CELLS:
            raise _too_many_cells()
    while kept and not kept[-1]:
        kept.pop()
    if not kept:
        raise InputError("table", "is empty.")
    return tuple((*cells, *[""] * (width - len(cells))) for cells in kept)


def _trimmed(cell: str) -> str:
    """The cell without blanks around it, or the ="…" that keeps Excel from converting it."""
    cell = cell.translate(_INVISIBLE).strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _too_many_cells() -> InputError:
    return InputError("table", f"has more than the limit of {MAX_TABLE_CELLS:,} cells.")


def column_letters(number: int) -> str:
    higher, last = divmod(number - 1, 26)
    return (column_letters(higher) if higher else "") + chr(ord("A") + last)


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in `F [N]` or `F (N)`."""
    labelled = re.fullmatch(r"([^\[(]*)[\[(](.*)[\])]", heading, re.DOTALL)
    return (labelled[1].strip(), labelled[2].strip()) if labelled else (heading, "")
