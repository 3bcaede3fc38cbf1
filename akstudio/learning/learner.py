"""The one loop: ask for points, record their calls, learn. It knows no thread, file or solver."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from akstudio.analysis.insights import explain, with_rows
from akstudio.analysis.quantities import with_quantities
from akstudio.arrays import Array, Indices, Plain
from akstudio.estimation.error_region import ErrorRegion
from akstudio.learning.catalogue import METHODS
from akstudio.learning.cautions import cautions, hidden_boundary
from akstudio.learning.cross_check import cross_checked
from akstudio.learning.memory import Memory
from akstudio.learning.method import Ending, Step, Task, TrainingState
from akstudio.learning.options import MAX_CALLS, Settings
from akstudio.learning.output_values import OutputValues
from akstudio.learning.solver_errors import SolverErrors
from akstudio.records.calls import Calls, Origin
from akstudio.records.result import Estimate, Insights, Result, Status
from akstudio.records.run import Checkpoint, Iteration, Run
from akstudio.surrogates.catalogue import rebuild
from akstudio.surrogates.surrogate import LimitStateSurrogate
from akstudio.wording import count_text

_MOST_IDLE = 50  # steps without a call, after which a method is taken to be going in circles
_UNFINISHED_SEARCH = (
    "The search for failure was not finished, so any bound on Pf may be far too low. "
    "Continue it with a larger budget."
)


class Learner:
    """Takes a run forward from its checkpoint. `run` is always its latest, whole state."""

    def __init__(self, run: Run, heed_stop: Callable[[], None] = lambda: None) -> None:
        self._task = Task(
            run.study, run.modes, Settings(run.settings), heed_stop, run.solver_inputs
        )
        self._method = METHODS[run.method].build(self._task)
        self._form = METHODS[run.method].memory
        self._checkpoint = run.checkpoint or Checkpoint(self._method.first_design(run.calls))
        self.run = replace(run, checkpoint=self._checkpoint)

    def ask(self) -> tuple[Indices, Array]:
        """The slots and points that are still wanted before the next step, within the budget."""
        calls, pending = self.run.calls, self._checkpoint.pending
        answered = (calls.iteration == len(self.run.history)) & (calls.origin == Origin.ASKED)
        wanted = np.ones(len(pending), bool)
        wanted[calls.slot[answered]] = False
        slots = np.flatnonzero(wanted)[: self._budget_left]
        return slots, pending[slots]

    def record(self, calls: Calls) -> None:
        """Take in finished calls, in any order. A repeat replaces the call that it repeats."""
        self.run = replace(self.run, calls=(self.run.calls + calls).in_order())

    def start_afresh(self) -> None:
        """Drop what the method concluded so far, since a value that it learnt from has changed."""
        self._checkpoint = Checkpoint(self._checkpoint.pending)
        self.run = replace(self.run, checkpoint=self._checkpoint)

    def learn(self) -> None:
        """Take one step on all the calls so far. If it is interrupted, nothing has changed."""
        state, last = self._training_state(), self._form.load(self._checkpoint.memory)
        step, region_tests = self._method.step(state, last.method), last.region_tests
        if len(state.solved) < len(state.calls) and (surrogate := self._surrogate(step, state)):
            errors = SolverErrors(surrogate, state, self._task, region_tests)
            step, region_tests = errors.allowed_for(step), errors.tests_made
        memory = self._form.dump(Memory(step.memory, region_tests))
        if not (step.ending or self._budget_left or step.estimate.pf is not None):
            step = self._cut_short_of_failure(step)
        ending = step.ending or self._forced_ending(step, memory)
        result = self._result(step, ending, state) if ending else None

        seen = (step.estimate, step.measure, step.sentence, step.surrogate, step.diagnostics)
        history = (*self.run.history, Iteration(self.run.paid_calls, *seen))
        self._checkpoint = Checkpoint(step.proposals.reshape(-1, self._task.dimension), memory)
        self.run = replace(self.run, history=history, checkpoint=self._checkpoint, result=result)

    def withdraw(self, rows: Sequence[int]) -> None:
        """Forget those of these calls that no step has learnt from, so they are asked for again."""
        calls = self.run.calls
        unlearnt = [row for row in rows if calls.iteration[row] == len(self.run.history)]
        self.run = replace(self.run, calls=calls[np.delete(np.arange(len(calls)), unlearnt)])

    def end(self, status: Status, reason: str) -> None:
        """End from outside, on the figures of the last step."""
        result = Result(status, reason, self.run.estimate)
        self.run = replace(self.run, result=replace(result, warnings=cautions(self.run, result)))

    @property
    def _budget_left(self) -> int:
        return max(self._task.settings[MAX_CALLS] - self.run.paid_calls, 0)

    def _training_state(self) -> TrainingState:
        calls = self.run.calls
        calls = calls[~calls.left_out] if calls.left_out.any() else calls
        solved = calls if calls.ok.all() else calls[calls.ok]
        region = ErrorRegion(solved.u, calls.u[~calls.ok])
        return TrainingState(len(self.run.history), calls, solved, region, self._budget_left)

    @property
    def _spent(self) -> str:
        return f"The budget of {count_text(self._task.settings[MAX_CALLS], 'call')} is spent"

    def _cut_short_of_failure(self, step: Step) -> Step:
        """The budget has ended a search for failure, whose bound on Pf is then only a guess."""
        if not self.run.history:  # no call has yet put the surrogate to the test
            reason = f"{self._spent} before the search for failure began."
            return replace(step, estimate=Estimate(), ending=Ending(Status.BUDGET_REACHED, reason))
        ending = Ending(Status.NO_FAILURE_FOUND, f"{self._spent}, and no failure was found.")
        return replace(step, ending=ending, warnings=(*step.warnings, _UNFINISHED_SEARCH))

    def _forced_ending(self, step: Step, memory: Plain) -> Ending | None:
        if not self._budget_left:
            return Ending(Status.BUDGET_REACHED, f"{self._spent}.")
        idle = sum(seen.calls == self.run.paid_calls for seen in self.run.history[-_MOST_IDLE:])
        stuck = memory == self._checkpoint.memory or idle == _MOST_IDLE
        if stuck and not len(step.proposals):
            return Ending(Status.STOPPED, "The method has no point left to learn from.")
        return None

    def _surrogate(self, step: Step, state: TrainingState) -> LimitStateSurrogate | None:
        if step.surrogate is None:
            return None
        return rebuild(step.surrogate, state.solved, self._task.modes, self._task.study)

    def _result(self, step: Step, ending: Ending, state: TrainingState) -> Result:
        surrogate = self._surrogate(step, state)
        is_sure = ending.status is Status.CONVERGED
        if is_sure and surrogate is not None and hidden_boundary(state.solved, surrogate):
            ending = Ending(Status.STOPPED, "Learning is done, but this g hides its boundary.")
        result = Result(
            ending.status,
            ending.reason,
            step.estimate,
            step.warnings,
            step.details,
            step.unsolved_probability,
            self._insights(step, surrogate, state),
        )
        if surrogate is not None:
            result = cross_checked(result, self._task, state.solved)
        return replace(result, warnings=cautions(self.run, result, surrogate) + step.warnings)

    def _insights(
        self, step: Step, surrogate: LimitStateSurrogate | None, state: TrainingState
    ) -> Insights:
        if not step.estimate.pf:
            return step.insights or Insights()
        study, rng = self._task.study, self._task.random("insights")
        insights = step.insights or (explain(surrogate, study, rng) if surrogate else Insights())
        insights = with_quantities(
            insights, OutputValues(self._task, surrogate, state.solved).at, study
        )
        return with_rows(insights, surrogate, state.solved, study, rng)
