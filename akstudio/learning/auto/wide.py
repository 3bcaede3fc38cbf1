"""`auto` over more inputs than there will be calls, as with a random field.

No surrogate can follow every point of a field, so none is taken at its word. Calls are drawn at
random on the predicted boundary, and Pf comes from how they fare: see `reliability.wide.tally`.
Those calls say nothing of a region that is not predicted, so a trial looks the other way too.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from akstudio.arrays import Array, Mask
from akstudio.doubts import Caution, Doubt
from akstudio.learning.auto import tuning
from akstudio.learning.auto.wide_calls import Findings, Proposer
from akstudio.learning.method import Conclusion, Ending, Step, Task, TrainingState
from akstudio.learning.options import INITIAL, TOLERANCE
from akstudio.project.records.calls import Calls
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.result import Insights, Status
from akstudio.project.records.run import StopMeasure
from akstudio.project.wording import call_numbers_text, percent_text, spread_text
from akstudio.reliability.estimation.posterior_estimator import DEVIATIONS
from akstudio.reliability.margins.wide import WideSurrogate, expression_and_outputs
from akstudio.reliability.wide.findings import explain_wide
from akstudio.reliability.wide.planes import Centres
from akstudio.reliability.wide.sampling import (
    Census,
    count_failures,
    implied_scatter,
    share_passed_by,
)
from akstudio.reliability.wide.tally import FEWEST_LINES, Tally
from akstudio.study.language.formula import used_by
from akstudio.surrogates.wide.output import Form

_FEWEST = 4  # calls that can be fitted
_MEASURE = "Half-width of the interval over Pf"
_HIDDEN = Doubt.UNPROBED(
    "Trial calls keep coming nearer to failure than foretold, so the model hides places or "
    "modes that fail apart from each other, and Pf may be far too low. Have it give whole "
    "tables and signed values, and leave min, max and abs to the limit state."
)
_BAND = Doubt.SAFE_BEYOND(
    "A trial call deep in the predicted failure region is safe, so the model fails only in a band, "
    "as in resonance, and Pf may be too high. Have it give a quantity that rises steadily, "
    "such as the frequency, and write the band in the limit state."
)
_PASSED_BY = Doubt.HIDDEN_BOUNDARY(
    "g also fails in a region that the search for design points has missed, and which is not "
    "counted in Pf. Write g as a margin that falls steadily towards failure, or use mc."
)


@dataclass
class WideMemory:
    """The form of each output, the calls at its last contest, and what the calls have shown."""

    forms: dict[str, Form] = field(default_factory=dict)
    contested_at: int = 0
    findings: Findings = field(default_factory=Findings)


class WideAuto:
    """The `Method` that tests its surrogate with every call. Its memory is a part of auto's."""

    def __init__(self, task: Task) -> None:
        study = task.study
        self._task, self._tolerance = task, task.settings[TOLERANCE]
        names = study.random_names if task.solver_inputs is None else task.solver_inputs
        self._told = {name for each in names for name in used_by(each, study.random_names)}
        self._needs_calls = bool(expression_and_outputs(study)[1])

    def first_design(self, known: Calls) -> Array:
        """The mean point and random ones."""
        task = self._task
        wanted = max(task.settings[INITIAL] or tuning.WIDE_FIRST_CALLS, _FEWEST)
        count = max(wanted - int(known.ok.sum()), 0) * self._needs_calls
        u = self._random_points(count, task.random("first design"))
        u[: not len(known)] = task.study.transform.mean_point
        return u

    def step(self, state: TrainingState, memory: WideMemory) -> Step:
        task, rng = self._task, self._task.random("survey", state.iteration)
        if self._needs_calls and (missing := _FEWEST - len(state.solved)) > 0:
            return waiting_step(task, self._random_points(missing, rng), memory)
        memory.findings.enter(state.solved, task.modes)
        findings, surrogate = memory.findings, self._fitted(state.solved, memory)
        tally, (is_error, lost) = Tally(findings.lines), findings.errors(state.calls)
        centres = Centres.of(surrogate, len(task.study.variables), rng)
        census = self._census(surrogate, centres, tally, rng)
        estimate = self._estimate(surrogate, census, tally, rng)
        is_ready = self._is_ready(estimate, tally, census)
        ending, warnings = self._ending(estimate, is_ready, state, findings)
        if ending and ending.status is Status.NO_FAILURE_FOUND:
            estimate = Estimate(None, (0.0, tuning.SEARCH_DEPTH))
        declined = replace(memory, findings=replace(findings))
        proposer, proposals = Proposer(task, surrogate, findings, state.iteration), centres.u[:0]
        if census.failures is None:
            proposals = proposals if ending else proposer.searches(centres)
        elif ending is None:
            proposals = proposer.lines(census, census.failures, is_ready)
        elif ending.status is Status.CONVERGED and self._needs_calls:
            proposals = proposer.probes(census.failures, bool(lost.any()))
            ending = None if len(proposals) else ending
        return Step(
            estimate,
            StopMeasure(_MEASURE, estimate.spread, self._tolerance),
            ending.reason if ending else self._sentence(estimate),
            proposals,
            memory,
            ending,
            surrogate.describe() if self._needs_calls else None,
            warnings=(*warnings, *_unsolved(state.calls, is_error, lost)),
            details=self._details(surrogate, findings),
            conclusion=partial(self._conclusion, surrogate, centres, estimate),
            memory_if_declined=declined,
        )

    def _random_points(self, count: int, rng: np.random.Generator) -> Array:
        return tuning.WIDE_FIRST_DEVIATION * rng.standard_normal((count, self._task.dimension))

    def _fitted(self, solved: Calls, memory: WideMemory) -> WideSurrogate:
        fitted = partial(WideSurrogate.of, self._task.study, self._told, solved)
        surrogate = fitted(memory.forms)
        if len(solved) < tuning.WIDE_CONTEST_GROWTH * memory.contested_at:
            return surrogate
        rounds = 3 if len(solved) < tuning.LONG_CONTESTS_UNTIL else 1
        forms, memory.contested_at = surrogate.best_forms(rounds, self._task.heed_stop), len(solved)
        is_same, memory.forms = forms == memory.forms, forms
        return surrogate if is_same else fitted(forms)

    def _census(
        self, surrogate: WideSurrogate, centres: Centres, tally: Tally, rng: np.random.Generator
    ) -> Census:
        """The surrogate's own Pf, counted no more closely than a call can test it."""
        task = self._task
        cov, most = self._tolerance / 8, int(tuning.MOST_FORMULA_NUMBERS / task.dimension)
        if self._needs_calls:
            cov = max(self._tolerance / 2, tally.scatter) / task.batch**0.5
            most = min(tuning.MOST_POINTS, int(tuning.MOST_NUMBERS * task.batch / task.dimension))
        return count_failures(surrogate, centres, cov, most, rng, self._task.heed_stop)

    def _estimate(
        self, surrogate: WideSurrogate, census: Census, tally: Tally, rng: np.random.Generator
    ) -> Estimate:
        if self._needs_calls:
            is_near = self._is_settled(tally.estimate() or Estimate())
            scatter = implied_scatter(surrogate, census.density, rng) if is_near else 0.0
            found = tally.estimate(scatter) or Estimate(census.pf or None)
        else:
            reach = np.exp(np.array([-1, 1]) * DEVIATIONS * census.cov)
            found = Estimate(census.pf or None, tuple((census.pf * reach).tolist()))
        if not (found.pf and found.interval):
            return Estimate(found.pf)
        low, high = found.interval
        reach = found.pf * tuning.LEAST_SPREAD * self._tolerance * self._needs_calls
        return Estimate(found.pf, (min(low, found.pf - reach), min(max(high, found.pf + reach), 1)))

    def _ending(
        self, estimate: Estimate, is_ready: bool, state: TrainingState, findings: Findings
    ) -> tuple[Ending | None, tuple[Caution, ...]]:
        if findings.is_safe_beyond or findings.surprises >= tuning.MOST_SURPRISES:
            doubt = _BAND if findings.is_safe_beyond else _HIDDEN
            return Ending(Status.STOPPED, "The surrogate has not stood its trial."), (doubt,)
        if estimate.pf is None:
            is_over = not self._needs_calls or (
                state.iteration >= tuning.WIDE_PATIENCE and not state.has_met_failure
            )
            ending = Ending(Status.NO_FAILURE_FOUND, "A search from many starts found no failure.")
            return ending if is_over else None, ()
        narrow = f"The interval is {spread_text(estimate)}"
        if not self._needs_calls:
            status = Status.CONVERGED if self._is_settled(estimate) else Status.STOPPED
            return Ending(status, f"The formula itself was sampled. {narrow}."), ()
        if is_ready and findings.has_stood_trial:
            return Ending(Status.CONVERGED, f"{narrow}, and trial calls did not upset it."), ()
        return None, (_HIDDEN,) * (findings.surprises > 1 and not findings.has_stood_trial)

    def _is_ready(self, estimate: Estimate, tally: Tally, census: Census) -> bool:
        """Whether Pf is settled, by lines that lay near enough to the true boundary to hold."""
        is_sound = tally.size >= FEWEST_LINES and tally.scatter < tuning.TRIAL_FROM
        return is_sound and tally.agrees_with(census.pf) and self._is_settled(estimate)

    def _is_settled(self, estimate: Estimate) -> bool:
        return (estimate.spread or np.inf) <= self._tolerance or self._task.is_decided(estimate)

    def _sentence(self, estimate: Estimate) -> str:
        if estimate.pf is None:
            return "Searching: no failure has been found yet"
        if estimate.interval is None:
            return "Learning: too few calls have tested the surrogate to give an interval"
        if self._is_settled(estimate):
            return "Checking: the surrogate seems accurate enough, so trial calls now test it"
        target = percent_text(self._tolerance)
        return f"Learning: the interval is {spread_text(estimate)}, and the target is ±{target}"

    def _details(
        self, surrogate: WideSurrogate, findings: Findings
    ) -> dict[str, int | dict[str, str]]:
        if not self._needs_calls:
            return {}
        forms = {name: model.description for name, model in surrogate.models.items()}
        return {"surrogates": forms, "trial_calls": findings.mirrored + len(findings.probes)}

    def _conclusion(
        self, surrogate: WideSurrogate, centres: Centres, found: Estimate
    ) -> Conclusion:
        rng = self._task.random("insights")
        most = min(tuning.MOST_POINTS, int(4 * tuning.MOST_NUMBERS / self._task.dimension))
        census = count_failures(surrogate, centres, 0.0, most, rng, self._task.heed_stop)
        if not (found.pf and census.failures):
            return Conclusion(Insights())
        insights = explain_wide(surrogate, centres, census.failures, found.pf)
        passed_by = share_passed_by(surrogate, census, rng, self._task.heed_stop)
        is_missed = passed_by > tuning.MOST_PASSED_BY
        return Conclusion(insights, None, (_PASSED_BY,) * is_missed, census.failures)


def waiting_step(task: Task, proposals: Array, memory: object) -> Step:
    """A step that only asks for more calls."""
    measure = StopMeasure(_MEASURE, None, task.settings[TOLERANCE])
    return Step(Estimate(), measure, "Learning: there are too few calls to fit", proposals, memory)


def _unsolved(calls: Calls, is_error: Mask, lost_probes: Mask) -> list[Caution]:
    """A doubt for any solver errors, whose region a few calls cannot bound in many dimensions.

    One batch of probes is excused, since the next keep nearer and still reach all that matters.
    """
    is_excused = lost_probes & np.isin(calls.iteration, calls.iteration[lost_probes][:1])
    if not len(rows := np.flatnonzero(is_error & ~is_excused)):
        return []
    return [
        Doubt.UNSOLVED_REGION(
            f"There is no value at {call_numbers_text(rows.tolist())}, and nothing tells how much "
            "probability lies where the solver gives none. Make the model work there or, if it "
            f"failed by chance, leave that out. The first error: {calls.note(rows[0]).cause}"
        )
    ]
