"""Work that is too slow for the GUI thread, and of which only the newest request matters."""

import atexit
from collections.abc import Callable
from typing import Any, TypeVar, cast

from PySide6.QtCore import QEventLoop, QObject, Qt, QThread, Signal
from PySide6.QtGui import QGuiApplication

from akstudio.errors import Interrupted

T = TypeVar("T")
Work = Callable[[], Any]

# Destroying a running QThread aborts the process, so a job belongs to no widget.
_jobs: set["_Job"] = set()


class _Job(QThread):
    def __init__(self, work: Work) -> None:
        super().__init__()
        self._work = work
        self.value: Any = None
        self.error: Exception | None = None
        _jobs.add(self)
        self.finished.connect(self._retire)

    def run(self) -> None:
        try:
            self.value = self._work()
        except Exception as error:
            self.error = error

    def _retire(self) -> None:
        self.wait()  # `finished` is emitted just before the thread really ends
        _jobs.discard(self)


class Background(QObject):
    """Runs one function at a time. A request replaces any other that is still waiting.

    The answer to a request that was overtaken while it ran is dropped, unless `streaming`:
    then it is delivered too, so that a flood of requests still shows progress.
    """

    began = Signal()
    done = Signal(object)
    failed = Signal(Exception)

    def __init__(self, parent: QObject | None = None, *, streaming: bool = False) -> None:
        super().__init__(parent)
        self._streaming = streaming
        self._job: _Job | None = None
        self._waiting: Work | None = None
        self._wanted = False

    @property
    def busy(self) -> bool:
        return self._job is not None

    @property
    def is_awaited(self) -> bool:
        """Whether an answer is still to come. Work that was cancelled may be `busy` a while."""
        return self._waiting is not None or (self.busy and self._wanted)

    def request(self, work: Work) -> None:
        if self._job is None:
            self._start(work)
        else:
            if not self._streaming:
                self.cancel()
            self._waiting = work

    def cancel(self) -> None:
        """Deliver nothing that has been asked for so far."""
        self._waiting, self._wanted = None, False
        if self._job is not None:
            self._job.requestInterruption()

    def _start(self, work: Work) -> None:
        self._job, self._waiting, self._wanted = _Job(work), None, True
        self._job.finished.connect(self._deliver)
        self._job.start()
        self.began.emit()

    def _deliver(self) -> None:
        job, wanted, self._job = self._job, self._wanted, None
        if self._waiting is not None:
            self._start(self._waiting)
        if job is None or not wanted or isinstance(job.error, Interrupted):
            return
        if job.error is None:
            self.done.emit(job.value)
        else:
            self.failed.emit(job.error)


def awaited(work: Callable[[], T]) -> T:
    """The work's result, for which the user waits. The window takes no input, but stays alive."""
    job, loop = _Job(work), QEventLoop()
    job.finished.connect(loop.quit)
    QGuiApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    job.start()
    loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    job.wait()  # the loop also ends when the application does
    QGuiApplication.restoreOverrideCursor()
    if job.error is not None:
        raise job.error
    return cast("T", job.value)


def heed() -> None:
    """Long work calls this now and then, and so ends once its answer is no longer wanted."""
    if QThread.currentThread().isInterruptionRequested():
        raise Interrupted


def wait_for_all() -> None:
    """Block until every function that has been started has returned."""
    for job in tuple(_jobs):
        job.requestInterruption()
        job.wait()


atexit.register(wait_for_all)
