"""From a family's parameters to its law, and the ranges that they must lie in."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache, reduce
from operator import and_
from typing import Any, NamedTuple

import numpy as np

from akstudio.arrays import Array, Mask
from akstudio.errors import InputError, MissingInput
from akstudio.study.distributions.families import BOUNDS, FAMILIES
from akstudio.study.distributions.laws import Law

_POSITIVE = ("std", "cov", "log_std", "scale", "shape", "rate", "alpha", "beta", "dof")

_TRUNCATION = " To cut it off, use Lower and Upper (in a study file, truncate = [low, high])."


def law_of(family: str, parameters: Mapping[str, float]) -> Law:
    """The law that these parameters describe. An error's place is the parameter at fault."""
    form = form_of(family, parameters)
    values = _with_std(parameters)
    _check(_rules(family, values), values)
    try:
        with np.errstate(all="raise", under="ignore"):
            return FAMILIES[family].forms[form](*(values[key] for key in form))
    except (ArithmeticError, ValueError):
        raise InputError(form[-1], f"is too extreme for a {family} distribution.") from None


def form_of(family: str, parameters: Collection[str]) -> tuple[str, ...]:
    """The form that has just these parameters, where cov stands for std."""
    if "std" in parameters and "cov" in parameters:
        raise InputError("cov", "give either std or cov, not both.")
    given = {("std" if key == "cov" else key): key for key in parameters}
    forms = FAMILIES[family].forms
    nearest = min(forms, key=lambda form: (len(given.keys() - form), len(set(form) - set(given))))
    listed = (form for form in forms if form == nearest or form[:-1] not in forms)
    choices = "; or ".join(map(" and ".join, listed)).replace("and std", "and std (cov)")
    if extra := [given[key] for key in given if key not in nearest]:
        hint = _TRUNCATION * (extra[0] in BOUNDS)
        if extra[0] == "shape" and "xi" in nearest:
            hint = " Books differ on the sign of its shape: xi > 0 is a heavy upper tail."
        raise InputError(extra[0], f"does not fit here: {family} takes {choices}.{hint}")
    if missing := [key for key in nearest if key not in given]:
        raise MissingInput(missing[0], f"is missing: {family} takes {choices}.")
    return nearest


_known_form = cache(form_of)


def laws_of(family: str, parameters: Mapping[str, Array]) -> tuple[Law, Mask]:
    """A law for each of many points, and where the parameters are in range."""
    form, values = _known_form(family, tuple(parameters)), _with_std(parameters)
    with np.errstate(all="ignore"):
        holds = reduce(and_, (rule.holds for rule in _rules(family, values)))
        return FAMILIES[family].forms[form](*(values[key] for key in form)), holds


def check_finite_variance(family: str, values: Mapping[str, float]) -> None:
    _check(_variance_rules(family, values), values)


def _with_std(parameters: Mapping[str, Any]) -> dict[str, Any]:
    values = dict(parameters)
    if "cov" in values:
        values["std"] = values["cov"] * abs(values["mean"])
    return values


class _Rule(NamedTuple):
    key: str
    holds: Any  # at each point, where the parameters are arrays
    cause: str  # whose fields are the parameters, and `limit`
    limit: Any = None


def _check(rules: Iterable[_Rule], values: Mapping[str, float]) -> None:
    for rule in rules:
        if not rule.holds:
            raise InputError(rule.key, rule.cause.format(**values, limit=rule.limit))


def _rules(family: str, values: Mapping[str, Any]) -> Iterator[_Rule]:
    if "cov" in values:
        cause = "a coefficient of variation needs a non-zero mean. Give std instead."
        yield _Rule("cov", values["mean"] != 0, cause)
    for key, value in values.items():
        yield _Rule(key, np.isfinite(value), "must be a finite number, not {limit}.", value)
        if key in ("std", "cov", "log_std"):
            hint = "A quantity that does not vary is a constant: move it there."
            yield _Rule(key, value != 0, f"must be above zero, not 0. {hint}")
        if key in _POSITIVE:
            yield _Rule(key, value > 0, "must be above zero, not {limit:g}.", value)
    starts = FAMILIES[family].positive or "std" not in values or family == "loguniform"
    if "upper" in values:
        yield from _bound_rules(family, values)
    elif "mean" in values and starts:
        start = "its lower bound, {lower:g}," if "lower" in values else "zero"
        cause = f"must be above {start} for a {family} variable, not {{mean:g}}."
        yield _Rule("mean", values["mean"] > values.get("lower", 0), cause)
    if "std" in values:
        yield from _variance_rules(family, values)


def _variance_rules(family: str, values: Mapping[str, Any]) -> Iterator[_Rule]:
    cause = ", not {limit:g}, for the standard deviation to be finite."
    cause += "" if "std" in values else " Or cut it off with truncate."
    if "xi" in values:
        yield _Rule("xi", values["xi"] < 0.5, f"must be below 0.5{cause}", values["xi"])
    if (key := "shape" if family == "frechet" else "dof") in values:
        yield _Rule(key, values[key] > 2, f"must be above 2{cause}", values[key])


def _bound_rules(family: str, values: Mapping[str, Any]) -> Iterator[_Rule]:
    lower, upper = values["lower"], values["upper"]
    between = "must lie between the bounds, {lower:g} and {upper:g}."
    yield _Rule("upper", lower < upper, "must be above the lower bound, {lower:g}, not {upper:g}.")
    if family == "loguniform":
        cause = "must be above zero for a loguniform variable, not {lower:g}."
        yield _Rule("lower", lower > 0, cause)
    if (mode := values.get("mode")) is not None:
        yield _Rule("mode", (lower <= mode) & (mode <= upper), between)
    if (mean := values.get("mean")) is not None:
        yield _Rule("mean", (lower < mean) & (mean < upper), between)
        widest = np.sqrt((mean - lower) * (upper - mean))
        cause = "is too large: with this mean and these bounds, std must be below {limit:g}."
        yield _Rule("cov" if "cov" in values else "std", values["std"] < widest, cause, widest)
