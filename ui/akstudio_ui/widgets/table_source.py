"""Where a table comes from: a file and one of its sheets, or the clipboard."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QComboBox, QWidget

from akstudio.project.tables.files import read_table
from akstudio.study.tables.grid import InputTable, table_from_text
from akstudio_ui.background import Background
from akstudio_ui.widgets import dialogs
from akstudio_ui.widgets.parts import button, named, row
from akstudio_ui.widgets.plain_text import ElidedLabel


class TableSource(QWidget):
    """Chooses where a table comes from: a file and its sheet, or the clipboard."""

    loaded = Signal(InputTable)
    failed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._path: Path | None = None
        self._reader = Background(self)
        self._reader.done.connect(self._take)
        self._reader.failed.connect(self._complain)
        self.open_button = button("Open a file…", self._choose_file, "folder-open")
        self.paste_button = button("Paste", self._paste, "clipboard-text")
        self._name = ElidedLabel("muted")
        self._name.say("CSV, Excel or cells copied from a spreadsheet")
        self.sheets = named(QComboBox(), "Sheet")
        self.sheets.hide()
        self.sheets.setMinimumWidth(160)
        self.sheets.textActivated.connect(self._choose_sheet)
        parts = self.open_button, self.paste_button, self._name, self.sheets
        self.setLayout(row(*parts, grow=self._name))

    def open_file(self, path: Path) -> None:
        self._path = path
        self.sheets.hide()
        self._read(path.name, partial(read_table, path))

    def _choose_file(self) -> None:
        if path := dialogs.file_to_open(self, "Open a table", dialogs.TABLES):
            self.open_file(path)

    def _choose_sheet(self, sheet: str) -> None:
        if self._path:
            self._read(self._path.name, partial(read_table, self._path, sheet))

    def _paste(self) -> None:
        self.sheets.hide()
        self._read(
            "From the clipboard", partial(table_from_text, QGuiApplication.clipboard().text())
        )

    def _read(self, name: str, read: Callable[[], InputTable]) -> None:
        self._name.say(name)
        self._reader.request(read)

    def _take(self, table: InputTable) -> None:
        self.sheets.clear()
        self.sheets.addItems(table.sheets)
        self.sheets.setCurrentText(table.sheet)
        self.sheets.setVisible(len(table.sheets) > 1)
        self.loaded.emit(table)

    def _complain(self, error: Exception) -> None:
        self.failed.emit(dialogs.explained(error))
