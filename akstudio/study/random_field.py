"""A random field: a quantity that varies from place to place, given on the user's own points.

Its value at a point is x = F⁻¹(Φ(z)), where z is a Gaussian field. That is z = m + L·u, with one
coordinate of u for each point, so no series is ever cut short.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from akstudio.arrays import Array
from akstudio.study.language.table_output import TableOutput
from akstudio.study.variable import Variable

SCALE_PER_LENGTH = {"exponential": 2.0, "gaussian": math.sqrt(math.pi)}
"""By the kind of correlation: the scale of fluctuation, which is the area under its curve."""

_NUGGET = 1e-8  # of the variance. It lets two points lie in one place, or a smooth field be fine
_STEP = 1e-4  # in z
_BLOCK = 256  # points at a time, so that only one whole matrix is ever held
# On these grids every product in L·u and every sum of them is exact. So a call's values do not
# depend on the batch that it comes in, as they would in the last bit otherwise.
_ROOT_GRID, _POINT_GRID = 2.0**-25, 2.0**-20


@dataclass(frozen=True)
class FieldPoints:
    """The places at which a field has values, such as the centres of elements."""

    labels: tuple[str, ...]
    places: tuple[tuple[float, ...], ...]

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def coordinates(self) -> Array:
        """(points, axes)"""
        return np.array(self.places)


@dataclass(frozen=True)
class Reading:
    """Measurements of a field at one place, such as a boring.

    Each has a Gaussian error: `std` of the value itself, or `cov` of a factor with the median 1.
    """

    name: str
    place: tuple[float, ...]
    values: tuple[float, ...]
    std: float = 0.0
    cov: float = 0.0


@dataclass(frozen=True, kw_only=True)
class RandomField(Variable):
    """`distribution` is its law at any one point, before the `readings`."""

    points: FieldPoints
    correlation: str  # of z, as a key of SCALE_PER_LENGTH
    lengths: tuple[float, ...]  # one for each axis
    readings: tuple[Reading, ...] = ()

    def __len__(self) -> int:
        return len(self.points)

    @property
    def scales_of_fluctuation(self) -> tuple[float, ...]:
        return tuple(SCALE_PER_LENGTH[self.correlation] * length for length in self.lengths)

    @cached_property
    def scaled(self) -> Array:
        """The points' coordinates in correlation lengths, about their centre."""
        return self._in_lengths(self.points.coordinates)

    @cached_property
    def as_table(self) -> TableOutput:
        """A table with its labels, by which others are joined to it."""
        return TableOutput(np.zeros(len(self)), np.char.encode(self.points.labels))

    def on(self, rows: Sequence[int]) -> RandomField:
        """The same field on some of its points."""
        labels = tuple(self.points.labels[row] for row in rows)
        places = tuple(self.points.places[row] for row in rows)
        return replace(self, points=FieldPoints(labels, places))

    def correlation_at(self, distance: Array) -> Array:
        """The correlation of z between two places that lie so many lengths apart."""
        return np.exp(-distance if self.correlation == "exponential" else -(distance**2))

    def scores(self, u: Array) -> Array:
        """z (n, points)."""
        from scipy.linalg.blas import dtrmm

        centre, root = self._law
        rounded = np.rint(np.divide(u, _POINT_GRID, order="C"))
        return centre + dtrmm(_POINT_GRID, root, rounded.T, lower=True, overwrite_b=True).T

    def to_physical(self, u: Array) -> Array:
        return self.distribution.to_physical(self.scores(u))

    def to_standard(self, x: Array) -> Array:
        from scipy.linalg import solve_triangular

        centre, root = self._law
        z = self.distribution.to_standard(x) - centre
        return solve_triangular(root, z.T, lower=True, check_finite=False).T

    def pull_back(self, u: Array, gradient: Array) -> Array:
        """A gradient (n, points) with respect to x, at the points u, as one with respect to u."""
        from scipy.linalg.blas import dtrmm

        by_z = gradient * self.slopes(self.scores(u))
        return dtrmm(1.0, self._law[1], by_z.T, lower=True, trans_a=True).T

    def slopes(self, z: Array) -> Array:
        """dx/dz."""
        law = self.distribution
        return (law.to_physical(z + _STEP) - law.to_physical(z)) / _STEP

    def surprises(self) -> Array:
        """For each reading, how far it lies from what the others predict, in deviations."""
        _, scores, covariance = self._read()
        precision = np.linalg.inv(covariance)
        return np.abs(precision @ scores) / np.sqrt(precision.diagonal())

    def variance_within_cells(self) -> float:
        """The share of z's variance that averaging over a typical point's cell would remove.

        A cell is taken to be as wide, in every direction, as the gap to the nearest other point.
        """
        from scipy.spatial import KDTree

        places = np.unique(self.points.coordinates, axis=0)
        if len(places) < 2:
            return 0.0
        width = np.median(KDTree(places).query(places, k=2)[0][:, 1])
        sides = np.minimum(width, np.ptp(places, axis=0)) / self.lengths
        first, second = np.random.default_rng(0).random((2, 4000, len(sides))) * sides
        return 1 - float(self.correlation_at(np.linalg.norm(first - second, axis=1)).mean())

    @cached_property
    def _law(self) -> tuple[Array, Array]:
        return _gaussian_law(self)

    def _in_lengths(self, places: Array) -> Array:
        return (places - self.points.coordinates.mean(axis=0)) / self.lengths

    def _between(self, first: Array, second: Array) -> Array:
        from scipy.spatial.distance import cdist

        return self.correlation_at(cdist(first, second))

    def _read(self) -> tuple[Array, Array, Array]:
        """The readings' places, their means in terms of z, and the covariance of those."""
        law, scores, variances = self.distribution, [], []
        log_std = math.sqrt(math.log1p((law.std / (law.mean or 1)) ** 2))
        for each in self.readings:
            scores.append(law.to_standard(np.array(each.values)).mean())
            error = math.sqrt(math.log1p(each.cov**2)) / log_std if each.cov else each.std / law.std
            variances.append(error**2 / len(each.values) + _NUGGET)
        places = self._in_lengths(np.array([each.place for each in self.readings]))
        return places, np.array(scores), self._between(places, places) + np.diag(variances)


@lru_cache(2)  # the window reads its study again after every edit
def _gaussian_law(field: RandomField) -> tuple[Array, Array]:
    """The mean m of z and the Cholesky factor L of its covariance, given the readings."""
    from scipy.linalg import cholesky, solve_triangular

    points, count = field.scaled, len(field)
    centre, known = np.zeros(count), np.zeros((0, count))
    if field.readings:
        places, scores, among = field._read()
        root = cholesky(among, lower=True)
        known = solve_triangular(root, field._between(places, points), lower=True)
        centre = solve_triangular(root, scores, lower=True) @ known
    covariance = np.empty((count, count), order="F")
    for start in range(0, count, _BLOCK):
        block = slice(start, start + _BLOCK)
        covariance[:, block] = field._between(points, points[block]) - known.T @ known[:, block]
    covariance[np.diag_indices(count)] += _NUGGET
    root = cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
    root /= _ROOT_GRID
    np.rint(root, out=root)
    root *= _ROOT_GRID
    return centre, root
