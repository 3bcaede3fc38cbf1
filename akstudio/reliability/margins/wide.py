"""g from models of a solver's outputs and the user's own expression, with its gradient."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import ClassVar, cast

import numpy as np

from akstudio.arrays import Array, Indices, Margin, Plain, largest
from akstudio.errors import AKStudioError
from akstudio.plain import from_plain, to_plain
from akstudio.project.records.calls import Calls
from akstudio.reliability.margins.margin import as_margins, mode_scales
from akstudio.reliability.margins.system import ModePrediction
from akstudio.study.limit_state.expression import Expression, compile_expression, expression_of
from akstudio.study.limit_state.modes import ModeTree
from akstudio.study.random_field import RandomField
from akstudio.study.situation import Situation
from akstudio.study.study import Study
from akstudio.study.variable import Variable
from akstudio.surrogates.surrogate import Surrogate
from akstudio.surrogates.wide.inputs import Inputs, Part
from akstudio.surrogates.wide.output import Form, OutputModel

_BLOCK = 2_000_000  # numbers at a time
_WHOLE_G = "g"
_FAR_BELOW = -5.0  # a value that is positive at this standard score has useful powers
_LEAST_FAMILY, _MOST_FAMILIES = 3, 5  # variables in one; and families, whose powers are contested


class UnsteadyRows(AKStudioError):
    """A table has other rows in some calls than in others."""


def expression_and_outputs(study: Study) -> tuple[Expression, list[str]]:
    """The limit state, and the outputs that it needs models of. A function's g is one such."""
    if study.is_function:
        return compile_expression(_WHOLE_G, [_WHOLE_G]), [_WHOLE_G]
    expression, outputs = expression_of(study), study.solver.output_names if study.solver else ()
    return expression, [name for name in outputs if name in expression.used_names]


