"""From a number that the user points at in a row, to rules that find that row by its label."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from akstudio.solver.outputs.fields import cells_of, delimiter_of, field_texts
from akstudio.solver.outputs.phrases import occurrence_of, phrases_of
from akstudio.solver.outputs.tables.shape import (
    headings_above,
    is_layout,
    is_numeric,
    looks_like_a_row,
)
from akstudio.study.solver import OutputRule

_MOST_PHRASES = 6
_LONGEST_LABEL = 3  # fields

# As the heading of a column, and not as a title such as STEP 2.
_counts_progress = re.compile(
    r"\W*(?:t|time|(?:load ?|sub)?step|it(?:er(?:ation)?s?)?|inc(?:r|rement)?|cycle|index|frame)\b"
    r"(?!\W*\d)",
    re.IGNORECASE,
).match
_is_fraction = re.compile(r"[-+]?\d*[.,]\d*(?:[eEdD][-+]?\d+)?|[-+]?\d+[eEdD][-+]?\d+").fullmatch


class PointedRow:
    def __init__(self, lines: list[str], line: int, decimal: str) -> None:
        self._lines, self._line, self._decimal = lines, line, decimal
        top = line
        while top and (self._is_row(lines[top - 1]) or is_layout(lines[top - 1])):
            top -= 1
        self._headings = headings_above(lines, top)
        self._rows = [text for text in lines[max(top, line - 3) : line + 3] if self._is_row(text)]

    @property
    def is_in_a_history(self) -> bool:
        """Whether its first field counts time or steps, of which the next call may have more."""
        if not self._headings:
            return not any(map(self._is_row, self._lines[self._line + 1 : self._line + 3]))
        return bool(_counts_progress(self._lines[self._headings[0]]))

    def rules(self, base: OutputRule) -> Iterator[OutputRule]:
        """`base` has the field. Each is yet to be tried."""
        labels = self._labels(base.field or 0)
        if not labels:
            return
        lines = self._lines
        phrases = [(phrase, i) for i in self._headings for phrase in phrases_of(lines[i])]
        # A rare phrase is the least likely to turn up elsewhere in another call.
        phrases = sorted(phrases[: 3 * _MOST_PHRASES], key=lambda each: self._count(each[0]))
        del phrases[_MOST_PHRASES:]
        for (phrase, _), label in product(phrases, labels):
            yield replace(base, after=phrase, label=label)
        for (phrase, index), label in product(phrases[:1], labels):
            if occurrence := occurrence_of(phrase, lines, index):
                yield replace(base, after=phrase, label=label, occurrence=occurrence)
        if not phrases and is_numeric(labels[0]):
            yield from (replace(base, label=label) for label in labels)

    def cell_label(self, delimiter: str) -> str:
        """The first cell of a delimited row, if it is a name."""
        is_named = self._rows and all(_is_name(cells_of(r, delimiter)[0]) for r in self._rows)
        return cells_of(self._lines[self._line], delimiter)[0] if is_named else ""

    def _labels(self, field: int) -> list[str]:
        line = self._lines[self._line]
        if not self._is_row(line) or not self._stands_in_a_table():
            return []
        words = [word for word in re.split(r'[\s,;|"]', line) if word]
        labels = [
            cells[start:stop]
            for cells in (words, field_texts(line, self._decimal))
            for start in ((1, 0) if cells[0] in ("-1", "0") else (0,))
            for stop in range(start + 1, min(start + _LONGEST_LABEL, field - 1) + 1)
        ]
        return list(dict.fromkeys(" ".join(each) for each in labels if all(map(_is_name, each))))

    def _stands_in_a_table(self) -> bool:
        """`mass  12.5` under a title is a statement, which its own word finds better."""
        firsts = [field_texts(row, self._decimal)[0] for row in self._rows]
        first, *others = field_texts(self._lines[self._line], self._decimal)
        heading = self._lines[self._headings[0]] if self._headings else ""
        has_headings = len(cells_of(heading, delimiter_of(heading))) > len(others)
        return all(map(_is_name, firsts)) and (has_headings or any(map(str.isdigit, first)))

    def _is_row(self, line: str) -> bool:
        return looks_like_a_row(line, self._decimal) and not re.search(r":\s", line)

    def _count(self, phrase: str) -> int:
        return sum(phrase in line for line in self._lines)


def _is_name(field: str) -> bool:
    return bool(field) and not _is_fraction(field) and not re.search(r"\d\.\d+[eE]", field)
