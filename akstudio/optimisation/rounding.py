"""A design in as few digits as its targets allow."""

import numpy as np

from akstudio.arrays import Array
from akstudio.optimisation.local_problem import SHORTFALL
from akstudio.optimisation.optimiser import Candidate

_TRIES = 64
_DEARER = 2e-4  # of the cost
_DIGITS = range(2, 10)  # of a variable's range


def rounded(best: Candidate, rng: np.random.Generator) -> Array:
    """The cheapest of the shortest that keep every constraint, and cost hardly more."""
    problem, local = best.local.site.problem, best.local
    ranges = np.floor(np.log10(problem.upper - problem.lower))
    most_cost = best.cost + _DEARER * problem.cost_scale(best.design)
    for digits in _DIGITS:
        steps = 10.0 ** (ranges + 1 - digits)
        nudges = np.vstack([np.zeros(len(steps)), rng.uniform(-0.99, 0.99, (_TRIES, len(steps)))])
        near = np.unique(np.rint(best.design / steps + nudges) * steps, axis=0)
        near = np.vectorize(lambda value: float(f"{value:.12g}"))(near)
        near[:, list(problem.catalogues)] = best.design[list(problem.catalogues)]
        near = problem.snapped(near)
        costs, shortfalls = problem.cost(near), local.shortfall(near)
        is_good = problem.allows(near) & (shortfalls <= best.rank[0] * 1.001 + SHORTFALL / 4)
        if (is_good := is_good & ((costs <= most_cost) | (not best.is_feasible))).any():
            return near[is_good][costs[is_good].argmin()]
    return problem.snapped(best.design[None])[0]
