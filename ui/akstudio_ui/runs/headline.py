"""The top of a run's page: the answer, and what to do next. All that qualifies it unfolds."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from akstudio.doubts import Doubt
from akstudio.project import assessment_words as words
from akstudio.project import verdicts, wording
from akstudio.project.records.estimate import Estimate, Verdict
from akstudio.project.records.result import Status
from akstudio.project.records.run import Run
from akstudio.project.wording import count_text, typeset
from akstudio.text import shortened
from akstudio_ui.runs.standing import Standing
from akstudio_ui.style import theme
from akstudio_ui.widgets.parts import (
    STRETCH,
    Disclosure,
    FactList,
    Notice,
    button,
    card,
    column,
    label,
    row,
    scrolling,
)
from akstudio_ui.widgets.plain_text import ElidedLabel

_VERDICT_LOOKS = {Verdict.MET: "good", Verdict.NOT_MET: "danger"}
_NEXT_STEPS = {
    Verdict.MET: "The answer is firm. Export the report to have it signed.",
    Verdict.NOT_MET: "See why it fails, or find what would meet the target.",
    Verdict.TOO_CLOSE: "Continue for a narrower interval, or find what would meet the target.",
    None: "To get a verdict, set a target on the Limit state page and run again.",
}
_CHECK_THE_SIGN = Doubt.NO_FAILURE, Doubt.FAILS_AT_MEANS  # notes that say what to do next
_LONGEST_SENTENCE = 400  # characters; the whole of it is among the folded facts
_TALLEST_FACTS, _LOWEST_FACTS = 190, 70
_ROOM_BELOW = 340  # for the tabs, the charts and the slider


class Readout(QWidget):
    """A large figure or a tag, below its caption. It takes no room while it has no text."""

    def __init__(self, usual: str = "") -> None:
        # It is at least as wide as the `usual` text, so that a live run's figures stay put.
        super().__init__()
        self.caption, self._value, self._usual = label(look="caption"), label(), usual
        self._value.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setLayout(column(self.caption, STRETCH, row(self._value, STRETCH), STRETCH, spacing=0))

    @property
    def look(self) -> str:
        return str(self._value.property("look"))

    def text(self) -> str:
        return self._value.text()

    def say(self, caption: str, text: str, look: str = "figure") -> None:
        theme.set_look(self._value, look)
        self.caption.setText(typeset(caption))
        self._value.setText(typeset(text))
        self._value.setMinimumWidth(
            self._value.fontMetrics().horizontalAdvance(self._usual or text)
        )
        self.setVisible(bool(text))


class RunHeadline(QWidget):
    """A run's Pf, β and verdict, with one sentence on what to do next."""

    comparison_wanted = Signal()

    def __init__(self, beside_figures: QWidget, *buttons: QWidget) -> None:
        super().__init__()
        self.name, self.status = ElidedLabel("heading"), label(look="info")
        self.effort = label(look="muted")
        self.life, self.verdict = Readout(), Readout()
        self.pf, self.beta = Readout("8.888 × 10⁻⁸"), Readout("8.888")
        self.sentence, self.change, self.facts = Notice(), Notice(), FactList()
        self._folded = folded = _Folded()
        folded.setLayout(column(card(scrolling(column(self.facts, STRETCH)), margin=10)))
        self.more = Disclosure("More", folded)
        self.compare = button("Compare…", self.comparison_wanted.emit)
        self.compare.setToolTip("See what differs, and restore this run's study")

        named = row(self.name, self.status, self.effort, STRETCH, *buttons, spacing=10)
        named.setStretch(0, 100)  # the name takes what room there is, up to its own width
        readings = self.life, self.pf, self.beta, self.verdict
        figures = row(*readings, STRETCH, beside_figures, spacing=26)
        advice = row(self.sentence, self.more, grow=self.sentence)
        changed = row(self.change, self.compare, grow=self.change)
        self.setLayout(column(named, figures, advice, changed, folded, spacing=6))
        # Long figures must not widen the window.
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def show_run(self, run: Run, standing: Standing, seconds: float, time_left: str = "") -> None:
        is_brief = standing.is_live or run.converged or run.result is None
        status = standing.words if is_brief else wording.status_text(run)
        status, _, remark = status.partition(":") if run.converged else (status, "", "")
        self._show_name(run, status, "info" if standing.is_live or remark else standing.colour)
        self._show_estimate(run, run.estimate, run.governing.name * (len(run.answers) > 1))
        shortest = words.shortest_life(run)
        self.life.say("Remaining life", words.remaining_text(shortest[1]) if shortest else "")
        self._show_verdict(run)
        spent = [count_text(run.paid_calls, "call"), wording.duration_text(seconds)]
        spent += [f"{time_left} left"] * bool(time_left)
        self.effort.setText(" · ".join(spent) if standing.is_live else "")
        self._say(*_next_step(run, standing.is_live))
        self.facts.show_facts(_folded_facts(run, seconds))
        cautions = run.result.warnings if run.result else run.warnings
        doubts = sum(each.withholds_verdict for each in cautions)
        counts = {"doubt": doubts, "note": len(cautions) - doubts}
        waiting = wording.listed([count_text(n, noun) for noun, n in counts.items() if n])
        self.more.setText(f"More, with {waiting}" if waiting else "More")
        self._fit_facts()

    def show_iteration(self, run: Run, index: int) -> None:
        """An earlier iteration of a run, or of its view of one limit state."""
        step = run.history[index]
        self._show_name(run, f"Replaying iteration {index + 1}", "info")
        self._show_estimate(run, step.estimate, run.part)
        self.effort.setText(count_text(step.calls, "call"))
        self._say(step.sentence, "muted")
        self.life.hide()
        self.verdict.hide()

    def show_notices(self, study_change: str, outage: str) -> None:
        if outage:
            self._say(outage, "warning")
        self.change.say(study_change, "info")
        self.compare.setVisible(bool(study_change))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_facts()

    def _show_name(self, run: Run, status: str, look: str) -> None:
        width = self.name.fontMetrics().horizontalAdvance(" ".join(run.name.split()))
        self.name.setMaximumWidth(width + 2)
        self.name.say(run.name)
        theme.set_look(self.status, look)
        self.status.setText(status)

    def _show_estimate(self, run: Run, estimate: Estimate, limit_state: str) -> None:
        target, caption = run.governing.target, "Probability of failure"
        if run.study.stated.service_life:
            caption = "Largest annual Pf" if target and target.per == "year" else "Cumulative Pf"
        caption = f"Pf of {shortened(limit_state, 18)}" if limit_state else caption
        spread = "" if estimate.spread is None else f", {wording.spread_text(estimate)}"
        self.pf.say(caption + spread, wording.pf_text(estimate))
        self.beta.say("Index β", wording.beta_text(estimate))

    def _show_verdict(self, run: Run) -> None:
        target, life = run.governing.target, run.study.stated.service_life
        required = f"Target: {words.brief_requirement(target, life)}" if target else ""
        firm = _VERDICT_LOOKS.get(run.verdict) if run.verdict and verdicts.is_firm(run) else None
        look = firm or ("info" if run.result is None else "warning")
        self.verdict.say(required, verdicts.verdict_text(run), look)

    def _say(self, sentence: str, look: str) -> None:
        """Any further lines are a solver's own words."""
        self.sentence.say(shortened(sentence.partition("\n")[0], _LONGEST_SENTENCE), look)

    def _fit_facts(self) -> None:
        needed = self.facts.heightForWidth(self.width() - 40) + 24  # with the card's margins
        room = (self.parentWidget() or self).height() - _ROOM_BELOW - self._folded.y()
        self._folded.setMaximumHeight(min(needed, _TALLEST_FACTS, max(room, _LOWEST_FACTS)))


