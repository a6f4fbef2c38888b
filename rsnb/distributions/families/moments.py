"""The distributions that an engineer gives by mean and deviation, or by what stands for them."""

import math
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import gammaln

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.families.family import BOUNDS, CENTRES, STARTS, Family
from rsnb.distributions.families.keywords import check_sample
from rsnb.distributions.transforms.base import Exponentiated, Moved, Transform
from rsnb.distributions.transforms.closed import DoubleExponential, Gaussian, LogGaussian, PowerOfExponential
from rsnb.distributions.transforms.predictive import next_gumbel, next_normal
from rsnb.distributions.transforms.tabulated import ByScipy, Interpolated
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array

BY_MOMENTS: tuple[tuple[str, ...], ...] = (
    ("mean", "std"),
    ("mean", "cov"),
    ("characteristic", "fractile", "std"),
    ("characteristic", "fractile", "cov"),
)
LOG_REACH = 25  # a model gets no value that is more than e²⁵ times beyond the data
RATIOS = np.geomspace(1e-4, 1e8, 289)  # of mean to characteristic value, among which a solution is looked for


class ByMoments(Family):
    """On the whole line, where the mean is a location and the deviation a scale."""

    forms = BY_MOMENTS
    cov: float

    def _by_moments(self, mean: float, std: float) -> Transform:
        raise NotImplementedError

    def _by_own_parameters(self) -> tuple[Transform, float, float]:
        """With the mean and the deviation."""
        raise NotImplementedError

    def _next(self, standardised: Array) -> Transform:
        return next_normal(len(standardised))

    def _one(self) -> Transform:
        if "data" in self.given:
            check_sample(self.given["data"])
            sample = np.array(self.given["data"])
            transform, mean, std = self._predictive(sample), float(sample.mean()), float(sample.std(ddof=1))
        elif self.given.keys() & CENTRES:
            mean = self.given["mean"] if "mean" in self.given else self._mean_of_characteristic()
            transform, std = self._with_mean(mean), self._deviation(mean)
        else:
            transform, mean, std = self._by_own_parameters()
        self._set(mean=mean, std=std, cov=self.given.get("cov", std / abs(mean) if mean else math.inf))
        return transform

    def _with_mean(self, mean: float) -> Transform:
        return self._by_moments(mean, self._deviation(mean))

    def _deviation(self, mean: float) -> float:
        if "std" in self.given:
            return float(self.given["std"])
        if mean == 0:
            raise ProblemError("cov needs a mean other than 0; give std instead.")
        # To 15 digits, so that 7% of 20000 is 1400, as it would be if typed.
        return checks.positive("std", float(f"{self.given['cov'] * abs(mean):.15g}"))

    def _mean_of_characteristic(self) -> float:
        wanted, deviations = self.given["characteristic"], self._by_moments(0, 1).fractile(self.given["fractile"])
        if "std" in self.given:
            return float(wanted - deviations * self.given["std"])
        ratio = 1 + math.copysign(self.given["cov"], wanted) * deviations
        if ratio <= 0 or wanted == 0:
            raise self._unreachable()
        return float(wanted / ratio)

    def _predictive(self, sample: Array) -> Transform:
        with np.errstate(all="ignore"):
            mean, std = float(sample.mean()), checks.positive("the deviation of data", float(sample.std(ddof=1)))
        return Moved(self._next((sample - mean) / std), mean, std)

    @cached_property
    def nominal(self) -> Distribution:
        return self._restated(self.mean, self.std) if "data" in self.given else self

    @property
    def moves_support(self) -> bool:
        return "data" in self.given and super().moves_support

    @property
    def varies_whole(self) -> bool:
        return self.moves_support or not any(map(math.isfinite, self.support))

    def _moved(self, mean: float, std: float) -> Distribution:
        return super()._moved(mean, std) if "data" in self.given else self._restated(mean, std)


class Positive(ByMoments):
    """Above `shift`. A subclass describes the variable less its shift."""

    optional = (*BOUNDS, *STARTS)

    def _above_start(self, field: str, value: float) -> float:
        if not value > self._start:
            bound = f"above its shift of {self._start:g}" if self._start else "positive"
            raise ProblemError(f"{field} of a {self.kind} distribution must be {bound}; got {checks.shown(value)}.")
        return value - self._start

    def _shifted(self, transform: Transform) -> Transform:
        return Moved(transform, self._start) if self._start else transform

    def _check_spread(self, ratio: float) -> None:
        if not 1e-9 <= ratio <= 1e3:
            mean = "mean less shift" if self._start else "mean"
            raise ProblemError(f"std over {mean} must be from 1e-9 to 1000; got {ratio:g}.")

    def _with_mean(self, mean: float) -> Transform:
        excess, std = self._above_start("mean", mean), self._deviation(mean)
        self._check_spread(std / excess)
        return self._shifted(self._by_moments(excess, std))

    def _own(self, transform: Transform, excess: float, ratio: float) -> tuple[Transform, float, float]:
        self._check_spread(ratio)
        return self._shifted(transform), float(self._start + excess), float(excess * ratio)

    def _mean_of_characteristic(self) -> float:
        excess = self._above_start("the characteristic value", self.given["characteristic"])
        return self._solved_mean(self._with_mean, self._start + excess * RATIOS)

    def _predictive(self, sample: Array) -> Transform:
        self._above_start("the data", float(sample.min()))
        logs = np.log(sample - self._start)
        return self._shifted(Exponentiated(super()._predictive(logs), (logs.min() - LOG_REACH, logs.max() + LOG_REACH)))


