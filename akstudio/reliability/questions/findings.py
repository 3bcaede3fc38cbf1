"""What the evidence has changed: Pf piece by piece, and the variables' laws."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from akstudio.arrays import Array
from akstudio.doubts import Caution, Doubt
from akstudio.project.records.assessment import SCORES, Assessment, EvidenceEffect, UpdatedLaw
from akstudio.project.records.estimate import Estimate
from akstudio.reliability.questions.hazard import Bands, Hazard
from akstudio.reliability.questions.question import Question, Sighting, reading_of
from akstudio.reliability.questions.survey import Sample
from akstudio.special import ndtr
from akstudio.study.evidence import Evidence, Measurement
from akstudio.study.study import Study

_SURPRISE = 4.0  # deviations. Sound evidence lies farther out once in 16,000 times
_SLIGHT = 0.3  # in ln Pf

Stage = Callable[[Question], tuple[Bands, Sample]]
"""Answers a question that has only a part of the evidence."""

Values = Callable[[Sighting, Array], Array]
"""Those of a sighting's expression, at a sample's points u."""


def assessed(
    bands: Bands, sample: Sample, stage: Stage, values_of: Values, updated: Sample
) -> tuple[Assessment, list[Caution]]:
    """The record, and a doubt for evidence that the model cannot explain.

    `sample` is that of the count, and `updated` one that suits the updated laws.
    """
    question, evidence = bands.question, bands.question.evidence
    stages = [(bands, sample)]
    for known in reversed(range(len(evidence))):
        fewer, its_sample = stage(question.given(evidence[:known]))
        stages.insert(0, (_tied(fewer, its_sample, stages[0][0], values_of), its_sample))
    effects, doubts = [], [each for piece in evidence for each in _of_its_scatter(piece)]
    for piece, (_, before), (after, own) in zip(evidence, stages, stages[1:], strict=False):
        chance = min(float(own.seen.sum() / (before.seen.sum() or 1)), 1.0)
        effect = EvidenceEffect(piece.name, after.estimate if chance else Estimate(), chance)
        if isinstance(piece, Measurement):
            effect = replace(
                effect, chance=None, predicted=_predicted(question, piece, before, values_of)
            )
        elif chance > 0.5 and before.seen.any():
            # The errors of two samples would swamp the small chance that it does not hold.
            held = np.average(_likelihood(question, piece, before, values_of), weights=before.seen)
            effect = replace(effect, chance=float(held))
        effects.append(effect)
        if before.seen.any():
            doubts += _of_a_surprise(piece, effect, chance)
    is_seen, prior = updated.seen.any(), stages[0][0]
    return Assessment(
        prior.estimate,
        tuple(effects),
        tuple(_updated_laws(question.now.study, updated.u, updated.seen)) if is_seen else (),
        bands.lifetime() if is_seen else None,
        prior.lifetime() if evidence else None,
    ), doubts


def _updated_laws(study: Study, u: Array, weights: Array) -> Iterator[UpdatedLaw]:
    yearly = study.service_life.yearly if study.service_life else ()
    for name, x in zip(study.names, study.transform.to_physical(u).T, strict=True):
        if name not in yearly:
            quantiles = np.quantile(
                x, ndtr(np.array(SCORES)), weights=weights, method="inverted_cdf"
            )
            yield UpdatedLaw(name, *_moments(x, weights), tuple(quantiles.tolist()))


def _likelihood(question: Question, piece: Evidence, sample: Sample, values_of: Values) -> Array:
    added = question.sightings_of(piece)
    return np.exp(np.sum([each.log_likelihood(values_of(each, sample.u)) for each in added], 0))


def _tied(before: Bands, sample: Sample, after: Bands, values_of: Values) -> Bands:
    """A slight effect is counted on one sample, since two would hide it in their own errors."""
    likelihood = _likelihood(after.question, after.question.evidence[-1], sample, values_of)
    without, given = (
        Bands.of(Hazard.of(weights, sample.periods), before.question).estimate
        for weights in (sample.weights, sample.weights * likelihood)
    )
    if not (without.pf and given.pf and before.estimate.pf and after.estimate.pf):
        return before
    if abs(np.log(without.pf / given.pf)) > _SLIGHT or (given.spread or 0) > 2 * (
        without.spread or 0
    ):
        return before
    factor = without.pf / given.pf * after.estimate.pf / before.estimate.pf
    annual, cumulative = (
        (factor * each).clip(max=1) for each in (before.annual, before.cumulative)
    )
    return (
        replace(before, annual=annual, cumulative=cumulative)
        if abs(factor - 1) < _SLIGHT
        else before
    )


def _predicted(
    question: Question, piece: Measurement, before: Sample, values_of: Values
) -> tuple[float, float] | None:
    [sighting], (reading, std) = question.sightings_of(piece), reading_of(piece)
    errors = values_of(sighting, before.u)
    known = np.isfinite(errors) & (before.seen > 0)
    return _moments(reading + std * errors[known], before.seen[known]) if known.any() else None


def _of_a_surprise(piece: Evidence, effect: EvidenceEffect, chance: float) -> Iterator[Caution]:
    """A Gaussian forecast that is off by z deviations has the mean likelihood s/σ·exp(−z²/2)."""
    advice = (
        "Check its values and units, and widen the laws or the model's error if they are right."
    )
    if isinstance(piece, Measurement):
        (reading, std), (mean, scatter) = reading_of(piece), effect.predicted or (np.nan, 0.0)
        if chance * np.hypot(scatter / std, 1) < np.exp(-(_SURPRISE**2) / 2):
            yield Doubt.UNEXPLAINED(
                f"The model cannot explain the evidence '{piece.name}': it predicts {mean:.4g} ± "
                f"{scatter:.2g}, and {reading:.4g} was measured. {advice}"
            )
    elif chance < ndtr(-_SURPRISE):
        odds = f"a chance of {chance:.0e}" if chance else "no chance"
        yield Doubt.UNEXPLAINED(
            f"The model cannot explain the evidence '{piece.name}', to which it gives {odds}. "
            + advice
        )


def _of_its_scatter(piece: Evidence) -> Iterator[Caution]:
    if isinstance(piece, Measurement) and len(piece.values) > 1:
        from scipy.special import chdtrc

        freedom, scatter = len(piece.values) - 1, float(np.std(piece.values, ddof=1))
        if chdtrc(freedom, freedom * (scatter / piece.std) ** 2) < 2 * ndtr(-_SURPRISE):
            yield Doubt.UNEXPLAINED(
                f"The values of the evidence '{piece.name}' scatter by {scatter:.2g}, which an "
                f"error of {piece.std:g} cannot explain. Check them, or give a larger std."
            )


def _moments(x: Array, weights: Array) -> tuple[float, float]:
    mean = float(np.average(x, weights=weights))
    return mean, float(np.sqrt(np.average((x - mean) ** 2, weights=weights)))
