"""The solver page: which kind of model the study has, and how it is reached."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QButtonGroup, QPushButton, QStackedWidget, QToolButton, QWidget

from akstudio.arrays import Array, Plain
from akstudio.doubts import Ambiguity, Caution, Doubt
from akstudio.errors import InputError, MissingInput
from akstudio.execution.known_calls import earlier_results, importable_columns
from akstudio.execution.validation import check_study
from akstudio.project.records.run import Run
from akstudio.project.wording import count_text, number_text
from akstudio.study.design_space import spanning
from akstudio.study.file.solver_table import solver_from_data
from akstudio.study.study import Study
from akstudio.study.tables.grid import InputTable
from akstudio_ui.background import Background
from akstudio_ui.project import names
from akstudio_ui.project.consent import Consent
from akstudio_ui.project.document import Document
from akstudio_ui.project.study_data import value_at
from akstudio_ui.runs.controller import RunController
from akstudio_ui.solver.function_panel import FunctionPanel
from akstudio_ui.solver.model_panel import ModelPanel, drop_outputs
from akstudio_ui.solver.originals import replace_placeholder
from akstudio_ui.solver.program_panel import ProgramPanel
from akstudio_ui.solver.workbook_panel import WorkbookPanel
from akstudio_ui.style import theme
from akstudio_ui.widgets import dialogs
from akstudio_ui.widgets.choices import Choices
from akstudio_ui.widgets.dialogs import Dialog
from akstudio_ui.widgets.fields import LineField
from akstudio_ui.widgets.page import StudyPage
from akstudio_ui.widgets.parts import (
    STRETCH,
    Notice,
    action,
    card,
    column,
    holder,
    label,
    named,
    row,
    tool,
)
from akstudio_ui.widgets.table_source import TableSource
from akstudio_ui.widgets.tables import TextTable

_QUESTION = "What gives the numbers that decide failure?"
_KINDS = {  # each one's title, icon and sentence
    "none": (
        "A formula",
        "math-operations",
        "You can write g in the variables alone. No solver is needed.",
    ),
    "workbook": (
        "A workbook",
        "grid-four",
        "An Excel calculation, as it is. You click its input and result cells.",
    ),
    "function": (
        "A Python function",
        "code",
        "A function in a file, with your own packages and interpreter.",
    ),
    "program": (
        "A program",
        "terminal-window",
        "A finite-element solver or any command, here or on a cluster.",
    ),
    "manual": (
        "Results by hand",
        "hand",
        "You solve the points that the run asks for, wherever you like.",
    ),
}
_MANUAL_STEPS = (
    "1. Name the numbers that your solver gives, and use them in the limit state.",
    "2. Press Run. The run stops at once, and offers the points that it wants as a table.",
    "3. Solve them wherever you like, fill in the table, and import it, even days later.",
    "4. Repeat until the run ends. A larger Batch, on the Method page, means fewer rounds.",
)
PREVIEW_ROWS = 200


class SolverPage(StudyPage):
    """The page on which the user chooses the kind of model, and couples it."""

    def __init__(self, document: Document, controller: RunController, consent: Consent) -> None:
        super().__init__(document)
        self._controller = controller
        self._pills = {kind: QPushButton(title) for kind, (title, *_) in _KINDS.items()}
        self._tiles = {kind: _tile(*words) for kind, words in _KINDS.items()}
        group = QButtonGroup(self)
        for kind, pill in self._pills.items():
            theme.set_look(pill, "choice")
            pill.setCheckable(True)
            group.addButton(pill)
            for choice in pill, self._tiles[kind]:
                choice.clicked.connect(partial(self._choose, kind))
        self.earlier = action(
            self, "Start from earlier results…", self._start_from_earlier, icon="table"
        )
        self.earlier.setToolTip(
            "Use a table of calls that you have already made as the first design"
        )
        self.program, self.notice = ProgramPanel(document, consent), Notice()
        self.choices = Choices()
        self.choices.chosen.connect(partial(replace_placeholder, document))
        self.manual_outputs = _OutputNames(document, "Outputs", ("solver", "outputs"), "w, sigma")
        self.workbook, self.function = WorkbookPanel(document), FunctionPanel(document, consent)
        self._in_a_file: dict[str, ModelPanel] = {
            "workbook": self.workbook,
            "function": self.function,
        }
        for each in self._in_a_file.values():
            each.outputs_read.connect(self.program.outputs_read)
        self._panels = QStackedWidget()
        forms = self.workbook, self.function, self.program, self._manual_panel()
        for panel in (self._question(), *forms):
            self._panels.addWidget(panel)
        self._checker = Background(self)
        self._checker.done.connect(self._show_warnings)
        self._checker.failed.connect(self._show_fault)
        self._pill_row = holder(row(*self._pills.values(), spacing=6))
        top = row(self._pill_row, STRETCH, tool(self.earlier, True))
        body = column(top, self._panels, self.notice, self.choices, spacing=12)
        sentence = "The model whose results the limit state needs, and how it is called."
        self.lay_out("Solver", sentence, body, "Limit state")

    @property
    def kinds(self) -> dict[str, QPushButton]:
        """The buttons in view. Once the question is answered, they shrink to one row."""
        return self._tiles if _kind_of(self.document.data) == "none" else self._pills

    def refresh(self) -> None:
        kind = _kind_of(self.document.data)
        self._pills[kind].setChecked(True)
        self._pill_row.setVisible(kind != "none")
        self._panels.setCurrentIndex(list(_KINDS).index(kind))
        self.program.refresh()
        if kind in self._in_a_file:
            self._in_a_file[kind].refresh()
        self._check()

    def _question(self) -> QWidget:
        question = row(STRETCH, label(_QUESTION, "heading"), STRETCH)
        tiles = row(*self._tiles.values(), spacing=12)
        return holder(column(STRETCH, question, tiles, STRETCH, STRETCH, spacing=20))

    def _manual_panel(self) -> QWidget:
        steps = [label(step, wrap=True) for step in _MANUAL_STEPS]
        return card(
            *steps, row(label("Outputs"), self.manual_outputs), STRETCH, spacing=10, margin=20
        )

    def _choose(self, kind: str, _checked: bool = True) -> None:
        def change(data: Plain) -> None:
            outputs = [{"name": name} for name in names.output_names(data)]
            if kind != "manual":
                drop_outputs(data)
            data.pop("solver", None)
            if kind == "manual":
                data["solver"] = {"manual": True, "outputs": outputs}
            elif kind != "none":
                data["solver"] = {} if kind == "program" else {kind: ""}

        if kind != _kind_of(self.document.data):
            self.document.edit("Change the kind of solver", change)
            self.refresh()
            if kind in self._in_a_file:
                self._in_a_file[kind].choose_file()
        elif kind == "none":
            self.next_wanted.emit()

    def _check(self) -> None:
        """Checks the solver in the background, since that reads every file that it needs."""
        self._checker.cancel()
        self.choices.offer(None)
        try:
            if "solver" in self.document.data:
                solver_from_data(self.document.data["solver"])
                self._checker.request(partial(_checked, self.document.study(), self.document.runs))
                return
            self.notice.say("")
        except InputError as error:
            self._show_fault(error)

    def _show_warnings(self, warnings: tuple[Caution, ...]) -> None:
        """The deck's panel shows some of them already, and asks which deck holds."""
        said = self._said()
        unsaid = [w.text for w in warnings if w.text not in said and w.doubt != Doubt.DECK_DIFFERS]
        self.notice.say(" ".join(unsaid[:3]), "warning")

    def _show_fault(self, error: Exception) -> None:
        """What is merely not done yet, or belongs to another page, is left to the sidebar."""
        text = dialogs.explained(error)
        if isinstance(error, Ambiguity) and error.doubt is Doubt.COARSE_FORMAT:
            self.choices.offer(error)
        elif isinstance(error, InputError) and (
            isinstance(error, MissingInput) or error.section != "solver"
        ):
            text = ""
        self.notice.say("" if text in self._said() else text)

    def _said(self) -> str:
        panel = self._in_a_file.get(_kind_of(self.document.data))
        return panel.status.text() if panel else " ".join(self.program.deck.said)

    def _start_from_earlier(self) -> None:
        with dialogs.complaining(self, "Complete the study first."):
            dialog = EarlierResultsDialog(self, self.document.study())
            if dialog.agreed():
                self._controller.start(imported=dialog.columns)


