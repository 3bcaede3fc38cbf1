"""What the rest of the program needs from a model of g."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from akstudio.arrays import Array, Indices, Margin, Mask, Plain
from akstudio.study.limit_state.modes import ModeTree
from akstudio.study.situation import Situation

_SAMPLE = 256


@dataclass(frozen=True, eq=False)
class Influence:
    """How the error of one model bears on failure, at those points of a set where it matters."""

    rows: Indices
    correlation: Array  # of that error, (rows, rows)
    noise: Array  # of a call, as a share of the error's variance at each point
    # E[1(g ≤ 0)·Heₖ(ξ)]/√k! for k from 1, where ξ is the error in deviations: (terms, rows).
    hermite: Array


class JointPrediction(Protocol):
    """The joint law of the limit state at n points. It need not be Gaussian."""

    @property
    def u(self) -> Array: ...

    @property
    def fails(self) -> Mask:
        """Where failure is predicted."""

    def __getitem__(self, rows: Indices) -> Self: ...

    @property
    def margins(self) -> Array:
        """The predicted margins, on the scale of the draws."""

    def indicator(self, margins: Array) -> Array:
        """1 for failure and 0 for safety. It may be blurred, to steady sums over few points."""

    def indicator_variance(self) -> Array:
        """The variance of the indicator at each point, roughly."""

    def change_by_noise(self) -> Array:
        """The change in the indicator's mean, if calls scatter about models that are right."""

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Joint draws of a margin with g's sign, (count, n)."""

    def influences(self, terms: int, rng: np.random.Generator) -> Iterator[Influence]:
        """One for each model. A call tells something to them all."""


class LimitStateModel(Protocol):
    """Something cheap that says where g fails. A *margin* has g's sign, but any scale."""

    @property
    def dimension(self) -> int: ...

    @property
    def tree(self) -> ModeTree: ...

    def under(self, situation: Situation) -> Self:
        """The same models at the points of a situation, whose span is the study that they know."""

    def mean(self, u: Array) -> Array:
        """The predicted margin, (n,)."""

    def mode_means(self, u: Array) -> Array:
        """The margin of each failure mode, (n, m), which `tree` combines into `mean`."""

    def response(self, u: Array) -> Array:
        """The predicted g itself."""

    def mode_margin(self, mode: int) -> Margin:
        """One of those alone."""


class LimitStateSurrogate(LimitStateModel, Protocol):
    """Models of some responses, and the arithmetic that makes g of them."""

    @property
    def columns(self) -> tuple[int, ...]:
        """The variables on which its models depend. Any others enter g exactly."""

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The predicted margin and its standard deviation."""

    def pessimistic(self, u: Array, deviations: float) -> Array:
        """The margin if the models are wrong by so many deviations, on the unsafe side."""

    def joint(self, u: Array, weights: Array, std_inflation: float = 1.0) -> JointPrediction:
        """The joint law of the limit state on a weighted pool."""

    def leave_one_out(self) -> Array:
        """g at each training point, as predicted without that point."""

    def responses_left_out(self) -> Mapping[str, tuple[Array, Array]]:
        """Each response by name: at the training points, and as predicted without each point."""

    def outlier_scores(self) -> Array:
        """For each training point, the largest that any of its models gives."""

    def describe(self) -> Plain: ...


def mode_scales(modes_at: Callable[[Array], Array], dimension: int) -> Array:
    """Each mode's scatter over standard normal space. It is positive even for a constant one.

    Without these scales, a mode in pascals would hide behind one in metres.
    """
    sample = np.random.default_rng(0).standard_normal((_SAMPLE, dimension))
    modes = np.nan_to_num(modes_at(sample)).T
    largest = np.abs(modes).max(axis=1)
    unit = np.ldexp(1.0, np.frexp(largest)[1] - 1)  # so that no square leaves the range of floats
    scatter = np.maximum(unit * (modes / unit[:, None]).std(axis=1), 1e-3 * largest)
    return np.where(scatter > 0, scatter, 1.0)


def as_margins(modes: Array, scales: Array) -> Array:
    """A point at which any mode is undefined fails: it never counts as safe."""
    return np.where(np.isnan(modes).any(axis=1, keepdims=True), -1.0, modes / scales)
