"""From "not met" to a design, by clicking. Each β has a closed form."""

import math

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QTableWidget

from akstudio.project.records.project import Project
from akstudio.study.file.study_file import parse_study
from akstudio.study.study import DesignVariable
from tests.ui.studies import finished_run, gaussian
from tests.ui.user import show_project, wait_for_charts

pytestmark = pytest.mark.usefixtures("bare_window")

TIE = (
    "[constants]\narea = 1.0\nlength = 2.0\n"
    + gaussian("R", 10)
    + gaussian("S", 6)
    + '[limit_state]\nexpression = "area * R - S"\n[target]\nbeta = 3.8\n'
    + "[method]\nseed = 1\ntolerance = 0.2\n"
)
# The same with a second limit state, as `add_stretch` leaves it.
PAIR = TIE.replace("[limit_state]", '[[limit_states]]\nname = "strength"').replace(
    "[target]\nbeta = 3.8",
    'target = {beta = 3.8}\n[[limit_states]]\nname = "stretch"\n'
    'expression = "9 - S * length / 2 / area"\ntarget = {beta = 1.5}',
)


def strength_beta(area):
    return (10 * area - 6) / math.hypot(area, 1)


def cells(table):
    columns = range(table.columnCount())
    return [[table.item(row, place).text() for place in columns] for row in range(table.rowCount())]


def add_stretch(user):
    """Its β is 9 * area / length * 2 - 6."""
    page = user.go_to("limit_state")
    user.click_button("Add a limit state", page)
    user.type("stretch")
    user.paste("9 - S * length / 2 / area", into=page.editor)
    user.type("1.5", into=page.target.fields["beta"])


def size(user, name):
    QTimer.singleShot(50, lambda: user.choose_from_menu(name))
    count = len(user.window.document.runs)
    user.click(user.bench.run.sizing)
    user.wait(lambda: len(user.window.document.runs) > count)
    return user.wait_for_run()


@pytest.fixture(autouse=True)
def coarse_curves(monkeypatch):
    """Each point of a design's chart is an analysis."""
    monkeypatch.setattr("akstudio.presentation.charts.design._CURVE_POINTS", 5)


@pytest.fixture
def tie(user):
    show_project(user.window, Project(TIE))
    return user.window.document


@pytest.fixture
def pair(user):
    show_project(user.window, Project(PAIR, runs=(finished_run(PAIR),)))
    return user.window.document


def test_a_second_limit_state_leaves_the_first_as_it_was(user, tie):
    before = tie.study()
    add_stretch(user)
    assert tie.study() == parse_study(PAIR)
    user.go_to("limit_state").chooser.remove.trigger()
    assert tie.study() == before


def test_one_click_finds_the_value_and_another_adopts_it(user, pair, qtbot):
    strength, stretch = cells(user.bench.run.joint.limit_states)
    assert (strength[0], *strength[3:]) == ("strength (governs)", "3.80", "Not met")
    assert float(strength[2]) == pytest.approx(strength_beta(1), abs=0.07)
    assert (stretch[0], *stretch[3:]) == ("stretch", "1.50", "Met")

    area, panel = size(user, "area").design.values["area"], user.bench.run.joint
    assert 3.8 <= strength_beta(area) < 3.95
    assert cells(panel.values)[0][:3] == ["area", "1", str(area)]
    assert "Active: strength" in panel.facts.text() and pair.study().constants["area"] == 1
    assert user.bench.run.headline.sentence.text().startswith(f"The design has area = {area}.")
    wait_for_charts(qtbot, panel)
    assert panel.landscape.isVisible()

    user.click(panel.adopt)
    assert pair.study().constants["area"] == area and not panel.adopt.isEnabled()
    user.window.commands.undo.trigger()
    assert pair.study().constants["area"] == 1


def test_the_design_page_takes_a_catalogue_and_a_cost(user, tie, qtbot):
    page = user.go_to("design")
    user.click_cell(page.table, 0, 5)
    user.type("1; 1.1; 1.25; 1.5\n")
    user.type("area * length", into=page.cost)
    user.click(page.next_button)
    design = user.wait_for_run().design
    assert strength_beta(1.1) < 3.8 < strength_beta(1.25)
    assert (design.values, design.cost) == ({"area": 1.25}, 2.5)
    facts = user.bench.run.joint.facts.text()
    assert "Active: the target, which rules out the next cheaper value of area" in facts
    for tab in range(user.bench.run.tabs.count()):
        user.bench.run.tabs.setCurrentIndex(tab)
        wait_for_charts(qtbot, user.bench.run)


def test_a_tick_makes_a_design_variable_whole(user, tie):
    page = user.go_to("design")
    user.click_cell(page.table, 0, 3)
    user.type("1\t9\n")
    user.click_cell(page.table, 0, 6)
    user.type(" ")
    assert tie.study().design.variables == (DesignVariable("area", 1, 9, whole=True),)
    user.type(" ")
    assert tie.study().design.variables == (DesignVariable("area", 1, 9),)


def test_what_if_does_not_let_one_limit_state_stand_for_all(user, pair):
    user.bench.run.show_tab("what_if")
    panel = user.bench.run.what_if
    panel.variable.setCurrentIndex(panel.variable.findData("R"))
    panel.variable.activated.emit(0)
    panel.value.selectAll()
    user.type("13", into=panel.value)
    user.wait(lambda: not panel.busy)
    assert "target of strength, and says nothing of the other" in panel.meaning.text()
    user.click(panel.run_variant)
    assert [each.name for each in user.wait_for_run().answers] == ["strength", "stretch"]


def test_a_search_that_finds_no_design_says_so_firmly(user, tie):
    page = user.go_to("design")
    user.click_cell(page.table, 0, 3)
    user.type("0.8\t1.05\n")
    user.click(page.next_button)
    user.wait_for_run()
    headline, panel = user.bench.run.headline, user.bench.run.joint
    assert (headline.status.text(), headline.verdict.text()) == (
        "No design found",
        "Target not met",
    )
    assert "area = 1.05" in headline.sentence.text()
    assert panel.adopt.text() == "Adopt it all the same"


def test_a_bound_that_is_wrong_is_named_and_starts_nothing(user, tie):
    page = user.go_to("design")
    user.click_cell(page.table, 0, 3)
    user.type("2\t1\n")
    user.wait(lambda: "must be above the lower bound" in page.notice.text())
    user.click(page.next_button)
    assert not tie.runs


def test_an_earlier_runs_study_is_compared_and_restored(user, pair):
    [run] = pair.runs
    pair.edit("", lambda data: data["constants"].update(area=2.0))

    def restore(dialog):
        assert [row[1:] for row in cells(dialog.findChild(QTableWidget))] == [["1", "2"]]
        user.click(dialog.confirm)

    user.will(restore)
    user.click(user.bench.run.headline.compare)
    assert pair.study() == run.study and not user.bench.run.headline.compare.isVisible()
