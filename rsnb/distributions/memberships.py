"""Gradual failure. A membership u acts as one more input, with distribution function 1 - u (Li 2018, Eq. 8)."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array, floats


class Membership(Distribution):
    """The degree of failure, falling from 1 to 0 as the margin grows past `lower`."""

    lower: float

    def degree(self, margin: Array) -> Array:
        raise NotImplementedError

    def cdf(self, x: ArrayLike) -> Any:
        return 1 - self.degree(floats(x))

    def ppf(self, probability: ArrayLike) -> Any:
        raise ProblemError("a membership has no fractiles; degree(margin) gives its value.")

    def plot(self) -> NoReturn:
        raise ProblemError("a membership has no density to plot; degree(margin) gives its value.")


class _Ramp(Membership):
    upper: float
    _power: int

    @checks.keywords
    def __init__(self, *, lower: float, upper: float) -> None:
        self._describe(lower=lower, upper=upper)
        checks.ordered(lower, upper)

    def degree(self, margin: Array) -> Array:
        return floats(np.clip((self.upper - margin) / (self.upper - self.lower), 0, 1) ** self._power)

    def _quantile(self, z: Array) -> Array:
        return floats(self.upper - (self.upper - self.lower) * ndtr(-z) ** (1 / self._power))


class LinearMembership(_Ramp):
    """Failure is complete at a margin of `lower`, and fades along a line to none at `upper`.

    Parameters
    ----------
    lower, upper : float
        In the unit of the margin.

    Examples
    --------
    >>> import rsnb
    >>> load, gradual = {"F": rsnb.Normal(mean=100, std=20)}, rsnb.LinearMembership(lower=-10, upper=10)
    >>> round(rsnb.analyze(rsnb.Problem(inputs=load, limit_state="160 - F", fuzzy=gradual), seed=1).beta, 1)
    2.9
    """

    kind = "linear"
    _power = 1


class QuadraticMembership(_Ramp):
    """Failure is complete at a margin of `lower`, and fades along a parabola to none at `upper`.

    Parameters
    ----------
    lower, upper : float
        In the unit of the margin.

    Examples
    --------
    >>> import rsnb
    >>> load, gradual = {"F": rsnb.Normal(mean=100, std=20)}, rsnb.QuadraticMembership(lower=-10, upper=10)
    >>> round(rsnb.analyze(rsnb.Problem(inputs=load, limit_state="160 - F", fuzzy=gradual), seed=1).beta, 1)
    3.1
    """

    kind = "quadratic"
    _power = 2


class GaussianMembership(Membership):
    """Failure is complete at a margin of `lower`, and fades as exp(-((margin - lower) / width)²).

    Parameters
    ----------
    lower, width : float
        In the unit of the margin.

    Examples
    --------
    >>> import rsnb
    >>> load, gradual = {"F": rsnb.Normal(mean=100, std=20)}, rsnb.GaussianMembership(lower=0, width=10)
    >>> round(rsnb.analyze(rsnb.Problem(inputs=load, limit_state="160 - F", fuzzy=gradual), seed=1).beta, 1)
    2.5
    """

    kind = "gaussian"
    width: float

    @checks.keywords
    def __init__(self, *, lower: float, width: float) -> None:
        self._describe(lower=lower, width=checks.positive("width", width))

    def degree(self, margin: Array) -> Array:
        return floats(np.exp(-(np.clip((margin - self.lower) / self.width, 0, 30) ** 2)))

    def _quantile(self, z: Array) -> Array:
        return floats(self.lower + self.width * np.sqrt(-log_ndtr(-z)))


MEMBERSHIPS: dict[str, type[Membership]] = {
    membership.kind: membership for membership in (LinearMembership, QuadraticMembership, GaussianMembership)
}
