"""Most problems have lognormal variables and a product of powers, so β has a closed form."""

import itertools
import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import akstudio
from akstudio.errors import InputError
from akstudio.execution.control import Control
from akstudio.execution.runner import drive
from akstudio.execution.runs import continued, new_run
from akstudio.learning.design import search
from akstudio.learning.design.search import SearchStep
from akstudio.project.file.project_file import ProjectFile, read_project
from akstudio.study.design_space import spanning
from akstudio.study.file.study_file import parse_study, study_from_data

LOAD = {"name": "M", "distribution": "lognormal", "log_mean": math.log(1e7), "log_std": 0.2}
STRENGTH = {"name": "f", "distribution": "lognormal", "log_mean": math.log(30), "log_std": 0.15}
B = {"name": "b", "lower": 40.0, "upper": 200.0}
H = {"name": "h", "lower": 100.0, "upper": 600.0}
SOLVER = {
    "command": [sys.executable, "-S", "-c", "print(6 * {{M}} / {{b}} / {{h}}**2)"],
    "outputs": [{"name": "stress"}],
}


def beta(b, h):
    return math.log(30 * b * h**2 / 6e7) / 0.25


def beam(*variables, solver=None, expression=None, **design):
    margin = expression or ("f - stress" if solver else "f - 6 * M / (b * h**2)")
    return {
        "constants": {"b": 80.0, "h": 200.0},
        "variables": [LOAD, STRENGTH],
        "limit_state": {"expression": margin},
        "target": {"beta": 3.8},
        "design": {"variables": list(variables), **design},
        **({"solver": solver} if solver else {}),
    }


def assert_just_met(result, true_beta, target=3.8):
    assert (result.status, result.verdict) == ("converged", "met")
    assert target <= true_beta <= target + 0.05


def test_the_design_of_a_formula_is_judged_by_sampling_that_to_any_tolerance():
    study = beam(H)
    strength = study.pop("limit_state") | {"name": "strength", "target": study.pop("target")}
    never = {"name": "never", "expression": "f", "target": {"beta": 4.7}}
    result = akstudio.design(study | {"limit_states": [strength, never]}, seed=1, tolerance=0.003)
    assert (result.status, result.verdict, result.calls) == ("converged", "met", 0)
    assert result.pf == pytest.approx(stats.norm.sf(beta(80, result.design["h"])), rel=0.005)


def test_derived_quantities_serve_the_cost_the_constraints_and_the_model():
    solver = {**SOLVER, "command": [sys.executable, "-S", "-c", "print({{M}} / {{W}})"]}
    aims = {"minimise": "area", "subject_to": ["slenderness <= 3"]}
    study = beam(B, H, solver=solver, **aims)
    study["derived"] = {"area": "b * h", "W": "area * h / 6", "slenderness": "h / b"}
    result = akstudio.design(study, seed=1, workers=2)
    assert_just_met(result, beta(**result.design))
    best = optimize.brentq(lambda b: beta(b, 3 * b) - 3.8, 40, 200)
    assert result.cost == pytest.approx(3 * best**2, rel=0.006)


def test_a_cost_that_is_derived_from_a_random_variable_is_refused():
    study = beam(H, minimise="effort") | {"derived": {"effort": "M * h"}}
    with pytest.raises(InputError, match="'M' is neither a design variable nor a constant"):
        akstudio.design(study)


def test_one_variable_gets_the_value_that_just_meets_the_target_however_wide_its_bounds():
    solver = SOLVER | {"command": [sys.executable, "-S", "-c", "print({{b}} * {{h}}**2 / 6)"]}
    wide = H | {"lower": 0.0, "upper": 1e9}
    result = akstudio.design(beam(wide, solver=solver, expression="f * stress - M"), seed=1)
    assert_just_met(result, beta(80, result.design["h"]))
    low, high = result.design_interval
    assert low <= optimize.brentq(lambda h: beta(80, h) - 3.8, 100, 600) <= high
    assert high <= result.design["h"] and result.cost is None and result.calls < 25


def test_a_variable_that_harms_gets_its_largest_value_and_keeps_its_cov():
    study = beam({"name": "M", "lower": 1e6, "upper": 2e7})
    study["variables"][0] = {"name": "M", "distribution": "lognormal", "mean": 2e6, "cov": 0.3}
    result, log_std = akstudio.design(study, seed=1), math.sqrt(math.log1p(0.09))
    median = result.design["M"] * math.exp(-(log_std**2) / 2)
    assert_just_met(result, math.log(30 * 80 * 200**2 / 6 / median) / math.hypot(log_std, 0.15))


