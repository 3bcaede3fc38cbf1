"""The test that a design must pass to be called the cheapest, and what holds it where it is.

It has two halves. No design that is tried nearby may be cheaper and meet everything. And the pull
of the cost must be balanced by what the design rests on (the Karush-Kuhn-Tucker conditions).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, product

import numpy as np

from akstudio.arrays import Array
from akstudio.learning.design.constraints import Constraint
from akstudio.learning.design.local_problem import SHORTFALL
from akstudio.learning.design.optimiser import Candidate, Optimiser
from akstudio.learning.design.problem import DesignProblem, balance
from akstudio.learning.design.tail import Tail
from akstudio.project.records.result import Decider

ACTIVE = 0.1
"""In ln Pf: a requirement with less reserve than this may be what holds a design back."""

_MOST_MOVES = 12
_RADII = 10.0 ** np.arange(-3, 0.6, 0.5)  # of probes, in the variables' sizes
_PROBES, _NEAR_STARTS, _FAR_STARTS = 24, 3, 5
_AROUND, _NUDGE = 1e-3, 1e-5  # of the sizes: where gradients are taken, and their differences
_UNBALANCED = 0.05  # of the cost's scale. A pull this weak could save about 0.1% of that
_IDLE = 1e-4  # of the cost's scale: what bears less of the pull decides nothing


@dataclass(frozen=True, eq=False)
class Optimum:
    """A design that has been tested. With no `deciders`, the cost itself is least there."""

    best: Candidate
    has_passed: bool
    deciders: tuple[Decider, ...] = ()

    @classmethod
    def reached_from(cls, rough: Candidate, optimiser: Optimiser) -> "Optimum":
        """Whenever the test finds a better design, it begins again from that one."""
        best = optimiser.settled(rough)
        for _ in range(_MOST_MOVES):
            to_beat, steps = best.to_beat, list(_next_steps(best, optimiser))
            hopeful = (each for _, each in steps if each.hope < to_beat)
            rivals = map(optimiser.settled, chain(_rivals(best, optimiser), hopeful))
            if better := next((each for each in rivals if each.rank < to_beat), None):
                best = better
            elif best.is_feasible:
                is_balanced, deciders = _balance(best)
                deciders += _of_catalogues(best, steps)
                return cls(best, is_balanced, tuple(dict.fromkeys(deciders)))
            else:  # it is the nearest, and may still meet its targets without the usual allowance
                return cls(best, True, tuple(map(_of, _active(best))))
        return cls(best, False)


def _rivals(best: Candidate, optimiser: Optimiser) -> Iterator[Candidate]:
    """Designs that seem better on the local problem, from the nearest to the furthest."""
    problem, local, to_beat = optimiser.problem, best.local, best.to_beat
    box = problem.held(best.design)
    if box.is_free.any():
        scale, _ = problem.scales_near(best.design, best.cost_scale)
        axes = np.eye(len(best.design))
        random = optimiser.random("probes").uniform(-1, 1, (_PROBES, len(axes)))
        moves = _RADII[:, None, None] / local.zoom * np.vstack([random, axes, -axes])
        probes = scale.designs(scale.scaled(best.design) + moves.reshape(-1, len(axes)), box)
        probes = problem.constraints.restored(probes, box)
        shortfalls = local.shortfall(probes)
        first = np.lexsort((problem.cost(probes), shortfalls * (shortfalls > SHORTFALL)))[0]
        # A start at some distance leaves a saddle, at which the conditions hold too.
        aside = probes.reshape(moves.shape)[-2, :_NEAR_STARTS]
        for start in (best.design, probes[first], *aside):
            optimiser.heed_stop()
            if (found := Candidate.of(local.solved(start, box), local)).rank < to_beat:
                yield found
    far = optimiser.far_rivals(best, _FAR_STARTS, list(problem.pieces))
    yield from chain(optimiser.other_choices(best) if problem.pieces else (), far)


def _balance(best: Candidate) -> tuple[bool, list[Decider]]:
    """Whether the conditions hold for the variables that are free, and what bears the cost's pull.

    Gradients are taken all round the design and may be mixed, so that a kink can pass (Clarke).
    """
    problem, design = best.local.problem, best.design
    box, sizes = problem.held(design), problem.sizes(design) / best.local.zoom
    if not box.is_free.any():
        return True, []
    axes, cost_scale = np.eye(len(design))[box.is_free], best.cost_scale
    points = box.clip(design + _AROUND * sizes * np.vstack([0 * design, axes, -axes]))
    signs = np.where(box.high - points < _NUDGE * sizes, -1.0, 1.0)[:, box.is_free, None]
    nudged = (points[:, None] + _NUDGE * sizes * signs * axes).reshape(-1, len(design))

    def gradients(values: Array) -> Array:
        here, beside = np.split(values, [len(points)])
        return (beside.reshape(len(points), -1) - here[:, None]) / (_NUDGE * signs[:, :, 0])

    everywhere, bearers = np.vstack([points, nudged]), list[tuple[Decider, Array]]()
    for tail in _active(best):
        bearers += [(_of(tail), each) for each in gradients(tail.reserve_at(everywhere))]
    slack = problem.constraints.slack(everywhere, problem.constraints.sizes(design[None]))
    for wall, normal in problem.walls(design, box):
        if isinstance(wall, Constraint):
            normals = gradients(slack[:, problem.constraints.each.index(wall)])
            bearers += [(Decider("constraint", wall.text), each) for each in normals]
        else:
            bearers.append((_end_of(best, *wall), normal[box.is_free]))
    bearers = [(decider, each / np.linalg.norm(each)) for decider, each in bearers if each.any()]
    # The last column makes the weights of the cost's gradients sum to 1.
    pulls = gradients(problem.cost(everywhere)) / cost_scale
    heavy = 10 * (1 + np.abs(pulls[0]).max())
    rows = np.array([*([*-pull, heavy] for pull in pulls), *([*each, 0] for _, each in bearers)])
    weights = balance(rows, np.append(np.zeros(len(axes)), heavy))
    borne = zip(bearers, weights[len(pulls) :], strict=True)
    is_balanced = np.linalg.norm((weights @ rows)[:-1]) <= _UNBALANCED
    return bool(is_balanced), [decider for (decider, _), weight in borne if weight > _IDLE]


def _next_steps(best: Candidate, optimiser: Optimiser) -> Iterator[tuple[int, Candidate]]:
    """Each cheaper value next to the design's with its column, sampled however unlikely."""
    problem, design = optimiser.problem, best.design
    for column, side in product(problem.pieces, (-1, 1)):
        other = _beside(problem, design, column, side)
        if other is not None and problem.cost(other[None])[0] < best.cost:
            yield column, optimiser.settled(Candidate.of(other, best.local), final=False)


