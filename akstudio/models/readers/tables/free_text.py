"""Tables in free text, whose columns are known by where they stand."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import pairwise
from operator import or_

from akstudio.models.outcome import SolverError
from akstudio.models.readers import fields
from akstudio.models.readers.fields import Cells, Span, is_numeric, kinds_of, overlap, spans_of
from akstudio.models.readers.numbers import may_run_together, plain_line, with_zeros
from akstudio.models.readers.output_text import Lines
from akstudio.models.readers.table import ResultTable

_NAME = re.compile(r"(?<!\S)[^\W\d]\S*(?: (?:[^\W\d]\S*|\d+))+(?=  |$)")  # such as Level 2
_SIGN = re.compile(r"-(?<![A-Za-z_]-)(?=[\d.])")
_INK = bytes(byte not in b" \f,;|" for byte in range(256))
_SPARE_WORDS = 3  # that a row may have beyond the first row's


class FreeText:
    """The rows that are like the one at line `first`. `title` heads each step, and is no row."""

    route, delimiter = "free text", ""

    def __init__(self, lines: Lines, first: int, decimal: str, title: str = "") -> None:
        self.lines, self.line, self.decimal = lines, first, decimal
        self._plain = range(0)  # the longest stretch of lines that `plain_row` is known to match
        self.first: Cells = []
        self.first = self.split(lines[first])
        self.kinds = kinds_of(self.first)
        self.is_numbered = self.kinds[:1] == [True]
        self._title = [word for word in title.split()[:1] if word not in self.first[:1]]

    @cached_property
    def plain_row(self) -> re.Pattern[str]:
        """Matches the plainest rows, far sooner than they can be split."""
        return plain_line(self.kinds if any(self.kinds) else [], self.decimal, self.delimiter)

    def end_of_plain_rows(self, start: int, stop: int) -> int:
        """The first of these lines that is no plain row, or else `stop`."""
        end = self.lines.first_unlike(self.plain_row, start, stop, with_zeros)
        self._plain = max(self._plain, range(start, end), key=len)
        return end

    def cells_at(self, index: int) -> Cells:
        """A line's cells as `split` gives them, without matching a plain row a second time."""
        line = self.lines[index]
        if (
            index in self._plain
            and not self.delimiter
            and len(cells := line.split()) == len(self.first)
        ):
            return cells
        return self.split(line)

    def split(self, line: str) -> Cells:
        is_plain = len(cells := line.split()) == len(self.first) > 0 and self.plain_row.match(line)
        return cells if is_plain else fields.fields_of(line, self.decimal)

    def name(self, index: int, cells: Cells) -> str:
        """The label of the row at this line, with any blank that it holds."""
        name = (
            not self.delimiter
            and not cells[0][-1:].isdigit()
            and _NAME.match(self.lines[index].lstrip())
        )
        return name[0] if name and name.end() < len(name.string) else cells[0]

    def is_row(self, line: str) -> bool:
        """Whether it is a whole row. Among numbered rows, J12 is a label and Total is not."""
        cells = self.split(line)
        is_label = cells and (not self.is_numbered or fields.is_counted(cells[0]))
        return bool(is_label) and not self._is_wording(cells[0]) and self._fits(line, cells)

    def has_figures(self, line: str) -> bool:
        """Whether it has numbers and few words, as a whole, an odd or a broken row has."""
        cells = self.split(line)
        if not cells or self._is_wording(cells[0]):
            return False
        if self._fits(line, cells) or fields.says_failed(line):
            return True
        is_page_mark = line.rstrip() == "1" and self.lines[self.line].startswith(" ")  # Fortran's
        if is_page_mark or fields.is_layout(line) or fields.is_message(line) or "=" in line:
            return False
        numbers = sum(kinds_of(cells))
        spare = len(cells) - numbers - self.kinds.count(False)
        if numbers and fields.has_fraction(line):
            return spare <= (_SPARE_WORDS if numbers >= sum(self.kinds) else 1)
        return numbers > 0 and (spare <= 0 or (numbers == 1 and bool(is_numeric(cells[0]))))

    def grid(self, indices: Sequence[int], rows: list[Cells]) -> list[Cells]:
        """The cells of these lines in columns, with an empty one wherever a row has a gap."""
        texts, width = [self.lines[index] for index in indices], len(rows[0])
        shapes = {_shape(rows[0])}
        if may_run_together("\n".join(texts)):
            for index, text in zip(indices, texts, strict=True):
                self.lines.refuse_if_run_together(index, text)
        usual = _shape(self.first)
        for index, text, row in zip(indices, texts, rows, strict=True):
            is_plain = index in self._plain or self.plain_row.match(text)
            shapes.add(usual if is_plain else _shape(row))
        gaps = {gap for text in texts[:50] for gap in re.findall(r"\s+", text.strip())}
        is_aligned = len(gaps) > 1 and "\t" not in "".join(gaps)
        has_names = _NAME.match(texts[0].lstrip()) and len({row[0] for row in rows}) > 1
        if len(shapes) == 1 and not (is_aligned and (has_names or _strips(texts) > width)):
            return [row if len(row) == width else (row + [""] * width)[:width] for row in rows]
        return self._by_place(indices, list(map(_pieces, texts, rows)))

    def _by_place(self, indices: Sequence[int], rows: list[dict[Span, str]]) -> list[Cells]:
        """A column is a strip of the page that no field crosses, though a minus may touch it."""
        starts, reach = list[int](), -1
        for start, end in sorted({(a + (c[0] == "-"), b) for r in rows for (a, b), c in r.items()}):
            starts += [start] * (start >= reach)
            reach = max(reach, end)
        counts = [sum(kinds_of(list(row.values()))) for row in rows]
        most = max(counts)
        full = (row for row, count in zip(rows, counts, strict=True) if count == most)
        edges = {edge for row in full for piece in row.items() for edge in _edges(*piece)}
        grid = [[""] * len(starts) for _ in rows]
        for index, row, cells in zip(indices, rows, grid, strict=True):
            is_astray = len(row) < 2 or (len(row) != len(rows[0]) and "  " not in self.lines[index])
            for span, cell in row.items():
                column = max(bisect_right(starts, span[1] - 1) - 1, 0)
                own = _edges(span, cell)[1:] if self.lines.is_ended(index) else [(">", span[1])]
                is_astray |= bool(cells[column] and any(kinds_of([cell, cells[column]])))
                is_astray |= bool(is_numeric(cell)) and column > 0 and edges.isdisjoint(own)
                cells[column] = f"{cells[column]} {cell}".strip()
            if is_astray or not cells[0]:
                odd = (i for i, count in zip(indices, counts, strict=True) if count != counts[0])
                named = self.lines.named(next(odd, index))
                raise SolverError(f"{named} does not keep to the table's columns.")
        return grid

    def _fits(self, line: str, cells: Cells) -> bool:
        """Whether it has numbers as the first row has: as many, or in the same columns."""
        if kinds_of(cells)[1:] == self.kinds[1:]:
            return len(cells) > 1 or kinds_of(cells) == self.kinds
        lead = _shape(self.first)  # a row may end in any words
        if (
            lead
            and bytes(kinds_of(cells)[1:]).startswith(lead + b"\0")
            and fields.is_counted(cells[0])
        ):
            is_plain = _shape(cells) == lead or fields.has_fraction(line)
            return bool(is_plain) and not fields.says_failed(line)
        own, first = _pieces(line, cells), _pieces(self.lines[self.line], self.first)
        is_alike = fields.has_fraction(line) or _shape(cells) == _shape(self.first)
        is_prose = (
            len(own) > len(first) + 2 * _SPARE_WORDS or "=" in line or fields.is_message(line)
        )
        if is_prose or not is_alike or not first:
            return False
        numbers, columns = ([p for p in [*r.items()][1:] if is_numeric(p[1])] for r in (own, first))
        if len(numbers) == len(columns):
            return bool(numbers) and len(own) <= len(first) + _SPARE_WORDS
        (place, label), edges = (
            next(iter(own.items())),
            {e for p in first.items() for e in _edges(*p)},
        )
        under = [p for p in numbers if any(overlap(p[0], span) for span in first)]
        is_in_place = all(edges.intersection(_edges(*piece)) for piece in [(place, label), *under])
        is_full = fields.is_counted(label) or len(numbers) > len(columns)
        return bool(under) and is_in_place and is_full and "  " in line.strip()

    def _is_wording(self, start: str) -> bool:
        is_title = start.startswith("#") or start in self._title or fields.is_summary(start)
        return bool(is_title) and not is_numeric(start)


