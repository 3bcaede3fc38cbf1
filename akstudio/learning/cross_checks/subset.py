"""Subset simulation on the true g, in independent passes until the interval is narrow enough."""

from dataclasses import dataclass, replace
from typing import Never

import numpy as np

from akstudio.arrays import Array
from akstudio.doubts import Doubt
from akstudio.learning.cross_checks.counting import (
    SAMPLING_BUDGET,
    counting_step,
    room_left,
)
from akstudio.learning.cross_checks.script import OwnCalls, Player, Script
from akstudio.learning.method import MethodInfo, Step, Task, TrainingState
from akstudio.learning.options import EXECUTION_OPTIONS, STOP_AT_VERDICT, TOLERANCE, Option
from akstudio.project.records.calls import Calls
from akstudio.project.records.estimate import Estimate
from akstudio.reliability.estimation.call_counts import (
    FailureCount,
    count_independent,
    pooled_probability,
)
from akstudio.reliability.sampling.subset_simulation import Pass, subset_pass

LEAST_LEVEL = 100
FRUITLESS_PASSES = 3

LEVEL_SIZE: Option[int | None] = Option(
    "pool",
    "Points a level",
    "In the first pass; later passes grow. Left out, it is a tenth of the budget, up to 2,000.",
    int,
    None,
    (LEAST_LEVEL, 1_000_000),
    advanced=True,
)


@dataclass(frozen=True)
class _Round:
    """Passes with solver errors taken in the best and the worst light. Mostly they are one."""

    best: Pass
    worst: Pass

    @property
    def calls(self) -> int:
        return self.best.calls + (0 if self.worst is self.best else self.worst.calls)


class SubsetSimulation:
    """A `Method` that pools independent passes of subset simulation."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._rounds: list[_Round] = []
        self._player: Player[Never] | None = None
        self._sample: OwnCalls
        self._budget_left: int

    def first_design(self, known: Calls) -> Array:
        settings = self._task.settings
        size = settings[LEVEL_SIZE] or min(settings[SAMPLING_BUDGET] // 10, 2000)
        return next(self._pass(max(size, LEAST_LEVEL), unsolved_fail=False))

    def step(self, state: TrainingState, memory: None) -> Step:
        self._sample = OwnCalls.for_counting(state.calls, self._task.study)
        self._budget_left = min(state.budget_left, room_left(self._task, len(state.calls)))
        if self._player is None:
            self._player = Player(self._script(), self._task.heed_stop)
        wanted = self._player.advance(self._sample)
        count = self._count()
        between_passes = self._rounds and self._spent == len(self._sample.g)
        hopeless = count.estimate.pf is None and len(self._rounds) >= FRUITLESS_PASSES
        if hopeless or not self._budget_left or (between_passes and self._affordable < len(wanted)):
            wanted = wanted[:0]
        step = counting_step(self._task, state, count, wanted)
        if self._rounds:
            levels = self._rounds[-1].best.levels
            return replace(step, details={"passes": len(self._rounds), "levels": levels})
        if count.estimate.pf:
            return step
        unfinished = Doubt.UNFINISHED(
            "The run ended before its first pass had come down to failure. A pass takes about "
            f"{self._sample.batch_at(0):,} calls for each power of ten in Pf."
        )
        return replace(step, warnings=(*step.warnings, unfinished))

    def _script(self) -> Script[Never]:
        unsolved_fail = self._task.errors_count_as_failure
        while True:
            size = max(self._size_of_pass(), LEAST_LEVEL)
            best = worst = yield from self._pass(size, unsolved_fail)
            if best.met_unsolved and not unsolved_fail:
                worst = yield from self._pass(size, unsolved_fail=True, again=True)
            self._rounds.append(_Round(best, worst))

    def _pass(self, size: int, unsolved_fail: bool, again: bool = False) -> Script[Pass]:
        rng = self._task.random("pass", len(self._rounds), again)
        return subset_pass(size, self._task.dimension, rng, unsolved_fail)

    def _size_of_pass(self) -> int:
        """What the tolerance still needs, as the error falls with √n, and the budget allows."""
        if self._spent < len(self._sample.g):
            # The pass was begun, perhaps under another budget or tolerance than today's.
            return self._sample.batch_at(self._spent)
        so_far, spread = sum(done.best.size for done in self._rounds), self._count().spread
        tolerance = self._task.settings[TOLERANCE]
        needed = 1.0 if spread is None else (np.log1p(spread) / np.log1p(tolerance)) ** 2 - 1
        growth = np.clip(1.1 * needed, 0.15, 8 if self._task.study.solver is None else 1)
        return min(max(int(growth * so_far), self._rounds[0].best.size), self._affordable)

    @property
    def _spent(self) -> int:
        return sum(done.calls for done in self._rounds)

    @property
    def _affordable(self) -> int:
        """The largest pass that would finish. One that the budget cut short would add nothing."""
        cost = max(done.calls / done.best.size for done in self._rounds)
        size = int(self._budget_left / (1.1 * cost))
        return size if size >= self._rounds[0].best.size // 2 else 0

    def _count(self) -> FailureCount:
        best = [done.best for done in self._rounds]
        worst = [done.worst for done in self._rounds]
        if not any(each.pf for each in best):
            # Chains can miss a region, so a bound rests on the independent points alone.
            first_level = self._sample.g[: self._sample.batch_at(0)]
            count = count_independent(first_level, self._task.errors_count_as_failure)
            return replace(
                count, unsolved=max([count.unsolved, *(each.unsolved for each in worst)])
            )
        sizes = [each.size for each in worst]
        unsolved = float(np.average([each.unsolved for each in worst], weights=sizes))
        pf, (low, high) = pooled_probability(best)
        spread = Estimate(pf, (low, high)).spread
        if any(each.pf for each in worst):
            high = max(high, pooled_probability(worst)[1][1])
        if not self._task.errors_count_as_failure and unsolved < 1:
            pf = min(pf / (1 - unsolved), high)
        return FailureCount(Estimate(pf, (low, high)), spread, unsolved)


SUBSET = MethodInfo(
    name="subset",
    title="Subset simulation",
    summary="Walks down to failure through nested levels of g, each a tenth as likely as the "
    "last, and repeats that until the interval is narrow enough. It uses no surrogate.",
    advice="A cross-check for a small Pf or many variables, when g is quick: it takes thousands "
    "of calls for a rough figure, and hundreds of thousands for ±5%.",
    source="Au and Beck (2001), with the conditional sampling of Papaioannou et al. (2015)",
    options=(TOLERANCE, SAMPLING_BUDGET, STOP_AT_VERDICT, LEVEL_SIZE, *EXECUTION_OPTIONS),
    build=SubsetSimulation,
    follows_a_path=True,
    only_counts=True,
)
