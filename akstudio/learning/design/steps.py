"""Where a study's formulas jump as a design variable moves, as with floor(n) or where(t > 16, …).

No gradient leads across a jump. So such a variable is cut into *pieces*, between which the search
moves as it does through a catalogue.
"""

import ast
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from akstudio.arrays import Array
from akstudio.study.language.checker import Term
from akstudio.study.language.operations import ARITHMETIC, FUNCTIONS
from akstudio.study.language.program import Program
from akstudio.study.limit_state.expression import Expression, compile_expression
from akstudio.study.study import Study

_TO_WHOLE = {FUNCTIONS[name][0] for name in ("floor", "ceil", "round")}
_QUOTIENT, _REMAINDER = ARITHMETIC[ast.FloorDiv], ARITHMETIC[ast.Mod]
_STAIRS = {*_TO_WHOLE, _QUOTIENT, _REMAINDER}
_HALVINGS = 60
_DIGITS = 9  # of the end of a piece, which a deck must be able to carry


class Steps:
    """The terms that jump, and depend on design variables alone.

    `aims` are the cost and the constraints' sides, and `told` the formulas that a model gets.
    """

    def __init__(self, study: Study, free: Sequence[str], aims: Iterable[str], told: Iterable[str]):
        moving = [name for name in free if name in study.constants]
        compiled = partial(
            compile_expression,
            names=(*study.names, *moving, *study.output_names),
            constants={name: x for name, x in study.constants.items() if name not in moving},
            tables=study.solver_spec.table_names,
            derived=study.derived,
        )
        laws = (text for each in study.variables for text in each.distribution.formulas.values())
        margins = (each.expression for each in study.every_limit_state if each.target)
        self._model = [compiled(text) for text in (*margins, *laws, *told) if text.strip()]
        # In the model, a random variable's name stands for its value and not for its mean.
        self._jumps = [jump for each in self._model for jump in _jumps_of(each, moving)]
        self._jumps += [jump for text in aims for jump in _jumps_of(compiled(text), free)]
        self._moving = moving

    @property
    def names(self) -> frozenset[str]:
        """The design variables with which some formula jumps."""
        return frozenset[str]().union(*(jump.used_names for jump in self._jumps))

    @property
    def entangled(self) -> list[frozenset[str]]:
        """The variables of each staircase that has several, such as floor(b / s)."""
        stairs = (jump for jump in self._jumps if jump.leaves[0].operation in _STAIRS)
        return [jump.used_names for jump in stairs if len(jump.used_names) > 1]

    def rounding_of(self, name: str) -> Callable[[Array], Array] | None:
        """floor, ceil or round, if the model sees this variable in no other way."""
        if name not in self._moving:
            return None
        uses = {
            term.operation
            for each in self._model
            for term in each.terms
            if any(argument.name == name for argument in term.arguments)
            or (term.name == name and term in each.leaves)
        }
        return uses.pop() if len(uses) == 1 and uses <= _TO_WHOLE else None

    def pieces_of(self, name: str, grid: Array) -> Array:
        """(k, 2): the ends of the stretches without a jump. `grid` runs from bound to bound."""
        jumps = [jump for jump in self._jumps if jump.used_names == {name}]

        def levels(values: Array) -> Array:
            return np.nan_to_num(np.vstack([0 * values, *(j.run({name: values}) for j in jumps)]))

        [cuts] = np.nonzero(np.diff(levels(grid)).any(axis=0))
        before, after, level = grid[cuts], grid[cuts + 1], levels(grid[cuts])
        for _ in range(_HALVINGS):
            middle = (before + after) / 2
            is_before = (levels(middle) == level).all(axis=0)
            before, after = np.where(is_before, middle, before), np.where(is_before, after, middle)
        step = 10.0 ** (np.floor(np.log10(np.maximum(abs(after), np.diff(grid)[cuts]))) - _DIGITS)
        near = np.array([float(f"{x:.12g}") for x in np.rint(after / step) * step])
        is_before = (levels(near) == level).all(axis=0)
        lows, highs = near + step * is_before, near - step * ~is_before
        pieces = np.column_stack([np.append(grid[0], lows), np.append(highs, grid[-1])])
        return pieces[pieces[:, 0] <= pieces[:, 1]]


def _jumps_of(expression: Expression, names: Sequence[str]) -> list[Program]:
    """The expression's jumps, each as a program whose value is constant between them."""
    jumps = []
    for term in expression.terms:
        if term.is_condition or term.operation in (*_STAIRS, FUNCTIONS["sign"][0]):
            level = Term(_QUOTIENT, term.arguments) if term.operation is _REMAINDER else term
            jumps.append(
                Program([*(t for t in expression.terms if t is not level), level], [level])
            )
    return [jump for jump in jumps if jump.used_names and jump.used_names <= {*names}]
