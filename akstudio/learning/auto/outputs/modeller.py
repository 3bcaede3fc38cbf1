"""`auto`'s surrogate of a solver's outputs."""

from collections.abc import Iterator, Sequence

import numpy as np

from akstudio.arrays import Array, Plain
from akstudio.learning.auto import tuning
from akstudio.learning.auto.branching import Brancher
from akstudio.learning.auto.model_selection import ModelSelector
from akstudio.learning.auto.modeller import Fits, Fitted, can_branch
from akstudio.learning.auto.outputs.builder import SurrogateBuilder
from akstudio.learning.auto.outputs.description import describe_models
from akstudio.learning.auto.outputs.form_tests import (
    beside_break,
    candidates_along,
    twins,
    unseen_pieces,
)
from akstudio.learning.auto.outputs.irregular import ResponseSelector
from akstudio.learning.auto.outputs.screening import Focus
from akstudio.learning.auto.track_record import Forecasts
from akstudio.learning.method import Task, TrainingState
from akstudio.learning.options import INITIAL
from akstudio.project.records.calls import Calls
from akstudio.reliability.margins.inputs import InputMap
from akstudio.reliability.margins.observations import Observations, ReducedCache
from akstudio.reliability.margins.outputs import OutputSurrogate
from akstudio.reliability.sampling.doe import wide_hypercube
from akstudio.study.limit_state.stages import Stages
from akstudio.study.model_inputs import axes_of
from akstudio.study.situation import Situation
from akstudio.surrogates.outputs.coordinates import Response
from akstudio.surrogates.outputs.group import (
    BranchedGroup,
    Group,
    GroupForm,
    PiecewiseGroup,
    group_of,
)


