"""The best design, on models that cost nothing to ask."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from akstudio.arrays import Array, RandomStreams
from akstudio.learning.design.local_problem import SHORTFALL, LocalProblem
from akstudio.learning.design.problem import DesignProblem
from akstudio.learning.design.requirement import Requirement
from akstudio.learning.design.scale import Box
from akstudio.learning.design.tail import Site, Tail

_POOL, _FINAL_POOL = 2500, 60_000
_ROUNDS, _FINAL_ROUNDS = 12, 4
_SETTLED = 0.15  # in ln Pf: a move this small leaves the local problem as good as exact
_IRRELEVANT = 4.0  # in ln Pf: a requirement with this much reserve cannot hold a design back
_ALMOST = 0.5  # in ln Pf: the local problem is not exact, so what it misses by less is sampled
_SCOUTS, _OTHER_STARTS = 200, 2
_APART = 0.1  # of the bounds for two starts, and of the variables' sizes for two moves
_WORTH_A_LOOK = 1e-3  # of the cost's scale
_MOST_NODES, _MOST_LEAVES = 300, 10
_WINDOW, _MIXED_WINDOW = 4096, 30  # neighbouring choices; each costs a solve if others are free
_LOOKS, _MOST_MOVES = 3, 30


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design, with its cost and with what it misses the requirements by."""

    design: Array
    local: LocalProblem  # from a design that is as good as this one
    cost: float
    shortfall: float

    @classmethod
    def of(cls, design: Array, local: LocalProblem) -> Candidate:
        cost, shortfall = local.problem.cost(design[None]), local.shortfall(design[None])
        return cls(design, local, float(cost[0]), float(shortfall[0]))

    @property
    def is_feasible(self) -> bool:
        return self.shortfall <= SHORTFALL

    @property
    def rank(self) -> tuple[float, float]:
        return 0.0 if self.is_feasible else self.shortfall, self.cost

    @property
    def hope(self) -> tuple[float, float]:
        """The rank that it may turn out to have, once it is sampled."""
        return self.shortfall * (self.shortfall > _ALMOST), self.cost

    @cached_property
    def cost_scale(self) -> float:
        return self.local.cost_scale(self.design)

    @property
    def to_beat(self) -> tuple[float, float]:
        """The rank below which another design is clearly better."""
        is_exact = len(self.local.problem.catalogues) == len(self.design)
        saving = 0.0 if is_exact else _WORTH_A_LOOK * self.cost_scale
        return 0.9 * self.rank[0], self.cost - saving


