"""The distributions that an engineer gives by mean and deviation, or by their bounds."""

import math
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import gammaln, log_ndtr, ndtr, ndtri_exp

from rsnb import checks
from rsnb.distributions.base import Distribution, ScipyBacked, normal_score
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array, floats

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


class ByMoments(Distribution):
    """A distribution given by the mean and deviation of the variable itself, before any truncation."""

    positive: ClassVar[bool] = False
    lower: float | None = None
    upper: float | None = None
    _cut: tuple[float, float] | None = None  # the normal scores of the truncation bounds

    @checks.keywords
    def __init__(
        self,
        *,
        mean: float,
        std: float | None = None,
        cov: float | None = None,
        lower: float | None = None,
        upper: float | None = None,
        unit: str = "",
        description: str = "",
    ) -> None:
        if (std is None) == (cov is None):
            raise ProblemError(f"give one of std and cov; got {'neither' if std is None else 'both'}.")
        optional = {"std": std, "cov": cov}
        optional |= {
            "lower": None if lower == -math.inf else lower,
            "upper": None if upper == math.inf else upper,
        }
        self._describe(unit, description, mean=mean, **{k: v for k, v in optional.items() if v is not None})
        if self.positive:
            checks.positive(f"mean of a {self.kind} distribution", mean)
            self._set(support=(0.0, math.inf))
        if cov is not None:
            if mean == 0:
                raise ProblemError("cov needs a mean other than 0; give std instead.")
            # To 15 digits, so that 7% of 20000 is 1400, as it would be if typed.
            std = float(f"{checks.positive('cov', cov) * abs(self.mean):.15g}")
        self._set(std=checks.positive("std", std))
        self._set(cov=self.given.get("cov", self.std / abs(self.mean) if self.mean else math.inf))
        if self.positive and not 1e-9 <= self.std / self.mean <= 1e3:
            raise ProblemError(f"std over mean must be from 1e-9 to 1000; got {self.std / self.mean:g}.")
        if self.lower is not None or self.upper is not None:
            self._truncate(self.given.get("lower", -math.inf), self.given.get("upper", math.inf))

    def _truncate(self, lower: float, upper: float) -> None:
        checks.ordered(lower, upper)
        low, high = super().to_normal(np.array([lower, upper]))
        self._set(_cut=(low, high), support=(max(lower, self.support[0]), upper))
        if not self._mass > 1e-12:
            raise ProblemError(f"lower and upper must leave some probability; got {lower:g} and {upper:g}.")

    @cached_property
    def _mass(self) -> float:
        return float(_between(*self._cut)) if self._cut else 1.0

    def from_normal(self, z: Array) -> Array:
        if self._cut is None:
            return super().from_normal(z)
        below, above = ndtr(self._cut[0]), ndtr(-self._cut[1])
        whole = normal_score(below + ndtr(floats(z)) * self._mass, above + ndtr(-floats(z)) * self._mass)
        return np.clip(super().from_normal(whole), *self.support)

    def to_normal(self, x: Array) -> Array:
        whole = super().to_normal(x)
        if self._cut is None:
            return whole
        low, high = self._cut
        return normal_score(_between(low, whole) / self._mass, _between(whole, high) / self._mass)

    def log_density(self, x: Array) -> Array:
        return super().log_density(x) - math.log(self._mass)

    @property
    def moves_support(self) -> bool:
        return False

    def _moved(self, mean: float, std: float) -> Self:
        kept = {key: value for key, value in self.given.items() if key != "cov"}
        return type(self)(**{**kept, "mean": mean, "std": std})


def _between(low: Any, high: Any) -> Array:
    """Standard normal probability between two scores, without cancellation in the upper tail."""
    return floats(np.maximum(np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low)), 0))


