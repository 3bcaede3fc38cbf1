"""`auto` for a study with evidence or a service life. Its points are those of the run's span."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import cycle

import numpy as np

from akstudio.arrays import Array, Mask
from akstudio.doubts import Caution, Doubt
from akstudio.errors import AKStudioError
from akstudio.learning.acquisition.variance_reduction import sur_points
from akstudio.learning.assessment import calls_about, concluded
from akstudio.learning.auto import tuning
from akstudio.learning.auto.appraisal import Appraisal
from akstudio.learning.auto.memory import AutoMemory
from akstudio.learning.auto.method import Auto, modeller_for
from akstudio.learning.auto.modeller import Fits, Fitted
from akstudio.learning.auto.trial import Trial
from akstudio.learning.cross_checks.sampled_formula import SampledQuestion
from akstudio.learning.method import Conclusion, Method, Step, Task, TrainingState
from akstudio.learning.output_values import OutputValues
from akstudio.project.records.calls import Calls
from akstudio.project.records.estimate import Estimate
from akstudio.project.wording import percent_text
from akstudio.reliability.estimation.error_region import ErrorRegion
from akstudio.reliability.estimation.posterior import PfPosterior
from akstudio.reliability.insights.governing_rows import governing_rows
from akstudio.reliability.questions.estimator import QuestionEstimator
from akstudio.reliability.questions.kinds import question_of
from akstudio.reliability.questions.question import Question
from akstudio.reliability.sampling.doe import wide_hypercube
from akstudio.study.limit_state.limit_state import LimitState
from akstudio.study.situation import standard_in
from akstudio.text import shortened


def assessor_for(task: Task) -> Method:
    return Assessor(task) if question_of(task.situation).to_learn else SampledQuestion(task)


class Assessor(Auto):
    """Each expression that needs the model has a surrogate, which learns from every call."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        assert task.span is not None
        self._question = question_of(task.situation)
        self._modellers = {
            text: modeller_for(
                replace(task.span, study=study, modes=LimitState(study).modes), task.situation
            )
            for text, study in self._question.to_learn.items()
        }

    def first_design(self, known: Calls) -> Array:
        """A wide hypercube, dealt out among the situations that are asked about."""
        question, studies = self._question, self._question.to_learn
        count = max(
            len(modeller.first_design(int(calls_about(studies[text], known).ok.sum())))
            for text, modeller in self._modellers.items()
        )
        if not count:
            return np.empty((0, len(question.now.span.variables)))
        rng, reach = self._task.random("first design"), tuning.OUTPUT_DESIGN_REACH
        u = wide_hypercube(count, self._task.dimension, rng, reach)
        u[0] = self._task.study.transform.mean_point
        seen = (each.situation for each in question.sightings if each.expression in studies)
        situations = [question.now, *seen, *map(question.situation_in, question.outline[:-1])]
        return np.vstack([s.standard(point[None]) for point, s in zip(u, cycle(situations))])

    def learn(self, state: TrainingState, memory: AutoMemory) -> dict[str, Fitted]:
        own, modellers = self._task.study.expression, self._modellers
        states = {text: self._state_of(text, state) for text in modellers}
        fits = {t: memory.fits if t == own else memory.others.setdefault(t, Fits()) for t in states}
        shocked = memory.enter([modellers[t].forecasts(states[t], fits[t]) for t in states])
        return {text: modellers[text].fit(states[text], fits[text], shocked) for text in states}

    def _appraise(self, state: TrainingState, memory: AutoMemory) -> Appraisal:
        task, every = self._task, self.learn(state, memory)
        text, first = next(iter(every.items()))
        # The trial is of the limit state, and a formula needs none.
        axes = self._modeller.axes[: None if text == task.study.expression else 0]
        none = np.empty((0, task.dimension))
        fitted = replace(
            first,
            surrogate=first.surrogate.under(task.situation),
            choices={
                name: how for each in reversed(every.values()) for name, how in each.choices.items()
            },
            is_noisy=any(each.is_noisy for each in every.values()),
            is_smooth=all(each.is_smooth for each in every.values()),
            form_tests=none,
            traces=none,
        )
        question = replace(self._question, learnt={t: each.surrogate for t, each in every.items()})
        record = replace(memory.track_record, estimates=[])  # they scatter by sampling alone
        return QuestionAppraisal(task, state, fitted, axes, record, question=question, every=every)

    def _tests(self, trial: Trial, now: Appraisal, settled: bool) -> Array:
        assert isinstance(now, QuestionAppraisal)
        batch, in_span = self._task.batch, replace(now.state, error_region=now.errors)
        for each in now.every.values():
            fitted = replace(now.fitted, form_tests=each.form_tests, traces=each.traces)
            if len(calls := trial.test_form(replace(now, state=in_span, fitted=fitted), batch)):
                return calls
        if settled and trial.visits < tuning.MOST_VISITS:
            rng = self._task.random("unsolved", now.state.iteration)
            calls = now.errors.tests(now.estimator.outlook().pf or 0.0, rng)[:batch]
            trial.visits += len(calls)
            if len(calls):
                return calls
        of_evidence = now.estimator.doubts.tests_of_evidence() if settled else np.empty(0)
        if len(x := of_evidence[trial.evidence_tests :][:batch]):
            trial.evidence_tests += len(x)
            return standard_in(self._question.now.span, x)
        return self._task.situation.standard(super()._tests(trial, now, settled))

    def _finished(self, step: Step, now: Appraisal) -> Step:
        assert isinstance(now, QuestionAppraisal)
        described = {text: each.surrogate.describe() for text, each in now.every.items()}
        own = described.pop(self._task.study.expression, None)
        return replace(
            step,
            surrogate=own and {**(step.surrogate or {}), "span": own},
            diagnostics={"evidence": described},
            warnings=(*step.warnings, *now.of_errors()),
            conclusion=partial(self._concluded, now),
        )

    def _concluded(self, now: QuestionAppraisal) -> Conclusion:
        """The rows that govern are those of the last year."""
        study, surrogate, solved = self._task.study, now.fitted.surrogate, now.state.solved
        found = concluded(now.estimator, OutputValues(self._task, surrogate, solved).at)
        has_rows = study.solver_spec.table_names and study.expression in now.every
        if not (has_rows and found.failures and len(solved)):
            return found
        rows = governing_rows(found.failures, surrogate, solved, now.state.everywhere, study)
        return replace(found, insights=replace(found.insights, rows=rows))

    def _is_fruitless(self, state: TrainingState) -> bool:
        own = self._task.study.expression
        return own in self._modellers and super()._is_fruitless(self._state_of(own, state))

    def _state_of(self, text: str, state: TrainingState) -> TrainingState:
        study = self._question.to_learn[text]
        calls = calls_about(study, state.everywhere)
        if not calls.solved.any():
            raise AKStudioError(f"No call has given a value to {shortened(text)!r}.")
        inputs = state.errors_everywhere.inputs
        return TrainingState.among(calls, study, inputs, state.iteration, state.budget_left)


