"""What every probability distribution can do: map standard normal scores to its values and back."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from rsnb import checks
from rsnb.distributions.transforms.base import Transform
from rsnb.distributions.transforms.steps import Steps
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import NORMAL_LIMIT, Array, floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LABELS = ("unit", "description")
MOMENTS = ("mean", "std", "cov")


class Distribution:
    """An immutable distribution.

    Attributes
    ----------
    mean, std : float
        Before any truncation, and of one period or member under `maximum_of` or `minimum_of`. NaN if not finite.
    moments : tuple of float
        The mean and the deviation after all that.
    characteristic : float or None
        The characteristic value, if `fractile` states one.
    given : mapping
        The keywords, as they were written.
    """

    kind: ClassVar[str]  # its name in problem files
    keywords: tuple[str, ...] = ()  # all that it takes
    mean: float
    std: float
    unit: str
    description: str
    characteristic: float | None = None
    support: tuple[float, float] = (-math.inf, math.inf)
    given: checks.FrozenDict[str, Any]
    transform: Transform

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    def _describe(self, unit: str = "", description: str = "", **parameters: Any) -> None:
        labels = {"unit": checks.text("unit", unit), "description": checks.text("description", description)}
        given = {key: self._checked(key, value) for key, value in parameters.items()}
        self._set(**given, **labels, given=checks.FrozenDict(given | {k: v for k, v in labels.items() if v}))

    def _checked(self, key: str, value: Any) -> Any:
        return checks.number(key, value)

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
            return self._quantile(floats(z).clip(-NORMAL_LIMIT, NORMAL_LIMIT))

    def _quantile(self, z: Array) -> Array:
        return self.transform.values(z)

    def to_normal(self, x: Array) -> Array:
        """The inverse of `from_normal`: infinite outside the support, or the middle of a discrete value's step."""
        with np.errstate(all="ignore"):
            return self.transform.scores(np.clip(floats(x), *self.support))

    def log_density(self, x: Array) -> Array:
        """For a discrete distribution, the logarithm of the probability of exactly x."""
        x = floats(x)
        with np.errstate(all="ignore"):
            inside = (x >= self.support[0]) & (x <= self.support[1])
            return np.where(inside, self.transform.log_density(x), -np.inf)

    def carried(self, z: Array, other: "Distribution") -> Array:
        """The scores in `other` of the values that have these scores here. A step keeps its order within."""
        if self.discrete != other.discrete:
            raise ProblemError("a change between a discrete and a continuous distribution needs a new analysis.")
        if self.steps and other.steps:
            return other.steps.within(other.steps.at_or_below(self.from_normal(z)), self.steps.shares(z))
        return other.to_normal(self.from_normal(z))

    def untried(self, reach: Array, other: "Distribution") -> float:
        """The probability in `other` of the values that this one does not take between two scores."""
        if self.steps and other.steps:
            first, last = self.steps.places(reach)
            return float(other.steps.masses[~np.isin(other.steps.levels, self.steps.levels[first : last + 1])].sum())
        low, high = self.carried(reach, other)
        return float(ndtr(low) + ndtr(-high))

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of a value at most `x`.

        Parameters
        ----------
        x : float or array

        Returns
        -------
        float or array

        Examples
        --------
        >>> import rsnb
        >>> round(rsnb.Weibull(mean=900, std=200, shift=450).cdf(500), 5)
        0.00386
        """
        values = np.atleast_1d(_numbers("x", x))
        with np.errstate(all="ignore"):
            if steps := self.steps:
                z = steps.edges[steps.at_or_below(values) + 1]
            else:
                z = self.transform.precise.scores(np.clip(values, *self.support))
        below = np.select([np.isnan(values), values < self.support[0]], [np.nan, 0], ndtr(z))
        return below if np.ndim(x) else float(below[0])

    def ppf(self, probability: ArrayLike) -> Any:
        """The fractile: the value with this probability at or below it.

        Parameters
        ----------
        probability : float or array
            From 0 to 1.

        Returns
        -------
        float or array

        Examples
        --------
        >>> import rsnb
        >>> round(rsnb.Normal(mean=30, std=5).ppf(0.05), 2)
        21.78
        """
        p = np.atleast_1d(_numbers("probability", probability))
        if not (valid := (p >= 0) & (p <= 1)).all():
            raise ProblemError(f"probability must be from 0 to 1, such as 0.05 for 5%; got {p[~valid][0]:g}.")
        with np.errstate(all="ignore"):
            x = self.transform.precise.values(ndtri(np.where((p > 0) & (p < 1), p, 0.5)))
        x = np.select([p == 0, p == 1], self.support, np.clip(x, *self.support))
        return x if np.ndim(probability) else float(x[0])

    def plot(self) -> "Figure":
        """Its density, with the mean, the characteristic value and the 5% and 95% fractiles.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import rsnb
        >>> figure = rsnb.Lognormal(characteristic=355, fractile=0.05, cov=0.07, unit="MPa").plot()
        """
        from rsnb.plots.distributions import density

        return density(self)

    @property
    def summary(self) -> str:
        """Its family, and what is done to it."""
        return self.kind

    @property
    def steps(self) -> Steps | None:
        """The values and their probabilities, if it is discrete."""
        transform = vars(self).get("transform")  # a membership has none
        return transform if isinstance(transform, Steps) else None

    @property
    def discrete(self) -> bool:
        return self.steps is not None

    @cached_property
    def moments(self) -> tuple[float, float]:
        return self.mean, self.std

    @property
    def nominal(self) -> "Distribution":
        """Without the doubt of a small sample, whose tails can leave no finite moments."""
        return self

    def replace(self, **keywords: Any) -> "Distribution":
        """This distribution with some keywords changed. The others stay as they were written.

        Parameters
        ----------
        **keywords
            Any of its keywords; None removes one. `std` and `cov` take each other's place, and so do `mean` and
            `characteristic`. Where it is stated in another way, these four shift it or stretch it about its mean.

        Returns
        -------
        Distribution

        Examples
        --------
        >>> import rsnb
        >>> rsnb.Gumbel(mean=5, cov=0.25).replace(mean=6)
        Gumbel(mean=6.0, cov=0.25)
        >>> rsnb.Uniform(lower=0, upper=2).replace(mean=2)
        Uniform(lower=1.0, upper=3.0)
        """
        known = dict.fromkeys([*MOMENTS, *["characteristic"] * ("fractile" in self.keywords), *self.keywords])
        for key in keywords:
            checks.one_of("keyword", key, known)
        for first, second in (("std", "cov"), ("mean", "characteristic")):
            if keywords.get(first) is not None and keywords.get(second) is not None:
                raise ProblemError(f"give one of {first} and {second}; got both.")
        moves = {key: checks.number(key, value) for key, value in keywords.items() if self._is_move(key, value)}
        written = {key: value for key, value in keywords.items() if key not in moves}
        if written:
            return self._rewritten(written).replace(**moves)
        return self._placed(moves) if moves else self

    def _is_move(self, key: str, value: Any) -> bool:
        """Whether `replace` must shift or stretch to meet this keyword."""
        return key in MOMENTS

    def _rewritten(self, keywords: dict[str, Any]) -> "Distribution":
        return type(self)(**{**self.given, **keywords})

    def _placed(self, moves: dict[str, float]) -> "Distribution":
        return self._moved(*self._wanted_moments(moves))

    def _wanted_moments(self, changes: dict[str, float]) -> tuple[float, float]:
        if not math.isfinite(self.std):
            raise ProblemError("this distribution has no finite mean and deviation to vary.")
        mean = changes.get("mean", self.mean)
        std = changes["cov"] * abs(mean) if "cov" in changes else changes.get("std", self.std)
        return mean, checks.positive("std", std)

    @property
    def parameters(self) -> tuple[str, ...]:
        """What `varied` can change."""
        own = (key for key in self.given if key in ("lower", "mode", "upper"))
        return (*MOMENTS, *own)

    @property
    def moves_support(self) -> bool:
        """Whether `varied` moves a bound."""
        return not self.discrete and any(math.isfinite(bound) for bound in self.support)

    @property
    def varies_whole(self) -> bool:
        """Whether `varied` only shifts and stretches it."""
        return self.moves_support

    def varied(self, **changes: float) -> "Distribution":
        """The rule of sensitivities and screening: a new mean keeps the deviation, and the other way round."""
        if self.discrete:
            raise ProblemError("a discrete distribution has no parameter that can be varied gradually.")
        if bounds := {key: changes.pop(key) for key in list(changes) if key not in MOMENTS}:
            return self._rewritten(bounds).varied(**changes)
        return self._moved(*self._wanted_moments(changes)) if changes else self

    def _moved(self, mean: float, std: float) -> "Distribution":
        raise NotImplementedError


def _numbers(field: str, values: ArrayLike) -> Array:
    try:
        return floats(values)
    except (TypeError, ValueError):
        raise ProblemError(f"{field} must be a number or an array of numbers; got {checks.shown(values)}.") from None
