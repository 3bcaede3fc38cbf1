"""What the path of outputs does about its own doubt, on calls of the test's own choice."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from akstudio.learning.auto.outputs.selection import FormSelector
from akstudio.learning.auto.track_record import TrackRecord
from akstudio.reliability.estimation.posterior_estimator import Allowances, PosteriorEstimator
from akstudio.reliability.margins.inputs import InputMap
from akstudio.reliability.margins.observations import Observations
from akstudio.reliability.margins.outputs import OutputSurrogate
from akstudio.study.limit_state.stages import Stages
from akstudio.surrogates.kriging.kriging import Hyperparameters, Kriging
from akstudio.surrogates.outputs.coordinates import Response
from akstudio.surrogates.outputs.group import Group, GroupForm
from benchmarks.solver_models import SolverModel

STANDARD = ("gaussian", 0, 1)
LOADS = {"a": STANDARD, "b": STANDARD}


def scattered(count, dimension=2):
    return np.random.default_rng(0).uniform(-3, 3, (count, dimension))


@pytest.mark.parametrize("inflation", [1.0, 2.0])
def test_the_interval_equals_that_of_brute_force_on_a_fixed_surrogate(after_calls, inflation):
    """Four outputs are shares of one force, so their models err together as one of it would."""

    def force(a, b):
        return a + 0.4 * np.sin(2 * b)

    def solve(a, b):
        return {f"w{i}": i / 10 * force(a, b) for i in range(1, 5)}

    model = SolverModel(solve, LOADS | {"R": ("gaussian", 1.5, 0.5)}, "R - w1 - w2 - w3 - w4")
    u, hyper = scattered(14, 3), Hyperparameters((4.0, 1.5))
    calls = after_calls(model, u).state.solved
    seen = Observations(InputMap(model.study, model.inputs), Stages(model.study), calls)
    groups = [Group([Response(name)], GroupForm(hyper, "standard"), seen) for name in seen.outputs]
    rng = np.random.default_rng(1)
    estimate = PosteriorEstimator(
        OutputSurrogate(seen, groups, {}),
        Allowances(inflation),
        0.05,
        lambda u: np.ones(len(u), bool),
        rng,
        lambda: None,
    ).outlook()

    whole = Kriging(u[:, :2], force(*u[:, :2].T), hyper)
    grid = np.mgrid[-4:4:25j, -4:4:25j].reshape(2, -1).T
    covariance = inflation**2 * whole.covariance(grid, grid)
    errors = rng.multivariate_normal(np.zeros(len(grid)), covariance, 2000, method="eigh")
    forces = whole.mean(grid) + np.vstack([np.zeros(len(grid)), errors])
    pf = norm.cdf(forces, 1.5, 0.5) @ norm.pdf(grid).prod(axis=1)
    expected = np.quantile(pf[1:], [0.025, 0.975]) / pf[0] - 1
    assert np.array(estimate.interval) / estimate.pf - 1 == pytest.approx(expected, rel=0.2)


def test_twins_are_called_for_an_output_that_is_still_not_learnt(after_calls):
    def scatter(outputs, rng):
        return {"w": outputs["w"] + 0.2 * rng.standard_normal()}

    u = scattered(24)
    step = after_calls(SolverModel(lambda a, b: {"w": a + b}, LOADS, "4 - w", scatter), u).step()
    assert 0 < np.linalg.norm(u - step.proposals[0], axis=1).min() < 0.05


def test_a_row_that_never_governed_gets_a_model_if_it_is_foretold_badly(after_calls):
    def solve(a, b):
        return {"s": np.hstack([10 + a, 0 * a - 20, -4 + 8 * np.sin(9 * a * b)])}

    fitted = after_calls(SolverModel(solve, LOADS, "13 - max(s)"), scattered(8)).fitted()
    assert fitted.surrogate.tracking["max(s)"].rows == (0, 2)


def test_a_response_that_runs_away_faster_than_any_power_gets_a_knee(after_calls):
    """A crack grows from the depth exp(a/2 − 2), and ever faster as it nears the far face."""
    depths = np.geomspace(0.01, 60, 20_000)
    spent = np.cumsum(depths**-0.5 / (1 + (depths / 20) ** 2) ** 3) * np.log(depths[1] / depths[0])

    def grown(a, b):
        at_first = np.interp(np.exp(a / 2 - 2), depths, spent)
        return {"y": np.interp(at_first + np.exp(b / 2), spent, depths)}

    def reaching(depth, a):
        at_first, then = (np.interp(each, depths, spent) for each in (np.exp(a / 2 - 2), depth))
        return np.column_stack([a, 2 * np.log(then - at_first)])

    u = np.vstack(
        [scattered(20) * [1, 0.3], reaching(np.geomspace(6, 38, 14), scattered(14)[:, 1])]
    )
    seen = after_calls(SolverModel(grown, LOADS, "20 - y"), u).fitted().surrogate.seen
    selector = FormSelector(Response("y"), seen, lambda: None)
    form = selector.contest(selector.contest(selector.first()))
    assert form.hyper.warp.knee
    group = Group([Response("y")], form, seen)
    edge = reaching(20, np.linspace(-1, 1, 5))
    for side in (-1, 1):
        at = seen.input_map.at_standard(edge + side * np.array([0, 0.02]))
        assert all(side * (group.to_response(group.mean(at), at) - 20) > 0)


def test_noise_ends_no_run_just_after_a_shock(after_calls):
    def scattering(outputs, rng):
        return {"y": outputs["y"] + rng.normal(0, 0.4)}

    model = SolverModel(lambda a, b: {"y": a + b}, LOADS, "4 - y", scattering)
    [now] = after_calls(model, scattered(40)).assessed([1])
    shocked, calm = (
        replace(now, record=TrackRecord(calls_since_shock=n, shocks=1)) for n in (0, 20)
    )
    assert shocked.asked_spread <= 0.1 < calm.asked_spread
