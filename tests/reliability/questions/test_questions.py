"""Evidence and service life on formulas, against closed forms and quadrature."""

import numpy as np
import pytest
from scipy import optimize, stats

import akstudio
from akstudio.errors import InputError
from akstudio.execution.runner import drive
from akstudio.execution.runs import new_run
from akstudio.learning.asking import proof_test, what_if
from akstudio.project.records.views import shown
from akstudio.study.file.study_file import study_from_data
from akstudio.study.parameter import CONSTANT, Parameter

Z = np.linspace(-8, 8, 4001)
DENSITY = stats.norm.pdf(Z)


def gaussian(name, mean=0.0, std=1.0):
    return {"name": name, "distribution": "gaussian", "mean": mean, "std": std}


def study(expression, *variables, **tables):
    return {"variables": list(variables), "limit_state": {"expression": expression}, **tables}


def reading(expression, values, std, **more):
    return {"name": expression, "measured": expression, "values": values, "std": std, **more}


def view_of(data):
    return shown(drive(new_run(study_from_data(data), {"seed": 1})))


def life(years, age=0, yearly=("Q",), **more):
    table = {"time": "t", "years": years, "age": age, "yearly": [*yearly]}
    return {"service_life": table, "constants": {"t": float(age or 1), **more}}


def curves(chances, age=0, seen=1.0):
    """The annual and cumulative Pf, from the chance of failure (years, Z) given one variable."""
    standing = (DENSITY * seen * np.cumprod([np.ones(len(Z)), *(1 - chances)], axis=0))[age:-1]
    failing = (standing * chances[age:]).sum(axis=1)
    return failing / standing.sum(axis=1), failing.cumsum() / standing[0].sum()


MEASURED = study(
    "R - S - limit",
    gaussian("R", 10, 2),
    gaussian("S", 4, 1),
    constants={"limit": 0.0},
    evidence=[reading("R", [8.2, 8.8], 0.5)],
)


def updated(mean=10.0):
    variance = 1 / (1 / 4 + 2 / 0.25)
    return variance * (mean / 4 + 17 / 0.25), variance


@pytest.fixture(scope="module")
def measured():
    return view_of(MEASURED)


def test_a_measurement_gives_the_conjugate_law(measured):
    (mean, variance), result = updated(), measured.result
    exact, found = stats.norm.cdf(-(mean - 4) / np.sqrt(variance + 1)), result.assessment
    assert result.is_firm and result.estimate.pf == pytest.approx(exact, rel=0.04)
    assert found.prior.pf == pytest.approx(stats.norm.cdf(-6 / np.sqrt(5)), rel=0.1)
    law = found.posterior[0]
    assert (law.mean, law.std) == pytest.approx((mean, np.sqrt(variance)), rel=0.03)
    assert found.effects[0].predicted == pytest.approx((10, 2), rel=0.05)


@pytest.mark.parametrize("bound", [1.0, 2.5])
def test_the_chance_of_evidence_that_was_likely_is_told_by_how_likely_it_was_to_fail(bound):
    seen = [{"name": "test", "holds": f"R > -{bound}"}]
    [effect] = view_of(
        study("4 + R - S", gaussian("R"), gaussian("S"), evidence=seen)
    ).result.assessment.effects
    assert 1 - effect.chance == pytest.approx(stats.norm.sf(bound), rel=0.15)


def test_design_points_and_sensitivities_use_the_updated_law(measured):
    (mean, variance), insights = updated(), measured.result.insights
    [point], (of_r, of_s) = insights.design_points, insights.sensitivities
    assert point.x == pytest.approx([mean - variance * (mean - 4) / (variance + 1)] * 2, abs=0.02)
    assert point.alpha[0] == pytest.approx(np.sqrt(variance / (variance + 1)), abs=0.03)
    assert of_r.importance == pytest.approx(variance / (variance + 1), abs=0.02)
    slope = stats.norm.pdf((mean - 4) / np.sqrt(variance + 1)) / np.sqrt(variance + 1)
    assert of_s.dpf_dmean == pytest.approx(slope, rel=0.08)
    assert of_r.dpf_dmean == pytest.approx(-slope * variance / 4, rel=0.15)


