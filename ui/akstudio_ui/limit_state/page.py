"""The limit state page: the expression, g at the means, and the target."""

import math
from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QLineEdit, QTreeWidget, QTreeWidgetItem, QWidget

from akstudio.arrays import Plain
from akstudio.errors import InputError
from akstudio.language.program import UnequalTables
from akstudio.language.source import ExpressionError, with_powers
from akstudio.limit_state.expression import Expression
from akstudio.study.study import Study
from akstudio.table_output import TableOutput
from akstudio.wording import MISSING, count_text, number_text, target_text
from akstudio_ui.limit_state.expression_editor import ExpressionEditor
from akstudio_ui.project import names, steps
from akstudio_ui.project.document import Document
from akstudio_ui.style import theme
from akstudio_ui.widgets.fields import NumberField, TextField, as_typed, put, value_at
from akstudio_ui.widgets.library_dialog import choose_target
from akstudio_ui.widgets.page import StudyPage
from akstudio_ui.widgets.parts import (
    STRETCH,
    Notice,
    action,
    button,
    card,
    column,
    label,
    named,
    row,
    tool,
)

MOST_MODES_SHOWN = 6

_TARGETS = {"beta": "β at least", "pf": "Pf at most"}
_TARGET_EXAMPLES = {"beta": "such as 3.8", "pf": "such as 1e-4"}


class LimitStatePage(StudyPage):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._outputs: Mapping[str, float | TableOutput] = {}
        self.editor, self.notice = ExpressionEditor(document), Notice()
        self.g, self.g_remark = label(look="title"), label(look="muted", wrap=True)
        self.target = TargetCard(document)
        self.names = NameList(self.editor)
        about = TextField(document, "Description", ["description"], "What is analysed, and why.")
        theme.set_look(about, "bare")
        at_means = card(
            label("g at the means", "strong"), self.g, self.g_remark, STRETCH, spacing=4
        )
        described = card(label("Description", "strong"), about, spacing=4)
        cards = at_means, self.target, described
        below = row(spacing=12)
        for each in cards:
            each.setFixedHeight(150)
            below.addWidget(each, 1)
        known = card(label("Names", "strong"), self.names, spacing=4, margin=12)
        known.setFixedWidth(290)
        self.mend = button("Write ** for ^", self._mend_powers)
        writing = column(self.editor, row(self.notice, self.mend, grow=self.notice))
        above = row(writing, known, spacing=12)
        sentence = (
            "A formula for the margin g. The design fails where its last line is zero or less."
        )
        self.lay_out(
            "Limit state", sentence, column(above, below, spacing=12, grow=above), "Method"
        )
        self.setFocusProxy(self.editor)

    def take_outputs(self, outputs: Mapping[str, float | TableOutput]) -> None:
        """What the solver gave at the means."""
        self._outputs = outputs

    def refresh(self) -> None:
        self.editor.set_names(names.all_names(self.document.data))
        self.names.list_names(self.document.data, self._outputs)
        self.target.refresh()
        self.editor.underline(None)
        self.notice.say("")
        self.mend.hide()
        if not self.editor.toPlainText().strip():
            self._show_g(None, "Write the formula above.")
            return
        try:
            expression = steps.expression_of(self.document.data)
        except ExpressionError as error:
            self.editor.underline(error)
            if names.lacks_limit(self.document.data):
                self.notice.say(steps.ASK_FOR_LIMIT, "info")
                self._show_g(None, "The formula is unfinished.")
            else:
                self.notice.say(f"Line {error.line}: {error.cause}")
                self.mend.setVisible(with_powers(text := self.editor.toPlainText()) != text)
                self._show_g(None, "The formula has an error.")
            return
        try:
            self._evaluate(expression, self.document.inputs())
        except InputError:
            self._show_g(None, "Complete the variables first.")
        except UnequalTables as error:
            self.notice.say(str(error))
            self._show_g(None, "The tables do not match.")

    def _evaluate(self, expression: Expression, inputs: Study) -> None:
        outputs = names.output_names(self.document.data)
        used = expression.used_names
        unused = inputs.unused_variables(used)
        if "solver" in self.document.data:  # which may use any variable
            unused = [t for t in names.table_names(self.document.data) if t not in used]
        if unused:
            self.notice.say(f"g does not depend on {', '.join(unused)}.", "warning")
        if not used.intersection(outputs) <= self._outputs.keys():
            self._show_g(None, "This needs the solver: press Test run on the Solver page.")
            return
        values = {v.name: v.distribution.mean for v in inputs.variables}
        point = {
            name: np.array([value.values if isinstance(value, TableOutput) else value])
            for name, value in {**values, **inputs.constants, **self._outputs}.items()
        }
        modes = expression.evaluate_modes(point)
        g = float(expression.modes.combine(modes)[0])
        if math.isnan(g):
            self._show_g(
                None, "g is undefined there. Look for a root, a logarithm or a division.", "error"
            )
        elif g <= 0:
            self._show_g(g, "The design fails at the means. Is the sign of g reversed?", "error")
        else:
            each = [
                f"{n} = {number_text(m)}"
                for n, m in zip(expression.modes.names, modes[0], strict=True)
            ]
            listed = f" Its modes: {', '.join(each)}." if 1 < len(each) <= MOST_MODES_SHOWN else ""
            self._show_g(g, f"On the safe side, as it should be.{listed}")

    def _mend_powers(self) -> None:
        mended = with_powers(self.editor.toPlainText())
        self.document.edit("Write ** for ^", lambda data: put(data, self.editor.keys, mended))

    def _show_g(self, g: float | None, remark: str, look: str = "muted") -> None:
        self.g.setText(MISSING if g is None else number_text(g, 5))
        self.g_remark.setText(remark)
        theme.set_look(self.g_remark, look)


