"""A solver that is started from here: its command, the test run, its input and its output."""

import shlex
import threading
from contextlib import suppress
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from akstudio.errors import InputError, Interrupted, MissingInput
from akstudio.execution.dry_run import DryRun, try_solver
from akstudio_ui.background import Background
from akstudio_ui.project import names
from akstudio_ui.project.consent import Consent
from akstudio_ui.project.document import Document
from akstudio_ui.solver.coupling import study_to_try
from akstudio_ui.solver.deck_panel import DeckPanel
from akstudio_ui.solver.output_panel import OutputPanel
from akstudio_ui.solver.settings_panel import SettingsPanel
from akstudio_ui.style import theme
from akstudio_ui.widgets import dialogs
from akstudio_ui.widgets.fields import LineField
from akstudio_ui.widgets.parts import button, column, label, row

_COMMAND_HINT = "As you would type it in a terminal, such as: ccx -i beam"
_COMMAND_TIP = (
    "It runs in a fresh folder that holds the decks and the copied files.\n"
    "{{python}} is a Python with NumPy and SciPy, {{study_dir}} the study's folder, "
    "and {{F}} the value of F."
)


class ProgramPanel(QWidget):
    outputs_read = Signal(object)

    def __init__(self, document: Document, consent: Consent) -> None:
        super().__init__()
        self._document, self._consent = document, consent
        self._cancel = threading.Event()
        self._tried: object = None  # what the test run in view was made with
        self._failure: str | None = None  # of that test run, if there is one
        self._dry_run = Background(self)
        self._dry_run.done.connect(self._show_trial)
        self._dry_run.failed.connect(self._show_trouble)
        self.command = _CommandField(document, "Command", ("solver", "command"), _COMMAND_HINT)
        self.command.setFont(theme.code_font())
        self.command.setToolTip(_COMMAND_TIP)
        self.test_button = button("Test run", self._start_or_cancel, "flask")
        self.test_button.setToolTip("Run the solver once, at the means")
        self.deck, self.output = DeckPanel(document), OutputPanel(document)
        self.settings = SettingsPanel(document)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.deck, "Input")
        self.tabs.addTab(self.output, "Output")
        self.tabs.addTab(self.settings, "Settings")
        top = row(label("Command"), self.command, self.test_button, spacing=10)
        self.setLayout(column(top, self.tabs))
        document.study_changed.connect(self._follow_study)
        document.replaced.connect(self._start_afresh)

    def refresh(self) -> None:
        for panel in (self.deck, self.output, self.settings):
            panel.refresh()

    def cancel_dry_run(self) -> None:
        self._cancel.set()

    def _start_or_cancel(self) -> None:
        if self._dry_run.busy:
            self.cancel_dry_run()
            return
        try:
            study = study_to_try(self._document)
        except InputError as error:
            no_command = isinstance(error, MissingInput) and not self.command.text().strip()
            dialogs.tell(
                self,
                "The solver cannot be tried yet.",
                "Type its command." if no_command else dialogs.explained(error),
            )
            return
        if self._consent.obtain(study):
            self._cancel, self._tried, self._failure = threading.Event(), self._what_decides(), None
            self._dry_run.request(partial(try_solver, study, self._document.runs, self._cancel))
            self.test_button.setText("Cancel")
            self.output.status.say(f"{self.command.text()}\nRunning…", "info")
            self.tabs.setCurrentWidget(self.output)

    def _show_trial(self, dry_run: DryRun | None) -> None:
        self.test_button.setText("Test run")
        dry_run = None if self._cancel.is_set() else dry_run
        self._failure = dry_run.failure if dry_run else None
        self.output.show_trial(dry_run)
        self._follow_study()

    def _show_trouble(self, error: Exception) -> None:
        self._show_trial(None)
        if not isinstance(error, Interrupted):
            self.output.status.say(dialogs.explained(error))

    def _what_decides(self) -> object:
        data = self._document.data
        keys = "command", "shell", "templates", "files", "messages"
        solver = [data.get("solver", {}).get(key) for key in keys]
        with suppress(InputError):
            solver.append(self._document.kit().checksums)
        return data.get("variables"), data.get("constants"), solver

    def _follow_study(self) -> None:
        """Outputs stand for the means only as long as the study is the one that was tried."""
        is_current = self._failure is not None and self._tried == self._what_decides()
        values = self.output.values() if is_current else {}
        unread = (name for name in names.output_names(self._document.data) if name not in values)
        fault = self._failure or next((f"It gave no value for '{name}'." for name in unread), "")
        self._document.set_trial_fault(fault if is_current else "")
        self.outputs_read.emit(values)

    def _start_afresh(self) -> None:
        self.cancel_dry_run()
        self._tried = self._failure = None
        self.output.show_trial(None)
        self.tabs.setCurrentIndex(0)


class _CommandField(LineField):
    def spelling(self, value: object) -> str:
        return shlex.join(map(str, value)) if isinstance(value, list) else super().spelling(value)
