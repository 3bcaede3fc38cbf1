"""The first page: the question, the answer, its basis, and every reason to doubt it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from akstudio.errors import InputError
from akstudio.presentation.charts.learning import interval_chart
from akstudio.presentation.charts.service_life import life_chart
from akstudio.presentation.comparing import is_comparable
from akstudio.presentation.report.content import (
    Block,
    Fact,
    Facts,
    Figure,
    Headline,
    KeyFigure,
    Paragraph,
    Statement,
    Table,
    columns,
)
from akstudio.presentation.report.sections.coupling import solver_version
from akstudio.presentation.report.sections.inputs import BRIEF_DESCRIPTION
from akstudio.presentation.report.sections.method import design_table, method_title
from akstudio.project import assessment_words as words
from akstudio.project import verdicts, wording
from akstudio.project.records.estimate import Verdict
from akstudio.project.records.project import Project
from akstudio.project.records.result import Status
from akstudio.project.records.run import Run
from akstudio.project.records.views import analysed_study, differences_from
from akstudio.project.wording import count_text, typeset, typeset_rows
from akstudio.study.differences import Difference, brief_text, differences
from akstudio.study.file.study_file import parse_study
from akstudio.text import shortened

_MOST_RIVALS, _MOST_CHANGES = 4, 5
_BRIEF_LINES, _BRIEF_FORMULA = 5, 300  # a longer limit state is left to the inputs
_SCOPE = "The intervals cover the error of the method, not that of the stated laws or of the model."
_UNFINISHED = "The run has not ended. These are the figures of its last iteration."


def summary(project: Project, run: Run, others: list[Run]) -> Iterator[Block]:
    reason = run.result.reason if run.result else _UNFINISHED
    if wording.found_no_design(run):
        subject = "The figures below are those of that design."
        yield Statement(wording.status_text(run), (f"{typeset(reason)} {subject}",), alarm=True)
    elif not run.converged:
        caution = "The figures below are provisional, and no verdict can be signed on them."
        yield Statement(
            wording.status_text(run), (f"{_message(run, reason)} {caution}",), alarm=True
        )
    if changes := _changes_since(project, run):
        listed = (_change_text(each) for each in changes[:_MOST_CHANGES])
        more = [f"And {len(changes) - _MOST_CHANGES} more."] * (len(changes) > _MOST_CHANGES)
        yield Statement("This run is not of the study as it stands", (*listed, *more))
    yield Facts(tuple(_question(run)))
    yield Headline(tuple(_key_figures(run)))
    if grounds := verdicts.verdict_sentence(run):
        name, life = words.shortest_life(run) or ("", None)
        left = f" {words.remaining_sentence(life, name * (len(run.answers) > 1))}" if life else ""
        yield Paragraph(typeset(grounds) + left)
    if run.design:
        yield design_table(run)
    if len(run.answers) > 1:
        yield _limit_states(run)

    cautions = run.result.warnings if run.result else ()
    doubts = [_message(run, each.text) for each in cautions if each.withholds_verdict]
    notes = [_message(run, each.text) for each in cautions if not each.withholds_verdict]
    if doubts:
        yield Statement("What withholds the verdict", tuple(doubts))
    facts = _basis(run) | {
        "Scope" if doubts else "Doubts": "None. " * (not doubts) + _SCOPE,
        "Notes": "\n".join([*notes, *_edited_since(project)]),
    }
    yield Facts(tuple(Fact(label, text) for label, text in facts.items() if text))
    if not run.is_joint:
        yield from _beside(run, [other for other in others if is_comparable(run, other)])


def title(project: Project, run: Run) -> str:
    """The study's name, with any values that were analysed in place of its own."""
    name = run.study.name.strip() or project.title_block.project.strip() or "Untitled study"
    found = differences(analysed_study(run), run.study.stated) if run.design else []
    values = [each for each in (*found, *_changes_since(project, run)) if " = " in each.brief]
    return f"{name}, with {brief_text(values)}" if values else name


def _question(run: Run) -> Iterator[Fact]:
    study, target = run.study.stated, run.governing.target
    if study.description.strip() and len(study.description) <= BRIEF_DESCRIPTION:
        yield Fact("Subject", study.description.strip())
    several = len(run.answers) > 1
    if run.seeks_design and study.design:
        goal = ", at the least cost" * bool(study.design.minimise)
        which = "every target" if several else "the target"
        asked = f"Which {wording.listed(study.design.names)} would meet {which}{goal}?"
    elif target is None:
        asked = "How likely is failure?"
    elif several:
        asked = "Does each limit state meet its target?"
    elif study.service_life:
        asked = f"Is the target met up to year {study.service_life.years}, or else for how long?"
    else:
        asked = "Is the probability of failure, Pf, within the target?"
    exempt = wording.listed(
        [each.name for each in study.limit_states if not each.fails_on_collapse]
    )
    collapse = f", or a collapse of the model{exempt and f' (but not for {exempt})'}"
    yield Fact("Question", f"{asked} Failure is g ≤ 0{collapse * run.model.spec.can_collapse}.")
    formula = study.expression.strip()
    is_brief = formula.count("\n") < _BRIEF_LINES and len(formula) <= _BRIEF_FORMULA
    if formula and is_brief and not several:
        yield Fact("Limit state g", formula, typed=True)
    targets: dict[str, list[str]] = defaultdict(list)
    for each in run.answers:
        if each.target:
            targets[typeset(words.target_sentences(each.target, study.service_life))] += [each.name]
    lines = [f"{', '.join(names)}: " * several + text for text, names in targets.items()]
    if lines:
        yield Fact("Target", "\n".join(lines))


