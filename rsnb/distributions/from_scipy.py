"""The distributions of `scipy.stats` as inputs: frozen ones, continuous or discrete, and its newer objects."""

import math
import re
from typing import Any

import numpy as np
from scipy import stats

from rsnb import checks
from rsnb.distributions.base import LABELS, Distribution
from rsnb.distributions.families import Discrete
from rsnb.distributions.transforms.base import Transform
from rsnb.distributions.transforms.steps import Steps
from rsnb.distributions.transforms.tabulated import ByScipy, Interpolated, Polyline
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array, floats

FAMILIES = (stats.rv_continuous, stats.rv_discrete)
MOST_LEVELS = 2**21  # on each side of a discrete distribution's median
NEGLIGIBLE_LEVEL, NEGLIGIBLE_TAIL = 1e-36, 1e-12


def from_scipy(value: Any) -> Distribution | None:
    """None if it is not one of scipy's distributions."""
    if isinstance(value, FAMILIES) and (isinstance(value, stats.rv_histogram) or hasattr(value, "xk")):
        value = value.freeze()
    family = getattr(value, "dist", None)
    if isinstance(family, stats.rv_continuous):
        return ScipyDistribution(value)
    if isinstance(family, stats.rv_discrete):
        if _name(family) and not any(map(np.ndim, _parameters(value).values())):
            return ScipyDistribution(value)
        return _discrete(*_levels(value))
    is_newer = not isinstance(value, type) and all(hasattr(value, method) for method in ("icdf", "iccdf", "support"))
    return _from_newer(value) if is_newer else None


def _from_newer(variable: Any) -> Distribution:
    lower, upper = variable.support()
    if np.ndim(lower) or not lower < upper:
        raise ProblemError(f"scipy's {_one_line(variable)} must have valid parameters, each a single number.")
    if isinstance(variable, stats.Normal):
        return ScipyDistribution(stats.norm(float(variable.mu), float(variable.sigma)))
    if isinstance(variable, stats.Uniform):
        return ScipyDistribution(stats.uniform(float(lower), float(upper - lower)))
    # scipy does not export this class.
    if any(parent.__name__ == "DiscreteDistribution" for parent in type(variable).__mro__):
        return _discrete(*_whole_numbers(variable.pmf, float(np.floor(variable.median())), lower, upper))
    return ScipyDistribution(_Newer(variable, a=float(lower), b=float(upper), name=_one_line(variable))())


def _one_line(variable: Any) -> str:
    return re.sub(r"(?<=[(\[]) |, (?=[)\]])", "", " ".join(str(variable).split()))


class _Newer(stats.rv_continuous):  # type: ignore[misc]
    """One of scipy's newer objects as a family of the older kind, which can be shifted and stretched."""

    def __init__(self, variable: Any, **keywords: Any) -> None:
        super().__init__(**keywords)
        self.variable = variable

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {**super()._updated_ctor_param(), "variable": self.variable}

    def _pdf(self, x: Array) -> Any:
        return self.variable.pdf(x)

    def _cdf(self, x: Array) -> Any:
        return self.variable.cdf(x)

    def _sf(self, x: Array) -> Any:
        return self.variable.ccdf(x)

    def _ppf(self, p: Array) -> Any:
        return self._inverse(p, self.variable.icdf, self.variable.iccdf, self._cdf)

    def _isf(self, p: Array) -> Any:
        return self._inverse(p, self.variable.iccdf, self.variable.icdf, self._sf)

    @staticmethod
    def _inverse(p: Array, direct: Any, opposite: Any, forward: Any) -> Array:
        """Of a variable truncated far in a tail, only one of scipy's two inverses keeps its digits."""
        first, second = direct(p), opposite(1 - p)
        return floats(np.where(np.abs(forward(second) - p) < np.abs(forward(first) - p) / 2, second, first))

    def _stats(self) -> tuple[Any, ...]:
        return self.variable.mean(), self.variable.variance(), None, None


def _name(family: Any) -> str | None:
    name = str(family.name)
    return name if type(family) is type(vars(stats).get(name)) else None


def _parameters(frozen: Any) -> dict[str, Any]:
    shapes = [] if hasattr(frozen.dist, "xk") else (frozen.dist.shapes or "").replace(",", " ").split()
    defaults = {"loc": 0, "scale": 1} if isinstance(frozen.dist, stats.rv_continuous) else {"loc": 0}
    return defaults | dict(zip([*shapes, *defaults], frozen.args, strict=False)) | dict(frozen.kwds)


def _discrete(values: Array, probabilities: Array, **labels: str) -> Distribution:
    return Discrete(values=values, probabilities=probabilities / probabilities.sum(), **labels)


def _levels(frozen: Any) -> tuple[Array, Array]:
    """The values of a frozen discrete distribution, and their probabilities."""
    parameters = _parameters(frozen)
    shift = parameters.pop("loc")
    if hasattr(frozen.dist, "xk"):
        return floats(frozen.dist.xk) + shift, floats(frozen.dist.pk)
    unshifted = frozen.dist(**parameters)
    values, probabilities = _whole_numbers(unshifted.pmf, float(unshifted.median()), *unshifted.support())
    return values + shift, probabilities


