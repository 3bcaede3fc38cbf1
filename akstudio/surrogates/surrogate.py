"""What the rest of the program needs from a model of one response."""

from typing import Protocol

from akstudio.arrays import Array, Plain


class Surrogate(Protocol):
    """A model of one response over points (n, d) of standard normal space.

    It may work on a scale of its own that rises with the response, such as its logarithm.
    """

    @property
    def noise(self) -> float:
        """The deviation of a call about the model's smooth surface, on the model's scale."""

    @property
    def y(self) -> Array:
        """The responses that it was fitted to."""

    def mean(self, u: Array) -> Array:
        """The prediction on the model's scale, (n,)."""

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The prediction and its standard deviation on the model's scale, each (n,)."""

    def covariance(self, a: Array, b: Array) -> Array:
        """The covariance between the predictions at two sets of points, (len(a), len(b))."""

    def leave_one_out(self) -> Array:
        """The prediction at each training point by the model without it, on the model's scale."""

    def outlier_scores(self) -> Array:
        """For each training point, how flatly the others contradict it, in deviations."""

    def to_response(self, values: Array) -> Array:
        """The values taken from the model's scale to the response's own."""

    def describe(self) -> Plain:
        """A "kind", and whatever rebuilds the model from its training data without a fit."""
