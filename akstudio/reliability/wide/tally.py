"""Pf from calls that each put the surrogate of their time to the test.

Such a call lies on the predicted boundary, at a point drawn as failure is. It shows that the true
boundary lies δ farther along the normal there, and so gives an estimate of its own:

    Pf ≈ (the surrogate's Pf) · Φ(−β − δ) / Φ(−β)

β is that of the tangent plane, less the boundary's curvatures, which spread the normals apart.
This is line sampling (Koutsourelakis et al. 2004), with one call on each line. The surrogate had
not seen the call, so the estimates are right on average however it errs. Their scatter gives the
interval, and covers all of the field that the surrogate cannot follow.

The earlier calls get no further credit for having taught the surrogate. Its own Pf is off by about
twice the σ/√n that a regression on n calls would promise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from akstudio.arrays import Array, Mask
from akstudio.project.records.estimate import Estimate
from akstudio.special import log_ndtr, stdtrit

FEWEST_LINES = 8  # of full weight, for an interval that can be relied on

_FEWEST_BEFORE = 3
_JUMP = 0.25  # in ln Pf, from the latest surrogates' to this one's: beyond it, a fit is astray
_LEAST_VARIANCE = 0.03**2  # of ln Pf, in a weight, so that no lucky calls outweigh all others
_WIDENING = 1.1  # for the skew of the estimates, and for stopping as soon as they agree


@dataclass(frozen=True)
class SampledLine:
    """One call's verdict on the surrogate that proposed it."""

    pf: float  # the surrogate's
    cov: float  # of that, by sampling
    beta: float
    shift: float  # δ
    iteration: int

    @property
    def log_factor(self) -> float:
        return float(log_ndtr(-self.beta - self.shift) - log_ndtr(-self.beta))


class Tally:
    """The weighted mean of the lines' estimates.

    A line's weight follows from the scatter of those before it, and from whether its surrogate
    agreed with theirs. It never follows from its own error, which would bias the mean.
    """

    def __init__(self, lines: Sequence[SampledLine]) -> None:
        logs, start = np.log([line.pf for line in lines]), max(_FEWEST_BEFORE, len(lines) // 6)
        jumps = np.array(
            [logs[i] - np.median(logs[max(i - 6, 0) : i + 1]) for i in range(len(logs))]
        )
        errors, shifts = np.reshape([(line.log_factor, line.shift) for line in lines], (-1, 2)).T
        is_usual = np.abs(jumps) < _JUMP
        variances = [_before(errors, is_usual, row) for row in range(start, len(lines))]
        astray = np.where(is_usual, 0, np.expm1(np.abs(jumps).clip(max=20)) ** 2 + 1)
        weights = 1 / (variances + astray[start:] + _LEAST_VARIANCE)
        self._lines, self._errors = lines[start:], errors[start:]
        self._weights = weights / (weights.sum() or 1)
        self.scatter = math.sqrt(_before(shifts, is_usual, len(lines)))  # of δ

    @property
    def size(self) -> float:
        """How many lines of equal weight would tell as much."""
        return 1 / float(self._weights @ self._weights) if self._lines else 0.0

    def agrees_with(self, pf: float) -> bool:
        """Whether a new surrogate's Pf is like the lines'. If not, it may have found a region."""
        usual = self._weights @ np.log([line.pf for line in self._lines])
        return pf > 0 and abs(math.log(pf) - usual) < _JUMP

    def estimate(self, least_scatter: float = 0.0) -> Estimate | None:
        """`least_scatter` is that of ln Pf, from line to line, which is known by other means."""
        if self.size < 2:
            return None
        weights, lines = self._weights, self._lines
        logs = np.log([line.pf for line in lines]) + self._errors
        pf = float(weights @ np.exp(logs))
        # Few estimates seldom show the long upper tail that their logarithms imply.
        squares = np.maximum(
            (np.exp(logs) / pf - 1) ** 2 @ weights**2, (logs - math.log(pf)) ** 2 @ weights**2
        )
        # The lines of one batch share their surrogate's sampling error.
        batches = np.unique([line.iteration for line in lines], return_inverse=True)[1]
        sampled = weights * [line.cov for line in lines]
        shared = (np.bincount(batches, sampled) ** 2).sum() - sampled @ sampled
        variance = max(squares * self.size / (self.size - 1), least_scatter**2 / self.size) + shared
        reach = _WIDENING * float(stdtrit(self.size - 1, 0.975)) * math.sqrt(variance)
        reach = min(reach, 50.0)
        return Estimate(min(pf, 1.0), (pf * math.exp(-reach), min(pf * math.exp(reach), 1.0)))


def _before(values: Array, is_usual: Mask, row: int) -> float:
    """The mean square of the usual values before this row: the last quarter, and at least a few."""
    latest = values[:row][is_usual[:row]][-max(_FEWEST_BEFORE, row // 4) :]
    return float(np.mean(latest**2)) if len(latest) else math.inf