def column_spans(lines: Lines, table: ResultTable) -> list[Span]:
    """Where each of a table's columns stands. None at all unless they stand apart."""
    texts = [lines[index] for index in table.lines[:50]]
    columns = zip(*map(spans_of, texts, table.rows), strict=True)
    filled = [[span for span in column if span[0] < span[1]] or [(0, 0)] for column in columns]
    spans = [(min(column)[0], max(end for _, end in column)) for column in filled]
    is_apart = all(a[1] <= b[0] + 1 for a, b in pairwise(span for span in spans if span[1]))
    return spans if is_apart and "  " in texts[0] and "\t" not in "".join(texts) else []


def _shape(cells: Cells) -> bytes:
    """Which cells are numbers, without the label and the words at the end."""
    return bytes(kinds_of(cells)[1:]).rstrip(b"\0")


def _pieces(line: str, cells: Cells) -> dict[Span, str]:
    """The fields by their places. In a padded line, a name that holds a blank is one."""
    names = [name.span() for name in _NAME.finditer(line)] if "  " in line.strip() else []
    spans = [span for span in spans_of(line, cells) if not any(overlap(span, n) for n in names)]
    return {span: line[slice(*span)] or " " for span in sorted(spans + names)}


def _edges(span: Span, cell: str) -> list[tuple[str, int]]:
    """Where a field may be aligned: on the left, on the right, or at its decimal point."""
    return [("<", span[0]), (">", span[1]), *[(".", span[0] + cell.find("."))] * ("." in cell)]


def _strips(texts: Sequence[str]) -> int:
    """How many strips of the page hold ink. If more than a row has fields, the rows have gaps."""
    lines = _SIGN.sub(" ", "\n".join(texts)).encode("ascii", "replace").split(b"\n")
    ink = reduce(or_, (int.from_bytes(line.translate(_INK), "little") for line in lines))
    return (ink & ~(ink << 8)).bit_count()
