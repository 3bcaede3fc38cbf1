"""The report as PDF, set by Typst. The text reaches the template as data, so it is never code."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from importlib.resources import files
from typing import Any

import typst

from akstudio.errors import AKStudioError
from akstudio.presentation.report.content import Figure, Report, printable
from akstudio.presentation.report.figures import WIDTH, svg_of

_TYPST_PAPERS = {"a4": "a4", "letter": "us-letter"}
_PIXELS_PER_INCH = 200
_FIGURES = f"""
#set page(width: {WIDTH}mm, height: auto, margin: 0pt)
#for svg in json(bytes(sys.inputs.figures)) {{ page(image(bytes(svg), width: 100%)) }}
""".encode()


def render(report: Report, paper: str) -> bytes:
    template = (files("akstudio_resources") / "report" / "report.typ").read_bytes()
    inputs = {"report": json.dumps(_plain(report)), "paper": _TYPST_PAPERS[paper]}
    # Typst carries the faces for text and symbols. The system's serve for other scripts.
    with _typesetting():
        return typst.compile(template, sys_inputs=inputs, pdf_tags=False)


def pngs_of(figures: Sequence[Figure]) -> list[bytes]:
    """The figures as PNG, for a format that takes no SVG. Each is a page of one document."""
    inputs = {"figures": json.dumps([svg_of(figure) for figure in figures])}
    with _typesetting():
        pages = typst.compile(_FIGURES, sys_inputs=inputs, format="png", ppi=_PIXELS_PER_INCH)
    return pages if isinstance(pages, list) else [pages]


@contextmanager
def _typesetting() -> Iterator[None]:
    try:
        yield
    except typst.TypstError as error:
        raise AKStudioError(f"The report could not be typeset: {error}") from error


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Figure):
        words = {"caption": printable(value.caption), "number": value.number}
        return words | {"kind": "Figure", "svg": svg_of(value)}
    if is_dataclass(value):
        named = {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
        return named | {"kind": type(value).__name__}
    return list(value) if isinstance(value, bytes) else value
