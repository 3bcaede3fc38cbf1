"""Reading, typing and setting one value of a study that is being edited, and may not be valid."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from akstudio.arrays import Plain
from akstudio.errors import InputError
from akstudio.study.tables.numbers import parse_number

Keys = Sequence[str | int]
"""The way to a value in the study's data, such as ("solver", "timeout")."""


def value_at(data: Plain, keys: Keys) -> Any:
    value: Any = data
    for key in keys:
        if isinstance(key, int):
            value = value[key] if isinstance(value, list) and key < len(value) else None
        else:
            value = value.get(key) if isinstance(value, dict) else None
    return value


def put(data: Plain, keys: Keys, value: object) -> None:
    """Set a value. An empty one is removed, and with it any table that it leaves empty."""
    first, rest = str(keys[0]), keys[1:]
    if rest and isinstance(place := rest[0], int):
        put(data[first][place], rest[1:], value)
        return
    if rest:
        if not isinstance(data.get(first), dict):
            data[first] = {}
        table = data[first]
        put(table, rest, value)
        if first == "solver":  # even an empty one says that there is a solver
            return
        value = table
    if value in (None, "", [], {}):
        data.pop(first, None)
    else:
        data[first] = value


def number_or_text(text: str) -> float | str:
    """What was typed, as a number if it is one. Text is kept, for validation to point at."""
    with suppress(InputError):
        return parse_number(text)
    return text.strip()


def share_or_text(text: str) -> float | str:
    """Where percentages are shown, 7 is 7%. A number below 1 is the share itself."""
    value = number_or_text(text)
    is_percent = isinstance(value, float) and value >= 1 and "%" not in text
    return number_or_text(f"{text}%") if is_percent else value


def as_typed(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.12g}" if isinstance(value, float) else str(value)
