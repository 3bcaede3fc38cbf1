"""A run: everything needed to show it, report it, or go on with it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from akstudio.arrays import Array, Mask, Plain, whole_rows
from akstudio.doubts import Caution
from akstudio.models.kinds import model_of
from akstudio.models.model import Model
from akstudio.project.records.answer import Answer, governing_of, worst_of
from akstudio.project.records.calls import Calls, Origin
from akstudio.project.records.estimate import Estimate, Verdict
from akstudio.project.records.result import DesignState, Result, Status
from akstudio.study.limit_state.modes import ModeTree
from akstudio.study.solver import OnFailure
from akstudio.study.study import Study

Setting = bool | int | float | str | None


@dataclass(frozen=True)
class StopMeasure:
    """The quantity that a stop rule watches. `value` is None while it does not exist."""

    label: str
    value: float | None
    threshold: float
    stops_above: bool = False

    @classmethod
    def of_spread(cls, spread: float | None, asked: float) -> StopMeasure:
        return cls("Half-width of the interval over Pf", spread, asked)


@dataclass(frozen=True)
class Iteration:
    """What was known once a batch of calls had been learnt from."""

    calls: int  # paid for so far
    estimate: Estimate
    measure: StopMeasure
    sentence: str  # the state of the run in an engineer's words
    surrogate: Plain | None = None  # enough to rebuild it from the calls without a fit
    # For charts. "clusters": {"u": points, "labels": ints}; "contest": {"errors": {model: error},
    # "active": model}.
    diagnostics: Plain = field(default_factory=dict)
    # In a joint run: the limit states that took a step, and the one that wants the next calls.
    parts: Mapping[str, Iteration] = field(default_factory=dict)
    asker: str = ""
    design: DesignState | None = None


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """Where a run goes on from: the points that it wants next, and what its method remembers."""

    pending: Array  # (n, d) in standard normal space; a call's slot is its row here
    memory: Plain = field(default_factory=dict)  # as `learning.memory` stores it


@dataclass(frozen=True, eq=False)
class SpanCalls:
    """A run's calls at every design, in the study that spans them all."""

    study: Study
    calls: Calls
    solver_inputs: tuple[str, ...] | None
    model_inputs: tuple[str, ...]
    collapses: Array  # the points of the calls that collapsed

    def learnt_from(self, known: Mask | bool) -> SpanCalls:
        """The same, with only those of the `known` calls that gave a value."""
        calls, rows = self.calls, known & self.calls.solved
        collapses = calls.u[known & collapses_among(calls, self.study)]
        return replace(self, calls=calls[rows], collapses=collapses)


def collapses_among(calls: Calls, study: Study) -> Mask:
    """The calls that gave no value, and that the study takes for failure points."""
    is_counted = study.solver_spec.on_failure is OnFailure.COUNT_AS_FAILURE
    return ~calls.set_aside & (
        ~calls.ok & ~whole_rows(calls.outputs) if is_counted else calls.collapsed
    )


def lacking_among(calls: Calls) -> Mask:
    """The reused calls that give no g only because an output has been added since."""
    return (calls.origin == Origin.REUSED) & calls.in_error & ~whole_rows(calls.outputs)


def solver_errors_among(calls: Calls) -> Mask:
    return calls.in_error & ~lacking_among(calls)


