"""What keeps the window quick while other threads work in the same interpreter."""

import gc
import sys
from functools import partial

from PySide6.QtCore import QObject, QTimer

from akstudio.garbage import collector_paused
from akstudio_ui.background import Background

_SWITCH_SECONDS = 0.0005  # a repaint takes the GIL hundreds of times, and waits so long for each
_LOAD_AFTER_MS = 300  # by when the first page is painted


def keep_responsive(window: QObject) -> None:
    sys.setswitchinterval(_SWITCH_SECONDS)
    QTimer.singleShot(_LOAD_AFTER_MS, window, partial(Background(window).request, load_engine))


def load_engine() -> None:
    with collector_paused():
        from akstudio.execution.preloading import preload

        preload()
        gc.freeze()  # or every full collection would go through it all, for 0.1 s
