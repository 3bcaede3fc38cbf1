"""What the methods that count failures of the true g have in common."""

from dataclasses import replace

import numpy as np

from akstudio.arrays import Array
from akstudio.doubts import Caution, Doubt
from akstudio.learning.method import Ending, Step, Task, TrainingState
from akstudio.learning.options import MAX_CALLS, TOLERANCE
from akstudio.learning.solver_errors import TOLERABLE
from akstudio.project.records.calls import MAX_KEPT_NUMBERS
from akstudio.project.records.result import Status
from akstudio.project.records.run import StopMeasure
from akstudio.reliability.estimation.call_counts import FailureCount

SAMPLING_BUDGET = replace(MAX_CALLS, default=2_000_000, bounds=(1, 10_000_000))


def room_left(task: Task, calls_made: int) -> int:
    """How many more calls fit in memory."""
    numbers_per_call = 2 * task.dimension + len(task.modes.names) + 6
    return max(MAX_KEPT_NUMBERS // numbers_per_call - calls_made, 0)


def counting_step(task: Task, state: TrainingState, count: FailureCount, proposals: Array) -> Step:
    """The step that reports a count, and ends the run if it is accurate enough or cannot grow."""
    tolerance = task.settings[TOLERANCE]
    proposals = proposals[: room_left(task, len(state.calls))]
    ending = _ending(task, state, count, can_grow=len(proposals) > 0)
    if count.spread is None:
        sentence = f"Sampling: no estimate of Pf after {len(state.calls):,} calls."
    else:
        sentence = (
            f"Sampling: the interval is ±{count.spread:.1%}, and the target is ±{tolerance:.1%}."
        )
    all_solved = np.all(state.calls.ok | state.calls.collapsed)
    return Step(
        count.estimate,
        StopMeasure.of_spread(count.spread, tolerance),
        sentence,
        proposals[:0] if ending else proposals,
        ending=ending,
        warnings=() if all_solved else (_unsolved_warning(task, count),),
        unsolved_probability=None if all_solved else count.unsolved,
    )


def _ending(task: Task, state: TrainingState, count: FailureCount, can_grow: bool) -> Ending | None:
    tolerance = task.settings[TOLERANCE]
    if count.spread is not None and count.spread <= tolerance:
        return Ending(Status.CONVERGED, f"The sampling error is within ±{tolerance:.1%}.")
    if task.is_decided(count.estimate):
        status = Status.NO_FAILURE_FOUND if count.estimate.pf is None else Status.CONVERGED
        return Ending(status, "The whole interval lies on one side of the target.")
    if can_grow:
        return None
    calls = len(state.calls)
    if count.estimate.pf is None and not (state.solved.g <= 0).any():
        return Ending(Status.NO_FAILURE_FOUND, f"No failure was found in {calls:,} calls.")
    limit = "the budget" if room_left(task, calls) else "memory"
    return Ending(Status.BUDGET_REACHED, f"After {calls:,} calls, {limit} has no room for more.")


def _unsolved_warning(task: Task, count: FailureCount) -> Caution:
    region = f"Solver errors occur in a region of probability about {count.unsolved:.2g}."
    if task.errors_count_as_failure:
        return Doubt.ERRORS_ALLOWED_FOR(f"{region} It is counted as failure.")
    text = f"{region} It is unknown, so the interval runs from all of it safe to all of it failure."
    if count.unsolved > TOLERABLE * (count.estimate.pf or 0):
        return Doubt.UNSOLVED_REGION(f"{text} Make the model work there.")
    return Doubt.ERRORS_ALLOWED_FOR(text)
