"""New, open, recover, save and export, with the questions that go with them."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QApplication, QWidget

from akstudio.errors import AKStudioError, InputError
from akstudio.project.examples import list_examples
from akstudio.project.export.edits import note_export
from akstudio.project.file.atomic import write_bytes_atomically
from akstudio.project.file.project_file import read_project
from akstudio.project.records.project import Project
from akstudio.project.records.run import Run
from akstudio.project.wording import count_text
from akstudio.study.file.study_file import read_study_text
from akstudio.study.file.toml import dump_toml
from akstudio.study.file.unfinished import shaped_data
from akstudio_ui import preferences
from akstudio_ui.background import heed
from akstudio_ui.project.absence import call_back
from akstudio_ui.project.document import Document
from akstudio_ui.project.keeper import Draft
from akstudio_ui.project.mending import StudyTextDialog
from akstudio_ui.project.templates import take_back
from akstudio_ui.runs.controller import RunController, State
from akstudio_ui.solver.dry_runner import DryRunner
from akstudio_ui.widgets import dialogs

PROJECT_SUFFIXES = (".h5", ".hdf5")
STUDY_SUFFIX = ".toml"
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


class FileCommands(QObject):
    """What the File menu does to the project in a window."""

    opened = Signal()
    study_read = Signal()  # from a study file, which may have errors
    announced = Signal(str)
    handed_over = Signal()  # the project that was asked for is back in a window of its own

    def __init__(self, window: QWidget, document: Document, controller: RunController) -> None:
        super().__init__(window)
        self._window, self._document, self._controller = window, document, controller
        self._origin: Path | None = None  # the user's own file that the project was opened from

    def new(self) -> None:
        if self.may_leave():
            self._document.begin(Project(""))
            self._arrive(None)

    def choose_and_open(self) -> None:
        kinds = "Projects, studies and workbooks (*.h5 *.hdf5 *.toml *.xlsx *.xlsm);;All files (*)"
        if path := dialogs.file_to_open(self._window, "Open", kinds):
            self.open(path)

    def open(self, path: Path) -> None:
        path = path.absolute()
        if self._document.is_in(path):
            self.opened.emit()
            return
        is_project = path.suffix.lower() in PROJECT_SUFFIXES
        if is_project and call_back(path):
            self.handed_over.emit()
            return
        with dialogs.complaining(self._window, f"{path.name} could not be opened."):
            study = None if is_project else self._project_around(path)
            if not (is_project or study) or not self.may_leave():
                return
            if study:
                self._document.begin(study)
            elif not self._open_project(path):
                return
            self._arrive(None if _is_example(path) else path)
            if study and path.suffix.lower() not in WORKBOOK_SUFFIXES:  # which is only begun
                self.study_read.emit()

    def recover(self, draft_folder: Path) -> None:
        if self.may_leave():
            with dialogs.complaining(self._window, "The work could not be recovered."):
                self._document.recover(draft_folder)
                self._arrive(self._document.path)

    def discard(self, draft_folder: Path) -> None:
        detail = "Its edits, and any runs that were never saved, are deleted for good."
        if dialogs.ask(self._window, "Discard the unsaved work?", detail, "Discard") == "Discard":
            with dialogs.complaining(self._window, "The work could not be discarded."):
                draft = Draft(draft_folder)
                take_back(draft.read().templates)
                draft.discard()

    def save(self) -> bool:
        return self._save_to(self._document.path) if self._document.path else self.save_as()

    def save_as(self) -> bool:
        kinds = {".h5": "AK Studio project"}
        path = dialogs.file_to_save(self._window, "Save", self._stem(), kinds, self._folder())
        return path is not None and self._save_to(path)

    def export_study(self) -> None:
        kinds, window = {STUDY_SUFFIX: "Study"}, self._window
        folder = self._document.folder if self._origin else None
        if path := dialogs.file_to_save(window, "Export study", self._stem(), kinds, folder):
            with dialogs.complaining(window, "The study was not exported."):
                write_bytes_atomically(path, self._document.project.study_text.encode())
                note_export(path)
                moved = "solver" in self._document.data and path.parent != self._document.folder
                note = f" Copy the solver's files from {self._document.folder} beside it."
                self.announced.emit(f"Exported {path.name}.{note if moved else ''}")

    def export_calls(self, run: Run) -> None:
        kinds, name = {".xlsx": "Excel workbook", ".csv": "CSV table"}, f"{self._stem()} {run.name}"
        if path := dialogs.file_to_save(self._window, "Export calls", name, kinds, self._folder()):
            writer = dialogs.writing(self._window, path, partial(_export, run, path))
            writer.done.connect(self._announce_export)
            writer.failed.connect(self._complain_of_export)

    @property
    def work(self) -> str:
        """What is going on: "run", "test run" or nothing."""
        if self._controller.state is not State.IDLE:
            return "run"
        return "test run" * any(each.is_running for each in self._window.findChildren(DryRunner))

    def stop_work(self) -> None:
        self._controller.shutdown()
        for runner in self._window.findChildren(DryRunner):
            runner.stop()

    def cost_of_stopping(self) -> str:
        if self.work == "test run":
            return "Stopping it loses what the solver has done so far."
        running = self._controller.active_calls()
        lost = f" ends {count_text(running, 'running call')}, but" if running else ""
        return f"Stopping it{lost} keeps every finished call, and it can be continued later."

    def may_leave(self) -> bool:
        """Ask about work that goes on and about unsaved changes, and act on the answers."""
        if self.work:
            question, detail = f"Stop the {self.work}?", self.cost_of_stopping()
            if dialogs.ask(self._window, question, detail, "Stop it") != "Stop it":
                return False
            self.stop_work()
        document = self._document
        if not document.modified:
            return True
        lost = "you lose your changes to the study"
        if document.path is None and document.runs:
            calls = count_text(sum(run.paid_calls for run in document.runs), "call")
            lost = f"you lose {count_text(len(document.runs), 'run')}, with {calls}"
        question, detail = f"Save “{document.title}”?", f"If you do not, {lost}."
        answer = dialogs.ask(self._window, question, detail, "Save", "Don't save")
        return self.save() if answer == "Save" else answer == "Don't save"

    def _project_around(self, study_path: Path) -> Project | None:
        """A workbook begins a study. A file that is not even TOML is first shown, to be mended."""
        if study_path.suffix.lower() in WORKBOOK_SUFFIXES:
            data = {"name": study_path.stem, "solver": {"workbook": study_path.name}}
            return Project(dump_toml(data), study_path.parent)
        text = read_study_text(study_path)
        try:
            shaped_data(text)
        except InputError:
            dialog = StudyTextDialog(self._window, text, study_path.parent, "Open")
            if not dialog.agreed():
                return None
            text = dialog.text
        return Project(text, study_path.parent)

    def _open_project(self, path: Path) -> bool:
        """Opens a project or, if it is in use or read-only, a copy. False if the user declines."""
        try:
            self._document.open(path)
        except AKStudioError as refusal:
            project, verb = read_project(path), "Open a copy"
            if (
                dialogs.ask(self._window, f"{path.name} cannot be changed.", str(refusal), verb)
                != verb
            ):
                return False
            self._document.begin(project)
        return True

    def _arrive(self, origin: Path | None) -> None:
        self._origin = origin
        if origin:
            preferences.remember_file(origin)
        self.opened.emit()
        self._offer_to_continue()

    def _offer_to_continue(self) -> None:
        runs = self._document.runs
        if runs and (run := runs[-1]).result is None:
            detail = (
                f"It can go on from its {count_text(len(run.calls), 'finished call')}, "
                "without repeating any."
            )
            question = f"The run “{run.name}” was cut off."
            if dialogs.ask(self._window, question, detail, "Continue", leave="Later") == "Continue":
                self._controller.continue_run(run)

    def _save_to(self, path: Path) -> bool:
        with dialogs.complaining(self._window, "The project was not saved."), _waiting():
            self._document.save(path, mid_run=self._controller.state is not State.IDLE)
            self._origin = path
            preferences.remember_file(path)
            self.announced.emit(f"Saved {path.name}.")
            return True
        return False

    def _stem(self) -> str:
        return self._origin.stem if self._origin else self._document.title

    def _folder(self) -> Path | None:
        return self._origin.parent if self._origin else None

    def _announce_export(self, exported: tuple[Path, str]) -> None:
        path, left_out = exported
        self.announced.emit(f"Exported {path.name}.")
        if left_out:
            dialogs.tell(self._window, f"{path.name} lacks some tables.", left_out)

    def _complain_of_export(self, error: Exception) -> None:
        dialogs.tell(self._window, "The calls were not exported.", dialogs.explained(error))


@contextmanager
def _waiting() -> Iterator[None]:
    """A gigabyte of tables takes some seconds to save."""
    QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        yield
    finally:
        QApplication.restoreOverrideCursor()


def _is_example(path: Path) -> bool:
    return path.resolve() in {example.path.resolve() for example in list_examples()}


def _export(run: Run, path: Path) -> tuple[Path, str]:
    from akstudio.project.export.writer import export_run

    return path, export_run(run, path, heed)
