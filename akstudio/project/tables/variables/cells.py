"""One row of a table of variables: its words, its numbers and their unit."""

import math
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from akstudio.arrays import Plain
from akstudio.doubts import Ambiguity, Doubt
from akstudio.errors import InputError
from akstudio.project.tables.units import is_unit, same_unit, split_quantity
from akstudio.project.tables.variables.blocks import CONSTANT, NOTHING, HeadedRows
from akstudio.project.tables.variables.headings import (
    ENDS,
    NUMERIC,
    ColumnMeaning,
    fractile_of,
    meaning_of,
)
from akstudio.study.distributions.families import LISTS
from akstudio.study.language.names import check_name
from akstudio.study.tables.grid import InputTable, split_unit
from akstudio.study.tables.numbers import StoredNumber, is_percentage, parse_number
from akstudio.text import shortened

_CENTRES = ("mean", "value", "first", "characteristic", "location", "mode")
_IN_OWN_UNIT = (*ENDS, *_CENTRES, "std", "second", "shift", "scale")
_INFINITE = re.compile(r"[-−+]?(inf|infinity|∞)", re.IGNORECASE)
_PERCENT_IN_WORDS = re.compile(r"(?<=\d) ?(per ?cent|pct)$", re.IGNORECASE)
_DIMENSIONLESS = re.compile(r"[\[(][-–—1][\])]")


class _Given(NamedTuple):
    text: str  # without its unit
    unit: str  # its own, or its heading's
    column: int

    @property
    def in_percent(self) -> bool:
        return self.unit == "%" or is_percentage(self.text)


def named_values(text: str) -> dict[str, str]:
    """What a cell such as `shape = 1.5; shift = 0.9` gives for each key."""
    values: dict[str, str] = {}
    for part in filter(None, map(str.strip, re.split(r";|,(?= *[^\W\d][\w ]*=)", text))):
        name, sign, value = (piece.strip() for piece in part.partition("="))
        meaning = ColumnMeaning(name) if name in LISTS else meaning_of(name)
        if not (
            sign and value and meaning and meaning.key in (*NUMERIC, *LISTS) and not meaning.unit
        ):
            example = "Write parameters as in: shape = 1.5; scale = 2.8."
            raise InputError("", f"{shortened(part)!r} is not understood. {example}")
        if meaning.key in values:
            raise InputError("", f"{name} is given twice.")
        values[meaning.key] = value
    return values


def list_in(key: str, text: str) -> list[float] | list[list[float]]:
    """Numbers parted by blanks or commas. Fractiles come in pairs, as in `10%: 20, 90%: 45`."""
    words = re.sub(r"[\[\]:;]|,(?=\s|$)", " ", text.replace(" %", "%")).split()
    if len(words) == 1 and ("." in text or text.count(",") > 1):  # so no comma is a decimal one
        words = words[0].split(",")
    numbers = [parse_number(word) for word in words]
    return (
        [numbers[i : i + 2] for i in range(0, len(numbers), 2)] if key == "fractiles" else numbers
    )


