"""A result for a person to read, or as JSON for a script."""

import json
import math
import shutil
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from akstudio.cli.terminal import printable, say
from akstudio.presentation.summary import result_of, summarise, summary_data
from akstudio.project import assessment_words as words
from akstudio.project import verdicts, wording
from akstudio.project.records.result import Insights
from akstudio.project.records.run import Run

_LABEL_WIDTH = 14
_LISTED = 5  # of the variables, modes or rows that matter most


def print_json(data: Mapping[str, Any]) -> None:
    print(json.dumps(_finite(data), allow_nan=False))


def print_result(run: Run, as_json: bool) -> None:
    if as_json:
        print_json(summary_data(summarise(run)))
        return
    title = " ".join(f"{run.study.name or 'Study'}: {run.name}".split())
    say(f"{title}, seed {run.settings['seed']}\n")
    for label, text in _lines(run):
        print_labelled(label, text)


def print_labelled(label: str, text: str, label_width: int = _LABEL_WIDTH) -> None:
    """Prints text beside its label. Only the first line is wrapped: others are a solver's words."""
    width = max(min(shutil.get_terminal_size((100, 0)).columns, 100) - label_width, 30)
    first, *others = printable(text).split("\n")
    wrapped = textwrap.wrap(first, width, break_long_words=False, break_on_hyphens=False)
    say(label.ljust(label_width) + f"\n{' ' * label_width}".join([*wrapped, *others]))


def _lines(run: Run) -> Iterator[tuple[str, str]]:
    result, estimate = result_of(run), run.estimate
    yield "Status", f"{wording.status_text(run)}. {result.reason}"
    yield from verdicts.design_facts(run).items()
    yield from words.assessment_facts(run).items()
    if len(run.answers) > 1:
        lead = f"{run.governing.name} governs, and the figures below are its own."
        table = _table(verdicts.LIMIT_STATE_HEADINGS, verdicts.limit_state_rows(run))
        yield "Limit states", f"{lead}\n{table}"
    yield "Pf", wording.pf_text(estimate)
    if estimate.pf and estimate.interval:
        yield "95% interval", f"{wording.interval_text(estimate)} ({wording.spread_text(estimate)})"
    yield "β", wording.beta_text(estimate)
    if result.cross_check is not None:
        yield "Cross-check", wording.cross_check_sentence(result.cross_check)
    if run.target_pf is not None:
        yield "Target", f"{verdicts.verdict_text(run)}. {verdicts.verdict_sentence(run)}"
    yield from _assessment_lines(run)
    iterations = wording.count_text(len(run.history), "iteration")
    yield "Effort", f"{wording.calls_text(run)}, {iterations}, {wording.duration_text(run.seconds)}"
    yield from _insight_lines(result.insights)
    if result.insights.sensitivities and (note := wording.conditional_sentence(run.study.stated)):
        yield "Note", note
    if checks := wording.verification_text(run):
        yield "Verification", checks
    for warning in result.warnings:
        yield wording.caution_label(warning), warning.text


def _assessment_lines(run: Run) -> Iterator[tuple[str, str]]:
    if (found := words.assessment_of(run)) is None:
        return
    study = run.study.stated
    if found.effects:
        table = _table(words.EFFECT_HEADINGS, words.effect_rows(study, found))
        yield "Updating", f"Each piece is taken after those above it.\n{table}"
        rows = [words.law_row(study, law) for law in words.most_changed(study, found)[:_LISTED]]
        yield "Variables", f"The most changed come first.\n{_table(words.LAW_HEADINGS, rows)}"
    if found.lifetime:
        table = _table(words.YEAR_HEADINGS, words.year_rows(found.lifetime))
        yield "Years", f"An annual Pf is conditional on survival until that year.\n{table}"


def _table(headings: Sequence[str], body: Sequence[Sequence[str]]) -> str:
    rows = [headings, *body]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _insight_lines(insights: Insights) -> Iterator[tuple[str, str]]:
    groups = {
        "Importance": {each.variable: each.importance for each in insights.sensitivities},
        "Failure modes": {each.name: each.share for each in insights.modes},
    }
    for label, shares in groups.items():
        if len(shares) > 1:
            top = sorted(shares, key=shares.__getitem__, reverse=True)[:_LISTED]
            yield label, ", ".join(f"{name} {shares[name]:.0%}" for name in top)
    if rows := insights.rows:
        listed = [f"{wording.row_text(row)} ({wording.percent_text(row.share)})" for row in rows]
        rest = f", and {len(rows) - _LISTED:,} more" if len(rows) > _LISTED else ""
        yield "Fails at", ", ".join(listed[:_LISTED]) + rest


def _finite(data: Any) -> Any:
    """The data with None for each NaN and infinity, which JSON cannot hold."""
    if isinstance(data, Mapping):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
