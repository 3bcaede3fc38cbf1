"""A run's figures as text, the same in the terminal, the window and the report.

A figure keeps only the digits that its uncertainty supports, and an interval is rounded outwards.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from functools import partial
from typing import Any

import numpy as np

from akstudio.arrays import Mask
from akstudio.doubts import Caution
from akstudio.project.records.calls import CallNote, Calls, Origin
from akstudio.project.records.estimate import Estimate, reliability_index
from akstudio.project.records.result import CrossCheck, Details, RowShare, Status
from akstudio.project.records.run import Run, Setting, solver_errors_among
from akstudio.study.study import Study
from akstudio.text import shortened

MISSING = "–"

_MOST_QUANTITIES = 3
_ALIKE = 0.9  # of the largest importance, from which sampling can hardly tell another
_NEARLY_ZERO = 1e-4

_STATUSES = {
    Status.CONVERGED: "Converged",
    Status.BUDGET_REACHED: "Not converged: the budget ran out",
    Status.NO_FAILURE_FOUND: "No failure found",
    Status.STOPPED: "Not converged: stopped",
    Status.FAILED: "The run failed",
}
_AGREEMENTS = {
    True: ", which is consistent with this run",
    False: ", which contradicts this run",
    None: "",
}
_ORIGINS = {
    Origin.ASKED: "asked",
    Origin.REUSED: "reused",
    Origin.IMPORTED: "imported",
    Origin.VERIFICATION: "verification",
}
_POWER_OF_TEN = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?)e([-+]?)0*(\d+)(?!\w)")
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+")
_LOWERED = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")


def pf_text(estimate: Estimate) -> str:
    """Such as "4.46e-3", or "< 3.0e-7" where there is only a bound."""
    if estimate.pf:
        return probability_text(estimate.pf, _digits(estimate.pf, estimate))
    if estimate.interval is not None and estimate.interval[1] < 1:
        return f"< {probability_text(estimate.interval[1], 2, ROUND_CEILING)}"
    return MISSING


def interval_text(estimate: Estimate) -> str:
    """Such as "4.37e-3 – 4.55e-3"."""
    if estimate.interval is None:
        return MISSING
    low, high = estimate.interval
    lower = probability_text(low, _digits(low, estimate), ROUND_FLOOR)
    return f"{lower} – {probability_text(high, _digits(high, estimate), ROUND_CEILING)}"


def spread_text(estimate: Estimate) -> str:
    """Such as "±2.4%"."""
    return MISSING if estimate.spread is None else f"±{percent_text(estimate.spread)}"


def beta_text(estimate: Estimate) -> str:
    """Such as "2.615", or "> 4.9" where there is only a bound."""
    if estimate.beta is not None:
        return fixed_text(estimate.beta, _beta_decimals(estimate))
    least = None if estimate.pf else _beta_bounds(estimate)[0]
    return MISSING if least is None else f"> {fixed_text(least, 1, ROUND_FLOOR)}"


def beta_interval_text(estimate: Estimate) -> str:
    """Such as "2.608 – 2.622", or "at least 2.6" where the interval of Pf reaches zero."""
    low, high = _beta_bounds(estimate)
    if low is None:
        return MISSING
    decimals = _beta_decimals(estimate)
    lower = fixed_text(low, decimals, ROUND_FLOOR)
    if high is None:
        return f"at least {lower}"
    return f"{lower} {'to' if low < 0 else '–'} {fixed_text(high, decimals, ROUND_CEILING)}"


def target_text(target_pf: float | None) -> str:
    """Such as "Pf ≤ 7.23e-5 (β ≥ 3.80)"."""
    beta = reliability_index(target_pf)
    if target_pf is None or beta is None:
        return MISSING
    return f"Pf ≤ {probability_text(target_pf)} (β ≥ {fixed_text(beta, 2)})"


def found_no_design(run: Run) -> bool:
    """Whether a search came to its end, and analysed the nearest design for want of a good one."""
    is_nearest = run.design is not None and not run.design.is_feasible
    is_analysed = all(each.has_converged for each in run.answers)
    return is_nearest and is_analysed and not run.converged


def status_text(run: Run) -> str:
    if found_no_design(run):
        return "No design found"
    if run.is_contradicted:
        return "Not converged: the cross-check disagrees"
    if run.result is not None and run.result.is_in_doubt:
        return "Not converged: in doubt"
    return "Not finished" if run.result is None else _STATUSES[run.result.status]


def caution_label(caution: Caution) -> str:
    return "Doubt" if caution.withholds_verdict else "Note"


def finding_text(estimate: Estimate, *, bound: bool = True) -> str:
    """Such as "Pf = 4.46e-3 (±2.4%)", or "no failure (Pf < 3.0e-7)"."""
    if estimate.pf:
        return f"Pf = {pf_text(estimate)} ({spread_text(estimate)})"
    return f"no failure (Pf {pf_text(estimate)})" if bound else "no failure"


def cross_check_sentence(check: CrossCheck) -> str:
    found = finding_text(check.estimate, bound=False)
    return f"Sampling the {check.subject} itself gives {found}{_AGREEMENTS[check.agrees]}."


def verification_text(run: Run) -> str:
    """What came of all the calls to verify. Empty if there were none."""
    checks = run.calls.origin == Origin.VERIFICATION
    if run.result and (found := run.result.verification):
        rest = " The other calls to verify gave no value, or belong to an earlier test."
        return (
            f"The surrogate had {found.right} of {count_text(found.checked, 'further call')} near "
            f"the boundary on the right side. From its own uncertainty, {found.expected_right:.1f} "
            f"were to be expected.{rest * bool(checks.sum() > found.checked)}"
        )
    if not checks.any():
        return ""
    if run.calls.in_error[checks].all():
        return "Every call to verify ended in a solver error, so the surrogate is not verified."
    return "The run learnt on after its calls to verify, so its last surrogate is not verified."


def row_text(row: RowShare) -> str:
    """Such as "element 277 of mises"."""
    return f"{row.name} of {row.table}"


def governing_text(run: Run) -> str:
    """The mode, the row, the quantities and the variables that decide failure, as far as known."""
    if run.result is None:
        return ""
    found, said = run.result.insights, list[str]()
    modes, points, own = [mode.name for mode in found.modes], found.design_points, []
    if len(modes) > 1:
        top = max(found.modes, key=lambda mode: mode.share)
        largest = f"the largest share of Pf, {percent_text(top.share)}"
        share = "nearly all of Pf" if top.share > 0.99 else largest
        said.append(f"The mode “{top.name}” has {share}.")
        # At a mode's own point its margin is zero.
        own = [p for p in points if abs(p.quantities.get(top.name, 1.0)) < _NEARLY_ZERO]
        points = (*own, *points)
    if found.rows:
        rows = [f"{row_text(row)} ({percent_text(row.share)} of Pf)" for row in found.rows[:2]]
        said.append(f"It fails at {', and next at '.join(rows)}.")
    values = [
        f"{name} = {number_text(value)} {run.study.label_of(name).unit}".strip()
        for name, value in (points[0].quantities.items() if points else ())
        if len(modes) < 2 or name not in modes
    ]
    if values:  # the last are those that g is written in
        whose = "that mode’s" if own else "the"
        said.append(f"At {whose} most likely failure point, {listed(values[-_MOST_QUANTITIES:])}.")
    if len(found.sensitivities) > 1:
        top_two = sorted(found.sensitivities, key=lambda each: -each.importance)[:2]
        most = [each for each in top_two if each.importance >= _ALIKE * top_two[0].importance]
        names, verb = listed([each.variable for each in most]), "matter" if most[1:] else "matters"
        said.append(f"{names} {verb} most ({listed([percent_text(e.importance) for e in most])}).")
    return " ".join(said)


def conditional_sentence(study: Study) -> str:
    """How to read α, importances and sensitivities. Empty unless a variable is conditional."""
    if not (names := study.conditional_names):
        return ""
    return (
        f"For a conditional variable ({shortened(', '.join(names), 80)}), α and the importance are "
        "those of its own scatter, and ∂β/∂mean and ∂β/∂std do not apply. What an earlier "
        "variable does through it counts for that variable."
    )


def design_text(values: Mapping[str, float], digits: int = 10) -> str:
    """Such as "b = 238.5, h = 200"."""
    return ", ".join(f"{name} = {number_text(value, digits)}" for name, value in values.items())


def calls_text(run: Run) -> str:
    """Such as "41 calls (2 solver errors), 3 more to verify and 30 reused (1 collapse)".

    Every count of a run's calls that a user reads comes from here, so that no two can disagree.
    """
    calls = run.calls
    kinds = {"collapse": calls.collapsed, "solver error": solver_errors_among(calls)}

    def counted(rows: Mask, words: str = "") -> str:
        count = np.count_nonzero(rows)
        among = [count_text(n, kind) for kind, of in kinds.items() if (n := int((rows & of).sum()))]
        text = f"{count:,} {words}" if words else count_text(int(count), "call")
        return f"{text} ({', '.join(among)})" if among else text

    parts, checks = [counted(calls.origin == Origin.ASKED)], calls.origin == Origin.VERIFICATION
    parts += [counted(checks, "more to verify")] if checks.any() else []
    parts += [count_text(run.repeats, "repeat")] if run.repeats else []
    parts += [counted(~calls.paid, "reused")] if run.reused_calls else []
    return listed(parts)


def call_remarks(calls: Calls, row: int) -> list[str]:
    """Where a call came from, and what became of it, unless that is as usual."""
    origin, note = int(calls.origin[row]), calls.note(row)
    remarks = [] if origin == Origin.ASKED else [origin_text(origin)]
    remarks += ["another case" if calls.ok[row] else "lacks an output"] * note.elsewhere
    return remarks + ["left out"] * note.left_out + ["repeated"] * bool(note.repeats)


def repeat_sentence(note: CallNote) -> str:
    """What came of solving a call's point again."""
    if note.other_g is not None:
        return f"The same point also gave g = {number_text(note.other_g)}, which is not used."
    if note.passed_error:
        return f"It gave this value when repeated. At first: {note.passed_error}"
    if note.cause:
        return "It failed again when repeated, just after another point had worked."
    why = "the other calls contradict it" if note.was_outlier else "the solver had to be tested"
    return f"It was repeated because {why}, and gave no other value."


