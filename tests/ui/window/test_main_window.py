"""Files, crashes, and the frame around the pages."""

import os
import re
import sys
import threading
import time
from itertools import product
from pathlib import Path

import psutil
import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QColor, QDragEnterEvent, QDropEvent, QImage
from PySide6.QtWidgets import QAbstractButton, QApplication, QLineEdit, QWidget

from akstudio.project.examples import list_examples
from akstudio.project.file.project_file import ProjectFile, read_project
from akstudio.project.records.project import Project
from akstudio.project.records.result import Status
from akstudio.study.file.study_file import load_study
from akstudio_ui.crash import CrashGuard, log_path
from akstudio_ui.project.keeper import abandoned_drafts
from akstudio_ui.project.steps import STEPS
from akstudio_ui.style import theme
from akstudio_ui.style.colours import DARK, LIGHT
from akstudio_ui.window.help_window import manual_folder
from tests.ui.user import is_running

pytestmark = pytest.mark.usefixtures("bare_window")

STUDY = """\
# Checked on Monday
name = "Bar"
variables = [
    {name = "R", distribution = "gaussian", mean = 4, std = 1},
    {name = "S", distribution = "gaussian", mean = 2, std = 1},
]
limit_state = {expression = "R - S"}
method = {name = "akmcs", seed = 1}
"""
# It notes each call, and from the fourth on it waits for as long as the file "hold" is there.
SLOW_SOLVER = """
import os, sys, time
folder, r = sys.argv[1], sys.argv[2]
with open(folder + "/calls", "a") as calls:
    print(os.getpid(), r, file=calls)
while len(open(folder + "/calls").readlines()) > 3 and os.path.exists(folder + "/hold"):
    time.sleep(0.02)
print(r)
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "bar.toml").write_text(STUDY)
    return tmp_path / "bar.toml"


@pytest.fixture
def slow_study(tmp_path):
    (tmp_path / "solve.py").write_text(SLOW_SOLVER)
    (tmp_path / "hold").touch()
    solver = """
[solver]
command = "{{python}} -S {{study_dir}}/solve.py {{study_dir}} {{R}}"
outputs = [{name = "r"}]
"""
    (tmp_path / "slow.toml").write_text(STUDY.replace("R - S", "r - S") + solver)
    return tmp_path / "slow.toml"


def calls_made(folder):
    path = folder / "calls"
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def start_and_get_stuck(user, slow_study):
    user.window.files.open(slow_study)
    user.will("Run it")
    user.press("F5")
    user.wait(lambda: len(calls_made(slow_study.parent)) == 4 and user.window.document.runs)


def save_as(user, path):
    user.will_choose(path)
    user.press("Ctrl+Shift+S")
    assert user.window.document.path == path


def test_closing_asks_about_unsaved_changes(user, study):
    user.window.files.open(study)
    user.type("rel", into=user.window.commands.name)
    user.will("Cancel", "Save")
    assert not user.window.close()
    user.will_choose(study.with_suffix(".h5"))
    assert user.window.close()
    assert "rel" in read_project(study.with_suffix(".h5")).study_text
    assert study.read_text() == STUDY
    assert not abandoned_drafts()


def test_discarding_edits_keeps_the_runs(user, study):
    user.window.files.open(study)
    save_as(user, project := study.with_suffix(".h5"))
    user.type("rel", into=user.window.commands.name)
    user.run()
    user.will("Don't save")
    assert user.window.close()
    assert read_project(project).study_text == STUDY
    assert [run.converged for run in read_project(project).runs] == [True]


def test_a_cell_that_is_still_open_is_saved(user, study):
    user.window.files.open(study)
    user.click_cell(user.bench.variables.table, 0, 2)
    user.type("4.75")
    save_as(user, study.with_suffix(".h5"))
    assert "4.75" in read_project(study.with_suffix(".h5")).study_text


def test_an_unfinished_study_is_saved_and_reopened(start_window, tmp_path):
    user = start_window()
    user.press("Ctrl+N")
    user.type("x\t\tsoon\n", into=user.bench.variables.table)
    user.click(user.go_to("solver").kinds["program"])
    save_as(user, tmp_path / "half.h5")
    data = user.window.document.data
    user = start_window()
    user.window.files.open(tmp_path / "half.h5")
    assert user.window.document.data == data


def test_a_failed_save_says_why_and_keeps_the_work(user, study):
    user.window.files.open(study)
    user.type("rel", into=user.window.commands.name)
    user.will_choose(study.parent / "nowhere" / "bar.h5")
    user.will("Save", "Close")
    assert not user.window.close()
    assert "does not exist" in user.read[-1]
    assert user.window.document.modified


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.h5", b"\x89HDF\r\n\x1a\n rubbish", "damaged"),
        ("a.h5", b"a letter", "not an AK Studio project"),
        ("a.toml", b"\x89HDF\r\n\x1a\n", "is a project"),
    ],
)
def test_a_bad_file_is_explained_and_changes_nothing(user, study, name, content, words):
    user.window.files.open(study)
    (bad := study.with_name(name)).write_bytes(content)
    user.will("Close")
    user.window.files.open(bad)
    assert words in user.read[-1]
    assert (bad.read_bytes(), user.window.document.title) == (content, "Bar")


def test_a_project_in_use_opens_only_as_a_copy(user, tmp_path):
    with ProjectFile(tmp_path / "busy.h5") as file:
        file.save(Project(STUDY))
        user.will("Open a copy")
        user.window.files.open(file.path)
    assert "in use" in user.read[-1]
    assert (user.window.document.title, user.window.document.path) == ("Bar", None)


def test_closing_in_mid_run_ends_the_solver_and_keeps_its_calls(user, slow_study):
    start_and_get_stuck(user, slow_study)
    save_as(user, project := slow_study.with_suffix(".h5"))
    user.will("Stop it")
    assert user.window.close()
    assert not is_running(calls_made(slow_study.parent)[-1][0])
    [run] = read_project(project).runs
    assert (run.result.status, len(run.calls)) == (Status.STOPPED, 3)


KILLED_WINDOW = """
import os, sys
from pathlib import Path
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from akstudio_ui.project.consent import ConsentDialog
from akstudio_ui.window.main_window import MainWindow

