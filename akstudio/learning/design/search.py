"""One step of the search: fit the models, find the best design on them, and ask where to call."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from akstudio.arrays import Array
from akstudio.learning.auto import memory as auto_memory
from akstudio.learning.auto.assessor import Assessor
from akstudio.learning.auto.method import Auto
from akstudio.learning.design.acquisition import HOPE, Uncertainty
from akstudio.learning.design.memory import Proof, SearchMemory
from akstudio.learning.design.optimality import Optimum
from akstudio.learning.design.optimiser import Candidate, Optimiser
from akstudio.learning.design.problem import DesignProblem
from akstudio.learning.design.requirement import Requirement
from akstudio.learning.design.tail import Site
from akstudio.learning.design.updating import Calibration, GaussianLaw, Likeness
from akstudio.learning.memory import Memory
from akstudio.learning.method import Task, TrainingState
from akstudio.learning.options import TOLERANCE
from akstudio.learning.single import task_of
from akstudio.project.records.run import Run
from akstudio.project.records.views import at_its_design, for_limit_state
from akstudio.reliability.margins.formula import ExactFormula, is_formula
from akstudio.reliability.questions.kinds import question_of
from akstudio.reliability.questions.question import Question
from akstudio.reliability.questions.survey import Survey
from akstudio.reliability.sampling.importance_sampling import weighted_pool
from akstudio.study.situation import in_last_year
from akstudio.study.study import NamedLimitState

KNOWN_WELL = 5.0
"""Times the tolerance: the doubt in Pf at which the analysis takes over."""

_GAIN = 0.003  # of the cost's scale: a design that might save less is not looked into
_GREAT_GAIN = 0.02  # one that might save more is looked into for as long as patience lasts
_EXPLORATIONS, _EXPLORATIONS_EACH = 4, 3  # calls at other designs: at most, and for each variable
_ERROR_TESTS = 6  # each halves the gap between the good calls and the errors
_SAFE_SIDE = 2.0  # deviations of that edge, which take it about up to the good calls
_PATIENCE, _PATIENCE_EACH = 20, 6  # iterations; with noise, the doubt may never shrink enough
_ALLOWANCE = 1.5  # times the tolerance, so that the whole of the final interval meets the target
_ALLOWANCE_OF_OTHERS = 0.15  # for a method that has no tolerance
_BEFORE_GIVING_UP = 6.0  # deviations of hope that must still leave no design that will do
_GRID = 41
_SLOPE_POOL, _FIRST_STEP, _SLOPE_SPAN = 20_000, 0.005, 0.5  # points; of its size; of ln Pf
_ROUGHLY_KNOWN = 0.5  # in ln Pf; until then, nearly any design might be a rival


@dataclass(frozen=True, eq=False)
class SearchStep:
    """One step of the search: refit, optimise and propose calls. Changes `memory`."""

    run: Run
    problem: DesignProblem
    task: Task
    memory: SearchMemory
    heed_stop: Callable[[], None]

    @cached_property
    def optimiser(self) -> Optimiser:
        limit_states = (each for each in self.run.study.every_limit_state if each.target)
        requirements = [self._requirement(each) for each in limit_states]
        memory, asked = self.memory, [*self._questions.values()]
        if asked and not any(each.checks for each in memory.calibrations.values()):
            memory.likeness = GaussianLaw.nearest_to(self._survey(asked[0]).sample_of_the_count())
        if memory.likeness:
            self.problem.situated = partial(Likeness, law=memory.likeness)
        random = partial(self.task.random, "design")
        return Optimiser(
            self.problem, requirements, lambda name: random(*name.encode()), self.heed_stop
        )

    @cached_property
    def best(self) -> Candidate:
        if not self.problem.table.minimise:
            self.problem.direction = self._direction()
        return self.optimiser.best(self._start)

    @cached_property
    def doubt(self) -> Uncertainty | None:
        """The doubt about the best design. There is none with formulas alone."""
        is_exact = all(each.is_exact for each in self.optimiser.requirements)
        return None if is_exact else Uncertainty.about(self.best.design, self.optimiser)

    @property
    def asked_doubt(self) -> float:
        return KNOWN_WELL * (self.task.accuracy or TOLERANCE.default)

    def next_calls(self) -> Array:
        """Calls at the best design and at a rival by turns, until none could change the choice."""
        inputs = len(self.run.solver_inputs or self.run.study.names)
        if self.doubt is None or self.memory.searches >= _PATIENCE + _PATIENCE_EACH * inputs:
            return np.empty(0)
        if self.memory.error_tests < _ERROR_TESTS and len(test := self._test_of_errors()):
            self.memory.error_tests += 1
            return test
        doubts = [self.doubt] if self.doubt.size > self.asked_doubt else []
        takes_turns = len(self.run.history) % 2 or self.task.batch > 1
        is_rivals_turn = not doubts or (takes_turns and self.doubt.size < _ROUGHLY_KNOWN)
        most = _EXPLORATIONS + _EXPLORATIONS_EACH * len(self.problem.names)
        gain = _GAIN if self.memory.explorations < most else _GREAT_GAIN
        is_worth_it = self.best.is_feasible or self.memory.explorations < most
        if is_rivals_turn and is_worth_it and (rival := self._doubt_about_a_rival(gain)):
            doubts.insert(0, rival)
            self.memory.explorations += 1
        self.memory.searches += 1
        rng = self.task.random("design calls", len(self.run.history))
        shares = np.array_split(np.arange(self.task.batch), len(doubts) or 1)
        calls = [
            doubt.best_calls(len(share), rng)
            for doubt, share in zip(doubts, shares, strict=False)
            if len(share)
        ]
        return np.vstack([np.empty((0, self.task.dimension)), *calls])

    def chosen(self) -> Candidate:
        """The best design once it has been tested, which `memory` keeps the outcome of."""
        optimum = Optimum.reached_from(self.best, self.optimiser)
        is_unexplored = self.doubt is not None and self._doubt_about_a_rival(_GREAT_GAIN)
        proof: Proof = "unexplored" if is_unexplored else "passed"
        self.memory.proof = proof if optimum.has_passed else "failed"
        self.memory.deciders = list(optimum.deciders)
        return optimum.best

    def is_calibrated(self, best: Candidate) -> bool:
        """Whether each limit state's true Pf at this design is what the search took it for."""
        study, is_settled = in_last_year(self.problem.study_at(best.design)), True
        for tail in best.local.tails if self._questions else ():
            name, pf = tail.requirement.name, tail.requirement.pf
            question, calibration = self._questions[name], self.memory.calibrations[name]
            question = replace(question, now=replace(question.now, study=study.parts[name]))
            likely = math.log(pf) - float(tail.reserve_at(best.design[None])[0])
            is_settled &= not calibration.has_moved(
                self._survey(question), likely, pf * calibration.ratio
            )
        return is_settled

    def log_slope(self, name: str) -> float:
        """The slope of a limit state's ln Pf by a single design variable, or 0 if it has none."""
        [requirement] = (each for each in self.optimiser.requirements if each.name == name)
        design, rng = self._start, self.task.random("slope")

        def margin(u: Array, at: Array = design) -> Array:
            return requirement.margin(self.problem.situation_at(at, requirement.span).physical(u))

        pool = weighted_pool(margin, len(self.problem.study.variables), rng, _SLOPE_POOL)
        step, slope = _FIRST_STEP * self.problem.sizes(design), 0.0
        for _ in range(3):
            ends = self.problem.bounds.clip(design + np.outer([-1, 1], step))
            low, high = (pool.probability(margin(pool.u, at) <= 0) for at in ends)
            rise = math.log(high / low) if low and high else math.inf
            slope = rise / float(np.ptp(ends)) if rise < math.inf else 0.0
            step = step * np.clip(_SLOPE_SPAN / (abs(rise) + 1e-9), 0.05, 10)
        return slope * self.memory.calibrations.get(name, Calibration()).slope

    def _survey(self, question: Question) -> Survey:
        return Survey(question, self.task.random("updating"), self.heed_stop)

    @cached_property
    def _questions(self) -> dict[str, Question]:
        """Each limit state's question, under evidence or a life. `_requirement` fills it."""
        return {}

    def _test_of_errors(self) -> Array:
        """A call on the edge of the solver's errors, if only they rule out a cheaper design."""
        for tail in self.best.local.tails:
            if tail.reserve_at(self.best.design[None]) < 1 and tail.is_set_by_errors:
                site = Site(self.problem, tail.requirement.span, self.best.design)
                return site.situation.standard(tail.u[[np.linalg.norm(tail.u, axis=1).argmin()]])
        return np.empty(0)

    def _doubt_about_a_rival(self, gain: float) -> Uncertainty | None:
        """The doubt about a rival that might save this much, unless its Pf is known well."""
        rival, saving = self._rival
        if saving <= gain:
            return None
        doubt = Uncertainty.about(rival.design, self.optimiser)
        return doubt if doubt.size > self.asked_doubt / KNOWN_WELL else None

    @cached_property
    def _rival(self) -> tuple[Candidate, float]:
        """The best design if the surrogate is too gloomy everywhere, and what it would save."""
        best = self.best
        deviations = HOPE if best.is_feasible else _BEFORE_GIVING_UP
        hopeful = [each.biased(deviations) for each in self.optimiser.requirements]
        rival = replace(self.optimiser, requirements=hopeful).best(best.design)
        saving = (best.cost - rival.cost) / best.cost_scale
        return rival, 0.0 if not rival.is_feasible else saving if best.is_feasible else np.inf

    @property
    def _start(self) -> Array:
        last = self.memory.design
        return self.problem.typed if last is None else self.problem.snapped(np.array([last]))[0]

    def _direction(self) -> float:
        """The way to go with nothing to minimise: 1 for the least value that meets the targets."""
        problem = self.problem
        grid = problem.snapped(problem.unit.designs(np.linspace(0, 1, _GRID)[:, None]))
        reserves = self.optimiser.local_at(problem.typed).reserves(np.vstack([problem.typed, grid]))
        typed, *others = reserves.min(axis=1)
        if typed >= 0:
            return 1.0 if others[1] < others[-2] else -1.0  # at a bound, g may have no value
        distances = np.abs(problem.unit.scaled(grid) - problem.unit.scaled(problem.typed))[:, 0]
        nearest = grid[np.lexsort((distances, -np.minimum(others, 0)))[0]]
        return 1.0 if nearest[0] >= problem.typed[0] else -1.0

    def _requirement(self, limit_state: NamedLimitState) -> Requirement:
        name, span = limit_state.name, self.run.study.parts[limit_state.name]
        usual = _ALLOWANCE * self.task.accuracy if self.task.accuracy else _ALLOWANCE_OF_OTHERS
        pf = (span.target_pf or 1.0) / self.memory.allowances.setdefault(name, 1 + usual)
        part = for_limit_state(self._at_start, name)
        task, state = task_of(part, self.heed_stop, self.task.fits), TrainingState.of(part)
        remembered = auto_memory.MEMORY.load(self.memory.models.get(name, {})).method
        remembered, question = remembered or auto_memory.AutoMemory(), question_of(task.situation)
        if question.to_learn:
            every = (Assessor if span.is_assessed else Auto)(task).learn(state, remembered)
            question = replace(question, learnt={text: e.surrogate for text, e in every.items()})
            self.memory.models[name] = auto_memory.MEMORY.dump(Memory(remembered))
        if span.is_assessed:
            self._questions[name] = question
            pf /= self.memory.calibrations.setdefault(name, Calibration()).ratio
        if is_formula(span):
            return Requirement(name, pf, span, ExactFormula(span))
        inflation = remembered.track_record.recent_inflation
        # Once the edge of the errors is no longer tested, the design keeps to its safe side.
        reach = _SAFE_SIDE * (self.memory.error_tests >= _ERROR_TESTS)
        return Requirement(
            name,
            pf,
            span,
            question.learnt[span.expression],
            state.errors_everywhere,
            inflation,
            reach,
        )

    @cached_property
    def _at_start(self) -> Run:
        return at_its_design(self.run, self.problem.study_at(self._start))
