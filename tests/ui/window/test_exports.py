import threading
import time

import pytest
from PySide6.QtWidgets import QProgressDialog

from akstudio.execution.runs import new_run
from akstudio.presentation.report import writer as reports
from akstudio.project.export import writer as exports
from akstudio.project.records.project import Project
from akstudio.study.file.study_file import dump_study, study_from_data
from akstudio_ui import background
from tests.ui.user import show_project


@pytest.fixture(autouse=True)
def with_a_run(user):
    x = {"name": "x", "distribution": "gaussian", "mean": 0, "std": 1}
    study = study_from_data({"variables": [x], "limit_state": {"expression": "2 - x"}})
    show_project(user.window, Project(dump_study(study), None, (new_run(study, {}),)))


def test_a_long_export_shows_its_progress_and_can_be_cancelled(user, tmp_path, monkeypatch):
    monkeypatch.setattr(exports, "call_rows", lambda _: ([time.sleep(0.01)] for _ in range(3000)))
    user.will_choose(tmp_path / "calls.csv")
    user.window.commands.export_calls.trigger()
    progress = user.window.findChild(QProgressDialog)
    user.wait(progress.isVisible)
    user.click_button("Cancel", progress)
    user.wait(lambda: not background._jobs)
    assert not list(tmp_path.glob("*calls*"))


def test_a_report_that_is_cancelled_leaves_no_file(user, tmp_path, monkeypatch):
    def begin_and_cancel(dialog):
        user.click(dialog.confirm)
        user.click(dialog.cancel)
        cancelled.set()

    cancelled = threading.Event()
    monkeypatch.setattr(reports, "_renderer", lambda _: cancelled.wait(30) and (lambda *_: b""))
    user.will_choose(tmp_path / "sheet.pdf")
    user.will(begin_and_cancel)
    user.click_button("Export report")
    user.wait(lambda: not background._jobs)
    assert not list(tmp_path.glob("*sheet*"))
