"""A distribution whose parameters are formulas of earlier variables, its parents."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from akstudio.arrays import Array, Mask
from akstudio.errors import InputError
from akstudio.study.distributions.distribution import Distribution
from akstudio.study.distributions.laws import Law
from akstudio.study.distributions.laws.derived import LEAST_MASS, Truncated
from akstudio.study.distributions.parameters import laws_of
from akstudio.study.language.formula import values_at

_RETREATS = (*(0.9**step for step in range(1, 30)), 0.0)


@dataclass(frozen=True)
class Conditional(Distribution):
    """A distribution whose parameters are formulas of its parents.

    Its `parameters` are those with every parent at its median. As a plain distribution it is the
    `marginal`, which serves for scales and pictures alone.
    """

    medians: Mapping[str, float] = field(default_factory=dict, hash=False)  # of the parents
    constants: Mapping[str, float] = field(default_factory=dict, hash=False)  # in its formulas
    marginal: Law | None = None
    out_of_range: float = 0.0  # the probability that the parents give parameters with no meaning

    @cached_property
    def law(self) -> Law:
        return self.marginal or self._largest(self._draw)

    @property
    def parents(self) -> tuple[str, ...]:
        return tuple(self.medians)

    @property
    def is_plain(self) -> bool:
        return False

    def with_moments(self, mean: float, std: float) -> Distribution:
        raise InputError("mean", "follows from other variables.")

    def given(self, parents: Mapping[str, Array]) -> Law:
        """The law at each of n points.

        Where a parameter is out of range, the parents are taken nearer to their medians until it
        is not. An undefined variable would leave a surrogate no value, and so pass for safe.
        """
        law, holds = self._laws(parents)
        held = dict(parents)
        for share in _RETREATS:
            if holds.all():
                break
            for name, median in self.medians.items():
                nearer = median + share * np.nan_to_num(parents[name] - median)
                held[name] = np.where(holds, held[name], nearer)
            law, holds = self._laws(held)
        return self._largest(law)

    def is_in_range(self, parents: Mapping[str, Array]) -> Mask:
        return np.broadcast_to(self._laws(parents)[1], len(parents[self.parents[0]]))

    def _laws(self, parents: Mapping[str, Array]) -> tuple[Law, Mask]:
        known: dict[str, Array | float] = {**self.constants, **parents}
        values: dict[str, Any] = {
            key: values_at(self.formulas[key], known) if key in self.formulas else np.float64(value)
            for key, value in self.parameters.items()
        }
        law, holds = laws_of(self.family, values)
        if self.truncate is not None:
            with np.errstate(all="ignore"):
                law = Truncated.of(law, *self.truncate)
                holds = holds & (law.mass > LEAST_MASS)
        return law, holds
