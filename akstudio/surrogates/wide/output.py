"""One output of a solver, with all its rows, in the form that makes it most nearly linear.

That is a power of the output, over whole powers of some variables, as a sum over powers of the
fields. A bar's stretch over its load is a sum of 1/E, and the log of a flow nearly one of ln K.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from akstudio.arrays import Array, Indices
from akstudio.surrogates.wide.inputs import Inputs
from akstudio.surrogates.wide.regression import Regression, RowByRow
from akstudio.surrogates.wide.signs import likeliest_signs

_LEADERS, _CONTESTANTS = 6, 3  # rows that set the shared law, and the form
_MOST_APART, _EXACT = 40, 0.003  # rows, unless the shared law leaves this share of their scatter
_ROUNDING = 1e-5  # in t, which is all that is left of a row that is a product of whole powers
_LARGEST_POWER = 4
_CLEAR_OF_ZERO = 0.35  # of a row's median, at all but the few calls that probe far out
_NEAR_ZERO = 0.1  # of its largest value: an output that comes below this may be a magnitude
_LEAST_BASE = 0.05  # short of the pole of a negative power
_LEAST_GAIN = 0.5  # in log likelihood, for another form
_WARP_TOLL, _POWER_TOLL = 4.0, 1.0  # for leaving the logarithm, which errs least when it is wrong
_SIGN_TOLL = 0.35  # for each call of a magnitude, since free signs fit anything better
_NUDGE = 1e-3  # of a variable, for an elasticity
_STEADY_AT, _STEADY_WITHIN = 12, 0.15  # calls, and by how much an elasticity may stray at them


@dataclass(frozen=True)
class Form:
    """t = ((y/(size·Π ratioᵃ))^λ − 1)/λ, as a function of φ. A row that changes sign has λ = 1."""

    powers: tuple[float, ...]  # p, for each part of the inputs
    warp: float = 0.0  # λ
    exponents: tuple[int, ...] = ()  # a, for each variable; none if all are 0
    by_row: bool = False  # each row has its own a, as a member's stress has its own area
    is_magnitude: bool = False  # y is a single value that has lost its sign

    @property
    def toll(self) -> float:
        """The likelihood that it must gain, since with few calls some form fits well by chance."""
        return _WARP_TOLL * bool(self.warp) + _POWER_TOLL * sum(map(bool, self.powers))


class OutputModel:
    """A model of y (calls, rows) at x. `leaders` are the rows that matter, best first."""

    def __init__(
        self,
        inputs: Inputs,
        x: Array,
        y: Array,
        form: Form,
        leaders: Indices,
        most_apart: int = _MOST_APART,
    ) -> None:
        self.form, self._inputs, self._x, self._y = form, inputs, x, y
        self._leaders = leaders
        self._exponents = self._own_exponents() if form.by_row else np.array([form.exponents]).T
        phi, led = inputs.coordinates(x, form.powers), leaders[:_LEADERS]
        self._is_magnitude = form.is_magnitude and bool(y.min() >= 0)
        if self._is_magnitude:
            y = y * likeliest_signs(inputs, phi, (y / self._factor(x))[:, 0])[:, None]
        # A row that comes near zero may pass it elsewhere, and its powers would have a pole there.
        least = np.full(y.shape[1], _CLEAR_OF_ZERO)
        least[leaders] = 0
        middle = np.median(y, axis=0)
        lowest, low = np.quantile(y * middle, [0, 0.1], axis=0, method="lower")
        self._has_one_sign = (lowest > least / 3 * middle**2) & (low > least * middle**2)
        self._size = np.where(self._has_one_sign, middle, np.abs(y).mean(axis=0))
        scale = np.where(self._size, self._size, 1) * self._factor(x)
        logs = np.log(np.where(self._has_one_sign, y / scale, 1))
        warped = np.expm1(form.warp * logs) / form.warp if form.warp else logs
        self._t = t = np.where(self._has_one_sign, warped, y / scale - 1)
        log_slopes = ((form.warp - 1) * logs - np.log(np.abs(scale))).mean(axis=0)
        shared = Regression(inputs, phi, t, led)
        self._regression: Regression | RowByRow = shared
        self.score = shared.log_likelihood - form.toll + float(shared.freedom @ log_slopes[led])
        self.score -= form.is_magnitude * _SIGN_TOLL * len(y)
        allowed = _EXACT * t[:, led].std(axis=0) + _ROUNDING
        is_exact = (shared.errors[:, led].std(axis=0) <= allowed).all()
        has_rows = most_apart and y.shape[1] > 1
        if has_rows and len(inputs.variables) == phi.shape[1] > 2 and not is_exact:
            rows = range(y.shape[1]) if y.shape[1] <= most_apart else leaders[:most_apart]
            apart = {int(row): Regression(inputs, phi, t[:, [row]], led[:1] * 0) for row in rows}
            self._regression = RowByRow(shared, apart)
            self.score = -form.toll + sum(
                apart[row].log_likelihood + apart[row].freedom[0] * log_slopes[row] for row in led
            )

    @property
    def is_warped(self) -> bool:
        return bool(self._has_one_sign[self._leaders].any())

    @property
    def description(self) -> str:
        """Such as "Kriging of the logarithm of its value, in 1/E at every point"."""
        pairs = zip(self._inputs.parts, self.form.powers, strict=True)
        terms = [
            _power_text(part.field, power if part.positive.any() else 1)
            for part, power in pairs
            if part.field
        ]
        warps = {0: "the logarithm of ", -1: "the inverse of "} if self.is_warped else {}
        what = "its value" if len(self._size) == 1 else f"each of its {len(self._size):,} rows"
        what += " with a sign put back" * self._is_magnitude
        where = f", in {' and '.join(terms)} at every point" if terms else ""
        return f"Kriging of {warps.get(int(self.form.warp), '')}{what}{where}"

    @property
    def outlier_scores(self) -> Array:
        return self._regression.outlier_scores

    def predict(self, x: Array, like: Indices | None = None) -> Array:
        """y (n, rows). With `like`, each point is off as that call is when it is left out."""
        t = self._regression.predict(self._inputs.coordinates(x, self.form.powers))
        t = t if like is None else t + self._regression.errors[like]
        return self._value(t, x)

    def left_out(self) -> Array:
        """y (calls, rows) at each call, as it is predicted without that call."""
        return self._value(self._t - self._regression.errors, self._x)

    def pull_back(self, x: Array, y: Array, by_y: Array) -> Array:
        """A gradient (n, rows) with respect to the predictions y, as one with respect to x."""
        inputs, form, scale = self._inputs, self.form, self._size * self._factor(x)
        ratio = np.divide(y, scale, out=np.ones_like(y), where=self._has_one_sign)
        by_t = by_y * scale * ratio ** (1 - form.warp)
        phi = inputs.coordinates(x, form.powers)
        if self._is_magnitude:
            by_t *= np.sign(self._unwarped(self._regression.predict(phi)) * scale)
        by_phi = self._regression.pull_back(phi, by_t)
        gradient = np.zeros(x.shape)
        gradient[:, inputs.columns] = by_phi * inputs.slopes(x, form.powers)
        exponents = np.broadcast_to(self._exponents, (len(self._exponents), y.shape[1]))
        columns = inputs.columns[: len(exponents)][used := exponents.any(axis=1)]
        gradient[:, columns] += (by_y * y) @ exponents[used].T / x[:, columns]
        return gradient

    def best_form(self, rounds: int, heed_stop: Callable[[], None]) -> Form:
        """Its own form, after up to so many small changes that make the calls likelier."""
        y = self._y[:, self._leaders[:_CONTESTANTS]]

        def fitted(form: Form) -> OutputModel:
            heed_stop()
            rows = np.arange(y.shape[1])
            return OutputModel(self._inputs, self._x, y, form, rows)

        best, tried = fitted(self.form), {self.form}
        for _ in range(rounds):
            offered = best._rivals(is_single=self._y.shape[1] == 1)
            rivals = [form for form in dict.fromkeys(offered) if form not in tried]
            tried.update(rivals)
            rival = max(map(fitted, rivals), key=lambda model: model.score, default=best)
            if not rival.score > best.score + _LEAST_GAIN:
                break
            best = rival
        return best.form

    def _rivals(self, is_single: bool) -> Iterator[Form]:
        form, exponents = self.form, self._elasticities()
        for place, (part, power) in enumerate(zip(self._inputs.parts, form.powers, strict=True)):
            others = [power + step for step in (-1, 1, -0.3, 0.3)] if part.field else [-1, 0, 1]
            for other in (
                round(each, 1) for each in (*others, round(power)) if part.positive.any()
            ):
                powers = (*form.powers[:place], float(other), *form.powers[place + 1 :])
                yield from [replace(form, powers=powers)] * (abs(other) <= _LARGEST_POWER)
        for warp in (form.warp, 1.0, -1.0, 0.0) if self.is_warped else (form.warp,):
            yield replace(
                form,
                warp=warp,
                exponents=exponents * bool(warp or not self.is_warped),
                by_row=False,
            )
        plain = (1.0,) * len(form.powers)
        yield from (Form((0.0,) * len(plain)), Form(plain, 1.0), Form(plain, -1.0, exponents))
        if is_single and 0 <= self._y.min() < _NEAR_ZERO * self._y.max():
            for powers in (form.powers, plain, (0.0,) * len(plain)):
                yield Form(powers, 1.0, exponents, is_magnitude=True)
        if len(self._inputs.variables) > 2:
            yield from (Form(plain, warp, by_row=True) for warp in (1.0, -1.0))

    def _own_exponents(self) -> Array:
        """Each elasticity (variables, rows) that is one whole number at the latest calls."""
        pairs, x = zip(self._inputs.parts, self.form.powers, strict=True), self._x[-_STEADY_AT:]
        form = Form(tuple(power if part.field else 0.0 for part, power in pairs))
        pilot = OutputModel(self._inputs, self._x, self._y, form, self._leaders, most_apart=0)
        part, y = self._inputs.variables, pilot.predict(x)
        exponents = np.zeros((len(part.columns), y.shape[1]))
        for place in np.flatnonzero(part.positive):
            moved = x.copy()
            moved[:, part.columns[place]] *= 1 + _NUDGE
            found = np.divide(pilot.predict(moved) - y, _NUDGE * y, out=0 * y, where=y != 0)
            whole = np.rint(np.median(found, axis=0)).clip(-_LARGEST_POWER, _LARGEST_POWER)
            exponents[place] = whole * (np.abs(found - whole).mean(axis=0) < _STEADY_WITHIN)
        return exponents

    def _elasticities(self) -> tuple[int, ...]:
        """d ln y / d ln x for each positive variable, to the nearest whole number."""
        if not self._inputs.variables:
            return ()
        x, part, y = self._x, self._inputs.variables, self.predict(self._x)
        by_y = np.divide(1 / y.shape[1], y, out=np.zeros_like(y), where=y != 0)
        typical = np.median((self.pull_back(x, y, by_y) * x)[:, part.columns], axis=0)
        whole = np.rint(typical).clip(-_LARGEST_POWER, _LARGEST_POWER) * part.positive
        return tuple(map(int, whole)) if whole.any() else ()

    def _factor(self, x: Array) -> Array:
        if not self._exponents.any():
            return np.ones((len(x), 1))
        return np.exp(np.log(self._inputs.variables.ratios(x)) @ self._exponents)

    def _value(self, t: Array, x: Array) -> Array:
        y = self._unwarped(t) * (self._size * self._factor(x))
        return np.abs(y) if self._is_magnitude else y

    def _unwarped(self, t: Array) -> Array:
        if (warp := self.form.warp) == 1:
            return 1 + t
        if warp:
            curved = np.maximum(1 + warp * t, _LEAST_BASE) ** (1 / warp)
        else:
            curved = np.exp(np.minimum(t, 50))
        return curved if self._has_one_sign.all() else np.where(self._has_one_sign, curved, 1 + t)


def _power_text(name: str, power: float) -> str:
    return {0.0: f"ln {name}", 1.0: name, -1.0: f"1/{name}"}.get(power, f"{name}^{power:g}")
