"""From an untouched workbook, and from a Python file, to a report by clicking."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from akstudio_ui.project.steps import step_states
from tests.models.workbook.books import write_book
from tests.ui.solver.test_solver_page import R_MINUS_S_PF, write_study

pytestmark = pytest.mark.usefixtures("bare_window")


def choose(user, kind, file):
    page = user.go_to("solver")
    user.will_choose(file)
    user.click(page.kinds[kind])
    return getattr(page, kind)


def settled(user, panel):
    panel.refresh()
    user.wait(lambda: not panel.busy)
    return panel


def offered():
    entries = QApplication.activePopupWidget().actions()
    return [entry.text().partition("\t")[0] for entry in entries if entry.text()]


@pytest.fixture
def book(tmp_path):
    inputs = {"A1": ["Resistance, R [N]", "Load"], "B1": [4000, -2.1], "C2": "kN", "B4": 3}
    results = {"A1": "Reserve", "B1": "m =", "C1": "=Inputs!B1/1000+Inputs!B2", "D1": "kN"}
    results |= {"B3": ["Share [-]", "=C1/2", "=C1/4"], "E1": "=MYMACRO(C1)"}
    return write_book(tmp_path / "calc.xlsx", {"Inputs": inputs, "Results": results})


def test_a_workbook_is_bound_by_clicking_and_run(user, tmp_path, book):
    user.window.files.open(write_study(tmp_path, None))
    panel, data = settled(user, choose(user, "workbook", book)), lambda: user.window.document.data
    user.click(panel.accept)
    user.click_cell(settled(user, panel).sheet, 1, 1)
    user.will("Bind")
    user.choose_from_menu("S")
    assert data()["solver"]["inputs"] == [
        {"cell": "Inputs!B1", "value": "1000 * R"},
        {"cell": "Inputs!B2", "value": "-S"},
    ]
    settled(user, panel).tabs.setCurrentIndex(1)
    user.click_cell(panel.sheet, 0, 2)
    assert panel.formula.whole_text == "=Inputs!B1/1000+Inputs!B2"
    user.choose_from_menu("Output m")
    assert data()["labels"] == {"m": {"unit": "kN", "description": "Reserve"}}
    assert settled(user, panel).outputs.rows == [("m", "Results!C1", "2")]
    assert user.go_to("limit_state").g.text() == "2"
    run = user.run()
    assert run.estimate.pf == pytest.approx(R_MINUS_S_PF, rel=0.1) and run.result.cross_check.agrees


def test_a_range_is_a_table_and_a_refusal_names_its_cell(user, tmp_path, book):
    user.window.files.open(write_study(tmp_path, None, expression=""))
    panel, document = settled(user, choose(user, "workbook", book)), user.window.document
    user.click_cell(panel.sheet, 1, 1)
    user.will("Add")
    user.choose_from_menu("New variable load…")
    new = {"name": "load", "distribution": "gaussian", "mean": -2.1, "unit": "kN"}
    assert document.data["variables"][-1] == new | {"description": "Load"}
    user.press("Ctrl+Z")
    panel.tabs.setCurrentIndex(1)
    user.click_cell(panel.sheet, 3, 1)
    QApplication.activePopupWidget().close()
    user.click_cell(panel.sheet, 4, 1, Qt.KeyboardModifier.ShiftModifier)
    user.choose_from_menu("Largest")
    assert "share = max(share_rows)" in document.data["limit_state"]["expression"]
    assert settled(user, panel).outputs.rows == [("share_rows", "Results!B4:B5", "2 rows")]
    user.click_cell(panel.sheet, 0, 4)
    user.choose_from_menu(offered()[0])
    assert "Results!E1, which calls MYMACRO" in settled(user, panel).status.text()
    assert "MYMACRO" in document.trial_fault


def test_a_study_may_read_a_table_by_its_defined_name(user, tmp_path):
    write_book(tmp_path / "calc.xlsx", {"Calc": {"A1": [1, "=A1", "=2*A1"]}}, {"s": "Calc!A2:A3"})
    cells = {"inputs": [{"cell": "Calc!A1", "value": "S"}], "outputs": [{"name": "m", "cell": "s"}]}
    user.window.files.open(write_study(tmp_path, {"workbook": "calc.xlsx", **cells}, "R - max(m)"))
    assert not any(state.problem for state in step_states(user.window.document).values())


def test_a_functions_parameters_and_outputs_are_proposed(user, tmp_path):
    (file := tmp_path / "model.py").write_text(
        "def solve(R, load, n=2):\n"
        "    print('hello')\n"
        "    parts = [load / n for _ in range(n)]\n"
        "    return {'m': R - helper(parts)['sum'], 'parts': parts, 'note': 'fine'}\n"
        "def helper(parts):\n"
        "    return {'sum': sum(parts)}\n"
    )
    user.window.files.open(write_study(tmp_path, None))
    panel, document = choose(user, "function", file), user.window.document
    assert document.data["solver"]["function"] == "model.py:solve"
    assert "asks for 'load'" in step_states(document)["solver"].problem
    user.click_cell(panel.parameters, 1, 1)
    user.choose_from_menu("S")
    user.click_cell(panel.parameters, 2, 1)
    user.will(lambda dialog: user.type("4\n", into=dialog.value))
    user.choose_from_menu("A number or a formula…")
    user.click(panel.test_button)
    user.wait(lambda: panel.test_button.text() == "Test run")
    assert document.data["solver"]["outputs"] == [{"name": "m"}, {"name": "parts", "rows": "all"}]
    assert panel.outputs.rows == [("m", "2"), ("parts", "4 rows, 0.5 to 0.5")]
    assert panel.log.toPlainText() == "hello"
    user.click_cell(panel.outputs, 1)
    assert document.data["solver"]["outputs"] == [{"name": "m"}]
    assert user.run().estimate.pf == pytest.approx(R_MINUS_S_PF, rel=0.1)
