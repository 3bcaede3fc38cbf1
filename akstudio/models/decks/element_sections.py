"""Giving each element of a CalculiX or Abaqus section its own set and material, for a field.

Those programs have one material and one thickness for a whole section, so a field needs a section
for each element. The block that writes them takes the place of the section's own card.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from akstudio.errors import InputError
from akstudio.models.decks.numbers import NUMBER, value_of
from akstudio.models.decks.placeholders import blocks_in
from akstudio.models.meshes.mesh import Mesh
from akstudio.study.random_field import FieldPoints

_CARD = re.compile(
    r"^[ \t]*\*(?!\*)(?P<keyword>[^,\r\n]+)(?P<options>.*)(?:\n(?![ \t]*\*[^*]).*)*\n?", re.M
)
_CELL = re.compile(r"^[ \t]*\*.*|(?P<cell>\{\{.*?\}\}|[^,\s]+)", re.M)
_SECTIONS = "SOLID SECTION", "SHELL SECTION", "MEMBRANE SECTION", "BEAM SECTION"
# What each number of a card's first line is. These cards belong to the material above them.
_PROPERTIES = {
    "ELASTIC": ("Young's modulus", "Poisson's ratio"),
    "DENSITY": ("Density",),
    "PLASTIC": ("Yield stress",),
    "EXPANSION": ("Thermal expansion",),
    "CONDUCTIVITY": ("Conductivity",),
    "SPECIFIC HEAT": ("Specific heat",),
    "MOHR COULOMB": ("Friction angle", "Dilation angle"),
    "MOHR COULOMB HARDENING": ("Cohesion",),
    "DEFORMATION PLASTICITY": ("Young's modulus", "Poisson's ratio", "Yield stress"),
}
_OTHER_PROPERTIES = "CREEP", "CYCLIC HARDENING", "DAMPING", "DEPVAR", "HYPERELASTIC", "HYPERFOAM"
# What may follow a material without being part of it. Any other card would be copied blindly.
_ENDS_MATERIAL = re.compile(
    r"MATERIAL|STEP|BOUNDARY|[NE]L?SET|NODE|ELEMENT|SURFACE.*|.* SECTION|AMPLITUDE|ORIENTATION"
    r"|EQUATION|INITIAL CONDITIONS|TIE|CONTACT PAIR|RIGID BODY|TRANSFORM|SPRING|PHYSICAL CONSTANTS"
)

KeywordCard = re.Match[str]


@dataclass(frozen=True)
class Property:
    """A number of a section or of its material, which a field could take the place of."""

    title: str
    elements: str  # the section's set
    text: str  # as the deck has it
    span: tuple[int, int]
    section: tuple[int, int]
    material: tuple[int, int] | None  # if the number lies in that
    is_shared: bool  # other sections have that material too

    @property
    def value(self) -> float | None:
        return value_of(self.text) if NUMBER.fullmatch(self.text) else None


def properties_in(text: str) -> list[Property]:
    """The numbers of every section that is not yet in a block.

    A table of several lines has none.
    """
    cards, blocks = list(_CARD.finditer(text)), [each.whole for each in blocks_in(text, "")]
    sections = [each for each in cards if _keyword(each) in _SECTIONS]
    found = []
    for section in sections:
        if any(block.start <= section.start() < block.stop for block in blocks):
            continue
        name, own = _option(section, "MATERIAL"), _span(section)
        material = _material(cards, name)
        whole = (material[0].start(), _span(material[-1])[1]) if material else None
        is_shared = sum(_option(each, "MATERIAL") == name for each in sections) > 1
        thickness = ("Thickness or area",) if _keyword(section) == _SECTIONS[0] else ("Thickness",)
        for card in (*material, section):
            titles = thickness if card is section else _PROPERTIES.get(_keyword(card), ())
            for title, cell in zip(titles, _cells(card), strict=False):
                within = None if card is section else whole
                elements = _option(section, "ELSET")
                found.append(
                    Property(title, elements, cell[0], cell.span(), own, within, is_shared)
                )
    return found


def with_field(text: str, chosen: Property, name: str) -> str:
    """The template, with that number taken from the field of this name, element by element."""
    own, end = f"{chosen.elements}_{{{{label}}}}", "\r\n" if "\r\n" in text else "\n"

    def copied(start: int, stop: int) -> str:
        left, right = chosen.span
        lines = text[start:stop]
        if start <= left < stop:
            lines = f"{text[start:left]}{{{{{name}:.6E}}}}{text[right:stop]}"
        return lines.rstrip("\r\n") + end

    section, material = _renamed(copied(*chosen.section), "ELSET", own), ""
    edits = []
    if chosen.material:
        material = _renamed(copied(*chosen.material), "NAME", own)
        section = _renamed(section, "MATERIAL", own)
        edits += [(chosen.material, "")] * (not chosen.is_shared)
    elements = f"*ELSET, ELSET={own}{end}{{{{label}}}}{end}"
    block = f"{{{{each {name}}}}}{end}{elements}{material}{section}{{{{end}}}}{end}"
    for (start, stop), new in sorted([*edits, (chosen.section, block)], reverse=True):
        text = text[:start] + new + text[stop:]
    return text


def element_points(mesh: Mesh, elements: str = "") -> FieldPoints:
    """The centres of a set's elements, or of all, on the axes along which they differ."""
    if elements and elements not in mesh.sets:
        raise InputError(mesh.source, f"has no element set {elements}.")
    rows = np.unique(mesh.sets[elements]) if elements else np.arange(len(mesh.centroids))
    numbers, centres = mesh.element_numbers[rows], mesh.centroids[rows]
    if not len(rows) or len(np.unique(numbers)) < len(numbers):
        raise InputError(mesh.source, "does not give each of those elements a number of its own.")
    spans = np.ptp(centres, axis=0)
    centres = centres[:, spans > 1e-9 * spans.max()] if spans.any() else centres[:, :1]
    places = (tuple(float(f"{x:.10g}") for x in centre) for centre in centres.tolist())
    return FieldPoints(tuple(map(str, numbers.tolist())), tuple(places))


