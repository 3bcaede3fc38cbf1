"""An assessment in words, the same in the terminal, the window and the report."""

import math

from akstudio.project.records.assessment import (
    SCORES,
    Assessment,
    EvidenceEffect,
    Lifetime,
    ProofLoad,
    UpdatedLaw,
)
from akstudio.project.records.run import Run
from akstudio.project.wording import (
    MISSING,
    beta_text,
    count_text,
    fixed_text,
    listed,
    number_text,
    percent_text,
    pf_text,
    target_text,
)
from akstudio.study.evidence import Evidence, Measurement, Observation, ServiceLife, Survival
from akstudio.study.evidence_rules import fixed_value
from akstudio.study.study import Study, Target

EFFECT_HEADINGS = "Evidence", "Expected beforehand", "Pf", "β", "Gain in β"
LAW_HEADINGS = "Variable", "Mean before", "Mean after", "Std before", "Std after"
YEAR_HEADINGS = "Year", "Annual Pf", "Annual β", "Cumulative Pf", "Cumulative β"
PROOF_HEADINGS = "β if survived", "Chance of failing"

_MOST_YEARS = 12  # that are listed, beside those where the target is crossed
_MOST_READINGS = 8  # that are listed one by one
_MOST_NAMED = 4  # pieces of evidence, in a summary


def period_text(target: Target, life: ServiceLife | None) -> str:
    """Such as "in each year" or "over years 46 to 100". Empty where the study names no period."""
    if target.per == "year":
        return "in each year" if life else "in 1 year"
    if life:
        return f"over {years_text(life)}"
    return f"in {count_text(target.period, 'year')}" if target.period else ""


def requirement_text(target: Target, life: ServiceLife | None) -> str:
    """Such as "Pf ≤ 1.08e-4 (β ≥ 3.70) in each year"."""
    return f"{target_text(target.pf)} {period_text(target, life)}".strip()


def brief_requirement(target: Target, life: ServiceLife | None) -> str:
    """The requirement for a headline, where a period leaves no room for Pf."""
    period = period_text(target, life)
    return f"β ≥ {fixed_text(target.beta, 2)} {period}" if period else target_text(target.pf)


def basis_text(target: Target) -> str:
    """Such as "EN 1990:2002: RC2, ultimate, for 50 years". Empty unless it came from a code."""
    period = f"for {count_text(target.period, 'year')}" if target.period else ""
    return ": ".join(filter(None, [target.source, ", ".join(filter(None, [target.case, period]))]))


def target_sentences(target: Target, life: ServiceLife | None) -> str:
    """The requirement, and the code and the period behind it, or that the study names none."""
    required = requirement_text(target, life)
    if basis := basis_text(target):
        return f"{required}. {basis}.{period_remark(target, life)}"
    no_period = " and no reference period" * (not period_text(target, life))
    return f"{required}. The study names no code{no_period} for it."


def years_text(life: ServiceLife) -> str:
    """The years that are judged, such as "years 46 to 100"."""
    first = life.age + 1
    return f"years {first} to {life.years}" if first < life.years else f"year {first}"


def life_sentences(life: ServiceLife) -> str:
    stood = f"The structure has stood for {count_text(life.age, 'year')}, which counts as evidence."
    judged = f"It is judged in {years_text(life)}, with {life.time} = n in year n."
    drawn = f"{listed(life.yearly)} {'are' if life.yearly[1:] else 'is'} drawn anew each year"
    lasting = (
        f"{drawn}, and every other variable lasts." if life.yearly else "Every variable lasts."
    )
    return f"{stood if life.age else 'The structure is new.'} {judged} {lasting}"


def finding_sentence(study: Study, piece: Evidence) -> str:
    """What was seen, such as "The limit state held, at Q = 300 kN."."""
    match piece:
        case Measurement(measured=measured, values=values, std=std):
            if len(values) > _MOST_READINGS:
                read = f"{len(values):,} times, with a mean of {mean_reading_text(piece)}"
            else:
                read = f"as {listed(tuple(number_text(value, 10) for value in values))}"
            each = "each " * (len(values) > 1)
            error = f"{each}with an error of deviation {number_text(std, 10)}"
            seen = f"{_one_line(measured)} was read {read}, {error}"
        case Observation(holds=holds):
            seen = f"{_one_line(holds)} held"
        case Survival(limit_states=names):
            every = "Every limit state" if len(study.limit_states) > 1 else "The limit state"
            seen = f"{listed(names) or every} held"
    return f"{seen}, at {at}." if (at := conditions_text(study, piece)) else f"{seen}."


