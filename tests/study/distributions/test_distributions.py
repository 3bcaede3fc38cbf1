import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from akstudio.errors import InputError
from akstudio.study.file.study_file import variable_from_data


def variable(family, **parameters):
    return variable_from_data({"name": "X", "distribution": family, **parameters})


def distribution(family, **parameters):
    return variable(family, **parameters).distribution


PAIRS = [
    (distribution("normal", mean=-3, std=2), stats.norm(-3, 2)),
    (distribution("lognormal", log_mean=1, log_std=0.4), stats.lognorm(0.4, scale=math.e)),
    (distribution("gumbel", location=5, scale=2), stats.gumbel_r(5, 2)),
    (distribution("gumbel_min", location=5, scale=2), stats.gumbel_l(5, 2)),
    (distribution("weibull", shape=1.7, scale=3), stats.weibull_min(1.7, scale=3)),
    (distribution("gamma", shape=2.5, scale=3), stats.gamma(2.5, scale=3)),
    (distribution("gamma", shape=0.6, rate=4), stats.gamma(0.6, scale=0.25)),
    (distribution("exponential", rate=4), stats.expon(scale=0.25)),
    (distribution("exponential", mean=4), stats.expon(scale=4)),
    (distribution("beta", alpha=2, beta=5, lower=1, upper=4), stats.beta(2, 5, 1, 3)),
    (distribution("uniform", lower=-1, upper=4), stats.uniform(-1, 5)),
    (distribution("normal", mean=0, std=1, truncate=[-1, 2]), stats.truncnorm(-1, 2)),
    (distribution("normal", mean=0, std=1, truncate=[9, math.inf]), stats.truncnorm(9, np.inf)),
    (distribution("exponential", rate=1, truncate=[-5, 2]), stats.truncexpon(2)),
    (distribution("triangular", lower=-1, mode=0, upper=4), stats.triang(0.2, -1, 5)),
    (distribution("triangular", lower=0, mode=0, upper=4), stats.triang(0, 0, 4)),
    (distribution("triangular", lower=-4, mode=0, upper=0), stats.triang(1, -4, 4)),
    (distribution("log-uniform", lower=0.01, upper=3), stats.loguniform(0.01, 3)),
    (distribution("Fréchet", shape=6, scale=3), stats.invweibull(6, scale=3)),
    (distribution("frechet", shape=7, scale=3, lower=-2), stats.invweibull(7, -2, 3)),
    (distribution("weibull", shape=1.4, scale=3, lower=0.7), stats.weibull_min(1.4, 0.7, 3)),
    (distribution("gamma", mean=11, std=4, lower=3), stats.gamma(4, 3, 2)),
    (distribution("lognormal", log_mean=0, log_std=0.3, lower=5), stats.lognorm(0.3, 5)),
    (distribution("gev", location=5, scale=2, xi=0.15), stats.genextreme(-0.15, 5, 2)),
    (distribution("gev", location=5, scale=2, xi=-0.2), stats.genextreme(0.2, 5, 2)),
    (distribution("gev", location=5, scale=2, xi=0), stats.gumbel_r(5, 2)),
    (distribution("gpd", location=1, scale=2, xi=0.1), stats.genpareto(0.1, 1, 2)),
    (distribution("gpd", location=0, scale=2, xi=-0.3), stats.genpareto(-0.3, 0, 2)),
    (distribution("gpd", location=1, scale=2, xi=0), stats.expon(1, 2)),
    (distribution("rayleigh", scale=2), stats.rayleigh(0, 2)),
    (distribution("rayleigh", mean=math.sqrt(math.tau)), stats.rayleigh(0, 2)),
    (distribution("rayleigh", scale=2, lower=1), stats.rayleigh(1, 2)),
    (distribution("rayleigh", mean=1 + math.sqrt(math.tau), lower=1), stats.rayleigh(1, 2)),
    (distribution("exponential", mean=5, lower=1), stats.expon(1, 4)),
    (distribution("student_t", location=1, scale=2, dof=5), stats.t(5, 1, 2)),
    (distribution("t", mean=1, std=2, dof=50), stats.t(50, 1, 2 * math.sqrt(0.96))),
]
FAMILIES = ["gaussian", "lognormal", "gumbel", "gumbel_min", "weibull", "gamma", "uniform"]
FAMILIES += ["loguniform", "rayleigh"]
each_pair = pytest.mark.parametrize("ours, oracle", PAIRS, ids=[d.family for d, _ in PAIRS])


