"""The analysis of one limit state: a method's step, with all that holds whatever the method."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from akstudio.arrays import Array, Mask, Plain
from akstudio.doubts import Doubt
from akstudio.learning.auto.info import AUTO
from akstudio.learning.auto.modeller import SPLIT_MODES
from akstudio.learning.catalogue import METHODS
from akstudio.learning.cautions import cautions
from akstudio.learning.cross_checks.sampled_formula import SampledFormula, cross_checked
from akstudio.learning.memory import Memory
from akstudio.learning.method import (
    Conclusion,
    Ending,
    SharedFits,
    Step,
    Task,
    TrainingState,
    require_workable,
)
from akstudio.learning.options import TOLERANCE, Settings
from akstudio.learning.output_values import OutputValues
from akstudio.learning.solver_errors import SolverErrors
from akstudio.learning.stand_in import stand_in
from akstudio.learning.strategy import Advance, spent_text
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.result import Insights, Result, Status
from akstudio.project.records.run import Iteration, Run
from akstudio.reliability.insights.insights import explain, failing_rows, with_exact_points
from akstudio.reliability.insights.quantities import with_quantities
from akstudio.reliability.margins.catalogue import rebuild
from akstudio.reliability.margins.formula import is_exact, is_formula
from akstudio.reliability.margins.margin import LimitStateSurrogate
from akstudio.reliability.margins.wide import WideSurrogate

_MOST_IDLE = 50  # steps without a call, after which a method is taken to be going in circles
_UNFINISHED_SEARCH = Doubt.UNFINISHED(
    "The search for failure was not finished, so any bound on Pf may be far too low. "
    "Continue it with a larger budget."
)


def task_of(run: Run, heed_stop: Callable[[], None], fits: SharedFits | None = None) -> Task:
    inputs = run.model_inputs or run.solver_inputs
    task = Task(run.study, run.modes, Settings(run.settings), heed_stop, inputs)
    task, span = replace(task, fits=fits or task.fits), None
    if (wider := run.background) is not None:
        inputs = wider.model_inputs or wider.solver_inputs
        span = None if run.model.is_free else replace(task, study=wider.study, solver_inputs=inputs)
        task = replace(task, spanned_by=wider.study)
    accuracy = task.settings[TOLERANCE] if TOLERANCE in METHODS[run.method].options else None
    return replace(task, span=span, accuracy=accuracy)


class SingleAnalysis:
    """A `Strategy`. One of several gets the Pf that is far enough, and the others' `fits`."""

    def __init__(
        self,
        run: Run,
        heed_stop: Callable[[], None],
        far_below: float = 0.0,
        fits: SharedFits | None = None,
    ) -> None:
        self._task = replace(task_of(run, heed_stop, fits), far_below=far_below)
        self._info = METHODS[run.method]
        self._form = self._info.memory
        build = SampledFormula if _needs_no_call(run, self._task) else self._info.build
        # An assessor sees the calls in every situation, and other methods only those in their own.
        self._assesses = run.study.is_assessed
        self._method = ((self._assesses and self._info.build_assessor) or build)(self._task)

    def first_design(self, run: Run, foreign: Mask | None = None) -> Array:
        state = TrainingState.of(run, foreign)
        known = state.everywhere if self._assesses else state.calls
        return self._in_span(self._method.first_design(known))

    def advance(self, run: Run, memory: Plain, foreign: Mask | None = None) -> Advance:
        state, last = TrainingState.of(run, foreign), self._form.load(memory)
        if not self._info.only_counts:
            # A search along a path merely turns back from a wild value.
            require_workable(state.solved[:1] if self._info.follows_a_path else state.solved)
        step, region_tests = self._method.step(state, last.method), last.region_tests
        # An assessment and the wide way each allow for solver errors themselves.
        has_errors = len(state.solved) < len(state.calls) and not self._assesses
        surrogate = self._surrogate(step, state) if has_errors else None
        if surrogate and not isinstance(surrogate, WideSurrogate):
            errors = SolverErrors(surrogate, state, self._task, region_tests)
            step, region_tests = errors.allowed_for(step), errors.tests_made
        kept = self._form.dump(Memory(step.memory, region_tests))
        declined = Memory(step.memory_if_declined or step.memory, last.region_tests)
        if not (step.ending or state.budget_left or step.estimate.pf is not None):
            step = _cut_short_of_failure(step, run)
        ending = step.ending or _forced_ending(step, state, run, is_stuck=kept == memory)
        seen = (step.estimate, step.measure, step.sentence, step.surrogate, step.diagnostics)
        return Advance(
            Iteration(run.paid_calls, *seen),
            self._in_span(step.proposals),
            kept,
            partial(self._result, step, ending, state, run) if ending else None,
            self._form.dump(declined) if run.part else None,
        )

    def _in_span(self, u: Array) -> Array:
        if self._assesses:
            return u
        u = u.reshape(-1, self._task.dimension)
        return self._task.situation.standard(u) if self._task.spanned_by else u

    def _surrogate(self, step: Step, state: TrainingState) -> LimitStateSurrogate | None:
        if step.surrogate is None:
            return None
        modes, study = self._task.modes, self._task.study
        return rebuild(
            step.surrogate, state.solved, modes, study, state.collapses, state.background
        )

    def _result(self, step: Step, ending: Ending, state: TrainingState, run: Run) -> Result:
        surrogate = self._surrogate(step, state)
        conclude = step.conclusion or (lambda: Conclusion(self._insights(step, surrogate, state)))
        found = conclude()
        result = Result(
            ending.status,
            ending.reason,
            step.estimate,
            details=step.details,
            unsolved_probability=step.unsolved_probability,
            insights=found.insights,
            assessment=found.assessment,
        )
        if surrogate is not None and not self._assesses:
            result = cross_checked(result, self._task, state.solved, run.model)
        return result.warned(
            *cautions(run, result, surrogate, found.failures), *step.warnings, *found.warnings
        )

    def _insights(
        self, step: Step, surrogate: LimitStateSurrogate | None, state: TrainingState
    ) -> Insights:
        if not step.estimate.pf or self._task.study.fields:
            return step.insights or Insights()
        study, rng = self._task.study, self._task.random("insights")
        insights = step.insights
        if insights is None:
            model = surrogate or stand_in(study, state.solved, step.estimate, rng)
            insights = explain(model, study, rng) if model else Insights()
            if surrogate and is_formula(study):
                insights = with_exact_points(insights, study)
        outputs = OutputValues(self._task, surrogate, state.solved)
        points = step.insights.design_points if step.insights else ()
        rows = failing_rows(surrogate, points, state.solved, state.everywhere, study, rng)
        return replace(with_quantities(insights, outputs.at, study), rows=rows)


