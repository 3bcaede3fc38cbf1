"""Failure modes on one scale. Otherwise a mode in pascals would hide behind one in metres."""

from collections.abc import Callable

import numpy as np

from akstudio.arrays import Array

_SAMPLE = 256


def mode_scales(modes_at: Callable[[Array], Array], dimension: int) -> Array:
    """Each mode's scatter over standard normal space. It is positive even for a constant one."""
    sample = np.random.default_rng(0).standard_normal((_SAMPLE, dimension))
    modes = np.nan_to_num(modes_at(sample)).T
    largest = np.abs(modes).max(axis=1)
    unit = np.ldexp(1.0, np.frexp(largest)[1] - 1)  # so that no square leaves the range of floats
    scatter = np.maximum(unit * (modes / unit[:, None]).std(axis=1), 1e-3 * largest)
    return np.where(scatter > 0, scatter, 1.0)


def as_margins(modes: Array, scales: Array) -> Array:
    """A point at which any mode is undefined fails: it never counts as safe."""
    return np.where(np.isnan(modes).any(axis=1, keepdims=True), -1.0, modes / scales)