class Normal(ByMoments):
    """Normal distribution. `lower` and `upper` truncate it.

    Examples
    --------
    >>> round(Normal(characteristic=30, fractile=0.05, std=5).mean, 2)
    38.22
    """

    kind = "normal"
    forms = (*BY_MOMENTS, ("data",))

    def _by_moments(self, mean: float, std: float) -> Transform:
        return Gaussian(mean, std)


class Lognormal(Positive):
    """Lognormal distribution. `lower` and `upper` truncate it.

    Examples
    --------
    >>> round(Lognormal(characteristic=355, fractile=0.05, cov=0.07).mean, 1)
    399.2
    """

    kind = "lognormal"
    forms = (*BY_MOMENTS, ("median", "log_std"), ("data",))

    def _by_moments(self, mean: float, std: float) -> Transform:
        return LogGaussian(mean, math.sqrt(math.log1p((std / mean) ** 2)))

    def _by_own_parameters(self) -> tuple[Transform, float, float]:
        log_std = self.given["log_std"]
        with np.errstate(over="ignore"):
            ratio = math.sqrt(np.expm1(np.square(log_std)))
        excess = self._above_start("median", self.given["median"]) * math.hypot(1, ratio)
        return self._own(LogGaussian(excess, log_std), excess, ratio)


class _ExtremeValue(ByMoments):
    forms = (*BY_MOMENTS, ("location", "scale"), ("data",))
    _side: ClassVar[int]

    def _by_moments(self, mean: float, std: float) -> Transform:
        return DoubleExponential(mean, std * math.sqrt(6) / math.pi, self._side)

    def _by_own_parameters(self) -> tuple[Transform, float, float]:
        scale = self.given["scale"]
        mean = self.given["location"] + self._side * np.euler_gamma * scale
        return DoubleExponential(mean, scale, self._side), mean, scale * math.pi / math.sqrt(6)

    def _next(self, standardised: Array) -> Transform:
        return next_gumbel(standardised, self._side)


class Gumbel(_ExtremeValue):
    """Gumbel distribution of largest values, as for loads. `lower` and `upper` truncate it.

    Examples
    --------
    The largest wind in 50 years, from the yearly one that is exceeded with a probability of 2%:

    >>> wind = Gumbel(characteristic=26, fractile=0.98, cov=0.12, maximum_of=50)
    >>> round(1 - wind.cdf(26), 3)
    0.636
    """

    kind = "gumbel"
    _side = 1


class GumbelMin(_ExtremeValue):
    """Gumbel distribution of smallest values. `lower` and `upper` truncate it.

    Examples
    --------
    >>> round(GumbelMin(location=-20, scale=3).mean, 2)
    -21.73
    """

    kind = "gumbel_min"
    _side = -1


def _log_spread(power: float) -> float:
    """log(1 + cov²) of this power of an exponential variable."""
    return float(gammaln(1 + 2 * power) - 2 * gammaln(1 + power))


def _power_of_exponential(mean: float, std: float, furthest: float) -> Transform:
    """The power, which is 1 / shape, lies between 0 and `furthest`."""
    target, side = math.log1p((std / mean) ** 2), math.copysign(1, furthest)
    power = side * math.sqrt(6 * target) / math.pi  # exact as the spread vanishes
    if abs(power) > 1e-5:
        power = brentq(lambda t: _log_spread(t) - target, side * 1e-6, furthest, xtol=1e-16)
    return PowerOfExponential(1 / power, mean / math.gamma(1 + power))


class Weibull(Positive):
    """Weibull distribution of smallest values. `lower` and `upper` truncate it.

    Examples
    --------
    >>> round(Weibull(scale=500, shape=2, location=450).mean, 1)
    893.1
    """

    kind = "weibull"
    forms = (*BY_MOMENTS, ("scale", "shape"), ("data",))

    def _by_moments(self, mean: float, std: float) -> Transform:
        return _power_of_exponential(mean, std, 50)

    def _by_own_parameters(self) -> tuple[Transform, float, float]:
        shape, scale = checks.positive("shape", self.given["shape"]), self.given["scale"]
        with np.errstate(all="ignore"):
            excess, ratio = scale * np.exp(gammaln(1 + 1 / shape)), np.sqrt(np.expm1(_log_spread(1 / shape)))
        return self._own(PowerOfExponential(shape, scale), excess, ratio)

    def _next(self, standardised: Array) -> Transform:
        return next_gumbel(standardised, -1)


class Frechet(Positive):
    """Fréchet distribution of largest values, with a heavy tail. `lower` and `upper` truncate it.

    Examples
    --------
    >>> round(Frechet(mean=1, cov=0.3).ppf(0.98), 3)
    1.836
    """

    kind = "frechet"

    def _by_moments(self, mean: float, std: float) -> Transform:
        return _power_of_exponential(mean, std, -0.5 + 1e-12)


class Gamma(Positive):
    """Gamma distribution. `lower` and `upper` truncate it.

    Examples
    --------
    >>> Gamma(shape=4, scale=2).std
    4.0
    """

    kind = "gamma"
    forms = (*BY_MOMENTS, ("scale", "shape"))

    def _by_moments(self, mean: float, std: float) -> Transform:
        return Interpolated(ByScipy(stats.gamma((mean / std) ** 2, scale=std * (std / mean))))

    def _by_own_parameters(self) -> tuple[Transform, float, float]:
        shape, scale = checks.positive("shape", self.given["shape"]), self.given["scale"]
        return self._own(Interpolated(ByScipy(stats.gamma(shape, scale=scale))), shape * scale, shape**-0.5)
