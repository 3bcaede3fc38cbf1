"""Starts, pauses and stops runs, one at a time, and puts what they find in the document."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QThread, QTimer, Signal

from akstudio.arrays import Array
from akstudio.errors import AKStudioError
from akstudio.execution.control import Control
from akstudio.project.records.run import Run, Setting
from akstudio.study.design_space import spanning
from akstudio.study.study import Study
from akstudio_ui.project.document import Document
from akstudio_ui.widgets.dialogs import explained

if TYPE_CHECKING:
    from akstudio.execution.evaluator import Snapshot
    from akstudio.project.file.journal import Journal

LOOK_EVERY_MS = 300  # drawing shares the interpreter with the run

Overrides = Mapping[str, Setting]
Imported = Mapping[str, Array] | None


@dataclass(frozen=True)
class Job:
    """A run to drive, or to verify with `checks` calls.

    `prepare` is handed the project's runs as they are when the job's turn comes.
    """

    study: Study
    prepare: Callable[[tuple[Run, ...]], Run]
    checks: int = 0


def fresh_run(study: Study, overrides: Overrides, imported: Imported = None, name: str = "") -> Job:
    def prepare(earlier: tuple[Run, ...]) -> Run:
        from akstudio.execution.runs import new_run

        run = new_run(study, overrides, earlier, imported)
        return replace(run, name=name) if name else run

    return Job(study, prepare)


def design_search(study: Study, name: str = "") -> Job:
    """FORM cannot vouch for a design, so Auto takes its place."""
    is_form = str(study.method.get("name", "")).lower() == "form"
    return fresh_run(spanning(study), {"name": "auto"} if is_form else {}, name=name)


def continuation(run: Run, overrides: Overrides) -> Job:
    def prepare(runs: tuple[Run, ...]) -> Run:
        from akstudio.execution.runs import continued

        return continued(_as_it_is_now(run, runs), overrides)

    return Job(run.study, prepare)


def relearning(run: Run, row: int, left_out: bool) -> Job:
    def prepare(runs: tuple[Run, ...]) -> Run:
        from akstudio.execution.runs import continued, leaving_out

        return continued(leaving_out(_as_it_is_now(run, runs), [row], left_out))

    return Job(run.study, prepare)


def verification(run: Run, count: int) -> Job:
    return Job(run.study, lambda runs: _as_it_is_now(run, runs), count)


def _as_it_is_now(run: Run, runs: tuple[Run, ...]) -> Run:
    for kept in runs:
        if kept.id == run.id:
            return kept
    raise AKStudioError(f"The run '{run.name}' was deleted while it waited for its turn.")


class State(Enum):
    """What the window's runs are doing."""

    IDLE = auto()
    RUNNING = auto()
    PAUSED = auto()
    STOPPING = auto()  # asked to stop, but the solver's processes may not have ended


