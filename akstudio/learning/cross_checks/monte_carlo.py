"""Plain Monte Carlo on the true g."""

import math
from dataclasses import replace

from akstudio.arrays import Array
from akstudio.learning.cross_checks.counting import (
    SAMPLING_BUDGET,
    counting_step,
    room_left,
)
from akstudio.learning.cross_checks.histories import Histories
from akstudio.learning.cross_checks.script import OwnCalls
from akstudio.learning.method import MethodInfo, Step, Task, TrainingState
from akstudio.learning.options import (
    EXECUTION_OPTIONS,
    STOP_AT_VERDICT,
    TOLERANCE,
    WORKERS,
    Option,
)
from akstudio.project.records.calls import Calls
from akstudio.reliability.estimation.call_counts import FailureCount, count_independent

FIRST_BLOCK: Option[int | None] = Option(
    "pool",
    "First block",
    "Calls made before Pf is first counted. Left out, it is 10,000, or a few rounds of the "
    "workers when there is a solver.",
    int,
    None,
    (1, 10_000_000),
    advanced=True,
)


class MonteCarlo:
    """A `Method` that draws blocks of points, and counts the failures."""

    def __init__(self, task: Task) -> None:
        self._task = task

    def first_design(self, known: Calls) -> Array:
        if len(OwnCalls.of(known).g):  # made for another limit state
            return self._draw(0, 0)
        size = self._task.settings[FIRST_BLOCK] or self._least_block()
        return self._draw(0, min(size, self._task.settings[SAMPLING_BUDGET]))

    def step(self, state: TrainingState, memory: None) -> Step:
        g = OwnCalls.for_counting(state.calls, self._task.study).g
        count = count_independent(g, self._task.errors_count_as_failure)
        size = min(self._next_block(len(g), count), state.budget_left)
        step = counting_step(self._task, state, count, self._draw(len(g), size))
        return replace(step, details={"failure_points": int((g <= 0).sum())})

    def _least_block(self) -> int:
        return 10_000 if self._task.study.solver is None else 20 * self._task.settings[WORKERS]

    def _next_block(self, made: int, count: FailureCount) -> int:
        """The calls still needed, as the error falls with √n, up to a share of those made."""
        growth = 1.0 if self._task.study.solver is None else 0.1
        if count.spread is not None:
            needed = (count.spread / self._task.settings[TOLERANCE]) ** 2 - 1
            growth = min(growth, max(needed, 0.05))
        return max(math.ceil(growth * made), self._least_block())

    def _draw(self, made: int, size: int) -> Array:
        size = min(size, room_left(self._task, made))
        return self._task.random("block", made).standard_normal((size, self._task.dimension))


MONTE_CARLO = MethodInfo(
    name="mc",
    title="Monte Carlo",
    summary="Evaluates g at random points and counts the failures. It assumes nothing about g, "
    "and its interval is exact.",
    advice="The yardstick when g is a formula or very quick. It takes about 1,600/Pf calls "
    "for ±5%.",
    source="Interval of Clopper and Pearson (1934)",
    options=(TOLERANCE, SAMPLING_BUDGET, STOP_AT_VERDICT, FIRST_BLOCK, *EXECUTION_OPTIONS),
    build=MonteCarlo,
    build_assessor=Histories,
    takes_fields=True,
    only_counts=True,
    takes_any_sample=True,
)
