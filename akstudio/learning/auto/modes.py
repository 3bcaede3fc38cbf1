"""`auto`'s surrogate of g itself, or of each of its failure modes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from akstudio.arrays import Array
from akstudio.learning.auto import tuning
from akstudio.learning.auto.branching import Brancher
from akstudio.learning.auto.model_selection import ModelSelector, describe_choice
from akstudio.learning.auto.modeller import Fits, Fitted, can_branch
from akstudio.learning.auto.outputs.modeller import OutputModeller
from akstudio.learning.auto.track_record import Forecasts
from akstudio.learning.method import Task, TrainingState
from akstudio.learning.options import INITIAL
from akstudio.project.records.calls import Calls
from akstudio.reliability.margins.catalogue import physical_embedding
from akstudio.reliability.margins.outputs import g_as_output
from akstudio.reliability.margins.system import System
from akstudio.reliability.sampling.doe import wide_hypercube
from akstudio.study.limit_state.modes import ModeTree
from akstudio.surrogates.branches import Branches, kriging_from
from akstudio.surrogates.kriging.kriging import Kriging


class ModeModeller:
    """A `Modeller` with one Kriging model for each failure mode of g."""

    def __init__(self, task: Task, tree: ModeTree) -> None:
        self._task, self._tree = task, tree
        self.axes = np.eye(task.dimension)
        self._can_branch = can_branch(task) and len(tree.names) == 1
        laws = task.study.transform.distributions
        is_gaussian = all(
            law.family == "gaussian"
            and law.largest_of == 1
            and not (law.parents or law.is_predictive)
            for law in laws
        )
        self._physical = None if is_gaussian else physical_embedding(task.study)

    def first_design(self, known: int) -> Array:
        """The mean point, and a wide hypercube."""
        task, transform = self._task, self._task.study.transform
        count = (task.settings[INITIAL] or max(10, task.dimension + 3)) - known
        if count <= 0:
            return np.empty((0, task.dimension))
        rng = task.random("first design")
        cube = wide_hypercube(count - 1, task.dimension, rng, tuning.FIRST_DESIGN_REACH)
        return np.vstack([transform.mean_point[None], cube])

    def forecasts(self, state: TrainingState, fits: Fits) -> Forecasts | None:
        """Each call is judged by the mode that governs it."""
        old, new = fits.split(state.solved)
        if not (len(new) and self._holds_ours(fits)):
            return None
        actual = self._responses(new)
        models = [
            kriging_from(description, old.u, y, self._physical)
            for description, y in zip(fits.models, self._responses(old).T, strict=True)
        ]
        if any(isinstance(model, Branches) and model.has_strays for model in models):
            return None
        judged = [_forecasts(model, new.u, y) for model, y in zip(models, actual.T, strict=True)]
        each_call = self._tree.governing(actual), np.arange(len(new))
        return Forecasts(
            np.array([mode.errors for mode in judged])[each_call],
            np.array([mode.tests_std for mode in judged])[each_call],
        )

    def fit(self, state: TrainingState, fits: Fits, shocked: bool) -> Fitted:
        selectors, known = self._selectors(solved := state.solved), fits.solved
        refit, contest = fits.renew(len(solved), shocked)
        if self._can_branch and self._holds_ours(fits):
            brancher = Brancher(selectors[0], state, self.axes, np.asarray)
            if branches := brancher.renewed(fits.models[0], known, contest=contest):
                fits.models = [branches.describe()]
                fitted = self._fitted([branches], branches.models)
                tests, traces = brancher.visits(branches), brancher.traces(branches)
                return replace(fitted, is_smooth=False, form_tests=tests, traces=traces)
            contest |= "branches" in fits.models[0]
        if self._holds_ours(fits):
            pairs = zip(selectors, fits.models, strict=True)
            models = [selector.updated(description, refit=refit) for selector, description in pairs]
        else:
            models = [selector.first() for selector in selectors]
        if contest:
            models = [each.contest(model) for each, model in zip(selectors, models, strict=True)]
        fits.models = [model.describe() for model in models]
        return self._fitted(models, models)

    def _fitted(self, models: Sequence[Kriging | Branches], parts: Sequence[Kriging]) -> Fitted:
        """`parts` are the Kriging models that those consist of."""
        system = System(models, self._tree, self._task.dimension)
        choices = dict(zip(self._tree.names, map(describe_choice, models), strict=True))
        is_noisy = any(part.noise > 1e-3 * np.median(np.abs(part.values)) for part in parts)
        is_smooth = not is_noisy and all(part.hyper.kernel == "gaussian" for part in parts)
        return Fitted(system, choices, is_noisy, is_smooth, False, self.axes[:0], self.axes[:0])

    def _holds_ours(self, fits: Fits) -> bool:
        """`split_modes` may have changed since the last step."""
        return [model["kind"] for model in fits.models] == ["kriging"] * len(self._tree.names)

    def _responses(self, calls: Calls) -> Array:
        return calls.modes if len(self._tree.names) > 1 else calls.g[:, None]

    def _selectors(self, calls: Calls) -> list[ModelSelector]:
        responses = self._responses(calls).T
        return [ModelSelector(calls.u, y, self._physical, self._task.heed_stop) for y in responses]


def _forecasts(model: Kriging | Branches, u: Array, y: Array) -> Forecasts:
    mean, std = model.predict(u)
    harmless = 0.02 * np.abs(mean) + 1e-3 * np.median(np.abs(model.values)) + 1e-300
    return Forecasts.of(model.from_response(y) - mean, np.hypot(std, model.noise), harmless)


class FunctionModeller:
    """Learns g as a margin until it shows a branch, a jump or flats, and then as an output."""

    def __init__(self, task: Task) -> None:
        self._margin = ModeModeller(task, ModeTree())
        self._output = OutputModeller(
            replace(task, study=g_as_output(task.study)), task.study.names
        )
        self.axes = self._margin.axes

    def first_design(self, known: int) -> Array:
        return self._margin.first_design(known)

    def forecasts(self, state: TrainingState, fits: Fits) -> Forecasts | None:
        if _is_output(fits):
            return self._output.forecasts(_as_output(state), fits)
        return self._margin.forecasts(state, fits)

    def fit(self, state: TrainingState, fits: Fits, shocked: bool) -> Fitted:
        as_output, known = _as_output(state), fits.solved
        if not _is_output(fits):
            fitted = self._margin.fit(state, fits, shocked)
            if len(fitted.traces):  # a call can break away only from a model that lacks it
                self._output.fit(replace(as_output, solved=as_output.solved[:known]), fits, True)
                shocked = True
            elif not self._output.is_irregular(as_output, fits.contested_at == fits.solved):
                return fitted
        return self._output.fit(as_output, fits, shocked)


def _is_output(fits: Fits) -> bool:
    return bool(fits.models) and fits.models[0]["kind"] == "outputs"


def _as_output(state: TrainingState) -> TrainingState:
    return replace(state, solved=replace(state.solved, outputs=state.solved.g[:, None]))
