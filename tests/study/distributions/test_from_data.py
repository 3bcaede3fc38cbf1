import math

import numpy as np
import pytest
from scipy import integrate, interpolate, stats

import akstudio
from akstudio.errors import InputError
from akstudio.reliability.margins.inputs import InputMap
from akstudio.study.design_space import at_design
from akstudio.study.distributions.families import FAMILIES
from akstudio.study.distributions.from_data import list_forms
from akstudio.study.file.study_file import dump_study, parse_study, study_from_data
from akstudio.study.parameter import Parameter, keys_of

TESTS = [41.0, 36.5, 44.2]
LEVELS, PERIODS = [4.1, 4.85, 5.55, 6.0, 6.3], np.array([2, 10, 100, 1000, 10000])
TABLE = {"distribution": "tabulated", "values": LEVELS, "return_periods": PERIODS.tolist()}
DICE = {"distribution": "discrete", "values": [9, 2, 5], "probabilities": [0.001, 0.9, 0.099]}
LOG_T = {"distribution": "lognormal", "tests": TESTS}
GAUSSIAN = {"name": "y", "distribution": "gaussian", "mean": 6.5, "std": 0.2}
SHARES = [1e-9, 0.05, 0.5, 0.8, 1 - 1e-6]

level_at = interpolate.interp1d(stats.norm.isf(1 / PERIODS), LEVELS, fill_value="extrapolate")
score_at = interpolate.interp1d(LEVELS, stats.norm.isf(1 / PERIODS), fill_value="extrapolate")


def data(x, expression="y - x", y=GAUSSIAN, **more):
    return {"variables": [{"name": "x", **x}, y], "limit_state": {"expression": expression}, **more}


def law(table, **more):
    return study_from_data(data(table | more)).variables[0].distribution


def expected(function, low=-9):
    return integrate.quad(lambda z: stats.norm.pdf(z) * function(z), low, 9, epsrel=1e-6)[0]


def test_a_table_is_straight_on_normal_paper():
    table, z = law(TABLE), np.linspace(-6, 6, 25)
    assert table.to_physical(z) == pytest.approx(level_at(z))
    assert table.to_standard(level_at(z)) == pytest.approx(z)
    assert table.mean == pytest.approx(expected(level_at))
    assert table.std**2 == pytest.approx(expected(lambda z: (level_at(z) - table.mean) ** 2), 1e-5)
    assert table.pdf(5.0) == pytest.approx((table.cdf(5.0001) - table.cdf(4.9999)) / 2e-4)
    by_shares = {"values": LEVELS[::-1], "probabilities": (1 - 1 / PERIODS)[::-1].tolist()}
    assert law(by_shares, distribution="tabulated").to_physical(z) == pytest.approx(level_at(z))
    assert law(TABLE, largest_of=50).cdf(5.55) == pytest.approx(0.99**50)
    assert law(TABLE, truncate=[4.1, 6.0]).cdf(4.85) == pytest.approx(0.4 / 0.499)


@pytest.mark.parametrize("count", [1, 50])
def test_a_discrete_law_takes_only_its_values(count):
    shares = np.diff(np.array([0, 0.9, 0.999, 1]) ** count)
    dice, oracle = law(DICE, largest_of=count), stats.rv_discrete(values=([2, 5, 9], shares))
    assert dice.quantile(SHARES) == pytest.approx(oracle.ppf(SHARES))
    assert dice.cdf([1, 2, 4, 9]) == pytest.approx(oracle.cdf([1, 2, 4, 9]))
    assert (dice.mean, dice.std) == pytest.approx((oracle.mean(), oracle.std()))
    assert dice.to_physical(dice.to_standard([2, 5, 9])).tolist() == [2, 5, 9]
    assert dice.to_standard(5.3) > 30, "a call there must not be reused as one at 5"
    assert dice.typical == (2 if count == 1 else 5)


