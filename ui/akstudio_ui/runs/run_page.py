"""One run, going on or ended: its answer, and the grounds for it."""

from functools import cached_property, partial

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QMenu, QSplitter, QStackedWidget, QTabBar, QWidget

from akstudio.presentation.pictures.of_run import may_have_pictures
from akstudio.project.assessment_words import assessment_of, is_sampled_directly
from akstudio.project.records.estimate import Verdict
from akstudio.project.records.run import Run
from akstudio.project.records.views import analysed_study, shown
from akstudio.project.wording import number_text
from akstudio.study.design_space import free_names, parameter_for, sizing
from akstudio_ui.assessment.panels import EvidencePanel, LifePanel, ProofPanel
from akstudio_ui.plots.chart_view import ChartView, Facts
from akstudio_ui.project.document import Document
from akstudio_ui.runs import edits
from akstudio_ui.runs.calls_model import call_facts
from akstudio_ui.runs.calls_panel import CallsPanel
from akstudio_ui.runs.controller import RunController, State
from akstudio_ui.runs.details_panel import DetailsPanel
from akstudio_ui.runs.earlier_study import offer_to_restore, study_change
from akstudio_ui.runs.headline import RunHeadline
from akstudio_ui.runs.insights_panel import InsightsPanel
from akstudio_ui.runs.joint_panel import JointPanel
from akstudio_ui.runs.learning_panels import (
    LATEST,
    AccuracyPanel,
    ProgressPanel,
    Replay,
    RunningCalls,
    SpaceChart,
)
from akstudio_ui.runs.picture_panel import PicturePanel
from akstudio_ui.runs.standing import standing_of
from akstudio_ui.runs.what_if_panel import WhatIfPanel
from akstudio_ui.widgets.parts import action, button, card, column, holder, label, named

# By the name of each panel's attribute. A panel has `show_run(run, index)`.
TABS = {
    "joint": "Limit states",
    "life": "Service life",
    "evidence": "Evidence",
    "proof": "Plan a proof load",
    "progress": "Progress",
    "calls": "Calls",
    "accuracy": "Accuracy",
    "insights": "Why it fails",
    "picture": "Where it fails",
    "what_if": "What if",
    "details": "Details",
}
_REPLAYED = ("progress", "calls", "accuracy")
_OPTIONAL = ("joint", "life", "evidence", "proof")
_LIVE = ("joint", "progress", "calls")
_MOST_SIZED = 30  # numbers that the menu offers


