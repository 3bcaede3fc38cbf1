from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QApplication

from akstudio.doubts import Doubt
from akstudio.presentation.charts.chart import Line, Points
from akstudio.project import wording
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.project import Project
from akstudio.project.records.result import CrossCheck, Result, RowShare, Status
from akstudio_ui.runs import what_if_panel
from akstudio_ui.runs.run_list import CHANGED
from akstudio_ui.runs.run_page import TABS
from tests.ui.studies import R_MINUS_S, WAVY, finished_run, gaussian, study_text
from tests.ui.user import (
    clipped,
    pixel_of,
    show_project,
    wait_for_charts,
    wait_for_runs,
    wait_until,
)

HUNDRED = study_text("".join(gaussian(f"x{i}") for i in range(100)), "2 - x0 - 0.1 * x99")
AWKWARD = {
    "one variable": (study_text(gaussian("x"), "2 - x"), {}),
    "a hundred variables, no interval": (HUNDRED, {"name": "form"}),
    "no failure": (study_text(gaussian("x") + gaussian("y"), "3 + x**2"), {"max_calls": 12}),
    "no value": (study_text(gaussian("x") + gaussian("y"), "sqrt(-1 - x**2) + y"), {}),
    "modes": (study_text(gaussian("x") + gaussian("y"), "min(2 - x, 2.2 - y)"), {"name": "subset"}),
    "clusters": (WAVY, {"name": "dsakp", "max_calls": 14}),
    "contest": (WAVY, {"name": "complement", "max_calls": 10}),
}


@pytest.fixture
def window(user):
    return user.window


def page_of(qtbot, window, text, *runs):
    show_project(window, Project(text, runs=runs))
    wait_for_charts(qtbot, window)
    return window.workbench.run


def rows_in(chart):
    return sorted(
        row for mark in chart.marks if getattr(mark, "rows", None) is not None for row in mark.rows
    )


def test_the_slider_replays_each_iteration(qtbot, window):
    run = finished_run(WAVY)
    page = page_of(qtbot, window, WAVY, run)
    page.replay.slider.setValue(2)
    wait_for_charts(qtbot, page)
    then = run.history[2]
    assert page.headline.pf.text() == wording.typeset(wording.pf_text(then.estimate))
    assert page.headline.status.text() == "Replaying iteration 3"
    assert rows_in(page.space.chart) == list(range(then.calls))
    (line,) = (mark for mark in page.progress.convergence.chart.marks if isinstance(mark, Line))
    assert line.x[-1] == then.calls
    page.show_tab("calls")
    assert page.calls.model.rowCount() == then.calls < len(run.calls)

    page.replay.slider.setValue(len(run.history) - 3)
    page.replay.play.trigger()
    wait_until(qtbot, lambda: "Replaying" not in page.headline.status.text())
    assert page.calls.model.rowCount() == len(run.calls)


def test_clicking_a_point_selects_its_row_in_any_order(qtbot, window):
    run = finished_run(R_MINUS_S)
    page = page_of(qtbot, window, R_MINUS_S, run)
    canvas, table = page.space.canvas, page.calls.table
    at = pixel_of(canvas, *run.calls.x[6])
    qtbot.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=at)
    assert table.isVisible()
    table.sortByColumn(2, Qt.SortOrder.DescendingOrder)
    (selected,) = table.selectionModel().selectedRows()
    assert selected.data() == "7"
    assert selected.row() == (run.calls.g > run.calls.g[6]).sum()
    assert float(selected.siblingAtColumn(3).data()) == pytest.approx(run.calls.x[6, 0], rel=1e-4)


def test_the_table_holds_a_million_calls(qtbot, window):
    run = finished_run(R_MINUS_S, name="mc", max_calls=10**6, tolerance=0.002)
    page = page_of(qtbot, window, R_MINUS_S, run)
    page.show_tab("calls")
    page.calls.select_row(10**6 - 1)
    assert page.calls.table.currentIndex().data() == "1,000,000"
    page.calls.filter.setCurrentIndex(1)
    assert page.calls.model.rowCount() == (run.calls.x[:, 0] <= run.calls.x[:, 1]).sum()