@each_pair
def test_agrees_with_scipy(ours, oracle):
    p = np.array([1e-6, 0.05, 0.4, 0.7, 0.999])
    x = oracle.ppf(p)
    assert_allclose(ours.quantile(p), x, rtol=1e-9)
    assert_allclose(ours.cdf(x), p, rtol=1e-6)
    assert ours.quantile(0.7) == pytest.approx(x[3])
    assert_allclose(ours.pdf(x), oracle.pdf(x), rtol=1e-9)
    assert_allclose([ours.mean, ours.std], [oracle.mean(), oracle.std()], rtol=1e-8)


@each_pair
def test_eight_deviations_out_and_back(ours, oracle):
    z = np.array([-8.0, -5, 0, 5, 8])
    x = ours.to_physical(z)
    back = ours.to_standard(x)
    assert np.isfinite(back).all()
    # Beside a bound other than zero, neighbouring floats are further apart than the tolerance.
    resolved = 1e7 * np.spacing(np.abs(x)) * oracle.pdf(x) < stats.norm.pdf(z)
    assert resolved.all() or np.isfinite(oracle.support()).any()
    assert_allclose(back[resolved], z[resolved], atol=1e-6)


@each_pair
def test_any_standard_value_lands_in_the_support(ours, oracle):
    x = ours.to_physical(np.linspace(-50, 50, 401))
    low, high = oracle.support()
    assert np.isfinite(x).all() and (np.diff(x) >= 0).all() and low <= x[0] and x[-1] <= high


@each_pair
def test_moments_can_be_moved(ours, oracle):
    mean, std = ours.mean + 0.001 * ours.std, 1.001 * ours.std
    moved = ours.with_moments(mean, std)
    assert (moved.family, moved.truncate) == (ours.family, ours.truncate)
    z = np.linspace(-12, 12, 4001)
    weights = stats.norm.pdf(z)
    x = moved.to_physical(z)
    assert np.average(x, weights=weights) == pytest.approx(mean, abs=1e-5 * std)
    assert np.average((x - mean) ** 2, weights=weights) == pytest.approx(std**2, rel=1e-4)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from(FAMILIES), st.floats(-12, 12), st.floats(1e-4, 1.5))
def test_the_stated_moments_are_those_of_the_variable(family, magnitude, cov):
    mean = 10**magnitude
    z, weights = np.polynomial.hermite_e.hermegauss(120)
    x = distribution(family, mean=mean, cov=cov).to_physical(z) / mean
    assert np.average(x, weights=weights) == pytest.approx(1, rel=1e-6)
    assert np.average((x - 1) ** 2, weights=weights) == pytest.approx(cov**2, rel=1e-5)


@pytest.mark.parametrize("alpha", [0.02, 0.6, 40])
def test_a_large_sample_is_as_accurate_as_a_small_one(alpha):
    z = np.linspace(-8, 5, 20_001)
    p = stats.norm.cdf(z[::20])
    gamma = distribution("gamma", shape=alpha, scale=1).to_physical(z)
    assert_allclose(gamma[::20], stats.gamma(alpha).ppf(p), rtol=1e-8, atol=1e-300)
    beta = distribution("beta", alpha=alpha, beta=3, lower=0, upper=1).to_physical(z)
    assert_allclose(beta[::20], stats.beta(alpha, 3).ppf(p), rtol=1e-8, atol=1e-300)


def test_beta_from_its_moments():
    law = distribution("beta", mean=3, std=0.5, lower=1, upper=4).law
    assert stats.beta(law.alpha, law.beta, 1, 3).stats() == pytest.approx((3, 0.25))


@pytest.mark.parametrize("cov", [0.01, 0.15, 1.2])
def test_frechet_from_its_moments(cov):
    law = distribution("frechet", mean=30, cov=cov).law
    oracle = stats.invweibull(law.shape, scale=law.scale)
    assert (oracle.mean(), oracle.std()) == pytest.approx((30, 30 * cov))


def test_moving_the_moments_keeps_the_further_parameters():
    triangle = distribution("triangular", lower=0, mode=1, upper=4)
    moved = triangle.with_moments(triangle.mean + 1, triangle.std)
    assert moved.parameters == pytest.approx({"lower": 1, "mode": 2, "upper": 5})
    assert distribution("weibull", shape=2, scale=1, lower=3).with_moments(5, 1).support[0] == 3