def test_a_choice_from_catalogues_is_the_best_of_all():
    widths, depths = [45, 50, 63, 75, 100, 150], list(range(125, 601, 25))
    variables = {"name": "b", "values": widths}, {"name": "h", "values": depths}
    study = beam(*variables, solver=SOLVER, minimise="b * h + h", subject_to=["h < 5 * b"])
    result = akstudio.design(study, seed=1)
    allowed = [
        (b, h) for b, h in itertools.product(widths, depths) if h < 5 * b and beta(b, h) > 3.8
    ]
    assert tuple(result.design.values()) == min(allowed, key=lambda s: s[0] * s[1] + s[1])
    assert result.verdict == "met"
    assert set(result.x["b"]) <= set(widths) and set(result.x["h"]) <= set(depths)


def test_the_answer_does_not_rest_on_form():
    """The boundary bends round the origin, so FORM's design, d = 3, has a true β of 2.6."""
    variables = [{"name": name, "distribution": "gaussian", "mean": 0, "std": 1} for name in "xy"]
    study = beam({"name": "h", "lower": 1.0, "upper": 9.0}, expression="h - x - 0.16 * y**2")
    result = akstudio.design(study | {"variables": variables, "target": {"beta": 3}}, seed=1)
    h = result.design["h"]
    pf = integrate.quad(lambda y: stats.norm.pdf(y) * stats.norm.sf(h - 0.16 * y**2), -9, 9)[0]
    assert_just_met(result, stats.norm.isf(pf), 3)


def test_two_ways_to_fail_share_one_target():
    variables = [{"name": name, "distribution": "gaussian", "mean": 0, "std": 1} for name in "xy"]
    sizes = ({"name": name, "lower": 1.0, "upper": 9.0} for name in "bh")
    study = beam(*sizes, expression="min(b - x, h - y)", minimise="b + 3 * h")
    result = akstudio.design(study | {"variables": variables, "target": {"beta": 3}}, seed=1)

    def h_for(b):
        return stats.norm.ppf(stats.norm.cdf(3) / stats.norm.cdf(b))

    least = optimize.minimize_scalar(lambda b: b + 3 * h_for(b), bounds=(3.01, 6)).fun
    assert_just_met(result, stats.norm.ppf(np.prod(stats.norm.cdf([*result.design.values()]))), 3)
    assert result.cost == pytest.approx(least, rel=0.012)


def test_if_no_design_will_do_the_nearest_is_given():
    result = akstudio.design(beam(H | {"upper": 220.0}, solver=SOLVER), seed=1)
    assert (result.status, result.verdict, result.design) == ("stopped", None, {"h": 220})
    assert result.reason.startswith("No design within the bounds meets the targets")
    assert result.beta == pytest.approx(beta(80, 220), abs=0.03)


def test_the_search_does_not_give_up_on_the_word_of_its_first_surrogate(monkeypatch):
    honest = SearchStep._requirement

    def gloomy_at_first(step, limit_state):
        requirement = honest(step, limit_state)
        return requirement if step.memory.analyses else replace(requirement, pf=1e-12)

    monkeypatch.setattr(SearchStep, "_requirement", gloomy_at_first)
    result = akstudio.design(beam(H | {"upper": 330.0}, solver=SOLVER), seed=1)
    assert_just_met(result, beta(80, result.design["h"]))


def test_constraints_that_nothing_meets_are_named():
    result = akstudio.design(beam(H, minimise="h", subject_to=["b > 90"]), seed=1)
    assert result.status == "stopped" and "meets the constraints" in result.reason


def test_if_every_design_will_do_the_bound_is_the_answer():
    result = akstudio.design(beam(H | {"lower": 500.0}), seed=1)
    assert (result.status, result.verdict, result.design) == ("converged", "met", {"h": 500})
    assert result.design_interval is None
    assert result.decided_by == ({"kind": "lower", "name": "h", "step_of": ""},)


def test_a_python_function_is_given_the_design():
    result = akstudio.design(beam(H), lambda M, f, h: f - 6 * M / (80 * h**2), seed=1)
    assert_just_met(result, beta(80, result.design["h"]))


