"""The page of random fields: each one's law, points and correlation, and what it may look like."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QListWidget, QStackedWidget, QTabBar, QWidget

from akstudio.arrays import Plain
from akstudio.errors import InputError, MissingInput
from akstudio.models.decks.element_sections import Property, properties_in
from akstudio.presentation.charts.fields import correlation_chart, realisations
from akstudio.project.tables.files import read_table
from akstudio.project.wording import count_text
from akstudio.study.distributions.families import FAMILIES
from akstudio.study.file.field_tables import points_in, points_of, points_text
from akstudio.study.language.names import check_name
from akstudio.study.random_field import SCALE_PER_LENGTH, FieldPoints, RandomField
from akstudio_ui.background import Background
from akstudio_ui.plots.built_chart import BuiltChart
from akstudio_ui.plots.mesh_view import MeshView
from akstudio_ui.project import assessment, decks, fields, names
from akstudio_ui.project.document import Document
from akstudio_ui.project.study_data import as_typed, put, share_or_text
from akstudio_ui.variables.define_dialog import DefineDialog
from akstudio_ui.widgets import dialogs
from akstudio_ui.widgets.dialogs import Dialog
from akstudio_ui.widgets.fields import LineField, NumberField, NumbersField
from akstudio_ui.widgets.page import StudyPage
from akstudio_ui.widgets.parts import (
    STRETCH,
    Notice,
    action,
    button,
    card,
    column,
    form,
    holder,
    invitation,
    label,
    name_tabs,
    named,
    row,
    tool,
)

_PURPOSE = (
    "A strength, a modulus or a thickness that varies from place to place. It gets a value at each "
    "of your points, such as the centres of the deck’s elements."
)
_WHICH_SIZE = (
    "A “correlation length” can mean two things, which differ by a factor of {ratio:.3g}. Soil "
    "reports mostly give the scale of fluctuation. Say which this is; the curve marks both."
)
_CORRELATIONS = {"exponential": "Exponential: rough", "gaussian": "Gaussian: smooth"}
_SIZES = {"length": "is the length", "scale_of_fluctuation": "is the scale of fluctuation"}
_OWN_KEYS = "points", "correlation", *fields.SIZES, fields.UNSURE  # which a variable lacks
_LABELS = {"mean": "Mean", "cov": "CoV", "points": "Points", "length": "Distance"}

_WHAT_HAPPENS = (
    "Each element of that set gets a point at its centre. Its own set, material and section are "
    "written into the template for you, and your deck stays as it is."
)


class FieldsPage(StudyPage):
    """The step that defines random fields, and draws what each may look like."""

    reading_added = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._drawn, self._shown = 0, list[object]()
        self.tabs = named(QTabBar(expanding=False, drawBase=False), "Fields")
        self.tabs.currentChanged.connect(self.refresh)
        self.name = named(QLineEdit(), "Name")
        self.name.editingFinished.connect(self._rename)
        self.lines: dict[str, LineField] = {
            "unit": LineField(document, "Unit", ("fields", 0, "unit"), "Unit"),
            "mean": NumberField(document, "Mean", ("fields", 0, "mean")),
            "cov": _ShareField(document, "CoV", ("fields", 0, "cov"), "such as 20%"),
            "size": _SizeField(document, "Distance", ("fields", 0, "length"), "such as 8.0, 2.0"),
        }
        self.law, self.points = label(), label(wrap=True)
        self.correlation = self._chooser("Correlation", _CORRELATIONS, self._choose_correlation)
        self.meaning = self._chooser("What that distance is", _SIZES, self._choose_meaning)
        self.meaning.setPlaceholderText("Which is it?")
        self.from_deck = button("The deck’s elements…", self._take_elements)
        self.from_deck.setToolTip("Needs a CalculiX or Abaqus deck, under Solver")
        sources = row(button("A table…", self._take_table), self.from_deck, STRETCH)
        self._rows = rows = form()
        rows.addRow("Name", row(self.name, self.lines["unit"]))
        rows.addRow("Law", row(self.law, STRETCH, button("Another law…", self._define)))
        rows.addRow("Mean", self.lines["mean"])
        rows.addRow("CoV", self.lines["cov"])
        rows.addRow("Points", column(sources, self.points, spacing=4))
        rows.addRow("Correlation", self.correlation)
        rows.addRow("Distance", row(self.lines["size"], self.meaning))
        self.notice = Notice()
        adding = action(self, "Add a field", self._add, icon="plus")
        removing = action(self, "Remove", self._remove, icon="trash")
        top = row(self.tabs, STRETCH, tool(adding), tool(removing))
        reading = row(button("Add a reading at a place", self._add_reading, "ruler"), STRETCH)
        reading.addWidget(button("Draw another", self._draw_again))
        settings = card(top, rows, self.notice, STRETCH, reading, spacing=12, margin=18)
        settings.setFixedWidth(500)
        self.curve, self.realisation = BuiltChart("Correlation"), MeshView()
        self._drawing = Background(self)
        self._drawing.done.connect(self.realisation.show_picture)
        self._drawing.failed.connect(lambda error: self.realisation.show_note(str(error)))
        charts = column(card(self.curve, margin=10), card(self.realisation, margin=10), spacing=14)
        for place in range(2):
            charts.setStretch(place, 1)
        start = button("Add a random field", self._add, "plus", "primary")
        self._views = QStackedWidget()
        self._views.addWidget(invitation("waves", _PURPOSE, start))
        self._views.addWidget(holder(row(settings, charts, spacing=14, grow=charts)))
        sentence = "In a formula a field is a table, and in the results it is one variable."
        self.lay_out("Fields", sentence, self._views, "Next")

    def refresh(self) -> None:
        data = self.document.data
        self.next_button.setText("Solver" if "solver" in data else "Limit state")
        self._views.setCurrentIndex(int(bool(data.get("fields"))))
        name_tabs(self.tabs, names.field_names(data))
        if not self.tabs.count():
            return
        place, table = self.tabs.currentIndex(), self._table
        if not self.name.hasFocus():
            self.name.setText(str(table.get("name", "")))
        for key, line in self.lines.items():
            line.bind(("fields", place, fields.size_key(table) if key == "size" else key))
        family = FAMILIES.get(str(table.get("distribution")))
        self.law.setText(family.title if family else str(table.get("distribution", "")))
        has_other_keys = table.keys() - {"name", "distribution", "description", *self.lines}
        for key in ("mean", "cov"):
            is_shown = key in table or has_other_keys <= {*_OWN_KEYS}
            self._rows.setRowVisible(self.lines[key], is_shown)
        self.correlation.setCurrentIndex(self.correlation.findData(table.get("correlation")))
        self.meaning.setCurrentIndex(self.meaning.findData(fields.size_key(table)))
        self.from_deck.setEnabled(bool(decks.entries_of(data)))
        self.points.setText(_points_sentence(table.get("points")))
        try:
            self._show_field(fields.field_at(self.document, place))
        except InputError as fault:
            self._show_fault(fault, table)

    @property
    def _table(self) -> Plain:
        return self.document.data["fields"][self.tabs.currentIndex()]

    def _show_field(self, field: RandomField) -> None:
        with suppress(InputError):  # with its readings, if the rest of the study stands
            field = self.document.study().fields[self.tabs.currentIndex()]
        axes = count_text(len(field.lengths), "dimension")
        self.points.setText(f"{count_text(len(field), 'point')} in {axes}")
        block = f"{{{{each {field.name}}}}}"
        usage = (
            f"In a template, the lines between {block} and {{{{end}}}} are written for each point."
        )
        self.notice.say(usage * bool(decks.entries_of(self.document.data)), "info")
        self._draw(field)

    def _draw(self, field: RandomField) -> None:
        if self._shown != (shown := [field, self._drawn]):
            self._shown = shown
            self.curve.build(field.name, partial(correlation_chart, field))
            self._drawing.request(partial(realisations, field, self._drawn))

    def _show_fault(self, fault: InputError, table: Plain) -> None:
        if fields.UNSURE in table:
            ratio = SCALE_PER_LENGTH.get(str(table.get("correlation")), 2.0)
            self.notice.say(_WHICH_SIZE.format(ratio=ratio), "warning")
            with suppress(InputError):
                self._draw(fields.as_if_length(self.document, table))
                return
        elif isinstance(fault, MissingInput):
            self.notice.say(f"Fill in: {_LABELS.get(fault.key, fault.key)}.", "info")
        else:
            self.notice.say(dialogs.explained(fault))
        self._shown = []
        self._drawing.cancel()
        for chart in (self.curve, self.realisation):
            chart.show_note("This is drawn once the field is complete.")

    def _chooser(self, name: str, choices: dict[str, str], chosen: Callable[[], None]) -> QComboBox:
        chooser = named(QComboBox(), name)
        for key, words in choices.items():
            chooser.addItem(words, key)
        chooser.activated.connect(chosen)
        return chooser

    def _set(self, what: str, table: Plain) -> None:
        place = self.tabs.currentIndex()
        self.document.edit(what, lambda data: data["fields"].__setitem__(place, table))
        self.refresh()

    def _choose_correlation(self) -> None:
        self._set(
            "Change correlation", self._table | {"correlation": self.correlation.currentData()}
        )

    def _choose_meaning(self) -> None:
        table = dict(self._table)
        size = table.pop(fields.size_key(table), "")
        self._set("Say what the size is", table | {self.meaning.currentData(): size})

    def _define(self) -> None:
        own = {key: value for key, value in self._table.items() if key in _OWN_KEYS}
        law = {key: value for key, value in self._table.items() if key not in own}
        dialog = DefineDialog(self, law, self.document.data | {"variables": []})
        if dialog.agreed():
            self._set("Define a field", dialog.table | own)

    def _rename(self) -> None:
        old, new = str(self._table.get("name", "")), self.name.text().strip()
        try:
            if new != old:
                check_name(new, "name", names.all_names(self.document.data))
                self.document.edit("Rename", partial(decks.rename, self.document, old=old, new=new))
        except InputError as error:
            self.notice.say(dialogs.explained(error))

    def _take_table(self) -> None:
        if path := dialogs.file_to_open(self, "Open a table of points", dialogs.TABLES):
            with dialogs.complaining(self, f"{path.name} could not be read as points."):
                self._take(points_of(read_table(path)))

    def _take_elements(self) -> None:
        dialog = DeckDialog(self, self.document, str(self._table.get("name", "")))
        if dialog.agreed():
            with dialogs.complaining(self, "The deck’s elements could not be taken."):
                if dialog.chosen is None:
                    self._take(fields.points_in_deck(self.document, ""))
                else:
                    fields.bind_to_deck(self.document, self.tabs.currentIndex(), *dialog.chosen)
            self.refresh()

    def _take(self, points: FieldPoints) -> None:
        self._set("Choose the points", self._table | {"points": points_text(points)})

    def _draw_again(self) -> None:
        self._drawn += 1
        self.refresh()

    def _add(self) -> None:
        self.document.edit("Add a random field", fields.add_field)
        self.refresh()
        self.tabs.setCurrentIndex(self.tabs.count() - 1)
        self.name.setFocus()
        self.name.selectAll()

    def _remove(self) -> None:
        remove = partial(fields.remove_field, place=self.tabs.currentIndex())
        self.document.edit("Remove a field", remove)
        self.refresh()

    def _add_reading(self) -> None:
        self.document.edit("Add a reading", partial(assessment.add_reading, field=self._table))
        self.reading_added.emit()


class _ShareField(NumberField):
    def meaning(self, text: str) -> object:
        return share_or_text(text)

    def spelling(self, value: object) -> str:
        return f"{as_typed(100 * value)}%" if isinstance(value, float) else as_typed(value)


class _SizeField(NumbersField):
    """One number, or one for each axis. What it is stays said while it is blank."""

    def meaning(self, text: str) -> object:
        given = super().meaning(text)
        return given[0] if isinstance(given, list) and len(given) == 1 else given

    def write(self, data: Plain, value: object) -> None:
        if self.keys[-1] == fields.UNSURE:
            put(data, self.keys, value)
        else:
            data["fields"][self.keys[1]][self.keys[2]] = value


def _points_sentence(given: object) -> str:
    """What to say of the points while the field as a whole cannot be read."""
    with suppress(InputError):
        if isinstance(given, str) and "\n" in given:
            return count_text(len(points_in(given)), "point")
    return str(given or "Rows of a label and one to three coordinates.")[:80]


class DeckDialog(Dialog):
    """Asks which number of a CalculiX or Abaqus deck is to vary from element to element.

    `chosen` is a template's place and one of its properties, or None for the points alone.
    """

    def __init__(self, parent: QWidget, document: Document, name: str) -> None:
        super().__init__(parent, f"Put {name} on the deck’s elements", "Apply")
        self._offered: list[tuple[int, Property] | None] = []
        self.choices = named(QListWidget(), "What varies")
        for place, entry in enumerate(decks.entries_of(document.data)):
            with suppress(InputError):
                for each in properties_in(decks.read_template(document, entry).text):
                    self._offered.append((place, each))
                    self.choices.addItem(f"{each.title} of {each.elements}, now {each.text}")
        self._offered.append(None)
        self.choices.addItem("Nothing in the deck: only take the centres of all its elements")
        self.choices.setCurrentRow(0)
        self.choices.itemDoubleClicked.connect(self.accept)
        question, outcome = label("What varies?", "strong"), label(_WHAT_HAPPENS, "muted", True)
        self.setLayout(column(question, self.choices, outcome, self.buttons, spacing=10, margin=16))
        self.resize(520, 320)

    @property
    def chosen(self) -> tuple[int, Property] | None:
        return self._offered[self.choices.currentRow()]
