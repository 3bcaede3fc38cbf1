"""Variables from a table, seen as they were understood before they are taken."""

from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QComboBox, QWidget

from akstudio.arrays import Plain
from akstudio.doubts import Choice
from akstudio.errors import InputError
from akstudio.project.tables.variables.blocks import HeadedRows, blocks_of
from akstudio.project.tables.variables.headings import TITLES, ColumnMeaning
from akstudio.project.tables.variables.reading import inputs_from_table, is_listing
from akstudio.project.wording import count_text
from akstudio.study.tables.grid import InputTable, column_letters
from akstudio_ui.project import names
from akstudio_ui.project.study_data import put
from akstudio_ui.variables.row import HEADINGS, cells_of
from akstudio_ui.widgets.choices import Choices
from akstudio_ui.widgets.dialogs import Dialog, explained
from akstudio_ui.widgets.parts import STRETCH, Notice, card, column, label, named, row
from akstudio_ui.widgets.plain_text import plain_tip
from akstudio_ui.widgets.table_source import TableSource
from akstudio_ui.widgets.tables import TextTable

PREVIEW_ROWS, PREVIEW_COLUMNS = 200, 26
NOT_USED = "Not used"

_MOST_WARNINGS = 4
_IN_PERCENT = ColumnMeaning("std", unit="%").title, ColumnMeaning("cov", unit="%").title


