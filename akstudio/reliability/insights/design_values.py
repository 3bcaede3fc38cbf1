"""A design point in the terms of a design code: α, design values and partial factors."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from akstudio.arrays import Array
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.result import DesignPoint, Sensitivity
from akstudio.reliability.insights.sensitivity import alpha_by_variable
from akstudio.study.study import Study
from akstudio.study.variable import Variable

Role = Literal["load", "resistance", "both ways"]

_NO_EFFECT = 0.005  # an |α| that would be printed as 0.00
_CLEAR_EFFECT = 0.1


@dataclass(frozen=True)
class DesignValue:
    """One variable's design value x = F⁻¹(Φ(−αβ)), at the point's own β and at the target.

    A factor is x/xₖ for a load and xₖ/x for a resistance. Where the study gives no characteristic
    value xₖ, the mean stands for it.
    """

    variable: Variable
    alpha: float
    role: Role | None
    characteristic: float
    x: float
    factor: float | None
    target_x: float | None
    target_factor: float | None


def design_values(
    point: DesignPoint, study: Study, every_point: Sequence[DesignPoint] = ()
) -> tuple[DesignValue, ...]:
    """`every_point` shows which variables fail at both ends, and so are no load or resistance."""
    everywhere = np.array([_harms(each, study) for each in (point, *every_point)])
    is_two_sided = np.minimum(everywhere.max(axis=0), -everywhere.min(axis=0)) >= _CLEAR_EFFECT
    direction, at_target = direction_of(point), target_point(point, study)
    alphas = -study.transform.correlate(direction) + 0.0
    alphas = np.array(point.alpha) if point.alpha else alphas
    targets = None if at_target is None else study.transform.to_physical(at_target)
    found = []
    for i, variable in enumerate(study.variables):
        law = variable.distribution
        reference = law.mean if law.characteristic_value is None else law.characteristic_value
        is_zero = abs(reference) <= 1e-9 * law.std
        role = _role(everywhere[0, i], point.x[i] if is_zero else reference, is_two_sided[i])
        values = point.x[i], None if targets is None else float(targets[i])
        factor, target_factor = (None if is_zero else _factor(x, reference, role) for x in values)
        alpha = float(alphas[i])
        found.append(
            DesignValue(
                variable, alpha, role, reference, values[0], factor, values[1], target_factor
            )
        )
    return tuple(found)


def direction_of(point: DesignPoint) -> Array:
    """The unit vector towards failure. It is zero if the point is the origin itself."""
    return np.array(point.u) / (point.beta or 1.0)


def target_point(point: DesignPoint, study: Study) -> Array | None:
    """The point of standard normal space in the same direction, at the target's distance."""
    if not (study.target and point.beta):
        return None
    centre = np.array(point.centre or 0.0)
    return centre + (point.u - centre) * study.target.beta / point.beta


def beta_slopes(sensitivity: Sensitivity, estimate: Estimate) -> tuple[float | None, ...]:
    """∂β/∂mean and ∂β/∂std. Since Pf = Φ(−β), each is that of Pf over −φ(β)."""
    beta, slopes = estimate.beta, (sensitivity.dpf_dmean, sensitivity.dpf_dstd)
    density = 0.0 if beta is None else NormalDist().pdf(beta)
    return tuple(None if each is None or not density else -each / density + 0.0 for each in slopes)


def _harms(point: DesignPoint, study: Study) -> Array:
    """How much each variable's growth leads towards failure there, from −1 to 1."""
    return -np.array(point.alpha) if point.alpha else alpha_by_variable(direction_of(point), study)


def _role(harm: float, typical: float, is_two_sided: bool) -> Role | None:
    """A load is what leads to failure as its magnitude grows."""
    if is_two_sided:
        return "both ways"
    if abs(harm) < _NO_EFFECT:
        return None
    return "load" if harm * typical > 0 else "resistance"


def _factor(x: float | None, reference: float, role: Role | None) -> float | None:
    if x is None or role in (None, "both ways") or x * reference <= 0:
        return None
    return x / reference if role == "load" else reference / x
