"""The loops that dominate a run, compiled. Importing Numba is slow, so do it late."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from akstudio.arrays import Array

Loop = TypeVar("Loop", bound=Callable[..., Array])

# Fused multiply-adds only: free reordering would undo the rounding trick in `_decay`.
_FUSED = {"contract"}
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13))
# Smaller correlations are nothing to the model, and their squares would be slow subnormals.
_DEEPEST = 200.0
_LINES = 6  # of correlations at a time, so that they stay in the nearest cache


def compiled(loop: Loop) -> Loop:
    """Keeps the machine code on disk for the next start, if any folder for that can be written."""
    options: dict[str, Any] = {"nogil": True, "fastmath": _FUSED, "error_model": "numpy"}
    try:
        return cast("Loop", njit(cache=True, **options)(loop))
    except RuntimeError:  # Numba found none, as in a read-only installation with no home folder
        return cast("Loop", njit(**options)(loop))


@intrinsic
def _power_of_two(_context: Any, _rounded: Any) -> Any:
    """2ᵏ from `_ROUNDER + k`, by moving k into the exponent field."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], context.get_value_type(types.int64))
        exponent = builder.shl(builder.add(bits, bits.type(1023)), bits.type(52))
        return builder.bitcast(exponent, arguments[0].type)

    return types.float64(types.float64), generate


@njit(inline="always", fastmath=_FUSED, error_model="numpy")
def _decay(depth: float) -> float:
    """exp(−depth) to full precision. Unlike a call to the C library, it vectorises."""
    x = -depth if depth < _DEEPEST else -_DEEPEST
    rounded = x * (1 / math.log(2)) + _ROUNDER
    k = rounded - _ROUNDER
    rest = x - k * _LN2_HIGH - k * _LN2_LOW
    # Estrin's grouping: with Horner's, each multiplication would wait for the one before.
    c, square = _TAYLOR, rest * rest
    fourth = square * square
    low = c[0] + c[1] * rest + square * (c[2] + c[3] * rest)
    middle = c[4] + c[5] * rest + square * (c[6] + c[7] * rest)
    high = c[8] + c[9] * rest + square * (c[10] + c[11] * rest) + fourth * c[12]
    series = low + fourth * (middle + fourth * high)
    return series * _power_of_two(rounded)  # type: ignore[call-arg]


@njit(inline="always", fastmath=_FUSED, error_model="numpy")
def _square_distances(rows: Array, columns: Array, out: Array) -> None:
    """Fills `out` (m, n). Four coordinates at a time keep their sum in a register."""
    dimension, count = columns.shape
    grouped = dimension - dimension % 4
    out[:] = 0
    for k in range(0, grouped, 4):
        four = columns[k : k + 4]
        for i in range(len(rows)):
            line, centres = out[i], (rows[i, k], rows[i, k + 1], rows[i, k + 2], rows[i, k + 3])
            for j in range(count):
                total = line[j]
                for axis in range(4):
                    total += (four[axis, j] - centres[axis]) ** 2
                line[j] = total
    for k in range(grouped, dimension):
        for i in range(len(rows)):
            line, centre, along = out[i], rows[i, k], columns[k]
            for j in range(count):
                line[j] += (along[j] - centre) ** 2


@compiled
def correlate(rows: Array, columns: Array, shape: Array) -> Array:
    """(m, n) correlations between points (m, d) and points (d, n) that lie r apart.

    With shape = (a, b, c) they are (1 + b·ar + c·(ar)²)·exp(−ar), or exp(−r²/2) if a is 0.
    """
    rate, linear, quadratic = shape[0], shape[1], shape[2]
    count = columns.shape[1]
    out = np.empty((len(rows), count))
    for i in range(len(rows)):
        if i % _LINES == 0:
            _square_distances(rows[i : i + _LINES], columns, out[i : i + _LINES])
        line = out[i]
        if rate == 0:
            for j in range(count):
                line[j] = _decay(0.5 * line[j])
        else:
            for j in range(count):
                depth = rate * math.sqrt(line[j])
                line[j] = (1 + depth * (linear + quadratic * depth)) * _decay(depth)
    return out
