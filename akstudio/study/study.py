"""A study: what is uncertain, what failure means, and how to look for it."""

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from statistics import NormalDist
from typing import Any, Literal

import numpy as np

from akstudio.arrays import Array, Point
from akstudio.study.dependence.transform import Transform, lineage
from akstudio.study.evidence import Evidence, Measurement, ServiceLife, Survival
from akstudio.study.language.formula import free_names, names_in, with_derived
from akstudio.study.language.names import spelling
from akstudio.study.language.source import ExpressionError, Source
from akstudio.study.random_field import RandomField
from akstudio.study.solver import SolverSpec
from akstudio.study.variable import Correlation, Variable


@dataclass(frozen=True)
class Target:
    """The least reliability that is acceptable, in the terms in which it was stated."""

    kind: Literal["beta", "pf"]
    value: float
    per: Literal["life", "year"] = "life"
    # Where it was taken from a code:
    case: str = ""  # the class, such as "RC2, ultimate"
    period: int | None = None  # the reference period, in years
    source: str = ""

    @property
    def pf(self) -> float:
        return self.value if self.kind == "pf" else math.erfc(self.value / math.sqrt(2)) / 2

    @property
    def beta(self) -> float:
        return self.value if self.kind == "beta" else -NormalDist().inv_cdf(self.value)


@dataclass(frozen=True)
class Label:
    """The unit and meaning of a constant, a derived quantity, an output or a named line."""

    unit: str = ""
    description: str = ""


@dataclass(frozen=True)
class NamedLimitState:
    """One of a study's limit states, with its own target."""

    name: str
    expression: str
    target: Target | None = None
    fails_on_collapse: bool = True


@dataclass(frozen=True)
class DesignVariable:
    """A constant, or the mean of a random variable."""

    name: str
    lower: float
    upper: float
    values: tuple[float, ...] = ()  # of a catalogue, in order
    whole: bool = False  # only the whole numbers between the bounds are allowed


@dataclass(frozen=True)
class Design:
    """What a search may change, the cost to be minimised, and the constraints."""

    variables: tuple[DesignVariable, ...]
    minimise: str = ""
    subject_to: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)