def _needs_no_call(run: Run, task: Task) -> bool:
    """Whether it is a formula beside a solver, or one on which `auto` has found a design."""
    if not (run.part and is_exact(run.study)):
        return False
    is_designed = task.spanned_by is not None and task.spanned_by.design is not None
    return bool(run.study.solver) or (
        is_designed and run.method == AUTO.name and task.settings[SPLIT_MODES]
    )


def _cut_short_of_failure(step: Step, run: Run) -> Step:
    """The budget has ended a search for failure, whose bound on Pf is then only a guess."""
    if not run.history:  # no call has yet put the surrogate to the test
        reason = f"{spent_text(run)} before the search for failure began."
        return replace(step, estimate=Estimate(), ending=Ending(Status.BUDGET_REACHED, reason))
    ending = Ending(Status.NO_FAILURE_FOUND, f"{spent_text(run)}, and no failure was found.")
    return replace(step, ending=ending, warnings=(*step.warnings, _UNFINISHED_SEARCH))


def _forced_ending(step: Step, state: TrainingState, run: Run, is_stuck: bool) -> Ending | None:
    if not state.budget_left:
        return Ending(Status.BUDGET_REACHED, f"{spent_text(run)}.")
    idle = sum(seen.calls == run.paid_calls for seen in run.history[-_MOST_IDLE:])
    if (is_stuck or idle == _MOST_IDLE) and not len(step.proposals):
        return Ending(Status.STOPPED, "The method has no point left to learn from.")
    return None
