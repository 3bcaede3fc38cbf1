from dataclasses import replace

import pytest

from akstudio.execution.validation import checked_kit, evaluate_at_means
from akstudio.solver.kit import Kit
from akstudio.study.solver import SolverSpec, Template


@pytest.mark.parametrize("shell", [False, True])
@pytest.mark.parametrize(
    ("words", "inputs"),
    [
        ("{{-R}}", ("R",)),
        ("--k={{(S + R) / 2}}", ("R", "S")),
        ("'{{2 * max(S, 1)}}' {{python}}", ("S",)),
        ("{{S:<8.3f}}", ("S",)),
    ],
)
def test_the_solver_is_told_every_variable_of_a_formula(make_study, words, inputs, shell):
    study = make_study(command=f"run {words}", shell=shell)
    assert checked_kit(study).inputs(study.names) == inputs


@pytest.mark.parametrize("shell", [False, True])
def test_a_formula_reaches_the_command_as_one_argument(make_study, shell):
    study = make_study(command="{{python}} -IS solver.py {{(R + S) * 2}} {{-S}}", shell=shell)
    assert evaluate_at_means(study)[0]["g"] == 14


@pytest.mark.parametrize("in_deck", [False, True])
def test_calls_are_reusable_until_a_constant_of_a_formula_changes(make_study, in_deck):
    formula, templates = "{{-k * R / S}}", [{"source": "a.in", "target": "a"}]
    study = make_study(command="run" if in_deck else f"run {formula}", templates=templates)
    (study.folder / "a.in").write_text(formula if in_deck else "")

    def fingerprint(**constants):
        return checked_kit(replace(study, constants=constants)).fingerprint(study.names)

    assert fingerprint(k=1.0, c=1.0) == fingerprint(k=1.0, c=2.0) != fingerprint(k=2.0, c=1.0)


def test_a_fingerprint_is_the_one_that_released_projects_hold(tmp_path):
    spec = SolverSpec("run {{ R }} {{python}} {{n:d}}", templates=(Template("a.in", "a"),))
    constants, contents = {"n": 3, "L": 2.5, "unused": 1.0}, {"a.in": b"{{S:8.3f}} {{L}} {{1, 2}}"}
    kit = Kit(spec, constants, tmp_path, contents, {"a.in": "0" * 64})
    assert kit.fingerprint(("S", "R", "T")) == (
        "666b8411a464e7126a4e2525427e960ba75590f9d9ab85c1edea7d17dba08724"
    )