class Normal(ByMoments):
    """Normal distribution. Give `mean` and one of `std` and `cov`; `lower` and `upper` truncate it."""

    kind = "normal"

    def _quantile(self, z: Array) -> Array:
        return self.mean + self.std * z

    def _score(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def _log_density(self, x: Array) -> Array:
        return floats(-(self._score(x) ** 2) / 2 - math.log(self.std) - LOG_ROOT_TWO_PI)


class Lognormal(ByMoments):
    """Lognormal distribution. `mean`, `std` and `cov` are those of the variable, not of its logarithm."""

    kind = "lognormal"
    positive = True

    @cached_property
    def _sigma(self) -> float:
        return math.sqrt(math.log1p((self.std / self.mean) ** 2))

    def _quantile(self, z: Array) -> Array:
        return floats(self.mean * np.exp(self._sigma * (z - self._sigma / 2)))

    def _score(self, x: Array) -> Array:
        return floats(np.log(x / self.mean) / self._sigma + self._sigma / 2)

    def _log_density(self, x: Array) -> Array:
        return np.where(x > 0, -(self._score(x) ** 2) / 2 - np.log(x * self._sigma) - LOG_ROOT_TWO_PI, -np.inf)


class _ExtremeValue(ByMoments):
    _side: ClassVar[int]

    @property
    def _scale(self) -> float:
        return self.std * math.sqrt(6) / math.pi

    def _reduced(self, x: Array) -> Array:
        return self._side * (x - self.mean) / self._scale + np.euler_gamma

    def _quantile(self, z: Array) -> Array:
        reduced = -np.log(-log_ndtr(self._side * z))
        return floats(self.mean + self._side * self._scale * (reduced - np.euler_gamma))

    def _score(self, x: Array) -> Array:
        return floats(self._side * ndtri_exp(-np.exp(-self._reduced(x))))

    def _log_density(self, x: Array) -> Array:
        reduced = self._reduced(x)
        return floats(-reduced - np.exp(-reduced) - math.log(self._scale))


class Gumbel(_ExtremeValue):
    """Gumbel distribution of largest values, as for loads. Give `mean` and one of `std` and `cov`."""

    kind = "gumbel"
    _side = 1


class GumbelMin(_ExtremeValue):
    """Gumbel distribution of smallest values. Give `mean` and one of `std` and `cov`."""

    kind = "gumbel_min"
    _side = -1


class Weibull(ByMoments):
    """Two-parameter Weibull distribution. Give `mean` and one of `std` and `cov`."""

    kind = "weibull"
    positive = True

    @cached_property
    def _shape_scale(self) -> tuple[float, float]:
        target = math.log1p((self.std / self.mean) ** 2)
        power = math.sqrt(6 * target) / math.pi  # 1 / shape; exact as the spread vanishes
        if power > 1e-5:
            power = brentq(lambda t: gammaln(1 + 2 * t) - 2 * gammaln(1 + t) - target, 1e-6, 50, xtol=1e-16)
        return 1 / power, self.mean / math.gamma(1 + power)

    def _quantile(self, z: Array) -> Array:
        shape, scale = self._shape_scale
        return floats(scale * (-log_ndtr(-z)) ** (1 / shape))

    def _score(self, x: Array) -> Array:
        shape, scale = self._shape_scale
        return floats(-ndtri_exp(-((x / scale) ** shape)))

    def _log_density(self, x: Array) -> Array:
        shape, scale = self._shape_scale
        return floats(stats.weibull_min.logpdf(x, shape, scale=scale))


class Gamma(ByMoments, ScipyBacked):
    """Gamma distribution. Give `mean` and one of `std` and `cov`."""

    kind = "gamma"
    positive = True

    @cached_property
    def _frozen(self) -> Any:
        return stats.gamma((self.mean / self.std) ** 2, scale=self.std * (self.std / self.mean))


class Beta(ScipyBacked):
    """Beta distribution between `lower` and `upper`, with the given `mean` and `std`."""

    kind = "beta"
    lower: float
    upper: float

    @checks.keywords
    def __init__(
        self, *, mean: float, std: float, lower: float, upper: float, unit: str = "", description: str = ""
    ) -> None:
        self._describe(unit, description, mean=mean, std=std, lower=lower, upper=upper)
        checks.ordered(lower, upper)
        if not lower < mean < upper:
            raise ProblemError(f"mean must be between lower and upper; got {checks.shown(mean)}.")
        widest = math.sqrt(mean - lower) * math.sqrt(upper - mean)
        if not widest * 1e-9 < checks.positive("std", std) < widest:
            raise ProblemError(f"std must be below {widest:g} for this mean and these bounds; got {std:g}.")
        size, share = (widest / std) ** 2 - 1, (mean - lower) / (upper - lower)
        frozen = stats.beta(share * size, (1 - share) * size, lower, upper - lower)
        self._set(support=(self.lower, self.upper), _frozen=frozen)

    @property
    def moves_support(self) -> bool:
        return False

    def _moved(self, mean: float, std: float) -> Self:
        return type(self)(**{**self.given, "mean": mean, "std": std})


class Exponential(Distribution):
    """Exponential distribution that starts at `lower` and has the given `mean`."""

    kind = "exponential"
    lower: float

    @checks.keywords
    def __init__(self, *, mean: float, lower: float = 0, unit: str = "", description: str = "") -> None:
        self._describe(unit, description, mean=mean, lower=lower)
        if not mean > lower:
            raise ProblemError(f"mean must be above lower, which is {lower:g}; got {checks.shown(mean)}.")
        self._set(std=self.mean - self.lower, support=(self.lower, math.inf))

    def _quantile(self, z: Array) -> Array:
        return floats(self.lower - self.std * log_ndtr(-z))

    def _score(self, x: Array) -> Array:
        return floats(-ndtri_exp((self.lower - x) / self.std))

    def _log_density(self, x: Array) -> Array:
        return (self.lower - x) / self.std - math.log(self.std)


class Uniform(Distribution):
    """Uniform distribution between `lower` and `upper`."""

    kind = "uniform"
    lower: float
    upper: float

    @checks.keywords
    def __init__(self, *, lower: float, upper: float, unit: str = "", description: str = "") -> None:
        self._describe(unit, description, lower=lower, upper=upper)
        checks.ordered(lower, upper)
        std = checks.positive("upper - lower", self.upper - self.lower) / math.sqrt(12)
        self._set(mean=(self.lower + self.upper) / 2, std=std, support=(self.lower, self.upper))

    def _quantile(self, z: Array) -> Array:
        tail = (self.upper - self.lower) * ndtr(-np.abs(z))
        return floats(np.where(z < 0, self.lower + tail, self.upper - tail))

    def _score(self, x: Array) -> Array:
        width = self.upper - self.lower
        return normal_score((x - self.lower) / width, (self.upper - x) / width)

    def _log_density(self, x: Array) -> Array:
        return np.full(x.shape, -math.log(self.upper - self.lower))


class Triangular(Distribution):
    """Triangular distribution between `lower` and `upper`, densest at `mode`."""

    kind = "triangular"
    lower: float
    mode: float
    upper: float

    @checks.keywords
    def __init__(self, *, lower: float, mode: float, upper: float, unit: str = "", description: str = "") -> None:
        self._describe(unit, description, lower=lower, mode=mode, upper=upper)
        checks.ordered(lower, upper)
        if not lower <= mode <= upper:
            raise ProblemError(f"mode must be between lower and upper; got {checks.shown(mode)}.")
        width = checks.positive("upper - lower", self.upper - self.lower)
        peak = (self.mode - self.lower) / width
        self._set(mean=(lower + mode + upper) / 3, std=width * math.sqrt((1 - peak + peak**2) / 18))
        self._set(support=(self.lower, self.upper), _standard=(peak, self.lower, width))

    _standard: tuple[float, float, float]

    def _quantile(self, z: Array) -> Array:
        peak, lower, width = self._standard
        below, above = ndtr(z), ndtr(-z)
        rising = (below <= peak) & (peak > 0)
        return floats(
            np.where(rising, lower + width * np.sqrt(below * peak), self.upper - width * np.sqrt(above * (1 - peak)))
        )

    def _score(self, x: Array) -> Array:
        peak, lower, width = self._standard
        below = stats.triang.cdf((x - lower) / width, peak)
        return normal_score(below, stats.triang.cdf((self.upper - x) / width, 1 - peak))

    def _log_density(self, x: Array) -> Array:
        return floats(stats.triang.logpdf(x, *self._standard))


DISTRIBUTIONS: dict[str, type[Distribution]] = {
    marginal.kind: marginal
    for marginal in (Normal, Lognormal, Gumbel, GumbelMin, Weibull, Gamma, Exponential, Uniform, Triangular, Beta)
}
