"""A step's answer once solver errors and collapses are allowed for, whatever the method."""

from dataclasses import dataclass, replace

import numpy as np

from akstudio.doubts import Caution, Doubt
from akstudio.learning.acquisition.variance_reduction import sur_points
from akstudio.learning.auto import tuning
from akstudio.learning.method import Ending, Step, Task, TrainingState
from akstudio.learning.options import TOLERANCE
from akstudio.project.records.result import Status
from akstudio.project.wording import probability_text, spread_text
from akstudio.reliability.estimation.error_region import NEGLIGIBLE, ErrorAllowance, ErrorRegion
from akstudio.reliability.estimation.posterior_estimator import Allowances, PosteriorEstimator
from akstudio.reliability.margins.collapse import Collapsing, Outcomes
from akstudio.reliability.margins.inputs import InputMap
from akstudio.reliability.margins.margin import LimitStateSurrogate

TOLERABLE = 0.1  # of Pf: with more than this unknown, the run has not converged


@dataclass
class SolverErrors:
    """Makes a step allow for the calls that gave no value.

    `tests_made` counts the calls that the run has asked for to test their regions.
    """

    surrogate: LimitStateSurrogate
    state: TrainingState
    task: Task
    tests_made: int

    def allowed_for(self, step: Step) -> Step:
        """The step with a wider interval and, before it may end, calls that test a region."""
        task, state, surrogate = self.task, self.state, self.surrogate
        if len(state.collapses) and not isinstance(surrogate, Collapsing):
            step, surrogate = _with_collapse(step, surrogate, state, task)
        if not len((region := state.error_region).errors):
            return step
        rng = task.random("unsolved", state.iteration)
        allowance = ErrorAllowance.of(region, surrogate, rng)
        estimate = allowance.applied_to(step.estimate)
        step = replace(step, estimate=estimate, unsolved_probability=allowance.probability)
        is_too_large = estimate.pf is not None and allowance.most_safe > TOLERABLE * estimate.pf
        cause = state.calls.note(int(region.is_error.argmax())).cause
        warning = _warning(region, allowance, cause, is_too_large)
        step = replace(step, warnings=(*step.warnings, warning))
        at_stake = allowance.failing + allowance.most_safe
        matters = estimate.pf and at_stake >= NEGLIGIBLE * estimate.pf
        if (ending := step.ending) is None:
            aside = f" ({spread_text(estimate)} with solver errors)" if matters else ""
            return replace(step, sentence=step.sentence + aside)

        may_test = state.budget_left and self.tests_made < min(8 + 3 * task.dimension, 40)
        if may_test and len(tests := region.tests(estimate.pf or 0.0, rng)[: task.batch]):
            sentence = "Finding out how far the region of solver errors extends"
            self.tests_made += len(tests)
            return replace(step, ending=None, proposals=tests, sentence=sentence)
        if matters:
            aside = f"Allowing for solver errors, the interval is {spread_text(estimate)}."
            ending = replace(ending, reason=f"{ending.reason} {aside}")
        return replace(step, ending=ending, sentence=ending.reason)


def _warning(
    region: ErrorRegion, allowance: ErrorAllowance, cause: str, is_too_large: bool
) -> Caution:
    """The note or doubt on solver errors. Their count is left to `wording.calls_text`."""
    if not region.has_extent:
        return Doubt.ERRORS_ALLOWED_FOR(
            "Calls all around each solver error succeeded, so it is taken for chance, and no "
            "probability is set aside for it."
        )
    held = probability_text(allowance.probability, 2)
    text = (
        f"Solver errors occur in a region of probability about {held}. The interval "
        "allows for all of it to be safe, or all of it to fail. Make the model work there, or "
        "truncate the variables, to narrow it."
    )
    if is_too_large:
        return Doubt.UNSOLVED_REGION(f"{text} The first error: {cause or 'no value.'}")
    return Doubt.ERRORS_ALLOWED_FOR(text)


def _with_collapse(
    step: Step, intact: LimitStateSurrogate, state: TrainingState, task: Task
) -> tuple[Step, Collapsing]:
    """The step with the edges of collapse in its surrogate and its Pf.

    The method keeps clear of collapses while it learns g. Where it would end, further calls first
    learn those edges, as `auto` chooses them.
    """
    inputs, tolerance = task.solver_inputs or task.study.names, task.accuracy or TOLERANCE.default
    outcomes = Outcomes(InputMap(task.study, inputs), state.solved.x, state.collapses)
    outvoted = np.zeros(len(state.solved), bool)
    surrogate = Collapsing(intact, outcomes.sides().likeliest(), outcomes, outvoted)
    estimator = PosteriorEstimator(
        surrogate,
        Allowances(least_spread=tuning.LEAST_SPREAD_IF_ROUGH * tolerance),
        tolerance,
        state.error_region.allows,
        rng := task.random("collapse", state.iteration),
        task.heed_stop,
    )
    outlook, ending = estimator.outlook(), step.ending
    is_open = (outlook.spread or 0) > tolerance and not task.is_decided(outlook)
    if ending and ending.status is not Status.STOPPED and outlook.pf:
        if is_open and len(calls := sur_points(estimator.posterior, task.batch, rng)):
            sentence = f"Learning the edge of collapse: the interval is {spread_text(outlook)}"
            step = replace(step, ending=None, proposals=calls, sentence=sentence)
        else:
            reason = ending.reason if ending.status is Status.CONVERGED else "Only collapse fails."
            reason += f" With the edge of collapse, the interval is {spread_text(outlook)}."
            step = replace(step, ending=Ending(Status.CONVERGED, reason), sentence=reason)
    estimate = estimator.estimate(final=bool(step.ending) or not state.budget_left)
    return replace(step, estimate=estimate, surrogate=surrogate.describe()), surrogate
