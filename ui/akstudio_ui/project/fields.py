"""Random fields in a study's data: starting them, giving them points, and judging each alone."""

from dataclasses import replace

from akstudio.arrays import Plain
from akstudio.errors import InputError
from akstudio.models.decks.element_sections import Property, element_points, with_field
from akstudio.models.meshes.finding import meshes_in
from akstudio.study.file.field_tables import fields_from_data, points_text
from akstudio.study.random_field import FieldPoints, RandomField
from akstudio.study.study import Study
from akstudio_ui.project import decks, names
from akstudio_ui.project.document import Document
from akstudio_ui.project.means import means_of
from akstudio_ui.project.study_data import put

SIZES = "length", "scale_of_fluctuation"
UNSURE = "correlation_length"
"""The key of a size while the user has not yet said which of the `SIZES` it is."""


def add_field(data: Plain) -> None:
    table = {"name": names.free_name(data, "E"), "distribution": "lognormal"}
    data.setdefault("fields", []).append(table | {"correlation": "exponential"})


def remove_field(data: Plain, place: int) -> None:
    """Removes a field, and its readings."""
    readings = readings_of(data, place)
    put(
        data, ["evidence"], [t for i, t in enumerate(data.get("evidence", [])) if i not in readings]
    )
    put(data, ["fields"], [table for i, table in enumerate(data["fields"]) if i != place])


def readings_of(data: Plain, place: int) -> list[int]:
    """The places of a field's readings among the evidence."""
    name, tables = data["fields"][place].get("name"), enumerate(data.get("evidence", []))
    return [i for i, table in tables if "place" in table and table.get("measured") == name]


def size_key(table: Plain) -> str:
    return next((key for key in SIZES if key in table), UNSURE)


def field_at(document: Document, place: int) -> RandomField:
    """That field alone, without its readings, or an InputError."""
    return _alone(document, document.data["fields"][place])


def as_if_length(document: Document, table: Plain) -> RandomField:
    """The field, with a size of which the user is unsure taken for its length."""
    return _alone(document, {"length" if key == UNSURE else key: table[key] for key in table})


def _alone(document: Document, table: Plain) -> RandomField:
    part = {"fields": [table]}
    constants = document.data.get("constants", {}).items()
    numbers = {name: value for name, value in constants if isinstance(value, int | float)}
    return fields_from_data(part, numbers, document.folder)[0]


def points_in_deck(document: Document, elements: str) -> FieldPoints:
    """The centres of a set of the deck's elements. Raises InputError."""
    at_means = replace(Study(variables=()), constants=means_of(document))
    for mesh in meshes_in(document.kit(), at_means):
        if not elements or elements in mesh.sets:
            return element_points(mesh, elements)
    raise InputError("solver", f"has no mesh with the elements {elements}.".replace(" .", "."))


def bind_to_deck(document: Document, place: int, template: int, chosen: Property) -> None:
    """Puts the field on a section's elements, in place of one of that section's numbers."""
    points = points_in_deck(document, chosen.elements)
    deck = decks.read_template(document, decks.entries_of(document.data)[template])

    def change(data: Plain) -> None:
        table = data["fields"][place]
        table["points"] = points_text(points)
        if chosen.value is not None:
            table.setdefault("mean", chosen.value)
        table.setdefault("description", chosen.title)
        decks.rewrite(document, data, template, deck, with_field(deck.text, chosen, table["name"]))

    document.edit("Put a field into the deck", change)
