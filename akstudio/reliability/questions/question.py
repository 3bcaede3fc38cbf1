"""A question: some situations, and the arithmetic that makes `seen` and `fails` of their values."""

from __future__ import annotations

import ast
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import fmean
from typing import NamedTuple, Self

import numpy as np

from akstudio.arrays import Array
from akstudio.reliability.margins.formula import ExactFormula, is_formula
from akstudio.reliability.margins.margin import LimitStateModel, LimitStateSurrogate
from akstudio.study.evidence import Evidence, Measurement, Observation
from akstudio.study.language.source import Source
from akstudio.study.situation import Physical, Situation
from akstudio.study.study import Study

_LEAST_LOG = -1e12  # stands for ln 0, and leaves differences finite


@dataclass(frozen=True)
class Sighting:
    """One factor of `seen`: an expression, in the situation in which it was seen.

    It was above zero or, if it `is_measured`, it is a reading's error in deviations.
    """

    expression: str
    situation: Situation
    is_measured: bool = False

    def log_likelihood(self, values: Array) -> Array:
        """A measurement's is 0 where it is met exactly."""
        logs = -(values**2) / 2 if self.is_measured else np.where(values > 0, 0, _LEAST_LOG)
        return np.fmax(logs, _LEAST_LOG)


class Periods(NamedTuple):
    """For points (n, periods): the chance to stand as a period begins, and to fail first in it."""

    standing: Array
    failing: Array


class FailureTerm(NamedTuple):
    """Points x, and how failure of the limit state there adds to `Periods` in one period."""

    x: Array
    standing: Array | float
    failing: Array | float


@dataclass(frozen=True, eq=False)
class Question:
    """The chance that a limit state fails, given some evidence. It has a single period.

    `now` is the situation that is judged. `learnt` has a surrogate for each of `to_learn`.
    """

    now: Situation
    evidence: tuple[Evidence, ...]
    learnt: Mapping[str, LimitStateSurrogate] = field(default_factory=dict)

    @staticmethod
    def suits(study: Study) -> bool:
        """Whether the study asks a question of this kind."""
        return True

    def given(self, evidence: Sequence[Evidence]) -> Self:
        return replace(self, evidence=tuple(evidence))

    @property
    def periods(self) -> Sequence[int]:
        """The periods, by the numbers that the user knows them by."""
        return (0,)

    @property
    def outline(self) -> list[int]:
        """The places of a few periods that stand for all."""
        return [0]

    @property
    def gravest(self) -> int:
        """The place of the period in which failure seems nearest."""
        return 0

    @property
    def today(self) -> Self:
        """The same question with its first period alone, which is all that an updated law needs."""
        return self

    def situation_in(self, place: int) -> Situation:
        """The situation of a period."""
        return self.now

    def tally(self, u: Array, rng: np.random.Generator) -> Periods:
        """What stands and what fails in each period, or random numbers with those means."""
        return Periods(np.ones((len(u), 1)), self.fails(self.now.physical(u))[:, None])

    def sketch(self, u: Array, place: int) -> tuple[Periods, list[FailureTerm]]:
        """One period's tally (n,), roughly, and its derivatives by the failure indicator."""
        x = self.now.physical(u)
        return Periods(np.ones(len(u)), self.fails(x)), [FailureTerm(x, 0.0, 1.0)]

    def standing_margin(self, u: Array, place: int) -> Array:
        """A margin that is positive about where the structure stands as a period begins."""
        return np.full(len(u), np.inf)

    def stands(self, u: Array, place: int) -> Array:
        """The indicator of that."""
        return (self.standing_margin(u, place) > 0).astype(float)

    def fails(self, x: Array) -> Array:
        """The indicator of failure."""
        return (self.own.mean(x) <= 0).astype(float)

    def log_likelihoods(self, u: Array) -> Array:
        """The log likelihood of each sighting, (sightings, n)."""
        x, logs = self.now.study.transform.to_physical(u), np.zeros((len(self.sightings), len(u)))
        for row, each in zip(logs, self.sightings, strict=True):
            row[:] = each.log_likelihood(self.model_of(each).response(each.situation.replaced(x)))
        return logs

    def values_of(self, sighting: Sighting, u: Array) -> Array:
        return self.model_of(sighting).response(sighting.situation.physical(u))

    @cached_property
    def sightings(self) -> tuple[Sighting, ...]:
        return tuple(each for piece in self.evidence for each in self.sightings_of(piece))

    def situation_of_evidence(self, piece: Evidence) -> Situation:
        """A constant that the span does not cover can be given only a plain number."""
        span, past = self.now.span, self.past
        if fixed := {name: float(piece.at[name]) for name in piece.at.keys() & span.constants}:
            past = replace(past, constants={**past.constants, **fixed})
        return Situation(past, span, piece.at)

    def sightings_of(self, piece: Evidence) -> Iterator[Sighting]:
        then = self.situation_of_evidence(piece)
        if isinstance(piece, Measurement):
            *lines, last = map(ast.unparse, Source(piece.measured).statements())
            reading, std = reading_of(piece)
            yield Sighting("\n".join([*lines, f"(({last}) - {reading!r}) / {std!r}"]), then, True)
        elif isinstance(piece, Observation):
            yield Sighting(piece.margin, then)
        else:
            yield from (Sighting(text, then) for text in self.now.span.stated.expressions_of(piece))

    @cached_property
    def past(self) -> Study:
        """A design or a what-if changes no constant and no yearly law of the past.

        The exception is a constant by which evidence states a value, such as a proof load.
        """
        study, typed = self.now.study, self.now.span.stated
        formulas = (formula for piece in self.evidence for formula in piece.at.values())
        stating = study.constants.keys() & set[str]().union(*map(typed.names_in, formulas))
        yearly = typed.service_life.yearly if typed.service_life else ()
        pairs = zip(study.variables, typed.variables, strict=True)
        return replace(
            study,
            constants={**typed.constants, **{name: study.constants[name] for name in stating}},
            variables=tuple(old if old.name in yearly else new for new, old in pairs),
        )

    @cached_property
    def to_learn(self) -> dict[str, Study]:
        """For each expression that needs the model, the span with that as its limit state."""
        texts = (self.now.study.expression, *(each.expression for each in self.sightings))
        studies = {text: self.span_of(text) for text in texts}
        return {text: study for text, study in studies.items() if not is_formula(study)}

    @cached_property
    def own(self) -> LimitStateModel:
        """The limit state, at points x."""
        return self._model(self.now.study.expression, self.now.study)

    def model_of(self, sighting: Sighting) -> LimitStateModel:
        """The model of a sighting's expression, at points x."""
        return self._model(sighting.expression, sighting.situation.study)

    def _model(self, text: str, study: Study) -> LimitStateModel:
        if (key := (text, *map(study.constants.get, self.now.span.constants))) not in self._models:
            model = self.learnt.get(text) or ExactFormula(self.span_of(text))
            self._models[key] = model.under(Physical(study, self.now.span))
        return self._models[key]

    @cached_property
    def _models(self) -> dict[tuple[object, ...], LimitStateModel]:
        return {}

    def span_of(self, expression: str) -> Study:
        """The span, with this as its limit state. What was seen to hold had not collapsed."""
        fails = self.now.study.fails_on_collapse or expression != self.now.study.expression
        return replace(
            self.now.span, expression=expression, limit_states=(), fails_on_collapse=fails
        )


def reading_of(measurement: Measurement) -> tuple[float, float]:
    """The one reading that tells as much as all of them, and the deviation of its error."""
    return fmean(measurement.values), measurement.std / math.sqrt(len(measurement.values))
