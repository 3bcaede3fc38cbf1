"""What could mean two things is settled by one click, and so is a provisional verdict."""

import pytest
from PySide6.QtGui import QGuiApplication

from akstudio.project.records.project import Project
from akstudio.study.file.toml import dump_toml
from akstudio_ui.project.steps import StepMark, step_states
from akstudio_ui.variables.import_dialog import ImportDialog
from tests.ui.studies import R_MINUS_S, gaussian, study_text
from tests.ui.user import show_project, wait_for_runs

pytestmark = pytest.mark.usefixtures("bare_window")


def test_a_decimal_comma(user):
    show_project(user.window, Project(R_MINUS_S.replace("R - S", "min(R − 1,1*S, 9)")))
    page = user.go_to("limit_state")
    user.wait(page.choices.isVisible)
    user.click_button("One number: 1.1")
    assert user.window.document.study().expression == "min(R − 1.1*S, 9)"
    user.wait(page.choices.isHidden)


def test_a_coarse_format(user, tmp_path):
    (tmp_path / "deck.in").write_text("load = {{ S:6.0f}}\n")
    solver = {
        "command": "{{python}} -V {{R}} {{S:6.0f}}",
        "templates": [{"source": "deck.in", "target": "deck"}],
        "outputs": [{"name": "w"}],
    }
    text = study_text(gaussian("R", 5) + gaussian("S", 2), "w", dump_toml({"solver": solver}))
    show_project(user.window, Project(text, tmp_path))
    page = user.go_to("solver")
    user.wait(page.choices.isVisible)
    user.click_button("Write {{S:6.3f}}")
    assert {str(each) for each, _ in user.window.document.kit().placeholders} == {
        "{{R}}",
        "{{S:6.3f}}",
    }


def test_a_deviation_with_no_unit(user):
    dialog = ImportDialog(user.window, has_variables=False)
    dialog.show()
    QGuiApplication.clipboard().setText("Name\tType\tMean [MPa]\tStd [-]\nfy\tLognormal\t220\t0.07")
    user.click(dialog.source.paste_button)
    user.wait(dialog.choices.isVisible)
    assert not dialog.confirm.isEnabled()
    user.click_button("They are CoVs", dialog)
    assert dialog.confirm.isEnabled() and dialog.inputs["variables"][0]["cov"] == 0.07
    dialog.close()


def test_auto_confirms_a_papers_method_on_the_same_calls(user, qtbot, tmp_path):
    command = ["{{python}}", "-IS", "-c", "print({{R}} - {{S}})"]
    solver = dump_toml({"solver": {"command": command, "outputs": [{"name": "w"}]}})
    show_project(user.window, Project(R_MINUS_S.replace("R - S", "w") + solver, tmp_path))
    user.will(lambda consent: consent.accept())
    user.window.commands.runs.run.trigger()
    page, controller = user.bench.run, user.window.controller
    wait_for_runs(qtbot, controller)
    assert page.headline.verdict.text().startswith("Provisional")
    user.click(page.confirm)
    wait_for_runs(qtbot, controller)
    paper, auto = user.window.document.runs
    assert auto.reused_calls == len(paper.calls)
    assert auto.estimate.pf == pytest.approx(0.01695, rel=0.05)
    assert page.headline.verdict.text() == "Target met" and page.confirm.isHidden()


def test_the_sidebar_doubts_a_format_that_is_too_coarse_only_for_a_design(user, tmp_path):
    data = {
        "constants": {"h": 2.0},
        "solver": {"command": "{{python}} -V {{R}} {{h:.0f}}", "outputs": [{"name": "w"}]},
        "design": {"minimise": "h", "variables": [{"name": "h", "lower": 1.0, "upper": 3.0}]},
        "target": {"beta": 3.0},
    }
    text = study_text(gaussian("R", 5), "w", dump_toml(data))
    show_project(user.window, Project(text, tmp_path))
    state = step_states(user.window.document)["solver"]
    assert (
        state.mark is StepMark.DOUBTFUL and "{{h:.0f}} writes" in state.doubt and not state.problem
    )
