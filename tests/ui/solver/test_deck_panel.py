import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QTextCursor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu

from akstudio.project.examples import find_example
from akstudio.study.file.toml import dump_toml
from akstudio_ui.project.steps import StepMark, step_states
from tests.ui.user import LEFT

pytestmark = pytest.mark.usefixtures("bare_window")

STUDY = {
    "variables": [
        {"name": "R", "distribution": "gaussian", "mean": 4.0, "std": 1.0},
        {"name": "S", "distribution": "gaussian", "mean": 2.0, "std": 1.0},
    ],
    "limit_state": {"expression": "m"},
    "solver": {"command": "{{python}} -V", "outputs": [{"name": "m"}]},
}


@pytest.fixture
def open_deck(user, tmp_path):
    def open_it(data):
        (tmp_path / "study.toml").write_text(dump_toml(STUDY), "utf-8")
        user.window.files.open(tmp_path / "study.toml")
        (tmp_path / "deck.txt").write_bytes(data)
        user.will_choose(tmp_path / "deck.txt")
        panel = user.go_to("solver").program.deck
        user.click(panel.open_button)
        return panel

    return open_it


def choose(user, panel, words, entry):
    user.click_text(panel.text, words)
    user.choose_from_menu(entry)
    QApplication.processEvents()  # the window takes the focus back from the menu


def solver_step(user):
    return step_states(user.window.document)["solver"]


@pytest.mark.parametrize("codec", ["utf-8", "utf-16", "cp1252"])
def test_a_binding_changes_only_its_number_and_can_be_undone(user, open_deck, tmp_path, codec):
    text = f"** 20°C\r\n\r\n{'𝜎𝜎𝜎𝜎𝜎𝜎' if 'utf' in codec else 'é'} load = 4.25, 7.5\r\n"
    panel, template = open_deck(text.encode(codec)), tmp_path / "deck.txt.in"
    choose(user, panel, "4.25", "R")
    assert template.read_bytes() == text.replace("4.25", "{{R}}").encode(codec)
    choose(user, panel, "{{R}}", "S")
    assert "{{S}}, 7.5" in panel.text.text
    user.window.commands.undo.trigger()
    user.window.commands.undo.trigger()
    assert template.read_bytes() == text.encode(codec) == (tmp_path / "deck.txt").read_bytes()


def test_a_load_keeps_its_sign_and_unit_or_the_page_says_otherwise(user, open_deck):
    panel = open_deck(b"5, 2, -4000.\n")
    user.will("Bind")
    choose(user, panel, "-4000.", "R")
    assert panel.text.text == "5, 2, {{-1000 * R}}\n"
    assert solver_step(user).mark is StepMark.READY

    user.will(lambda dialog: (dialog.formula.clear(), user.type("R\n", into=dialog.formula)))
    choose(user, panel, "{{", "Formula…")
    user.wait(lambda: "{{R}} is 4 at the means, where deck.txt has -4000." in panel.notice.text())
    assert solver_step(user).mark is StepMark.DOUBTFUL

    choose(user, panel, "{{", "-1000 * R")
    user.wait(panel.notice.isHidden)
    choose(user, panel, "{{", "Put a number back")
    assert panel.text.text == "5, 2, -4000.\n"


def test_clicks_in_a_card_stay_in_their_fields(user, open_deck):
    panel = open_deck(b"MAT1    3       4.+6            .28     2.00-9\n")
    choose(user, panel, "4.+6", "1e6 * R")
    choose(user, panel, "2.00-9", "S / 1e9")
    written = user.window.document.kit().decks["deck.txt"].write({"R": 4.321, "S": 1.5})
    assert written == b"MAT1    3       4321000.        .28     1.5000-9\n"


def test_a_number_becomes_a_new_variable(user, open_deck):
    panel = open_deck(b"thickness = 12.5\n")
    user.will(lambda dialog: user.type("t\n", into=dialog.name))
    choose(user, panel, "12.5", "New variable…")
    assert user.window.document.data["variables"][-1]["mean"] == 12.5
    assert panel.text.text == "thickness = {{t}}\n"


def test_typing_in_the_deck_keeps_its_line_ends_and_can_be_undone(user, open_deck, tmp_path):
    original = b"a = 1\r\nb = 2\nc = 3\r\n"
    panel, template = open_deck(original), tmp_path / "deck.txt.in"
    user.type("x", into=panel.text)
    assert template.read_bytes() == original
    panel.edit.trigger()
    panel.text.moveCursor(QTextCursor.MoveOperation.EndOfLine)
    user.type("0\nd = {{R}}", into=panel.text)
    assert template.read_bytes() == b"a = 10\r\nd = {{R}}\r\nb = 2\nc = 3\r\n"
    user.press("Ctrl+Z")
    assert template.read_bytes() == original == panel.text.text.encode()
    assert (tmp_path / "deck.txt").read_bytes() == original


def test_a_change_on_disk_holds_up_a_run_until_it_is_taken_or_passed_over(
    user, open_deck, tmp_path
):
    panel = open_deck(b"load = 4.0\nspan = 7.5\n")
    choose(user, panel, "4.0", "R")
    (tmp_path / "deck.txt").write_bytes(b"# longer\nload = 4.0\nspan = 9.0\n")
    user.wait(panel.original.isVisible)
    user.press("F5")
    assert not user.window.document.runs and "deck.txt has changed" in solver_step(user).problem

    user.click(panel.original.take)
    assert panel.text.text == "# longer\nload = {{R}}\nspan = 9.0\n"
    assert solver_step(user).mark is StepMark.READY

    user.window.commands.undo.trigger()
    assert solver_step(user).problem
    user.click(panel.original.keep)
    assert panel.text.text == "load = {{R}}\nspan = 7.5\n" and not solver_step(user).problem


