"""What a table's rows look like, and the other lines that solvers print among them."""

import re
from collections.abc import Callable, Sequence

from akstudio.solver.outputs.fields import field_texts, is_footnote, without_footnotes
from akstudio.solver.outputs.numbers import FAILED, NOT_A_NUMBER
from akstudio.solver.outputs.output_text import OMISSION
from akstudio.solver.outputs.phrases import phrases_of

Cells = list[str]

HEADING_REACH = 12  # lines above a table in which its heading may stand

is_numeric = re.compile(rf"[-+−]?(?:\.?\d|{NOT_A_NUMBER})").match
is_page_break = re.compile(r"\f|(?i:\bpage:? +\d|\bcontinued\b|\bcont'd\b)").search
is_message = re.compile(rf"(?i:warning|error\b|converg)|{FAILED}").search
is_end_mark = re.compile(r" -3\s*").fullmatch  # of a block in a CalculiX .frd

_says_failed = re.compile(FAILED).search
# A lone 0 in the first column is Fortran's way of asking for an empty line.
_is_spacer = re.compile(r"[\s,;|+=_\"#-]*|0 {20,}").fullmatch
_is_wording = re.compile(r"^\s*[#*]|[=^]").search
_has_fraction = re.compile(r"\d[.,]\d").search
has_columns = re.compile(r"\S(?: {2,}|\t|[,;|])\S").search
is_summary = re.compile(
    r"(?i:(?:totals?|sum|max(?:imum)?|min(?:imum)?|mean|average|rms|system|elapsed|cpu|page)\b)"
).match


def is_layout(line: str) -> bool:
    """Whether it is blank, a rule, or the head of a page: it says nothing about the table."""
    return bool(_is_spacer(line) or is_page_break(line))


def headings_above(lines: Sequence[str], top: int) -> list[int]:
    """The lines with words that could lead to a table whose first row is `top`, nearest first."""
    near = reversed(range(max(top - HEADING_REACH, 0), top))
    worded = (index for index in near if phrases_of(lines[index]) and not is_layout(lines[index]))
    return [index for index in worded if lines[index] != OMISSION.strip()]


def is_warning(line: str) -> bool:
    """One that the solver goes on from."""
    return "warning" in line.lower() and not _says_failed(line)


def looks_like_a_row(line: str, decimal: str = "") -> bool:
    """Where no first row has set a shape yet. `10^6 gal` and `SUBCASE 1` are headings."""
    label, *cells = field_texts(line, decimal) or [""]
    numbers = sum(_kinds(cells))
    if not numbers or is_layout(line) or _is_wording(line):
        return False
    if any(map(str.isdigit, label)):
        return True
    if _has_fraction(line):
        return 2 * numbers >= len(cells)
    return numbers == len(cells) and bool(has_columns(line))


class RowShape:
    """The first row sets it: how many cells there are, and which of them are numbers."""

    def __init__(
        self, first: str, split: Callable[[str], Cells], title: str = "", delimited: bool = False
    ) -> None:
        self.split = split
        self._title_start = split(title)[:1]  # "step 2" is no row of the table under "step 1"
        self.delimited = delimited  # a cell then keeps its place, whatever the others hold
        self.first = split(first)
        self._kinds = _kinds(self.first)
        self._bare_kinds = _kinds(without_footnotes(self.first))
        self.is_numbered = self._kinds[0]

    def cells_of(self, line: str) -> Cells | None:
        """None unless the line is a whole row."""
        cells = self.split(line)
        if not cells or not self._could_start_row(cells[0]):
            return None
        kinds = _kinds(cells)
        if kinds == self._kinds:
            return cells
        if self.delimited:
            return cells if len(cells) == len(self.first) and any(kinds) else None
        if len(cells) > 1 and kinds[1:] == self._kinds[1:]:
            return cells
        bare = without_footnotes(cells)
        if _kinds(bare) == self._bare_kinds:
            rest = iter(bare[1:])
            return [bare[0], *("" if is_footnote(cell) else next(rest) for cell in self.first[1:])]
        return None

    def resembles(self, line: str) -> bool:
        """Whether a line that is not a whole row could be a broken one."""
        cells = self.split(line)
        if not cells or is_page_break(line):
            return False
        if _says_failed(line):
            return True
        if _is_spacer(line) or self._starts_heading(cells[0]):
            return False
        if not self.is_numbered:
            return len(cells) == len(self.first)
        is_as_wide = len(cells) == len(self.first) and any(_kinds(cells))
        return bool(is_numeric(cells[0])) or (is_as_wide and not is_summary(cells[0]))

    def is_odd_row(self, line: str) -> bool:
        """Whether it belongs among the rows without being like them, as a pump among pipes."""
        cells = self.split(line)
        if len(cells) < 2 or is_layout(line) or self._starts_heading(cells[0]) or "=" in line:
            return False
        kinds = _kinds(cells)[1:]
        is_numbers = self._could_start_row(cells[0]) and 2 * sum(kinds) >= len(kinds)
        return is_numbers or kinds == self._kinds[1:]

    def has_failed(self, line: str) -> bool:
        """Whether it is a row, though set apart, with a gap or an excuse in place of a number."""
        cells = self.split(line)
        is_row = len(cells) == len(self.first) and not is_layout(line)
        return (
            is_row and self._could_start_row(cells[0]) and bool(_says_failed(line) or "" in cells)
        )

    def _could_start_row(self, label: str) -> bool:
        """Among numbered rows, J12 is one more name, where Total is a footer."""
        if is_numeric(label):
            return True
        if is_summary(label) or self._starts_heading(label):
            return False
        return not self.is_numbered or any(map(str.isdigit, label))

    def _starts_heading(self, word: str) -> bool:
        return word.startswith("#") or (word in self._title_start and not is_numeric(word))


def _kinds(cells: Cells) -> list[bool]:
    return [is_numeric(cell) is not None for cell in cells]
