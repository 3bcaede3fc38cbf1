"""The most likely failure point of each region of a surrogate."""

from typing import Any

import numpy as np

from akstudio.arrays import Array, Margin, Mask, squared_distances
from akstudio.project.records.result import DesignPoint
from akstudio.reliability.insights.failure_sample import FailureSample, gradients
from akstudio.reliability.margins.margin import LimitStateModel
from akstudio.study.limit_state.modes import Gate, ModeTree
from akstudio.study.study import Study

MOST_SEARCHES = 24
LEAST_SHARE = 0.002
_SAME_POINT = 0.5  # searches that end nearer than this have found one region


def design_points(
    surrogate: LimitStateModel, sample: FailureSample, study: Study
) -> tuple[DesignPoint, ...]:
    """Searches from the likeliest failure point that no earlier search accounts for.

    A region's share is that of the failure points which lie nearer to its design point than to
    any other.
    """
    few = sample.thinned(1000)
    radius = np.linalg.norm(few.u, axis=1)
    open_rows = np.arange(len(radius))
    found: list[Array] = []
    for _ in range(MOST_SEARCHES):
        if few.weights[open_rows].sum() < LEAST_SHARE:
            break
        start = few.u[open_rows[np.argmin(radius[open_rows])]]
        point = nearest_across(surrogate, start, side=1)
        if all(np.linalg.norm(point - other) > _SAME_POINT for other in found):
            found.append(point)
        rest = few.u[open_rows]
        open_rows = open_rows[~(_sees(surrogate, point, rest) | _sees(surrogate, start, rest))]
    nearest = squared_distances(sample.u, np.array(found)).argmin(axis=1)
    shares = np.bincount(nearest, sample.weights, len(found))
    return tuple(
        design_point(found[i], 1, float(shares[i]), study)
        for i in np.argsort(-shares)
        if shares[i] >= LEAST_SHARE
    )


def design_point(u: Array, side: float, share: float, study: Study) -> DesignPoint:
    """The point of the boundary that is nearest to the origin.

    `side` is 1 if the origin is safe, and −1 if it fails.
    """
    x, beta = study.transform.to_physical(u), side * float(np.linalg.norm(u))
    return DesignPoint(tuple(u.tolist()), tuple(x.tolist()), beta, share)


def refined(point: DesignPoint, exact: LimitStateModel, study: Study) -> DesignPoint:
    """A surrogate's design point, moved to that of the true g if one is found close by."""
    u, side = np.array(point.u), 1 if point.beta > 0 else -1
    found = nearest_across(exact, 1.1 * u, side)
    within, beyond = side * exact.mean(np.outer([0.999, 1.001], found))
    if within > 0 > beyond and np.linalg.norm(found - u) < _SAME_POINT:
        return design_point(found, side, point.share, study)
    return point


def nearest_across(surrogate: LimitStateModel, start: Array, side: int) -> Array:
    """The nearest point across the boundary from the origin, in the region of `start`."""
    modes = _deciding_modes(surrogate.tree.root, surrogate.mode_means(start[None])[0], side)
    constraints = [_constraint(surrogate.mode_margin(mode), start, side) for mode in modes]
    from scipy.optimize import minimize

    search = minimize(
        lambda u: (u @ u / 2, u),
        start,
        jac=True,
        method="SLSQP",
        constraints=constraints,
        options={"maxiter": 40, "ftol": 1e-5},
    )
    point: Array = search.x
    inside = all(constraint["fun"](point) > -1e-2 for constraint in constraints)
    return point if inside and point @ point <= start @ start else start


def _deciding_modes(node: Gate | int, values: Array, side: int) -> set[int]:
    """The modes that must all stay across. As separate constraints they leave g no kinks."""
    if isinstance(node, int):
        return {node}
    branches = node.branches
    if (node.kind == "min") == (side > 0):
        margins = [side * ModeTree(root=branch).combine(values) for branch in branches]
        branches = (branches[int(np.argmin(margins))],)
    return set().union(*(_deciding_modes(branch, values, side) for branch in branches))


def _constraint(mean: Margin, start: Array, side: int) -> dict[str, Any]:
    """About the distance across the boundary, whatever the units of g."""
    scale = -side / (float(np.linalg.norm(gradients(mean, start[None])[1])) or 1.0)
    return {
        "type": "ineq",
        "fun": lambda u: scale * mean(u[None]),
        "jac": lambda u: scale * gradients(mean, u[None])[1],
    }


def _sees(surrogate: LimitStateModel, point: Array, others: Array) -> Mask:
    """Whether the straight way from a point to each of the others stays within failure."""
    between = np.array([point + share * (others - point) for share in (0.25, 0.5, 0.75)])
    values = surrogate.mean(between.reshape(-1, len(point))).reshape(3, -1)
    return (values <= 0).all(axis=0) | (others == point).all(axis=1)