def test_the_axes_can_be_chosen(qtbot, window):
    text = study_text(gaussian("a") + gaussian("idle") + gaussian("c"), "3 - a - c + 0.01 * idle")
    run = finished_run(text)
    space = page_of(qtbot, window, text, run).space
    assert (space.chart.x.label, space.chart.y.label) == ("a", "c")
    qtbot.keyClick(space.across, Qt.Key.Key_Down)
    qtbot.keyClick(space.up, Qt.Key.Key_Down)
    wait_for_charts(qtbot, window)
    assert (space.chart.x.label, space.chart.y.label) == ("idle", "g")
    safe = next(m for m in space.chart.marks if isinstance(m, Points) and m.label == "Safe")
    assert np.array_equal(safe.y, run.calls.g[safe.rows])
    space.parallel.trigger()
    wait_for_charts(qtbot, window)
    assert space.chart.x.categories == ("a", "idle", "c")


@pytest.mark.parametrize("case", AWKWARD)
def test_every_tab_shows_any_run_and_fits_a_small_screen(qtbot, window, case):
    text, overrides = AWKWARD[case]
    run = finished_run(text, **overrides)
    page = page_of(qtbot, window, text, run)
    assert page.headline.pf.text() == wording.typeset(wording.pf_text(run.estimate))
    said = [text for _, text in page.headline.facts.shown]
    assert all(warning.text in said for warning in run.result.warnings)
    assert ("Contest" in page.progress.second.chart.title) == (case == "contest")
    for key in (key for place, key in enumerate(TABS) if page.tabs.isTabVisible(place)):
        page.show_tab(key)
        wait_for_charts(qtbot, page)
        assert getattr(page, key).isVisible() and not clipped(window), key


def test_only_a_converged_run_gets_a_firm_verdict(qtbot, window):
    run = finished_run(R_MINUS_S)
    headline = page_of(qtbot, window, R_MINUS_S, run).headline
    assert (headline.verdict.text(), headline.verdict.look) == ("Target met", "good")
    for status in set(Status) - {Status.CONVERGED}:
        window.document.put_run(replace(run, result=Result(status, "<b>Why</b>", run.estimate)))
        assert headline.verdict.text().startswith("Provisional")
        assert "good" not in (headline.verdict.look, headline.status.property("look"))
        assert headline.sentence.text() == "<b>Why</b>"
    window.document.put_run(replace(run, result=None))
    assert headline.status.text() == "Cut off"


def test_the_headline_gives_one_next_step_and_folds_the_rest(user, qtbot, window):
    run = finished_run(R_MINUS_S)
    page = page_of(qtbot, window, R_MINUS_S, run)
    headline, note, doubt = page.headline, Doubt.UNUSED("A note."), Doubt.OUTLIER("Leave it out.")
    for changes, step in [
        ({"warnings": (note,)}, "Export the report"),
        ({"estimate": Estimate(0.3, (0.29, 0.31))}, "find what would meet"),
        ({"estimate": Estimate(0.07, (0.06, 0.08))}, "narrower interval"),
        ({"warnings": (note, Doubt.FAILS_AT_MEANS("Check the sign."))}, "Check the sign."),
        ({"warnings": (Doubt.UNFINISHED("It ended."), doubt)}, "Leave it out."),
        ({"warnings": (note, doubt)}, "Leave it out."),
    ]:
        window.document.put_run(replace(run, result=replace(run.result, **changes)))
        assert step in headline.sentence.text()
        assert page.sizing.isVisible() == ("estimate" in changes)
    assert headline.more.text() == "More, with 1 doubt and 1 note"
    assert not headline.facts.isVisible()
    user.click(headline.more)
    assert headline.facts.isVisible()
    assert headline.facts.shown[:2] == [("Doubt", "Leave it out."), ("Note", "A note.")]


