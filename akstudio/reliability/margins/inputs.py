"""From a study's points to the inputs of its surrogates."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from akstudio.arrays import Array
from akstudio.special import ndtr
from akstudio.study.distributions.laws.law import Law, score_of
from akstudio.study.model_inputs import sampled, values_of, variables_behind
from akstudio.study.situation import finite_scores
from akstudio.study.study import Study
from akstudio.surrogates.outputs.coordinates import InputPoints, Scales

_FAR_BELOW = -5.0  # a variable that is positive at this standard score has a useful logarithm


class InputMap:
    """The map from a study's points to every variable, and to the inputs that are formulas.

    `inputs` are as `study.model_inputs` has them, and `columns` are their places among `names`.
    """

    def __init__(self, study: Study, inputs: Sequence[str] = ()) -> None:
        self.study, self.inputs = study, tuple(inputs)
        self._formulas = [each for each in inputs if each not in study.names]
        self.names = (*study.names, *self._formulas)
        self.columns = tuple(sorted(map(self.names.index, inputs)))
        self._scales = _scales(study, self._formulas)

    def at(self, x: Array) -> InputPoints:
        """The inputs at the variables' values x (n, d)."""
        if self._formulas:
            given = values_of(self.study, self._formulas, x)
            x = np.hstack([x, np.where(np.isnan(given), self._scales.mean[x.shape[1] :], given)])
        return InputPoints(self._scales, x)

    def at_standard(self, u: Array) -> InputPoints:
        return self.at(self.study.transform.to_physical(u))

    def variables_behind(self, columns: Iterable[int]) -> tuple[int, ...]:
        return variables_behind(self.study, (self.names[i] for i in columns))


def _scales(study: Study, formulas: Sequence[str]) -> Scales:
    laws, scores = study.transform.distributions, np.array([_FAR_BELOW, -1, 0, 1])
    marks = np.array([law.to_physical(scores) for law in laws]).T
    mean, std = study.transform.means, np.array([law.std for law in laws])
    if formulas:
        sample = sampled(study, formulas)
        lowest = sampled(study, formulas, wide=True).min(axis=0)
        marks = np.hstack([marks, [lowest, *np.quantile(sample, ndtr(scores[1:]), axis=0)]])
        mean, std = np.append(mean, sample.mean(axis=0)), np.append(std, sample.std(axis=0))
    positive = marks[0] > 0
    lowest, below, median, above = np.where(positive, marks, 1.0)
    # A discrete variable may have one value over that whole range.
    ratio = np.where(above > below, above / below, (1 + std / median) ** 2)
    log_std = np.where(positive, np.log(ratio) / 2, 1.0)
    by_laws = [partial(_scores, law.law) for law in laws]
    return Scales(mean, std, positive, lowest, median, log_std, by_laws)


def _scores(law: Law, x: Array) -> Array:
    return finite_scores(score_of(law, x))
