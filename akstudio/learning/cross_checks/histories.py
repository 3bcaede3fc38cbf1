"""Monte Carlo for a study with evidence or a service life: whole lives, drawn from the prior."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from akstudio.arrays import Array
from akstudio.doubts import Doubt
from akstudio.learning.assessment import calls_about
from akstudio.learning.cross_checks.counting import SAMPLING_BUDGET, room_left
from akstudio.learning.method import Conclusion, Ending, Step, Task, TrainingState
from akstudio.learning.options import TOLERANCE, WORKERS
from akstudio.learning.solver_errors import TOLERABLE
from akstudio.project.records.calls import Calls
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.result import Insights, Status
from akstudio.project.records.run import StopMeasure
from akstudio.project.wording import spread_text
from akstudio.reliability.insights.updated import UpdatedFailure
from akstudio.reliability.questions.findings import assessed
from akstudio.reliability.questions.hazard import Bands, Hazard, is_per_year
from akstudio.reliability.questions.kinds import question_of
from akstudio.reliability.questions.question import Periods, Question, Sighting
from akstudio.reliability.questions.survey import Sample
from akstudio.study.situation import Situation, standard_in

_VALUES_AT_ONCE = 3_000_000  # of a formula
_LEAST_CALLS_EACH, _GROWTH = 100, 0.3  # for each worker in a block; of the lives made so far


@dataclass(frozen=True, eq=False)
class _Lives:
    """Their points u, each sighting's values (sightings, n), and what became of them."""

    u: Array
    values: Array
    periods: Periods


