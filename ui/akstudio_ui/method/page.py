"""Choosing a method. Its form is made from the options that it declares."""

from PySide6.QtCore import QEvent, QObject, Signal
from PySide6.QtWidgets import QFormLayout, QWidget

from akstudio.arrays import Plain
from akstudio.errors import InputError
from akstudio.learning.catalogue import GROUPS, METHODS, NAME, resolve_settings
from akstudio.learning.method import MethodInfo
from akstudio.learning.options import Option
from akstudio.project.records.run import Setting
from akstudio_ui.project.document import Document
from akstudio_ui.project.study_data import as_typed, put
from akstudio_ui.style import theme
from akstudio_ui.widgets.fields import ChoiceField, LineField, NumberField, TickField
from akstudio_ui.widgets.grouped_list import GroupedList
from akstudio_ui.widgets.page import StudyPage
from akstudio_ui.widgets.parts import (
    STRETCH,
    Disclosure,
    Notice,
    button,
    card,
    column,
    form,
    holder,
    label,
    row,
    scrolling,
)

_UNEXPLAINED = "Point at a setting, or go to it, to read what it does."


class MethodPage(StudyPage):
    """The step that chooses a method, and sets its options."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.methods = GroupedList("Method")
        for title, group in GROUPS.items():
            self.methods.add_group(title, {info.name: info.title for info in group})
        for name, entry in self.methods.entries.items():
            entry.setToolTip(METHODS[name].advice)
        self.methods.chosen.connect(self._choose)
        self.explanation = label(look="info", wrap=True)
        self.explanation.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 20)
        choices = card(self.methods, margin=6)
        choices.setFixedWidth(360)
        self.form: MethodForm | None = None
        self._place = column(STRETCH, margin=18)
        settings = scrolling(self._place)
        details = card(
            settings, column(self.explanation, margin=12), margin=1, spacing=0, grow=settings
        )
        sentence = "How Pf is found. The defaults suit most studies."
        self.lay_out("Method", sentence, row(choices, details, spacing=14), "Run")
        self.next_button.setIcon(theme.icon("play-fill", "on_accent"))
        theme.set_look(self.next_button, "primary")

    def refresh(self) -> None:
        info = _chosen_method(self.document.data)
        self.methods.blockSignals(True)
        self.methods.choose(info.name)
        self.methods.blockSignals(False)
        if self.form is None or self.form.info is not info:
            if self.form:
                self.form.hide()
                self.form.deleteLater()
            self.form = MethodForm(self.document, info)
            self.form.explained.connect(self.explanation.setText)
            self.explanation.setText(_UNEXPLAINED)
            self._place.insertWidget(0, self.form)
            self.form.show()
        self.form.show_problems()

    def _choose(self, name: str) -> None:
        kept = carried_over(self.document.data.get("method", {}), METHODS[name])
        self.document.edit("Choose method", lambda data: put(data, ["method"], kept))
        self.refresh()


class MethodForm(QWidget):
    """A method's settings. It explains the one that has the focus, or is under the pointer."""

    explained = Signal(str)

    def __init__(self, document: Document, info: MethodInfo) -> None:
        super().__init__()
        self._document, self.info = document, info
        self.fields = {option.key: _field(document, option) for option in info.options}
        self.hints = {option.key: label(look="error", wrap=True) for option in info.options}
        self.notice = Notice()
        self._options: dict[QObject, Option[Setting]] = {}
        usual, advanced = form(), form()
        for option in info.options:
            self._add_row(advanced if option.advanced else usual, option)
        self.fold = Disclosure("Advanced", folded := holder(advanced))
        reset = button("Restore defaults", self._restore_defaults)
        about = column(
            row(label(info.title, "heading"), STRETCH, reset),
            label(info.summary, wrap=True),
            label(info.advice, wrap=True),
            label(info.source, "muted", wrap=True),
        )
        self.setLayout(column(about, self.notice, usual, column(self.fold, folded), spacing=18))
        given = document.data.get("method", {})
        self.fold.setChecked(any(o.advanced and o.key in given for o in info.options))

    def show_problems(self) -> None:
        table = self._document.data.get("method", {})
        problems = {option.key: _problem(option, table) for option in self.info.options}
        for option in self.info.options:
            problem = problems[option.key]
            self.hints[option.key].setText(problem)
            theme.set_look(self.fields[option.key], "invalid" if problem else "")
            if problem and option.advanced:
                self.fold.setChecked(True)
        try:
            resolve_settings(table)
            self.notice.say("")
        except InputError as error:
            self.notice.say("" if any(problems.values()) else str(error))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Enter, QEvent.Type.FocusIn):
            self._explain(self._options[watched])
        return False

    def _add_row(self, layout: QFormLayout, option: Option[Setting]) -> None:
        field, hint = self.fields[option.key], self.hints[option.key]
        field.setAccessibleDescription(option.help)
        parts = [field]
        if isinstance(field, TickField):
            field.setFixedWidth(424)
        else:
            parts.insert(0, label(option.label, wrap=True))
            parts[0].setFixedWidth(190)
            field.setFixedWidth(220)
        layout.addRow(row(*parts, hint, spacing=14, grow=hint))
        for part in parts:
            self._options[part] = option
            part.installEventFilter(self)
        if isinstance(field, ChoiceField):
            field.highlighted.connect(lambda place: self._explain(option, field.itemData(place)))
            field.activated.connect(lambda: self._explain(option))

    def _explain(self, option: Option[Setting], key: str = "") -> None:
        """Shows an option's help, with the choice that has this key or else is chosen."""
        field, lines = self.fields[option.key], [f"{option.label}: {option.help}"]
        if isinstance(field, ChoiceField):
            key = key or field.currentData()
            lines += (
                f"{each.title}: {each.help}" for each in option.alternatives if each.key == key
            )
        self.explained.emit("\n".join(lines))

    def _restore_defaults(self) -> None:
        table = {"name": self.info.name}
        self._document.edit("Restore defaults", lambda data: put(data, ["method"], table))


def carried_over(table: Plain, info: MethodInfo) -> Plain:
    """The table for another method, with those of the settings that it accepts."""
    accepted = [option.key for option in info.options if not _problem(option, table)]
    return {"name": info.name} | {key: table[key] for key in accepted if key in table}


def _chosen_method(data: Plain) -> MethodInfo:
    name = str(data.get("method", {}).get("name", "")).lower()
    return METHODS.get(name) or METHODS[NAME.default]


def _field(document: Document, option: Option[Setting]) -> QWidget:
    keys, default = ("method", option.key), as_typed(option.default)
    if option.kind is bool:
        return TickField(document, option.label, keys, bool(option.default))
    if option.choices:
        titles = {each.key: each.title for each in option.alternatives}
        choices = {key: titles.get(key, key) for key in option.choices}
        return ChoiceField(document, option.label, keys, choices, default)
    kind = LineField if option.kind is str else NumberField
    return kind(document, option.label, keys, "automatic" if option.default is None else default)


def _problem(option: Option[Setting], table: Plain) -> str:
    try:
        option.parse(table.get(option.key))
    except InputError as error:
        return f"{option.label} {error.cause}"
    return ""
