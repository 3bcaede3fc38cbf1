"""The [[fields]] tables, their points, and the [[evidence]] that measures a field at a place."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from akstudio.arrays import Plain
from akstudio.errors import InputError, MissingInput, inside, suggestion
from akstudio.limits import MAX_EVIDENCE, MAX_FIELD_POINTS, MAX_READINGS, MAX_TABLE_BYTES
from akstudio.study.file import distribution_table
from akstudio.study.file.distribution_table import (
    Scope,
    distribution_from_data,
    distribution_to_data,
)
from akstudio.study.file.values import as_number, as_tables, as_text, as_title, check_keys
from akstudio.study.language.names import check_name
from akstudio.study.random_field import SCALE_PER_LENGTH, FieldPoints, RandomField, Reading
from akstudio.study.tables.grid import InputTable, split_unit, table_from_text
from akstudio.study.tables.numbers import is_number
from akstudio.text import decode_text, read_limited, shortened

_SIZES = ("length", "scale_of_fluctuation")
_KEYS = ("name", *distribution_table.KEYS, "points", "correlation", *_SIZES, "unit", "description")
_AXES = ("x", "y", "z")
_is_unit = re.compile(r"[\[(]?(?:[kcmµ]?m|ft|in|-|)[\])]?").fullmatch
_READING_KEYS = ("name", "measured", "place", "values", "std", "cov")


def fields_from_data(
    data: Mapping[str, Any], constants: Mapping[str, float], folder: Path | None
) -> tuple[RandomField, ...]:
    """The study's fields, each with its readings."""
    tables = as_tables(data.get("fields", []), "fields")
    fields = [field_from_data(table, constants, folder) for table in tables]
    if (count := sum(map(len, fields))) > MAX_FIELD_POINTS:
        raise InputError("fields", f"have {count:,} points; the limit is {MAX_FIELD_POINTS:,}.")
    names = [field.name for field in fields]
    readings = [each for each in as_tables(data.get("evidence", []), "evidence") if "place" in each]
    if len(readings) > MAX_EVIDENCE:
        raise InputError("evidence", f"has {len(readings)} pieces; the limit is {MAX_EVIDENCE}.")
    for table in readings:
        with inside(f"evidence '{shortened(str(table.get('name', '')))}'"):
            if (name := as_text(table.get("measured"), "measured").strip()) not in names:
                cause = f"must be a field's name, since it has a place.{suggestion(name, names)}"
                raise InputError("measured", cause)
            field = fields[place := names.index(name)]
            fields[place] = replace(field, readings=(*field.readings, _reading(table, field)))
    return tuple(fields)


