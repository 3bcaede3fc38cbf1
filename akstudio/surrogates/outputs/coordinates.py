"""The coordinates in which a model of an output measures distance and fits its trend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from akstudio.arrays import Array, Mask
from akstudio.study.study import Study

KINDS = ("logarithmic", "physical", "standard")

_FAR_BELOW = -5.0  # a variable that is positive at this standard score has a useful logarithm


class VariableScales:
    """What it takes to bring each of a study's variables to about the size of its score."""

    def __init__(self, study: Study) -> None:
        self.transform = study.transform
        laws = study.transform.distributions
        marks = np.array([law.to_physical(np.array([_FAR_BELOW, -1, 0, 1])) for law in laws]).T
        self.positive: Mask = marks[0] > 0
        self.lowest, below, self.median, above = np.where(self.positive, marks, 1.0)
        self.log_std = np.where(self.positive, np.log(above / below) / 2, 1.0)
        self.std = np.array([law.std for law in laws])

    def at(self, u: Array) -> Inputs:
        x = self.transform.to_physical(u)
        return Inputs(self, self.transform.own_scores(u, x), x)


@dataclass(frozen=True, eq=False)
class Inputs:
    """Points (n, d), in each kind of coordinates.

    `physical` suits sums of loads, and `logarithmic` the products of powers that much of
    mechanics consists of. A variable that is not positive stays physical in both.
    """

    scales: VariableScales = field(repr=False)
    standard: Array
    x: Array

    def __getitem__(self, rows: object) -> Inputs:
        return Inputs(self.scales, self.standard[rows], self.x[rows])  # type: ignore[call-overload]

    def coordinates(self, kind: str, columns: Sequence[int]) -> Array:
        return getattr(self, kind)[:, columns]

    @cached_property
    def physical(self) -> Array:
        return (self.x - self.scales.transform.means) / self.scales.std

    @cached_property
    def logarithmic(self) -> Array:
        return np.where(self.scales.positive, self.log_ratios / self.scales.log_std, self.physical)

    @cached_property
    def log_ratios(self) -> Array:
        """ln(x/median). The floor is for a Gaussian variable, which is negative in the end."""
        return np.log(np.maximum(self.x, self.scales.lowest / 100) / self.scales.median)

    def product(self, powers: Sequence[tuple[int, int]]) -> Array:
        """Π (xᵢ/median)ᵖ over pairs (i, p), shape (n, 1)."""
        logs = (power * self.log_ratios[:, [column]] for column, power in powers)
        return np.exp(sum(logs, np.zeros((len(self.x), 1))))
