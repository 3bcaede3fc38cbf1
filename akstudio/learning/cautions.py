"""The doubts that any run may raise, whatever its method."""

from collections.abc import Iterator

import numpy as np

from akstudio.arrays import Margin
from akstudio.doubts import Caution, Doubt
from akstudio.learning.catalogue import METHODS
from akstudio.learning.outliers import outlier_warnings
from akstudio.learning.solver_errors import TOLERABLE
from akstudio.models.readers.results import unwritten_files
from akstudio.project.records.calls import Calls
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.result import CrossCheck, Result, Status
from akstudio.project.records.run import Run
from akstudio.project.wording import finding_text, number_text, probability_text
from akstudio.reliability.insights.design_values import direction_of
from akstudio.reliability.insights.failure_sample import FailureSample
from akstudio.reliability.margins.collapse import is_continuous
from akstudio.reliability.margins.formula import ExactFormula, is_exact, is_formula
from akstudio.reliability.margins.margin import LimitStateSurrogate
from akstudio.reliability.sampling.importance_sampling import weighted_pool
from akstudio.study.distributions.conditional import Conditional
from akstudio.study.limit_state.limit_state import LimitState
from akstudio.study.solver import OutputRule
from akstudio.study.study import Study

_WIDE_RANGE = 100  # the largest |g| of the first design over its median
_CONSTANT = 1e-5  # the range of g over its size, as with a limit in µs and an output in seconds
_NEGLIGIBLE = 0.01  # of Pf
_POOL = 20_000
_COARSE = 0.25  # of a field's variance: a little less than in a cell of one length
_UNEXPLAINED = 4.5  # deviations, which one of a hundred readings passes once in 1,500 studies
NO_FAILURE = Doubt.NO_FAILURE(
    "No failure was found. That does not make Pf zero, only too small to have been seen. "
    "Check that g is negative where the design fails."
)
_BY_STATUS = {
    Status.BUDGET_REACHED: Doubt.UNFINISHED(
        "The run did not converge, so Pf and its interval may be wrong. "
        "Continue it with a larger budget."
    ),
    Status.NO_FAILURE_FOUND: NO_FAILURE,
    Status.STOPPED: Doubt.UNFINISHED(
        "The run ended without converging, so Pf and its interval may be wrong."
    ),
    Status.FAILED: Doubt.UNFINISHED("The run failed, so its figures are not to be relied on."),
}
_UNTRIED = Doubt.UNTRIED(
    "This method makes no trial of its surrogate, so it can miss a whole failure region. "
    "Confirm Pf with auto."
)


def cautions(
    run: Run,
    result: Result,
    surrogate: LimitStateSurrogate | None = None,
    failures: FailureSample | None = None,
) -> Iterator[Caution]:
    if result.cross_check is not None:
        yield from _of_the_cross_check(result, result.cross_check)
    elif surrogate and not METHODS[run.method].makes_trials and not is_formula(run.study):
        yield _UNTRIED
    if result.status in _BY_STATUS and not result.is_contradicted:
        yield _BY_STATUS[result.status]
    yield from run.warnings
    yield from call_cautions(run)
    yield from _held_parameters(run.study, _highest_pf(result.estimate))
    yield from _beyond_tables(run, result, surrogate, failures)
    yield from _constant_g(run)
    if surrogate and is_continuous(surrogate):
        yield from _hidden_boundary(run.calls[run.calls.solved], surrogate)
    yield from outlier_warnings(run, surrogate, converged=result.status is Status.CONVERGED)
    if not run.study.service_life and _fails_at_the_means(run, result, surrogate):
        yield Doubt.FAILS_AT_MEANS(
            "The design fails at its means, or more often than not. Failure is g ≤ 0: "
            "check that the sign of g is not reversed."
        )
    if run.solver_errors and result.unsolved_probability is None:
        yield Doubt.ERRORS_ALLOWED_FOR("A call that ended in a solver error never counts as safe.")


