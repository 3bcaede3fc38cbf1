"""A search for a design under evidence or a service life.

Such a Pf is too costly for an optimiser, which therefore works on a likeness: the last year alone,
under the Gaussian law that comes nearest to the updated one. Each limit state's true Pf at the
design that it finds then sets the ratio between the two, until that has settled.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from akstudio.arrays import Array
from akstudio.reliability.questions.hazard import Bands, Hazard
from akstudio.reliability.questions.question import Question
from akstudio.reliability.questions.survey import Sample, Survey
from akstudio.study.situation import Situation

_SAMPLING, _SETTLED = 0.025, 0.025  # in ln Pf
_FAR = 1e-3  # of the allowed Pf: so far below it, a figure is not needed
_LONGEST_STEP, _SLOPES, _MOST_CHECKS = 3.0, (0.3, 8.0), 10


@dataclass(frozen=True, eq=False)
class Likeness(Situation):
    """A situation whose points are standard normal under a Gaussian law of the study's own."""

    law: GaussianLaw = field(kw_only=True)

    def physical(self, u: Array) -> Array:
        return super().physical(self.law.centre + u @ np.array(self.law.axes))


@dataclass(frozen=True)
class GaussianLaw:
    """A law of u, with the symmetric root of its covariance."""

    centre: list[float]
    axes: list[list[float]]

    @classmethod
    def nearest_to(cls, sample: Sample) -> GaussianLaw | None:
        """The Gaussian nearest to the updated law. None if too few points fit the evidence."""
        if np.count_nonzero(sample.seen) <= sample.u.shape[1]:
            return None
        covariance = np.atleast_2d(np.cov(sample.u.T, aweights=sample.seen, ddof=0))
        variances, directions = np.linalg.eigh(covariance)
        axes = directions * np.sqrt(variances.clip(0)) @ directions.T
        return cls(np.average(sample.u, 0, sample.seen).tolist(), axes.tolist())


@dataclass
class Calibration:
    """A limit state's true Pf over that of its likeness, where the first is as large as allowed."""

    ratio: float = 1.0
    slope: float = 1.0  # of one logarithm by the other
    checks: list[tuple[float, float]] = field(default_factory=list)  # both, since the last analysis

    def has_moved(self, survey: Survey, likely: float, allowed: float) -> bool:
        """Takes in a design, at which the likeness has ln Pf = `likely`."""
        question, far = survey.question, _FAR * allowed
        hazard = survey.count(
            lambda h: min(h.spread(question) / _SAMPLING, _bound(h, question) / far)
        )
        true = math.log(max(Bands.of(hazard, question).estimate.pf or 0.0, far))
        if self.checks and abs(likely - self.checks[-1][0]) > 4 * _SAMPLING:
            slope = (true - self.checks[-1][1]) / (likely - self.checks[-1][0])
            self.slope = float(np.clip(slope, *_SLOPES))
        self.checks.append((likely, true))
        step = np.clip((math.log(allowed) - true) / self.slope, -_LONGEST_STEP, _LONGEST_STEP)
        before, is_clear = self.ratio, likely + _LONGEST_STEP < math.log(allowed / self.ratio)
        if (is_clear and step > 0) or len(self.checks) > _MOST_CHECKS:
            return False
        self.ratio = max(allowed / math.exp(likely + step), 2 * allowed)
        return abs(math.log(self.ratio / before)) * self.slope > _SETTLED


def _bound(hazard: Hazard, question: Question) -> float:
    interval = Bands.of(hazard, question).estimate.interval
    return interval[1] if interval else 0.0
