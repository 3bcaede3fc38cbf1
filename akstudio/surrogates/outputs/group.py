"""Responses that share the form of one of them, and so cost about as much as one."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from akstudio.arrays import Array, Plain
from akstudio.plain import from_plain, to_plain
from akstudio.surrogates.branches import Branches
from akstudio.surrogates.edge import EdgeGuide
from akstudio.surrogates.joint_draws import HasCovariance, noise_share
from akstudio.surrogates.kriging.kriging import Hyperparameters, Kriging
from akstudio.surrogates.outliers import outlier_scores
from akstudio.surrogates.outputs.coordinates import InputPoints, Response, TrainingSet
from akstudio.surrogates.outputs.fold import Fold
from akstudio.surrogates.outputs.models import ModelPart, ResponseModel
from akstudio.surrogates.outputs.peaks import Peaks
from akstudio.surrogates.piecewise import Pieces, PiecewiseKriging

_LENGTHS_THROUGH_NOISE = 5.0, 15.0

PRINTED = 2e-5  # of a value: how far six digits may set two equal ones apart

Powers = tuple[tuple[int, int], ...]
"""Pairs of a variable's place in the study, and an exponent."""


@dataclass(frozen=True)
class GroupForm:
    """Kriging in some coordinates, of the response divided by powers of some variables.

    A stress is often a sum of loads over a power of a thickness, and what is left is then linear.
    """

    hyper: Hyperparameters
    coordinates: str
    powers: Powers = ()
    pieces: Pieces | None = None  # of a hidden maximum, which then takes the place of Kriging
    branches: Plain | None = None  # likewise; `hyper` is then that of the first branch
    singularity: Fold | Peaks | None = None  # which is taken out, and Kriging is of what is left

    @classmethod
    def from_plain(cls, description: Plain) -> GroupForm:
        powers = tuple((column, power) for column, power in description["powers"])
        pieces = description["pieces"] and Pieces.from_plain(description["pieces"])
        hyper = Hyperparameters.from_plain(description)
        singularity: Fold | Peaks | None = None
        if fold := description.get("fold"):
            singularity = from_plain(Fold, fold)
        elif peaks := description.get("peaks"):
            singularity = from_plain(Peaks, peaks)
        kinks = pieces, description.get("branches")
        return cls(hyper, description["coordinates"], powers, *kinks, singularity)


