"""Asking for the formula that takes a number's place, with its value as it is typed."""

from collections.abc import Mapping
from contextlib import suppress

from PySide6.QtWidgets import QLineEdit, QWidget

from akstudio.errors import InputError
from akstudio.models.decks.numbers import spells
from akstudio.models.decks.placeholders import PLACEHOLDER, Placeholder
from akstudio.study.language.names import spelling
from akstudio_ui.project import names
from akstudio_ui.project.document import Document
from akstudio_ui.project.means import means_of
from akstudio_ui.solver.name_dialog import as_constants, ask_for_constant
from akstudio_ui.style import theme
from akstudio_ui.widgets.choices import Choices
from akstudio_ui.widgets.dialogs import Dialog
from akstudio_ui.widgets.parts import Notice, column, label, named, row


class FormulaDialog(Dialog):
    """Asks for a formula, and says whether it gives `number` at the means."""

    def __init__(
        self,
        parent: QWidget,
        number: str,
        means: Mapping[str, float],
        formula: str,
        about: str,
        document: Document | None = None,
        heading: str = "",
    ) -> None:
        # With a `document`, a name that it lacks can be added to it as a constant.
        super().__init__(parent, "Bind a formula", "Bind")
        self._document, self._number, self._means = document, number, means
        self.formula = named(QLineEdit(formula, placeholderText="-1000 * F / 4"), "Formula")
        self.formula.setFont(theme.code_font())
        self.formula.textChanged.connect(self._check)
        self.notice, self.choices = Notice(), Choices()
        self.choices.chosen.connect(self._add_constant)
        words = label(heading or f"In place of {number}", "heading"), label(about, wrap=True)
        field = row(label("Formula"), self.formula)
        parts = *words, field, self.notice, self.choices, self.buttons
        self.setLayout(column(*parts, spacing=12, margin=20))
        self.setMinimumWidth(460)
        self.formula.setFocus()
        self._check()

    def answer(self) -> str:
        """The formula, or nothing if the user cancelled."""
        return self.formula.text().strip() if self.agreed() else ""

    def _add_constant(self, name: str) -> None:
        assert self._document is not None
        ask_for_constant(self, self._document, name)
        self._means = means_of(self._document)
        self._check()

    def _undefined_in(self, placeholder: Placeholder) -> list[str]:
        with suppress(InputError):
            if self._document:
                known = {*map(spelling, names.defined_names(self._document.data)), "pi", "π"}
                return sorted(placeholder.names - known)
        return []

    def _check(self) -> None:
        placeholder = Placeholder(self.formula.text().strip())
        self.confirm.setEnabled(False)
        self.choices.show_answers({})
        try:
            if not PLACEHOLDER.fullmatch(str(placeholder)) or ":" in placeholder.formula:
                self.notice.say("Write a formula of the variables and constants.", "info")
                return
            Placeholder.parse(placeholder.formula, "").check(self._means, "")
        except InputError as error:
            self.notice.say(error.cause)
            self.choices.show_answers(as_constants(self._undefined_in(placeholder)[:1]))
            return
        self.confirm.setEnabled(True)
        value = placeholder.value(self._means)
        if spells(self._number, value):
            self.notice.say(f"At the means this is {value:.7g}, as in the file.", "good")
        else:
            self.notice.say(f"At the means this is {value:.7g}, not {self._number}", "warning")
