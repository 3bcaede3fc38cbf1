"""A run's calls as a table. A cell is worked out when it is shown, so size costs nothing."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from textwrap import shorten

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt

from akstudio.arrays import Indices, Mask
from akstudio.project.records.calls import CallNote, Calls
from akstudio.project.records.run import Run, solver_errors_among
from akstudio.project.wording import MISSING, call_remarks, duration_text
from akstudio_ui.style import theme
from akstudio_ui.widgets.tables import LEFT, RIGHT, Index

_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_MOST_FACTS = 18
_INKS = {
    "No value": "muted",
    "Safe": "muted",
    "Failure point": "danger",
    "Collapse": "danger",
    "Solver error": "warning",
}

FILTERS: dict[str, Callable[[Calls], Mask]] = {
    "All calls": lambda calls: np.ones(len(calls), bool),
    "Failure points: g ≤ 0": lambda calls: calls.ok & (calls.g <= 0),
    "Collapses": lambda calls: calls.collapsed,
    "Solver errors": solver_errors_among,
}
OUTCOME = 1


@dataclass(frozen=True)
class CallColumn:
    """One column of the table of calls."""

    heading: str
    values: NDArray[np.generic]  # by row of the calls; the column is sorted by these
    text: Callable[[int], str]


def columns_of(run: Run) -> list[CallColumn]:
    calls, solver = run.calls, run.study.solver
    told = run.background or run  # with the design variables, where there are any

    def figures(heading: str, values: NDArray[np.float64]) -> CallColumn:
        return CallColumn(heading, values, lambda row: _figure(float(values[row])))

    fields = run.study.columns(calls.x)
    modes = zip(run.modes.names, calls.modes.T, strict=True) if calls.modes.shape[1] > 1 else ()
    columns = [
        CallColumn("Call", np.arange(len(calls)), lambda row: f"{row + 1:,}"),
        CallColumn("Outcome", calls.g, lambda row: outcome(calls, row)),
        figures("g", calls.g),
        *(figures(v.label, x) for v, x in zip(told.study.variables, told.calls.x.T, strict=False)),
        *(figures(f"mean({f.name})", fields[f.name].mean(axis=1)) for f in run.study.fields),
        *(figures(name, values) for name, values in (*run.output_columns.items(), *modes)),
        CallColumn("Iteration", calls.iteration, lambda row: f"{calls.iteration[row] + 1:,}"),
    ]
    if solver is not None:
        columns.append(
            CallColumn("Time", calls.seconds, lambda row: duration_text(calls.seconds[row]))
        )
    return columns


def outcome(calls: Calls, row: int) -> str:
    if calls.ok[row]:
        words = "Safe" if calls.g[row] > 0 else "Failure point"
    elif calls.collapsed[row]:
        words = "Collapse"
    else:
        words = "Solver error" if solver_errors_among(calls[row : row + 1])[0] else "No value"
    return ", ".join([words, *call_remarks(calls, row)])


def _figure(value: float) -> str:
    """Five digits with their trailing zeros, so that a column lines up."""
    if not math.isfinite(value):
        return MISSING
    return f"{value:.0f}" if 9999.95 <= abs(value) < 1e7 else f"{value:#.5g}"


def call_facts(run: Run, row: int) -> list[tuple[str, str]]:
    """One call in brief, as names and values."""
    columns = [column for place, column in enumerate(columns_of(run)) if place != OUTCOME]
    facts = [(column.heading, column.text(row)) for column in columns[:_MOST_FACTS]]
    if left_out := len(columns) - len(facts):
        facts.append((f"{left_out} more in the table", ""))
    if cause := run.calls.notes.get(row, CallNote()).cause:
        facts.append(("Cause", shorten(cause, 70, placeholder="…")))
    return facts


class CallsModel(QAbstractTableModel):
    """A run's calls as a table. `rows` are those that are shown, in the order shown."""

    def __init__(self) -> None:
        super().__init__()
        self.columns: list[CallColumn] = []
        self.rows: Indices = np.empty(0, np.int64)
        self._order = 0, Qt.SortOrder.AscendingOrder

    def show_rows(self, run: Run, shown: Mask) -> None:
        self.beginResetModel()
        self.columns = columns_of(run)
        self.rows = self._sorted(np.flatnonzero(shown))
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.beginResetModel()
        self._order = column, order
        self.rows = self._sorted(self.rows)
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> object:
        if orientation is Qt.Orientation.Vertical or section >= len(self.columns):
            return None
        if role == _Role.TextAlignmentRole:
            return LEFT if section <= OUTCOME else RIGHT
        if role != _Role.DisplayRole:
            return None
        column, order = self._order
        arrow = " ↑" if order is Qt.SortOrder.AscendingOrder else " ↓"
        return self.columns[section].heading + (arrow if section == column else "")

    def data(self, index: Index, role: int = _Role.DisplayRole) -> object:
        if role == _Role.DisplayRole:
            return self.columns[index.column()].text(int(self.rows[index.row()]))
        if role == _Role.TextAlignmentRole:
            return LEFT if index.column() <= OUTCOME else RIGHT
        if role == _Role.ForegroundRole and index.column() == OUTCOME:
            words = self.columns[OUTCOME].text(int(self.rows[index.row()]))
            return theme.colour(_INKS[words.partition(",")[0]])
        return None

    def _sorted(self, rows: Indices) -> Indices:
        column, order = self._order
        if column >= len(self.columns):
            return rows
        rows = rows[np.argsort(self.columns[column].values[rows], kind="stable")]
        return rows if order is Qt.SortOrder.AscendingOrder else rows[::-1]
