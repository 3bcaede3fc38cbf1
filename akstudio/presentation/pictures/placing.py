"""Where the rows of a run's tables, and the points of its fields, lie.

A row goes on an element or a node only if it is known to be that one.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from pathlib import PurePosixPath

import numpy as np

from akstudio.arrays import Array, Indices
from akstudio.errors import AKStudioError, InputError
from akstudio.models.executable.kit import portable
from akstudio.models.executable.program import Executable
from akstudio.models.meshes.finding import mesh_files, meshes_in
from akstudio.models.meshes.mesh import Mesh, places_of
from akstudio.models.meshes.vtu import unpacked
from akstudio.models.outcome import rows_of
from akstudio.presentation.charts.chart import Chart
from akstudio.presentation.pictures.picture import MeshPicture, on_points
from akstudio.project.records.run import Run
from akstudio.study.language.table_output import Labels, TableOutput
from akstudio.study.random_field import FieldPoints


class NoPicture(AKStudioError):
    """The run's results cannot be put on a mesh with certainty, and the message says why."""


@dataclass(frozen=True, eq=False)
class OnMesh:
    """Rows that are the elements or the nodes of a mesh."""

    mesh: Mesh
    kind: str  # "element", "cell" or "node"
    places: Indices  # of each row

    def picture(
        self, title: str, values: Array, worst: int, note: str, share_of: str = ""
    ) -> MeshPicture:
        """An element with several rows, one for each integration point, shows the worst."""
        on_nodes = self.kind == "node"
        placed = np.full(len(self.mesh.points if on_nodes else self.mesh.element_numbers), np.nan)
        order = np.argsort(worst * values if worst else np.abs(values))[::-1]
        order = order[np.isfinite(values[order])]
        places, first = np.unique(self.places[order], return_index=True)
        placed[places] = values[order[first]]
        if len(places) < len(order):
            note = f"Each {self.kind} shows the worst of its rows. {note}"
        return MeshPicture(title, self.mesh, placed, on_nodes, worst, share_of, note, self.kind)


@dataclass(frozen=True)
class OnPoints:
    """Rows that are the points of a field, for which there is no mesh."""

    points: FieldPoints
    kind: str = "point"

    def picture(
        self, title: str, values: Array, worst: int, note: str, share_of: str = ""
    ) -> MeshPicture | Chart:
        points = self.points
        return on_points(title, points.coordinates, points.labels, values, worst, note, share_of)


def may_have_mesh(run: Run) -> bool:
    """Whether the solver's tables may lie on one, which is known without reading a file."""
    if not (isinstance(run.model, Executable) and run.model.spec.table_names):
        return False
    return bool(mesh_files(run.model.kit)) or any(note.meshes for note in run.calls.notes.values())


class Placing:
    """Finds the places of a run's rows. Each mesh is read only once."""

    def __init__(self, run: Run) -> None:
        self._run, self._calls = run, (run.background or run).calls
        self._fields = {each.name: each for each in run.study.fields}

    def table(self, name: str) -> TableOutput:
        """A table with the labels that this output or field has in every call."""
        if name in self._fields:
            return self._fields[name].as_table
        calls = self._calls
        tables = [own[name] for row, own in calls.tables.items() if calls.ok[row] and name in own]
        if len({table.rows_key for table in tables}) != 1:
            raise NoPicture(
                f"The rows of {name} change from call to call, so no one mesh has them."
            )
        return tables[0]

    def of(self, names: Sequence[str]) -> OnMesh | OnPoints:
        """Where the rows lie that these tables share. Raises NoPicture or InputError."""
        for name in filter(self._fields.__contains__, names):
            return self._of_points(self._fields[name].points)
        first, *others = map(self._of_output, names)
        for other in others:
            is_alike = (other.mesh, other.kind) == (first.mesh, first.kind)
            if not (is_alike and np.array_equal(other.places, first.places)):
                raise NoPicture(f"The tables {', '.join(names)} do not have the same rows.")
        return first

    @cached_property
    def _given(self) -> list[Mesh]:
        model = self._run.model
        return list(meshes_in(model.kit, self._run.study)) if isinstance(model, Executable) else []

    @cached_property
    def _written(self) -> dict[str, Mesh]:
        notes = self._calls.notes.values()
        packed = {file: text for note in notes for file, text in note.meshes.items()}
        return {file: unpacked(file, text) for file, text in packed.items()}

    def _of_points(self, points: FieldPoints) -> OnMesh | OnPoints:
        """Where a field lies: on a mesh only if each point is in the element of its label."""
        if (numbers := _numbers(np.char.encode(points.labels))) is None:
            return OnPoints(points)
        with suppress(InputError):
            for mesh in (*self._given, *self._written.values()):
                places = places_of(numbers, mesh.element_numbers)
                centroids, reach = mesh.centroids[places], mesh.sizes[places, None] / 2
                ways = combinations(range(3), points.coordinates.shape[1])
                gaps = (np.abs(centroids[:, axes] - points.coordinates) for axes in ways)
                if (places >= 0).all() and any((each < reach).all() for each in gaps):
                    return OnMesh(mesh, "element", places)
        return OnPoints(points)

    def _of_output(self, name: str) -> OnMesh:
        file = next(rule.file for rule in self._run.model.spec.outputs if rule.name == name)
        kinds = (note.form.get(rows_of(name)) for note in self._calls.notes.values())
        kind, written = next(filter(None, kinds), ""), self._written.get(file)
        if kind not in ("node", "cell" if written else "element"):
            raise NoPicture(
                f"The rows of {name} are not known to be elements or nodes of a mesh. In a table "
                "of your own, head the column of their numbers 'element' or 'node'."
            )
        mesh, table = written or self._deck_that_wrote(file), self.table(name)
        known = mesh.node_numbers if kind == "node" else mesh.element_numbers
        in_turn = np.arange(1, len(known) + 1)
        if written and len(table) != len(known):
            raise NoPicture(f"{name} does not have a row for each {kind} of {file}.")
        if (numbers := in_turn if written else _numbers(table.labels)) is None:
            raise NoPicture(f"The rows of {name} are not labelled with whole numbers.")
        if mesh.has_instances and not np.array_equal(np.sort(known), in_turn):
            raise NoPicture(
                f"Abaqus numbers the {kind}s of instances anew, so a row's number does not say "
                f"which {kind} of {mesh.source} it is. Write the deck without parts and assemblies."
            )
        if ((places := places_of(numbers, known)) < 0).any():
            absent = numbers[places < 0][0]
            raise NoPicture(
                f"The results have {kind} {absent}, and {mesh.source} has no such {kind}."
            )
        return OnMesh(mesh, kind, places)

    def _deck_that_wrote(self, file: str) -> Mesh:
        decks = [mesh for mesh in self._given if mesh.source.lower().endswith(".inp")]
        job = PurePosixPath(portable(file)).stem
        named = [mesh for mesh in decks if PurePosixPath(mesh.source).stem == job]
        if len(found := named or decks) == 1:
            return found[0]
        if not found:
            raise NoPicture("None of the solver's decks lists its elements.")
        raise NoPicture(
            f"Several decks have a mesh, and none is named like {file or 'the output'}."
        )


def _numbers(labels: Labels) -> Indices | None:
    """None unless every label is a whole number."""
    is_whole = len(labels) and np.char.isdigit(labels).all() and labels.itemsize < 19
    return labels.astype(np.int64) if is_whole else None
