"""Fields that each show one value of the study, and make every change to it an undoable edit."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QTextCursor, QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QPlainTextEdit

from akstudio.arrays import Plain
from akstudio.errors import InputError
from akstudio.storage.tables.numbers import parse_number
from akstudio_ui.project.document import Document

Keys = Sequence[str | int]
"""The way to a value in the study's data, such as ("solver", "timeout")."""


def value_at(data: Plain, keys: Keys) -> Any:
    value: Any = data
    for key in keys:
        if isinstance(key, int):
            value = value[key] if isinstance(value, list) and key < len(value) else None
        else:
            value = value.get(key) if isinstance(value, dict) else None
    return value


def put(data: Plain, keys: Keys, value: object) -> None:
    """Set a value. An empty one is removed, and with it any table that it leaves empty."""
    first, rest = str(keys[0]), keys[1:]
    if rest and isinstance(place := rest[0], int):
        put(data[first][place], rest[1:], value)
        return
    if rest:
        if not isinstance(data.get(first), dict):
            data[first] = {}
        table = data[first]
        put(table, rest, value)
        if first == "solver":  # even an empty one says that there is a solver
            return
        value = table
    if value in (None, "", [], {}):
        data.pop(first, None)
    else:
        data[first] = value


def number_or_text(text: str) -> float | str:
    """What was typed, as a number if it is one. Text is kept, for validation to point at."""
    with suppress(InputError):
        return parse_number(text)
    return text.strip()


def share_or_text(text: str) -> float | str:
    """Where percentages are shown, 7 is 7%. A number below 1 is the share itself."""
    value = number_or_text(text)
    is_percent = isinstance(value, float) and value >= 1 and "%" not in text
    return number_or_text(f"{text}%") if is_percent else value


def as_typed(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def is_undo_key(event: QEvent) -> bool:
    """Undo belongs to the document, so a field must not take its keys for itself."""
    undoing = QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo
    return isinstance(event, QKeyEvent) and any(map(event.matches, undoing))


class LineField(QLineEdit):
    def __init__(self, document: Document, name: str, keys: Keys, placeholder: str = "") -> None:
        super().__init__(placeholderText=placeholder)
        self.setAccessibleName(name)
        self._document, self.keys = document, keys
        self.textEdited.connect(self._store)
        document.study_changed.connect(self._load)
        self._load()

    def bind(self, keys: Keys) -> None:
        self.keys = keys
        self._load()

    def meaning(self, text: str) -> object:
        return text

    def spelling(self, value: object) -> str:
        return as_typed(value)

    def event(self, event: QEvent) -> bool:
        return not is_undo_key(event) and super().event(event)

    def _store(self, text: str) -> None:
        label = f"Change {self.accessibleName().lower()}"
        self._document.edit(label, lambda data: put(data, self.keys, self.meaning(text)), True)

    def _load(self) -> None:
        value = value_at(self._document.data, self.keys)
        if self.meaning(self.text()) != ("" if value is None else value):
            self.setText(self.spelling(value))
            self.setCursorPosition(len(self.text()) if self.hasFocus() else 0)


class NumberField(LineField):
    def meaning(self, text: str) -> object:
        if text.strip().isdecimal() and len(text) < 19:  # a seed must keep all of its digits
            return int(text)
        return number_or_text(text)


class TextField(QPlainTextEdit):
    def __init__(self, document: Document, name: str, keys: Keys, placeholder: str = "") -> None:
        super().__init__(placeholderText=placeholder)
        self.setAccessibleName(name)
        self._document, self.keys = document, keys
        self.setUndoRedoEnabled(False)
        self.setTabChangesFocus(True)
        self._known = ""
        self._load()
        self.textChanged.connect(self._store)
        document.study_changed.connect(self._load)

    def bind(self, keys: Keys) -> None:
        self.keys = keys
        self._load()

    def event(self, event: QEvent) -> bool:
        return not is_undo_key(event) and super().event(event)

    def _store(self) -> None:
        if (text := self.toPlainText()) != self._known:  # highlighting counts as a change too
            self._known = text
            label = f"Change {self.accessibleName().lower()}"
            self._document.edit(label, lambda data: put(data, self.keys, text), typing=True)

    def _load(self) -> None:
        text = as_typed(value_at(self._document.data, self.keys))
        if text != self._known:
            position = self.textCursor().position()
            self.blockSignals(True)
            self.setPlainText(text)
            self.blockSignals(False)
            self._known = self.toPlainText()
            cursor = QTextCursor(self.document())
            cursor.setPosition(min(position, self.document().characterCount() - 1))
            self.setTextCursor(cursor)


class TickField(QCheckBox):
    def __init__(self, document: Document, name: str, keys: Keys, default: bool = False) -> None:
        super().__init__(name)
        self._document, self.keys, self._default = document, keys, default
        self.clicked.connect(self._store)
        document.study_changed.connect(self._load)
        self._load()

    def _store(self) -> None:
        value = None if self.isChecked() == self._default else self.isChecked()
        self._document.edit(f"Change “{self.text()}”", lambda data: put(data, self.keys, value))

    def _load(self) -> None:
        value = value_at(self._document.data, self.keys)
        self.setChecked(self._default if value is None else value is True)


class ChoiceField(QComboBox):
    """`choices` gives the words for each value. The value "" stands for leaving it out."""

    def __init__(
        self, document: Document, name: str, keys: Keys, choices: Mapping[str, str], default: str
    ) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._document, self.keys, self._default = document, keys, default
        for value, words in choices.items():
            self.addItem(words, value)
        self.activated.connect(self._store)
        document.study_changed.connect(self._load)
        self._load()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling a form must not edit it

    def _store(self) -> None:
        value = None if self.currentData() == self._default else self.currentData()
        label = f"Change {self.accessibleName().lower()}"
        self._document.edit(label, lambda data: put(data, self.keys, value))

    def _load(self) -> None:
        value = value_at(self._document.data, self.keys) or self._default
        self.setCurrentIndex(self.findData(str(value).lower()))
