"""Draws the pictures of the welcome page: `python -m scripts.gallery`.

A study in two variables shows its true failure region, and any other a sketch of what it models.
It needs Matplotlib: `pip install -e ".[gallery]"`.
"""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse, Rectangle
from PIL import Image

from akstudio.project.examples import list_examples
from akstudio.study.file.study_file import load_study
from akstudio.study.limit_state.expression import expression_of
from akstudio.study.study import Study
from scripts import bracket_mesh

FOLDER = Path(__file__).parents[1] / "resources" / "akstudio_resources" / "gallery"

# Mid-tones, which stand out from both a light and a dark ground.
BLUE, ORANGE, GREY = "#3a9bd5", "#e8742c", "#8a94a3"
PALE_BLUE = f"{BLUE}44"
WIDTH, HEIGHT = 20, 11

Point = tuple[float, float]


def failure_region(axes: Axes, study: Study) -> None:
    across, up = np.meshgrid(np.linspace(0, WIDTH, 600), np.linspace(0, HEIGHT, 330))
    u = np.column_stack([across.ravel() - WIDTH / 2, up.ravel() - HEIGHT / 2])
    x = study.transform.to_physical(u)
    g = expression_of(study).evaluate(dict(zip(study.names, x.T, strict=True))).reshape(up.shape)
    for radius in (1, 2, 3):
        axes.add_patch(Circle((WIDTH / 2, HEIGHT / 2), radius, color=BLUE, alpha=0.22, lw=0))
    axes.contourf(across, up, g, [-np.inf, 0], colors=[ORANGE], alpha=0.22)
    axes.contour(across, up, g, [0], colors=[ORANGE], linewidths=1.3)


def tube(axes: Axes) -> None:
    _wall(axes, 3, 1.8, 7.8)
    axes.add_patch(Rectangle((3, 3.7), 12, 2.2, fc=PALE_BLUE, lw=0))
    for height in (3.7, 5.9):
        axes.plot([3, 15], [height, height], color=BLUE)
    for size in (1, 0.6):
        axes.add_patch(Ellipse((15, 4.8), 1.1 * size, 2.2 * size, fc=PALE_BLUE, ec=BLUE, lw=1.5))
    for place in (9, 14.6):
        _arrow(axes, (place + 0.5, 9.6), (place, 6))
    _arrow(axes, (15.8, 4.8), (19, 4.8))
    _arrow(axes, (16.3, 6.9), (16.3, 2.7), bend=-0.45)


def oscillator(axes: Axes) -> None:
    _wall(axes, 3, 2.2, 9)
    axes.plot([3, 15], [2.2, 2.2], color=GREY)
    zigzag = np.array([0, 0, *[0.6, -0.6] * 4, 0, 0])
    for height in (4.5, 7):
        axes.plot(np.linspace(3, 9.5, len(zigzag)), height + zigzag, color=BLUE)
    axes.add_patch(Rectangle((9.5, 3.2), 4.4, 5.1, fc=PALE_BLUE, ec=BLUE, lw=1.5))
    for place in (10.6, 12.8):
        axes.add_patch(Circle((place, 2.7), 0.45, fill=False, ec=GREY, lw=1.3))
    _arrow(axes, (14.1, 5.7), (18.2, 5.7))


def truss(axes: Axes) -> None:
    x = np.linspace(1.6, 18.4, 13)
    y = np.where(np.arange(13) % 2, 5.9, 3.5)
    for members in (slice(None), slice(0, None, 2), slice(1, None, 2)):
        axes.plot(x[members], y[members], "o-", color=BLUE, markersize=2.5)
    for place in x[1::2]:
        _arrow(axes, (place, 9), (place, 6.1))
    for place in x[[0, -1]]:
        axes.fill([place, place - 0.6, place + 0.6], [3.3, 2.3, 2.3], color=GREY, lw=0)


