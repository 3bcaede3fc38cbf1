"""A question's Pf in every period, with intervals for both the surrogates' and sampling error."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import cast

import numpy as np

from akstudio.arrays import Array, Indices, Mask
from akstudio.project.records.estimate import Estimate
from akstudio.reliability.estimation.posterior import PfPosterior
from akstudio.reliability.estimation.posterior_estimator import LEAST_PF, Allowances
from akstudio.reliability.margins.margin import LimitStateSurrogate
from akstudio.reliability.questions.doubt import Doubts, PeriodDoubt, WaryJudge
from akstudio.reliability.questions.hazard import Bands, Hazard
from akstudio.reliability.questions.question import Question
from akstudio.reliability.questions.survey import Survey
from akstudio.reliability.sampling.importance_sampling import WeightedPool, draw_pool
from akstudio.reliability.sampling.tempering import StudentMixture

_POOL = 4000
# Of the tolerance:
_SAMPLING_SHARE, _SAMPLING_SHARE_IF_CHEAP = 0.6, 0.2  # what sampling error may always take
_OTHER_PERIODS = 3.0  # what a period may be off by, if the target does not judge it
_VAGUENESS = 0.25  # of a measurement's deviation, that its surrogate's may be


class QuestionEstimator:
    """Estimates a question's Pf, as a `PosteriorEstimator` does that of a limit state.

    `allows` says at which points x a call can be made.
    """

    def __init__(
        self,
        question: Question,
        allowances: Allowances,
        tolerance: float,
        rng: np.random.Generator,
        heed_stop: Callable[[], None],
        allows: Callable[[Array], Mask] = lambda x: np.ones(len(x), bool),
    ) -> None:
        self.question, self._allowances, self._tolerance = question, allowances, tolerance
        self._allows, self._rng, self._heed_stop = allows, rng, heed_stop
        self.survey, self._is_final = Survey(question, rng, heed_stop), False
        parts, self._outline = [(2.0, self.survey.density)], question.outline
        if question.learnt:
            # A slight Pf is far less sure than its neighbours', and must not speak for them.
            if (first := int(self.survey.hazard.matters.argmax())) not in self._outline:
                self._outline = sorted([*self._outline, first])
                parts.append((0.5, self.survey.lead(first)))
            wary = WaryJudge(question, allowances.std_inflation)
            parts.append((1.0, self.survey.lead(question.gravest, wary)))
            if any(
                each.is_measured and each.expression in question.learnt
                for each in question.sightings
            ):
                parts.append((0.5, self.survey.lead(None, wary)))
        self._pool = draw_pool(StudentMixture.blend(parts), _POOL, rng)
        self.doubts = Doubts(question, self._pool, allowances.std_inflation, allows, rng)
        self._outlined = [self.doubts.in_period(place) for place in self._outline]

    def asked_again(self, question: Question, looser: float = 1.0) -> QuestionEstimator:
        """The estimator of another question to the same surrogates, with a looser tolerance."""
        allowances, tolerance = self._allowances, looser * self._tolerance
        return QuestionEstimator(
            question, allowances, tolerance, self._rng, self._heed_stop, self._allows
        )

    def outlook(self) -> Estimate:
        """The estimate as it would be after a final count, without the cost of that count."""
        if self._is_final or not (pf := self.bands.estimate.pf):
            return self.estimate(final=False)
        fall, rise = np.hypot(self._judged_doubt, _SAMPLING_SHARE * self._tolerance * pf).tolist()
        return Estimate(pf, (max(pf - fall, 0.0), min(pf + rise, 1.0)))

    def estimate(self, *, final: bool) -> Estimate:
        if final and not self._is_final:
            self.survey.count(self._sampling_excess, _SAMPLING_SHARE / _SAMPLING_SHARE_IF_CHEAP)
            self._is_final = True
        if not self.survey.hazard.is_seen:
            return Estimate()
        if (estimate := self.bands.estimate).pf:
            return estimate
        # Where a surrogate has no slope, it is the trial that looks for failure.
        is_learnt = self.question.now.study.expression in self.question.learnt
        least = LEAST_PF if is_learnt else self.survey.bound
        return Estimate(None, (0.0, max(estimate.interval[1] if estimate.interval else 0, least)))

    @property
    def bands(self) -> Bands:
        least = self._allowances.least_spread
        return Bands.of(self.survey.hazard, self.question, self._doubt(self.survey.hazard), least)

    @property
    def model_spread(self) -> float:
        """What the surrogates' own doubt adds to the half-width, as a share of Pf."""
        pf = self.bands.estimate.pf
        return float(max(self._judged_doubt)) / pf if pf else 0.0

    @property
    def noise_effect(self) -> float:
        return max((each.by_noise / each.pf for each in self._outlined if each.pf), default=0.0)

    def shortfall(self, spread: float) -> float:
        """How many times too vague a measured quantity or a period is, given Pf's `spread`."""
        return max(self.vagueness, *self._excesses(spread))

    @cached_property
    def vagueness(self) -> float:
        return self.doubts.vaguest_reading(1)[0] / _VAGUENESS

    def most_telling(self, spread: float, count: int) -> PfPosterior | Array:
        """The posterior to narrow next or, for a measured quantity, points x to call."""
        excesses, pf = self._excesses(spread), self.bands.estimate.pf
        judged = self.model_spread / spread if pf else np.inf
        if self.vagueness > max(1.0, min(max(judged, *excesses), 2.0)):
            return self.doubts.vaguest_reading(count)[1]
        if judged >= max(excesses):
            periods = np.zeros(len(self.question.periods))
            periods[self.survey.hazard.judged(self.question)] = 1
            shares = np.bincount(self._nearest, periods)
            excesses = shares * [each.reach.max() for each in self._outlined]
        posterior = self._outlined[int(np.argmax(excesses))].posterior
        return self.doubts.vaguest_reading(count)[1] if posterior is None else posterior

    def share_within(self, is_inside: Callable[[Array], Mask]) -> float:
        """About the share by which Pf could change, if nothing were known at such points x."""
        question, sample = self.question, self.survey.sample_of_the_count()
        standing, failing = (sample.weights[:, None] * each for each in sample.periods)
        scales, failing = self.survey.hazard.scales, failing.sum(axis=1)
        parts = [(question.situation_in(i), standing[:, i], scales[i]) for i in question.outline]
        for each in (each for each in question.sightings if each.expression in question.learnt):
            parts += [(each.situation, sample.seen, 1.0), (each.situation, failing, 1.0)]
        return max(
            float(weights @ is_inside(situation.physical(sample.u)) / (weights.sum() or 1) / scale)
            for situation, weights, scale in parts
        )

    @cached_property
    def failing(self) -> WeightedPool:
        """The points that fail in the last period, weighted as its Pf is."""
        standing, failing = self._last_period
        weights = self.doubts.weights / (float(self.doubts.weights @ standing) or 1.0)
        rows = weights * failing > 0
        return WeightedPool(self._pool.u[rows], weights[rows])

    @cached_property
    def posterior(self) -> PfPosterior:
        """The posterior of the limit state alone, at the points u of the last period."""
        now, u = self.question.now, self._pool.u
        weights = self.doubts.weights * self._last_period[0]
        own = cast(LimitStateSurrogate, self.question.own).under(now)
        joint = own.joint(u, weights, self._allowances.std_inflation)
        return PfPosterior(joint, weights, self._allows(now.physical(u)), self._rng)

    @cached_property
    def _last_period(self) -> tuple[Array, Array]:
        question, u = self.question, self._pool.u
        standing = question.stands(u, 0)
        return standing, standing * question.fails(question.now.physical(u))

    @property
    def _judged_doubt(self) -> Array:
        hazard = self.survey.hazard
        doubt, judged = self._doubt(hazard), hazard.judged(self.question)
        return (doubt[:, judged] if judged.stop else hazard.accumulated(doubt))[:, -1]

    def _doubt(self, hazard: Hazard) -> Array:
        """How far Pf may fall and rise, (2, periods): by shares between those of the outline."""
        outline, places = self._outline, np.arange(len(hazard.annual))
        pairs = zip(self._outlined, hazard.annual[outline], strict=True)
        shares = np.array([_shares(each, pf) for each, pf in pairs]).T
        doubt = hazard.annual * [np.interp(places, outline, each) for each in shares]
        rise = np.interp(places, outline, [each.reach[1] for each in self._outlined])
        return np.where(hazard.annual > 0, doubt, [0 * rise, rise])

    def _excesses(self, spread: float) -> Array:
        """Each outlined period's doubt, over the least that a period near it may have."""
        hazard, allowed = self.survey.hazard, np.full(len(self._outline), np.inf)
        np.minimum.at(allowed, self._nearest, self._allowed(hazard, spread))
        pairs = zip(self._outlined, hazard.scales[self._outline], strict=True)
        return np.array([_shares(each, scale).max() for each, scale in pairs]) / allowed

    def _sampling_excess(self, hazard: Hazard) -> float:
        tolerance, doubt = self._tolerance, self.model_spread
        left = 0.9 * np.sqrt(max(tolerance**2 - doubt**2, 0))
        allowed = max(left, _SAMPLING_SHARE * max(tolerance, doubt))
        shares = hazard.errors[0] / hazard.scales
        others = float((shares / self._allowed(hazard, max(tolerance, doubt))).max())
        return max(hazard.spread(self.question) / allowed, others)

    def _allowed(self, hazard: Hazard, spread: float) -> Array:
        """The share by which each period's Pf may be off. The remaining life needs a finer one."""
        allowed = np.full(len(hazard.annual), _OTHER_PERIODS * spread)
        bands = Bands.of(hazard, self.question)
        if (left := bands.remaining) and 0 < left[0] < len(allowed):
            near = slice(max(left[0] - 3, 0), left[0] + 3)
            logs = np.log(bands.judged[0, near].clip(1e-300))
            rise = (logs[-1] - logs[0]) / (len(logs) - 1)
            allowed[near] = np.clip(rise, spread, _OTHER_PERIODS * spread)
        return allowed

    @cached_property
    def _nearest(self) -> Indices:
        """For each period, the nearest of the outlined ones."""
        places = np.arange(len(self.question.periods))
        return abs(places[:, None] - self._outline).argmin(axis=1)


def _shares(doubt: PeriodDoubt, pf: float) -> Array:
    """A doubt's reach over Pf, of which a thin slice of the pool may have seen too little."""
    return doubt.reach / scale if (scale := max(doubt.pf, pf)) else np.zeros(2)
