"""A run as it stood at any iteration, without a call or a fit."""

from akstudio.arrays import Mask, Plain
from akstudio.project.records.calls import Calls
from akstudio.project.records.run import Run, SpanCalls, collapses_among
from akstudio.reliability.margins.catalogue import rebuild
from akstudio.reliability.margins.margin import LimitStateSurrogate


def training_calls(run: Run, index: int = -1) -> Calls:
    """The calls of this situation that an iteration's surrogate was fitted to."""
    known = run.calls.iteration <= index % len(run.history)
    return run.calls[known & run.calls.solved].in_order()


def source_of(run: Run, index: int = -1) -> Run | SpanCalls:
    """What holds the study and the calls that an iteration's surrogate was learnt from."""
    description = run.history[index].surrogate or {}
    return run.background if run.background and "span" in description else run


def surrogate_at(run: Run, index: int = -1) -> LimitStateSurrogate | None:
    """An iteration's surrogate. None before the first, and for a method that has none."""
    if not run.history or (description := run.history[index].surrogate) is None:
        return None
    known = run.calls.iteration <= index % len(run.history)
    return rebuilt(description, run, known)


def rebuilt(description: Plain, run: Run, known: Mask | bool = True) -> LimitStateSurrogate:
    """The surrogate of a description, on those of the run's calls that were `known`."""
    background = run.background and run.background.learnt_from(known)
    calls = run.calls[known & run.calls.solved].in_order()
    collapses = run.calls.u[known & collapses_among(run.calls, run.study)]
    return rebuild(description, calls, run.modes, run.study, collapses, background)