def call_numbers_text(rows: Sequence[int]) -> str:
    """Such as "calls 3, 11". The user counts from 1."""
    return f"call{'s' * (len(rows) > 1)} {', '.join(str(row + 1) for row in rows)}"


def failure_text(lead: str, note: CallNote) -> str:
    """Why a call failed, in the solver's own last words."""
    parts = [f"{lead} {note.cause}".strip()]
    if note.last_words:
        parts += ["Its log ends:", *(f"    {line}" for line in note.last_words)]
    if note.folder:
        parts.append(f"Its files are in {note.folder}")
    return "\n".join(parts)


def detail_texts(details: Details) -> dict[str, str]:
    """A result's details as text, by label. Project format 1 holds them so already."""
    texts: dict[str, str] = {}
    for key, value in details.items():
        label, as_text = _DETAILS.get(key, (key, str))
        if isinstance(value, Mapping):
            texts |= {f"{label} {name}": text for name, text in value.items()}
        else:
            texts[label] = as_text(value)
    return texts


def setting_text(setting: Setting) -> str:
    match setting:
        case None:
            return "automatic"
        case bool():
            return "yes" if setting else "no"
        case float():
            return number_text(setting, 12)
        case _:
            return str(setting) or "none"


def origin_text(origin: int) -> str:
    return _ORIGINS[Origin(origin)]