def test_why_it_fails_gives_the_design_point(qtbot, window):
    page = page_of(qtbot, window, R_MINUS_S, finished_run(R_MINUS_S))
    page.show_tab("insights")
    qtbot.keyClick(page.insights.variables, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    heading, *rows = (line.split("\t") for line in QGuiApplication.clipboard().text().splitlines())
    QGuiApplication.clipboard().clear()
    at_the_point = {row[0]: float(row[heading.index("At the point")]) for row in rows}
    assert at_the_point == pytest.approx({"R": 3.5, "S": 3.5}, abs=0.02)
    alphas = {row[0]: float(row[heading.index("α")]) for row in rows}
    assert alphas == {"R": 0.71, "S": -0.71} and wording.plain(wording.typeset("-2e-7")) == "-2e-7"


def test_a_run_that_ran_out_goes_on_with_a_larger_budget_and_is_verified(user, qtbot, window):
    short = finished_run(WAVY, max_calls=12)
    page = page_of(qtbot, window, WAVY, short)
    assert short.result.status is Status.BUDGET_REACHED
    user.will(lambda dialog: (dialog.budget.setValue(200), dialog.accept()))
    page.go_on.click()
    wait_for_runs(qtbot, window.controller)
    (run,) = window.document.runs
    assert run.converged
    assert np.array_equal(run.calls.x[:12], short.calls.x)

    user.will(lambda dialog: (dialog.count.setValue(4), dialog.accept()))
    page.verify.click()
    wait_for_runs(qtbot, window.controller)
    assert len(window.document.runs[0].calls) == len(run.calls) + 4
    assert page.accuracy.isVisible()
    assert "of 4 further calls" in page.accuracy.verification.text()


def ask_what_if(qtbot, panel, typed):
    panel.value.selectAll()
    qtbot.keyClicks(panel.value, typed)
    wait_until(qtbot, lambda: not panel.busy)


def test_what_if_agrees_with_the_closed_form(qtbot, window):
    page = page_of(qtbot, window, R_MINUS_S, finished_run(R_MINUS_S))
    page.show_tab("what_if")
    panel = page.what_if
    panel.variable.setCurrentIndex(0)
    panel.variable.activated.emit(0)
    ask_what_if(qtbot, panel, "5,5")
    assert panel.answer.estimate.pf == pytest.approx(NormalDist().cdf(-3.5 / 2**0.5), rel=0.05)
    assert "This meets the target." in panel.meaning.text()
    curve = panel.curve.chart.marks[0]
    exact = [NormalDist().cdf((2 - mean) / 2**0.5) for mean in curve.x]
    assert curve.y == pytest.approx(exact, rel=0.1)

    qtbot.keyClick(panel.key, Qt.Key.Key_Down)
    for typed in ("-1", "much"):
        ask_what_if(qtbot, panel, typed)
        assert (panel.answer, panel.pf.text()) == (None, wording.MISSING)
        assert panel.warning.isVisible()


def test_what_if_holds_the_typed_cov_until_told_otherwise_and_offers_constants(qtbot, window):
    text = """
    constants = {limit = 13}
    variables = [{name = "S", distribution = "gaussian", mean = 10, cov = 0.1}]
    limit_state = {expression = "limit - S"}
    """
    page = page_of(qtbot, window, text, finished_run(text))
    page.show_tab("what_if")
    panel = page.what_if
    assert panel.held.currentText().startswith("CoV 10%")
    for box, key, typed, beta in [
        (panel.held, Qt.Key.Key_Down, "10.5", 2.5 / 1.05),
        (panel.held, Qt.Key.Key_Up, "10.5", 2.5),
        (panel.key, Qt.Key.Key_Down, "12", 2.5),
        (panel.variable, Qt.Key.Key_Down, "12", 2),
    ]:
        qtbot.keyClick(box, key)
        ask_what_if(qtbot, panel, typed)
        assert panel.answer.estimate.beta == pytest.approx(beta, abs=0.02)


def test_what_if_asks_a_formula_itself_even_after_form(qtbot, window):
    page = page_of(qtbot, window, R_MINUS_S, finished_run(R_MINUS_S, name="form"))
    page.show_tab("what_if")
    panel = page.what_if
    panel.variable.setCurrentIndex(0)
    panel.variable.activated.emit(0)
    ask_what_if(qtbot, panel, "11")
    assert panel.answer.estimate.beta == pytest.approx(9 / 2**0.5, abs=0.02)
    assert not panel.warning.isVisible() and panel.run_variant.isVisible()


def test_what_if_gives_no_verdict_far_from_the_calls_and_offers_a_run(qtbot, window, monkeypatch):
    monkeypatch.setattr(what_if_panel, "_is_formula", lambda run: False)  # as with a solver
    monkeypatch.setattr("akstudio.learning.asking.is_formula", lambda study: False)
    text = WAVY + "[target]\nbeta = 1.0\n"
    page = page_of(qtbot, window, text, finished_run(text))
    page.show_tab("what_if")
    panel = page.what_if
    panel.variable.setCurrentIndex(0)
    panel.variable.activated.emit(0)
    ask_what_if(qtbot, panel, "9")
    assert "extrapolation" in panel.warning.text()
    assert "target" not in panel.meaning.text()
    panel.run_variant.click()
    wait_for_runs(qtbot, window.controller)
    variant = window.document.runs[-1]
    assert variant.name == "What if a has mean 9"
    assert variant.study.variables[0].distribution.mean == 9
    assert window.document.study().variables[0].distribution.mean == 0


def test_runs_are_named_annotated_marked_and_deleted(user, qtbot, window):
    first, second = (finished_run(R_MINUS_S, seed=seed) for seed in (1, 2))
    page = page_of(qtbot, window, R_MINUS_S, first, second)
    document, runs = window.document, window.workbench.run_list
    runs.rename.trigger()
    editor = runs.indexWidget(runs.currentIndex())
    qtbot.keyClicks(editor, "Final")
    qtbot.keyClick(editor, Qt.Key.Key_Return)
    QApplication.processEvents()
    runs.annotate.trigger()
    qtbot.keyClicks(window.focusWidget(), "Checked <twice>")
    assert (document.runs[1].name, document.runs[1].notes) == ("Final", "Checked <twice>")

    document.edit("Edit", lambda data: data["method"].update(seed=9))
    assert not runs.item(1).data(CHANGED)
    document.edit("Edit", lambda data: data["variables"][0].update(mean=6.0))
    assert runs.item(1).data(CHANGED)
    assert "this run has mean of R = 5" in page.headline.change.text()

    user.will("Cancel")
    runs.delete.trigger()
    assert len(document.runs) == 2
    user.will("Delete")
    runs.delete.trigger()
    assert [run.id for run in document.runs] == [first.id]
    assert (page.headline.name.whole_text, page.details.notes.toPlainText()) == (first.name, "")
    user.will("Delete")
    runs.delete.trigger()
    assert not page.isVisible()


def test_accuracy_shows_g_or_any_of_its_modes(qtbot, window):
    text = study_text(gaussian("x") + gaussian("y"), "min(2 - x, 220 - 100 * y)")
    run, single = finished_run(text, name="auto"), finished_run(R_MINUS_S)
    page = page_of(qtbot, window, text, single, run)
    page.show_tab("accuracy")
    wait_for_charts(qtbot, page)
    view = page.accuracy.leave_one_out
    assert (view.response.count(), view.chart.x.label) == (3, "Actual g")
    qtbot.keyClick(view.response, Qt.Key.Key_End)
    wait_for_charts(qtbot, page)
    safe = next(mark for mark in view.chart.marks if mark.label == "Safe")
    assert safe.x == pytest.approx(220 - 100 * run.calls.x[safe.rows, 1])
    assert safe.y == pytest.approx(safe.x, abs=1)
    page.show_run(single.id)
    wait_for_charts(qtbot, page)
    assert view.chart.x.label == "Actual g" and not view.response.isVisible()


def test_the_rows_that_govern_are_listed_if_there_are_any(qtbot, window):
    run = finished_run(R_MINUS_S)
    page = page_of(qtbot, window, R_MINUS_S, run)
    page.show_tab("insights")
    assert not page.insights.rows.isVisible()
    rows = tuple(RowShare("mises", str(1200 + n), 0.025) for n in range(40))
    result = replace(run.result, insights=replace(run.result.insights, rows=rows))
    window.document.put_run(replace(run, result=result))
    assert page.insights.rows.isVisible()
    assert page.insights.rows.rows[39] == ("mises", "row 1239", "2.5%")
    assert window.minimumSizeHint().width() <= 1366


def test_a_contradicted_run_shows_both_figures_and_no_firm_verdict(qtbot, window):
    run = finished_run(R_MINUS_S)
    check = CrossCheck(Estimate(2e-3, (1.9e-3, 2.1e-3)), agrees=False, points=1000)
    result = replace(run.result, cross_check=check).warned(Doubt.CONTRADICTED("Do not rely."))
    headline = page_of(qtbot, window, R_MINUS_S, replace(run, result=result)).headline
    assert headline.pf.text().endswith("10⁻²")
    assert "10⁻³" in dict(headline.facts.shown)["Cross-check"]
    assert headline.verdict.text().startswith("Provisional")
    assert headline.status.property("look") == "danger"
