"""What can be seen of a mesh from outside, as triangles and segments."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from akstudio.arrays import Indices, Mask
from akstudio.models.meshes.mesh import Elements, Mesh

# A face lists its corners, and then any midside nodes. By their count, the pieces that cover it:
_TRIANGLES = {
    3: [(0, 1, 2)],
    4: [(0, 1, 2), (0, 2, 3)],
    6: [(0, 3, 5), (1, 4, 3), (2, 5, 4), (3, 4, 5)],
    8: [(0, 4, 7), (1, 5, 4), (2, 6, 5), (3, 7, 6), (4, 5, 6), (4, 6, 7)],
}


@dataclass(frozen=True, eq=False)
class Facets:
    """Triangles or segments, each with the place of its element in the mesh."""

    nodes: Indices  # (k, 3) or (k, 2)
    owners: Indices  # (k,)


@dataclass(frozen=True, eq=False)
class Skin:
    """The outer faces of a mesh's solids, all its shells and plane elements, and its beams."""

    triangles: Facets
    segments: Facets


@lru_cache(maxsize=1)
def whole_skin(mesh: Mesh) -> Skin:
    return skin_of(mesh, np.ones(len(mesh.element_numbers), bool))


def skin_of(mesh: Mesh, kept: Mask) -> Skin:
    """The skin of the elements that are `kept`."""
    triangles, segments, solid_faces = list[Facets](), list[Facets](), list[Facets]()
    keys, start = list[Indices](), 0
    for group in mesh.groups:
        here = np.flatnonzero(kept[start : start + len(group.numbers)])
        nodes, owners, start = group.nodes[here], here + start, start + len(group.numbers)
        for face in group.shape.faces:
            if len(face) == 2:
                halves = [(0, 2), (2, 1)] if group.is_quadratic else [(0, 1)]
                segments += (Facets(nodes[:, half], owners) for half in halves)
                continue
            faces = Facets(nodes[:, face + _midside_nodes(group, face)], owners)
            if group.shape.is_solid:
                solid_faces.append(faces)
                keys.append(_keys(nodes[:, face]))
            else:
                triangles += _covering(faces, slice(None))
    if keys:
        is_outer = np.split(_is_single(np.vstack(keys)), np.cumsum([len(each) for each in keys]))
        for faces, outer in zip(solid_faces, is_outer, strict=False):
            triangles += _covering(faces, outer)
    return Skin(_joined(triangles, 3), _joined(segments, 2))


def _midside_nodes(group: Elements, face: list[int]) -> list[int]:
    shape, sides = group.shape, zip(face, [*face[1:], face[0]], strict=True)
    return [shape.corners + shape.edges.index(set(side)) for side in sides if group.is_quadratic]


def _keys(corners: Indices) -> Indices:
    """The same four numbers for a face from either of its sides, with −1 for a triangle's fourth.

    A brick that is collapsed to a wedge names a corner twice.
    """
    keys = np.sort(np.pad(corners, ((0, 0), (4 - corners.shape[1], 0)), constant_values=-1))
    keys[:, 1:][keys[:, 1:] == keys[:, :-1]] = -1
    return np.sort(keys)


def _is_single(keys: Indices) -> Mask:
    order = np.lexsort(keys.T)
    differs = np.count_nonzero(np.diff(keys[order], axis=0, prepend=-2, append=-2), axis=1) > 0
    is_single = np.empty(len(keys), bool)
    is_single[order] = differs[:-1] & differs[1:]
    return is_single


def _covering(faces: Facets, chosen: Mask | slice) -> list[Facets]:
    nodes, owners = faces.nodes[chosen], faces.owners[chosen]
    return [Facets(nodes[:, corners], owners) for corners in _TRIANGLES[nodes.shape[1]]]


def _joined(parts: list[Facets], width: int) -> Facets:
    nodes = np.vstack([np.empty((0, width), np.int64), *(part.nodes for part in parts)])
    owners = np.concatenate([np.empty(0, np.int64), *(part.owners for part in parts)])
    return Facets(nodes, owners)
