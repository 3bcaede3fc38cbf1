"""Planning a proof load: what its survival would prove, and what the test itself risks."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from akstudio.arrays import Array
from akstudio.errors import InputError
from akstudio.project.records.assessment import ProofLoad
from akstudio.project.records.estimate import Estimate, Verdict
from akstudio.reliability.questions.estimator import QuestionEstimator
from akstudio.reliability.questions.question import Periods, Question
from akstudio.study.evidence import Survival

_LOADS, _HALVINGS = 8, 5
_LEAST_RISK, _MOST_RISK = 3e-4, 0.4  # a lighter test proves nothing, and a heavier one is a gamble
_LADDER = 2.0 ** np.arange(-6, 8, 0.25)  # times the load's usual size
_LOOSER = 2.0  # times the tolerance


@dataclass(frozen=True, eq=False)
class LoadQuestion(Question):
    """The chance that a structure fails in a test, given all that `standing` takes as known."""

    standing: Question = field(kw_only=True)

    def tally(self, u: Array, rng: np.random.Generator) -> Periods:
        stands = self.standing.tally(u, rng).standing[:, :1]
        return Periods(*(stands * each for each in super().tally(u, rng)))

    def standing_margin(self, u: Array, place: int) -> Array:
        return self.standing.standing_margin(u, 0)


class ProofTest:
    """A test today, in which the variable or constant `name` is set to a load of our choosing.

    `limit_states` are those that the evidence of its survival names.
    """

    def __init__(
        self,
        estimator: Callable[[Question, float], QuestionEstimator],
        question: Question,
        name: str,
        limit_states: Sequence[str] = (),
    ) -> None:
        self._estimator, self._question, self._name = estimator, question, name
        self._limit_states, self._study = tuple(limit_states), question.now.study
        self._known: dict[float, ProofLoad] = {}

    def evidence(self, load: float) -> Survival:
        """The test's survival. Any other yearly variable is at its mean during the test."""
        life, at = self._study.service_life, {}
        if life is not None:
            at = {name: f"{self._study.means[name]:.6g}" for name in life.yearly}
            at[life.time] = str(life.age)
        name = f"proof load of {load:.6g}"
        return Survival(name, self._limit_states, at | {self._name: repr(float(load))})

    def at(self, load: float) -> ProofLoad:
        if load not in self._known:
            survived = self._question.given([*self._question.evidence, self.evidence(load)])
            risk = self._estimate(self._test(load), 2 * _LOOSER).pf or 0.0
            self._known[load] = ProofLoad(load, self._estimate(survived, _LOOSER), risk)
        return self._known[load]

    def usual_loads(self) -> tuple[float, ...]:
        """Round values, from a test that is nearly sure to be survived to one that may well not."""
        return self._usual_loads

    def least_load(self) -> ProofLoad | None:
        """The lightest whose whole interval meets the target. None if no usual load does."""
        loads, target = self.usual_loads(), self._study.target_pf

        def is_enough(load: float) -> bool:
            return self.at(load).if_survived.verdict(target) is Verdict.MET

        if target is None or (first := bisect_left(loads, True, key=is_enough)) == len(loads):
            return None
        short, enough = loads[max(first - 1, 0)], loads[first]
        for _ in range(_HALVINGS if first else 0):
            middle = _rounded((short + enough) / 2, abs(loads[1] - loads[0]) / 2**_HALVINGS)
            short, enough = (short, middle) if is_enough(middle) else (middle, enough)
        return self.at(enough)

    @cached_property
    def _usual_loads(self) -> tuple[float, ...]:
        study, name = self._study, self._name
        sample = self._estimator(self._question.today, _LOOSER).survey.sample_of_the_count()
        usual = {**study.constants, **study.means}[name]
        size = (
            study.variables[study.names.index(name)].distribution.std
            if name in study.names
            else abs(usual) or 1.0
        )

        def risk(load: float) -> float:
            test = self._test(load)
            return float(np.average(test.fails(test.now.physical(sample.u)), weights=sample.seen))

        def first_with(least: float, ladder: Array) -> float | None:
            return next((float(load) for load in ladder if risk(load) >= least), None)

        ladders = (usual + side * size * np.append(0, _LADDER) for side in (1, -1))
        reached = [(last, ladder) for ladder in ladders if (last := first_with(_MOST_RISK, ladder))]
        if not reached:
            raise InputError(name, "has no value at which the structure is likely to fail.")
        last, ladder = min(reached, key=lambda pair: abs(pair[0] - usual))
        first = first_with(_LEAST_RISK, ladder[abs(ladder - usual) < abs(last - usual)]) or usual
        step = _rounded((last - first or size) / (_LOADS - 1), None)
        return tuple(float(f"{(round(first / step) + k) * step:.12g}") for k in range(_LOADS))

    def _test(self, load: float) -> Question:
        question = self._question
        then = question.situation_of_evidence(self.evidence(load))
        return LoadQuestion(then, question.evidence, question.learnt, standing=question.today)

    def _estimate(self, question: Question, looser: float) -> Estimate:
        return self._estimator(question, looser).estimate(final=True)


def _rounded(value: float, step: float | None) -> float:
    """The value rounded to the power of ten below `step` or, without one, to two digits."""
    return round(value, -math.floor(math.log10(step or abs(value) / 10)))
