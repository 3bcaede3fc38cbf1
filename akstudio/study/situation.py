"""A situation is a study with some values replaced: a design, a year, a test load, a what-if.

A run's calls and its surrogates belong to one study, the run's *span*. A situation is the one map
that carries points there.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from akstudio.arrays import Array, side_by_side
from akstudio.study.distributions.laws import LARGEST_Z
from akstudio.study.language.formula import values_at, written_out
from akstudio.study.study import Study

_OUT_OF_RANGE = 3.0  # the score that stands for a value which a variable cannot take


@dataclass(frozen=True)
class Situation:
    """A study with some values replaced. Its points u (n, d) are those of `study`.

    `at` replaces variables or constants, each by a formula of their values before any is replaced.
    """

    study: Study
    span: Study
    at: Mapping[str, str] = field(default_factory=dict, hash=False)

    @property
    def dimension(self) -> int:
        return len(self.study.variables)

    def physical(self, u: Array) -> Array:
        """The values x of the span's variables, of which some may be constants here."""
        return self.replaced(self.study.transform.to_physical(u))

    def standard(self, u: Array) -> Array:
        """The same points, in the span's standard normal space."""
        return standard_in(self.span, self.physical(u))

    def replaced(self, x: Array) -> Array:
        """The same as `physical`, from the values of the study's own variables."""
        if self.span.names == self.study.names and not self.at:
            return x
        values = {**self.study.constants, **dict(zip(self.study.names, x.T, strict=True))}
        values |= {name: values_at(formula, values) for name, formula in self._formulas.items()}
        return side_by_side([values[name] for name in self.span.names], len(x))

    @cached_property
    def constants(self) -> dict[str, float]:
        """The values here of the span's constants."""
        return {name: self.study.constants[name] for name in self.span.constants}

    @cached_property
    def _formulas(self) -> dict[str, str]:
        in_full = written_out(self.study.derived)
        return {name: in_full(formula) for name, formula in self.at.items()}


class Physical(Situation):
    """The situation whose points are the span's values x themselves, and so may be any other's."""

    @property
    def dimension(self) -> int:
        return len(self.span.variables)

    def physical(self, u: Array) -> Array:
        return u


def in_last_year(study: Study) -> Study:
    """The study at the end of its service life, if it has one."""
    if (life := study.service_life) is None:
        return study
    return replace(study, constants={**study.constants, life.time: float(life.years)})


def standard_in(study: Study, x: Array) -> Array:
    """The points u of a study that have these values. They are finite whatever x is."""
    return study.transform.decorrelate(finite_scores(study.transform.scores_at(x)))


def finite_scores(z: Array) -> Array:
    return np.nan_to_num(z, posinf=_OUT_OF_RANGE, neginf=-_OUT_OF_RANGE).clip(-LARGEST_Z, LARGEST_Z)
