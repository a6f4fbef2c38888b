"""Numbers with their 95% intervals."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import betaincinv

from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.sobol import REPLICATES, STUDENT


@dataclass(frozen=True)
class Estimate:
    """The interval runs from `value - below` to `value + above`."""

    value: Array
    below: Array
    above: Array

    @classmethod
    def exact(cls, value: Any) -> Self:
        return cls(floats(value), np.zeros(np.shape(value)), np.zeros(np.shape(value)))

    @classmethod
    def unknown(cls, count: int) -> Self:
        return cls.exact(np.full(count, np.nan))

    @classmethod
    def from_counts(cls, hits: int, trials: int) -> Self:
        """With the exact binomial interval, which holds for few hits too."""
        low = betaincinv(hits, trials - hits + 1, 0.025) if hits else 0
        high = betaincinv(hits + 1, trials - hits, 0.975) if hits < trials else 1
        return cls(floats(hits / trials), floats(hits / trials - low), floats(high - hits / trials))

    @classmethod
    def from_replicates(cls, values: Array) -> Self:
        """The last axis holds the replicates."""
        half = STUDENT * values.std(axis=-1, ddof=1) / np.sqrt(REPLICATES)
        return cls(values.mean(axis=-1), half, half)

    @classmethod
    def from_jackknife(cls, value: Array, left_out: Array) -> Self:
        half = STUDENT * left_out.std(axis=-1) * np.sqrt(REPLICATES - 1)
        return cls(value, half, half)

    @property
    def half_width(self) -> Array:
        return floats((self.below + self.above) / 2)

    @property
    def complement(self) -> Self:
        return type(self)(1 - self.value, self.above, self.below)

    def allowing(self, below: Any, above: Any) -> Self:
        """With room for a bias."""
        return replace(self, below=self.below + below, above=self.above + above)

    def with_error(self, half_width: Any) -> Self:
        """With another, independent error."""
        return replace(self, below=np.hypot(self.below, half_width), above=np.hypot(self.above, half_width))

    def patched(self, rows: Any, other: "Estimate") -> Self:
        parts = [np.array(part) for part in (self.value, self.below, self.above)]
        for part, patch in zip(parts, (other.value, other.below, other.above), strict=True):
            part[rows] = patch
        return type(self)(*parts)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(np.asarray(part)[rows] for part in (self.value, self.below, self.above)))
