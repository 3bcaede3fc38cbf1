"""Importance sampling in any number of dimensions, behind tangent planes of a margin.

A density that is fitted to samples errs in each coordinate, and over thousands of coordinates its
weights are worthless. This one is a mixture of Gaussians whose centres come from gradients.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from akstudio.arrays import Array
from akstudio.reliability.insights.failure_sample import FailureSample, systematic_picks
from akstudio.reliability.margins.wide import WideSurrogate
from akstudio.reliability.sampling.subset_simulation import descend
from akstudio.reliability.wide.planes import FARTHEST, NEGLIGIBLE, Centres, Planes
from akstudio.special import log_ndtr, logsumexp, softmax

_PLAIN = 0.05  # the share of the standard normal density itself, which bounds the weights
# The share of the points that keep close behind a plane, where most of its Pf lies.
_NARROW, _NARROW_OFFSET, _NARROW_STD = 0.6, 0.15, 0.35
_MINOR = 0.8  # the power of its Pf by which a region is sampled, as the model may underrate it
_TANGENTS, _TANGENT_SHARE = 48, 0.75  # planes at failure points, and their share of the mixture
_STRETCH = 1.5  # such planes tilt less than failure spreads, so they are taken farther aside
_SOUNDINGS, _MOST_BEND = 64, 3.0  # points that show how far the boundary lies from its planes
_UNSAMPLED = 1000  # times Pf: the pools hold too few points of such a weight to count them
_POOL, _KEPT = 250, 100  # points at a time, and how many of those that fail are kept
_MOST_KEPT = 4e6  # coordinates
_STRESS = 2.0  # times the errors, in the search for rows that only seem safe


@dataclass(frozen=True, eq=False)
class PlaneMixture:
    """Gaussians that are standard normal but along their α: a broad and a narrow one for each."""

    alpha: Array
    means: Array
    stds: Array
    shares: Array
    bend: float  # how far beyond its tangent planes the boundary lies as a rule

    @classmethod
    def behind(
        cls, model: WideSurrogate, alpha: Array, beta: Array, dues: Array, rng: np.random.Generator
    ) -> PlaneMixture:
        """The mixture for the planes α·u = β, moved to where the boundary lies as a rule.

        Over many inputs, slight curvatures take it well away from its tangent planes.
        """
        rows = systematic_picks(dues, _SOUNDINGS)
        u = rng.standard_normal((_SOUNDINGS, model.dimension))
        u += (beta[rows] - (u * alpha[rows]).sum(axis=1))[:, None] * alpha[rows]
        inner, outer = (model.mean(u + side * alpha[rows]) for side in (-0.5, 0.5))
        gaps = (inner + outer) / 2 / np.maximum(inner - outer, 1e-150)
        low, middle, high = np.quantile(gaps.clip(-_MOST_BEND, _MOST_BEND), [0.16, 0.5, 0.84])
        spread = min((high - low) / 2, 1.0)
        depths = (beta * (1 - spread**2 / 2) + middle).clip(0)
        return cls(
            alpha,
            np.concatenate([np.clip(beta, 0, depths), depths + _NARROW_OFFSET, [0]]),
            np.repeat([1, math.hypot(_NARROW_STD, spread), 1], [len(beta), len(beta), 1]),
            np.concatenate([(1 - _NARROW - _PLAIN) * dues, _NARROW * dues, [_PLAIN]]),
            float(middle),
        )

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        parts = rng.choice(len(self.shares), count, p=self.shares)
        alpha = self.alpha[parts % len(self.alpha)]
        u = rng.standard_normal(alpha.shape)
        moves = self.means[parts] + (self.stds[parts] - 1) * np.einsum("ij,ij->i", u, alpha)
        return u + moves[:, None] * alpha

    def likelihood_ratio(self, u: Array) -> Array:
        """The standard normal density over this one."""
        along = (u @ self.alpha.T)[:, np.arange(len(self.shares)) % len(self.alpha)]
        scores = (along - self.means) / self.stds
        logs = np.log(self.shares / self.stds) + (along**2 - scores**2) / 2
        return np.exp(-logsumexp(logs, axis=1)) if len(u) else np.empty(0)


@dataclass(frozen=True, eq=False)
class Census:
    """A model's Pf, its coefficient of variation, some failure points, and what they came from."""

    pf: float
    cov: float
    failures: FailureSample | None
    density: PlaneMixture


