"""From a table to the [[variables]] and [constants] of a study, and warnings of what is unused."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from akstudio.arrays import Plain
from akstudio.doubts import Doubt
from akstudio.errors import InputError
from akstudio.limits import MAX_VARIABLES
from akstudio.project.tables.files import read_sheets
from akstudio.project.tables.units import split_quantity
from akstudio.project.tables.variables.blocks import (
    NOTHING,
    HeadedRows,
    HeadingChoices,
    blocks_of,
    holds_figure,
)
from akstudio.project.tables.variables.cells import RowCells
from akstudio.project.tables.variables.entry import constant_from, label_from, variable_from
from akstudio.project.tables.variables.headings import NUMERIC
from akstudio.project.tables.variables.listings import listed_variables
from akstudio.study.tables.grid import InputTable, Row
from akstudio.study.tables.numbers import is_number
from akstudio.text import shortened

_MOST_LISTED = 8
# A title or a note that gives a value, or says that the numbers are not what their headings say.
_bears_on_numbers = re.compile(
    r"=\s*[-−]?[.,]?\d|%|per ?cent|(?:\bx|×) ?10|\b1[ ,.]?000|thousand|\bln[ (]|\blogarithm"
    r"|\bcov\b|\bcorrelat|\btruncat",
    re.IGNORECASE,
).search
_gives_a_scale = re.compile(
    r"\bin (?:%|per ?cent|thousands|millions)|(?:\bx|×) ?1(?:0\^?\d|[ ,.]?000)|\blog[- ]?space"
    r"|\bof ln\b|\blogarithms\b",
    re.IGNORECASE,
).search


class ImportedInputs(NamedTuple):
    """The variables and constants that a table gives, with warnings for the user."""

    inputs: Plain  # checked, under the keys of a study file
    warnings: tuple[str, ...]  # on numbers that were not used, and on what had to be assumed


def read_inputs(path: Path) -> ImportedInputs:
    """The inputs in a file; in a workbook, those of the first sheet that has the headings."""
    sheets = read_sheets(path)
    chosen = next(filter(_has_headings, sheets), sheets[0])
    inputs, warnings = inputs_from_table(chosen)
    unread = _unread_sheets([sheet for sheet in sheets if sheet is not chosen])
    return ImportedInputs(inputs, (*warnings, *unread))


def inputs_from_table(table: InputTable, choices: HeadingChoices | None = None) -> ImportedInputs:
    """The inputs in a table, or an InputError that names the cell."""
    blocks = blocks_of(table, choices)
    if is_listing(blocks):
        variables, remarks = listed_variables(table)
        if variables:
            return ImportedInputs({"variables": variables}, (*_doubts(table), *remarks))
    for block in blocks:
        _check_headings(table, block)
    if not 0 < (count := sum(len(block.rows) for block in blocks)) <= MAX_VARIABLES:
        hint = "".join(f" {warning}" for warning in omissions(table, blocks))
        raise InputError("table", f"has {count} variables, and needs 1 to {MAX_VARIABLES}.{hint}")
    _refuse_unread_scales(table, blocks)
    warnings = [*_doubts(table), *omissions(table, blocks)]
    inputs: Plain = {"constants": {}, "labels": {}, "variables": []}
    taken: list[str] = []
    for cells in _rows(table, blocks):
        taken.append(name := cells.name(taken))
        try:
            if cells.is_constant:
                inputs["constants"][name] = constant_from(cells)
                inputs["labels"] |= {name: label} if (label := label_from(cells)) else {}
            else:
                inputs["variables"].append(variable_from(cells, name))
        except InputError as error:
            error.cause += "".join(f" {each}" for each in _unused_columns(table, cells.block))
            raise
        warnings += cells.warnings
    kept = {key: value for key, value in inputs.items() if value or key == "variables"}
    return ImportedInputs(kept, tuple(dict.fromkeys(warnings)))


def is_listing(blocks: Sequence[HeadedRows]) -> bool:
    """Whether its columns may be lists, since it has no headings for a variable in each row."""
    return all(block.columns.keys().isdisjoint(("name", "distribution")) for block in blocks)


def _has_headings(table: InputTable) -> bool:
    return {"name", "distribution"} <= {key for b in blocks_of(table) for key in b.columns}


def _check_headings(table: InputTable, block: HeadedRows) -> None:
    if len(block.columns) < 2:
        cause = "needs a row of headings, such as: name, distribution, mean, std (or cov), unit."
        raise InputError("table", cause)
    for key in ("name",) if "value" in block.columns else ("name", "distribution"):
        if key not in block.columns:
            raise InputError(f"row {block.header + 1}", f"has no column headed '{key}'.")
    for column, meaning in enumerate(block.meanings):
        if meaning and meaning.key in NUMERIC and block.columns[meaning.key] != column:
            cause = f"is a second column of {meaning.key}."
            raise InputError(table.place(block.header, column), cause)
    table.check_aligned(block.widest_header, block.rows)


def _rows(table: InputTable, blocks: Sequence[HeadedRows]) -> Iterator[RowCells]:
    numbers = tuple(
        (split_quantity(table.rows[row][column])[0],)
        for block in blocks
        for row in block.rows
        for column in (*block.numeric, *block.fractiles)
    )
    mark = replace(table, rows=numbers).decimal_mark(range(len(numbers)), [0])
    names = {block.cell(table.rows[row], "name") for block in blocks for row in block.rows}
    return (RowCells(table, block, row, mark, names) for block in blocks for row in block.rows)


def _doubts(table: InputTable) -> Iterator[str]:
    if table.guessed_encoding:
        yield (
            f"The file does not say how its text is encoded, and {table.guessed_encoding} is a "
            "guess. Check the names, units and descriptions, or save it as CSV UTF-8."
        )


def omissions(table: InputTable, blocks: Sequence[HeadedRows]) -> Iterator[str]:
    for block in blocks:
        yield from _unused_columns(table, block)
    skipped = list(_skipped_rows(table, blocks))
    for row in skipped[:_MOST_LISTED]:
        text = shortened(", ".join(filter(None, table.rows[row])))
        yield f"Row {row + 1} was not used: {text.rstrip('.')}."
    if rest := skipped[_MOST_LISTED:]:
        yield f"{len(rest)} more such rows were not used, from row {rest[0] + 1} on."


def _refuse_unread_scales(table: InputTable, blocks: Sequence[HeadedRows]) -> None:
    """A line such as "Deviations in %" changes the numbers below it, but says not exactly which."""
    for row in _skipped_rows(table, blocks):
        for column, cell in enumerate(table.rows[row]):
            if _gives_a_scale(cell):
                cause = (
                    f"'{shortened(cell)}' may change what the numbers mean. Say so in their "
                    "headings, as in Std [%], and clear this cell."
                )
                readings = {"It does not bear on the numbers": ""}
                raise table.ambiguity(Doubt.UNCLEAR_CELL, row, column, cause, readings)


def _unused_columns(table: InputTable, block: HeadedRows) -> Iterator[str]:
    for column, heading in enumerate(block.headings):
        cells = [table.rows[row][column] for row in block.rows]
        if column in block.columns.values():
            is_label = column in map(block.columns.get, ("unit", "description"))
            is_lost = is_label and any(is_number(cell) and cell != "1" for cell in cells)
            fate = "is kept only as text"
        elif column in block.fractiles:  # of which each row tells
            continue
        else:
            is_lost, fate = any(map(str.isdigit, "".join(cells))), "was not used"
        if is_lost:
            place = table.place(block.header, column).rpartition(" ")[2]
            named = f"'{shortened(heading)}' ({place})" if heading else f"below {place}"
            yield f"The column {named} holds numbers, and {fate}."


def _unread_sheets(others: Sequence[InputTable]) -> Iterator[str]:
    for table in others:
        if any(is_number(cell) for cells in table.rows for cell in cells):
            yield f"Sheet '{table.sheet}' holds numbers too, and was not read."


def _skipped_rows(table: InputTable, blocks: Sequence[HeadedRows]) -> Iterator[int]:
    used = {row for block in blocks for row in (block.header, *block.rows)}
    for row, cells in enumerate(table.rows):
        if row not in used and any(cells):
            block = next((each for each in blocks if each.rows[-1:] > [row]), blocks[-1])
            if _matters(cells, block):
                yield row


def _matters(cells: Row, block: HeadedRows) -> bool:
    """Whether an unused row may bear on the numbers of the `block` that follows it."""
    if any(map(holds_figure, cells)):
        return True
    strange = {i: cell for i, cell in enumerate(cells) if cell not in block.headings[i]}
    words = (strange.get(column, "") for column in block.numeric if column)
    is_over_numbers = any(word.casefold() not in NOTHING for word in words)
    return is_over_numbers or any(map(_bears_on_numbers, strange.values()))
