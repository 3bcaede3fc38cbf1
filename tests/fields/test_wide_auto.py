"""`auto` on fields, against closed forms, and on models that hide where they fail."""

from dataclasses import astuple, replace
from unittest.mock import Mock

import numpy as np
import pytest
from scipy.stats import chi2, norm

import akstudio
from akstudio.errors import InputError, Interrupted
from akstudio.execution.runner import drive, verify
from akstudio.execution.runs import new_run
from akstudio.learning.asking import proof_test, what_if
from akstudio.learning.auto import tuning
from akstudio.learning.auto.choice import auto_for
from akstudio.learning.auto.method import Auto
from akstudio.learning.auto.wide import WideMemory
from akstudio.learning.auto.wide_calls import Findings, Proposer
from akstudio.learning.single import task_of
from akstudio.reliability.margins.wide import WideSurrogate, inputs_of
from akstudio.reliability.wide.planes import Centres
from akstudio.reliability.wide.sampling import count_failures
from akstudio.reliability.wide.tally import SampledLine, Tally
from akstudio.study.file.study_file import study_from_data
from akstudio.study.parameter import Parameter
from akstudio.surrogates.wide.output import Form, OutputModel
from benchmarks.auto_on_hidden_modes import Members
from tests.fields.studies import (
    COUNT,
    MEAN_DEVIATION,
    PF,
    PLACES,
    covariance,
    deviation_of,
    field,
    points,
    study,
)

TILT = (PLACES - 0.5) / deviation_of(PLACES - 0.5)  # weights whose sum with E is standard normal
STANDARD = {"distribution": "gaussian", "mean": 0.0, "std": 1.0}
ROWS = {"outputs": [{"name": "s", "rows": "all"}]}


def holds(result, pf):
    return result.status == "converged" and result.pf_interval[0] <= pf <= result.pf_interval[1]


def test_a_field_is_one_variable_in_the_findings():
    result = akstudio.run(study("w - q"), model=lambda E: {"w": E.mean()}, seed=1)
    assert holds(result, PF)
    assert result.calls < 50
    total = np.hypot(MEAN_DEVIATION, 0.3)
    load, found = result.sensitivities
    assert (found["variable"], found["importance"]) == (
        "E",
        pytest.approx((MEAN_DEVIATION / total) ** 2, abs=0.01),
    )
    slope = norm.pdf(2 / total) / total
    assert (load["dpf_dmean"], found["dpf_dmean"]) == pytest.approx((slope, -slope), rel=0.05)
    shares = covariance().mean(axis=1) / total**2
    np.testing.assert_allclose(result.fields[0]["design_values"], 10 - 2 * shares, atol=0.01)
    np.testing.assert_allclose(result.fields[0]["importance"], shares / COUNT, rtol=0.02)


def test_failure_on_both_sides_is_counted():
    data = study("3.2 - abs(tilt)", variables=[])
    result = akstudio.run(data, model=lambda E: {"tilt": TILT @ E}, seed=1)
    assert holds(result, 2 * norm.cdf(-3.2))
    assert [point["share"] for point in result.design_points] == pytest.approx([0.5, 0.5], abs=0.1)


@pytest.mark.parametrize("lean", [0.0, 0.3])
def test_a_magnitude_gets_its_sign_back(lean):
    data = study("3.2 - tilt", variables=[])
    result = akstudio.run(
        data, model=lambda E: {"tilt": abs(TILT @ E + lean)}, seed=1, workers=2, max_calls=80
    )
    assert holds(result, norm.sf(3.2 - lean) + norm.sf(3.2 + lean))


def test_an_output_that_turns_negative_is_no_magnitude():
    read = study_from_data(study(variables=[]))
    x = read.transform.to_physical(np.random.default_rng(0).standard_normal((60, COUNT)))
    y, form = x.mean(axis=1, keepdims=True) - 10, Form((1.0,), 1.0, is_magnitude=True)
    model = OutputModel(inputs_of(read, ["E"]), x[:20], y[:20], form, np.array([0]))
    np.testing.assert_allclose(model.predict(x), y, atol=1e-3)


def test_rows_that_fail_apart_are_all_learnt_in_fewer_calls_than_there_are_rows():
    data = study(
        "min(s) - 5.5", fields=[field(points=points(np.arange(50.0)), length=1e-3)], solver=ROWS
    )
    result = akstudio.run(data, model=lambda E: {"s": E[::-1]}, seed=1, tolerance=0.1)
    assert holds(result, 1 - norm.cdf(4.5) ** 50)
    assert result.calls < 50
    assert len(result.governing_rows) > 40


