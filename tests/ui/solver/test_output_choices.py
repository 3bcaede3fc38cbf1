import shutil
import tomllib

import pytest

from akstudio.execution.manual import next_points
from akstudio.project.examples import copy_example, find_example
from tests.test_examples import needs_calculix, needs_ngspice
from tests.ui.solver.test_clicking_tables import output_of, tinted
from tests.ui.solver.test_solver_page import python, try_it, write_study

pytestmark = pytest.mark.usefixtures("bare_window")

__all__ = ["output_of"]


def solver_of(user):
    return user.window.document.data["solver"]


def test_a_clicked_row_is_kept_by_its_label_and_may_have_a_default(user, output_of):
    def name_it(dialog):
        user.type("v", into=dialog.name)
        user.type("none", into=dialog.default)
        assert not dialog.confirm.isEnabled()
        dialog.default.clear()
        user.type("0\n")

    output = output_of("Node  Volume\n11  1.50\n12  2.50\n", "v")
    user.click_text(output.written.text, "2.50")
    user.will(name_it)
    user.choose_from_menu("This value")
    expected = {"name": "v", "after": "Volume", "field": 2, "label": "12", "default": 0}
    assert solver_of(user)["outputs"] == [expected]
    assert tinted(output.written.text) == ["2.50"]


def test_the_meaning_of_a_suffix_is_one_click(user, output_of):
    output = output_of("delay = 12.5m\n", "d")
    user.will(lambda dialog: user.type("d\n", into=dialog.name))
    user.click_text(output.written.text, "12.5")
    assert output.values() == {} and "the m of 12.5m" in output.outputs.choices.words.text()
    user.click(output.outputs.choices.answers.buttons[0])
    assert output.values() == {"d": 0.0125} and not output.outputs.choices.isVisible()


def test_a_line_that_sounds_like_giving_up_becomes_a_message(user, output_of):
    def choose_collapse(dialog):
        dialog.means.setCurrentIndex(dialog.means.findData("collapse"))
        user.click(dialog.confirm)

    output = output_of("step 7 did not converge\nu = 1.5\n")
    assert "step 7 did not converge" in output.alarm.words.text()
    assert tinted(output.written.text) == ["not converge"]
    user.click_button("Harmless")
    assert solver_of(user)["messages"] == [{"text": "not converge", "means": "harmless"}]
    assert not output.alarm.isVisible()

    program = user.go_to("solver").program
    program.tabs.setCurrentWidget(program.settings)
    messages = program.settings.messages
    user.click_cell(messages.table, 0)
    user.will(choose_collapse)
    messages.change.trigger()
    assert solver_of(user)["messages"] == [{"text": "not converge", "means": "collapse"}]
    messages.remove.trigger()
    assert "messages" not in solver_of(user)


def test_an_output_is_named_and_given_its_unit_as_the_file_has_them(user, output_of):
    output = output_of("Max deflection = 12.5 mm\n", "limit - max_deflection")
    user.will(lambda dialog: user.type("At the tip\n", into=dialog.description))
    user.click_text(output.written.text, "12.5")
    labels = {"max_deflection": {"unit": "mm", "description": "At the tip"}}
    assert user.window.document.data["labels"] == labels

    page = user.go_to("limit_state")
    user.will(lambda dialog: user.type("20\n", into=dialog.value))
    user.click_button("Add limit as a constant")
    user.wait(lambda: page.g.text() == "7.5")


def test_the_words_of_a_collapse_are_clicked_in_a_test_run_at_an_overload(user, tmp_path):
    code = "import sys; S = float(sys.argv[1]); print(4 - S); S < 4 or sys.exit('it sank at 7')"
    user.window.files.open(write_study(tmp_path, python(code, "{{S}}")))
    user.will("Run it", lambda dialog: user.type("9\n", into=dialog.values["S"]))
    output = (program := try_it(user)).output
    user.click(program.overload_button)
    user.wait(lambda: "With S = 9: The solver ended with exit code 1" in output.status.text())
    user.click_text(output.written.text, "sank")
    user.choose_from_menu("It collapsed")
    assert solver_of(user)["messages"] == [{"text": "it sank at", "means": "collapse"}]
    assert "That means collapse" in output.status.text() and not output.offer.isVisible()
    assert user.go_to("limit_state").g.text() == "2"


