"""The one loop: ask for points, record their calls, learn. It knows no thread, file or solver."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from akstudio.arrays import Array, Indices
from akstudio.learning.cautions import cautions
from akstudio.learning.joint import JointAnalysis
from akstudio.learning.method import budget_left
from akstudio.learning.single import SingleAnalysis
from akstudio.learning.strategy import Strategy
from akstudio.project.records.calls import MANY_CALLS, Calls, Origin
from akstudio.project.records.result import Result, Status
from akstudio.project.records.run import Checkpoint, Run


class Learner:
    """Takes a run forward from its checkpoint. `run` is always its latest, whole state."""

    def __init__(
        self,
        run: Run,
        heed_stop: Callable[[], None] = lambda: None,
        strategy: Strategy | None = None,
    ) -> None:
        self._strategy = strategy or (
            JointAnalysis(heed_stop) if run.has_parts else SingleAnalysis(run, heed_stop)
        )
        self._checkpoint = run.checkpoint or Checkpoint(self._strategy.first_design(run))
        self.run = replace(run, checkpoint=self._checkpoint)

    def ask(self) -> tuple[Indices, Array]:
        """The next of the slots and points that are wanted before a step, within the budget."""
        calls, pending = self.run.calls, self._checkpoint.pending
        answered = (calls.iteration == len(self.run.history)) & (calls.origin == Origin.ASKED)
        wanted = np.ones(len(pending), bool)
        wanted[calls.slot[answered]] = False
        slots = np.flatnonzero(wanted)[: min(budget_left(self.run), MANY_CALLS)]
        return slots, pending[slots]

    def record(self, calls: Calls) -> None:
        """Take in finished calls, in any order. A repeat replaces the call that it repeats."""
        self.run = self.run.with_calls(calls, len(self.run.calls) + budget_left(self.run))

    def start_afresh(self) -> None:
        """Drop what the method concluded so far, since a value that it learnt from has changed."""
        self._checkpoint = Checkpoint(self._checkpoint.pending)
        self.run = replace(self.run, checkpoint=self._checkpoint)

    def learn(self) -> None:
        """Take one step on all the calls so far. If it is interrupted, nothing has changed."""
        advance = self._strategy.advance(self.run, self._checkpoint.memory)
        result = advance.conclude() if advance.conclude else None
        history = (*self.run.history, advance.iteration)
        self._checkpoint = Checkpoint(advance.proposals, advance.memory)
        self.run = replace(self.run, history=history, checkpoint=self._checkpoint, result=result)

    def withdraw(self, rows: Sequence[int]) -> None:
        """Forget those of these calls that no step has learnt from, so they are asked for again."""
        calls = self.run.calls
        unlearnt = [row for row in rows if calls.iteration[row] == len(self.run.history)]
        self.run = replace(self.run, calls=calls[np.delete(np.arange(len(calls)), unlearnt)])

    def end(self, status: Status, reason: str) -> None:
        """End from outside, on the calls that the last step learnt from."""
        result = Result(status, reason, self.run.estimate)
        self.run = replace(self.run, result=result.warned(*cautions(self.run, result)))
