"""A Gaussian process that is known at some points only to lie within intervals.

A collapse, a cap and a whole number of steps all say that much of a smooth, hidden response. Its
posterior comes from expectation propagation (Minka 2001; Rasmussen and Williams 2006, section
3.6). Each interval may be misreported, so that one wrong call does not bend the rest.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from akstudio.arrays import Array
from akstudio.special import ndtr

_SWEEPS, _DAMPING, _SETTLED = 150, 0.35, 2e-3
_LEAST_PRECISION = 1e-7  # of a site, beside the prior's


@dataclass(frozen=True, eq=False)
class Intervals:
    """What the intervals add to a prior, at a point whose prior covariance with them is k.

    The mean moves by k·`weights`, and the variance falls by |`factor`·k|².
    """

    weights: Array
    factor: Array
    log_evidence: float
    misreported: Array  # for each point, the chance that its interval is wrong
    left_out: Array  # the mean at each point, less the prior's, by the other intervals alone
    left_out_std: Array

    @classmethod
    def inferred(
        cls, prior: Array, low: Array, high: Array, blur: Array | float, misreports: Array | float
    ) -> Intervals:
        """The posterior, by expectation propagation.

        `prior` is the covariance (n, n) of a process of mean zero, and the ends may be infinite.

        Noise of deviation `blur` comes between the process and its intervals. `misreports` is the
        chance, for each point, that its interval is given wrongly.
        """
        least = _LEAST_PRECISION / prior.diagonal()
        precision, shift, last = least, np.zeros(len(low)), np.full(len(low), np.inf)
        for _ in range(_SWEEPS):
            factor = _factor(prior, precision)
            weights = shift - factor.T @ (factor @ (prior @ shift))
            mean = prior @ weights
            variance = prior.diagonal() - ((factor @ prior) ** 2).sum(axis=0)
            variance = np.maximum(variance, 1e-13 * prior.diagonal())
            # The cavity is what the other points say of each one.
            cavity = 1 / np.maximum(1 / variance - precision, 1e-3 / prior.diagonal())
            centre, spread = cavity * (mean / variance - shift), np.sqrt(cavity + blur**2)
            ends = (np.array([low, high]) - centre) / spread
            within, chance, slope, bend = _likelihood(ends, misreports)
            if np.abs((mean - last) / np.sqrt(variance)).max() < _SETTLED:
                break
            # The Gaussian site that has the same effect on the mean and the variance.
            wanted = np.maximum(bend / (spread**2 - bend * cavity), least)
            pull = slope / spread + wanted * (centre + cavity * slope / spread)
            precision = precision + _DAMPING * (wanted - precision)
            shift, last = shift + _DAMPING * (pull - shift), mean

        gain = 1 + precision * cavity
        sites = (precision * centre**2 - 2 * centre * shift - cavity * shift**2) / gain
        evidence = (np.log(chance) + (np.log(gain) + sites) / 2).sum() + shift @ mean / 2
        evidence += np.log(factor.diagonal() / np.sqrt(precision)).sum()
        misreported = misreports * (1 - within) / chance
        return cls(weights, factor, float(evidence), misreported, centre, spread)

    def at_one_scale(self, prior: Array) -> Intervals:
        """Signs leave the scale open. Unless it is held, some draws would reverse every sign."""
        along = self.weights - self.factor.T @ (self.factor @ (prior @ self.weights))
        along /= max(float(self.weights @ prior @ along), 1e-12) ** 0.5
        return replace(self, factor=np.vstack([self.factor, along]))

    def updated(self, mean: Array, variance: Array, cross: Array) -> tuple[Array, Array]:
        """The mean and deviation at points whose prior covariance with these is (n, m)."""
        left = variance - ((self.factor @ cross) ** 2).sum(axis=0)
        return mean + self.weights @ cross, np.sqrt(np.maximum(left, 1e-12 * variance))

    def explained(self, cross_a: Array, cross_b: Array) -> Array:
        """The fall in the covariance between two sets of points."""
        return (self.factor @ cross_a).T @ (self.factor @ cross_b)


def share_told(scores: Array, exact: Array | float = 0.0) -> Array:
    """The share of a variance that a call removes, so many deviations above a cut.

    It tells on which side it lies and, if that is above, the share `exact` of the rest too.
    """
    scores = scores.clip(-6, 6)
    above = ndtr(scores)
    # The Gaussian's tails are heavier than the calls allow, and sides in them teach little.
    by_side = np.exp(-2 * scores**2) / (2 * np.pi * above * ndtr(-scores))
    return by_side + (1 - by_side) * above * exact


def _factor(prior: Array, precision: Array) -> Array:
    """F, with FᵀF = (prior + 1/precision)⁻¹."""
    from scipy.linalg import solve_triangular

    root = np.sqrt(precision)
    lower = np.linalg.cholesky(np.eye(len(root)) + root[:, None] * prior * root)
    return solve_triangular(lower, np.diag(root), lower=True, check_finite=False)


def _likelihood(ends: Array, misreports: Array | float) -> tuple[Array, Array, Array, Array]:
    """The chances of lying within intervals (2, n) in deviations, and of what was reported.

    Then the slope of that report's log likelihood against the mean, and minus its curvature.
    """
    low, high = ends = ends.clip(-30, 30)
    within = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
    chance = misreports + (1 - misreports) * within
    at_low, at_high = (1 - misreports) * np.exp(-(ends**2) / 2) / np.sqrt(2 * np.pi) / chance
    slope = at_low - at_high
    # An interval that is in dispute would widen the posterior, which a Gaussian site cannot do.
    return within, chance, slope, np.clip(slope**2 + high * at_high - low * at_low, 0, 0.999)
