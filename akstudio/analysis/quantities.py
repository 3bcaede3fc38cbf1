"""The solver's outputs and the limit state's named values at each design point."""

import math
from dataclasses import replace

import numpy as np

from akstudio.analysis.design_values import target_point
from akstudio.arrays import Array
from akstudio.limit_state.stages import Stages
from akstudio.records.calls import Calls
from akstudio.records.result import Insights
from akstudio.study.study import Study
from akstudio.surrogates.outputs.observations import Observations
from akstudio.surrogates.outputs.surrogate import OutputSurrogate
from akstudio.surrogates.surrogate import LimitStateSurrogate

_AT_THE_POINT = 0.02  # in standard normal space; FORM's last call is as near as this
_MOST = 200  # a formula that a script wrote may name thousands


def with_quantities(
    insights: Insights, surrogate: LimitStateSurrogate | None, solved: Calls, study: Study
) -> Insights:
    """What needs the solver comes from the models of its outputs, or from a call right there."""
    if not (insights.design_points and study.expression.strip()):
        return insights
    stages = Stages(study)

    def at(u: Array | None) -> dict[str, float]:
        if u is None:
            return {}
        variables = dict(zip(study.names, study.transform.to_physical(u[None]).T, strict=True))
        known = _of_solver(u, surrogate, solved, stages, study)
        outputs = {name: value for name, value in known.items() if name not in variables}
        named = outputs | stages.named_values(outputs | variables)
        values = [(name, float(np.ravel(value)[0])) for name, value in named.items()]
        return {name: value for name, value in values[-_MOST:] if math.isfinite(value)}

    points = tuple(
        replace(p, quantities=at(np.array(p.u)), target_quantities=at(target_point(p, study)))
        for p in insights.design_points
    )
    return replace(insights, design_points=points)


def _of_solver(
    u: Array, surrogate: LimitStateSurrogate | None, solved: Calls, stages: Stages, study: Study
) -> dict[str, Array]:
    if isinstance(surrogate, OutputSurrogate):
        return surrogate.values(u[None])[0]
    if study.solver is None or not len(solved):
        return {}
    distances = np.linalg.norm(solved.u - u, axis=1)
    if distances.min() > _AT_THE_POINT:
        return {}
    return Observations(study, stages, (), solved[distances.argmin(keepdims=True)]).numbers
