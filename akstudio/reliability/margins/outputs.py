"""g from models of the solver's outputs, and from the true values of all other variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import asdict, replace
from functools import cached_property

import numpy as np

from akstudio.arrays import Array, Margin, Plain
from akstudio.project.records.calls import Calls
from akstudio.reliability.margins.arithmetic import Arithmetic, Tracking, Values
from akstudio.reliability.margins.inputs import InputMap
from akstudio.reliability.margins.margin import as_margins, mode_scales
from akstudio.reliability.margins.observations import Observations
from akstudio.reliability.margins.prediction import OutputPrediction
from akstudio.study.limit_state.stages import Stages
from akstudio.study.situation import Situation
from akstudio.study.solver import OutputRule, SolverSpec
from akstudio.study.study import Study
from akstudio.surrogates.outputs.coordinates import InputPoints
from akstudio.surrogates.outputs.jump import model_from
from akstudio.surrogates.outputs.models import OutputModels, ResponseModel


def g_as_output(study: Study) -> Study:
    """The study of a Python function, as if that were a solver whose one output is g."""
    name = "g"
    while name in {*study.names, *study.constants, *study.derived}:
        name += "_"
    return replace(study, expression=name, solver=SolverSpec(outputs=(OutputRule(name),)))


class OutputSurrogate:
    """A `LimitStateSurrogate`. `tracking` holds the reductions that are modelled row by row.

    Where the expression is undefined, the margin fails: such a point never counts as safe.
    """

    def __init__(
        self, seen: Observations, groups: Sequence[ResponseModel], tracking: Mapping[str, Tracking]
    ) -> None:
        self.seen, self.tracking = seen, tracking
        self.models = OutputModels(groups)
        self.arithmetic = Arithmetic(seen.stages, tracking, self.models.responses)
        self.dimension, self.tree = len(seen.study.variables), seen.stages.margin.modes
        self._situation = Situation(seen.study, seen.study)
        used = seen.stages.names_behind(seen.stages.margin)
        self._used = {name: i for i, name in enumerate(seen.study.names) if name in used}

    @classmethod
    def from_plain(cls, description: Plain, seen: Observations) -> OutputSurrogate:
        tracking = {
            name: Tracking(tuple(each["rows"]), each["excess"])
            for name, each in description["tracking"].items()
        }
        return cls(seen, [model_from(each, seen) for each in description["groups"]], tracking)

    @classmethod
    def rebuilt(cls, description: Plain, calls: Calls, study: Study) -> OutputSurrogate:
        if study.is_function:
            study, calls = g_as_output(study), replace(calls, outputs=calls.g[:, None])
        seen = Observations(InputMap(study, description["inputs"]), Stages(study), calls)
        return cls.from_plain(description, seen)

    @property
    def columns(self) -> tuple[int, ...]:
        inputs = {i for group in self.models.groups for i in group.columns}
        return tuple(i for i in self.seen.input_map.variables_behind(inputs) if i < self.dimension)

    def describe(self) -> Plain:
        return {
            "kind": "outputs",
            "inputs": list(self.seen.input_map.inputs),
            "tracking": {name: asdict(each) for name, each in self.tracking.items()},
            "groups": [group.describe() for group in self.models.groups],
        }

    def under(self, situation: Situation) -> OutputSurrogate:
        changed, span = copy(self), self.seen.study
        changed._situation, changed.dimension = situation, situation.dimension
        changed.scales = self.scales
        if situation.constants != self._situation.constants:
            stages = Stages(replace(span, constants=situation.constants))
            changed.arithmetic = Arithmetic(stages, self.tracking, self.models.responses)
        return changed

    def values(self, u: Array) -> tuple[Values, Array]:
        """The numbers that the margin uses, and the responses behind them."""
        at = self._at(u)
        y = self.models.to_response(self.models.mean(at), at)
        return self.arithmetic.values(self._variables(at), y), y

    def mean(self, u: Array) -> Array:
        return self.tree.combine(self.mode_means(u))

    def mode_means(self, u: Array) -> Array:
        x = self._variables(at := self._at(u))

        def modes_of(y: Array) -> Array:
            return self.arithmetic.modes(self.arithmetic.values(x, y))

        modes = self.models.margins(modes_of, self.models.mean(at), at, self.scales)
        return as_margins(modes, self.scales)

    def mode_margin(self, mode: int) -> Margin:
        return lambda u: self.mode_means(u)[:, mode]

    def response(self, u: Array) -> Array:
        return self.tree.combine(self._modes(u))

    def predict(self, u: Array) -> tuple[Array, Array]:
        mean, low, high = self.prediction(u).bounds(1.0)
        return mean, np.maximum((high - low) / 2, 1e-150)

    def pessimistic(self, u: Array, deviations: float) -> Array:
        return self.prediction(u).bounds(deviations)[1]

    def joint(self, u: Array, weights: Array, std_inflation: float = 1.0) -> OutputPrediction:
        return self.prediction(u, std_inflation).blurred_for(weights)

    def prediction(self, u: Array, std_inflation: float = 1.0) -> OutputPrediction:
        at = self._at(u)
        x, (means, stds) = self._variables(at), self.models.predict(at)
        given = self.models, self.arithmetic, self._margin, u, at, x, means, stds, std_inflation
        return OutputPrediction(*given, scales=self.scales)

    def leave_one_out(self) -> Array:
        return self.tree.combine(self.arithmetic.modes(self._left_out))

    def responses_left_out(self) -> dict[str, tuple[Array, Array]]:
        names = (*self.seen.outputs, *self.seen.stages.reductions)
        return {
            name: (self.seen.numbers[name], self._left_out[name])
            for name in names
            if name in self._left_out
        }

    def outlier_scores(self) -> Array:
        return np.max([group.outlier_scores() for group in self.models.groups], axis=0)

    @cached_property
    def _left_out(self) -> Values:
        y = self.models.to_response(self.models.leave_one_out(), self.seen.inputs)
        return self.arithmetic.values(self._variables(self.seen.inputs), y)

    def _at(self, u: Array) -> InputPoints:
        return self.seen.input_map.at(self._situation.physical(u))

    def _variables(self, at: InputPoints) -> Values:
        return {name: at.x[:, column] for name, column in self._used.items()}

    def _modes(self, u: Array) -> Array:
        return self.arithmetic.modes(self.values(u)[0])

    def _margin(self, modes: Array) -> Array:
        return self.tree.combine(as_margins(modes, self.scales))

    @cached_property
    def scales(self) -> Array:
        return mode_scales(self._modes, self.dimension)
