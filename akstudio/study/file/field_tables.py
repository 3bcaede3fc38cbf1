"""The [[fields]] tables, their points, and the [[evidence]] that measures a field at a place."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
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
from akstudio.text import decode_text, read_limited, shortened

_SIZES = ("length", "scale_of_fluctuation")
_KEYS = ("name", *distribution_table.KEYS, "points", "correlation", *_SIZES, "unit", "description")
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
    """With its points written out, so that a project needs no other file."""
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
    """As a CSV file would hold them."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(["label", *"xyz"[: len(points.places[0])]])
    writer.writerows([label, *at] for label, at in zip(points.labels, points.places, strict=True))
    return text.getvalue()


@lru_cache(4)
def points_in(text: str) -> FieldPoints:
    """Rows of a label and one to three coordinates, under a heading or none."""
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip(" \t,;")]
    if len(lines) > MAX_FIELD_POINTS + 1:
        raise InputError("points", f"has {len(lines):,} rows; the limit is {MAX_FIELD_POINTS:,}.")
    delimiter = next((each for each in ";\t," if lines and each in lines[-1][1]), " ")
    rows: dict[str, tuple[float, ...]] = {}
    width = 0
    for number, line in lines:
        place, bare = f"points, line {number}", line.strip().rstrip(delimiter)
        try:
            label, *cells = next(csv.reader([bare], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise InputError(place, "cannot be read as a row of a table.") from None
        numbers = [_coordinate(cell, delimiter) for cell in cells]
        is_heading, width = not width and all(map(math.isnan, numbers)), width or len(cells)
        if not 1 <= len(cells) == width <= 3:
            wanted = f"as many coordinates as the first row, {width}" if 0 < width <= 3 else ""
            cause = f"must hold a label and {wanted or 'one to three coordinates'}."
            raise InputError(place, f"{shortened(line)!r} {cause}")
        if is_heading and label.strip().lower() == "x":
            raise InputError(place, "begins with x, but the first column must hold the labels.")
        if is_heading:
            continue
        if not all(map(math.isfinite, numbers)):
            raise InputError(place, f"{shortened(line)!r} has a coordinate that is no number.")
        if (label := label.strip()) in rows or not label:
            raise InputError(place, f"needs a label of its own, not {shortened(label)!r}.")
        rows[label] = tuple(numbers)
    if not rows:
        raise InputError("points", "has no row with a label and its coordinates.")
    return FieldPoints(tuple(rows), tuple(rows.values()))


def _points(given: str, folder: Path | None) -> FieldPoints:
    """From the file of that name or, if it has several lines, from the text itself."""
    if "\n" in given:
        return points_in(given)
    try:
        data = read_limited((folder or Path()) / given.replace("\\", "/"), MAX_TABLE_BYTES)
    except InputError as error:
        raise InputError("points", f"{error.place}: {error.cause}") from None
    if data.startswith(b"PK"):
        raise InputError("points", f"{given} is a workbook. Save its sheet as a CSV file.")
    return points_in(decode_text(data))


def _coordinate(cell: str, delimiter: str) -> float:
    """NaN unless it is a number. Between semicolons, a comma is a decimal one."""
    try:
        return float(cell.replace(",", ".") if delimiter == ";" else cell)
    except ValueError:
        return math.nan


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
    """Only an error that is Gaussian in terms of z can be allowed for exactly."""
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
