"""A chart's marks for print: tones differ in shape and dash as well as in colour."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from akstudio.arrays import Array
from akstudio.presentation.charts.chart import (
    Axis,
    Band,
    Bars,
    Line,
    Mark,
    Points,
    Rule,
    Shading,
    Style,
    Tone,
)
from akstudio.presentation.charts.scale import Span, positions
from akstudio.presentation.report.svg import INK, path, tag


class _Pen(NamedTuple):
    colour: str
    dash: tuple[float, ...]  # in widths of the line
    marker: str
    size: float = 4.2
    hollow: bool = False


_TONES = {
    Tone.MAIN: _Pen("#17456b", (), "circle"),
    Tone.GUIDE: _Pen("#4d535a", (5, 2.5), "plus"),
    Tone.SAFE: _Pen("#0072b2", (1, 1.5), "circle", hollow=True),
    Tone.FAILURE: _Pen("#b8430b", (), "down"),
    Tone.COLLAPSE: _Pen("#8a1c5a", (5, 1.5), "cross"),
    Tone.SOLVER_ERROR: _Pen(INK, (3, 2), "x", 5),
    Tone.DOUBT: _Pen("#e69f00", (2, 2), "circle"),
    Tone.NEXT: _Pen("#007a59", (6.4, 1.6, 1, 1.6), "diamond", hollow=True),
    Tone.DESIGN_POINT: _Pen(INK, (), "star", 10),
}
_COLOURS = "#17456b", "#d55e00", "#009e73", "#a8548a", "#b07a00", "#3d9bd1", "#4d535a"
_DASHES = (), (5, 2), (1, 1.5), (6, 1.5, 1, 1.5), (2.5, 2.5)
_SERIES_MARKERS = "circle", "square", "diamond", "up", "down", "cross"
# Paths that start from a marker's centre, for a radius of 1.
_MARKERS = {
    "circle": "m-1 0a1 1 0 0 0 2 0a1 1 0 0 0-2 0z",
    "square": "m-.9-.9h1.8v1.8h-1.8z",
    "diamond": "m0-1.3l1.3 1.3-1.3 1.3-1.3-1.3z",
    "up": "m0-1l1 2h-2z",
    "down": "m0 1l1-2h-2z",
    "plus": "m-1 0h2m-1-1v2",
    "x": "m-1-1l2 2m0-2l-2 2",
    "cross": "m-.3-1h.6v.7h.7v.6h-.7v.7h-.6v-.7h-.7v-.6h.7z",
    "star": "m0-1l.22.69h.73l-.59.43.23.69-.59-.43-.59.43.23-.69-.59-.43h.73z",
}
_FAILURE_WASH, _HATCH, _HATCH_GAP = "#faf1ec", "#dba185", 5.5
_DOUBT_STEPS = {0.05: 0.16, 0.3: 0.14, 0.6: 0.19}  # from each strength on, so much more ink


@dataclass(frozen=True)
class Ruler:
    """An axis on the page: the two ends of its `span` lie at `start` and at `end`."""

    axis: Axis
    span: Span
    start: float
    end: float

    def __call__(self, values: Array | float) -> Array:
        share = (positions(values, self.axis) - self.span[0]) / (self.span[1] - self.span[0])
        return np.asarray(self.start + share * (self.end - self.start))


def drawn(mark: Mark, x: Ruler, y: Ruler, name: str) -> str:
    """`name` is unique in the report, for a mark that must refer to a part of itself."""
    pen = _pen(mark.style)
    match mark:
        case Line():
            width = 0.5 if mark.faint else 0.8 if mark.style is Tone.GUIDE else 1.25
            return _stroke(path(x(mark.x), y(mark.y)), pen, width, 0.45 if mark.faint else 1)
        case Rule():
            across, along = (x, y) if mark.vertical else (y, x)
            ends = np.full(2, across(mark.value)), np.array([along.start, along.end])
            pen = pen._replace(dash=_TONES[Tone.GUIDE].dash) if isinstance(mark.style, int) else pen
            return _stroke(path(*(ends if mark.vertical else ends[::-1])), pen, 0.8, 1)
        case Band():
            rows = np.column_stack([x(mark.x), y(mark.low), y(mark.high)])
            pieces = np.split(rows, np.flatnonzero(np.isnan(rows).any(axis=1)))
            data = "".join(_between(*each[~np.isnan(each).any(axis=1)].T) for each in pieces)
            return tag("path", d=data, fill=pen.colour, fill_opacity=0.16)
        case Bars():
            sides = mark.positions[:, None] + mark.width * np.array([-0.5, 0.5, 0.5, -0.5])
            ends_of_bars = mark.lengths[:, None] * np.array([0, 0, 1, 1])
            xs, ys = (ends_of_bars, sides) if mark.horizontal else (sides, ends_of_bars)
            data = "".join(path(*each, closed=True) for each in zip(x(xs), y(ys), strict=True))
            return tag("path", d=data, fill=pen.colour)
        case Points():
            return _points(x(mark.x), y(mark.y), pen, mark.faint)
        case Shading():
            return _shading(mark, x, y, pen, name)


def swatch(mark: Mark, left: float, middle: float, width: float, name: str) -> str:
    """What stands for the mark in a legend."""
    unit, half = np.array([0.0, 1.0]), np.full(2, 0.5)
    sample: Mark
    match mark:
        case Line():
            sample = Line("", unit, half, mark.style, mark.faint)
        case Rule():
            sample = Rule("", 0.5, style=mark.style)
        case Band():
            sample = Band("", unit, 0 * half, 2 * half, mark.style)
        case Bars():
            sample = Bars("", half[:1], unit[1:], 1.0, style=mark.style)
        case Points():
            sample = Points("", half[:1], half[:1], mark.style)
        case Shading():
            sample = Shading("", unit, unit, np.full((2, 2), 0.55), mark.style)
    x = Ruler(Axis(""), (0, 1), left, left + width)
    return drawn(sample, x, replace(x, start=middle + 3, end=middle - 3), name)


def _pen(style: Style) -> _Pen:
    if isinstance(style, Tone):
        return _TONES[style]
    colour, dash = _COLOURS[style % len(_COLOURS)], _DASHES[style % len(_DASHES)]
    return _Pen(colour, dash, _SERIES_MARKERS[style % len(_SERIES_MARKERS)])


def _stroke(data: str, pen: _Pen, width: float, opacity: float) -> str:
    dashes = " ".join(f"{width * each:g}" for each in pen.dash) or "none"
    look: dict[str, str | float] = {"stroke_width": width, "stroke_opacity": opacity}
    return tag("path", d=data, stroke=pen.colour, stroke_dasharray=dashes, **look)


def _between(x: Array, low: Array, high: Array) -> str:
    return path(np.append(x, x[::-1]), np.append(low, high[::-1]), closed=True)


def _points(x: Array, y: Array, pen: _Pen, is_faint: bool) -> str:
    is_star, radius = pen.marker == "star", pen.size * (0.225 if is_faint else 0.5)
    centres = np.column_stack([x, y]) / radius
    centres = centres[(np.abs(centres) < 1e4).all(axis=1)].tolist()
    return tag(
        "path",
        d="".join(f"M{x:.2f} {y:.2f}{_MARKERS[pen.marker]}" for x, y in centres),
        transform=f"scale({radius:g})",
        fill="white" if pen.hollow else pen.colour,
        stroke="white" if is_star else pen.colour,
        stroke_width=(0.35 if is_faint else 0.5 if is_star else 0.8) / radius,
        opacity=0.6 if is_faint else 1,
    )


def _shading(shading: Shading, x: Ruler, y: Ruler, pen: _Pen, name: str) -> str:
    """A shading as vector contours. Hatching tells failure from doubt in grey."""
    from contourpy import contour_generator

    contours = contour_generator(x(shading.x), y(shading.y), shading.strength)

    def above(level: float) -> str:
        pairs = zip(*contours.filled(level, 2), strict=True)  # a polygon and where its holes start
        rings = (ring for points, starts in pairs for ring in np.split(points, starts[1:-1]))
        return "".join(path(ring[:, 0], ring[:, 1], closed=True) for ring in rings)

    if shading.style is not Tone.FAILURE:
        return "".join(
            tag("path", d=above(level), fill=pen.colour, fill_opacity=ink, fill_rule="evenodd")
            for level, ink in _DOUBT_STEPS.items()
        )
    region, rise = above(0.5), y.start - y.end
    feet = np.arange(x.start - rise, x.end, _HATCH_GAP)
    hatching = "".join(f"M{foot:.1f} {y.start:.1f}l{rise:.1f} {-rise:.1f}" for foot in feet)
    return (
        tag("path", d=region, fill=_FAILURE_WASH, fill_rule="evenodd")
        + tag("clipPath", tag("path", d=region, clip_rule="evenodd"), id=name)
        + tag("path", d=hatching, stroke=_HATCH, stroke_width=0.35, clip_path=f"url(#{name})")
    )
