"""Where a call could change the choice of design."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from akstudio.arrays import Array, squared_distances
from akstudio.optimisation.optimiser import Optimiser
from akstudio.optimisation.problem import DesignProblem
from akstudio.optimisation.tail import Tail
from akstudio.sampling.doe import wide_hypercube
from akstudio.study.design_space import Placement, standard_in
from akstudio.study.study import Study

DEVIATIONS = 2.0
_REACH = 3.0  # of the first design, in the random variables
_TRIES = 30
_HOPELESS = 0.3  # of a shortfall: a design that fails so surely need not be known better
_NEAR = 0.5  # in the spanning study's standard normal space


@dataclass(frozen=True, eq=False)
class Doubt:
    """How far a design's worst-known requirement may be from what the surrogate says."""

    size: float  # about the error in ln Pf; zero if the design is surely safe
    u: Array  # (n, d), points of the spanning study at which calls would lessen it
    gains: Array

    @classmethod
    def about(cls, design: Array, optimiser: Optimiser) -> "Doubt":
        learnt = replace(
            optimiser, requirements=[r for r in optimiser.requirements if not r.is_exact]
        )
        expected = learnt.local_at(design)
        gloomy = [each.biased(-DEVIATIONS) for each in learnt.requirements]
        worst = replace(learnt, requirements=gloomy).local_at(design, expected)
        parts = [cls._of(*pair) for pair in zip(expected.tails, worst.tails, strict=True)]
        u, gains = np.vstack([each.u for each in parts]), [each.gains for each in parts]
        return cls(max(each.size for each in parts), u, np.concatenate(gains))

    @classmethod
    def _of(cls, expected: Tail, worst: Tail) -> "Doubt":
        requirement = expected.requirement
        scale = max(expected.depth, -_HOPELESS * expected.quantile)
        size = (expected.quantile - worst.quantile) / scale if worst.quantile < 0 else 0.0
        x = np.vstack([expected.x, worst.x])
        u, std = standard_in(requirement.span, x), requirement.std(x)
        # The most doubtful points are strays. One that is merely among them teaches more.
        gains = np.minimum(std, np.quantile(std, 0.8)) + 1e-3 * std
        gains *= max(size, 1e-6 * std.mean()) / (gains.max() or 1.0)
        allowed = requirement.errors.keeps_clear(u) if requirement.errors else slice(None)
        return cls(size, u[allowed], gains[allowed])


def best_calls(doubts: Sequence[Doubt], count: int) -> Array:
    """From each in turn. A point gains less, the nearer it is to one that has been chosen."""
    chosen: list[Array] = []
    doubts = [doubt for doubt in doubts if len(doubt.u)]
    for turn in range(count if doubts else 0):
        doubt, gains = doubts[turn % len(doubts)], doubts[turn % len(doubts)].gains
        if chosen:
            nearest = squared_distances(doubt.u, np.array(chosen)).min(axis=1)
            gains = gains * nearest / (nearest + _NEAR**2) * (nearest > 1e-9)
        if gains.max() > 0:
            chosen.append(doubt.u[gains.argmax()])
    return np.array(chosen)


def first_calls(
    problem: DesignProblem, span: Study, count: int, rng: np.random.Generator, with_typed: bool
) -> Array:
    """The study's own design at its means, and hypercubes over the others and over chance."""
    size, dimension = len(problem.names), len(problem.study.variables)

    def hypercube() -> Array:
        cells = rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
        designs = problem.snapped(problem.from_unit((cells + rng.random(cells.shape)) / count))
        spare = problem.sample(20 * count, rng)
        spare = spare[problem.allows(spare)]
        broken = np.flatnonzero(~problem.allows(designs))[: len(spare)]
        designs[broken] = spare[: len(broken)]  # a solver may not be able to build the others
        if with_typed and problem.allows(problem.typed[None])[0]:
            designs[0] = problem.typed
        return designs

    def closest(designs: Array) -> float:
        unit = problem.to_unit(designs)
        return float((squared_distances(unit, unit) + 10 * np.eye(count)).min())

    designs = max((hypercube() for _ in range(_TRIES)), key=closest)
    u = wide_hypercube(count, dimension, rng, _REACH)
    places = [Placement(problem.study_at(tuple(design.tolist())), span) for design in designs]
    if with_typed:
        u[0] = places[0].study.transform.mean_point
    return np.vstack([place(point[None]) for place, point in zip(places, u, strict=True)])