class Worker(QThread):
    """The thread of one job. Its newest snapshot lies in `snapshot` until someone looks."""

    prepared = Signal()

    def __init__(self, job: Job, earlier: tuple[Run, ...], journal: Journal) -> None:
        super().__init__()
        self.job = job
        self.control = Control()
        self.snapshot: Snapshot | None = None
        self.error: Exception | None = None
        self._earlier = earlier
        self._journal = journal

    def run(self) -> None:
        try:
            self._work()
        except Exception as error:
            self.error = error

    def _work(self) -> None:
        from akstudio.execution.evaluator import Snapshot
        from akstudio.execution.runner import drive, verify

        run = self.job.prepare(self._earlier)
        self._keep(Snapshot(run))
        self.prepared.emit()
        journal, control = self._journal, self.control
        if self.job.checks:
            run = verify(run, self.job.checks, journal=journal, control=control, publish=self._keep)
        else:
            run = drive(run, journal=journal, control=control, publish=self._keep)
        self._keep(Snapshot(run))

    def _keep(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot


class RunController(QObject):
    """Starts, pauses and stops the runs of a project, one at a time.

    What is asked for while a run goes on waits for its turn.

    `consent` is asked before any job whose study has a solver. Nothing here raises for bad
    input: `refused` says what is wrong.
    """

    state_changed = Signal(State)
    run_started = Signal(str)
    advanced = Signal()  # on a timer, for as long as a run goes on
    run_ended = Signal(Run)
    queue_changed = Signal()
    refused = Signal(str)

    def __init__(
        self, document: Document, consent: Callable[[Study], bool], parent: QObject | None = None
    ) -> None:
        super().__init__(parent)
        self.state = State.IDLE
        self.waiting: list[Job] = []
        self.snapshot: Snapshot | None = None
        self._document = document
        self._consent = consent
        self._worker: Worker | None = None
        self._seen_at = 0.0
        self._timer = QTimer(self, interval=LOOK_EVERY_MS)
        self._timer.timeout.connect(self._look)

    @property
    def verifying(self) -> bool:
        return self._worker is not None and self._worker.job.checks > 0

    def is_live(self, run_id: str) -> bool:
        return self.snapshot is not None and self.snapshot.run.id == run_id

    def runs(self) -> list[Run]:
        """The project's runs, with the one that is going on as it was last seen."""
        return [self._with_progress(run) for run in self._document.runs]

    def find(self, run_id: str) -> Run | None:
        return next((run for run in self.runs() if run.id == run_id), None)

    def seconds(self, run: Run) -> float:
        """The run's time so far, which goes on while it waits for a solver."""
        ticking = self.is_live(run.id) and (self.state is State.RUNNING or self.active_calls())
        return run.seconds + (time.monotonic() - self._seen_at if ticking else 0.0)

    def active_calls(self) -> int:
        return len(self.snapshot.active) if self.snapshot else 0

    def start(self, overrides: Overrides | None = None, imported: Imported = None) -> None:
        """Run the document's study."""
        self._submit(lambda: [fresh_run(self._document.study(), overrides or {}, imported)])

    def find_design(self, study: Study | None = None, name: str = "") -> None:
        """Starts a search for a design of the document's study, unless another is given."""
        self._submit(lambda: [design_search(study or self._document.study(), name)])

    def queue(self, each: Iterable[Overrides]) -> None:
        """Run the document's study, as it is now, once with each of these."""
        self._submit(lambda: [fresh_run(self._document.study(), overrides) for overrides in each])

    def start_variant(self, run: Run, study: Study, name: str) -> None:
        """Run a changed copy of a run's study, with that run's method and settings."""
        self._submit(lambda: [fresh_run(study, {**run.settings, "name": run.method}, name=name)])

    def confirm(self, run: Run) -> None:
        """Run a run's own study again by Auto, which reuses its calls."""
        kept = {key: run.settings.get(key) for key in ("seed", "workers", "scheduler")}
        self._submit(lambda: [fresh_run(run.study, {**kept, "name": "auto", "reuse": True})])

    def continue_run(self, run: Run, overrides: Overrides | None = None) -> None:
        self._submit(lambda: [continuation(run, overrides or {})])

    def leave_out(self, run: Run, row: int, left_out: bool) -> None:
        self._submit(lambda: [relearning(run, row, left_out)])

    def verify(self, run: Run, count: int) -> None:
        self._submit(lambda: [verification(run, count)])

    def pause(self) -> None:
        if self._worker is not None and self.state is State.RUNNING:
            self._worker.control.pause()
            self._enter(State.PAUSED)

    def resume(self) -> None:
        if self._worker is not None and self.state is State.PAUSED:
            self._worker.control.resume()
            self._seen_at = time.monotonic()
            self._enter(State.RUNNING)

    def stop(self) -> None:
        """Stop the run that is going on, and drop those that wait."""
        self.clear_queue()
        if self._worker is not None:
            self._worker.control.stop()
            self._enter(State.STOPPING)

    def clear_queue(self) -> None:
        self.waiting.clear()
        self.queue_changed.emit()

    def shutdown(self) -> None:
        """Stop, and return once the thread has ended and its run is in the document."""
        self.stop()
        if self._worker is not None:
            self._conclude(self._worker)

    def _submit(self, make: Callable[[], list[Job]]) -> None:
        try:
            jobs = make()
        except AKStudioError as error:
            self.refused.emit(explained(error))
            return
        # The jobs of one request share their solver.
        if not jobs or (jobs[0].study.solver is not None and not self._consent(jobs[0].study)):
            return
        self.waiting += jobs
        if self._worker is None:
            self._start_next()
        self.queue_changed.emit()

    def _start_next(self) -> None:
        try:
            journal = self._document.open_journal()
        except AKStudioError as error:
            self.clear_queue()
            self._enter(State.IDLE)
            self.refused.emit(explained(error))
            return
        self._worker = Worker(self.waiting.pop(0), self._document.runs, journal)
        self._worker.prepared.connect(self._announce)
        self._worker.finished.connect(self._finish)
        self._worker.start()
        self._enter(State.RUNNING)

    def _announce(self) -> None:
        if self._worker is None or self.sender() is not self._worker:
            return
        self._take_snapshot()
        if self.snapshot is not None:
            self._document.put_run(self._as_named(self.snapshot.run))
            self._timer.start()
            self.run_started.emit(self.snapshot.run.id)

    def _look(self) -> None:
        self._take_snapshot()
        self.advanced.emit()

    def _take_snapshot(self) -> None:
        newest = self._worker.snapshot if self._worker else None
        if newest and not (self.snapshot and self.snapshot.run.seconds == newest.run.seconds):
            self._seen_at = time.monotonic()
        self.snapshot = newest

    def _finish(self) -> None:
        """A signal from a thread that `shutdown` has already concluded is ignored."""
        if self._worker is not None and self.sender() is self._worker:
            self._conclude(self._worker)

    def _conclude(self, worker: Worker) -> None:
        worker.wait()  # `finished` is emitted just before the thread really ends
        self._timer.stop()
        paused = self.state is State.PAUSED
        self._worker = self.snapshot = None
        if worker.snapshot is not None:
            self._document.conclude_run(self._as_named(worker.snapshot.run))
        run = worker.snapshot and self.find(worker.snapshot.run.id)
        if worker.error is not None:
            self.waiting.clear()
        if self.waiting:
            self._start_next()
            if paused:
                self.pause()
        else:
            self._enter(State.IDLE)
        self.queue_changed.emit()
        if run is not None:
            self.run_ended.emit(run)
        if isinstance(worker.error, AKStudioError):
            self.refused.emit(explained(worker.error))
        elif worker.error is not None:
            raise worker.error

    def _as_named(self, run: Run) -> Run:
        """The user may have named or annotated the run while it went on."""
        kept = next((kept for kept in self._document.runs if kept.id == run.id), run)
        return replace(run, name=kept.name, notes=kept.notes)

    def _with_progress(self, kept: Run) -> Run:
        if self.snapshot is None or self.snapshot.run.id != kept.id:
            return kept
        return replace(self.snapshot.run, name=kept.name, notes=kept.notes)

    def _enter(self, state: State) -> None:
        if state is not self.state:
            self.state = state
            self.state_changed.emit(state)