def _basis(run: Run) -> dict[str, str]:
    """The facts on which the answer rests, by label. What does not apply is empty."""
    _, *design = verdicts.design_facts(run).items() or [("", "")]
    facts = {label: typeset(text) for label, text in design}
    assessed, estimate = words.assessment_facts(run), run.estimate
    if words.shortest_life(run):  # which has taken the place of Pf in the headline
        interval = f"95% interval: {wording.interval_text(estimate)}"
        assessed["Judged"] += typeset(f" It is {wording.pf_text(estimate)} ({interval}).")
    work = "direct sampling" if words.is_sampled_directly(run) else wording.calls_text(run)
    ending = f" Converged. {typeset(run.result.reason)}" if run.result and run.converged else ""
    check = run.result and run.result.cross_check
    checks = [typeset(wording.cross_check_sentence(check))] if check else []
    return facts | {
        "Judged": assessed.get("Judged", ""),
        "Evidence": assessed.get("Evidence", ""),
        "What governs": typeset(wording.governing_text(run)),
        "Model": _model(run),
        "Method": f"{method_title(run)}: {work}.{ending}",
        "Checks": " ".join([*checks, wording.verification_text(run)]).strip(),
    }


def _model(run: Run) -> str:
    study, spec = run.study.stated, run.model.spec
    counts = {
        "random variable": len(study.variables),
        "random field": len(study.fields),
        "correlation": len(study.correlations),
    }
    inputs = wording.listed([count_text(count, noun) for noun, count in counts.items() if count])
    command = spec.command if isinstance(spec.command, str) else " ".join(spec.command)
    named = shortened(" ".join((command or spec.function or spec.workbook).split()), 80)
    if spec.command:
        named += f"; {solver_version(run) or 'its version is not recorded'}"
    title = run.model.title
    return f"{title[0].upper()}{title[1:]}{named and f' ({named})'}, with {inputs}."


def _changes_since(project: Project, run: Run) -> list[Difference]:
    try:
        return differences_from(parse_study(project.study_text, project.folder), run)
    except InputError:
        return []


def _change_text(change: Difference) -> str:
    if " = " not in change.brief:
        return f"It has {change.brief}."
    return typeset(f"It has {change.brief}, where the study has {change.other}.")


def _limit_states(run: Run) -> Table:
    rows = typeset_rows(verdicts.limit_state_rows(run))
    caption = f"The limit states. The figures above are those of {run.governing.name}."
    return Table(caption, columns(*verdicts.LIMIT_STATE_HEADINGS), rows)


def _beside(run: Run, others: list[Run]) -> Iterator[Block]:
    """The answer as a picture: over the years, or beside the estimates that check it."""
    if (found := words.assessment_of(run)) and found.lifetime and (target := run.governing.target):
        chart = life_chart(run.study.stated, target, found, annual=target.per == "year")
        if chart.marks:
            yield Figure(f"{chart.title} against the year.", (chart,), 46)
        return
    rivals = [other for other in others if other.estimate.pf][:_MOST_RIVALS]
    named = [replace(each, name=_standing(each), study=run.study) for each in (run, *rivals)]
    if run.result and (check := run.result.cross_check) and check.estimate.pf:
        sampled = replace(run.result, estimate=check.estimate)
        named.insert(1, replace(run, name="Cross-check", result=sampled))
    if run.estimate.pf and len(named) > 1:
        caption = "The answer beside other estimates of it."
        yield Figure(caption, (interval_chart(named),), 23 + 5 * len(named))


def _standing(run: Run) -> str:
    return shortened(run.name, 34) + ("" if run.converged else " (not converged)")


def _message(run: Run, text: str) -> str:
    """A failed run's messages quote the solver, whose words must stay as they are."""
    failed = run.result is not None and run.result.status is Status.FAILED
    return text if failed else typeset(text)


def _key_figures(run: Run) -> Iterator[KeyFigure]:
    estimate = run.estimate
    if estimate.interval is None:
        pf_detail = beta_detail = "This run gives no interval" if estimate.pf else "No estimate"
    elif not estimate.pf:
        pf_detail, beta_detail = "An upper bound only", "A lower bound only"
    else:
        pf_detail = f"95% interval: {wording.interval_text(estimate)}"
        beta_detail = f"95% interval: {wording.beta_interval_text(estimate)}"
    pf, beta = wording.pf_text(estimate), wording.beta_text(estimate)
    if shortest := words.shortest_life(run):
        interval = f"95% interval: {words.remaining_interval_text(shortest[1])}"
        yield KeyFigure("Remaining life", words.remaining_text(shortest[1]), interval)
    else:
        yield KeyFigure("Failure probability", typeset(_equation("Pf", pf)), typeset(pf_detail))
    is_annual = shortest and run.governing.target and run.governing.target.per == "year"
    index = "Least annual index" if is_annual else "Reliability index"
    yield KeyFigure(index, typeset(_equation("β", beta)), typeset(beta_detail))
    if (required := run.governing.target) is None:
        yield KeyFigure("Verdict", "None asked for", "The study sets no target", quiet=True)
    else:
        target = typeset(words.brief_requirement(required, run.study.stated.service_life))
        firm = verdicts.is_firm(run)
        adverse = firm and run.verdict is not Verdict.MET
        yield KeyFigure("Verdict", verdicts.verdict_text(run), target, not firm, adverse)


def _equation(symbol: str, value: str) -> str:
    if value == wording.MISSING:
        return value
    return f"{symbol} {value}" if value[0] in "<>" else f"{symbol} = {value}"


def _edited_since(project: Project) -> Iterator[str]:
    try:
        parse_study(project.study_text, project.folder)
    except InputError:
        if project.study_text.strip():
            yield "The study has been edited since. This report describes it as it was run."
