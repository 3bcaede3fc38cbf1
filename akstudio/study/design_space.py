"""A study at one design, and the *span*: the study that covers all of a run's situations.

In the span, each constant that may change is a variable, and a variable whose law may
change has one that covers them all. Those laws only set the scale of a surrogate's coordinates.
Projects hold calls in these coordinates, so a change to them needs a new `SPAN_EDITION`.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from akstudio.arrays import Array, Plain
from akstudio.errors import InputError, MissingInput, blaming, inside, suggestion
from akstudio.study.distributions.distribution import Distribution
from akstudio.study.distributions.laws import Law
from akstudio.study.distributions.laws.law import score_of
from akstudio.study.file.study_file import study_from_data, study_to_data
from akstudio.study.language.formula import written_out
from akstudio.study.model_inputs import sampled
from akstudio.study.parameter import CONSTANT, Parameter, keys_of
from akstudio.study.study import Design, DesignVariable, Study
from akstudio.study.variable import Variable

SPAN_EDITION = 2
"""In edition 1, a range that includes zero had a linear scale however wide it was."""

_REACH = 3.0  # the score at which a covering law meets the bounds
_FAR_BELOW = -8.0
_REMOTE = 5.0  # a variable's own law serves for a value of the evidence up to this score
_WIDE = 30.0  # a range that is this many times the study's own value spans decades


def parameter_for(study: Study, name: str) -> Parameter:
    if name in study.constants:
        return Parameter(name, CONSTANT)
    if name not in study.names:
        hint = suggestion(name, [*study.constants, *study.names])
        raise InputError("", f"is neither a constant nor a variable of the study.{hint}")
    if "mean" not in keys_of(study, name):
        raise InputError("", "has no mean of its own to move. Name a constant in its formula.")
    return Parameter(name, "mean")


def put_design(data: Plain, study: Study, values: Mapping[str, float]) -> None:
    """Into the data that the study was read from. A nominal value that is the mean stays so."""
    for name, value in values.items():
        (parameter := parameter_for(study, name)).put_in(data, study, value)
        if name in study.names:
            stated = data["variables"][study.names.index(name)].get("characteristic", {})
            if stated == {"value": parameter.value_in(study)}:
                stated["value"] = value


def at_design(study: Study, values: Mapping[str, float]) -> Study:
    return _at_design(study, study.folder, tuple(values.items()))


@lru_cache(128)
def _at_design(study: Study, folder: Path | None, values: tuple[tuple[str, float], ...]) -> Study:
    """Studies are equal whatever their folders, so that is a key of its own."""
    data = study_to_data(study)
    put_design(data, study, dict(values))
    return study_from_data(data, folder)


def free_names(study: Study) -> list[str]:
    """What can be a design variable."""
    time = study.service_life and study.service_life.time
    constants = (name for name in study.constants if name != time)
    return [*constants, *(name for name in study.names if "mean" in keys_of(study, name))]


def sizing(study: Study, name: str) -> Study:
    """The study with this one design variable, free over a range that is usually wide enough.

    With a solver it is narrower, since a mesh may not stand much change.
    """
    parameter, factor = parameter_for(study, name), 2.0 if study.solver else 5.0
    value = parameter.value_in(study)
    reach = factor * parameter.usual_change(study)
    ends = sorted((value / factor, value * factor)) if value else [-reach, reach]
    lower, upper = (_allowed(study, name, value, end) for end in ends)
    return replace(study, design=Design((DesignVariable(name, lower, upper),)))


def _allowed(study: Study, name: str, value: float, end: float) -> float:
    """The value as far towards that end as the study can go."""
    for share in 0.5 ** np.arange(10):
        with suppress(InputError):
            at_design(study, {name: (nearer := float(f"{value + share * (end - value):.4g}"))})
            return nearer
    return value


def design_of(study: Study) -> Design:
    if study.design is None or not study.design.variables:
        cause = "is missing. Give bounds to each number that may change ([[design.variables]])."
        raise MissingInput("design", cause)
    return study.design


@blaming("design")
def spanning(study: Study, edition: int = SPAN_EDITION) -> Study:
    """The span of a search. Raises InputError unless the study can have every design in it."""
    if study.fields:
        raise InputError("design", "cannot be sought for a study with a random field.")
    return _span(study, design_of(study), _corners(study), edition)


def span_of(study: Study, edition: int = SPAN_EDITION) -> Study:
    """The span of a run that seeks no design. With only one situation, it is the study itself."""
    return _span(study, None, [], edition) if study.is_assessed and not study.spans else study


def _span(study: Study, design: Design | None, corners: list[Study], edition: int) -> Study:
    variables, others = [], _other_values(study)
    for column, variable in enumerate(study.variables):
        own, ends = variable.distribution, others.get(variable.name, ())
        laws = [
            each.variables[column].distribution for each in corners + [study] * study.is_assessed
        ]
        is_remote = bool(ends) and not (abs(score_of(own.law, np.array(ends))) < _REMOTE).all()
        if laws.count(own) < len(laws) or own.parents or is_remote or (ends and own.is_discrete):
            usual = max(abs(own.mean), own.std) if edition > 1 and not own.parents else math.inf
            variable = replace(variable, distribution=_covering(laws, ends, usual))
        variables.append(variable)
    constants = dict(study.constants)
    bounds = {each.name: (each.lower, each.upper) for each in (design.variables if design else ())}
    for name in (name for name in {**bounds, **others} if name in constants):
        typed, label = constants.pop(name), study.label_of(name)
        values = [*bounds.get(name, ()), *others.get(name, ()), *[typed] * study.is_assessed]
        low, high = min(values), max(values)
        if study.service_life and name == study.service_life.time:
            law = Distribution("uniform", {"lower": low - 0.5, "upper": high + 0.5})
        else:
            high += (abs(high) or 1.0) * (low == high)
            law = _between(low, high, low > 0, typed if edition > 1 else math.inf)
        floor = 1e-3 * min(law.std, low if edition > 1 and low > 0 else math.inf)
        exact = _Decimal(law.family, law.parameters, parent=law.law, least_size=floor)
        variables.append(Variable(name, exact, label.unit, label.description))
    return replace(
        study,
        variables=tuple(variables),
        constants=constants,
        correlations=(),
        design=design,
        spans=study,
        span_edition=edition,
    )


def _other_values(study: Study) -> dict[str, tuple[float, ...]]:
    """The ends of what each name is in the evidence and through the years."""
    life, in_full = study.service_life, written_out(study.derived)
    found: dict[str, tuple[float, ...]] = {life.time: (1.0, float(life.years))} if life else {}
    for name, formula in (pair for piece in study.evidence for pair in piece.at.items()):
        values = sampled(study, [in_full(formula)])
        found[name] = (*found.get(name, ()), float(np.nanmin(values)), float(np.nanmax(values)))
    return found


def knee_of(low: float, high: float, typed: float) -> float | None:
    """The size below which a range that spans decades is linear. None for any other range."""
    usual = max(abs(typed), low, -high) or _WIDE  # a guess, which only the number of calls rests on
    return usual / _WIDE if _WIDE * usual < high - low else None


@dataclass(frozen=True)
class _Sinh(Law):
    """x = knee · sinh(centre + spread · z), which is Johnson's SU law."""

    knee: float
    centre: float
    spread: float

    def moments(self) -> tuple[float, float]:
        w = math.exp(self.spread**2)
        variance = (w - 1) * (w * math.cosh(2 * self.centre) + 1) / 2
        return self.knee * math.sqrt(w) * math.sinh(self.centre), self.knee * math.sqrt(variance)

    def log_pdf(self, x: Array) -> Array:
        stretch = self.spread * np.hypot(x, self.knee) * math.sqrt(2 * math.pi)
        return -(self.to_standard(x) ** 2) / 2 - np.log(stretch)

    def to_physical(self, z: Array) -> Array:
        return self.knee * np.sinh(self.centre + self.spread * z)

    def to_standard(self, x: Array) -> Array:
        return (np.arcsinh(x / self.knee) - self.centre) / self.spread