def test_a_binding_that_finds_no_place_is_named(user, open_deck, tmp_path):
    panel = open_deck(b"load = 4.0\nspan = 7.5\n")
    choose(user, panel, "4.0", "R")
    (tmp_path / "deck.txt").write_bytes(b"span = 7.5\n")
    user.will("Close")
    user.click_button("Open another deck")
    assert "load = {{R}}" in user.read[-1] and panel.text.text == "span = 7.5\n"


def test_renaming_a_variable_rewrites_its_placeholders_in_one_step(user, open_deck, tmp_path):
    choose(user, open_deck(b"R = -4.0\n"), "-4.0", "-R")
    user.click_cell(user.go_to("variables").table, 0, 0)
    user.type("load\n")
    assert (tmp_path / "deck.txt.in").read_text() == "R = {{-load}}\n"
    user.window.commands.undo.trigger()
    assert (tmp_path / "deck.txt.in").read_text() == "R = {{-R}}\n"
    assert user.window.document.study().names == ("R", "S")


def test_a_test_run_that_fails_takes_the_tick_away(user, open_deck):
    open_deck(b"1.0")
    program = user.bench.solver.program
    user.will("Run it")
    user.click(program.test_button)
    user.wait(lambda: solver_step(user).mark is StepMark.DOUBTFUL)
    assert "no value for 'm'" in solver_step(user).doubt


def test_a_template_that_exists_is_never_overwritten(open_deck, tmp_path):
    (tmp_path / "deck.txt.in").write_text("someone's work")
    open_deck(b"1.0")
    assert (tmp_path / "deck.txt.in").read_text() == "someone's work"


def test_an_examples_folder_stays_as_it_came(user):
    example = find_example("calculix_beam").path
    before = {file: file.read_bytes() for file in example.parent.glob("*.*")}
    user.window.files.open(example)
    panel = user.go_to("solver").program.deck
    choose(user, panel, "{{F}}", "Put a number back")
    assert "TIP, 2, 1200.0" in panel.text.text
    assert {file: file.read_bytes() for file in example.parent.glob("*.*")} == before


def test_a_field_that_the_line_does_not_show_is_asked_for(user, open_deck):
    panel = open_deck(b"*KEYWORD\n*PART_MOVE\n       1  4.00\n")
    user.click_text(panel.text, "4.00")
    menu = QApplication.activePopupWidget()
    [wide] = [each for each in menu.findChildren(QMenu) if each.title() == "Columns 9 to 24"]
    wide.actions()[0].trigger()
    menu.close()
    assert "       1{{R:16." in panel.text.text


LOADS = "*CLOAD\n11, 2, -1000.\n** the middle\n12, 2, -2000.\n13, 2, -1000.\n"
SCALED = "*CLOAD\n11, 2, {{-1000 * R / 4}}\n** the middle\n12, 2, {{-2000 * R / 4}}\n13, 2, "


def test_selected_loads_are_shares_of_one_force(user, open_deck):
    text = open_deck(LOADS.encode()).text
    QTest.mousePress(text.viewport(), LEFT, pos=text.point_of(LOADS.index("11")))
    QTest.mouseMove(text.viewport(), end := text.point_of(len(LOADS) - 1))
    QTest.mouseRelease(text.viewport(), LEFT, pos=end)
    user.choose_from_menu("-1000 * R")
    assert text.text == SCALED + "{{-1000 * R / 4}}\n"
    assert solver_step(user).mark is StepMark.READY


def test_numbers_are_gathered_with_ctrl(user, open_deck):
    text = open_deck(LOADS.encode()).text
    ctrl = Qt.KeyboardModifier.ControlModifier
    QTest.mouseClick(text.viewport(), LEFT, ctrl, text.point_of(LOADS.index("1000")))
    user.will("Bind")
    user.click_text(text, "-2000")
    user.choose_from_menu("R")
    assert text.text == SCALED + "-1000.\n"


def test_numbers_in_one_card_are_scaled_within_their_fields(user, open_deck):
    panel = open_deck(card := b"MAT1    3       3.+3    1.+3    .28\n")
    panel.text.picked.emit(card.index(b"3.+3"), card.index(b"    .28"))
    user.choose_from_menu("1000 * R")
    written = user.window.document.kit().decks["deck.txt"].write({"R": 8.0})
    assert written == b"MAT1    3       6000.0002000.000.28\n"


def test_a_formula_can_add_its_constant(user, open_deck):
    def write(dialog):
        user.type("k * R", into=dialog.formula)
        user.click_button("Add k as a constant", dialog)
        user.click(dialog.confirm)

    panel = open_deck(b"load 10.\n")
    user.will(write, lambda dialog: user.type("2.5\n", into=dialog.value))
    choose(user, panel, "10.", "Formula…")
    assert panel.text.text == "load {{k * R}}\n" and solver_step(user).mark is StepMark.READY


def test_a_format_that_is_too_coarse_is_not_ready(user, open_deck):
    open_deck(b"load {{R:.0f}}\n")
    assert solver_step(user).mark is StepMark.WRONG
