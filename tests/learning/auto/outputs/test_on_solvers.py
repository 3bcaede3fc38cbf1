"""Whole runs of `auto` on solvers, against closed forms or sampling of the true model."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from akstudio.execution.runner import drive, verify
from akstudio.execution.runs import continued, new_run
from akstudio.learning.auto import tuning
from akstudio.learning.replay import surrogate_at
from akstudio.presentation.charts.limit_state import limit_state_chart
from akstudio.project.file.project_file import ProjectFile, read_project
from akstudio.project.records.project import Project
from akstudio.project.records.result import Status
from akstudio.reliability.insights.what_if.curves import WhatIf
from akstudio.study.parameter import Parameter
from akstudio.study.variable import Correlation
from benchmarks.solver_models import SolverModel, reduced_by_the_solver

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

STANDARD = ("gaussian", 0, 1)
ANGLES = np.linspace(0, np.pi / 2, 500)


def fan(a, b):
    """Rows that turn from one load to the other. Both ends are hot spots, the first the hotter."""
    height = 1 - 0.05 * ANGLES / ANGLES[-1] - 0.5 * np.sin(2 * ANGLES)
    return {"s": height * (10 + a * np.cos(ANGLES) + b * np.sin(ANGLES))}


FAN = SolverModel(fan, {"a": STANDARD, "b": STANDARD, "R": ("gaussian", 13.5, 0.5)}, "R - max(s)")


def fan_pf(mean=13.5, std=0.5):
    def failing(r):
        return norm.pdf(r, mean, std) * (1 - norm.cdf(r - 10) * norm.cdf(r / 0.95 - 10))

    return quad(failing, mean - 9 * std, mean + 9 * std)[0]


def assert_right(run, exact):
    assert run.converged, run.result.reason
    assert run.estimate.interval[0] <= exact <= run.estimate.interval[1]


@pytest.fixture(scope="module")
def run():
    return FAN.run(seed=1)


def test_the_largest_of_a_table_is_learnt_in_few_calls(run):
    assert_right(run, fan_pf())
    assert run.paid_calls <= 15


def test_the_first_design_varies_only_the_solvers_inputs(run):
    first = run.calls.u[run.calls.iteration == 0]
    assert len(first) == 5
    assert not first[0].any() and not first[:, 2].any()


def test_it_says_which_rows_govern(run):
    shares = {row.label: row.share for row in run.result.insights.rows}
    first = norm.sf(3.5 / np.hypot(1, 0.5)) / fan_pf()
    assert shares == pytest.approx({"1": first, "500": 1 - first}, abs=0.03)


@pytest.mark.parametrize(("method", "rows"), [("akmcs", {"1", "500"}), ("form", {"1"})])
def test_other_methods_say_so_too(method, rows):
    found = FAN.run(seed=1, name=method).result.insights.rows
    assert found[0].label == "1" and {row.label for row in found} <= rows
    assert sum(row.share for row in found) == pytest.approx(1, abs=0.01)


def assert_as_sure_as_the_fan(paused):
    """On the calls that were enough for the plain form of its margin."""
    estimate = paused.step().estimate
    assert estimate.interval[0] <= fan_pf() <= estimate.interval[1] and estimate.spread < 0.1


def test_the_margin_may_be_written_row_by_row(run, after_calls):
    assert_as_sure_as_the_fan(after_calls(replace(FAN, expression="min(R - s)"), run.calls.u))


def test_another_strength_costs_few_new_calls(run):
    weaker = replace(FAN, variables=FAN.variables | {"R": ("gaussian", 14.0, 0.8)})
    again = weaker.run(earlier=[run], seed=2)
    assert_right(again, fan_pf(14.0, 0.8))
    assert again.paid_calls <= 3


def test_many_safe_calls_at_the_start_do_not_end_the_search():
    model = SolverModel(lambda a: {"w": a}, {"a": STANDARD, "R": ("gaussian", 5, 1)}, "R - w")
    assert_right(model.run(seed=1, initial=90), norm.sf(5 / 2**0.5))


def test_what_if_is_exact_in_a_variable_that_the_solver_never_sees(run):
    what_if = WhatIf(surrogate_at(run), run.study, run.calls.u, np.random.default_rng(1))
    answer = what_if.estimate(Parameter("R", "mean"), 14.2)
    assert answer.estimate.pf == pytest.approx(fan_pf(14.2), rel=0.06)
    assert not answer.warning


def test_the_sensitivities_come_from_the_same_surrogate(run):
    strength = run.result.insights.sensitivities[2]
    assert strength.dpf_dmean == pytest.approx((fan_pf(13.51) - fan_pf(13.49)) / 0.02, rel=0.1)


def test_it_is_replayed_verified_and_drawn_from_its_project(run, tmp_path):
    with ProjectFile(tmp_path / "p.h5") as file:
        file.save(Project("", None, (run,)))
    (stored,) = read_project(tmp_path / "p.h5").runs
    last = surrogate_at(stored)
    np.testing.assert_allclose(last.response(run.calls.u), run.calls.g, atol=0.05)
    actual, predicted = last.responses_left_out()["max(s)"]
    np.testing.assert_allclose(actual, run.calls.x[:, 2] - run.calls.g)
    assert np.median(np.abs(predicted - actual)) < 1e-3
    for index in (0, -1):
        assert "g = 0" in [mark.label for mark in limit_state_chart(stored, index, (0, 2)).marks]
    with FAN.standing_in():
        assert verify(stored, 6).result.verification.right == 6


def test_a_run_that_is_continued_makes_the_same_calls(run):
    with FAN.standing_in():
        resumed = drive(continued(FAN.run(seed=1, max_calls=7), {"max_calls": 500}))
    np.testing.assert_array_equal(resumed.calls.u, run.calls.u)
    assert resumed.estimate == run.estimate


@pytest.mark.parametrize("split_first", [True, False])
def test_the_black_box_can_be_switched_on_and_off_in_mid_run(split_first):
    begun = FAN.run(seed=1, max_calls=6, split_modes=split_first)
    with FAN.standing_in():
        later = drive(continued(begun, {"max_calls": 8, "split_modes": not split_first}))
    kinds = [later.history[index].surrogate["kind"] for index in (0, -1)]
    assert kinds == ["outputs", "kriging"][:: 1 if split_first else -1]


def test_batches_hold_no_point_twice():
    run = FAN.run(seed=1, batch=4)
    assert_right(run, fan_pf())
    assert len(np.unique(run.calls.u, axis=0)) == len(run.calls) > 2 * len(run.history) - 2


def test_a_solver_input_may_be_correlated_with_a_strength():
    model = SolverModel(lambda S: {"w": 2 * S}, {"R": ("gaussian", 7, 1), "S": STANDARD}, "R - w")
    study = model.study
    correlated = replace(study, correlations=(Correlation(("R", "S"), -0.5),))
    with model.standing_in():
        assert_right(drive(new_run(correlated, {"seed": 1})), norm.sf(7 / 7**0.5))


def test_reductions_may_be_nested_repeated_and_mixed_with_plain_outputs(run, after_calls):
    model = SolverModel(
        lambda a, b: fan(a, b) | {"scale": 2 + 0 * a},
        FAN.variables,
        "peak = max(s * scale / 2 - mean(s)) + mean(s)\nmin(R - peak, 30 - max(s), 40 - max(s))",
    )
    assert_as_sure_as_the_fan(after_calls(model, run.calls.u))


def test_rows_that_move_are_learnt_as_one_value():
    def shuffled(outputs, rng):
        return {"s": rng.permutation(outputs["s"])}

    one_spot = SolverModel(lambda a: fan(a, -9), {"a": STANDARD}, "13 - max(s)")
    for disturb, why in (
        (shuffled, "smoother than its rows"),
        (lambda outputs, rng: {"s": outputs["s"][: rng.integers(400, 500)]}, "no fixed rows"),
    ):
        run = replace(one_spot, disturb=disturb).run(seed=1, batch=4)
        assert_right(run, norm.sf(3))
        assert why in run.result.details["surrogates"]["max(s)"]


def test_a_row_that_has_governed_in_no_call_gets_its_share(after_calls):
    """It lies far below the others at first, and rises steeply with a load of its own."""

    def solve(a, b, c, d):
        return {"s": np.hstack([fan(a, 0 * a)["s"], -8 + 7 * (b + c + d) / 3**0.5])}

    model = SolverModel(solve, dict.fromkeys("abcd", STANDARD), "13 - max(s)")
    paused = after_calls(model, np.random.default_rng(0).uniform(-1, 1, (10, 4)))
    assert all(tables["s"].values.argmax() < 500 for tables in paused.state.solved.tables.values())
    assert paused.step().estimate.pf == pytest.approx(1 - norm.cdf(3) ** 2, rel=0.1)


def test_rows_without_room_for_a_model_widen_the_interval(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_ROWS", 1)
    monkeypatch.setattr(tuning, "ROWS_UNLESS", 0.0)
    run = FAN.run(seed=1, max_calls=10)
    assert run.estimate.pf < 0.95 * fan_pf() < run.estimate.interval[1]
    assert not run.converged


def test_a_hidden_maximum_is_learnt_piece_by_piece(after_calls):
    def solve(load, k1, k2, k3, k4):
        return {"drift": load - np.hstack([k1, k2, k3, k4])}

    table = SolverModel(solve, dict.fromkeys(["load", "k1", "k2", "k3", "k4"], STANDARD), "")
    model = reduced_by_the_solver(table, "drift", np.max, "5 - worst")
    step = after_calls(model, np.random.default_rng(0).uniform(-3, 3, (45, 5))).step()
    exact = quad(lambda w: norm.pdf(w) * (1 - norm.cdf(5 - w) ** 4), -9, 9)[0]
    assert step.estimate.pf == pytest.approx(exact, rel=0.1)
    assert "largest of 4 smooth pieces" in step.details["surrogates"]["worst"]


def noisy(size):
    return SolverModel(
        lambda a, b: {"w": 10 + 0.6 * a + 0.8 * b},
        {"a": STANDARD, "b": STANDARD},
        "13 - w",
        lambda outputs, rng: {"w": outputs["w"] + size * rng.standard_normal()},
    )


@pytest.mark.parametrize(
    ("size", "status", "words"),
    [(0.15, Status.CONVERGED, "asks only for"), (0.5, Status.STOPPED, "many more calls.")],
)
def test_through_noise_it_asks_only_for_what_that_allows(after_calls, size, status, words):
    """The calls lie about the boundary, as those of a run would."""
    u = np.random.default_rng(0).normal([1.8, 2.4], 1.5, (100, 2))
    step = after_calls(noisy(size), u, tolerance=0.1).step(only="visits", spent=99)
    assert step.ending.status is status and words in " ".join(map(str, step.warnings))


def test_an_undefined_margin_never_counts_as_safe():
    variables = {"a": STANDARD, "R": STANDARD}
    model = SolverModel(lambda a: {"w": a}, variables, "3.5 - w + 0 * sqrt(R + 2.5)")
    run = model.run(seed=1, tolerance=0.2, batch=3)
    assert not run.converged
    assert run.estimate.interval[0] <= norm.sf(3.5) and run.estimate.interval[1] >= norm.sf(2.5)


@pytest.mark.parametrize(("crashes_below", "converges"), [(-0.3, False), (-4.5, True)])
def test_solver_errors_are_allowed_for(crashes_below, converges):
    def solve(a, b):
        return {"w": a + 0 * np.sqrt(b - crashes_below) + 0 * np.sqrt(-crashes_below - b)}

    run = SolverModel(solve, {"a": STANDARD, "b": STANDARD}, "2.5 - w").run(seed=1, batch=4)
    assert run.converged == converges
    assert run.estimate.interval[0] <= norm.sf(2.5) <= run.estimate.interval[1]


@pytest.mark.parametrize("solve", [lambda a: {"w": 1 + 0 * a}, lambda a: {"w": np.sin(a) * [1, 0]}])
def test_a_solver_that_never_fails_gives_a_bound(solve):
    expression = "5 - max(w)" if solve(np.ones((1, 1)))["w"].size > 1 else "5 - w"
    run = SolverModel(solve, {"a": STANDARD}, expression).run(seed=1, batch=6)
    assert run.result.status is Status.NO_FAILURE_FOUND
