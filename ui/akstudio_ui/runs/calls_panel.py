"""The table of calls, and what the solver said in the one that is selected."""

from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QModelIndex, Qt, QUrl, Signal
from PySide6.QtGui import QDesktopServices, QShortcut
from PySide6.QtWidgets import QCheckBox, QComboBox, QPlainTextEdit, QTableView, QWidget

from akstudio.project.export.writer import export_tables
from akstudio.project.records.calls import CallNote
from akstudio.project.records.run import Run
from akstudio.project.wording import count_text, repeat_sentence
from akstudio.text import inert
from akstudio_ui.background import heed
from akstudio_ui.runs.calls_model import FILTERS, OUTCOME, CallsModel
from akstudio_ui.style import theme
from akstudio_ui.widgets.dialogs import explained, file_to_save, tell, writing
from akstudio_ui.widgets.parts import STRETCH, button, card, column, label, named, row
from akstudio_ui.widgets.plain_text import plain_tip
from akstudio_ui.widgets.tables import copy_rows, dress

_MEASURED_ROWS = 12


class CallsPanel(QWidget):
    """A run's tab that lists its calls, with the log of the selected one."""

    row_selected = Signal(object)  # a row of the run's calls, or None
    leaving_out = Signal(int)  # the row that the user wants to leave out, or to take back

    def __init__(self) -> None:
        super().__init__()
        self.selected: int | None = None
        self._run: Run | None = None
        self._index = -1
        self._count = label(look="muted")
        self.filter = named(QComboBox(), "Which calls to list")
        self.filter.addItems(list(FILTERS))
        self.filter.currentIndexChanged.connect(self._list_rows)
        self.wide = QCheckBox("Whole width")
        self.wide.setToolTip("Hide the plot, to see more columns")
        self.model = CallsModel()
        self.table = QTableView()
        self.table.setModel(self.model)
        dress(self.table, "Calls")
        self.table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.table.horizontalHeader().setSortIndicator(0, Qt.SortOrder.AscendingOrder)
        self.table.setSortingEnabled(True)
        # Qt would draw its arrow over a heading that is aligned to the right.
        self.table.horizontalHeader().setSortIndicatorShown(False)
        self.table.selectionModel().currentRowChanged.connect(self._take_current)
        self.model.modelReset.connect(self._mark_selected)
        within = Qt.ShortcutContext.WidgetShortcut
        QShortcut("Ctrl+C", self.table, self._copy, context=within)

        self._log_title = label(look="caption")
        self._open_folder = button("Open its folder", self._show_folder, "folder-open")
        self.export = button("Export its tables…", self._export_tables)
        self.leave_out = button("", lambda: self.leaving_out.emit(self.selected))
        self.log = named(QPlainTextEdit(readOnly=True), "Solver log")
        self.log.setPlaceholderText("Only a collapse or a solver error keeps its log.")
        self.log.setFont(theme.code_font())
        self.log.setFrameShape(QPlainTextEdit.Shape.NoFrame)
        log_heading = row(self._log_title, STRETCH, self.export, self._open_folder)
        self._log_card = card(log_heading, self.log, margin=10, spacing=6)
        heading = row(self.filter, self.wide, STRETCH, self.leave_out, self._count)
        listing = card(heading, self.table, margin=10, spacing=2)
        self.setLayout(layout := column(listing, self._log_card, spacing=10))
        layout.setStretch(0, 3)
        layout.setStretch(1, 2)

    def show_run(self, run: Run, index: int) -> None:
        before = self._run
        self._run, self._index = run, index
        if before is None or before.id != run.id:
            self._select(None)
        elif self.selected is not None:
            self._select(_same_call(before, self.selected, run))
        self._list_rows()
        if before is None or before.id != run.id or len(before.calls) < _MEASURED_ROWS:
            self._size_columns()

    def select_row(self, selected: int) -> None:
        if selected not in self.model.rows:
            self.filter.setCurrentIndex(0)
        self._select(selected)
        self._mark_selected()
        self.table.scrollTo(self.table.currentIndex(), QTableView.ScrollHint.PositionAtCenter)

    def clear_selection(self) -> None:
        self._select(None)
        self.table.selectionModel().clear()

    def _list_rows(self) -> None:
        if self._run is None:
            return
        calls = self._run.calls
        shown = FILTERS[self.filter.currentText()](calls)
        bars = self.table.verticalScrollBar(), self.table.horizontalScrollBar()
        places = [bar.value() for bar in bars]
        known = shown if self._index < 0 else shown & (calls.iteration <= self._index)
        self.model.show_rows(self._run, known)
        for bar, place in zip(bars, places, strict=True):
            bar.setValue(place)
        self._count.setText(count_text(len(self.model.rows), "call"))
        self._show_log()

    def _size_columns(self) -> None:
        """Sizes the columns by a few cells, since measuring them all would stall the window."""
        width = self.table.fontMetrics().horizontalAdvance
        for place, shown in enumerate(self.model.columns):
            least = {0: f"{len(shown.values) * 10:,}", OUTCOME: "Failure point"}.get(
                place, "-8.8888"
            )
            cells = map(shown.text, range(min(len(shown.values), _MEASURED_ROWS)))
            widest = max(width(shown.heading) + 12, *map(width, (least, *cells)))
            self.table.setColumnWidth(place, widest + 20)

    def _mark_selected(self) -> None:
        if self.selected is not None:
            for place in np.flatnonzero(self.model.rows == self.selected):
                self.table.selectRow(int(place))

    def _take_current(self, current: QModelIndex) -> None:
        if current.isValid():
            self._select(int(self.model.rows[current.row()]))
            self._show_log()

    def _select(self, selected: int | None) -> None:
        if selected != self.selected:
            self.selected = selected
            self.row_selected.emit(selected)

    def _note(self) -> CallNote:
        notes = self._run.calls.notes if self._run else {}
        return CallNote() if self.selected is None else notes.get(self.selected, CallNote())

    def _show_log(self) -> None:
        note = self._note()
        has_solver = self._run is not None and self._run.study.solver is not None
        self._log_card.setVisible(self.selected is not None and (has_solver or bool(note.cause)))
        self._open_folder.setVisible(bool(note.folder))
        self.export.setVisible(self._run is not None and self.selected in self._run.calls.tables)
        has_ended = self._run is not None and self._run.result and self._run.has_surrogate
        self.leave_out.setVisible(bool(has_solver and has_ended and self.selected is not None))
        self.leave_out.setText("Take back…" if note.left_out else "Leave out…")
        self._open_folder.setToolTip(plain_tip(note.folder))
        self._log_title.setText(f"Log of call {(self.selected or 0) + 1:,}")
        repeated = repeat_sentence(note) if note.repeats else ""
        text = "\n\n".join(filter(None, [note.cause, repeated, note.log]))
        if text != self.log.toPlainText():
            self.log.setPlainText(text)

    def _show_folder(self) -> None:
        if Path(folder := self._note().folder).is_dir():
            QDesktopServices.openUrl(QUrl.fromLocalFile(folder))
        else:
            tell(self, "The call's folder is not on this computer", folder)

    def _export_tables(self) -> None:
        run, call = self._run, self.selected
        if run is None or call is None:
            return
        name, kinds = f"{run.name} call {call + 1}", {".csv": "CSV table"}
        if path := file_to_save(self, "Export tables", name, kinds):
            writer = writing(self, path, partial(export_tables, run, path, call, heed))
            writer.failed.connect(self._complain_of_export)

    def _complain_of_export(self, error: Exception) -> None:
        tell(self, "The tables were not exported.", explained(error))

    def _copy(self) -> None:
        if self.selected is not None:
            columns = self.model.columns
            headings = [inert(shown.heading) for shown in columns]
            copy_rows([headings, [shown.text(self.selected) for shown in columns]])


def _same_call(before: Run, selected: int, now: Run) -> int | None:
    """Where a call is now: one that finishes late is put before those asked for after it."""
    old, new = before.calls, now.calls
    same = (new.iteration == old.iteration[selected]) & (new.slot == old.slot[selected])
    rows = np.flatnonzero(same & (new.origin == old.origin[selected]))
    return selected if selected in rows else int(rows[0]) if len(rows) else None
