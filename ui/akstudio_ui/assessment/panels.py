"""An assessed run's tabs: its evidence, its years, and the planning of a proof load."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from akstudio.errors import InputError
from akstudio.presentation.charts.axes import empty_chart
from akstudio.presentation.charts.service_life import life_chart
from akstudio.presentation.charts.updating import proof_charts, updated_law_chart
from akstudio.project import assessment_words as words
from akstudio.project.records.assessment import ProofLoad, UpdatedLaw
from akstudio.project.records.estimate import Verdict
from akstudio.project.records.run import Run
from akstudio.project.wording import typeset_rows
from akstudio.study.file.evidence_tables import evidence_to_data
from akstudio.study.study import Study
from akstudio.study.tables.numbers import parse_number
from akstudio_ui.background import Background, heed
from akstudio_ui.plots.chart_view import ChartView
from akstudio_ui.project import assessment
from akstudio_ui.project.document import Document
from akstudio_ui.widgets import dialogs
from akstudio_ui.widgets.parts import (
    STRETCH,
    Notice,
    button,
    card,
    column,
    holder,
    label,
    named,
    row,
)
from akstudio_ui.widgets.tables import TextTable
from akstudio_ui.widgets.work_bar import WorkBar

if TYPE_CHECKING:
    from akstudio.reliability.questions.proof_load import ProofTest

_MOST_ROWS = 5  # of the effects, before they scroll


class EvidencePanel(QWidget):
    """A run's tab on its evidence. Choosing a variable draws its law before and after."""

    def __init__(self) -> None:
        super().__init__()
        self._study: Study | None = None
        self._laws: list[UpdatedLaw] = []
        self.effects = TextTable("What each piece of evidence adds", words=(0, 1))
        self.effects.setToolTip("Each row is given its own evidence, and all above it")
        self.laws, self.law = TextTable("Updated variables"), ChartView()
        self.laws.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.laws.itemSelectionChanged.connect(self._draw)
        self._effects_card = card(self.effects, margin=8)
        tables = column(
            self._effects_card, laws := card(self.laws, margin=8), spacing=10, grow=laws
        )
        self._found = holder(both := row(tables, card(self.law, margin=10), spacing=10))
        both.setStretch(0, 5)
        both.setStretch(1, 3)
        waiting = label("This is worked out when the run has reached its end.", "muted")
        self._absence = card(waiting, STRETCH)
        self.setLayout(column(self._found, self._absence))

    def show_run(self, run: Run, index: int) -> None:
        found, study = words.assessment_of(run), run.study.stated
        self._found.setVisible(found is not None)
        self._absence.setVisible(found is None)
        if found is None:
            return
        effects = typeset_rows(words.effect_rows(study, found))
        self.effects.fill(words.EFFECT_HEADINGS, effects)
        self.effects.set_rows_high(min(len(effects), _MOST_ROWS))
        self._effects_card.setVisible(bool(found.effects))
        self._study, self._laws = study, words.most_changed(study, found)
        self.laws.fill(words.LAW_HEADINGS, [words.law_row(study, law) for law in self._laws])
        self.laws.selectRow(max(self.laws.currentRow(), 0))
        self._draw()

    def _draw(self) -> None:
        if self._study and 0 <= (place := self.laws.currentRow()) < len(self._laws):
            self.law.show_chart(updated_law_chart(self._study, self._laws[place]))


class LifePanel(QWidget):
    """A run's tab with annual and cumulative β side by side."""

    def __init__(self) -> None:
        super().__init__()
        self.annual, self.cumulative = ChartView(), ChartView()
        self.sentence = label(wrap=True)
        charts = row(spacing=10)
        for view in (self.annual, self.cumulative):
            charts.addWidget(card(view, margin=10), 1)
        self.setLayout(column(self.sentence, charts, spacing=8, grow=charts))

    def show_run(self, run: Run, index: int) -> None:
        found, name = words.assessment_of(run), run.part * (run.part != "g")
        left = words.remaining_sentence(found.lifetime, name) if found and found.lifetime else ""
        self.sentence.setText(left)
        for view, annual in ((self.annual, True), (self.cumulative, False)):
            if found is None:
                view.show_chart(
                    empty_chart("", "", "", "This is drawn when the run has reached its end.")
                )
            else:
                view.show_chart(
                    life_chart(run.study.stated, run.governing.target, found, annual=annual)
                )