@dataclass(frozen=True, eq=False)
class Run:
    """A *joint* run has named limit states, or seeks a design. `views` takes it apart."""

    id: str
    name: str
    study: Study  # as it was when the run began
    modes: ModeTree  # names the columns of `calls.modes`
    method: str
    settings: Mapping[str, Setting]  # every option of the method, defaults and seed included
    started: str  # ISO 8601
    versions: Mapping[str, str]
    calls: Calls
    history: tuple[Iteration, ...] = ()
    checkpoint: Checkpoint | None = None  # None until the first design is drawn
    result: Result | None = None  # None while it runs, or if it was cut off
    seconds: float = 0.0
    notes: str = ""
    earlier_settings: tuple[Mapping[str, Setting], ...] = ()  # before each change on continuing
    solver_files: Mapping[str, bytes] = field(default_factory=dict)  # by path in the study
    solver_checksums: Mapping[str, str] = field(default_factory=dict)  # SHA-256, by path
    solver_inputs: tuple[str, ...] | None = None  # the variables that it is told, if that is known
    model_inputs: tuple[str, ...] = ()  # the same, or fewer formulas of them, to learn on
    warnings: tuple[Caution, ...] = ()  # known before the first call; every result repeats them
    background: SpanCalls | None = None  # only in a view of one design
    part: str = ""  # only in a view of one limit state: its name

    @property
    def seeks_design(self) -> bool:
        return self.study.spans is not None and self.study.design is not None

    def with_calls(self, calls: Calls, budget: int = 0) -> Run:
        """The run with these calls too. A repeat replaces the call that it repeats."""
        return replace(self, calls=self.calls.joined(calls, budget=budget).in_order())

    @cached_property
    def model(self) -> Model:
        """The study's model, with the files that the run began with."""
        return model_of(self.study, self.solver_files, self.solver_checksums)

    @property
    def is_joint(self) -> bool:
        return self.seeks_design or bool(self.study.limit_states)

    @property
    def has_parts(self) -> bool:
        """Whether its history and result are kept by limit state, and are read through views."""
        return self.study.spans is not None or bool(self.study.limit_states)

    @property
    def design(self) -> DesignState | None:
        return self.history[-1].design if self.history else None

    @cached_property
    def answers(self) -> tuple[Answer, ...]:
        """One for each limit state, as it now stands."""
        result = self.result
        return tuple(
            Answer(
                each.name,
                self._estimate_of(each.name),
                each.target,
                result and result.parts.get(each.name, result),
            )
            for each in self.study.every_limit_state
        )

    @property
    def governing(self) -> Answer:
        return governing_of(self.answers)

    @property
    def target_pf(self) -> float | None:
        return self.governing.target_pf

    @property
    def estimate(self) -> Estimate:
        if self.result is not None:
            return self.result.estimate
        return self.history[-1].estimate if self.history else Estimate()

    @property
    def verdict(self) -> Verdict | None:
        """The worst of any limit state. It may be provisional."""
        return worst_of(each.verdict for each in self.answers if each.target)

    @property
    def firm_verdict(self) -> Verdict | None:
        return self.verdict if self.result and self.result.is_firm else None

    @property
    def leaning(self) -> Verdict | None:
        return worst_of(each.leaning for each in self.answers if each.target)

    def _estimate_of(self, name: str) -> Estimate:
        if not self.has_parts:
            return self.estimate
        if self.result is not None and name in self.result.parts:
            return self.result.parts[name].estimate
        at_this_design = takewhile(
            lambda step: (
                not (step.design and self.design) or step.design.values == self.design.values
            ),
            reversed(self.history),
        )
        return next((s.parts[name].estimate for s in at_this_design if name in s.parts), Estimate())

    @property
    def converged(self) -> bool:
        return self.result is not None and self.result.status is Status.CONVERGED

    @property
    def has_surrogate(self) -> bool:
        steps = (self.history[-1], *self.history[-1].parts.values()) if self.history else ()
        return any(step.surrogate is not None for step in steps)

    @property
    def has_global_surrogate(self) -> bool:
        """Whether a surrogate stands for g everywhere, and so can be drawn, verified and asked.

        That of a random field only guides the calls, each of which tests it.
        """
        return self.has_surrogate and not self.study.fields

    @cached_property
    def output_columns(self) -> dict[str, Array]:
        """The solver's outputs (n,) by title. A table gives its smallest and its largest value."""
        rules, columns = self.study.solver_spec.outputs, {}
        for rule, values in zip(rules, self.calls.outputs.T, strict=False):
            if not rule.is_table:
                columns[rule.name] = values
                continue
            ranges = np.full((len(self.calls), 2), np.nan)
            for row, tables in self.calls.tables.items():
                ranges[row] = tables[rule.name].range if rule.name in tables else np.nan
            columns[f"min({rule.name})"], columns[f"max({rule.name})"] = ranges.T
        return columns

    @property
    def is_contradicted(self) -> bool:
        """Whether sampling the formula itself gave another Pf. Such a run has not `converged`."""
        results = () if self.result is None else (self.result, *self.result.parts.values())
        return any(result.is_contradicted for result in results)

    @cached_property
    def paid_calls(self) -> int:
        return int(self.calls.paid.sum())

    @property
    def reused_calls(self) -> int:
        return len(self.calls) - self.paid_calls

    @cached_property
    def repeats(self) -> int:
        """Solver runs at points that had been called already. They use none of the budget."""
        return sum(note.repeats for note in self.calls.notes.values())

    @cached_property
    def failed_calls(self) -> int:
        """The number of calls that gave no value: solver errors and collapses."""
        return int((self.calls.paid & ~self.calls.ok).sum())

    @property
    def solver_errors(self) -> int:
        return int((self.calls.paid & self.calls.in_error).sum())

    @property
    def collapses(self) -> int:
        return self.failed_calls - self.solver_errors
