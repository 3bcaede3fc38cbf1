"""The open project: the study as it is being edited, and its runs."""

import shutil
import time
import uuid
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from akstudio.arrays import Plain
from akstudio.errors import AKStudioError, InputError, blaming
from akstudio.models.executable.kit import Kit
from akstudio.models.kinds import model_of
from akstudio.models.model import Model
from akstudio.project.examples import is_example_folder
from akstudio.project.file.journal import Journal
from akstudio.project.records.agreement import concluded
from akstudio.project.records.project import Project, TitleBlock
from akstudio.project.records.run import Run
from akstudio.study.file.solver_table import mark_ranges
from akstudio.study.file.study_file import study_from_data
from akstudio.study.file.toml import dump_toml
from akstudio.study.file.unfinished import shaped_data
from akstudio.study.study import Study
from akstudio_ui.preferences import data_folder
from akstudio_ui.project.keeper import Keeper, Unsaved
from akstudio_ui.project.solver_files import SolverFiles, Stamp
from akstudio_ui.project.templates import OwnTemplates, Rewrite, take_back

TYPING_PAUSE = 3.0  # seconds; a longer one starts a new step to undo
KEEP_AFTER_MS = 500
LOOK_EVERY_MS = 1000  # at the solver's files


class Document(QObject):
    """The open project.

    `data` is the content of a study file, and changes only by `edit`. It may be invalid.
    The study is written when the user saves. Runs are written as they come, so that discarding
    an edit never discards a solver call.
    """

    data: Plain
    _study: Study | None
    _inputs: Study | None

    study_changed = Signal()  # or one of its solver's files
    runs_changed = Signal()
    replaced = Signal()  # by another project; the two signals above follow
    saved = Signal()
    keeping_failed = Signal(str)
    tried = Signal()  # `trial_fault` has changed

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.undo_stack = QUndoStack(self)
        self._keeper = Keeper(self.keeping_failed.emit)
        self._keep_soon = QTimer(self, singleShot=True, interval=KEEP_AFTER_MS)
        self._keep_soon.timeout.connect(self.keep)
        self._solver_files, self._templates = SolverFiles(), OwnTemplates()
        self._rewrites: list[Rewrite] = []  # of the edit that is being made
        self.limit_state_place = 0  # of the one that is being edited
        self.trial_fault = ""  # what went wrong in a test run of the solver as it now stands
        self._seen: dict[str, Stamp] = {}
        self.study_changed.connect(self._note_files)
        self._watch = QTimer(self, interval=LOOK_EVERY_MS)
        self._watch.timeout.connect(self.look_at_files)
        self._watch.start()
        self._adopt(Project(""))

    @property
    def project(self) -> Project:
        if not self._is_edited():
            return self._saved  # whose text still has the comments of the file that it came from
        return replace(self._saved, study_text=dump_toml(self.data))

    @property
    def path(self) -> Path | None:
        return self._keeper.path

    @property
    def folder(self) -> Path | None:
        """What the study's paths are relative to."""
        return self._saved.folder

    @property
    def runs(self) -> tuple[Run, ...]:
        return self._saved.runs

    @property
    def title(self) -> str:
        return self.path.name if self.path else str(self.data.get("name") or "Untitled")

    @property
    def modified(self) -> bool:
        is_edited = self._is_edited() or bool(self._templates.unsaved)
        return is_edited or (self.path is None and bool(self.runs))

    def is_in(self, path: Path) -> bool:
        return self._keeper.holds(path)

    def study(self) -> Study:
        """The study as it stands, or an InputError."""
        if self._study is None:
            self._study = study_from_data(self.data, self.folder)
        return self._study

    def inputs(self) -> Study:
        """The variables, fields, constants and correlations alone, or an InputError.

        The fields are left out while one is unfinished.
        """
        if self._inputs is None:
            keys = ("variables", "constants", "labels", "correlations")
            data = {key: self.data[key] for key in keys if key in self.data}
            try:
                with_fields = data | {"fields": self.data.get("fields", [])}
                self._inputs = study_from_data(with_fields, self.folder)
            except InputError as error:
                if error.section != "fields":
                    raise
                self._inputs = study_from_data(data, self.folder)
        return self._inputs

    def kit(self) -> Kit:
        """The solver's files as they stand, or an InputError."""
        return self._solver_files.kit(self.data, self.folder or Path(), self.runs)

    def model(self) -> Model:
        """The study's model with its files as they stand, or an InputError."""
        model = model_of(self.study())
        if not model.spec.command:
            with blaming("solver"):
                return model.gathered(self.runs[-1].solver_files if self.runs else {})
        return replace(model, contents=self.kit().contents, checksums=self.kit().checksums)

    def look_at_files(self) -> None:
        """Announce a change that another program has made to one of the solver's files."""
        seen, self._seen = self._seen, self._file_stamps()
        if any(seen.get(path, stamp) != stamp for path, stamp in self._seen.items()):
            self.study_changed.emit()

    def edit(self, label: str, change: Callable[[Plain], object], typing: bool = False) -> None:
        """Let `change` alter a copy of the data. A stretch of typing is undone as one edit."""
        after, self._rewrites = deepcopy(self.data), []
        change(after)
        if self._rewrites or not _same(after, self.data):
            self.undo_stack.push(_Edit(label, self._show, self.data, after, self._rewrites, typing))

    def replace_study(self, label: str, data: Plain) -> None:
        def change(present: Plain) -> None:
            present.clear()
            present.update(deepcopy(data))

        self.edit(label, change)

    def rewrite_template(self, entry: Plain, before: bytes, after: bytes) -> None:
        """Writes one of the solver's templates, within an `edit` whose data hold this entry."""
        path = self._templates.own(entry, self._writable_folder(), before)
        self._templates.write(rewrite := Rewrite(path, before, after))
        self._rewrites.append(rewrite)

    def set_trial_fault(self, fault: str) -> None:
        if fault != self.trial_fault:
            self.trial_fault = fault
            self.tried.emit()

    def put_run(self, run: Run) -> None:
        self._set_unedited(self._saved.with_run(run))
        self.runs_changed.emit()

    def conclude_run(self, run: Run) -> None:
        """Put in a run that has just ended, and hold it against the others."""
        self._set_unedited(concluded(self._saved, run))
        self.runs_changed.emit()

    def remove_run(self, run_id: str) -> None:
        self._set_unedited(self._saved.without_run(run_id))
        self.runs_changed.emit()

    def set_title_block(self, block: TitleBlock) -> None:
        if block != self._saved.title_block:
            self._set_unedited(replace(self._saved, title_block=block))

    def set_folder(self, folder: Path) -> None:
        self._set_unedited(replace(self._saved, folder=folder))
        self._set_data(self.data)

    def open_journal(self) -> Journal:
        """Where a run records its calls: beside the project, or in the draft if it has no file."""
        self.keep()
        return self._keeper.journal(self._unsaved())

    def begin(self, project: Project) -> None:
        """Start on a project that has no file yet."""
        _parsed(project)
        self.close()
        self._adopt(project)
        if project.runs:  # their tables still lie in a file that is not ours
            self._set_unedited(project)

    def open(self, path: Path) -> None:
        """Open a project file. If that fails, the present project stays as it is."""
        self.keep()
        project = self._keeper.open(path, check=_parsed)
        self._take_back_templates()
        self._adopt(project)

    def recover(self, draft_folder: Path) -> None:
        self.keep()
        project, unsaved = self._keeper.recover(draft_folder)
        self._take_back_templates()
        self._templates = OwnTemplates(self.path, unsaved.templates)
        self._adopt(project, edited=_parsed(Project(unsaved.study_text, project.folder)))

    def save(self, path: Path | None = None, mid_run: bool = False) -> None:
        """Write the project to its file, or to `path`, which becomes its file."""
        project, data, folder = self.project, deepcopy(self.data), self.folder or Path()
        entries, copies = data.get("solver", {}).get("templates", []), set()
        if path and not self.is_in(path) and not is_example_folder(folder):
            copies = self._templates.copy_for(path, entries, folder)
        if copies:
            project = replace(project, study_text=dump_toml(data))
        self._keeper.save(project, path, mid_run)
        self._saved, self._saved_data, self._runs_are_kept = project, data, True
        self._templates.saved_as(self.path, copies, entries, folder)
        if copies:
            self.undo_stack.clear()  # its steps would write to the former project's templates
            self._set_data(data)
        self.undo_stack.setClean()
        self.keep()
        self.saved.emit()

    def keep(self) -> None:
        """Put on disk whatever a crash would lose."""
        self._keep_soon.stop()
        if not self._runs_are_kept:
            self._keeper.keep_runs(self._saved)
            self._runs_are_kept = True
        self._keeper.keep_edits(self._unsaved(), self.modified)

    def abandon(self) -> None:
        """Let go of the files, and leave whatever is unsaved to be recovered."""
        self.keep()
        self._keeper.abandon()
        self._templates = OwnTemplates()

    def close(self) -> None:
        """Let go of the files, and of whatever the user chose not to save."""
        if self.path:
            self.keep()
        self._keep_soon.stop()
        self._keeper.close()
        self._take_back_templates()

    def _is_edited(self) -> bool:
        return not _same(self.data, self._saved_data)

    def _unsaved(self) -> Unsaved:
        text, folder, path = self.project.study_text, str(self.folder or ""), str(self.path or "")
        return Unsaved(self.title, text, folder, path, self._templates.unsaved)

    def _writable_folder(self) -> Path:
        """The study's folder. An example moves to a copy of its own, and so stays as it came."""
        folder = self.folder or Path()
        if is_example_folder(folder):
            copy = data_folder() / "studies" / f"{folder.name}-{uuid.uuid4().hex[:8]}"
            shutil.copytree(folder, copy, copy_function=shutil.copyfile)
            self.set_folder(folder := copy)
        return folder

    def _take_back_templates(self) -> None:
        take_back(self._templates.unsaved)
        self._templates = OwnTemplates(self.path)

    def _file_stamps(self) -> dict[str, Stamp]:
        return self._solver_files.stamps(self.data, self.folder or Path())

    def _note_files(self) -> None:
        self._seen = self._file_stamps()

    def _show(self, data: Plain, rewrites: Sequence[Rewrite]) -> None:
        try:
            for rewrite in rewrites:
                self._templates.write(rewrite)
        except (AKStudioError, OSError) as error:
            self.keeping_failed.emit(str(error))
        self._set_data(data)

    def _adopt(self, project: Project, edited: Plain | None = None) -> None:
        self._saved = project
        self._saved_data = _parsed(project)
        self.data = self._saved_data if edited is None else edited
        self._study = self._inputs = None
        self._runs_are_kept = True
        self.undo_stack.clear()
        self.replaced.emit()
        self.study_changed.emit()
        self.runs_changed.emit()

    def _set_data(self, data: Plain) -> None:
        self.data, self._study, self._inputs = data, None, None
        self._keep_soon.start()
        self.study_changed.emit()

    def _set_unedited(self, project: Project) -> None:
        self._saved, self._runs_are_kept = project, False
        self._keep_soon.start()


