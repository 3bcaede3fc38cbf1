import re
import shutil

import h5py
import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from akstudio.execution.runner import drive
from akstudio.execution.runs import new_run
from akstudio.project.examples import copy_example, find_example
from akstudio.study.file.study_file import load_study
from akstudio_ui.project.steps import StepMark, step_states
from akstudio_ui.window.help_window import manual_folder
from benchmarks.bracket_reference import Superposition
from tests.models.readers import layouts
from tests.ui.solver.test_solver_page import python, try_it, write_study

pytestmark = pytest.mark.usefixtures("bare_window")

TABLE = "bar  a  b  c\n1  30.0  0.0  40.0\n2  -50.0  10.0  0.0\n3  20.0  0.0  0.0\n"


@pytest.fixture
def output_of(user, tmp_path):
    def try_solver(text, expression=""):
        solver = python(f"print({text!r})") | {"outputs": []}
        user.window.files.open(write_study(tmp_path, solver, expression))
        user.will("Run it")
        return try_it(user).output

    return try_solver


def tinted(view):
    return [each.cursor.selectedText() for each in view.extraSelections()]


def accept(user):
    return lambda dialog: user.click(dialog.confirm)


@pytest.mark.parametrize(
    ("choice", "name", "g"),
    [
        ("Largest", "max_a", "70"),
        ("Smallest", "min_a", "150"),
        ("Largest magnitude", "peak_a", "50"),
    ],
)
def test_a_reduction_reads_the_whole_table_in_one_undoable_edit(user, output_of, choice, name, g):
    output = output_of(TABLE, f"  # a margin\n  100 - {name}")
    before = user.window.document.data
    user.click_text(output.written.text, "20.0")
    assert tinted(output.written.text) == ["30.0", "-50.0", "20.0"]
    user.will(accept(user))
    user.choose_from_menu(choice)
    assert output.outputs.table.rows[0][:3] == ["a", "3 rows, -50 to 30", "1: 30 … 3: 20"]
    assert tinted(output.written.text) == ["30.0", "-50.0", "20.0"]
    assert user.go_to("limit_state").g.text() == g
    user.window.commands.undo.trigger()
    assert user.window.document.data == before


def test_the_whole_column_or_one_value_of_it_can_be_named(user, output_of):
    output = output_of(TABLE, "sum(s) + one")
    for choice, name in (("The whole column", "s"), ("This value", "one")):
        user.click_text(output.written.text, "20.0")
        user.will(lambda dialog, name=name: user.type(f"{name}\n", into=dialog.name))
        user.choose_from_menu(choice)
    assert user.go_to("limit_state").g.text() == "20"


def test_the_choice_under_the_pointer_lights_what_it_would_read(user, output_of):
    output = output_of(TABLE)
    user.click_text(output.written.text, "20.0")
    menu = QApplication.activePopupWidget()
    menu.setActiveAction(menu.actions()[0])
    assert tinted(output.written.text) == ["20.0"]
    menu.close()
    assert tinted(output.written.text) == []


def test_an_empty_limit_state_is_begun_but_cannot_run_without_its_limit(user, output_of):
    user.click_text(output_of(TABLE).written.text, "20.0")
    user.will(accept(user))
    user.choose_from_menu("Largest")
    page = user.go_to("limit_state")
    assert page.editor.toPlainText() == "max_a = max(a)\nLIMIT - max_a"
    assert "in place of LIMIT" in page.notice.text()
    assert step_states(user.window.document)["limit_state"].mark is StepMark.TO_DO


def test_the_user_picks_the_components_that_no_heading_names(user, output_of):
    def pick(dialog):
        for component, field in (("xx", 2), ("yy", 2), ("yy", 3), ("xy", 4)):
            dialog.choices[component].setCurrentIndex(field)
            assert dialog.confirm.isEnabled() == (field > 2)
        user.click(dialog.confirm)

    user.click_text(output_of(TABLE, "peak**2").written.text, "20.0")
    user.will(pick)
    user.choose_from_menu("Von Mises stress from columns…")
    assert user.go_to("limit_state").g.text() == str(30**2 + 3 * 40**2)


def test_a_click_offers_one_row_at_every_step(user, output_of):
    steps = (f"Step {n}\nnode  u\n4  0.25\n5  {u}\n" for n, u in enumerate([1.5, 9.5, 2.5]))
    user.click_text(output_of("".join(steps), "max(u)").written.text, "2.5")
    user.will(lambda dialog: user.type("u\n", into=dialog.name))
    user.choose_from_menu("This value at every step")
    assert user.go_to("limit_state").g.text() == "9.5"


