"""Kriging of every row of an output at once, over more inputs than there are calls.

A row is t = (a few terms of its own) + (a Gaussian process that all rows share the law of).

- Its own terms are those single inputs, means over a patch, or squares of either, that the calls
  pick out beyond doubt. A row that depends on a few inputs is so learnt in a few calls.
- The process is a sum of the kinds of term in `kernels`, and noise. The variance of each kind is
  found by restricted likelihood, so there are some twenty however fine the mesh is. Each variable
  has a variance of its own besides, its relevance, which is drawn towards that of its family.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from akstudio.arrays import Array, Indices
from akstudio.surrogates.wide import kernels
from akstudio.surrogates.wide.inputs import Inputs
from akstudio.surrogates.wide.kernels import Guide, Overlap

_PASSES, _UPDATES = 3, 6
_LEAST_VARIANCE = 1e-9  # of the largest, so that the matrix can be inverted
_NEGLIGIBLE = 1e-3  # of the noise's variance. Each pass gives every kind this much to start from
# Deviations of ln relevance: of all variables together, of a family, and of one variable.
_SPREAD_OF_ALL, _SPREAD_OF_FAMILY, _OWN_SPREADS = 10.0, 2.0, (4.0, 1.2)
_NEAR_EXACT = 0.01  # of a row's scatter: the error at the calls left out, if few variables matter
_SPREAD_OF_DECAY = 1.5  # of the power at which it falls along a family, as in a series
_NEIGHBOURS = 2.5  # in a family, the distance at which one variable tells of another
_ENVELOPE_FLOOR = 0.1  # of the mean weight: no place is ever ruled out
_MOST_TERMS, _CALLS_PER_TERM = 12, 3
_BLOCK = 2_000_000  # numbers at a time


class Regression:
    """A regression of t (calls, rows) on φ (calls, inputs). The `leaders` set the shared law.

    φ is measured from the middle of the later calls, which lie where the model must be right.
    """

    _variances: Array  # of each kind of term, and last of the two noises

    def __init__(self, inputs: Inputs, phi: Array, t: Array, leaders: Indices) -> None:
        self._origin = phi[len(phi) // 4 :].mean(axis=0)
        self._inputs, self._phi, self._t = inputs, (phi := phi - self._origin), t
        self._count = len(inputs.variables)
        plain = np.hstack([phi, phi @ inputs.patches])
        self._terms = np.hstack([np.ones((len(phi), 1)), plain, plain**2])
        self._sizes = np.sqrt((self._terms**2).mean(axis=0)) + 1e-12
        self._terms /= self._sizes
        self._set_kernels(Guide(np.zeros(phi.shape[1]), np.ones(phi.shape[1])))
        fit = self._first_fit(led := t[:, leaders])
        for _ in range(_PASSES - 1):
            guide, own = self._guide_from(fit), self._own_terms(led)
            is_new = ~self._kernels.any(axis=(1, 2))
            self._set_kernels(guide)
            least = np.where(is_new, 0.01, _NEGLIGIBLE * self._variances[-1])
            self._variances = np.maximum(self._variances, least)
            fit = self._updated(led, own)
        self._led, self.freedom = fit, fit.freedom
        self.log_likelihood = fit.log_likelihood - self._toll / 2 * (len(t) - 1 - fit.freedom).sum()

    def predict(self, phi: Array) -> Array:
        """t (n, rows) at the points φ."""
        found, plain = self._solution, self._solution.plain(phi := phi - self._origin)
        t = found.constants + plain @ found.own_linear + plain**2 @ found.own_squares
        kernel = phi @ found.linear + phi**2 @ found.squares
        for variance, a, b in found.products:
            first = a.of(phi)
            kernel += variance * first * (first if b is a else b.of(phi))
        return t + kernel @ found.weights

    def pull_back(self, phi: Array, by_t: Array) -> Array:
        """A gradient (n, rows) with respect to t, as one (n, inputs) with respect to φ."""
        found, plain = self._solution, self._solution.plain(phi := phi - self._origin)
        by_kernel, count = by_t @ found.weights.T, len(found.columns)
        by_plain = by_t @ found.own_linear.T + 2 * plain * (by_t @ found.own_squares.T)
        gradient = by_kernel @ found.linear.T + 2 * phi * (by_kernel @ found.squares.T)
        gradient += by_plain[:, count:] @ found.patches.T
        gradient[:, found.columns] += by_plain[:, :count]
        for variance, a, b in found.products:
            by_a = (variance * b.of(phi) * by_kernel) @ a.calls
            gradient[:, a.columns] += by_a
            by_b = by_a if b is a else (variance * a.of(phi) * by_kernel) @ b.calls
            gradient[:, b.columns] += by_b
        return gradient

    @property
    def errors(self) -> Array:
        """Each t (calls, rows), less its prediction without that call."""
        return self._solution.errors

    @property
    def outlier_scores(self) -> Array:
        """For each call, how flatly the others contradict any leader there, in deviations."""
        fit = self._led
        return np.abs(fit.weights / np.sqrt(fit.precisions * fit.variances)).max(axis=1)

    @property
    def _toll(self) -> float:
        """The χ² that a row's own term must gain: what the best of so many would by chance."""
        return 2 * math.log(self._terms.shape[1]) + 2

    def _first_fit(self, t: Array) -> _Fit:
        """A fit as if a few variables were all that matter or, unless that is so, a broader one."""
        count, is_level = self._count, np.arange(len(self._kernels)) < len(self._levels)
        for spread in _OWN_SPREADS[count <= 2 :]:
            self._precision = _prior_precision(self._inputs, spread)
            self._relevance = np.full(count, 1 / max(count, 1))
            self._variances = np.where(is_level, 0.1, 0.01)
            fit = self._updated(t, np.zeros((t.shape[1], 1), np.int64))
            if ((fit.weights / fit.precisions).std(axis=0) <= _NEAR_EXACT * t.std(axis=0)).all():
                break
        return fit

    def _set_kernels(self, guide: Guide) -> None:
        """Builds a matrix (calls, calls) for each level of weights, square, product and noise."""
        given, phi = (self._inputs, self._phi, guide), self._phi
        self._levels, self._squares = [*kernels.levels(*given)], [*kernels.squares(*given)]
        self._products, centred = [*kernels.products(*given)], phi**2 - (phi**2).mean(axis=0)
        # What the model leaves out grows fast with distance, so a far call is fitted less closely.
        far = (phi**2).sum(axis=1) ** 3
        self._kernels = np.array(
            [
                *(each.of(phi) for each in self._levels),
                *(each.of(centred) for each in self._squares),
                *(sum(a.of(phi) * b.of(phi) for a, b in kind) for kind in self._products),
                np.diag(far / (far.mean() or 1)),
                np.eye(len(phi)),
            ]
        )

    def _whiten(self) -> None:
        from scipy.linalg import cholesky
        from scipy.linalg.lapack import dtrtri

        variables = self._phi[:, : self._count]
        covariance = np.tensordot(self._variances, self._kernels, 1)
        covariance += variables * self._relevance @ variables.T
        covariance[np.diag_indices_from(covariance)] += _LEAST_VARIANCE * covariance.max()
        self._white: Array = dtrtri(cholesky(covariance, lower=True), lower=True)[0]

    def _updated(self, t: Array, own: Indices) -> _Fit:
        """Moves each variance by the ratio of what the calls show of it to what is expected.

        That is the fixed point of MacKay (1992).
        """
        variables, flat = self._phi[:, : self._count], self._kernels.reshape(len(self._kernels), -1)
        for _ in range(_UPDATES):
            self._whiten()
            fit = _Fit(self._white, self._terms, own, t)
            shown, expected = fit.shown_and_expected()
            ratios = (flat @ shown.ravel() + 1e-300) / (flat @ expected.ravel() + 1e-300)
            self._variances *= np.clip(ratios, 0.1, 10)
            if self._count:
                a, b = (((each @ variables) * variables).sum(axis=0) for each in (shown, expected))
                self._relevance *= self._newton_step(a * self._relevance, b * self._relevance)
            total = self._variances.sum() + self._relevance.sum()
            self._variances = np.maximum(self._variances / total, _LEAST_VARIANCE)
            self._relevance = np.maximum(self._relevance / total, _LEAST_VARIANCE)
        self._whiten()
        return _Fit(self._white, self._terms, own, t)

    def _newton_step(self, shown: Array, expected: Array) -> Array:
        """Factors on the relevances, towards their likeliest values under a lognormal prior."""
        logs, precision = np.log(self._relevance), self._precision
        slope = (shown - expected) / 2 - precision @ (logs - logs.mean())
        step = np.linalg.solve(np.diag((shown + expected) / 4) + precision, slope)
        return np.exp(step.clip(-2.5, 2.5))

    def _guide_from(self, fit: _Fit) -> Guide:
        """Where to expect details and products: at large weights, and next to them."""
        inputs, count = self._inputs, self._phi.shape[1]
        own = np.zeros((len(self._sizes), len(fit.own)))
        own[fit.own.T, np.arange(len(fit.own))] = fit.factors.T
        own = (own / self._sizes[:, None])[1 : 1 + len(own) // 2]
        weights = self._linear() @ fit.weights + own[:count] + inputs.patches @ own[count:]
        weights /= np.sqrt(fit.variances)
        envelope = np.sqrt((weights**2).mean(axis=1))
        for part, place in zip(inputs.parts, inputs.places, strict=True):
            sizes = envelope[place]
            if part.is_family:
                near = np.exp(-np.abs(np.subtract.outer(*[range(len(part))] * 2)) / _NEIGHBOURS)
                sizes = np.maximum(sizes, near @ sizes / near.sum(axis=1))
            elif part.field:
                for patches in part.patches[2:4][-1:]:
                    sizes = patches @ (sizes @ patches / patches.sum(axis=0))
                sizes = sizes / (sizes.mean() + 1e-300) + _ENVELOPE_FLOOR
            envelope[place] = sizes + 1e-9
        return Guide(weights[:, 0], envelope)

    def _linear(self) -> Array:
        """The matrix (inputs, calls) whose product with φ is the linear part of the covariance."""
        kernel = self._summed(self._levels, self._variances)
        kernel[: self._count] += (self._phi[:, : self._count] * self._relevance).T
        return kernel

    def _summed(self, overlaps: Iterable[Overlap], variances: Array) -> Array:
        kernel = np.zeros(self._phi.shape[::-1])
        for variance, each in zip(variances, overlaps, strict=False):
            kernel[each.columns] += variance * each.calls.T
        return kernel

    def _own_terms(self, t: Array) -> Indices:
        """Each row's terms (rows, terms), by forward selection. 0 is the constant, and −1 none."""
        terms, rest = self._white @ self._terms, (self._white @ t).T
        left = np.tile((terms**2).sum(axis=0), (len(rest), 1))
        least, rows = 1e-8 * left[0], np.arange(len(rest))
        own = np.full((len(rest), 1 + min(_MOST_TERMS, (len(t) - 2) // _CALLS_PER_TERM)), -1)
        basis, best = np.empty((len(rest), 0, len(t))), np.zeros(len(rest), np.int64)
        for step in range(own.shape[1]):
            own[rows, step], new = best, terms.T[best]
            new = new - np.einsum("rj,rjn->rn", np.einsum("rjn,rn->rj", basis, new), basis)
            new /= np.linalg.norm(new, axis=1, keepdims=True)
            rest = rest - (rest * new).sum(axis=1, keepdims=True) * new
            left -= (new @ terms) ** 2
            gains = np.where(
                left > least, (rest @ terms) ** 2 / np.maximum(left, least + 1e-300), 0
            )
            share = gains.max(axis=1) / ((rest**2).sum(axis=1) + 1e-20)
            if not (goes_on := share > -np.expm1(-self._toll / (len(t) - step - 1))).any():
                return own[:, : step + 1]
            basis = np.concatenate([basis, new[:, None]], axis=1)
            best = gains.argmax(axis=1)
            rows, best, rest, left, basis = (a[goes_on] for a in (rows, best, rest, left, basis))
        return own

    @cached_property
    def _solution(self) -> _Solution:
        from scipy.sparse import csr_array, hstack

        weights, errors, blocks, count = [], [], [], self._terms.shape[1]
        size = max(_BLOCK // max(count, _MOST_TERMS * len(self._t)), 1)
        for start in range(0, self._t.shape[1], size):
            t = self._t[:, start : start + size]
            fit = _Fit(self._white, self._terms, own := self._own_terms(t), t)
            rows, _ = np.nonzero(is_term := own >= 0)
            factors = fit.factors[is_term] / self._sizes[own[is_term]]
            blocks.append(csr_array((factors, (own[is_term], rows)), shape=(count, len(own))))
            weights.append(fit.weights)
            errors.append(fit.weights / fit.precisions)
        factors, half, single = hstack(blocks, "csr"), count // 2, self._phi.shape[1]
        linear, squares = factors[1 : 1 + half], factors[1 + half :]
        used = np.flatnonzero(np.diff(linear.indptr) + np.diff(squares.indptr))
        variances = self._variances[len(self._levels) :]
        shared_squares, shares = self._summed(self._squares, variances), np.hstack(weights)
        kinds = zip(variances[len(self._squares) :].tolist(), self._products, strict=False)
        least = max(_NEGLIGIBLE * variances[-2:].max(), 2 * _LEAST_VARIANCE)
        return _Solution(
            shares,
            np.hstack(errors),
            factors[[0]].toarray()[0] - (self._phi**2).mean(axis=0) @ shared_squares @ shares,
            self._linear(),
            shared_squares,
            [(size, *pair) for size, kind in kinds if size > least for pair in kind],
            used[used < single],
            self._inputs.patches[:, used[used >= single] - single],
            linear[used],
            squares[used],
        )


class RowByRow:
    """A `Regression` in which some rows are fitted apart, each with its own relevant variables.

    Rows that each feel a few variables strongly, and more of them weakly, share no law.
    """

    def __init__(self, shared: Regression, apart: Mapping[int, Regression]) -> None:
        self._shared, self._apart = shared, apart
        self.errors = shared.errors.copy()
        for row, model in apart.items():
            self.errors[:, row] = model.errors[:, 0]
        self.outlier_scores = shared.outlier_scores

    def predict(self, phi: Array) -> Array:
        t = self._shared.predict(phi)
        for row, model in self._apart.items():
            t[:, row] = model.predict(phi)[:, 0]
        return t

    def pull_back(self, phi: Array, by_t: Array) -> Array:
        by_others = by_t.copy()
        by_others[:, list(self._apart)] = 0
        gradient = self._shared.pull_back(phi, by_others)
        for row, model in self._apart.items():
            if (moved := by_t[:, row] != 0).any():
                gradient[moved] += model.pull_back(phi[moved], by_t[moved, row, None])
        return gradient


class _Solution(NamedTuple):
    """All that a prediction needs. The own factors (terms, rows) are on what `plain` gives."""

    weights: Array  # (calls, rows)
    errors: Array
    constants: Array
    linear: Array  # (inputs, calls)
    squares: Array
    products: list[tuple[float, Overlap, Overlap]]
    columns: Indices
    patches: Array
    own_linear: Array  # sparse
    own_squares: Array

    def plain(self, phi: Array) -> Array:
        """The single inputs, and the means over patches, in which some row has a term."""
        return np.hstack([phi[:, self.columns], phi @ self.patches])


@dataclass
class _Fit:
    """Generalised least squares of each row of t on its `own` terms. `white` is L⁻¹ of the law."""

    white: Array
    terms: Array
    own: Indices
    t: Array

    def __post_init__(self) -> None:
        is_term = self.own >= 0
        self._trend = (self.terms.T[self.own] * is_term[..., None]) @ self.white.T  # (rows, j, n)
        normal = self._trend @ self._trend.transpose(0, 2, 1)
        normal += np.eye(self.own.shape[1]) * (~is_term + 1e-12 * normal.diagonal(0, 1, 2))[:, None]
        self._root = np.linalg.cholesky(normal)
        whitened = (self.white @ self.t).T
        self.factors = np.linalg.solve(normal, self._trend @ whitened[..., None])[..., 0]
        rest = whitened - np.einsum("rj,rjn->rn", self.factors, self._trend)
        self.freedom = len(self.t) - is_term.sum(axis=1)
        self.variances = (rest**2).sum(axis=1) / self.freedom + 1e-24
        self.weights = self.white.T @ rest.T

    @property
    def log_likelihood(self) -> float:
        of_law = len(self.own) * np.log(self.white.diagonal()).sum()
        of_terms = np.log(self._root.diagonal(0, 1, 2)).sum()
        return float(of_law - of_terms - self.freedom @ np.log(self.variances) / 2)

    @property
    def precisions(self) -> Array:
        """The precision (calls, rows) of each call when left out, times that row's variance."""
        whole = (self.white**2).sum(axis=0)
        return np.maximum(whole - (self._lost() ** 2).sum(axis=1), 1e-9 * whole).T

    def _lost(self) -> Array:
        """The root (rows, terms, calls) of what a row's own terms take from the precision."""
        return np.linalg.solve(self._root, self._trend) @ self.white

    def shown_and_expected(self) -> tuple[Array, Array]:
        """Σ ααᵀ/σ² over the rows, where α are the weights, and its mean under the law."""
        lost = self._lost().reshape(-1, len(self.t))
        expected = len(self.own) * self.white.T @ self.white - lost.T @ lost
        return self.weights / self.variances @ self.weights.T, expected


@lru_cache(4)
def _prior_precision(inputs: Inputs, own_spread: float) -> Array:
    """The prior's precision matrix of ln relevance, over the variables."""
    covariance = _SPREAD_OF_ALL**2 + own_spread**2 * np.eye(len(inputs.variables))
    for part, place in zip(inputs.parts, inputs.places, strict=True):
        if part.is_family:
            ranks = np.log1p(range(len(part)))
            decay = _SPREAD_OF_DECAY * (ranks - ranks.mean())
            covariance[place, place] += _SPREAD_OF_FAMILY**2 + np.outer(decay, decay)
        elif not part.field:
            covariance[place, place] += _SPREAD_OF_FAMILY**2 * np.eye(len(part))
    return np.linalg.inv(covariance).astype(float)
