"""The best design, on models that cost nothing to ask."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from akstudio.arrays import Array, RandomStreams
from akstudio.optimisation.local_problem import SHORTFALL, Box, LocalProblem
from akstudio.optimisation.problem import DesignProblem
from akstudio.optimisation.requirement import Requirement
from akstudio.optimisation.tail import Site, Tail

_POOL, _FINAL_POOL = 2500, 60_000
_ROUNDS, _FINAL_ROUNDS = 12, 4
_SETTLED = 0.15  # in ln Pf: a move this small leaves the local problem as good as exact
_IRRELEVANT = 4.0  # in ln Pf: a requirement with this much reserve cannot hold a design back
_SCOUTS, _OTHER_STARTS, _APART = 200, 2, 0.1
_WORTH_A_LOOK = 0.002  # of the cost
_MOST_NODES, _MOST_LEAVES = 300, 10


@dataclass(frozen=True, eq=False)
class Candidate:
    design: Array
    local: LocalProblem  # from a design that is as good as this one
    cost: float
    shortfall: float

    @classmethod
    def of(cls, design: Array, local: LocalProblem) -> Candidate:
        cost, shortfall = local.site.problem.cost(design[None]), local.shortfall(design[None])
        return cls(design, local, float(cost[0]), float(shortfall[0]))

    @property
    def is_feasible(self) -> bool:
        return self.shortfall <= SHORTFALL

    @property
    def rank(self) -> tuple[float, float]:
        return 0.0 if self.is_feasible else self.shortfall, self.cost


@dataclass(frozen=True, eq=False)
class Optimiser:
    problem: DesignProblem
    requirements: Sequence[Requirement]
    random: RandomStreams  # every design is judged on the same random numbers
    heed_stop: Callable[[], None]

    def best(self, start: Array) -> Candidate:
        """From `start`, and from the most promising of many designs far from it."""
        whole = Box.whole(len(start))
        best = self._descended(start, whole)
        for other in self._other_starts(best):
            best = min(best, self._descended(other, whole, best.local), key=_rank)
        return self._in_catalogues(best) if self.problem.catalogues else best

    def polished(self, rough: Candidate) -> Candidate:
        """With pools large enough to know each Pf that matters to about 1%."""
        return self._descended(rough.design, self._held(rough.design), rough.local, final=True)

    def local_at(
        self, design: Array, like: LocalProblem | None = None, final: bool = False
    ) -> LocalProblem:
        site, tails = Site(self.problem, self.requirements[0].span, design), []
        for place, requirement in enumerate(self.requirements):
            self.heed_stop()
            last = like.tails[place] if like else None
            matters = last is None or last.quantile < _IRRELEVANT * last.depth
            size, rng = _FINAL_POOL if final and matters else _POOL, self.random(requirement.name)
            tails.append(Tail.sampled(requirement, site, size, rng, last.density if last else None))
        return LocalProblem(site, tails)

    def _descended(
        self, design: Array, box: Box, like: LocalProblem | None = None, final: bool = False
    ) -> Candidate:
        """Solves the local problem, moves there, and so on. A move that turns back is halved."""
        problem, last_move, share = self.problem, np.zeros(len(design)), 1.0
        for _ in range(_FINAL_ROUNDS if final else _ROUNDS):
            like = self.local_at(design, like, final)
            found = like.solved(design, box)
            before, after = np.minimum(like.reserves(np.array([design, found])), _IRRELEVANT)
            move = problem.to_unit(found) - problem.to_unit(design)
            is_near = np.abs(after - before) <= _SETTLED * np.maximum(1, -after)
            if is_near.all() and np.abs(move).max() < _APART / 2:
                return Candidate.of(found, like)
            share /= 2 if move @ last_move < 0 else 1
            design, last_move = problem.from_unit(problem.to_unit(design) + share * move), move
        return Candidate.of(design, self.local_at(design, like, final))

    def _other_starts(self, best: Candidate) -> Iterator[Array]:
        problem, local = self.problem, best.local
        seen = [problem.to_unit(best.design)]
        to_beat = best.cost - _WORTH_A_LOOK * problem.cost_scale(best.design)
        for scout in self._scouts(local):
            if len(seen) > _OTHER_STARTS:
                return
            if np.abs(problem.to_unit(scout) - seen).max(axis=1).min() > _APART:
                seen.append(problem.to_unit(scout))
                found = Candidate.of(local.solved(scout, Box.whole(len(scout))), local)
                if found.rank < (0.9 * best.rank[0], to_beat):
                    yield found.design

    def _scouts(self, local: LocalProblem) -> Array:
        """Designs from all over, the most promising first."""
        designs = np.unique(self.problem.sample(_SCOUTS, self.random("scouts")), axis=0)
        shortfalls = local.shortfall(designs)
        return designs[np.lexsort((self.problem.cost(designs), shortfalls * (shortfalls > 0.5)))]

    def _in_catalogues(self, relaxed: Candidate) -> Candidate:
        """Branch and bound on the local problem. Each design that it reaches is then sampled."""
        problem, local = self.problem, relaxed.local
        starts = problem.snapped(relaxed.design[None])[0], self._scouts(local)[0]
        leaves = {self._choice(s): self._descended(s, self._held(s), local) for s in starts}
        waiting = [(relaxed.design, Box.whole(len(relaxed.design)))]
        for _ in range(_MOST_NODES):
            if not waiting or len(leaves) >= _MOST_LEAVES:
                break
            self.heed_stop()
            start, box = waiting.pop()
            bound = Candidate.of(local.solved(start, box), local)
            # The local problem is not exact, so what it only just rules out is sampled too.
            hope = (bound.shortfall * (bound.shortfall > 0.5), bound.cost)
            if hope >= min(leaves.values(), key=_rank).rank:
                continue
            design = problem.snapped(bound.design[None])[0]
            gaps = np.abs(problem.to_unit(design) - problem.to_unit(bound.design))
            if gaps.max() > 1e-6:
                waiting += [(design, each) for each in self._split(box, bound.design, gaps)]
                continue
            if (choice := self._choice(design)) not in leaves:
                leaves[choice] = self._descended(design, self._held(design), local)
            if not leaves[choice].is_feasible:
                waiting += [(design, each) for each in self._without(box, design)]
        return min(leaves.values(), key=_rank)

    def _split(self, box: Box, design: Array, gaps: Array) -> list[Box]:
        """On either side of the variable that is furthest from its catalogue; the nearer last."""
        column = int(gaps.argmax())
        at = self.problem.to_unit(design)[column]
        sides = self._beyond(box, column, at)
        return sorted(sides, key=lambda b: -abs(np.clip(at, b.low[column], b.high[column]) - at))

    def _without(self, box: Box, design: Array) -> Iterator[Box]:
        """Boxes that hold all of its choices from the catalogues but this one."""
        unit = self.problem.to_unit(design)
        for column in self.problem.catalogues:
            yield from self._beyond(box, column, unit[column])
            box = _narrowed(box, column, unit[column], unit[column])

    def _beyond(self, box: Box, column: int, at: float) -> Iterator[Box]:
        values = self.problem.catalogues[column]
        designs = np.where(np.arange(len(box.low)) == column, values[:, None], self.problem.lower)
        units = self.problem.to_unit(designs)[:, column]
        units = units[(box.low[column] - 1e-9 <= units) & (units <= box.high[column] + 1e-9)]
        for side in (units[units < at - 1e-9], units[units > at + 1e-9]):
            if len(side):
                yield _narrowed(box, column, side[0], side[-1])

    def _held(self, design: Array) -> Box:
        """With the choices from the catalogues as they are in this design."""
        box, unit = Box.whole(len(design)), self.problem.to_unit(design)
        for column in self.problem.catalogues:
            box = _narrowed(box, column, unit[column], unit[column])
        return box

    def _choice(self, design: Array) -> tuple[float, ...]:
        return tuple(design[list(self.problem.catalogues)].tolist())


def _rank(candidate: Candidate) -> tuple[float, float]:
    return candidate.rank


def _narrowed(box: Box, column: int, low: float, high: float) -> Box:
    is_it = np.arange(len(box.low)) == column
    return Box(np.where(is_it, low, box.low), np.where(is_it, high, box.high))
