"""Finds, from the calls alone, whether a response jumps, is cut off or comes in steps.

Each is an account of the same values, so they compete with the smooth model by one score: the log
density of the values, plus the log probability of the sides on which the calls lie.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from akstudio.arrays import Array, Mask, Plain, least_squared_distances
from akstudio.learning.auto import tuning
from akstudio.learning.auto.model_selection import ModelSelector, student_score
from akstudio.learning.auto.outputs.selection import FormSelector, merit_of
from akstudio.reliability.margins.observations import Observations
from akstudio.surrogates.edge import Sides
from akstudio.surrogates.kriging.kriging import Hyperparameters, Kriging
from akstudio.surrogates.outputs.censored import AS_IT_IS, CensoredGroup, Censoring
from akstudio.surrogates.outputs.coordinates import Response
from akstudio.surrogates.outputs.group import (
    PRINTED,
    BranchedGroup,
    FlatGroup,
    Group,
    GroupForm,
    group_of,
)
from akstudio.surrogates.outputs.jump import JumpGroup, model_from, rows_of_sides
from akstudio.surrogates.outputs.models import ResponseModel
from akstudio.surrogates.piecewise import with_level


class Account(NamedTuple):
    """A model of a response, and its score."""

    model: ResponseModel
    score: float


@dataclass(frozen=True, eq=False)
class ResponseSelector:
    """Brings the model of one response up to date. Only a contest looks for a new jump."""

    response: Response
    seen: Observations
    heed_stop: Callable[[], None]
    refit: bool
    contest: bool
    may_fold: bool
    depth: int = 0  # the jumps on one side of which these calls lie

    def renewed(self, last: Plain | None, smooth: Group | None = None) -> Account:
        """The best account of the calls.

        `last` describes the last model, and `smooth` is one that is up to date already.
        """
        if self.depth and not np.ptp(self._y):
            return Account(FlatGroup([self.response], self._plain_form, self.seen), 0.0)
        if self.response.row is not None:
            return self._smooth(last)
        may_jump, plateaus = self.depth < tuning.MOST_NESTED_JUMPS, self._plateaus()
        reading = self._reading(plateaus)
        if may_jump and not (plateaus or reading.step) and (level := self._dead_band()) is not None:
            return self._jump(self._y > level, last, self._plain_description)
        if reading != AS_IT_IS:
            return self._cut_off(reading, last, may_jump)
        if may_jump and plateaus and np.ptp(self._y):  # too few values to say how it gets there
            level = max(plateaus, key=lambda each: np.sum(self._y == each))
            return self._jump(self._y == level, last, self._plain_description)
        held = self._held_jump(last) if last and "jump" in last else None
        if held and not self.contest:
            return held
        whole = Account(smooth, merit_of(smooth)) if smooth else self._smooth(last)
        if not self.contest or (isinstance(smooth, BranchedGroup) and smooth.model.has_strays):
            return whole
        accounts = [whole, held] if held else [whole]
        if smooth:  # a call on a ridge breaks away too
            forms = FormSelector(self.response, self.seen, self.heed_stop).peaks(smooth.form)
            groups = (group_of([self.response], form, self.seen) for form in forms)
            accounts += [Account(group, merit_of(group)) for group in groups]
        may_jump &= whole.model.smooth_models[0].misfit > tuning.HARMLESS_MISFIT
        if may_jump and (is_far := self._likeliest_jump(held)) is not None:
            accounts.append(self._jump(is_far, None, whole.model.describe()))
        return max(filter(self._is_upheld, accounts), key=lambda account: account.score)

    def is_irregular(self) -> bool:
        """Whether the calls show a plateau, steps or, in a contest, a jump."""
        if np.ptp(self._y) and (self._plateaus() or self._reading([]).step):
            return True
        if not self.contest or (is_far := self._likeliest_jump(None)) is None:
            return False
        jump = self._jump(is_far, None, self._plain_description)
        return self._is_upheld(jump) and jump.score > self._smooth(None).score

    def _is_upheld(self, account: Account) -> bool:
        """Any response is easier to fit in two parts, so a jump must show a gap too."""
        model = account.model
        return not isinstance(model, JumpGroup) or self._has_gap(model.sides, model.rows)

    def _smooth(self, last: Plain | None, reading: Censoring = AS_IT_IS) -> Account:
        selector = FormSelector(self.response, self.seen, self.heed_stop, reading, self.may_fold)
        seen = selector.seen
        known = None
        if last and not last.get("flat") and _kind(last.get("reading")) == _kind(vars(reading)):
            known = GroupForm.from_plain(last)
            known = None if known.singularity and reading != AS_IT_IS else known
        form = selector.first() if known is None else replace(known, branches=None)
        try:
            form = selector.refitted(form) if known and self.refit else form
            group = group_of([self.response], form, seen)
        except np.linalg.LinAlgError:  # a side is left with too few calls for its trend
            form, known = selector.first(), None
        if known is None or known.branches or self.contest:
            group = group_of([self.response], selector.contest(form), seen)
        return Account(group, merit_of(group))

    def _cut_off(self, reading: Censoring, last: Plain | None, may_jump: bool) -> Account:
        """A response may come down to a plateau smoothly, or jump to it."""
        held = self._held_jump(last) if last and "jump" in last and not reading.step else None
        if held and not self.contest:
            return held
        inner, score = self._smooth(last, reading)
        assert isinstance(inner, Group)
        censored = CensoredGroup(inner, reading, self.seen)
        accounts = [Account(censored, score + censored.intervals.log_evidence)]
        if (
            inner.misfit < tuning.HARMLESS_MISFIT
            and censored.intervals.log_evidence > -tuning.JUMP_HANDICAP
        ):
            return accounts[0]  # the scores of models that are all but exact differ by chance
        if held:
            accounts.append(held)
        elif may_jump and self.contest and not reading.step:
            level = reading.cap if reading.floor is None else reading.floor
            accounts.append(self._jump(self._y == level, None, censored.describe()))
        return max(accounts, key=lambda account: account.score)

    def _plateaus(self) -> list[float]:
        """The least and the largest value, if they are flat."""
        return [*filter(self._is_flat_at, dict.fromkeys((self._y.min(), self._y.max())))]

    def _dead_band(self) -> float | None:
        """A flat value between others, as of a force across a gap. Each side has it for a limit."""
        levels, counts = np.unique(self._y, return_counts=True)
        level = float(levels[counts.argmax()])
        return level if counts.max() >= tuning.LEAST_ON_A_SIDE and self._is_flat_at(level) else None

    def _is_flat_at(self, level: float) -> bool:
        """Calls that differ in only some inputs may agree because those inputs are idle."""
        varies = np.ptp(self._points, axis=0) > 0
        return bool(np.ptp(self._points[self._y == level], axis=0)[varies].all())

    def _reading(self, plateaus: list[float]) -> Censoring:
        floor, cap = (float(e) if e in plateaus else None for e in (self._y.min(), self._y.max()))
        reading = Censoring(floor, cap)
        inner = self._y[is_inner := ~reading.is_cut_off(self._y)]
        # Calls on a grid give values in steps too, if the response is linear.
        step = 0.0 if self._is_plane(is_inner) else _step_of(self._y) or _step_of(inner)
        basis = with_level(self._points[is_inner])
        has_plane = (
            len(inner) > basis.shape[1] + 1 and np.linalg.matrix_rank(basis) == basis.shape[1]
        )
        if has_plane and np.ptp(inner):
            return replace(reading, step=step, origin=float(inner[0]) if step else 0.0)
        is_mostly_flat = len(inner) < len(self._y) / 3
        return (
            Censoring(step=step, origin=float(self._y[0]))
            if step and not is_mostly_flat
            else AS_IT_IS
        )

    def _jump(self, is_far: Mask, last: Plain | None, smooth: Plain) -> Account:
        is_far = is_far ^ is_far[(self._points**2).sum(axis=1).argmin()]
        rows, lasts = (~is_far, is_far), [None, None]
        if last and "jump" in last:
            had = rows_of_sides(last["jump"], self.seen.inputs, self._columns)
            lasts = last["jump"]["sides"][:: -1 if is_far[had[0]].any() else 1]
        near, far = (
            replace(
                self, seen=self.seen[own], may_fold=own is rows[0], depth=self.depth + 1
            ).renewed(known)
            for own, known in zip(rows, lasts, strict=True)
        )
        at = self.seen.inputs
        edges = Sides(at[~is_far], at[is_far], self._columns, near.model.guides).likeliest()
        score = near.score + far.score + sum(edge.log_evidence for edge in edges)
        model = JumpGroup((near.model, far.model), rows, edges, at, smooth)
        return Account(model, score - tuning.JUMP_HANDICAP)

    def _held_jump(self, last: Plain) -> Account | None:
        """The last jump, with each newer call on the side that foretold it better."""
        at = self.seen.inputs
        was_near, was_far = rows_of_sides(last["jump"], at, self._columns)
        if self.contest:  # an early call may have been put on the wrong side
            scores = model_from(last, self.seen).outlier_scores()
            is_sure = scores < max(scores.max(), tuning.SHOCK)
            was_near, was_far = was_near & is_sure, was_far & is_sure
        if not isinstance(model := model_from(last, self.seen[was_near | was_far]), JumpGroup):
            return None
        chance = model.chance_near(*model.predict(at))[:, 0].clip(0.02, 0.98)
        near, far = (
            student_score(errors[:, None], std[:, None] ** 2, errors, None)
            for errors, std in map(self._errors, model.sides)
        )
        is_far = was_far | (~was_near & (far + np.log(1 - chance) > near + np.log(chance)))
        if not (self._suffices(is_far) and self._suffices(~is_far)):
            return None
        return self._jump(is_far, last, last)

    def _errors(self, model: ResponseModel) -> tuple[Array, Array]:
        """How far each call lies above a model's forecast, and the deviation towards it."""
        at, y = self.seen.inputs, self._y[:, None]
        means, stds = model.predict(at)
        reach = np.hypot(stds, model.noise)
        mean, *ends = (model.to_forecast(means + k * reach, at, y)[:, 0] for k in (0, -1, 1))
        std = np.where(self._y > mean, np.max(ends, axis=0) - mean, mean - np.min(ends, axis=0))
        return self._y - mean, np.maximum(std, np.ptp(ends, axis=0) / 8) + PRINTED * np.ptp(y)

    def _likeliest_jump(self, held: Account | None) -> Mask | None:
        """The calls beyond a jump that is worth a full trial, if there is a new one."""
        if len(self._y) < 2 * tuning.LEAST_ON_A_SIDE:
            return None
        tried = list(held.model.rows) if held and isinstance(held.model, JumpGroup) else []
        best, found = -np.inf, None
        for is_far in self._partitions():
            if any(np.array_equal(is_far, other) for other in tried):
                continue
            tried += [is_far, ~is_far]
            with suppress(np.linalg.LinAlgError):
                if (score := self._score_of_gap(is_far)) > best:
                    best, found = score, is_far
        return found

    def _partitions(self) -> Iterator[Mask]:
        """Ways to part the calls: at the widest gap, and by offsets that explain a misfit."""
        y = self._y
        scales = [(y, "physical")]
        scales += [(np.log(np.abs(y)), "logarithmic")] if (y * y[0] > 0).all() else []
        for z, kind in scales:
            inner = np.sort(z)[tuning.LEAST_ON_A_SIDE - 1 : len(z) + 1 - tuning.LEAST_ON_A_SIDE]
            yield z > inner[np.diff(inner).argmax()]
            points = self.seen.inputs.coordinates(kind, self._columns)
            selector = ModelSelector(points, z, None, self.heed_stop)
            if len(z) >= points.shape[1] + 3 * tuning.LEAST_ON_A_SIDE:
                with suppress(np.linalg.LinAlgError):
                    yield from _offset_calls(selector.plane(nugget=0.01))

    def _score_of_gap(self, is_far: Mask) -> float:
        """The score of quick models of the sides, or −∞ unless there is a gap between them."""
        if not (self._suffices(is_far) and self._suffices(~is_far)):
            return -np.inf
        rows, groups = (~is_far, is_far), []
        for seen in (self.seen[own] for own in rows):
            form = FormSelector(self.response, seen, self.heed_stop).plane()
            groups.append(Group([self.response], form, seen))
        return sum(map(merit_of, groups)) if self._has_gap(groups, rows) else -np.inf

    def _has_gap(self, sides: Sequence[ResponseModel], rows: Sequence[Mask]) -> bool:
        """Whether one side's model passes above the other's nearest calls, and that one below.

        The two sides of a kink or a bend pass each other's calls in the same direction.
        """
        directions = []
        for model, own in zip(sides, rows, strict=True):
            distances = least_squared_distances(self._points[~own], self._points[own])
            errors, std = self._errors(model)
            misses = (errors / std)[~own][np.argsort(distances)[: tuning.LEAST_ON_A_SIDE]]
            clear = tuning.CLEAR_GAP * (1 + tuning.LEAST_ON_A_SIDE / own.sum())
            directions.append(np.fix(np.median(misses) / clear))
        return bool(directions[0] * directions[1] < 0)

    def _suffices(self, rows: Mask) -> bool:
        """Whether these calls can be a side."""
        is_flat = rows.sum() > 1 and not np.ptp(self._y[rows])
        return bool(rows.sum() >= tuning.LEAST_ON_A_SIDE or is_flat)

    def _is_plane(self, rows: Mask) -> bool:
        """Whether one plane passes through these calls, with some to spare."""
        y, points = self._y[rows], self.seen.inputs.coordinates("physical", self._columns)[rows]
        if len(y) <= points.shape[1] + 2:
            return False
        misfit = y - with_level(points) @ np.linalg.lstsq(with_level(points), y)[0]
        return bool(misfit.std() < tuning.EXACT_MISFIT * y.std())

    @property
    def _plain_form(self) -> GroupForm:
        return GroupForm(Hyperparameters((1.0,) * len(self._columns), restricted=True), "physical")

    @property
    def _plain_description(self) -> Plain:
        return FlatGroup([self.response], self._plain_form, self.seen).describe()

    @cached_property
    def _y(self) -> Array:
        return self.seen.of(self.response)[:, 0]

    @cached_property
    def _points(self) -> Array:
        return self.seen.inputs.coordinates("logarithmic", self._columns)

    @property
    def _columns(self) -> tuple[int, ...]:
        return self.seen.columns_of(self.response)