@pytest.mark.parametrize("method", ["akmcs", "subset"])
def test_another_method_can_analyse_the_design(method):
    result = akstudio.design(beam(H) | {"target": {"beta": 2}}, method=method, seed=1)
    assert result.verdict == "met" and 2 <= beta(80, result.design["h"]) < 2.2


def test_a_solver_that_is_told_nothing_random_is_run_once_at_the_design():
    solver = SOLVER | {"command": [sys.executable, "-S", "-c", "print(6 / {{b}} / {{h}}**2)"]}
    result = akstudio.design(beam(H, solver=solver, expression="f - M * stress"), seed=1)
    assert_just_met(result, beta(80, result.design["h"]))
    assert np.count_nonzero(result.x["h"] == result.design["h"]) == 1


def failing_below(least):
    script = f"assert {{{{h}}}} > {least}; print(6 * {{{{M}}}} / {{{{b}}}} / {{{{h}}}}**2)"
    return beam(H, solver=SOLVER | {"command": [sys.executable, "-S", "-c", script]})


def test_solver_errors_that_hide_cheaper_designs_withhold_convergence():
    result = akstudio.design(failing_below(300), seed=3)
    assert 300 < result.design["h"] < 305 and (result.status, result.verdict) == ("stopped", None)
    assert "The solver fails at cheaper designs" in result.warnings[0]


def test_solver_errors_at_designs_that_would_not_do_anyway_change_nothing():
    result = akstudio.design(failing_below(250), seed=1)
    assert_just_met(result, beta(80, result.design["h"]))


def test_a_deck_that_rounds_a_small_design_within_wide_bounds_withholds_convergence():
    solver = SOLVER | {"command": [sys.executable, "-S", "-c", "print({{h:.0f}})"]}
    study = beam({"name": "h", "values": [1.4, 3000, 4000]}, solver=solver, minimise="h")
    result = akstudio.design(study | {"limit_state": {"expression": "f - stress"}}, seed=1)
    assert result.status == "stopped" and "writes 1.4 as 1" in result.warnings[0]


def test_a_limit_state_that_is_said_to_decide_must_be_near_its_target(monkeypatch):
    honest = SearchStep._requirement
    monkeypatch.setattr(SearchStep, "_requirement", lambda *a: replace(honest(*a), pf=1e-5))
    result = akstudio.design(beam(H), seed=1)
    assert result.status == "stopped" and "g is met with room to spare" in result.warnings[0]


def test_a_search_goes_on_while_a_much_cheaper_design_is_possible_or_else_says_so(monkeypatch):
    monkeypatch.setattr(SearchStep, "_doubt_about_a_rival", lambda step, gain: step.doubt)
    monkeypatch.setattr(search, "_PATIENCE", -10)
    result = akstudio.design(beam(H, solver=SOLVER), seed=1)
    assert result.status == "stopped" and "much cheaper" in result.warnings[0]


@pytest.mark.parametrize(
    ("factor", "advice"),
    [("where(b + h > 400, 9, 0.1)", "at a jump"), ("floor(h / b)", "whole-number design variable")],
)
def test_jumps_that_the_search_cannot_follow_withhold_convergence(factor, advice):
    study = beam(
        B, H | {"lower": 200.0}, expression=f"{factor} * f - M / 1e6", minimise="2 * b + h"
    )
    study["constants"]["h"] = 500.0
    result = akstudio.design(study, seed=1, tolerance=0.2)
    assert result.status == "stopped" and advice in result.warnings[0]


def test_a_design_chosen_before_there_was_a_test_of_optimality_is_sought_again():
    study, control = spanning(study_from_data(beam(H))), Control()

    def stop_at_the_analysis(snapshot):
        if snapshot.run.design:
            control.stop()

    run = drive(new_run(study, {"seed": 1}), control=control, publish=stop_at_the_analysis)
    old = run.checkpoint.memory["method"]
    assert old["analysis"] and not run.converged
    for key in ("proof", "deciders", "error_tests"):
        del old[key]
    run.checkpoint.memory["version"] = 1
    run = drive(continued(run))
    assert run.converged and run.checkpoint.memory["method"]["analyses"] == 2