class RowCells:
    """The cells of one row, by key. `warnings` gathers what was not used, or was assumed."""

    def __init__(
        self,
        table: InputTable,
        block: HeadedRows,
        row: int,
        mark: str | None,
        names: Collection[str],
    ) -> None:
        self._table, self.block, self._row, self._mark = table, block, row, mark
        self._names = names
        self.warnings: list[str] = []
        self._given: dict[str, _Given] = {}
        self.lists: Plain = {}
        for key, column in block.columns.items():
            meaning = block.meanings[column]
            if key in NUMERIC and meaning and self.text(key).casefold() not in NOTHING:
                self._take(key, self.text(key), meaning.unit, column)
        if any(map(str.isdigit, self.text("others"))):
            self._take_others()

    @property
    def is_constant(self) -> bool:
        """A part of the table that has values and no distributions is one of constants."""
        family = self.text("distribution").casefold().rstrip(".")
        return family in CONSTANT or (family in NOTHING and self._given.keys() == {"value"})

    @property
    def _named_unit(self) -> str:
        return self.text("unit") or split_unit(self.text("name"))[1]

    def text(self, key: str) -> str:
        return self.block.cell(self._table.rows[self._row], key)

    def place(self, key: str) -> str:
        return self._table.place(self._row, self._column(key))

    def ambiguity(self, key: str, cause: str, readings: Mapping[str, str]) -> Ambiguity:
        """The error for an unclear cell. `readings` gives, by label, each text that settles it."""
        column = self._column(key)
        return self._table.ambiguity(Doubt.UNCLEAR_CELL, self._row, column, cause, readings)

    def warn(self, key: str, doubt: str) -> None:
        place = self.place(key)
        self.warnings.append(f"{place[0].upper()}{place[1:]}: {doubt}")

    def name(self, taken: Collection[str]) -> str:
        name, _ = split_unit(self.text("name"))
        check_name(name, self.place("name"), taken)
        return name

    def unit(self) -> str:
        """The one unit in which all of the row's numbers must be."""
        unit = self._named_unit
        stated = "" if unit.casefold() in NOTHING else unit.strip("[]")
        for key, given in self._given.items():
            if not _is_in_own_unit(key) or not given.unit or (key, given.unit) == ("std", "%"):
                continue
            if not stated:
                unit = stated = given.unit
            elif not same_unit(stated, given.unit):
                cause = f"is in {given.unit}, but the row is in {stated}. Nothing is converted."
                raise InputError(self.place(key), cause)
        return str(unit)

    def numbers(self) -> dict[str, float]:
        """The row's numbers by key. A deviation in percent of the mean is a CoV."""
        in_percent = self.unit().strip("[]") == "%"
        values = {key: self._number(key, in_percent) for key in self._given}
        if "std" in values and self._is_relative(in_percent):
            share = self._share("std")
            if not math.isclose(values.setdefault("cov", share), share, rel_tol=0.05):
                raise InputError(self.place("std"), "is a CoV, and differs from the other one.")
            del values["std"]
        elif "std" in values and "mean" in values:
            self._doubt_unit_of_std()
        return values

    def fractiles(self, are_needed: bool) -> list[list[float]]:
        """Pairs of a probability and a value, from columns such as P10 and P90."""
        cells, shares = self._table.rows[self._row], self.block.fractiles
        columns = [column for column in shares if cells[column].casefold() not in NOTHING]
        for column in columns:
            heading = self.block.headings[column]
            if not are_needed:
                self.warnings.append(f"The column '{heading}' holds numbers, and was not used.")
            else:
                self._take(heading, cells[column], split_unit(heading)[1], column)
        needed = columns if are_needed else []
        return sorted([shares[c], self._parsed(self.block.headings[c])] for c in needed)

    def _column(self, key: str) -> int:
        columns = self.block.columns | {name: each.column for name, each in self._given.items()}
        return columns.get(key, columns["name"])

    def _std_or_cov(self, why: str) -> Ambiguity:
        cause = f"could head deviations or CoVs, since {why}. Head it Std or CoV."
        readings = {"They are CoVs": "CoV", "They are deviations": "Std"}
        header, column = self.block.header, self._column("std")
        return self._table.ambiguity(Doubt.UNCLEAR_CELL, header, column, cause, readings)

    def _doubt_unit_of_std(self) -> None:
        """Warns of, or refuses, a deviation whose unit is not the mean's: it may be relative."""
        std, mean, unit = self._given["std"], self._given["mean"], self.unit()
        if is_unit(std.unit) and not (mean.unit or self._named_unit):
            self.warn("std", f"is in {std.unit}, so the mean is taken to be in {std.unit} too.")
        elif is_unit(unit) and not self._is_dimensionless(mean) and self._is_dimensionless(std):
            raise self._std_or_cov(f"it has no unit and the mean is in {unit}")

    def _is_dimensionless(self, given: _Given) -> bool:
        return bool(_DIMENSIONLESS.search(self.block.headings[given.column]))

    def _take(self, key: str, cell: str, heading_unit: str, column: int) -> None:
        in_words = _PERCENT_IN_WORDS.search(cell)
        text, unit = split_quantity(f"{cell[: in_words.start()]}%" if in_words else cell)
        place = self._table.place(self._row, column)
        if key in self._given:
            raise InputError(place, f"gives {key} a second time.")
        if unit and (not _is_in_own_unit(key) or not same_unit(unit, heading_unit or unit)):
            raise InputError(place, f"is in {unit}, which does not fit its heading.")
        self._given[key] = _Given(text, unit or heading_unit, column)
        # In "0.02 h", the h may be the depth of the section and not an hour.
        is_unclear = unit in self._names or not is_unit(unit)
        if unit and is_unclear and not (heading_unit or self._named_unit):
            cause = f"'{unit}' could be a unit or a factor. Put a unit in the heading, as [{unit}]."
            raise self.ambiguity(key, cause, {f"'{unit}' is only a unit": text})

    def _take_others(self) -> None:
        try:
            values = named_values(self.text("others"))
            self.lists = {key: list_in(key, values.pop(key)) for key in LISTS if key in values}
        except InputError as error:
            raise InputError(self.place("others"), error.cause) from None
        for key, text in values.items():
            self._take(key, text, "", self.block.columns["others"])

    def _parsed(self, key: str) -> float:
        text = self._given[key].text
        if key in ENDS and _INFINITE.fullmatch(text):
            return -math.inf if text[0] in "-−" else math.inf
        try:
            return parse_number(text, self._mark)
        except InputError as error:
            raise InputError(self.place(key), error.cause) from None

    def _number(self, key: str, in_percent: bool) -> float:
        given, value = self._given[key], self._parsed(key)
        if key == "fractile" and value >= 1:  # no fractile is, so these are percent
            return _tidy(value / 100)
        if key in ("cov", "fractile"):
            return self._share(key)
        is_bare = not (given.unit or self._is_dimensionless(given))
        if key == "std" and is_bare and self._table.hides_percentages and 0 < value < 1:
            raise self._std_or_cov("this kind of workbook hides a % sign (.xlsx does not)")
        if key == "variance" and given.in_percent:
            raise InputError(self.place(key), "is a percentage. If it is a CoV, head it so.")
        if key not in _IN_OWN_UNIT:
            return self._share(key) if given.unit == "%" else value
        if given.in_percent and key != "std" and self._centre_is_plain(in_percent):
            raise InputError(self.place(key), "is a percentage, and the row's mean is not.")
        return _tidy(100 * value) if in_percent and is_percentage(given.text) else value

    def _centre_is_plain(self, in_percent: bool) -> bool:
        centre = next((self._given[key] for key in _CENTRES if key in self._given), None)
        return centre is not None and not (centre.in_percent or in_percent)

    def _is_relative(self, in_percent: bool) -> bool:
        std, mean = self._given["std"], self._given.get("mean")
        if not std.in_percent:
            return False
        if mean is None or not (mean.in_percent or in_percent):
            return True
        if (std.unit, is_percentage(std.text)) == (mean.unit, is_percentage(mean.text)):
            return False
        cause = "could be percentage points or a share of the mean. Give it as the mean is given."
        raise InputError(self.place("std"), cause)

    def _share(self, key: str) -> float:
        """A number that may be written as 0.1, as 10%, or as 10 under a heading in percent."""
        given, value = self._given[key], self._parsed(key)
        if is_percentage(given.text) or not value:
            return value
        if given.unit != "%" and value <= 1:
            return value
        is_fraction = isinstance(given.text, StoredNumber) and value < 1
        if given.unit == "%" and not is_fraction:
            return _tidy(value / 100)
        cause = f"could be {value:g}% or {100 * value:g}%. Write it with its % sign."
        texts = (f"{each:g}%".replace(".", self._mark or ".") for each in (value, 100 * value))
        raise self.ambiguity(key, f"{given.text} {cause}", {text: text for text in texts})


def _is_in_own_unit(key: str) -> bool:
    return key in _IN_OWN_UNIT or fractile_of(key) is not None


def _tidy(value: float) -> float:
    return float(f"{value:.15g}")