class ImportDialog(Dialog):
    """A preview of how a table of variables is read, in which the user can correct that."""

    def __init__(self, parent: QWidget, has_variables: bool) -> None:
        super().__init__(parent, "Import variables", "Import")
        self.inputs: Plain = {}
        self._table: InputTable | None = None
        self._choices: dict[tuple[int, int], str] = {}
        self.readings: dict[tuple[int, int], QComboBox] = {}  # by the heading's row and column
        self.source = TableSource()
        self.source.loaded.connect(self._take)
        self.source.failed.connect(self._forget)
        self.cells = TextTable("The table, and how each column is read", range(PREVIEW_COLUMNS))
        self.cells.verticalHeader().show()
        words = [i for i, heading in enumerate(HEADINGS.values()) if not heading.numeric]
        self.preview = TextTable("Preview", words)
        self.notice, self.choices = Notice(), Choices()
        self.choices.chosen.connect(self._settle)
        self.replace = QCheckBox("Remove the variables that are not in this table")
        self.replace.setHidden(not has_variables)
        given = card(label("Your table", "strong"), self.cells, spacing=4, margin=10)
        taken = card(label("What is imported", "strong"), self.preview, spacing=4, margin=10)
        footer = row(self.replace, STRETCH, self.buttons)
        parts = self.source, given, self.notice, self.choices, taken, footer
        self.setLayout(column(*parts, spacing=10, margin=20))
        self.resize(1100, 660)
        self.confirm.setEnabled(False)
        hint = (
            "The table needs headings such as name, distribution, mean, and std or CoV. "
            "Or it lists test results, or values beside their return periods or probabilities."
        )
        self.notice.say(hint, "info")

    def _take(self, table: InputTable) -> None:
        self._table, self._choices = table, {}
        self._interpret()

    def _choose(self, place: tuple[int, int], title: str) -> None:
        self._choices[place] = title
        self._interpret()

    def _settle(self, choice: Choice) -> None:
        assert self._table is not None and choice.cell is not None
        self._table = self._table.settled(choice)
        self._choices.pop(choice.cell, None)
        self._interpret()

    def _interpret(self) -> None:
        assert self._table is not None
        self.choices.offer(None)
        blocks = blocks_of(self._table, self._choices)
        self._show_cells(self._table, blocks)
        try:
            self.inputs, warnings = inputs_from_table(self._table, self._choices)
        except InputError as error:
            self._refuse(explained(error))
            self.choices.offer(error)
            return
        if is_listing(blocks):  # whose columns are no parameters
            self._show_cells(self._table, [])
        rows = (cells_of(each, self.inputs)[0] for each in self.inputs["variables"])
        cells = [[cell.text for cell in each] for each in rows]
        self.preview.fill([heading.title for heading in HEADINGS.values()], cells)
        found = f"{count_text(len(cells), 'variable')} found."
        if constants := self.inputs.get("constants"):
            listed = ", ".join(f"{name} = {value:.12g}" for name, value in constants.items())
            found += f" Constant: {listed}."
        lines = [found, *warnings[:_MOST_WARNINGS]]
        if rest := warnings[_MOST_WARNINGS:]:
            lines.append(f"Point here to read {count_text(len(rest), 'more warning')}.")
        self.notice.say("\n".join(lines), "warning" if warnings else "good")
        self.notice.setToolTip(plain_tip("\n".join(rest)))
        self.confirm.setEnabled(True)

    def _show_cells(self, table: InputTable, blocks: list[HeadedRows]) -> None:
        """Shows the table, and below each row of headings one that says how they are read."""
        headed = {block.header: block for block in blocks}
        width = min(len(table.rows[0]), PREVIEW_COLUMNS)
        rows, titles = [], []
        for number, cells in enumerate(table.rows[:PREVIEW_ROWS]):
            rows.append(cells[:width])
            titles.append(str(number + 1))
            if number in headed:
                rows.append(("",) * width)
                titles.append("Read as")
        self._clear_cells()
        self.cells.fill([column_letters(i + 1) for i in range(width)], rows)
        self.cells.setVerticalHeaderLabels(titles)
        lines = [line for line, title in enumerate(titles) if not title.isdigit()]
        for line, block in zip(lines, blocks, strict=False):
            for place in range(width):
                box = self._reading(block, place)
                self.cells.setCellWidget(line, place, box)
                needed = box.fontMetrics().horizontalAdvance(box.currentText()) + 48
                self.cells.setColumnWidth(place, max(self.cells.columnWidth(place), needed))
            self.cells.setRowHeight(line, box.sizeHint().height())

    def _reading(self, block: HeadedRows, place: int) -> QComboBox:
        box = named(QComboBox(maxVisibleItems=20), f"Column {column_letters(place + 1)} is read as")
        key = next((key for key, column in block.columns.items() if column == place), None)
        meaning = block.meanings[place]
        title = ColumnMeaning(key, unit=meaning.unit).title if key and meaning else NOT_USED
        title = f"{100 * block.fractiles[place]:g}% value" if place in block.fractiles else title
        usual = list(TITLES.values())
        box.addItems(list(dict.fromkeys([title, NOT_USED, *usual[:5], *_IN_PERCENT, *usual[5:]])))
        box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 24)
        # Queued, because the choice replaces this very box.
        choose = partial(self._choose, (block.header, place))
        box.textActivated.connect(lambda text: QTimer.singleShot(0, self, partial(choose, text)))
        self.readings[block.header, place] = box
        return box

    def _clear_cells(self) -> None:
        self.readings.clear()
        self.cells.fill([], [])

    def _forget(self, cause: str) -> None:
        self._clear_cells()
        self._refuse(cause)

    def _refuse(self, cause: str) -> None:
        self.preview.fill([], [])
        self.notice.say(cause)
        self.confirm.setEnabled(False)


def merge_inputs(data: Plain, incoming: Plain, replace: bool = False) -> None:
    """A variable or constant takes the place of whatever has its name, or else goes last."""
    present = [] if replace else data.get("variables", [])
    constants = incoming.get("constants", {})
    by_name = {table.get("name"): table for table in [*present, *incoming["variables"]]}
    data["variables"] = [table for name, table in by_name.items() if name not in constants]
    for table in incoming["variables"]:
        data.get("constants", {}).pop(table["name"], None)
        put(data, ("labels", table["name"]), None)
    for name, given in incoming.get("labels", {}).items():
        put(data, ("labels", name), given)
    if constants:
        data.setdefault("constants", {}).update(constants)
    names.drop_orphan_correlations(data)
