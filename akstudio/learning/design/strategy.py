"""A search for a design and then its analysis, again if need be, as one run."""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

import numpy as np

from akstudio.arrays import Array, Mask, Plain
from akstudio.learning import joint
from akstudio.learning.auto import memory as auto
from akstudio.learning.auto.info import AUTO
from akstudio.learning.auto.track_record import TrackRecord
from akstudio.learning.auto.trial import Trial
from akstudio.learning.design import verdict
from akstudio.learning.design.acquisition import first_calls
from akstudio.learning.design.memory import MEMORY, SearchMemory
from akstudio.learning.design.optimality import ACTIVE
from akstudio.learning.design.optimiser import Candidate
from akstudio.learning.design.problem import DesignProblem
from akstudio.learning.design.rounding import rounded
from akstudio.learning.design.search import SearchStep
from akstudio.learning.design.updating import Calibration
from akstudio.learning.joint import JointAnalysis
from akstudio.learning.memory import Memory
from akstudio.learning.method import budget_left
from akstudio.learning.options import INITIAL
from akstudio.learning.single import task_of
from akstudio.learning.strategy import Advance, spent_text
from akstudio.project.records.answer import governing_of
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.result import DesignState, Result, Stage, Status
from akstudio.project.records.run import Iteration, Run, StopMeasure
from akstudio.project.records.views import analysis_start, at_its_design, for_limit_state
from akstudio.reliability.margins.formula import ExactFormula
from akstudio.reliability.questions.kinds import question_of
from akstudio.study.situation import Situation

_LEAST_CALLS = 5
_MOST_ATTEMPTS = 3
_DOUBT = "Doubt in Pf at the best design"

_SAME_DESIGN = 0.03  # of the variables' sizes: the trial of so near a design stands


class DesignSearch:
    """A `Strategy` that searches for a design, and hands it to a joint analysis."""

    def __init__(self, run: Run, heed_stop: Callable[[], None]) -> None:
        told = () if run.model.is_free else run.model.formulas
        self._problem = DesignProblem(run.study.stated, told)
        self._task, self._heed_stop = task_of(run, heed_stop), heed_stop
        parts = run.study.stated.parts.items()
        asked = {name: question_of(Situation(part, run.study)) for name, part in parts}
        self._learnt = [name for name, question in asked.items() if question.to_learn]
        self._analyses: dict[tuple[float, ...], JointAnalysis] = {}

    def first_design(self, run: Run, foreign: Mask | None = None) -> Array:
        inputs = len(run.solver_inputs or run.study.names)
        wanted = self._task.settings[INITIAL] or max(inputs + 2, _LEAST_CALLS)
        count = max(wanted - (known := int(run.calls.ok.sum())), 2 * bool(known))
        return self._first_calls(count if self._learnt else 0, with_typed=not known)

    def advance(self, run: Run, memory: Plain, foreign: Mask | None = None) -> Advance:
        remembered: SearchMemory = MEMORY.load(memory).method or SearchMemory()
        if remembered.analysis is not None:
            advance = self._analyse(run, remembered, remembered.analysis)
        elif any(for_limit_state(run, name).calls.solved.sum() < 3 for name in self._learnt):
            advance = self._try_more(run)
        else:
            advance = self._search(run, remembered)
        return replace(advance, memory=MEMORY.dump(Memory(remembered)))

    def _first_calls(self, count: int, with_typed: bool, attempt: int = 0) -> Array:
        if not count:
            return np.empty((0, self._task.dimension))
        rng = self._task.random("first design", attempt)
        return first_calls(self._problem, self._task.study, count, rng, with_typed)

    def _try_more(self, run: Run) -> Advance:
        is_hopeless = len(run.history) >= _MOST_ATTEMPTS or not budget_left(run)
        reason = "Too few calls have given a value to learn from."
        calls = self._first_calls(_LEAST_CALLS * (not is_hopeless), False, len(run.history) + 1)
        iteration = Iteration(run.paid_calls, Estimate(), StopMeasure(_DOUBT, None, 0.0), reason)
        result = verdict.unfinished(
            run, Status.FAILED if budget_left(run) else Status.BUDGET_REACHED, reason
        )
        return Advance(iteration, calls, {}, (lambda: result) if is_hopeless else None)

    def _search(self, run: Run, memory: SearchMemory) -> Advance:
        step = SearchStep(run, self._problem, self._task, memory, self._heed_stop)
        best, calls = step.best, step.next_calls()
        design = self._problem.snapped(best.design[None])[0]
        sentence = "Searching: calls go where they could change the choice of design"
        if not len(calls):
            best = step.chosen()
        if is_chosen := not len(calls) and step.is_calibrated(best):
            design = self._as_told(rounded(best, self._task.random("rounding")))
            sentence = "The design is chosen, and is now analysed"
        memory.design, memory.is_feasible = design.tolist(), best.is_feasible
        measure = StopMeasure(_DOUBT, step.doubt.size if step.doubt else None, step.asked_doubt)
        parts = {}
        for tail in best.local.tails:
            model = tail.requirement.model
            described = None if isinstance(model, ExactFormula) else model.describe()
            name, pf = tail.requirement.name, tail.estimate.pf
            ratio = memory.calibrations.get(name, Calibration()).ratio
            estimate = Estimate(pf and min(pf * ratio, 1.0))
            parts[name] = Iteration(run.paid_calls, estimate, measure, "", described)
        standing = [replace(e, estimate=parts[e.name].estimate) for e in run.answers if e.target]
        iteration = Iteration(
            run.paid_calls,
            governing_of(standing).estimate,
            measure,
            sentence,
            parts=parts,
            design=self._state(memory, "search"),
        )
        run = replace(run, history=(*run.history, iteration))
        if is_chosen:
            begin_analysis(memory, best, run)
            calls = self._first_calls_of_analysis(run, memory, likeliest_failure(best))
        if len(calls) and not budget_left(run):
            reason = f"{spent_text(run)} before the search for a design had ended."
            result = verdict.unfinished(run, Status.BUDGET_REACHED, reason)
            return Advance(iteration, calls, {}, lambda: result)
        return Advance(iteration, calls.reshape(-1, self._task.dimension), {})

    def _as_told(self, design: Array) -> Array:
        """The design as a call gets it: a constant that is tiny beside its bounds loses digits."""
        span, names = self._task.study, self._problem.names
        told = design.copy()
        for i in (i for i, name in enumerate(names) if name in span.stated.constants):
            law = span.variables[span.names.index(names[i])].distribution
            told[i] = law.to_physical(law.to_standard(design[i]))
        return np.where(np.isclose(told, design, rtol=1e-10, atol=0), design, told)

    def _first_calls_of_analysis(self, run: Run, memory: SearchMemory, failing: Array) -> Array:
        """However much the other designs tell, the solver is run at this one too."""
        view = at_its_design(run)
        u = self._analysis(memory).first_design(view, np.ones(len(run.calls), bool))
        if len(u) or view.calls.solved.any() or not self._learnt:
            return u
        return Situation(view.study, run.study).standard(failing[None])

    def _analyse(self, run: Run, memory: SearchMemory, remembered: Plain) -> Advance:
        view, foreign = at_its_design(run), run.calls.iteration < analysis_start(run)
        advance = self._analysis(memory).advance(view, remembered, foreign)
        memory.analysis, state = advance.memory, self._state(memory, "analysis")
        calls, result = advance.proposals, None
        if advance.conclude is not None:
            result = advance.conclude()
            if budget_left(run) and verdict.calls_for_another_design(result, run, memory):
                end_analysis(memory, run)
                result, calls = None, calls[:0]
            else:
                state = replace(state, interval=self._just_met(result, run, memory))
                result = verdict.final(result, run, memory, self._problem)
                if result.status is Status.CONVERGED:
                    state = replace(state, deciders=tuple(memory.deciders))
        iteration = replace(advance.iteration, design=state)
        return Advance(iteration, calls, {}, None if result is None else lambda: result)

    def _just_met(
        self, result: Result, run: Run, memory: SearchMemory
    ) -> tuple[float, float] | None:
        """Where a single design variable would be, if either end of Pf's interval were true."""
        governing = governing_of(verdict.standing_of(result, run))
        interval, [value, *others] = governing.estimate.interval, memory.design or [0.0]
        is_held = governing.name in memory.active and memory.is_feasible
        if others or self._problem.pieces or not (is_held and interval and interval[0]):
            return None
        # The search's own models were too rough to give a slope, so the analysis lends its own.
        end_analysis(final := deepcopy(memory), run)
        step = SearchStep(run, self._problem, self._task, final, self._heed_stop)
        if not (slope := step.log_slope(governing.name)):
            return None
        target = governing.target_pf or 1.0
        low, high = sorted(value + math.log(target / end) / slope for end in interval)
        return low, high

    def _analysis(self, memory: SearchMemory) -> JointAnalysis:
        if (key := (*(memory.design or ()), memory.analyses)) not in self._analyses:
            self._analyses = {key: JointAnalysis(self._heed_stop, needs_a_figure=False)}
        return self._analyses[key]

    def _state(self, memory: SearchMemory, stage: Stage) -> DesignState:
        design = np.array(memory.design)
        cost = float(self._problem.cost(design[None])[0]) if self._problem.table.minimise else None
        return DesignState(self._problem.values_of(design), cost, stage, memory.is_feasible)


