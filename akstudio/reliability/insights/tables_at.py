"""A whole table of the solver's at a design point, where the surrogate has only a few rows."""

from typing import NamedTuple

import numpy as np

from akstudio.arrays import Array, squared_distances
from akstudio.project.records.calls import Calls
from akstudio.project.records.result import DesignPoint
from akstudio.project.records.run import Run
from akstudio.study.limit_state.stages import Reduction, Stages

_NEIGHBOURS = 40
_TOLERATED = 0.1  # of the table's largest value


class TableEstimate(NamedTuple):
    """A table's rows at a point: predicted, or interpolated, or those of the nearest call."""

    values: Array
    nearest: int | None = None  # the row of that call, unless they are predicted
    error: float | None = None  # if interpolated: in that call, as a share of its largest value


def is_known_at(point: DesignPoint, wanted: Reduction | str) -> bool:
    """Whether a table can be had there. With a field, calls lie too far apart to interpolate."""
    return not point.fields or _is_predicted(point, wanted)


def _is_predicted(point: DesignPoint, wanted: Reduction | str) -> bool:
    names = (wanted,) if isinstance(wanted, str) else wanted.tables
    return set(names) <= {*point.tables, *point.fields}


def table_at(
    run: Run, stages: Stages, wanted: Reduction | str, point: DesignPoint
) -> TableEstimate:
    """An output, or what a reduction reduces. Unless the point has it, the calls around it do."""
    if _is_predicted(point, wanted):
        numbers = *zip(run.study.names, point.x, strict=True), *point.quantities.items()
        given = *numbers, *point.fields.items(), *point.tables.items()
        own = {name: np.array([value]) for name, value in given}
        return TableEstimate((own[wanted] if isinstance(wanted, str) else wanted.rows(own))[0])
    source, variables = run.background or run, dict(zip(run.study.names, point.x, strict=True))
    known = {
        **run.study.constants,
        **variables,
    }  # the background varies a design too
    inputs = source.solver_inputs or source.study.names
    columns = [column for column, name in enumerate(source.study.names) if name in inputs]
    rows = np.array([row for row in source.calls.tables if source.calls.solved[row]])
    x = source.calls.x[rows][:, columns]
    target = np.array([known[source.study.names[column]] for column in columns])
    z = (x - target) / np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.inf)
    near = np.argsort(np.linalg.norm(z, axis=1), kind="stable")[:_NEIGHBOURS]

    # Three mixes of the calls: for the point, for the nearest call from the others, and that call.
    weights = np.zeros((3, len(near)))
    weights[0], weights[2, 0] = _weights(z[near]), 1
    weights[1, 1:] = _weights(z[near[1:]] - z[near[0]])
    values = _mixed(source.calls[rows[near]], weights, run.model.spec.output_names)
    values |= {name: np.full(3, value) for name, value in variables.items()}
    for name, reduction in stages.reductions.items():
        values[name] = reduction.over_rows(reduction.rows(values))
    at_point, left_out, nearest = values[wanted] if isinstance(wanted, str) else wanted.rows(values)
    error = float(np.abs(left_out - nearest).max() / (np.abs(nearest).max() or 1))
    if error <= _TOLERATED:
        return TableEstimate(at_point, int(rows[near[0]]), error)
    return TableEstimate(nearest, int(rows[near[0]]))


def _weights(z: Array) -> Array:
    """Kriging weights for the origin, which put a plane first, then a bend, and then the rest."""
    points = np.vstack([np.zeros(z.shape[1]), z]) / np.sqrt(max(z.shape[1], 1))
    products = points @ points.T
    rest = np.exp(-np.sqrt(squared_distances(points, points)))
    kernel = 1e4 + 1e2 * products + products**2 + 1e-2 * rest + 1e-8 * np.eye(len(points))
    return np.linalg.solve(kernel[1:, 1:], kernel[1:, 0])


def _mixed(calls: Calls, weights: Array, names: tuple[str, ...]) -> dict[str, Array]:
    """Each output as weighted sums over the calls. A table whose rows vary is the first call's."""
    values = dict(zip(names, (weights @ calls.outputs).T, strict=False))
    for name, first in calls.tables[0].items():
        tables = [calls.tables[call].get(name, first) for call in range(len(calls))]
        is_steady = all(table.rows_key == first.rows_key for table in tables)
        columns = tables if is_steady else [first] * len(tables)
        values[name] = weights @ np.array([table.peek() for table in columns])
    return values
