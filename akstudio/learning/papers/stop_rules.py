"""When learning is done. A rule reads a summary, and says which points stand in its way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from akstudio.arrays import Array
from akstudio.learning.acquisition.learning_functions import expected_feasibility, least_u
from akstudio.learning.options import Alternative, Option
from akstudio.project.records.run import StopMeasure
from akstudio.reliability.estimation.indicator_covariance import (
    indicator_matrix,
    pool_covariance,
    representatives,
)
from akstudio.reliability.estimation.pool_points import PoolPoints
from akstudio.reliability.estimation.pool_sweep import SURE, PoolSummary
from akstudio.reliability.estimation.scaled_kriging import ScaledKriging

DOUBTFUL_U = 2.0

_VARIANCE_POINTS = 300

BINS = 20
SHARE_WITHOUT_FAILURE = 0.01
WINDOW = 3  # iterations over which δ is averaged


@dataclass(frozen=True, eq=False)
class StopContext:
    """What a rule may need beside the summary."""

    rng: np.random.Generator
    earlier: Callable[[], ScaledKriging | None]  # the last step's, if that had fewer calls


@dataclass(frozen=True)
class StopRule:
    """A measure of a pool, and the threshold at which learning stops."""

    label: str
    measure: Callable[[PoolSummary, StopContext], float | None]  # Pf is never 0 when it is taken
    threshold: float
    stops_above: bool = False
    by_feasibility: bool = False
    blind_from: float = SURE  # the U from which a point cannot affect the measure
    window: int = 1  # the steps over which the measure is averaged

    def reading(self, values: Sequence[float]) -> StopMeasure:
        """The rule's measure, from those of the latest steps in a row that had one."""
        value = fmean(values[-self.window :]) if len(values) >= self.window else None
        return StopMeasure(self.label, value, self.threshold, self.stops_above)

    def urgency(self, points: PoolPoints) -> Array:
        """Positive at the points that are worth a call under this rule."""
        if self.by_feasibility:
            return expected_feasibility(points) - self.threshold
        return DOUBTFUL_U + least_u(points)


def holds(measure: StopMeasure) -> bool:
    if measure.value is None:
        return False
    if measure.stops_above:
        return measure.value > measure.threshold
    return measure.value < measure.threshold


def _least_u(summary: PoolSummary, _: StopContext) -> float:
    return float(summary.doubtful.u_score.min(initial=SURE))


def _largest_feasibility(summary: PoolSummary, _: StopContext) -> float:
    return float(expected_feasibility(summary.doubtful).max(initial=0))


def _misclassification(summary: PoolSummary, _: StopContext) -> float:
    """2·max(Pm1, Pm2)/Pf, which is below η when each is below η·Pf/2."""
    tally = summary.tally
    return 2 * max(tally.wrong_failing, tally.wrong_safe) / tally.failing


def _total_misclassification(summary: PoolSummary, _: StopContext) -> float:
    """(Pm1 + Pm2)/Pf."""
    tally = summary.tally
    return (tally.wrong_failing + tally.wrong_safe) / tally.failing


def _estimator_deviation(summary: PoolSummary, context: StopContext) -> float:
    """√(Σᵢⱼ Cᵢⱼ)/Σᵢ pᵢ: the deviation of Pf over the surrogate's posterior, over its mean."""
    points = representatives(summary.doubtful, _VARIANCE_POINTS, context.rng)
    matrix = indicator_matrix(points.mean, summary.kriging.covariance(points.u, points.u))
    # A sample's unbiased figure can come out near zero by chance. Its plain one cannot.
    plain = max(float(points.weight @ matrix @ points.weight), 0)
    variance = max(float(points.weight @ pool_covariance(matrix, points)), plain / 10)
    return variance**0.5 / max(
        summary.tally.failing + summary.tally.lean, summary.tally.failing / 2
    )


def _tail_shift(summary: PoolSummary, context: StopContext) -> float | None:
    """δ/Pf: how far the predictions around g = 0 have moved since the last step."""
    if (earlier := context.earlier()) is None:
        return None
    points, pf = summary.points, summary.tally.failing
    before = earlier.model.mean(points.u) / summary.kriging.scale
    return tail_shift(points.mean, before, pf, points.weight) / pf


STOP_RULES = {
    "u": StopRule("Least U", _least_u, DOUBTFUL_U, stops_above=True, blind_from=DOUBTFUL_U + 1),
    "eff": StopRule("Largest EFF", _largest_feasibility, 1e-3, by_feasibility=True),
    "misclassification": StopRule("Misclassified share of Pf", _misclassification, 0.01),
    "total_misclassification": StopRule(
        "Misclassified share of Pf, in all", _total_misclassification, 0.025
    ),
    "variance": StopRule("Deviation of Pf over its mean", _estimator_deviation, 1e-3),
    "tail": StopRule("Shift of the tail, over Pf", _tail_shift, 0.01, window=WINDOW),
}

STOP: Option[str] = Option(
    "stop",
    "Stop rule",
    "When the learning is done.",
    str,
    "u",
    choices=tuple(STOP_RULES),
    alternatives=(
        Alternative("u", "Least U", "The sign of every pool point is fairly sure."),
        Alternative("eff", "Expected feasibility", "No point has much expected feasibility."),
        Alternative(
            "misclassification",
            "Misclassification",
            "Little of Pf may be on the wrong side, either way.",
        ),
        Alternative(
            "total_misclassification",
            "Total misclassification",
            "Little of Pf may be on the wrong side, both ways together.",
        ),
        Alternative("variance", "Variance of Pf", "The surrogate leaves Pf little spread."),
        Alternative("tail", "Steady tail", "The predictions near g = 0 have stopped moving."),
    ),
)
THRESHOLD: Option[float | None] = Option(
    "tolerance",
    "Stop threshold",
    "Left out, it is 0.001 for expected feasibility and the variance, 0.01 for misclassification "
    "and a steady tail, and 0.025 for total misclassification. Least U has none: it stops above 2.",
    float,
    None,
    (1e-6, 1),
    advanced=True,
)


def tail_shift(now: Array, before: Array, share: float, weights: Array | None = None) -> float:
    """δ = u·½·Σ|difference|, from two models' predictions on one pool, with u = `share`.

    Each model's predictions between its own quantiles u/2 and 3u/2 go into the same 20 bins,
    normalised to 1.
    """
    bands = [_band(values, share, weights) for values in (now, before)]
    low, high = min(values[0] for values, _ in bands), max(values[-1] for values, _ in bands)
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        return 0.0
    first, second = (
        np.histogram(values, BINS, (low, high), weights=mass / mass.sum())[0]
        for values, mass in bands
    )
    return share * float(np.abs(first - second).sum()) / 2


def _band(values: Array, share: float, weights: Array | None) -> tuple[Array, Array]:
    """The values between the two quantiles, in order, and their weights. It is never empty."""
    if weights is None:
        first, last = (min(int(k * share * len(values)), len(values) - 1) for k in (0.5, 1.5))
        band = np.sort(np.partition(values, last)[: last + 1])[first:]
        return band.astype(float), np.ones(len(band))
    order = np.argsort(values)
    passed = np.cumsum(weights[order])
    first, last = np.searchsorted(passed, [share / 2, 3 * share / 2]).clip(max=len(values) - 1)
    rows = order[first : last + 1]
    return values[rows], weights[rows]