class _Edit(QUndoCommand):
    """One step to undo: the study before and after it, and the templates that it rewrote."""

    def __init__(
        self,
        label: str,
        show: Callable[[Plain, Sequence[Rewrite]], None],
        before: Plain,
        after: Plain,
        rewrites: Sequence[Rewrite],
        typing: bool,
    ) -> None:
        super().__init__(label)
        self._show, self._before, self._after, self._typing = show, before, after, typing
        self._rewrites = list(rewrites)
        self._time = time.monotonic()

    def redo(self) -> None:
        self._show(self._after, self._rewrites)

    def undo(self) -> None:
        self._show(self._before, [rewrite.reversed() for rewrite in reversed(self._rewrites)])

    def id(self) -> int:
        return 0 if self._typing else -1

    def mergeWith(self, later: QUndoCommand) -> bool:
        if not isinstance(later, _Edit) or later.text() != self.text():
            return False
        if later._time - self._time > TYPING_PAUSE:
            return False
        self._after, self._time = later._after, later._time
        for rewrite in later._rewrites:
            last = self._rewrites[-1] if self._rewrites else None
            if last and (last.path, last.after) == (rewrite.path, rewrite.before):
                rewrite = Rewrite(rewrite.path, self._rewrites.pop().before, rewrite.after)
            self._rewrites.append(rewrite)
        return True


def _same(one: Plain, other: Plain) -> bool:
    """Whether two studies are equal, with their constants in the same order."""
    return one == other and list(one.get("constants", ())) == list(other.get("constants", ()))


def _parsed(project: Project) -> Plain:
    """The study's data, which the pages judge without opening any other file."""
    data = shaped_data(project.study_text)
    mark_ranges(data.get("solver", {}), project.folder)
    return data
