"""Learning that needs no measure of doubt: near the predicted boundary, far from other calls."""

import numpy as np

from akstudio.arrays import Array, least_squared_distances
from akstudio.special import chdtri, ndtri

OUTSIDE = 0.05  # the share of Pf that may lie outside the sphere of candidates


def halton_ball(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Scrambled Halton points spread evenly through the unit ball.

    They are mapped there by direction and radius: of a cube, the ball soon holds almost nothing.
    """
    from scipy.stats import qmc

    points = qmc.Halton(dimension + 1, seed=rng).random(count)
    directions = ndtri(points[:, 1:].clip(1e-12, 1 - 1e-12))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return directions * points[:, :1] ** (1 / dimension)


def search_radius(pf: float, dimension: int) -> float:
    """√(χ²⁻¹(1 − 0.05·Pf))"""
    return float(np.sqrt(chdtri(dimension, OUTSIDE * pf)))


def spaced_picks(
    candidates: Array, predictions: Array, known: Array, count: int, power: float
) -> Array:
    """The candidates of least |G|/distᵖ. Each pick counts as a call for the next one's distance."""
    squared = least_squared_distances(candidates, known)
    size, picks = np.abs(predictions) + 1e-200, list[int]()
    while len(picks) < count and (fresh := squared > 1e-12).any():
        picks.append(int(np.argmax(fresh * squared ** (power / 2) / size)))
        squared = np.minimum(squared, ((candidates - candidates[picks[-1]]) ** 2).sum(axis=1))
    return candidates[picks]
