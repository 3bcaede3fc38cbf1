"""From scores to the points of the next batch."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from akstudio.arrays import Array, Plain, largest
from akstudio.learning.acquisition.learning_functions import LearningFunction, least_u
from akstudio.reliability.estimation.pool_points import PoolPoints
from akstudio.reliability.estimation.scaled_kriging import ScaledKriging

_SHORTLIST = 2000
_KMEANS_POINTS = 2000


@dataclass(frozen=True, eq=False)
class AcquisitionInput:
    """What a selection chooses from."""

    kriging: ScaledKriging
    candidates: PoolPoints  # never empty
    doubtful: PoolPoints  # every point whose sign is unsure, candidate or not
    count: int
    rng: np.random.Generator
    heed_stop: Callable[[], None]


@dataclass(frozen=True, eq=False)
class Proposal:
    """The points that an acquisition chooses, and what a chart can show of that choice."""

    u: Array  # best first
    diagnostics: Plain = field(default_factory=dict)


Acquisition = Callable[[AcquisitionInput], Proposal]


def by_believer(score: LearningFunction, given: AcquisitionInput) -> Proposal:
    """The best point, then the best once the first is believed to be as predicted, and so on."""
    return Proposal(filled(score, given, []))


def by_kmeans(score: LearningFunction, given: AcquisitionInput) -> Proposal:
    """The best point of each of `count` k-means clusters of the doubt."""
    from scipy.cluster.vq import kmeans2, vq

    points, rng = given.candidates, given.rng
    doubt = np.maximum(points.weight * points.p_misclassified, 1e-300)
    drawn = points.u[rng.choice(len(points), _KMEANS_POINTS, p=doubt / doubt.sum())]
    if given.count == 1 or len(np.unique(drawn[:, 0])) <= given.count:
        return by_believer(score, given)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an empty cluster leaves its place to the believer
        centres, _ = kmeans2(drawn, given.count, minit="++", seed=rng)
    labels, _ = vq(points.u, centres)
    order = largest(score(points), len(points))
    _, firsts = np.unique(labels[order], return_index=True)
    return Proposal(filled(score, given, order[np.sort(firsts)].tolist()))


def search(given: AcquisitionInput) -> Proposal:
    """The least U wherever a call can teach anything, for when no point is pressing."""
    points = given.candidates
    worth = points.std > given.kriging.resolution
    return by_believer(least_u, replace(given, candidates=points[worth] if worth.any() else points))


def confirm(given: AcquisitionInput) -> Proposal:
    """The surest of the likelier failure points, to see a failure that is only predicted."""
    points = given.candidates[given.candidates.fails]
    if not len(points):
        return search(given)
    likely = points[largest(-(points.u**2).sum(axis=1), max(given.count, len(points) // 2))]
    return Proposal(likely.u[largest(likely.u_score, given.count)])


def filled(score: LearningFunction, given: AcquisitionInput, chosen: Sequence[int]) -> Array:
    """The `chosen` candidates, and as many more by the believer as fill the batch.

    Believing a point leaves every mean as it was, and takes a rank-one term off the covariance.
    """
    points, kriging = given.candidates, given.kriging
    count = min(given.count, len(points))
    if len(chosen) >= count:
        return points.u[chosen]
    best = largest(score(points), 1 if count == 1 else _SHORTLIST)
    points = points[np.append(chosen, best[~np.isin(best, chosen)]).astype(np.int64)]

    picks = list(range(max(len(chosen), 1)))
    removed = np.zeros((count, len(points)))
    variance = points.std**2
    for place in range(count - 1):
        given.heed_stop()
        pick = picks[place]
        column = kriging.covariance(points.u, points.u[[pick]])[:, 0] - removed[:, pick] @ removed
        removed[place] = column / np.sqrt(variance[pick] + kriging.noise**2)
        variance = np.maximum(variance - removed[place] ** 2, (1e-3 * kriging.noise) ** 2)
        if place + 1 == len(picks):
            scores = score(replace(points, std=np.sqrt(variance)))
            spent = variance <= kriging.resolution**2
            order = np.lexsort((-scores, spent))
            picks.append(int(order[~np.isin(order, picks)][0]))
    return points.u[picks]


BATCHINGS = {"believer": by_believer, "kmeans": by_kmeans}
