"""What the loop asks of a method, and what it gives one."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, TypeVar, cast

import numpy as np

from akstudio.arrays import Array, Mask, Plain
from akstudio.doubts import Caution
from akstudio.errors import AKStudioError
from akstudio.learning.memory import MemoryForm
from akstudio.learning.options import (
    BATCH,
    MAX_CALLS,
    SEED,
    STOP_AT_VERDICT,
    WORKERS,
    Option,
    Settings,
)
from akstudio.project.records.assessment import Assessment
from akstudio.project.records.calls import Calls, Origin
from akstudio.project.records.estimate import Estimate, Verdict
from akstudio.project.records.result import Details, Insights, Status
from akstudio.project.records.run import Run, Setting, SpanCalls, StopMeasure, collapses_among
from akstudio.reliability.estimation.error_region import ErrorRegion
from akstudio.reliability.insights.failure_sample import FailureSample
from akstudio.reliability.margins.observations import Observations
from akstudio.study.limit_state.modes import ModeTree
from akstudio.study.situation import Situation
from akstudio.study.solver import OnFailure
from akstudio.study.study import Study
from akstudio.surrogates.outputs.coordinates import Response

T = TypeVar("T")

_SMALLEST, _LARGEST = 1e-140, 1e151  # of g, beyond which its square leaves the range of a float


class SharedFits:
    """The fits to a run's latest calls, so that no limit state or evidence repeats another's."""

    def __init__(self) -> None:
        self._calls: object = None
        self._fits: dict[Hashable, Any] = {}

    def of(self, response: Response, seen: Observations, way: Hashable, fit: Callable[[], T]) -> T:
        """`fit` must depend on nothing but the response, the calls and the `way`."""
        if (calls := (seen.study.variables, seen.inputs.x.tobytes())) != self._calls:
            self._calls, self._fits = calls, {}
        key = response, seen.of(response).tobytes(), seen.columns_of(response), way
        if key not in self._fits:
            self._fits[key] = fit()
        return cast(T, self._fits[key])


@dataclass(frozen=True)
class Task:
    """What stays the same throughout a run."""

    study: Study
    modes: ModeTree
    settings: Settings
    heed_stop: Callable[[], None]  # raises Interrupted; long computations call it now and then
    solver_inputs: tuple[str, ...] | None = None  # what the solver gets, if known: `model_inputs`
    span: "Task | None" = None  # over all designs, if the calls at others are learnt from too
    far_below: float = 0.0  # a Pf below this is so far from its target that a bound will do
    accuracy: float | None = None  # as a share of Pf, if the method is one that can be asked for it
    spanned_by: Study | None = None  # the run's span, if that is another study
    fits: SharedFits = field(default_factory=SharedFits)

    @cached_property
    def situation(self) -> Situation:
        return Situation(self.study, self.spanned_by or self.study)

    @property
    def dimension(self) -> int:
        return self.study.dimension

    @property
    def batch(self) -> int:
        return self.settings[BATCH] or self.settings[WORKERS]

    @property
    def errors_count_as_failure(self) -> bool:
        is_counted = self.study.solver_spec.on_failure is OnFailure.COUNT_AS_FAILURE
        return is_counted and self.study.fails_on_collapse

    def random(self, purpose: str, *counters: int) -> np.random.Generator:
        """A stream that depends on the seed and these arguments alone, not on earlier draws."""
        return np.random.default_rng([self.settings[SEED] or 0, *purpose.encode(), *counters])

    def is_decided(self, estimate: Estimate) -> bool:
        """Whether only the verdict is asked for, and this estimate gives it."""
        is_sure = estimate.verdict(self.study.target_pf) in (Verdict.MET, Verdict.NOT_MET)
        return self.is_far(estimate) or (self.settings[STOP_AT_VERDICT] and is_sure)

    def is_far(self, estimate: Estimate) -> bool:
        return estimate.interval is not None and estimate.interval[1] < self.far_below


@dataclass(frozen=True, eq=False)
class TrainingState:
    """What is known at the start of an iteration."""

    study: Study
    iteration: int
    calls: Calls  # all of them, in order, solver errors included
    solved: Calls  # those that gave a value
    error_region: ErrorRegion  # no point is proposed there
    collapses: Array  # the points of the calls that collapsed
    budget_left: int  # at 0 this step's figures are final
    everywhere: Calls  # in every situation, as points of the run's span
    errors_everywhere: ErrorRegion
    background: SpanCalls | None = None  # those of them that gave a value

    @classmethod
    def of(cls, run: Run, foreign: Mask | None = None) -> "TrainingState":
        """`foreign` calls were asked for by another part of the run, and count as reused."""
        calls = run.calls
        if foreign is not None:
            is_taken = foreign & (calls.origin == Origin.ASKED)
            calls = replace(calls, origin=np.where(is_taken, Origin.REUSED, calls.origin))
        inputs = run.model_inputs or run.solver_inputs
        state = cls.among(calls, run.study, inputs, len(run.history), budget_left(run))
        if (wider := run.background) is None or run.model.is_free:
            return state
        everywhere = wider.calls[~wider.calls.left_out]
        # A call that gave any output is no error: it serves another limit state or situation.
        gave_none = ~everywhere.ok & ~np.isfinite(everywhere.outputs).any(axis=1)
        is_error = gave_none & ~collapses_among(everywhere, wider.study)
        inputs = wider.model_inputs or wider.solver_inputs
        return replace(
            state,
            everywhere=everywhere,
            errors_everywhere=ErrorRegion.of(wider.study, inputs, everywhere, is_error),
            background=wider.learnt_from(True),
        )

    @classmethod
    def among(
        cls, calls: Calls, study: Study, inputs: Sequence[str] | None, iteration: int, left: int
    ) -> "TrainingState":
        calls = calls[~calls.set_aside] if calls.set_aside.any() else calls
        solved = calls if calls.ok.all() else calls[calls.ok]
        collapsed = collapses_among(calls, study)
        errors = ErrorRegion.of(study, inputs, calls, ~calls.ok & ~collapsed)
        return cls(study, iteration, calls, solved, errors, calls.u[collapsed], left, calls, errors)

    @cached_property
    def unsolved(self) -> ErrorRegion:
        """The region of errors and collapses alike, which a model of g alone must keep clear of."""
        return ErrorRegion.of(self.study, self.error_region.inputs, self.calls, ~self.calls.ok)

    @property
    def has_met_failure(self) -> bool:
        has_collapsed = len(self.collapses) and self.study.fails_on_collapse
        return bool(has_collapsed or np.any(self.solved.g <= 0))


def budget_left(run: Run) -> int:
    return max(Settings(run.settings)[MAX_CALLS] - run.paid_calls, 0)


def is_workable(solved: Calls) -> bool:
    return not len(_unworkable(solved))


def require_workable(solved: Calls) -> None:
    if len(sizes := _unworkable(solved)):
        word = "large" if sizes[0] > 1 else "small"
        raise AKStudioError(
            f"The values of g reach {sizes[0]:.0e}, which is too {word} for this method. "
            "Write g in other units, or with logarithms, as log(R) - log(S)."
        )


def _unworkable(solved: Calls) -> Array:
    sizes = np.maximum(solved.modes.max(axis=0, initial=0), -solved.modes.min(axis=0, initial=0))
    return sizes[(sizes > _LARGEST) | ((sizes > 0) & (sizes < _SMALLEST))]


@dataclass(frozen=True)
class Ending:
    """The status with which a run ends, and why."""

    status: Status
    reason: str


@dataclass(frozen=True, eq=False)
class Conclusion:
    """What a run's last step has to say besides Pf. It may take seconds to work out."""

    insights: Insights
    assessment: Assessment | None = None
    warnings: tuple[Caution, ...] = ()
    failures: FailureSample | None = None


