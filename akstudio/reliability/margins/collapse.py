"""A limit state that fails where its own surrogate says so, and wherever the model collapses."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from akstudio.arrays import Array, Indices, Margin, Mask, Plain
from akstudio.plain import from_plain, to_plain
from akstudio.reliability.margins.inputs import InputMap
from akstudio.reliability.margins.margin import (
    Influence,
    JointPrediction,
    LimitStateSurrogate,
    mode_scales,
)
from akstudio.reliability.margins.outputs import OutputSurrogate
from akstudio.special import ndtr
from akstudio.study.limit_state.modes import Gate, ModeTree
from akstudio.study.situation import Situation
from akstudio.surrogates.edge import Edge, EdgeForm, EdgeGuide, Sides
from akstudio.surrogates.joint_draws import correlated_normals, error_correlation
from akstudio.surrogates.outputs.coordinates import InputPoints

COLLAPSE = "collapse"
"""The name of that failure mode."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Which calls of a model stood and which collapsed, as values x and as points u."""

    input_map: InputMap
    stood: Array
    collapsed: Array

    def sides(self, intact: LimitStateSurrogate | None = None) -> Sides:
        """The outputs that `intact` models may say how near a collapse is."""
        given, columns = self.input_map, self.input_map.columns
        guides: list[EdgeGuide] = []
        for group in intact.models.groups if isinstance(intact, OutputSurrogate) else ():
            guides += group.guides if group.columns == columns else []
        return Sides(given.at(self.stood), given.at_standard(self.collapsed), columns, guides)


class _TreeWithCollapse(ModeTree):
    def governing(self, modes: Array) -> Indices:
        """Where the model collapses, the other modes are mere extrapolations, and cannot govern."""
        return np.where(modes[:, -1] <= 0, len(self.names) - 1, super().governing(modes))


class Collapsing:
    """A `LimitStateSurrogate`. `intact` is learnt from the calls that gave a value.

    Those that are `outvoted` gave one where the model collapses, and it is not believed. A limit
    state that is exempt from collapse fails only where the model stands.
    """

    def __init__(
        self, intact: LimitStateSurrogate, edges: Sequence[Edge], outcomes: Outcomes, outvoted: Mask
    ) -> None:
        self.intact, self.edges, self.outvoted, self._outcomes = intact, edges, outvoted, outcomes
        study, names = outcomes.input_map.study, intact.tree.names
        self._situation, self._fails = Situation(study, study), study.fails_on_collapse
        name = COLLAPSE if self._fails else f"no {COLLAPSE}"
        name = f"{name} of the model" if name in names else name
        gate = Gate("min" if self._fails else "max", (intact.tree.root, len(names)))
        self.tree = (_TreeWithCollapse if self._fails else ModeTree)((*names, name), gate)

    @classmethod
    def from_plain(
        cls,
        description: Plain,
        outcomes: Outcomes,
        intact_without: Callable[[Mask], LimitStateSurrogate],
    ) -> Collapsing:
        outvoted = np.isin(np.arange(len(outcomes.stood)), description["outvoted"])
        sides = outcomes.sides(intact := intact_without(outvoted))
        edges = [Edge(from_plain(EdgeForm, each), sides) for each in description["edges"]]
        return cls(intact, edges, outcomes, outvoted)

    @property
    def dimension(self) -> int:
        return self.intact.dimension

    @property
    def columns(self) -> tuple[int, ...]:
        behind = self._outcomes.input_map.variables_behind(self._outcomes.input_map.columns)
        return tuple(sorted(i for i in {*self.intact.columns, *behind} if i < self.dimension))

    def under(self, situation: Situation) -> Collapsing:
        changed = copy(self)
        changed.intact, changed._situation = self.intact.under(situation), situation
        changed._scales = self._scales
        return changed

    def mean(self, u: Array) -> Array:
        return self._joined(self.intact.mean(u), self.against_collapse(u))

    def mode_means(self, u: Array) -> Array:
        return np.column_stack([self.intact.mode_means(u), self._own_mode(u)])

    def mode_margin(self, mode: int) -> Margin:
        """Any other mode than collapse can fail only where the model stands."""
        if mode == len(self.intact.tree.names):
            return self._own_mode
        intact = self.intact.mode_margin(mode)
        return lambda u: np.maximum(intact(u), -self.against_collapse(u))

    def predict(self, u: Array) -> tuple[Array, Array]:
        (mean, std), (margins, stds) = self.intact.predict(u), self._predictions(u)
        nearest = margins.argmin(axis=0), np.arange(len(u))
        joined = self._joined(mean, margins[nearest])
        return joined, np.where(joined == mean, std, stds[nearest])

    def pessimistic(self, u: Array, deviations: float) -> Array:
        margins, stds = self._predictions(u)
        margins = margins + (-deviations if self._fails else deviations) * stds
        return self._joined(self.intact.pessimistic(u, deviations), margins.min(axis=0))

    def joint(self, u: Array, weights: Array, std_inflation: float = 1.0) -> JointPrediction:
        """An edge's doubt is not inflated: calls that are sure of their side could not undo it."""
        prediction, at = self.intact.joint(u, weights, std_inflation), self._at(u)
        for edge in self.edges:
            mean, std = edge.predict(at)
            prediction = CollapsePrediction(prediction, edge, self._fails, at, mean / std, std)
        return prediction

    def response(self, u: Array) -> Array:
        g, margin = self.intact.response(u), self.against_collapse(u)
        return np.where(margin > 0, g, np.fmin(g, margin) if self._fails else np.fmax(g, -margin))

    def leave_one_out(self) -> Array:
        return self._at_every_call(self.intact.leave_one_out(), np.nan)

    def responses_left_out(self) -> Mapping[str, tuple[Array, Array]]:
        return {
            name: (self._at_every_call(actual, np.nan), self._at_every_call(guess, np.nan))
            for name, (actual, guess) in self.intact.responses_left_out().items()
        }

    def stands_left_out(self) -> tuple[Mask, Mask]:
        """Whether the others say that a call stands: for those that did, and for collapses."""
        stood = np.all([edge.left_out[edge.signs > 0] > 0 for edge in self.edges], axis=0)
        return stood, np.concatenate([edge.left_out[edge.signs < 0] > 0 for edge in self.edges])

    def outlier_scores(self) -> Array:
        return self._at_every_call(self.intact.outlier_scores(), 0.0)

    def describe(self) -> Plain:
        return {
            "kind": "collapsing",
            "intact": self.intact.describe(),
            "inputs": list(self._outcomes.input_map.inputs),
            "edges": [to_plain(edge.form) for edge in self.edges],
            "outvoted": np.flatnonzero(self.outvoted).tolist(),
        }

    def against_collapse(self, u: Array) -> Array:
        """The margin of that mode."""
        return np.min(self._scales * self._margins(u), axis=1)

    def _margins(self, u: Array) -> Array:
        at = self._at(u)
        return np.column_stack([edge.mean(at) for edge in self.edges])

    def _predictions(self, u: Array) -> Array:
        """(2, edges, n): the means and the deviations."""
        at = self._at(u)
        return self._scales[:, None] * np.stack([edge.predict(at) for edge in self.edges], axis=1)

    def _own_mode(self, u: Array) -> Array:
        return self.against_collapse(u) * (1 if self._fails else -1)

    def _joined(self, intact: Array, against_collapse: Array) -> Array:
        if self._fails:
            return np.minimum(intact, against_collapse)
        return np.maximum(intact, -against_collapse)

    def _at(self, u: Array) -> InputPoints:
        return self._outcomes.input_map.at(self._situation.physical(u))

    def _at_every_call(self, values: Array, if_outvoted: float) -> Array:
        every = np.full(len(self.outvoted), if_outvoted)
        every[~self.outvoted] = values
        return every

    @cached_property
    def _scales(self) -> Array:
        """Factors that give all margins one scatter, so that none hides another from a search."""
        own, *others = mode_scales(
            lambda u: np.column_stack([self.intact.mean(u), self._margins(u)]), self.dimension
        )
        return own / np.array(others)