def conditions_text(study: Study, piece: Evidence) -> str:
    """Such as "Q = 300 kN and t = 45"."""

    def value_text(name: str, formula: str) -> str:
        if (value := fixed_value(study, formula)) is None:
            return formula
        return f"{number_text(value, 10)} {study.label_of(name).unit}".strip()

    return listed(tuple(f"{name} = {value_text(name, at)}" for name, at in piece.at.items()))


def mean_reading_text(piece: Measurement) -> str:
    return number_text(sum(piece.values) / len(piece.values), 5)


def assessment_of(run: Run) -> Assessment | None:
    """That of the limit state that governs, once the run has ended."""
    return run.governing.result.assessment if run.governing.result else None


def shortest_life(run: Run) -> tuple[str, Lifetime] | None:
    """The limit state whose target is missed first, and its years."""
    lives = [
        (each.name, life)
        for each in (run.governing, *run.answers)
        if each.result and each.result.assessment and (life := each.result.assessment.lifetime)
        if life.remaining is not None
    ]
    return min(lives, key=lambda each: each[1].remaining or 0, default=None)


def remaining_text(life: Lifetime) -> str:
    """Such as "32 years", or "≥ 50 years" where the target is never missed."""
    left = life.remaining or 0
    return "≥ " * (left == len(life.years)) + count_text(left, "year")


def remaining_interval_text(life: Lifetime) -> str:
    """Such as "31 to 33 years"."""
    if life.remaining_interval is None:
        return MISSING
    low, high = life.remaining_interval
    if high == len(life.years):
        return f"≥ {count_text(low, 'year')}"
    return f"{low} to {count_text(high, 'year')}"


def remaining_sentence(life: Lifetime, limit_state: str = "") -> str:
    target = f"The target of {limit_state}" if limit_state else "The target"
    if (left := life.remaining) is None:
        return "Set a target to get the remaining life."
    if left == len(life.years):
        return f"{target} is met up to year {life.years[-1]}, the last that was judged."
    if not left:
        return f"{target} is missed already in year {life.years[0]}, the next one."
    missed = life.years[left]
    return f"{target} is met up to year {missed - 1}, and first missed in year {missed}."


def meaning_of_pf(run: Run) -> str:
    """Which probability the run's Pf is. Empty for a study with no evidence and no years."""
    study, target = run.study.stated, run.governing.target
    given = ["the evidence"] * bool(study.evidence)
    if (life := study.service_life) is None:
        return "Pf is conditional on the evidence." * bool(given)
    given += [f"the {count_text(life.age, 'year')} survived"] * bool(life.age)
    is_annual = target is not None and target.per == "year"
    which = "the largest annual one in" if is_annual else "that of failing at any time in"
    return (
        f"Pf is {which} {years_text(life)}" + f", given {' and '.join(given)}" * bool(given) + "."
    )


def findings_basis(study: Study) -> str:
    """What design points and sensitivities are of. Empty for a study that is not assessed."""
    laws = "These findings rest on the updated laws." * study.is_updated
    year = "A failure point lies in the year that adds most to Pf." * bool(study.service_life)
    return f"{laws} {year}".strip()


def is_sampled_directly(run: Run) -> bool:
    """Whether it only samples formulas, and so has no calls and no surrogate to show."""
    is_exact_search = run.seeks_design and run.method == "auto" and not len(run.calls)
    return run.model.is_free and (run.study.is_assessed or is_exact_search)


def assessment_facts(run: Run) -> dict[str, str]:
    """The facts of an assessment for a summary, by label."""
    facts, study = dict[str, str](), run.study.stated
    if shortest := shortest_life(run):
        name, life = shortest
        grounds = remaining_sentence(life, name * (len(run.answers) > 1))
        interval = f"95% interval: {remaining_interval_text(life)}"
        facts["Life left"] = f"{remaining_text(life)} ({interval}). {grounds}"
    if meaning := meaning_of_pf(run):
        facts["Judged"] = meaning
    if (found := assessment_of(run)) and found.effects:
        before, after = beta_text(found.prior), beta_text(found.effects[-1].estimate)
        names = [f"“{each.name}”" for each in found.effects]
        pieces = listed(names) if len(names) <= _MOST_NAMED else count_text(len(names), "piece")
        facts["Evidence"] = f"With {pieces}, β goes from {before} to {after}."
    if (target := run.governing.target) and (basis := basis_text(target)):
        facts["Target from"] = f"{basis}.{period_remark(target, study.service_life)}"
    return facts