def test_a_known_format_is_listed_by_name_and_step(user, output_of):
    def name_it(dialog):
        assert dialog.label.text() == "5 1"
        user.type("s\n", into=dialog.name)

    steps = (layouts.calculix([(4, 0.25), (5, s)], n) for n, s in enumerate([9.5, 2.5], 1))
    output = output_of("".join(steps), "sum(s)")
    assert not output.written.text.isVisible()
    assert output.written.results.table.rows[0] == [
        "stresses, set ALL",
        "sxx",
        "last step (time 2)",
    ]
    output.written.results.step.setCurrentText("Every step")
    user.click_cell(output.written.results.table, 0)
    user.will(name_it)
    user.choose_from_menu("One row at every step…")
    output.written.as_text.setChecked(True)
    assert output.written.text.isVisible() and "9.500000E+00" in tinted(output.written.text)
    assert user.go_to("limit_state").g.text() == "12"


def test_an_array_of_a_binary_file_is_picked_from_the_list(user, tmp_path):
    with h5py.File(source := tmp_path / "made.h5", "w") as file:
        file["results/stress"] = [3.0, 7.0, 5.0]
    solver = python(f"import shutil; shutil.copy({str(source)!r}, 'out.h5')") | {"outputs": []}
    user.window.files.open(write_study(tmp_path, solver, "max_stress"))
    user.will("Run it")
    user.click_cell(try_it(user).output.written.results.table, 0)
    user.will(accept(user))
    user.choose_from_menu("Largest")
    assert user.go_to("limit_state").g.text() == "7"


def test_a_table_in_doubt_says_why(user, output_of):
    user.click_text(output_of(f"{TABLE}4  5.0").written.text, "20.0")
    user.will("Close")
    user.choose_from_menu("Why not the whole column?")
    assert "Line 5 ('4 5.0')" in user.read[-1]


def test_tables_that_do_not_match_are_named(user, output_of):
    output = output_of(f"{TABLE}\nother\n1 7.75\n2 8.0\n", "max(s * t)")
    for number, name in (("20.0", "s"), ("7.75", "t")):
        user.click_text(output.written.text, number)
        user.will(lambda dialog, name=name: user.type(f"{name}\n", into=dialog.name))
        user.choose_from_menu("The whole column")
    assert "3 and 2 rows" in user.go_to("limit_state").notice.text()


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
def test_the_tutorials_bracket_is_coupled_by_clicking(user, tmp_path):
    folder = copy_example(find_example("calculix_bracket"), tmp_path / "Étude 2 (copie)").parent
    tutorial = (manual_folder() / "tutorial.md").read_text("utf-8")
    variables = re.search(r"\| Name [^\n]*\n[^\n]*\n(\| V .*?)\n\n", tutorial, re.DOTALL)[1]
    user.click(user.window.welcome.new_button)
    for line in variables.splitlines():
        cells = [cell.strip() for cell in line.strip("|").split("|")]
        user.type("\t".join(cells) + "\n", into=user.bench.variables.table)

    page = user.go_to("solver")
    user.click(page.kinds["program"])
    program = page.program
    user.will_choose(folder / "bracket.inp")
    user.click(program.deck.open_button)
    for number, name in {"12.0": "t", "8000.0": "V", "50000.0": "H"}.items():
        user.click_text(program.deck.text, number)
        user.choose_from_menu(name)
    user.wait(program.uncopied.isVisible)
    user.click_button("Copy it for each call")
    user.click(program.test_button)
    user.wait(lambda: "stresses" in program.output.written.text.text)
    results = program.output.written.results.table
    assert results.rows[3][:2] == ["stresses, set ARM", "von Mises"]
    user.will(accept(user))
    user.click_cell(results, 3)
    listed = program.output.outputs.table
    assert listed.columnWidth(2) >= listed.sizeHintForColumn(2)  # it was hidden until now

    page = user.go_to("limit_state")
    user.activate(page.editor)
    user.press("Ctrl+End")
    user.press("Shift+Home")
    user.paste("thR * fy - thE * peak")
    user.wait(lambda: page.g.text()[0].isdigit())
    model = Superposition()
    at_means = model.mises(*np.array([[8000], [50000], [12]])).max()
    assert float(page.g.text()) == pytest.approx(400 - at_means, abs=0.01)

    clicked, example = user.window.document.study(), load_study(folder / "bracket.toml")
    assert clicked.transform.to_physical(np.ones((1, 6))) == pytest.approx(
        example.transform.to_physical(np.ones((1, 6)))
    )
    calls = drive(new_run(clicked, {"name": "mc", "seed": 1, "max_calls": 3})).calls
    hanging, pull, thickness, fy, resistance, effect = calls.x.T
    by_superposition = model.mises(hanging, pull, thickness).max(axis=1)
    assert calls.g == pytest.approx(resistance * fy - effect * by_superposition, abs=0.01)