def test_pert_is_a_beta_law():
    pert = law({"distribution": "pert", "lower": 3, "mode": 4, "upper": 8})
    assert pert.quantile(SHARES) == pytest.approx(stats.beta(1.8, 4.2, 3, 5).ppf(SHARES))
    assert pert.mean == pytest.approx((3 + 4 * 4 + 8) / 6)


@pytest.mark.parametrize("pairs", [[[0.1, 20.0], [0.9, 45.0]], [[0.98, 30.1], [0.5, 30.0]]])
@pytest.mark.parametrize("family", [f for f in FAMILIES if "fractiles" in str(list_forms(f))])
def test_two_fractiles_settle_a_family(family, pairs):
    further = {"xi": 0.1, "dof": 5, "lower": 10, "upper": 60}
    given = {key: further[key] for key in list_forms(family)[0][1:]}
    shares, values = zip(*pairs, strict=True)
    found = law(given, distribution=family, fractiles=pairs)
    assert found.quantile(shares) == pytest.approx(values, rel=1e-7)


@pytest.mark.parametrize(("n", "unknown", "known"), [(3, 3.37, 1.89), (5, 2.33, 1.80)])
def test_tests_give_the_factors_of_annex_d(n, unknown, known):
    x = np.array([*TESTS, 39.0, 42.0][:n])
    for family, scale, sigma in [
        ("gaussian", np.array, 0.1 * x.mean()),
        ("lognormal", np.log, math.sqrt(math.log(1.01))),
    ]:
        y, table = scale(x), {"distribution": family, "tests": x.tolist()}
        low, known_low = (scale(law(table | cov).quantile(0.05)) for cov in ({}, {"cov": 0.1}))
        assert (y.mean() - low) / y.std(ddof=1) == pytest.approx(unknown, abs=0.01)
        assert (y.mean() - known_low) / sigma == pytest.approx(known, abs=0.01)
        oracle = stats.t(n - 1, y.mean(), y.std(ddof=1) * math.sqrt(1 + 1 / n))
        assert scale(law(table).quantile(SHARES[1:4])) == pytest.approx(oracle.ppf(SHARES[1:4]))
        assert law(table).has_moments == (family == "gaussian" and n == 5)


def test_a_law_without_moments_has_its_median_and_correlates_by_its_score():
    study = study_from_data(data(LOG_T, correlations=[{"between": ["x", "y"], "value": 0.6}]))
    assert study.means["x"] == pytest.approx(stats.gmean(TESTS))
    assert study.transform.correlate(np.array([1.0, 0.0]))[1] == pytest.approx(0.6)
    assert np.isfinite(study.transform.to_physical(np.array([[9.0, 0.0]]))).all()


MOVABLE = [
    TABLE,
    LOG_T,
    LOG_T | {"distribution": "gaussian"},
    LOG_T | {"cov": 0.1},
    {"distribution": "weibull", "fractiles": [[0.1, 20.0], [0.9, 45.0]], "lower": 5.0},
]


@pytest.mark.parametrize("table", MOVABLE)
def test_a_variable_from_data_is_written_as_given_and_can_be_moved(table):
    study = study_from_data(data(table))
    assert parse_study(dump_study(study)) == study
    old = study.variables[0].distribution
    assert at_design(study, {"x": 1.2 * old.mean}).means["x"] == pytest.approx(1.2 * old.mean)
    wider = Parameter("x", "std").changed(study, 2 * old.std).variables[0].distribution
    assert (wider.mean, wider.std) == pytest.approx((old.mean, 2 * old.std))
    largest = law(table, largest_of=5)
    assert largest.with_moments(largest.mean, 1.01 * largest.std).mean == pytest.approx(
        largest.mean
    )


