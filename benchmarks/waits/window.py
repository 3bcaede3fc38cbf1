"""Uses the window on the files of the current folder, and prints each wait as a line of JSON."""

import json
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QProgressBar, QPushButton

from akstudio_ui import app, background
from akstudio_ui.project.steps import OPTIONAL_STEPS, STEPS
from akstudio_ui.runs.controller import State
from akstudio_ui.widgets import dialogs
from akstudio_ui.window.main_window import MainWindow

TICK_MS = 10
QUIET = 0.4  # seconds with nothing going on, within which any delayed work has begun


def measure(window: MainWindow, act) -> tuple[float, float, bool]:
    """A stall is the window's own CPU time between two ticks, which busy cores do not lengthen."""
    ticks, started, busy_at = [time.thread_time()], time.process_time(), time.monotonic()
    loop, timer, can_cancel = QEventLoop(), QTimer(interval=TICK_MS), False

    def tick() -> None:
        nonlocal busy_at, can_cancel
        ticks.append(time.thread_time())
        is_running = window.controller.state is not State.IDLE
        if is_running or background._jobs:
            busy_at = time.monotonic()
            can_cancel = can_cancel or is_running or shows_progress_and_cancel()
        elif time.monotonic() > busy_at + QUIET:
            loop.quit()

    timer.timeout.connect(tick)
    timer.start()
    act()
    busy_at = time.monotonic()
    loop.exec()
    timer.stop()
    return time.process_time() - started, np.diff(ticks).max(), can_cancel


def shows_progress_and_cancel() -> bool:
    tops = QApplication.topLevelWidgets()
    bars = (bar for top in tops for bar in top.findChildren(QProgressBar) if bar.isVisible())
    return any(
        button.text() == "Cancel" and button.isEnabled()
        for bar in bars
        for button in bar.parent().findChildren(QPushButton)
    )


def with_a_study(window: MainWindow) -> Iterator:
    bench, files, document = window.workbench, window.files, window.document
    yield "open a study", partial(files.open, Path("study.toml"))
    for page in (key for key in STEPS if key not in OPTIONAL_STEPS or key in document.data):
        yield "show a page", partial(bench.show_page, page)
    if "solver" in document.data:
        bench.show_page("solver")
        yield "test run", bench.solver.program.test_button.click
    start = bench.find_design if "design" in document.data else bench.run_study
    yield "run", start
    assert document.runs[-1].history, "the run did not get under way"
    tabs = bench.run.tabs
    for place in filter(tabs.isTabVisible, range(tabs.count())):
        yield f"show {tabs.tabText(place)}", partial(tabs.setCurrentIndex, place)
    yield "show a page", partial(bench.show_page, "compare")
    yield "export calls", partial(files.export_calls, document.runs[-1])
    yield "write a report", partial(report, window)
    assert Path("window.xlsx").exists() and Path("window.pdf").exists()
    yield "save", files.save_as
    files.new()
    yield "open a project", partial(files.open, Path("window.h5"))


def report(window: MainWindow) -> None:
    from akstudio_ui.window.report_dialog import ReportDialog

    runs = window.controller.runs()
    dialog = ReportDialog(window, window.document, runs, runs[-1])
    dialog.open_after.setChecked(False)
    dialog.show()
    dialog.confirm.click()


def with_other_files(window: MainWindow) -> Iterator:
    from akstudio.models.meshes.inp import read_inp
    from akstudio.presentation.pictures.picture import MeshPicture
    from akstudio_ui.plots.mesh_canvas import MeshCanvas
    from akstudio_ui.variables.fit_dialog import FitDialog
    from akstudio_ui.variables.import_dialog import ImportDialog

    yield "begin a study", window.files.new
    importing, fitting = ImportDialog(window, False), FitDialog(window, [])
    for name, dialog, file in ("import", importing, "variables"), ("fit", fitting, "values"):
        dialog.show()
        yield name, partial(dialog.source.open_file, Path(f"{file}.csv"))
        dialog.close()
    yield "import", lambda: window.document.edit("Add", lambda data: data.update(importing.inputs))
    mesh, canvas = read_inp("torus.inp", lambda name: Path(name).read_bytes()), MeshCanvas()
    canvas.resize(780, 380)
    canvas.show()
    picture = MeshPicture("Stress", mesh, np.sin(mesh.centroids.sum(axis=1)))
    yield "draw a mesh", partial(canvas.show_picture, picture)
    key = QKeyEvent(QKeyEvent.Type.KeyPress, Qt.Key.Key_Right, Qt.KeyboardModifier.NoModifier)
    yield "turn a mesh", partial(QApplication.sendEvent, canvas, key)


def file_to_save(parent, title, name, kinds, folder=None) -> Path:
    return Path(f"window{next(iter(kinds))}").absolute()


def use() -> None:
    window = next(w for w in QApplication.topLevelWidgets() if isinstance(w, MainWindow))
    try:
        window.repaint()
        print(json.dumps(["start", time.process_time(), 0, False]))
        measure(window, lambda: None)  # the libraries load behind the first page
        for name, act in (with_a_study if Path("study.toml").exists() else with_other_files)(
            window
        ):
            print(json.dumps([name, *measure(window, act)]))
    except BaseException:
        QTimer.singleShot(0, partial(QApplication.exit, 1))
        raise
    window.abandon()
    QApplication.exit()


if __name__ == "__main__":
    application = QApplication(["waits", "-platform", "offscreen"])
    QTimer.singleShot(0, application, use)
    dialogs.file_to_save, dialogs.Dialog.agreed = file_to_save, lambda _: True
    dialogs.ask = dialogs.tell = lambda _, *words, **__: print(*words, file=sys.stderr)
    sys.exit(app.main())