@dataclass(frozen=True)
class _Covering(Distribution):
    """A distribution whose law is `parent`. Its `parameters` only scale a surrogate's terms."""

    parent: Law = field(kw_only=True)

    @cached_property
    def law(self) -> Law:
        return self.parent


@dataclass(frozen=True)
class _Decimal(_Covering):
    """A covering with rounded values, so that a solver gets 12 and not 12.000000000000002."""

    least_size: float = field(kw_only=True)  # a smaller value gets no more decimals than this one

    def to_physical(self, z: ArrayLike) -> Array:
        x = super().to_physical(z)
        digits = 11 - np.floor(np.log10(np.maximum(np.abs(x), self.least_size)))
        up, down = 10.0 ** np.maximum(digits, 0), 10.0 ** np.maximum(-digits, 0)
        return np.rint(x * up / down) / up * down + 0.0


def _corners(study: Study) -> list[Study]:
    """The studies with all design variables at one bound, and with each alone at the other."""
    variables, found = design_of(study).variables, []
    for each in variables:
        for side in ("lower", "upper"):
            with inside(f"design variable '{each.name}'"):
                parameter_for(study, each.name)
            with inside(f"design variable '{each.name}' at its {side} bound"):
                found.append(at_design(study, {each.name: getattr(each, side)}))
    for side in ("lower", "upper") if len(variables) > 1 else ():
        with inside(f"design variables at their {side} bounds"):
            found.append(at_design(study, {each.name: getattr(each, side) for each in variables}))
    return found


def _covering(laws: Sequence[Distribution], values: Sequence[float], usual: float) -> Distribution:
    marks = [law.to_physical([_FAR_BELOW, -_REACH, _REACH]) for law in laws]
    lowest, low, high = np.array([*marks, *([value] * 3 for value in values)]).T
    return _between(float(low.min()), float(high.max()), bool(lowest.min() > 0), usual)


def _between(low: float, high: float, is_positive: bool, usual: float) -> Distribution:
    """A law that reaches from `low` to `high`, and still tells values of the `usual` size apart."""
    knee = knee_of(low, high, usual)
    if is_positive:
        log_mean, log_std = math.log(low * high) / 2, math.log(high / low) / 2 / _REACH
        plain = Distribution("lognormal", {"log_mean": log_mean, "log_std": log_std})
    else:
        plain = Distribution(
            "gaussian", {"mean": (low + high) / 2, "std": (high - low) / 2 / _REACH}
        )
    if knee is None:
        return plain
    first, last = math.asinh(low / knee), math.asinh(high / knee)
    law = plain.law if is_positive else _Sinh(knee, (first + last) / 2, (last - first) / 2 / _REACH)
    return _Covering("gaussian", {"mean": min(max(low, 0), high), "std": _WIDE * knee}, parent=law)
