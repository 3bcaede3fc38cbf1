"""`auto`: learns until the interval is as narrow as asked, then tries to prove itself wrong."""

from dataclasses import replace

import numpy as np

from akstudio.arrays import Array
from akstudio.learning.auto import tuning
from akstudio.learning.auto.appraisal import Appraisal
from akstudio.learning.auto.branching import plateau_cautions
from akstudio.learning.auto.collapse import CollapseModeller
from akstudio.learning.auto.ending import ended, warnings_of
from akstudio.learning.auto.memory import AutoMemory
from akstudio.learning.auto.modeller import SPLIT_MODES, Fits, Fitted, Modeller, is_black_box
from akstudio.learning.auto.modes import FunctionModeller, ModeModeller
from akstudio.learning.auto.outputs.modeller import OutputModeller
from akstudio.learning.auto.probes import Prober
from akstudio.learning.auto.track_record import Forecasts
from akstudio.learning.auto.trial import Trial
from akstudio.learning.method import Step, Task, TrainingState
from akstudio.learning.options import BATCH, Settings
from akstudio.project.records.calls import Calls, Origin
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.run import StopMeasure
from akstudio.project.wording import percent_text, spread_text
from akstudio.reliability.margins.catalogue import spanning_description
from akstudio.reliability.margins.collapse import is_continuous
from akstudio.study.limit_state.expression import expression_of
from akstudio.study.limit_state.modes import ModeTree
from akstudio.study.situation import Situation, standard_in

_VARIABLES_PER_FREE_CALL = 25


class Auto:
    """The default `Method`: fit, estimate Pf, and propose calls that teach or that test."""

    def __init__(self, task: Task) -> None:
        self._task = _with_batch(task)
        self._modeller = modeller_for(task)

    def first_design(self, known: Calls) -> Array:
        return self._modeller.first_design(int(known.ok.sum()))

    def step(self, state: TrainingState, memory: AutoMemory | None) -> Step:
        task, memory = self._task, memory or AutoMemory()
        now = self._appraise(state, memory)
        fitted, trial, outlook = now.fitted, replace(memory.trial), now.estimator.outlook()
        tests = self._tests(trial, now, settled := now.is_settled(outlook))
        proposals = _fill_batch(tests, now.best_calls(task.batch), task.batch)

        done = (settled and not len(tests)) or not len(proposals)
        last = done or not state.budget_left
        estimate = now.estimator.estimate(final=last and not now.is_decided(outlook))
        done = done and (now.is_settled(estimate) or not len(proposals))
        memory.track_record.note(len(state.solved), estimate)
        spread = (estimate if done else outlook).spread
        described = fitted.surrogate.describe()
        step = Step(
            estimate,
            StopMeasure.of_spread(spread, now.asked_spread),
            _sentence(estimate, now, settled),
            proposals,
            replace(memory, trial=trial),
            memory_if_declined=memory,
            surrogate=spanning_description(described) if task.span else described,
            details={
                "surrogates": fitted.choices,
                "std_inflation": now.std_inflation,
                "trial_calls": trial.calls,
            },
            warnings=warnings_of(now, estimate),
        )
        step, fruitless = self._finished(step, now), self._is_fruitless(state)
        if not (done or fruitless):
            return step
        if is_black_box(task):
            hidden = Prober(now).cautions()
            if is_continuous(fitted.surrogate):
                hidden += plateau_cautions(state.solved, now.axes)
            step = replace(step, warnings=step.warnings + hidden)
        return ended(step, now, fruitless)

    def learn(self, state: TrainingState, memory: AutoMemory) -> dict[str, Fitted]:
        """Enters the newest calls in the track record, and fits the models of each expression."""
        shocked = memory.enter([self._modeller.forecasts(state, memory.fits)])
        return {self._task.study.expression: self._modeller.fit(state, memory.fits, shocked)}

    def _appraise(self, state: TrainingState, memory: AutoMemory) -> Appraisal:
        [fitted] = self.learn(state, memory).values()
        record = replace(memory.track_record)  # as it stands before this step's estimate
        return Appraisal(self._task, state, fitted, self._modeller.axes, record)

    def _tests(self, trial: Trial, now: Appraisal, settled: bool) -> Array:
        return trial.next_calls(now) if settled else trial.early_calls(now)

    def _finished(self, step: Step, now: Appraisal) -> Step:
        """The step with all that a subclass has to add."""
        return step

    def _is_fruitless(self, state: TrainingState) -> bool:
        patience = tuning.PATIENCE + tuning.PATIENCE_PER_VARIABLE * self._task.dimension
        searched = int(
            np.sum((state.solved.iteration > 0) & (state.solved.origin != Origin.REUSED))
        )
        return searched >= patience and not state.has_met_failure