def count_text(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def duration_text(seconds: float) -> str:
    """Such as "1.9 s", "4 min 05 s" or "3 h 20 min"."""
    if seconds < 9.95:
        return f"{seconds:.1f} s"
    if (whole := round(seconds)) < 60:
        return f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60:02} s"
    return f"{whole // 3600} h {whole // 60 % 60:02} min"


def moment_text(iso: str) -> str:
    """Such as "2026-03-01 at 14:35 UTC"."""
    try:
        return f"{datetime.fromisoformat(iso):%Y-%m-%d at %H:%M %Z}".strip()
    except ValueError:
        return iso


def percent_text(share: float) -> str:
    """Two digits: "0.35%", "2.4%", "17%"."""
    percent = 100 * share
    if abs(percent) >= 9.95:
        return f"{percent:,.0f}%"
    if 0 < percent < 0.01:
        return "<0.01%"
    return f"{percent:.{1 if abs(percent) >= 0.995 else 2}f}%" if percent else "0%"


def probability_text(value: float, digits: int = 3, rounding: str = ROUND_HALF_EVEN) -> str:
    """Such as "4.46e-3"; from 0.1 upwards, a plain decimal."""
    if not value or not math.isfinite(value):
        return "0" if value == 0 else MISSING
    exact = Decimal(f"{value:.12e}")
    if Decimal("0.99") < exact < 1:  # all but certain, which must not read as 1
        digits = max(digits, -(1 - exact).adjusted())
    rounded = exact.quantize(Decimal(1).scaleb(exact.adjusted() - digits + 1), rounding)
    return f"{rounded:f}" if rounded >= Decimal("0.1") else f"{rounded:.{digits - 1}e}"


