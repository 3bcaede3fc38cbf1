"""The mean that puts a fractile at a given value."""

from collections.abc import Callable
from contextlib import suppress

from akstudio.errors import InputError

_STEPS = 80
_FIRST_STEP = 1 / 64  # of the value


def mean_for(value: float, fractile_at: Callable[[float], float], scale: float) -> float:
    """`fractile_at` gives the fractile for a mean, or raises InputError if there is no such law.

    The search starts at the value itself, and so finds the mean that is nearest to it.
    """
    from scipy.optimize import brentq

    mean, step = value, _FIRST_STEP * scale
    gap = fractile_at(mean) - value
    for _ in range(_STEPS):
        trial = mean - step if gap > 0 else mean + step
        step /= 2  # for the next, if this one goes too far for the family
        with suppress(InputError):
            if (trial_gap := fractile_at(trial) - value) * gap <= 0:
                root = brentq(lambda m: fractile_at(m) - value, mean, trial, xtol=1e-14 * scale)
                return float(root)
            mean, gap, step = trial, trial_gap, 3 * step
    raise InputError(
        "characteristic", "no mean puts this fractile at this value, with this scatter."
    )
