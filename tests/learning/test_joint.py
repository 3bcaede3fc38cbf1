import math
import sys

import numpy as np
import pytest
from scipy.stats import norm

import akstudio
from akstudio.errors import InputError
from akstudio.execution.runner import drive, verify
from akstudio.execution.runs import new_run
from akstudio.project.records.views import shown
from akstudio.study.file.study_file import dump_study, parse_study, study_from_data

VARIABLES = [{"name": name, "distribution": "gaussian", "mean": 0, "std": 1} for name in "ab"]
STRENGTH = {"name": "strength", "expression": "4.4 - a - b", "target": {"beta": 3.0}}
SAG = {"name": "sag", "expression": "2 * (1.4 - b)", "target": {"beta": 1.5}}
REMOTE = {"name": "remote", "expression": "9 + a", "target": {"beta": 3.0}}
EXACT = {"strength": norm.sf(4.4 / math.sqrt(2)), "sag": norm.sf(1.4), "remote": norm.sf(9)}


def study(*limit_states, **more):
    return {"variables": VARIABLES, "limit_states": list(limit_states), **more}


def on_a_solver(*limit_states):
    command = [sys.executable, "-S", "-c", "print({{a}} + {{b}}, {{b}})"]
    outputs = [{"name": "both", "pattern": r"^(\S+)"}, {"name": "w"}]
    return study(*limit_states, solver={"command": command, "outputs": outputs})


def by_name(result):
    return {each["name"]: each for each in result.limit_states}


@pytest.mark.parametrize("method", ["auto", "akmcs", "complement", "mc", "subset", "form"])
def test_each_limit_state_gets_its_own_answer(method):
    result = akstudio.run(study(STRENGTH, SAG), method=method, seed=1)
    found = by_name(result)
    assert result.status == "converged" and len(result.warnings) == (method == "form")
    for name, each in found.items():
        assert each["pf"] == pytest.approx(EXACT[name], rel=0.12)
    assert [each["governs"] for each in found.values()] == [False, True]
    assert (result.pf, result.target_pf) == (found["sag"]["pf"], pytest.approx(norm.sf(1.5)))
    assert result.design_points[0]["beta"] == pytest.approx(1.4, abs=0.05)
    verdicts = [None] * 3 if method == "form" else ["met", "not_met", "not_met"]
    assert [*(each["verdict"] for each in found.values()), result.verdict] == verdicts


def test_limit_states_rest_while_another_needs_the_calls_more_and_all_see_the_last_one():
    wavy = {"name": "wavy", "expression": "2.5 - a + sin(2 * b)", "target": {"beta": 3.0}}
    run = drive(new_run(study_from_data(study(STRENGTH, SAG, wavy)), {"seed": 1, "tolerance": 0.2}))
    stepped = [list(step.parts) for step in run.history]
    assert run.converged and len(stepped[0]) == len(stepped[-1]) == 3
    assert ["wavy"] in stepped


def test_one_run_costs_less_than_one_for_each():
    parts = [STRENGTH | {"expression": "4.4 - both"}, SAG | {"expression": "1.4 - w"}]
    alone = sum(akstudio.run(on_a_solver(each), seed=1).calls for each in parts)
    together = akstudio.run(on_a_solver(*parts), seed=1)
    assert together.status == "converged" and together.calls < 0.75 * alone
    assert together.limit_states[0]["pf"] == pytest.approx(EXACT["strength"], rel=0.05)


def test_one_that_is_far_from_its_target_gets_a_bound():
    result = akstudio.run(study(SAG, REMOTE), seed=1)
    remote = by_name(result)["remote"]
    assert (result.status, result.warnings, remote["verdict"]) == ("converged", (), "met")
    assert remote["pf_interval"][0] <= EXACT["remote"] < remote["pf_interval"][1] < norm.sf(3)


def test_if_all_are_far_the_one_that_governs_still_gets_its_figure():
    wavy = {"expression": "4.5 - b + 0.3 * sin(2 * a)"}
    lax = [STRENGTH | wavy, SAG | {"expression": "4.3 - a"}]
    result = akstudio.run(study(*lax), seed=1)
    assert by_name(result)["strength"]["governs"] and result.pf_interval[1] < 1.06 * result.pf


def test_a_value_that_is_undefined_in_one_leaves_the_call_to_the_others():
    root = {"name": "root", "expression": "sqrt(3 - a) - 0.5"}
    run = drive(new_run(study_from_data(study(root, STRENGTH)), {"seed": 1, "batch": 4}))
    undefined = ~shown(run, "root").calls.ok
    assert undefined.any() and shown(run, "strength").calls.ok.all() and not run.solver_errors
    assert run.result.parts["strength"].estimate.pf == pytest.approx(EXACT["strength"], rel=0.05)
    assert all(warning.text.startswith("For root: ") for warning in run.result.warnings)


def test_one_that_uses_no_output_takes_no_call():
    sag = SAG | {"expression": "1.4 - w"}
    result = akstudio.run(on_a_solver(STRENGTH, sag), seed=1)
    assert by_name(result)["strength"]["pf"] == pytest.approx(EXACT["strength"], rel=0.03)
    assert result.calls <= akstudio.run(on_a_solver(sag), seed=1).calls + 1


@pytest.mark.parametrize("method", ["auto", "akmcs", "subset"])
def test_a_run_that_is_cut_short_and_resumed_ends_the_same(method, tmp_path):
    whole = akstudio.run(study(STRENGTH, SAG), method=method, seed=2)
    budget = 11 if method == "subset" else whole.calls - 1
    short = akstudio.run(
        study(STRENGTH, SAG), method=method, seed=2, max_calls=budget, out=tmp_path / "p.h5"
    )
    assert (short.status, short.verdict) == ("budget_reached", None)
    resumed = akstudio.resume(tmp_path / "p.h5", max_calls=whole.calls * 3)
    assert resumed.status == "converged"
    for each, other in zip(resumed.limit_states, whole.limit_states, strict=True):
        assert each["pf"] == pytest.approx(other["pf"], rel=0.12)
    assert akstudio.show(tmp_path / "p.h5").limit_states == resumed.limit_states


def test_verification_tests_the_one_that_governs():
    run = verify(drive(new_run(study_from_data(study(STRENGTH, SAG)), {"seed": 1})), 4)
    assert shown(run).result.verification.right == 4
    assert np.abs(run.calls.x[-4:, 1] - 1.4).max() < 0.3


def test_the_file_keeps_them():
    loaded = study_from_data(study(STRENGTH, {"name": "free", "expression": "a\n"}))
    assert parse_study(dump_study(loaded)) == loaded


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (study(SAG, SAG), "limit state 'sag', name: is used twice"),
        (study(SAG, target={"beta": 3}), "cannot stand beside"),
        (study(SAG, limit_state={"expression": "a"}), "cannot stand beside"),
        (study(STRENGTH, SAG | {"expression": "c"}), "limit state 'sag', expression, line 1"),
        (study(SAG | {"target": 3.8}), "limit state 'sag', target: must say what it is"),
        (study({"expression": "a"}), "limit state 1, name: is missing"),
    ],
)
def test_a_fault_names_its_limit_state(data, words):
    with pytest.raises(InputError, match=words):
        akstudio.run(data)
