"""Why it fails, under the laws that evidence and the years survived have left."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from akstudio.arrays import Array, squared_distances
from akstudio.doubts import Caution, Doubt
from akstudio.errors import InputError
from akstudio.project.records.result import DesignPoint, Insights, ModeShare, Sensitivity
from akstudio.reliability.insights.failure_sample import FailureSample, gradients
from akstudio.reliability.questions.hazard import Hazard
from akstudio.reliability.questions.question import Question
from akstudio.reliability.questions.survey import Judge, Sample
from akstudio.special import ndtri
from akstudio.study.situation import standard_in
from akstudio.study.study import Study
from akstudio.study.variable import Variable

_STARTS, _SAME_POINT, _LEAST_SHARE = 6, 0.7, 0.02
_UNDEFINED = 0.02  # of Pf, which the interval does not allow for
_NUDGE, _RETALLIED = 0.1, 1500  # of a deviation; points


@dataclass(frozen=True, eq=False)
class UpdatedFailure:
    """Why the structure fails, under the law that the evidence has updated.

    `judged` are the periods whose failures make up `pf`.
    """

    question: Question
    sample: Sample
    judged: slice
    pf: float

    def insights(self) -> Insights:
        if self.failures is None:
            return Insights()
        is_stepped = any(law.is_discrete for law in self._study.transform.distributions)
        points = () if is_stepped else tuple(self._design_points(self.failures))
        return Insights(points, tuple(self.sensitivities()), tuple(self._modes()))

    @cached_property
    def failures(self) -> FailureSample | None:
        rows = self._weights > 0
        weights = self._weights[rows] / self._weights.sum()
        return FailureSample(self.sample.u[rows], weights, self.pf) if rows.any() else None

    def cautions(self) -> Iterator[Caution]:
        """Doubts about a formula that has no value somewhere, which counts as failure."""
        if self.failures is None or self._study.expression in self.question.learnt:
            return
        is_undefined = np.isnan(self.question.own.response(self._x_at_failure))
        if (share := self._weights @ is_undefined / self._weights.sum()) > _UNDEFINED:
            yield Doubt.UNSOLVED_REGION(
                f"The formula has no value in {share:.0%} of Pf. That region never counts as safe: "
                "make the formula work there, or truncate the variables."
            )

    def sensitivities(self) -> Iterator[Sensitivity]:
        """An importance is how much failure raises the mean square of a variable's updated score.

        That is α² for a plane in Gaussian variables, and it counts failure at both ends.
        """
        x = self._study.transform.to_physical(self.sample.u)
        squares = np.average(self._scores(x) ** 2, axis=0, weights=self._weights)
        rises = np.maximum(squares - np.average(self._scores(x) ** 2, 0, self.sample.seen), 0)
        for place, variable in enumerate(self._study.variables):
            by_mean, by_std = (self._rate(place, variable, x, *way) for way in ((1, 0), (0, 1)))
            yield Sensitivity(
                variable.name, float(rises[place] / (rises.sum() or 1)), by_mean, by_std
            )

    def _rate(self, place: int, variable: Variable, x: Array, mean: int, std: int) -> float | None:
        """dPf/dθ of the law as typed, by weighing the same points anew. None if a bound moves."""
        law, study, pfs = variable.distribution, self._study, []
        with suppress(InputError):
            for step in (_NUDGE * law.std, -_NUDGE * law.std):
                moved = variable.with_moments(law.mean + mean * step, law.std + std * step)
                if law.is_discrete or moved.distribution.law.support != law.law.support:
                    return None
                variables = (*study.variables[:place], moved, *study.variables[place + 1 :])
                pfs.append(self._pf_under(replace(study, variables=variables), x, variable.name))
            return float(self.pf * np.log(pfs[0] / pfs[1]) / (2 * _NUDGE * law.std))
        return None

    def _pf_under(self, study: Study, x: Array, moved: str) -> float:
        ratio = np.nan_to_num(np.exp(study.transform.log_density(x) - self._log_density))
        weights, periods = self.sample.weights * ratio, self.sample.periods
        if study.service_life and moved in study.service_life.yearly:  # it decides who survives
            asked = replace(self.question, now=replace(self.question.now, study=study))
            weights, u = weights[:_RETALLIED], standard_in(study, x[:_RETALLIED])
            periods = asked.tally(u, np.random.default_rng(0))
        hazard = Hazard.of(weights, periods)
        return (
            float(hazard.annual[self.judged][0] if self.judged.stop else hazard.cumulative[-1])
            or 1e-300
        )

    def _modes(self) -> Iterator[ModeShare]:
        own, rows = self.question.own, self._weights > 0
        if len(own.tree.names) > 1:
            margins = own.mode_means(self._x_at_failure[rows])
            weights = self._weights[rows] / self._weights.sum()
            for mode, name in enumerate(own.tree.names):
                share = float(weights @ (own.tree.governing(margins) == mode))
                yield ModeShare(name, self.pf * float(weights @ (margins[:, mode] <= 0)), share)

    def _design_points(self, failures: FailureSample) -> Iterator[DesignPoint]:
        """The likeliest failure point of each region, in the period that adds most to Pf."""
        place = int(np.bincount(self._places, self._weights).argmax())
        situation, own = self.question.situation_in(place), self.question.own
        few, found = failures.thinned(_STARTS), list[Array]()
        for start in few.u:
            point = self._likeliest(start, lambda u: -own.mean(situation.physical(u)))
            if point is not None and all(np.linalg.norm(point - p) > _SAME_POINT for p in found):
                found.append(point)
        if not found:
            return
        shares = np.bincount(
            squared_distances(failures.u, np.array(found)).argmin(1), failures.weights
        )
        centre, beta = np.average(self.sample.u, 0, self.sample.seen), float(-ndtri(self.pf))
        for i in (i for i in np.argsort(-shares) if shares[i] >= _LEAST_SHARE):
            x = self._study.transform.to_physical(found[i][None])
            scores = self._scores(x)[0]
            life, is_last = self._study.service_life, place == len(self.question.periods) - 1
            yield DesignPoint(
                tuple(found[i].tolist()),
                tuple(x[0].tolist()),
                beta,
                float(shares[i]),
                {life.time: float(self.question.periods[place])} if life and not is_last else {},
                centre=tuple(centre.tolist()),
                alpha=tuple((-scores / (np.linalg.norm(scores) or 1)).tolist()),
            )

    def _likeliest(self, start: Array, beyond: Callable[[Array], Array]) -> Array | None:
        from scipy.optimize import minimize

        judge = Judge(self.question)

        def cost(u: Array) -> Array:
            return (u**2).sum(axis=1) / 2 - judge.seen(u)[0]

        def margins(u: Array) -> list[Array]:
            standing = np.minimum(self.question.standing_margin(u, 0), 1e6)
            return [beyond(u), standing, *judge.seen(u)[1]]

        def constraint(place: int) -> dict[str, object]:
            def slope(u: Array) -> Array:
                return gradients(lambda u: margins(u)[place], u[None])[1]

            scale = float(np.linalg.norm(slope(start))) or 1.0
            fun, jac = (lambda u: margins(u[None])[place] / scale), (lambda u: slope(u) / scale)
            return {"type": "ineq", "fun": fun, "jac": jac}

        def with_gradient(u: Array) -> tuple[float, Array]:
            [value], [forward] = gradients(cost, u[None])
            return value, (forward - gradients(lambda v: cost(-v), -u[None])[1][0]) / 2

        constraints = [constraint(place) for place in range(len(margins(start[None])))]
        options = {"maxiter": 40, "ftol": 1e-4}
        search = minimize(
            with_gradient, start, jac=True, method="SLSQP", constraints=constraints, options=options
        )
        is_inside = all(each["fun"](search.x) > -1e-2 for each in constraints)  # type: ignore[operator]
        return search.x if is_inside else None

    def _scores(self, x: Array) -> Array:
        """Φ⁻¹ of each variable's updated distribution function."""
        columns = []
        for (known, below), values in zip(self._marginals, x.T, strict=True):
            ends = (below[np.searchsorted(known, values, side)] for side in ("left", "right"))
            columns.append(ndtri(np.mean([*ends], axis=0).clip(1e-15, 1 - 1e-15)))
        return np.column_stack(columns)

    @cached_property
    def _marginals(self) -> list[tuple[Array, Array]]:
        x, seen = self._study.transform.to_physical(self.sample.u), self.sample.seen
        orders = zip(x.T, x.argsort(axis=0).T, strict=True)
        return [(v[order], np.append(0, seen[order].cumsum() / seen.sum())) for v, order in orders]

    @cached_property
    def _weights(self) -> Array:
        return self.sample.weights * self.sample.periods.failing[:, self.judged].sum(axis=1)

    @cached_property
    def _places(self) -> Array:
        """For each point, the first of the judged periods in which it fails."""
        return (self.judged.start or 0) + (self.sample.periods.failing[:, self.judged] > 0).argmax(
            1
        )

    @cached_property
    def _x_at_failure(self) -> Array:
        x = self.question.now.physical(self.sample.u)
        for place in np.unique(self._places):
            rows = self._places == place
            x[rows] = self.question.situation_in(place).physical(self.sample.u[rows])
        return x

    @cached_property
    def _log_density(self) -> Array:
        transform = self._study.transform
        return transform.log_density(transform.to_physical(self.sample.u))

    @property
    def _study(self) -> Study:
        return self.question.now.study