@dataclass(frozen=True, eq=False)
class Step:
    """A method's answer to the calls so far: where things stand, and either points or an ending."""

    estimate: Estimate
    measure: StopMeasure
    sentence: str
    proposals: Array  # (n, d) in standard normal space, best first; the loop cuts it to the budget
    memory: object = None  # of the dataclass that the method declares
    ending: Ending | None = None
    surrogate: Plain | None = None  # its description
    diagnostics: Plain = field(default_factory=dict)
    # These reach the result if the run ends here.
    warnings: tuple[Caution, ...] = ()
    details: Details = field(default_factory=dict)
    unsolved_probability: float | None = None  # the loop fills it in if there is a surrogate
    insights: Insights | None = None  # left out, they are drawn from the surrogate
    conclusion: Callable[[], Conclusion] | None = None  # in place of those
    memory_if_declined: object = None  # if another, when another limit state's calls come first


class Method(Protocol):
    """A step depends on its arguments and the task alone, so a run can resume anywhere.

    A method may cache whatever it could rebuild, to the last bit, from those.
    """

    def first_design(self, known: Calls) -> Array:
        """The points to start from, given the reused or imported calls. It may be empty."""

    def step(self, state: TrainingState, memory: Any) -> Step:
        """`memory` is a copy of the last step's, and at first None."""


@dataclass(frozen=True)
class MethodInfo:
    """A method as the user meets it."""

    name: str
    title: str
    summary: str  # what it does, in a sentence or two
    advice: str  # when to choose it
    source: str
    options: tuple[Option[Setting], ...]
    build: Callable[[Task], Method]
    memory: MemoryForm = field(default_factory=MemoryForm)
    # For evidence and a service life. Such a method's calls and proposals are those of the span.
    build_assessor: Callable[[Task], Method] | None = None
    takes_fields: bool = False
    follows_a_path: bool = False  # its later calls rest on the earlier ones, which cannot change
    interleaves: bool = False  # it can learn several limit states side by side
    only_counts: bool = False  # it needs nothing of g but the order of its values
    makes_trials: bool = False  # before it stops, it tests its surrogate on the model
    takes_any_sample: bool = False  # the calls that it made for one limit state serve the next
