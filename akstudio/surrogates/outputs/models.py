"""The models of a solver's responses: what each must offer, and all of them taken together."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from akstudio.arrays import Array, Mask, Plain
from akstudio.surrogates.edge import EdgeGuide
from akstudio.surrogates.joint_draws import HasCovariance
from akstudio.surrogates.outputs.coordinates import InputPoints, Response

if TYPE_CHECKING:
    from akstudio.surrogates.outputs.group import Group

_KEPT_VARIANCE = 0.98  # of the errors, by their principal components


class ModelPart(NamedTuple):
    """Some neighbouring values whose errors have one correlation over the inputs."""

    process: HasCovariance[InputPoints]
    width: int


class ResponseModel(ABC):
    """A model of some responses, as a function of Gaussian processes whose values are (n, width).

    A smooth response has one value, on a scale of its own. One that jumps has those of each side,
    and the margin of each edge between them.
    """

    responses: tuple[Response, ...]
    columns: tuple[int, ...]  # of its inputs
    is_continuous = True

    @property
    @abstractmethod
    def parts(self) -> list[ModelPart]: ...

    @property
    def edges(self) -> list[slice]:
        """For each jump, the values that are all positive on its near side."""
        return []

    @property
    def guides(self) -> list[EdgeGuide]:
        """The processes of the model whose level may mark an edge."""
        return []

    @property
    @abstractmethod
    def smooth_models(self) -> list[Group]:
        """The models of its smooth stretches, by whose misfit it is judged."""

    @abstractmethod
    def mean(self, at: InputPoints) -> Array: ...

    @abstractmethod
    def predict(self, at: InputPoints) -> tuple[Array, Array]:
        """The values, and their deviations."""

    @abstractmethod
    def to_response(self, values: Array, at: InputPoints) -> Array:
        """The responses (..., n, responses) that the solver gives for values (..., n, width)."""

    def to_hidden(self, values: Array, at: InputPoints) -> Array:
        """The same, but neither cut off nor rounded."""
        return self.to_response(values, at)

    def to_forecast(self, values: Array, at: InputPoints, actual: Array) -> Array:
        """The same, but off from the `actual` ones by no jump or step that was left to chance."""
        return self.to_response(values, at)

    @property
    @abstractmethod
    def noise(self) -> Array:
        """The deviation of a call about each value."""

    @abstractmethod
    def call_noise(self, at: InputPoints, means: Array, stds: Array) -> Array:
        """How vaguely a call at each point would give each value, as a share of its variance."""

    def is_inflatable(self, means: Array, at: InputPoints) -> Mask:
        """Whether a call would give each value itself. A mere side could undo no inflation."""
        return np.ones(means.shape, bool)

    @abstractmethod
    def leave_one_out(self) -> Array:
        """The values at each call, as predicted without it."""

    @abstractmethod
    def standard_errors(self) -> Array:
        """The leave-one-out errors, each over its deviation."""

    @abstractmethod
    def outlier_scores(self) -> Array: ...

    @abstractmethod
    def describe(self) -> Plain: ...

    @property
    def width(self) -> int:
        return sum(part.width for part in self.parts)


class OutputModels:
    """The values of all `groups` side by side, and their `responses` likewise."""

    def __init__(self, groups: Sequence[ResponseModel]) -> None:
        self.groups = tuple(groups)
        self.responses = [response for group in groups for response in group.responses]
        self.parts = [part for group in groups for part in group.parts]
        self.smooth_models = [each for group in groups for each in group.smooth_models]
        self.places = side_by_side([part.width for part in self.parts])
        self.is_continuous = all(group.is_continuous for group in groups)
        self._spans = list(zip(groups, side_by_side([each.width for each in groups]), strict=True))
        self._edges = [
            slice(span.start + edge.start, span.start + edge.stop)
            for group, span in self._spans
            for edge in group.edges
        ]

    def mean(self, at: InputPoints) -> Array:
        return np.hstack([group.mean(at) for group in self.groups])

    def predict(self, at: InputPoints) -> tuple[Array, Array]:
        means, stds = zip(*(group.predict(at) for group in self.groups), strict=True)
        return np.hstack(means), np.hstack(stds)

    def leave_one_out(self) -> Array:
        return np.hstack([group.leave_one_out() for group in self.groups])

    def to_response(self, values: Array, at: InputPoints) -> Array:
        """The responses (..., n, responses) for values (..., n, width)."""
        each = [group.to_response(values[..., span], at) for group, span in self._spans]
        return np.concatenate(each, axis=-1)

    def to_forecast(self, values: Array, at: InputPoints, actual: Array) -> Array:
        columns = side_by_side([len(group.responses) for group in self.groups])
        pairs = zip(self._spans, columns, strict=True)
        return np.hstack(
            [group.to_forecast(values[:, span], at, actual[:, own]) for (group, span), own in pairs]
        )

    def margins(
        self, modes_of: Callable[[Array], Array], values: Array, at: InputPoints, scales: Array
    ) -> Array:
        """The failure modes, with their signs kept but with a slope that leads to failure.

        A search for failure needs one, and a plateau or a jump has none. So the hidden response
        stands in for the first, and the distance from an edge counts where crossing it would fail.
        `modes_of` takes responses, and `scales` are the modes' changes over a unit of distance.
        """
        modes = modes_of(self.to_response(values, at))
        if self.is_continuous:
            return modes
        each = [group.to_hidden(values[..., span], at) for group, span in self._spans]
        hidden, side = modes_of(np.concatenate(each, axis=-1)), np.where(modes > 0, 1, -1)
        depth = np.where(side * hidden > 0, side * hidden, np.where(modes, side * modes, scales))
        margins = [values[..., edge].min(axis=-1, keepdims=True) for edge in self._edges]
        for distance in np.abs(margins):
            crossed = values.copy()
            for edge, margin in zip(self._edges, margins, strict=True):
                crossed[..., edge] = np.where(np.abs(margin) <= distance, -margin, margin)
            across = side * modes_of(self.to_response(crossed, at))
            depth = np.minimum(depth, np.fmax(distance * scales, across))
        return side * depth

    def call_noise(self, at: InputPoints, means: Array, stds: Array) -> Array:
        return np.hstack(
            [group.call_noise(at, means[:, span], stds[:, span]) for group, span in self._spans]
        )

    @cached_property
    def noise(self) -> Array:
        return np.concatenate([group.noise for group in self.groups])

    def is_inflatable(self, means: Array, at: InputPoints) -> Mask:
        return np.hstack([group.is_inflatable(means[:, span], at) for group, span in self._spans])

    @cached_property
    def mixing(self) -> Array:
        """A (width, rank), where A·Aᵀ is the correlation of the leave-one-out errors.

        Rows of one table err together. Taken as independent, their errors would average out,
        and the interval would be too narrow.
        """
        errors = np.hstack([group.standard_errors() for group in self.groups]).T
        # An exact model has no errors to correlate, and any row of unit length will do for it.
        errors[~errors.any(axis=1), 0] = 1
        if self._edges:  # they err apart from any values, which would else seem to teach of them
            is_edge = np.isin(np.arange(len(errors)), np.r_[*self._edges])[:, None]
            errors = np.hstack([errors * ~is_edge, errors * is_edge])
        left, sizes, _ = np.linalg.svd(_unit_rows(errors), full_matrices=False)
        explained = np.cumsum((left * sizes) ** 2, axis=1)
        rank = 1 + int((explained < _KEPT_VARIANCE).sum(axis=1).max())
        return _unit_rows((left * sizes)[:, :rank])


def side_by_side(widths: Sequence[int]) -> list[slice]:
    """The columns of some arrays, once they are stacked."""
    return [slice(*pair) for pair in pairwise(accumulate(widths, initial=0))]


def _unit_rows(matrix: Array) -> Array:
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
