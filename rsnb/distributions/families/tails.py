"""The distributions with a parameter for the weight of their tail. They may have no finite mean or deviation."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from rsnb.distributions.families.family import Family
from rsnb.distributions.transforms.base import Moved, Transform
from rsnb.distributions.transforms.closed import DoubleExponential, Generalized, PowerOfExponential
from rsnb.distributions.transforms.tabulated import ByScipy, Interpolated
from rsnb.errors import ProblemError

LARGEST_SHAPE = 5  # beyond this the far fractiles overflow


class _LocationAndScale(Family):
    def _located(self, standard: Transform, frozen: Any, finite_moments: float) -> Transform:
        """Moments of an order below `finite_moments` exist."""
        location, scale = self.given["location"], self.given["scale"]
        with np.errstate(all="ignore"):
            self._set(mean=location + scale * float(frozen.mean()) if finite_moments > 1 else math.nan)
            self._set(std=scale * float(frozen.std()) if finite_moments > 2 else math.nan)
        return Moved(standard, location, scale)


class _Generalized(_LocationAndScale):
    forms = (("location", "scale", "shape"),)
    _reduced: ClassVar[Transform]

    def _frozen(self, shape: float) -> Any:
        raise NotImplementedError

    def _one(self) -> Transform:
        shape = self.given["shape"]
        if abs(shape) > LARGEST_SHAPE:
            raise ProblemError(f"shape must be from -{LARGEST_SHAPE} to {LARGEST_SHAPE}; got {shape:g}.")
        return self._located(Generalized(self._reduced, shape), self._frozen(shape), 1 / shape if shape > 0 else 3)


class GEV(_Generalized):
    """Generalized extreme value distribution of largest values. `lower` and `upper` truncate it.

    A positive shape is a heavy tail, and a negative one gives an upper bound. scipy's `genextreme` and Hosking's k
    have the opposite sign.

    Examples
    --------
    >>> round(GEV(location=100, scale=30, shape=0.1).ppf(0.99), 1)
    275.2
    """

    kind = "gev"
    _reduced = DoubleExponential(np.euler_gamma, 1, 1)

    def _frozen(self, shape: float) -> Any:
        return stats.genextreme(-shape)


class GeneralizedPareto(_Generalized):
    """Generalized Pareto distribution, of peaks over the threshold `location`. `lower` and `upper` truncate it.

    A positive shape is a heavy tail, and a negative one gives an upper bound.

    Examples
    --------
    >>> GeneralizedPareto(location=2, scale=1, shape=-0.25).support
    (2.0, 6.0)
    """

    kind = "generalized_pareto"
    _reduced = PowerOfExponential(1, 1)

    def _frozen(self, shape: float) -> Any:
        return stats.genpareto(shape)


class StudentT(_LocationAndScale):
    """Student's t distribution. `lower` and `upper` truncate it.

    Examples
    --------
    >>> round(StudentT(location=0, scale=1, dof=7).ppf(0.95), 3)
    1.895
    """

    kind = "student_t"
    forms = (("location", "scale", "dof"),)

    def _one(self) -> Transform:
        frozen = stats.t(self.given["dof"])
        return self._located(Interpolated(ByScipy(frozen)), frozen, self.given["dof"])