def _of_the_cross_check(result: Result, check: CrossCheck) -> Iterator[Caution]:
    if result.is_contradicted:
        yield Doubt.CONTRADICTED(
            f"The surrogate gives {finding_text(result.estimate)}, but sampling the "
            f"{check.subject} itself gives {finding_text(check.estimate, bound=False)}. Do not "
            "rely on this run: confirm the second figure with the method mc or subset."
        )
    undefined, allowed_for = check.undefined_probability, result.unsolved_probability or 0.0
    if undefined > max(TOLERABLE * _highest_pf(result.estimate), 2 * allowed_for):
        yield Doubt.UNSOLVED_REGION(
            f"The {check.subject} has no value with a probability of about "
            f"{probability_text(undefined, 2)}, more than this run allows for. That region never "
            f"counts as safe: make the {check.subject} work there, or truncate the variables."
        )


def _held_parameters(study: Study, pf: float) -> Iterator[Caution]:
    for variable in study.variables:
        law = variable.distribution
        if isinstance(law, Conditional) and law.out_of_range > _NEGLIGIBLE * pf:
            yield Doubt.HELD_PARAMETERS(
                f"The parameters of {variable.name} are out of range with a probability of about "
                f"{probability_text(law.out_of_range, 1)}. There they were taken at a less extreme "
                f"{' and '.join(law.parents)}: truncate that, or bound the formula with max or min."
            )


def stand_ins(study: Study) -> Iterator[Caution]:
    """What is used in place of a mean that does not exist, or that a variable cannot take."""
    correlated = {name for each in study.correlations for name in each.between}
    for variable in study.variables:
        name, law = variable.name, variable.distribution
        if not law.has_moments:
            yield Doubt.STAND_IN(
                f"The predictive law of {name} has no finite moments. Its median, "
                f"{number_text(law.mean)}, stands for its mean, and half its range from 16% to "
                f"84%, {number_text(law.std)}, for its deviation."
                + " Its correlations are those of its normal score."
                * (name in correlated)
            )
        elif law.is_discrete:
            yield Doubt.STAND_IN(
                f"{name} is discrete, so a call at the means gives it {number_text(law.typical)}. "
                "g has no gradient along it, so there are no design points or sensitivities."
            )


def field_cautions(study: Study) -> Iterator[Caution]:
    """Doubts about a field's points that lie far apart, and readings that it cannot explain."""
    for field in study.fields:
        if (share := field.variance_within_cells()) > _COARSE:
            yield Doubt.COARSE_FIELD(
                f"The points of {field.name} lie about a correlation length apart, or more. Each "
                "takes the field's value at that very place. If it stands for a whole cell, "
                f"averaging over that cell would remove about {share:.0%} of the variance."
            )
        surprises = field.surprises() if field.readings else ()
        for reading, surprise in zip(field.readings, surprises, strict=True):
            if surprise > _UNEXPLAINED:
                yield Doubt.UNEXPLAINED(
                    f"The field {field.name} cannot explain the evidence '{reading.name}', which "
                    f"lies {surprise:.1f} deviations from what its law and the other readings "
                    "predict. Check its unit, its place and its error."
                )


def _beyond_tables(
    run: Run, result: Result, surrogate: LimitStateSurrogate | None, sample: FailureSample | None
) -> Iterator[Caution]:
    study = run.study
    tables = [each for each in study.variables if each.distribution.family == "tabulated"]
    if not (
        tables and result.estimate.pf and (sample := sample or _failures(run, result, surrogate))
    ):
        return
    columns = study.columns(study.transform.to_physical(sample.u))
    for variable in tables:
        x, values = columns[variable.name], variable.distribution.data["values"]
        below, above = sample.weights @ (x < min(values)), sample.weights @ (x > max(values))
        first = f", and {below:.0%} below its first, {min(values):g}" * bool(below >= 0.005)
        yield Doubt.BEYOND_TABLE(
            f"{above:.0%} of Pf lies where {variable.name} is beyond its table's last point, "
            f"{max(values):g}{first}. There the law goes on along the table's end segment."
        )


def _failures(
    run: Run, result: Result, surrogate: LimitStateSurrogate | None
) -> FailureSample | None:
    """Points spread as Pf is: by a model of g, by FORM's plane, or as they were sampled."""
    margin: Margin
    if model := ExactFormula(run.study) if is_exact(run.study) else surrogate:
        margin = model.mean
    elif METHODS[run.method].only_counts:
        u = run.calls.u[run.calls.g <= 0]
        return FailureSample(u, np.full(len(u), 1 / len(u)), np.nan) if len(u) else None
    elif points := result.insights.design_points:
        margin = lambda u: points[0].beta - u @ direction_of(points[0])  # noqa: E731
    else:
        return None
    pool = weighted_pool(margin, len(run.study.variables), np.random.default_rng(0), _POOL)
    return FailureSample.of(pool, margin(pool.u))


