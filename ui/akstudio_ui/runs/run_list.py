"""The project's runs, in the sidebar."""

from collections.abc import Callable

from PySide6.QtCore import QRect, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QAction, QContextMenuEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QMenu,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from akstudio.project.records.run import Run
from akstudio.project.verdicts import brief_verdict, is_firm
from akstudio.project.wording import MISSING, beta_text, count_text, pf_text
from akstudio_ui.project.document import Document
from akstudio_ui.runs import edits
from akstudio_ui.runs.controller import RunController
from akstudio_ui.runs.earlier_study import study_change
from akstudio_ui.runs.standing import standing_of
from akstudio_ui.style import theme
from akstudio_ui.widgets.parts import action
from akstudio_ui.widgets.plain_text import plain_tip
from akstudio_ui.widgets.tables import Index

_Role = Qt.ItemDataRole
RUN_ID, DETAIL, CHANGED = _Role.UserRole, _Role.UserRole + 1, _Role.UserRole + 2

_TEXT_LEFT = 38


class RunList(QListWidget):
    """The sidebar's list of runs, each with its state and its result."""

    run_selected = Signal(str)
    notes_wanted = Signal()  # on the selected run
    emptied = Signal()

    def __init__(self, document: Document, controller: RunController) -> None:
        super().__init__()
        self.setAccessibleName("Runs")
        self._document, self._controller = document, controller
        theme.set_look(self, "bare")
        self.setItemDelegate(_RunDelegate(self))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setEditTriggers(self.EditTrigger.DoubleClicked)
        self.rename = self._action("Rename", self._rename, "F2", "pencil-simple")
        self.annotate = self._action("Notes…", self.notes_wanted.emit, "", "note")
        self.go_on = self._action("Continue…", self._continue, "", "fast-forward")
        self.delete = self._action("Delete…", self._delete, "Del", "trash")
        self.itemSelectionChanged.connect(self._announce)
        self.itemChanged.connect(self._take_name)
        for changed in (document.runs_changed, document.study_changed, controller.state_changed):
            changed.connect(self._refresh)
        controller.advanced.connect(self._refresh_live)
        self._refresh()

    def select(self, run_id: str | None) -> None:
        """Mark a run as the one that is shown, without announcing it."""
        ids = self._ids()
        with QSignalBlocker(self):
            self.clearSelection()
            if run_id in ids:
                self.setCurrentRow(ids.index(run_id))
        self._enable()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if self._selected() is not None:
            menu = QMenu(self)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            menu.addActions(self.actions())
            menu.popup(event.globalPos())

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.count():
            with QPainter(self.viewport()) as painter:
                painter.setPen(theme.colour("muted"))
                room = self.viewport().rect().adjusted(10, 6, -10, 0)
                painter.drawText(room, Qt.TextFlag.TextWordWrap, "None yet. Press Run.")

    def _action(self, text: str, does: Callable[[], None], keys: str, icon: str) -> QAction:
        made = action(self, text, does, keys, icon)
        made.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.addAction(made)
        return made

    def _ids(self) -> list[str]:
        return [self.item(row).data(RUN_ID) for row in range(self.count())]

    def _selected(self) -> Run | None:
        chosen = self.selectedItems()
        return self._controller.find(chosen[0].data(RUN_ID)) if chosen else None

    def _refresh(self) -> None:
        runs = self._controller.runs()
        shown = [(item.data(RUN_ID), self.row(item)) for item in self.selectedItems()]
        with QSignalBlocker(self):
            while self.count() > len(runs):
                self.takeItem(self.count() - 1)
            while self.count() < len(runs):
                self.addItem(item := QListWidgetItem())
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            for row, run in enumerate(runs):
                self._describe(self.item(row), run)
        for run_id, row in shown:
            self.select(run_id)
            if not runs:
                self.emptied.emit()
            elif run_id not in self._ids():
                self.setCurrentRow(min(row, len(runs) - 1))
        self._enable()

    def _refresh_live(self) -> None:
        with QSignalBlocker(self):
            for row, run in enumerate(self._controller.runs()):
                if self._controller.is_live(run.id):
                    self._describe(self.item(row), run)

    def _describe(self, item: QListWidgetItem, run: Run) -> None:
        standing, change = standing_of(run, self._controller), study_change(run, self._document)
        figure, calls = pf_text(run.estimate), count_text(run.paid_calls, "call")
        if run.leaning and (beta := beta_text(run.estimate)) != MISSING:
            verdict = brief_verdict(run.leaning, firm=True) + "?" * (not is_firm(run))
            detail = f"β {beta} · {verdict}"
        else:
            detail = f"{standing.words if figure == MISSING else figure} · {calls}"
        item.setData(RUN_ID, run.id)
        item.setData(DETAIL, detail)
        item.setData(CHANGED, bool(change))
        item.setText(run.name)
        item.setIcon(theme.icon(standing.icon, standing.colour))
        about = "\n".join(filter(None, [run.name, standing.words, change, run.notes[:400]]))
        item.setToolTip(plain_tip(about))
        item.setData(_Role.AccessibleDescriptionRole, f"{standing.words}. {detail}. {change}")

    def _enable(self) -> None:
        run = self._selected()
        for each in self.actions():
            each.setEnabled(run is not None)
        if run is not None and self._controller.is_live(run.id):
            self.go_on.setEnabled(False)
            self.delete.setEnabled(False)

    def _announce(self) -> None:
        self._enable()
        if run := self._selected():
            self.run_selected.emit(run.id)

    def _take_name(self, item: QListWidgetItem) -> None:
        edits.rename(self._document, item.data(RUN_ID), item.text())
        self._refresh()

    def _rename(self) -> None:
        self.editItem(self.currentItem())

    def _continue(self) -> None:
        if run := self._selected():
            edits.ask_to_continue(self, self._controller, run)

    def _delete(self) -> None:
        if run := self._selected():
            edits.ask_to_delete(self, self._document, run)


