"""Transforms that scipy computes, and the tables that make slow transforms fast."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.special import ndtr

from rsnb.distributions.transforms.base import LARGEST_SCORE, Derived, Transform, normal_score
from rsnb.distributions.transforms.closed import Gaussian
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import NORMAL_GRID, NORMAL_LIMIT, Array, floats

SPLINE_NODES = 1025
WIDEST_STEP = 0.02  # of a value's distance from the middle; a wider one in a table is a gap between two modes
HALVINGS = 14  # of such a step, which leave it a probability of 2e-7 at most


@dataclass(frozen=True)
class ByScipy(Transform):
    frozen: Any
    bounds: tuple[float, float] | None = None  # as they were stated, since scipy rounds them

    @cached_property
    def support(self) -> tuple[float, float]:
        lower, upper = self.bounds or self.frozen.support()
        return float(lower), float(upper)

    def values(self, z: Array) -> Array:
        x, low, tails = np.empty(z.shape), z <= 0, ndtr(-np.minimum(np.abs(z), LARGEST_SCORE))
        x[low], x[~low] = _tail(self.frozen.ppf, tails[low]), _tail(self.frozen.isf, tails[~low])
        return x

    def scores(self, x: Array) -> Array:
        return normal_score(self.frozen.cdf(x), self.frozen.sf(x))

    def log_density(self, x: Array) -> Array:
        return floats(self.frozen.logpdf(x))


def _tail(inverse: Any, probabilities: Array) -> Array:
    """Quantiles, with NaN where scipy's root finding gives up in the far tail."""
    values = np.full(len(probabilities), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for least in (0, 1e-15, 1e-8) if len(probabilities) else ():
            try:
                values[probabilities > least] = inverse(probabilities[probabilities > least])
                break
            except (ValueError, RuntimeError, OverflowError):
                continue
    return values


@dataclass(frozen=True)
class Interpolated(Derived):
    """The inner values, tabulated once. With `gaps` the table is made finer wherever the values leap."""

    gaps: bool = False

    @property
    def precise(self) -> Transform:
        return self.inner

    @cached_property
    def table(self) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            z, x = NORMAL_GRID, self.inner.values(NORMAL_GRID)
            if not np.isfinite(x[np.abs(z) < 5]).all():
                raise ProblemError("the quantiles of a scipy distribution are not all finite numbers.")
            low, centre, high = np.interp([-1, 0, 1], z, x)
            for _ in range(HALVINGS * self.gaps):
                leaps = np.flatnonzero(np.diff(x) > WIDEST_STEP * (np.abs(x[1:] - centre) + high - low))
                middles = (z[leaps] + z[leaps + 1]) / 2
                z, x = np.insert(z, leaps + 1, middles), np.insert(x, leaps + 1, self.inner.values(middles))
        z, x = z[np.isfinite(x)], x[np.isfinite(x)]
        middle = int(np.searchsorted(z, 0))
        # Far out, scipy's generic inverses can lose their order.
        x[middle:] = np.maximum.accumulate(x[middle:])
        x[middle::-1] = np.minimum.accumulate(x[middle::-1])
        return z, x

    @cached_property
    def _interpolant(self) -> Any:
        return PchipInterpolator(*self.table)

    def values(self, z: Array) -> Array:
        nodes = self.table[0]
        x = floats(np.clip(self._interpolant(np.clip(z, nodes[0], nodes[-1])), *self.support))
        return _mended(x, z, np.abs(z) > NORMAL_LIMIT, self.inner.values)

    def scores(self, x: Array) -> Array:
        return self.inner.scores(x)

    def log_density(self, x: Array) -> Array:
        return self.inner.log_density(x)


class Splined(Derived):
    """For a smooth variable of about unit spread, with no bounds and heavy tails, whose every function is slow."""

    @property
    def precise(self) -> Transform:
        return self.inner

    @cached_property
    def _splines(self) -> tuple[Any, Any]:
        """From scores to the arcsinh of the values, and back."""
        ends = np.arcsinh(self.inner.values(floats([-NORMAL_LIMIT, NORMAL_LIMIT])))
        places = np.sinh(np.linspace(np.arcsinh(ends[0]), np.arcsinh(ends[1]), SPLINE_NODES))
        z = self.inner.scores(np.sinh(places))
        return CubicSpline(z, places), CubicSpline(places, z, extrapolate=False)

    def values(self, z: Array) -> Array:
        return _mended(np.sinh(self._splines[0](z)), z, np.abs(z) > NORMAL_LIMIT, self.inner.values)

    def scores(self, x: Array) -> Array:
        z = self._splines[1](np.arcsinh(x))
        return _mended(z, x, np.isnan(z), self.inner.scores)

    def log_density(self, x: Array) -> Array:
        spline, places = self._splines[1], np.arcsinh(x)
        logs = Gaussian().log_density(spline(places)) + np.log(spline(places, 1) / np.cosh(places))
        return _mended(logs, x, np.isnan(logs), self.inner.log_density)


@dataclass(frozen=True)
class Polyline(Transform):
    """Straight between its nodes."""

    z: Array
    x: Array

    def values(self, z: Array) -> Array:
        return floats(np.interp(z, self.z, self.x))

    def scores(self, x: Array) -> Array:
        return floats(np.interp(x, self.x, self.z))

    def log_density(self, x: Array) -> Array:
        piece = np.clip(np.searchsorted(self.x, x) - 1, 0, len(self.x) - 2)
        return floats(Gaussian().log_density(self.scores(x)) + np.log(np.diff(self.z) / np.diff(self.x))[piece])


def _mended(found: Array, arguments: Array, beyond: Array, exact: Any) -> Array:
    """With exact values for the few arguments that lie beyond a table."""
    if beyond.any():
        found = np.array(found)
        found[beyond] = exact(arguments[beyond])
    return found