class NameList(QTreeWidget):
    """What the formula may use. A click writes the name."""

    def __init__(self, editor: ExpressionEditor) -> None:
        super().__init__(columnCount=2)
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self._editor = editor
        theme.set_look(self, "bare")
        self.setAccessibleName("Names to insert")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.itemClicked.connect(self._insert)

    def list_names(self, data: Plain, outputs: Mapping[str, float | TableOutput]) -> None:
        meanings = dict.fromkeys(names.output_names(data), "From the solver")
        for name in names.table_names(data):
            read = outputs.get(name)
            size = f"of {count_text(len(read), 'row')}" if isinstance(read, TableOutput) else ""
            meanings[name] = f"A table {size or 'from the solver'}"
        for table in data.get("variables", []):
            unit = f" [{table['unit']}]" if table.get("unit") else ""
            meanings[str(table.get("name"))] = f"{table.get('description', 'Variable')}{unit}"
        for name, value in data.get("constants", {}).items():
            meanings[name] = f"= {as_typed(value)} {value_at(data, ('labels', name, 'unit')) or ''}"
        place = self.verticalScrollBar().value()
        self.clear()
        for name, meaning in meanings.items():
            item = QTreeWidgetItem(self, [name, meaning])
            item.setFont(0, theme.code_font())
            item.setForeground(0, theme.colour("accent"))
            item.setForeground(1, theme.colour("muted"))
        self.resizeColumnToContents(0)
        self.verticalScrollBar().setValue(place)

    def _insert(self, item: QTreeWidgetItem) -> None:
        self._editor.insertPlainText(item.text(0))
        self._editor.setFocus()


class TargetCard(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.kind = named(QComboBox(), "Kind of target")
        self.fields: dict[str, QLineEdit] = {}
        for kind, words in _TARGETS.items():
            self.kind.addItem(words, kind)
            self.fields[kind] = NumberField(
                document, "Target", ("target", kind), _TARGET_EXAMPLES[kind]
            )
        self.kind.activated.connect(self._change_kind)
        self.remark = label(wrap=True)
        library = action(self, "From a code…", self._take_from_code, icon="book-open")
        heading = row(label("Target", "strong"), STRETCH, tool(library, with_text=True))
        parts = heading, row(self.kind, *self.fields.values()), self.remark
        self.setLayout(column(card(*parts, STRETCH, spacing=6)))

    def refresh(self) -> None:
        for kind in self._document.data.get("target", {}):
            self.kind.setCurrentIndex(max(self.kind.findData(kind), 0))
        for kind, field in self.fields.items():
            field.setVisible(kind == self.kind.currentData())
        try:
            target = steps.target_of(self._document)
        except InputError as error:
            self.remark.setText(f"It {error.cause}")
            theme.set_look(self.remark, "error")
            return
        optional = "Optional. With one, every run ends in a verdict."
        self.remark.setText(target_text(target.pf) if target else optional)
        theme.set_look(self.remark, "muted")

    def _take_from_code(self) -> None:
        if target := choose_target(self):
            self._document.edit(
                "Change target", lambda d: put(d, ["target"], {"beta": target.beta})
            )

    def _change_kind(self) -> None:
        if self.kind.currentData() not in self._document.data.get("target", {}):
            self._document.edit("Change target", lambda data: put(data, ["target"], None))
        self.refresh()
        self.fields[self.kind.currentData()].setFocus()