class Group(ResponseModel):
    """The first response leads. Each of the others has a trend and a variance of its own.

    Predictions are (n, responses), on the leader's scale.
    """

    ends_at_zero = False

    def __init__(self, responses: Sequence[Response], form: GroupForm, seen: TrainingSet) -> None:
        self.responses, self.form = tuple(responses), form
        self.columns = seen.columns_of(responses[0])
        self.factor = seen.inputs.product(form.powers)
        self.y = seen.of(*responses) / self.factor
        points = self.points(seen.inputs)
        learnt, singularity = self.y, form.singularity
        if singularity is not None:
            learnt = singularity.value(self.y[:, 0], points)[:, None]
        self.leader = Kriging(points, learnt[:, 0], form.hyper)
        self.values = self.leader.from_response(learnt)
        self._solution = self.leader.solve(self.values)
        self.alpha = self._solution.alpha
        floors = (1e-11 * np.abs(self.values).max(axis=0)) ** 2 + 1e-200
        self.variances = np.maximum(
            (self._solution.residual**2).sum(axis=0) / self.leader.freedom, floors
        )

    def through_noise(self, noise: float, least_variance: float) -> Group:
        """The same process, known only through noise of that variance, which may hide a bend."""
        changed, leader = copy(self), self.leader
        variance, hyper = max(leader.variance, least_variance), leader.hyper
        shortest, longest = _LENGTHS_THROUGH_NOISE
        # A process that is no larger than the noise may have been fitted to it.
        shortest, ridges = (shortest, ()) if variance > leader.variance else (0.0, hyper.ridges)
        lengths = tuple(leader.lengths.clip(shortest, longest).tolist())
        hyper = replace(hyper, lengths=lengths, ridges=ridges, nugget=noise / variance)
        changed.leader = Kriging(leader.u, leader.y, hyper)
        changed.leader.variance, changed.variances = variance, np.array([variance])
        changed._solution = changed.leader.solve(self.values)
        return changed

    def describe(self) -> Plain:
        return self.leader.describe() | {
            "responses": [list(response) for response in self.responses],
            "coordinates": self.form.coordinates,
            "powers": [list(pair) for pair in self.form.powers],
            "pieces": self.form.pieces and self.form.pieces.describe(),
            "branches": self.form.branches,
        }

    @property
    def parts(self) -> list[ModelPart]:
        return [ModelPart(self, len(self.responses))]

    @property
    def guides(self) -> list[EdgeGuide]:
        return [self]

    @property
    def smooth_models(self) -> list[Group]:
        return [self]

    def points(self, at: InputPoints) -> Array:
        return at.coordinates(self.form.coordinates, self.columns)

    def mean(self, at: InputPoints) -> Array:
        return self.leader.interpolate(self.points(at), self._solution).T

    def predict(self, at: InputPoints) -> tuple[Array, Array]:
        mean, share = self.leader.interpolate_with_share(self.points(at), self._solution)
        return mean.T, np.sqrt(share[:, None] * self.variances)

    def covariance(self, a: InputPoints, b: InputPoints) -> Array:
        """The covariance between the leader's errors at two sets of points."""
        points = self.points(a)
        return self._process.covariance(points, points if b is a else self.points(b))

    @property
    def _process(self) -> HasCovariance[Array]:
        return self.leader

    def to_response(self, values: Array, at: InputPoints) -> Array:
        response = self.leader.to_response(values)
        return response * at.product(self.form.powers) if self.form.powers else response

    def from_response(self, y: Array, at: InputPoints) -> Array:
        return self.leader.from_response(y / at.product(self.form.powers))

    def call_noise(self, at: InputPoints, means: Array, stds: Array) -> Array:
        return noise_share(self.noise, stds)

    @property
    def noise(self) -> Array:
        return np.sqrt(self.variances * self.leader.nugget)

    def leave_one_out(self) -> Array:
        return self.values - self.alpha / self.leader.precision[:, None]

    def standard_errors(self) -> Array:
        """The leave-one-out errors, each over its deviation."""
        return self.alpha / np.sqrt(self.leader.precision[:, None] * self.variances)

    def outlier_scores(self) -> Array:
        return self.leader.outlier_scores() if self._varies else np.zeros(len(self.y))

    @property
    def is_noisy(self) -> bool:
        """Whether its calls scatter by more than rounding."""
        return self._varies and bool(self.noise[0] > 0.005 * self._scatter)

    @property
    def _varies(self) -> bool:
        """Whether its powers leave more to model than the rounding of what the solver printed."""
        y = self.y[:, 0]
        return not self.form.powers or bool(np.ptp(y) > PRINTED * np.abs(y).max())

    @property
    def misfit(self) -> float:
        """The leader's leave-one-out error, as a share of its scatter."""
        errors = (self.leave_one_out() - self.values)[:, 0]
        return float(np.sqrt(np.mean(errors**2)) / (self._scatter + 1e-300))

    @property
    def _scatter(self) -> float:
        return float(self.values[:, 0].std())


class FlatGroup(Group):
    """A response that has one value in all of its calls, as on one side of a flag."""

    @property
    def guides(self) -> list[EdgeGuide]:
        return []

    def describe(self) -> Plain:
        return super().describe() | {"flat": True}

    def to_response(self, values: Array, at: InputPoints) -> Array:
        return np.full_like(values, self.y[0, 0])

    def standard_errors(self) -> Array:
        return np.zeros_like(self.y)

    def outlier_scores(self) -> Array:
        return np.zeros(len(self.y))

    @property
    def misfit(self) -> float:
        return 0.0


