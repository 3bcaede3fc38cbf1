"""Tangent planes and design points of a margin in any number of dimensions, from its gradient."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from akstudio.arrays import Array, Indices, squared_distances
from akstudio.reliability.margins.wide import WideSurrogate
from akstudio.special import log_ndtr, softmax

FARTHEST = 8.5  # in β. A model that fails only farther out is merely extrapolating
NEGLIGIBLE = 1e-4  # of the likeliest centre's probability

_STARTS, _MOST_STARTS = 64, 4096
_START_DEVIATIONS = 1.0, 1.0, 2.0, 3.0  # the wider ones meet modes that seldom govern
_AXIS_REACH = 6.0
_STEPS, _LONGEST_STEP, _SETTLED = 6, 3.0, 0.15
_SAME, _COVERED = 0.7, 1.4  # distances within which one centre stands for, or samples, another
_UNSEEN = 0.02  # of the probability that the latest starts lead to


@dataclass(frozen=True, eq=False)
class Planes:
    """The tangent planes α·u = β of a margin at the points u. It falls by `slopes` along α."""

    u: Array
    margins: Array
    slopes: Array
    alpha: Array

    @classmethod
    def at(cls, model: WideSurrogate, u: Array) -> Planes:
        margins, gradients = model.linearised(u)
        slopes = np.linalg.norm(gradients, axis=1) + 1e-150
        return cls(u, margins, slopes, -gradients / slopes[:, None])

    @property
    def along(self) -> Array:
        return (self.alpha * self.u).sum(axis=1)

    @property
    def beta(self) -> Array:
        """The planes' distances, as far as one step of Newton's method can be trusted."""
        step = np.clip(self.margins / self.slopes, -_LONGEST_STEP, _LONGEST_STEP)
        return np.clip(self.along + step, -FARTHEST, FARTHEST)


@dataclass(frozen=True, eq=False)
class Centres:
    """Design points β·α, likeliest first, and the share of Pf that may lie about none of them."""

    alpha: Array
    beta: Array
    unseen: float

    @classmethod
    def of(cls, model: WideSurrogate, axes: int, rng: np.random.Generator) -> Centres:
        """Searches from random starts, until new ones lead to little that is new (Good 1953).

        There are also starts at both ends of so many of the first axes, which are the variables'.
        """
        ends = _AXIS_REACH * np.eye(axes, model.dimension)
        known, size = _search(model, np.vstack([ends, _starts(model, _STARTS, rng)]))[0], _STARTS
        while len(known.beta) > 2 and size < _MOST_STARTS:
            found, counts = _search(model, _starts(model, size, rng))
            is_new = squared_distances(found.u, known.u).min(axis=1) > _COVERED**2
            unseen = float(softmax(log_ndtr(-found.beta) + np.log(counts)) @ is_new)
            both = np.vstack([known.alpha, found.alpha]), np.append(known.beta, found.beta)
            known, size = _distinct(cls(*both, unseen), np.ones(len(both[1])))[0], 2 * size
            if unseen <= _UNSEEN:
                return cls(known.alpha, known.beta, 0.0)
        return known

    @property
    def u(self) -> Array:
        return self.alpha * self.beta[:, None]


def onto_boundary(model: WideSurrogate, u: Array) -> Planes:
    """Each point, moved along its gradient to where the margin is zero."""
    planes = Planes.at(model, u)
    for _ in range(_STEPS):
        if np.abs(moves := planes.beta - planes.along).max() < 1e-3:
            break
        planes = Planes.at(model, planes.u + moves[:, None] * planes.alpha)
    return planes


def design_points(model: WideSurrogate, u: Array, steps: int) -> Centres:
    """Where so many steps of Hasofer and Lind's search lead from each point."""
    for _ in range(steps):
        planes = Planes.at(model, u)
        u = (found := Centres(planes.alpha, planes.beta, 0.0)).u
    return found


def _starts(model: WideSurrogate, count: int, rng: np.random.Generator) -> Array:
    """Random starts: half as many, since each is also taken the other way."""
    deviations = np.resize(_START_DEVIATIONS, count // 2)[:, None]
    return deviations * rng.standard_normal((count // 2, model.dimension))


def _search(model: WideSurrogate, half: Array) -> tuple[Centres, Array]:
    """The design points that these starts and their opposites lead to, and how many to each."""
    planes, counts = Planes.at(model, np.vstack([half, -half])), np.ones(2 * len(half))
    # Each sets out from just beyond its own plane. At whole depths, many starts become one.
    depths = np.ceil(planes.along + planes.margins / planes.slopes).clip(2, 7)
    found, counts = _distinct(Centres(planes.alpha, depths, 0.0), counts, is_final=False)
    for _ in range(_STEPS):
        moved = design_points(model, found.u, 1)
        has_settled = np.linalg.norm(moved.u - found.u, axis=1).max() < _SETTLED
        found, counts = _distinct(moved, counts, is_final=False)
        if has_settled:
            break
    return _distinct(found, counts)


def _distinct(centres: Centres, counts: Array, is_final: bool = True) -> tuple[Centres, Array]:
    """The likeliest of those that lie together, with their counts added."""
    order = np.argsort(centres.beta, kind="stable")
    logs = log_ndtr(-centres.beta[order])
    order = order[(logs >= logs[0] + math.log(NEGLIGIBLE)) | (not is_final)]
    u = centres.u[order]
    is_near = squared_distances(u, u) < _SAME**2
    owners: Indices = np.full(len(u), -1)
    for row in range(len(u)):
        if owners[row] < 0:
            owners[is_near[row] & (owners < 0)] = row
    rows, places = np.unique(owners, return_inverse=True)
    kept = Centres(centres.alpha[order[rows]], centres.beta[order[rows]], centres.unseen)
    return kept, np.bincount(places, counts[order]).astype(float)
