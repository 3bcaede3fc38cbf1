"""Sampling a law that evidence has made thin, curved or split.

Sequential Monte Carlo (Del Moral, Doucet and Jasra 2006) finds where the law lies. A mixture of
Student laws is then laid over those points, and serves as an importance density.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from akstudio.arrays import Array
from akstudio.reliability.sampling.mixture import clusters

Aim = Callable[[Array], tuple[Array, Array]]
"""From points u to ln L and a margin. The law aimed at is φ(u)·L where that margin is ≥ 0."""

_KEPT = 0.35  # of the points, by each rise of the margin's level or of L's power
_MOVES, _MOST_LEVELS, _MOST_IDLE = 4, 50, 3
_SMALLEST_MOVE = 0.03  # of the points' own scatter
_FREEDOM = 8  # tails as heavy as this keep the weights bounded, however thin a component is
_BLOCK = 1000  # points at a time, which then fit the cache
_POINTS_PER_AXIS, _MOST_COMPONENTS, _EM_ROUNDS = 12, 8, 4


def tempered(
    aim: Aim, dimension: int, count: int, rng: np.random.Generator, margin_first: bool = False
) -> Array:
    """Points spread by the law aimed at, or as near to it as they could be led.

    The power of L rises to 1, and then the least margin to 0. The other order is rougher, but it
    finds a peak of L that is too unlikely for the first and yet holds much of that law.
    """
    u = rng.standard_normal((count, dimension))
    (log_l, margin), power, level, idle = aim(u), 0.0, -np.inf, 0
    for _ in range(_MOST_LEVELS):
        weights, is_level = np.ones(count), level == 0 or idle == _MOST_IDLE
        if is_level or not margin_first:
            weights, power = _heated(log_l, power)
        if not is_level and (margin_first or (power == 1 and _effective(weights) > 0.9 * count)):
            risen = min(float(np.quantile(margin, 1 - _KEPT, method="lower")), 0.0)
            idle, level = (0 if risen > level else idle + 1), risen
        weights = (weights + 1e-300) * (margin >= level)
        rows = rng.choice(count, count, p=weights / weights.sum())
        u, log_l, margin = u[rows], log_l[rows], margin[rows]
        axes = _axes(np.cov(u.T, ddof=0), count / 4)
        for move in range(_MOVES):
            # Steps about the points' own Gaussian follow a thin sheet at any angle. Steps about
            # the prior let them out of a cloud that has grown too thin.
            centre, root = (u.mean(axis=0), axes) if move % 2 else (0 * u[0], np.eye(dimension))
            tried, gain = _crank_nicolson(u, centre, root, rng)
            tried_log_l, tried_margin = aim(tried)
            gain += power * (tried_log_l - log_l)
            taken = (gain > -rng.exponential(size=count)) & (tried_margin >= level)
            u[taken] = tried[taken]
            log_l[taken], margin[taken] = tried_log_l[taken], tried_margin[taken]
        if power == 1 and (level == 0 or idle == _MOST_IDLE):
            break
    return u


def _crank_nicolson(
    u: Array, centre: Array, axes: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Steps of many sizes that keep a Gaussian, and the log of what corrects that to the prior."""
    v, step = (u - centre) @ np.linalg.inv(axes).T, _SMALLEST_MOVE ** (rng.random((len(u), 1)) ** 2)
    moved = np.sqrt(1 - step**2) * v + step * rng.standard_normal(v.shape)
    tried = centre + moved @ axes.T
    return tried, (u**2 - tried**2 + moved**2 - v**2).sum(axis=1) / 2


def _heated(log_l: Array, power: float) -> tuple[Array, float]:
    """The weights at the highest power of L that leaves enough of the points, and that power."""
    rest, step = log_l - log_l.max(), 1 - power
    while _effective(weights := np.exp(step * rest)) < _KEPT * len(log_l):
        step *= 0.7
    return weights, 1.0 if step == 1 - power else power + step


