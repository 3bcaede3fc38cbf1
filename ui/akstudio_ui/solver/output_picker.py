"""What follows a click on a number of a result: the choice of what to read, and its name."""

from collections.abc import Callable, Iterable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu

from akstudio.errors import InputError
from akstudio.language.names import usable_name
from akstudio.solver.outputs.describing import describe
from akstudio.solver.outputs.preview import Preview, Span
from akstudio.solver.outputs.tables.pointing import PointedTable
from akstudio.solver.outputs.tables.shape import is_numeric
from akstudio.solver.outputs.tables.stresses import stress_columns
from akstudio.study.solver import OutputRule
from akstudio.table_output import TableOutput
from akstudio.wording import count_text, number_text
from akstudio_ui.background import awaited
from akstudio_ui.project import names
from akstudio_ui.project.document import Document
from akstudio_ui.solver import new_outputs
from akstudio_ui.solver.name_dialog import NameDialog
from akstudio_ui.solver.new_outputs import DEFINED_IN_LIMIT_STATE, REDUCTIONS, Reduction
from akstudio_ui.solver.number_text import NumberText
from akstudio_ui.solver.output_dialog import OutputDialog
from akstudio_ui.solver.von_mises_dialog import VonMisesDialog
from akstudio_ui.widgets import dialogs
from akstudio_ui.widgets.parts import action

_FEWEST_FOR_VON_MISES = 3  # numbers in a row


class OutputPicker:
    """It lives for one click. Whatever choice is under the pointer lights up what it would read."""

    def __init__(
        self,
        document: Document,
        text: NumberText,
        preview: Preview,
        span: Span,
        on_added: Callable[[], None],
    ) -> None:
        self._document, self._text, self._preview, self._span = document, text, preview, span
        self._on_added = on_added
        self._menu = QMenu(text)

    def offer(self) -> None:
        self._add_choice("This value", self._take_number, [self._span])
        try:
            table = awaited(self._table)
            if table is None:
                self._menu.deleteLater()
                self._take_number()
                return
            self._add_table_choices(table)
        except InputError as error:
            why = partial(dialogs.tell, self._text, "This column cannot be read.", error.cause)
            self._add_choice("Why not the whole column?", why, [])
        self._menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._menu.aboutToHide.connect(lambda: self._text.light([]))
        self._menu.popup(self._text.beside(self._span))

    def _table(self) -> PointedTable | None:
        if table := self._preview.table_at(self._span):
            stresses = (table.columns[index] for index in stress_columns(table).values())
            self._preview.read_ahead([table.rule, *stresses])
        return table

    def _add_table_choices(self, table: PointedTable) -> None:
        spans, column = self._preview.spans(table.rule), self._preview.value(table.rule)
        figures = ["", "", "", ""]
        if isinstance(column, TableOutput):
            extremes = column.values.max(), column.values.min(), abs(column.values).max()
            figures = [*(number_text(each, 5) for each in extremes), count_text(len(column), "row")]
        self._text.light(spans)
        self._menu.addSeparator()
        for reduction, figure in zip(REDUCTIONS, figures, strict=False):
            take = partial(self._take_reduction, table.rule, reduction)
            self._add_choice(f"{reduction.title}\t{figure}", take, spans)
        take = partial(self._take_column, table.rule)
        self._add_choice(f"The whole column\t{figures[-1]}", take, spans)
        if sum(bool(is_numeric(cell)) for cell in table.first_row) >= _FEWEST_FOR_VON_MISES:
            known = [table.columns[index] for index in stress_columns(table).values()]
            title = "Largest von Mises stress" if known else "Von Mises stress from columns…"
            self._menu.addSeparator()
            self._add_choice(title, partial(self._take_von_mises, table), self._spans_of(known))

    def _add_choice(self, title: str, take: Callable[[], None], spans: list[Span]) -> None:
        def take_while_lit() -> None:
            self._text.light(spans)
            take()
            self._text.light([])

        choice = action(self._menu, title, take_while_lit)
        choice.hovered.connect(lambda: self._text.light(spans))
        self._menu.addAction(choice)

    def _take_number(self) -> None:
        with dialogs.complaining(self._text, "That number cannot be an output."):
            ways = awaited(partial(self._preview.number_at, self._span))
            value, written = self._preview.value(ways[0]), self._text.text[slice(*self._span)]
            shown = number_text(value, 7) if isinstance(value, float) else written
            where = "." if len(ways) > 1 else f", and is read from {describe(ways[0])}."
            self._take_output(ways, f"It is {shown} at the means{where}")

    def _take_column(self, rule: OutputRule) -> None:
        use = "The limit state works on it row by row, and reduces it with max, min, sum or mean."
        self._take_output([rule], f"A table is read from {describe(rule)}. {use}")

    def _take_output(self, ways: list[OutputRule], about: str) -> None:
        has_suffix = self._text.text[self._span[1] :][:1].isalpha()
        if rule := OutputDialog(self._text, about, ways, self._taken(), has_suffix).rule():
            self._document.edit("Add an output", partial(new_outputs.add_output, rule=rule))
            self._on_added()

    def _take_reduction(self, rule: OutputRule, reduction: Reduction) -> None:
        about = f"A table is read from {describe(rule)}. {DEFINED_IN_LIMIT_STATE}"
        taken = self._taken()
        dialog = NameDialog(self._text, reduction.title, about, taken, usable_name("peak", taken))
        if name := dialog.answer():
            add = partial(
                new_outputs.add_reduction,
                name=name,
                column=rule,
                reduction=reduction,
                place=self._document.limit_state_place,
            )
            self._document.edit("Add an output", add)
            self._on_added()

    def _take_von_mises(self, table: PointedTable) -> None:
        dialog = VonMisesDialog(self._text, table, self._taken())
        dialog.columns_changed.connect(
            lambda: self._text.light(self._spans_of(dialog.columns().values()))
        )
        if name := dialog.answer():
            add = partial(
                new_outputs.add_von_mises,
                name=name,
                columns=dialog.columns(),
                place=self._document.limit_state_place,
            )
            self._document.edit("Add the von Mises stress", add)
            self._on_added()

    def _spans_of(self, rules: Iterable[OutputRule]) -> list[Span]:
        return [span for rule in rules for span in self._preview.spans(rule)]

    def _taken(self) -> list[str]:
        return names.defined_names(self._document.data)
