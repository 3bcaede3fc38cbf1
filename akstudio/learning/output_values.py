"""What a solver would give at a point, once a run has ended, whichever method that run used."""

from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from akstudio.arrays import Array
from akstudio.learning.auto.outputs.selection import FormSelector
from akstudio.learning.method import Task
from akstudio.project.records.calls import Calls
from akstudio.reliability.margins.collapse import intact_of
from akstudio.reliability.margins.inputs import InputMap
from akstudio.reliability.margins.margin import LimitStateSurrogate
from akstudio.reliability.margins.observations import Observations
from akstudio.reliability.margins.outputs import OutputSurrogate
from akstudio.study.limit_state.stages import Stages
from akstudio.surrogates.outputs.coordinates import Response
from akstudio.surrogates.outputs.group import Group, group_of

_MOST_MODELS, _LATEST_CALLS = 20, 100
_DOUBT = 0.02  # of a value; one that is less sure is not given


class OutputValues:
    """An output that the run's own surrogate has no model of gets one here."""

    def __init__(self, task: Task, surrogate: LimitStateSurrogate | None, solved: Calls) -> None:
        self._task, self._surrogate, self._solved = task, surrogate, solved

    def at(self, u: Array) -> dict[str, Array]:
        if not (self._task.study.solver and self._solved.outputs.size):
            return {}
        known, inputs = self._learnt_at(u), self._seen.input_map.at_standard(u)
        for name, group in self._further.items():
            mean, std = group.predict(inputs)
            value, above = group.to_response(np.array([mean, mean + std]), inputs)[:, 0]
            if abs(above - value) <= _DOUBT * abs(value):
                known[name] = value
        return {name: known[name] for name in self._names if name in known}

    def _learnt_at(self, u: Array) -> dict[str, Array]:
        models = self._surrogate and intact_of(self._surrogate)
        return models.values(u)[0] if isinstance(models, OutputSurrogate) else {}

    @cached_property
    def _seen(self) -> Observations:
        study, inputs = self._task.study, self._task.solver_inputs or ()
        return Observations(InputMap(study, inputs), Stages(study), self._solved[-_LATEST_CALLS:])

    @property
    def _names(self) -> tuple[str, ...]:
        """The outputs and reductions, but for any that was added after some calls were made."""
        whole = (name for name, y in self._seen.outputs.items() if np.isfinite(y).all())
        return (*whole, *self._seen.stages.reductions)

    @cached_property
    def _further(self) -> dict[str, Group]:
        learnt, groups = self._learnt_at(self._solved.u[:1]), {}
        can_learn = 0 < len(self._seen.input_map.inputs) < len(self._seen)
        wanted = [Response(name) for name in self._names if can_learn and name not in learnt]
        for response in wanted[:_MOST_MODELS]:
            with suppress(np.linalg.LinAlgError):
                fit = partial(self._fitted, response)
                groups[response.name] = self._task.fits.of(response, self._seen, "afresh", fit)
        return groups

    def _fitted(self, response: Response) -> Group:
        selector = FormSelector(response, self._seen, self._task.heed_stop)
        return group_of([response], selector.contest(selector.first()), self._seen)