def _of_catalogues(best: Candidate, steps: list[tuple[int, Candidate]]) -> Iterator[Decider]:
    """What rules out each cheaper step, and the ends of catalogues that the cost presses on."""
    problem, design = best.local.problem, best.design
    box = problem.held(design)
    for column, other in steps:
        is_dearer = other.is_feasible and other.cost >= best.cost  # once the others have made up
        if design[column] in (box.low[column], box.high[column]) and not is_dearer:
            broken = np.flatnonzero(problem.constraints.breach(other.design[None])[0]).tolist()
            blocks = [Decider("constraint", problem.constraints.each[i].text) for i in broken]
            for block in blocks or map(_of, _active(other)):
                yield replace(block, step_of=problem.names[column])
    for column, side in () if _active(best) else product(problem.catalogues, (-1, 1)):
        inner = _beside(problem, design, column, -side)
        is_last = _beside(problem, design, column, side) is None
        if is_last and inner is not None and problem.cost(inner[None])[0] > best.cost:
            yield _end_of(best, column, side)


def _beside(problem: DesignProblem, design: Array, column: int, side: int) -> Array | None:
    """The design with one variable moved into the next piece, if it has one on that side."""
    ends = problem.pieces.get(column, np.empty((0, 2)))
    number = problem.piece_at(column, design[column]) + side if len(ends) else 0
    if not 0 <= number < len(ends):
        return None
    return np.where(np.arange(len(design)) == column, design.clip(*ends[number]), design)


def _active(candidate: Candidate) -> list[Tail]:
    design = candidate.design[None]
    return [tail for tail in candidate.local.tails if tail.reserve_at(design)[0] < ACTIVE]


def _of(tail: Tail) -> Decider:
    name = tail.requirement.name
    return Decider("solver_errors" if tail.is_set_by_errors else "limit_state", name)


def _end_of(best: Candidate, column: int, side: int) -> Decider:
    """The bound on that side of a variable, or the jump at which its piece ends."""
    problem = best.local.problem
    if _beside(problem, best.design, column, side) is not None:
        return Decider("jump", problem.names[column])
    return Decider("lower" if side < 0 else "upper", problem.names[column])
