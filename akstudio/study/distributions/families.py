"""The families that a study can name, and the sets of parameters that each accepts."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from akstudio.errors import InputError, suggestion
from akstudio.special import ndtri
from akstudio.study.distributions import laws
from akstudio.study.distributions.laws import Law
from akstudio.study.language.names import spelling

MOMENTS = ("mean", "std")
BOUNDS = ("lower", "upper")
LISTS = ("values", "probabilities", "return_periods", "fractiles", "tests")

Forms = Mapping[tuple[str, ...], Callable[..., Law]]


@dataclass(frozen=True)
class Family:
    """A family of laws.

    `forms` maps each set of parameters, the usual one first, to its builder.
    """

    title: str
    forms: Forms
    aliases: tuple[str, ...] = ()
    positive: bool = False  # the variable lies above `lower`, or above zero without one
    costly: bool = False  # its quantiles have no closed form

    @property
    def is_bounded(self) -> bool:
        """Whether `lower` and `upper` are among its own parameters."""
        return any("upper" in form for form in self.forms)

    @property
    def is_listed(self) -> bool:
        """Whether it is given by a list of values, and has no parameters."""
        return any("values" in form for form in self.forms)

    @property
    def can_shift(self) -> bool:
        """Whether it may be given a `lower` at which to start."""
        return not self.is_bounded and any("lower" in form for form in self.forms)


def _shiftable(forms: Forms) -> Forms:
    """The forms, and each again with `lower`. The mean stays that of the variable itself."""

    def shifted(form: tuple[str, ...], *values: float) -> Law:
        first, *others, lower = values
        return laws.Shifted(forms[form](first - lower if "mean" in form else first, *others), lower)

    return {**forms, **{(*form, "lower"): partial(shifted, form) for form in forms}}


def _rayleigh(scale: float) -> Law:
    """F(x) = 1 − exp(−x²/(2·scale²))."""
    return laws.Weibull(2.0, math.sqrt(2) * scale)


def _rayleigh_from_mean(mean: float) -> Law:
    return _rayleigh(mean / math.sqrt(math.pi / 2))


def _rayleigh_from_moments(mean: float, std: float) -> Law:
    scale = std / math.sqrt(2 - math.pi / 2)
    return laws.Shifted(_rayleigh(scale), mean - scale * math.sqrt(math.pi / 2))


def _pert(lower: float, mode: float, upper: float) -> Law:
    """The beta law whose mean is (lower + 4·mode + upper)/6."""
    share = (mode - lower) / (upper - lower)
    return laws.Beta(1 + 4 * share, 5 - 4 * share, lower, upper)


def _symmetric_pert(mean: float, std: float) -> Law:
    return _pert(mean - math.sqrt(7) * std, mean, mean + math.sqrt(7) * std)


def _by_probabilities(values: tuple[float, ...], probabilities: Sequence[float]) -> Law:
    if not (np.diff([0, *probabilities, 1]) > 0).all():
        cause = "are those of not exceeding each value, so they must rise with the values, from "
        raise InputError("probabilities", f"{cause}above 0 to below 1. For a bound, use truncate.")
    return laws.Tabulated(values, tuple(ndtri(probabilities).tolist()))


def _by_return_periods(values: tuple[float, ...], periods: Sequence[float]) -> Law:
    if not (np.diff([1, *periods]) > 0).all():
        raise InputError("return_periods", "must be above 1, and rise with the values.")
    return laws.Tabulated(values, tuple((-ndtri(1 / np.array(periods))).tolist()))


def _discrete(values: tuple[float, ...], probabilities: Sequence[float]) -> Law:
    if min(probabilities) < 0:
        raise InputError("probabilities", f"cannot be negative, as {min(probabilities):g} is.")
    if abs((total := math.fsum(probabilities)) - 1) > 1e-6:
        raise InputError("probabilities", f"must add up to 1, not {total:.8g}.")
    possible = {x: p / total for x, p in zip(values, probabilities, strict=True) if p}
    return laws.Discrete(tuple(possible), tuple(possible.values()))


FAMILIES = {
    "gaussian": Family("Gaussian", {MOMENTS: laws.Gaussian}, ("normal", "gauss", "norm", "n")),
    "lognormal": Family(
        "Lognormal",
        _shiftable({MOMENTS: laws.Lognormal.from_moments, ("log_mean", "log_std"): laws.Lognormal}),
        ("ln", "logn", "lognorm"),
        positive=True,
    ),
    "gumbel": Family(
        "Gumbel (largest value)",
        {MOMENTS: laws.Gumbel.from_moments, ("location", "scale"): laws.Gumbel},
        ("gumbel max", "gumbel largest", "type I largest", "extreme value I", "ev1", "ev I"),
    ),
    "gumbel_min": Family(
        "Gumbel (smallest value)",
        {
            MOMENTS: partial(laws.Gumbel.from_moments, sign=-1),
            ("location", "scale"): partial(laws.Gumbel, sign=-1),
        },
        ("gumbel smallest", "type I smallest"),
    ),
    "weibull": Family(
        "Weibull",
        _shiftable({MOMENTS: laws.Weibull.from_moments, ("shape", "scale"): laws.Weibull}),
        positive=True,
    ),
    "gamma": Family(
        "Gamma",
        _shiftable(
            {
                MOMENTS: laws.Gamma.from_moments,
                ("shape", "scale"): laws.Gamma,
                ("shape", "rate"): lambda shape, rate: laws.Gamma(shape, 1 / rate),
            }
        ),
        positive=True,
        costly=True,
    ),
    "uniform": Family(
        "Uniform", {BOUNDS: laws.Uniform, MOMENTS: laws.Uniform.from_moments}, ("u", "rectangular")
    ),
    "exponential": Family(
        "Exponential",
        {
            **_shiftable({("mean",): lambda mean: laws.Exponential(1 / mean)}),
            ("rate",): laws.Exponential,
            ("rate", "lower"): laws.Exponential,
            MOMENTS: laws.Exponential.from_moments,
        },
        ("exp",),
    ),
    "beta": Family(
        "Beta",
        {(*MOMENTS, *BOUNDS): laws.Beta.from_moments, ("alpha", "beta", *BOUNDS): laws.Beta},
        costly=True,
    ),
    "triangular": Family(
        "Triangular",
        {("lower", "mode", "upper"): laws.Triangular, MOMENTS: laws.Triangular.from_moments},
        ("triangle", "triang", "tri"),
    ),
    "pert": Family(
        "PERT",
        {("lower", "mode", "upper"): _pert, MOMENTS: _symmetric_pert},
        ("beta pert",),
        costly=True,
    ),
    "loguniform": Family(
        "Log-uniform",
        {BOUNDS: laws.LogUniform, MOMENTS: laws.LogUniform.from_moments},
        ("reciprocal",),
    ),
    "frechet": Family(
        "Fréchet",
        _shiftable({MOMENTS: laws.Frechet.from_moments, ("shape", "scale"): laws.Frechet}),
        ("type II largest", "extreme value II", "ev2", "ev II", "inverse weibull"),
        positive=True,
    ),
    "gev": Family(
        "Generalised extreme value",
        {
            ("location", "scale", "xi"): laws.GeneralisedExtreme,
            (*MOMENTS, "xi"): laws.GeneralisedExtreme.from_moments,
        },
        ("generalized extreme value",),
    ),
    "generalised_pareto": Family(
        "Generalised Pareto",
        {
            ("location", "scale", "xi"): laws.GeneralisedPareto,
            (*MOMENTS, "xi"): laws.GeneralisedPareto.from_moments,
        },
        ("generalized pareto", "genpareto", "gpd"),
    ),
    "rayleigh": Family(
        "Rayleigh",
        {
            **_shiftable({("scale",): _rayleigh, ("mean",): _rayleigh_from_mean}),
            MOMENTS: _rayleigh_from_moments,
        },
    ),
    "student_t": Family(
        "Student's t",
        {
            ("location", "scale", "dof"): laws.StudentT,
            (*MOMENTS, "dof"): laws.StudentT.from_moments,
        },
        ("student", "t"),
        costly=True,
    ),
    "tabulated": Family(
        "Tabulated",
        {
            ("values", "probabilities"): _by_probabilities,
            ("values", "return_periods"): _by_return_periods,
        },
    ),
    "discrete": Family("Discrete", {("values", "probabilities"): _discrete}),
}

# In the order in which a study is written, which its checksum depends on.
PARAMETERS = (
    *(*MOMENTS, "cov", "log_mean", "log_std", "location", "scale", "shape", "rate"),
    *("lower", "mode", "upper", "alpha", "beta", "xi", "dof"),
)


def family_named(text: str) -> str:
    """The key in FAMILIES for a name as people write it: `Normal`, `LN`, `Log-Normal`."""

    if text in FAMILIES:
        return text

    def folded(name: str) -> str:
        return re.sub(r"[\W_]|distribution", "", spelling(name).casefold())

    for key, family in FAMILIES.items():
        if folded(text) in map(folded, (key, family.title, *family.aliases)):
            return key
    if folded(text) in ("constant", "deterministic"):
        raise InputError("distribution", "a quantity that does not vary goes under [constants].")
    hint = suggestion(text, [*FAMILIES, "normal"]) or f" Choose from {', '.join(FAMILIES)}."
    raise InputError("distribution", f"{text!r} is not a known distribution.{hint}")
