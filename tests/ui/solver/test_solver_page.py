import csv

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from akstudio.execution.runs import new_run
from akstudio.project.records.calls import Origin
from akstudio.study.file.study_file import load_study
from akstudio.study.file.toml import dump_toml
from tests.ui.user import is_running

pytestmark = pytest.mark.usefixtures("bare_window")

VARIABLES = [
    {"name": "R", "distribution": "gaussian", "mean": 4.0, "std": 1.0},
    {"name": "S", "distribution": "gaussian", "mean": 2.0, "std": 1.0},
]
R_MINUS_S_PF = 0.07865
QUICK = {"name": "akmcs", "seed": 1}


def write_study(folder, solver, expression="m"):
    study = {"variables": VARIABLES, "limit_state": {"expression": expression}, "method": QUICK}
    path = folder / "study.toml"
    path.write_text(dump_toml(study | ({} if solver is None else {"solver": solver})), "utf-8")
    return path


def python(code, *arguments):
    return {"command": ["{{python}}", "-S", "-c", code, *arguments], "outputs": [{"name": "m"}]}


@pytest.fixture
def trace(tmp_path):
    return tmp_path / "it ran"


@pytest.fixture
def foreign(tmp_path, trace):
    """A study from elsewhere, whose command leaves a trace."""
    code = "import sys; open(sys.argv[1], 'w'); print(float(sys.argv[2]) - float(sys.argv[3]))"
    return write_study(tmp_path, python(code, str(trace), "{{R}}", "{{S}}"))


def try_it(user):
    program = user.go_to("solver").program
    user.click(program.test_button)
    user.wait(lambda: program.test_button.text() == "Test run")
    return program


def test_a_foreign_command_never_runs_without_consent(user, foreign, trace):
    def read_and_refuse(dialog):
        assert "open(sys.argv[1]" in dialog.account.toPlainText()
        user.press("Return")

    user.window.files.open(foreign)
    user.will(read_and_refuse, "Cancel")
    try_it(user)
    user.press("F5")
    assert not trace.exists()
    assert not user.window.document.runs


def test_consent_is_asked_once_and_again_for_a_changed_file(start_window, foreign, trace):
    user = start_window()
    user.window.files.open(foreign)
    user.will("Run it")
    assert try_it(user).output.values() == {"m": 2}
    user = start_window()
    user.window.files.open(foreign)
    try_it(user)

    trace.unlink()
    foreign.write_text(foreign.read_text().replace("import sys", "import sys, os"))
    user.window.files.open(foreign)
    user.will("Cancel")
    try_it(user)
    assert not trace.exists()


def test_recovered_work_is_not_taken_for_the_users_own(start_window, foreign, trace):
    user = start_window()
    user.window.files.open(foreign)
    user.type("Mine", into=user.window.commands.name)
    user = start_window()
    user.will("Cancel")
    user.click_button("Recover")
    try_it(user)
    assert not trace.exists()


def test_an_old_runs_command_needs_consent_of_its_own(user, foreign, trace):
    run = new_run(load_study(foreign))
    user.window.files.new()
    user.window.document.put_run(run)
    user.will("Cancel")
    user.window.controller.continue_run(run)
    assert not trace.exists()


def test_a_file_from_outside_the_folder_needs_consent(user, tmp_path):
    def read_and_refuse(dialog):
        assert f"go to the project:\n    {private}" in dialog.account.toPlainText()
        dialog.reject()

    (private := tmp_path / "notes.txt").write_text("private")
    (folder := tmp_path / "received").mkdir()
    user.window.files.open(write_study(folder, python("print(1)") | {"files": ["../notes.txt"]}))
    user.will(read_and_refuse)
    user.press("F5")
    assert not user.window.document.runs


def test_consent_follows_a_project_that_is_saved_but_not_one_that_is_sent(user, foreign, tmp_path):
    files, document = user.window.files, user.window.document
    files.open(foreign)
    user.will("Run it")
    user.window.controller.start({"name": "form", "max_calls": 3})
    user.wait_for_run()
    user.will_choose(tmp_path / "mine.h5")
    files.save()
    user.will_choose(tmp_path / "sent.h5")
    user.window.commands.reviewers_copy.trigger()
    user.wait((tmp_path / "sent.h5").exists)
    files.new()
    files.open(tmp_path / "mine.h5")
    user.window.controller.continue_run(document.runs[0])
    user.wait_for_run()
    files.open(tmp_path / "sent.h5")
    user.will("Cancel")
    user.window.controller.continue_run(document.runs[0])


