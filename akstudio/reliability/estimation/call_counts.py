"""Pf and its interval from calls of the true g alone: Monte Carlo and subset simulation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from akstudio.arrays import Array
from akstudio.project.records.estimate import Estimate
from akstudio.reliability.estimation.pool_count import binomial_interval
from akstudio.reliability.sampling.subset_simulation import Pass
from akstudio.special import stdtrit


@dataclass(frozen=True)
class FailureCount:
    """Where a count of failures stands."""

    estimate: Estimate  # allowing for what solver errors may hide
    spread: float | None  # of sampling error alone: all that more calls can narrow
    unsolved: float  # the probability of the region where solver errors occur


def count_independent(g: Array, unsolved_fail: bool) -> FailureCount:
    """Pf is the share of failures among the calls that gave a value, or that count as one."""
    solved = np.isfinite(g)
    calls, unsolved = len(g), int((~solved).sum())
    failures = int((g[solved] <= 0).sum()) + (unsolved if unsolved_fail else 0)
    unknown = 0 if unsolved_fail else unsolved
    pf = failures / max(calls - unknown, 1)
    sampled = Estimate(pf or None, binomial_interval(pf, calls - unknown))
    interval = (
        binomial_interval(failures / calls, calls)[0],
        binomial_interval((failures + unknown) / calls, calls)[1],
    )
    return FailureCount(Estimate(sampled.pf, interval), sampled.spread, unsolved / calls)


def pooled_probability(passes: Sequence[Pass]) -> tuple[float, tuple[float, float]]:
    """Pf from independent passes, at least one of which met failure, and its 95% interval."""
    size = sum(each.size for each in passes)
    parts = np.concatenate([each.lineages * each.size / size for each in passes])
    return summed_probability(parts, size)


def summed_probability(parts: Array, size: int) -> tuple[float, tuple[float, float]]:
    """Pf as the sum of the parts that some of `size` points give, and its 95% interval.

    The N first-level points are independent, so with sₐ the share of Pf that descends from
    point a, the squared coefficient of variation is δ² = Σ sₐ² − 1/N. Unlike a sum over levels,
    this includes their dependence on each other. The interval is Pf·exp(±t·δ), where Student's
    t has as many degrees of freedom as that sum has effective terms, (Σ sₐ²)² / Σ sₐ⁴.
    """
    pf = min(float(parts.sum()), 1.0)
    squares = (parts / pf) ** 2
    # The last term keeps the interval open when every point fails.
    variation = math.sqrt(max(squares.sum() - 1 / size, 0.0) + (2 / size) ** 2)
    freedom = squares.sum() ** 2 / (squares**2).sum()
    factor = math.exp(stdtrit(freedom, 0.975) * variation)
    return pf, (pf / factor, min(pf * factor, 1.0))