def _constant_g(run: Run) -> Iterator[Caution]:
    g = run.calls.g[run.calls.ok & ~run.calls.elsewhere]
    if len(g) > 2 and np.ptp(g) <= _CONSTANT * abs(g[0]):
        seen = f"g was {g[0]:g} at every call: it seems constant, whatever the variables."
        advice = "Check that the model gets them, and that each limit has the unit of its output."
        yield Doubt.UNUSED(seen) if is_formula(run.study) else Doubt.CONSTANT_G(f"{seen} {advice}")


def _hidden_boundary(solved: Calls, surrogate: LimitStateSurrogate) -> Iterator[Caution]:
    """Two forms of g fool a surrogate, however sure it seems."""
    if np.count_nonzero(solved.g == 0) > 2 and np.all(solved.g >= 0):
        yield Doubt.HIDDEN_BOUNDARY(
            "g is exactly 0 wherever it fails, which hides the boundary from a surrogate, so Pf "
            "may be far too low. Let g go negative there."
        )
    elif _is_swamped(solved, surrogate):
        yield Doubt.HIDDEN_BOUNDARY(
            "g spans many powers of ten, and the surrogate has some of its own calls on the wrong "
            "side, so Pf may be far off. Write g with logarithms, as log(R) - log(S)."
        )


def _is_swamped(solved: Calls, surrogate: LimitStateSurrogate) -> bool:
    """Whether the largest values of g leave a misfit that dwarfs its whole other side."""
    g, first = solved.g, np.abs(solved.g[solved.iteration == 0])
    if not len(first) or first.max() <= _WIDE_RANGE * np.median(first):
        return False
    fitted = surrogate.response(solved.u)
    misfit = np.abs(fitted - g)[(fitted <= 0) != (g <= 0)]
    return bool(np.any(misfit > 10 * min(abs(g.min()), abs(g.max()))))


def _highest_pf(estimate: Estimate) -> float:
    return estimate.interval[1] if estimate.interval else 1.0


def _fails_at_the_means(run: Run, result: Result, surrogate: LimitStateSurrogate | None) -> bool:
    if (result.estimate.pf or 0) > 0.5:
        return True
    transform = run.study.transform
    return surrogate is not None and surrogate.mean(transform.mean_point[None])[0] < 0


def call_cautions(run: Run) -> Iterator[Caution]:
    calls, solver = run.calls, run.study.solver
    if solver is None or not calls.ok.any():
        return
    for row in np.flatnonzero(calls.where(lambda note: note.warnings) & calls.solved)[:1]:
        yield Doubt.DOUBTFUL_CALL(
            f"Call {row + 1}: {calls.note(row).warnings[0]} Start a new run, which reuses only the "
            "calls that raised no doubt."
        )
    for rule in (rule for rule in solver.outputs if _was_never_read(rule, run)):
        seen = f"'{rule.name}' was its default, {rule.default:g}, in every call."
        if rule.name not in LimitState(run.study).used_names:
            yield Doubt.UNUSED(seen)
            continue
        yield Doubt.NEVER_READ(
            f"{seen} Spell its heading and its label as the solver writes them or, if the solver "
            "never does, take it out of the limit state."
        )
    written = {name for note in calls.notes.values() for name in note.wordings}
    for file in unwritten_files(solver, written) if written else ():
        yield Doubt.NEVER_SEARCHED(
            f"A message is looked for in {file}, which no call wrote. Correct the file's name, or "
            "have the command always create it."
        )


def _was_never_read(rule: OutputRule, run: Run) -> bool:
    """A value that was read may equal the default, but then its line has been quoted."""
    if rule.default is None or run.study.solver is None:
        return False
    place = run.study.solver.outputs.index(rule)
    if any(note.quotes and note.quotes[place] for note in run.calls.notes.values()):
        return False
    titles = [f"min({rule.name})", f"max({rule.name})"] if rule.is_table else [rule.name]
    values = np.concatenate([run.output_columns[title] for title in titles])
    return bool(np.all(values[np.isfinite(values)] == rule.default))