def floor_beam(axes: Axes) -> None:
    axes.add_patch(Rectangle((2, 4), 16, 1.5, fc=PALE_BLUE, lw=0))
    for height in (4, 5.5):
        axes.plot([2, 18], [height, height], color=BLUE, lw=2.2)
    axes.plot([2.4, 17.6], [8.7, 8.7], color=ORANGE, lw=1.3)
    for place in np.linspace(2.4, 17.6, 9):
        _arrow(axes, (place, 8.9), (place, 5.6))
    for place in (2.6, 17.4):
        axes.fill([place, place - 0.7, place + 0.7], [3.8, 2.6, 2.6], color=GREY, lw=0)


def meshed_beam(axes: Axes) -> None:
    _wall(axes, 3, 2.5, 9.3)
    along, depth = np.meshgrid(np.linspace(0, 1, 17), np.linspace(-1, 1, 5))
    sag, slope = 1.2 * along**2 * (3 - along), 0.26 * along * (2 - along)
    x, y = 3 + 14 * along + 1.3 * depth * slope, 6.2 + 1.3 * depth - sag
    for row, column in np.ndindex(4, 16):
        corners = [row, row, row + 1, row + 1], [column, column + 1, column + 1, column]
        stress = abs(depth[corners].mean()) * (1 - along[corners].mean())
        axes.fill(x[corners], y[corners], fc=ORANGE, alpha=stress, lw=0)
    axes.plot(x, y, x.T, y.T, color=BLUE, lw=0.8)
    _arrow(axes, (17.2, 9), (17.2, 5.3))


def strut(axes: Axes) -> None:
    axes.plot([6.5, 13.5], [1.2, 1.2], color=GREY)
    for place in np.arange(7, 13.6, 0.75):
        axes.plot([place - 0.7, place], [0.5, 1.2], color=GREY, lw=0.8)
    up, across = np.meshgrid(np.linspace(0, 1, 9) ** 1.3, np.linspace(-1, 1, 3))
    sway, slope = 2.2 * (1 - np.cos(np.pi / 2 * up)), 0.5 * np.sin(np.pi / 2 * up)
    x, y = 9.3 + sway + 0.6 * across, 1.2 + 6.4 * up - 0.6 * across * slope
    for row, column in np.ndindex(2, 8):
        corners = [row, row, row + 1, row + 1], [column, column + 1, column + 1, column]
        yielded = (1 - up[corners].mean()) ** 3 * (0.4 + 0.6 * row)
        axes.fill(x[corners], y[corners], fc=ORANGE, alpha=yielded, lw=0)
    axes.plot([9.3, 9.3], [1.2, 7.8], color=GREY, lw=0.8, ls=":")
    axes.plot(x, y, x.T, y.T, color=BLUE, lw=0.8)
    _arrow(axes, (11.5, 10.7), (11.5, 7.7))


def footing(axes: Axes) -> None:
    for across, down in np.ndindex(16, 5):
        softness = 0.45 + 0.25 * np.sin(0.45 * across + 1.9 * down) + 0.15 * np.cos(0.9 * across)
        axes.add_patch(Rectangle((2 + across, 5.2 - down), 1, 1, fc=BLUE, alpha=softness, lw=0))
    axes.fill([7.5, 12.5, 12.6, 7.6], [6.3, 5.9, 6.9, 7.3], color=GREY, lw=0)
    for place in (8.4, 10.1, 11.8):
        _arrow(axes, (place, 10.3), (place, 7.3))