def _whole_numbers(pmf: Any, median: float, lower: float, upper: float) -> tuple[Array, Array]:
    for reach in MOST_LEVELS >> np.arange(16, -1, -2):
        values = np.arange(max(lower, median - reach), min(upper, median + reach) + 1, dtype=float)
        probabilities = floats(pmf(values))
        open_ends = probabilities[[0, -1]][[values[0] > lower, values[-1] < upper]]
        if (open_ends < NEGLIGIBLE_LEVEL).all() and probabilities.sum() > 0.999:
            break
    else:
        if not probabilities.sum() > 1 - NEGLIGIBLE_TAIL:
            raise ProblemError("this discrete distribution spreads over millions of values; give a continuous one.")
    kept = probabilities > NEGLIGIBLE_LEVEL
    return values[kept], probabilities[kept]


class ScipyDistribution(Distribution):
    """A frozen distribution, known by its family and parameters."""

    kind = "scipy"
    _frozen: Any

    def __init__(self, frozen: Any, unit: str = "", description: str = "") -> None:
        parameters = _parameters(frozen)
        self._describe(unit, description, **parameters)
        lower, upper = frozen.support()
        if not lower < upper:
            raise ProblemError(f"scipy's {frozen.dist.name} distribution does not take the parameters {parameters}.")
        with np.errstate(all="ignore"):
            mean, std = float(frozen.mean()), float(frozen.std())
        self._set(_frozen=frozen, keywords=(*parameters, *LABELS), mean=mean)
        self._set(std=std if math.isfinite(mean) and math.isfinite(std) else math.nan)
        transform: Transform = Interpolated(ByScipy(frozen), gaps=isinstance(frozen.dist, _Newer))
        if isinstance(frozen.dist, stats.rv_discrete):
            transform = Steps.of(*_levels(frozen))
        self._set(transform=transform, support=transform.support)

    @classmethod
    def named(cls, /, name: str = "", unit: str = "", description: str = "", **parameters: Any) -> Distribution:
        families = [key for key, value in vars(stats).items() if isinstance(value, FAMILIES)]
        family = getattr(stats, checks.one_of("scipy distribution", name, families))
        try:
            frozen = family(**{key: checks.number(key, value) for key, value in parameters.items()})
        except TypeError:
            place = "loc and scale" if isinstance(family, stats.rv_continuous) else "loc"
            needed = ", ".join(filter(None, [family.shapes, place]))
            raise ProblemError(f"scipy's {name} distribution takes {needed}; got {list(parameters)}.") from None
        return cls(frozen, unit, description)

    @property
    def name(self) -> str | None:
        """Its name in `scipy.stats`; None for a family of the user's own, or one of the newer objects."""
        return _name(self._frozen.dist)

    @property
    def summary(self) -> str:
        return f"scipy {self._frozen.dist.name}" if self.name or isinstance(self._frozen.dist, _Newer) else "scipy"

    @property
    def quantile_table(self) -> tuple[Array, Array]:
        assert isinstance(self.transform, Interpolated)
        return self.transform.table

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ScipyDistribution) or self.given != other.given:
            return False
        return self.name == other.name if self.name else self._source is other._source

    @property
    def _source(self) -> object:
        return self._frozen.dist.variable if isinstance(self._frozen.dist, _Newer) else self._frozen

    def __hash__(self) -> int:
        return hash((self.name, self.given))

    def __repr__(self) -> str:
        family = self._frozen.dist
        parameters = ", ".join(f"{k}={v!r}" for k, v in self.given.items() if not isinstance(v, str))
        if isinstance(family, _Newer):
            return str(family.name) + f" with {parameters}" * ((self.given["loc"], self.given["scale"]) != (0, 1))
        return f"{f'scipy.stats.{self.name}' if self.name else type(family).__name__}({parameters})"

    def _rewritten(self, keywords: dict[str, Any]) -> Distribution:
        given = {**self.given, **keywords}
        labels = {key: given.pop(key, None) or "" for key in LABELS}
        return type(self)(self._frozen.dist(**{key: checks.number(key, v) for key, v in given.items()}), **labels)

    def _moved(self, mean: float, std: float) -> Distribution:
        if self.steps:
            plain = _discrete(self.steps.levels, self.steps.masses, unit=self.unit, description=self.description)
            return plain.replace(mean=mean, std=std)
        stretch = std / self.std
        loc = mean + (self.given["loc"] - self.mean) * stretch
        return self._rewritten({"loc": loc, "scale": self.given["scale"] * stretch})


class Tabulated(Distribution):
    """Known by its quantiles: a blend of distributions, or what a saved result keeps of one that has no name."""

    kind = "tabulated"
    transform: Polyline

    def __init__(self, *, scores: Any, values: Any, mean: float, std: float) -> None:
        values, first = np.unique(floats(values), return_index=True)
        scores = floats(scores)[first]
        given = {"scores": tuple(scores.tolist()), "values": tuple(values.tolist()), "mean": mean, "std": std}
        self._set(given=checks.FrozenDict(given), mean=float(mean), std=float(std), unit="", description="")
        self._set(transform=Polyline(scores, values), support=(values[0], values[-1]))

    def __repr__(self) -> str:
        return f"Tabulated(mean={self.mean:g}, std={self.std:g})"

    def _moved(self, mean: float, std: float) -> Distribution:
        values = mean + (self.transform.x - self.mean) * std / self.std
        return type(self)(scores=self.transform.z, values=values, mean=mean, std=std)