def _with_batch(task: Task) -> Task:
    """A formula's calls cost nothing, and in many variables one alone hardly changes the model."""
    if task.settings[BATCH] or task.study.solver or is_black_box(task):
        return task
    batch = max(task.batch, 1 + task.dimension // _VARIABLES_PER_FREE_CALL)
    return replace(task, settings=Settings({**task.settings.values, BATCH.key: batch}))


def _sentence(estimate: Estimate, now: Appraisal, settled: bool) -> str:
    if estimate.pf is None:
        return "Searching: no failure has been found yet"
    if settled:
        return "Checking: the surrogate seems accurate enough, so trial calls now test it"
    target = percent_text(now.asked_spread)
    return f"Learning: the interval is {spread_text(estimate)}, and the target is ±{target}"


def modeller_for(task: Task, focus: Situation | None = None) -> Modeller:
    if task.span is not None:
        return SituatedModeller(task, modeller_for(task.span, task.situation), task.situation)
    return CollapseModeller(task, _intact_modeller(task, focus))


def _intact_modeller(task: Task, focus: Situation | None) -> Modeller:
    if not task.settings[SPLIT_MODES]:
        return ModeModeller(task, ModeTree())
    if task.study.is_function and task.study.spans is None:
        return FunctionModeller(task)
    outputs = task.study.output_names
    if outputs and task.solver_inputs and expression_of(task.study).used_names & {*outputs}:
        return OutputModeller(task, task.solver_inputs, focus)
    return ModeModeller(task, task.modes)


def _fill_batch(tests: Array, learning: Array, size: int) -> Array:
    """The tests first. Two parts may choose one point, which must not be paid for twice."""
    points = np.vstack([tests, learning])
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])][:size]


class SituatedModeller:
    """A `Modeller` that has the span's modeller do the work."""

    def __init__(self, task: Task, span: Modeller, situation: Situation) -> None:
        self._study, self._span, self._situation = task.study, span, situation
        inputs = task.study.names if task.solver_inputs is None else task.solver_inputs
        self.axes = task.study.transform.axes_of([task.study.names.index(name) for name in inputs])

    def first_design(self, known: int) -> Array:
        """The search has made it."""
        return np.empty((0, len(self._study.variables)))

    def forecasts(self, state: TrainingState, fits: Fits) -> Forecasts | None:
        return self._span.forecasts(_everywhere(state), fits)

    def fit(self, state: TrainingState, fits: Fits, shocked: bool) -> Fitted:
        fitted = self._span.fit(_everywhere(state), fits, shocked)
        x = self._situation.span.transform.to_physical(fitted.form_tests)
        tests = standard_in(self._study, x[:, : len(self._study.variables)])
        is_here = np.isclose(self._situation.physical(tests), x).all(axis=1)
        surrogate = fitted.surrogate.under(self._situation)
        return replace(fitted, surrogate=surrogate, form_tests=tests[is_here], traces=tests[:0])


def _everywhere(state: TrainingState) -> TrainingState:
    assert state.background is not None
    return replace(state, solved=state.background.calls, collapses=state.background.collapses)
