"""Reliability analysis by active learning.

What `__all__` names is the Python API. The modules within may change between versions.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from akstudio.errors import AKStudioError, InputError

if TYPE_CHECKING:
    from akstudio.api import Summary, design, resume, run, show

__all__ = ["AKStudioError", "InputError", "Summary", "design", "resume", "run", "show"]


def __getattr__(name: str) -> object:
    # Loading the numerics only on first use keeps the command line quick to start.
    if name in __all__:
        return getattr(import_module("akstudio.api"), name)
    raise AttributeError(f"module 'akstudio' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
