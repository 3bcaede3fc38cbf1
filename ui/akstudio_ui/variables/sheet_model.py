"""The cells of a sheet: what they show, and how entering text edits the document."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    Qt,
    Signal,
)
from PySide6.QtWidgets import (
    QWidget,
)

from akstudio.arrays import Plain
from akstudio.errors import InputError
from akstudio.study.tables.numbers import is_number, parse_number
from akstudio_ui.project.document import Document
from akstudio_ui.style import theme
from akstudio_ui.widgets.plain_text import plain_tip
from akstudio_ui.widgets.tables import LEFT, RIGHT, Index

Entry = tuple[int, int, str]
"""The text for one row and column."""

_Role = Qt.ItemDataRole
_ROOT = QModelIndex()


@dataclass(frozen=True)
class Cell:
    """What one cell of a sheet shows. `ink` and `ground` name colours of the theme."""

    text: str = ""
    exact: str | None = None  # to edit or copy, where `text` is rounded or only a hint
    ink: str = "text"
    ground: str = ""
    tip: str = ""
    editable: bool = True


@dataclass(frozen=True)
class ColumnHeading:
    """A column's title and tip, and whether it holds numbers."""

    title: str
    numeric: bool = False
    tip: str = ""


class SheetModel(QAbstractTableModel):
    """The cells of a sheet. A subclass says what they show, and what typing does to the study."""

    remarked = Signal(str)  # on an entry that was not taken just as it was typed
    edit_label = ""

    def __init__(self, document: Document, parent: QWidget) -> None:
        super().__init__(parent)
        self.document = document
        self._headings: Sequence[ColumnHeading] = ()
        self._cells: Sequence[Sequence[Cell]] = ()
        self._row_count = self._column_count = 0

    def build(self) -> tuple[Sequence[ColumnHeading], Sequence[Sequence[Cell]]]:
        raise NotImplementedError

    def enter(self, data: Plain, row: int, column: int, text: str) -> None:
        raise NotImplementedError

    def finish(self, data: Plain) -> None:
        """Called once all the entries of one edit are in."""

    def row_title(self, row: int) -> str:
        return str(row + 1)

    def enter_all(self, entries: Sequence[Entry]) -> None:
        def change(data: Plain) -> None:
            for row, column, text in entries:
                if column < self._column_count:
                    self.enter(data, row, column, text.strip())
                    self._remark_if_ambiguous(column, text)
            self.finish(data)

        self.remarked.emit("")
        self.document.edit(self.edit_label, change)
        self.reload()

    def _remark_if_ambiguous(self, column: int, text: str) -> None:
        if self._headings[column].numeric and is_number(text):
            try:
                parse_number(text)
            except InputError as error:
                self.remarked.emit(error.cause)

    def reload(self) -> None:
        """Rows come and go at the end, so that the view keeps its place."""
        self._headings, self._cells = self.build()
        rows, columns = len(self._cells), len(self._headings)
        if columns != self._column_count:
            self.beginResetModel()
            self._row_count, self._column_count = rows, columns
            self.endResetModel()
        elif rows > self._row_count:
            self.beginInsertRows(_ROOT, self._row_count, rows - 1)
            self._row_count = rows
            self.endInsertRows()
        elif rows < self._row_count:
            self.beginRemoveRows(_ROOT, rows, self._row_count - 1)
            self._row_count = rows
            self.endRemoveRows()
        if rows and columns:
            self.dataChanged.emit(self.index(0, 0), self.index(rows - 1, columns - 1))
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, columns - 1)
            self.headerDataChanged.emit(Qt.Orientation.Vertical, 0, rows - 1)

    def cell(self, row: int, column: int) -> Cell:
        inside = 0 <= row < len(self._cells) and 0 <= column < len(self._cells[row])
        return self._cells[row][column] if inside else Cell()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else self._row_count

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else self._column_count

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        editable = self.cell(index.row(), index.column()).editable
        return flags | Qt.ItemFlag.ItemIsEditable if editable else flags

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        cell = self.cell(index.row(), index.column())
        match role:
            case _Role.DisplayRole:
                return cell.text
            case _Role.EditRole:
                return cell.text if cell.exact is None else cell.exact
            case _Role.ForegroundRole:
                return theme.colour(cell.ink)
            case _Role.BackgroundRole if cell.ground:
                return theme.colour(cell.ground)
            case _Role.ToolTipRole:
                return plain_tip(cell.tip)
            case _Role.TextAlignmentRole:
                return self.headerData(index.column(), Qt.Orientation.Horizontal, role)
        return None

    def headerData(self, section: int, side: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if side is Qt.Orientation.Vertical:
            return self.row_title(section) if role == _Role.DisplayRole else None
        heading = self._headings[section] if section < len(self._headings) else ColumnHeading("")
        alignment = RIGHT if heading.numeric else LEFT
        roles = _Role.DisplayRole, _Role.ToolTipRole, _Role.TextAlignmentRole
        return dict(zip(roles, (heading.title, heading.tip, alignment), strict=True)).get(
            _Role(role)
        )

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        # Leaving a derived cell as it was must not turn it into a given one.
        if value != self.data(index, _Role.EditRole):
            self.enter_all([(index.row(), index.column(), str(value))])
        return True
