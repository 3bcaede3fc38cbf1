"""From the variables and a model's answers to the failure modes, and from those to g."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from akstudio.arrays import Array, whole_rows
from akstudio.errors import MissingInput
from akstudio.language.program import UnequalTables
from akstudio.limit_state.expression import expression_of
from akstudio.limit_state.modes import ModeTree
from akstudio.study.study import Study
from akstudio.table_output import Tables


class Margins(NamedTuple):
    """`g` and `modes` are NaN where an answer or a mode is undefined."""

    g: Array  # (n,)
    modes: Array  # (n, m)
    causes: dict[int, str]  # by row, where the tables do not fit together


class LimitState:
    """The answers are a solver's outputs, a Python function's g, or none for a formula."""

    def __init__(self, study: Study) -> None:
        self._names = study.names
        self.output_names = study.solver.output_names if study.solver else ()
        self.table_names = study.solver.table_names if study.solver else ()
        if study.solver is not None and not self.output_names:
            cause = "is missing. Add a [[solver.outputs]] table for each value to read."
            raise MissingInput("solver, outputs", cause)
        is_function = not study.expression.strip() and study.solver is None
        self._expression = None if is_function else expression_of(study)
        self.modes = self._expression.modes if self._expression else ModeTree()
        self.answer_names = self.output_names if self._expression else ("g",)

    def evaluate(
        self, x: Array, answers: Array, tables: Mapping[int, Tables] | None = None
    ) -> Margins:
        """At the points x (n, d), with their answers (n, k) and, by row, their tables."""
        causes: dict[int, str] = {}
        if self.table_names:
            modes = np.full((len(x), len(self.modes.names)), np.nan)
            for row, given in (tables or {}).items():  # one by one, since their lengths may differ
                try:
                    modes[row] = self._modes(x[[row]], answers[[row]], given)[0]
                except UnequalTables as error:
                    causes[row] = str(error)
        else:
            modes = self._modes(x, answers, {})
        solved = whole_rows(modes) & whole_rows(answers)
        modes = np.where(solved[:, None], modes, np.nan)
        return Margins(self.modes.combine(modes), modes, causes)

    def _modes(self, x: Array, answers: Array, tables: Tables) -> Array:
        if self._expression is None:
            return answers
        columns = zip((*self._names, *self.output_names), (*x.T, *answers.T), strict=True)
        rows = {name: table.peek()[None] for name, table in tables.items()}
        return self._expression.evaluate_modes(dict(columns) | rows)
