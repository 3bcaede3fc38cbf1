"""Failure modes that a black box hides behind its worst margin."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from akstudio.doubts import Doubt
from akstudio.learning.auto.branching import plateau_cautions
from akstudio.learning.auto.memory import MEMORY, AutoMemory
from akstudio.learning.memory import Memory
from akstudio.learning.replay import surrogate_at
from akstudio.study.variable import Correlation
from benchmarks.auto_on_hidden_modes import Members
from benchmarks.solver_models import SolverModel

STANDARD = dict.fromkeys("abcde", ("gaussian", 0, 1))
KNOWN = [*np.random.default_rng(0).uniform(-1.5, 1.5, (14, 5)), [4, 1, 1, 1, 0]]
BOTH_PATHS = pytest.mark.parametrize("split_modes", [True, False], ids=["outputs", "modes"])


def solver(margin):
    """It is told a, b, c and d, and never e."""
    return SolverModel(lambda a, b, c, d: {"worst": margin(a, b, c, d)}, STANDARD, "worst")


def two_members(a, b, c, d):
    return np.minimum(3.8 - a, 40 * (3.1 - (b - c + d) / 3**0.5))


def probes_of(after_calls, model, known=KNOWN, **settings):
    """All that the run asks for, in one batch."""
    step = after_calls(model, known, batch=30, **settings).step(only="probes")
    return step.proposals[: step.memory.trial.probes]


def doubts_at_the_end(paused):
    return {caution.doubt for caution in paused.step(only="probes", spent=99).warnings}


@pytest.mark.parametrize("run_of", [Members.as_solver, Members.as_function])
def test_a_member_behind_five_idle_inputs_is_found_and_learnt(run_of):
    members = Members(6, 1, (5,))
    run = run_of(members, seed=1, batch=4)
    assert run.converged and run.paid_calls <= 60
    assert run.estimate.interval[0] <= 1 - norm.cdf(3.8) * norm.cdf(3.1) <= run.estimate.interval[1]
    np.testing.assert_allclose(surrogate_at(run).response(run.calls.u), run.calls.g, atol=0.01)


def test_a_traced_member_of_a_function_is_not_taken_for_a_jump():
    members = Members(10, 4, (1,), beta=3.6)
    run = members.as_function(seed=602, max_calls=38)
    assert run.estimate.pf == pytest.approx(members.pf, rel=0.1)


@BOTH_PATHS
def test_some_probe_lies_beyond_every_sum_of_idle_inputs(after_calls, split_modes):
    model = solver(lambda a, b, c, d: 3.8 - a)
    probes = probes_of(after_calls, model, split_modes=split_modes)
    sums = np.array([signs for signs in product([-1, 0, 1], repeat=3) if any(signs)])
    reach = (probes[:, 1:4] @ sums.T).max(axis=0) / np.linalg.norm(sums, axis=1)
    assert reach.min() > norm.isf(0.05 * norm.sf(3.8)) and len(probes) <= 8
    assert np.abs(probes[:, 4]).max() < 0.5


def test_an_input_that_the_solver_is_never_told_is_not_probed(after_calls):
    assert not len(probes_of(after_calls, solver(lambda a, b, c, d: 7 - a - b - c - d)))


def test_a_probe_leaves_a_correlated_input_that_is_felt_where_it_is(after_calls):
    model = solver(lambda a, b, c, d: 3.8 - a)
    vars(model)["study"] = replace(model.study, correlations=(Correlation(("a", "b"), 0.6),))
    x = model.study.transform.to_physical(probes_of(after_calls, model))
    assert np.ptp(x[:, 0]) < 1e-9 and np.ptp(x[:, 1]) > 6 and np.abs(x[:, 1:4]).max() < 7.5


def test_probes_retreat_from_a_solver_error(after_calls):
    model = solver(lambda a, b, c, d: 3.8 - a + 0 * np.sqrt(5.5 - b))
    full = np.abs(probes_of(after_calls, model)).max()
    after_error = probes_of(after_calls, model, [*KNOWN, [0, 5.8, 5.8, 5.8, 0]])
    assert np.abs(after_error).max() < 5.5 < full


def test_it_does_not_converge_with_idle_inputs_unprobed(after_calls):
    model = solver(lambda a, b, c, d: 3.8 - a)
    assert doubts_at_the_end(after_calls(model, KNOWN)) == {Doubt.UNPROBED}
    probed = [*KNOWN, *probes_of(after_calls, model)]
    assert not doubts_at_the_end(after_calls(model, probed))


def traced(after_calls, model, known, **settings):
    """`auto` and its memory, once it has all the calls for a slope. It is stored between steps."""
    memory = AutoMemory()
    after_calls(model, known, **settings).fitted(memory)
    memory.fits.contested_at = 0
    while len(due := (paused := after_calls(model, known, **settings)).fitted(memory).traces):
        known, memory = [*known, *due[:2]], MEMORY.load(MEMORY.dump(Memory(memory))).method
    return paused, memory


@BOTH_PATHS
@pytest.mark.parametrize("depth", [3.0, 1.78], ids=["failing", "safe"])
def test_a_member_that_one_of_the_first_calls_met_is_traced(after_calls, split_modes, depth):
    known = [[0, depth, -depth, depth, 0], *KNOWN]
    paused, memory = traced(after_calls, solver(two_members), known, split_modes=split_modes)
    assert len(paused.state.calls) <= len(known) + 5
    exact = 1 - norm.cdf(3.8) * norm.cdf(3.1)
    assert paused.step(memory).estimate.pf == pytest.approx(exact, rel=0.1)


def test_the_inputs_of_a_member_that_was_found_are_probed_on_their_other_side(after_calls):
    paused, memory = traced(after_calls, solver(two_members), [[0, 3, -3, 2, 0], *KNOWN])
    paused = after_calls(solver(two_members), paused.state.calls.u, batch=30)
    step = paused.step(memory, only="probes")
    assert (step.proposals[: step.memory.trial.probes] @ [0, -1, 1, -1, 0]).max() > 4 * 3**0.5


def test_a_smooth_model_does_not_converge_on_a_flag_that_gives_no_slope(after_calls):
    model = solver(lambda a, b, c, d: np.where(b + c > 5, -30, 3.8 - a))
    paused, _ = traced(after_calls, model, [[0, 3, 3, 0, 0], *KNOWN], split_modes=False)
    assert Doubt.HIDDEN_BOUNDARY in {
        each.doubt for each in plateau_cautions(paused.state.solved, np.eye(5))
    }
