"""The distribution of one variable, as the user stated it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from akstudio.arrays import Array
from akstudio.errors import InputError
from akstudio.special import ndtr, ndtri
from akstudio.study.distributions.families import BOUNDS, FAMILIES, LISTS, MOMENTS
from akstudio.study.distributions.from_data import Data, listed_law
from akstudio.study.distributions.laws import LARGEST_Z, Discrete, LargestOf, Law, Shifted
from akstudio.study.distributions.laws.derived import LEAST_MASS, Truncated
from akstudio.study.distributions.laws.law import log_density_of, score_of
from akstudio.study.distributions.parameters import check_finite_variance, law_of

_WORTH_A_SPLINE = 16_000  # points; making the table costs about as much
_SPLINE_REACH = 7.0  # in z
_SPLINE_STEP = 1 / 512
_SPLINE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Characteristic:
    """A nominal value, or a fractile of one draw, or both: these together settle the mean."""

    value: float | None = None
    fractile: float | None = None

    @property
    def settles_mean(self) -> bool:
        return self.value is not None and self.fractile is not None


@dataclass(frozen=True)
class Distribution:
    """The distribution of one variable, as the user stated it.

    `parameters` describe one draw, before truncation. `mean` and `std` are the variable's. Where it
    was given by `data`, its parameters follow from those, or else it has none.
    """

    family: str
    parameters: Mapping[str, float] = field(hash=False)
    truncate: tuple[float, float] | None = None
    largest_of: float = 1
    characteristic: Characteristic = Characteristic()
    # As typed, for those of its numbers that were given as formulas. See `distribution_table`.
    formulas: Mapping[str, str] = field(default_factory=dict, hash=False)
    data: Data = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        try:
            with np.errstate(all="ignore"):
                low, high = self.support if self.is_discrete else self.to_physical([-1, 1])
                usable = math.isfinite(self.mean) and 0 < self.std < math.inf
        except (ArithmeticError, ValueError):
            usable = False
        if not (usable and -math.inf < low < high < math.inf):
            place = "truncate" if self.truncate else list(self.data or self.parameters)[-1]
            raise InputError(place, "makes the distribution too narrow or too wide to compute.")

    @cached_property
    def law(self) -> Law:
        return self._largest(self._draw)

    def _largest(self, draw: Law) -> Law:
        if (count := self.largest_of) == 1:
            return draw
        return draw.largest_of(count) if isinstance(draw, Discrete) else LargestOf(draw, count)

    @property
    def title(self) -> str:
        count = len(self.data.get("tests", ()))
        return FAMILIES[
            self.family
        ].title + f", predictive from {count} test{'s' * (count > 1)}" * bool(count)

    @property
    def is_discrete(self) -> bool:
        return self.family == "discrete"

    @property
    def is_predictive(self) -> bool:
        """Whether it is the t law of tests whose scatter is not known, or the log-t law."""
        return "tests" in self.data and not self.parameters

    @property
    def is_costly(self) -> bool:
        """Whether its quantiles have no closed form."""
        return FAMILIES[self.family].costly or self.is_predictive

    @property
    def has_moments(self) -> bool:
        """Whether both are finite.

        If not, `mean` is the median, and `std` half of 15.9% to 84.1%.
        """
        if not self.is_predictive:
            return True
        is_bounded = math.isfinite(sum(self.support))
        return is_bounded or (self.family == "gaussian" and len(self.data["tests"]) > 3)

    @property
    def parents(self) -> tuple[str, ...]:
        """The variables that its parameters depend on."""
        return ()

    @property
    def is_plain(self) -> bool:
        """Whether its parameters describe the variable itself."""
        return self.truncate is None and self.largest_of == 1

    @property
    def plain(self) -> Distribution:
        """The law of one draw, before truncation.

        Raises InputError if its deviation is not finite.
        """
        return Distribution(self.family, self.parameters, data=self.data)

    @property
    def typed_parameters(self) -> dict[str, float]:
        """The parameters, but for those that follow from data or from the characteristic value."""
        if self.data:
            return {key: value for key, value in self.data.items() if key not in LISTS}
        settled = "mean" if self.characteristic.settles_mean else None
        return {key: value for key, value in self.parameters.items() if key != settled}

    @property
    def characteristic_value(self) -> float | None:
        value, fractile = self.characteristic.value, self.characteristic.fractile
        if value is None and fractile is not None:
            with np.errstate(all="ignore"):
                return float(self._draw.to_physical(ndtri(np.array([fractile])))[0])
        return value

    @cached_property
    def _draw(self) -> Law:
        given = self.parameters
        parent = (
            law_of(self.family, given)
            if given or not self.data
            else listed_law(self.family, self.data)
        )
        low, high = self.truncate or (-math.inf, math.inf)
        if high == math.inf or (low == -math.inf and self.family == "student_t"):
            check_finite_variance(self.family, self.parameters)
        if self.truncate is None:
            return parent
        if self.is_discrete:
            raise InputError("truncate", "cannot cut a discrete variable. Leave out those values.")
        if not self.truncate[0] < self.truncate[1]:
            raise InputError("truncate", "must be [low, high], with low below high.")
        truncated = Truncated.of(parent, *self.truncate)
        if not truncated.mass > LEAST_MASS:
            raise InputError("truncate", "leaves no probability between its bounds.")
        return truncated

    @cached_property
    def _moments(self) -> tuple[float, float]:
        given = self.parameters
        if self.is_plain and "mean" in given and ("std" in given or "cov" in given):
            return given["mean"], given.get("std") or given["cov"] * abs(given["mean"])
        with np.errstate(all="ignore"):
            if self.has_moments:
                mean, std = self.law.moments()
            else:
                low, mean, high = self.to_physical([-1, 0, 1])
                std = (high - low) / 2
        return float(mean), float(std)

    @property
    def mean(self) -> float:
        return self._moments[0]

    @property
    def std(self) -> float:
        return self._moments[1]

    @property
    def typical(self) -> float:
        """The variable's value in a call "at the means"."""
        return float(self.nearest(self.mean))

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.law.support
        return float(low), float(high)

    @property
    def has_free_spread(self) -> bool:
        """False where one parameter settles both moments."""
        return len(self.parameters) != 1

    @property
    def stated_spread(self) -> str:
        """Which of std and cov its parameters give. A shape of a positive law gives the cov."""
        given = self.parameters
        is_shape = FAMILIES[self.family].positive and not given.keys() & {"std", "lower"}
        return "cov" if "cov" in given or is_shape else "std"

    def to_physical(self, z: ArrayLike) -> Array:
        """x = F⁻¹(Φ(z))."""
        z = np.asarray(z, float).clip(-LARGEST_Z, LARGEST_Z)
        with np.errstate(all="ignore"):
            if self.is_costly and not self.parents and z.size > _WORTH_A_SPLINE:
                return np.clip(tabulated(self.law)(z), *self.support)
            return self.law.to_physical(z)

    def nearest(self, x: ArrayLike) -> Array:
        """x itself, or the nearest value that a discrete variable can take."""
        law, x = self.law, np.asarray(x, float)
        return np.take(law.values, law.places(x)) if isinstance(law, Discrete) else x

    def to_standard(self, x: ArrayLike) -> Array:
        return score_of(self.law, np.asarray(x, float))

    def log_pdf(self, x: ArrayLike) -> Array:
        return log_density_of(self.law, np.asarray(x, float))

    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(self.log_pdf(x))

    def cdf(self, x: ArrayLike) -> Array:
        if isinstance(law := self.law, Discrete):
            return np.dot(np.greater_equal.outer(x, law.values), law.probabilities)
        return ndtr(self.to_standard(x))

    def quantile(self, p: ArrayLike) -> Array:
        return self.to_physical(ndtri(p))

    def with_moments(self, mean: float, std: float) -> Distribution:
        """A law of the same kind, in which the variable itself has this mean and deviation."""

        def like(mean: float, std: float) -> Distribution:
            cut = self.truncate, self.largest_of
            if self.parameters:
                return Distribution(self.family, self.parameters_for(mean, std), *cut)
            return Distribution(self.family, {}, *cut, data=self.data_for(mean, std))

        if self.is_plain:
            return like(mean, std)
        from scipy.optimize import root

        parent_mean, parent_std = self.plain._moments

        def candidate(change: Array) -> Distribution:
            shift, stretch = float(change[0]) - 1, math.exp(min(change[1] - 1, 50))
            return like(parent_mean + shift * parent_std, stretch * parent_std)

        def miss(change: Array) -> list[float]:
            try:
                found = candidate(change)
            except InputError:
                return [1e3, 1e3]
            return [(found.mean - mean) / self.std, (found.std - std) / self.std]

        # The search sizes its steps by the start, which therefore is 1 and not 0.
        change = root(miss, [1.0, 1.0], tol=1e-12, options={"factor": 0.5}).x
        if not np.abs(miss(change)).max() < 1e-6:
            cause = f"no {self.family} cut off there has mean {mean:g} and deviation {std:g}."
            raise InputError("truncate", cause)
        return candidate(change)

    def parameters_for(self, mean: float, std: float) -> dict[str, float]:
        """The parameters that give its `plain` law these moments. Any further ones stay."""
        given = self.parameters
        if "mode" in given:  # the moments alone would make the triangle symmetric
            old_mean, old_std = law_of(self.family, given).moments()
            return {key: mean + (x - old_mean) * std / old_std for key, x in given.items()}
        forms = (form for form in FAMILIES[self.family].forms if form[:2] == MOMENTS)
        further = max((form[2:] for form in forms if given.keys() >= set(form[2:])), key=len)
        return {"mean": float(mean), "std": float(std)} | {key: given[key] for key in further}

    def data_for(self, mean: float, std: float) -> Data:
        """The data, shifted and stretched until the `plain` law has these moments."""
        if self.is_discrete:
            raise InputError("mean", "of a discrete variable cannot move.")
        if not std > 0 or (self.family == "lognormal" and not mean > 0):
            raise InputError("mean" if std > 0 else "std", "must be above zero.")
        key, old = "tests" if self.is_predictive else "values", self.plain
        x = np.array(self.data[key])
        if self.family == "lognormal":  # whose std is median·sinh(that of ln X)
            x = mean * (x / old.mean) ** (math.asinh(std / mean) / math.asinh(old.std / old.mean))
        else:
            x = mean + (x - old.mean) * std / old.std
        return {**self.data, key: tuple(x.tolist())}

    def restated(self, form: Sequence[str]) -> dict[str, float] | None:
        """The `plain` law in other parameters, or None if they cannot say it."""
        if not self.parameters or not set(form).isdisjoint(LISTS):
            return None
        law = law_of(self.family, self.parameters)
        native = vars(law.parent if isinstance(law, Shifted) else law)
        known = native | dict(zip((*MOMENTS, *BOUNDS), (*law.moments(), *law.support), strict=True))
        if self.family == "rayleigh":
            known["scale"] /= math.sqrt(2)
        elif self.family == "gamma":
            known["rate"] = 1 / known["scale"]
        elif self.family == "pert":
            known["mode"] = (6 * known["mean"] - known["lower"] - known["upper"]) / 4
        parameters, z = {key: float(known[key]) for key in form}, np.array([-2.0, 0.0, 2.0])
        with suppress(InputError), np.errstate(all="ignore"):
            gaps = law_of(self.family, parameters).to_physical(z) - law.to_physical(z)
            return parameters if np.abs(gaps).max() < 1e-6 * known["std"] else None
        return None


@lru_cache(maxsize=128)
def tabulated(law: Law) -> Callable[[Array], Array]:
    """A spline for a `to_physical` that takes a search, unless none matches it to nine digits."""
    from scipy.interpolate import CubicSpline

    exact = law.to_physical
    knots = np.arange(-_SPLINE_REACH, _SPLINE_REACH + _SPLINE_STEP, _SPLINE_STEP)
    spline = CubicSpline(knots, exact(knots))
    between = knots[:-1] + _SPLINE_STEP / 2
    if not np.allclose(spline(between), exact(between), rtol=_SPLINE_TOLERANCE, atol=0):
        return exact

    def quick(z: Array) -> Array:
        x, beyond = spline(z), np.abs(z) > _SPLINE_REACH
        x[beyond] = exact(z[beyond])
        return x

    return quick