class _Planner:
    """Questions about a test in which one load is set. They are asked off the GUI thread."""

    def __init__(self, run: Run, name: str) -> None:
        self.run, self.name = run, name

    @cached_property
    def test(self) -> ProofTest:
        from akstudio.learning.asking import proof_test

        return proof_test(self.run, self.name, heed)

    @cached_property
    def usual_loads(self) -> tuple[float, ...]:
        return self.test.usual_loads()

    def usual(self, number: int) -> ProofLoad:
        return self.test.at(self.usual_loads[number])

    def at(self, load: float) -> ProofLoad:
        return self.test.at(load)

    def least(self) -> ProofLoad | None:
        return self.test.least_load()


class ProofPanel(QWidget):
    """A run's tab for planning a proof load.

    The usual loads are worked out one by one, and the user's own question goes before them.
    """

    announced = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._run: Run | None = None
        self._planner: _Planner | None = None
        self._tests: dict[float, ProofLoad] = {}
        self._usual_done, self._is_asking, self._is_least = 0, False, False
        self.chosen: ProofLoad | None = None
        self._added: ProofLoad | None = None
        self._worker = Background(self)
        self._worker.done.connect(self._take)
        self._worker.failed.connect(self._complain)
        self.work = WorkBar(self._worker)
        self.work.cancelled.connect(self._give_up)
        self.name = named(QComboBox(), "The load that the test sets")
        self.name.activated.connect(self._begin)
        self.load = named(QLineEdit(placeholderText="or try a load"), "A load to try")
        self.load.returnPressed.connect(self._try_typed)
        self.least = button("Find the least load", self._find_least, "ruler", "primary")
        self.least.setToolTip("The least load that meets the target, if it is survived")
        self.table = TextTable("Proof loads", words=())
        self.table.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.table.itemSelectionChanged.connect(self._choose_row)
        self.notice = Notice()
        self.add = button("Add as evidence", self._add, "plus")
        self.add.setToolTip("It counts as survived. Remove it again if the test is not made.")
        self.gain, self.risk = ChartView(), ChartView()
        asking = row(label("The test sets"), self.name, grow=self.name), row(self.least, self.load)
        left = card(*asking, self.table, self.work, grow=self.table)
        left.setFixedWidth(390)
        charts = row(spacing=10)
        for view in (self.gain, self.risk):
            charts.addWidget(card(view, margin=10), 1)
        said = row(self.notice, column(self.add, STRETCH), grow=self.notice)
        self.setLayout(row(left, column(said, charts, grow=charts), spacing=10))

    @property
    def busy(self) -> bool:
        return self._worker.busy

    def show_run(self, run: Run, index: int) -> None:
        former = self.name.currentData() if self._run and self._run.id == run.id else ""
        self._run, study = run, run.study.stated
        self.name.clear()
        for name in assessment.likely_loads(run):
            self.name.addItem(study.with_unit(name), name)
        self.name.setCurrentIndex(max(self.name.findData(former), 0))
        self._begin()

    def _begin(self) -> None:
        self._worker.cancel()
        run, self._tests, self._usual_done, self.chosen = self._run, {}, 0, None
        self._is_asking = self._is_least = False
        self._planner = (
            _Planner(run, self.name.currentData()) if run and run.result and run.history else None
        )
        is_missed = run is not None and run.leaning not in (None, Verdict.MET)
        self.least.setEnabled(self._planner is not None and is_missed)
        self.load.setEnabled(self._planner is not None)
        if self._planner:
            self._worker.request(partial(self._planner.usual, 0))
        self._show()
        if not self._planner:
            self.notice.say(
                "A test is planned once the run has ended, at no further calls.", "info"
            )

    def _find_least(self) -> None:
        if self._planner:
            self._ask(self._planner.least, is_least=True)

    def _try_typed(self) -> None:
        try:
            if self._planner:
                self._ask(partial(self._planner.at, parse_number(self.load.text())), is_least=False)
        except InputError as error:
            self.notice.say(dialogs.explained(error))

    def _ask(self, question: Callable[[], ProofLoad | None], is_least: bool) -> None:
        self._is_asking, self._is_least = True, is_least
        self._worker.request(question)
        self._show()

    def _take(self, test: ProofLoad | None) -> None:
        assert self._planner is not None
        was_asked, self._is_asking = self._is_asking, False
        self._tests |= {test.load: test} if test else {}
        if was_asked:
            self.chosen = test
        else:
            self._usual_done += 1
        self._show()
        if not self._usual_done or self._usual_done < len(self._planner.usual_loads):
            self._worker.request(partial(self._planner.usual, self._usual_done))

    def _complain(self, error: Exception) -> None:
        self._is_asking = False
        if not self._tests:  # so this load cannot be planned at all
            self._planner = None
        self._show()
        self.notice.say(dialogs.explained(error))

    def _give_up(self) -> None:
        self._is_asking = self._is_least = False
        self._show()

    def _choose_row(self) -> None:
        self.chosen, self._is_least = (
            self._tests[sorted(self._tests)[self.table.currentRow()]],
            False,
        )
        self._show()

    def _show(self) -> None:
        if (run := self._run) is None:
            return
        name, tests = self.name.currentData(), [self._tests[load] for load in sorted(self._tests)]
        title, target = run.study.stated.with_unit(name), run.governing.target
        with QSignalBlocker(self.table):
            self.table.fill(
                (title, *words.PROOF_HEADINGS), [words.proof_row(each) for each in tests]
            )
            self.table.clearSelection()
            if self.chosen:
                self.table.selectRow(tests.index(self._tests[self.chosen.load]))
        waiting = (empty_chart("", "", "", "Working it out…" * self._worker.is_awaited),) * 2
        charts = proof_charts(title, tests, target, self.chosen) if tests else waiting
        for view, chart in zip((self.gain, self.risk), charts, strict=True):
            view.show_chart(chart)
        self.add.setEnabled(self.chosen not in (None, self._added))
        self.notice.say(*self._meaning(run, name))

    def _meaning(self, run: Run, name: str) -> tuple[str, str]:
        if self._is_asking:
            return "Working it out…", "info"
        if self.chosen is None and self._is_least:
            return "No load that the structure is likely to carry would meet the target.", "warning"
        if self.chosen is None and run.leaning is Verdict.MET:
            return "The target is met on the evidence as it stands, with no further test.", "good"
        if self.chosen is None:
            return (
                "Surviving a higher load proves more, and risks more. Choose a row to see both.",
                "info",
            )
        lead = "This is the least load that meets the target. " * self._is_least
        text = lead + words.proof_sentence(run.study.stated, name, self.chosen)
        if run.part not in ("", "g"):
            text += f" Both figures are of {run.part} alone."
        if run.result and run.result.is_firm:
            return text, "info"
        return f"{text} The run is provisional, and so is this.", "warning"

    def _add(self) -> None:
        if self._planner and self.chosen:
            planned = evidence_to_data(self._planner.test.evidence(self.chosen.load))
            change = partial(assessment.add_planned_test, table=planned)
            self._document.edit("Add a planned proof load", change)
            self._added = self.chosen
            self._show()
            self.announced.emit("The planned test now counts as survived. Press Run to confirm it.")
