"""Pf under another value of one parameter or constant, at no further calls."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QComboBox, QLineEdit, QSlider, QWidget

from akstudio.errors import InputError
from akstudio.presentation.charts.importance import fragility_chart
from akstudio.project import wording
from akstudio.project.records.estimate import Verdict
from akstudio.project.records.run import Run
from akstudio.project.records.views import analysed_study
from akstudio.project.tables.variables.headings import TITLES
from akstudio.project.wording import number_text, pf_text
from akstudio.study.parameter import CONSTANT, SPREADS, Parameter, keys_of
from akstudio.study.tables.numbers import parse_number
from akstudio_ui.background import Background, heed
from akstudio_ui.plots.built_chart import BuiltChart
from akstudio_ui.project.study_data import share_or_text
from akstudio_ui.runs.controller import RunController
from akstudio_ui.style import theme
from akstudio_ui.widgets.dialogs import complaining, explained
from akstudio_ui.widgets.parts import (
    STRETCH,
    Notice,
    button,
    card,
    column,
    form,
    label,
    named,
    row,
    scrolling,
)
from akstudio_ui.widgets.work_bar import WorkBar

if TYPE_CHECKING:
    from akstudio.reliability.insights.what_if.curves import Curve, WhatIf
    from akstudio.reliability.insights.what_if.variant import Reply

_SLIDER_STEPS = 100
_WITH_UNIT = ("characteristic", "mean", "std", "location", "scale", "lower", "mode", "upper")

_CURVE_POINTS = 17
_VERDICTS = {
    Verdict.MET: "This meets the target",
    Verdict.NOT_MET: "This does not meet the target",
    Verdict.TOO_CLOSE: "This is too close to call against the target",
}


class WhatIfPanel(QWidget):
    """A run's tab that gives Pf for another value of a parameter or a constant."""

    def __init__(self, controller: RunController) -> None:
        super().__init__()
        self._controller = controller
        self._questions: Questions | None = None
        self._curve: Curve | None = None
        self._is_usual_range = True
        self.answer: Reply | None = None
        self._answers, self._curves = Background(self), Background(self)
        self._answers.done.connect(self._show_answer)
        self._answers.failed.connect(self._show_refusal)
        self._curves.done.connect(self._take_curve)
        self._curves.failed.connect(self._show_no_curve)
        self.work = WorkBar(self._answers, self._curves)
        self.work.cancelled.connect(self._show_cancelled)

        self.variable = named(QComboBox(maxVisibleItems=16), "Variable or constant")
        self.variable.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.key = named(QComboBox(), "What to change")
        self.key.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.held = named(QComboBox(), "What to hold")
        self.value = named(QLineEdit(), "New value")
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(_SLIDER_STEPS)
        self.slider.setAccessibleName("New value")
        self.low = named(QLineEdit(), "Start of the curve")
        self.low.setMaximumWidth(90)
        self.high = named(QLineEdit(), "End of the curve")
        self.high.setMaximumWidth(90)
        self._caption = label(look="caption")
        self.pf, self.detail = label(look="title"), label(look="muted", wrap=True)
        self.meaning, self.warning = label(wrap=True), Notice()
        self.run_variant = button("Run with this change", self._run_variant, "play")
        self.run_variant.hide()
        self.run_variant.setToolTip("Start a new run, which may call the solver. The study stays.")
        self.curve = BuiltChart("Fragility curve")
        self.absence = label(look="muted", wrap=True)

        self.variable.activated.connect(self._offer_keys)
        self.key.activated.connect(self._begin)
        self.held.activated.connect(self._ask_again)
        self.value.textEdited.connect(self._take_typed)
        self.value.editingFinished.connect(self._reach_value)
        self.slider.valueChanged.connect(self._take_slid)
        for end in (self.low, self.high):
            end.editingFinished.connect(self._take_range)
        self._lay_out()

    @property
    def busy(self) -> bool:
        return self._answers.busy or self._curves.busy

    def _lay_out(self) -> None:
        self._fields = fields = form()
        fields.addRow("Change", self.variable)
        fields.addRow(self.key, self.value)
        fields.addRow(self.slider)
        fields.addRow("Holding", self.held)
        fields.setContentsMargins(0, 0, 0, 10)
        figure = column(self._caption, self.pf, self.detail, spacing=2)
        parts = fields, figure, self.meaning, self.warning, row(self.run_variant, STRETCH), STRETCH
        self._question_card = card(scrolling(column(*parts, spacing=10)))
        self._question_card.setFixedWidth(380)
        for control in (label("from", "muted"), self.low, label("to", "muted"), self.high):
            self.curve.add_control(control)
        self._curve_card = card(self.curve, self.work, margin=10, grow=self.curve)
        self._absence_card = card(self.absence, STRETCH)
        self.setLayout(row(self._question_card, self._curve_card, self._absence_card, spacing=10))

    def show_run(self, run: Run, index: int) -> None:
        absence = obstacle(run, self._controller.is_live(run.id))
        self.absence.setText(absence)
        self._absence_card.setVisible(bool(absence))
        self._question_card.setVisible(not absence)
        self._curve_card.setVisible(not absence)
        if absence or (self._questions is not None and self._questions.are_about(run)):
            return
        whole = self._controller.find(run.id) or run
        self._questions = Questions(run, is_one_of_several=len(whole.answers) > 1)
        self._caption.setText(
            f"Pf of {run.part}" if self._questions.is_one_of_several else "Probability of failure"
        )
        sensitivities = run.result.insights.sensitivities if run.result else ()
        importance = {each.variable: each.importance for each in sensitivities}
        leading = max(importance, key=importance.__getitem__, default="")
        self.variable.clear()
        for variable in run.study.variables:
            if keys_of(run.study, variable.name):
                self.variable.addItem(variable.label, variable.name)
        if run.study.constants and self.variable.count():
            self.variable.insertSeparator(self.variable.count())
        for name in run.study.constants:
            self.variable.addItem(run.study.with_unit(name), name)
        self.variable.setCurrentIndex(max(self.variable.findData(leading), 0))
        self._offer_keys()

    def _subject(self) -> tuple[Questions, Parameter]:
        assert self._questions is not None
        chosen = self.variable.currentData(), self.key.currentData(), self.held.currentData() or ""
        return self._questions, Parameter(*chosen)

    def _offer_keys(self) -> None:
        assert self._questions is not None
        self.key.clear()
        for key in keys_of(self._questions.run.study, self.variable.currentData()):
            self.key.addItem(TITLES[key], key)
        self._begin()

    def _begin(self) -> None:
        self.held.clear()
        questions, parameter = self._subject()
        study = questions.run.study
        typed = parameter.held_in(study)
        for key in SPREADS if typed else ():
            if key in keys_of(study, parameter.name):
                spread = Parameter(parameter.name, key)
                words = f"{TITLES[key]} {questions.text_of(spread, spread.value_in(study))}"
                self.held.addItem(words + ", as in the study" * (key == typed), key)
        self.held.setCurrentIndex(self.held.findData(typed))
        self._fields.setRowVisible(self.held, bool(typed))
        value, change = parameter.value_in(study), parameter.usual_change(study)
        self.value.setText(questions.text_of(parameter, value))
        self._show_range(value - change, value + change)
        self._is_usual_range = True
        self._ask_again()

    def _ask_again(self) -> None:
        self._ask_for_curve(self._is_usual_range)
        self._take_typed()

    def _show_range(self, *ends: float) -> None:
        questions, parameter = self._subject()
        for field, end in zip((self.low, self.high), ends, strict=True):
            field.setText(questions.text_of(parameter, end))

    def _take_typed(self) -> None:
        self._place_slider()
        self._ask()

    def _place_slider(self) -> None:
        value, ends = self._number_in(self.value), self._range()
        if value is not None and ends is not None:
            with QSignalBlocker(self.slider):
                self.slider.setValue(round(np.interp(value, ends, (0, _SLIDER_STEPS))))

    def _take_slid(self, step: int) -> None:
        if (ends := self._range()) is not None:
            value = float(np.interp(step, (0, _SLIDER_STEPS), ends))
            questions, parameter = self._subject()
            self.value.setText(questions.text_of(parameter, value))
            self._ask()

    def _reach_value(self) -> None:
        """Stretch the curve as far as a value that was typed beyond its range."""
        value, ends = self._number_in(self.value), self._range()
        if value is not None and ends is not None and not ends[0] <= value <= ends[1]:
            (self.low if value < ends[0] else self.high).setText(self.value.text())
            self._ask_for_curve()
            self._take_typed()

    def _take_range(self) -> None:
        if self.low.isModified() or self.high.isModified():
            self.low.setModified(False)
            self.high.setModified(False)
            self._ask_for_curve()
            self._take_typed()

    def _range(self) -> tuple[float, float] | None:
        low, high = self._number_in(self.low), self._number_in(self.high)
        return (low, high) if low is not None and high is not None and low < high else None

    def _ask(self) -> None:
        """The last answer stays up, greyed, until this one comes."""
        questions, parameter = self._subject()
        self._set_fresh(False)
        self.answer = None
        self._answers.request(partial(questions.answer, parameter, self.value.text()))
        self._draw_curve()

    def _ask_for_curve(self, usual: bool = False) -> None:
        questions, parameter = self._subject()
        self._curve, self._is_usual_range = None, usual
        self.slider.setEnabled((ends := self._range()) is not None)
        if ends is None:
            self._curves.cancel()
            self.curve.show_note("Give two numbers for the range, the smaller one first.")
        else:
            self.curve.show_note("Working out the curve…")
            self._curves.request(partial(questions.curve, parameter, None if usual else ends))

    def _show_answer(self, answer: Reply) -> None:
        self.answer = answer
        (questions, parameter), estimate = self._subject(), answer.estimate
        self.pf.setText(wording.typeset(wording.pf_text(estimate)))
        detail = f"95% interval {wording.interval_text(estimate)}\nβ {wording.beta_text(estimate)}"
        self.detail.setText(wording.typeset(detail) if estimate.pf else "")
        self.meaning.setText(wording.typeset(questions.meaning(answer)))
        self.warning.say(questions.doubts(answer), "warning")
        self.run_variant.setHidden(questions.is_as_analysed(parameter, self.value.text()))
        self._set_fresh(True)

    def _set_fresh(self, fresh: bool) -> None:
        for part in (self.pf, self.detail, self.meaning, self.run_variant):
            part.setEnabled(fresh)

    def _show_refusal(self, error: Exception) -> None:
        self.pf.setText(wording.MISSING)
        self.detail.clear()
        self.meaning.clear()
        self.run_variant.hide()
        self.warning.say(explained(error), "danger")

    def _take_curve(self, curve: Curve) -> None:
        self._curve = curve
        if self._is_usual_range and not (self.low.isModified() or self.high.isModified()):
            self._show_range(curve.values[0], curve.values[-1])
            self._place_slider()
        self._draw_curve()

    def _show_no_curve(self, error: Exception) -> None:
        self.curve.show_note(explained(error))

    def _show_cancelled(self) -> None:
        if self._curve is None:
            self.curve.show_note("Cancelled. Give another range to work the curve out.")

    def _draw_curve(self) -> None:
        if (curve := self._curve) is not None:
            questions, parameter = self._subject()
            study, label = questions.run.study, self.variable.currentText()
            if parameter.key != CONSTANT:
                of = label if parameter.key in _WITH_UNIT else parameter.name
                label = f"{TITLES[parameter.key]} of {of}"
            along = curve.values, curve.pf.tolist(), curve.extrapolated.tolist()
            marks = study.target_pf, self._number_in(self.value)
            self.curve.show_chart(fragility_chart(label, parameter.value_in(study), *along, *marks))

    def _run_variant(self) -> None:
        """Runs the change with every limit state, so that one target cannot pass for all."""
        questions, parameter = self._subject()
        typed, verb = self.value.text().strip(), f"has {parameter.key}"
        name = f"What if {parameter.name} {'is' if parameter.key == CONSTANT else verb} {typed}"
        if run := self._controller.find(questions.run.id):
            with complaining(self, "The run was not started."):
                study = parameter.changed(analysed_study(run), value_of(parameter, typed))
                self._controller.start_variant(run, study, name)

    def _number_in(self, field: QLineEdit) -> float | None:
        try:
            number = value_of(self._subject()[1], field.text())
        except InputError:
            number = None
        theme.set_look(field, "invalid" if number is None else "")
        return number


