"""Questions, complaints and the choosing of files."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QMessageBox,
    QProgressDialog,
    QWidget,
)

from akstudio.errors import AKStudioError, InputError
from akstudio.project.export.edits import may_hold_edits
from akstudio_ui import preferences
from akstudio_ui.background import Background
from akstudio_ui.style import theme
from akstudio_ui.widgets.parts import label

TABLES = "Tables (*.csv *.tsv *.txt *.xlsx *.xlsm *.xls);;All files (*)"

_PROGRESS_AFTER_MS = 500
_NAMED_PART = re.compile(
    r"(variable|constant|correlation|solver|template|row|design|limit state|target|expression"
    r"|evidence)s?( |,|$)"
)
_Role = QMessageBox.ButtonRole


class Dialog(QDialog):
    """A dialog with Cancel and one verb, in `buttons`."""

    def __init__(self, parent: QWidget | None, title: str, verb: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.buttons = QDialogButtonBox()
        self.confirm = self.buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        self.cancel = self.buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole)
        self.confirm.setDefault(True)
        theme.set_look(self.confirm, "primary")
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)

    def agreed(self) -> bool:
        """Show it, and wait for the answer."""
        accepted = self.exec() == QDialog.DialogCode.Accepted
        self.deleteLater()
        return accepted


def ask(
    parent: QWidget | None,
    question: str,
    detail: str,
    yes: str,
    no: str = "",
    leave: str = "Cancel",
) -> str:
    """The text of the button that was pressed. Escape presses `leave`."""
    box = _message_box(parent, question, detail)
    default = box.addButton(yes, _Role.AcceptRole)
    theme.set_look(default, "primary")
    box.setDefaultButton(default)
    if no:
        box.addButton(no, _Role.DestructiveRole)
    box.setEscapeButton(box.addButton(leave, _Role.RejectRole))
    box.exec()
    box.deleteLater()
    return box.clickedButton().text() if box.clickedButton() else leave


def tell(parent: QWidget | None, headline: str, detail: str) -> None:
    box = _message_box(parent, headline, detail)
    box.addButton("Close", _Role.RejectRole)
    box.exec()
    box.deleteLater()


@contextmanager
def complaining(parent: QWidget | None, headline: str) -> Iterator[None]:
    """Show expected trouble under this headline, and carry on after the block."""
    try:
        yield
    except (AKStudioError, OSError) as error:
        tell(parent, headline, explained(error))


def writing(parent: QWidget, path: Path, write: Callable[[], object]) -> Background:
    """Writes a file in the background. If that takes long, it shows a progress bar with Cancel."""
    writer, progress = Background(parent), QProgressDialog(parent, maximum=0)
    progress.setMinimumWidth(320)
    progress.setWindowTitle("AK Studio")
    progress.setLabel(label(f"Writing {path.name}…"))
    progress.setMinimumDuration(_PROGRESS_AFTER_MS)
    progress.setValue(0)
    progress.canceled.connect(writer.cancel)
    for ended in (writer.done, writer.failed, progress.canceled):
        ended.connect(progress.reset)
        ended.connect(progress.deleteLater)
    writer.request(write)
    return writer


def explained(error: Exception) -> str:
    """Expected trouble as a sentence. Anything else is a fault of ours, and is raised again."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, InputError) and (field := _option_label(error.place)):
        return f"“{field}” {error.cause}"
    if isinstance(error, InputError) and _NAMED_PART.match(error.place):
        return error.place[0].upper() + str(error)[1:]
    if isinstance(error, AKStudioError | OSError):
        return str(error)
    raise error


def file_to_open(
    parent: QWidget, title: str, kinds: str, folder: Path | None = None
) -> Path | None:
    chosen, _ = QFileDialog.getOpenFileName(parent, title, str(folder or _last_folder()), kinds)
    return _noted(Path(chosen)) if chosen else None


def files_to_open(parent: QWidget, title: str, folder: Path | None = None) -> list[Path]:
    chosen, _ = QFileDialog.getOpenFileNames(parent, title, str(folder or _last_folder()))
    return [_noted(Path(name)) for name in chosen]


def file_to_save(
    parent: QWidget, title: str, name: str, kinds: Mapping[str, str], folder: Path | None = None
) -> Path | None:
    """`kinds` describes each suffix that is allowed; the path has one of them.

    The user confirms once more before a file is replaced that AK Studio could not write again.
    """
    filters = {f"{words} (*{suffix})": suffix for suffix, words in kinds.items()}
    usual = next(iter(kinds))
    stem = re.sub(r'[\\/:*?"<>|\s]+', " ", name).strip(" .")[:100] or "Untitled"
    start = (folder or _last_folder()) / (stem + usual)
    chosen, kind = QFileDialog.getSaveFileName(parent, title, str(start), ";;".join(filters))
    if not chosen:
        return None
    path = Path(chosen)
    if path.suffix.lower() not in kinds:
        path = path.with_name(path.name + filters.get(kind, usual))
        # The file dialog asked about the name as it was typed, not about this one.
        is_spare = path.exists() and not may_hold_edits(path)
        if is_spare and ask(parent, f"Replace {path.name}?", "", "Replace") != "Replace":
            return None
    return _sparing_edits(parent, _noted(path))


def _sparing_edits(parent: QWidget, path: Path) -> Path | None:
    if not may_hold_edits(path):
        return path
    others = (path.with_stem(f"{path.stem} ({number})") for number in count(2))
    free = next(other for other in others if not other.exists())
    detail = (
        "It is not as AK Studio exported it, so replacing it could lose your work. If you keep "
        f"both, the new file is {free.name}."
    )
    answer = ask(parent, f"{path.name} may hold edits.", detail, "Keep both", "Replace it")
    return {"Keep both": free, "Replace it": path}.get(answer)


def _option_label(place: str) -> str:
    """What the Method page calls a place such as "method.max_calls", or nothing."""
    if not place.startswith("method."):
        return ""
    from akstudio.learning.catalogue import METHODS  # the welcome page does without it

    options = (option for info in METHODS.values() for option in info.options)
    return next((option.label for option in options if place == f"method.{option.key}"), "")


def _message_box(parent: QWidget | None, headline: str, detail: str) -> QMessageBox:
    box = QMessageBox(parent, textFormat=Qt.TextFormat.PlainText)
    box.setWindowTitle("AK Studio")
    box.setText(headline)
    box.setInformativeText(detail)
    return box


def _last_folder() -> Path:
    return Path(str(preferences.settings().value("folder", str(Path.home()))))


def _noted(path: Path) -> Path:
    preferences.settings().setValue("folder", str(path.parent))
    return path
