"""A line of free text: its fields, and what kind of line it is."""

import re
from collections.abc import Iterable, Sequence

from akstudio.models.readers.numbers import FAILED, NOT_A_NUMBER, numbers_in, plain_fields

Cells = list[str]
Span = tuple[int, int]

is_numeric = re.compile(rf"(?!1/[^\W\d]|10\^)[-+−]?(?:\.?\d|{NOT_A_NUMBER})").match
is_page_break = re.compile(r"\f|(?i:\bpage:? +\d|\bcontinued\b|\bcont'd\b)").search
is_message = re.compile(rf"(?i:warning|error\b|converg)|{FAILED}").search
is_summary = re.compile(
    r"(?i:(?:(?:sub)?totals?|sum|max(?:imum)?|min(?:imum)?|mean|average|rms|system|elapsed|cpu)\b)"
).match
says_failed = re.compile(FAILED).search
has_columns = re.compile(r"\S(?: {2,}|\t|[,;|])\S").search
has_fraction = re.compile(r"\d[.,]\d").search

_SEPARATORS = re.compile(r"[\s,;|]")
# A lone 0 in the first column is Fortran's way of asking for an empty line.
_is_spacer = re.compile(r'[\s,;|+=_"#-]*|\s*[.*~]{12,}\s*|0 {20,}').fullmatch
_has_cells = re.compile(r"[,;]\S[^,;]*[,;]\S").search
_is_wording = re.compile(r"^\s*[#*]|[=^]").search


def fields_of(line: str, decimal: str = "") -> Cells:
    """Fields lie between blanks, commas, semicolons and bars, and where two numbers touch."""
    if fields := plain_fields(line := line.rstrip(), decimal):
        return fields
    position = 0
    for number in numbers_in(line, decimal):
        fields += _words(line[position : number.start], after_number=position > 0)
        fields.append(line[number.start : number.end] + number.suffix)
        position = number.end
    return fields + _words(line[position:] + " ", after_number=position > 0)


def _words(gap: str, after_number: bool) -> Cells:
    """What clings to a number, as in w=1.5mm, belongs to that number's field."""
    return [word for word in _SEPARATORS.split(gap)[after_number:-1] if word]


def is_counted(label: str) -> bool:
    """Whether it is a number, or a name with one, such as J12."""
    return any(map(str.isdigit, label)) or bool(is_numeric(label))


def spans_of(line: str, cells: Iterable[str]) -> list[Span]:
    """Where these cells of the line stand."""
    spans, end = [], 0
    for cell in cells:
        start = max(line.find(cell, end), end)
        spans.append((start, end := start + len(cell)))
    return spans


def overlap(first: Span, second: Span) -> int:
    return max(min(first[1], second[1]) - max(first[0], second[0]), 0)


def kinds_of(cells: Sequence[str]) -> list[bool]:
    """Which of the cells are numbers."""
    return [is_numeric(cell) is not None for cell in cells]


def phrases_of(line: str) -> list[str]:
    """The stretches of a line that will be the same in every call: not numbers, nor padding."""
    edges = [0, *(edge for n in numbers_in(line) for edge in (n.start, n.end)), len(line)]
    between = (line[a:b] for a, b in zip(edges[::2], edges[1::2], strict=True))
    pieces = (piece.strip() for gap in between for piece in re.split(r"\s{2,}|\t", gap))
    return [piece for piece in pieces if re.search(r"[^\W\d]", piece)]


def words_of(line: str) -> str:
    """The line's words, which another step or another call would repeat."""
    return " ".join(re.findall(r"[^\W\d]\w*", " ".join(phrases_of(line))))


def is_layout(line: str) -> bool:
    """Whether it is blank, a rule, or the head of a page: it says nothing about the table."""
    return bool(_is_spacer(line) or (is_page_break(line) and not _has_cells(line)))


def looks_like_a_row(line: str, decimal: str = "") -> bool:
    """Whether it may be a row, before any shape is known. `10^6 gal` and `SUBCASE 1` are none."""
    label, *cells = fields_of(line, decimal) or [""]
    numbers = sum(kinds_of(cells))
    if not numbers or is_layout(line) or _is_wording(line):
        return False
    if is_counted(label):
        return True
    if has_fraction(line):
        return 2 * numbers >= len(cells)
    return numbers == len(cells) and bool(has_columns(line))


def has_values(line: str) -> bool:
    """Whether it may be a row, below headings. `Pt @Loc 1` and `STEP 2` are none."""
    if not any(kinds := kinds_of(fields_of(line))):
        return False
    is_numbers = all(kinds[1:]) and not re.search(r"\^|^ {12}.*[A-Z]|^\W*[A-Z]{4,} +\d+\s*$", line)
    has_figure = has_fraction(line) and not re.search(r"=|(?i:\b(?:at|for|time)\b)", line)
    return bool(is_numbers or has_figure) or looks_like_a_row(line)
