"""A transform, and those that are made from another: moved, truncated, or the extreme of many."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from rsnb.numerics.arrays import NORMAL_LIMIT, Array, floats

LARGEST_SCORE = 37.5  # its tail probability is about the least that a float holds


def normal_score(below: Array, above: Array) -> Array:
    """The score with these probabilities below and above it, exact in both tails."""
    return floats(np.where(below < above, 1, -1) * ndtri(np.minimum(below, above)))


def between(low: Any, high: Any) -> Array:
    """Standard normal probability between two scores, without cancellation in the upper tail."""
    return floats(np.maximum(np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low)), 0))


class Transform:
    """A rising function of a standard normal score. Its callers silence numpy's warnings."""

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @property
    def precise(self) -> "Transform":
        """The same without interpolation, however slow that is."""
        return self

    def values(self, z: Array) -> Array:
        raise NotImplementedError

    def scores(self, x: Array) -> Array:
        """Of values within the support."""
        raise NotImplementedError

    def log_density(self, x: Array) -> Array:
        raise NotImplementedError

    def fractile(self, probability: float) -> float:
        with np.errstate(all="ignore"):
            return float(self.precise.values(ndtri(np.array([probability])))[0])


@dataclass(frozen=True)
class Derived(Transform):
    inner: Transform

    @property
    def support(self) -> tuple[float, float]:
        return self.inner.support

    @cached_property
    def precise(self) -> Transform:
        return replace(self, inner=self.inner.precise)


@dataclass(frozen=True)
class Moved(Derived):
    """`origin` plus `scale` times the inner variable. A negative scale mirrors it."""

    origin: float
    scale: float = 1.0

    @property
    def support(self) -> tuple[float, float]:
        low, high = sorted(self.origin + self.scale * bound for bound in self.inner.support)
        return low, high

    def _reduced(self, x: Array) -> Array:
        return floats(np.clip((x - self.origin) / self.scale, *self.inner.support))

    def values(self, z: Array) -> Array:
        return self.origin + self.scale * self.inner.values(z if self.scale > 0 else -z)

    def scores(self, x: Array) -> Array:
        return math.copysign(1, self.scale) * self.inner.scores(self._reduced(x))

    def log_density(self, x: Array) -> Array:
        return self.inner.log_density(self._reduced(x)) - math.log(abs(self.scale))


@dataclass(frozen=True)
class Exponentiated(Derived):
    """Of a heavy tail the values soon overflow, so those for a model are kept within these `logs`."""

    logs: tuple[float, float] = (-math.inf, math.inf)

    @cached_property
    def precise(self) -> Transform:
        return Exponentiated(self.inner.precise)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def values(self, z: Array) -> Array:
        return floats(np.exp(np.clip(self.inner.values(z), *self.logs)))

    def scores(self, x: Array) -> Array:
        return self.inner.scores(np.log(x))

    def log_density(self, x: Array) -> Array:
        return np.where(x > 0, self.inner.log_density(np.log(x)) - np.log(x), -np.inf)


@dataclass(frozen=True)
class Truncated(Derived):
    lower: float
    upper: float

    @property
    def support(self) -> tuple[float, float]:
        return max(self.lower, self.inner.support[0]), min(self.upper, self.inner.support[1])

    @cached_property
    def cut(self) -> Array:
        """The inner scores of the bounds."""
        with np.errstate(all="ignore"):
            return self.inner.scores(np.clip([self.lower, self.upper], *self.inner.support))

    @cached_property
    def mass(self) -> float:
        return float(between(*self.cut))

    def values(self, z: Array) -> Array:
        below, above = ndtr(self.cut[0]), ndtr(-self.cut[1])
        whole = normal_score(below + ndtr(z) * self.mass, above + ndtr(-z) * self.mass)
        return floats(np.clip(self.inner.values(np.clip(whole, -NORMAL_LIMIT, NORMAL_LIMIT)), *self.support))

    def scores(self, x: Array) -> Array:
        whole, (low, high) = self.inner.scores(x), self.cut
        return normal_score(between(low, whole) / self.mass, between(whole, high) / self.mass)

    def log_density(self, x: Array) -> Array:
        return self.inner.log_density(x) - math.log(self.mass)


class DeeplyTruncated(Truncated):
    """In logarithms, which are slower but reach inner scores of any size."""

    def values(self, z: Array) -> Array:
        below = np.logaddexp(log_ndtr(self.cut[0]), log_ndtr(z) + math.log(self.mass))
        above = np.logaddexp(log_ndtr(-self.cut[1]), log_ndtr(-z) + math.log(self.mass))
        return floats(np.clip(self.inner.values(_score_of_logs(below, above)), *self.support))

    def scores(self, x: Array) -> Array:
        whole, (low, high) = self.inner.scores(x), self.cut
        below, above = (_log_between(*ends) - math.log(self.mass) for ends in ((low, whole), (whole, high)))
        return _score_of_logs(below, above)


def _score_of_logs(below: Array, above: Array) -> Array:
    return floats(np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above)))


def _log_between(low: Any, high: Any) -> Array:
    less, more = log_ndtr(np.where(low > 0, -high, low)), log_ndtr(np.where(low > 0, -low, high))
    return np.where(less < more, more + np.log(-np.expm1(less - more)), -np.inf)


@dataclass(frozen=True)
class Extreme(Derived):
    """The largest (`side` 1) or smallest (-1) of `count` independent values: in logarithms, which keep both tails."""

    count: float
    side: int

    def _power(self, z: Array, exponent: float) -> Array:
        return floats(self.side * ndtri_exp(log_ndtr(self.side * z) * exponent))

    def values(self, z: Array) -> Array:
        return self.inner.values(self._power(z, 1 / self.count))

    def scores(self, x: Array) -> Array:
        return self._power(self.inner.scores(x), self.count)

    def log_density(self, x: Array) -> Array:
        logs = log_ndtr(self.side * self.inner.scores(np.clip(x, *self.support)))
        others = np.where(np.isfinite(logs), (self.count - 1) * logs, -np.inf)
        return floats(math.log(self.count) + others + self.inner.log_density(x))
