"""A table over the document that behaves like a spreadsheet."""

import csv
import io
from typing import Any

from PySide6.QtCore import (
    QEvent,
    QKeyCombination,
    QLocale,
    QModelIndex,
    Qt,
)
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QHeaderView,
    QStyledItemDelegate,
    QTableView,
    QWidget,
)

from akstudio.study.tables.numbers import decimal_marks, is_number, readings
from akstudio.text import inert
from akstudio_ui.variables.sheet_model import SheetModel
from akstudio_ui.widgets.parts import action
from akstudio_ui.widgets.tables import Index

MOST_PASTED_ROWS = 2000

_LEAVE = QKeyCombination(Qt.KeyboardModifier.ControlModifier, Qt.Key.Key_Tab)


class CellDelegate(QStyledItemDelegate):
    """The painter and the editor of a sheet's cells."""

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        """Fills the editor only once, or a refresh would overwrite what is being typed."""
        if not editor.property("filled"):
            editor.setProperty("filled", True)
            self.fill(editor, index)

    def fill(self, editor: QWidget, index: Index) -> None:
        super().setEditorData(editor, index)

    def displayText(self, value: Any, locale: QLocale | QLocale.Language) -> str:
        """The text with room at its sides: a style sheet's padding would hide the cell's ground."""
        return f"\u00a0{value}\u00a0"


class Sheet(QTableView):
    """A table view in which one moves, types, copies and pastes as in a spreadsheet."""

    def __init__(self, model: SheetModel, name: str) -> None:
        super().__init__(wordWrap=False, cornerButtonEnabled=False)
        self.setAccessibleName(name)
        self.sheet_model = model
        self._tabbed_from: int | None = None
        self.pressed.connect(self._forget_tabbing)
        self.setModel(model)
        self.setItemDelegate(CellDelegate(self))
        self.setSelectionMode(QTableView.SelectionMode.ContiguousSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.horizontalHeader().setHighlightSections(False)
        self.verticalHeader().setHighlightSections(False)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 11)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.addActions(
            [
                action(self, "Copy", self.copy, icon="copy"),
                action(self, "Paste", self.paste, icon="clipboard-text"),
            ]
        )

    def selected_rows(self) -> list[int]:
        return sorted({index.row() for index in self.selectedIndexes()})

    def commit(self) -> None:
        """Take what is still being typed into a cell."""
        if editor := self.indexWidget(self.currentIndex()):
            self.commitData(editor)
            self.closeEditor(editor, QAbstractItemDelegate.EndEditHint.NoHint)

    def copy(self) -> None:
        columns = sorted({index.column() for index in self.selectedIndexes()})
        model = self.sheet_model
        rows = [[_copied(model.index(row, c)) for c in columns] for row in self.selected_rows()]
        if len(rows) == model.rowCount() and len(columns) == model.columnCount():
            rows.insert(0, [model.headerData(c, Qt.Orientation.Horizontal) for c in columns])
        text = io.StringIO()
        csv.writer(text, "excel-tab", lineterminator="\n").writerows(rows)
        QGuiApplication.clipboard().setText(text.getvalue())

    def paste(self) -> None:
        """Pastes a block from the selection's first cell. A single value fills the selection."""
        text = QGuiApplication.clipboard().text().rstrip("\r\n")
        try:
            block = list(csv.reader(io.StringIO(text, newline=""), "excel-tab"))
        except csv.Error:
            block = []
        if not 0 < len(block) <= MOST_PASTED_ROWS:
            self.sheet_model.remarked.emit(f"Paste from 1 to {MOST_PASTED_ROWS} rows of cells.")
            return
        block = _with_decimal_points(block)
        places = sorted((index.row(), index.column()) for index in self.selectedIndexes())
        top, left = places[0] if places else (0, 0)
        if len(block) == len(block[0]) == 1 and places:
            entries = [(*place, block[0][0]) for place in places]
        else:
            entries = [
                (top + down, left + across, text)
                for down, cells in enumerate(block)
                for across, text in enumerate(cells)
            ]
        self.sheet_model.enter_all(entries)

    def clear_cells(self) -> None:
        places = sorted(((i.row(), i.column()) for i in self.selectedIndexes()), reverse=True)
        self.sheet_model.enter_all([(*place, "") for place in places])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        entering = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.clear_cells()
        elif entering and self.state() is not QTableView.State.EditingState:
            self.edit(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def event(self, event: QEvent) -> bool:
        """Tab moves between cells, so Ctrl+Tab is the keyboard's way out of the table."""
        is_press = event.type() is QEvent.Type.KeyPress
        if is_press and isinstance(event, QKeyEvent) and event.keyCombination() == _LEAVE:
            self.commit()
            self.setTabKeyNavigation(False)
            self.focusNextChild()
            self.setTabKeyNavigation(True)
            return True
        return super().event(event)

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        """Tab moves on, and Enter moves down, to the column where the tabbing began."""
        tabbed_from = self._tabbed_from
        hints, moves = QAbstractItemDelegate.EndEditHint, QTableView.CursorAction
        super().closeEditor(editor, hints.NoHint)
        move = {
            hints.SubmitModelCache: moves.MoveDown,
            hints.EditNextItem: moves.MoveNext,
            hints.EditPreviousItem: moves.MovePrevious,
        }.get(hint)
        if move is not None:
            self.setCurrentIndex(self.moveCursor(move, Qt.KeyboardModifier.NoModifier))
        if move is moves.MoveDown and tabbed_from is not None:
            self.setCurrentIndex(self.currentIndex().siblingAtColumn(tabbed_from))

    def moveCursor(self, move: QTableView.CursorAction, keys: Qt.KeyboardModifier) -> QModelIndex:
        if move is not QTableView.CursorAction.MoveNext:
            self._tabbed_from = None
        elif self._tabbed_from is None and self.currentIndex().isValid():
            self._tabbed_from = self.currentIndex().column()
        return super().moveCursor(move, keys)

    def _forget_tabbing(self) -> None:
        self._tabbed_from = None


def _copied(index: QModelIndex) -> str:
    text = index.data(Qt.ItemDataRole.EditRole)
    return text if is_number(text) else inert(text)


def _with_decimal_points(block: list[list[str]]) -> list[list[str]]:
    """1,250 alone could be either of two numbers, but not beside 0,5."""
    marks = decimal_marks(text for cells in block for text in cells)
    if len(marks) != 1:
        return block
    mark = marks.pop()

    def settled(text: str) -> str:
        values = readings(text)
        return f"{values[mark]:.15e}" if len(set(values.values())) > 1 else text

    return [[settled(text) for text in cells] for cells in block]


def commit_typing(window: QWidget) -> None:
    """A cell that is still being typed into counts before anything is saved or run."""
    for sheet in window.findChildren(Sheet):
        sheet.commit()