class Histories:
    """A life is one value of each variable, and a new one of each yearly variable in every year.

    It takes a call for each piece of evidence and each year. A formula is worked out in place.
    """

    def __init__(self, task: Task) -> None:
        self._task, self._question = task, question_of(task.situation)
        now, life = self._question.now, task.study.service_life
        years = range(1, life.years + 1) if life else ()
        self._years = [
            Situation(now.study, now.span, {life.time: str(n)}) for n in years if life
        ] or [now]
        self._then = [*map(self._question.situation_of_evidence, task.study.evidence)]
        self._yearly = [task.study.names.index(name) for name in (life.yearly if life else ())]
        self._calls_each = len(self._then) + len(self._years)

    def first_design(self, known: Calls) -> Array:
        return self._next_calls(0, 0 if len(known) else self._task.settings[SAMPLING_BUDGET])

    def step(self, state: TrainingState, memory: None) -> Step:
        task, calls = self._task, state.everywhere
        if task.span is None:
            lives, hazards, made = self._of_the_formula()
        else:
            made = len(calls) // self._calls_each
            lives = self._lived(*self._drawn(made), calls[: made * self._calls_each])
            hazards = self._hazards(lives)
        estimate, proposals = self._estimate(hazards), self._next_calls(made, state.budget_left)
        counted, ending = f"After {made:,} lives", None
        if self._is_enough(estimate):
            ending = Ending(
                Status.CONVERGED, f"{counted}, the interval is {spread_text(estimate)}."
            )
        elif not len(proposals):
            status = Status.BUDGET_REACHED if estimate.pf else Status.NO_FAILURE_FOUND
            ending = Ending(status, f"{counted}, the budget has no room for more.")
        errors, failures = int(calls.in_error.sum()), int(np.count_nonzero(lives.periods.failing))
        text = "Solver errors occur often enough to change Pf. Make the model work there."
        return Step(
            estimate,
            StopMeasure.of_spread(estimate.spread, task.settings[TOLERANCE]),
            f"Sampling: {made:,} lives so far.",
            proposals[:0] if ending else proposals,
            ending=ending,
            warnings=(Doubt.UNSOLVED_REGION(text),) * (errors > TOLERABLE * failures),
            details={"lives": made},
            conclusion=partial(self._concluded, lives, hazards),
        )

    def _of_the_formula(self) -> tuple[_Lives, list[Hazard], int]:
        """The first block of lives, the sums over all blocks, and the number of lives."""
        budget = self._task.settings[SAMPLING_BUDGET]
        size = min(_VALUES_AT_ONCE // (self._calls_each + 30), budget)
        hazards, made = self._hazards(first := self._lived(*self._drawn(size))), size
        while made + size <= budget and not self._is_enough(self._estimate(hazards)):
            self._task.heed_stop()
            more = self._hazards(self._lived(*self._drawn(size, block=made)))
            hazards, made = [a + b for a, b in zip(hazards, more, strict=True)], made + size
        return first, hazards, made

    def _drawn(self, count: int, block: int = 0) -> tuple[Array, list[Array]]:
        """The first lives of a block, and their points x in each piece of evidence and year."""
        dimension, years = self._task.dimension, len(self._years)
        width = dimension + years * len(self._yearly)
        u, anew = np.hsplit(
            self._task.random("lives", block).standard_normal((count, width)), [dimension]
        )
        x = [situation.physical(u) for situation in self._then]
        for situation, yearly in zip(self._years, np.hsplit(anew, years), strict=True):
            u[:, self._yearly] = yearly
            x.append(situation.physical(u))
        return u, x

    def _lived(self, u: Array, x: list[Array], calls: Calls | None = None) -> _Lives:
        question = self._question

        def values_of(sighting: Sighting, places: range) -> Array:
            if calls is None:
                return np.array([question.model_of(sighting).response(x[i]) for i in places])
            study = question.span_of(sighting.expression)
            g = calls_about(study, calls).g
            g = g if sighting.is_measured else np.where(calls.collapsed, study.g_at_collapse, g)
            return g.reshape(len(u), self._calls_each).T[places]

        seen = [
            values_of(sighting, range(place, place + 1))[0]
            for place, piece in enumerate(question.evidence)
            for sighting in question.sightings_of(piece)
        ]
        own = Sighting(self._task.study.expression, question.now)
        holds = values_of(own, range(len(self._then), self._calls_each)) > 0
        standing = np.vstack([np.ones(len(u), bool), np.logical_and.accumulate(holds)[:-1]])
        ahead = slice(-len(question.periods), None)
        periods = Periods(
            standing[ahead].T.astype(float), (standing & ~holds)[ahead].T.astype(float)
        )
        return _Lives(u, np.reshape(seen, (-1, len(u))), periods)

    def _next_calls(self, made: int, budget_left: int) -> Array:
        task, each = self._task, self._calls_each
        wanted = max(int(_GROWTH * made), _LEAST_CALLS_EACH * task.settings[WORKERS] // each, 1)
        count = min(wanted, min(budget_left, room_left(task, made * each)) // each)
        if task.span is None or not count:
            return np.empty((0, len(task.situation.span.variables)))
        x = np.stack(self._drawn(made + count)[1], axis=1)[made:]
        return standard_in(task.situation.span, x.reshape(count * each, -1))

    def _sample(self, lives: _Lives, question: Question) -> Sample:
        logs = [s.log_likelihood(v) for s, v in zip(question.sightings, lives.values, strict=False)]
        return Sample(lives.u, np.exp(sum(logs, np.zeros(len(lives.u)))), lives.periods)

    def _hazards(self, lives: _Lives) -> list[Hazard]:
        """The hazard without evidence, and then with each further piece."""
        question, evidence = self._question, self._question.evidence
        samples = (
            self._sample(lives, question.given(evidence[:k])) for k in range(len(evidence) + 1)
        )
        return [Hazard.of(each.weights, each.periods) for each in samples]

    def _estimate(self, hazards: list[Hazard]) -> Estimate:
        return _bands(hazards[-1], self._question).estimate if hazards[-1].is_seen else Estimate()

    def _is_enough(self, estimate: Estimate) -> bool:
        is_narrow = (estimate.spread or np.inf) <= self._task.settings[TOLERANCE]
        return is_narrow or (estimate.pf is not None and self._task.is_decided(estimate))

    def _concluded(self, lives: _Lives, hazards: list[Hazard]) -> Conclusion:
        def stage(question: Question) -> tuple[Bands, Sample]:
            return _bands(hazards[len(question.evidence)], question), self._sample(lives, question)

        question, (bands, sample) = self._question, stage(self._question)
        values = dict(zip(question.sightings, lives.values, strict=True))
        assessment, doubts = assessed(bands, sample, stage, lambda each, _: values[each], sample)
        if question.to_learn:
            return Conclusion(Insights(), assessment, tuple(doubts))
        failure = UpdatedFailure(
            question, sample, hazards[-1].judged(question), bands.estimate.pf or 0
        )
        return Conclusion(
            failure.insights(), assessment, (*doubts, *failure.cautions()), failure.failures
        )


def _bands(hazard: Hazard, question: Question) -> Bands:
    """Intervals that allow for three failures which chance has kept out of the sample."""
    unseen = 3 / np.maximum(hazard.standing.sum(axis=0), 3)
    unseen /= 1 if is_per_year(question) else len(unseen)
    return Bands.of(hazard, question, np.array([0 * unseen, unseen]))
