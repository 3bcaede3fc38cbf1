"""Kriging hyperparameters by maximum likelihood, with analytic gradients."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from akstudio.arrays import Array
from akstudio.surrogates.kriging.kriging import LEAST_NUGGET, Embedding, Hyperparameters, Kriging
from akstudio.surrogates.warp import Warp

_LENGTH_BOUNDS = (np.log(0.05), np.log(1000.0))
_RIDGE_BOUNDS = (-20.0, 20.0)
_NUGGET_BOUNDS = (np.log(10 * LEAST_NUGGET), 0.0)
_FIRST_LENGTHS = (0.2, 0.5, 1.0, 2.0, 4.0, 10.0)  # times √d
_FIRST_NUGGETS = (1e-10, 1e-8, 1e-6, 1e-4, 1e-2)


@dataclass(frozen=True)
class LengthPrior:
    """Normal log lengths: their mean lies around log(typical), and each around that mean."""

    typical: float
    spread_of_mean: float
    spread_between: float
    ridge: float = 0.7  # the deviation of each entry of a ridge about zero

    def penalty(self, logs: Array) -> tuple[float, Array]:
        """−log density, and its gradient."""
        mean = logs.sum() / len(logs)
        apart = (logs - mean) / self.spread_between
        off = (mean - np.log(self.typical)) / self.spread_of_mean
        gradient = apart / self.spread_between + off / self.spread_of_mean / len(logs)
        return float(apart @ apart + off**2) / 2, gradient


def fit_kriging(
    u: Array,
    y: Array,
    start: Hyperparameters | None = None,
    *,
    restart: bool = False,
    prior: LengthPrior | None = None,
    embed: Embedding | None = None,
    evaluations: int = 40,
) -> Kriging:
    """The likeliest lengths for the kernel, trend and warp of `start`; by default ordinary Kriging.

    The search climbs from `start`. With `restart`, or no `start`, it first looks for a better
    footing among equal lengths. The nugget is estimated too if `start` is noisy.
    """
    dimension = u.shape[1]
    points = u if embed is None else embed(u)
    search = _Search(points, y, start or Hyperparameters((1.0,) * dimension), prior)
    footings = [] if start is None else [start.lengths]
    if start is None or restart:
        footings += [(length * dimension**0.5,) * dimension for length in _FIRST_LENGTHS]
    vectors = [search.vector(lengths) for lengths in footings]
    best = min(vectors, key=search.cost) if len(vectors) > 1 else vectors[0]
    return Kriging(u, y, search.climb(best, evaluations), embed)


def with_noise(model: Kriging, prior: LengthPrior | None = None) -> Kriging:
    """The model refitted with an estimated nugget."""
    # Noise that is being interpolated shrinks the lengths, so longer ones are tried as well.
    trials = [
        replace(model.hyper, nugget=nugget, lengths=tuple((stretch * model.lengths).tolist()))
        for nugget in _FIRST_NUGGETS
        for stretch in (1, 4)
    ]
    start = max(trials, key=lambda h: Kriging(model.u, model.y, h, model.embed).log_likelihood)
    return fit_kriging(model.u, model.y, start, restart=True, prior=prior, embed=model.embed)


def with_ridge(model: Kriging, prior: LengthPrior | None = None) -> Kriging:
    """The model refitted with one more ridge, started in the direction in which it bends most."""
    points = model.u if model.embed is None else model.embed(model.u)
    pulls = model.kernel.slope(model.scaled) * model.alpha
    slopes = pulls @ model.scaled - pulls.sum(axis=1, keepdims=True) * model.scaled
    slopes = slopes @ np.vstack([np.diag(1 / model.lengths), model.ridges])
    direction = np.linalg.svd(slopes - slopes.mean(axis=0), full_matrices=False)[2][0]
    trials = [
        replace(
            model.hyper,
            lengths=tuple((stretch * model.lengths).tolist()),
            ridges=(*model.hyper.ridges, tuple((direction / width).tolist())),
        )
        for width in (1.5, 4, 12)
        for stretch in (1, 3)
    ]
    start = max(trials, key=lambda hyper: Kriging(points, model.y, hyper).log_likelihood)
    return fit_kriging(model.u, model.y, start, prior=prior, embed=model.embed)


def likelihood_gradient(model: Kriging) -> Array:
    """∂ log likelihood by the log lengths, the ridges and, if it is noisy, the log nugget.

    Each is ½·tr((ααᵀ/σ² − P)·∂R), where P is R⁻¹, less its part along the trend if the
    likelihood is restricted. The model must have no embedding.
    """
    weights = np.outer(model.alpha, model.alpha / model.variance)
    weights -= model.whitener.T @ model.whitener
    if model.hyper.restricted:
        along_trend = model.whitener.T @ model.trend_q
        weights += along_trend @ along_trend.T
    by_nugget = [model.nugget * np.trace(weights) / 2] * model.hyper.noisy
    # ∂R is the kernel's slope times a product of differences, so the sums over pairs of points
    # come down to one product with a graph Laplacian.
    weights *= model.kernel.slope(model.scaled)
    np.fill_diagonal(weights, 0)
    z, dimension = model.scaled, len(model.lengths)
    spread = weights.sum(axis=1, keepdims=True) * z - weights @ z
    by_length = np.einsum("ik,ik->k", z, spread)[:dimension]
    by_ridge = -spread[:, dimension:].T @ model.u
    return np.concatenate([by_length, by_ridge.ravel(), by_nugget])


class _Search:
    """Minimises −log posterior over a vector laid out like `likelihood_gradient`."""

    def __init__(
        self, points: Array, y: Array, form: Hyperparameters, prior: LengthPrior | None
    ) -> None:
        self.points, self.form, self.prior = points, form, prior
        # The responses' unit is a term of the cost, and SciPy's stop would depend on it.
        unit, warp = float(np.abs(y).max()) or 1.0, form.warp
        self.y = y / unit
        self._warp = warp and replace(warp, scale=warp.scale / unit, centre=warp.centre / unit)
        self.dimension = points.shape[1]
        self.ridge_entries = len(form.ridges) * self.dimension

    def vector(self, lengths: tuple[float, ...]) -> Array:
        nugget = [np.log(self.form.nugget)] * self.form.noisy
        return np.concatenate([np.log(lengths), np.ravel(self.form.ridges), nugget])

    def hyper(self, vector: Array, warp: Warp | None) -> Hyperparameters:
        ridges = vector[self.dimension :][: self.ridge_entries]
        return replace(
            self.form,
            lengths=tuple(np.exp(vector[: self.dimension]).tolist()),
            ridges=tuple(map(tuple, ridges.reshape(-1, self.dimension).tolist())),
            nugget=float(np.exp(vector[-1])) if self.form.noisy else self.form.nugget,
            warp=warp,
        )

    def cost(self, vector: Array) -> float:
        return self._penalty(vector)[0] - self._model(vector).log_likelihood

    def climb(self, start: Array, evaluations: int) -> Hyperparameters:
        from scipy.optimize import fmin_l_bfgs_b

        # A ridge moves in proportion to its size, as the lengths do through their logs.
        sizes = [0.5 * float(np.linalg.norm(ridge)) + 1e-3 for ridge in self.form.ridges]
        units = np.ones(len(start))
        units[self.dimension :][: self.ridge_entries] = np.repeat(sizes, self.dimension)
        seen: list[tuple[float, Array]] = []

        def cost_and_gradient(steps: Array) -> tuple[float, Array]:
            # Near-singular correlations make the cost rough, and a line search can then go on
            # long past SciPy's own limit.
            if len(seen) >= evaluations:
                raise StopIteration
            vector = steps * units
            model = self._model(vector)
            penalty, pull = self._penalty(vector)
            gradient = -likelihood_gradient(model)
            gradient[: len(pull)] += pull
            seen.append((penalty - model.log_likelihood, vector))
            # Per point, so that the first step, which is the gradient itself, is a modest one.
            return seen[-1][0] / len(self.y), gradient * units / len(self.y)

        bounds = [_LENGTH_BOUNDS] * self.dimension + [_RIDGE_BOUNDS] * self.ridge_entries
        limits = np.array(bounds + [_NUGGET_BOUNDS] * self.form.noisy) / units[:, None]
        with suppress(StopIteration):
            fmin_l_bfgs_b(
                cost_and_gradient, start / units, bounds=limits, factr=1e11, pgtol=2e-3, maxls=6
            )
        return self.hyper(min(seen, key=lambda trial: trial[0])[1], self.form.warp)

    def _model(self, vector: Array) -> Kriging:
        return Kriging(self.points, self.y, self.hyper(vector, self._warp))

    def _penalty(self, vector: Array) -> tuple[float, Array]:
        if self.prior is None:
            return 0.0, np.zeros(self.dimension)
        penalty, pull = self.prior.penalty(vector[: self.dimension])
        ridges = vector[self.dimension :][: self.ridge_entries] / self.prior.ridge
        return penalty + float(ridges @ ridges) / 2, np.append(pull, ridges / self.prior.ridge)
