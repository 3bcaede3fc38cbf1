"""Calls far out where g seems safe, since a stiff mode that has never governed shows no other sign.

These are the probes of `probes.Prober`, with two more kinds of place to look: straight away from
failure, and along the broad shapes of a field that g does not feel, such as a tilt. A few more lie
deep in failure, which no line enters, since g may be safe again there, as past a resonance.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from akstudio.arrays import Array
from akstudio.learning.auto import tuning
from akstudio.learning.auto.challenge import best_cover, sparse_directions
from akstudio.learning.method import Task
from akstudio.learning.options import TOLERANCE
from akstudio.reliability.insights.failure_sample import FailureSample
from akstudio.reliability.insights.sensitivity import alpha_by_variable
from akstudio.reliability.margins.margin import as_margins
from akstudio.reliability.margins.wide import WideSurrogate
from akstudio.reliability.wide.planes import Planes
from akstudio.special import ndtri


class WideProber:
    """Chooses probes for the half-spaces with the least Pf that matters and no safe call.

    `scatter` is that of the surrogate's δ. After a solver error at a probe, the next `retreat`.
    """

    def __init__(
        self,
        task: Task,
        surrogate: WideSurrogate,
        failures: FailureSample,
        scatter: float,
        retreat: bool,
    ) -> None:
        self._task, self._surrogate, self._scatter = task, surrogate, scatter
        self._failing = Planes.at(surrogate, failures.thinned(200).u)
        self._way = self._failing.alpha.mean(axis=0)  # to failure
        distance = -ndtri(task.settings[TOLERANCE] * failures.pf)
        self._distance = float(np.clip(distance, tuning.NEAREST_SUSPECT, 7.0))
        depth = tuning.DEEP_REACH * (distance + ndtri(failures.pf))
        self._depth = max(depth, tuning.SURPRISE_SCATTERS * scatter)
        self._reach = tuning.PROBE_REACH * tuning.PROBE_RETREAT**retreat * self._distance
        self._safe = surrogate.calls.u[surrogate.calls.g > 0]

    def calls(self, made: int, rng: np.random.Generator) -> Array:
        """The next batch after so many probes, or none once nearly every suspect holds a call."""
        count = min(self._task.batch, tuning.MOST_PROBES - made)
        opposites = self._opposites()[:count]
        return np.vstack([opposites, self._corners(count - len(opposites), made, rng)])

    def deep_calls(self) -> Array:
        """Points behind later calls on the true boundary, whose normals are as unlike as can be.

        Behind the predicted boundary alone, a safe call might only show a row to be badly learnt.
        """
        surrogate, later = self._surrogate, self._surrogate.calls[len(self._surrogate.calls) // 3 :]
        planes = Planes.at(surrogate, later.u)
        margins = surrogate.tree.combine(as_margins(later.modes, surrogate.scales))
        u = planes.u + self._depth * planes.alpha
        is_sure = np.abs(margins) < tuning.FORETOLD * planes.slopes
        is_sure &= surrogate.mean(u) < -planes.slopes * self._depth / 2
        alpha, picks = planes.alpha[is_sure], list[int]()
        for _ in range(min(tuning.DEEP_PROBES, len(alpha))):
            known = alpha[picks] if picks else self._way[None]
            picks.append(int((alpha @ known.T).max(axis=1).argmin()))
        return u[is_sure][list(dict.fromkeys(picks))]

    def least_margins(self, u: Array) -> Array:
        """The least that unlearnt curvature, which grows with the reach squared, could explain."""
        slack = tuning.PROBE_SCATTERS * self._scatter * self._reach**2
        return self._surrogate.mean(u) - slack * np.median(self._failing.slopes)

    def _opposites(self) -> Array:
        """Points away from failure in all of the solver's inputs, and in each field alone."""
        inputs, way = self._surrogate.inputs, self._way
        fields = [part.columns for part in inputs.parts if part.field and len(inputs.parts) > 1]
        away = np.zeros((1 + len(fields), len(way)))
        for row, columns in zip(away, [inputs.columns, *fields], strict=True):
            row[columns] = -way[columns] / (np.linalg.norm(way[columns]) + 1e-150)
        centre = tuning.PROBE_CENTRES[0] * self._failing.u.mean(axis=0)
        u = centre + (self._reach - away @ centre)[:, None] * away
        is_open = (self._safe @ away.T).max(axis=0, initial=0) < self._distance
        return u[is_open & away.any(axis=1) & (self._surrogate.mean(u) > self._clearance)]

    def _corners(self, count: int, made: int, rng: np.random.Generator) -> Array:
        """Corners of a box over the idle directions, which moves no input beyond the reach."""
        blocks = [each for each in (self._idle_variables(), *self._idle_shapes()) if len(each[0])]
        most = tuning.PROBES_PER_AXIS * (1 + sum(len(own) for own, _ in blocks))
        if (count := min(count, most - made)) <= 0 or not blocks:
            return self._safe[:0]
        axes, sides = np.vstack([own for own, _ in blocks]), []
        for own, moves in blocks:
            signs = rng.choice([-1, 1], (tuning.CORNERS, len(own)))
            sides.append(signs / np.abs(signs @ moves).max(axis=1, keepdims=True).clip(1))
        picks = self._reach * np.unique(np.hstack(sides), axis=0)
        towards = self._failing.u.mean(axis=0)
        towards -= towards @ axes.T @ axes
        for share in tuning.PROBE_CENTRES:
            is_clear = self._surrogate.mean(u := picks @ axes + share * towards) > self._clearance
            if is_clear.mean() >= tuning.LEAST_CLEAR:
                break
        suspects = sparse_directions(
            tuning.PROBED_SUSPECTS, len(axes), self._task.random("suspects")
        )
        suspects[::2] = np.sign(suspects[::2])
        suspects /= np.linalg.norm(suspects, axis=1, keepdims=True)
        is_open = (self._safe @ axes.T @ suspects.T).max(axis=0, initial=0) < self._distance
        reveals = picks[is_clear] @ suspects.T >= self._distance
        return u[is_clear][best_cover(reveals, is_open, count, tuning.UNPROBED_SHARE)]

    def _idle_variables(self) -> tuple[Array, Array]:
        """Orthonormal rows that move only idle variables, and how far each moves each variable."""
        study, told = self._task.study, self._surrogate.inputs.variables.columns
        of_variables, *of_fields = study.transform.split(self._failing.alpha)
        effects = np.sqrt((alpha_by_variable(of_variables, study) ** 2).mean(axis=0))
        strongest = max([*effects, *(np.linalg.norm(each, axis=1).mean() for each in of_fields)])
        # A fit lends some effect to any input, the more so the worse it is.
        lent = 2 * self._scatter / len(self._surrogate.calls) ** 0.5
        is_idle = effects[told] <= max(tuning.IDLE * strongest, lent)
        rises = np.zeros((len(told), study.dimension))
        rises[:, : len(effects)] = study.transform.correlate(np.eye(len(effects))).T[told]
        axes = np.linalg.qr(np.vstack([rises[~is_idle], rises[is_idle]]).T)[0].T[sum(~is_idle) :]
        return axes, axes @ rises.T

    def _idle_shapes(self) -> Iterator[tuple[Array, Array]]:
        """The same for each field: the broadest shapes that lie square to the way to failure."""
        study = self._task.study
        for part in (each for each in self._surrogate.inputs.parts if each.field):
            field = next(each for each in study.fields if each.name == part.field)
            patches = (part.patches[1] if part.patches[1:] else np.eye(len(part))).T
            rises, felt = field.pull_back(0 * patches, patches), self._way[part.columns]
            rises -= np.outer(rises @ felt, felt) / (felt @ felt + 1e-300)
            count = min(tuning.PROBED_SHAPES, len(part) - 1)
            axes = np.zeros((count, study.dimension))
            axes[:, part.columns] = shapes = np.linalg.svd(rises, full_matrices=False)[2][:count]
            scores = field.scores(np.pad(shapes, ((1, 0), (0, 0))))
            yield axes, scores[1:] - scores[0]

    @cached_property
    def _clearance(self) -> float:
        return max(tuning.PROBE_MARGIN * self._surrogate.mean(0 * self._failing.u[:1])[0], 0.0)
