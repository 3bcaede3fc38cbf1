"""Trouble outside the structure never changes Pf."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

import akstudio
from akstudio.execution.availability import Availability
from akstudio.execution.control import Control
from akstudio.execution.runs import continued, new_run
from akstudio.models.outcome import Outcome
from akstudio.project.file.project_file import ProjectFile
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.result import Status
from akstudio.reliability.estimation.error_region import ErrorAllowance
from akstudio.study.solver import Meaning
from tests.execution.moody_solver import DECLARED, DIVERGED, NO_LICENCE, PF, MoodySolver, away, bar

METHODS = {
    "auto": {},
    "akmcs": {"pool": 20_000},
    "form": {"tolerance": None},
    "mc": {"max_calls": 300},
    "subset": {"max_calls": 400},
}
COLLAPSE = Outcome((), cause="It buckled.", means=Meaning.COLLAPSE)


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(Control, "sleep", lambda control, seconds: control.heed())


def run_of(solver, method, **more):
    settings = {"seed": 1, "name": method, "tolerance": 0.2} | METHODS[method] | more
    settings = {key: value for key, value in settings.items() if value is not None}
    return solver.drive(new_run(bar("count_as_failure"), settings))


@cache
def undisturbed(method):
    return run_of(MoodySolver(), method)


def assert_same(run, clean):
    np.testing.assert_array_equal(run.calls.g, clean.calls.g)
    assert (run.estimate, run.result.status) == (clean.estimate, clean.result.status)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("outcome", [NO_LICENCE, DECLARED], ids=["unexplained", "declared"])
def test_an_outage_changes_nothing(method, outcome):
    assert_same(run_of(away(range(6, 16), outcome), method), undisturbed(method))


@pytest.mark.parametrize("seed", range(12))
def test_nor_do_licences_that_come_and_go(seed):
    rng = np.random.default_rng(seed)
    numbers = 2 + np.flatnonzero(rng.random(2000) < rng.uniform(0.02, 0.12))
    run = run_of(away(set(numbers), workers=1 + seed % 3), "mc")
    # An error is believed after three repeats, each of which may be unlucky too.
    assert run.solver_errors <= 1
    solved = run.calls.ok
    np.testing.assert_array_equal(run.calls.g[solved], undisturbed("mc").calls.g[solved])


def test_an_outage_at_the_very_start_changes_nothing():
    assert_same(run_of(away(range(1, 4)), "auto"), undisturbed("auto"))


def test_an_outage_does_not_run_through_a_large_batch():
    solver = away(range(5, 10**6))
    run_of(solver, "mc", pool=300)
    assert len(set(solver.points)) == 7


@pytest.mark.parametrize("outcome", [NO_LICENCE, DECLARED], ids=["unexplained", "declared"])
def test_a_long_outage_stops_the_run_with_the_solvers_words_and_it_resumes(outcome):
    notices = []
    stopped = away(range(7, 10**6), outcome).run(
        "count_as_failure", publish=lambda snapshot: notices.append(snapshot.outage)
    )
    assert any("Waiting" in notice and outcome.log in notice for notice in notices)
    assert stopped.result.status is Status.FAILED and outcome.log in stopped.result.reason
    assert (stopped.paid_calls, stopped.solver_errors, notices[-1]) == (6, 0, "")
    assert_same(MoodySolver().drive(continued(stopped)), undisturbed("auto"))


def test_the_wait_grows_with_the_time_that_a_call_takes():
    def total_wait(seconds):
        calls = undisturbed("form").calls
        calls, solver = replace(calls, seconds=np.full(len(calls), seconds)), Availability()
        return sum(solver.next_pause(calls) for _ in range(16))

    assert [total_wait(s) for s in (0.1, 60, 3600)] == pytest.approx([30, 1800, 4 * 3600])


def test_an_error_in_doubt_survives_a_kill_and_is_then_replaced(tmp_path):
    control = Control()

    def mood(number, stress):
        if number == 8:
            control.stop()
        return NO_LICENCE if number >= 7 else stress

    with ProjectFile(tmp_path / "p.h5") as project:
        run = new_run(bar("count_as_failure"), {"seed": 1, "tolerance": 0.2})
        journal = project.journal()
        MoodySolver(mood).drive(run, journal=journal, control=control)
        (stopped,) = journal.read()
        assert stopped.solver_errors == 1
        MoodySolver().drive(continued(stopped), journal=journal)
        assert_same(journal.read()[0], undisturbed("auto"))


def test_an_error_that_belongs_to_its_point_is_believed_at_little_cost():
    solver = MoodySolver(lambda _, stress: DIVERGED if stress > 1.3 else stress)
    run = run_of(solver, "mc", max_calls=600)
    errors = run.calls.x[:, 0] / run.calls.x[:, 1] > 1.3
    np.testing.assert_array_equal(~run.calls.ok, errors)
    assert errors.sum() > 50 and 0 < run.repeats <= 10
    assert len(solver.points) == run.paid_calls + run.repeats


@pytest.mark.parametrize("words", [NO_LICENCE, DIVERGED], ids=["other words", "the same words"])
def test_an_outage_is_told_from_real_errors(words):
    def mood(number, stress):
        return words if 150 <= number < 162 else DIVERGED if stress > 1.3 else stress

    run = run_of(MoodySolver(mood), "mc")
    np.testing.assert_array_equal(~run.calls.ok, run.calls.x[:, 0] / run.calls.x[:, 1] > 1.3)


def test_a_python_function_may_lose_its_licence_too():
    numbers = iter(range(1, 10**6))

    def g(x):
        if 20 <= next(numbers) < 30:
            raise ConnectionError("no licence")
        return 1 - x

    study = {"variables": [{"name": "x", "distribution": "gaussian", "mean": 0, "std": 1}]}
    result, clean = (
        akstudio.run(study, each, method="mc", seed=1, max_calls=200)
        for each in (g, lambda x: 1 - x)
    )
    assert (result.pf, result.failed_calls) == (clean.pf, 0) and result.repeated_calls


@pytest.mark.parametrize(
    ("method", "settings"),
    [("auto", {"batch": 4}), ("mc", {"max_calls": 800}), ("subset", {"max_calls": 1500})],
)
@pytest.mark.parametrize("on_failure", ["skip", "stop"])
def test_a_collapse_is_failure_whatever_errors_mean(method, settings, on_failure):
    solver = MoodySolver(lambda _, stress: COLLAPSE if stress > np.exp(0.35) else stress)
    run = solver.run(on_failure, name=method, **settings)
    low, high = run.estimate.interval
    assert 2 * PF < low <= norm.sf(0.35 / np.hypot(0.2, 0.1)) <= high
    assert run.repeats == 0


def test_collapses_count_and_other_errors_stay_unknown():
    def mood(_, stress):
        return COLLAPSE if stress > np.exp(0.35) else DIVERGED if stress < np.exp(-0.3) else stress

    run = MoodySolver(mood).run(max_calls=80, batch=6)
    collapse, unknown = norm.sf(np.array([0.35, 0.3]) / np.hypot(0.2, 0.1))
    assert run.calls.collapsed.any() and not run.converged
    assert run.estimate.pf == pytest.approx(collapse, rel=0.4)
    assert run.estimate.interval[1] > collapse + 0.8 * unknown


@pytest.mark.parametrize("seed", range(20))
def test_an_interval_never_gets_narrower_because_calls_failed(seed):
    rng = np.random.default_rng(seed)
    pf, spread, safe = 10 ** rng.uniform(-6, -2), rng.uniform(0.02, 0.4), 10 ** rng.uniform(-7, -1)
    before = Estimate(pf, (pf * (1 - spread), pf * (1 + spread)))
    after = ErrorAllowance(0.0, safe, safe).applied_to(before)
    assert np.ptp(after.interval) >= np.ptp(before.interval)
    assert after.spread >= 0.999 * before.spread
