"""How the answer was found: the method, its stop rule, and any search for a design."""

from collections.abc import Iterator
from dataclasses import replace

from akstudio.learning.catalogue import METHODS
from akstudio.presentation.charts.design import (
    cost_chart,
    has_landscape,
    landscape_chart,
    reliability_chart,
)
from akstudio.presentation.report.content import (
    Block,
    Fact,
    Facts,
    Figure,
    Heading,
    Paragraph,
    Table,
    columns,
    figure_text,
)
from akstudio.project import verdicts
from akstudio.project.assessment_words import is_sampled_directly
from akstudio.project.records.run import Run
from akstudio.project.records.views import shown
from akstudio.project.wording import count_text, detail_texts, typeset, typeset_rows

_BETA = "β\u00a0=\u00a0−Φ⁻¹(Pf)"


def method_title(run: Run) -> str:
    return METHODS[run.method].title if run.method in METHODS else run.method


def method(run: Run) -> Iterator[Block]:
    yield Heading("Method", 1)
    if is_sampled_directly(run):
        yield Paragraph(f"The formulas were sampled directly, with no surrogate, and {_BETA}.")
    elif info := METHODS.get(run.method):
        terms = f"A call is one true evaluation of g, and {_BETA}."
        yield Paragraph(f"{info.title}. {info.summary} {terms}")
        yield Paragraph(f"Source: {info.source}", small=True)
    for view in detailed_views(run):
        details = view.result.details if view.result else {}
        if facts := _stop_rule(view) | detail_texts(details):
            if view.part:
                yield Paragraph(f"For {view.part}:")
            yield Facts(tuple(Fact(label, typeset(text)) for label, text in facts.items()))


def _stop_rule(run: Run) -> dict[str, str]:
    if not run.history:
        return {}
    measure = run.history[-1].measure
    side = "above" if measure.stops_above else "below"
    value = "None" if measure.value is None else figure_text(measure.value, 3)
    return {
        "Stop rule": f"{measure.label}: {side} {figure_text(measure.threshold)}",
        "Its final value": f"{value}, after {count_text(len(run.history), 'iteration')}",
    }


def design_table(run: Run) -> Table:
    rows = typeset_rows(verdicts.design_rows(run))
    caption = (
        "This report is about the values under “Design”. Those under “Before” are the study’s "
        "when the search began."
    )
    return Table(caption, columns(*verdicts.DESIGN_HEADINGS), rows)


def design_search(run: Run) -> Iterator[Block]:
    if not run.seeks_design or (design := run.study.design) is None:
        return
    yield Heading("The search for a design", 1)
    facts = [Fact("Minimised", design.minimise, typed=True)] * bool(design.minimise)
    yield Facts(
        (
            *facts,
            *(Fact("Subject to", each, typed=True) for each in design.subject_to),
            Fact("Effort", _effort(run)),
        )
    )
    local = " A cheaper design may exist far from those that were tried." * bool(design.minimise)
    yield Paragraph(
        "Each design was judged by sampling, not by FORM. The search aimed a little inside every "
        f"target, and the design that it chose was then analysed as in any other run.{local}"
    )
    if run.design is None:
        return
    if has_landscape(run):
        chart = landscape_chart(run)
        yield Figure(f"{chart.title}. {chart.note}".strip(), (chart,), 80)
    if len({tuple(step.design.values.values()) for step in run.history if step.design}) > 1:
        caption = "The best design and its reliability, as calls were added."
        yield Figure(caption, (cost_chart(run), reliability_chart(run)), 52, columns=2)


def _effort(run: Run) -> str:
    searched = [s.calls for s in run.history if s.design and s.design.stage == "search"]
    if not searched:
        return "None yet."
    if not searched[-1]:
        return "The search itself needed no new calls."
    return f"{count_text(searched[-1], 'call')} came before the analysis of this design."


def detailed_views(run: Run) -> list[Run]:
    """A view of each limit state that has a Pf, the one that governs first."""
    if not run.has_parts:
        return [run]
    ranked = sorted(run.answers, key=lambda each: each is not run.governing)
    views = (shown(run, each.name) for each in ranked if each.estimate.pf)
    return [view if len(ranked) > 1 else replace(view, part="") for view in views if view.history]
