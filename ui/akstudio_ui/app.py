"""Starting the window, and keeping it quick and sound while other threads work beside it."""

import gc
import signal
import sys
from functools import partial
from importlib import import_module
from pathlib import Path

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication

from akstudio_ui import preferences
from akstudio_ui.background import Background
from akstudio_ui.crash import CrashGuard
from akstudio_ui.project.keeper import abandoned_drafts
from akstudio_ui.style import theme
from akstudio_ui.window.main_window import MainWindow

SIGNAL_POLL_MS = 300

_SWITCH_SECONDS = 0.0005  # a repaint takes the GIL hundreds of times, and waits so long for each
_LOAD_AFTER_MS = 300  # by when the first page is painted

_COLLECT_EVERY_MS = 500
_FULL_EVERY = 120  # turns
_CROWD = 50_000  # new objects, such as the rows of a table that is being read


def main(path: Path | None = None) -> int:
    """Open the window on a project, a study or the welcome page, and return when it closes."""
    app = QApplication.instance() or QApplication(sys.argv[:1])
    QApplication.setApplicationName("AK Studio")
    QApplication.setDesktopFileName("akstudio")
    theme.apply(preferences.scheme())
    window = MainWindow()
    CrashGuard(window, window.document.keep).install()
    window.finished_unseen.connect(app.quit)
    window.absence.begun.connect(_outlast_terminal)
    window.show()
    if path:
        QTimer.singleShot(0, window, partial(_open_at_start, window, path))
    keep_responsive(window)
    _leave_on_signals(window)
    return app.exec()


def _open_at_start(window: MainWindow, path: Path) -> None:
    window.files.open(path)
    if abandoned_drafts():
        window.offer_recovery()


def _outlast_terminal() -> None:
    """The work that is left going must not end with the terminal that started the window."""
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, lambda *_: None)
        if sys.stderr.isatty():
            print("The work goes on, even if you close this terminal.", file=sys.stderr)


def _leave_on_signals(window: MainWindow) -> None:
    """Has Ctrl-C or a shutdown end the solver's processes, and leave the work to be recovered."""

    def leave() -> None:
        window.abandon()
        QApplication.exit(130)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, window, leave))
    # Python handles a signal only while it runs, and Qt's own loop may never call it.
    poll = QTimer(window, interval=SIGNAL_POLL_MS)
    poll.timeout.connect(lambda: None)
    poll.start()


def keep_responsive(window: QObject) -> None:
    sys.setswitchinterval(_SWITCH_SECONDS)
    GarbageCollector(window)
    QTimer.singleShot(_LOAD_AFTER_MS, window, partial(Background(window).request, load_engine))


def load_engine() -> None:
    """Loads what a first run would wait a second for: SciPy, the methods and the compiled loops."""
    from akstudio.surrogates.kriging.kernels import compiled_correlation
    from akstudio.text import encoding_of

    for module in ("scipy.optimize", "akstudio.execution.runner"):
        import_module(module)
    compiled_correlation()
    encoding_of(b"text")
    gc.freeze()  # or every full collection would go through it all, for 0.1 s


class GarbageCollector(QTimer):
    """Collects garbage on the GUI thread. Python's own way may destroy a widget on any other."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent, interval=_COLLECT_EVERY_MS)
        self._turns = 0
        gc.disable()
        self.timeout.connect(self._collect)
        self.start()

    def _collect(self) -> None:
        """A crowd would stall the window, and is mostly gone soon, so it is left for a while."""
        self._turns += 1
        is_crowded = gc.get_count()[0] > _CROWD
        if self._turns >= _FULL_EVERY * (2 if is_crowded else 1):
            self._turns = 0
            gc.collect()
        elif not is_crowded:
            gc.collect(1)
