"""How far a run has got and how long it may still take, for the window and the terminal.

No run knows how many calls it will need. The bounds here are quantile regressions on finished runs
of `auto`, rounded, and `benchmarks/time_left.py` measures how often they hold on others.
"""

import math
from collections.abc import Sequence

import numpy as np

from akstudio.learning.catalogue import METHODS
from akstudio.learning.method import budget_left
from akstudio.learning.options import BATCH, STOP_AT_VERDICT, WORKERS
from akstudio.project.records.calls import Origin
from akstudio.project.records.run import Iteration, Run

_WIDEST = 1000  # times the interval that is asked for: beyond that, its width tells nothing more
_DISTANCE_AT_FIRST = 3.0, 7.0  # before there is an interval
_WORTH_SAYING = 10  # seconds


def call_title(run: Run, slot: int) -> str:
    """What the call in this slot of the present iteration will be listed as, such as "Call 7"."""
    before = int(((run.calls.iteration < len(run.history)) | (run.calls.slot < 0)).sum())
    return f"Call {before + slot + 1:,}" if slot >= 0 else f"Check {-slot}"


def trial_text(run: Run) -> str:
    """Words such as "trial call 3 of up to 12", or nothing while the surrogate is not on trial."""
    return f"trial call {trial[0]} of up to {trial[1]}" if (trial := trial_call(run)) else ""


def time_left_text(run: Run, running: Sequence[float]) -> str:
    """A range such as "2 to 14 h", rounded outwards. Empty if it is unknown, or only a moment."""
    if (left := seconds_left(run, running)) is None or left[1] < _WORTH_SAYING:
        return ""
    (first, unit), (last, last_unit) = map(_in_units, left)
    end = f"{math.ceil(last):,} {last_unit}"
    if first < 1:
        return f"up to {end}"
    return f"{math.floor(first):,}{f' {unit}' * (unit != last_unit)} to {end}"


def trial_call(run: Run) -> tuple[int, int] | None:
    """The number of a trial's call in hand, and how many it may take. None outside a trial."""
    if run.result or not (_is_foreseeable(run) and run.history and _is_settled(run.history[-1])):
        return None
    ends = [*(step.calls for step in run.history[1:]), run.paid_calls + bool(_pending(run))]
    trial = [(s.calls, end) for s, end in zip(run.history, ends, strict=True) if _is_settled(s)]
    number, usual = max(sum(end - start for start, end in trial), 1), _most(run, trial[0][0], 1)
    return number, min(usual * math.ceil(number / usual), number + budget_left(run))


def seconds_left(run: Run, running: Sequence[float] = ()) -> tuple[float, float] | None:
    """A range that should hold nine times in ten. `running` are the ages of the running calls."""
    durations = run.calls.seconds[run.calls.seconds > 0]
    if run.result or run.checkpoint is None or not len(durations) or not run.model.is_launched:
        return None
    workers = int(run.settings.get(WORKERS.key) or 1)
    batch, pending = int(run.settings.get(BATCH.key) or workers), _pending(run)
    abreast = min(batch, workers)
    durations = np.append(durations, [age for age in running if age > durations.mean()])
    usual, scatter = float(durations.mean()), float(durations.std())
    slowest = max(usual, float(np.quantile(durations, abreast / (abreast + 1))))  # of a round
    waited = run.calls.seconds[run.calls.paid].sum() / abreast
    learning = max(run.seconds - waited, 0) / len(run.history) if run.history else 0

    def seconds(further: int, each: float, deviation: float, age: float) -> float:
        steps = math.ceil(min(further, max(budget_left(run) - pending, 0)) / batch)
        rounds = math.ceil(pending / workers) + steps * math.ceil(batch / workers)
        solving = rounds * each + math.sqrt(rounds) * deviation - min(age, each) * bool(pending)
        return max(solving, 0) + steps * learning

    fewest, most = _further_calls(run, batch)
    low = seconds(fewest, usual, -scatter, max(running, default=0))
    return low, max(seconds(most, slowest, scatter, min(running, default=0)), low)


def _further_calls(run: Run, batch: int) -> tuple[int, int]:
    """The fewest and the most calls beyond those asked for. In doubt, the budget is the bound."""
    if not _is_foreseeable(run):
        return 0, budget_left(run)
    near, far = _DISTANCE_AT_FIRST
    if run.history and (measure := run.history[-1].measure).value is not None:
        near = far = 1 + math.log(min(max(measure.value / measure.threshold, 1), _WIDEST))
    calls = run.paid_calls + _pending(run)
    may_end_now = near == 1 or run.settings.get(STOP_AT_VERDICT.key) or run.reused_calls
    fewest = 0 if may_end_now else math.floor(0.8 * near * (calls * _inputs(run) ** 3) ** (1 / 8))
    return max(fewest - 1, 0), math.ceil(_most(run, calls, far) * batch**0.25)


def _most(run: Run, calls: int, distance: float) -> int:
    """The further calls that 19 runs in 20 stay below. `distance` is 1 + ln(interval / target)."""
    factor = 3 if run.model.spec.can_collapse else 2  # a collapse that turns up starts it anew
    return math.ceil(factor * distance * (max(calls, 1) * _inputs(run) ** 2) ** (1 / 3))


def _is_foreseeable(run: Run) -> bool:
    is_searching = run.seeks_design and not (run.design and run.design.stage == "analysis")
    return run.method in METHODS and METHODS[run.method].makes_trials and not is_searching


def _is_settled(step: Iteration) -> bool:
    is_of_search = step.design is not None and step.design.stage == "search"
    value = step.measure.value
    return not is_of_search and value is not None and value <= step.measure.threshold


def _inputs(run: Run) -> int:
    return len(run.model_inputs or run.study.names)


def _pending(run: Run) -> int:
    """The calls that have been asked for, and have not finished."""
    calls, asked = run.calls, len(run.checkpoint.pending) if run.checkpoint else 0
    done = np.sum((calls.iteration == len(run.history)) & (calls.origin == Origin.ASKED))
    return max(min(asked - int(done), budget_left(run)), 0)


def _in_units(seconds: float) -> tuple[float, str]:
    units = ("days", 86400), ("h", 3600), ("min", 60)
    return next(((seconds / s, unit) for unit, s in units if seconds >= 2 * s), (seconds, "s"))
