"""An edge at which a model collapses or jumps, learnt from the side on which each call lies.

The edge is the zero of a hidden margin over the model's inputs, which is negative beyond it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Protocol

import numpy as np

from akstudio.arrays import Array, Indices, Mask, squared_distances
from akstudio.surrogates.intervals import Intervals, share_told
from akstudio.surrogates.outputs.coordinates import InputPoints

_OFFSET = 3.0  # the usual distance of an edge from the medians
_BLUR = 0.004  # of the edge, in units of a margin whose slope is about 1
# The chances that a call is wrongly within an edge, and wrongly beyond it. A collapse is a
# warning, so nearly any other account of it comes first.
_FALSELY_WITHIN, _FALSELY_BEYOND = 0.005, 0.0001


@dataclass(frozen=True)
class Shape:
    """How far an edge may differ from a plane."""

    curvature: float
    ripple: float  # the size of departures that reach only so far as `reach`
    reach: float
    odds: float  # against the first shape, before any call

    def covariance(self, a: Array, b: Array) -> Array:
        return self._of(a @ b.T, squared_distances(a, b), a.shape[1])

    def variance(self, a: Array) -> Array:
        return self._of((a**2).sum(axis=1), np.zeros(len(a)), a.shape[1])

    def _of(self, products: Array, squares: Array, dimension: int) -> Array:
        smooth = _OFFSET**2 + (products + (self.curvature * products) ** 2) / dimension
        return smooth + self.ripple**2 * np.exp(-squares / (2 * self.reach**2))


SHAPES = {
    "nearly flat": Shape(0.04, 0.0, 1.0, 1.0),
    "curved": Shape(0.3, 0.3, 2.5, 0.5),
    "winding": Shape(0.3, 3.0, 1.5, 0.05),
    "sharply winding": Shape(0.3, 6.0, 0.5, 0.01),
}
_FLAT, *_BENT = SHAPES
_COORDINATES = ("logarithmic", "physical")
_ODDS_OF_A_SPLIT, _MOST_SPLITS = 0.2, 2
# The shares of a shape by which an edge may depart from its guide, each with a factor for the
# guide's own deviation. That is an extrapolation, and is too small as a rule.
_LEEWAYS = {0.015: 2.0, 0.06: 4.0, 0.25: 4.0}
_ODDS_OF_A_LEVEL = 0.02
_evidence = attrgetter("log_evidence")


class EdgeGuide(Protocol):
    """The model of an output, whose value may say how near an edge is."""

    @property
    def ends_at_zero(self) -> bool:
        """Whether it is itself a margin against a limit point. Otherwise any level may be one."""

    def mean(self, at: InputPoints) -> Array: ...

    def predict(self, at: InputPoints) -> tuple[Array, Array]: ...

    def covariance(self, a: InputPoints, b: InputPoints) -> Array: ...


@dataclass(frozen=True)
class EdgeForm:
    """All that rebuilds an edge from its calls without a search."""

    coordinates: str
    shape: str
    rows: tuple[int, ...]  # of the calls beyond any edge, those that lie beyond this one
    guide: int | None = None  # its place among the guides
    leeway: float = 1.0


@dataclass(frozen=True, eq=False)
class Sides:
    """The calls within every edge and those beyond some edge, and what may guide an edge."""

    within: InputPoints
    beyond: InputPoints
    columns: Sequence[int]  # of the inputs on which an edge can depend
    guides: Sequence[EdgeGuide] = ()
    falsely_beyond: float = _FALSELY_BEYOND

    def plane(self, rows: Indices | None = None) -> Edge:
        """The nearly flat edge of those calls beyond, or of all, in the likelier coordinates."""
        rows = np.arange(len(self.beyond)) if rows is None else rows
        forms = (EdgeForm(each, _FLAT, ()) for each in _COORDINATES)
        return max((self._edge(form, rows) for form in forms), key=_evidence)

    def likeliest(self) -> list[Edge]:
        """A structure can give way in several ways, and each way has an edge of its own."""
        return [*map(self.guided, self._edges(np.arange(len(self.beyond)), _MOST_SPLITS))]

    def guided(self, edge: Edge) -> Edge:
        """The edge, or one that follows a guide and accounts better for the same calls."""
        forms = [
            replace(edge.form, shape=_BENT[0], guide=place, leeway=leeway)
            for place, guide in enumerate(self.guides)
            if guide.ends_at_zero or _nearly_separates(guide.mean(edge.calls)[:, 0], edge.signs)
            for leeway in _LEEWAYS
        ]
        rivals = (Edge(form, self) for form in forms)
        # A call that the guide failed to foresee is a fault of the guide, and no misreport.
        return max([edge, *(e for e in rivals if (e.strays <= edge.strays).all())], key=_evidence)

    def _edges(self, rows: Indices, splits: int) -> list[Edge]:
        flat = self.plane(rows)
        bent = (self._edge(replace(flat.form, shape=shape), rows) for shape in _BENT)
        whole = max(flat, *bent, key=_evidence)
        halves = self._halves(flat.form, rows) if splits else []
        apart = sum(self._edge(flat.form, half).log_evidence for half in halves)
        if len(halves) < 2 or apart + math.log(_ODDS_OF_A_SPLIT) <= whole.log_evidence:
            return [whole]
        return [edge for half in halves for edge in self._edges(half, splits - 1)]

    def _halves(self, form: EdgeForm, rows: Indices) -> list[Indices]:
        """The calls in two parts: by the two most apart in direction, and then by their edges."""
        at = self.beyond[rows]
        along = at.coordinates("standard", self.columns)
        along /= np.linalg.norm(along, axis=1, keepdims=True) + 1e-9
        cosines = along @ along.T
        first, second = np.unravel_index(cosines.argmin(), cosines.shape)
        is_first = cosines[first] > cosines[second]
        if not is_first.any():
            return []
        one, other = (self._edge(form, rows[half]).mean(at) for half in (is_first, ~is_first))
        is_first = np.where(np.minimum(one, other) < 0, one < other, is_first)
        return [rows[half] for half in (is_first, ~is_first) if half.any()]

    def _edge(self, form: EdgeForm, rows: Indices) -> Edge:
        return Edge(replace(form, rows=tuple(rows.tolist())), self)


class Edge:
    """A Gaussian process of which only the `signs` at its `calls` are known.

    Its prior is a shape, or else a guide's own posterior and a small share of a shape.
    """

    def __init__(self, form: EdgeForm, sides: Sides) -> None:
        self.form, self._shape, self._columns = form, SHAPES[form.shape], sides.columns
        # The user may have left calls out since the form was chosen.
        self.rows = [row for row in form.rows if row < len(sides.beyond)]
        beyond = sides.beyond.x[self.rows]
        self.calls = InputPoints(sides.within.scales, np.vstack([sides.within.x, beyond]))
        self.signs = np.repeat([1.0, -1.0], [len(sides.within), len(beyond)])
        self.guide = None if form.guide is None else sides.guides[form.guide]
        self._level = self._gain = self._spread = self._free_level = 0.0
        if self.guide is not None:
            self._follow(self.guide)
        prior, is_within = self._prior(self.calls, self.calls), self.signs > 0
        guided = self._guided(self.calls)
        low, high = np.where(is_within, -guided, -np.inf), np.where(is_within, np.inf, -guided)
        misreports = np.where(is_within, _FALSELY_WITHIN, sides.falsely_beyond)
        self.intervals = Intervals.inferred(prior, low, high, _BLUR, misreports)
        if self.guide is None:
            self.intervals = self.intervals.at_one_scale(prior)

    @property
    def log_evidence(self) -> float:
        odds = self._shape.odds * (_ODDS_OF_A_LEVEL if self._free_level else 1)
        return self.intervals.log_evidence + math.log(odds)

    @property
    def strays(self) -> Mask:
        """Which of its calls lie on the wrong side."""
        return self.intervals.misreported > 0.5

    @property
    def left_out(self) -> Array:
        """The margin at each of its calls, by the sides of the others."""
        return self._guided(self.calls) + self.intervals.left_out

    @property
    def distances(self) -> Array:
        """About how far within it each of its calls lies, in deviations of the inputs."""
        return self.mean(self.calls) / self.steepness

    @cached_property
    def steepness(self) -> float:
        """About how much its margin changes over one deviation of the inputs."""
        return self._slope(self.mean(self.calls))

    def mean(self, at: InputPoints) -> Array:
        return self._guided(at) + self.intervals.weights @ self._prior(self.calls, at)

    def predict(self, at: InputPoints) -> tuple[Array, Array]:
        variance = self.form.leeway**2 * self._shape.variance(self._points(at))
        variance += self._free_level**2 + self._guide_variance(at)
        return self.intervals.updated(self._guided(at), variance, self._prior(self.calls, at))

    def covariance(self, a: InputPoints, b: InputPoints) -> Array:
        crosses = self._prior(self.calls, a), self._prior(self.calls, b)
        return self._prior(a, b) - self.intervals.explained(*crosses)

    def call_noise(self, at: InputPoints, mean: Array, std: Array) -> Array:
        """The noise, as a share of the variance, with which a value would tell what a call does."""
        of_guide = self._guide_variance(at)
        return 1 / share_told(mean / std, of_guide / (of_guide + std**2)) - 1

    def _follow(self, guide: EdgeGuide) -> None:
        """Scales the guide to a margin whose slope is about 1."""
        values = guide.mean(self.calls)[:, 0]
        self._gain = 1 / self._slope(values)
        self._spread = self._gain * _LEEWAYS[self.form.leeway]
        if not guide.ends_at_zero:
            self._level, self._free_level = float(np.median(values[self.signs < 0])), _OFFSET
            self._gain *= np.sign(np.median(values[self.signs > 0]) - self._level)

    def _slope(self, values: Array) -> float:
        """The slope of the plane that comes nearest to some values at its calls."""
        points = self._points(self.calls)
        slopes = np.linalg.lstsq(points - points.mean(axis=0), values - values.mean())[0]
        return float(np.linalg.norm(slopes)) or 1.0

    def _guided(self, at: InputPoints) -> Array:
        if self.guide is None:
            return np.zeros(len(at))
        return self._gain * (self.guide.mean(at)[:, 0] - self._level)

    def _guide_variance(self, at: InputPoints) -> Array:
        if self.guide is None:
            return np.zeros(len(at))
        return (self._spread * self.guide.predict(at)[1][:, 0]) ** 2

    def _prior(self, a: InputPoints, b: InputPoints) -> Array:
        prior = self.form.leeway**2 * self._shape.covariance(self._points(a), self._points(b))
        if self.guide is None:
            return prior
        return prior + self._free_level**2 + self._spread**2 * self.guide.covariance(a, b)

    def _points(self, at: InputPoints) -> Array:
        return at.coordinates(self.form.coordinates, self._columns)


def _nearly_separates(values: Array, signs: Array) -> bool:
    """Whether nine pairs in ten, of a call from each side, have their values in one order."""
    is_larger = values[signs > 0, None] > values[signs < 0]
    return bool(abs(is_larger.mean() - 0.5) >= 0.4)
