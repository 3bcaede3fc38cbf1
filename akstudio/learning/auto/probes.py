"""Probes along the inputs on which g seems not to depend.

A black box that gives only its worst margin shows nothing of a member that has not yet governed,
and that member's inputs then look idle. Calls that move only idle inputs can go to the corners of
a box, much farther out than other calls, and so each looks in many directions at once.
"""

from functools import cached_property
from itertools import compress

import numpy as np

from akstudio.arrays import Array, Mask
from akstudio.doubts import Caution, Doubt
from akstudio.learning.auto import tuning
from akstudio.learning.auto.appraisal import Appraisal
from akstudio.learning.auto.challenge import best_cover, sparse_directions
from akstudio.learning.method import Task
from akstudio.special import ndtri
from akstudio.study.dependence.transform import lineage
from akstudio.study.model_inputs import axes_of, variables_behind
from akstudio.study.situation import standard_in


class Prober:
    """The suspects are half-spaces across idle inputs, each with the least Pf that matters."""

    def __init__(self, now: Appraisal) -> None:
        self._now, self._rng = now, now.task.random("probes", now.state.iteration)
        self._names, self._inputs, self._untold = _directions(now.task)
        self._distance = float(np.clip(-ndtri(now.least_that_matters), tuning.NEAREST_SUSPECT, 7.0))

    def calls(self, count: int) -> Array:
        """Up to `count` corners, or none once a call lies in nearly every suspect.

        The box shrinks each time that the solver has given an error so far out.
        """
        if not len(self._axes):
            return self._axes
        made = self._now.state.calls
        is_far = np.linalg.norm(made.u @ self._axes.T, axis=1) > self._distance
        retreats = len(np.unique(made.iteration[is_far & made.in_error]))
        corners = self._corners(tuning.PROBE_RETREAT**retreats)
        corners = corners[self._now.state.error_region.allows(corners)]
        return corners[best_cover(self._reveals(corners), self._open, count, tuning.UNPROBED_SHARE)]

    def cautions(self) -> tuple[Caution, ...]:
        """A doubt, if the run ends with many suspects open that probes could have ruled out."""
        if not len(self._axes):
            return ()
        if (
            self._open & self._reveals(self._corners(1)).any(axis=0)
        ).mean() <= tuning.MOST_UNPROBED:
            return ()
        names = ", ".join(dict.fromkeys(compress(self._names, self._is_idle)))
        text = (
            f"g seems not to depend on {names}, and too few calls gave a value far out in those "
            "directions, so a failure mode may be hidden there. Have the model give the margin of "
            "each member, or make a constant of each variable that truly has no effect."
        )
        return (Doubt.UNPROBED(text),)

    def _corners(self, shrink: float) -> Array:
        """The corners that are predicted to be safe, among some drawn at random."""
        sides = self._rng.choice([-1, 1], (tuning.CORNERS, len(self._axes))) @ self._axes
        sides /= np.abs(sides @ self._inputs.T).max(axis=1, keepdims=True)
        # Halfway to failure in the other inputs, since members often share a load.
        centre = self._failing.mean(axis=0) / 2
        centre -= centre @ self._axes.T @ self._axes
        corners = centre + shrink * tuning.PROBE_REACH * self._distance * sides
        return corners[self._now.fitted.surrogate.mean(corners) > 0]

    def _reveals(self, u: Array) -> Mask:
        """Whether each point lies in each suspect."""
        return u @ self._suspects.T >= self._distance

    @cached_property
    def _suspects(self) -> Array:
        """Their normals, the same in every step. Half are plain sums and differences of inputs."""
        normals = sparse_directions(
            tuning.PROBED_SUSPECTS, len(self._axes), self._now.task.random("suspects")
        )
        normals[::2] = np.sign(normals[::2])
        return normals / np.linalg.norm(normals, axis=1, keepdims=True) @ self._axes

    @cached_property
    def _open(self) -> Mask:
        """The suspects in which no call lies, and neither failure nor an error is expected."""
        now, nearest = self._now, self._distance * self._suspects
        calls, u = now.state.solved, now.state.solved.u
        if now.state.background is not None:  # other designs may have moved an input much farther
            calls = now.state.background.calls
            u = standard_in(now.task.study, calls.x[:, : now.task.dimension])
        if now.is_rough:  # one member's failure can mask another's
            u = u[calls.g > 0]
        is_clear = (now.fitted.surrogate.mean(nearest) > 0) & now.state.error_region.allows(nearest)
        return is_clear & ~self._reveals(u).any(axis=0)

    @cached_property
    def _axes(self) -> Array:
        """Orthonormal rows, along which idle inputs change and the other inputs do not."""
        felt, idle = self._inputs[~self._is_idle], self._inputs[self._is_idle]
        return np.linalg.qr(np.vstack([felt, idle]).T)[0].T[len(felt) :]

    @cached_property
    def _is_idle(self) -> Mask:
        effects = self._effects(self._failing)
        if not self._now.is_rough:
            return effects <= tuning.IDLE
        # A member that has come to light does not clear its own inputs of hiding another.
        near_means = self._effects(self._rng.standard_normal(self._failing.shape) / 2)
        return np.minimum(effects, near_means) <= tuning.IDLE_IF_ROUGH

    def _effects(self, points: Array) -> Array:
        """How much each input alone moves g, as a share of the most that anything does there."""
        margin = self._now.fitted.surrogate.mean
        steps = np.linalg.pinv(np.vstack([self._inputs, self._untold])).T
        steps /= np.linalg.norm(steps, axis=1, keepdims=True)
        moved = np.array([[margin(points + step), margin(points - step)] for step in steps])
        effects = np.abs(moved - margin(points)).sum(axis=1)
        shares = effects[: len(self._inputs)] / (effects.max(axis=0) + 1e-300)
        return np.sqrt(np.mean(shares**2, axis=1))

    @cached_property
    def _failing(self) -> Array:
        """Typical points of predicted failure, or the origin while there is none."""
        failing = self._now.estimator.failing
        if not len(failing.u):
            return np.zeros((1, self._now.task.dimension))
        chances = failing.weights / failing.weights.sum()
        return self._rng.choice(failing.u, tuning.FAILURE_POINTS, p=chances)


def _directions(task: Task) -> tuple[list[str], Array, Array]:
    """The model's inputs by name, and the unit vectors in which they and all other variables rise.

    A variable that an input is conditional on counts as an input too.
    """
    study = task.study
    inputs = study.names if task.solver_inputs is None else task.solver_inputs
    of_variables = study.transform.correlate(np.eye(task.dimension)).T
    told = lineage(study.variables, [i for i, name in enumerate(study.names) if name in inputs])
    found = [(study.names[i], of_variables[i]) for i in told]
    for formula in (each for each in inputs if each not in study.names):
        found += [(formula, axis) for axis in axes_of(study, [formula])]
    behind = lineage(study.variables, variables_behind(study, inputs))
    rising = np.reshape([axis for _, axis in found], (-1, task.dimension))
    return [name for name, _ in found], rising, np.delete(of_variables, behind, axis=0)