class EarlierResultsDialog(Dialog):
    """Asks for a table of earlier results, and says which of its rows can be used."""

    def __init__(self, parent: QWidget, study: Study) -> None:
        headings = importable_columns(study)
        super().__init__(parent, "Start from earlier results", "Start a run")
        self._study = study
        self.columns: dict[str, Array] = {}
        self.source, self.preview, self.notice = TableSource(), TextTable("Preview", ()), Notice()
        self.source.loaded.connect(self._interpret)
        self.source.failed.connect(self._refuse)
        self._table, self.choices = InputTable(()), Choices()
        self.choices.chosen.connect(lambda choice: self._interpret(self._table.settled(choice)))
        parts = self.source, self.notice, self.choices, self.preview, self.buttons
        self.setLayout(column(*parts, spacing=12, margin=20))
        self.resize(820, 500)
        self.confirm.setEnabled(False)
        self.notice.say(f"The table needs the headings {', '.join(headings)}.", "info")

    def _interpret(self, table: InputTable) -> None:
        self._table = table
        self.choices.offer(None)
        try:
            earlier = earlier_results(self._study, table)
        except InputError as error:
            self._refuse(str(error))
            self.choices.offer(error)
            return
        self.columns = earlier.columns
        rows = list(zip(*self.columns.values(), strict=True))
        cells = [[number_text(value, 7) for value in row] for row in rows[:PREVIEW_ROWS]]
        self.preview.fill(list(self.columns), cells)
        words = f"{count_text(len(earlier), 'result')} will be used, and cost no call."
        self.notice.say(f"{words} {earlier.left_out}", "warning" if earlier.left_out else "good")
        self.confirm.setEnabled(True)

    def _refuse(self, cause: str) -> None:
        self.preview.fill([], [])
        self.notice.say(cause)
        self.confirm.setEnabled(False)