@dataclass(frozen=True, eq=False)
class StudentMixture:
    """An importance density whose components may be thin and may lean."""

    shares: Array  # (k,), summing to 1
    means: Array  # (k, d)
    axes: Array  # (k, d, d): a component's scale matrix is A·Aᵀ

    @classmethod
    def centred(cls, dimension: int) -> StudentMixture:
        return cls(np.ones(1), np.zeros((1, dimension)), np.eye(dimension)[None])

    @classmethod
    def blend(cls, parts: Sequence[tuple[float, StudentMixture]]) -> StudentMixture:
        shares = np.concatenate([share * part.shares for share, part in parts])
        means, axes = zip(*((part.means, part.axes) for _, part in parts), strict=True)
        return cls(shares / shares.sum(), np.concatenate(means), np.concatenate(axes))

    @classmethod
    def around(cls, u: Array, weights: Array, rng: np.random.Generator) -> StudentMixture:
        """Fitted to weighted points by a few rounds of expectation and maximisation."""
        u, weights, dimension = u[weights > 0], weights[weights > 0], u.shape[1]
        weights = np.minimum(weights, np.sort(weights)[-5 * dimension :][0])
        weights *= (size := _effective(weights := weights / weights.max())) / weights.sum()
        count = int(np.clip(size / (_POINTS_PER_AXIS * dimension), 1, _MOST_COMPONENTS))
        member = 1.0 * clusters(u, weights, count, rng)
        for _ in range(_EM_ROUNDS if count > 1 else 0):
            logs = cls._fitted(u, member * weights)._log_densities(u).astype(float)
            member = np.exp(logs - np.logaddexp.reduce(logs))
        fitted = cls._fitted(u, member * weights)
        # Minor regions get more than their due, as these points may be underrating them.
        return cls(np.sqrt(fitted.shares) / np.sqrt(fitted.shares).sum(), fitted.means, fitted.axes)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        normals = rng.standard_normal((count, self.means.shape[1]))
        normals *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (count, 1)))
        part = rng.choice(len(self.shares), count, p=self.shares)
        for k, (mean, axes) in enumerate(zip(self.means, self.axes, strict=True)):
            normals[part == k] = mean + normals[part == k] @ axes.T
        return normals

    def likelihood_ratio(self, u: Array) -> Array:
        """The standard normal density over the mixture's, (n,)."""
        logs = np.hstack([*map(self._log_densities, np.array_split(u, len(u) // _BLOCK + 1))])
        top, normal = (
            logs.max(axis=0),
            -(u**2).sum(axis=1) / 2 - u.shape[1] * math.log(math.tau) / 2,
        )
        return np.exp(normal - top) / np.exp(logs - top).sum(axis=0)

    @classmethod
    def _fitted(cls, u: Array, member: Array) -> StudentMixture:
        """`member` (k, n) holds each point's weight in each component, in effective points."""
        member = member[member.sum(axis=1) > 1e-3 * member.sum()]
        sizes, dimension = member.sum(axis=1), u.shape[1]
        means = member @ u / sizes[:, None]
        scatters = np.array([(w * (u - m).T) @ (u - m) for w, m in zip(member, means, strict=True)])
        # A component with few points borrows the shape of the others.
        scatters += dimension * scatters.sum(axis=0) / sizes.sum()
        axes = [
            _axes(s / (n + dimension), n + dimension) for s, n in zip(scatters, sizes, strict=True)
        ]
        return cls(sizes / sizes.sum(), means, np.array(axes))

    def _log_densities(self, u: Array) -> Array:
        """The log density of each component, times its share: (k, n)."""
        half = (_FREEDOM + (dimension := u.shape[1])) / 2
        offsets = np.log(self.shares) - np.linalg.slogdet(self.axes)[1] + math.lgamma(half)
        offsets -= math.lgamma(_FREEDOM / 2) + dimension * math.log(_FREEDOM * math.pi) / 2
        whiten = np.linalg.inv(self.axes)
        v = (whiten.reshape(-1, dimension) @ u.T).reshape(len(whiten), dimension, -1)
        v -= whiten @ self.means[..., None]
        # Single precision gives a weight five digits, and its logarithm is several times faster.
        squares = np.einsum("kin,kin->kn", v, v).astype(np.float32)
        return offsets[:, None].astype(np.float32) - half * np.log(1 + squares / _FREEDOM)


def _axes(covariance: Array, size: float) -> Array:
    """A root of a covariance that was estimated from so many points.

    A variance that chance alone could have made of 1 (Marchenko and Pastur) is taken to be 1.
    """
    variances, directions = np.linalg.eigh(np.atleast_2d(covariance))
    chance = min(math.sqrt(len(variances) / size), 0.5)
    deviations = np.sqrt(variances.clip(1e-12))
    return directions * np.where(abs(deviations - 1) < chance, 1.0, deviations)


def _effective(weights: Array) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))
