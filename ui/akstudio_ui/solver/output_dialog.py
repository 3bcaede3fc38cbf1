"""Naming an output, and saying how to read it where there is a choice."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QWidget

from akstudio.models.picking.pointing import PointedTable
from akstudio.models.picking.stresses import COMPONENTS, NORMALS, stress_columns
from akstudio.models.readers.describing import describe
from akstudio.models.readers.fields import is_numeric
from akstudio.study.language.names import usable_name
from akstudio.study.solver import OutputRule
from akstudio.study.study import Label
from akstudio_ui.project.study_data import as_typed, number_or_text
from akstudio_ui.solver.name_dialog import LabelDialog
from akstudio_ui.solver.new_outputs import DEFINED_IN_LIMIT_STATE
from akstudio_ui.widgets.parts import label, named

_SUFFIXES = {
    "": "Not said: ask where they could be a scale",
    "spice": "A scale, as in SPICE: m and M are milli",
    "si": "An SI prefix: m is milli, M is mega",
    "unit": "A unit, which changes nothing",
}


class OutputDialog(LabelDialog):
    """Asks for an output's name and for one of the `ways` to read it, the sturdiest first."""

    def __init__(
        self,
        parent: QWidget,
        about: str,
        ways: Sequence[OutputRule],
        taken: Collection[str],
        has_suffix: bool,
        suggested: str,
        proposed: Label,
        label: str = "",
    ) -> None:
        # With a `label`, it also asks which row is meant.
        self.label = named(QLineEdit(label), "The row's label")
        self._ways, rule = ways, ways[0]
        self.way = named(QComboBox(), "Read from")
        self.way.addItems([describe(replace(way, default=None)) for way in ways])
        self.default = named(QLineEdit(as_typed(rule.default)), "If it is missing")
        self.default.setPlaceholderText("a solver error; or type a value, such as 0")
        self.suffix = named(QComboBox(), "Letters after it")
        for meaning, words in _SUFFIXES.items():
            self.suffix.addItem(words, meaning)
        self.suffix.setCurrentIndex(self.suffix.findData(rule.suffix))
        title = "Change the output" if rule.name else "New output"
        super().__init__(parent, title, about, taken, rule.name or suggested, proposed)
        fields = self.fields
        for field in self.label, self.way, self.default, self.suffix:
            fields.addRow(field.accessibleName(), field)
        fields.setRowVisible(self.label, bool(label))
        fields.setRowVisible(self.way, len(ways) > 1)
        fields.setRowVisible(self.default, any(way.can_be_absent for way in ways))
        fields.setRowVisible(self.suffix, has_suffix)
        if rule.name:
            self.name.setEnabled(False)
            self.confirm.setText("Change")
        self.default.textChanged.connect(self.check)
        self.way.currentIndexChanged.connect(self.check)

    def rule(self) -> OutputRule | None:
        """The output's rule, or None if the user cancelled."""
        if not (name := self.answer()):
            return None
        default, way = number_or_text(self.default.text()), self._ways[self.way.currentIndex()]
        value = default if isinstance(default, float) else None
        way = replace(way, label=self.label.text().strip() or way.label)
        return replace(way, name=name, default=value, suffix=self.suffix.currentData())

    def objection(self) -> str:
        default = number_or_text(self.default.text())
        if default != "" and not self._ways[self.way.currentIndex()].can_be_absent:
            return "A line's number cannot be missing. Leave that value empty."
        return f"'{default}' is not a number." if isinstance(default, str) and default else ""


class VonMisesDialog(LabelDialog):
    """Asks which column is which component, and what to call the largest stress."""

    columns_changed = Signal()

    def __init__(self, parent: QWidget, table: PointedTable, taken: Collection[str]) -> None:
        self._table, known = table, stress_columns(table.names)
        self.choices = {each: named(QComboBox(), f"Column of s{each}") for each in COMPONENTS}
        grid = QGridLayout()
        for place, (component, choice) in enumerate(self.choices.items()):
            choice.addItem("Zero")
            for index, (rule, cell) in enumerate(zip(table.columns, table.first_row, strict=True)):
                if is_numeric(cell):
                    name = table.names[index] if table.names else ""
                    choice.addItem(f"{name or f'Field {rule.field}'}:  {cell}", index)
            choice.setCurrentIndex(max(choice.findData(known.get(component, -1)), 0))
            side, line = divmod(place, len(NORMALS))
            grid.addWidget(label(f"{'τ' if side else 'σ'}{component}"), line, 2 * side)
            grid.addWidget(choice, line, 2 * side + 1)
            grid.setColumnStretch(2 * side + 1, 1)
        source = "The heading names these columns" if known else "Choose the columns"
        about = f"{source}, shown with their first row. {DEFINED_IN_LIMIT_STATE}"
        name = usable_name("peak", taken)
        super().__init__(parent, "Largest von Mises stress", about, taken, name, Label(), grid)
        for choice in self.choices.values():
            choice.currentIndexChanged.connect(self._follow)

    def columns(self) -> dict[str, OutputRule]:
        """The chosen column of each component. Those that are zero are left out."""
        chosen = {component: choice.currentData() for component, choice in self.choices.items()}
        return {each: self._table.columns[i] for each, i in chosen.items() if i is not None}

    def objection(self) -> str:
        columns = list(self.columns().values())
        if len(set(columns)) < len(columns):
            return "One column is chosen twice."
        return "Choose at least two columns." if len(columns) < 2 else ""

    def _follow(self) -> None:
        self.check()
        self.columns_changed.emit()