@needs_calculix
def test_an_untouched_deck_gives_its_limit_load_by_clicking(user, tmp_path):
    example = find_example("calculix_strut").path
    for name in ("strut.inp", "mesh.inp"):
        shutil.copy(example.with_name(name), tmp_path)
    user.window.files.new()
    variables = tomllib.loads(example.read_text("utf-8"))["variables"]
    user.window.document.edit(
        "", lambda data: data.update(variables=variables, solver={}, method={"seed": 1})
    )
    program = user.go_to("solver").program
    user.will_choose(tmp_path / "strut.inp")
    user.click(program.deck.open_button)
    user.wait(program.uncopied.isVisible)
    user.click_button("Copy it for each call")
    for number, formula in {"210000.0": "E", "390.0": "fy", "-50000.0": "-1000 * P"}.items():
        user.click_text(program.deck.text, number)
        user.choose_from_menu(formula)
    user.will(lambda dialog: user.type("150\n", into=dialog.values["P"]))
    user.click(program.overload_button)
    user.wait(program.output.alarm.isVisible)
    user.click_button("It collapsed")
    user.click_button("Read the load factor")
    user.wait(program.output.values)  # from that same test run
    run = user.run()
    assert run.converged
    assert run.calls.seconds[0] == program.output.at_means.ending.seconds
    assert run.estimate.pf == pytest.approx(1.55e-3, rel=0.05)  # by displacement control


@pytest.mark.parametrize(("answer", "kept"), [("Replace them", 1.5), ("Cancel", 150)])
def test_a_correction_is_imported_only_once_it_is_agreed(user, tmp_path, answer, kept):
    user.window.files.open(write_study(tmp_path, {"manual": True, "outputs": [{"name": "m"}]}))
    (R, S), table = next_points(user.run()).x[0], tmp_path / "results.csv"
    user.will_choose(table)
    user.will(answer)
    for value in 150, 1.5:
        table.write_text(f"R,S,m\n{R},{S},{value}\n")
        user.click(user.bench.exchange.import_button)
        run = user.wait_for_run()
    assert "1.5 replaces 150" in user.read[-1]
    assert run.calls.g.tolist() == [kept]
    assert ("Took 1 new result" in user.bench.exchange.words.text()) == (answer == "Cancel")


@needs_ngspice
def test_the_filter_is_coupled_by_clicking(user, tmp_path):
    folder = copy_example(find_example("ngspice_filter"), tmp_path).parent
    parts = {"R1": (11.3, 0.33), "R2": (11.3, 0.33), "C1": (20, 1.7), "C2": (10, 1.7)}
    user.click(user.window.welcome.new_button)
    for name, (mean, cov) in parts.items():
        user.type(f"{name}\tGaussian\t{mean}\t{cov}%\n", into=user.bench.variables.table)

    page = user.go_to("solver")
    user.click(page.kinds["program"])
    program = page.program
    user.will_choose(folder / "filter.cir")
    user.click(program.deck.open_button)
    for number, name in zip(["11.3k", "11.3k", " 20n", " 10n"], parts, strict=True):
        user.click_text(program.deck.text, number)
        user.choose_from_menu(name)
    user.click(program.test_button)
    user.wait(lambda: "corner  " in program.output.written.text.text)
    user.will("Add")
    user.click_text(program.output.written.text, "9.959")

    user.paste("min(corner - 950, 1050 - corner)", into=user.go_to("limit_state").editor)
    user.wait(lambda: user.bench.limit_state.g.text().startswith("45.9"))