app, study = QApplication([]), Path(sys.argv[1])
ConsentDialog.agreed = lambda dialog: True
window = MainWindow()
window.files.open(study)
window.document.edit("", lambda data: data.update(name="Edited"))
if sys.argv[2] == "saved in mid-run":
    window.controller.run_started.connect(
        lambda _: window.document.save(study.with_suffix(".h5"), mid_run=True)
    )
window.controller.run_started.connect(lambda _: study.with_name("started").touch())
window.controller.start()
app.exec()
"""


@pytest.mark.parametrize("state", ["never saved", "saved in mid-run"])
def test_a_killed_window_loses_no_edit_and_no_call(start_window, slow_study, state):
    folder = slow_study.parent
    killed = psutil.Popen([sys.executable, "-c", KILLED_WINDOW, slow_study, state])
    while len(calls_made(folder)) < 4 or not (folder / "started").exists():
        assert killed.poll() is None
        time.sleep(0.05)
    assert not abandoned_drafts()
    for process in [killed, *killed.children(recursive=True)]:
        process.kill()
    killed.wait()
    (folder / "hold").unlink()

    user = start_window()
    user.will("Continue")
    user.click_button("Recover")
    run = user.wait_for_run()
    assert run.converged
    assert user.window.document.data["name"] == "Edited"
    points = [point for _, point in calls_made(folder)]
    assert [points.count(point) for point in points[:3]] == [1, 1, 1]


def test_edits_are_kept_by_themselves_and_can_be_discarded(start_window, study):
    user = start_window()
    user.window.files.open(study)
    user.type("rel", into=user.window.commands.name)
    user.wait(lambda: list(Path(os.environ["AKSTUDIO_DATA"]).glob("drafts/*/unsaved.json")))
    user = start_window()
    user.will("Discard")
    user.click_button("Discard")
    assert not abandoned_drafts()


def test_edits_are_recovered_into_a_project_that_is_open_again(start_window, study):
    user = start_window()
    user.window.files.open(study)
    save_as(user, project := study.with_suffix(".h5"))
    user.type("Mine ", into=user.window.commands.name)
    user = start_window()
    user.window.files.open(project)
    user.will("Show me")
    user.window.offer_recovery()
    user.click_button("Recover")
    assert "Mine" in user.window.document.data["name"]
    assert user.window.document.path == project and user.window.document.modified


def test_an_unexpected_error_is_logged_and_told(user, study, monkeypatch):
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    monkeypatch.setattr(threading, "excepthook", threading.excepthook)
    CrashGuard(user.window, user.window.document.keep).install()
    user.will("Go on")
    (thread := threading.Thread(target=lambda: 1 / 0)).start()
    thread.join()
    user.wait(lambda: user.read)
    assert "ZeroDivisionError" in user.read[0] and "Traceback" not in user.read[0]
    assert "Traceback" in log_path().read_text()


@pytest.mark.filterwarnings("ignore:.*QDragEnterEvent")
def test_a_dropped_file_opens(user, study):
    dragged = QMimeData()
    dragged.setUrls([QUrl.fromLocalFile(study)])
    how = (
        Qt.DropAction.CopyAction,
        dragged,
        Qt.MouseButton.LeftButton,
        Qt.KeyboardModifier.NoModifier,
    )
    for kind in (QDragEnterEvent, QDropEvent):
        QApplication.sendEvent(user.window, kind(QPoint(400, 300), *how))
    user.wait(lambda: user.window.windowTitle() == "Bar[*] – AK Studio")


def test_the_report_the_calls_and_the_study_are_exported(user, study, tmp_path):
    user.window.files.open(study)
    run = user.run()
    logo = QImage(8, 8, QImage.Format.Format_RGB32)
    logo.fill(QColor("red"))
    logo.save(str(tmp_path / "logo.png"))

    def fill_in(dialog):
        user.type("Checking office", into=dialog.lines["checker"])
        user.will_choose(tmp_path / "logo.png")
        user.click(dialog.logo_button)
        dialog.open_after.setChecked(False)
        dialog.format.setCurrentText("Web page")
        user.will_choose(tmp_path / "nowhere" / "report")
        user.click(dialog.confirm)
        user.wait(lambda: "cannot be written" in dialog.notice.text())
        user.will_choose(tmp_path / "report")
        user.click(dialog.confirm)

    user.will(fill_in)
    user.click_button("Export report")
    assert "Checking office" in (tmp_path / "report.html").read_text("utf-8")
    assert user.window.document.project.title_block.logo.startswith(b"\x89PNG")

    user.will_choose(tmp_path / "calls.csv")
    user.window.commands.export_calls.trigger()
    user.wait(lambda: "Exported" in user.window.toast.text())
    assert len((tmp_path / "calls.csv").read_text("utf-8").splitlines()) == len(run.calls) + 1
    user.will_choose(tmp_path / "again.toml")
    user.window.commands.export_study.trigger()
    assert load_study(tmp_path / "again.toml") == run.study


def test_every_control_has_a_name_for_screen_readers(user):
    user.window.files.open(list_examples()[0].path)
    for step in STEPS:
        user.go_to(step)
    for control in user.window.findChildren(QWidget):
        is_part = control.objectName().startswith(("qt_", "Scroll"))
        takes_tab = control.focusPolicy() & Qt.FocusPolicy.TabFocus
        if takes_tab and not is_part and isinstance(control, QAbstractButton | QLineEdit):
            assert control.accessibleName() or control.text(), control.parent()


def test_the_theme_and_the_layout_are_remembered(start_window, study):
    user = start_window()
    user.window.files.open(study)
    user.window.commands.schemes["dark"].trigger()
    assert theme.colours() is DARK
    splitter = user.bench.variables.tabs.widget(0)
    splitter.moveSplitter(200, 1)
    sizes = splitter.sizes()
    user.window.close()
    theme.apply("light")
    user = start_window()
    user.window.files.open(study)
    assert user.window.commands.schemes["dark"].isChecked()
    user.wait(lambda: abs(user.bench.variables.tabs.widget(0).sizes()[0] - sizes[0]) < 20)


def luminance(colour):
    linear = [
        c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4
        for c in QColor(colour).getRgbF()[:3]
    ]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


@pytest.mark.parametrize("colours", [LIGHT, DARK], ids=["light", "dark"])
def test_text_has_the_contrast_that_wcag_asks_for(colours):
    pairs = [
        *product(
            ["text", "muted", "accent", "danger"], ["window", "surface", "sidebar", "accent_soft"]
        ),
        *((role, f"{role}_soft") for role in ("good", "warning", "danger")),
        ("on_accent", "accent"),
    ]
    for pair in pairs:
        darker, lighter = sorted(luminance(getattr(colours, role)) for role in pair)
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, pair


def test_help_shows_the_manual_with_its_pictures_and_links(user):
    user.click_button("Ten-minute tutorial")
    help_window = user.window.help
    pictures = re.findall(
        r"!\[.*?\]\((.*?)\)", (manual_folder() / "tutorial.md").read_text("utf-8")
    )
    assert pictures
    for picture in pictures:
        assert not help_window.page.loadResource(2, QUrl(picture)).isNull()
    listed = {name: entry.text() for name, entry in help_window.contents.entries.items()}
    assert listed.keys() == {page.stem for page in manual_folder().glob("*.md")}
    assert list(listed.values())[:2] == ["Getting started", "Describing variables"]
    help_window.page.anchorClicked.emit(QUrl("variables.md#from-a-spreadsheet"))
    assert help_window.page.toPlainText().startswith("Describing variables")
    user.window.show_help("")
    assert help_window.contents.key == "variables"
    user.type("paste", into=help_window.search)
    assert help_window.page.textCursor().selectedText().lower() == "paste"
    user.window.close()
