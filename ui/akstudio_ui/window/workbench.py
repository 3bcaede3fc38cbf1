"""The sidebar and the pages of a project. A page is built when it is first shown."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSplitter, QStackedWidget, QWidget

from akstudio.project.records.run import Run
from akstudio_ui import preferences
from akstudio_ui.limit_state.page import LimitStatePage
from akstudio_ui.project.consent import Consent
from akstudio_ui.project.document import Document
from akstudio_ui.project.mending import FaultBar
from akstudio_ui.project.steps import STEPS, step_after, step_states
from akstudio_ui.runs.controller import RunController, State
from akstudio_ui.runs.run_list import RunList
from akstudio_ui.solver.exchange import Exchange
from akstudio_ui.style import theme
from akstudio_ui.variables.page import VariablesPage
from akstudio_ui.widgets.page import SETTLE_MS
from akstudio_ui.widgets.parts import column, row
from akstudio_ui.window.sidebar import Sidebar

if TYPE_CHECKING:
    from akstudio_ui.assessment.evidence_page import EvidencePage
    from akstudio_ui.assessment.life_page import ServiceLifePage
    from akstudio_ui.design.page import DesignPage
    from akstudio_ui.fields.page import FieldsPage
    from akstudio_ui.method.page import MethodPage
    from akstudio_ui.runs.compare_page import ComparePage
    from akstudio_ui.runs.run_page import RunPage
    from akstudio_ui.solver.page import SolverPage

IDLE_MS = 600


class Workbench(QWidget):
    """The sidebar and the pages of a project. A page's key is the name of its property."""

    announced = Signal(str)

    def __init__(self, document: Document, controller: RunController, consent: Consent) -> None:
        super().__init__()
        self._document, self._controller, self._consent = document, controller, consent
        self.shown = ""
        self._seen: set[str] = set()
        self._run_id = ""
        self.run_list = RunList(document, controller)
        self.sidebar = Sidebar(self.run_list)
        self._pages = QStackedWidget()
        self.exchange = Exchange(document, controller)
        self.faults = FaultBar(document)
        right = column(self.faults, self.exchange, self._pages, spacing=0, grow=self._pages)
        self.setLayout(row(self.sidebar, right, spacing=0))
        self._settle = QTimer(self, singleShot=True, interval=SETTLE_MS)
        self._settle.timeout.connect(self._show_states)
        document.study_changed.connect(self._settle.start)
        document.tried.connect(self._settle.start)
        theme.changed.connect(self._show_states)
        self.sidebar.page_chosen.connect(self.show_page)
        self.run_list.run_selected.connect(self.show_run)
        self.run_list.notes_wanted.connect(self._show_notes)
        self.run_list.emptied.connect(self.show_start)
        controller.run_started.connect(self._watch)

    @cached_property
    def variables(self) -> VariablesPage:
        page = VariablesPage(self._document)
        page.next_wanted.connect(self._leave_variables)
        return page

    @cached_property
    def fields(self) -> FieldsPage:
        from akstudio_ui.fields.page import FieldsPage

        page = FieldsPage(self._document)
        page.next_wanted.connect(self._leave_variables)
        page.reading_added.connect(self._show_last_evidence)
        return page

    @cached_property
    def solver(self) -> SolverPage:
        from akstudio_ui.solver.page import SolverPage

        page = SolverPage(self._document, self._controller, self._consent)
        page.next_wanted.connect(partial(self.show_page, "limit_state"))
        page.program.outputs_read.connect(self.limit_state.take_outputs)
        return page

    @cached_property
    def limit_state(self) -> LimitStatePage:
        page = LimitStatePage(self._document)
        page.setParent(self._pages)
        page.hide()  # the solver page may have built it, before it is wanted
        page.next_wanted.connect(self._show_next_step)
        return page

    @cached_property
    def evidence(self) -> EvidencePage:
        from akstudio_ui.assessment.evidence_page import EvidencePage

        page = EvidencePage(self._document)
        page.next_wanted.connect(self._show_next_step)
        return page

    @cached_property
    def service_life(self) -> ServiceLifePage:
        from akstudio_ui.assessment.life_page import ServiceLifePage

        page = ServiceLifePage(self._document)
        page.next_wanted.connect(self._show_next_step)
        return page

    @cached_property
    def method(self) -> MethodPage:
        from akstudio_ui.method.page import MethodPage

        page = MethodPage(self._document)
        page.next_wanted.connect(self.run_study)
        return page

    @cached_property
    def design(self) -> DesignPage:
        from akstudio_ui.design.page import DesignPage

        page = DesignPage(self._document)
        page.next_wanted.connect(self.find_design)
        return page

    @cached_property
    def compare(self) -> ComparePage:
        from akstudio_ui.runs.compare_page import ComparePage

        page = ComparePage(self._document, self._controller)
        page.run_chosen.connect(self.show_run)
        return page

    @cached_property
    def run(self) -> RunPage:
        from akstudio_ui.runs.run_page import RunPage

        page = RunPage(self._document, self._controller)
        page.announced.connect(self.announced)
        return page

    def show_page(self, key: str) -> None:
        page = self._page(key)
        self.shown = key
        self._seen.add(key)
        self._pages.setCurrentWidget(page)
        self.sidebar.mark_page(key)
        self.run_list.select(self._run_id if key == "run" else None)
        (self.run_list if key == "run" else page).setFocus()

    def show_run(self, run_id: str) -> None:
        self._run_id = run_id
        self.run.show_run(run_id)
        self.show_page("run")

    def show_start(self) -> None:
        """The latest run, or else the first step."""
        if self._document.runs:
            self.show_run(self._document.runs[-1].id)
        else:
            self.show_page("variables")

    def current_run(self) -> Run | None:
        runs = self._controller.runs()
        return self._controller.find(self._run_id) or (runs[-1] if runs else None)

    def run_study(self) -> None:
        self._start(self._controller.start)

    def find_design(self) -> None:
        self.design.table.commit()
        self._start(self._controller.find_design)

    def _start(self, start: Callable[[], None]) -> None:
        """Starts a run, or else leads to the first step that stands in the way."""
        for key, state in step_states(self._document).items():
            if state.problem:
                self.show_page(key)
                self.announced.emit(f"{STEPS[key]}: {state.problem}")
                return
        if self._controller.state is State.IDLE:
            start()
        else:
            self.announced.emit("A run is going on. Queue more from Compare runs.")

    def import_variables(self, path: Path | None = None) -> None:
        self.show_page("variables")
        self.variables.import_file(path)

    def shut_down(self) -> None:
        self._settle.stop()
        if "solver" in self._seen:
            self.solver.program.cancel_dry_run()
        for key in self._seen:
            for name, splitter in _splitters(getattr(self, key)).items():
                preferences.settings().setValue(name, splitter.saveState())

    def showEvent(self, event: QShowEvent) -> None:
        self._show_states()
        # While the user is idle, so that the start of a run does not stall on building it.
        QTimer.singleShot(IDLE_MS, self, partial(self._page, "run"))

    def _page(self, key: str) -> QWidget:
        page: QWidget = getattr(self, key)
        if self._pages.indexOf(page) < 0:
            self._pages.addWidget(page)
            page.setObjectName(key)
            for name, splitter in _splitters(page).items():
                if isinstance(state := preferences.settings().value(name), QByteArray):
                    splitter.restoreState(state)
        return page

    def _leave_variables(self) -> None:
        later = ("solver",) if self.shown == "fields" else ("fields", "solver")
        self.show_page(next((key for key in later if key in self._document.data), "limit_state"))

    def _show_last_evidence(self) -> None:
        self.show_page("evidence")
        self.evidence.show_last()
        self.evidence.form.focus_first_blank()

    def _show_notes(self) -> None:
        self.run.show_tab("details")
        self.run.details.notes.setFocus()

    def _show_next_step(self) -> None:
        self.show_page(step_after(self._document.data, self.shown))

    def _show_states(self) -> None:
        if self.isVisible():
            self.sidebar.show_states(step_states(self._document))

    def _watch(self, run_id: str) -> None:
        if self.shown != "compare":  # from where a queue is watched
            self.show_run(run_id)
            self.run.watch()


def _splitters(page: QWidget) -> dict[str, QSplitter]:
    found = enumerate(page.findChildren(QSplitter))
    return {f"layout/{page.objectName()}{number}": splitter for number, splitter in found}
