"""Where a model costs little or nothing, Pf is sampled on it: as the answer, or as a check."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from akstudio.arrays import Array
from akstudio.learning.assessment import concluded
from akstudio.learning.auto.tuning import SEARCH_DEPTH
from akstudio.learning.method import Ending, Step, Task, TrainingState
from akstudio.learning.options import TOLERANCE
from akstudio.models.model import Model
from akstudio.project.records.calls import Calls
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.result import CrossCheck, Result, Status
from akstudio.project.records.run import StopMeasure
from akstudio.project.wording import spread_text
from akstudio.reliability.estimation.formula_sampling import FormulaCount, sample_formula
from akstudio.reliability.estimation.posterior_estimator import Allowances
from akstudio.reliability.insights.insights import explain
from akstudio.reliability.margins.formula import ExactFormula
from akstudio.reliability.questions.estimator import QuestionEstimator
from akstudio.reliability.questions.kinds import question_of

QUICK = 0.025  # seconds a point, at which a check takes about two minutes
_SLOW = 0.1  # if even the quickest call took this, the model has miscounted its cost


@dataclass(frozen=True)
class SampledFormula:
    """The method for a formula that stands beside a solver's limit states, or judges a design."""

    task: Task

    def first_design(self, known: Calls) -> Array:
        return np.empty((0, self.task.dimension))

    def step(self, state: TrainingState, memory: None) -> Step:
        task, none = self.task, self.first_design(state.calls)
        study = replace(task.study, solver=None)
        rng, tolerance = task.random("formula"), _tolerance(task)
        count = sample_formula(study, none, rng, task.heed_stop, tolerance=tolerance)
        # A search on the formula itself goes deeper than `auto`'s on a surrogate.
        bound = Estimate(None, (0.0, min(count.undefined + SEARCH_DEPTH, 1.0)))
        estimate = count.estimate if count.estimate.pf else bound
        reason = "The formula was sampled"
        if task.study.solver:
            reason = "It uses no output of the solver, so its formula was sampled"
        insights = explain(ExactFormula(study), study, task.random("insights"))
        return replace(_only_step(task, estimate, reason, none), insights=insights)


@dataclass(frozen=True)
class SampledQuestion:
    """The method for evidence or a service life that is all formulas."""

    task: Task

    def first_design(self, known: Calls) -> Array:
        return np.empty((0, len(self.task.situation.span.variables)))

    def step(self, state: TrainingState, memory: None) -> Step:
        task, question = self.task, question_of(self.task.situation)
        estimator = QuestionEstimator(
            question, Allowances(), _tolerance(task), task.random("survey"), task.heed_stop
        )
        estimate, none = estimator.estimate(final=True), self.first_design(state.calls)
        step = _only_step(task, estimate, "The formulas were sampled", none)
        if not estimator.survey.hazard.is_seen:
            ending = Ending(Status.STOPPED, "No point of the formulas agrees with the evidence.")
            step = replace(step, ending=ending, sentence=ending.reason)
        return replace(step, conclusion=partial(concluded, estimator, lambda u: {}))


def _only_step(task: Task, estimate: Estimate, reason: str, none: Array) -> Step:
    if estimate.spread is None:
        ending = Ending(Status.NO_FAILURE_FOUND, f"{reason}, and no failure was found.")
    else:
        is_narrow = estimate.spread <= _tolerance(task) or task.is_decided(estimate)
        status = Status.CONVERGED if is_narrow else Status.STOPPED
        ending = Ending(status, f"{reason}, to {spread_text(estimate)}.")
    measure = StopMeasure.of_spread(estimate.spread, _tolerance(task))
    return Step(estimate, measure, ending.reason, none, ending=ending)


def _tolerance(task: Task) -> float:
    return task.accuracy or TOLERANCE.default


def cross_checked(result: Result, task: Task, solved: Calls, model: Model) -> Result:
    """The result with its cross-check, if g is a formula or the model is quick."""
    study, failures = task.study, solved.u[solved.g <= 0]
    sample = partial(sample_formula, study, failures, task.random("formula"), task.heed_stop)
    if model.is_free:
        count = sample()
    elif model.sampling_cost <= QUICK and solved.seconds.min(initial=np.inf) < _SLOW:
        with model.sampler(task.heed_stop) as sampler:
            count = sample(sampler, model.sampling_cost)
    else:
        return result
    agrees = _agrees(result.estimate, count, study.target_pf)
    subject = "formula" if model.is_free else model.title.removeprefix("a ")
    check = CrossCheck(count.estimate, agrees, count.points, count.undefined, subject)
    if agrees is False and result.status is Status.NO_FAILURE_FOUND:
        reason = f"Learning found no failure, but sampling the {subject} itself does."
        result = replace(result, status=Status.STOPPED, reason=reason)
    return replace(result, cross_check=check)


def _agrees(learnt: Estimate, count: FormulaCount, target_pf: float | None) -> bool | None:
    if learnt.interval is None:
        return None
    sampled = count.estimate
    if sampled.pf is None:  # the search goes deeper than any surrogate's
        return learnt.interval[0] <= count.undefined
    return not learnt.contradicts(sampled, target_pf)