def test_a_formula_needs_no_call():
    result = akstudio.run(study(), seed=1)
    assert holds(result, PF)
    assert result.calls == 0


@pytest.mark.parametrize(
    ("hidden", "exact"),
    [
        (lambda E: 3.2 - abs(TILT @ E), 2 * norm.cdf(-3.2)),
        (lambda E: E[::14].min() - 6.7, 3 * norm.cdf(-3.3)),  # which are all but independent
    ],
)
def test_a_model_that_hides_where_it_fails_gets_no_wrong_answer(hidden, exact):
    result = akstudio.run(study(variables=[]), hidden, seed=1, max_calls=40, tolerance=0.2)
    assert result.status != "converged" or holds(result, exact)


@pytest.mark.parametrize(
    "margin",
    [
        lambda E: min(3.3 - TILT @ E, 20 * (3.4 + TILT @ E)),
        lambda E: min(3.2 + (E.mean() - 10) / MEAN_DEVIATION, 20 * (3.4 - TILT @ E)),
    ],
    ids=["on the other side", "along another shape"],
)
def test_a_stiff_mode_of_the_field_that_never_governs_withholds_the_verdict(margin):
    result = akstudio.run(study(variables=[]), margin, seed=1, tolerance=0.2)
    assert "unprobed" in [each["kind"] for each in result.doubts]


def band(z):
    """Fails from 3 to 3.5 deviations. Calls on the near edge cannot tell it from a half-space."""
    return abs(z - 3.25) - 0.25


@pytest.mark.parametrize("workers", [1, 4])
def test_a_field_that_fails_only_in_a_band_withholds_the_verdict(workers):
    def margin(E):
        return band((10 - E.mean()) / MEAN_DEVIATION)

    result = akstudio.run(study(variables=[]), margin, seed=1, workers=workers)
    assert result.status == "stopped"
    assert "safe_beyond" in [each["kind"] for each in result.doubts]


@pytest.mark.parametrize("side", [1, -1])
def test_a_wide_band_on_one_of_two_sides_is_met(side):
    def solve(E):
        return {"tilt": side * min(TILT @ E, 7.6 - TILT @ E)}

    result = akstudio.run(study("3.2 - abs(tilt)", variables=[]), model=solve, seed=1, workers=2)
    assert "safe_beyond" in [each["kind"] for each in result.doubts]


def test_a_band_that_the_limit_state_itself_writes_is_counted():
    data = study("abs(z - 3.25) - 0.25", variables=[])
    result = akstudio.run(data, model=lambda E: {"z": TILT @ E}, seed=1, workers=3)
    assert holds(result, norm.sf(3) - norm.sf(3.5))


def many_variables():
    names = [f"x{i}" for i in range(25)]
    return study_from_data(
        {
            "variables": [{"name": name, **STANDARD} for name in names],
            "limit_state": {"expression": "y"},
            "solver": {"function": f"solve({', '.join(names)})", "outputs": [{"name": "y"}]},
        }
    )


def test_a_band_among_many_variables_is_left_to_the_usual_surrogate(monkeypatch):
    monkeypatch.setattr(Auto, "step", Mock(side_effect=Interrupted))
    monkeypatch.setattr(Auto, "first_design", usual := Mock(return_value=np.empty((0, 25))))
    run = new_run(many_variables(), {"seed": 1, "workers": 2})
    assert not drive(run, function=lambda **x: {"y": band(sum(x.values()) / 5)}).converged
    assert usual.call_args.args[0].x.sum(axis=1).max() / 5 > 3.5


def test_a_solver_error_withholds_the_verdict_and_a_collapse_is_refused():
    def solve(E):
        return {"w": E.mean() if E[0] < 11 else np.nan}

    data = study("w - q", target={"beta": 2.0})
    result = akstudio.run(data, model=solve, seed=1, tolerance=0.2)
    assert (result.verdict, result.doubts[0]["kind"]) == (None, "unsolved_region")
    with pytest.raises(InputError, match="can collapse"):
        akstudio.run(data | {"solver": {"on_failure": "count_as_failure"}}, model=solve)


def test_failure_beyond_a_plateau_is_counted_and_one_behind_a_step_refused():
    result = akstudio.run(study("mean(E) - 6 - 90 * max(q - 9.2, 0)"), seed=1, tolerance=0.2)
    assert holds(result, norm.cdf(-(1.2 + 4 / 90) / np.hypot(0.3, MEAN_DEVIATION / 90)))
    with pytest.raises(InputError, match="a condition or a rounding"):
        akstudio.run(study("mean(E) - 6 - 9 * (q > 9.2)"))


