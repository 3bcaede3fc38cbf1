"""The assessment of an existing structure: what was seen, what follows, and a place to sign."""

from collections.abc import Iterator

from akstudio.presentation.charts.service_life import life_chart
from akstudio.presentation.charts.updating import updated_law_chart
from akstudio.presentation.report.content import (
    Block,
    Fact,
    Facts,
    Figure,
    Heading,
    Paragraph,
    Statement,
    Table,
    about,
    columns,
    without_empty_columns,
)
from akstudio.project import assessment_words as words
from akstudio.project import verdicts
from akstudio.project.records.answer import Answer
from akstudio.project.records.assessment import Assessment
from akstudio.project.records.project import TitleBlock
from akstudio.project.records.run import Run
from akstudio.project.wording import typeset, typeset_rows
from akstudio.study.study import Study

_MOST_LAWS = 8  # that are drawn
_LINE_TO_SIGN = "\u00a0\n" + "_" * 60


def assessment(run: Run, title_block: TitleBlock) -> Iterator[Block]:
    study = run.study.stated
    if not study.is_assessed:
        return
    yield Heading("Assessment", 1)
    yield from _what_is_known(study)
    for answer in sorted(run.answers, key=lambda each: each is not run.governing):
        subject = answer.name * (len(run.answers) > 1)
        if answer.result and not answer.estimate.pf:
            yield Paragraph(
                f"No failure was found{subject and f' for {subject}'}, so there is no β to follow."
            )
        elif found := answer.result and answer.result.assessment:
            blocks = *_effects(study, found), *_years(run, answer, found)
            yield from (about(subject, block) for block in blocks)
    if study.is_updated and (found := words.assessment_of(run)) and found.posterior:
        yield from _updated_laws(study, found)
    yield from _conclusion(run, title_block)


def _what_is_known(study: Study) -> Iterator[Block]:
    yield Heading("What is known of the structure")
    if study.service_life:
        yield Paragraph(words.life_sentences(study.service_life))
    if study.evidence:
        seen = tuple((each.name, words.finding_sentence(study, each)) for each in study.evidence)
        note = "Whatever a piece of evidence does not name had the same value then as it has now."
        yield Table("The evidence.", columns("Evidence", "What was seen", words=2), seen, note)


def _effects(study: Study, found: Assessment) -> Iterator[Block]:
    if not found.effects:
        return
    yield Heading("What the evidence adds")
    note = (
        "Each row is given its own evidence and all above it, so a gain depends on the order. "
        "A measured quantity was expected with this mean and standard deviation."
    )
    rows = typeset_rows(words.effect_rows(study, found))
    heads = columns(*words.EFFECT_HEADINGS, words=2)
    yield without_empty_columns(Table("Reliability as the evidence is added.", heads, rows, note))


def _years(run: Run, answer: Answer, found: Assessment) -> Iterator[Block]:
    if (life := found.lifetime) is None:
        return
    yield Heading("Reliability over the years")
    meanings = (
        "An annual Pf is that of failing in one year, having survived until then. A cumulative Pf "
        "is that of failing between today and the end of that year."
    )
    yield Paragraph(f"{meanings} {words.remaining_sentence(life) if answer.target else ''}".strip())
    kinds = [True, False]
    if answer.target and not run.is_joint:  # the first page has the one that the target judges
        kinds.remove(answer.target.per == "year")
    charts = tuple(
        life_chart(run.study.stated, answer.target, found, annual=each) for each in kinds
    )
    drawn = "Annual and cumulative β" if charts[1:] else charts[0].title
    yield Figure(f"{drawn} against the year.", charts, 72 if charts[1:] else 52, len(charts))
    heads = columns(*words.YEAR_HEADINGS, words=0)
    yield Table("Reliability in chosen years.", heads, typeset_rows(words.year_rows(life)))


def _updated_laws(study: Study, found: Assessment) -> Iterator[Block]:
    yield Heading("The updated variables")
    laws = words.most_changed(study, found)
    rows = typeset_rows(words.law_row(study, law) for law in laws)
    caption = "The variables before and after all that is known, the most changed first."
    yield Table(caption, columns(*words.LAW_HEADINGS), rows)
    smooth = {each.name for each in study.variables if not each.distribution.is_discrete}
    drawn = [law for law in laws if law.variable in smooth]
    if not (charts := tuple(updated_law_chart(study, law) for law in drawn[:_MOST_LAWS])):
        return
    caption = "The densities before (dashed) and after (solid)."
    caption += f" Only the {len(charts)} most changed are drawn." * (len(drawn) > len(charts))
    across = 2 if len(charts) <= 2 else 3 if len(charts) in (3, 5, 6) else 4
    yield Figure(caption, charts, 32, across, thumbnails=True)


def _conclusion(run: Run, title_block: TitleBlock) -> Iterator[Block]:
    yield Heading("Conclusion")
    life, facts = run.study.stated.service_life, list[Fact]()
    summary = words.assessment_facts(run)
    if grounds := verdicts.verdict_sentence(run):
        facts.append(Fact("Verdict", typeset(f"{verdicts.verdict_text(run)}. {grounds}")))
    facts += [Fact("Remaining life", summary["Life left"])] if "Life left" in summary else []
    scope = "This holds for the stated laws, model and evidence"
    facts.append(Fact("Scope", scope + ", while use and decay go on as stated" * bool(life) + "."))
    if run.result and run.result.is_firm:
        signed = Fact("Assessed by", title_block.author or _LINE_TO_SIGN)
        yield Facts((*facts, signed, Fact("Signature and date", _LINE_TO_SIGN)))
    else:
        yield Facts(tuple(facts))
        why = "These figures are provisional. The first page says why."
        yield Statement("Not to be signed", (why,), alarm=True)
