"""What the papers' methods share: the first design, and when Kriging is fitted again."""

from __future__ import annotations

from dataclasses import dataclass, replace

from akstudio.arrays import Array, Plain
from akstudio.learning.method import Ending, Step, Task, TrainingState
from akstudio.project.records.calls import Calls
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.result import Status
from akstudio.project.records.run import StopMeasure
from akstudio.reliability.sampling.doe import wide_hypercube
from akstudio.surrogates.kriging.fit import LengthPrior, fit_kriging, with_noise
from akstudio.surrogates.kriging.kriging import LEAST_NUGGET, Hyperparameters, Kriging

_REFIT_GROWTH = 1.05  # of the DoE, between two climbs of the likelihood
_REVIEW_GROWTH = 1.25  # between two searches from fresh starts, which also look for noise
_NOISE_EVIDENCE, _NOISE_EVIDENCE_A_CALL = 8.0, 0.3  # gains in log likelihood
_FEW_CALLS = 25  # with fewer, the likelihood has rival peaks and any detail passes for noise

_MOST_ATTEMPTS = 3
_TRYING = "Too few calls have given a value to learn from: trying more, near the means"
_NOTHING_TO_FIT = "Too few calls gave a value to fit a surrogate."


def hypercube(task: Task, count: int, attempt: int = 0) -> Array:
    return wide_hypercube(count, task.dimension, task.random("design", attempt))


def extend_design(task: Task, state: TrainingState, count: int, measure: StopMeasure) -> Step:
    """A step that tries again nearer to the means, where there is too little to fit."""
    attempt = state.iteration + 1
    u = 0.5**attempt * hypercube(task, count, attempt)
    u = u[state.unsolved.keeps_clear(u)]
    if attempt <= _MOST_ATTEMPTS and len(u):
        return Step(Estimate(), measure, _TRYING, u)
    ending = Ending(Status.FAILED, _NOTHING_TO_FIT)
    return Step(Estimate(), measure, ending.reason, u[:0], ending=ending)


@dataclass(frozen=True)
class KrigingFit:
    """Hyperparameters, and the sizes of the DoE when they were last refitted and reviewed."""

    description: Plain
    refitted: int
    reviewed: int

    @classmethod
    def first(cls, solved: Calls) -> KrigingFit:
        return cls(_fitted(solved.u, solved.g, None).describe(), len(solved), 0)

    def renewed_if_due(self, solved: Calls) -> KrigingFit:
        return self.renewed(solved) if len(solved) >= _REFIT_GROWTH * self.refitted else self

    def renewed(self, solved: Calls) -> KrigingFit:
        count = len(solved)
        if count == self.refitted:
            return self
        review = count >= _REVIEW_GROWTH * self.reviewed
        start = Hyperparameters.from_plain(self.description)
        model = _fitted(solved.u, solved.g, start, restart=review or count < _FEW_CALLS)
        if review and count >= _FEW_CALLS:
            model = _exact_or_noisy(model)
        return KrigingFit(model.describe(), count, count if review else self.reviewed)


def _fitted(u: Array, g: Array, start: Hyperparameters | None, restart: bool = False) -> Kriging:
    return fit_kriging(u, g, start, restart=restart, prior=_prior(u))


def _prior(u: Array) -> LengthPrior:
    """A weak prior. On a few calls, the bare likelihood may drop a variable, and be sure of it."""
    return LengthPrior(2 * u.shape[1] ** 0.5, spread_of_mean=2.0, spread_between=1.0)


def _exact_or_noisy(model: Kriging) -> Kriging:
    """The model interpolates unless g is plainly noisy.

    Detail that is not yet resolved passes for noise, but only weakly. So does a kink, but a rough
    correlation then explains it as well as a nugget does.
    """

    def interpolating(kernel: str) -> Kriging:
        start = replace(model.hyper, kernel=kernel, nugget=LEAST_NUGGET)
        return _fitted(model.u, model.y, start, restart=True)

    if model.hyper.noisy:
        exact, noisy = interpolating("gaussian"), model
    else:
        exact, noisy = model, with_noise(model, _prior(model.u))
    needed = max(_NOISE_EVIDENCE, _NOISE_EVIDENCE_A_CALL * len(model.y))
    if noisy.log_likelihood < exact.log_likelihood + needed:
        return exact
    rough = interpolating("matern32")
    return noisy if noisy.log_likelihood > rough.log_likelihood + _NOISE_EVIDENCE else exact