def test_a_tail_too_heavy_for_a_deviation_can_be_cut_off():
    cauchy = distribution("t", location=0, scale=1, dof=1, truncate=[-1, 1])
    assert cauchy.std**2 == pytest.approx(4 / math.pi - 1)


def test_gumbel_parameters_are_not_swapped():
    law = distribution("gumbel", mean=90, std=9).law
    assert (law.scale, law.location) == pytest.approx((7.01727, 85.94952), abs=1e-5)


def test_lognormal_takes_the_moments_of_the_variable():
    law = distribution("lognormal", mean=100, std=10).law
    assert (law.log_mean, law.log_std) == pytest.approx((4.600195, 0.0997513), abs=1e-6)


def test_a_negative_mean_has_a_positive_deviation():
    assert distribution("gaussian", mean=-200, cov=0.1).std == 20


def test_points_outside_the_support_are_impossible():
    uniform = distribution("uniform", lower=1, upper=2)
    assert uniform.to_standard([0.9, 2.1]).tolist() == [-math.inf, math.inf]
    assert np.isfinite(uniform.to_standard([1, 2])).all()
    assert uniform.pdf([0.9, 1, 2.1]).tolist() == [0, 1, 0]


def test_moments_that_a_truncation_rules_out_are_refused():
    with pytest.raises(InputError, match="truncate"):
        variable("normal", mean=0, std=1, truncate=[-1, 1]).with_moments(2, 0.5)


@pytest.mark.parametrize(
    "family, parameters, key, words",
    [
        ("normal", {"mean": 0, "cov": 0.1}, "cov", "non-zero mean"),
        ("normal", {"mean": 1, "std": 0}, "std", "constant"),
        ("normal", {"mean": 1, "std": -1}, "std", "above zero"),
        ("normal", {"mean": 1}, "std", "missing"),
        ("normal", {"mean": 1, "std": 1, "cov": 1}, "cov", "not both"),
        ("normal", {"mean": "1 m", "std": 1}, "mean", "a number"),
        ("normal", {"mean": True, "std": 1}, "mean", "a number"),
        ("normal", {"mean": math.nan, "std": 1}, "mean", "finite"),
        ("normal", {"mean": 10**400, "std": 1}, "mean", "too large"),
        ("normal", {"mean": 1, "std": 1e-300}, "std", "too narrow"),
        ("normal", {"mean": 1, "sdt": 1}, "sdt", "'std'"),
        ("normal", {"mean": 1, "std": 1, "lower": 0}, "lower", "truncate"),
        ("normal", {"mean": 1, "std": 1, "truncate": [2, 1]}, "truncate", "low below high"),
        ("normal", {"mean": 1, "std": 1, "truncate": [90, 99]}, "truncate", "no probability"),
        ("lognormal", {"mean": 1, "std": 1, "truncate": [-2, -1]}, "truncate", "no probability"),
        ("lognormal", {"mean": -1, "std": 1}, "mean", "above zero"),
        ("exponential", {"mean": 0}, "mean", "above zero"),
        ("weibull", {"mean": 1, "std": 1e200}, "std", "too extreme"),
        ("uniform", {"lower": 2, "upper": 2}, "upper", "above the lower"),
        ("beta", {"mean": 5, "std": 1, "lower": 0, "upper": 1}, "mean", "between"),
        ("beta", {"mean": 0.5, "std": 0.5, "lower": 0, "upper": 1}, "std", "below 0.5"),
        ("weibull", {"mean": 1, "std": 1, "lower": 2}, "mean", "above its lower bound"),
        ("triangular", {"lower": 0, "mode": 3, "upper": 2}, "mode", "between"),
        ("loguniform", {"lower": 0, "upper": 2}, "lower", "above zero"),
        ("frechet", {"shape": 2, "scale": 1}, "shape", "finite"),
        ("gev", {"mean": 1, "std": 1, "xi": 0.5}, "xi", "finite"),
        ("gev", {"location": 1, "scale": 1, "shape": 0.1}, "shape", "heavy upper tail"),
        ("t", {"location": 0, "scale": 1, "dof": 2, "truncate": [-math.inf, 3]}, "dof", "finite"),
        ("gumble", {"mean": 1, "std": 1}, "distribution", "'gumbel'"),
    ],
)
def test_bad_parameters_are_named(family, parameters, key, words):
    with pytest.raises(InputError, match=words) as refusal:
        variable(family, **parameters)
    assert refusal.value.place == f"variable 'X', {key}"
