"""The part of a design problem that involves no chance: bounds, catalogues, cost, constraints."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from akstudio.arrays import Array, Mask
from akstudio.errors import InputError, MissingInput, blaming, inside, suggestion
from akstudio.language.formula import names_in, values_at
from akstudio.language.names import spelling
from akstudio.language.operations import CONSTANTS
from akstudio.language.source import ExpressionError, Source
from akstudio.study.design_space import at_design, design_of, parameter_for
from akstudio.study.study import Study
from akstudio.text import shortened

_WIDE = 3.0  # a range whose ends differ by this factor is searched on a log scale
_SAMPLE = 512
_ROUNDING = 1e-11  # of a constraint's sides


@dataclass(frozen=True)
class Constraint:
    """larger ≥ smaller"""

    larger: str
    smaller: str
    kind: type[ast.cmpop]


class DesignProblem:
    """Designs are rows (n, m). In *unit* coordinates, each variable runs from 0 to 1.

    With nothing to minimise, the cost is the one variable itself, times `direction`.
    """

    @blaming("design")
    def __init__(self, study: Study) -> None:
        self.study, self.table = study, design_of(study)
        variables = self.table.variables
        self.names = self.table.names
        self.lower, self.upper = np.array([(v.lower, v.upper) for v in variables]).T
        self.catalogues = {i: np.array(v.values) for i, v in enumerate(variables) if v.values}
        self.direction = 1.0
        self._is_log = (self.lower > 0) & (self.upper > _WIDE * self.lower)
        self._check_aims()
        self.constraints = [each for text in self.table.subject_to for each in self._parsed(text)]

    @cached_property
    def typed(self) -> Array:
        """The study's own design, or the nearest that is allowed."""
        typed = [parameter_for(self.study, name).value_in(self.study) for name in self.names]
        return self.snapped(np.array([typed]))[0]

    def values_of(self, design: Array) -> dict[str, float]:
        return dict(zip(self.names, design.tolist(), strict=True))

    def study_at(self, design: Array) -> Study:
        return at_design(self.study, self.values_of(design))

    def to_unit(self, designs: Array) -> Array:
        low, high = self._scaled(self.lower), self._scaled(self.upper)
        return (self._scaled(designs) - low) / (high - low)

    def from_unit(self, unit: Array) -> Array:
        low, high = self._scaled(self.lower), self._scaled(self.upper)
        scaled = low + unit * (high - low)
        designs = np.where(self._is_log, np.exp(scaled * self._is_log), scaled)
        return np.where(unit > 1 - 1e-9, self.upper, np.where(unit < 1e-9, self.lower, designs))

    def snapped(self, designs: Array) -> Array:
        """Within the bounds, and on the nearest value of each catalogue."""
        designs = designs.clip(self.lower, self.upper)
        for i, values in self.catalogues.items():
            designs[:, i] = values[np.abs(designs[:, [i]] - values).argmin(axis=1)]
        return designs

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.snapped(self.from_unit(rng.random((count, len(self.names)))))

    def cost(self, designs: Array) -> Array:
        if not self.table.minimise:
            return self.direction * designs[:, 0]
        return np.nan_to_num(self._values(self.table.minimise, designs), nan=1e300)

    def cost_scale(self, design: Array) -> float:
        """What a change in cost is measured against."""
        return max(abs(float(self.cost(design[None])[0])), 0.1 * self._cost_range) or 1.0

    def slack(self, designs: Array) -> Array:
        """(n, constraints), which is negative where one is broken. An equality gives two."""
        return np.nan_to_num(self._slack(designs) / self._slack_scales, nan=-1.0)

    def allows(self, designs: Array) -> Mask:
        is_strict = np.array([each.kind in (ast.Lt, ast.Gt) for each in self.constraints], bool)
        least = np.where(is_strict, _ROUNDING, -_ROUNDING)
        return np.asarray((self.slack(designs) >= least).all(axis=1))

    def _scaled(self, designs: Array) -> Array:
        return np.where(self._is_log, np.log(np.where(self._is_log, designs, 1.0)), designs)

    def _values(self, formula: str, designs: Array) -> Array:
        known: Mapping[str, Array | float] = {
            **self.study.constants,
            **dict(zip(self.names, designs.T, strict=True)),
        }
        return np.broadcast_to(values_at(formula, known), len(designs))

    def _slack(self, designs: Array) -> Array:
        gaps = [
            self._values(each.larger, designs) - self._values(each.smaller, designs)
            for each in self.constraints
        ]
        return np.reshape(gaps, (-1, len(designs))).T

    @cached_property
    def _everywhere(self) -> Array:
        return self.sample(_SAMPLE, np.random.default_rng(0))

    @cached_property
    def _slack_scales(self) -> Array:
        sizes = np.median(np.abs(np.nan_to_num(self._slack(self._everywhere))), axis=0)
        return np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def _cost_range(self) -> float:
        return float(np.ptp(np.quantile(self.cost(self._everywhere), [0.1, 0.5])))

    def _check_aims(self) -> None:
        if not any(each.target for each in self.study.every_limit_state):
            raise MissingInput("target", "is missing. A design is sought to meet a target β or Pf.")
        if not self.table.minimise and len(self.names) > 1:
            cause = "is missing. With several design variables, say what is to be least."
            raise MissingInput("design, minimise", cause)
        if self.table.minimise:
            with inside("design, minimise"):
                self._check_formula(self.table.minimise)
                if not np.ptp(self.cost(self._everywhere)):
                    raise InputError("", "is the same for every design, or has no value.")

    def _parsed(self, text: str) -> Iterator[Constraint]:
        with inside(f"design, subject_to {shortened(text)!r}"):
            for left, kind, right in _comparisons(text):
                self._check_formula(left)
                self._check_formula(right)
                if kind in (ast.Gt, ast.GtE, ast.Eq):
                    yield Constraint(left, right, kind)
                if kind in (ast.Lt, ast.LtE, ast.Eq):
                    yield Constraint(right, left, kind)

    def _check_formula(self, formula: str) -> None:
        known = [*self.names, *self.study.constants]
        try:
            for name in sorted(names_in(formula) - {*map(spelling, known), *CONSTANTS}):
                cause = f"'{shortened(name)}' is neither a design variable nor a constant."
                raise InputError("", cause + suggestion(name, known))
            self._values(formula, self.lower[None])
        except ExpressionError as error:
            raise InputError("", error.cause) from None


def _comparisons(text: str) -> list[tuple[str, type[ast.cmpop], str]]:
    source = Source(" ".join(text.split()))
    try:
        statements = source.statements()
    except ExpressionError as error:
        raise InputError("", error.cause) from None
    match statements:
        case [ast.Expr(ast.Compare(left, operators, others))] if all(
            isinstance(each, ast.Lt | ast.LtE | ast.Gt | ast.GtE | ast.Eq) for each in operators
        ):
            sides = pairwise(source.text_of(side) for side in (left, *others))
            return [(a, type(kind), b) for kind, (a, b) in zip(operators, sides, strict=True)]
    raise InputError("", "must compare with <=, >= or ==, such as h <= 2 * b.")
