"""A law that is known only from a weighted sample."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from akstudio import special
from akstudio.arrays import Array
from akstudio.study.distributions.laws.law import Law

_SCORES = np.linspace(-5, 5, 21)
_FINE = np.linspace(-5, 5, 401)


@dataclass(frozen=True)
class Sampled(Law):
    """A smooth curve through some `quantiles`. It ends at the outermost ones."""

    mean: float
    std: float
    scores: tuple[float, ...]
    quantiles: tuple[float, ...]

    @classmethod
    def of(cls, x: Array, weights: Array) -> Sampled:
        order = np.argsort(x)
        x, weights = x[order], weights[order] / weights.sum()
        mean = float(weights @ x)
        found = np.interp(special.ndtr(_SCORES), np.cumsum(weights) - weights / 2, x)
        quantiles, first = np.unique(found, return_index=True)
        std = math.sqrt(weights @ (x - mean) ** 2)
        return cls(mean, std, tuple(_SCORES[first].tolist()), tuple(quantiles.tolist()))

    @property
    def support(self) -> tuple[float, float]:
        return self.quantiles[0], self.quantiles[-1]

    def moments(self) -> tuple[float, float]:
        return self.mean, self.std

    def log_pdf(self, x: Array) -> Array:
        z = self.to_standard(x)
        return -(z**2) / 2 - np.log(math.sqrt(math.tau) * self._curve(self._held(z), 1))

    def to_physical(self, z: Array) -> Array:
        return self._curve(self._held(z))

    def to_standard(self, x: Array) -> Array:
        return np.interp(x, self.to_physical(_FINE), _FINE)

    def _held(self, z: Array) -> Array:
        return np.clip(z, self.scores[0], self.scores[-1])

    @cached_property
    def _curve(self) -> Any:
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(self.scores, self.quantiles)