class SingularGroup(Group):
    """One response with a limit point or narrow ridges, which are taken out of its value.

    The singularity's own numbers were fitted to the calls, and their doubt adds to that of Kriging.
    """

    def __init__(self, response: Response, form: GroupForm, seen: TrainingSet) -> None:
        super().__init__([response], form, seen)
        assert form.singularity is not None
        self.singularity, leader = form.singularity, self.leader
        self.ends_at_zero = isinstance(self.singularity, Fold)
        self._by_numbers = leader.solve(self.singularity.sensitivities(leader.y, leader.u))
        residual, spare = self._by_numbers.residual, leader.freedom - self.singularity.size
        leader.variance *= leader.freedom / max(spare, 1)
        self.variances = np.array([leader.variance])
        sizes, turn = np.linalg.eigh(residual.T @ residual / leader.variance)
        self._doubt = turn / np.sqrt(1 + np.maximum(sizes, 0))  # a root of their covariance
        taken = ((self._by_numbers.alpha @ self._doubt) ** 2).sum(axis=1) / leader.variance
        self._precision = np.maximum(leader.precision - taken, 0.02 * leader.precision)

    def describe(self) -> Plain:
        kind = "fold" if self.ends_at_zero else "peaks"
        return super().describe() | {kind: to_plain(self.singularity)}

    @property
    def guides(self) -> list[EdgeGuide]:
        return [self] if self.ends_at_zero else []

    def predict(self, at: InputPoints) -> tuple[Array, Array]:
        mean, std = super().predict(at)
        return mean, np.sqrt(std**2 + (self._moves(at) ** 2).sum(axis=1, keepdims=True))

    def covariance(self, a: InputPoints, b: InputPoints) -> Array:
        return super().covariance(a, b) + self._moves(a) @ self._moves(b).T

    def to_response(self, values: Array, at: InputPoints) -> Array:
        return self.singularity.response(values[..., 0], self.points(at))[..., None]

    def leave_one_out(self) -> Array:
        return self.values - self.alpha / self._precision[:, None]

    @property
    def _scatter(self) -> float:
        """The response's own scatter, of which little may be left once the ridges are out."""
        return float((self.values if self.ends_at_zero else np.log(np.abs(self.y) + 1e-300)).std())

    def standard_errors(self) -> Array:
        return self.alpha / np.sqrt(self._precision[:, None] * self.variances)

    @property
    def left_out_variances(self) -> Array:
        return self.variances / self._precision

    def _moves(self, at: InputPoints) -> Array:
        """How the value behind the predicted response moves, under the doubt about the numbers."""
        points = self.points(at)
        own = self.singularity.sensitivities(self.leader.mean(points), points)
        return (self.leader.interpolate(points, self._by_numbers).T - own) @ self._doubt


class KinkedGroup(Group):
    """One response that is a hidden maximum or minimum, with a model that can follow its kinks."""

    model: PiecewiseKriging | Branches

    def mean(self, at: InputPoints) -> Array:
        return self.model.mean(self.points(at))[:, None]

    def predict(self, at: InputPoints) -> tuple[Array, Array]:
        mean, std = self.model.predict(self.points(at))
        return mean[:, None], std[:, None]

    @property
    def _process(self) -> HasCovariance[Array]:
        return self.model

    @property
    def noise(self) -> Array:
        return np.array([self.model.noise])

    def leave_one_out(self) -> Array:
        return self.model.leave_one_out()[:, None]

    def standard_errors(self) -> Array:
        errors = self.model.values - self.model.leave_one_out()
        return (errors / self.model.leave_one_out_std)[:, None]


class PiecewiseGroup(KinkedGroup):
    """Pieces that were found among all the calls. Its Kriging model only holds the warp."""

    model: PiecewiseKriging

    def __init__(
        self, response: Response, form: GroupForm, pieces: Pieces, seen: TrainingSet
    ) -> None:
        super().__init__([response], form, seen)
        self.model = PiecewiseKriging(self.leader.u, self.leader.values, pieces)

    def outlier_scores(self) -> Array:
        model, total = self.model, float(np.sum(self.standard_errors() ** 2))
        precision = model.leave_one_out_std**-2.0
        return outlier_scores(model.values, model.leave_one_out(), precision, total, len(precision))


class BranchedGroup(KinkedGroup):
    """Branches that were each traced from the call that revealed it. Each has its own warp."""

    model: Branches

    def __init__(
        self, response: Response, form: GroupForm, branches: Plain, seen: TrainingSet
    ) -> None:
        super().__init__([response], form, seen)
        self.values = self.y
        self.model = Branches.from_plain(branches, self.leader.u, self.y[:, 0], None)

    def to_response(self, values: Array, at: InputPoints) -> Array:
        return values * at.product(self.form.powers)

    def outlier_scores(self) -> Array:
        return self.model.outlier_scores()


def group_of(responses: Sequence[Response], form: GroupForm, seen: TrainingSet) -> Group:
    if form.singularity is not None:
        return SingularGroup(responses[0], form, seen)
    if form.branches is not None:
        return BranchedGroup(responses[0], form, form.branches, seen)
    if form.pieces is None:
        return Group(responses, form, seen)
    return PiecewiseGroup(responses[0], form, form.pieces, seen)