def test_a_region_that_the_search_has_missed_withholds_the_verdict(monkeypatch):
    search = Centres.of

    def one_side(*given):
        found = search(*given)
        return Centres(found.alpha[:1], found.beta[:1], 0.0)

    monkeypatch.setattr(Centres, "of", one_side)
    result = akstudio.run(study("2.5 - abs(mean(E) - 10)"), seed=1, tolerance=0.3)
    assert [each["kind"] for each in result.doubts] == ["hidden_boundary"]


def storeys(count):
    """Each drift depends on the wind and on one stiffness."""
    law = {"distribution": "lognormal", "mean": 1.0, "cov": 0.1}
    return [{"name": name, **law} for name in ("W", *(f"k{i}" for i in range(count)))]


def drifts(W, **k):
    return {"s": W / np.array([*k.values()])}


def pf_of_drifts(count, wind=1.0):
    z, std = np.linspace(-8, 8, 801), np.sqrt(np.log(1.01))
    return 0.02 * norm.pdf(z) @ (1 - norm.cdf(np.log(1.8 / wind) / std - z) ** count)


@pytest.fixture(scope="module")
def building():
    data = {"variables": storeys(26), "limit_state": {"expression": "1.8 - max(s)"}}
    names = ", ".join(each["name"] for each in data["variables"])
    data["solver"] = ROWS | {"function": f"drifts({names})"}
    return drive(new_run(study_from_data(data), {"seed": 1, "tolerance": 0.1}), function=drifts)


def test_many_variables_need_no_call_for_each(building):
    low, high = building.estimate.interval
    assert building.converged
    assert low < pf_of_drifts(26) < high
    assert building.paid_calls < 35
    assert len(building.result.insights.rows) > 24


def test_the_deep_probes_lie_behind_calls_that_met_the_boundary(building):
    calls = building.calls
    on_it = calls.u[np.abs(calls.g) < 0.02]
    for deep in calls.u[-tuning.DEEP_PROBES :]:
        assert 1 < np.linalg.norm(on_it - deep, axis=1).min() < 2


def test_a_run_over_many_variables_can_be_verified_and_asked_further(building):
    checked = verify(building, 4, function=drifts).result.verification
    assert astuple(checked)[:2] == (4, 4)
    reply = what_if(building).estimate(Parameter("W", "mean"), 1.05, roughly=True)
    assert reply.estimate.pf == pytest.approx(pf_of_drifts(26, 1.05), rel=0.25)
    # Those that stand under W = 1.3 fail only if a later W is larger still.
    u = np.random.default_rng(0).standard_normal((2, 200_000))
    std = np.sqrt(np.log(1.01))
    strength = 1.8 * np.exp(std * norm.isf(norm.cdf(u[0]) ** (1 / 26)) - std**2 / 2)
    exact = norm.sf(np.log(strength[strength > 1.3]) / std + std / 2).mean()
    assert proof_test(building, "W").at(1.3).if_survived.pf == pytest.approx(exact, rel=0.15)


def test_a_stiff_member_among_many_variables_is_met_and_traced_by_the_usual_surrogate():
    """It feels four idle variables, so a probe must move several of them with the right signs."""
    run = Members(20, 3, (4,), beta=3.9, stiffness=1e4).as_solver(1, tolerance=0.2, max_calls=40)
    probe, *steps = run.calls.u[run.calls.g < -1]
    assert np.sum(np.linalg.norm(steps - probe, axis=1) < 1.1 * tuning.TRACE_STEP) >= 5


def test_a_stiff_member_beside_a_field_withholds_the_verdict():
    def solve(E, a, b):
        return {"w": min(E.mean(), 8 + 40 * (3.2 - (a - b) / 2**0.5))}

    data = study("w - q", target={"beta": 2.0})
    data["variables"] += [{"name": name, **STANDARD} for name in "ab"]
    result = akstudio.run(data, model=solve, seed=1, tolerance=0.2)
    assert result.verdict is None
    assert "unprobed" in [each["kind"] for each in result.doubts]


@pytest.mark.parametrize(("edge", "verdict"), [(4.6, "met"), (3.3, None)])
def test_a_solver_error_at_a_probe_counts_only_if_a_nearer_probe_meets_one_too(edge, verdict):
    data = study("w - q", target={"beta": 2.0})
    data["variables"].append({"name": "a", **STANDARD})
    result = akstudio.run(
        data, model=lambda E, a: {"w": E.mean() if a < edge else np.nan}, seed=1, tolerance=0.2
    )
    assert result.failed_calls
    assert result.verdict == verdict