def intact_of(surrogate: LimitStateSurrogate) -> LimitStateSurrogate:
    return surrogate.intact if isinstance(surrogate, Collapsing) else surrogate


def is_continuous(surrogate: LimitStateSurrogate) -> bool:
    """Whether it takes no output to jump, to be cut off or to come in steps."""
    intact = intact_of(surrogate)
    return not isinstance(intact, OutputSurrogate) or intact.models.is_continuous


def collapse_margin(surrogate: LimitStateSurrogate) -> Margin | None:
    """The margin against collapse alone, if any edge has been learnt."""
    return surrogate.against_collapse if isinstance(surrogate, Collapsing) else None


@dataclass(frozen=True, eq=False)
class CollapsePrediction:
    """A `JointPrediction`, whose margin is ½ less the indicator of either kind of failure."""

    intact: JointPrediction
    edge: Edge
    fails_beyond: bool
    at: InputPoints
    scores: Array  # the margin against collapse, in deviations
    stds: Array

    def __getitem__(self, rows: Indices) -> CollapsePrediction:
        own = self.at[rows], self.scores[rows], self.stds[rows]
        return CollapsePrediction(self.intact[rows], self.edge, self.fails_beyond, *own)

    @property
    def u(self) -> Array:
        return self.intact.u

    @property
    def fails(self) -> Mask:
        return np.where(self.scores > 0, self.intact.fails, self.fails_beyond)

    @property
    def margins(self) -> Array:
        return self._margins(self.intact.margins, self.scores)

    def indicator(self, margins: Array) -> Array:
        return 0.5 - margins

    def indicator_variance(self) -> Array:
        own = self.intact.indicator_variance()
        differs = np.where(self.intact.fails == self.fails_beyond, own, 1 - own)
        return ndtr(self.scores) * own + differs * ndtr(-np.abs(self.scores))

    def change_by_noise(self) -> Array:
        return self.intact.change_by_noise() * (self.scores > 0)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        scores = self.scores + correlated_normals(self._correlation, count, rng)
        return self._margins(self.intact.draw(count, rng), scores)

    def influences(self, terms: int, rng: np.random.Generator) -> Iterator[Influence]:
        """A call gives values only if it stands, and of the edge it tells only the side."""
        scores = self.scores.clip(-6, 6)
        stands, density = ndtr(scores), np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
        for each in self.intact.influences(terms, rng):
            chance = stands[each.rows]
            yield replace(each, noise=(1 + each.noise) / chance - 1, hermite=each.hermite * chance)
        norms = np.sqrt([math.factorial(k + 1) for k in range(terms)])
        hermite = np.polynomial.hermite_e.hermevander(scores, terms - 1).T / norms[:, None]
        hermite *= density * (self.fails_beyond - self.intact.indicator(self.intact.margins))
        noise = self.edge.call_noise(self.at, scores * self.stds, self.stds)
        yield Influence(np.arange(len(scores)), self._correlation, noise, hermite)

    @cached_property
    def _correlation(self) -> Array:
        return error_correlation(self.edge, self.at, self.stds)

    def _margins(self, intact: Array, scores: Array) -> Array:
        return 0.5 - np.where(scores > 0, self.intact.indicator(intact), self.fails_beyond)
