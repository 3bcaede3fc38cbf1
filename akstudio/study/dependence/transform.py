"""Between independent standard normal variables u and the user's variables x."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from akstudio.arrays import Array
from akstudio.errors import InputError, inside
from akstudio.special import ndtri
from akstudio.study.dependence.nataf import gaussian_factor
from akstudio.study.distributions.conditional import Conditional
from akstudio.study.distributions.distribution import Distribution
from akstudio.study.distributions.laws.law import LARGEST_Z, Law, log_density_of, score_of
from akstudio.study.distributions.laws.listed import Sampled
from akstudio.study.random_field import RandomField
from akstudio.study.variable import Correlation, Variable

_STEP = 1e-4  # in u
_POINTS = 2**15
_MOST_OUT_OF_RANGE = 1e-3


class Transform:
    """The map from u to x: xᵢ = Fᵢ⁻¹(Φ(zᵢ)) with z = L u. Variables run along the last axis.

    For a conditional variable, Fᵢ is its law given its parents (Rosenblatt). The points of the
    fields follow the variables. `to_physical` and `to_standard` also take the variables alone.
    """

    def __init__(
        self,
        variables: Sequence[Variable],
        correlations: Sequence[Correlation] = (),
        fields: Sequence[RandomField] = (),
    ) -> None:
        self._fields = fields
        self.distributions = tuple(variable.distribution for variable in variables)
        self.dimension, self._variables = len(variables), variables
        self._columns = {variable.name: i for i, variable in enumerate(variables)}
        self.means: Array = np.array([each.distribution.typical for each in (*variables, *fields)])
        self.means = self.means.repeat([1] * len(variables) + [*map(len, fields)])
        self.means.flags.writeable = False
        stated = [correlation for correlation in correlations if correlation.value]
        self._factor = gaussian_factor(variables, stated) if stated else None
        self._inverse = None if self._factor is None else np.tril(np.linalg.inv(self._factor))

    def split(self, points: NDArray[Any]) -> list[NDArray[Any]]:
        """The columns of the variables, and then those of each field."""
        return np.split(points, np.cumsum([self.dimension, *map(len, self._fields)])[:-1], axis=-1)

    def correlate(self, u: Array) -> Array:
        """z = L u, in which each coordinate stands for one variable alone."""
        return _product(self._factor, u)

    def decorrelate(self, z: Array) -> Array:
        return _product(self._inverse, z)

    def axes_of(self, columns: Sequence[int]) -> Array:
        """Orthonormal rows that span the directions of u in which these variables change."""
        moving = list(dict.fromkeys([*columns, *lineage(self._variables, columns)]))
        return np.linalg.qr(self.correlate(np.eye(self.dimension))[:, moving])[0].T

    @cached_property
    def mean_point(self) -> Array:
        """The means in u, but with 0 for a conditional variable whose own mean lies far out."""
        z = self.scores_at(self.means[None, : self.dimension])[0]
        is_typical = [abs(z[i]) < 3 or not law.parents for i, law in enumerate(self.distributions)]
        u = self.decorrelate(np.where(is_typical, z, 0.0))
        return np.pad(u, (0, len(self.means) - len(u)))

    def to_physical(self, u: Array) -> Array:
        if u.shape[-1] > self.dimension:
            return self._by_parts(u, self.to_physical, RandomField.to_physical)
        # Each variable's scores lie side by side in memory, and then give way to its values.
        z = self.correlate(u).reshape(math.prod(u.shape[:-1]), self.dimension)
        x = np.array(z, float, order="F")
        x.clip(-LARGEST_Z, LARGEST_Z, out=x)
        with np.errstate(all="ignore"):
            for i, distribution in enumerate(self.distributions):
                law = self._given(distribution, x) or distribution
                x[:, i] = law.to_physical(x[:, i])
        return np.ascontiguousarray(x).reshape(u.shape)

    def to_standard(self, x: Array) -> Array:
        """The points in u.

        One that the variables cannot reach gets coordinates that are not finite.
        """
        if x.shape[-1] > self.dimension:
            return self._by_parts(x, self.to_standard, RandomField.to_standard)
        return self.decorrelate(self.scores_at(x))

    def pull_back(self, u: Array, gradient: Array) -> Array:
        """A gradient (n, d) with respect to x, at the points u, as one with respect to u."""
        (own, *others), (by_own, *by_others) = self.split(u), self.split(gradient)
        parts = map(RandomField.pull_back, self._fields, others, by_others)
        x = self.to_physical(own)
        if any(each.parents for each in self.distributions):
            moved = (self.to_physical(own + step) for step in _STEP * np.eye(self.dimension))
            by_u = np.column_stack([((each - x) * by_own).sum(axis=1) for each in moved])
        else:
            moved_x = self.to_physical(own + self.decorrelate(np.full(self.dimension, _STEP)))
            by_u = _product(
                None if self._factor is None else self._factor.T, (moved_x - x) * by_own
            )
        return np.hstack([by_u / _STEP, *parts])

    def log_density(self, x: Array) -> Array:
        """ln f(x) = Σ ln fᵢ(xᵢ) + (|z|² − |u|²)/2 − ln det L, and −∞ where x cannot occur."""
        total = np.zeros(x.shape[:-1])
        for i, distribution in enumerate(self.distributions):
            law = self._given(distribution, x) or distribution.law
            total += log_density_of(law, x[..., i].ravel()).reshape(total.shape)
        if self._factor is None:
            return total
        z = np.nan_to_num(self.scores_at(x), posinf=0, neginf=0)
        copula = (z**2 - self.decorrelate(z) ** 2).sum(axis=-1) / 2
        return total + copula - math.fsum(np.log(self._factor.diagonal()))

    def scores_at(self, x: Array) -> Array:
        """z, which is infinite where a variable cannot take that value."""
        z = np.empty(x.shape)
        for i, distribution in enumerate(self.distributions):
            law = self._given(distribution, x) or distribution.law
            z[..., i] = score_of(law, x[..., i].ravel()).reshape(x.shape[:-1])
        return z

    def own_scores(self, u: Array, x: Array) -> Array:
        """z, except that each coordinate is a function of that variable's x alone."""
        z = self.correlate(u).copy()
        for i, distribution in enumerate(self.distributions):
            if distribution.parents or distribution.is_discrete:
                z[..., i] = distribution.law.to_standard(x[..., i])
        return z

    def _by_parts(
        self,
        points: Array,
        of_variables: Callable[[Array], Array],
        of_field: Callable[[RandomField, Array], Array],
    ) -> Array:
        own, *others = self.split(np.atleast_2d(points))
        parts = of_variables(own), *map(of_field, self._fields, others)
        return np.hstack(parts).reshape(points.shape)

    def _given(self, distribution: Distribution, x: Array) -> Law | None:
        if not isinstance(distribution, Conditional):
            return None
        columns = {name: x[..., self._columns[name]].ravel() for name in distribution.parents}
        return distribution.given(columns)


def lineage(variables: Sequence[Variable], columns: Iterable[int]) -> list[int]:
    """The columns of these variables and of all that they are conditional on, in order."""
    wanted = {variables[column].name for column in columns}
    for variable in reversed(variables):
        if variable.name in wanted:
            wanted.update(variable.distribution.parents)
    return [i for i, variable in enumerate(variables) if variable.name in wanted]


def with_marginals(
    variables: Sequence[Variable], correlations: Sequence[Correlation]
) -> tuple[Variable, ...]:
    """The variables, each conditional one with its marginal law, integrated over its parents.

    Raises InputError where the parameters often have no meaning.
    """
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


def _product(matrix: Array | None, points: Array) -> Array:
    # Unlike BLAS, einsum gives a point the same last bit in whatever batch it comes.
    return points if matrix is None else np.einsum("...j,ij->...i", points, matrix)
