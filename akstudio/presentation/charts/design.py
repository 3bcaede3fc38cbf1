"""A search for a design: how it went, and what lies around the design that it found."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from akstudio.arrays import Array
from akstudio.presentation.charts.axes import axis_for, empty_chart, padded
from akstudio.presentation.charts.chart import Axis, Chart, Line, Mark, Points, Rule, Shading, Tone
from akstudio.presentation.charts.learning import CALLS_LABEL, calls_axis, series
from akstudio.presentation.charts.limit_state import below_zero, zero_contour
from akstudio.project.records.result import DesignState
from akstudio.project.records.run import Iteration, Run
from akstudio.project.verdicts import design_label
from akstudio.study.design_space import design_of

if TYPE_CHECKING:
    from akstudio.learning.design.landscape import Landscape
    from akstudio.learning.design.scale import Box

_CURVE_POINTS, _GRID = 25, 25
_BETA_REACH = 2.5  # beyond the targets
_WINDOW = 5.0  # times the design's size: the furthest from it that is shown
_NOT_BEGUN = "The first calls are not yet in."


def cost_chart(run: Run) -> Chart:
    """The best design's cost against the calls. Without a cost, its one variable is drawn."""
    steps = _steps(run)
    is_cost = not steps or steps[0][1].cost is not None
    label = "Cost" if is_cost else _label(run, 0)
    if not steps:
        return empty_chart("Cost", CALLS_LABEL, label, _NOT_BEGUN)
    values = np.array([s.cost if is_cost else _design(s)[0] for _, s in steps], float)
    marks = series("", _calls(steps), values, Tone.MAIN)
    return Chart("The best design", calls_axis([run]), axis_for(label, values), tuple(marks))


def reliability_chart(run: Run) -> Chart:
    """Each limit state's β against the calls of a joint run."""
    title, marks, latest = "Reliability", list[Mark](), list[float]()
    if not run.history:
        return empty_chart(title, CALLS_LABEL, "β", _NOT_BEGUN)
    for number, each in enumerate(run.answers):
        own = [step.parts[each.name] for step in run.history if each.name in step.parts]
        calls, betas = np.array([(s.calls, s.estimate.beta) for s in own], float).reshape(-1, 2).T
        marks += series(each.name * (len(run.answers) > 1), calls, betas, number)
        latest += [each.estimate.beta] if each.estimate.beta is not None else []
    shown = [*latest, *(rule.value for rule in _targets(run))] or [0.0]
    y = Axis("β", limits=(min(shown) - 0.5, max(shown) + 0.5))
    return Chart(title, calls_axis([run]), y, (*_targets(run), *marks))


def has_landscape(run: Run) -> bool:
    """Whether β can be drawn over the designs. Under evidence it is known only at a few."""
    is_plain = run.seeks_design and not run.study.is_assessed
    return is_plain and len(design_of(run.study).variables) <= 2


def landscape_chart(run: Run) -> Chart:
    """β against one design variable, or the safe region of two."""
    from akstudio.learning.design.landscape import Landscape

    if run.design is None:
        return empty_chart("Designs", "", "", _NOT_BEGUN)
    draw = _curves if len(run.design.values) == 1 else _map
    return draw(Landscape(run), run.design)


def _curves(land: Landscape, state: DesignState) -> Chart:
    run, problem, found = land.run, land.problem, _design(state)
    window = _window(land, found)
    ends = problem.unit.scaled(window.low), problem.unit.scaled(window.high)
    values = np.union1d(problem.unit.designs(np.linspace(*ends, _CURVE_POINTS), window), found)
    y, marks, is_doubted = _beta_axis(run), list[Mark](), False
    for each in land.requirements:
        number = _number_of(run, each.name)
        betas, unsure = np.array([land.beta_at(each, np.array([v])) for v in values]).T
        name = each.name * (len(land.requirements) > 1)
        marks += [
            Line("", values, betas, number, faint=True),
            Line(name, values, np.where(unsure, np.nan, betas), number),
        ]
        is_doubted |= bool(unsure.any())
    marks += [
        *_targets(run),
        Rule("Before", problem.given[0], vertical=True, style=Tone.NEXT),
        Points("Design", found, np.array([run.estimate.beta], float), Tone.DESIGN_POINT),
    ]
    note = "Where a curve is faint, the surrogate is unsure." * is_doubted
    x = Axis(_label(run, 0), limits=padded(*_with_before(values, problem.given[0]), 0.012))
    return Chart("Reliability against the design variable", x, y, tuple(marks), note)


