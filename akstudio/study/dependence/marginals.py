"""What a conditional variable is like on its own, by integrating over its parents."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from akstudio.arrays import Array
from akstudio.errors import InputError, inside
from akstudio.special import ndtri
from akstudio.study.dependence.transform import Transform, lineage
from akstudio.study.distributions.conditional import Conditional
from akstudio.study.distributions.laws.sampled import Sampled
from akstudio.study.variable import Correlation, Variable

_POINTS = 2**15
_MOST_OUT_OF_RANGE = 1e-3


def with_marginals(
    variables: Sequence[Variable], correlations: Sequence[Correlation]
) -> tuple[Variable, ...]:
    """Raises InputError where a conditional variable's parameters often have no meaning."""
    children = [i for i, variable in enumerate(variables) if variable.distribution.parents]
    if not children:
        return tuple(variables)
    family = [variables[i] for i in lineage(variables, children)]
    names = [variable.name for variable in family]
    among = [each for each in correlations if set(each.between) <= set(names)]
    u, weights = _wide_sample(len(family))
    columns = dict(zip(names, Transform(family, among).to_physical(u).T, strict=True))
    return tuple(_with_marginal(variable, columns, weights) for variable in variables)


def _with_marginal(variable: Variable, columns: Mapping[str, Array], weights: Array) -> Variable:
    if not isinstance(law := variable.distribution, Conditional):
        return variable
    parents = {name: columns[name] for name in law.parents}
    outside = weights * ~law.is_in_range(parents)
    with inside(f"variable '{variable.name}'"):
        if outside.sum() > _MOST_OUT_OF_RANGE:
            where = ", ".join(f"{name} = {x[outside.argmax()]:.3g}" for name, x in parents.items())
            raise InputError(
                next(iter(law.formulas)),
                f"its parameters are out of range with a probability of {outside.sum():.1%}, such "
                f"as at {where}. Truncate that variable, or bound the formula with max or min.",
            )
        marginal = Sampled.of(columns[variable.name], weights)
        law = replace(law, marginal=marginal, out_of_range=float(outside.sum()))
    return replace(variable, distribution=law)


def _wide_sample(dimension: int) -> tuple[Array, Array]:
    """Sobol' points that reach into the tails, and their weights."""
    from scipy.stats import qmc

    spread = math.sqrt(1 + 6 / dimension)
    u = spread * ndtri(qmc.Sobol(dimension, rng=0).random(_POINTS) + 2.0**-31)
    logs = -(u**2).sum(axis=1) * (1 - spread**-2) / 2
    weights = np.exp(logs - logs.max())
    return u, weights / weights.sum()
