"""The signs that a solver drops when it prints a magnitude, such as that of a tilt.

A magnitude has a crease at zero that no smooth model follows, and it fails on both sides. With its
signs put back it is nearly linear. Finding them is phase retrieval: spectral first guesses, and
then flips that make a linear model likelier.
"""

import numpy as np

from akstudio.arrays import Array
from akstudio.surrogates.wide.inputs import Inputs
from akstudio.surrogates.wide.regression import Regression

_GUESSES = 3  # a few far calls can take the leading eigenvector for themselves
_NOISES = 0.3, 0.03, 0.003  # of the variance. A loose fit has fewer traps, so it goes first
_LAST_FLIPS = 3  # by the full regression, which tells the sign of a small value


def likeliest_signs(inputs: Inputs, phi: Array, sizes: Array) -> Array:
    """±1 for each of the magnitudes (calls,) at φ."""
    means = np.hstack([phi[:, : len(inputs.variables)], phi @ inputs.patches])
    likeness = means @ means.T / (means**2).sum(axis=1).mean()
    weights = sizes**2 / np.sqrt(likeness.diagonal() + 1e-300)
    leading = np.linalg.eigh(np.outer(weights, weights) * likeness)[1].T[-_GUESSES:]
    guesses = np.where(leading < 0, -1.0, 1.0)
    for noise in _NOISES:
        misfit = np.outer(sizes, sizes) * np.linalg.inv(likeness + 1 + noise * np.eye(len(phi)))
        for each in guesses:
            while (gains := each * (misfit @ each) - misfit.diagonal()).max() > 1e-9 * misfit.max():
                each[gains.argmax()] *= -1
    signs: Array = min(guesses, key=lambda each: each @ misfit @ each)
    for _ in range(_LAST_FLIPS):
        signed = (signs * sizes)[:, None]
        left_out = signed - Regression(inputs, phi, signed, np.zeros(1, np.int64)).errors
        if (agreements := (signed * left_out)[:, 0]).min() >= 0:
            break
        signs[agreements.argmin()] *= -1
    return signs