class WideSurrogate:
    """A `LimitStateSurrogate` with a gradient. Every row of every table has a model.

    `told` are the variables and fields that the outputs may depend on.
    """

    _latest: ClassVar[tuple[object, WideSurrogate] | None] = None

    def __init__(
        self, study: Study, told: Collection[str], calls: Calls, forms: Mapping[str, Form]
    ) -> None:
        self.study, self.dimension, self.calls = study, study.dimension, calls
        self.inputs = inputs = inputs_of(study, told)
        self._told, self._physical = sorted(told), study.transform.to_physical
        self.expression, names = expression_and_outputs(study)
        self.tree, self._tables = self.expression.modes, study.table_names
        seen = {name: self._seen(name) for name in names}
        self._widest = max([self.dimension, *(y.shape[1] for y in seen.values())])
        first, self.models = Form((0.0,) * len(inputs.parts)), dict[str, OutputModel]()
        if seen:
            for name, leaders in self._leaders(seen).items():
                form = forms.get(name, first)
                self.models[name] = OutputModel(inputs, calls.x, seen[name], form, leaders)

    @classmethod
    def of(
        cls, study: Study, told: Collection[str], calls: Calls, forms: Mapping[str, Form]
    ) -> WideSurrogate:
        """A fit, or the latest again: the search for outliers asks for it just before a step."""
        tables = [table.value_content.digest for table in calls.every_table()]
        numbers = [each.tobytes() for each in (calls.x, calls.g, calls.outputs)]
        key, latest = (study, sorted(told), dict(forms), tables, numbers), cls._latest
        if latest is None or latest[0] != key:
            cls._latest = latest = key, cls(study, told, calls, forms)
        return latest[1]

    @classmethod
    def rebuilt(cls, description: Plain, calls: Calls, study: Study) -> WideSurrogate:
        forms = from_plain(dict[str, Form], description["forms"])
        return cls.of(study, description["inputs"], calls, forms)

    def describe(self) -> Plain:
        forms = {name: to_plain(model.form) for name, model in self.models.items()}
        return {"kind": "wide", "inputs": self._told, "forms": forms}

    def best_forms(self, rounds: int, heed_stop: Callable[[], None]) -> dict[str, Form]:
        return {name: model.best_form(rounds, heed_stop) for name, model in self.models.items()}

    @property
    def columns(self) -> tuple[int, ...]:
        return tuple(sorted(self.inputs.columns.tolist()))

    def under(self, situation: Situation) -> WideSurrogate:
        changed = copy(self)
        changed._physical = situation.physical
        changed.scales, changed.noise = self.scales, self.noise
        changed.expression = expression_of(replace(self.study, constants=situation.constants))
        return changed

    def values(self, x: Array, like: Indices | None = None) -> dict[str, Array]:
        """All that the expression uses, by name. `like` is as in `OutputModel.predict`."""
        return self._named(x, {name: model.predict(x, like) for name, model in self.models.items()})

    def mean(self, u: Array) -> Array:
        return self.tree.combine(self.mode_means(u))

    def mode_means(self, u: Array) -> Array:
        return as_margins(self._modes(u), self.scales)

    def mode_margin(self, mode: int) -> Margin:
        return lambda u: self.mode_means(u)[:, mode]

    def response(self, u: Array) -> Array:
        return self.tree.combine(self._modes(u))

    def errors(self, u: Array, rng: np.random.Generator) -> Array:
        """The margin's errors, if each point is off as a left-out call near the boundary is."""
        modes, distances = [], np.abs(self.tree.combine(self.calls.modes / self.scales))
        near = largest(-distances, (len(distances) + 1) // 2)
        for x in map(self._physical, self.blocks(u)):
            like = rng.choice(near, len(x))
            modes.append(self.expression.evaluate_modes(self.values(x, like)))
        return self.tree.combine(as_margins(np.vstack(modes), self.scales)) - self.mean(u)

    def predict(self, u: Array) -> tuple[Array, Array]:
        return self.mean(u), np.full(len(u), self.noise)

    @cached_property
    def noise(self) -> float:
        """The deviation of the margin's errors about the calls, which is taken to hold anywhere."""
        errors = self.errors(self.calls.u.repeat(4, axis=0), np.random.default_rng(0))
        return float(np.sqrt(np.mean(errors**2))) + 1e-150

    def covariance(self, a: Array, b: Array) -> Array:
        """The covariance if it erred alike everywhere, which moves Pf the most."""
        return np.full((len(a), len(b)), self.noise**2)

    def pessimistic(self, u: Array, deviations: float) -> Array:
        mean, std = self.predict(u)
        return mean - deviations * std

    def joint(self, u: Array, weights: Array, std_inflation: float = 1.0) -> ModePrediction:
        mean, std = (each[:, None] for each in self.predict(u))
        return ModePrediction([cast(Surrogate, self)], ModeTree(), u, u, mean, std, std_inflation)

    def leave_one_out(self) -> Array:
        outputs = {name: model.left_out() for name, model in self.models.items()}
        return self.tree.combine(self.expression.evaluate_modes(self._named(self.calls.x, outputs)))

    def responses_left_out(self) -> dict[str, tuple[Array, Array]]:
        """Each plain output's values at the calls, and its predictions without them."""
        plain = (name for name in self.models if name not in self._tables)
        return {
            name: (self._seen(name)[:, 0], self.models[name].left_out()[:, 0]) for name in plain
        }

    def outlier_scores(self) -> Array:
        return np.max([model.outlier_scores for model in self.models.values()], axis=0)

    def linearised(self, u: Array) -> tuple[Array, Array]:
        """The margin (n,) and its gradient (n, d)."""
        margins, gradients = [], []
        for block in self.blocks(u):
            margin, by_x = self.by_physical(self.study.transform.to_physical(block))
            margins.append(margin)
            gradients.append(self.study.transform.pull_back(block, by_x))
        return np.concatenate(margins), np.nan_to_num(np.vstack(gradients), posinf=0, neginf=0)

    def by_physical(self, x: Array) -> tuple[Array, Array]:
        """The margin, and its gradient with respect to x."""
        values = self.values(x)
        modes = as_margins(self.expression.evaluate_modes(values), self.scales)
        governs = np.arange(len(self.scales))[:, None] == self.tree.governing(modes)
        by_name = self.expression.gradients(values, governs / self.scales[:, None])
        gradient = np.zeros(x.shape)
        for name, columns in self.study.columns(gradient).items():
            columns += 0 if name in self.models else by_name.get(name, 0)
        for name, model in self.models.items():
            y, by_y = (each[name].reshape(len(x), -1) for each in (values, by_name))
            gradient += model.pull_back(x, y, by_y)
        return self.tree.combine(modes), gradient

    def blocks(self, u: Array) -> list[Array]:
        """The points, few enough at a time for their tables to take little memory."""
        return np.array_split(u, min(1 + len(u) * self._widest // _BLOCK, max(len(u), 1)))

    @cached_property
    def scales(self) -> Array:
        return mode_scales(self._modes, self.dimension) if self.tree.names[1:] else np.ones(1)

    def _modes(self, u: Array) -> Array:
        physical = map(self._physical, self.blocks(u))
        return np.vstack([self.expression.evaluate_modes(self.values(x)) for x in physical])

    def _named(self, x: Array, outputs: Mapping[str, Array]) -> dict[str, Array]:
        shaped = {name: y if name in self._tables else y[:, 0] for name, y in outputs.items()}
        return self.study.columns(x) | shaped

    def _seen(self, name: str) -> Array:
        """An output's values (calls, rows)."""
        calls, solver = self.calls, self.study.solver
        if solver is None:
            return calls.g[:, None]
        if name not in solver.table_names:
            return calls.outputs[:, [solver.output_names.index(name)]]
        tables = [calls.tables[call][name] for call in range(len(calls))]
        if len({table.rows_key for table in tables}) > 1:
            raise UnsteadyRows(
                f"The table '{name}' has other rows in some calls than in others, so they cannot "
                "be learnt. Have the solver write the same rows each time, or use the method mc."
            )
        return np.array([table.values for table in tables])

    def _leaders(self, seen: Mapping[str, Array]) -> dict[str, Indices]:
        """Each output's rows that have moved the modes most, in the later calls above all."""
        count = len(self.calls)
        weights = np.arange(1, count + 1) / (self.calls.modes.std(axis=0)[:, None] + 1e-150)
        by_name = self.expression.gradients(self._named(self.calls.x, seen), weights)
        leaders = {}
        for name, y in seen.items():
            effects = np.abs(by_name[name].reshape(count, -1)).sum(axis=0) * y.std(axis=0)
            rows = largest(effects, len(effects))
            leaders[name] = (
                rows[effects[rows] > 1e-3 * effects.max()] if effects.any() else rows[:1]
            )
        return leaders


def inputs_of(study: Study, told: Collection[str]) -> Inputs:
    """The inputs in parts. Variables whose names differ only by a number form a family.

    As a rule A1 to A9 are one property of many members, and neighbours act on an output alike.
    """
    stems = defaultdict[str, list[int]](list)
    for column, name in enumerate(study.names):
        stems[re.sub(r"\d+", "0", name)] += [column] * (name in told)
    largest = sorted(stems.values(), key=len, reverse=True)[:_MOST_FAMILIES]
    families = [each for each in largest if len(each) >= _LEAST_FAMILY]
    rest = [column for each in stems.values() if each not in families for column in each]
    parts = []
    for columns in filter(None, (*families, rest)):
        marks = _marks([study.variables[column] for column in columns])
        row = np.linspace([-1.0], [1.0], len(columns), dtype=float)
        parts.append(Part(np.array(columns), marks, None if columns is rest else row))
    places = zip(study.fields, study.transform.split(np.arange(study.dimension))[1:], strict=True)
    return Inputs(parts + [_part_of(each, at[0]) for each, at in places if each.name in told])


@lru_cache(4)  # for the sake of its patches
def _part_of(field: RandomField, start: int) -> Part:
    return Part(start + np.arange(len(field)), _marks([field]), field.scaled, field.name)


def _marks(variables: Sequence[Variable]) -> Array:
    laws = [each.distribution for each in variables]
    low, below, median, above = np.array(
        [law.to_physical([_FAR_BELOW, -1, 0, 1]) for law in laws]
    ).T
    spread = np.where(above > below, (above - below) / 2, [law.std for law in laws])
    return np.array([low, median, spread])
