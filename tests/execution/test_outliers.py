"""One wrong value among good ones."""

from functools import cache

import numpy as np
import pytest

from akstudio.doubts import Doubt
from akstudio.errors import InputError
from akstudio.execution.runs import continued, leaving_out
from akstudio.presentation.report.sections.credibility import checked_calls
from akstudio.surrogates.kriging.kriging import Hyperparameters, Kriging
from akstudio.surrogates.polynomial import Polynomial, plain_terms
from tests.execution.moody_solver import PF, MoodySolver

TIGHT = {"tolerance": 0.05, "initial": 8}


def wrong_once(number, factor=0.9):
    return MoodySolver(lambda each, stress: stress * (factor if each == number else 1))


def is_right(run):
    return run.converged and run.estimate.interval[0] <= PF <= run.estimate.interval[1]


@pytest.fixture(scope="module")
def clean():
    return MoodySolver().run(**TIGHT)


def test_a_solver_that_repeats_itself_is_not_asked_to(clean):
    assert is_right(clean) and (clean.repeats, clean.result.warnings) == (0, ())


@pytest.mark.parametrize(("number", "factor"), [(3, 1.1), (9, 0.9), (10, 1.03)])
def test_a_value_that_the_others_contradict_is_repeated_and_named(clean, number, factor):
    run = wrong_once(number, factor).run(**TIGHT)
    assert run.result.is_in_doubt and run.estimate.interval[0] <= PF <= run.estimate.interval[1]
    assert run.paid_calls < 2 * clean.paid_calls
    np.testing.assert_allclose(run.calls.outputs[:, 0], run.calls.x[:, 0] / run.calls.x[:, 1])
    assert any(f"call {number} gave both" in warning.text for warning in run.result.warnings)


def test_other_surrogates_check_too():
    run = wrong_once(14).run(name="akmcs", pool=50_000, tolerance=0.1)
    assert any("call 14 gave both" in warning.text for warning in run.result.warnings)


@pytest.fixture(scope="module")
def always_wrong_at(clean):
    @cache
    def always_wrong_at(number):
        """A solver that is wrong at one point, however often it is asked, and a short run of it."""
        right = clean.calls.outputs[number - 1, 0]
        solver = MoodySolver(lambda _, stress: stress * (0.9 if stress == right else 1))
        return solver, solver.run(max_calls=20, **TIGHT)

    return always_wrong_at


@pytest.mark.parametrize(
    ("number", "words"), [(9, "Call 9 is far from"), (3, "contradicted call 3, and a repeat")]
)
def test_a_value_that_stays_odd_is_pointed_out(always_wrong_at, number, words):
    _, run = always_wrong_at(number)
    assert run.calls.note(number - 1).repeats == 1
    assert any(words in warning.text for warning in run.result.warnings)


def test_the_user_can_leave_it_out_and_the_report_says_so(always_wrong_at):
    solver, run = always_wrong_at(9)
    after = solver.drive(continued(leaving_out(run, [8]), {"max_calls": 60}))
    assert is_right(after) and after.calls.g[8] == run.calls.g[8]
    assert after.result.warnings == (Doubt.LEFT_OUT("The user left out call 9."),)
    assert [row[0] for row in list(checked_calls(after))[-1].rows] == ["9"]
    reusing = solver.run(earlier=[run, after], seed=2, **TIGHT)
    assert reusing.reused_calls == len(after.calls) - 1 and is_right(reusing)
    assert not leaving_out(after, [8], left_out=False).calls.left_out.any()


@pytest.mark.parametrize("method", ["akmcs", "complement", "dsak"])
def test_the_papers_methods_go_on_without_a_call(method):
    solver = MoodySolver()
    run = solver.run(name=method, pool=30_000, tolerance=0.3)
    after = solver.drive(continued(leaving_out(run, [2, len(run.calls) - 1])))
    assert after.converged and after.estimate.pf == pytest.approx(PF, rel=0.2)


def test_only_a_surrogates_calls_can_be_left_out(clean):
    with pytest.raises(InputError, match="from 1 to"):
        leaving_out(clean, [99])
    with pytest.raises(InputError, match="surrogate"):
        leaving_out(MoodySolver().run(name="mc", max_calls=20), [0])


@pytest.mark.parametrize("kind", ["kriging", "polynomial"])
def test_the_score_is_the_error_in_deviations_of_a_fit_without_that_call(kind):
    rng = np.random.default_rng(0)
    u = rng.standard_normal((15, 2))
    y = u @ [1.0, 2.0] + 0.05 * rng.standard_normal(15) + np.eye(15)[0]
    if kind == "kriging":
        hyper = Hyperparameters((1e-3, 1e-3), trend="linear", restricted=True)
        model = Kriging(u, y, hyper)  # with no correlation, this is least squares too
    else:
        model = Polynomial(u, y, plain_terms(2, 1))
    basis = np.column_stack([np.ones(15), u])
    fit, (squares,), *_ = np.linalg.lstsq(basis[1:], y[1:])
    variance = squares / 11 * (1 + basis[0] @ np.linalg.solve(basis[1:].T @ basis[1:], basis[0]))
    expected = abs(y[0] - basis[0] @ fit) / variance**0.5
    assert model.outlier_scores()[0] == pytest.approx(expected, rel=1e-4)
