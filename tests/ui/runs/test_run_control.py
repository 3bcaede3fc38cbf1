import numpy as np
import pytest

from akstudio.execution.runner import drive
from akstudio.execution.runs import continued, new_run
from akstudio.project.file.project_file import ProjectFile, read_project
from akstudio.project.records.project import Project
from akstudio.project.records.result import Status
from akstudio_ui.runs.controller import RunController, State
from akstudio_ui.window.main_window import MainWindow
from tests.ui.studies import R_MINUS_S, WAVY, HeldSolver, finished_run
from tests.ui.user import show_project, wait_for_runs, wait_until

pytestmark = pytest.mark.usefixtures("bare_window")


@pytest.fixture
def controller(document):
    controller = RunController(document, consent=lambda study: True)
    yield controller
    controller.shutdown()


@pytest.fixture
def solver(tmp_path):
    return HeldSolver(tmp_path)


@pytest.fixture
def window(user, qtbot, solver):
    """The window, while the solver's fourth call is running."""
    window = user.window
    show_project(window, solver.project)
    user.will(lambda consent: consent.accept())
    window.commands.runs.run.trigger()
    page = window.workbench.run
    wait_until(qtbot, lambda: len(solver.begun()) == 4)
    wait_until(qtbot, lambda: [row[0] for row in page.running.table.rows] == ["Call 4"])
    assert solver.is_running()
    return window


def test_a_run_in_the_window_is_the_run_without_it(qtbot, document, controller):
    document.begin(Project(WAVY))
    states = []
    controller.state_changed.connect(states.append)
    controller.start()
    wait_for_runs(qtbot, controller)
    (run,) = document.runs
    assert states == [State.RUNNING, State.IDLE]
    assert run.converged
    assert run.result == finished_run(WAVY).result


def test_a_pause_lets_the_running_call_end_and_starts_no_other(qtbot, window, solver):
    controller, actions = window.controller, window.commands.runs
    actions.pause.trigger()
    solver.release()
    wait_until(qtbot, lambda: len(controller.snapshot.run.calls) == 4)
    qtbot.wait(500)
    assert len(solver.begun()) == 4
    assert window.workbench.run.headline.status.text() == "Paused"
    assert not window.workbench.run.running.table.rows

    actions.pause.trigger()
    wait_for_runs(qtbot, controller)
    (run,) = window.document.runs
    undisturbed = drive(new_run(window.document.study()))
    assert np.array_equal(run.calls.x, undisturbed.calls.x)
    assert run.estimate == undisturbed.estimate


@pytest.mark.parametrize("paused", [False, True])
def test_stop_ends_the_solver_and_keeps_the_finished_calls(qtbot, window, solver, paused):
    actions = window.commands.runs
    if paused:
        actions.pause.trigger()
    actions.stop.trigger()
    assert actions.stop.text() == "Stopping…"
    assert not any(each.isEnabled() for each in (actions.run, actions.pause, actions.stop))
    wait_for_runs(qtbot, window.controller)
    (run,) = window.document.runs
    assert (run.result.status, len(run.calls)) == (Status.STOPPED, 3)
    assert not solver.is_running()
    assert "Not converged" in window.workbench.run.headline.status.text()
    assert actions.run.isEnabled()


def test_closing_in_mid_run_loses_no_call(user, qtbot, window, solver, tmp_path):
    path = tmp_path / "project.h5"
    window.document.save(path, mid_run=True)
    user.will("Cancel")
    assert not window.close()
    assert window.controller.state is State.RUNNING

    user.will("Stop it")
    assert window.close()
    assert not solver.is_running()
    qtbot.wait(50)  # for the signals that the ended thread left behind
    assert not window.document.runs
    (run,) = read_project(path).runs
    assert len(run.calls) == 3
    solver.release()
    resumed = drive(continued(run))
    assert len(resumed.calls) + resumed.repeats == len(solver.begun()) - 1


def test_a_run_that_is_left_going_comes_back_live_and_ends_unseen(user, window, solver, tmp_path):
    user.will_choose(path := tmp_path / "project.h5")
    user.will("Leave it going", "Leave it going")
    window.close()
    assert not window.isVisible() and solver.is_running()

    (other := MainWindow()).show()
    other.files.open(path)
    assert window.isVisible() and not other.isVisible()
    assert [row[0] for row in window.workbench.run.running.table.rows] == ["Call 4"]
    other.deleteLater()

    ended = []
    window.finished_unseen.connect(lambda: ended.append(True))
    window.controller.pause()
    window.close()
    solver.release()
    user.wait(lambda: ended)
    with ProjectFile(path) as file:  # which the window has let go of
        (run,) = file.load().runs
    assert run.result and len(run.calls) + run.repeats == len(solver.begun())


def test_continue_can_change_the_workers(user, window, solver):
    def ask_for_two(dialog):
        dialog.workers.setValue(2)
        user.click(dialog.confirm)

    window.controller.shutdown()
    user.will(ask_for_two)
    user.click_button("Continue")
    user.wait(lambda: window.document.runs[0].settings["workers"] == 2)


def test_a_name_given_in_mid_run_is_kept_and_a_solver_error_shows_its_log(qtbot, window, solver):
    window.workbench.run_list.currentItem().setText("<i>Mine</i>")
    assert not window.workbench.run_list.delete.isEnabled()
    solver.release()
    wait_for_runs(qtbot, window.controller)
    (run,) = window.document.runs
    assert run.name == "<i>Mine</i>"

    page = window.workbench.run
    page.show_tab("calls")
    page.calls.filter.setCurrentText("Solver errors")
    errors = {s for *_, s in solver.begun() if float(s) < -0.5}
    assert page.calls.model.rowCount() == len(errors) > 0
    page.calls.table.selectRow(0)
    assert "the mesh is inverted" in page.calls.log.toPlainText()
    assert "meshing <b>" in page.calls.log.toPlainText()


def test_no_solver_starts_without_consent(document, solver):
    document.begin(solver.project)
    asked = []
    controller = RunController(document, consent=lambda study: bool(asked.append(study)))
    run = new_run(document.study())
    controller.start()
    controller.queue([{"seed": 1}, {"seed": 2}])
    controller.continue_run(run)
    controller.verify(run, 3)
    controller.start_variant(run, run.study, "What if")
    assert len(asked) == 5
    assert (controller.state, controller.waiting, solver.begun()) == (State.IDLE, [], [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (R_MINUS_S.replace("std = 1.0", "std = 0", 1), "std"),
        (R_MINUS_S.replace("- S", "- s"), "'S'"),
    ],
)
def test_a_faulty_study_is_refused_in_words(qtbot, document, controller, text, cause):
    document.begin(Project(text))
    with qtbot.waitSignal(controller.refused, timeout=60_000) as refusal:
        controller.queue([{"seed": 1}, {"seed": 2}])
    assert cause in refusal.args[0]
    assert (controller.state, document.runs) == (State.IDLE, ())


def test_a_queue_runs_the_study_as_it_was_and_stop_drops_what_waits(qtbot, document, controller):
    document.begin(Project(R_MINUS_S))
    controller.queue([{"seed": 1}, {"seed": 2}])
    document.edit("Edit", lambda data: data["variables"][0].update(mean=9.0))
    wait_for_runs(qtbot, controller)
    assert [run.settings["seed"] for run in document.runs] == [1, 2]
    assert {run.study.variables[0].distribution.mean for run in document.runs} == {5.0}

    controller.queue([{"seed": 3}, {"seed": 4}])
    controller.stop()
    wait_for_runs(qtbot, controller)
    assert [run.settings["seed"] for run in document.runs] == [1, 2, 3]
