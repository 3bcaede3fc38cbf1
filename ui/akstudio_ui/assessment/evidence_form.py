"""One piece of evidence in a form: what was seen, and under which load and at what time."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QGridLayout, QLabel, QMenu, QWidget

from akstudio.arrays import Plain
from akstudio.errors import InputError, MissingInput
from akstudio.project.assessment_words import finding_sentence
from akstudio.study.file.evidence_tables import evidence_from_data
from akstudio.text import shortened
from akstudio_ui.project import assessment, limit_states, names
from akstudio_ui.project.document import Document
from akstudio_ui.project.study_data import put, value_at
from akstudio_ui.style import theme
from akstudio_ui.widgets.fields import LineField, NumberField, NumbersField
from akstudio_ui.widgets.parts import (
    STRETCH,
    Notice,
    action,
    button,
    column,
    form,
    holder,
    label,
    named,
    row,
    tool,
)

_TITLES = {"measured": "Measurement", "holds": "Inspection", "survived": "Load survived"}
_ROWS = {"measured": ("measured", "values", "std"), "holds": ("holds",), "survived": ("survived",)}
_LABELS = {
    "name": "Name",
    "measured": "Quantity",
    "place": "Place",
    "values": "Readings",
    "cov": "Error, CoV",
    "std": "Error",
    "holds": "Condition",
    "survived": "What held",
}
_HINTS = {
    "name": "",
    "measured": "A name or a formula. Multiply by a variable for an error that all readings share.",
    "place": "Its coordinates, as those of the field’s points.",
    "cov": "The error of one reading as a factor, such as 0.1. With 0, it is exact.",
    "values": "One or more. Type them, or paste a column.",
    "std": "The standard deviation of one reading’s error, in the same unit.",
    "holds": "A comparison. Join several with “and” or “or”.",
    "survived": "",
}
_ON_CONDITIONS = (
    "Name whatever had another value then, such as the test load or the year. Each is a number, or "
    "a formula if it is uncertain. All else had the value that it has now."
)


class EvidenceForm(QWidget):
    """The fields of one piece of evidence, each with its hint or its error below it."""

    removed = Signal(int)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._place = document, 0
        self._title, self.notice = label(look="heading"), Notice()
        kinds: dict[str, tuple[type[LineField], str]] = {
            "name": (LineField, ""),
            "measured": (_KeptField, "such as thickness"),
            "place": (_PlaceField, "such as 12.0, -3.5"),
            "values": (NumbersField, "such as 21.4, 22.3, 21.9"),
            "std": (NumberField, "such as 0.8"),
            "cov": (_ValueField, "such as 0.1"),
            "holds": (_KeptField, "such as depth < 2"),
        }
        self.fields = {
            key: field(document, _LABELS[key], ("evidence", 0, key), example)
            for key, (field, example) in kinds.items()
        }
        for key in ("measured", "holds"):
            self.fields[key].setFont(theme.code_font())
        self.held = named(QComboBox(), _LABELS["survived"])
        self.held.activated.connect(self._choose_held)
        self._rows, self._cells, self.hints = form(), dict[str, QWidget](), dict[str, QLabel]()
        for key, field in (self.fields | {"survived": self.held}).items():
            self.hints[key] = label(look="muted", wrap=True)
            self._cells[key] = holder(column(field, self.hints[key], spacing=2))
            self._rows.addRow(_LABELS[key], self._cells[key])
        self.conditions = _Conditions(document)
        self._names = label(look="muted", wrap=True)
        remove = action(self, "Remove", lambda: self.removed.emit(self._place), icon="trash")
        heading = row(self._title, STRETCH, tool(remove, with_text=True))
        then = label("At that time", "strong"), label(_ON_CONDITIONS, "muted", wrap=True)
        self._then = below = holder(column(*then, self.conditions, spacing=4))
        self.setLayout(column(heading, self._rows, self._names, below, self.notice, spacing=14))

    def show_piece(self, place: int, fault: InputError | None) -> None:
        data, self._place = self._document.data, place
        kind = assessment.kind_of(table := data["evidence"][place])
        self._title.setText(_TITLES[kind])
        shown = {"name", *_ROWS[kind]} - (set() if limit_states.titles(data) else {"survived"})
        if "place" in table:
            shown = {"name", "measured", "place", "values", "cov" if "cov" in table else "std"}
        self._then.setVisible("place" not in table)
        for key, field in self.fields.items():
            field.bind(("evidence", place, key))
        self._offer_limit_states(table.get("survived"))
        self.conditions.show_of(place)
        self._names.setText(f"Names: {', '.join(names.all_names(data))}")
        self._names.setVisible(kind != "survived")
        is_error = fault is not None and not isinstance(fault, MissingInput)
        at_field = fault.key.removeprefix("evidence 1, ") if fault else ""
        if fault is None or ", at" in fault.place.rpartition("'")[2] or at_field not in shown:
            at_field = ""
        for key, hint in self.hints.items():
            self._rows.setRowVisible(self._cells[key], key in shown)
            is_wrong = is_error and key == at_field
            hint.setText(_sentence(_LABELS[key], fault) if fault and is_wrong else _HINTS[key])
            hint.setVisible(bool(hint.text()))
            theme.set_look(hint, "error" if is_wrong else "muted")
            if key in self.fields:
                theme.set_look(self.fields[key], "invalid" if is_wrong else "")
        self._conclude(table, fault, at_field)

    def focus_first_blank(self) -> None:
        fields = (*self.fields.values(), *self.conditions.fields.values())
        blanks = (each for each in fields if each.isVisibleTo(self) and not each.text())
        next(blanks, self.conditions.add).setFocus()

    def _conclude(self, table: Plain, fault: InputError | None, at_field: str) -> None:
        """Reads the evidence back, or says what is wrong where no field does."""
        if fault is None and "place" in table:
            self.notice.say(f"Pf is conditional on this reading of {table['measured']}.", "good")
        elif fault is None:
            study = assessment.study_before(self._document, "evidence")
            [piece] = evidence_from_data([table])
            self.notice.say(finding_sentence(study, piece) if study else "", "good")
        elif isinstance(fault, MissingInput) and "survived" in table and not fault.key:
            self.notice.say("Press Add a value, and say which load it carried.", "info")
        elif isinstance(fault, MissingInput):
            blank = _LABELS.get(at_field) or fault.key.removeprefix("at, ")
            self.notice.say(f"Fill in: {blank}." if blank else _sentence("It", fault), "info")
        elif at_field:
            self.notice.say("")
        else:
            subject = {"": "It", "at": "“At that time”"}.get(
                fault.key, fault.key.removeprefix("at, ")
            )
            self.notice.say(_sentence(subject, fault))

    def _offer_limit_states(self, survived: object) -> None:
        choices: list[object] = [True, *limit_states.titles(self._document.data)]
        choices += [survived] * (survived not in choices)
        self.held.clear()
        for each in choices:
            words = ", ".join(map(str, each)) if isinstance(each, list) else str(each)
            self.held.addItem("Every limit state" if each is True else words, each)
        self.held.setCurrentIndex(choices.index(survived))

    def _choose_held(self) -> None:
        keys, chosen = ("evidence", self._place, "survived"), self.held.currentData()
        self._document.edit("Change what held", lambda data: put(data, keys, chosen))


class _Conditions(QWidget):
    """A row for each variable or constant that had another value."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._place = document, -1
        self.fields: dict[str, LineField] = {}
        self._grid = holder(QGridLayout())
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._offer_names)
        self.add = button("Add a value", lambda: None, "plus")
        self.add.setMenu(self.menu)
        self.setLayout(layout := column(self._grid, row(self.add, STRETCH), spacing=4))
        self._layout = layout

    def show_of(self, place: int) -> None:
        data = self._document.data
        given = list(assessment.conditions_of(data["evidence"][place]))
        if (place, given) == (self._place, list(self.fields)):
            return
        self._place, self.fields = place, {}
        grid = QGridLayout()
        grid.setSpacing(6)
        grid.setContentsMargins(0, 4, 0, 0)
        old, self._grid = self._grid, holder(grid)
        for number, name in enumerate(given):
            keys = "evidence", place, "at", name
            self.fields[name] = field = _ValueField(self._document, f"{name} at that time", keys)
            field.setFixedWidth(200)
            drop = action(self._grid, f"Remove {name}", partial(self._set, name, None), icon="x")
            cells = label(f"{name} ="), field, label(_meaning(data, name), "muted"), tool(drop)
            for cell_number, cell in enumerate(cells):
                grid.addWidget(cell, number, cell_number)
        grid.setColumnStretch(4, 1)
        self._layout.replaceWidget(old, self._grid)
        old.hide()
        old.deleteLater()
        self._grid.show()

    def _offer_names(self) -> None:
        data = self._document.data
        self.menu.clear()
        for name in (*names.variable_names(data), *data.get("constants", {})):
            if name not in self.fields:
                words = f"{name}\t{_meaning(data, name)}".strip().replace("&", "&&")
                self.menu.addAction(action(self.menu, words, partial(self._set, name, "")))

    def _set(self, name: str, value: str | None) -> None:
        def change(data: Plain) -> None:
            table = data["evidence"][self._place]
            at = assessment.conditions_of(table) | {name: value}
            put(table, ["at"], {key: each for key, each in at.items() if each is not None})

        self._document.edit("Change the values at that time", change)
        self.show_of(self._place)
        self.fields.get(name, self.add).setFocus()


class _KeptField(LineField):
    """A field whose key stays in the study while it is blank, since the key says something."""

    def write(self, data: Plain, value: object) -> None:
        value_at(data, self.keys[:-1])[self.keys[-1]] = value


class _ValueField(_KeptField, NumberField):
    """A number, or a formula."""


class _PlaceField(_KeptField, NumbersField):
    """One to three coordinates."""


def _meaning(data: Plain, name: str) -> str:
    """Such as "kN, axle load"."""
    tables = (table for table in data.get("variables", []) if table.get("name") == name)
    given = next(tables, None) or value_at(data, ("labels", name))
    words = (given.get(key) for key in ("unit", "description")) if isinstance(given, dict) else ()
    return shortened(", ".join(str(word) for word in words if word), 60)


def _sentence(subject: str, fault: InputError) -> str:
    """A cause is a whole sentence, or else it wants its place as the subject."""
    return f"{subject} {fault.cause}" if fault.cause[0].islower() else fault.cause