@dataclass(frozen=True, eq=False, kw_only=True)
class QuestionAppraisal(Appraisal):
    """The appraisal of a question. `every` holds the fit of each of its expressions."""

    question: Question
    every: Mapping[str, Fitted]

    @cached_property
    def estimator(self) -> QuestionEstimator:  # type: ignore[override]
        rng = self.task.random("survey", self.state.iteration)
        return QuestionEstimator(
            self.question, self.allowances, self.tolerance, rng, self.task.heed_stop, self._allows
        )

    def is_settled(self, estimate: Estimate) -> bool:
        if not super().is_settled(estimate) or self.estimator.vagueness > 1:
            return False
        return self.task.is_decided(estimate) or self.estimator.shortfall(self.asked_spread) <= 1

    def best_calls(self, count: int) -> Array:
        x = self.estimator.most_telling(self.asked_spread, count)
        if isinstance(x, PfPosterior):
            x = sur_points(x, count, self.task.random("acquisition", self.state.iteration))
        return standard_in(self.question.now.span, x)

    def of_errors(self) -> Iterator[Caution]:
        """The interval does not allow for a region of solver errors, so that must be slight."""
        if not self.errors.has_extent:
            return
        span = self.question.now.span
        share = self.estimator.share_within(lambda x: self.errors.margin(standard_in(span, x)) < 0)
        if share > tuning.LEAST_SPREAD * self.tolerance:
            yield Doubt.UNSOLVED_REGION(
                f"Solver errors occur in a region that could change Pf by {percent_text(share)}. "
                "Make the model work there, or truncate the variables."
            )

    @property
    def errors(self) -> ErrorRegion:
        return self.state.errors_everywhere

    def _allows(self, x: Array) -> Mask:
        if not len(self.errors.errors):
            return np.ones(len(x), bool)
        return self.errors.allows(standard_in(self.question.now.span, x))
