"""The kinds of term that a row may have, each as a covariance between points and the calls.

There are far more terms than calls, so each kind has one variance, and within a kind the terms are
scaled by how much their inputs matter. That is known from an earlier fit, as a `Guide`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from akstudio.arrays import Array, Indices
from akstudio.surrogates.wide.inputs import Inputs

_WITHIN_PATCH = 0.05  # a patch's least share of a point
# The levels that have weights, contrasts within each patch, and contrasts among their patches.
_SMOOTH, _WITHIN, _BETWEEN = np.s_[:5], np.s_[:3:2], np.s_[1:3]


class Guide(NamedTuple):
    """The weight of each input in the leading row, and the size of the weights about it."""

    weights: Array
    envelope: Array


class Overlap(NamedTuple):
    """A weighted inner product with each call. Its square stands for all products of two inputs."""

    columns: Indices | slice
    calls: Array  # (calls, columns)

    @classmethod
    def among(cls, phi: Array, columns: slice, weights: Array) -> Overlap:
        own = phi[:, columns]
        return cls(columns, own * weights / size_of(own * np.sqrt(weights)) ** 2)

    @classmethod
    def along(cls, phi: Array, columns: slice, directions: Array) -> Overlap:
        """The overlap of the points as they are seen along some directions (columns, count)."""
        seen = phi[:, columns] @ directions
        return cls(columns, seen @ directions.T / size_of(seen) ** 2)

    def of(self, phi: Array) -> Array:
        return phi[:, self.columns] @ self.calls.T


Products = list[tuple[Overlap, Overlap]]


def levels(inputs: Inputs, phi: Array, guide: Guide) -> Iterator[Overlap]:
    """Σ wᵢ·φᵢ, with weights that are smooth at each scale of each part."""
    for part, place in zip(inputs.parts, inputs.places, strict=True):
        envelope = guide.envelope[place]
        for patches in part.patches[_SMOOTH]:
            yield Overlap.along(phi, place, envelope[:, None] * patches)
        if part.field:
            yield Overlap.among(phi, place, envelope**2)


def squares(inputs: Inputs, phi: Array, guide: Guide) -> Iterator[Overlap]:
    """Σ cᵢ·φᵢ², as overlaps of φ². Each c is free, or follows w as if the power were off."""
    centred, variables = phi**2 - (phi**2).mean(axis=0), np.s_[: len(inputs.variables)]
    yield Overlap.among(centred, variables, guide.envelope[variables] ** 2)
    yield Overlap.along(centred, np.s_[:], _by_part(inputs, guide.weights))


def products(inputs: Inputs, phi: Array, guide: Guide) -> Iterator[Products]:
    """Σ cᵢⱼ·φᵢ·φⱼ, among variables, among the sums over whole parts, and within a part."""
    count, envelope = len(inputs.variables), guide.envelope
    broad, narrow = (Overlap.among(phi, np.s_[:count], envelope[:count] ** p) for p in (1, 2))
    sums = Overlap.along(phi, np.s_[:], _by_part(inputs, guide.weights))
    yield from ([(each, each)] for each in (broad, narrow, sums))
    if count < len(envelope):
        fields = Overlap.among(phi, np.s_[count:], envelope[count:])
        yield from ([(narrow, fields)], [(fields, fields)])
    for part, place in zip(inputs.parts, inputs.places, strict=True):
        weights = envelope[place, None]
        for patches in part.patches[_WITHIN]:
            yield [(each, each) for each in _within(phi, place, weights * patches, patches)]
        for patches in part.patches[_BETWEEN]:
            shares = (weights * patches).sum(axis=0) / weights.sum()
            between = Overlap.along(phi, place, weights * (patches - shares))
            yield [(between, between)]


def size_of(values: Array) -> float:
    """The root mean square of the rows' lengths."""
    return math.sqrt((values**2).sum() / len(values)) or 1.0


def _by_part(inputs: Inputs, weights: Array) -> Array:
    """The weights (inputs, parts), with each part's in a column of its own."""
    owners = np.repeat(np.eye(len(inputs.parts)), [*map(len, inputs.parts)], axis=0)
    return owners * weights[:, None]


def _within(phi: Array, place: slice, weights: Array, patches: Array) -> list[Overlap]:
    """For each patch, the overlap of a field's departures from its own mean there.

    A field that is scaled as a whole often has a plain effect. It is contrasts that divert a flow.
    """
    found = []
    for weight, is_within in zip(weights.T, (patches > _WITHIN_PATCH).T, strict=True):
        columns, weight = place.start + np.flatnonzero(is_within), weight[is_within]
        own = phi[:, columns]
        found.append(Overlap(columns, (own - (own @ weight / weight.sum())[:, None]) * weight))
    size = math.hypot(*((each.calls * phi[:, each.columns]).sum() / len(phi) for each in found))
    return [each._replace(calls=each.calls / (size or 1)) for each in found]
