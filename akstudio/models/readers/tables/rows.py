"""The rows that a rule means: all of a table, its last one, or those with a label."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, takewhile
from typing import NamedTuple

from akstudio.models.outcome import SolverError
from akstudio.models.readers.fields import is_layout, is_numeric, is_summary, looks_like_a_row
from akstudio.models.readers.output_text import Lines
from akstudio.models.readers.refusals import require_room
from akstudio.models.readers.table import ResultTable, has_label, label_column, require_labelled
from akstudio.models.readers.tables.extent import TableExtent
from akstudio.models.readers.tables.free_text import FreeText
from akstudio.study.solver import OutputRule

_NEAR = 20  # lines around a row that show where its columns stand, or below a table its totals
_CARRIAGE_CONTROL = "0   "  # Nastran's
_GAP = r"[\"\s,;|]"
# A number may touch a label; and `dead` is not the cell `dead load` of a CSV file.
_LABEL_END = rf"(?:\.0)?(?={_GAP}|$|:\s|-\d*\.\d)(?! +[^\W\d][^,;|\t\d]*[,;|\t])"


class FoundRows(NamedTuple):
    """A table, or as much of it as shows its columns."""

    table: ResultTable
    meant: Sequence[int]  # among its rows
    top: int  # the line of its first row


def find(rule: OutputRule, shape: FreeText, anchors: Sequence[int]) -> FoundRows:
    """The rows that a rule means, in the table of this shape under the first of the anchors."""
    lines, first, anchor = shape.lines, shape.line, anchors[0]
    is_whole = bool(rule.rows and not rule.label)
    extent = TableExtent(shape, is_whole, bool(rule.label) or rule.occurrence not in (None, -1))
    below = extent.runs(first)
    above = extent.runs_above(first, anchors[1:] if first > anchor else (), first - anchor)
    if is_whole:
        end = max(run[-1] for run in chain(below, above)) + 1
        if anchor < 0 and not rule.line and (other := next_numbered(lines, end)) >= 0:
            advice = "Say where the table starts with after or line."
            raise SolverError(f"more numbers follow the table, in {lines.named(other)}. {advice}")
        grid = shape.grid(indices := sorted(extent.rows), [extent.rows[i] for i in indices])
        return FoundRows(
            ResultTable(grid, indices, label_column(grid)), range(len(grid)), indices[0]
        )
    if rule.label and anchor >= 0:
        meant = labelled(rule, lines, chain(_with_totals(below, rule, lines), above), shape)
    elif rule.label:
        meant = labelled(rule, lines, [range(len(lines))])
    else:
        meant = [list(below)[-1][-1] if rule.column else first]
    pages = above if extent.rows and rule.occurrence == "all" else ()
    top = min([first, *(run[0] for run in pages), *extent.rows])
    table = _around(meant, shape, first if extent.rows else 0, rule)
    return FoundRows(table, [table.lines.index(index) for index in meant], top)


def labelled(
    rule: OutputRule, lines: Lines, runs: Iterable[range], shape: FreeText | None = None
) -> list[int]:
    """The lines with the rule's label. For one row, the search stops at the first run with it."""
    starts, found = label_pattern(rule).match, list[int]()
    opening = filter(shape.is_row, lines.between(shape.line, shape.line + 3)) if shape else [""]
    mark = _CARRIAGE_CONTROL * all(line.startswith(_CARRIAGE_CONTROL) for line in opening)
    for run in runs:
        found += (index for index in run if starts(lines[index].removeprefix(mark)))
        if shape and shape.delimiter:
            found = [index for index in found if has_label(shape.split(lines[index]), rule.label)]
        require_room(len(found))
        if found and not rule.rows:
            break
    return require_labelled(sorted(found), rule, lines.named)


def label_pattern(rule: OutputRule) -> re.Pattern[str]:
    """A pattern for a label of one field or several, such as an element and its Gauss point."""
    return re.compile(f"{_GAP}*{f'{_GAP}+'.join(map(re.escape, rule.label.split()))}{_LABEL_END}")


def next_numbered(lines: Lines, start: int) -> int:
    """The first line from here on that starts with a number, or else -1."""
    return next((i for i in range(start, len(lines)) if is_numeric(lines[i].lstrip(' \t|"'))), -1)


def _around(meant: list[int], shape: FreeText, start: int, rule: OutputRule) -> ResultTable:
    """The table of these rows and their neighbours, unless those keep to other columns."""
    lines = shape.lines

    def table_of(near: Iterable[int]) -> ResultTable:
        indices = sorted({*meant, *near})
        grid = shape.grid(indices, [shape.split(lines[index]) or [""] for index in indices])
        return ResultTable(grid, indices, label_column(grid))

    sides = range(meant[0] - 1, -1, -1), range(meant[0] + 1, len(lines)), range(start, meant[0])
    runs = (takewhile(lambda i: shape.has_figures(lines[i]), side[:_NEAR]) for side in sides)
    near = [index for run in runs for index in run if index >= start or meant[0] < start]
    if rule.column and not rule.label:  # a last row, which must not be a part of one
        return table_of(near)
    for neighbours in near, [index for index in near if shape.is_row(lines[index])]:
        with suppress(SolverError):
            return table_of(neighbours)
    if rule.column and not shape.is_row(lines[meant[0]]):
        raise SolverError(f"{lines.named(meant[0])} is not a whole row.")
    return table_of(())


def _with_totals(runs: Iterable[range], rule: OutputRule, lines: Lines) -> Iterator[range]:
    end = 0
    for run in runs:
        yield run
        end = run[-1] + 1
    for index, line in enumerate(lines.between(end, end + _NEAR), end):
        if not (is_layout(line) or looks_like_a_row(line) or is_summary(line.strip())):
            break
        if label_pattern(rule).match(line) and not is_summary(rule.label):
            raise SolverError(f"it is not clear whether {lines.named(index)} is in the table.")
        yield range(index, index + 1)
