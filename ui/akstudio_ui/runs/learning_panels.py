"""How a run learns: its progress, its accuracy, its calls, and the slider that replays them."""

from __future__ import annotations

import time
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtWidgets import QComboBox, QFrame, QSlider, QWidget

from akstudio.presentation.charts.accuracy import ResponseChart, leave_one_out_chart
from akstudio.presentation.charts.chart import Chart
from akstudio.presentation.charts.learning import contest_chart, convergence_chart, stop_chart
from akstudio.presentation.charts.limit_state import default_axes, limit_state_chart, parallel_chart
from akstudio.project.records.run import Run
from akstudio.project.wording import duration_text, number_text, verification_text
from akstudio_ui.plots.built_chart import BuiltChart
from akstudio_ui.plots.chart_view import ChartView
from akstudio_ui.style import theme
from akstudio_ui.widgets.parts import action, card, column, holder, label, named, row, tool
from akstudio_ui.widgets.tables import TextTable

if TYPE_CHECKING:
    from akstudio.execution.evaluator import Snapshot

_INDENT = 86
_UNVERIFIED = "“Verify” tests the surrogate with a few more calls near the boundary."
_MOST_ROWS = 4
_MOST_VARIABLES = 8
_BUSY = "no call waits for a worker"

LATEST = -1

_FRAME_MS = 250
_MOST_FRAMES = 80  # a longer run is played in strides


class ProgressPanel(QWidget):
    """A run's tab on how Pf and the stop rule have moved with the calls.

    The contest and the stop rule share one place: side by side, neither could be read.
    """

    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[Run, int] | None = None
        self.convergence, self.second = ChartView(indent=_INDENT), ChartView(indent=_INDENT)
        self.show_stop = action(self, "Stop rule", self._draw_second, icon="arrows-left-right")
        self.show_stop.setCheckable(True)
        self.show_stop.setToolTip("Show the stop rule in place of the contest of surrogates")
        self._switch = tool(self.show_stop, with_text=True)
        self.second.add_control(self._switch)
        for chart in (self.convergence, self.second):
            chart.setMinimumHeight(90)  # both must fit below an unfolded headline
        cards = (card(chart, margin=10) for chart in (self.convergence, self.second))
        self._column = column(*cards, spacing=10)
        self._column.setStretch(0, 4)
        self.setLayout(self._column)

    def show_run(self, run: Run, index: int) -> None:
        self._shown = run, index
        self.convergence.show_chart(convergence_chart(run, index))
        contested = any("contest" in step.diagnostics for step in run.history)
        self._switch.setVisible(contested)
        self._column.setStretch(1, 5 if contested else 4)
        self._draw_second()

    def _draw_second(self) -> None:
        if self._shown is not None:
            contest = not (self._switch.isHidden() or self.show_stop.isChecked())
            self.second.show_chart((contest_chart if contest else stop_chart)(*self._shown))


class LeftOutChart(BuiltChart):
    """The leave-one-out chart of g, or of the mode or output that the user chooses."""

    def __init__(self) -> None:
        self.response = named(QComboBox(maxVisibleItems=16), "Response to show")
        self._responses: tuple[str, ...] = ()
        self._chosen: str | None = None
        self._shown: tuple[Run, int] | None = None
        super().__init__("Leave-one-out")
        self.response.setToolTip("g, or one of the responses that it is computed from")
        self.response.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.response.setMaximumWidth(220)
        self.response.activated.connect(self._choose)
        self.add_control(self.response)

    def show_run(self, run: Run, index: int) -> None:
        self._shown = run, index
        self.build(run.id, partial(leave_one_out_chart, run, index, self._chosen))

    def show_chart(self, chart: Chart) -> None:
        """Shows the chart and its choice of responses, which only the surrogate knows."""
        has_choice = isinstance(chart, ResponseChart) and len(chart.responses) > 1
        self.response.setVisible(has_choice and bool(chart.marks))
        if isinstance(chart, ResponseChart):
            if chart.responses != self._responses:
                self._responses = chart.responses
                self.response.clear()
                self.response.addItems(chart.responses)
            self.response.setCurrentIndex(chart.chosen)
        super().show_chart(chart)  # last, since the legend takes the room that the choice leaves

    def _choose(self, place: int) -> None:
        self._chosen = self._responses[place] if place else None
        if self._shown is not None:
            self.show_run(*self._shown)


class AccuracyPanel(QWidget):
    """A run's tab on how far its surrogate can be trusted."""

    def __init__(self) -> None:
        super().__init__()
        self.leave_one_out = LeftOutChart()
        self.verification = label(wrap=True)
        self._verified = card(label("Verification", "caption"), self.verification, spacing=3)
        chart = card(self.leave_one_out, margin=10)
        self.setLayout(column(chart, self._verified, spacing=10, grow=chart))

    def show_run(self, run: Run, index: int) -> None:
        self.leave_one_out.show_run(run, index)
        self._verified.setVisible(run.has_global_surrogate)
        self.verification.setText(verification_text(run) or _UNVERIFIED)


