"""A table of results that somebody filled in: each row's point, and what it says of that point."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from akstudio.arrays import Array, Mask, whole_rows
from akstudio.doubts import Doubt
from akstudio.errors import InputError
from akstudio.project.tables.columns import NamedColumns, has_columns, named_columns
from akstudio.project.tables.files import read_sheet_that
from akstudio.project.tables.units import is_another_unit
from akstudio.project.wording import count_text
from akstudio.study.limit_state.limit_state import LimitState
from akstudio.study.study import Study
from akstudio.study.tables.grid import InputTable, split_unit
from akstudio.study.tables.numbers import is_number
from akstudio.text import shortened

_MOST_LISTED = 8  # row numbers in a sentence

_is_failed_result = re.compile(r"fail(ed)?|error|nan|[-+]?inf|\*+", re.I).fullmatch
_names_a_case = re.compile(r"mean|average|median|min|max", re.I).match
_says_failed = re.compile(
    r"(?<!no )\b(fail(ed)?|error|diverged|aborted|crash(ed)?|killed|time(d )?out"
    r"|(not |un|non-?)converged?|no convergence)\b",
    re.I,
).search
# Headings of a column of flags, each with the answer that means trouble.
_FLAGS = (
    (r"converged|ok|success(ful)?|valid|solved|status", r"no?|false"),
    (r"converged|ok|success(ful)?|valid|solved", r"0"),
    (r"failed|error|diverged|aborted", r"y(es)?|true|1|x"),
    (r"(exit|return)[ _]?(code|status)", r"-?[1-9]\d*"),
)


@dataclass(frozen=True, eq=False)
class TypedResults:
    """The points and the results in a table that somebody filled in."""

    rows: list[int]  # as a spreadsheet numbers them
    x: Array  # (n, d)
    answers: Array  # (n, k); all NaN in a row that has failed
    failed: Mask  # it says that the solver gave no result
    summary: Mask  # it starts with a word such as mean, which may also be the name of a case
    could_be_case: Mask  # that word is no total or deviation, and every other row has a name too

    @property
    def answered(self) -> Mask:
        return whole_rows(self.answers) | self.failed

    def conflict(self, first: int, second: int) -> InputError:
        one, other = (answer_text(self.answers[index]) for index in (first, second))
        return InputError(
            f"results, rows {self.rows[first]} and {self.rows[second]}",
            f"give {one} and {other} for the same point. Remove the one that is wrong.",
        )


def sheet_of_results(path: Path, headings: Sequence[str]) -> tuple[InputTable, list[str]]:
    """The table with these headings, and a warning for each further sheet that has them."""
    table, others = read_sheet_that(partial(has_columns, headings), path)
    return table, [f"Sheet '{sheet}' has results too, and was not read." for sheet in others]


def read_typed_results(table: InputTable, study: Study) -> TypedResults:
    """Reads the table. Raises InputError for a row that has a result and says that it failed."""
    variables, answers = study.names, LimitState(study).answer_names
    columns = named_columns(table, (*variables, *answers), with_summaries=True)
    _refuse_other_units(table, columns, study)
    x, values = (
        np.column_stack([columns.values[n] for n in part]) for part in (variables, answers)
    )
    failed = np.zeros(len(x), bool)
    for index, (row, is_whole) in enumerate(zip(columns.rows, whole_rows(values), strict=True)):
        cells, mark = table.rows[row], next(_marks_of_failure(table, columns, row), None)
        if is_whole and mark is not None:
            raise InputError(
                table.place(row, mark),
                f"says '{shortened(cells[mark])}', but the row has a result. If the solver failed, "
                "write failed in place of the result. If the result stands, clear this cell.",
            )
        results = (cells[columns.places[name]] for name in answers)
        failed[index] = mark is not None or any(map(_is_failed_result, results))
    values[failed] = np.nan
    rows = [row + 1 for row in columns.rows]
    firsts = [next(filter(None, table.rows[row])) for row in columns.rows]
    has_names = all(not is_number(first) for first in firsts)
    could_be_case = np.array([has_names and bool(_names_a_case(first)) for first in firsts], bool)
    summary = np.isin(columns.rows, columns.summaries)
    return TypedResults(rows, x, values, failed, summary, could_be_case)


def same_answer(one: Array, other: Array, tolerance: float = 1e-9) -> bool:
    return np.allclose(one, other, rtol=tolerance, atol=0, equal_nan=True)


def answer_text(answer: Array) -> str:
    if not np.isfinite(answer).all():
        return "a solver error"
    return ", ".join(f"{value:.12g}" for value in answer)


def left_out_text(reasons: Mapping[str, Sequence[int]], total: int) -> str:
    """A sentence on the rows that were left out, from their numbers by reason.

    Empty if none was.
    """
    count = sum(map(len, reasons.values()))
    parts = [f"{_rows_text(rows)} ({reason})" for reason, rows in reasons.items() if rows]
    verb = "was" if count == 1 else "were"
    lead = f"{count:,} of {count_text(total, 'row')} {verb} left out"
    return f"{lead}: {'; '.join(parts)}." if count else ""


def _refuse_other_units(table: InputTable, columns: NamedColumns, study: Study) -> None:
    """A unit stands in a heading, or in a row between the headings and the numbers."""
    units = {name: label.unit for name, label in study.labels.items()}
    units |= {variable.name: variable.unit for variable in study.variables}
    for name, column in columns.places.items():
        for row in range(columns.header, min(columns.rows, default=0)):
            cell, unit = table.rows[row][column], units.get(name, "")
            stated = split_unit(cell)[1] if row == columns.header else cell
            if is_another_unit(stated, unit):
                cause = (
                    f"gives {name} in {stated.strip('[]()')}, but the study has it in {unit}. "
                    "Nothing is converted: convert the numbers, or correct the unit that is wrong."
                )
                readings = {f"The numbers are in {unit}": name if row == columns.header else ""}
                raise table.ambiguity(Doubt.OTHER_UNIT, row, column, cause, readings)


def _rows_text(rows: Sequence[int]) -> str:
    more = f" and {len(rows) - _MOST_LISTED:,} more" if len(rows) > _MOST_LISTED else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:_MOST_LISTED]))}{more}"


def _marks_of_failure(table: InputTable, columns: NamedColumns, row: int) -> Iterator[int]:
    """The columns, other than variables and results, in which this row says that it failed."""
    for place, (heading, cell) in enumerate(
        zip(table.rows[columns.header], table.rows[row], strict=True)
    ):
        if cell and place not in columns.places.values():
            is_flagged = any(
                re.fullmatch(flag, heading.rstrip("?"), re.I) and re.fullmatch(bad, cell, re.I)
                for flag, bad in _FLAGS
            )
            if is_flagged or _says_failed(cell):
                yield place
