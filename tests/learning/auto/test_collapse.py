"""The output gives no hint of the collapse, and the two modes are independent planes."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from scipy.stats import norm

from akstudio.doubts import Doubt
from akstudio.errors import InputError
from akstudio.execution.runner import drive, verify
from akstudio.execution.runs import new_run
from akstudio.learning.auto.method import Auto
from akstudio.learning.replay import surrogate_at
from akstudio.presentation.charts.accuracy import left_out, signs_right
from akstudio.project.wording import calls_text
from akstudio.reliability.insights.what_if.curves import WhatIf
from akstudio.study.design_space import spanning
from akstudio.study.file.study_file import study_from_data, study_to_data
from akstudio.study.parameter import Parameter
from akstudio.study.study import Design, DesignVariable, NamedLimitState, Target
from benchmarks.auto_on_collapse import STANDARD, CollapsingModel

QUICK = {"seed": 1, "tolerance": 0.15}


def pf(to_collapse, to_yield=3.0):
    return 1 - norm.cdf(to_collapse) * norm.cdf(to_yield)


MODEL = CollapsingModel(
    lambda a, b: {"y": np.where(b > 2.8, np.nan, a)}, dict.fromkeys("ab", STANDARD), "3 - y"
)


@pytest.fixture(scope="module")
def run():
    return MODEL.run(**QUICK)


def test_collapse_is_a_failure_mode_with_its_own_share_and_design_point(run):
    low, high = run.estimate.interval
    assert run.result.is_firm and low < pf(2.8) < high
    insights = run.result.insights
    shares = {mode.name: mode.share for mode in insights.modes}
    assert shares["collapse"] == pytest.approx(norm.sf(2.8) / pf(2.8), abs=0.05)
    assert np.allclose([p.u for p in insights.design_points], [[0, 2.8], [3, 0]], atol=0.25)


def test_an_output_beyond_the_edge_has_no_share_in_pf():
    model = replace(
        MODEL, solve=lambda a, b: {"y": np.where(a > 2, np.nan, a)}, expression="2.3 - y"
    )
    own, collapse = model.run(**QUICK, batch=4).result.insights.modes
    assert own.share < 0.02 and own.pf < 0.02 * collapse.pf


def test_a_collapse_is_never_called_a_solver_error(run):
    assert run.collapses and not run.result.warnings
    assert calls_text(run) == f"{run.paid_calls} calls ({run.collapses} collapses)"


def test_what_if_knows_of_collapse(run):
    what_if = WhatIf(surrogate_at(run), run.study, run.calls.u, np.random.default_rng(0))
    answer = what_if.estimate(Parameter("b", "mean"), 0.5)
    assert answer.estimate.pf == pytest.approx(pf(2.3), rel=0.15)


def test_verify_takes_a_collapse_for_a_failure_point(run):
    with MODEL.standing_in():
        verified = verify(run, 8)
    assert verified.collapses > run.collapses
    assert verified.result.verification.checked == 8 and verified.result.is_firm


@pytest.mark.parametrize("method", [{"batch": 4}, {"name": "mc"}], ids=["auto", "mc"])
def test_a_limit_state_that_is_exempt_from_collapse_fails_only_where_the_model_stands(method):
    model = replace(MODEL, solve=lambda a, b: {"y": np.where(b > 0.5, np.nan, a)})
    limit_states = (
        NamedLimitState("strength", "2 - y"),
        NamedLimitState("sag", "1 - y", None, False),
    )
    study = replace(model.study, expression="", limit_states=limit_states)
    study = study_from_data(study_to_data(study))
    with model.standing_in():
        strength, sag = drive(new_run(study, QUICK | method)).answers
    for answer, true in ((strength, pf(0.5, 2)), (sag, norm.cdf(0.5) * norm.sf(1))):
        assert answer.estimate.interval[0] < true < answer.estimate.interval[1] < 1.4 * true


def test_collapse_must_fail_some_limit_state():
    exempt = [{"name": n, "expression": "1 - y", "fails_on_collapse": False} for n in "pq"]
    data = study_to_data(replace(MODEL.study, expression="")) | {"limit_states": exempt}
    with pytest.raises(InputError, match="would count nowhere"):
        new_run(study_from_data(data), QUICK)


def test_the_trial_overloads_the_model_in_every_direction():
    def solve(a, b, c, d):
        return {"y": a + b + c + d}

    run = CollapsingModel(solve, dict.fromkeys("abcd", STANDARD), "6 - y").run(**QUICK)
    normals = np.random.default_rng(0).standard_normal((1000, 4))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    along = run.calls.u @ normals.T
    assert run.converged and np.mean(along.max(axis=0) > 3) > 0.95
    assert np.mean((abs(along - 2) < 0.4).any(axis=0)) > 0.85


def test_a_band_of_collapse_has_its_far_side_found():
    banded = CollapsingModel(
        lambda a: {"y": np.where(abs(a - 1.5) < 0.4, np.nan, a)}, {"a": STANDARD}, "4 + y"
    )
    low, high = banded.run(**QUICK).estimate.interval
    assert low < norm.cdf(1.9) - norm.cdf(1.1) < high < norm.sf(1.1)


@pytest.mark.parametrize(
    ("b", "doubt", "words"),
    [
        (3.4, Doubt.MISREPORTED, "call 1 gave a value"),
        (2.45, Doubt.MISREPORTED, "call 1 collapsed, as when"),
        (1, Doubt.LONE_FAILURE, "call 1 collapsed, which adds nothing"),
    ],
)
def test_a_call_on_the_wrong_side_is_named_and_moves_neither_pf_nor_the_output(b, doubt, words):
    def solve(a, b_):
        is_odd = b_ == b
        return {"y": np.where((b_ > 2.8) ^ is_odd, np.nan, a - 50 * is_odd)}

    u = np.random.default_rng(0).uniform([-3, 0.5], [4, 4], (60, 2))
    along = [[a, 2.8 + side] for a in range(-3, 4) for side in (-0.01, 0.01)]
    u = np.vstack([[[0, b], [0, b - 0.01], [0, b + 0.01]], u, along])
    model = CollapsingModel(solve, {"a": STANDARD, "b_": STANDARD}, "3 - y")
    with patch.object(Auto, "first_design", lambda *_: u):
        run = model.run(**QUICK, max_calls=len(u))
    assert any(each.doubt is doubt and words in each.text for each in run.result.warnings)
    assert run.estimate.pf == pytest.approx(pf(2.8), rel=0.05) and not run.repeats


def test_a_papers_method_gets_collapse_as_a_failure_mode():
    run = MODEL.run(name="akmcs", pool=50_000, batch=4, **QUICK)
    low, high = run.estimate.interval
    assert run.converged and low < pf(2.8) < high and run.result.unsolved_probability is None
    shares = {mode.name: mode.share for mode in run.result.insights.modes}
    assert shares["collapse"] == pytest.approx(norm.sf(2.8) / pf(2.8), abs=0.07)


def test_the_report_counts_collapses_among_the_signs(run):
    right, count = signs_right(run, left_out(run)[0])
    assert count == len(run.calls) and right > 0.7 * count


def test_a_design_meets_its_target_against_collapse():
    def solve(b, k):
        return {"y": np.where(b > 2 * k, np.nan, b / k)}

    sized = CollapsingModel(solve, {"b": STANDARD, "k": ("gaussian", 1, 1)}, "6 - y")
    study = replace(
        sized.study,
        variables=sized.study.variables[:1],
        constants={"k": 1.0},
        target=Target("beta", 3.0),
        design=Design((DesignVariable("k", 0.5, 3.0),)),
    )
    with sized.standing_in():
        run = drive(new_run(spanning(study), QUICK | {"tolerance": 0.3}))
    assert run.result.is_firm and 3 <= 2 * run.design.values["k"] <= 3.3
    # Pf = Φ(−2k), so its interval and that of the value that just meets the target are one.
    just_met = run.design.values["k"] + (3 - norm.isf(run.estimate.interval)) / 2
    assert run.design.interval == pytest.approx(just_met, abs=0.01)