def _kind(reading: Plain | None) -> tuple[bool, ...]:
    """A form that was chosen under one kind of reading is no start for another."""
    limits = (reading["floor"], reading["cap"]) if reading else ()
    return bool(reading and reading["step"]), any(each is not None for each in limits)


def _step_of(y: Array) -> float:
    """The largest step of which all values are whole numbers apart, or 0."""
    levels = np.unique(y)
    if len(levels) < 3 + (len(levels) == len(y)) * 2:
        return 0.0
    rises, slack = levels - levels[0], PRINTED * np.abs(levels).max()
    for parts in range(1, tuning.MOST_STEPS_APART + 1):
        step = np.diff(levels).min() / parts
        if step < max(tuning.LEAST_STEP * y.std(), 100 * slack):
            break
        step = rises[-1] / round(rises[-1] / step)
        if np.abs(rises - step * np.round(rises / step)).max() <= slack:
            return float(f"{step:.9g}")
    return 0.0


def _offset_calls(plane: Kriging) -> Iterator[Mask]:
    """Sets of calls on which one offset would explain most of a model's misfit.

    An offset on the calls l takes (lᵀPy)²/(lᵀPl) from the squared misfit yᵀPy. The search starts
    from cuts across the values, their errors and each input, and then moves one call at a time.
    """
    white = plane.residual_whitener
    precision, alpha = white.T @ white, plane.alpha

    def shares(sets: Array) -> Array:
        sizes = ((sets @ precision) * sets).sum(axis=1)
        return (sets @ alpha) ** 2 / (sizes + 1e-9) / (plane.y @ alpha + 1e-300)

    errors = plane.y - plane.u @ plane.coefficients[1:]
    felt = plane.u.T[np.argsort(-np.abs(plane.coefficients[1:]))[: tuning.MOST_CUTS]]
    cuts = [(order[:, None] < order).astype(float) for order in (plane.y, errors, *felt)]
    starts = np.array([each[shares(each).argmax()] for each in cuts])
    for chosen in starts[np.argsort(-shares(starts))[:2]]:
        for _ in range(len(chosen)):
            moved = np.vstack([chosen, np.abs(chosen - np.eye(len(chosen)))])
            if not (best := shares(moved).argmax()):
                break
            chosen = moved[best]
        if shares(chosen[None])[0] >= tuning.JUMP_SHARE:
            yield chosen > 0