class _OutputNames(LineField):
    def meaning(self, text: str) -> object:
        tables = value_at(self._document.data, self.keys) or ()
        known = {table.get("name"): table for table in tables}
        return [known.get(name, {"name": name}) for name in re.findall(r"[^,;\s]+", text)] or ""

    def spelling(self, value: object) -> str:
        tables = value if isinstance(value, list) else []
        return ", ".join(str(table.get("name")) for table in tables)


def _tile(title: str, icon: str, sentence: str) -> QPushButton:
    tile, sign = named(QPushButton(), title), QToolButton()
    sign.setIcon(theme.icon(icon, "accent"))
    sign.setIconSize(QSize(36, 36))
    sign.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    sign.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
    words = label(title, "heading"), label(sentence, "muted", wrap=True)
    for each in words:
        each.setAlignment(Qt.AlignmentFlag.AlignHCenter)
    theme.set_look(tile, "tile")
    tile.setLayout(column(row(STRETCH, sign, STRETCH), *words, STRETCH, margin=14))
    tile.setFixedHeight(176)
    return tile


def _checked(study: Study, runs: Sequence[Run]) -> tuple[Caution, ...]:
    """A format that is fine for the study as typed may be too coarse for its designs."""
    with suppress(InputError):  # which the Design page shows
        study = spanning(study) if study.design else study
    return check_study(study, runs)


def _kind_of(data: Plain) -> str:
    if "solver" not in data:
        return "none"
    named = (kind for kind in ("workbook", "function") if kind in data["solver"])
    return "manual" if data["solver"].get("manual") else next(named, "program")
