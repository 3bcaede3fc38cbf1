"""A coloured mesh as plain data. `drawing` turns it into pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from akstudio.arrays import Array, Indices, Mask, largest
from akstudio.models.meshes.mesh import Elements, ElementShape, Mesh
from akstudio.presentation.charts.chart import Axis, Chart, Line, Points, Tone
from akstudio.presentation.charts.scale import linear_ticks, tick_labels
from akstudio.presentation.pictures.skin import Skin, skin_of, whole_skin
from akstudio.project.wording import number_text, percent_text

# Both get darker towards the worst, so that they still read in grey and to the colour-blind.
RISING = "#e3edf3", "#f6efc3", "#fac969", "#f08c3e", "#d0452f", "#8e1a45"
TWO_SIDED = "#22508f", "#5b9bcc", "#bcd8ea", "#f4f1e8", "#f9c98a", "#e5733c", "#a01f3c"

_MARKED_SHARE = 0.1  # of Pf, from which an element is named although it is not the worst
_MOST_MARKED = 4
_BRICK = (0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)


@dataclass(frozen=True)
class ColourScale:
    """Colours at even steps from `low` to `high`."""

    low: float
    high: float
    colours: tuple[str, ...]

    def levels(self, values: Array) -> Array:
        """The values' places on the scale, from 0 at `low` to 1 at `high`."""
        return (values - self.low) / (self.high - self.low)


@dataclass(frozen=True, eq=False)
class MeshPicture:
    """A value for each element of a mesh, or for each node. A *place* is an index of `values`."""

    title: str
    mesh: Mesh
    values: Array  # NaN where there is none
    on_nodes: bool = False
    worst: int = 1  # 1 if the largest value is the worst, −1 if the smallest, 0 if either
    share_of: str = ""  # such as "Pf", if the values are shares
    note: str = ""
    noun: str = ""  # what a place is called, if not "element" or "node"
    labels: Sequence[str] = ()  # by place, if not the mesh's numbers

    def label(self, place: int) -> str:
        numbers = self.mesh.node_numbers if self.on_nodes else self.mesh.element_numbers
        return str(self.labels[place] if len(self.labels) else numbers[place])

    @property
    def kind(self) -> str:
        return self.noun or ("node" if self.on_nodes else "element")

    def value_text(self, value: float) -> str:
        if np.isnan(value):
            return "no share" if self.share_of else "no value"
        return percent_text(value) if self.share_of else number_text(value)

    def text(self, place: int) -> str:
        """Such as "element 152: 54%"."""
        return f"{self.kind} {self.label(place)}: {self.value_text(self.values[place])}"

    def ranked(self, count: int) -> Indices:
        """The places of the worst values, in order."""
        known = np.flatnonzero(~np.isnan(self.values))
        severity = self.worst * self.values[known] if self.worst else np.abs(self.values[known])
        return known[largest(severity, count)]

    @cached_property
    def marked(self) -> list[int]:
        """The worst, and any other with a large share. A small element may reach no pixel."""
        first = self.ranked(_MOST_MARKED if self.share_of else 1).tolist()
        return first[:1] + [place for place in first[1:] if self.values[place] >= _MARKED_SHARE]

    @property
    def positions(self) -> Array:
        return self.mesh.points if self.on_nodes else self.mesh.centroids

    @cached_property
    def scale(self) -> ColourScale:
        low, high = float(np.nanmin(self.values)), float(np.nanmax(self.values))
        if self.share_of:
            return ColourScale(0.0, high or 1.0, RISING[1:])
        reach = max(-low, high)
        if not self.worst and min(-low, high) > 0.02 * reach:
            return ColourScale(-reach, reach, TWO_SIDED)
        if high - low <= 1e-9 * reach:
            low, high = low - (0.1 * reach or 1), high + (0.1 * reach or 1)
        is_rising = self.worst > 0 if self.worst else high >= -low
        return ColourScale(low, high, RISING if is_rising else RISING[::-1])

    @cached_property
    def ticks(self) -> dict[float, str]:
        """The texts of a few round values, by their levels on the scale."""
        values = np.array(linear_ticks(self.scale.low, self.scale.high, 6))
        texts = tick_labels(values.tolist(), log=False)
        texts = [f"{100 * each:g}%" for each in values] if self.share_of else texts
        return dict(zip(self.scale.levels(values).tolist(), texts, strict=True))

    @cached_property
    def is_buried(self) -> bool:
        """Whether the worst lies inside a solid, so that the mesh must be cut open to show it."""
        skin, place = whole_skin(self.mesh), self.marked[0]
        parts = skin.triangles, skin.segments
        is_outside = any(place in (each.nodes if self.on_nodes else each.owners) for each in parts)
        return self.mesh.has_solids and not is_outside

    @cached_property
    def cut_skin(self) -> Skin:
        """The skin once the least part of the mesh to one side of the worst is cut away."""
        offsets = self.mesh.centroids - self.positions[self.marked[0]]
        beyond: Mask = np.hstack([offsets, -offsets]) > 1e-6 * np.abs(offsets).max()
        counts = beyond.sum(axis=0)
        side = np.argmin(np.where(counts, counts, np.inf))
        return skin_of(self.mesh, ~beyond[:, side])