def other_evidence(data: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """The [[evidence]] tables that are no readings of a field."""
    return [each for each in as_tables(data.get("evidence", []), "evidence") if "place" not in each]


def field_from_data(
    table: Mapping[str, Any], constants: Mapping[str, float], folder: Path | None
) -> RandomField:
    name = table.get("name")
    with inside(f"field '{shortened(name)}'" if isinstance(name, str) else "field"):
        if "correlation_length" in table:
            cause = (
                "could mean two things. Write length for the a in exp(-d/a), or "
                "scale_of_fluctuation for the area under that curve, which is 2·a."
            )
            raise MissingInput("correlation_length", cause)
        check_keys(table, _KEYS)
        check_name(name := as_text(name, "name"), "name")
        distribution = distribution_from_data(table, Scope(constants))
        points = _points(as_text(table.get("points") or None, "points"), folder)
        if (kind := as_text(table.get("correlation"), "correlation")) not in SCALE_PER_LENGTH:
            cause = f'must be "exponential" or "gaussian", not {shortened(repr(kind))}.'
            raise InputError("correlation", cause)
        lengths = _lengths(table, kind, len(points.places[0]))
        unit, description = (as_text(table.get(key, ""), key) for key in ("unit", "description"))
    return RandomField(
        name, distribution, unit, description, points=points, correlation=kind, lengths=lengths
    )


def field_to_data(field: RandomField) -> Plain:
    """The field's table, with its points written out so that a project needs no other file."""
    table = {
        "name": field.name,
        **distribution_to_data(field.distribution),
        "correlation": field.correlation,
        "length": list(field.lengths) if len({*field.lengths}) > 1 else field.lengths[0],
        "unit": field.unit,
        "description": field.description,
        "points": points_text(field.points),
    }
    return {key: value for key, value in table.items() if value != ""}


def readings_to_data(field: RandomField) -> list[Plain]:
    return [
        {"name": each.name, "measured": field.name, "place": [*each.place]}
        | {"values": [*each.values]}
        | ({"cov": each.cov} if each.cov else {"std": each.std})
        for each in field.readings
    ]


@lru_cache(4)
def points_text(points: FieldPoints) -> str:
    """The points as a CSV file would hold them."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(["label", *"xyz"[: len(points.places[0])]])
    writer.writerows([label, *at] for label, at in zip(points.labels, points.places, strict=True))
    return text.getvalue()


@lru_cache(4)
def points_in(text: str) -> FieldPoints:
    with inside("points"):
        return points_of(table_from_text(text, has_columns=True))


def points_of(table: InputTable) -> FieldPoints:
    """Rows of a label and one to three coordinates. A column of mere words is a remark."""
    heading, rows = _heading_and_rows(table)
    if len(rows) > MAX_FIELD_POINTS:
        raise InputError("", f"has {len(rows):,} rows; the limit is {MAX_FIELD_POINTS:,}.")
    table.check_aligned(rows[0] if heading is None else heading, rows)
    axes = [
        column
        for column in range(1, len(table.rows[0]))
        if _heads_an_axis(table, heading, column)
        or any(re.search(r"\d", table.rows[row][column]) for row in rows)
    ]
    if not 1 <= len(axes) <= 3:
        cause = f"must be followed by one to three coordinates, not {len(axes)}."
        raise InputError(table.place(rows[0], 0), cause)
    mark, places = table.decimal_mark(rows, axes), dict[str, tuple[float, ...]]()
    for row in rows:
        label = re.sub(r"^(\d+)\.0$", r"\1", table.rows[row][0])  # as pandas writes an element
        if label in places or not label:
            cause = f"needs a label of its own, not {shortened(label)!r}."
            raise InputError(table.place(row, 0), cause)
        if heading is None and is_number(label) and not label.isdigit():
            cause = f"{label} seems to be a coordinate. Put labels first, or a heading above them."
            raise InputError(table.place(row, 0), cause)
        places[label] = tuple(table.number(row, column, mark) for column in axes)
    return FieldPoints(tuple(places), tuple(places.values()))


def _heading_and_rows(table: InputTable) -> tuple[int | None, list[int]]:
    """Titles may stand above the heading, and units below it."""
    filled = [row for row, cells in enumerate(table.rows) if any(cells)]
    above = [*takewhile(lambda row: not any(map(is_number, table.rows[row])), filled)]
    heading = next((row for row in above if any(table.rows[row][1:])), None)
    if _heads_an_axis(table, heading, 0):
        raise InputError("", "begins with a coordinate, but the first column must hold the labels.")
    rows = [row for row in filled if heading is not None and row > heading] or filled[len(above) :]
    if rows and all(map(_is_unit, table.rows[rows[0]][1:])) and rows[0] in above:
        del rows[0]
    if not rows:
        raise InputError("", "has no row with a label and its coordinates.")
    return heading, rows


def _heads_an_axis(table: InputTable, heading: int | None, column: int) -> bool:
    return heading is not None and split_unit(table.rows[heading][column])[0].lower() in _AXES


def _points(given: str, folder: Path | None) -> FieldPoints:
    """The points in the file of that name or, if it has several lines, in the text itself."""
    if "\n" in given:
        return points_in(given)
    try:
        data = read_limited((folder or Path()) / given.replace("\\", "/"), MAX_TABLE_BYTES)
    except InputError as error:
        raise InputError("points", f"{error.place}: {error.cause}") from None
    if data.startswith(b"PK"):
        raise InputError("points", f"{given} is a workbook. Save its sheet as a CSV file.")
    return points_in(decode_text(data))


def _lengths(table: Mapping[str, Any], kind: str, axes: int) -> tuple[float, ...]:
    given = [key for key in _SIZES if key in table]
    if not given or table[given[0]] == "":
        raise MissingInput("length", "is missing. Give it, or scale_of_fluctuation.")
    if len(given) > 1:
        raise InputError(given[1], "is one too many: it follows from length.")
    [key] = given
    listed = table[key] if isinstance(table[key], list | tuple) else [table[key]] * axes
    if min(sizes := _one_for_each_axis(listed, key, axes)) <= 0:
        raise InputError(key, f"must be above zero, not {min(sizes):g}.")
    return tuple(size / (1.0 if key == "length" else SCALE_PER_LENGTH[kind]) for size in sizes)


def _one_for_each_axis(given: Sequence[object], key: str, axes: int) -> tuple[float, ...]:
    if len(given) != axes:
        cause = f"has {len(given)} number(s), but the points have {axes} coordinate(s)."
        raise InputError(key, cause)
    return tuple(as_number(each, key) for each in given)


def _typed(table: Mapping[str, Any], key: str) -> object:
    if table.get(key, "") == "":
        raise MissingInput(key, "is missing.")
    return table[key]


def _reading(table: Mapping[str, Any], field: RandomField) -> Reading:
    """A table's reading. Only an error that is Gaussian in z can be allowed for exactly."""
    check_keys(table, _READING_KEYS)
    place, values = (
        table[key] if isinstance(table.get(key), list | tuple) else [_typed(table, key)]
        for key in ("place", "values")
    )
    if not 0 < len(values) <= MAX_READINGS:
        raise InputError("values", f"must list from 1 to {MAX_READINGS:,} numbers.")
    law, key = field.distribution, "cov" if "cov" in table else "std"
    if "std" in table and "cov" in table:
        raise InputError("cov", "is one too many: give the error as std or as cov.")
    if (error := as_number(_typed(table, key), key)) < 0:
        raise InputError(key, f"must be at least zero, not {error:g}.")
    is_usual = law.is_plain and not law.is_predictive and law.support[0] in (0, -math.inf)
    suits = {"gaussian": "std", "lognormal": "cov"}.get(law.family) if is_usual else None
    if law.is_discrete:
        raise InputError("measured", "is a discrete field, of which no reading can be used.")
    if error and key != suits:
        advice = f"Give it as {suits}." if suits else "Take the reading as exact, with std = 0."
        raise InputError(key, f"cannot be the error of a reading of this field. {advice}")
    numbers = tuple(as_number(each, "values") for each in values)
    if not error and len({*numbers}) > 1:
        raise InputError(key, "is zero, but the values differ.")
    if not np.isfinite(law.to_standard(np.array(numbers))).all():
        raise InputError("values", f"has a number that '{field.name}' cannot take.")
    at = _one_for_each_axis(place, "place", len(field.lengths))
    return Reading(as_title(table.get("name"), "name"), at, numbers, **{key: error})
