"""Every test of the window runs off screen, in its own data folder, and leaves nothing alive."""

import gc
import os
import threading

import pytest

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from PySide6.QtCore import QCoreApplication, QEvent, QThread
from PySide6.QtWidgets import QApplication
from shiboken6 import isValid

from akstudio_ui.style import theme


@pytest.fixture(scope="session")
def themed_app(qapp):
    theme.apply("light")
    return qapp


@pytest.fixture(scope="module", autouse=True)
def old_garbage_collected():
    """Or a later test's thread might destroy a QObject whose timer runs, and crash."""
    yield
    gc.collect()
    gc.freeze()  # or every module would search through all that earlier tests have loaded


@pytest.fixture(autouse=True)
def isolated(themed_app, tmp_path, monkeypatch):
    monkeypatch.setenv("AKSTUDIO_DATA", str(tmp_path / "data"))
    qt_threads = []
    start = QThread.start

    def start_and_note(thread, *priority):
        qt_threads.append(thread)
        start(thread, *priority)

    monkeypatch.setattr(QThread, "start", start_and_note)
    before = set(threading.enumerate())
    gc.disable()  # as in the application, so that no widget is collected on a worker thread
    yield
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(1)
    gc.enable()
    windows = [window for window in QApplication.topLevelWidgets() if window.isVisible()]
    for window in windows:
        window.hide()
    assert not windows
    assert not [thread for thread in qt_threads if isValid(thread) and thread.isRunning()]
    assert not [thread for thread in set(threading.enumerate()) - before if not thread.daemon]


@pytest.fixture(scope="module")
def bare_window(themed_app):
    """For modules that test no looks: no style sheet, and no page that is built ahead.

    With a style sheet, a page takes half as long again to build.
    """
    style_sheet = themed_app.styleSheet()
    themed_app.setStyleSheet("")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("akstudio_ui.window.workbench.IDLE_MS", 3_600_000)
        yield
    themed_app.setStyleSheet(style_sheet)


@pytest.fixture
def document(isolated):
    from akstudio_ui.project.document import Document

    document = Document()
    yield document
    document.close()


@pytest.fixture
def start_window(isolated, qtbot, monkeypatch):
    """Opens a window, and returns its user. Every dialog must have been expected."""
    from akstudio_ui.window.main_window import MainWindow
    from tests.ui.user import User

    users = []

    def start():
        for earlier in users:
            earlier.leave()
        window = MainWindow()
        window.resize(1366, 710)
        window.show()
        users.append(User(window, qtbot, monkeypatch))
        users[-1].activate(window)
        return users[-1]

    yield start
    for user in users:
        user.leave()
    assert not [surprise for user in users for surprise in user.unexpected + user.unused_answers]


@pytest.fixture
def user(start_window):
    return start_window()
