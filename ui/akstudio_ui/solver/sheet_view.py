"""One sheet of a workbook, much as Excel shows it, with the cells that the study has bound."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QPoint,
    Qt,
    Signal,
)
from PySide6.QtGui import QFont, QFontMetrics, QKeyEvent, QMouseEvent, QPainter, QPen
from PySide6.QtWidgets import (
    QHeaderView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
)

from akstudio.models.workbook.calculation import BARRED
from akstudio.models.workbook.xlsx import (
    Area,
    Book,
    CellStyle,
    ErrorValue,
    Value,
    Worksheet,
)
from akstudio.study.tables.grid import column_letters
from akstudio_ui.style import theme
from akstudio_ui.widgets.tables import LEFT, RIGHT, Index

_LEAST_SIZE = 30, 14  # rows and columns
_USUAL_WIDTH, _WIDEST = 10, 60  # characters
_FARTHEST_OVERFLOW = 15  # columns
_PADDING = 5
_DAY_ZERO, _LAST_DAY = date(1899, 12, 30), 2_900_000


@dataclass(frozen=True)
class Marks:
    """The areas that stand out."""

    inputs: tuple[Area, ...] = ()
    outputs: tuple[Area, ...] = ()
    proposed: tuple[Area, ...] = ()


@dataclass(frozen=True)
class ShownBook:
    """A book with its values at the means. Any cell without one shows what was saved."""

    book: Book = field(default_factory=lambda: Book([Worksheet("", False)], {}, {}, False))
    values: Mapping[Area, Value | None] = field(default_factory=dict)
    faults: Mapping[Area, str] = field(default_factory=dict)

    def value(self, cell: Area) -> Value | None:
        value = self.values.get(cell)
        if value is not None and value != BARRED:
            return value
        saved = self.book.value(cell)
        return ErrorValue("?") if saved is None and value == BARRED else saved


class SheetView(QTableView):
    """A view of one sheet. Hidden rows and columns are shown in grey, since they can be bound."""

    chosen = Signal(object, QPoint)  # an area, by a click, a drag or Enter, and a place beside it
    moved = Signal(object)  # to this cell

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Sheet")
        self.cells = _Cells(self)
        self.setModel(self.cells)
        self.setItemDelegate(_CellPainter(self))
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setCornerButtonEnabled(False)
        self.setSelectionMode(QTableView.SelectionMode.ContiguousSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setMinimumSectionSize(10)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.verticalHeader().setDefaultAlignment(RIGHT)
        for header in self.horizontalHeader(), self.verticalHeader():
            header.setHighlightSections(False)
            header.setSectionsClickable(False)

    def show_sheet(self, shown: ShownBook, number: int) -> None:
        """Shows a sheet. If only its values have changed, the view stays where it is."""
        cells = self.cells
        if cells.shown.book is shown.book and cells.number == number:
            cells.shown = shown
            self.viewport().update()
            return
        cells.beginResetModel()
        cells.shown, cells.number = shown, number
        cells.endResetModel()
        self.scrollToTop()
        self.horizontalScrollBar().setValue(0)
        for column in range(cells.columnCount()):
            characters = min(cells.sheet.widths.get(column + 1) or _USUAL_WIDTH, _WIDEST)
            width = characters * self.fontMetrics().horizontalAdvance("0") + _PADDING
            self.setColumnWidth(column, round(width))

    def mark(self, marks: Marks) -> None:
        self.cells.marks = marks
        self.viewport().update()

    def select(self, area: Area) -> None:
        first = self.cells.index(area.top - 1, area.left - 1)
        self.setCurrentIndex(first)
        block = QItemSelection(first, self.cells.index(area.bottom - 1, area.right - 1))
        self.selectionModel().select(block, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self.scrollTo(first)

    def currentChanged(self, current: Index, previous: Index) -> None:
        super().currentChanged(current, previous)
        if current.isValid():
            self.moved.emit(self.cells.cell_at(current))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        self._choose()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Menu):
            self._choose()
        else:
            super().keyPressEvent(event)

    def _choose(self) -> None:
        if (selection := self.selectionModel().selection()).count():
            block = selection.at(0)
            corners = block.top(), block.left(), block.bottom(), block.right()
            beside = self.visualRect(self.currentIndex()).topRight()
            area = Area(self.cells.number, *(each + 1 for each in corners))
            self.chosen.emit(area, self.viewport().mapToGlobal(beside))


class _Cells(QAbstractTableModel):
    def __init__(self, view: SheetView) -> None:
        super().__init__(view)
        self.shown, self.number, self.marks = ShownBook(), 0, Marks()

    @property
    def sheet(self) -> Worksheet:
        return self.shown.book.sheets[self.number]

    def cell_at(self, index: Index) -> Area:
        return Area.cell(self.number, index.row() + 1, index.column() + 1)

    def value(self, cell: Area) -> Value | None:
        return self.shown.value(cell)

    def text(self, cell: Area) -> str:
        """A result is rounded as in Excel. A typed number shows its own digits."""
        value, style = self.value(cell), self.sheet.styles.get(cell.corner, CellStyle())
        if not isinstance(value, float):
            words = str(value).upper() if isinstance(value, bool) else value or ""
            return " ".join(words.split())
        if style.is_date and 0 < value < _LAST_DAY:
            return (_DAY_ZERO + timedelta(value)).isoformat()
        is_rounded = style.decimals is not None and cell.corner in self.sheet.anchors
        layout = f".{style.decimals}f" if is_rounded else ".6g"
        return f"{100 * value:{layout}}%" if style.is_percentage else f"{value:{layout}}"

    def rowCount(self, parent: Index | None = None) -> int:
        return max(self.sheet.extent[0] + 1, _LEAST_SIZE[0])

    def columnCount(self, parent: Index | None = None) -> int:
        return max(self.sheet.extent[1] + 1, _LEAST_SIZE[1])

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> object:
        is_row = orientation is Qt.Orientation.Vertical
        if role == Qt.ItemDataRole.ToolTipRole and self.is_hidden(section + 1, is_row):
            return "Hidden in Excel"
        if role == Qt.ItemDataRole.DisplayRole:
            return str(section + 1) if is_row else column_letters(section + 1)
        return None

    def is_hidden(self, number: int, is_row: bool) -> bool:
        return number in self.sheet.hidden_rows if is_row else self.sheet.widths.get(number) == 0

    def data(self, index: Index, role: int = 0) -> object:
        return self.text(self.cell_at(index)) if role == Qt.ItemDataRole.DisplayRole else None


class _CellPainter(QStyledItemDelegate):
    """A typed number is blue, as engineers mark inputs. Text runs on over empty cells."""

    def __init__(self, view: SheetView) -> None:
        super().__init__(view)
        self._view, self._cells = view, view.cells

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        cells, box = self._cells, option.rect
        cell, marks = cells.cell_at(index), cells.marks
        is_hidden = cells.is_hidden(cell.top, True) or cells.is_hidden(cell.left, False)
        painter.save()
        painter.setClipRect(box)
        if cell in marks.inputs:
            painter.fillRect(box, theme.colour("accent_soft"))
        elif any(area.holds(cell) for area in marks.outputs):
            painter.fillRect(box, theme.colour("good_soft"))
        elif is_hidden:
            painter.fillRect(box, theme.colour("window"))
        if option.state & QStyle.StateFlag.State_Selected:
            (tint := theme.colour("accent")).setAlpha(50)
            painter.fillRect(box, tint)
        runs_on = self._write(painter, option, cell, is_hidden)
        painter.setPen(theme.colour("grid"))
        painter.drawLine(box.bottomLeft(), box.bottomRight())
        if not runs_on:
            painter.drawLine(box.topRight(), box.bottomRight())
        if cell in marks.proposed or index == self._view.currentIndex():
            dashes = Qt.PenStyle.DashLine if cell in marks.proposed else Qt.PenStyle.SolidLine
            painter.setPen(QPen(theme.colour("accent"), 1, dashes))
            painter.drawRect(box.adjusted(0, 0, -1, -1))
        painter.restore()

    def _write(
        self, painter: QPainter, option: QStyleOptionViewItem, cell: Area, is_hidden: bool
    ) -> bool:
        """Draws the cell's text or its part of a neighbour's, and tells whether that runs on."""
        cells, box = self._cells, option.rect.adjusted(_PADDING, 0, -_PADDING, 0)
        leftwards = range(cell.left, max(cell.left - _FARTHEST_OVERFLOW, 0), -1)
        row = (Area.cell(cell.sheet, cell.top, column) for column in leftwards)
        source = next((each for each in row if cells.value(each) is not None), cell)
        value, style = cells.value(source), cells.sheet.styles.get(source.corner, CellStyle())
        font, text = QFont(option.font), cells.text(source)
        font.setBold(style.is_bold)
        painter.setFont(font)
        metrics = QFontMetrics(font)
        if type(value) is not str:
            is_typed = isinstance(value, float) and source.corner not in cells.sheet.anchors
            role = "accent" if is_typed and not style.is_date else "muted" if is_hidden else "text"
            painter.setPen(theme.colour("danger" if isinstance(value, ErrorValue) else role))
            if isinstance(value, float) and metrics.horizontalAdvance(text) > box.width():
                text = f"{value:.3g}"  # a number that is cut off would read as another
            text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, box.width() + _PADDING)
            painter.drawText(box.adjusted(-_PADDING, 0, 0, 0), RIGHT, text * (source == cell))
            return False
        passed = sum(map(self._view.columnWidth, range(source.left - 1, cell.left - 1)))
        box.setLeft(box.left() - passed)
        runs_on = metrics.horizontalAdvance(text) > box.width() + _PADDING
        box.setWidth(metrics.horizontalAdvance(text) + _PADDING)
        painter.setPen(theme.colour("muted" if is_hidden else "text"))
        painter.drawText(box, LEFT, text)
        return runs_on and cells.value(Area.cell(cell.sheet, cell.top, cell.left + 1)) is None