def number_text(value: float | None, digits: int = 4) -> str:
    """A quantity to so many significant digits, with a power of ten only where that is shorter."""
    if value is None or not math.isfinite(value):
        return MISSING
    rounded = Decimal(f"{value:.{digits - 1}e}").normalize()
    if not rounded:
        return "0"
    return f"{rounded:f}" if -3 <= rounded.adjusted() < 6 else f"{rounded:e}".replace("+", "")


def typeset(figures: str) -> str:
    """The text for print: "-4.46e-3" becomes "−4.46 × 10⁻³", with spaces that do not break."""

    def power(match: re.Match[str]) -> str:
        return f"{match[1]}\u00a0×\u00a010{(match[2] + match[3]).translate(RAISED)}"

    # Between two such products, a dash would read as a minus.
    worded = re.sub(r"(?<=\d) – (?=\d)", " to ", figures)
    return re.sub(r"(?<![\w.])-(?=\d)", "−", _POWER_OF_TEN.sub(power, worded))


def typeset_rows(rows: Iterable[Sequence[str]]) -> tuple[tuple[str, ...], ...]:
    """The first cell is the user's own name for something, and stays as it was typed."""
    return tuple((name, *map(typeset, cells)) for name, *cells in rows)


def plain(figure: str) -> str:
    """A figure that was `typeset`, as a spreadsheet reads it."""
    return figure.replace("\u00a0×\u00a010", "e").translate(_LOWERED)


def _last_place(uncertainty: float) -> int:
    """The power of ten of the last digit worth giving: 0.23 supports two digits, and 0.4 one."""
    return math.floor(math.log10(uncertainty / 3.55))


def _digits(value: float, estimate: Estimate) -> int:
    if estimate.interval is None:
        return 3
    if value <= 0 or not estimate.pf:
        return 2
    half_width = (estimate.interval[1] - estimate.interval[0]) / 2
    if half_width <= 0:
        return 4
    most = 4 if half_width < 0.005 * value else 3
    return min(max(math.floor(math.log10(value)) - _last_place(half_width) + 1, 2), most)


def _beta_bounds(estimate: Estimate) -> tuple[float | None, float | None]:
    if estimate.interval is None:
        return None, None
    return reliability_index(estimate.interval[1]), reliability_index(estimate.interval[0])


def _beta_decimals(estimate: Estimate) -> int:
    low, high = _beta_bounds(estimate)
    if low is None or high is None:
        return 2 if estimate.interval is None else 1
    most = min(_digits(estimate.pf or 0, estimate), 3)
    return min(max(-_last_place((high - low) / 2), 1), most) if high > low else most


def fixed_text(value: float, decimals: int, rounding: str = ROUND_HALF_EVEN) -> str:
    # Adding zero turns −0.0 into 0.0.
    return f"{Decimal(f'{value:.12f}').quantize(Decimal(1).scaleb(-decimals), rounding) + 0:f}"


_DETAILS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "surrogate": ("Surrogate", str),
    "surrogates": ("Surrogate of", str),
    "std_inflation": ("Factor on its deviations", "{:.1f}".format),
    "trial_calls": ("Calls in the last trial", str),
    "leave_one_out_error": ("Mean leave-one-out error", partial(number_text, digits=2)),
    "pool_kind": ("Pool", str),
    "pool_size": ("Points in the pool", "{:,}".format),
    "pool_cov": ("Its coefficient of variation", percent_text),
    "failure_points": ("Failure points", "{:,}".format),
    "passes": ("Passes", str),
    "levels": ("Levels", str),
    "form_pf": ("Pf by FORM", partial(probability_text, digits=4)),
    "form_beta": ("β by FORM", partial(fixed_text, decimals=4)),
    "sorm_pf": ("Pf by SORM", partial(probability_text, digits=4)),
    "sorm_beta": ("β by SORM", partial(fixed_text, decimals=4)),
    "difference_step": ("Difference step", number_text),
}
