"""One iteration's surrogate, with what it says of Pf and where it most needs a call."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from akstudio.arrays import Array
from akstudio.learning.acquisition.variance_reduction import sur_points
from akstudio.learning.auto import tuning
from akstudio.learning.auto.modeller import Fitted
from akstudio.learning.auto.track_record import TrackRecord
from akstudio.learning.method import Task, TrainingState
from akstudio.learning.options import TOLERANCE
from akstudio.project.records.estimate import Estimate
from akstudio.reliability.estimation.posterior_estimator import Allowances, PosteriorEstimator


@dataclass(frozen=True, eq=False)
class Appraisal:
    """One step's surrogate, with what it says of Pf and where it most needs a call."""

    task: Task
    state: TrainingState
    fitted: Fitted
    axes: Array  # of the directions in which a call can teach anything
    record: TrackRecord
    stress: float = 1.0  # a further factor on every deviation

    @property
    def is_rough(self) -> bool:
        """Whether g has shown kinks, jumps or noise, whose effect any surrogate underrates."""
        return self.record.has_recent_shock or not self.fitted.is_smooth

    @property
    def std_inflation(self) -> float:
        return self.stress * self.record.std_inflation

    @property
    def tolerance(self) -> float:
        return self.task.settings[TOLERANCE]

    @property
    def allowances(self) -> Allowances:
        least = tuning.LEAST_SPREAD_IF_ROUGH if self.is_rough else tuning.LEAST_SPREAD
        recent = self.record.recent_pf if self.stress == 1 else None
        return Allowances(self.std_inflation, least * self.tolerance, recent, self.task.far_below)

    @cached_property
    def estimator(self) -> PosteriorEstimator:
        return PosteriorEstimator(
            self.fitted.surrogate,
            self.allowances,
            self.tolerance,
            self.state.error_region.allows,
            self.task.random("survey", self.state.iteration),
            self.task.heed_stop,
        )

    @property
    def asked_spread(self) -> float:
        """The half-width at which to stop: the tolerance, or as little as the noise allows."""
        if not self.fitted.is_limited_by_noise:
            return self.tolerance
        least, widest = tuning.NOISY_TOLERANCE, tuning.WIDEST_NOISY_SPREAD
        asked = max(least * self.tolerance, 1.25 * self.estimator.noise_effect)
        # A model that has just been shocked may take the shock for noise, so no run gives up then.
        is_shaken = (
            self.record.shocks and self.record.calls_since_shock < tuning.CALM_CALLS_PER_SHOCK
        )
        return min(asked, widest * self.tolerance) if is_shaken else asked

    @cached_property
    def needs_only_a_bound(self) -> bool:
        """Even a far limit state gets its figure, if the other calls have all but given it."""
        outlook = self.estimator.outlook()
        return self.task.is_far(outlook) and not 0 < (outlook.spread or 0) <= self.tolerance

    @property
    def least_that_matters(self) -> float:
        """The probability of the smallest unknown failure region that is looked for."""
        if self.needs_only_a_bound:
            return self.task.far_below
        return self.tolerance * (self.estimator.outlook().pf or 0) or tuning.SEARCH_DEPTH

    def is_settled(self, estimate: Estimate) -> bool:
        if estimate.spread is None:
            is_deep = estimate.interval is not None and estimate.interval[1] <= tuning.SEARCH_DEPTH
            return is_deep or self.task.is_far(estimate)
        return estimate.spread <= self.asked_spread or self.task.is_decided(estimate)

    def is_decided(self, estimate: Estimate) -> bool:
        return (
            self.needs_only_a_bound
            if self.task.is_far(estimate)
            else self.task.is_decided(estimate)
        )

    def sur_points(self, count: int) -> Array:
        rng = self.task.random("acquisition", self.state.iteration)
        return sur_points(self.estimator.posterior, count, rng)

    def best_calls(self, count: int) -> Array:
        """The best of all, where some may be made in other situations than the one judged."""
        return self.sur_points(count)

    def stressed(self, factor: float) -> Appraisal:
        """The same surrogate, with every deviation so many times larger."""
        return replace(self, stress=factor)
