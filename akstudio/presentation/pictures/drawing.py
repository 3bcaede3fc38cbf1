"""A picture's pixels, from any side and at any size. It needs no OpenGL, and no Qt."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from akstudio.arrays import Array
from akstudio.presentation.pictures.picture import MeshPicture
from akstudio.presentation.pictures.skin import whole_skin

_FILLED = 0.88  # of the image, by a mesh that is not zoomed
_LEVELS = 256
_BEAM_WIDTH, _DOT_RADIUS = 4.5, 4.5  # pixels
_ANGLES = np.linspace(0, 2 * np.pi, 12, endpoint=False)
_RIM = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
_FAN = np.array([(0, corner, corner + 1) for corner in range(1, len(_RIM) - 1)])


_Box = tuple[float, float, float, float]
"""Left, top, width and height."""


@dataclass(frozen=True, eq=False)
class Camera:
    """A parallel view. The rows of `axes` point right, up and towards the eye."""

    axes: Array
    centre: Array  # of the image
    extent: Array  # the width and the height that are to fill it

    @property
    def compass(self) -> dict[str, tuple[float, float]]:
        """How far right and up each of x, y and z points, unless it points at the eye."""
        ways = zip("xyz", self.axes[:2].T.tolist(), strict=True)
        return {name: (right, up) for name, (right, up) in ways if math.hypot(right, up) > 0.35}

    def pixels_per_unit(self, size: tuple[float, float]) -> float:
        return _FILLED / float(np.max(self.extent / size))

    def project(self, points: Array, size: tuple[float, float]) -> Array:
        """The points in pixels from the top left corner, with z towards the eye."""
        scale = self.pixels_per_unit(size) * np.array([1, -1, 1])
        return np.asarray((points - self.centre) @ self.axes.T * scale + np.array([*size, 0]) / 2)

    def turned(self, right: float, down: float) -> Camera:
        """The camera after the near side of the mesh is dragged by these angles, in radians."""
        c, s, cd, sd = math.cos(right), math.sin(right), math.cos(down), math.sin(down)
        about_up = np.array([[c, 0, s], [0, 1, 0], [-s, 0, c]])
        about_right = np.array([[1, 0, 0], [0, cd, -sd], [0, sd, cd]])
        return replace(self, axes=about_right @ about_up @ self.axes)

    def moved(self, right: float, down: float, size: tuple[float, float]) -> Camera:
        """The camera after the mesh is dragged by so many pixels."""
        shift = (right * self.axes[0] - down * self.axes[1]) / self.pixels_per_unit(size)
        return replace(self, centre=self.centre - shift)

    def zoomed(self, factor: float, x: float, y: float, size: tuple[float, float]) -> Camera:
        """What is at the pixel (x, y) stays there."""
        right, down = x - size[0] / 2, y - size[1] / 2
        closer = replace(self.moved(-right, -down, size), extent=self.extent / factor)
        return closer.moved(right, down, size)


class Marker(NamedTuple):
    """Where an element or a node lies in the image."""

    x: float
    y: float
    is_hidden: bool  # behind other parts of the mesh


class Callout(NamedTuple):
    """A marker, and the box for its text."""

    x: float
    y: float
    is_hidden: bool
    box: _Box
    leader: Array  # (2, 2): the line from the ring to the box


@dataclass(frozen=True, eq=False)
class Frame:
    """One image of a picture. It has `density` of its pixels to each of `size`, either way."""

    picture: MeshPicture
    camera: Camera
    size: tuple[int, int]
    density: float
    rgba: NDArray[np.uint8]  # (height, width, 4), transparent around the mesh
    owners: NDArray[np.int32]  # each pixel's element; −1 for none, and less for a node's dot
    depth: Array

    def marker(self, place: int) -> Marker:
        """A marker on what can be seen of an element, or else where the data say that it lies."""
        x, y, z = self.camera.project(self.picture.positions[place], self.size).tolist()
        if not self.picture.on_nodes and (own := np.flatnonzero(self.owners == place)).size:
            pixels = np.column_stack(np.divmod(own, self.owners.shape[1]))
            row, column = pixels[np.argmin(((pixels - pixels.mean(axis=0)) ** 2).sum(axis=1))]
            return Marker((column + 0.5) / self.density, (row + 0.5) / self.density, False)
        top, left = (max(round(each * self.density) - 2, 0) for each in (y, x))
        near = self.depth[top : top + 5, left : left + 5]
        return Marker(x, y, not (near <= (z + 2 * _BEAM_WIDTH) * self.density).any())

    def labels(self, sizes: Mapping[int, tuple[float, float]], radius: float) -> dict[int, Callout]:
        """Room for a label of each size, by the places that are in view. Each gets a ring."""
        markers = {place: self.marker(place) for place in sizes}
        taken = [(x - radius, y - radius, 2 * radius, 2 * radius) for x, y, _ in markers.values()]
        found = {}
        for place, (x, y, is_hidden) in markers.items():
            if 0 <= x <= self.size[0] and 0 <= y <= self.size[1]:
                boxes = list(self._boxes_near(x, y, *sizes[place]))
                free = (box for box in boxes if not any(_overlap(box, each) for each in taken))
                taken.append(box := next(free, boxes[0]))
                left, top, width, height = box
                end = np.clip(x, left + height / 2, left + width - height / 2), top + height / 2
                way = np.subtract(end, (x, y))
                leader = (x, y) + way * [[radius / max(math.hypot(*way), radius)], [1]]
                found[place] = Callout(x, y, is_hidden, box, leader)
        return found

    def _boxes_near(self, x: float, y: float, width: float, height: float) -> Iterator[_Box]:
        """Within the image, and best first: near, to the right, and away from the middle."""
        outward = 1 if 2 * y > self.size[1] else -1
        for lines, up, left in product((2, 3.3, 4.6), (outward, -outward), (x + 4, x - 4 - width)):
            corner = left, y + (up * lines - 0.5) * height
            left, top = np.clip(corner, 1, np.subtract(self.size, (width + 1, height + 1)))
            yield left, top, width, height

    def place_at(self, x: float, y: float) -> int | None:
        """The element at this point of the image, or the node that is nearest to it."""
        pixel = math.floor(y * self.density), math.floor(x * self.density)
        if min(pixel) < 0 or (np.array(pixel) >= self.owners.shape).any():
            return None
        if (owner := int(self.owners[pixel])) == -1:
            return None
        if owner < 0 or not self.picture.on_nodes:
            return owner if owner >= 0 else -2 - owner
        offsets = self.camera.project(self.picture.positions, self.size)
        offsets -= x, y, self.depth[pixel] / self.density
        return int(np.argmin((offsets**2).sum(axis=1)))


class Drawing:
    """A picture that is ready to be drawn often. `plain` is the colour of what has no value."""

    def __init__(self, picture: MeshPicture, plain: str, is_cut: bool | None = None) -> None:
        self.picture = picture
        self.is_cut = picture.is_buried if is_cut is None else is_cut
        self._skin = skin = picture.cut_skin if self.is_cut else whole_skin(picture.mesh)
        self._palette = _palette(picture.scale.colours, plain)
        levels, parts = picture.scale.levels(picture.values), (skin.triangles, skin.segments)
        faces, beams = (
            levels[each.nodes if picture.on_nodes else each.owners[:, None] + 0 * each.nodes]
            for each in parts
        )
        # A node gets a dot if it has a value, and no face or beam shows that.
        shown = np.zeros(len(picture.mesh.points), bool)
        for each in parts:
            shown[each.nodes] = True
        self._outer = np.flatnonzero(shown)
        self._dots = np.empty(0, np.int64)
        if picture.on_nodes:
            lone = ~np.isnan(levels) & (shown | (not picture.mesh.groups))
            for each, own in zip(parts, (faces, beams), strict=True):
                lone[each.nodes[~np.isnan(own).any(axis=1)]] = False
            self._dots = np.flatnonzero(lone)
        dots = np.repeat(self._dots, len(_FAN))
        on_dots = np.tile(levels[dots, None], 3)
        self._levels = np.vstack([faces, beams[:, [0, 1, 1]], beams[:, [0, 1, 0]], on_dots])
        owners = skin.triangles.owners, skin.segments.owners, skin.segments.owners, -2 - dots
        self._owners = np.concatenate(owners)
        # The pieces of each beam and dot are made in the image, after the mesh's own points.
        start, count = len(picture.mesh.points), len(skin.segments.nodes)
        strips = start + 4 * np.arange(count)[:, None]
        fans = start + 4 * count + len(_RIM) * np.arange(len(self._dots))[:, None, None] + _FAN
        made = strips + np.array([0, 1, 3]), strips + np.array([0, 3, 2]), fans.reshape(-1, 3)
        self._triangles = np.vstack([skin.triangles.nodes, *made])

    def home(self) -> Camera:
        """A flat mesh is seen face on, and any other from a corner that shows the worst."""
        mesh = self.picture.mesh
        points = mesh.points[self._outer] if len(self._outer) else mesh.points
        spans = np.ptp(points, axis=0)
        if spans.min() <= 1e-6 * spans.max():
            right, up = np.delete(np.eye(3), 2 - np.argmin(spans[::-1]), axis=0)
            return _fitted(np.array([right, up, np.cross(right, up)]), points)
        # z is up, unless the mesh is longest that way.
        front = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])
        front = (
            np.array([[0, 0, -1], [0, 1, 0], [1, 0, 0]]) if spans[2] > spans[:2].max() else front
        )
        level = Camera(front, np.zeros(3), np.ones(2))
        corners = product((0.45, -0.45), (-0.55, 0.55, math.pi - 0.55, math.pi + 0.55))
        cameras = [_fitted(level.turned(right, down).axes, points) for down, right in corners]
        worst = self.picture.marked[0]
        showing = (c for c in cameras if not self.frame(c, (500, 300)).marker(worst).is_hidden)
        return next(showing, cameras[0])

    def frame(self, camera: Camera, size: tuple[int, int], density: float = 1.0) -> Frame:
        from akstudio.presentation.pictures.z_buffer import fill, paint

        shape = round(size[1] * density), round(size[0] * density)
        owners, level, light = np.full(shape, -1, np.int32), np.empty(shape), np.empty(shape)
        points = self._with_beams_and_dots(camera, size) * density
        depth = fill(points, self._triangles, self._owners, self._levels, owners, level, light)
        # Edges fade as elements shrink, since they would drown the colours.
        some = owners[:: 8 * math.ceil(density)]
        crowding = density * np.count_nonzero(np.diff(some)) / (np.count_nonzero(some + 1) + 1)
        edge = 1 - min(0.14 * density, 0.3) * max(1 - crowding / 0.4, 0)
        paint(owners, level, light, self._palette, edge, rgba := np.zeros((*shape, 4), np.uint8))
        return Frame(self.picture, camera, size, density, rgba, owners, depth)

    def _with_beams_and_dots(self, camera: Camera, size: tuple[int, int]) -> Array:
        """The mesh's points in the image, and then the corners of each beam and of each dot."""
        points = camera.project(self.picture.mesh.points, size)
        ends = points[self._skin.segments.nodes] + (0, 0, _BEAM_WIDTH)
        along = (ends[:, 1] - ends[:, 0]) * (1, 1, 0)
        lengths = np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-9)
        across = np.cross(along, (0, 0, _BEAM_WIDTH / 2))[:, None] / lengths[:, None]
        radius = _DOT_RADIUS
        if not self.picture.mesh.groups:  # bare points should nearly touch
            area = np.prod(camera.extent * camera.pixels_per_unit(size))
            radius = np.clip(0.45 * math.sqrt(area / len(points)), 2, 11)
        rims = points[self._dots, None] + radius * _RIM + (0, 0, _BEAM_WIDTH + 1)
        strips = np.hstack([ends - across, ends + across])
        return np.vstack([points, strips.reshape(-1, 3), rims.reshape(-1, 3)])


def _overlap(a: _Box, b: _Box) -> bool:
    return all(
        a[axis] < b[axis] + b[axis + 2] and b[axis] < a[axis] + a[axis + 2] for axis in (0, 1)
    )


def _fitted(axes: Array, points: Array) -> Camera:
    seen = points @ axes.T
    spans = np.ptp(seen, axis=0)
    extent = np.maximum(spans[:2], 0.05 * spans.max() or 1.0)
    return Camera(axes, (seen.min(axis=0) + spans / 2) @ axes, extent)


def _palette(colours: tuple[str, ...], plain: str) -> Array:
    """Red, green and blue for each level, and then those of `plain`."""
    *ramp, none = (list(bytes.fromhex(each[1:])) for each in (*colours, plain))
    at, stops = np.linspace(0, 1, _LEVELS), np.linspace(0, 1, len(ramp))
    channels = [np.interp(at, stops, channel) for channel in np.transpose(ramp)]
    return np.vstack([np.column_stack(channels), none])
