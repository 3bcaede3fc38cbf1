"""A weighted pool, whose cost hardly depends on how small the probability is.

Subset simulation on a cheap margin finds the failure regions. A Gaussian mixture is then laid
over them, and the pool is drawn from it, so that its points are independent and its sampling
error is known.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from akstudio.arrays import Array, Margin, Mask
from akstudio.reliability.sampling.mixture import Mixture
from akstudio.reliability.sampling.subset_simulation import descend

_PILOT = 4000
_FARTHEST = 12.0  # in any one coordinate; the probability beyond is 10⁻³³


class Density(Protocol):
    """An importance density over standard normal space."""

    def draw(self, count: int, rng: np.random.Generator) -> Array: ...

    def likelihood_ratio(self, u: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class WeightedPool:
    """Points u (n, d), with weights (n,) whose sum over an event estimates its probability."""

    u: Array
    weights: Array

    def probability(self, event: Mask) -> float:
        """P(event), counted from its complement where that is the rarer one."""
        inside, outside = float(self.weights[event].sum()), float(self.weights[~event].sum())
        return inside if inside <= outside else 1 - outside

    def standard_error(self, values: Array | Mask) -> float:
        """The sampling deviation of `weights @ values`."""
        return float(np.std(self.weights * values) * np.sqrt(len(self.weights)))

    def probability_error(self, event: Mask) -> float:
        """The sampling deviation of `probability(event)`."""
        rarer = self.weights[event].sum() <= self.weights[~event].sum()
        return self.standard_error(event if rarer else ~event)


def weighted_pool(
    margin: Margin, dimension: int, rng: np.random.Generator, size: int
) -> WeightedPool:
    """A pool that covers {margin ≤ 0} and its surroundings."""
    return draw_pool(importance_density([margin], dimension, rng), size, rng)


def importance_density(
    margins: Sequence[Margin], dimension: int, rng: np.random.Generator
) -> Mixture:
    """A density that covers the failure regions of every margin."""
    return defended([_cover(margin, dimension, rng) for margin in margins], wide_share=0.08)


def draw_pool(density: Density, size: int, rng: np.random.Generator) -> WeightedPool:
    u = density.draw(size, rng)
    u.clip(-_FARTHEST, _FARTHEST, out=u)
    return WeightedPool(u, density.likelihood_ratio(u) / size)


def _cover(margin: Margin, dimension: int, rng: np.random.Generator) -> Mixture:
    found = descend(lambda u: margin(np.clip(u, -_FARTHEST, _FARTHEST)), dimension, rng)
    rough = Mixture.around(found, np.ones(len(found)), rng)
    # The chains can lose a region on their way down. A wide pilot sample finds it again.
    pilot = draw_pool(defended([rough], wide_share=0.4), _PILOT, rng)
    hits = (margin(pilot.u) <= 0) & (pilot.weights > 1e-200)
    if hits.sum() < 50:
        return rough
    refined = Mixture.around(pilot.u[hits], pilot.weights[hits], rng)
    # In many dimensions a few weights can dominate the pilot, and the chains are the better guide.
    return refined if dimension <= 4 else Mixture.blend([(1, rough), (1, refined)])


def defended(covers: Sequence[Mixture], wide_share: float) -> Mixture:
    """Adds the standard normal, which bounds the weights, and a wide one that reaches as far."""
    dimension = covers[0].means.shape[1]
    reach = max(float(cover.shares @ (cover.means**2).sum(axis=1)) for cover in covers)
    wide = Mixture.centred(dimension, np.sqrt(1 + reach / dimension))
    plain_share = 0.07
    each = (1 - plain_share - wide_share) / len(covers)
    parts = [(plain_share, Mixture.centred(dimension)), (wide_share, wide)]
    return Mixture.blend(parts + [(each, cover) for cover in covers])