class _Folded(QWidget):
    """A box that asks for all the height it may have. A fixed one could make the window grow."""

    def sizeHint(self) -> QSize:
        return QSize(0, self.maximumHeight())


def _next_step(run: Run, is_live: bool) -> tuple[str, str]:
    """What the user should do now or, in mid-run, what is going on; and the look to say it in."""
    if is_live:
        return run.result.reason if run.result else _progress(run), "muted"
    if run.result is None:
        return "This run did not reach its end. Continue it from its last call.", "muted"
    if run.result.status is Status.FAILED or wording.found_no_design(run):
        return run.result.reason, "danger"
    for caution in run.result.warnings:  # the gravest comes first
        if caution.withholds_verdict or caution.doubt in _CHECK_THE_SIGN:
            return caution.text, "warning"
    if not run.converged:
        return run.result.reason, "warning"
    if run.design:
        found = shortened(wording.design_text(run.design.values, 6), 100)
        return f"The design has {found}. Adopt it, or export the report.", "muted"
    return _NEXT_STEPS[run.leaning], "muted"


def _progress(run: Run) -> str:
    if run.history:
        return run.history[-1].sentence
    if words.is_sampled_directly(run):
        return "Sampling the formulas."
    lead = f"Starting from {count_text(run.reused_calls, 'earlier call')}. " * bool(
        run.reused_calls
    )
    if run.checkpoint is None:
        return f"{lead}Getting ready."
    return f"{lead}The first calls: {run.paid_calls:,} of {len(run.checkpoint.pending):,} are done."


def _folded_facts(run: Run, seconds: float) -> list[tuple[str, str]]:
    """The facts that the header folds away, in the words of the report's first page."""
    result, estimate, target = run.result, run.estimate, run.governing.target
    check = result and result.cross_check
    intervals = f"Pf {wording.interval_text(estimate)}; β {wording.beta_interval_text(estimate)}"
    work = "Direct sampling" if words.is_sampled_directly(run) else wording.calls_text(run)
    assessed = words.assessment_facts(run)
    figures = {
        "95% interval": intervals if estimate.pf and estimate.interval else "",
        "Verdict": verdicts.verdict_sentence(run),
        "Target": words.target_sentences(target, run.study.stated.service_life) if target else "",
        **{key: text for key, text in assessed.items() if key != "Target from"},
        "What governs": wording.governing_text(run),
        "Cross-check": wording.cross_check_sentence(check) if check else "",
        "Effort": f"{work}, in {wording.duration_text(seconds)}",
    }
    cautions = result.warnings if result else run.warnings
    return [
        *((wording.caution_label(each), each.text) for each in cautions),
        *((key, typeset(text)) for key, text in figures.items() if text),
        *([("Why it ended", result.reason)] if result else []),
    ]
