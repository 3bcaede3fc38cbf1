"""An option is declared once. Forms, `--set`, validation and the manual all read that."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar, cast

from akstudio.errors import InputError, suggestion
from akstudio.project.records.run import Setting

T = TypeVar("T", bound=Setting, covariant=True)

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Alternative(NamedTuple):
    """One of an option's choices, as the user meets it."""

    key: str
    title: str
    help: str


@dataclass(frozen=True)
class Option(Generic[T]):
    """A default of None leaves the choice to the method, and `help` says how it chooses."""

    key: str
    label: str
    help: str
    kind: type[bool | int | float | str]
    default: T
    bounds: tuple[float, float] | None = None  # both included
    choices: tuple[str, ...] = ()
    advanced: bool = False
    lasting: bool = False  # it cannot change once a run has begun
    alternatives: tuple[Alternative, ...] = ()  # the words for its choices

    def with_default(self, default: Setting) -> Option[T]:
        return replace(self, default=cast("T", default))

    def parse(self, given: object) -> T:
        """The value meant by what a study file, `--set` or a form gave."""
        if given is None:
            return self.default
        if self.kind is bool:
            return cast("T", self._truth(given))
        return cast("T", self._text(given) if self.kind is str else self._number(given))

    def accepts(self, given: object) -> bool:
        try:
            self.parse(given)
        except InputError:
            return False
        return True

    def _truth(self, given: object) -> bool:
        truth = _TRUTH.get(str(given).strip().lower())
        if truth is None:
            raise self._refusal(f"must be true or false, not {given!r}.")
        return truth

    def _text(self, given: object) -> str:
        if not isinstance(given, str):
            raise self._refusal(f"must be text, not {given!r}.")
        if not self.choices:
            return given
        if (choice := given.strip().lower()) not in self.choices:
            hint = suggestion(given, self.choices)
            raise self._refusal(f"must be one of {', '.join(self.choices)}, not {given!r}.{hint}")
        return choice

    def _number(self, given: object) -> float:
        try:
            number = float(str(given))
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (self.kind is int and not number.is_integer()):
            wanted = "a whole number" if self.kind is int else "a number"
            raise self._refusal(f"must be {wanted}, not {given!r}.")
        if self.bounds and not self.bounds[0] <= number <= self.bounds[1]:
            low, high = self.bounds
            raise self._refusal(f"must be from {low:.16g} to {high:.16g}, not {given}.")
        return int(number) if self.kind is int else number

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"method.{self.key}", cause)


@dataclass(frozen=True)
class Settings:
    """A run's settings, read by option so that each has its declared type."""

    values: Mapping[str, Setting]

    def __getitem__(self, option: Option[T]) -> T:
        return cast("T", self.values.get(option.key, option.default))


SEED: Option[int | None] = Option(
    "seed",
    "Seed",
    "On one computer, the same seed repeats a run exactly. Left out, one is drawn and recorded.",
    int,
    None,
    (0, 2**53),
    advanced=True,
    lasting=True,
)
MAX_CALLS: Option[int] = Option(
    "max_calls", "Budget of calls", "The most evaluations of g to pay for.", int, 500, (1, 5000)
)
TOLERANCE: Option[float] = Option(
    "tolerance",
    "Accuracy",
    "Stop once the 95% interval lies within this share of Pf.",
    float,
    0.05,
    (0.002, 1),
)
INITIAL: Option[int | None] = Option(
    "initial",
    "First design",
    "Calls made before learning starts. Left out, it follows from the number of variables.",
    int,
    None,
    (2, 5000),
    advanced=True,
)
BATCH: Option[int | None] = Option(
    "batch",
    "Batch",
    "Points chosen in each iteration. Left out, it is the number of workers, or a few for "
    "Auto on a formula of 25 variables or more.",
    int,
    None,
    (1, 256),
    advanced=True,
)
STOP_AT_VERDICT: Option[bool] = Option(
    "stop_at_verdict",
    "Stop once the verdict is sure",
    "End as soon as the whole interval lies on one side of the study's target.",
    bool,
    False,
)
WORKERS: Option[int] = Option(
    "workers", "Workers", "Solver calls that run side by side.", int, 1, (1, 256)
)
SCHEDULER: Option[str] = Option(
    "scheduler",
    "Dask scheduler",
    "Run the solver on a cluster, at an address such as tcp://host:8786.",
    str,
    "",
    advanced=True,
)
REUSE: Option[bool] = Option(
    "reuse",
    "Reuse earlier calls",
    "Start from every call of the same solver that the project already holds.",
    bool,
    True,
    advanced=True,
)

EXECUTION_OPTIONS = (SEED, WORKERS, SCHEDULER)
"""Every method has these."""