def on_points(
    title: str,
    points: Array,
    labels: Sequence[str],
    values: Array,
    worst: int = 0,
    note: str = "",
    share_of: str = "",
) -> MeshPicture | Chart:
    """Values at bare points (n, 1 to 3): a line, the cells of their grid, or else dots."""
    varying = np.flatnonzero(np.ptp(points, axis=0))
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    cells = _cells_round(points, varying) if len(varying) > 1 else None
    mesh = cells or Mesh("", points, np.arange(len(points)), ())
    picture = MeshPicture(title, mesh, values, not cells, worst, share_of, note, "point", labels)
    return picture if len(varying) > 1 else _along(picture, int(varying.sum()))


def _along(picture: MeshPicture, axis: int) -> Chart:
    x, y, label = picture.positions[:, axis], picture.values, picture.title
    if picture.share_of:
        y, label = 100 * np.nan_to_num(y), f"Share of {picture.share_of} [%]"
    order, worst = np.argsort(x), picture.marked[:1]
    line, point = (
        Line("", x[order], y[order]),
        Points(picture.text(*worst), x[worst], y[worst], Tone.FAILURE),
    )
    return Chart(picture.title, Axis("xyz"[axis]), Axis(label), (line, point), picture.note)


def _cells_round(points: Array, axes: Indices) -> Mesh | None:
    """A cell for each point, if the points fill at least a third of a rectangular grid."""
    grain = 1e-6 * np.ptp(points, axis=0).max()
    found = [np.unique(np.round(points[:, axis] / grain), return_inverse=True) for axis in axes]
    sizes = [len(lines) + 1 for lines, _ in found]
    if min(sizes) < 3 or np.prod(np.subtract(sizes, 1), dtype=float) > 3 * len(points):
        return None
    padded = (np.pad(grain * lines, 1, "reflect", reflect_type="odd") for lines, _ in found)
    bounds = np.meshgrid(*((each[:-1] + each[1:]) / 2 for each in padded), indexing="ij")
    nodes = np.tile(points[0], (bounds[0].size, 1))
    nodes[:, axes] = np.column_stack([each.ravel() for each in bounds])
    steps = np.array(_BRICK)[: 2 ** len(axes), : len(axes)]
    corners = np.column_stack([place for _, place in found])[:, None] + steps
    shape = ElementShape.QUADRILATERAL if len(axes) == 2 else ElementShape.HEXAHEDRON
    cells = Elements(shape, np.arange(len(points)), np.ravel_multi_index(corners.T, sizes).T)
    return Mesh("", nodes, np.arange(len(nodes)), (cells,))
