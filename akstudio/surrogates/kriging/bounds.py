"""Cheap proofs that ordinary Gaussian Kriging is sure of a sign, so that a sweep can skip a point.

A bound maps points (n, d) to a signed certainty (n,). Where that is not 0 it has the sign of μ,
and its size is at most U = |μ|/σ.
"""

from collections.abc import Callable

import numpy as np

from akstudio.arrays import Array
from akstudio.surrogates.kriging.kriging import Kriging

Bound = Callable[[Array], Array]

_REACH = 5.0  # of the grid, on each side of the origin
_POINTS_A_NODE = 60
_MOST_NODES = 300_000
_PILOT = 512
_ROUNDING = 1e-12  # allowed for in a share of the process variance
_TILE_ENTRIES = 32_000


def cheapest_bound(model: Kriging, points: int, sure: float) -> Bound | None:
    """The bound that is worth its cost in a sweep of so many standard normal points, if any."""
    count, dimension = model.u.shape
    if points < 50 * _PILOT:
        return None
    if dimension <= 2:
        nodes = min(points // _POINTS_A_NODE, _MOST_NODES)
        return grid_bound(model, round(nodes ** (1 / dimension)))
    pilot = np.random.default_rng(0).standard_normal((_PILOT, dimension))
    directions = _principal_directions(model, pilot)
    for rank in (8, 16, 32, 64, 128):
        if 2 * rank > count:
            break
        bound = projection_bound(model, directions[:rank])
        if np.mean(np.abs(bound(pilot)) >= sure) > 0.7:
            return bound
    return None


def grid_bound(model: Kriging, cells: int) -> Bound:
    """A bound from the corners of a grid's cells, with no kernel evaluated at the points.

    The error of interpolating G linearly within a cell of side h has a prior deviation of at most
    e = s·(h²/8)·Σ √3/ℓₖ², as √3·s/ℓₖ² is that of a second derivative. So within the cell
    σ ≤ max σ + e and, as μ has a norm of at most s·√n in the kernel's space, |μ| ≥ min |μ| − e·√n.
    """
    count, dimension = model.u.shape
    side = 2 * _REACH / cells
    axes = np.meshgrid(*[np.linspace(-_REACH, _REACH, cells + 1)] * dimension, indexing="ij")
    mean, std = model.predict(np.stack(axes, axis=-1).reshape(-1, dimension))

    def most(values: Array) -> Array:
        values = values.reshape(axes[0].shape)
        for _ in range(dimension):
            values = np.moveaxis(np.maximum(values[1:], values[:-1]), 0, -1)
        return values

    error = np.sqrt(3 * model.variance) * side**2 / 8 * (model.lengths**-2.0).sum()
    error += np.sqrt(_ROUNDING * model.variance)
    slack = error * np.sqrt(count)
    clearance = np.maximum(-most(-mean) - slack, 0) - np.maximum(-most(mean) - slack, 0)
    table = np.pad(clearance / (most(std) + error), 1).ravel()  # nothing is proved outside
    strides = (cells + 2.0) ** np.arange(dimension)[::-1]

    def bound(u: Array) -> Array:
        cell = u / side
        cell += _REACH / side + 1
        np.floor(np.clip(cell, 0, cells + 1, out=cell), out=cell)
        return table.take((cell @ strides).astype(np.intp))

    return bound


def projection_bound(model: Kriging, directions: Array) -> Bound:
    """A bound from the exact mean, and the variance less only a few directions of L⁻¹r.

    For orthonormal `directions` P (k, n), |P·L⁻¹r| ≤ |L⁻¹r|, at the cost of k·n and not n².
    """
    along_trend = model.trend_q[:, 0] @ model.whitener
    rows = np.vstack([model.alpha, along_trend, directions @ model.whitener])
    size = max(_TILE_ENTRIES // len(model.u), 128)

    def bound(u: Array) -> Array:
        parts = np.empty((len(rows), len(u)))
        scaled = u / model.lengths
        for start in range(0, len(u), size):
            correlation = model.kernel.correlation(model.scaled, scaled[start : start + size])
            parts[:, start : start + size] = rows @ correlation
        share = 1 - np.einsum("ij,ij->j", parts[2:], parts[2:])
        share += (1 / along_trend.sum() - parts[1]) ** 2
        std = np.sqrt(model.variance * (np.maximum(share, 0) + _ROUNDING))
        return (parts[0] + model.coefficients[0]) / std

    return bound


def _principal_directions(model: Kriging, pilot: Array) -> Array:
    """The principal directions of L⁻¹r over the pilot points, as rows, the largest first."""
    white = model.whitener @ model.kernel.correlation(model.scaled, pilot / model.lengths)
    return np.linalg.svd(white, full_matrices=False)[0].T
