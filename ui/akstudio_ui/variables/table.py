"""The sheet of variables, with its list of distributions and its commands on whole rows."""

from contextlib import suppress
from functools import partial

from PySide6.QtCore import QAbstractItemModel, QItemSelection, QItemSelectionModel, Qt, QTimer
from PySide6.QtGui import QGuiApplication, QKeyEvent
from PySide6.QtWidgets import (
    QComboBox,
    QHeaderView,
    QStyleOptionViewItem,
    QWidget,
)

from akstudio.arrays import Plain
from akstudio.errors import InputError
from akstudio.project.tables.variables.reading import inputs_from_table
from akstudio.study.distributions.families import FAMILIES
from akstudio.study.tables.grid import table_from_text
from akstudio.study.tables.numbers import is_number
from akstudio_ui.project import names
from akstudio_ui.project.document import Document
from akstudio_ui.project.study_data import put
from akstudio_ui.variables.import_dialog import merge_inputs
from akstudio_ui.variables.models import CONSTANT, VariablesModel
from akstudio_ui.variables.row import KEYS
from akstudio_ui.variables.sheet import CellDelegate, Sheet
from akstudio_ui.widgets.parts import action
from akstudio_ui.widgets.tables import Index

_FAMILY_COLUMN = KEYS.index("distribution")
_TITLES = [*(family.title for family in FAMILIES.values()), CONSTANT]
_LEAST_WIDTHS = {
    "name": 9,
    "distribution": 14,
    "low_fractile": 10,
    "high_fractile": 11,
    "cov": 8,
    "unit": 8,
    "others": 11,
}  # in digits


class VariablesTable(Sheet):
    """The sheet of variables, with commands to add, remove and move rows."""

    def __init__(self, document: Document, parent: QWidget) -> None:
        super().__init__(VariablesModel(document, parent), "Variables")
        self._document = document
        self.setItemDelegateForColumn(_FAMILY_COLUMN, _FamilyDelegate(self))
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.add = action(self, "Add", self._add, "Insert", "plus")
        self.remove = action(self, "Remove", self._remove, "Ctrl+Del", "trash")
        self.move_up = action(self, "Move up", partial(self._move, -1), "Alt+Up", "arrow-up")
        self.move_down = action(self, "Move down", partial(self._move, 1), "Alt+Down", "arrow-down")
        for command in (self.add, self.remove, self.move_up, self.move_down):
            command.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            self.addAction(command)
        self.horizontalHeader().setResizeContentsPrecision(100)  # rows that set a column's width
        self.clicked.connect(self._offer_families)
        self.selectionModel().selectionChanged.connect(self._enable)

    def reload(self) -> None:
        self.sheet_model.reload()
        digit = self.fontMetrics().horizontalAdvance("0")
        for column, key in enumerate(KEYS[:-1]):
            needed = min(self.sizeHintForColumn(column) + digit, 28 * digit)
            self.setColumnWidth(column, max(needed, _LEAST_WIDTHS.get(key, 8) * digit))
        if not self.currentIndex().isValid():
            self.setCurrentIndex(self.sheet_model.index(0, 0))
        self._enable()

    def paste(self) -> None:
        """A table with headings is read by them, wherever it is pasted."""
        text = QGuiApplication.clipboard().text()
        if not _begins_with_words(text):
            super().paste()
            return
        try:
            inputs, warnings = inputs_from_table(table_from_text(text))
        except InputError as error:
            self.sheet_model.remarked.emit(f"The table was not pasted. {error}")
            return
        self.sheet_model.remarked.emit(" ".join(warnings))
        self._document.edit("Paste variables", partial(merge_inputs, incoming=inputs))
        self.reload()

    def clear_cells(self) -> None:
        if self.selectionModel().selectedRows():
            self._remove()
        else:
            super().clear_cells()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        typing = event.text().isalpha() and self.currentIndex().column() == _FAMILY_COLUMN
        if typing and not self.indexWidget(self.currentIndex()):
            self.edit(self.currentIndex())
            QGuiApplication.sendEvent(self.indexWidget(self.currentIndex()), event)
        else:
            super().keyPressEvent(event)

    def _chosen(self) -> list[int]:
        return [row for row in self.selected_rows() if row < self.sheet_model.rowCount() - 1]

    def _enable(self) -> None:
        rows = self._chosen()
        self.remove.setEnabled(bool(rows))
        self.move_up.setEnabled(bool(rows) and rows[0] > 0)
        self.move_down.setEnabled(bool(rows) and rows[-1] < self.sheet_model.rowCount() - 2)

    def _offer_families(self, index: Index) -> None:
        if index.column() == _FAMILY_COLUMN and len(self.selectedIndexes()) == 1:
            self.edit(index)
            if isinstance(editor := self.indexWidget(index), QComboBox):
                QTimer.singleShot(0, editor, editor.showPopup)

    def _add(self) -> None:
        self.commit()
        self.setFocus()
        self.setCurrentIndex(self.sheet_model.index(self.sheet_model.rowCount() - 1, 0))
        self.edit(self.currentIndex())

    def _remove(self) -> None:
        rows = self._chosen()

        def change(data: Plain) -> None:
            tables = enumerate(data.get("variables", []))
            put(data, ["variables"], [table for row, table in tables if row not in rows])
            names.drop_orphan_correlations(data)

        self._document.edit("Remove variables", change)
        self.reload()

    def _move(self, step: int) -> None:
        rows, model = self._chosen(), self.sheet_model
        first, last, column = rows[0], rows[-1], self.currentIndex().column()

        def change(data: Plain) -> None:
            passed = data["variables"].pop(first - 1 if step < 0 else last + 1)
            data["variables"].insert(last if step < 0 else first, passed)

        self._document.edit("Reorder variables", change)
        self.reload()
        top, bottom = model.index(first + step, column), model.index(last + step, column)
        self.setCurrentIndex(top)
        self.selectionModel().select(
            QItemSelection(top, bottom), QItemSelectionModel.SelectionFlag.Select
        )


