"""Why the answer can be believed: convergence, accuracy, the solver's troubles, and checks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from akstudio.arrays import Mask
from akstudio.presentation.charts.accuracy import LeftOut, left_out, left_out_chart, signs_right
from akstudio.presentation.charts.calls import design_points
from akstudio.presentation.charts.chart import Shading, Tone
from akstudio.presentation.charts.learning import contest_chart, convergence_chart
from akstudio.presentation.charts.limit_state import limit_state_chart
from akstudio.presentation.report.content import (
    Block,
    Figure,
    Heading,
    Paragraph,
    Table,
    about,
    columns,
    figure_text,
)
from akstudio.presentation.report.sections.comparison import cross_checks
from akstudio.presentation.report.sections.method import detailed_views
from akstudio.project.assessment_words import is_sampled_directly
from akstudio.project.records.calls import CallNote, Calls, Origin
from akstudio.project.records.run import Run, solver_errors_among
from akstudio.project.wording import (
    MISSING,
    calls_text,
    count_text,
    cross_check_sentence,
    listed,
    number_text,
    percent_text,
    probability_text,
    repeat_sentence,
    typeset,
    verification_text,
)
from akstudio.text import shortened

_MOST_LISTED, _MOST_DRAWN = 12, 3


def credibility(run: Run, checks: list[Run], chosen: Sequence[Run]) -> Iterator[Block]:
    # Formulas that were sampled directly have no calls, and no surrogate to doubt.
    is_learnt = not is_sampled_directly(run)
    views = detailed_views(run) if is_learnt else []
    if is_learnt or checks:
        yield Heading("Credibility", 1)
    for view in views:
        blocks = (*_convergence(view), *_limit_state(view), *_accuracy(view))
        yield from (about(view.part, block) for block in blocks)
    if views and run.is_joint and (bare := [e.name for e in run.answers if not e.estimate.pf]):
        yield Paragraph(f"There is at most a bound on Pf, and so no chart, for {', '.join(bare)}.")
    yield from calls_without_value(run)
    yield from checked_calls(run)
    sampled = (block for view in views for block in _formula_sampled(view))
    if tests := [*sampled, *_verification(run), *cross_checks(run, checks, chosen)]:
        yield Heading("Verification and cross-checks")
        yield from tests


def _convergence(run: Run) -> Iterator[Block]:
    yield Heading("Convergence")
    if (chart := convergence_chart(run)).marks:
        yield Figure(chart.note or "The estimate of Pf as calls were added.", (chart,), 52)
    else:
        yield Paragraph("The run gave no estimate of Pf.")
    if (contest := contest_chart(run)).marks:
        yield Figure(f"The error of each competing surrogate. {contest.note}", (contest,), 56)


def _limit_state(run: Run) -> Iterator[Block]:
    if run.calls.elsewhere.all() or not run.study.variables:
        return
    yield Heading("Calls and the failure boundary")
    chart = limit_state_chart(run)
    learnt = run.has_global_surrogate
    caption = ["The calls, and the surrogate’s last view of g." if learnt else "The calls."]
    if any(isinstance(mark, Shading) and mark.style is Tone.DOUBT for mark in chart.marks):
        caption.append("Doubt is shaded where its sign has more than a 2.5% chance of being wrong.")
    if design_points(run):
        caption.append("A design point is the most likely failure point of its region.")
    caption.append(chart.note)
    if life := run.study.service_life:
        caption.append(f"It shows year {life.years}, and only the calls in that year.")
    if learnt and len(run.study.variables) > 2:
        caption.append("A projected call can seem to lie on the wrong side.")
    height = 72 if len(run.study.variables) > 1 else 60
    yield Figure(" ".join(filter(None, caption)), (chart,), height)


def _formula_sampled(run: Run) -> Iterator[Block]:
    if run.result and (check := run.result.cross_check):
        how = (
            f"That took {count_text(check.points, 'evaluation')} by importance sampling, with no "
            "surrogate. They are not counted as calls."
        )
        lead = f"For {run.part}: " if run.part else ""
        yield Paragraph(f"{lead}{typeset(cross_check_sentence(check))} {how}")


def _verification(run: Run) -> Iterator[Block]:
    if text := verification_text(run):
        yield Paragraph(text)
    elif run.has_surrogate and not run.has_global_surrogate:
        yield Paragraph("Each call on the boundary tested the surrogate, and Pf rests on that.")
    elif run.has_surrogate and not (run.result and run.result.cross_check):
        yield Paragraph("No calls were spent on verifying the surrogate after the run had ended.")


def _accuracy(run: Run) -> Iterator[Block]:
    """The leave-one-out errors of g, and of each response that it is made of."""
    if not (found := left_out(run)):
        return
    g, *parts = found
    error, spread = float(np.median(g.errors)), float(g.actual.std())
    yield Heading("Accuracy of the surrogate")
    yield Paragraph(
        f"Each call was predicted by the surrogate without it. The median error is "
        f"{figure_text(error, 2)}, where g has a standard deviation of {figure_text(spread, 2)} "
        f"over the calls. {_signs(run, g)}"
    )
    drawn = " A collapse has no value to draw." * bool(run.calls.collapsed.any())
    caption = f"Leave-one-out predictions of g against the truth.{drawn}"
    yield Figure(caption, (left_out_chart(run, g),), 52)
    if parts:
        yield from _parts(run, sorted(parts, key=lambda part: -(part.relative_error or 0)))


def _signs(run: Run, g: LeftOut) -> str:
    """How often the surrogate is on the right side, and which calls that says nothing of."""
    calls, (right, count) = run.calls, signs_right(run, g)
    has_collapses = count > len(g.rows)
    untested = {
        "the collapses": calls.collapsed & (not has_collapses),
        "the solver errors": solver_errors_among(calls),
        "the calls to verify": calls.origin == Origin.VERIFICATION,
        "what the user left out": calls.left_out,
    }
    text = f"The sign is right for {right} of {count_text(count, 'call')}"
    text += ", collapses included." if has_collapses else "."
    if others := [kind for kind, rows in untested.items() if rows.any()]:
        text += f" That does not count {listed(others)}."
    severe = " It is a severe test, because learning puts calls very near the boundary."
    return text + severe * (right < count)


def _parts(run: Run, worst_first: list[LeftOut]) -> Iterator[Block]:
    are_modes = {part.name for part in worst_first} <= set(run.modes.names)
    kind = "Mode" if are_modes else "Output"
    tabled, drawn = worst_first[:_MOST_LISTED], worst_first[:_MOST_DRAWN]

    def which(some: list[LeftOut]) -> str:
        if len(some) == len(worst_first):
            return f"each {kind.lower()}"
        return f"the {len(some)} least accurate of the {len(worst_first)} {kind.lower()}s"

    yield Table(
        f"Leave-one-out errors of {which(tabled)}.",
        columns(kind, "Standard deviation", "Median error", "Largest error", "Relative error"),
        tuple(map(_row, tabled)),
        "The relative error is the median error over the standard deviation among the calls.",
    )
    if len(drawn) > 1:  # a single one would repeat the figure of g
        charts = tuple(left_out_chart(run, part) for part in drawn)
        yield Figure(f"Leave-one-out predictions of {which(drawn)}.", charts, 54, len(charts))


def _row(part: LeftOut) -> tuple[str, ...]:
    sizes = part.actual.std(), np.median(part.errors), part.errors.max()
    relative = MISSING if part.relative_error is None else percent_text(part.relative_error)
    return part.name, *(figure_text(float(size), 2) for size in sizes), relative


def calls_without_value(run: Run) -> Iterator[Block]:
    calls, errors = run.calls, solver_errors_among(run.calls)
    if not (calls.collapsed.any() or errors.any()):
        return
    yield Heading("Calls without a value")
    text = f"The run has {calls_text(run)}." + " A collapse is failure." * bool(
        calls.collapsed.any()
    )
    if run.result and (unsolved := run.result.unsolved_probability):
        probability = typeset(probability_text(unsolved, 2))
        text += f" The region where solver errors occur holds a probability of about {probability}."
    yield Paragraph(text)
    if calls.collapsed.any():
        yield _causes("What the solver said when it collapsed", calls, calls.collapsed)
    if errors.any():
        yield _causes("Causes of the solver errors", calls, errors)


def _causes(caption: str, calls: Calls, chosen: Mask) -> Table:
    numbers: dict[str, list[int]] = defaultdict(list)
    for row in np.flatnonzero(chosen).tolist():
        numbers[calls.note(row).cause or "Not recorded."].append(row + 1)
    causes = sorted(numbers, key=lambda cause: -len(numbers[cause]))[:_MOST_LISTED]
    rows = tuple((shortened(cause, 400), _listed(numbers[cause])) for cause in causes)
    which = "" if len(causes) == len(numbers) else f": the {len(causes)} commonest causes"
    return Table(f"{caption}{which}.", columns("Cause", "Calls", words=2), rows)


def checked_calls(run: Run) -> Iterator[Block]:
    calls = run.calls
    if not run.repeats and not calls.left_out.any():
        return
    yield Heading("Calls repeated or left out")
    if run.repeats:
        yield Paragraph(
            f"The solver ran {count_text(run.repeats, 'more time')} at points already called, to "
            "tell an outage from an error that belongs to its point, or to check an odd value."
        )
    notable = calls.where(lambda note: note.passed_error or note.was_outlier)
    notable |= calls.where(lambda note: note.other_g is not None)
    rows = np.flatnonzero(calls.left_out).tolist()
    rows += np.flatnonzero(notable & ~calls.left_out)[:_MOST_LISTED].tolist()
    if rows:
        cells = tuple(
            (str(row + 1), typeset(number_text(calls.g[row])), _what_happened(calls.note(row)))
            for row in rows
        )
        headings = columns("Call", "g", "What happened", words=3)
        yield Table("Calls whose first result is not simply used.", headings, cells)


def _what_happened(note: CallNote) -> str:
    if note.left_out:
        return "The user left it out. The result does not rest on it."
    return shortened(" ".join(repeat_sentence(note).split()), 300)


def _listed(numbers: list[int]) -> str:
    more = len(numbers) - _MOST_LISTED
    return ", ".join(map(str, numbers[:_MOST_LISTED])) + (f" and {more:,} more" if more > 0 else "")