def test_a_solver_may_give_up_deep_in_failure():
    def solve(E):
        return {"tilt": TILT @ E if TILT @ E < 4 else np.nan}

    data = study("3.2 - tilt", variables=[], target={"beta": 2.0})
    result = akstudio.run(data, model=solve, seed=1)
    assert result.failed_calls == tuning.DEEP_PROBES
    assert holds(result, norm.sf(3.2)) and result.verdict == "met"


def test_so_may_one_with_many_variables():
    def solve(**x):
        return {"y": 3.2 - z if (z := sum(x.values()) / 5) < 4.2 else np.nan}

    run = drive(new_run(many_variables(), {"seed": 1}), function=solve)
    assert run.converged and run.solver_errors
    assert run.estimate.pf == pytest.approx(norm.sf(3.2), rel=0.05)


def test_a_probe_may_fail_by_as_much_as_curvature_explains_but_not_again_and_again():
    findings = Findings()
    for surprises in (0, 0, tuning.MOST_SURPRISES):
        findings._enter_probe(True, is_explained=True)
        assert findings.surprises == surprises


def test_a_series_is_learnt_in_fewer_calls_than_it_has_terms():
    """Its terms fade along it, and the output is curved in the first few."""
    read = study_from_data({"variables": [{"name": f"c{i}", **STANDARD} for i in range(60)]})
    x, orders = np.random.default_rng(0).standard_normal((545, 60)), np.arange(60)[:, None]
    y = np.exp(0.3 * x @ (np.cos(3 * orders * PLACES) / (1 + orders))) @ (1 - PLACES[:, None])
    model = OutputModel(inputs_of(read, read.names), x[:45], y[:45], Form((0.0,)), np.array([0]))
    assert np.log(model.predict(x[45:]) / y[45:]).std() < 0.06 * np.log(y).std()


def test_several_limit_states_share_their_calls():
    data = study()
    del data["limit_state"]
    texts = {"sag": "w - q", "tilt": "3 - tilt", "plain": "9 - q"}
    data["limit_states"] = [{"name": name, "expression": text} for name, text in texts.items()]
    result = akstudio.run(
        data, model=lambda E: {"w": E.mean(), "tilt": TILT @ E}, seed=1, workers=2, tolerance=0.1
    )
    found = [each["pf"] for each in result.limit_states]
    assert result.status == "converged"
    assert found == pytest.approx([PF, norm.cdf(-3), norm.cdf(-1 / 0.3)], rel=0.1)


@pytest.mark.parametrize("form", [Form((0.0, -0.7)), Form((1.0, 1.0), -1.0, (1, 0))])
def test_the_surrogate_has_the_gradient_that_differences_give(form):
    data = study(
        "min(min(F * r - s), 9 * r - mean(s) - sum(F) / 99)",
        fields=[field(distribution="lognormal", std=2.0), field(name="F", distribution="gumbel")],
        solver=ROWS | {"function": "solve(E, q, r)"},
        correlations=[{"between": ["q", "r"], "value": 0.5}],
    )
    data["variables"].append({"name": "r", "distribution": "weibull", "mean": 1.0, "cov": 0.1})
    run = drive(
        new_run(
            read := study_from_data(data), {"name": "mc", "seed": 1, "max_calls": 30, "pool": 30}
        ),
        function=lambda E, q, r: {"s": q * np.sqrt(E / np.roll(E, 3) + r * np.sin(E.mean()) ** 2)},
    )
    surrogate = WideSurrogate(read, ["E", "q", "r"], run.calls, {"s": form})
    u, along = np.random.default_rng(0).standard_normal((2, 20, read.dimension))
    change = (surrogate.mean(u + 1e-3 * along) - surrogate.mean(u - 1e-3 * along)) / 2e-3
    np.testing.assert_allclose((surrogate.linearised(u)[1] * along).sum(axis=1), change, atol=0.01)


def test_a_row_that_is_badly_learnt_keeps_the_interval_wide_though_it_seems_safe():
    def solve(E):
        return {"s": [E.mean(), 9.9 + 0.8 * np.sin(40 * E[0])]}

    data = study("min(s) - q", solver=ROWS)
    assert akstudio.run(data, model=solve, seed=1, max_calls=30).status == "budget_reached"