class RunPage(QWidget):
    """One run: its headline, and a tab for each view of it.

    A panel is built when it is first wanted, and kept up to date only while it is in view.
    """

    row_selected = Signal(object)  # a row of the run's calls, or None
    run_changed = Signal()
    announced = Signal(str)

    def __init__(self, document: Document, controller: RunController) -> None:
        super().__init__()
        self._document, self._controller = document, controller
        self._run_id = self._led = ""
        self._drawn: dict[QWidget, tuple[object, ...]] = {}

        self.go_on = button("Continue…", self._continue, "fast-forward")
        self.go_on.setToolTip("Take this run further, with a larger budget if need be")
        self.verify = button("Verify…", self._verify, "checks")
        self.verify.setToolTip("Test the surrogate with a few more calls near the boundary")
        self.sizing = button("Find what would meet it…", lambda: None, "ruler", "primary")
        self.sizing.setToolTip(
            "Choose a number, and get the value of it that just meets the targets"
        )
        self._sizing = QMenu(self)
        self.sizing.setMenu(self._sizing)
        self.confirm = button("Confirm with Auto", self._confirm, "check-circle", "primary")
        self.confirm.setToolTip("Auto starts from this run's calls, and tests what it learns")
        self.limit_state = named(QComboBox(maxVisibleItems=16), "The limit state that is shown")
        self.limit_state.setFixedWidth(170)
        self._chooser = holder(
            column(label("The tabs show", "caption"), self.limit_state, spacing=2)
        )
        self.headline = RunHeadline(
            self._chooser, self.confirm, self.sizing, self.go_on, self.verify
        )
        self.space, self.running, self.replay = SpaceChart(), RunningCalls(), Replay()
        self.tabs = named(QTabBar(expanding=False), "Views of the run")
        for title in TABS.values():
            self.tabs.addTab(title)
        for key in _OPTIONAL:
            self._offer_tab(key, False)
        self.show_tab("progress")
        self.progress = ProgressPanel()
        self._stack = QStackedWidget()
        self._stack.addWidget(self.progress)
        self._lay_out()
        self._connect()

    @cached_property
    def joint(self) -> JointPanel:
        panel = JointPanel(self._document)
        panel.limit_state_chosen.connect(self._show_limit_state)
        panel.announced.connect(self.announced)
        return panel

    @cached_property
    def life(self) -> LifePanel:
        return LifePanel()

    @cached_property
    def evidence(self) -> EvidencePanel:
        return EvidencePanel()

    @cached_property
    def proof(self) -> ProofPanel:
        panel = ProofPanel(self._document)
        panel.announced.connect(self.announced)
        return panel

    @cached_property
    def calls(self) -> CallsPanel:
        panel = CallsPanel()
        panel.row_selected.connect(self.row_selected)
        panel.leaving_out.connect(self._leave_out)
        panel.wide.toggled.connect(self._refresh)
        self.run_changed.connect(panel.clear_selection)
        self._stack.addWidget(panel)  # it may be filled before it is first shown
        return panel

    @cached_property
    def accuracy(self) -> AccuracyPanel:
        panel = AccuracyPanel()
        self._link(panel.leave_one_out)
        panel.leave_one_out.select_row(self.calls.selected)
        return panel

    @cached_property
    def insights(self) -> InsightsPanel:
        return InsightsPanel()

    @cached_property
    def picture(self) -> PicturePanel:
        return PicturePanel()

    @cached_property
    def what_if(self) -> WhatIfPanel:
        return WhatIfPanel(self._controller)

    @cached_property
    def details(self) -> DetailsPanel:
        return DetailsPanel(self._document)

    def _lay_out(self) -> None:
        space = card(self.space, margin=10)
        self._beside = holder(column(space, self.running, spacing=10, grow=space))
        halves = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False, handleWidth=10)
        halves.addWidget(self._stack)
        halves.addWidget(self._beside)
        self._stack.setMinimumSize(300, 240)
        self._beside.setMinimumHeight(240)
        halves.setSizes([10_000, 10_000])
        below = column(self.tabs, halves, self.replay, grow=halves)
        self.setLayout(layout := column(self.headline, below, spacing=2, grow=below))
        layout.setContentsMargins(20, 10, 20, 8)

    def _connect(self) -> None:
        for changed in (
            self._document.runs_changed,
            self._document.study_changed,
            self._controller.advanced,
            self._controller.state_changed,
            self.replay.moved,
            self.tabs.currentChanged,
            self.limit_state.activated,
        ):
            changed.connect(self._refresh)
        self._link(self.space)
        self._sizing.aboutToShow.connect(self._offer_sizing)
        self.headline.comparison_wanted.connect(self._compare_studies)

    def _link(self, chart: ChartView) -> None:
        """Tie the points of a chart to the rows of the table."""
        chart.describe_row = self._describe_call
        chart.row_selected.connect(self._show_call)
        self.row_selected.connect(chart.select_row)

    def show_run(self, run_id: str) -> None:
        if run_id != self._run_id:
            self._run_id = run_id
            if run := self._controller.find(run_id):
                self._offer_views(run)
            self.run_changed.emit()
            self.replay.go_to_end()
        self._refresh()

    def watch(self) -> None:
        """A run has started, and most tabs have nothing to show until it ends."""
        if list(TABS)[self.tabs.currentIndex()] not in _LIVE and not self._controller.verifying:
            self._show_first("joint", "progress", "life", "evidence")

    def _offer_views(self, run: Run) -> None:
        was_joint, study = self.tabs.isTabVisible(0), run.study.stated
        life, shown = study.service_life, list(TABS)[self.tabs.currentIndex()]
        offered = {
            "joint": run.is_joint,
            "life": bool(life),
            "evidence": study.is_updated,
            "proof": study.is_updated,
        }
        # Where formulas are sampled directly, there is no learning to show.
        offered |= dict.fromkeys(_REPLAYED, not is_sampled_directly(run))
        with QSignalBlocker(self.tabs):
            for key, is_offered in offered.items():
                self._offer_tab(key, is_offered)
            if not offered.get(shown, True):
                self.show_tab(next(key for key in offered if offered[key]))
            self.tabs.setTabText(0, "Design" if run.seeks_design else TABS["joint"])
            if run.is_joint and (not was_joint or run.seeks_design):
                self.show_tab("joint")
        self.limit_state.clear()
        self.limit_state.addItem("What governs", "")
        for name in run.study.parts:
            self.limit_state.addItem(name, name)

    def _offer_tab(self, key: str, is_offered: bool) -> None:
        # Told again what it knows, Qt forgets to lay the tabs out after an earlier change.
        if self.tabs.isTabVisible(place := list(TABS).index(key)) != is_offered:
            self.tabs.setTabVisible(place, is_offered)

    def _lead_to_assessment(self, run: Run) -> None:
        """Shows a run's assessment in place of its progress, once it has one."""
        if run.id != self._led and (found := assessment_of(run)):
            self._led = run.id
            if list(TABS)[self.tabs.currentIndex()] == "progress":
                with QSignalBlocker(self.tabs):
                    self.show_tab("life" if found.lifetime else "evidence")

    def show_tab(self, key: str) -> None:
        if self.tabs.isTabVisible(place := list(TABS).index(key)):
            self.tabs.setCurrentIndex(place)

    def _show_first(self, *keys: str) -> None:
        """Shows the first of these tabs that the run has."""
        self.show_tab(next(key for key in keys if self.tabs.isTabVisible(list(TABS).index(key))))

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        run = self._controller.find(self._run_id)
        if run is None or not self.isVisible():
            return
        self._lead_to_assessment(run)
        live = self._controller.is_live(run.id)
        with QSignalBlocker(self.tabs):
            self._offer_tab("picture", may_have_pictures(run))
        key = list(TABS)[self.tabs.currentIndex()]
        panel, replayed = getattr(self, key), key in _REPLAYED
        view = self._view_of(run)
        self._chooser.setVisible(len(run.answers) > 1 and key != "joint")
        self.replay.set_count(len(view.history))
        index = self.replay.index if replayed else LATEST

        snapshot = self._controller.snapshot if live else None
        self.running.show_snapshot(snapshot)
        standing, seconds = standing_of(run, self._controller), self._controller.seconds(run)
        if index == LATEST:
            self.headline.show_run(run, standing, seconds, self.running.time_left)
        else:
            self.headline.show_iteration(view, index)
        outage = snapshot.outage if snapshot else ""
        self.headline.show_notices(study_change(run, self._document), outage)
        is_missed = run.leaning in (Verdict.NOT_MET, Verdict.TOO_CLOSE)
        can_size = is_missed and not (run.model.is_given or run.seeks_design or run.study.fields)
        is_idle, needs_auto = self._controller.state is State.IDLE, _can_be_confirmed(run)
        self.confirm.setVisible(needs_auto and is_idle)
        self.sizing.setVisible(can_size and is_idle and not needs_auto)
        self.go_on.setVisible(not live)
        self.verify.setVisible(not live and edits.can_verify(run))
        if self._stack.indexOf(panel) < 0:
            self._stack.addWidget(panel)
        self._stack.setCurrentWidget(panel)
        self._beside.setVisible(replayed and not (key == "calls" and panel.wide.isChecked()))
        self.replay.setVisible(replayed)

        # A solver may take an hour, in which nothing needs to be drawn again.
        progress = len(run.calls), run.repeats, len(run.history), run.result, live
        state = run.id, run.name, run.notes, progress, index, view.part
        for part in (panel, self.space) if replayed else (panel,):
            if self._drawn.get(part) != state:
                self._drawn[part] = state
                part.show_run(run if part is panel and key == "joint" else view, index)

    def _view_of(self, run: Run) -> Run:
        return shown(run, self.limit_state.currentData() or "")

    def _show_limit_state(self, name: str) -> None:
        self.limit_state.setCurrentIndex(self.limit_state.findData(name))
        self._show_first("progress", "life", "evidence")

    def _offer_sizing(self) -> None:
        """The constants, and then the means of the variables that matter most."""
        if (run := self._controller.find(self._run_id)) is None:
            return
        study, menu = analysed_study(run), self._sizing
        sensitivities = run.result.insights.sensitivities if run.result else ()
        importance = {each.variable: each.importance for each in sensitivities}
        names = sorted(free_names(study), key=lambda n: -importance.get(n, n in study.constants))
        menu.clear()
        for name in names[:_MOST_SIZED]:
            now = number_text(parameter_for(study, name).value_in(study), 6)
            words = name if name in study.constants else f"The mean of {name}"
            menu.addAction(action(menu, f"{words}\tnow {now}", partial(self._size, run, name)))
        menu.addSeparator()
        menu.addAction(action(menu, "A proof load", self._plan_proof_load))

    def _size(self, run: Run, name: str) -> None:
        self._controller.find_design(sizing(analysed_study(run), name), f"Sizing {name}")

    def _plan_proof_load(self) -> None:
        self._offer_tab("proof", True)
        self.show_tab("proof")

    def _compare_studies(self) -> None:
        if run := self._controller.find(self._run_id):
            offer_to_restore(self, run, self._document)

    def _describe_call(self, row: int) -> Facts:
        run = self._controller.find(self._run_id)
        return (
            call_facts(self._view_of(run), row) if run is not None and row < len(run.calls) else []
        )

    def _show_call(self, row: int) -> None:
        """The table comes into view, unless it would cover the chart that was clicked."""
        if run := self._controller.find(self._run_id):
            self.calls.show_run(self._view_of(run), self.replay.index)
            if self.sender() is self.space:
                self.show_tab("calls")
            self.calls.select_row(row)

    def _confirm(self) -> None:
        if run := self._controller.find(self._run_id):
            self._controller.confirm(run)

    def _continue(self) -> None:
        if run := self._controller.find(self._run_id):
            edits.ask_to_continue(self, self._controller, run)

    def _leave_out(self, row: int) -> None:
        if run := self._controller.find(self._run_id):
            edits.ask_to_leave_out(self, self._controller, run, row)

    def _verify(self) -> None:
        if run := self._controller.find(self._run_id):
            edits.ask_to_verify(self, self._controller, run)
            if self._controller.verifying:
                self.show_tab("accuracy")


def _can_be_confirmed(run: Run) -> bool:
    is_provisional = run.converged and run.result is not None and not run.result.is_firm
    return is_provisional and not run.model.is_given