def test_what_if_weighs_the_evidence_anew(measured):
    mean, variance = updated(mean=4.0)
    reply = what_if(measured).estimate(Parameter("R", "mean"), 4.0)
    exact = stats.norm.cdf(-(mean - 4) / np.sqrt(variance + 1))
    assert reply.estimate.pf == pytest.approx(exact, rel=0.05)


def test_a_design_meets_its_target_under_the_updated_law():
    design = {"variables": [{"name": "limit", "lower": -5, "upper": 5}]}
    result = akstudio.design(MEASURED | {"design": design, "target": {"beta": 3.0}}, seed=1)
    mean, variance = updated()
    assert result.verdict == "met"
    assert 0 < mean - 4 - 3 * np.sqrt(variance + 1) - result.design["limit"] < 0.06


@pytest.mark.parametrize("mean", [-0.8, -2.2])
def test_both_explanations_of_a_reading_count_however_unlikely_one_is(mean):
    data = study("2.6 - x - y / 1.2", gaussian("x", mean), gaussian("y"))
    result = akstudio.run(data | {"evidence": [reading("x**2", [4.0], 0.05)]}, seed=1)
    seen = DENSITY * stats.norm.pdf(((Z + mean) ** 2 - 4) / 0.05)
    exact = np.average(stats.norm.sf(1.2 * (2.6 - Z - mean)), weights=seen)
    assert result.status == "converged" and result.pf == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize(
    "piece",
    [
        reading("R", [-3.0], 0.5),
        reading("R", [900.0], 0.5),
        reading("R", [6.0, 12.0], 0.5),
        {"name": "R", "holds": "R < -2"},
        {"name": "R", "holds": "abs(R) < -1"},
    ],
)
def test_evidence_that_the_model_cannot_explain_withholds_the_verdict(piece):
    evidence = [reading("S", [4.2], 1.0), piece]
    result = akstudio.run(MEASURED | {"evidence": evidence, "target": {"beta": 3}}, seed=1)
    [doubt] = [each["text"] for each in result.doubts if each["kind"] == "unexplained"]
    assert result.status != "converged" and result.verdict is None and "'R'" in doubt


AGEING = study("R * (1 - 0.004 * t) - Q", gaussian("R", 10, 1.2), gaussian("Q", 3, 1))


def ageing(years, rate=0.004):
    return stats.norm.cdf(3 - np.outer(1 - rate * np.arange(1, years + 1), 10 + 1.2 * Z))


@pytest.mark.parametrize("method, tolerance", [("auto", 0.05), ("mc", 0.3)])
def test_a_life_with_years_and_a_load_survived(method, tolerance):
    proof = {"name": "proof", "survived": True, "at": {"Q": 6.0, "t": 10}}
    data = AGEING | life(30, age=10) | {"evidence": [proof], "target": {"pf": 5e-5}}
    result = akstudio.run(data, method=method, tolerance=tolerance, seed=1)
    annual, cumulative = curves(ageing(30), 10, seen=0.96 * (10 + 1.2 * Z) > 6)
    assert result.status == "converged" and result.pf == pytest.approx(cumulative[-1], tolerance)
    assert result.service_life["years"] == tuple(range(11, 31))
    assert [each["variable"] for each in result.posterior] == ["R"]
    if method == "auto":
        assert result.service_life["annual_pf"] == pytest.approx(annual, rel=0.1)
        assert abs(result.service_life["remaining"] - np.argmax(cumulative > 5e-5)) <= 1


def test_annual_pf_stays_right_when_nearly_all_has_failed():
    data = study("R * (1 - 0.025 * t) - Q", *AGEING["variables"], **life(32))
    result = akstudio.run(data | {"target": {"beta": 3, "per": "year"}}, seed=1)
    annual, cumulative = curves(ageing(32, rate=0.025))
    assert 1 - cumulative[-1] < 5e-3 and result.verdict == "not_met"
    assert result.service_life["annual_pf"] == pytest.approx(annual, rel=0.15)


