"""The keys of a [[variables]] table that make its distribution."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from akstudio.arrays import Plain
from akstudio.errors import InputError
from akstudio.study.distributions.characteristic import mean_for
from akstudio.study.distributions.distribution import Characteristic, Distribution
from akstudio.study.distributions.families import FAMILIES, PARAMETERS, family_named
from akstudio.study.file.fields import as_number, as_pair, as_text, check_keys

KEYS = ("distribution", *PARAMETERS, "truncate", "largest_of", "characteristic")

_MOST_DRAWS = 1e12


def distribution_from_data(table: Mapping[str, Any]) -> Distribution:
    family = family_named(as_text(table.get("distribution"), "distribution"))
    parameters = {key: as_number(table[key], key) for key in PARAMETERS if key in table}
    truncate = _truncation(table["truncate"]) if "truncate" in table else None
    count = as_number(table.get("largest_of", 1), "largest_of")
    if not 1 <= count <= _MOST_DRAWS:
        raise InputError("largest_of", f"must be a number of draws, from 1 on, not {count:g}.")
    characteristic = _characteristic(table.get("characteristic", {}))
    if characteristic.settles_mean:
        parameters = {
            "mean": _settled_mean(family, parameters, truncate, characteristic)
        } | parameters
    return Distribution(family, parameters, truncate, count, characteristic)


def distribution_to_data(distribution: Distribution) -> Plain:
    count, stated = distribution.largest_of, asdict(distribution.characteristic)
    optional = {
        "truncate": list(distribution.truncate or ()),
        "largest_of": count != 1 and (int(count) if count == int(count) else count),
        "characteristic": {key: value for key, value in stated.items() if value is not None},
    }
    return {
        "distribution": distribution.family,
        **distribution.typed_parameters,
        **{key: value for key, value in optional.items() if value},
    }


def _truncation(value: object) -> tuple[float, float]:
    bounds = as_pair(value, "truncate", "[0, inf]")
    low, high = (as_number(bound, "truncate", allow_infinite=True) for bound in bounds)
    return low, high


def _characteristic(given: object) -> Characteristic:
    if not isinstance(given, Mapping):
        cause = "must be { value = 355.0 }, { fractile = 0.05 }, or a table with both."
        raise InputError("characteristic", cause)
    try:
        check_keys(given, ("value", "fractile"))
        numbers = {key: as_number(value, key) for key, value in given.items()}
    except InputError as error:
        raise InputError("characteristic", f"its {error.place} {error.cause}") from None
    if not 0 < (fractile := numbers.get("fractile", 0.5)) < 1:
        cause = f"its fractile must lie between 0 and 1, as 0.05 for 5%, not {fractile:g}."
        raise InputError("characteristic", cause)
    return Characteristic(**numbers)


def _settled_mean(
    family: str,
    parameters: Mapping[str, float],
    truncate: tuple[float, float] | None,
    characteristic: Characteristic,
) -> float:
    beside_mean = {
        "cov",
        *(k for form in FAMILIES[family].forms if "mean" in form for k in form[1:]),
    }
    if extra := [key for key in parameters if key not in beside_mean]:
        cause = "is one too many: a characteristic value with its fractile settles the mean."
        raise InputError(extra[0], f"{cause} Leave out one of the three.")
    value, only_fractile = (
        characteristic.value or 0.0,
        Characteristic(None, characteristic.fractile),
    )

    def fractile_at(mean: float) -> float:
        law = Distribution(family, {"mean": mean, **parameters}, truncate, 1, only_fractile)
        return law.characteristic_value or 0.0

    try:
        return mean_for(value, fractile_at, parameters.get("std") or abs(value) or 1.0)
    except InputError as error:
        if error.key != "mean":
            raise
        raise InputError("characteristic", f"its value {error.cause}") from None
