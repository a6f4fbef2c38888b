"""Transforms in closed form. They are several times faster than scipy's quantiles, and exact in both tails.

A journal finds its runs by their exact points, so the order of the operations in `values` must stay.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import exprel, log_ndtr, ndtr, ndtri_exp, xlogy

from rsnb.distributions.transforms.base import Transform, normal_score
from rsnb.numerics.arrays import Array, floats

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True)
class Gaussian(Transform):
    mean: float = 0.0
    std: float = 1.0

    def values(self, z: Array) -> Array:
        return self.mean + self.std * z

    def scores(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def log_density(self, x: Array) -> Array:
        return floats(-(self.scores(x) ** 2) / 2 - math.log(self.std) - LOG_ROOT_TWO_PI)


@dataclass(frozen=True)
class LogGaussian(Transform):
    mean: float
    log_std: float
    support = (0.0, math.inf)

    def values(self, z: Array) -> Array:
        return floats(self.mean * np.exp(self.log_std * (z - self.log_std / 2)))

    def scores(self, x: Array) -> Array:
        return floats(np.log(x / self.mean) / self.log_std + self.log_std / 2)

    def log_density(self, x: Array) -> Array:
        return np.where(x > 0, -(self.scores(x) ** 2) / 2 - np.log(x * self.log_std) - LOG_ROOT_TWO_PI, -np.inf)


@dataclass(frozen=True)
class DoubleExponential(Transform):
    """Gumbel's distribution of largest (`side` 1) or smallest (-1) values."""

    mean: float
    scale: float
    side: int

    def _reduced(self, x: Array) -> Array:
        return self.side * (x - self.mean) / self.scale + np.euler_gamma

    def values(self, z: Array) -> Array:
        reduced = -np.log(-log_ndtr(self.side * z))
        return floats(self.mean + self.side * self.scale * (reduced - np.euler_gamma))

    def scores(self, x: Array) -> Array:
        return floats(self.side * ndtri_exp(-np.exp(-self._reduced(x))))

    def log_density(self, x: Array) -> Array:
        reduced = self._reduced(x)
        return floats(-reduced - np.exp(-reduced) - math.log(self.scale))


@dataclass(frozen=True)
class PowerOfExponential(Transform):
    """Weibull's distribution, and with a negative shape Fréchet's."""

    shape: float
    scale: float
    support = (0.0, math.inf)

    def values(self, z: Array) -> Array:
        return floats(self.scale * (-log_ndtr(-z if self.shape > 0 else z)) ** (1 / self.shape))

    def scores(self, x: Array) -> Array:
        return floats(-math.copysign(1, self.shape) * ndtri_exp(-((x / self.scale) ** self.shape)))

    def log_density(self, x: Array) -> Array:
        ratio = x / self.scale
        power = ratio**self.shape
        logs = math.log(abs(self.shape) / self.scale) + xlogy(self.shape - 1, ratio) - power
        return np.where(np.isfinite(power), logs, -np.inf)


@dataclass(frozen=True)
class Generalized(Transform):
    """(exp(shape y) - 1) / shape: the GEV for a Gumbel variable y, the generalized Pareto for an exponential one."""

    reduced: Transform
    shape: float

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.reduced.support
        if self.shape > 0:
            return max(low, -1 / self.shape), high
        return low, -1 / self.shape if self.shape else high

    def _reduced(self, x: Array) -> Array:
        return floats(np.log1p(np.maximum(self.shape * x, -1)) / self.shape) if self.shape else x

    def values(self, z: Array) -> Array:
        y = self.reduced.values(z)
        return floats(y * exprel(self.shape * y))

    def scores(self, x: Array) -> Array:
        return self.reduced.scores(self._reduced(x))

    def log_density(self, x: Array) -> Array:
        y = self._reduced(x)
        return np.where(np.isfinite(y), self.reduced.log_density(y) - self.shape * y, -np.inf)


@dataclass(frozen=True)
class Rectangle(Transform):
    lower: float
    upper: float

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def width(self) -> float:
        return self.upper - self.lower

    def values(self, z: Array) -> Array:
        tail = self.width * ndtr(-np.abs(z))
        return floats(np.where(z < 0, self.lower + tail, self.upper - tail))

    def scores(self, x: Array) -> Array:
        return normal_score((x - self.lower) / self.width, (self.upper - x) / self.width)

    def log_density(self, x: Array) -> Array:
        return np.full(x.shape, -math.log(self.width))


@dataclass(frozen=True)
class Triangle(Rectangle):
    peak: float  # as a share of the width

    def values(self, z: Array) -> Array:
        below, above = ndtr(z), ndtr(-z)
        rising = self.lower + self.width * np.sqrt(below * self.peak)
        falling = self.upper - self.width * np.sqrt(above * (1 - self.peak))
        return floats(np.where((below <= self.peak) & (self.peak > 0), rising, falling))

    def scores(self, x: Array) -> Array:
        below = stats.triang.cdf((x - self.lower) / self.width, self.peak)
        return normal_score(below, stats.triang.cdf((self.upper - x) / self.width, 1 - self.peak))

    def log_density(self, x: Array) -> Array:
        return floats(stats.triang.logpdf(x, self.peak, self.lower, self.width))
