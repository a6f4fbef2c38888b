"""A discrete variable as a step function of its score."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtr

from rsnb.distributions.transforms.base import LARGEST_SCORE, Transform, between, normal_score
from rsnb.numerics.arrays import Array, floats

ROUNDING = 1e-12  # of a score: the fractile at exactly the top of a step belongs to that step
INSIDE = 1e-5  # of a step: a score that is nearer to its edge could cross it in single precision


@dataclass(frozen=True)
class Steps(Transform):
    """The value `levels[i]` is taken between the scores `edges[i]` and `edges[i + 1]`."""

    levels: Array
    edges: Array

    @classmethod
    def of(cls, values: Array, probabilities: Array) -> Self:
        levels, places = np.unique(values[probabilities > 0], return_inverse=True)
        masses = np.bincount(places, probabilities[probabilities > 0]) / probabilities.sum()
        below, above = np.append(0, np.cumsum(masses)), np.append(np.cumsum(masses[::-1])[::-1], 0)
        return cls(levels, normal_score(below, above))

    @property
    def support(self) -> tuple[float, float]:
        return float(self.levels[0]), float(self.levels[-1])

    @cached_property
    def masses(self) -> Array:
        return between(self.edges[:-1], self.edges[1:])

    @cached_property
    def middles(self) -> Array:
        """The score in the middle of each step."""
        return floats(np.clip(self.within(np.arange(len(self.levels)), 0.5), -LARGEST_SCORE, LARGEST_SCORE))

    @property
    def moments(self) -> tuple[float, float]:
        mean = float(self.masses @ self.levels)
        return mean, float(np.sqrt(self.masses @ (self.levels - mean) ** 2))

    def places(self, z: Array) -> Array:
        """The step of each score."""
        return np.asarray(np.searchsorted(self.edges[1:-1], floats(z) - ROUNDING))

    def at_or_below(self, x: Array) -> Array:
        """The step of each value."""
        return np.asarray(np.searchsorted(self.levels[1:], x, side="right"))

    def shares(self, z: Array) -> Array:
        """How far up its step each score lies, by probability."""
        places = self.places(z)
        return floats(np.clip(between(self.edges[places], floats(z)) / self.masses[places], INSIDE, 1 - INSIDE))

    def within(self, places: Array, shares: Array | float) -> Array:
        """The scores that lie these shares of the way up these steps, by probability."""
        masses = self.masses[places]
        below, above = ndtr(self.edges[places]), ndtr(-self.edges[places + 1])
        return normal_score(below + shares * masses, above + (1 - shares) * masses)

    def values(self, z: Array) -> Array:
        return floats(self.levels[self.places(z)])

    def scores(self, x: Array) -> Array:
        return floats(self.middles[self.at_or_below(x)])

    def log_density(self, x: Array) -> Array:
        """Of the probability of exactly that value."""
        places = self.at_or_below(x)
        return floats(np.log(self.masses[places] * (self.levels[places] == x)))
