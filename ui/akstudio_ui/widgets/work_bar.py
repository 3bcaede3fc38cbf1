"""A progress bar with Cancel, for work that goes on behind a page."""

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QProgressBar, QWidget

from akstudio_ui.background import Background
from akstudio_ui.widgets.parts import button, row

_LOOK_EVERY_MS = 500  # so quick work never shows it, and a series of jobs does not make it blink


class WorkBar(QWidget):
    """Shows itself while any of these workers is long at work."""

    cancelled = Signal()

    def __init__(self, *workers: Background) -> None:
        super().__init__()
        self._workers, self._timer = workers, QTimer(self, interval=_LOOK_EVERY_MS)
        self._timer.timeout.connect(self._look)
        for worker in workers:
            worker.began.connect(self._watch)
        self.cancel = button("Cancel", self._cancel)
        bar = QProgressBar(maximum=0, textVisible=False)
        self.setLayout(row(bar, self.cancel, grow=bar))
        self.hide()

    def _watch(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _look(self) -> None:
        self.setVisible(any(worker.is_awaited for worker in self._workers))
        if self.isHidden():
            self._timer.stop()

    def _cancel(self) -> None:
        for worker in self._workers:
            worker.cancel()
        self._look()
        self.cancelled.emit()
