import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import gamma, norm

from akstudio.execution.runner import drive
from akstudio.execution.runs import continued
from akstudio.learning.replay import surrogate_at
from akstudio.project.records.estimate import Verdict
from akstudio.project.records.result import Status

WAVY = "3 + 0.5 * sin(2 * x2) - x1"
WAVY_PF = quad(lambda t: norm.pdf(t) * norm.sf(3 + 0.5 * np.sin(2 * t)), -9, 9)[0]


def assert_right(run, exact):
    assert run.result.status is Status.CONVERGED
    assert run.estimate.spread <= run.settings["tolerance"]
    assert run.estimate.interval[0] <= exact <= run.estimate.interval[1]


def warnings(run):
    return " ".join(map(str, run.result.warnings))


def test_it_is_the_default_and_learns_a_curved_boundary(solve):
    run = solve(WAVY)
    assert run.method == "auto"
    assert_right(run, WAVY_PF)
    assert run.paid_calls <= 40
    assert "kernel" in run.result.details["surrogates"]["g"]


@pytest.mark.parametrize(("given", "iterations"), [({}, 2), ({"batch": 1}, 3)])
def test_a_formula_of_many_variables_is_called_in_batches(solve, given, iterations):
    run = solve(WAVY, variables=25, initial=10, max_calls=12, tolerance=0.5, **given)
    assert len(run.history) == iterations


def test_a_rare_event_costs_few_calls(solve):
    run = solve("6.3 - x1 + 0.05 * x2**2", variables=3)
    assert_right(run, quad(lambda t: norm.pdf(t) * norm.sf(6.3 + 0.05 * t**2), -9, 9, epsabs=0)[0])
    assert run.paid_calls <= 30


def test_a_margin_that_spans_orders_of_magnitude_is_warped(solve):
    run = solve("sinh(4 * (3 - 0.6 * x1 - 0.8 * x2))", batch=3)
    assert_right(run, norm.sf(3))
    assert "warp" in run.result.details["surrogates"]["g"]


def test_a_sum_of_skewed_loads_is_learnt_in_their_own_units(solve):
    run = solve("22 - a - b - c - d", variables=dict.fromkeys("abcd", ("gamma", 2, 2**0.5)))
    assert_right(run, gamma.sf(22, 8))
    assert run.paid_calls <= 22


def test_modes_of_very_different_scale_each_get_their_share(solve):
    run = solve("min(1e8 * (3 - x1), 1e-3 * (3.2 - x2))")
    assert_right(run, 1 - norm.cdf(3) * norm.cdf(3.2))
    assert [mode.pf for mode in run.result.insights.modes] == pytest.approx(
        norm.sf([3, 3.2]), rel=0.1
    )
    assert run.paid_calls <= 20


def test_a_parallel_system(solve):
    assert_right(solve("max(2 - x1, 2.5 - x2)"), norm.sf(2) * norm.sf(2.5))


def test_a_noisy_solver_is_smoothed_and_the_user_told(solve):
    run = solve("2.5 - x1 + 0.05 * sin(1e5 * x1 + 3e5 * x2)", initial=40, batch=8)
    assert run.converged
    assert run.estimate.pf == pytest.approx(norm.sf(2.5), rel=0.1)
    assert "scatter" in warnings(run)


def test_batches_take_fewer_iterations(solve):
    run = solve(WAVY, batch=4)
    assert_right(run, WAVY_PF)
    assert len(run.history) <= 11
    assert len(np.unique(run.calls.u, axis=0)) == len(run.calls)


def test_units_do_not_matter(solve):
    si = solve(
        "E * t**3 - 1.6e4",
        variables={"E": ("lognormal", 2.1e11, 1e10), "t": ("gaussian", 5e-3, 2e-4)},
    )
    mm = solve(
        "E * t**3 - 1.6e7", variables={"E": ("lognormal", 2.1e5, 1e4), "t": ("gaussian", 5, 0.2)}
    )
    assert si.estimate.pf == pytest.approx(mm.estimate.pf, rel=0.03)
    assert abs(si.paid_calls - mm.paid_calls) <= 3


def test_a_spent_budget_is_not_convergence_and_the_run_can_go_on(solve):
    short = solve(WAVY, max_calls=12)
    assert (short.result.status, short.paid_calls) == (Status.BUDGET_REACHED, 12)
    assert "did not converge" in warnings(short)
    longer = drive(continued(short, {"max_calls": 500}))
    assert np.array_equal(longer.calls.u, solve(WAVY).calls.u)
    first = surrogate_at(longer, 0)
    assert first.response(longer.calls.u[:10]) == pytest.approx(longer.calls.g[:10], abs=1e-4)


def test_it_stops_early_once_the_verdict_is_sure(solve):
    run = solve(WAVY, tables={"target": {"pf": 0.05}}, stop_at_verdict=True, tolerance=0.002)
    assert (run.converged, run.verdict) == (True, Verdict.MET)
    assert run.estimate.spread > 0.002


@pytest.mark.parametrize("expression", ["1 + x1**2 + x2**2", "3 + 0 * x1", "2 + sin(x1 + x2)"])
def test_a_margin_that_never_fails_gives_a_bound(solve, expression):
    run = solve(expression)
    assert run.result.status is Status.NO_FAILURE_FOUND
    assert run.estimate.pf is None
    assert 0 < run.estimate.interval[1] < 1e-3


def test_failure_at_the_means_warns_of_the_sign(solve):
    run = solve("x1 - 3")
    assert run.estimate.beta == pytest.approx(-3, abs=0.03)
    assert "sign" in warnings(run)
    assert "'x2' is used nowhere" in warnings(run)


def test_undefined_points_are_never_safe(solve):
    run = solve("3.3 - x1 + 0.1 * sqrt(x2 + 2)", batch=4)
    assert run.solver_errors > 0
    assert not run.converged
    assert run.result.unsolved_probability == pytest.approx(norm.sf(2), rel=0.4)
    assert run.estimate.interval[1] > norm.sf(2)
