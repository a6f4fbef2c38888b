"""Frozen `scipy.stats` distributions as inputs."""

import math
from typing import Any, Self

import numpy as np
from scipy import stats

from rsnb import checks
from rsnb.distributions.base import Distribution, ScipyBacked
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array, floats


class ScipyDistribution(ScipyBacked):
    """A frozen continuous distribution, known by its family and parameters."""

    kind = "scipy"

    def __init__(self, frozen: Any, unit: str = "", description: str = "") -> None:
        shapes = (frozen.dist.shapes or "").replace(",", " ").split()
        parameters = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
        self._describe(unit, description, **({"loc": 0, "scale": 1} | parameters))
        lower, upper = frozen.support()
        if not lower < upper:
            raise ProblemError(f"scipy's {frozen.dist.name} distribution does not take the parameters {parameters}.")
        with np.errstate(all="ignore"):
            mean, std = float(frozen.mean()), float(frozen.std())
        self._set(_frozen=frozen, support=(float(lower), float(upper)), mean=mean)
        self._set(std=std if math.isfinite(mean) and math.isfinite(std) else math.nan)

    @classmethod
    def named(cls, /, name: str = "", unit: str = "", description: str = "", **parameters: Any) -> Self:
        families = [key for key, value in vars(stats).items() if isinstance(value, stats.rv_continuous)]
        family = getattr(stats, checks.one_of("scipy distribution", name, families))
        try:
            frozen = family(**{key: checks.number(key, value) for key, value in parameters.items()})
        except TypeError:
            needed = ", ".join(filter(None, [family.shapes, "loc and scale"]))
            raise ProblemError(f"scipy's {name} distribution takes {needed}; got {list(parameters)}.") from None
        return cls(frozen, unit, description)

    @property
    def name(self) -> str | None:
        """Its name in `scipy.stats`; None for a family of the user's own."""
        family = self._frozen.dist
        name = str(family.name)
        return name if type(family) is type(vars(stats).get(name)) else None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ScipyDistribution) or self.given != other.given:
            return False
        return self.name == other.name if self.name else self._frozen is other._frozen

    def __hash__(self) -> int:
        return hash((self.name, self.given))

    def __repr__(self) -> str:
        parameters = ", ".join(f"{k}={v!r}" for k, v in self.given.items() if not isinstance(v, str))
        return f"{f'scipy.stats.{self.name}' if self.name else type(self._frozen.dist).__name__}({parameters})"

    def _moved(self, mean: float, std: float) -> Self:
        stretch = std / self.std
        parameters = {key: value for key, value in self.given.items() if not isinstance(value, str)}
        parameters["loc"] = mean + (parameters["loc"] - self.mean) * stretch
        parameters["scale"] *= stretch
        return type(self)(self._frozen.dist(**parameters), self.unit, self.description)


class Tabulated(Distribution):
    """Known by its quantiles: a blend of distributions, or what a saved result keeps of a family of the user's own."""

    kind = "tabulated"

    def __init__(self, *, scores: Any, values: Any, mean: float, std: float) -> None:
        values, first = np.unique(floats(values), return_index=True)
        scores = floats(scores)[first]
        given = {"scores": tuple(scores.tolist()), "values": tuple(values.tolist()), "mean": mean, "std": std}
        self._set(given=checks.FrozenDict(given), mean=float(mean), std=float(std), unit="", description="")
        self._set(_scores=scores, _values=values, support=(values[0], values[-1]))

    _scores: Array
    _values: Array

    def __repr__(self) -> str:
        return f"Tabulated(mean={self.mean:g}, std={self.std:g})"

    def _quantile(self, z: Array) -> Array:
        return floats(np.interp(z, self._scores, self._values))

    def _score(self, x: Array) -> Array:
        return floats(np.interp(x, self._values, self._scores))

    def _log_density(self, x: Array) -> Array:
        piece = np.clip(np.searchsorted(self._values, x) - 1, 0, len(self._values) - 2)
        return floats(stats.norm.logpdf(self._score(x)) + np.log(np.diff(self._scores) / np.diff(self._values))[piece])

    def _moved(self, mean: float, std: float) -> Self:
        values = mean + (self._values - self.mean) * std / self.std
        return type(self)(scores=self._scores, values=values, mean=mean, std=std)