def count_failures(
    model: WideSurrogate,
    centres: Centres,
    cov: float,
    most_points: int,
    rng: np.random.Generator,
    heed_stop: Callable[[], None],
) -> Census:
    """Pf to about this coefficient of variation, from at most so many points.

    Failure spreads far along a curved boundary, where a density about the design points alone gives
    rare and heavy weights. So a pilot adds planes where it fails. It also fixes the number of
    points: a count that stopped once it seemed close would mostly stop before a heavy weight.
    """

    def pool(density: PlaneMixture) -> tuple[Array, Array]:
        heed_stop()
        u = density.draw(_POOL, rng)
        failing = u[model.mean(u) <= 0]
        return failing, density.likelihood_ratio(failing)

    dues = softmax(_MINOR * log_ndtr(-centres.beta))
    density = PlaneMixture.behind(model, centres.alpha, centres.beta, dues, rng)
    most = max(most_points // _POOL, 2)
    for _ in range(most if centres.beta[0] < FARTHEST else 1):
        u, weights = pool(density)
        if weights.any():
            break
    else:
        return Census(0.0, 0.0, None, density)
    tangents = _tangents(model, u[systematic_picks(weights, _TANGENTS)])
    alpha, beta = np.vstack([centres.alpha, tangents.alpha]), np.append(centres.beta, tangents.beta)
    share = _TANGENT_SHARE / (1 + 1 / (_TANGENTS * dues @ dues))  # less among very many regions
    dues = np.append((1 - share) * dues, np.full(_TANGENTS, share / _TANGENTS))
    density = PlaneMixture.behind(model, alpha, beta, dues, rng)
    needed = _relative_variance(weights.sum(), (weights**2).sum(), _POOL) / (cov**2 or 1e-12)
    pools = int(np.clip(math.ceil(needed), 2, most))

    kept, totals, total, squares = list[Array](), list[float](), 0.0, 0.0
    for u, weights in (pool(density) for _ in range(pools)):
        total, squares = total + weights.sum(), squares + (weights**2).sum()
        if weights.any() and len(kept) * _KEPT * model.dimension < _MOST_KEPT:
            kept.append(u[systematic_picks(weights, _KEPT)])
            totals.append(weights.sum())
    if not kept:
        return Census(0.0, 0.0, None, density)
    pf = min(float(total) / (pools * _POOL), 1.0)
    reached = math.sqrt(_relative_variance(total, squares, pools * _POOL) + centres.unseen**2)
    shares = np.repeat(totals, _KEPT) / (_KEPT * sum(totals))
    return Census(pf, reached, FailureSample(np.vstack(kept), shares, pf), density)


def _tangents(model: WideSurrogate, u: Array) -> Planes:
    """The tangent planes of the boundary beside these failure points."""
    planes = Planes.at(model, u)
    aside = u - planes.along[:, None] * planes.alpha
    return Planes.at(model, planes.beta[:, None] * planes.alpha + _STRETCH * aside)


def _relative_variance(total: float, squares: float, points: int) -> float:
    """The squared coefficient of variation of the mean weight of so many points."""
    return max(float(squares / total**2) - 1 / points, 0.0)


def share_passed_by(
    model: WideSurrogate, census: Census, rng: np.random.Generator, heed_stop: Callable[[], None]
) -> float:
    """The share of subset simulation's failure points that the pools would not reach.

    It needs no gradient, and so checks the search for design points by another road.
    """

    def margin(u: Array) -> Array:
        heed_stop()
        return model.mean(u)

    u = descend(margin, model.dimension, rng)
    missed = u[(model.mean(u) <= 0) & (census.density.likelihood_ratio(u) > _UNSAMPLED * census.pf)]
    if not len(missed):
        return 0.0
    # A plateau can lead it astray, to a region that is too far out to matter.
    matters = log_ndtr(-Planes.at(model, missed[:_KEPT]).beta) > math.log(NEGLIGIBLE * census.pf)
    return float(matters.mean()) * len(missed) / len(u)


def implied_scatter(
    surrogate: WideSurrogate, density: PlaneMixture, rng: np.random.Generator
) -> float:
    """The scatter of the lines' ln Pf, by the errors of every row in the calls left out.

    No line meets a row that is so badly learnt as to seem safe. Errors that scatter ln Pf by c
    raise Pf by exp(c²/2), and such a row shows once they are magnified.
    """
    plain = stressed = 0.0
    for u in (density.draw(500, rng) for _ in range(4)):
        margins, weights = surrogate.mean(u), density.likelihood_ratio(u)
        errors = _STRESS * np.abs(surrogate.errors(u, rng))
        plain += float(weights @ (margins <= 0))
        stressed += float(weights @ (margins <= errors) + weights @ (margins <= -errors)) / 2
    return math.sqrt(2 * math.log(max(stressed / plain, 1))) / _STRESS if plain else math.inf