def _map(land: Landscape, state: DesignState) -> Chart:
    run, problem = land.run, land.problem
    window = _window(land, _design(state))
    x, y = np.linspace(window.low, window.high, _GRID).T
    grid = np.column_stack([axis.ravel() for axis in np.meshgrid(x, y)])
    marks: list[Mark] = []
    missed = np.zeros((_GRID, _GRID))
    for label, margin, style, rules_out in _margins(land, grid):
        margin = margin.reshape(_GRID, _GRID)
        missed = np.maximum(missed, rules_out * below_zero(margin))
        marks += zero_contour(label, x, y, margin, style)
    path = np.array([problem.given, *(_design(each) for _, each in _steps(run))])
    marks += [
        Line("Search", path[:, 0], path[:, 1], Tone.NEXT),
        Points("Before", path[:1, 0], path[:1, 1], Tone.NEXT),
        Points(
            "Design" if state.is_feasible else "Nearest",
            path[-1:, 0],
            path[-1:, 1],
            Tone.DESIGN_POINT,
        ),
    ]
    ends = map(_with_before, (x, y), problem.given)
    axes = (Axis(_label(run, i), limits=padded(*own, 0.02)) for i, own in enumerate(ends))
    is_exact = all(each.is_exact for each in land.requirements)
    note = "" if is_exact else "Away from the search’s path, the boundaries are guesses."
    shading = Shading("Ruled out", x, y, missed)
    return Chart("Map of the designs", next(axes), next(axes), (shading, *marks), note)


def _with_before(values: Array, before: float) -> tuple[float, float]:
    """The study's own value may lie outside the bounds of the search."""
    return min(values[0], before), max(values[-1], before)


def _window(land: Landscape, found: Array) -> Box:
    """The bounds, unless they are so wide that the design would be lost in a corner."""
    problem = land.problem
    reach = _WINDOW * np.maximum(problem.sizes(found), np.abs(found - problem.given))
    return problem.bounds.around(found, reach)


def _margins(land: Landscape, grid: Array) -> Iterator[tuple[str, Array, Tone | int, bool]]:
    """The margins to draw, each with whether it rules out a side, as an equality does not."""
    for each in land.requirements:
        yield each.name, land.quantiles(each, grid), _number_of(land.run, each.name), True
    constraints = land.problem.constraints
    for number, gaps in enumerate(np.nan_to_num(constraints.gaps(grid).T, nan=-1.0)):
        yield "" if number else "Constraint", gaps, Tone.GUIDE, not constraints.is_equality[number]


def _number_of(run: Run, limit_state: str) -> int:
    """Which gives it the same colour in every chart."""
    return list(run.study.parts).index(limit_state)


def _steps(run: Run) -> list[tuple[Iteration, DesignState]]:
    return [(step, step.design) for step in run.history if step.design]


def _calls(steps: list[tuple[Iteration, DesignState]]) -> Array:
    return np.array([step.calls for step, _ in steps], float)


def _design(state: DesignState) -> Array:
    return np.array(list(state.values.values()))


def _label(run: Run, place: int) -> str:
    return design_label(run, design_of(run.study).names[place])


def _targets(run: Run) -> list[Rule]:
    """A rule for each target. Among several, each has the colour of its limit state."""
    rules = [
        Rule("", each.target.beta, style=number if len(run.answers) > 1 else Tone.GUIDE)
        for number, each in enumerate(run.answers)
        if each.target
    ]
    return [replace(rule, label="Target") for rule in rules[:1]] + rules[1:]


def _beta_axis(run: Run) -> Axis:
    betas = [rule.value for rule in _targets(run)]
    return Axis("β", limits=(min(betas) - _BETA_REACH, max(betas) + _BETA_REACH))
