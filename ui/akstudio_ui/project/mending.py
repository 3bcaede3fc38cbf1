"""Every fault of a study at once, and its text as the last way to mend one that has no field."""

import re
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QFrame, QPlainTextEdit, QWidget

from akstudio.arrays import Plain
from akstudio.errors import InputError
from akstudio.project.wording import count_text
from akstudio.study.file.unfinished import faults_in, shaped_data
from akstudio_ui.project import steps
from akstudio_ui.project.document import Document
from akstudio_ui.style import theme
from akstudio_ui.widgets import dialogs
from akstudio_ui.widgets.page import SETTLE_MS
from akstudio_ui.widgets.parts import STRETCH, Notice, button, column, named, row

_MOST_LISTED = 6


def all_faults(data: Plain, folder: Path | None) -> list[InputError]:
    from akstudio.learning.catalogue import resolve_settings  # the welcome page does without it

    faults = [*faults_in(data, folder), *steps.expression_faults(data)]
    try:
        resolve_settings(data.get("method", {}))
    except InputError as error:
        faults.append(error)
    return faults


class StudyTextDialog(dialogs.Dialog):
    """An editor of the study as text. It takes any study's shape, since the pages mend the rest."""

    def __init__(self, parent: QWidget, text: str, folder: Path | None, verb: str) -> None:
        super().__init__(parent, "The study as text", verb)
        self._folder = folder
        self.editor, self.notice = named(QPlainTextEdit(text), "The study as text"), Notice()
        self.editor.setFont(theme.code_font())
        self._settle = QTimer(self, singleShot=True, interval=SETTLE_MS)
        self._settle.timeout.connect(self._judge)
        self.editor.textChanged.connect(self._settle.start)
        parts = self.editor, self.notice, row(STRETCH, self.buttons)
        self.setLayout(column(*parts, spacing=12, margin=20, grow=self.editor))
        self.resize(900, 660)
        if (fault := self._judge()) and (line := re.match(r"line (\d+)", fault.place)):
            block = self.editor.document().findBlockByNumber(int(line[1]) - 1)
            self.editor.setTextCursor(QTextCursor(block))

    @property
    def text(self) -> str:
        return self.editor.toPlainText()

    def accept(self) -> None:
        if self._judge() is None:
            super().accept()

    def _judge(self) -> InputError | None:
        """Returns the fault that keeps the text from being read at all, if there is one."""
        try:
            faults = all_faults(shaped_data(self.text), self._folder)
        except InputError as error:
            self.notice.say(dialogs.explained(error))
            self.confirm.setEnabled(False)
            return error
        self.notice.say(
            _listed(faults) or "The study has no errors.", "danger" if faults else "good"
        )
        self.confirm.setEnabled(True)
        return None


def edit_as_text(parent: QWidget, document: Document) -> None:
    dialog = StudyTextDialog(parent, document.project.study_text, document.folder, "Apply")
    if dialog.agreed():
        document.replace_study("Edit the study as text", shaped_data(dialog.text))


class FaultBar(QFrame):
    """Lists the errors of a study that was opened with some, until they are all mended."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self.notice = document, Notice()
        mend = button("Edit as text…", lambda: edit_as_text(self, document))
        self.setLayout(layout := row(self.notice, column(mend, STRETCH), grow=self.notice))
        layout.setContentsMargins(20, 12, 20, 0)
        self._settle = QTimer(self, singleShot=True, interval=SETTLE_MS)
        self._settle.timeout.connect(self._follow)
        document.study_changed.connect(self._settle.start)
        document.replaced.connect(self.hide)
        self.hide()

    def list_faults(self) -> None:
        faults = all_faults(self._document.data, self._document.folder)
        self.notice.say(f"The study has {count_text(len(faults), 'error')}.\n{_listed(faults)}")
        self.setVisible(bool(faults))

    def _follow(self) -> None:
        if not self.isHidden():
            self.list_faults()


def _listed(faults: list[InputError]) -> str:
    lines = [f"• {dialogs.explained(fault)}" for fault in faults[:_MOST_LISTED]]
    more = len(faults) - len(lines)
    return "\n".join([*lines, f"And {more} more."] if more else lines)