def bracket(axes: Axes) -> None:
    along, height = np.meshgrid(bracket_mesh.EDGES[::2], np.linspace(-1, 1, 5))
    down = bracket_mesh.y_at(along, height)
    x, y = 2 + along / 28, 6.4 - down / 22
    heat = sum(
        np.exp(-(((along - spot) / 45) ** 2) - (height - side) ** 2)
        for spot, side in ((55, -1), (bracket_mesh.NECK, 0.5))
    )
    for row, column in np.ndindex(x.shape[0] - 1, x.shape[1] - 1):
        corners = [row, row, row + 1, row + 1], [column, column + 1, column + 1, column]
        axes.fill(x[corners], y[corners], fc=ORANGE, alpha=np.mean(heat[corners]), lw=0)
    axes.plot(x, y, x.T, y.T, color=BLUE, lw=0.6)
    _wall(axes, 2, 2.6, 10.2)
    hanger = 2 + bracket_mesh.HANGER / 28
    _arrow(axes, (hanger, 4.9), (hanger, 1))
    _arrow(axes, (x.max(), 6.4), (19.6, 6.4))


def old_girder(axes: Axes) -> None:
    axes.add_patch(Rectangle((2, 3.6), 16, 2.6, fc=PALE_BLUE, lw=0))
    axes.vlines(np.linspace(2, 18, 7), 3.6, 6.2, color=BLUE, lw=0.8)
    axes.hlines([3.6, 6.2], 2, 18, color=BLUE, lw=2.2)
    x = np.linspace(5, 15, 80)
    rust = (0.75 + 0.2 * np.sin(4 * x) + 0.15 * np.sin(7 * x)) * np.sin(np.pi * (x - 5) / 10)
    axes.fill_between(x, 3.6, 3.6 + 1.3 * rust, color=ORANGE, alpha=0.6, lw=0)
    for place in (8.7, 11.3):
        axes.add_patch(Circle((place, 7), 0.65, fill=False, ec=GREY, lw=1.5))
        _arrow(axes, (place, 10.3), (place, 7.7))
    for place in (2.6, 17.4):
        axes.fill([place, place - 0.7, place + 0.7], [3.4, 2.2, 2.2], color=GREY, lw=0)


def quay(axes: Axes) -> None:
    axes.add_patch(Rectangle((1.5, 2.6), 5, 3.2, fc=PALE_BLUE, lw=0))
    axes.fill([6.5, 6.5, 18.5, 18.5, 1.5, 1.5], [2.6, 7.8, 7.8, 1.2, 1.2, 2.6], f"{GREY}33", lw=0)
    axes.plot([6.5, 18.5], [7.8, 7.8], color=GREY)
    axes.vlines([6.5, 16.5], [1.2, 5.2], [8.1, 7.2], color=BLUE, lw=2.6)
    axes.plot([6.2, 16.8], [6.2, 6.2], color=ORANGE, lw=2)
    for place in (8.5, 10.5, 12.5):
        _arrow(axes, (place, 10.3), (place, 7.8))


def wall(axes: Axes) -> None:
    axes.fill([6, 6, 10.6, 10.6], [2.2, 8.2, 8.2, 2.2], f"{GREY}33", lw=0)
    outline = [3, 3, 5, 5, 6, 6, 9.6, 9.6], [1.3, 2.2, 2.2, 8.4, 8.4, 2.2, 2.2, 1.3]
    axes.fill(*outline, fc=PALE_BLUE, ec=BLUE, lw=1.5)
    for height in (3, 4.6, 6.2):
        _arrow(axes, (10.6 - 0.45 * height, height), (6, height))
    for place in (7.2, 8.6, 10):
        _arrow(axes, (place, 10.4), (place, 8.2))
    axes.add_patch(Rectangle((14.2, 6.4), 1.8, 1.2, fc=BLUE, alpha=0.5, lw=0))
    axes.add_patch(Rectangle((16, 2.8), 1.8, 1.2, fc=ORANGE, alpha=0.6, lw=0))
    axes.hlines(np.linspace(2.8, 8.8, 6), 12.4, 17.8, color=GREY, lw=0.9)
    axes.vlines(np.linspace(12.4, 17.8, 4), 2.8, 8.8, color=GREY, lw=0.9)