class _RunDelegate(QStyledItemDelegate):
    """An icon, the name, the result beneath it, and a mark if the study has changed."""

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(0, 2 * option.fontMetrics.height() + 14)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        box, metrics = option.rect.adjusted(0, 1, 0, -1), option.fontMetrics
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        selected = option.state & QStyle.StateFlag.State_Selected
        if selected or option.state & QStyle.StateFlag.State_MouseOver:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.colour("accent_soft" if selected else "hover"))
            painter.drawRoundedRect(box, 6, 6)
        middle = box.center().y()
        index.data(_Role.DecorationRole).paint(painter, QRect(box.left() + 10, middle - 8, 18, 18))
        text = box.adjusted(_TEXT_LEFT, 6, -6, -6)
        if index.data(CHANGED):
            mark = QRect(text.right() - 17, text.top() + 1, 16, 16)
            theme.icon("clock-counter-clockwise", "warning").paint(painter, mark)
        lines = (
            (" ".join(index.data().split()), "text", Qt.AlignmentFlag.AlignTop, 20),
            (index.data(DETAIL), "muted", Qt.AlignmentFlag.AlignBottom, 0),
        )
        for words, colour, side, spared in lines:
            painter.setPen(theme.colour(colour))
            elided = metrics.elidedText(words, Qt.TextElideMode.ElideMiddle, text.width() - spared)
            painter.drawText(text, side, elided)
        painter.restore()

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        """Fills the editor only once: a run that goes on would overwrite what is being typed."""
        if not editor.isVisible():
            super().setEditorData(editor, index)

    def updateEditorGeometry(
        self, editor: QWidget, option: QStyleOptionViewItem, index: Index
    ) -> None:
        editor.setGeometry(option.rect.adjusted(_TEXT_LEFT - 5, 5, -5, -5))
