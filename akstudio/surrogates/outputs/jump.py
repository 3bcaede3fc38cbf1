"""A response that jumps: a model on each side, and the edges between them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from akstudio.arrays import Array, Mask, Plain
from akstudio.plain import from_plain, to_plain
from akstudio.special import ndtr
from akstudio.surrogates.branches import marks_of
from akstudio.surrogates.edge import Edge, EdgeForm, Sides
from akstudio.surrogates.outputs.censored import CensoredGroup, Censoring
from akstudio.surrogates.outputs.coordinates import InputPoints, Response, TrainingSet
from akstudio.surrogates.outputs.group import FlatGroup, Group, GroupForm, group_of
from akstudio.surrogates.outputs.models import ModelPart, ResponseModel, side_by_side

T = TypeVar("T")


class JumpGroup(ResponseModel):
    """The near side holds the most central call. `rows` says which calls `at` lie on each side.

    `smooth` describes the best model without the jump, from which a later contest can start.
    """

    is_continuous = False

    def __init__(
        self,
        sides: Sequence[ResponseModel],
        rows: Sequence[Mask],
        edges: Sequence[Edge],
        at: InputPoints,
        smooth: Plain,
    ) -> None:
        self.sides, self.rows, self.boundaries, self._at = sides, rows, edges, at
        self.near, self.far = sides
        self.responses, self.columns = self.near.responses, self.near.columns
        self._smooth = smooth
        self._pieces: list[ResponseModel | Edge] = [*sides, *edges]
        self._near, self._far, self._edges = side_by_side(
            [self.near.width, self.far.width, len(edges)]
        )

    def describe(self) -> Plain:
        marks = marks_of(self._at.coordinates("physical", self.columns))
        jump = {
            "sides": [side.describe() for side in self.sides],
            "marks": [marks[rows].tolist() for rows in self.rows],
            "edges": [to_plain(edge.form) for edge in self.boundaries],
        }
        return self._smooth | {"jump": jump}

    @property
    def parts(self) -> list[ModelPart]:
        return [*self.near.parts, *self.far.parts, *(ModelPart(e, 1) for e in self.boundaries)]

    @property
    def edges(self) -> list[slice]:
        start = self._far.start
        of_far = (slice(start + each.start, start + each.stop) for each in self.far.edges)
        return [*self.near.edges, *of_far, self._edges]

    @property
    def smooth_models(self) -> list[Group]:
        return [*self.near.smooth_models, *self.far.smooth_models]

    def mean(self, at: InputPoints) -> Array:
        return np.column_stack([each.mean(at) for each in self._pieces])

    def predict(self, at: InputPoints) -> tuple[Array, Array]:
        means, stds = zip(*(each.predict(at) for each in self._pieces), strict=True)
        return np.column_stack(means), np.column_stack(stds)

    def to_response(self, values: Array, at: InputPoints) -> Array:
        near, far = self._each(values, lambda side, own: side.to_response(own, at))
        return np.where(self._is_near(values), near, far)

    def to_hidden(self, values: Array, at: InputPoints) -> Array:
        near, far = self._each(values, lambda side, own: side.to_hidden(own, at))
        return np.where(self._is_near(values), near, far)

    def to_forecast(self, values: Array, at: InputPoints, actual: Array) -> Array:
        near, far = self._each(values, lambda side, own: side.to_forecast(own, at, actual))
        return np.where(np.abs(near - actual) <= np.abs(far - actual), near, far)

    @property
    def noise(self) -> Array:
        return np.concatenate([self.near.noise, self.far.noise, np.zeros(len(self.boundaries))])

    def chance_near(self, means: Array, stds: Array) -> Array:
        """The chance (n, 1) that a point with these values lies on the near side."""
        return ndtr(means[:, self._edges] / stds[:, self._edges]).prod(axis=1, keepdims=True)

    def call_noise(self, at: InputPoints, means: Array, stds: Array) -> Array:
        """A call tells of a side only if it lands there."""
        near = self.chance_near(means, stds).clip(1e-9, 1 - 1e-9)
        own = zip(self.sides, (self._near, self._far), (near, 1 - near), strict=True)
        of_sides = [
            (1 + side.call_noise(at, means[:, span], stds[:, span])) / chance - 1
            for side, span, chance in own
        ]
        margins = zip(self.boundaries, means.T[self._edges], stds.T[self._edges], strict=True)
        return np.column_stack(
            [*of_sides, *(e.call_noise(at, mean, std) for e, mean, std in margins)]
        )

    def is_inflatable(self, means: Array, at: InputPoints) -> Mask:
        of_sides = self._each(means, lambda side, own: side.is_inflatable(own, at))
        return np.hstack([*of_sides, np.zeros((len(at), len(self.boundaries)), bool)])

    def leave_one_out(self) -> Array:
        """Each call stays on its own side."""
        values = self.mean(self._at)
        for side, rows, span in zip(self.sides, self.rows, (self._near, self._far), strict=True):
            values[rows, span] = side.leave_one_out()
        values[self.rows[0], self._edges], values[self.rows[1], self._edges] = 1, -1
        return values

    def standard_errors(self) -> Array:
        """Responses that jump together get the same ones for their edges, and so err together."""
        errors = np.zeros((len(self._at), self.width))
        for side, rows, span in zip(self.sides, self.rows, (self._near, self._far), strict=True):
            errors[rows, span] = side.standard_errors()
        near, far = map(np.flatnonzero, self.rows)
        for column, edge in enumerate(self.boundaries, self._edges.start):
            errors[[*near, *far[edge.rows]], column] = edge.intervals.weights
        return errors

    def outlier_scores(self) -> Array:
        scores = np.zeros(len(self._at))
        for side, rows in zip(self.sides, self.rows, strict=True):
            scores[rows] = side.outlier_scores()
        return scores

    def _each(self, values: Array, of: Callable[[ResponseModel, Array], T]) -> list[T]:
        return [of(self.near, values[..., self._near]), of(self.far, values[..., self._far])]

    def _is_near(self, values: Array) -> Mask:
        return values[..., self._edges].min(axis=-1, keepdims=True) > 0


def model_from(description: Plain, seen: TrainingSet) -> ResponseModel:
    """The model that was described, on these calls. A jump's sides keep to those that they had."""
    responses = [Response(*each) for each in description["responses"]]
    form, jump = GroupForm.from_plain(description), description.get("jump")
    if jump:
        rows = rows_of_sides(jump, seen.inputs, seen.columns_of(responses[0]))
        if all(each.any() for each in rows):  # the user may have left calls out
            near, far = (model_from(d, seen[r]) for d, r in zip(jump["sides"], rows, strict=True))
            sides = Sides(seen.inputs[rows[0]], seen.inputs[rows[1]], near.columns, near.guides)
            edges = [Edge(from_plain(EdgeForm, each), sides) for each in jump["edges"]]
            return JumpGroup((near, far), rows, edges, seen.inputs, description)
    if description.get("flat"):
        return FlatGroup(responses, form, seen)
    if "reading" in description:
        reading = Censoring(**description["reading"])
        inner = ~reading.is_cut_off(seen.of(*responses)[:, 0])
        if inner.any() and (reading.step or not inner.all()):
            return CensoredGroup(group_of(responses, form, seen[inner]), reading, seen)
    return group_of(responses, form, seen)


def rows_of_sides(jump: Plain, at: InputPoints, columns: Sequence[int]) -> list[Mask]:
    """Which of these calls a described jump had on each side. A newer one is on neither."""
    marks = marks_of(at.coordinates("physical", columns))[:, None]
    return [np.isclose(marks, each, rtol=0, atol=1e-9).any(axis=1) for each in jump["marks"]]