def test_an_export_keeps_an_edited_file(user, foreign):
    text = foreign.read_text()
    user.window.files.open(foreign)
    user.will_choose(foreign)
    user.will("Keep both")
    user.window.commands.export_study.trigger()
    assert foreign.read_text() == foreign.with_name("study (2).toml").read_text() == text


def test_a_failing_test_run_shows_the_solvers_words(user, tmp_path):
    user.window.files.open(write_study(tmp_path, python("raise SystemExit('No licence is free')")))
    user.will("Run it")
    output = try_it(user).output
    assert "exit code 1" in output.status.text()
    assert "No licence is free" in output.written.text.text


@pytest.fixture
def held(user, tmp_path, trace):
    """The program's panel, while a test run waits for the file `go`."""
    code = (
        "import os, sys, time; print('meshing', flush=True)\n"
        "print(os.getpid(), file=open(sys.argv[1], 'a'))\n"
        "while not os.path.exists(sys.argv[2]): time.sleep(0.02)\nprint(1.5)"
    )
    user.window.files.open(write_study(tmp_path, python(code, str(trace), str(tmp_path / "go"))))
    user.will("Run it")
    user.click((program := user.go_to("solver").program).test_button)
    user.wait(lambda: trace.exists() and trace.read_text())
    return program


def test_a_test_run_shows_its_log_and_ends_on_closing_if_the_user_says_so(user, held, trace):
    user.wait(lambda: held.output.log.toPlainText() == "meshing")
    assert held.output.status.text().startswith("Running for")
    user.will("Cancel", "Stop it")
    user.window.files.new()
    assert is_running(trace.read_text())
    assert user.window.close()
    assert not is_running(trace.read_text())


def test_a_test_run_that_is_left_going_is_there_the_next_day(user, held, start_window, trace):
    user.will("Leave it going")
    user.will_choose(project := trace.with_name("project.h5"))
    user.window.close()
    trace.with_name("go").touch()
    user.wait(lambda: not user.window.absence.lasts)
    user = start_window()
    user.window.files.open(project)
    output = user.go_to("solver").program.output
    user.wait(lambda: output.values() == {"m": 1.5})
    assert len(trace.read_text().split()) == 1


def test_outputs_at_the_means_go_stale_with_the_means(user, foreign):
    user.window.files.open(foreign)
    user.will("Run it")
    try_it(user)
    assert user.go_to("limit_state").g.text() == "2"
    user.click_cell(user.go_to("variables").table, 0, 2)
    user.type("5\n")
    assert "Test run" in user.go_to("limit_state").g_remark.text()
    assert "has changed since" in user.go_to("solver").program.output.status.text()


def test_a_solver_that_runs_elsewhere(user, tmp_path):
    user.window.files.open(write_study(tmp_path, None))
    page = user.go_to("solver")
    user.click(page.kinds["manual"])
    user.type("m", into=page.manual_outputs)
    user.run()
    exchange, table = user.bench.exchange, tmp_path / "points.csv"
    user.will_choose(table)
    while exchange.isVisible():
        user.click(exchange.export_button)
        heading, *rows = csv.reader(table.read_text("utf-8-sig").splitlines())
        solved = [f"{r},{s},{float(r) - float(s)}" for r, s, _ in rows]
        table.write_text("\n".join([",".join(heading), *solved]))
        user.click(exchange.import_button)
        run = user.wait_for_run()
    assert run.converged
    assert run.estimate.pf == pytest.approx(R_MINUS_S_PF, rel=0.1)


def test_earlier_results_are_a_first_design(user, tmp_path):
    user.window.files.open(write_study(tmp_path, {"manual": True, "outputs": [{"name": "m"}]}))
    x = np.random.default_rng(1).normal([4, 2], 2, (30, 2))
    rows = [f"{s};{r};{r - s}".replace(".", ",") for r, s in x]
    QApplication.clipboard().setText("\n".join(["S;R;m", *rows, "1;2;failed"]))

    def paste_and_start(dialog):
        user.click(dialog.source.paste_button)
        user.wait(dialog.confirm.isEnabled)
        assert "30 results" in dialog.notice.text()
        user.click(dialog.confirm)

    user.go_to("solver")
    user.will(paste_and_start)
    user.click_button("Start from earlier results")
    run = user.wait_for_run()
    assert (run.calls.origin == Origin.IMPORTED).sum() == 30
    assert run.estimate.pf == pytest.approx(R_MINUS_S_PF, rel=0.1)