@dataclass(frozen=True, eq=False)
class Optimiser:
    """Seeks the cheapest design, by one local problem after another and through the catalogues."""

    problem: DesignProblem
    requirements: Sequence[Requirement]
    random: RandomStreams  # every design is judged on the same random numbers
    heed_stop: Callable[[], None]

    def best(self, start: Array) -> Candidate:
        """The best design from `start`, and from the most promising of many far from it."""
        problem = self.problem
        best = self._descended(start, problem.held(start, problem.stepped))
        for other in self.far_rivals(best, _OTHER_STARTS, problem.stepped):
            box = problem.held(other.design, problem.stepped)
            best = min(best, self._descended(other.design, box, best.local), key=_rank)
        if set(problem.catalogues) - set(problem.stepped):
            best = self._in_catalogues(best)
        for _ in range(_MOST_MOVES if problem.stepped else 0):
            rivals = (self.settled(each, final=False) for each in self.other_choices(best))
            if not (better := next((each for each in rivals if each.rank < best.to_beat), None)):
                break
            best = better
        return best

    def settled(self, rough: Candidate, final: bool = True) -> Candidate:
        """The best design with the same choices. `final` pools know each Pf that matters to 1%."""
        return self._descended(rough.design, self.problem.held(rough.design), rough.local, final)

    def local_at(
        self, design: Array, like: LocalProblem | None = None, final: bool = False
    ) -> LocalProblem:
        site, tails = Site(self.problem, self.requirements[0].span, design), []
        for place, requirement in enumerate(self.requirements):
            self.heed_stop()
            last = like.tails[place] if like else None
            matters = last is None or last.reserve_at(design[None])[0] < _IRRELEVANT
            size, rng = _FINAL_POOL if final and matters else _POOL, self.random(requirement.name)
            tails.append(Tail.sampled(requirement, site, size, rng, last.density if last else None))
        return LocalProblem(site, tails)

    def far_rivals(self, best: Candidate, starts: int, held: Sequence[int]) -> Iterator[Candidate]:
        """The designs that beat it on its own local problem, from the most promising scouts."""
        problem, local, to_beat = self.problem, best.local, best.to_beat
        seen = [problem.unit.scaled(best.design)]
        for scout in self._scouts(local):
            if len(seen) > starts:
                return
            if np.abs(problem.unit.scaled(scout) - seen).max(axis=1).min() > _APART:
                self.heed_stop()
                seen.append(problem.unit.scaled(scout))
                found = Candidate.of(local.solved(scout, problem.held(scout, held)), local)
                if found.rank < to_beat:
                    yield found

    def other_choices(self, best: Candidate) -> Iterator[Candidate]:
        """The designs in other pieces nearby that may beat it, the most promising first."""
        problem, local, to_beat = self.problem, best.local, best.to_beat
        if len(problem.catalogues) == len(best.design):
            designs = self._in_pieces_near(best.design, _WINDOW)
            designs = designs[(problem.cost(designs) < best.cost) | (not best.is_feasible)]
        else:
            starts = self._in_pieces_near(best.design, _MIXED_WINDOW)
            designs = np.array([self._solved_within(start, local) for start in starts])
        if not len(designs):
            return
        figures = problem.cost(designs).tolist(), local.shortfall(designs).tolist()
        found = [Candidate(x, local, *each) for x, *each in zip(designs, *figures, strict=True)]
        found = sorted((each for each in found if each.hope < to_beat), key=_rank)
        yield from [each for each in found if each.is_feasible][:_LOOKS]
        yield from [each for each in found if not each.is_feasible][:_LOOKS]

    def _solved_within(self, start: Array, local: LocalProblem) -> Array:
        self.heed_stop()
        return local.solved(start, self.problem.held(start))

    def _descended(
        self, design: Array, box: Box, like: LocalProblem | None = None, final: bool = False
    ) -> Candidate:
        """Solves the local problem, moves there, and so on. A move that turns back is halved."""
        problem, last_move, share = self.problem, np.zeros(len(design)), 1.0
        for _ in range(_FINAL_ROUNDS if final else _ROUNDS):
            like = self.local_at(design, like, final)
            found = like.solved(design, box)
            before, after = np.minimum(like.reserves(np.array([design, found])), _IRRELEVANT)
            move = (found - design) / np.maximum(problem.sizes(design), problem.sizes(found))
            is_near = np.abs(after - before) <= _SETTLED * np.maximum(1, -after)
            if is_near.all() and np.abs(move).max() < _APART:
                return Candidate.of(found, like)
            share = share / 2 if move @ last_move < 0 else min(1.0, 1.5 * share)
            design, last_move = box.clip(found + (1 - share) * (design - found)), move
        like = self.local_at(design, like, final)
        return Candidate.of(problem.constraints.restored(design[None], box)[0], like)

    def _scouts(self, local: LocalProblem) -> Array:
        """Designs from all over, and from within tenfold of this one; the most promising first."""
        problem, rng, design = self.problem, self.random("scouts"), local.site.design
        scale, _ = problem.scales_near(design, local.cost_scale(design))
        ends = (scale.scaled(design) + side * 2.3 for side in (-1, 1))
        low, high = (scale.scaled(scale.designs(end)) for end in ends)
        near = problem.snapped(scale.designs(rng.uniform(low, high, (_SCOUTS // 2, len(design)))))
        designs = np.unique(np.vstack([problem.sample(_SCOUTS // 2, rng), near]), axis=0)
        if problem.constraints.is_equality.any():
            designs = problem.snapped(problem.constraints.restored(designs, problem.bounds))
        shortfalls = local.shortfall(designs)
        return designs[np.lexsort((problem.cost(designs), shortfalls * (shortfalls > _ALMOST)))]

    def _in_pieces_near(self, design: Array, most: int) -> Array:
        """The design, moved to every choice in a window, and to some along each axis beyond it."""
        problem, columns = self.problem, list(self.problem.pieces)
        here = np.array([problem.piece_at(i, design[i]) for i in columns])
        counts = np.array([len(problem.pieces[i]) for i in columns])

        def window(reach: int) -> list[range]:
            ends = np.maximum(here - reach, 0), np.minimum(here + reach + 1, counts)
            return [range(*each) for each in zip(*ends, strict=True)]

        reach = 0
        while reach < counts.max() and math.prod(map(len, window(reach + 1))) <= most:
            reach += 1
        axes = np.vstack([np.eye(len(columns), dtype=int), -np.eye(len(columns), dtype=int)])
        leaps = np.vstack([2**power * axes for power in range(int(counts.max()).bit_length())])
        pairs = (axes[:, None] + axes).reshape(-1, len(columns))
        choices = np.vstack([*itertools.product(*window(reach)), here + leaps, here + pairs])
        choices = np.unique(choices.clip(0, counts - 1), axis=0)
        choices = choices[(choices != here).any(axis=1)]
        designs = np.tile(design, (len(choices), 1))
        for i, numbers in zip(columns, choices.T, strict=True):
            designs[:, i] = designs[:, i].clip(*problem.pieces[i][numbers].T)
        return designs

    def _in_catalogues(self, relaxed: Candidate) -> Candidate:
        """Branch and bound on the local problem. Each design that it reaches is then sampled."""
        problem, local = self.problem, relaxed.local
        leaves: dict[bytes, Candidate] = {}

        def leaf(design: Array) -> Candidate:
            box = problem.held(design)
            if (choice := box.low.tobytes()) not in leaves:
                leaves[choice] = self._descended(design, box, local)
            return leaves[choice]

        leaf(problem.snapped(relaxed.design[None])[0])
        leaf(self._scouts(local)[0])
        waiting = [(relaxed.design, problem.held(relaxed.design, problem.stepped))]
        for _ in range(_MOST_NODES):
            if not waiting or len(leaves) >= _MOST_LEAVES:
                break
            self.heed_stop()
            start, box = waiting.pop()
            bound = Candidate.of(local.solved(start, box), local)
            if bound.hope >= min(leaves.values(), key=_rank).rank:
                continue
            design = problem.snapped(bound.design[None])[0]
            gaps = np.abs(design - bound.design) / problem.sizes(design)
            if gaps.max() > 1e-7:
                waiting += [(design, each) for each in self._split(box, bound.design, gaps)]
            elif not leaf(design).is_feasible:
                waiting += [(design, each) for each in self._without(box, design)]
        return min(leaves.values(), key=_rank)

    def _split(self, box: Box, design: Array, gaps: Array) -> list[Box]:
        """The boxes on either side of the variable furthest from its catalogue, nearer last."""
        column = int(gaps.argmax())
        sides = self._beyond(box, column, design[column])
        return sorted(sides, key=lambda side: -abs(side.clip(design) - design)[column])

    def _without(self, box: Box, design: Array) -> Iterator[Box]:
        """Boxes that hold all of its choices from the catalogues but this one."""
        for column in self.problem.catalogues:
            yield from self._beyond(box, column, design[column])
            box = box.narrowed(column, design[column], design[column])

    def _beyond(self, box: Box, column: int, at: float) -> Iterator[Box]:
        values = self.problem.pieces[column][:, 0]
        values = values[(box.low[column] <= values) & (values <= box.high[column])]
        for side in (values[values < at], values[values > at]):
            if len(side):
                yield box.narrowed(column, side[0], side[-1])


def _rank(candidate: Candidate) -> tuple[float, float]:
    return candidate.rank