def _keyword(card: KeywordCard) -> str:
    return " ".join(card["keyword"].upper().split())


def _option(card: KeywordCard, key: str) -> str:
    found = re.search(rf",\s*{key}\s*=\s*([^,\s]+)", card["options"], re.I)
    return found[1].upper() if found else ""


def _renamed(lines: str, key: str, name: str) -> str:
    return re.sub(rf"(,\s*{key}\s*=\s*)[^,\s]+", rf"\g<1>{name}", lines, count=1, flags=re.I)


def _span(card: KeywordCard) -> tuple[int, int]:
    """Where a card lies, without the comments and the markers of blocks before the next one."""
    rest = re.search(
        r"(?:^[ \t]*(?:\*\*.*|\{\{(?:each .*|end)\}\}\s*)?(?:\n|\Z))*\Z", card[0], re.M
    )
    return card.start(), card.start() + (rest.start() if rest else len(card[0]))


def _material(cards: list[KeywordCard], name: str) -> list[KeywordCard]:
    """A material's own card and those of its properties; none if it is not plain where they end."""
    is_it = (_keyword(each) == "MATERIAL" and _option(each, "NAME") == name for each in cards)
    if (first := next((place for place, hit in enumerate(is_it) if hit), None)) is None:
        return []
    found = [cards[first]]
    for card in cards[first + 1 :]:
        if _keyword(card) not in (*_PROPERTIES, *_OTHER_PROPERTIES):
            return found if _ENDS_MATERIAL.fullmatch(_keyword(card)) else []
        found.append(card)
    return found


def _cells(card: KeywordCard) -> Iterator[KeywordCard]:
    """The values on its one line of data. With a TYPE, they may mean anything."""
    start, stop = _span(card)
    cells = [each for each in _CELL.finditer(card.string, start, stop) if each["cell"]]
    is_one_line = cells and "\n" not in card.string[cells[0].start() : cells[-1].end()]
    if is_one_line and _option(card, "TYPE") in ("", "ISO", "ISOTROPIC"):
        yield from cells