def begin_analysis(memory: SearchMemory, best: Candidate, run: Run) -> None:
    problem, design = best.local.problem, np.array(memory.design)
    last = np.array(memory.analysed or design)
    has_moved = (np.abs(design - last) / problem.sizes(design)).max() > _SAME_DESIGN
    analysis = joint.JointMemory(settings_changes=len(run.earlier_settings))
    for name, stored in memory.models.items() if run.method == AUTO.name else ():
        models: auto.AutoMemory = auto.MEMORY.load(stored).method
        # Surprises at other designs say nothing of how rough g is at this one.
        models.track_record = TrackRecord(errors=models.track_record.errors)
        models.trial = Trial() if has_moved else models.trial
        analysis.parts[name] = joint.PartMemory(auto.MEMORY.dump(Memory(models)))
    memory.analysis, memory.analysed = joint.MEMORY.dump(Memory(analysis)), memory.design
    memory.is_reaffirmed = memory.analyses > 0 and not has_moved
    memory.analyses, memory.searches = memory.analyses + 1, 0

    scattered = [tail for tail in best.local.tails if not tail.is_sharp]
    reserves = {tail.requirement.name: tail.reserve_at(design[None])[0] for tail in scattered}
    memory.active = [name for name, reserve in reserves.items() if reserve < ACTIVE]
    for calibration in memory.calibrations.values():
        calibration.checks.clear()


def end_analysis(memory: SearchMemory, run: Run) -> None:
    analysis: joint.JointMemory = joint.MEMORY.load(memory.analysis or {}).method
    if run.method == AUTO.name:
        memory.models = {name: analysis.parts[name].method for name in memory.models}
    memory.analysis = None


def likeliest_failure(best: Candidate) -> Array:
    """A point a little beyond the boundary of the requirement that has least reserve."""
    tail = min(best.local.tails, key=lambda t: (t.requirement.is_exact, t.reserve))
    return 1.05 * tail.u[np.linalg.norm(tail.u, axis=1).argmin()]