@dataclass(frozen=True, kw_only=True)
class Study:
    """A reliability problem, with either `limit_states` or one `expression` and `target`."""

    name: str = ""
    description: str = ""
    variables: tuple[Variable, ...]
    fields: tuple[RandomField, ...] = ()
    constants: Mapping[str, float] = field(default_factory=dict, hash=False)
    derived: Mapping[str, str] = field(default_factory=dict, hash=False)  # formulas, in order
    labels: Mapping[str, Label] = field(default_factory=dict, hash=False)
    correlations: tuple[Correlation, ...] = ()
    expression: str = ""
    solver: SolverSpec | None = field(default=None, hash=False)
    method: Mapping[str, Any] = field(default_factory=dict, hash=False)  # as written, unchecked
    target: Target | None = None
    fails_on_collapse: bool = True  # only one of the `parts` can be exempt
    limit_states: tuple[NamedLimitState, ...] = ()
    design: Design | None = None
    evidence: tuple[Evidence, ...] = ()
    service_life: ServiceLife | None = None
    spans: "Study | None" = None  # the one whose designs this study spans; see `design_space`
    span_edition: int = 0  # of the laws by which it spans them
    folder: Path | None = field(default=None, compare=False)  # that paths are relative to

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The variables' names, in order."""
        return tuple(variable.name for variable in self.variables)

    @property
    def randoms(self) -> dict[str, Variable]:
        """The variables and then the fields, by name."""
        return {each.name: each for each in (*self.variables, *self.fields)}

    @cached_property
    def random_names(self) -> tuple[str, ...]:
        return tuple(self.randoms)

    @property
    def solver_spec(self) -> SolverSpec:
        """The [solver] table. A study without one gets an empty one: no outputs, no collapse."""
        return self.solver or SolverSpec()

    @property
    def output_names(self) -> tuple[str, ...]:
        return self.solver_spec.output_names

    @property
    def table_names(self) -> tuple[str, ...]:
        """The names that an expression takes for tables: the fields, and some outputs."""
        return (*(each.name for each in self.fields), *self.solver_spec.table_names)

    @property
    def dimension(self) -> int:
        """The length of u and of x: one for each variable, and then one for each field's point."""
        return len(self.variables) + sum(map(len, self.fields))

    def columns(self, x: Array) -> dict[str, Array]:
        """The points x (n, d) by name: (n,) for a variable, and (n, points) for a field."""
        variables, *fields = self.transform.split(x)
        return dict(zip(self.random_names, (*variables.T, *fields), strict=True))

    @property
    def column_names(self) -> tuple[str, ...]:
        """The titles of the columns of x, such as "cu[17]" for a field's point of that label."""
        points = (f"{each.name}[{label}]" for each in self.fields for label in each.points.labels)
        return (*self.names, *points)

    def point_at(self, x: Array) -> Point:
        """All that a model may ask for at one point x (d,)."""
        columns = self.columns(x[None]).items()
        return self.values_at({name: v[0] if v.ndim > 1 else v.item() for name, v in columns})

    @property
    def means(self) -> dict[str, float]:
        return {variable.name: float(variable.distribution.typical) for variable in self.variables}

    @property
    def means_and_constants(self) -> dict[str, float]:
        """A field is the same everywhere at its mean, so one number stands for it."""
        point = self.point_at_means
        return {name: v.item(0) if isinstance(v, np.ndarray) else v for name, v in point.items()}

    @property
    def point_at_means(self) -> Point:
        return self.point_at(self.transform.means) if self.fields else self.values_at(self.means)

    def values_at(self, point: Point) -> dict[str, Any]:
        """The variables' values, with the constants and all that is derived from those alone."""
        return with_derived({**point, **self.constants}, self.derived)

    @property
    def stated(self) -> "Study":
        """The study as the user wrote it, where this one is its span."""
        return self.spans or self

    @property
    def every_limit_state(self) -> tuple[NamedLimitState, ...]:
        return self.limit_states or (NamedLimitState("g", self.expression, self.target),)

    @cached_property
    def parts(self) -> dict[str, "Study"]:
        """A study of each limit state alone, by name."""
        if not self.limit_states:
            return {"g": self}
        return {
            each.name: replace(
                self,
                expression=each.expression,
                target=each.target,
                fails_on_collapse=each.fails_on_collapse,
                limit_states=(),
            )
            for each in self.limit_states
        }

    @property
    def g_at_collapse(self) -> float:
        """What stands for g in a call that collapsed, where failures are only counted."""
        return 0.0 if self.fails_on_collapse else 1e30

    @property
    def is_assessed(self) -> bool:
        """Whether it has evidence or a service life."""
        return bool(self.evidence or self.service_life)

    @property
    def is_updated(self) -> bool:
        """Whether anything that was seen, or years survived, changes its variables' laws."""
        return bool(self.evidence or (self.service_life and self.service_life.age))

    @property
    def is_function(self) -> bool:
        """Whether g is a Python function, which the study does not hold."""
        return not (self.expression.strip() or self.limit_states or self.solver)

    @property
    def conditional_names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.variables if each.distribution.parents)

    def unused_variables(self, used: Container[str]) -> list[str]:
        """The variables that neither these names nor the evidence need, even as a parent."""
        seen = (piece for piece in self.evidence if not isinstance(piece, Survival))
        texts = [text for piece in seen for text in self.expressions_of(piece)]
        texts += [formula for piece in self.evidence for formula in piece.at.values()]
        known = set[str]().union(*map(self.names_in, texts))
        places = (i for i, name in enumerate(self.names) if name in used or name in known)
        needed = lineage(self.variables, places)
        idle = [each.name for each in self.fields if each.name not in used]
        return [name for i, name in enumerate(self.names) if i not in needed] + idle

    def expressions_of(self, piece: Evidence) -> tuple[str, ...]:
        """What a piece of evidence speaks of: its quantity, its condition, or its limit states."""
        if not isinstance(piece, Survival):
            return (piece.measured if isinstance(piece, Measurement) else piece.holds,)
        return tuple(
            each.expression
            for each in self.every_limit_state
            if each.name in piece.limit_states or not piece.limit_states
        )

    def names_in(self, expression: str) -> set[str]:
        """The variables, constants and outputs behind it; none while it cannot be read."""
        try:
            spelt = set(free_names(Source(expression).statements()))
        except ExpressionError:
            return set()
        for name, formula in reversed([*self.derived.items()]):
            if spelling(name) in spelt:
                spelt |= names_in(formula)
        given = (*self.random_names, *self.constants, *self.output_names)
        return {name for name in given if spelling(name) in spelt}

    def label_of(self, name: str) -> Label:
        for variable in (each for each in self.variables if each.name == name):
            return Label(variable.unit, variable.description)
        return self.labels.get(name, Label())

    def with_unit(self, name: str) -> str:
        """The name with its unit, as in "L [m]"."""
        return f"{name} [{unit}]" if (unit := self.label_of(name).unit) else name

    @property
    def target_pf(self) -> float | None:
        return None if self.target is None else self.target.pf

    @cached_property
    def transform(self) -> Transform:
        return Transform(self.variables, self.correlations, self.fields)
