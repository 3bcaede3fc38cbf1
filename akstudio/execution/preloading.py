"""What a first run would wait a second for: SciPy, the methods and the compiled loops."""

from importlib import import_module

import numpy as np

from akstudio.surrogates.kernels import KERNELS


def preload() -> None:
    for module in ("scipy.optimize", "akstudio.execution.runner"):
        import_module(module)
    KERNELS["gaussian"].correlation(np.zeros((1, 1)), np.zeros((1, 1)))
