"""The surrogate of g itself, made of one model for each failure mode."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from akstudio.arrays import Array, Indices, Margin, Mask, Plain
from akstudio.reliability.margins.margin import Influence, mode_scales
from akstudio.special import ndtr
from akstudio.study.limit_state.modes import Gate, ModeTree
from akstudio.study.situation import Situation
from akstudio.surrogates.joint_draws import correlated_normals, error_correlation, noise_share
from akstudio.surrogates.surrogate import Surrogate

_SURE = 5.0  # deviations from zero, beyond which a mode's sign is taken as known


class System:
    """A `LimitStateSurrogate` whose models' scales keep the zero of their modes."""

    def __init__(self, models: Sequence[Surrogate], tree: ModeTree, dimension: int) -> None:
        self.models, self.tree, self.dimension = tuple(models), tree, dimension
        self._learnt: Callable[[Array], Array] = np.asarray  # from its points to its models'

    @property
    def columns(self) -> tuple[int, ...]:
        return tuple(range(self.dimension))

    def under(self, situation: Situation) -> System:
        changed = System(self.models, self.tree, situation.dimension)
        changed._learnt, changed.scales = situation.standard, self.scales
        return changed

    def mean(self, u: Array) -> Array:
        return self.tree.combine(self.mode_means(u))

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The mean, and the deviation of the mode that governs at each point."""
        means, stds = self._mode_predictions(u)
        return self.tree.combine(means), stds[np.arange(len(u)), self.tree.governing(means)]

    def pessimistic(self, u: Array, deviations: float) -> Array:
        means, stds = self._mode_predictions(u)
        return self.tree.combine(means - deviations * stds)

    def joint(self, u: Array, weights: Array, std_inflation: float = 1.0) -> ModePrediction:
        at = self._learnt(u)
        means, stds = np.stack([model.predict(at) for model in self.models], axis=1)
        return ModePrediction(self.models, self.tree, u, at, means.T, stds.T, std_inflation)

    def response(self, u: Array) -> Array:
        at = self._learnt(u)
        modes = [model.to_response(model.mean(at)) for model in self.models]
        return self.tree.combine(np.column_stack(modes))

    def mode_means(self, u: Array) -> Array:
        """The margin of each failure mode, (n, m)."""
        at = self._learnt(u)
        return np.stack([model.mean(at) for model in self.models]).T / self.scales

    def mode_margin(self, mode: int) -> Margin:
        return lambda u: self.models[mode].mean(self._learnt(u))

    def _mode_predictions(self, u: Array) -> tuple[Array, Array]:
        """Means and deviations, each (n, m)."""
        at = self._learnt(u)
        means, stds = np.stack([model.predict(at) for model in self.models], axis=1)
        return means.T / self.scales, stds.T / self.scales

    def leave_one_out(self) -> Array:
        """g at each training point, as predicted without that point."""
        modes = [predicted for _, predicted in self.responses_left_out().values()]
        return self.tree.combine(np.column_stack(modes))

    def responses_left_out(self) -> dict[str, tuple[Array, Array]]:
        return {
            name: (model.y, model.to_response(model.leave_one_out()))
            for name, model in zip(self.tree.names, self.models, strict=True)
        }

    def outlier_scores(self) -> Array:
        return np.max([model.outlier_scores() for model in self.models], axis=0)

    def describe(self) -> Plain:
        if len(self.models) == 1:
            return self.models[0].describe()
        return {"kind": "system", "modes": [model.describe() for model in self.models]}

    @cached_property
    def scales(self) -> Array:
        if len(self.models) == 1:
            return np.ones(1)
        return mode_scales(lambda u: np.array([m.mean(u) for m in self.models]).T, self.dimension)


@dataclass(frozen=True, eq=False)
class ModePrediction:
    """The `JointPrediction` of a system whose failure modes each have a Gaussian model."""

    models: Sequence[Surrogate]
    tree: ModeTree
    u: Array
    at: Array  # the same points, as the models know them
    means: Array  # (n, m)
    stds: Array
    std_inflation: float

    def __getitem__(self, rows: Indices) -> ModePrediction:
        u, at, means, stds = self.u[rows], self.at[rows], self.means[rows], self.stds[rows]
        return replace(self, u=u, at=at, means=means, stds=stds)

    @cached_property
    def fails(self) -> Mask:
        return self.tree.combine(self.means) <= 0

    @property
    def margins(self) -> Array:
        return self.tree.combine(self._scores)

    def indicator(self, margins: Array) -> Array:
        return (margins <= 0).astype(float)

    def indicator_variance(self) -> Array:
        return np.abs(self.fails - _failure_chance(self.tree.root, ndtr(-self._scores)))

    def change_by_noise(self) -> Array:
        noises = np.array([model.noise for model in self.models])
        return _failure_chance(self.tree.root, ndtr(-self.means / noises)) - self.fails

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        drawn = np.repeat(self._scores.T[:, None, :], count, axis=1)
        for values, (rows, correlation) in zip(drawn, self._unsure, strict=True):
            values[:, rows] += correlated_normals(correlation, count, rng)
        return self.tree.combine(np.moveaxis(drawn, 0, -1))

    def influences(self, terms: int, rng: np.random.Generator) -> Iterator[Influence]:
        """Each mode's influence: term k is ±P(it decides)·φ(a)·Heₖ₋₁(a)/√k!, with a = μ/σ."""
        norms = np.sqrt([2 * math.pi * math.factorial(k + 1) for k in range(terms)])
        for mode, (rows, correlation) in enumerate(self._unsure):
            chances, score = ndtr(-self._scores[rows]), self._scores[rows, mode]
            this = np.arange(len(self.models)) == mode
            if_failing, if_safe = (
                _failure_chance(self.tree.root, np.where(this, fails, chances)) for fails in (1, 0)
            )
            hermite = np.polynomial.hermite_e.hermevander(score, terms - 1).T / norms[:, None]
            hermite *= (if_failing - if_safe) * np.exp(-(score**2) / 2)
            noise = noise_share(self.models[mode].noise, self.stds[rows, mode])
            yield Influence(rows, correlation, noise, hermite)

    @cached_property
    def _scores(self) -> Array:
        return self.means / (self.std_inflation * self.stds)

    @cached_property
    def _unsure(self) -> list[tuple[Indices, Array]]:
        """For each mode, the points at which its sign is open, and its correlation there."""
        found = []
        for model, score, std in zip(self.models, self._scores.T, self.stds.T, strict=True):
            rows = np.flatnonzero(np.abs(score) < _SURE)
            found.append((rows, error_correlation(model, self.at[rows], std[rows])))
        return found


def _failure_chance(node: Gate | int, chances: Array) -> Array:
    """The chance that a tree fails at each point, from its modes' chances (n, m) as independent."""
    if isinstance(node, int):
        return chances[:, node]
    branches = np.array([_failure_chance(branch, chances) for branch in node.branches])
    return branches.prod(axis=0) if node.kind == "max" else 1 - (1 - branches).prod(axis=0)
