"""A response that is the least, or the largest, of several Kriging models.

A black box that gives only its worst margin has a branch for each member. One model of them all
would need hundreds of calls to follow the kinks, where each branch by itself needs a few.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from akstudio.arrays import Array, Indices, Plain
from akstudio.surrogates.kriging.kriging import Embedding, Hyperparameters, Kriging

STRAY = -1
"""The label of a call that belongs to no branch yet. No model is fitted to it."""


class Branches:
    """A `Surrogate` on the response's own scale. Model j is fitted to the calls with label j.

    The first is the branch that was seen from the start. `sign` is 1 if the largest governs, and
    −1 if the least does. A prediction is that of the branch which governs.
    """

    def __init__(
        self, u: Array, y: Array, labels: Indices, models: Sequence[Kriging], sign: int
    ) -> None:
        self.u, self.y, self.labels, self.sign = u, y, labels, sign
        self.values = y
        hidden = (self._held_back(model, label) for label, model in enumerate(models[1:], 1))
        self.models = (models[0], *hidden)

    @classmethod
    def from_plain(
        cls, description: Plain, u: Array, y: Array, physical: Embedding | None
    ) -> Branches:
        labels, models = np.full(len(u), STRAY), list[Kriging]()
        for each in description["models"]:
            own = np.isclose(marks_of(u)[:, None], each["marks"], rtol=0, atol=1e-9).any(axis=1)
            if not models or own.sum() > u.shape[1]:  # the user may have left calls out
                labels[own] = len(models)
                embed = physical if each["physical"] else None
                models.append(Kriging(u[own], y[own], Hyperparameters.from_plain(each), embed))
        return cls(u, y, labels, models, description["sign"])

    def describe(self) -> Plain:
        """That of the first branch, which any Kriging model may start from, and "branches"."""
        models = [
            model.describe() | {"marks": marks_of(self.u[self.labels == label]).tolist()}
            for label, model in enumerate(self.models)
        ]
        return self.models[0].describe() | {"branches": {"sign": self.sign, "models": models}}

    def mean(self, u: Array) -> Array:
        return self.sign * (self.sign * self._means(u)).max(axis=0)

    def predict(self, u: Array) -> tuple[Array, Array]:
        means, stds = self.each_prediction(u)
        governing = (self.sign * means).argmax(axis=0), np.arange(len(u))
        return means[governing], stds[governing]

    def each_prediction(self, u: Array) -> tuple[Array, Array]:
        """Means and deviations, each (branches, n)."""
        means, stds = np.stack([_as_response(m, *m.predict(u)) for m in self.models], axis=1)
        return means, stds

    def covariance(self, a: Array, b: Array) -> Array:
        """The errors of different branches are independent."""
        covariance, means = np.zeros((len(a), len(b))), (self._means(a), self._means(b))
        for label, model in enumerate(self.models):
            i, j = (np.flatnonzero((self.sign * each).argmax(axis=0) == label) for each in means)
            if len(i) and len(j):
                slopes = _slope(model, means[0][label, i]), _slope(model, means[1][label, j])
                covariance[np.ix_(i, j)] = np.outer(*slopes) * model.covariance(a[i], b[j])
        return covariance

    @property
    def noise(self) -> float:
        return max(model.noise * float(np.median(_slope(model, model.y))) for model in self.models)

    @property
    def has_strays(self) -> bool:
        return STRAY in self.labels

    def to_response(self, values: Array) -> Array:
        return values

    from_response = to_response

    def leave_one_out(self) -> Array:
        return self.sign * (self.sign * self.each_left_out[0]).max(axis=0)

    @property
    def leave_one_out_std(self) -> Array:
        means, stds = self.each_left_out
        return stds[(self.sign * means).argmax(axis=0), np.arange(len(self.u))]

    @cached_property
    def each_left_out(self) -> tuple[Array, Array]:
        """Means and deviations at the calls, (branches, n), each without that call.

        A branch that has no call to spare for its trend keeps them all.
        """
        means, stds = self.each_prediction(self.u)
        for label, model in enumerate(self.models):
            if len(model.u) > len(model.coefficients) + 1:
                own = self.labels == label
                left_out = model.leave_one_out(), np.sqrt(model.variance / model.precision)
                means[label, own], stds[label, own] = _as_response(model, *left_out)[:, : own.sum()]
        return means, stds

    def outlier_scores(self) -> Array:
        scores = np.zeros(len(self.u))
        for label, model in enumerate(self.models):
            own = self.labels == label
            scores[own] = model.outlier_scores()[: own.sum()]
        return scores

    def _means(self, u: Array) -> Array:
        return np.array([model.to_response(model.mean(u)) for model in self.models])

    def _held_back(self, model: Kriging, label: int) -> Kriging:
        """The model, told to lie a deviation behind any other branch's call that it would govern.

        Without it, such a call would teach this branch nothing, and be asked for again and again.
        """
        others = ~np.isin(self.labels, (label, STRAY))
        while others.any():
            mean, std = _as_response(model, *model.predict(self.u))
            leads = np.where(others, self.sign * (mean - self.y), 0)
            if leads[worst := leads.argmax()] <= 0:
                break
            u, behind = np.vstack([model.u, self.u[worst]]), self.y[worst] - self.sign * std[worst]
            model = Kriging(u, np.append(model.y, behind), model.hyper, model.embed)
            others[worst] = False
        return model


def kriging_from(
    description: Plain, u: Array, y: Array, physical: Embedding | None
) -> Kriging | Branches:
    """The model that was described, on these calls. `physical` is the embedding it may ask for."""
    if branches := description.get("branches"):
        return Branches.from_plain(branches, u, y, physical)
    embed = physical if description["physical"] else None
    return Kriging(u, y, Hyperparameters.from_plain(description), embed)


def marks_of(u: Array) -> Array:
    """A number for each point, by which its call is known wherever it stands among the others."""
    return u @ np.cos(np.arange(u.shape[1]))


def _as_response(model: Kriging, mean: Array, std: Array) -> Array:
    """A mean and a deviation on the model's scale, as (2, n) on the response's."""
    response = model.to_response(mean)
    return np.array([response, std * _slope(model, response)])


def _slope(model: Kriging, y: Array) -> Array:
    """The slope of the response against the model's scale."""
    return np.exp(-model.hyper.warp.log_slope(y)) if model.hyper.warp else np.ones(len(y))
