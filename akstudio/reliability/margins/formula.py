"""A formula in a surrogate's place. It costs nothing, and so needs none."""

from copy import copy
from dataclasses import replace
from functools import cached_property

from akstudio.arrays import Array, Margin
from akstudio.reliability.margins.margin import as_margins, mode_scales
from akstudio.study.limit_state.expression import expression_of
from akstudio.study.situation import Situation
from akstudio.study.study import Study


def is_formula(study: Study) -> bool:
    """Whether its one limit state follows from the variables, with no solver's output."""
    if study.is_function:
        return False
    outputs = study.output_names
    return expression_of(study).used_names.isdisjoint(outputs)


def is_exact(study: Study) -> bool:
    """Whether an `ExactFormula` can stand for it. A field has too many values to sample so."""
    return is_formula(study) and not study.fields


class ExactFormula:
    """A `LimitStateModel`. Where it is undefined, the margin fails."""

    def __init__(self, study: Study) -> None:
        self._study, self._expression = study, expression_of(study)
        self._situation = Situation(study, study)
        self.dimension, self.tree = len(study.variables), self._expression.modes

    def under(self, situation: Situation) -> "ExactFormula":
        changed = copy(self)
        changed._situation, changed.dimension = situation, situation.dimension
        changed._scales = self._scales
        if situation.constants != self._situation.constants:
            changed._expression = expression_of(replace(self._study, constants=situation.constants))
        return changed

    def mean(self, u: Array) -> Array:
        return self.tree.combine(self.mode_means(u))

    def response(self, u: Array) -> Array:
        return self.tree.combine(self._modes(u))

    def mode_means(self, u: Array) -> Array:
        return as_margins(self._modes(u), self._scales)

    def mode_margin(self, mode: int) -> Margin:
        return lambda u: self.mode_means(u)[:, mode]

    def _modes(self, u: Array) -> Array:
        x = self._situation.physical(u)
        return self._expression.evaluate_modes(dict(zip(self._study.names, x.T, strict=True)))

    @cached_property
    def _scales(self) -> Array:
        return mode_scales(self._modes, self.dimension)
