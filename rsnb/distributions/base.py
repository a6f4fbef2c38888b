"""What every probability distribution can do: map standard normal scores to its values and back."""

import math
import warnings
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import NORMAL_GRID, NORMAL_LIMIT, Array, floats


class Distribution:
    """An immutable continuous distribution. A subclass gives `_quantile`, `_score` and `_log_density`."""

    kind: ClassVar[str]  # its name in problem files
    mean: float
    std: float
    unit: str
    description: str
    support: tuple[float, float] = (-math.inf, math.inf)
    given: checks.FrozenDict[str, Any]  # the keywords that make it

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    def _describe(self, unit: str = "", description: str = "", **parameters: Any) -> None:
        labels = {"unit": checks.text("unit", unit), "description": checks.text("description", description)}
        given = {key: checks.number(key, value) for key, value in parameters.items()}
        self._set(**given, **labels, given=checks.FrozenDict(given | {k: v for k, v in labels.items() if v}))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A {type(self).__name__} cannot be changed; make a new one.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and (type(self), self.given) == (type(other), other.given)

    def __hash__(self) -> int:
        return hash((type(self), self.given))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in self.given.items())})"

    def from_normal(self, z: Array) -> Array:
        """The values that have the same probability below them as the standard normal scores z."""
        with np.errstate(all="ignore"):
            return self._quantile(np.clip(floats(z), -NORMAL_LIMIT, NORMAL_LIMIT))

    def to_normal(self, x: Array) -> Array:
        """The inverse of `from_normal`; infinite outside the support."""
        with np.errstate(all="ignore"):
            return self._score(np.clip(floats(x), *self.support))

    def log_density(self, x: Array) -> Array:
        x = floats(x)
        with np.errstate(all="ignore"):
            inside = (x >= self.support[0]) & (x <= self.support[1])
            return np.where(inside, self._log_density(x), -np.inf)

    def _quantile(self, z: Array) -> Array:
        raise NotImplementedError

    def _score(self, x: Array) -> Array:
        raise NotImplementedError

    def _log_density(self, x: Array) -> Array:
        raise NotImplementedError

    @property
    def parameters(self) -> tuple[str, ...]:
        """What `varied` can change."""
        own = (key for key in self.given if key in ("lower", "mode", "upper"))
        return ("mean", "std", "cov", *own)

    @property
    def moves_support(self) -> bool:
        """Whether a change of mean or deviation moves a bound of the distribution."""
        return any(math.isfinite(bound) for bound in self.support)

    def varied(self, **changes: float) -> Self:
        """This distribution with other parameters. A new mean keeps the deviation, and the other way round."""
        bounds = {key: value for key, value in changes.items() if key not in ("mean", "std", "cov")}
        marginal = type(self)(**{**self.given, **bounds}) if bounds else self
        if len(bounds) == len(changes):
            return marginal
        if not math.isfinite(marginal.std):
            raise ProblemError("this distribution has no finite mean and deviation to vary.")
        mean = changes.get("mean", marginal.mean)
        std = changes["cov"] * abs(mean) if "cov" in changes else changes.get("std", marginal.std)
        return marginal._moved(mean, checks.positive("std", std))

    def _moved(self, mean: float, std: float) -> Self:
        """Shifted, and stretched about the mean."""
        stretch = std / self.std
        places = {
            key: mean + (value - self.mean) * stretch
            for key, value in self.given.items()
            if key in ("lower", "mode", "upper", "mean")
        }
        return type(self)(**{**self.given, **places})


def normal_score(below: Array, above: Array) -> Array:
    """The score with these probabilities below and above it, exact in both tails."""
    return floats(np.where(below < above, 1, -1) * ndtri(np.minimum(below, above)))


class ScipyBacked(Distribution):
    """A distribution that scipy computes. Its slow quantile function is tabulated once."""

    _frozen: Any

    @cached_property
    def quantile_table(self) -> tuple[Array, Array]:
        low, high = NORMAL_GRID[NORMAL_GRID <= 0], NORMAL_GRID[NORMAL_GRID > 0]
        with np.errstate(all="ignore"):
            x = np.concatenate([_tail(self._frozen.ppf, ndtr(low)), _tail(self._frozen.isf, ndtr(-high))])
        finite = np.isfinite(x)
        if not finite[np.abs(NORMAL_GRID) < 5].all():
            raise ProblemError(f"the quantiles of {self!r} are not all finite numbers.")
        z, x = NORMAL_GRID[finite], x[finite]
        middle = int(np.searchsorted(z, 0))
        # Far out, scipy's generic inverses can lose their order.
        x[middle:] = np.maximum.accumulate(x[middle:])
        x[middle::-1] = np.minimum.accumulate(x[middle::-1])
        return z, x

    @cached_property
    def _interpolant(self) -> Any:
        return PchipInterpolator(*self.quantile_table)

    def _quantile(self, z: Array) -> Array:
        nodes = self.quantile_table[0]
        return floats(np.clip(self._interpolant(np.clip(z, nodes[0], nodes[-1])), *self.support))

    def _score(self, x: Array) -> Array:
        return normal_score(self._frozen.cdf(x), self._frozen.sf(x))

    def _log_density(self, x: Array) -> Array:
        return floats(self._frozen.logpdf(x))


def _tail(inverse: Any, probabilities: Array) -> Array:
    """Quantiles, with NaN where scipy's root finding gives up in the far tail."""
    values = np.full(len(probabilities), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for least in (0, 1e-15, 1e-8):
            try:
                values[probabilities > least] = inverse(probabilities[probabilities > least])
                break
            except (ValueError, RuntimeError, OverflowError):
                continue
    return values
