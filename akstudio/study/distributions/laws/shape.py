"""The shape parameter that gives a law its coefficient of variation."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

_KNOTS = 4000  # which give many shapes at once to about six digits


def shape_for(
    cov_of: Callable[[Any], Any], mean: float, std: float, least: float, most: float
) -> Any:
    """`cov_of` is monotone from `least` to `most`. Raises ValueError if no shape there will do."""
    if np.ndim(std / mean):
        log_shapes = np.linspace(math.log(least), math.log(most), _KNOTS)
        log_covs = np.log(cov_of(np.exp(log_shapes)))
        order = np.argsort(log_covs)[: np.isfinite(log_covs).sum()]
        return np.exp(np.interp(np.log(std / mean), log_covs[order], log_shapes[order]))
    from scipy.optimize import brentq

    def excess(log_shape: float) -> float:
        return math.log(cov_of(math.exp(log_shape)) * mean / std)

    # Rounding noise can keep the search from its last digit, which is no failure.
    return math.exp(brentq(excess, math.log(least), math.log(most), xtol=1e-14, disp=False))