def period_remark(target: Target, life: ServiceLife | None) -> str:
    """Says, after a blank, that a code's period is not the one that was judged."""
    judged = len(life.years_ahead) if life and target.per == "life" else 0
    if not (judged and target.period) or target.period == judged:
        return ""
    return f" It is applied, unconverted, to {count_text(judged, 'year')}."


def effect_rows(study: Study, found: Assessment) -> list[tuple[str, ...]]:
    """The rows under `EFFECT_HEADINGS`. Each piece is taken after those above it."""
    rows: list[tuple[str, ...]] = [
        ("Before any", "", pf_text(found.prior), beta_text(found.prior), "")
    ]
    pieces, before = {piece.name: piece for piece in study.evidence}, found.prior
    for each in found.effects:
        after, expected = each.estimate, _expectation(pieces[each.name], each)
        gain = (
            MISSING
            if before.beta is None or after.beta is None
            else f"{after.beta - before.beta:+z.2f}"
        )
        rows.append((each.name, expected, pf_text(after), beta_text(after), gain))
        before = after
    return rows


def _expectation(piece: Evidence, effect: EvidenceEffect) -> str:
    if isinstance(piece, Measurement) and effect.predicted:
        mean, std = effect.predicted
        read = f"{'mean reading' if piece.values[1:] else 'read'} {mean_reading_text(piece)}"
        return f"{_beside(mean, std)} ± {number_text(std, 2)}; {read}"
    if effect.chance is None:
        return ""
    if effect.chance > 0.985:  # its small sample cannot tell 99% from 99.9%
        return "about 99% likely, or more"
    return f"{percent_text(effect.chance)} likely"


def most_changed(study: Study, found: Assessment) -> list[UpdatedLaw]:
    """The updated laws, first those whose quantiles lie furthest from the prior ones."""

    def change(law: UpdatedLaw) -> float:
        prior = study.variables[study.names.index(law.variable)].distribution
        gaps = abs(prior.to_physical(SCORES) - law.quantiles)
        return float(gaps[4:-4].mean() / prior.std)  # the outer ones are the least certain

    return sorted(found.posterior, key=change, reverse=True)


def law_row(study: Study, law: UpdatedLaw) -> tuple[str, ...]:
    """A row under `LAW_HEADINGS`. Brackets mark a median and half range, for want of moments."""
    variable = study.variables[study.names.index(law.variable)]
    prior = variable.distribution
    mean, std = _beside(prior.mean, prior.std), number_text(prior.std, 3)
    if not prior.has_moments:
        mean, std = f"({mean})", f"({std})"
    return (
        variable.label,
        mean,
        _beside(law.mean, law.std or prior.std),
        std,
        number_text(law.std, 3),
    )


def year_rows(life: Lifetime) -> list[tuple[str, ...]]:
    """The rows under `YEAR_HEADINGS`: the first, last and round years, and those at the target."""
    step = next(n for n in (1, 2, 5, 10, 20, 50, 100) if len(life.years) <= n * _MOST_YEARS)
    kept = {0, len(life.years) - 1} | (
        {life.remaining - 1, life.remaining} if life.remaining else set()
    )
    return [
        (str(year), pf_text(annual), beta_text(annual), pf_text(total), beta_text(total))
        for place, (year, annual, total) in enumerate(
            zip(life.years, life.annual, life.cumulative, strict=True)
        )
        if place in kept or year % step == 0
    ]


def proof_row(test: ProofLoad) -> tuple[str, ...]:
    """The load, and then what stands under `PROOF_HEADINGS`."""
    return (
        number_text(test.load, 6),
        beta_text(test.if_survived),
        _chance_text(test.chance_of_failing),
    )


def proof_sentence(study: Study, name: str, test: ProofLoad) -> str:
    load, beta, risk = proof_row(test)
    stated = f"β {beta}" if beta.startswith(">") else f"β = {beta}"
    return (
        f"Surviving {name} = {f'{load} {study.label_of(name).unit}'.strip()} would give {stated}. "
        f"The chance that the test itself causes failure is {risk}."
    )


def _chance_text(chance: float) -> str:
    if chance > 0.999:
        return "over 99.9%"
    return f"{chance:.1%}" if chance > 0.99 else percent_text(chance)


def _beside(value: float, std: float) -> str:
    """The value as text, to about a hundredth of this deviation."""
    digits = math.floor(math.log10(abs(value) / std)) + 3 if value and std > 0 else 4
    return number_text(value, min(max(digits, 2), 12))


def _one_line(expression: str) -> str:
    return "; ".join(line.strip() for line in expression.splitlines() if line.strip())
