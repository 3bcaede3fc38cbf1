import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from akstudio.errors import InputError
from akstudio.study.file.study_file import variable_from_data, variable_to_data


def law(family, **keys):
    return variable_from_data({"name": "x", "distribution": family, **keys}).distribution


def test_the_largest_of_50_years_of_a_gumbel_load():
    load = law("gumbel", mean=1, cov=0.2, largest_of=50, characteristic={"fractile": 0.98})
    assert (load.mean, load.std) == pytest.approx((1.6100, 0.2), abs=5e-5)
    assert load.characteristic_value == pytest.approx(1.5185, abs=5e-5)


def test_the_largest_of_several_has_the_power_of_the_distribution_function():
    x, one = np.array([8.0, 11.0, 14.0, 19.0]), stats.gamma(25, scale=0.4)
    largest = law("gamma", mean=10, std=2, largest_of=7.5)
    assert largest.cdf(x) == pytest.approx(one.cdf(x) ** 7.5)
    assert largest.pdf(x) == pytest.approx(7.5 * one.cdf(x) ** 6.5 * one.pdf(x))
    assert largest.to_standard(largest.to_physical([-8, 8])) == pytest.approx([-8, 8], abs=1e-6)


def test_a_fractile_settles_the_mean_and_is_written_back_without_it():
    table = {"name": "fy", "distribution": "lognormal", "cov": 0.07}
    table["characteristic"] = {"value": 355.0, "fractile": 0.05}
    log_std = math.sqrt(math.log1p(0.07**2))
    variable = variable_from_data(table)
    exact = 355 * math.exp(stats.norm.ppf(0.95) * log_std + log_std**2 / 2)
    assert variable.distribution.mean == pytest.approx(exact)
    assert variable_to_data(variable) == table


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.sampled_from(["gaussian", "lognormal", "gumbel", "weibull", "gamma", "frechet", "uniform"]),
    st.sampled_from([0.001, 0.05, 0.5, 0.98]),
    st.floats(1e-3, 1e9),
    st.floats(0.01, 0.25),
)
def test_the_characteristic_value_is_that_fractile(family, fractile, value, cov):
    found = law(family, cov=cov, characteristic={"value": value, "fractile": fractile})
    assert found.cdf(value) == pytest.approx(fractile, rel=1e-6)
    assert found.std / found.mean == pytest.approx(cov)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mean": 4, "characteristic": {"value": 3, "fractile": 0.05}}, "one too many"),
        ({"mean": 4, "characteristic": {"fractile": 5}}, "as 0.05 for 5%"),
        ({"mean": 4, "characteristic": 3.0}, "must be { value"),
        ({"mean": 4, "largest_of": 0.5}, "from 1 on"),
        ({"cov": 0.7, "characteristic": {"value": 3, "fractile": 0.05}}, "no mean puts"),
    ],
)
def test_what_cannot_hold_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        law("gaussian", **{"cov": 0.1} | keys)