class _FamilyList(QComboBox):
    """Letters choose the first name that begins with them.

    Qt's own search starts after the present choice, and so would turn "Ga" from Gaussian to Gamma.
    """

    was_opened = False
    _typed = ""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        letter = event.text()
        if letter.isalpha() or (self._typed and letter and letter.isprintable()):
            self._typed += letter.casefold()
            self.setCurrentText(_title_beginning(self._typed) or self.currentText())
            return
        if event.key() == Qt.Key.Key_Backspace:
            self._typed = ""
        super().keyPressEvent(event)

    def showPopup(self) -> None:
        self.was_opened = True
        super().showPopup()


class _FamilyDelegate(CellDelegate):
    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        families = _FamilyList(parent, maxVisibleItems=len(FAMILIES) + 1)
        families.addItems(_TITLES)
        families.view().setMinimumWidth(families.view().sizeHintForColumn(0) + 24)
        families.activated.connect(self._take)
        return families

    def fill(self, editor: QWidget, index: Index) -> None:
        if isinstance(editor, QComboBox):
            editor.setCurrentText(index.data())

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        if isinstance(editor, QComboBox):
            model.setData(index, editor.currentText())

    def _take(self) -> None:
        """A choice from the open list is final; letters typed at the closed one are not yet."""
        editor = self.sender()
        if isinstance(editor, _FamilyList) and editor.was_opened:
            self.commitData.emit(editor)
            self.closeEditor.emit(editor)


def _title_beginning(typed: str) -> str:
    """The first title that begins so, or else one with such an alias, as "normal" is Gaussian's."""
    titles = [(title, title) for title in _TITLES]
    aliases = [(alias, each.title) for each in FAMILIES.values() for alias in each.aliases]
    return next(
        (title for name, title in titles + aliases if name.casefold().startswith(typed)), ""
    )


def _begins_with_words(text: str) -> bool:
    """Whether this has several columns, and a row without numbers above a row with some."""
    with suppress(InputError):
        rows = [cells for cells in table_from_text(text).rows if sum(map(bool, cells)) > 1]
        numeric = [any(map(is_number, cells)) for cells in rows]
        return any(numeric) and not numeric[0]
    return False
