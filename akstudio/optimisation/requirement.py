"""A limit state that a design must meet, as something cheap to evaluate at any design."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from akstudio.arrays import Array
from akstudio.estimation.error_region import ErrorRegion
from akstudio.study.design_space import standard_in
from akstudio.study.study import Study
from akstudio.surrogates.formula import ExactFormula
from akstudio.surrogates.surrogate import LimitStateSurrogate


@dataclass(frozen=True, eq=False)
class Requirement:
    """Its points x (n, d) are those of `span`, the study that spans all designs."""

    name: str
    pf: float  # the most that is allowed
    span: Study
    model: ExactFormula | LimitStateSurrogate
    errors: ErrorRegion | None = None  # where the solver gives no value, which is never safe
    std_inflation: float = 1.0
    bias: float = 0.0  # deviations by which the surrogate is taken to be too pessimistic

    @property
    def is_exact(self) -> bool:
        return isinstance(self.model, ExactFormula)

    def biased(self, deviations: float) -> Requirement:
        return replace(self, bias=deviations * self.std_inflation)

    def margin(self, x: Array) -> Array:
        if isinstance(self.model, ExactFormula):
            return self.model.margin_at(x)
        u = standard_in(self.span, x)
        if self.bias:
            mean, std = self.model.predict(u)
            margin = mean + self.bias * std
        else:
            margin = self.model.mean(u)
        if self.errors is None or not self.errors.has_extent:
            return margin
        return np.minimum(margin, self.errors.margin(u))

    def std(self, x: Array) -> Array:
        if isinstance(self.model, ExactFormula):
            return np.zeros(len(x))
        return self.std_inflation * self.model.predict(standard_in(self.span, x))[1]