@pytest.mark.parametrize(
    ("table", "place"),
    [
        (TABLE | {"values": LEVELS[::-1]}, "return_periods"),
        (TABLE | {"values": LEVELS[1:]}, "return_periods"),
        (TABLE | {"values": "4.1"}, "values"),
        (TABLE | {"mean": 5}, "mean"),
        (TABLE | {"probabilities": [0.1, 0.2, 0.3, 0.4, 0.5]}, "does not fit"),
        (DICE | {"distribution": "tabulated"}, "probabilities"),
        (DICE | {"probabilities": [0.3, 0.3, 0.3]}, "add up to 1"),
        (DICE | {"probabilities": [0, 1, 0]}, "too narrow"),
        (DICE | {"truncate": [0, 6]}, "truncate"),
        (LOG_T | {"tests": [3.0]}, "no scatter"),
        (LOG_T | {"tests": [3.0, -1.0]}, "above zero"),
        (LOG_T | {"mean": 40}, "mean"),
        (LOG_T | {"cov": -0.1}, "cov"),
        (LOG_T | {"distribution": "gumbel"}, "tests"),
        (LOG_T | {"characteristic": {"value": 30, "fractile": 0.05}}, "characteristic"),
        ({"distribution": "gumbel", "values": LEVELS}, "values"),
        ({"distribution": "gumbel", "fractiles": [[10, 20], [90, 45]]}, "between 0 and 1"),
        ({"distribution": "gumbel", "fractiles": [[0.1, 20], [0.9, 45]], "std": 3}, "std"),
        ({"distribution": "gamma", "fractiles": [[0.1, -20], [0.9, 45]]}, "no gamma"),
        (
            {"distribution": "pert", "fractiles": [[0.1, 20], [0.9, 45]]},
            "cannot settle a pert variable. Give lower, mode and upper",
        ),
    ],
)
def test_data_that_settle_no_law_are_refused(table, place):
    with pytest.raises(InputError, match=f"variable 'x'.*{place}"):
        law(table)


def test_a_discrete_variable_can_only_be_a_parent():
    with pytest.raises(InputError, match="'x' is discrete"):
        study_from_data(data(DICE, correlations=[{"between": ["x", "y"], "value": 0.2}]))
    study = study_from_data(data(DICE, y=GAUSSIAN | {"mean": "2 * x"}))
    assert study.variables[1].distribution.mean == pytest.approx(2 * 2.304, rel=0.01)
    assert keys_of(study, "x") == ()


def test_the_share_of_pf_beyond_a_table_is_a_note():
    def fails(z):
        return stats.norm.cdf(level_at(z), 6.5, 0.2)

    result = akstudio.run(data(TABLE), seed=1, batch=4)
    assert (result.status, result.pf) == ("converged", pytest.approx(expected(fails), rel=0.05))
    (note,) = result.warnings
    share = expected(fails, float(score_at(6.3))) / expected(fails)
    assert float(note.partition("%")[0]) == pytest.approx(100 * share, abs=3)
    counted = akstudio.run(data(TABLE), lambda x, y: 4.85 - x, method="mc", tolerance=0.2, seed=1)
    assert counted.warnings[0].startswith("0% of Pf")


def test_auto_finds_the_rare_value_of_a_discrete_variable():
    result = akstudio.run(data(DICE, y=GAUSSIAN | {"mean": 10, "std": 1}), seed=1)
    exact = stats.norm.cdf([9, 2, 5], 10) @ DICE["probabilities"]
    assert (result.status, result.pf) == ("converged", pytest.approx(exact, rel=0.05))
    assert not result.sensitivities and "x is discrete" in result.warnings[0]


def test_a_model_gets_only_the_values_of_a_discrete_variable():
    study = study_from_data(data(DICE))
    assert study.means["x"] == 2
    inputs = InputMap(study).at_standard(np.array([[2.0, 0.0]]))
    assert np.isfinite(inputs.coordinates("logarithmic", [0, 1])).all()
    with pytest.raises(InputError, match="cannot be form"):
        akstudio.run(data(DICE), method="form")