def test_two_yearly_variables_and_failure_at_both_ends():
    variables = gaussian("R", 5, 0.5), gaussian("Q"), gaussian("W")
    data = study("min(R - abs(Q), 1.05 * R - W)", *variables, **life(12, yearly=("Q", "W")))
    strength = 5 + 0.5 * Z
    chance = 1 - (1 - 2 * stats.norm.sf(strength)) * stats.norm.cdf(1.05 * strength)
    exact = curves(np.tile(chance, (12, 1)))[1][-1]
    assert akstudio.run(data, seed=1).pf == pytest.approx(exact, rel=0.05)


def test_a_life_with_no_yearly_variable_and_a_step_in_time():
    data = study("R - t / 10 - (1 if t >= 8 else 0)", gaussian("R", 4.5), **life(10, 3, yearly=()))
    failed = stats.norm.cdf([t / 10 + (t >= 8) - 4.5 for t in range(3, 11)])
    annual = akstudio.run(data, seed=1).service_life["annual_pf"]
    assert annual == pytest.approx(np.diff(failed) / (1 - failed[:-1]), rel=0.2)


def test_one_year_of_works_in_the_middle_of_a_life():
    variables = gaussian("R", 6.0), gaussian("crane")
    data = study("min(R, 6 - crane * (1.3 if t == 9 else 0))", *variables, **life(20, yearly=()))
    assert akstudio.run(data, seed=1).pf == pytest.approx(stats.norm.sf(6 / 1.3), rel=0.05)


def test_a_steep_mode_beside_a_gentle_one():
    data = study("min(5 - x, 9 - exp(y) / 20)", *map(gaussian, "xyz"))
    result = akstudio.run(data | {"evidence": [reading("z", [0.5], 0.1)]}, seed=1)
    assert result.pf == pytest.approx(stats.norm.sf([5, np.log(180)]).sum(), rel=0.05)


def test_a_formula_that_has_no_value_in_part_of_pf_gets_no_verdict():
    data = study("sqrt(x + 3) + 4 - y", *map(gaussian, "xy"), evidence=[reading("y", [0.5], 2)])
    assert [each["kind"] for each in akstudio.run(data, seed=1).doubts] == ["unsolved_region"]


def test_a_heavier_load_to_come_does_not_strengthen_the_past():
    data = study("R - k * Q", gaussian("R", 7, 1.2), gaussian("Q", 3, 0.3), **life(11, 10, k=1.0))
    asked = what_if(view_of(data))
    chances = stats.norm.sf(((7 + 1.2 * Z) / np.array([[1.0]] * 10 + [[1.3]]) - 3) / 0.3)
    reply = asked.estimate(Parameter("k", CONSTANT), 1.3)
    assert reply.estimate.pf == pytest.approx(curves(chances, 10)[1][-1], rel=0.05)
    with pytest.raises(InputError, match="is the time"):
        asked.estimate(Parameter("t", CONSTANT), 5.0)


def test_a_proof_load_is_planned_on_a_run_without_evidence():
    data = study("R - Q", gaussian("R", 10, 2), gaussian("Q", 4, 1), target={"beta": 3.5})
    test = proof_test(view_of(data), "Q")

    def exact(load):
        return np.average(stats.norm.sf(6 + 2 * Z), weights=DENSITY * (load < 10 + 2 * Z))

    least, needed = test.least_load(), optimize.brentq(lambda q: exact(q) - 2.326e-4, 3, 9)
    assert needed < least.load < needed + 0.1
    assert least.if_survived.pf == pytest.approx(exact(least.load), rel=0.08)
    assert least.chance_of_failing == pytest.approx(stats.norm.cdf(least.load, 10, 2), rel=0.1)


@pytest.mark.parametrize("method", ["akmcs", "form", "subset", "complement"])
def test_a_method_that_cannot_use_evidence_says_so(method):
    with pytest.raises(InputError, match=r"cannot use evidence\. Use auto or mc"):
        akstudio.run(MEASURED, method=method)
