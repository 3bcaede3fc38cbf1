"""Driving a run: the one runner behind the window, the command line and the Python API."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from akstudio.doubts import Doubt
from akstudio.errors import AKStudioError, InputError, Interrupted
from akstudio.execution.batch import Batch
from akstudio.execution.control import Control, stopping_on_interrupt
from akstudio.execution.evaluator import AwaitingResults, Evaluator, Snapshot
from akstudio.execution.forms import unusual_call
from akstudio.execution.repeats import (
    calls_that_worked,
    confirm_earlier_calls,
    confirm_errors,
    error_repeated,
    errors_in_doubt,
    repeat_outlier,
)
from akstudio.execution.runs import learner_for
from akstudio.learning.learner import Learner
from akstudio.learning.options import SEED, Settings
from akstudio.learning.outliers import outlier_to_repeat
from akstudio.learning.replay import surrogate_at
from akstudio.models.model import Function
from akstudio.models.outcome import SolverUnavailable
from akstudio.project.file.journal import Journal
from akstudio.project.records.calls import Calls, Origin
from akstudio.project.records.result import Result, Status, Verification
from akstudio.project.records.run import Run, collapses_among
from akstudio.project.records.views import shown
from akstudio.reliability.threads import serial_blas
from akstudio.study.situation import Situation

MAX_CHECKS = 1000

_FAILED_VERIFICATION = Doubt.FAILED_VERIFICATION(
    "Verify found the surrogate on the wrong side more often than chance allows, so Pf is wrong. "
    "Continue the run: it tests whether the solver has changed, and learns from those calls."
)

Publish = Callable[[Snapshot], None]


def drive(
    run: Run,
    *,
    journal: Journal | None = None,
    control: Control | None = None,
    publish: Publish | None = None,
    function: Function | None = None,
) -> Run:
    """Take a run to its end. Trouble does not raise: the result says what happened."""
    if run.result is not None:
        return run
    control = control or Control()
    evaluator = Evaluator(run, control, journal, publish, function)
    with serial_blas(), stopping_on_interrupt(control), closing(evaluator):
        learner = None
        try:
            if run.calls.where(lambda note: note.unconfirmed).any():
                evaluator.begin(run)
                confirm_earlier_calls(evaluator)
            learner = learner_for(evaluator.run, control.heed)
            evaluator.begin(learner.run)
            while learner.run.result is None:
                _take_turn(learner, evaluator, control)
        except (Interrupted, AKStudioError, MemoryError, np.linalg.LinAlgError) as trouble:
            if learner is None:
                return replace(evaluator.run, result=Result(*_ending(trouble), run.estimate))
            learner.end(*_ending(trouble))
            with suppress(AKStudioError):  # the trouble may be with the journal itself
                evaluator.advance(learner.run)
        return evaluator.run


def verify(
    run: Run,
    count: int,
    *,
    journal: Journal | None = None,
    control: Control | None = None,
    publish: Publish | None = None,
    function: Function | None = None,
) -> Run:
    """Spend further calls near the boundary, and add to the result how the surrogate fared."""
    from akstudio.reliability.insights.verification import choose_checks, score_checks

    if not 1 <= count <= MAX_CHECKS:
        raise InputError("verify", f"takes from 1 to {MAX_CHECKS} calls, not {count}.")
    if run.has_surrogate and not run.has_global_surrogate:
        raise InputError("verify", "is not for a random field, where every call is such a check.")
    control = control or Control()
    evaluator = Evaluator(run, control, journal, publish, function)
    with serial_blas(), stopping_on_interrupt(control), closing(evaluator):
        view = shown(run)
        if run.result is None or (system := surrogate_at(view)) is None:
            raise InputError("verify", "needs a run that has ended with a surrogate.")
        rng = np.random.default_rng([Settings(run.settings)[SEED] or 0, len(run.calls)])
        u = choose_checks(system, view.calls.u, count, rng)
        u = Situation(view.study, run.study).standard(u) if run.study.spans else u
        slots = -1 - (run.calls.origin == Origin.VERIFICATION).sum() - np.arange(len(u))
        x, iteration = run.study.transform.to_physical(u), len(run.history)
        evaluator.begin(run)
        with suppress(Interrupted):
            batch = Batch(u, x, slots, iteration, Origin.VERIFICATION)
            evaluator.evaluate(batch, evaluator.with_calls)
        calls = evaluator.run.calls
        is_check = (calls.origin == Origin.VERIFICATION) & (calls.iteration == iteration)
        checks = shown(evaluator.run).calls[is_check]
        g = np.where(collapses_among(checks, run.study), view.study.g_at_collapse, checks.g)
        if np.isfinite(g).any():
            result = _verified(run.result, view.part, score_checks(system, checks.u, g))
            evaluator.advance(replace(evaluator.run, result=result))
        return evaluator.run


def _verified(result: Result, part: str, verification: Verification) -> Result:
    parts = dict(result.parts)
    if part in parts:
        parts[part] = replace(parts[part], verification=verification)
    result = replace(result, verification=verification, parts=parts)
    return result.warned(_FAILED_VERIFICATION) if verification.has_failed else result


def _take_turn(learner: Learner, evaluator: Evaluator, control: Control) -> None:
    """Make the calls that are due. The learner takes a step only on calls that can be believed."""

    def tell(calls: Calls) -> Run:
        learner.record(calls)
        return learner.run

    control.heed()
    run, (slots, u) = learner.run, learner.ask()
    if (doubts := errors_in_doubt(run)) and len(calls_that_worked(run.calls)):
        try:
            confirm_errors(evaluator, doubts, tell)
        except SolverUnavailable:
            learner.withdraw([row for rows in errors_in_doubt(learner.run) for row in rows])
            raise
    elif len(slots):
        x = run.study.transform.to_physical(u)
        evaluator.evaluate(Batch(u, x, slots, len(run.history)), tell)
    elif (unusual := unusual_call(run)) is not None:
        evaluator.repeat(np.array([unusual]), error_repeated, tell)
    elif (outlier := outlier_to_repeat(run)) is not None:
        repeat_outlier(evaluator, outlier, tell)
        was_learnt = run.calls.iteration[outlier] < len(run.history)
        if was_learnt and learner.run.calls.note(outlier).other_g is not None:
            learner.start_afresh()
    else:
        evaluator.require_a_value()
        learner.learn()
        evaluator.advance(learner.run)


def _ending(trouble: BaseException) -> tuple[Status, str]:
    if isinstance(trouble, Interrupted):
        return Status.STOPPED, "The run was stopped."
    if isinstance(trouble, AwaitingResults):
        return Status.STOPPED, str(trouble)
    if isinstance(trouble, MemoryError):
        return Status.FAILED, "The computer ran out of memory. Try a smaller pool."
    if isinstance(trouble, np.linalg.LinAlgError):
        return Status.FAILED, f"The surrogate could not be fitted to these calls ({trouble})."
    return Status.FAILED, str(trouble)