class Questions:
    """The what-if questions put to one run, or to its view of one limit state."""

    def __init__(self, run: Run, is_one_of_several: bool) -> None:
        self.run, self.is_one_of_several = run, is_one_of_several

    def are_about(self, run: Run) -> bool:
        return run.id == self.run.id and run.history[-1] is self.run.history[-1]

    def text_of(self, parameter: Parameter, value: float, digits: int = 4) -> str:
        """The value as text, to so many digits of a usual change however large it is itself."""
        change = parameter.usual_change(self.run.study)
        rounded = round(float(value), digits - 1 - math.floor(math.log10(change)))
        return f"{100 * rounded:.12g}%" if parameter.key == "cov" else f"{rounded:.12g}"

    def is_as_analysed(self, parameter: Parameter, typed: str) -> bool:
        analysed = self.text_of(parameter, parameter.value_in(self.run.study))
        return value_of(parameter, typed) == value_of(parameter, analysed)

    def answer(self, parameter: Parameter, typed: str) -> Reply:
        """The reply to a typed value. That which was analysed gets the run's own estimate."""
        from akstudio.reliability.insights.what_if.variant import Reply

        if self.is_as_analysed(parameter, typed):
            return Reply(self.run.estimate, "")
        return self._what_if.estimate(parameter, value_of(parameter, typed))

    def doubts(self, answer: Reply) -> str:
        """The answer's own warning, and what it inherits from the run."""
        run, doubts = self.run, [answer.warning]
        is_own = answer.estimate == run.estimate
        if not (run.result and run.result.is_firm) and (is_own or not _is_formula(run)):
            why = "has a provisional verdict" if run.converged else "did not converge"
            doubts.append(f"The run {why}, so this is provisional.")
        if run.result and run.result.unsolved_probability and not (is_own or _is_formula(run)):
            doubts.append("This interval does not allow for the region where solver errors occur.")
        return " ".join(filter(None, doubts))

    def meaning(self, answer: Reply) -> str:
        """An answer that is in doubt gets no verdict."""
        estimate, analysed = answer.estimate, self.run.estimate
        if estimate == analysed:
            return "This is Pf as analysed. Drag the slider, or type a value."
        sentences = []
        if estimate.pf and analysed.pf:
            ratio = number_text(estimate.pf / analysed.pf, 2)
            sentences.append(f"{ratio} times the {pf_text(analysed)} that was analysed.")
        if (verdict := estimate.verdict(self.run.study.target_pf)) and not self.doubts(answer):
            which = f" of {self.run.part}, and says nothing of the other limit states"
            sentences.append(f"{_VERDICTS[verdict]}{which * self.is_one_of_several}.")
        return " ".join(sentences)

    def curve(self, parameter: Parameter, ends: tuple[float, float] | None) -> Curve:
        """The fragility curve between these `ends`, or else over the usual range."""
        if ends is None:
            texts = (
                self.text_of(parameter, end, 2) for end in self._what_if.usual_range(parameter)
            )
            low, high = (value_of(parameter, text) for text in texts)
            ends = low, high
        return self._what_if.curve(parameter, np.linspace(*ends, _CURVE_POINTS))

    @cached_property
    def _what_if(self) -> WhatIf:
        from akstudio.learning.asking import what_if

        return what_if(self.run, heed)


def obstacle(run: Run, is_live: bool) -> str:
    """Why this run cannot be asked, or nothing."""
    if run.study.fields:
        return "With a random field, change the study and run it again. The calls are reused."
    if is_live:
        return "Once the run has ended, questions are answered here at no further calls."
    if not run.history:
        return "This run ended before it had an estimate. Continue it."
    if not (run.has_surrogate or _is_formula(run)):
        return "This run has no surrogate to ask. Run a method that learns one, such as Auto."
    if not run.study.constants and all(
        law.is_discrete for law in run.study.transform.distributions
    ):
        return "This study has only discrete variables, which cannot be moved."
    return ""


def value_of(parameter: Parameter, typed: str) -> float:
    """Raises InputError unless it is a number."""
    value = parse_number(typed)
    return float(share_or_text(typed)) if parameter.key == "cov" else value


def _is_formula(run: Run) -> bool:
    from akstudio.reliability.margins.formula import is_formula

    return is_formula(run.study)
