"""A mixture of Gaussians with diagonal covariances, as an importance density."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from akstudio.arrays import Array, Indices, Mask

# Below one half, the weights would have no finite variance.
_VARIANCE_BOUNDS = (0.6, 4.0)
_LLOYD_ROUNDS = 4
_TILE = 16_000  # values at a time, so that intermediate ones stay in the cache


@dataclass(frozen=True, eq=False)
class Mixture:
    """An importance density of Gaussians with diagonal covariances."""

    shares: Array  # (k,), summing to 1
    means: Array  # (k, d)
    variances: Array  # (k, d)

    @classmethod
    def centred(cls, dimension: int, deviation: float = 1.0) -> Mixture:
        return cls(np.ones(1), np.zeros((1, dimension)), np.full((1, dimension), deviation**2))

    @classmethod
    def blend(cls, parts: Sequence[tuple[float, Mixture]]) -> Mixture:
        shares = np.concatenate([share * part.shares for share, part in parts])
        return cls(
            shares / shares.sum(),
            np.vstack([part.means for _, part in parts]),
            np.vstack([part.variances for _, part in parts]),
        )

    @classmethod
    def around(cls, points: Array, weights: Array, rng: np.random.Generator) -> Mixture:
        """A component on each k-means cluster of the weighted points."""
        dimension = points.shape[1]
        # The error in a component's mean grows with the dimension, so fewer can be afforded.
        count = int(np.clip(100 // dimension, 2, 12))
        member = clusters(points, np.sqrt(weights), count, rng) * (weights / weights.sum())
        masses = member.sum(axis=1)
        member /= masses[:, None]
        means = member @ points
        effective = 1 / (member**2).sum(axis=1, keepdims=True)
        trust = effective / (effective + 4 * dimension)
        variances = trust * (member @ points**2 - means**2) + 1 - trust
        # Minor regions get more than their due, as the model may be underrating them.
        shares = np.sqrt(masses)
        return cls(shares / shares.sum(), means, np.clip(variances, *_VARIANCE_BOUNDS))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        part = rng.choice(len(self.shares), count, p=self.shares)
        u, deviations = rng.standard_normal((count, self.means.shape[1])), np.sqrt(self.variances)
        size = _TILE // u.shape[1] + 1
        for tile in (slice(start, start + size) for start in range(0, count, size)):
            u[tile] *= deviations.take(part[tile], axis=0)
            u[tile] += self.means.take(part[tile], axis=0)
        return u

    def likelihood_ratio(self, u: Array) -> Array:
        """The standard normal density over the mixture's, (n,)."""
        pull = self.means / self.variances
        offset = np.log(self.shares) - (self.means * pull + np.log(self.variances)).sum(axis=1) / 2
        terms = np.column_stack([pull, 0.5 - 0.5 / self.variances, offset])
        # Single precision gives a weight five digits, and its exp is several times faster.
        dimension = u.shape[1]
        features = np.empty((2 * dimension + 1, len(u)), np.float32, order="F")
        features[:dimension], features[-1] = u.T, 1
        np.square(u.T, out=features[dimension:-1])
        logs = terms.astype(np.float32) @ features
        top = logs.max(axis=0)
        logs -= top
        np.exp(np.maximum(logs, -60, out=logs), out=logs)
        return np.exp(-top.astype(float)) / logs.sum(axis=0)


def clusters(points: Array, weights: Array, count: int, rng: np.random.Generator) -> Mask:
    """The members (k, n) of up to so many clusters, by weighted k-means++.

    It is cut short: scikit-learn's costs more to call than this does to run.
    """
    columns = np.ascontiguousarray(points.T)  # NumPy is slow along short rows
    centres: list[Array] = []
    nearest = np.full(len(points), 1e6)
    while len(centres) < count and (chances := np.cumsum(weights * nearest))[-1] > 0:
        centres.append(points[np.searchsorted(chances / chances[-1], rng.random(), "right")])
        nearest = np.minimum(nearest, ((columns - centres[-1][:, None]) ** 2).sum(axis=0))
    labels = _nearest_centres(points, np.array(centres))
    for _ in range(_LLOYD_ROUNDS):
        member = _membership(labels) * weights
        labels = _nearest_centres(points, member @ points / member.sum(axis=1, keepdims=True))
    return _membership(labels)


def _nearest_centres(points: Array, centres: Array) -> Indices:
    """A point's own square is the same for every centre, and so is left out of the distance."""
    closeness = points @ centres.T
    closeness -= (centres**2).sum(axis=1) / 2
    return closeness.argmax(axis=1)


def _membership(labels: Indices) -> Mask:
    """(k, n), with a row for each cluster that has a point."""
    return labels == np.flatnonzero(np.bincount(labels))[:, None]
