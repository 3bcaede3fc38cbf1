"""A run's verdict, its limit states and its design in words, the same wherever they are shown."""

import math
from collections import defaultdict
from collections.abc import Sequence

from akstudio.project.records.answer import Answer
from akstudio.project.records.estimate import Verdict
from akstudio.project.records.result import Decider
from akstudio.project.records.run import Run
from akstudio.project.wording import (
    MISSING,
    beta_interval_text,
    beta_text,
    design_text,
    fixed_text,
    found_no_design,
    listed,
    number_text,
    pf_text,
)
from akstudio.study.design_space import parameter_for

LIMIT_STATE_HEADINGS = "Limit state", "Pf", "β", "Target β", "Verdict"
DESIGN_HEADINGS = "Design variable", "Before", "Design", "Allowed"

_FIRM = {
    Verdict.MET: "Target met",
    Verdict.NOT_MET: "Target not met",
    Verdict.TOO_CLOSE: "Too close to call",
}
_PROVISIONAL = {
    Verdict.MET: "Provisional: target appears to be met",
    Verdict.NOT_MET: "Provisional: target appears not to be met",
    Verdict.TOO_CLOSE: "Provisional: too close to call",
}
_BRIEF = {Verdict.MET: "Met", Verdict.NOT_MET: "Not met", Verdict.TOO_CLOSE: "Too close"}
_DECIDERS = {
    "limit_state": "{}",
    "constraint": "the constraint {}",
    "lower": "the lower bound of {}",
    "upper": "the upper bound of {}",
    "jump": "a jump in a formula of {}",
}
_NOTHING_DECIDES = "Nothing: no design next to this one costs less."


def is_firm(run: Run) -> bool:
    """A search that finds no design has not converged, but its nearest design surely fails."""
    is_sure = all(each.is_firm for each in run.answers)
    surely_fails = is_sure and found_no_design(run) and run.verdict is Verdict.NOT_MET
    return run.firm_verdict is not None or surely_fails


def verdict_text(run: Run) -> str:
    """The verdict in a few words. Empty without a target."""
    if run.target_pf is None:
        return ""
    if run.leaning is None:
        return "No verdict"
    if run.is_contradicted:
        return "Provisional: in doubt"
    return (_FIRM if is_firm(run) else _PROVISIONAL)[run.leaning]


def brief_verdict(verdict: Verdict | None, firm: bool) -> str:
    return MISSING if verdict is None else _BRIEF[verdict] + " (provisional)" * (not firm)


def verdict_sentence(run: Run) -> str:
    """The grounds for the verdict. Empty without a target."""
    if run.target_pf is None:
        return ""
    targeted = [each for each in run.answers if each.target]
    deciding = max(targeted, key=lambda each: (each.leaning is run.leaning, each.multiple))
    grounds = _grounds(deciding)
    if len(targeted) > 1:
        others = " Every other target is met too." * (run.leaning is Verdict.MET)
        grounds = f"For {deciding.name}: {grounds}{others}"
    if run.leaning is None or is_firm(run):
        return grounds
    if run.converged:
        return f"{grounds} This method cannot vouch for that, so confirm it with auto."
    if run.is_contradicted:
        return f"{grounds} The cross-check disagrees, so do not rely on this."
    return f"{grounds} The run has not converged, so do not rely on this."


def target_beta_text(limit_state: Answer) -> str:
    return fixed_text(limit_state.target.beta, 2) if limit_state.target else MISSING


def limit_state_rows(run: Run) -> list[tuple[str, ...]]:
    """The rows under `LIMIT_STATE_HEADINGS`."""
    rows: list[tuple[str, ...]] = []
    for each in run.answers:
        governs = len(run.answers) > 1 and each is run.governing and each.estimate.pf
        firm = each.verdict is not None and each.is_firm
        verdict = brief_verdict(each.leaning, firm)
        figures = pf_text(each.estimate), beta_text(each.estimate), target_beta_text(each)
        rows.append((each.name + " (governs)" * bool(governs), *figures, verdict))
    return rows


def design_facts(run: Run) -> dict[str, str]:
    """The facts of a design, by label. There are none unless the run has sought one."""
    if (state := run.design) is None:
        return {}
    is_chosen = state.stage == "analysis"
    label = "Design" if run.converged else "Best so far" if state.is_feasible else "Nearest"
    facts = {label: design_text(state.values, 10 if is_chosen else 5)}
    if state.interval and state.interval[0] < state.interval[1]:
        low, high = state.interval
        digits = 2 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low)))
        ends = f"{number_text(low, digits)} and {number_text(high, digits)}"
        facts["Just met"] = f"Between {ends} (95% interval). The design errs on the safe side."
    if state.cost is not None:
        facts["Cost"] = number_text(state.cost, 5)
    if state.deciders is not None and run.converged:
        facts["Active"] = _deciders_text(state.deciders, run) or _NOTHING_DECIDES
    return facts


def _deciders_text(deciders: Sequence[Decider], run: Run) -> str:
    """What holds a design back, in words. Those that rule out the same step stand together."""
    by_step: dict[str, list[str]] = defaultdict(list)
    for each in deciders:
        is_nameless = each.kind == "limit_state" and not run.study.limit_states
        text = "the target" if is_nameless else _DECIDERS[each.kind].format(each.name)
        by_step[each.step_of].append(text)
    alone = by_step.pop("", [])
    parts = [text for text in alone if not any(text in texts for texts in by_step.values())]
    for name, texts in by_step.items():
        verb = "rule" if texts[1:] else "rules"
        parts.append(f"{listed(texts)}, which {verb} out the next cheaper value of {name}")
    return "; ".join(parts)


def design_rows(run: Run) -> list[tuple[str, ...]]:
    """The rows under `DESIGN_HEADINGS`."""
    study, rows = run.study.stated, list[tuple[str, ...]]()
    for each in study.design.variables if study.design else ():
        typed = parameter_for(study, each.name).value_in(study)
        digits = 10 if run.design and run.design.stage == "analysis" else 5
        found = number_text(run.design.values[each.name], digits) if run.design else MISSING
        span = f"{number_text(each.lower, 10)} to {number_text(each.upper, 10)}"
        allowed = f"{len(each.values)} values, {span}" if each.values else span
        allowed += ", whole numbers" * each.whole
        rows.append((design_label(run, each.name), number_text(typed, 7), found, allowed))
    return rows


def design_label(run: Run, name: str) -> str:
    """Such as "b [mm]", or "Mean of t [mm]"."""
    label = run.study.variables[run.study.names.index(name)].label
    return label if name in run.study.stated.constants else f"Mean of {label}"


def _grounds(limit_state: Answer) -> str:
    estimate = limit_state.estimate
    assert limit_state.target is not None
    beta, target = beta_text(estimate), fixed_text(limit_state.target.beta, 2).removesuffix("0")
    if estimate.beta is not None and float(beta) == float(target):  # only by their rounding
        beta, target = fixed_text(estimate.beta, 4), number_text(limit_state.target.beta, 5)
    required = f"the required {target}"
    if limit_state.leaning is None or beta == MISSING:
        return f"There is no β to hold against {required}."
    stated = f"β {beta}" if beta.startswith(">") else f"β = {beta}"
    if limit_state.leaning is Verdict.TOO_CLOSE:
        interval = beta_interval_text(estimate)
        return f"{stated} is too close to {required} to call: its interval is {interval}."
    side = "above" if limit_state.leaning is Verdict.MET else "below"
    wholly = ", and so is the whole of its interval" * bool(estimate.interval and estimate.pf)
    return f"{stated} is {side} {required}{wholly}."
