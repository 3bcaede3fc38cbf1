"""The solver's outputs and the limit state's named values at each design point."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from akstudio.arrays import Array
from akstudio.project.records.result import Insights
from akstudio.reliability.insights.design_values import target_point
from akstudio.study.limit_state.stages import Stages
from akstudio.study.study import Study

_MOST = 200  # a formula that a script wrote may name thousands
_HAIR = 1e-6  # of a point's distance

Outputs = Callable[[Array], dict[str, Array]]
"""Those of the solver's outputs and reduced tables that are known at a point (1, d)."""


def with_quantities(insights: Insights, outputs_at: Outputs, study: Study) -> Insights:
    if not (insights.design_points and study.expression.strip()):
        return insights
    stages = Stages(study)

    def at(u: Array | None) -> dict[str, float]:
        if u is None:
            return {}
        variables = dict(zip(study.names, study.transform.to_physical(u[None]).T, strict=True))
        outputs = outputs_at(u[None])
        named = outputs | stages.named_values(outputs | variables)
        values = [(name, float(np.ravel(value)[0])) for name, value in named.items()]
        return {name: value for name, value in values[-_MOST:] if math.isfinite(value)}

    points = tuple(
        p
        if p.quantities
        else replace(
            p,
            quantities=on_boundary(at, np.array(p.u)),
            target_quantities=at(target_point(p, study)),
        )
        for p in insights.design_points
    )
    return replace(insights, design_points=points)


def on_boundary(
    at: Callable[[Array], dict[str, float]], u: Array, hair: float = _HAIR
) -> dict[str, float]:
    """The quantities at u, with 0 for the margin that vanishes there, whatever rounding left."""
    values, inside, outside = (at(scale * u) for scale in (1, 1 - hair, 1 + hair))
    for name in values.keys() & inside.keys() & outside.keys():
        low, high = sorted((inside[name], outside[name]))
        if abs(values[name]) < min(-low, high):
            values[name] = 0.0
    return values