def test_calls_pass_between_an_analysis_and_a_search(tmp_path):
    study, out = beam(H, solver=SOLVER), tmp_path / "beam.h5"
    first = akstudio.run(study, seed=1, out=out)
    found = akstudio.design(study, seed=1, out=out)
    assert (first.verdict, first.design, found.reused_calls) == ("not_met", None, first.calls)
    study["constants"] |= found.design
    adopted = akstudio.run(study, seed=1, out=out)
    assert adopted.reused_calls == np.count_nonzero(found.x["h"] == found.design["h"]) > 0
    assert adopted.beta == pytest.approx(beta(80, found.design["h"]), abs=0.02)


def test_calls_that_lack_a_new_output_serve_the_other_limit_states(tmp_path):
    script = "print('stress', 6 * {{M}} / 80 / {{h}}**2); print('sag', {{M}} / {{h}}**3)"
    stress, sag = ({"name": name, "after": name} for name in ("stress", "sag"))
    solver = {"command": [sys.executable, "-S", "-c", script], "outputs": [stress]}
    study, out = beam(H, solver=solver), tmp_path / "p.h5"
    first = akstudio.run(study, seed=1, max_calls=6, out=out)
    margins = {"strength": "f - stress", "stiffness": "0.8 - sag"}
    study["limit_states"] = [
        {"name": name, "expression": margin, "target": study["target"]}
        for name, margin in margins.items()
    ]
    del study["limit_state"], study["target"]
    solver["outputs"] = [stress, sag]
    found = akstudio.design(study, seed=1, tolerance=0.1, out=out)
    assert (found.reused_calls, found.warnings, found.verdict) == (first.calls, (), "met")
    assert 3.8 <= math.log(0.8 * found.design["h"] ** 3 / 1e7) / 0.2 < 3.9


def test_stops_change_nothing():
    study = spanning(study_from_data(beam(H, solver=SOLVER)))
    whole, run = drive(new_run(study, {"seed": 3})), new_run(study, {"seed": 3})
    for calls in (3, 6, 9):
        control = Control()

        def stop_in_time(snapshot, calls=calls, control=control):
            if snapshot.run.paid_calls >= calls:
                control.stop()

        stopped = drive(run, control=control, publish=stop_in_time)
        assert not stopped.converged
        run = continued(stopped)
    resumed = drive(run)
    assert (resumed.design, resumed.estimate) == (whole.design, whole.estimate)


def test_a_search_that_was_never_saved_recovers_the_study_as_it_was_written(tmp_path):
    study = study_from_data(beam(H))
    with ProjectFile(tmp_path / "p.h5") as file:
        drive(new_run(spanning(study), {"seed": 1}), journal=file.journal())
    assert parse_study(read_project(tmp_path / "p.h5").study_text) == study


def test_a_spent_budget_gives_no_verdict_and_can_be_raised(tmp_path):
    short = akstudio.design(beam(H, solver=SOLVER), seed=1, max_calls=5, out=tmp_path / "p.h5")
    assert (short.status, short.verdict) == ("budget_reached", None)
    assert "has not been analysed" in short.warnings[0]
    result = akstudio.resume(tmp_path / "p.h5", max_calls=50)
    assert_just_met(result, beta(80, result.design["h"]))
    assert akstudio.show(tmp_path / "p.h5").design == result.design


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (beam(), "design: is missing"),
        (beam(H) | {"target": {}}, "target: is missing"),
        (beam(B, H), "minimise: is missing"),
        (beam(H | {"name": "H"}), "Did you mean 'h'"),
        (beam(H, H), "is given twice"),
        (beam(H | {"upper": 50}), "must be above the lower bound"),
        (beam(H | {"values": [1, 2]}), "not both"),
        (beam(H | {"whole": 1}), "true or false"),
        (beam(H | {"whole": True, "lower": 99.5}), "lower: must be a whole number"),
        (beam({"name": "h", "values": [1, 2], "whole": True}), "lists its own values"),
        (beam({"name": "h", "values": [1]}), "at least two"),
        (beam({"name": "f", "lower": -1, "upper": 40}), "'f' at its lower bound"),
        (beam(H, minimise="h * M"), "'M' is neither a design variable nor a constant"),
        (beam(H, minimise="b"), "is the same for every design"),
        (beam(H, subject_to=["h - b"]), "must compare"),
        (beam(H, subject_to="h < b"), "must be a list"),
        (beam(H) | {"method": {"name": "form"}}, "cannot be form"),
    ],
)
def test_a_problem_that_cannot_be_searched_is_refused(study, words):
    with pytest.raises(InputError, match=words):
        akstudio.design(study)