class OutputModeller:
    """A `Modeller` with a model for each output, and for each row that may govern."""

    def __init__(self, task: Task, inputs: Sequence[str], focus: Situation | None = None) -> None:
        self._task, self._inputs = task, inputs
        self._focus = Focus(focus.study, focus.standard) if focus else Focus(task.study)
        self._input_map, self._stages = InputMap(task.study, inputs), Stages(task.study)
        self._cache: ReducedCache = {}
        self.axes = axes_of(task.study, inputs)

    def first_design(self, known: int) -> Array:
        """The mean point, and a hypercube in the solver's inputs alone."""
        count = (self._task.settings[INITIAL] or max(len(self._inputs) + 2, 5)) - known
        if count <= 0:
            return np.empty((0, self._task.dimension))
        rng = self._task.random("first design")
        cube = wide_hypercube(count - 1, len(self.axes), rng, tuning.OUTPUT_DESIGN_REACH)
        transform = self._task.study.transform
        return np.vstack([transform.mean_point[None], cube @ self.axes])

    def forecasts(self, state: TrainingState, fits: Fits) -> Forecasts | None:
        """Each call is judged by the mode that governs it, for which all of its rows count."""
        old, new = fits.split(state.solved)
        if (last := _last(fits)) is None or not len(new):
            return None
        surrogate = OutputSurrogate.from_plain(last, self._observe(old))
        if any(group.model.has_strays for group in _branched(surrogate)):
            return None
        actual = self._observe(new).of(*surrogate.models.responses)
        modes, fall, rise = surrogate.prediction(new.u).forecast(actual)
        each_call = np.arange(len(new)), surrogate.tree.governing(new.modes)
        errors = np.nan_to_num(new.modes - modes)[each_call]
        std = np.where(errors < 0, fall[each_call], rise[each_call])
        scatter = surrogate.scales[each_call[1]]
        harmless = tuning.HARMLESS_FAR_ERROR * np.abs(new.g) + tuning.HARMLESS_ERROR * scatter
        return Forecasts.of(errors, std, harmless)

    def fit(self, state: TrainingState, fits: Fits, shocked: bool) -> Fitted:
        seen, last = self._observe(state.solved), _last(fits)
        known, (refit, contest) = fits.solved, fits.renew(len(seen), shocked)
        branched = dict(self._branched_groups(state, seen, last, known, contest))
        reserves = fits.models[1:] if last else ()
        gives_way = bool(len(state.collapses)) or not state.calls.ok.all()
        renewal = {"refit": refit, "contest": contest, "may_fold": gives_way}
        builder = SurrogateBuilder(
            self._task, seen, last, reserves, self._focus, branched, **renewal
        )
        surrogate = builder.build()
        fits.models = [surrogate.describe(), *builder.reserves]
        unsure = [g for g in surrogate.models.smooth_models if g.misfit > tuning.HARMLESS_MISFIT]
        is_noisy = any(group.is_noisy for group in unsure)
        # Calls at other designs are not counted: a wide range takes many, however smooth it is.
        is_slow = (
            int(state.calls.ok.sum()) >= tuning.SLOW_PER_INPUT * len(self.axes) + tuning.SLOW_AFTER
        )
        is_rough = is_noisy or any(_is_kinked(group, is_slow) for group in unsure)
        tests, traces = self._form_tests(surrogate), self.axes[:0]
        for group in _branched(surrogate):
            brancher, is_rough = self._brancher(state, seen, group), True
            tests = np.vstack([brancher.visits(group.model), tests])
            traces = np.vstack([traces, brancher.traces(group.model)])
        choices, is_limited = describe_models(surrogate), is_noisy and is_slow
        return Fitted(surrogate, choices, is_noisy, not is_rough, is_limited, tests, traces)

    def is_irregular(self, state: TrainingState, may_jump: bool) -> bool:
        """Whether an output is cut off or comes in steps or, if it `may_jump`, does that."""
        seen, heed_stop = self._observe(state.solved), self._task.heed_stop
        return any(
            ResponseSelector(Response(name), seen, heed_stop, False, may_jump, False).is_irregular()
            for name in seen.outputs
        )

    def _branched_groups(
        self,
        state: TrainingState,
        seen: Observations,
        last: Plain | None,
        known: int,
        contest: bool,
    ) -> Iterator[tuple[Response, Group]]:
        """The models of the single numbers that have shown branches. Rows need none."""
        for description in last["groups"] if last and can_branch(self._task) else ():
            response, form = (
                Response(*description["responses"][0]),
                GroupForm.from_plain(description),
            )
            is_plain = not (form.singularity or description.keys() & {"jump", "reading"})
            if (
                is_plain
                and response.row is None
                and len(seen.columns_of(response)) == len(self._inputs)
            ):
                brancher = self._brancher(state, seen, Group([response], form, seen))
                if found := brancher.renewed(description, known, contest=contest):
                    form = GroupForm.from_plain(description | found.describe() | {"pieces": None})
                    yield response, group_of([response], form, seen)

    def _brancher(self, state: TrainingState, seen: Observations, group: Group) -> Brancher:
        def to_points(u: Array) -> Array:
            return group.points(seen.input_map.at_standard(u))

        selector = ModelSelector(group.leader.u, group.y[:, 0], None, self._task.heed_stop)
        return Brancher(selector, state, self.axes, to_points)

    def _form_tests(self, surrogate: OutputSurrogate) -> Array:
        seen, groups = surrogate.seen, surrogate.models.smooth_models
        rng = self._task.random("form tests", len(seen))
        tests = [np.empty((0, self._task.dimension))]
        is_due = len(seen) >= len(self.axes) + tuning.CALLS_BEFORE_TWINS
        if is_due and any(group.misfit > tuning.KINKED_MISFIT for group in groups):
            tests.append(twins(seen.calls.u @ self.axes.T, rng) @ self.axes)
        for name in surrogate.tracking:
            actual, left_out = surrogate.responses_left_out()[name]
            tests.append(beside_break(seen.calls.u, self.axes, actual, left_out, rng))
        for group in groups:
            if isinstance(group, PiecewiseGroup):
                u = candidates_along(self.axes, rng)
                points = group.points(seen.input_map.at_standard(u))
                tests.append(u[unseen_pieces(group, points, self._task.batch)])
        return np.vstack(tests)

    def _observe(self, calls: Calls) -> Observations:
        return Observations(self._input_map, self._stages, calls, self._cache)


def _branched(surrogate: OutputSurrogate) -> list[BranchedGroup]:
    return [group for group in surrogate.models.groups if isinstance(group, BranchedGroup)]


def _is_kinked(group: Group, is_slow: bool) -> bool:
    """A smooth kernel may still be the best of several that all fit badly."""
    if group.form.pieces is not None or group.form.hyper.kernel != "gaussian":
        return True
    return is_slow and group.misfit > tuning.KINKED_MISFIT


def _last(fits: Fits) -> Plain | None:
    return fits.models[0] if fits.models and fits.models[0]["kind"] == "outputs" else None
