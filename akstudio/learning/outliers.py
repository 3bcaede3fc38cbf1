"""Calls that all the others contradict: which to repeat, and what to warn of."""

from collections.abc import Iterator

import numpy as np

from akstudio.arrays import Array
from akstudio.doubts import Caution, Doubt
from akstudio.learning.auto.tuning import CALLS_TO_SHOW_A_JUMP, GIVES_UP_WITHIN, LEAST_BREAK
from akstudio.learning.catalogue import METHODS
from akstudio.learning.replay import rebuilt
from akstudio.project.records.calls import Calls, Origin
from akstudio.project.records.run import Run, SpanCalls, collapses_among
from akstudio.project.records.views import at_its_design, for_limit_state
from akstudio.project.wording import call_numbers_text, number_text
from akstudio.reliability.margins.collapse import Collapsing
from akstudio.reliability.margins.margin import LimitStateSurrogate

REPEAT_FROM, REPEAT_NEWEST_FROM = 5.0, 25.0
"""In deviations. The newest calls look into the unknown, and the form is not yet fitted to them."""

PER_IDLE_REPEAT = 3.0
"""Times those, for each repeat that gave the same value. Every kink looks like an outlier first."""

WARN_FROM = 12.0
"""Deviations, in the final surrogate. A response that is only hard to learn seldom reaches it."""

MOST_DIFFERING_REPEATS = 5
"""A solver that differs more often is simply noisy, which the surrogate allows for."""


def outlier_to_repeat(run: Run) -> int | None:
    """The call to repeat, judged by the last form, which the newest calls have not yet bent."""
    if run.has_parts and run.study.solver:
        last = run.history[-1].parts if run.history else {}
        whole = run if run.design and run.design.stage == "search" else at_its_design(run)
        rows = (outlier_to_repeat(for_limit_state(whole, name)) for name in last)
        return next((row for row in rows if row is not None), None)
    calls, can_repeat = run.calls, run.model.is_launched and run.model.spec.outputs
    description = run.history[-1].surrogate if run.history else None
    if not can_repeat or description is None:
        return None
    differed = calls.where(lambda note: note.other_g is not None)
    checked = calls.where(lambda note: note.was_outlier)
    if differed.sum() >= MOST_DIFFERING_REPEATS:
        return None
    surrogate = rebuilt(description, run)
    limits = np.where(calls.iteration == len(run.history), REPEAT_NEWEST_FROM, REPEAT_FROM)
    if isinstance(surrogate, Collapsing):  # values run away before a collapse, and look odd
        limits = np.maximum(limits, WARN_FROM)
    limits *= PER_IDLE_REPEAT ** (checked & ~differed).sum()
    scores = _scores(run, surrogate)
    row = int(scores.argmax())
    is_open = not checked[row] and calls.origin[row] != Origin.IMPORTED
    if not is_open or scores[row] < limits[row]:
        return None
    return None if METHODS[run.method].makes_trials and _may_be_a_jump(run, surrogate, row) else row


def _may_be_a_jump(run: Run, surrogate: LimitStateSurrogate, row: int) -> bool:
    """A recent call that breaks far away is left to the calls that `auto` makes beside it.

    Beyond a jump they agree with it, and no repeat is needed. Beside a wrong result they do not.
    """
    calls = run.calls
    if np.sum(calls.iteration > calls.iteration[row]) >= CALLS_TO_SHOW_A_JUMP:
        return False
    place = int(_learnt_from(run, len(surrogate.leave_one_out())).calls.solved[:row].sum())
    return any(
        abs(actual[place] - left_out[place]) > LEAST_BREAK * np.nanstd(np.delete(actual, place))
        for actual, left_out in surrogate.responses_left_out().values()
    )


def outlier_warnings(
    run: Run, surrogate: LimitStateSurrogate | None, *, converged: bool
) -> Iterator[Caution]:
    calls = run.calls
    if len(differed := np.flatnonzero(calls.where(lambda note: note.other_g is not None))):
        row, *others = differed.tolist()
        yield Doubt.UNREPEATABLE(
            f"The solver does not repeat itself: at one point, call {row + 1} gave both "
            f"g = {number_text(calls.g[row])}, which is used, and "
            f"{number_text(calls.note(row).other_g or 0.0)}."
            + (f" It also differed at {call_numbers_text(others)}." if others else "")
            + " Other calls may be wrong too. Make the solver repeat itself, and start a new run."
        )
    if run.study.solver and surrogate and (scores := _scores(run, surrogate)).max() >= WARN_FROM:
        yield Doubt.OUTLIER(
            f"Call {scores.argmax() + 1} is far from what all the other calls predict there. "
            "If its result is wrong, leave it out. If it is right, the surrogate has missed "
            "something: continue with a smaller tolerance."
        )
    elif not converged and (odd := _confirmed_outliers(calls)):
        yield Doubt.OUTLIER(
            f"The other calls contradicted {call_numbers_text(odd)}, and a repeat gave the same. "
            "A wrong result can keep a run from converging: check it, and leave it out if so."
        )
    if isinstance(surrogate, Collapsing):
        yield from _misreports(run, surrogate)
    if left_out := np.flatnonzero(calls.left_out).tolist():
        yield Doubt.LEFT_OUT(f"The user left out {call_numbers_text(left_out)}.")


def _misreports(run: Run, surrogate: Collapsing) -> Iterator[Caution]:
    """Names the calls that lie on the wrong side of an edge of collapse."""
    learnt = _learnt_from(run, len(surrogate.outvoted))
    if rows := np.flatnonzero(learnt.calls.solved)[surrogate.outvoted].tolist():
        yield Doubt.MISREPORTED(
            f"Among collapses, {call_numbers_text(rows)} gave a value, as a solver does on a "
            "spurious branch. Such a point counts as collapsed, and its outputs are not used."
        )
    collapses = np.flatnonzero(collapses_among(learnt.calls, learnt.study))
    depths: dict[int, float] = {}
    for edge in surrogate.edges:
        is_early = edge.strays & (edge.signs < 0)
        early = collapses[edge.rows][is_early[edge.signs < 0]].tolist()
        depths |= dict(zip(early, edge.distances[is_early], strict=True))
    if rows := sorted(row for row, depth in depths.items() if depth <= GIVES_UP_WITHIN):
        yield Doubt.MISREPORTED(
            f"Among calls that stood, {call_numbers_text(rows)} collapsed, as when a solver gives "
            "up just short of collapse. Such a point counts as standing."
        )
    if rows := sorted(depths.keys() - set(rows)):
        yield Doubt.LONE_FAILURE(
            f"Among calls that stood, {call_numbers_text(rows)} collapsed, which adds nothing to "
            "Pf. Read the logs, and leave out the calls that failed by chance."
        )


def _confirmed_outliers(calls: Calls) -> list[int]:
    """Later calls crowd around such a one, until the surrogate bends to it and it looks normal."""
    confirmed = calls.where(lambda note: note.was_outlier and note.other_g is None)
    return [int(row) for row in np.flatnonzero(confirmed & calls.solved)]


def _scores(run: Run, surrogate: LimitStateSurrogate) -> Array:
    """The outlier score of every call."""
    scores, given = np.zeros(len(run.calls)), np.nan_to_num(surrogate.outlier_scores())
    scores[_learnt_from(run, len(given)).calls.solved] = given
    return scores


def _learnt_from(run: Run, solved: int) -> Run | SpanCalls:
    """A surrogate of so many solved calls may have learnt from those in other situations too."""
    return run if solved == run.calls.solved.sum() or not run.background else run.background