class SpaceChart(BuiltChart):
    """The calls on a slice through two variables, or in parallel coordinates.

    The axes follow the most important variables until the user chooses others.
    """

    def __init__(self) -> None:
        super().__init__("Limit state")
        self._run: Run | None = None
        self._index = -1
        self._chosen = False
        self.across = _chooser("Variable along the horizontal axis")
        self.up = _chooser("Variable along the vertical axis")
        self.across.activated.connect(self._choose)
        self.up.activated.connect(self._choose)
        self.parallel = action(self, "Parallel coordinates", self._rebuild, icon="chart-line")
        self.parallel.setCheckable(True)
        self._choosers = holder(row(self.up, label("against", "muted"), self.across, spacing=6))
        self.add_control(self._choosers)
        self.add_control(tool(self.parallel))

    def show_run(self, run: Run, index: int) -> None:
        names = list(run.study.names)
        if self._run is None or self._run.id != run.id:
            self._chosen &= self._run is not None and self._run.study.names == run.study.names
            if not self._chosen:
                for chooser, choices in ((self.across, names), (self.up, [*names, "g"])):
                    chooser.clear()
                    chooser.addItems(choices)
        self._run, self._index = run, index
        if not self._chosen:
            self._show_axes(*default_axes(run))
        self._rebuild()

    def _axes(self) -> tuple[int, int]:
        """The same variable twice stands for g against it."""
        across, up = self.across.currentIndex(), self.up.currentIndex()
        return across, across if up == self.across.count() else up

    def _show_axes(self, across: int, up: int) -> None:
        self.across.setCurrentIndex(across)
        self.up.setCurrentIndex(self.across.count() if up == across else up)

    def _choose(self) -> None:
        self._chosen = True
        self._show_axes(*self._axes())
        self._rebuild()

    def _rebuild(self) -> None:
        if (run := self._run) is None:
            return
        parallel = self.parallel.isChecked()
        self._choosers.setVisible(len(run.study.names) > 1 and not parallel)
        if parallel:
            self.build(run.id, partial(parallel_chart, run, self._index))
        else:
            self.build(run.id, partial(limit_state_chart, run, self._index, self._axes()))


def _chooser(purpose: str) -> QComboBox:
    chooser = named(QComboBox(maxVisibleItems=16), purpose)
    chooser.setToolTip(purpose)
    chooser.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    chooser.setMaximumWidth(120)
    return chooser


class RunningCalls(QFrame):
    """A card of the running calls. It keeps its height in mid-run, so that the plots stay still."""

    def __init__(self) -> None:
        super().__init__()
        theme.set_look(self, "card")
        self.table = TextTable("Running calls")
        self.cluster = label(look="muted", wrap=True)
        self.trial, self.time_left = label(look="muted"), ""  # the headline shows the time
        for words in self.trial, self.cluster:
            words.setIndent(6)
        self.setLayout(column(self.table, self.trial, self.cluster, spacing=2, margin=6))

    def show_snapshot(self, snapshot: Snapshot | None) -> None:
        if snapshot is None or snapshot.run.study.solver is None:
            self.time_left = ""
            self.hide()
            return
        from akstudio.execution.forecast import call_title, time_left_text, trial_text

        run, ages = snapshot.run, [max(time.time() - call.started, 0) for call in snapshot.active]
        shown = len(names := run.study.names[:_MOST_VARIABLES])
        rows = [
            (call_title(run, call.slot), duration_text(age), *map(number_text, call.x[:shown]))
            for call, age in zip(snapshot.active, ages, strict=True)
        ]
        self.table.fill((f"Running now: {len(rows)}", "For", *names), rows)
        self.trial.setText(trial_text(run).capitalize())
        self.time_left = "" if snapshot.outage else time_left_text(run, ages)
        self.table.set_rows_high(min(int(run.settings.get("workers") or 1), _MOST_ROWS))
        self.cluster.setText(
            f"Cluster: {snapshot.cluster.text or _BUSY}" if snapshot.cluster else ""
        )
        self.cluster.setVisible(snapshot.cluster is not None)
        self.show()


class Replay(QWidget):
    """The slider that replays a run.

    At its right end the slider follows a run that is going on.
    """

    moved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.slider = named(QSlider(Qt.Orientation.Horizontal), "Iteration")
        self.slider.setMaximum(0)
        self.slider.setToolTip("Drag to see the run as it was at an earlier iteration")
        self.play = action(self, "Replay the run", self._play_or_halt, icon="play")
        self.latest = action(
            self, "Go to the latest iteration", self.go_to_end, icon="skip-forward"
        )
        self._place = label(look="muted")
        self._place.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._place.setMinimumWidth(self.fontMetrics().horizontalAdvance("Iteration 888 of 888"))
        self._count = 0
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self._step)
        self.slider.valueChanged.connect(self._move)
        self.slider.sliderPressed.connect(self._halt)
        parts = tool(self.play), self.slider, tool(self.latest), self._place
        self.setLayout(row(*parts, grow=self.slider))

    @property
    def index(self) -> int:
        return LATEST if self.slider.value() == self.slider.maximum() else self.slider.value()

    def set_count(self, iterations: int) -> None:
        following = self.index == LATEST
        self._count = iterations
        with QSignalBlocker(self.slider):
            self.slider.setMaximum(max(iterations - 1, 0))
            if following:
                self.slider.setValue(self.slider.maximum())
        self.setEnabled(iterations > 1)
        self._show_place()

    def go_to_end(self) -> None:
        self._halt()
        self.slider.setValue(self.slider.maximum())

    def _play_or_halt(self) -> None:
        if self._timer.isActive():
            self._halt()
            return
        if self.index == LATEST:
            self.slider.setValue(0)
        self._timer.start()
        self.play.setIcon(theme.icon("pause"))

    def _halt(self) -> None:
        self._timer.stop()
        self.play.setIcon(theme.icon("play"))

    def _step(self) -> None:
        self.slider.setValue(self.slider.value() + 1 + self._count // _MOST_FRAMES)

    def _move(self) -> None:
        if self.index == LATEST:
            self._halt()
        self._show_place()
        self.moved.emit()

    def _show_place(self) -> None:
        self.latest.setEnabled(self.index != LATEST)
        place = f"Iteration {self.slider.value() + 1:,} of {self._count:,}"
        self._place.setText(place if self._count else "No iteration yet")