def test_a_surrogate_that_has_gone_astray_has_no_weight():
    lines = [
        SampledLine(1e-3 * (30 if i == 12 else 1), 0, 3, 0.005 * (-1) ** i, i) for i in range(20)
    ]
    assert Tally(lines).estimate().pf == pytest.approx(1e-3, rel=0.01)
    assert Tally(lines).agrees_with(1.1e-3)
    assert not Tally(lines).agrees_with(2e-3)


def test_a_row_that_comes_near_zero_has_no_pole():
    read = study_from_data(study(variables=[]))
    x = read.transform.to_physical(np.random.default_rng(0).standard_normal((2000, COUNT)))
    y = np.column_stack([1 / x.mean(axis=1), x[:, 0] - x[:20, 0].min() + 0.1])
    form = Form((1.0,), -1.0)
    model = OutputModel(inputs_of(read, ["E"]), x[:20], y[:20], form, np.array([0]))
    np.testing.assert_allclose(model.predict(x), y, atol=1e-3)


def test_a_row_keeps_its_logarithm_when_one_probe_takes_it_far_down():
    read = study_from_data(study(variables=[], fields=[field(distribution="lognormal", std=2.0)]))
    u = np.random.default_rng(0).standard_normal((2000, COUNT))
    x = read.transform.to_physical(u)
    x[0, 5] = 3.0
    model = OutputModel(inputs_of(read, ["E"]), x[:20], x[:20, [0, 5]], Form((0.0,)), np.array([0]))
    np.testing.assert_allclose(model.predict(x), x[:, [0, 5]], rtol=1e-3)


def test_the_tally_is_right_however_wrong_the_surrogate_is():
    """The true boundary lies at 3 + δ, with δ Gaussian, where the surrogate has it at 3."""
    rng, exact = np.random.default_rng(0), norm.cdf(-3.1 / np.hypot(1, 0.12))
    tallies = (
        Tally([SampledLine(norm.cdf(-3), 0, 3, shift, i) for i, shift in enumerate(shifts)])
        for shifts in rng.normal(0.1, 0.12, (60, 40))
    )
    low, high = np.transpose([tally.estimate().interval for tally in tallies])
    assert np.sum((low < exact) & (exact < high)) >= 55
    assert np.median(high / low) < 1.7


@pytest.fixture(scope="module")
def bowl():
    """g = 4.5 − a − χ²/16, over 20 inputs: failure lies far aside from the one design point."""
    names = [f"x{i}" for i in range(20)]
    squares = " + ".join(f"{name}**2" for name in names)
    read = study_from_data(
        {
            "variables": [{"name": name, **STANDARD} for name in ("a", *names)],
            "limit_state": {"expression": f"4.5 - a - ({squares}) / 16"},
        }
    )
    model, rng = WideSurrogate(read, [], None, {}), np.random.default_rng(0)
    centres = Centres.of(model, 0, rng)
    return model, [count_failures(model, centres, 0.05, 2000, rng, lambda: None) for _ in range(20)]


def pf_of_bowl(shift=0.0):
    """With its boundary moved along its normal, to first order."""
    return chi2(20).expect(lambda x: norm.sf(4.5 - x / 16 + shift * np.sqrt(1 + x / 64)))


def test_a_curved_boundary_is_counted_without_bias_and_as_closely_as_is_claimed(bowl):
    errors = np.array([each.pf for each in bowl[1]]) / pf_of_bowl() - 1
    assert abs(np.median(errors)) < 0.03
    assert errors.std() < 1.4 * np.mean([each.cov for each in bowl[1]]) < 0.15


def test_a_line_tells_what_a_shift_of_a_curved_boundary_does_to_pf(bowl):
    model, (census, *_) = bowl
    task = Mock(batch=200, dimension=21, random=lambda *_: np.random.default_rng(0))
    Proposer(task, model, findings := Findings(), 1).lines(census, census.failures, False)
    factors = [replace(each.line, shift=0.05).log_factor for each in findings.forecasts]
    assert np.mean(factors) == pytest.approx(np.log(pf_of_bowl(0.05) / pf_of_bowl()), rel=0.2)


@pytest.mark.parametrize(("misses", "hands_over"), [(1, False), (30, True)])
def test_the_usual_surrogate_takes_over_only_after_lasting_misses(building, misses, hands_over):
    shifts = [0.02] * (60 - misses) + [0.6] * misses
    lines = [SampledLine(1e-3, 0, 3, shift, i) for i, shift in enumerate(shifts)]
    method = auto_for(task_of(building, lambda: None))
    step, state = Mock(ending=None), Mock(calls=building.calls[np.zeros(80, int)])
    assert method._gives_way(step, state, WideMemory(findings=Findings(lines=lines))) == hands_over
