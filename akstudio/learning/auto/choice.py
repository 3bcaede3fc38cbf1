"""Which of its two ways `auto` takes: a surrogate that vouches for itself, or one that is tested.

The second, `WideAuto`, needs no call for each input and learns every row. It is the only way with
a random field. With many variables it goes first, and hands its calls over unless it does well.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import cast

from akstudio.arrays import Array
from akstudio.errors import InputError
from akstudio.learning.auto import tuning
from akstudio.learning.auto.memory import AutoMemory
from akstudio.learning.auto.method import Auto
from akstudio.learning.auto.modeller import SPLIT_MODES
from akstudio.learning.auto.wide import WideAuto, WideMemory, waiting_step
from akstudio.learning.method import Method, Step, Task, TrainingState
from akstudio.project.records.calls import Calls
from akstudio.reliability.margins.wide import UnsteadyRows, expression_and_outputs
from akstudio.reliability.wide.tally import Tally
from akstudio.study.study import Study


def auto_for(task: Task) -> Method:
    if task.study.fields and (obstacle := _obstacle_in(task.study)):
        raise InputError("method.name", f"cannot be auto beside a random field, {obstacle}")
    return _WideFirst(task) if task.study.fields or _has_many_inputs(task) else Auto(task)


def _obstacle_in(study: Study) -> str:
    """Why failure may lie where no slope leads, and what to do about it; or nothing."""
    if study.solver and study.solver.can_collapse:
        return "if the solver can collapse. Read the load at collapse as an output, or use mc."
    for each in (each for each in study.randoms.values() if each.distribution.is_discrete):
        return f"since '{each.name}' is discrete. Give it a continuous law, or use mc."
    if expression_and_outputs(study)[0].has_steps:
        return "if g has a condition or a rounding. Write it with min, max or interp, or use mc."
    return ""


def _has_many_inputs(task: Task) -> bool:
    """Whether this is a plain analysis of a smooth solver with many inputs."""
    study, count = task.study, len(task.solver_inputs or ())
    if count < tuning.MANY_FOR_TABLES or study.solver is None or not task.settings[SPLIT_MODES]:
        return False
    if _obstacle_in(study) or study.spans or task.spanned_by or study.is_assessed:
        return False
    outputs = expression_and_outputs(study)[1]
    return bool(outputs) and (
        count >= tuning.MANY_INPUTS or not {*outputs}.isdisjoint(study.table_names)
    )


class _WideFirst:
    """The `Method` that starts the wide way. Its memory has no `wide` once it has handed over."""

    def __init__(self, task: Task) -> None:
        self._task, self._wide = task, WideAuto(task)
        self._usual = None if task.study.fields else Auto(task)

    def first_design(self, known: Calls) -> Array:
        return self._wide.first_design(known)

    def step(self, state: TrainingState, memory: AutoMemory | None) -> Step:
        wide = WideMemory() if memory is None else memory.wide
        if self._usual is None:
            return _remembered(self._wide.step(state, wide or WideMemory()))
        if wide is None:
            return self._usual.step(state, memory)
        with suppress(UnsteadyRows):
            step = self._wide.step(state, wide)
            if not self._gives_way(step, state, wide):
                return _remembered(step)
        if not len(more := self._usual.first_design(state.calls)):
            return self._usual.step(state, None)
        return waiting_step(self._task, more, AutoMemory())

    def _gives_way(self, step: Step, state: TrainingState, memory: WideMemory) -> bool:
        """Whether to hand over: only `Auto` traces hidden modes, bounds errors, or explores."""
        findings = memory.findings
        if findings.surprises or findings.is_safe_beyond or findings.errors(state.calls)[0].any():
            return True
        count, lines = len(self._task.solver_inputs or ()), findings.lines
        limits = tuning.PATIENT if count >= tuning.PATIENT_FROM else tuning.HASTY
        due = [most for calls, most in limits.items() if len(state.calls) >= count + calls]
        if step.ending or not due:
            return step.ending is not None and step.estimate.pf is None
        # Of two stretches of lines, since a smooth model too has a wide miss now and then.
        scatter = min(Tally(lines).scatter, Tally(lines[: 3 * len(lines) // 4]).scatter)
        return step.estimate.pf is None or min(due) < scatter < math.inf


def _remembered(step: Step) -> Step:
    memories = step.memory, step.memory_if_declined or step.memory
    kept, declined = (AutoMemory(wide=cast(WideMemory, each)) for each in memories)
    return replace(step, memory=kept, memory_if_declined=declined)
