"""From a number that the user points at in a table, to the rule that reads its whole column."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

from akstudio.errors import InputError
from akstudio.solver.outcome import SolverError
from akstudio.solver.outputs.fields import cells_of, delimiter_of, field_texts
from akstudio.solver.outputs.output_file import OutputFile
from akstudio.solver.outputs.output_text import OMISSION
from akstudio.solver.outputs.phrases import occurrence_of, phrases_of
from akstudio.solver.outputs.tables.listed import EACH
from akstudio.solver.outputs.tables.rows import Row
from akstudio.solver.outputs.tables.shape import (
    HEADING_REACH,
    RowShape,
    headings_above,
    is_layout,
    is_message,
    is_numeric,
    is_page_break,
)
from akstudio.study.solver import OutputRule
from akstudio.table_output import TableOutput

_TELLING = 5  # characters: a shorter phrase is too likely to turn up elsewhere


@dataclass(frozen=True)
class PointedTable:
    rule: OutputRule  # of the column that was pointed at
    columns: tuple[OutputRule, ...] = ()  # of each cell in a row; none for JSON
    first_row: tuple[str, ...] = ()
    head: tuple[str, ...] = ()  # the lines above it


def list_holding(number: OutputRule, file: OutputFile) -> PointedTable | None:
    """Of the JSON lists around this number, the longest that has one there in every member."""
    keys, lengths = number.json.split("."), {}
    for index in (index for index, key in enumerate(keys) if re.fullmatch(r"-?\d+", key)):
        path = ".".join([*keys[:index], EACH, *keys[index + 1 :]]).removesuffix(f".{EACH}")
        rule = replace(number, json=path, rows="all")
        with suppress(SolverError):
            lengths[rule] = len(cast(TableOutput, file.read(rule)))
    return PointedTable(max(lengths, key=lengths.__getitem__)) if lengths else None


def table_holding(
    base: OutputRule, lines: list[str], line: int, offset: int, file: OutputFile
) -> PointedTable | None:
    """None for a number that stands alone. Raises InputError for a table that cannot be read."""
    shape = RowShape(lines[line], partial(field_texts, decimal=base.decimal))
    top = _top(lines, line, shape)
    refusals = []
    for rule in _candidates(replace(base, rows="all"), lines, top):
        try:
            rows, _ = file.printed.place_of(rule)
            row = next((row for row in rows if row.line == line), None)
            if row is not None:
                return _pointed(rule, rows, cell_at(lines[line], row, offset), lines, file)
        except SolverError as error:
            refusals.append(str(error))
    has_neighbour = top < line or any(map(shape.cells_of, lines[line + 1 : line + 2]))
    if has_neighbour and shape.is_numbered:
        cause = refusals[0] if refusals else "no heading leads to this table alone."
        raise InputError("", cause[0].upper() + cause[1:])
    return None


def cell_spans(line: str, row: Row) -> Iterator[tuple[int, int]]:
    end = 0
    for cell in row.cells:
        start = max(line.find(cell, end), end)
        yield start, (end := start + len(cell))


def cell_at(line: str, row: Row, offset: int) -> int:
    return max(sum(start <= offset for start, _ in cell_spans(line, row)) - 1, 0)


def _pointed(
    rule: OutputRule, rows: list[Row], cell: int, lines: list[str], file: OutputFile
) -> PointedTable | None:
    if len(rows) < 2:
        return None
    first = rows[0]
    if rule.column:
        columns = [replace(rule, column=name) for name in file.printed.headings_of(rule)]
    else:
        columns = [replace(rule, field=field) for field in range(1, len(first.cells) + 1)]
    if file.printed.place_of(columns[cell]) != (rows, cell):
        raise SolverError("another column has the same heading.")
    file.read(columns[cell])
    head = lines[max(first.line - HEADING_REACH, 0) : first.line]
    return PointedTable(columns[cell], tuple(columns), tuple(first.cells), tuple(head))


def _top(lines: list[str], line: int, shape: RowShape) -> int:
    """The highest row with no heading between it and this one.

    A broken row or a warning is no heading: a table below it would leave rows out in silence.
    """
    top = line
    for index in reversed(range(line)):
        text = lines[index]
        if shape.cells_of(text):
            top = index
        elif is_layout(text) or (index and is_message(text) and shape.cells_of(lines[index - 1])):
            continue
        elif shape.is_numbered and all(map(is_numeric, field_texts(text))):
            top = index
        else:
            break
    return top


def _candidates(base: OutputRule, lines: list[str], top: int) -> Iterator[OutputRule]:
    """The sturdiest first. Each stands for any column of its table."""
    headings = [(top - index, lines[index]) for index in headings_above(lines, top)]
    for _, heading in headings:
        if delimiter := delimiter_of(heading):
            names = cells_of(heading.lstrip("#%"), delimiter)
            if len(names) == len(cells_of(lines[top], delimiter)) and all(names):
                yield replace(base, column=names[-1])
    base = replace(base, field=1)
    phrases = [(phrase, down) for down, line in headings for phrase in phrases_of(line)]
    phrases.sort(key=lambda each: len(each[0]) < _TELLING)
    yield from (replace(base, after=phrase, line=down) for phrase, down in phrases)
    # Only its numbers tell the heading of an earlier load step from the last one's.
    yield from (replace(base, after=line.strip(), line=down) for down, line in headings)
    for phrase, down in phrases[:1]:
        if occurrence := occurrence_of(phrase, lines, top - down):
            yield replace(base, after=phrase, line=down, occurrence=occurrence)
    yield base
    above = lines[max(top - HEADING_REACH, 0) : top]
    if lines[0] != OMISSION.strip() and not any(map(is_page_break, above)):
        yield replace(base, line=top + 1)
