from statistics import NormalDist

import pytest
from PySide6.QtCore import Qt

from akstudio.presentation.charts.chart import Line
from akstudio.project.file.project_file import ProjectFile, read_project
from akstudio.project.records.project import Project
from tests.ui.studies import R_MINUS_S, HeldSolver, finished_run
from tests.ui.user import show_project, wait_for_charts, wait_for_runs

pytestmark = pytest.mark.usefixtures("bare_window")

EXACT = NormalDist().cdf(-3 / 2**0.5)


@pytest.fixture
def window(user, tmp_path):
    """A project with one run, opened again, on its Compare page."""
    with ProjectFile(tmp_path / "project.h5") as file:
        file.save(Project(R_MINUS_S, runs=(finished_run(R_MINUS_S),)))
    window = user.window
    window.files.open(tmp_path / "project.h5")
    window.workbench.sidebar.buttons["compare"].click()
    return window


def tick(qtbot, methods, name):
    """By a click on the method's title, which is easier to hit than its box."""
    items = (methods.item(place) for place in range(methods.count()))
    item = next(item for item in items if item.data(Qt.ItemDataRole.UserRole) == name)
    methods.scrollToItem(item)
    middle = methods.visualItemRect(item).center()
    qtbot.mouseClick(methods.viewport(), Qt.MouseButton.LeftButton, pos=middle)


def plotted(page):
    return [mark.label for mark in page.chart.chart.marks if isinstance(mark, Line) and mark.label]


def test_reopening_a_project_and_comparing_three_methods(qtbot, window, tmp_path):
    page = window.workbench.compare
    assert not page.queue.start.isEnabled()
    for name in ("dsak", "mc"):
        tick(qtbot, page.queue.methods, name)
    assert page.queue.start.text() == "Start 2 runs"
    page.queue.start.click()
    assert page.queue.waiting.text() == "1 run waiting"
    wait_for_runs(qtbot, window.controller)
    wait_for_charts(qtbot, page)

    runs = window.document.runs
    assert page.isVisible()
    assert [run.method for run in runs] == ["akmcs", "dsak", "mc"]
    assert [row[0] for row in page.table.rows] == plotted(page) == [run.name for run in runs]
    # Three standard errors of the smallest sample, which has 5,000 points.
    assert [float(row[2]) for row in page.table.rows] == pytest.approx([EXACT] * 3, rel=0.33)

    qtbot.keyClicks(page.known_pf, f"{2 * runs[0].estimate.pf:.4e}")
    assert page.table.rows[0][4] == "−50%" and not page.table.isColumnHidden(4)

    page.table.item(2, 0).setCheckState(Qt.CheckState.Unchecked)
    assert plotted(page) == [run.name for run in runs[:2]]
    page.table.setCurrentCell(1, 1)
    qtbot.keyClick(page.table, Qt.Key.Key_Return)
    assert window.workbench.run.headline.name.whole_text == runs[1].name
    assert window.close()
    assert [run.id for run in read_project(tmp_path / "project.h5").runs] == [r.id for r in runs]


def test_further_seeds_repeat_no_run(qtbot, window):
    queue = window.workbench.compare.queue
    tick(qtbot, queue.methods, "akmcs")
    queue.seeds.setValue(2)
    queue.start.click()
    wait_for_runs(qtbot, window.controller)
    assert [run.settings["seed"] for run in window.document.runs] == [1, 2, 3]


def test_sampling_a_solver_gets_the_budget_that_the_page_shows(qtbot, user, tmp_path):
    solver = HeldSolver(tmp_path)
    solver.release()
    show_project(user.window, solver.project)
    queue = user.go_to("compare").queue
    assert queue.budget.isVisible() and queue.budget.value() == 11
    queue.budget.setValue(2)
    tick(qtbot, queue.methods, "mc")
    user.will(lambda consent: consent.accept())
    queue.start.click()
    assert user.wait_for_run().paid_calls == 2
