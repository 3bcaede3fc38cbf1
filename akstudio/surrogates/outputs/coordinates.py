"""What a model of an output is fitted to: inputs, in several coordinates, and responses."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, Self

import numpy as np

from akstudio.arrays import Array, Indices, Mask

KINDS = ("logarithmic", "physical", "standard")


@dataclass(frozen=True, eq=False)
class Scales:
    """What it takes to bring each input to about the size of a standard normal score."""

    mean: Array
    std: Array
    positive: Mask  # so that it has a useful logarithm, of which the next three speak
    lowest: Array
    median: Array
    log_std: Array
    scores: Sequence[Callable[[Array], Array]]  # by their laws, which only the first ones have


@dataclass(frozen=True, eq=False)
class InputPoints:
    """Points (n, variables and formulas), in each kind of coordinates.

    `physical` suits sums of loads, and `logarithmic` the products of powers that much of
    mechanics consists of. A variable that is not positive stays physical in both.
    """

    scales: Scales = field(repr=False)
    x: Array
    _known: dict[tuple[str, int], Array] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Indices | Mask) -> InputPoints:
        return InputPoints(self.scales, self.x[rows])

    def coordinates(self, kind: str, columns: Sequence[int]) -> Array:
        """(n, columns). Each is worked out when it is first asked for, as most never are."""
        for column in (each for each in columns if (kind, each) not in self._known):
            self._known[kind, column] = self._coordinate(kind, column)
        return np.reshape([self._known[kind, i] for i in columns], (len(columns), len(self.x))).T

    def log_ratio(self, column: int) -> Array:
        """ln(x/median). The floor is for a Gaussian variable, which is negative in the end."""
        floor = self.scales.lowest[column] / 100
        return np.log(np.maximum(self.x[:, column], floor) / self.scales.median[column])

    def product(self, powers: Sequence[tuple[int, int]]) -> Array:
        """Π (xᵢ/median)ᵖ over pairs (i, p), shape (n, 1)."""
        logs = (power * self.log_ratio(column) for column, power in powers)
        return np.exp(sum(logs, np.zeros(len(self.x))))[:, None]

    def _coordinate(self, kind: str, column: int) -> Array:
        scales, x = self.scales, self.x[:, column]
        if kind == "standard" and column < len(scales.scores):
            return scales.scores[column](x)
        if kind == "mirrored" and scales.mean[column] == 0:  # an imperfection's sign may not count
            return np.abs(x) / scales.std[column] - 1
        # A formula has no law to take scores from, and its logarithm comes nearest.
        if kind != "physical" and scales.positive[column]:
            return self.log_ratio(column) / scales.log_std[column]
        return (x - scales.mean[column]) / scales.std[column]


class Response(NamedTuple):
    """An output, a reduction of a table, or one cell of a table."""

    name: str
    row: int | None = None


class TrainingSet(Protocol):
    """The inputs of some calls, and each response at them."""

    @property
    def inputs(self) -> InputPoints: ...

    def __getitem__(self, rows: Mask) -> Self: ...

    def of(self, *responses: Response) -> Array:
        """Their values, (calls, responses)."""

    def columns_of(self, response: Response) -> tuple[int, ...]:
        """The inputs on which a response can depend."""
