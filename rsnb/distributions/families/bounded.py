"""The distributions that are given by their bounds, or by where they start and their mean."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.families.family import BOUNDS, STARTS, Family
from rsnb.distributions.transforms.base import Moved, Transform
from rsnb.distributions.transforms.closed import PowerOfExponential, Rectangle, Triangle
from rsnb.distributions.transforms.tabulated import ByScipy, Interpolated
from rsnb.errors import ProblemError


class _FixedShape(Family):
    """A Weibull distribution of a given shape, which its mean alone settles."""

    forms = (("mean",), ("characteristic", "fractile"))
    _shape: ClassVar[float]
    _start_word: ClassVar[str]

    def _one(self) -> Transform:
        start, key = self._start, "mean" if "mean" in self.given else "characteristic"
        if not self.given[key] > start:
            got = checks.shown(self.given[key])
            raise ProblemError(f"{key} must be above {self._start_word}, which is {start:g}; got {got}.")
        first, second = (math.gamma(1 + order / self._shape) for order in (1, 2))
        reduced = first if key == "mean" else PowerOfExponential(self._shape, 1).fractile(self.given["fractile"])
        scale = (self.given[key] - start) / reduced
        self._set(mean=self.given.get("mean", start + scale * first), std=scale * math.sqrt(second - first**2))
        return Moved(PowerOfExponential(self._shape, scale), start)


class Exponential(_FixedShape):
    """Exponential distribution that starts at `lower`.

    Examples
    --------
    >>> Exponential(mean=3, lower=1).std
    2.0
    """

    kind = "exponential"
    optional = ("lower",)
    defaults: ClassVar[Mapping[str, float]] = {"lower": 0}
    _shape, _start_word = 1, "lower"

    @property
    def _start(self) -> float:
        return float(self.given["lower"])


class Rayleigh(_FixedShape):
    """Rayleigh distribution, as of wave heights. `lower` and `upper` truncate it.

    Examples
    --------
    >>> round(Rayleigh(mean=2, maximum_of=1000).ppf(0.5), 2)
    6.09
    """

    kind = "rayleigh"
    optional = (*BOUNDS, *STARTS)
    _shape, _start_word = 2, "shift"


class _Bounded(Family):
    optional = ()
    lower: float
    upper: float

    def _width(self) -> float:
        checks.ordered(self.lower, self.upper)
        return checks.positive("upper - lower", self.upper - self.lower)


class Uniform(_Bounded):
    """Uniform distribution.

    Examples
    --------
    >>> Uniform(lower=1, upper=3).mean
    2.0
    """

    kind = "uniform"
    forms = (BOUNDS,)

    def _one(self) -> Transform:
        self._set(mean=(self.lower + self.upper) / 2, std=self._width() / math.sqrt(12))
        return Rectangle(self.lower, self.upper)


class Triangular(_Bounded):
    """Triangular distribution.

    Examples
    --------
    >>> Triangular(lower=0, mode=1, upper=5).mean
    2.0
    """

    kind = "triangular"
    forms = (("lower", "mode", "upper"),)
    mode: float

    def _one(self) -> Transform:
        width = self._width()
        if not self.lower <= self.mode <= self.upper:
            raise ProblemError(f"mode must be between lower and upper; got {checks.shown(self.mode)}.")
        peak = (self.mode - self.lower) / width
        self._set(mean=(self.lower + self.mode + self.upper) / 3, std=width * math.sqrt((1 - peak + peak**2) / 18))
        return Triangle(self.lower, self.upper, peak)


class Beta(_Bounded):
    """Beta distribution.

    Examples
    --------
    >>> round(Beta(mean=4, std=2, lower=0, upper=10).cdf(5), 4)
    0.6875
    """

    kind = "beta"
    forms = (("mean", "std", *BOUNDS), ("characteristic", "fractile", "std", *BOUNDS))

    def _one(self) -> Transform:
        self._width()
        if "mean" not in self.given:
            self._set(mean=self._solved_mean(self._with_mean, np.linspace(self.lower, self.upper, 201)))
        return self._with_mean(self.mean)

    def _with_mean(self, mean: float) -> Transform:
        lower, upper, std = self.lower, self.upper, self.std
        if not lower < mean < upper:
            raise ProblemError(f"mean must be between lower and upper; got {checks.shown(mean)}.")
        widest = math.sqrt(mean - lower) * math.sqrt(upper - mean)
        if not widest * 1e-9 < std < widest:
            raise ProblemError(f"std must be below {widest:g} for this mean and these bounds; got {std:g}.")
        size, share = (widest / std) ** 2 - 1, (mean - lower) / (upper - lower)
        frozen = stats.beta(share * size, (1 - share) * size, lower, upper - lower)
        return Interpolated(ByScipy(frozen, (lower, upper)))

    @property
    def moves_support(self) -> bool:
        return False

    def _moved(self, mean: float, std: float) -> Distribution:
        return self._restated(mean, std)

    def _rewritten(self, keywords: dict[str, Any]) -> Distribution:
        if (cov := keywords.pop("cov", None)) is not None:
            keywords["std"] = checks.positive("cov", cov) * abs(checks.number("mean", keywords.get("mean", self.mean)))
        return super()._rewritten(keywords)
