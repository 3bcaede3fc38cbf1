"""The contest for a solver's output, which has more rivals than that for a margin."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from akstudio.arrays import Array
from akstudio.learning.auto import tuning
from akstudio.learning.auto.model_selection import ModelSelector, merit, student_score
from akstudio.learning.auto.outputs.warps import powers_of_limit, with_knee, with_limit
from akstudio.reliability.margins.observations import Observations
from akstudio.surrogates.kriging.fit import with_noise
from akstudio.surrogates.kriging.kriging import LEAST_NUGGET, TRENDS, Hyperparameters, Kriging
from akstudio.surrogates.outputs.censored import AS_IT_IS, CensoredGroup, Censoring
from akstudio.surrogates.outputs.coordinates import KINDS, Response
from akstudio.surrogates.outputs.fold import Fold
from akstudio.surrogates.outputs.group import (
    Group,
    GroupForm,
    KinkedGroup,
    Powers,
    SingularGroup,
    group_of,
)
from akstudio.surrogates.outputs.peaks import Peaks
from akstudio.surrogates.piecewise_fit import find_pieces, refit_pieces
from akstudio.surrogates.warp import Warp

_EXPONENTS = (-1, 1, -2, 2, -3, 3, -4, 4)


@dataclass(frozen=True, eq=False)
class FormSelector:
    """Chooses a response's form on those of the calls that its `reading` does not cut off."""

    response: Response
    every: Observations
    heed_stop: Callable[[], None]
    reading: Censoring = AS_IT_IS
    may_fold: bool = False  # the model is known to give way somewhere

    @cached_property
    def seen(self) -> Observations:
        is_cut_off = self.reading.is_cut_off(self.every.of(self.response)[:, 0])
        return self.every[~is_cut_off] if is_cut_off.any() else self.every

    def first(self) -> GroupForm:
        """A product of powers is the better guess while the calls are too few to tell."""
        warp = self._logarithm
        start = Hyperparameters((1.0,) * len(self._columns), warp=warp, restricted=True)
        start = replace(start, trend=self._trends[0])
        return self._fit(GroupForm(start, "logarithmic" if warp else "physical"), afresh=True)

    def plane(self) -> GroupForm:
        """The same, with a linear trend if the calls are enough for one."""
        form = self.first()
        if len(self.seen) > len(self._columns):
            with suppress(np.linalg.LinAlgError):
                return self._fit(replace(form, hyper=replace(form.hyper, trend="linear")))
        return form

    def refitted(self, form: GroupForm) -> GroupForm:
        if form.singularity is not None:
            return self._with(form, form.singularity)
        if form.pieces is not None:
            model = self._model(form)
            refit = replace(form, pieces=refit_pieces(model.u, model.values, form.pieces))
            return max(form, refit, key=self._merit)
        if self._is_exact(form):
            return form
        form, warp = self._fit(form), form.hyper.warp
        if warp is not None and warp.knee:
            return max(form, self._with_knee(form), key=self._merit)
        if self._spans_designs and warp is not None and warp.centre:
            side = 1 if warp.centre > np.median(self._selector(form).y) else -1
            return max(form, self._with_limit(form, side), key=self._merit)
        return form

    def contest(self, holder: GroupForm) -> GroupForm:
        if self._is_exact(holder):
            return holder
        smooth = self.plane() if holder.singularity else replace(holder, pieces=None)
        if self._merit(holder) < self._merit(smooth) + tuning.CLEAR_LEAD:
            smooth = self._smooth_contest(smooth)
        if self.reading.step:  # rounding is noise, whether or not the calls show it yet
            model = self._model(smooth)
            return smooth if model.hyper.noisy else replace(smooth, hyper=with_noise(model).hyper)
        rivals = [smooth, holder, *self._piecewise_rivals(holder, smooth)]
        if self.reading == AS_IT_IS and self.response.row is None and not self._is_exact(smooth):
            rivals += [*self._folds(), *self._kernels(holder)]
            if Group([self.response], smooth, self.seen).misfit > tuning.KINKED_MISFIT:
                rivals += self.peaks(holder)
        return max(rivals, key=self._merit)

    def peaks(self, holder: GroupForm) -> list[GroupForm]:
        """Forms with one narrow ridge more than the holder has, or with one alone."""
        y, dimension = self._y, len(self._columns)
        if not self._logarithm or dimension > tuning.PEAKS_UP_TO:
            return []
        starts = [Peaks(int(np.sign(y[0])))]
        if isinstance(held := holder.singularity, Peaks) and len(held.numbers) < tuning.MOST_PEAKS:
            starts.append(held)
        form = GroupForm(self._gentle, "logarithmic")
        like = (
            Kriging(self._points(form), y, replace(form.hyper, nugget=0.01))
            if len(y) > 3 * dimension
            else None
        )
        return [
            self._with(self._with(form, start.with_another(y, like)[1], held=True), None)
            for start in starts
            if like and len(y) >= start.size + 3 * dimension + tuning.CALLS_BEFORE_PEAK
        ]

    def _folds(self) -> Iterator[GroupForm]:
        """A response of a model that gives way may run into the limit point at which it does."""
        y = self._y
        if not self.may_fold or len(y) < 2 * len(self._columns) + tuning.CALLS_BEFORE_FOLD:
            return
        scales = [(False, 3 * float(y.std()))]
        scales += [(True, float(np.median(y)))] if self._logarithm else []
        starts = [
            (fold.fitted(y, Kriging(self._points(form), y, replace(form.hyper, nugget=1e-6))), form)
            for form in (GroupForm(self._gentle, kind) for kind in KINDS[:2])
            for fold in (Fold(sign, *scale) for sign in (1, -1) for scale in scales)
        ]
        for (_, fold), form in sorted(starts, key=lambda start: start[0][0])[:2]:
            yield self._with(self._with(form, fold, held=True), None)

    def _kernels(self, holder: GroupForm) -> Iterator[GroupForm]:
        """What a singularity leaves may be rough or noisy."""
        for kernel, nugget in product(("gaussian", "matern52"), (LEAST_NUGGET, 1e-5)):
            if holder.singularity:
                hyper = replace(holder.hyper, kernel=kernel, nugget=nugget)
                yield self._with(replace(holder, hyper=hyper), None)

    def _with(
        self, form: GroupForm, singularity: Fold | Peaks | None, held: bool = False
    ) -> GroupForm:
        """Fits a singularity, unless it is `held`, and then the correlations of what it leaves."""
        singularity, points = singularity or form.singularity, self._points(form)
        assert singularity is not None
        if not held:
            singularity = singularity.fitted(self._y, Kriging(points, self._y, form.hyper))[1]
        selector = ModelSelector(points, singularity.value(self._y, points), None, self.heed_stop)
        return replace(form, hyper=selector.fit(form.hyper, None).hyper, singularity=singularity)

    def _piecewise_rivals(self, holder: GroupForm, smooth: GroupForm) -> Iterator[GroupForm]:
        """A number that no smooth model fits may be the largest or least of a table never shown."""
        count, dimension = len(self.seen), len(self._columns)
        if self.response.row is not None or not 2 * dimension + 10 <= count or dimension > 30:
            return
        if Group([self.response], smooth, self.seen).misfit < tuning.KINKED_MISFIT:
            return
        hyper = replace(smooth.hyper, warp=self._logarithm)
        kinds = [*KINDS[:2], *self._mirror]
        starts = [(GroupForm(hyper, kind), sign) for kind in kinds for sign in (1, -1)]
        if holder.pieces is not None:
            sign = holder.pieces.sign
            starts = [(holder, sign), *(start for start in starts if start[1] == sign)]
        for form, sign in starts:
            self.heed_stop()
            model = self._model(form)
            with suppress(np.linalg.LinAlgError):
                pieces = find_pieces(model.u, model.values, sign, form.pieces)
                if len(pieces.planes) > 1:
                    yield replace(form, pieces=pieces)

    def _smooth_contest(self, holder: GroupForm) -> GroupForm:
        """First among the changes of variable, and then among Kriging's own features."""
        best = self._merit(holder) + tuning.MIN_SCORE_GAIN
        for start in self._rivals(holder):
            with suppress(np.linalg.LinAlgError):
                if (score := self._merit(rival := self._fit(start, restart=True))) > best:
                    holder, best = rival, score + tuning.MIN_SCORE_GAIN
        if self._is_exact(holder):
            return holder
        rival = replace(holder, hyper=self._selector(holder).contest(self._model(holder)).hyper)
        holder = rival if self.seen is self.every else max(rival, holder, key=self._merit)
        return max([holder, *self._runaways(holder)], key=self._merit)

    def _runaways(self, holder: GroupForm) -> Iterator[GroupForm]:
        """A response that has a pole may reach it faster than any power does."""
        if holder.hyper.warp is None or holder.hyper.warp.power >= 0:
            return
        for power in (-1 / 2, -1):
            warp = Warp(float(np.median(self._y)), power=power)
            start = GroupForm(replace(self._gentle, warp=warp), holder.coordinates)
            with suppress(np.linalg.LinAlgError):
                form = self._with_knee(self._fit(start, afresh=True))
                yield self._with_knee(self._fit(form, restart=True))

    def _with_knee(self, form: GroupForm) -> GroupForm:
        selector = self._selector(form)
        return replace(form, hyper=with_knee(selector.u, selector.y, form.hyper))

    def _rivals(self, holder: GroupForm) -> Iterator[GroupForm]:
        """A sum or a product is simple only in its own coordinates and warp, so both change."""
        hyper = holder.hyper
        if self._selector(holder).has_room_for(1):
            hyper = replace(hyper, trend="linear", ridges=())
        plain = replace(hyper, warp=None)
        rivals = [
            GroupForm(plain, "physical"),
            *(replace(holder, coordinates=kind) for kind in KINDS),
        ]
        if self._logarithm:
            rivals.append(GroupForm(replace(hyper, warp=self._logarithm), "logarithmic"))
        if hyper.trend == "linear":
            rivals.append(GroupForm(plain, "physical", self._best_powers()))
        if hyper.trend == "linear" and self._spans_designs:
            rivals += self._limit_rivals(plain)
        if hyper.trend == "linear":
            rivals += self._power_rivals(plain, holder)
        tried = [holder]
        for rival in rivals:
            if not any(self._is_same(rival, other) for other in tried):
                tried.append(rival)
                yield rival

    def _power_rivals(self, linear: Hyperparameters, holder: GroupForm) -> Iterator[GroupForm]:
        """A flow sets in from zero like a power. A response that fits badly may have a pole."""
        powers = [1 / 3, 1 / 2, 2 / 3, 2] if 0 in (self.reading.floor, self.reading.cap) else []
        is_due = len(self.seen) >= 2 * len(self._columns) + tuning.CALLS_BEFORE_FOLD
        if is_due and Group([self.response], holder, self.seen).misfit > tuning.KINKED_MISFIT:
            powers += [-1 / 2, -1, -2] if self._logarithm and self._y[0] > 0 else []
            for kind in self._mirror:
                yield GroupForm(replace(linear, warp=self._logarithm), kind)
        for power, kind in product(powers, KINDS[:2]):
            warp = Warp(float(np.median(np.abs(self._y))), power=power)
            yield GroupForm(replace(linear, warp=warp), kind)
            if power == -1 and kind == "physical":
                yield GroupForm(replace(linear, warp=warp), kind, self._best_powers(-1))

    def _with_limit(self, form: GroupForm, side: float) -> GroupForm:
        selector = self._selector(form)
        return replace(form, hyper=with_limit(selector.u, selector.y, form.hyper, side))

    def _limit_rivals(self, linear: Hyperparameters) -> Iterator[GroupForm]:
        smooth = replace(
            linear, lengths=(tuning.GENTLE_LENGTH,) * len(linear.lengths), kernel="gaussian"
        )
        y = self.seen.of(self.response)[:, 0]
        for side in (1, -1):
            for powers in powers_of_limit(self.seen.inputs, self._columns, y, side):
                yield self._with_limit(GroupForm(smooth, "logarithmic", powers), side)

    def _best_powers(self, sign: int = 1) -> Powers:
        """Factor by factor, those that leave the response or its reciprocal most nearly linear."""
        inputs, y = self.seen.inputs, self.seen.of(self.response) ** sign
        points = inputs.coordinates("physical", self._columns)
        basis = np.linalg.qr(np.column_stack([np.ones(len(y)), points]))[0]
        positive = [column for column in self._columns if inputs.scales.positive[column]]
        steps = list(product(positive, _EXPONENTS))
        moves = np.array([power * inputs.log_ratio(i) for i, power in [(0, 0), *steps]]).T
        powers, logs = dict[int, int](), np.zeros((len(y), 1))
        for _ in range(tuning.MOST_FACTORS):
            tried = logs + moves
            left = y * np.exp(tried.mean(axis=0) - tried)  # all on one scale, to compare them
            misfits = np.linalg.norm(left - basis @ (basis.T @ left), axis=0)
            if misfits.min() > tuning.FACTOR_GAIN * misfits[0]:
                break
            column, power = steps[misfits[1:].argmin()]
            powers[column] = powers.get(column, 0) + power
            logs = tried[:, [misfits.argmin()]]
        return tuple((column, sign * power) for column, power in sorted(powers.items()) if power)

    def _merit(self, form: GroupForm) -> float:
        group = group_of([self.response], form, self.seen)
        if self.seen is self.every or self.reading.step:
            return merit_of(group)
        return (
            merit_of(group) + CensoredGroup(group, self.reading, self.every).intervals.log_evidence
        )

    def _is_exact(self, form: GroupForm) -> bool:
        return group_of([self.response], form, self.seen).misfit < tuning.EXACT_MISFIT

    def _is_same(self, a: GroupForm, b: GroupForm) -> bool:
        features = [(each.powers, each.hyper.warp, each.hyper.trend) for each in (a, b)]
        return features[0] == features[1] and np.allclose(self._points(a), self._points(b))

    def _fit(self, form: GroupForm, restart: bool = False, afresh: bool = False) -> GroupForm:
        model = self._selector(form).fit(form.hyper, None, restart=restart, afresh=afresh)
        return replace(form, hyper=model.hyper)

    def _model(self, form: GroupForm) -> Kriging:
        return Group([self.response], form, self.seen).leader

    def _selector(self, form: GroupForm) -> ModelSelector:
        y = self.seen.of(self.response) / self.seen.inputs.product(form.powers)
        return ModelSelector(self._points(form), y[:, 0], None, self.heed_stop, self._trends)

    def _points(self, form: GroupForm) -> Array:
        return self.seen.inputs.coordinates(form.coordinates, self._columns)

    @property
    def _trends(self) -> tuple[str, ...]:
        """The trends to try. Only a slope carries a response from a few values across a plateau."""
        return TRENDS if self.seen is self.every else TRENDS[1:]

    @property
    def _mirror(self) -> list[str]:
        return ["mirrored"] if 0 in self.seen.inputs.scales.mean[list(self._columns)] else []

    @property
    def _gentle(self) -> Hyperparameters:
        return Hyperparameters(
            (tuning.GENTLE_LENGTH,) * len(self._columns), trend="linear", restricted=True
        )

    @property
    def _y(self) -> Array:
        return self.seen.of(self.response)[:, 0]

    @property
    def _spans_designs(self) -> bool:
        return self.seen.study.spans is not None

    @property
    def _columns(self) -> tuple[int, ...]:
        return self.seen.columns_of(self.response)

    @property
    def _logarithm(self) -> Warp | None:
        """An asinh warp so narrow that it is a logarithm, if the response keeps its sign."""
        y = self.seen.of(self.response)
        limits = [each for each in (self.reading.floor, self.reading.cap) if each is not None]
        y = np.append(y, limits)
        if not (np.all(y > 0) or np.all(y < 0)):
            return None
        return Warp(10.0 ** (np.floor(np.log10(np.abs(y).min())) - 3).item())


def merit_of(group: Group) -> float:
    """The leave-one-out log score of the leading response itself, less handicaps.

    Dividing by a factor changes the density of the response, and that is allowed for.
    """
    form, y = group.form, group.y[:, 0]
    score = -float(np.log(group.factor).sum()) - tuning.FACTOR_HANDICAP * len(form.powers)
    score -= tuning.MIRROR_HANDICAP * (form.coordinates == "mirrored")
    if (warp := form.hyper.warp) and warp.power < 0:
        score -= tuning.POLE_HANDICAP * (2 if warp.knee else 1)
    errors = (group.values - group.leave_one_out())[:, 0]
    if isinstance(group, SingularGroup):
        score += group.singularity.log_slope(y, group.leader.u).sum()
        score -= tuning.SINGULAR_HANDICAP * group.singularity.size
        score -= tuning.NOISE_HANDICAP * form.hyper.noisy
        return score + float(student_score(errors, group.left_out_variances, y, None))
    if isinstance(group, KinkedGroup):
        warp = warp if form.pieces else None
        score -= tuning.PIECE_HANDICAP * form.pieces.free_numbers if form.pieces else 0
        return score + float(student_score(errors, group.model.leave_one_out_std**2, y, warp))
    return score + merit(group.leader)
