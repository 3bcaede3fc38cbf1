"""Warps that have a number of their own to fit: a limit, or the knee of a runaway.

A solver's own margin is a limit less a product of powers. Over many designs such a response is
steep, but the logarithm of its distance from the limit is nearly linear. The limit is a number, or
a number times powers of the inputs, such as a strength.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from akstudio.arrays import Array
from akstudio.learning.auto import tuning
from akstudio.surrogates.kriging.kriging import Hyperparameters, Kriging
from akstudio.surrogates.outputs.coordinates import InputPoints
from akstudio.surrogates.outputs.group import Powers
from akstudio.surrogates.warp import Warp

_LOG_GAPS = np.arange(-10, 3, 0.25)  # between the responses and their limit, over their range
_LOG_KNEES = np.arange(-1.0, 1.5)  # over the power of the largest response
_EXPONENTS = (1, 2, 3, -1)
_MOST_FACTORS, _SINGLES = 3, 2


def with_limit(points: Array, y: Array, hyper: Hyperparameters, side: float) -> Hyperparameters:
    """The hyperparameters with the likeliest limit: above the responses if `side` is 1."""
    end, size = side * (side * y).max(), float(np.ptp(y)) or 1.0

    def warp_at(log_gap: float) -> Warp:
        gap = size * math.exp(log_gap)
        return Warp(gap / 100, float(end + side * gap))

    return _likeliest(points, y, hyper, warp_at, _LOG_GAPS[::4])


def with_knee(points: Array, y: Array, hyper: Hyperparameters) -> Hyperparameters:
    """The hyperparameters with the likeliest knee in their warp, a negative power."""
    warp = hyper.warp
    assert warp is not None
    least = float(y.max() / warp.scale) ** warp.power
    return _likeliest(
        points, y, hyper, lambda log: replace(warp, knee=least * math.exp(log)), _LOG_KNEES
    )


def _likeliest(
    points: Array, y: Array, hyper: Hyperparameters, warp_at: Callable[[float], Warp], tried: Array
) -> Hyperparameters:
    """The warp under which the responses are likeliest, near the best number `tried`."""
    from scipy.optimize import minimize_scalar

    def misfit(number: float) -> float:
        model = Kriging(points, y, replace(hyper, warp=(warp := warp_at(number))))
        return -model.log_likelihood - model.freedom * float(warp.log_slope(y).mean())

    best = min(tried, key=misfit)
    near = minimize_scalar(misfit, bounds=(best - 1, best + 1), options={"xatol": 1e-4})
    return replace(hyper, warp=warp_at(float(near.x)))


def powers_of_limit(
    inputs: InputPoints, columns: tuple[int, ...], y: Array, side: float
) -> list[Powers]:
    """The powers worth trying: none, and a few that leave that logarithm nearly linear."""
    points = inputs.coordinates("logarithmic", columns)
    basis = np.linalg.qr(np.column_stack([np.ones(len(y)), points]))[0]
    steps = list(product([i for i in columns if inputs.scales.positive[i]], _EXPONENTS))

    def score(powers: Powers) -> float:
        factor = inputs.product(powers)[:, 0]
        turned = side * y / factor
        logs = np.log(turned.max() - turned[:, None] + np.ptp(turned) * np.exp(_LOG_GAPS) + 1e-300)
        misfits = np.linalg.norm(logs - basis @ (basis.T @ logs), axis=0) + 1e-300
        each = np.log(misfits) + logs.mean(axis=0) + np.log(factor).mean()
        return -(len(y) - basis.shape[1]) * float(each.min()) - tuning.FACTOR_HANDICAP * len(powers)

    powers: Powers = ()
    for _ in range(_MOST_FACTORS):
        used = {column for column, _ in powers}
        rivals = [(*powers, step) for step in steps if step[0] not in used]
        if (best := max([powers, *rivals], key=score)) == powers:
            break
        powers = best
    singles = sorted(((step,) for step in steps if step[1] == 1), key=score)[-_SINGLES:]
    return list(dict.fromkeys([(), *singles, tuple(sorted(powers))]))