def cracked_plate(axes: Axes) -> None:
    axes.add_patch(Rectangle((4.5, 2.5), 11, 6, fc=PALE_BLUE, ec=BLUE, lw=1.5))
    axes.fill(
        [9.7, 9.95, 9.85, 10.1, 10.05, 10.2, 10.3], [8.5, 7.5, 6.7, 5.4, 6.7, 7.5, 8.5], ORANGE
    )
    for radius in (0.5, 1, 1.5):
        axes.add_patch(Circle((10.1, 5.4), radius, color=ORANGE, alpha=0.16, lw=0))
    for height in (3.5, 5.5, 7.5):
        _arrow(axes, (4.4, height), (1.6, height))
        _arrow(axes, (15.6, height), (18.4, height))


def network(axes: Axes) -> None:
    roads = (
        [(2, 7.2), (6, 9.2), (10, 7.2), (14, 7.2), (18, 7.2)],
        [(2, 3.8), (6, 1.8), (10, 3.8), (14, 3.8), (18, 3.8)],
        [(2, 7.2), (6, 5.5), (10, 3.8), (14, 1.8), (18, 3.8)],
        [(2, 3.8), (6, 5.5), (10, 7.2), (14, 3.8), (18, 7.2)],
        [(6, 9.2), (14, 9.2), (18, 7.2)],
    )
    for road in roads:
        axes.plot(*zip(*road, strict=True), "o-", color=BLUE, markersize=5)
    for start, end in pairwise(roads[3][1:4]):
        axes.plot(*zip(start, end, strict=True), color=ORANGE, lw=3, zorder=1.9)


def low_pass(axes: Axes) -> None:
    axes.plot([2.5, 2.5, 18], [9.8, 1.6, 1.6], color=GREY)
    x = np.linspace(2.5, 17.5, 100)
    for corner, strength in ((11, 1), (10.4, 0.3), (11.6, 0.3)):
        gain = 1 / np.sqrt(1 + np.exp(0.9 * (x - corner)))
        axes.plot(x, 1.7 + 6.8 * gain, color=BLUE, alpha=strength)
    for limits in ((6, 9.7), (12.3, 16)):
        axes.plot(limits, [6.5, 6.5], color=ORANGE, lw=3, solid_capstyle="round")


SKETCHES: dict[str, Callable[[Axes], None]] = {
    "cantilever_tube": tube,
    "steel_beam": floor_beam,
    "oscillator": oscillator,
    "truss": truss,
    "calculix_beam": meshed_beam,
    "calculix_bracket": bracket,
    "calculix_strut": strut,
    "calculix_footing": footing,
    "calculix_girder": old_girder,
    "quay_anchor": quay,
    "retaining_wall": wall,
    "fatigue_crack": cracked_plate,
    "ngspice_filter": low_pass,
    "traffic_network": network,
}


def _wall(axes: Axes, x: float, bottom: float, top: float) -> None:
    axes.plot([x, x], [bottom, top], color=GREY)
    for height in np.arange(bottom + 0.7, top + 0.01, 0.75):
        axes.plot([x - 0.7, x], [height - 0.7, height], color=GREY, lw=0.8)


def _arrow(axes: Axes, start: Point, end: Point, bend: float = 0) -> None:
    look = {"arrowstyle": "-|>", "color": ORANGE, "lw": 1.5, "connectionstyle": f"arc3,rad={bend}"}
    axes.annotate("", end, start, arrowprops=look)


def main() -> None:
    for example in list_examples():
        figure = Figure((WIDTH / 8, HEIGHT / 8), dpi=200)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, HEIGHT))
        axes.axis("off")
        if example.key in SKETCHES:
            SKETCHES[example.key](axes)
        else:
            failure_region(axes, load_study(example.path))
        path = FOLDER / f"{example.key}.png"
        figure.savefig(path, transparent=True)
        Image.open(path).save(path, optimize=True)


if __name__ == "__main__":
    main()
