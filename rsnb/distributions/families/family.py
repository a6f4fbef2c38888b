"""What all named distributions share: sets of keywords, characteristic values, truncation and extremes."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from rsnb import checks
from rsnb.distributions.base import LABELS, Distribution
from rsnb.distributions.families import keywords as words
from rsnb.distributions.transforms.base import DeeplyTruncated, Extreme, Transform, Truncated
from rsnb.errors import KeywordError, ProblemError
from rsnb.numerics.arrays import NORMAL_GRID, Array, floats

BOUNDS, STARTS, EXTREMES = ("lower", "upper"), ("shift", "location"), ("maximum_of", "minimum_of")
CENTRES, SPREADS = ("mean", "characteristic"), ("std", "cov")
PLACES = (*CENTRES, *STARTS, "mode", "median", "data", "values")  # the keywords that are values of it
FAR_TAIL = 1e-12  # a truncation that leaves less than this needs scores beyond the usual limit
LEAST_MASS = 1e-280  # that a truncation must leave, for its own tails to be floats still
TESTED_SCORE = 7  # a tail of 1e-12
UNSEEN = 1e-6  # of the variance: a tail that still adds this at the end of the scores leaves no finite moments


class Family(Distribution):
    """A subclass lists its `forms` and gives `_one`. Its signature and the docstring's parameters follow from them."""

    forms: ClassVar[tuple[tuple[str, ...], ...]]  # the sets of keywords that state it
    optional: ClassVar[tuple[str, ...]] = BOUNDS  # those that may stand beside any set
    defaults: ClassVar[Mapping[str, float]] = {}
    __signature__: ClassVar[inspect.Signature]
    lower: float | None = None
    upper: float | None = None
    _single: Transform  # before truncation and extremes

    def __init_subclass__(cls) -> None:
        if "kind" not in vars(cls):
            return
        cls.optional = (*cls.optional, "fractile", *EXTREMES, *LABELS)
        taken = [key for key in words.MEANINGS if key in cls.optional or key in sum(cls.forms, ())]
        cls.keywords = tuple(dict.fromkeys([*cls.forms[0], *taken]))
        required = [key for key in cls.keywords if all(key in form for form in cls.forms)]
        defaults = {**cls.defaults, **dict.fromkeys(LABELS, ""), **dict.fromkeys(required, inspect.Parameter.empty)}
        cls.__signature__ = inspect.Signature(
            [inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=defaults.get(key)) for key in cls.keywords]
        )
        section = f"Give {cls.ways()}.\n\n{words.parameters_section(cls.keywords, required)}\n\nExamples\n"
        cls.__doc__ = inspect.cleandoc(cls.__doc__ or "").replace("Examples\n", section)

    @classmethod
    def ways(cls) -> str:
        return "; or ".join(map(words.in_words, cls.forms))

    def __init__(self, *args: Any, **keywords: Any) -> None:
        checks.only_keywords(type(self).__name__, self.keywords, args, keywords)
        stated = {**self.defaults, **{key: value for key, value in keywords.items() if value is not None}}
        for key, endless in zip(BOUNDS, (-math.inf, math.inf), strict=True):
            if self._truncates and checks.is_number(stated.get(key)) and stated[key] == endless:
                del stated[key]
        self._describe(**{key: stated[key] for key in (*self._form(stated), *self.keywords) if key in stated})
        self._set(_single=self._one())
        if "fractile" in self.given and self.characteristic is None:
            self._set(characteristic=self._single.fractile(self.given["fractile"]))
        transform = self._extreme(self._truncated(self._single))
        self._set(transform=transform, support=transform.support)

    def from_normal(self, z: Array) -> Array:
        if type(self.transform) is not Truncated:
            return super().from_normal(z)
        with np.errstate(all="ignore"):  # it limits the scores itself
            return self.transform.values(floats(z))

    def _checked(self, key: str, value: Any) -> Any:
        return words.checked(key, value)

    def _form(self, stated: Mapping[str, Any]) -> tuple[str, ...]:
        for pair in (STARTS, EXTREMES):
            if stated.keys() >= set(pair):
                raise KeywordError(f"give one of {' and '.join(pair)}; got both.")
        for form in self.forms:
            if set(form) <= stated.keys() <= {*form, *self.optional}:
                return form
        got, spreads = [key for key in stated if key not in LABELS], stated.keys() & SPREADS
        cause = f"got {words.in_words(got or ['no keyword'])}"
        if "cov" in self.keywords and stated.keys() & CENTRES and len(spreads) != 1:
            cause = f"give one of std and cov; got {'both' if spreads else 'neither'}"
        raise KeywordError(f"{cause}. A {self.kind} distribution needs {self.ways()}.")

    def _one(self) -> Transform:
        """Check the keywords, set `mean` and `std`, and give the transform before truncation and extremes."""
        raise NotImplementedError

    @property
    def _truncates(self) -> bool:
        """Whether `lower` and `upper` truncate it, and are not parameters of its own."""
        return set(BOUNDS) <= set(self.optional)

    @property
    def truncated(self) -> bool:
        return self._truncates and bool(self.given.keys() & BOUNDS)

    @property
    def stages(self) -> list[str]:
        """What is done, in turn, to the distribution that the parameters describe."""
        extremes = [f"{key.replace('_', ' ')} {self.given[key]:g}" for key in EXTREMES if key in self.given]
        return ["truncated"] * self.truncated + extremes

    @property
    def summary(self) -> str:
        source = f" from {len(self.given.get('data', ())):,} values" * ("data" in self.given)
        return ", then ".join([self.kind + source, *self.stages])

    @property
    def _start(self) -> float:
        return float(self.given.get("shift", self.given.get("location", 0))) if "shift" in self.keywords else 0.0

    def _truncated(self, transform: Transform) -> Transform:
        if not self.truncated:
            return transform
        lower, upper = self.given.get("lower", -math.inf), self.given.get("upper", math.inf)
        checks.ordered(lower, upper)
        cut = Truncated(transform, lower, upper)
        # Rounding swamps a sliver that is a small part of the tail in which it lies.
        if not cut.mass > max(LEAST_MASS, FAR_TAIL * ndtr(min(-cut.cut[0], cut.cut[1]))):
            raise ProblemError(f"lower and upper must leave some probability; got {lower:g} and {upper:g}.")
        deep = cut.mass <= FAR_TAIL or self.given.keys() & EXTREMES
        return DeeplyTruncated(transform, lower, upper) if deep else cut

    def _extreme(self, transform: Transform) -> Transform:
        for key, side in zip(EXTREMES, (1, -1), strict=True):
            if self.given.get(key, 1) != 1:
                extreme = Extreme(transform, self.given[key], side)
                if extreme.count < 1 and not self._keeps_tail(extreme):
                    raise ProblemError(
                        f"{key} of {extreme.count:g} needs more of this distribution's tail than is known."
                    )
                return extreme
        return transform

    def _keeps_tail(self, extreme: Extreme) -> bool:
        """A fraction of a period lies far out in the tail of a whole one, where scipy's probabilities underflow."""
        z, bound = floats([-extreme.side * TESTED_SCORE]), extreme.support[extreme.side < 0]
        with np.errstate(all="ignore"):
            x = extreme.precise.values(z)
            return bool(abs(extreme.precise.scores(x) - z)[0] < 1e-3 or abs(x[0] - bound) < 0.01 * self.std)

    def _solved_mean(self, transform: Callable[[float], Transform], means: Array) -> float:
        """The mean, among or between these, that gives the characteristic value. Of several, the nearest to it."""
        wanted, fractile = self.given["characteristic"], self.given["fractile"]

        @cache
        def gap(mean: float) -> float:
            try:
                return float(transform(mean).fractile(fractile) - wanted)
            except ProblemError:
                return math.nan

        for place in np.argsort(np.abs(means[1:] - wanted)):
            low, high = means[place : place + 2].tolist()
            if np.sign(gap(low)) * np.sign(gap(high)) <= 0:
                return float(brentq(gap, low, high, xtol=1e-15 * (high - low)))
        raise self._unreachable()

    def _unreachable(self) -> ProblemError:
        spread = next(f"{key} of {self.given[key]:g}" for key in SPREADS if key in self.given)
        return ProblemError(
            f"no {self.kind} distribution with a {spread} has its {self.given['fractile']:g} fractile at the "
            f"characteristic value {self.given['characteristic']:g}."
        )

    @cached_property
    def moments(self) -> tuple[float, float]:
        if self.nominal is not self:
            return self.nominal.moments
        if self.transform is self._single:
            return self.mean, self.std
        if self.steps:
            return self.steps.moments
        x, weights = self.from_normal(NORMAL_GRID), np.exp(-(NORMAL_GRID**2) / 2)
        with np.errstate(all="ignore"):
            mean = float(np.average(x, weights=weights))
            squares = (x - mean) ** 2 * weights / weights.sum()
        if not math.isfinite(self.std) and not squares[[0, -1]].sum() < UNSEEN * squares.sum():
            return mean if math.isfinite(self.mean) else math.nan, math.nan
        return mean, math.sqrt(squares.sum())

    @property
    def moves_support(self) -> bool:
        own = [bound for bound in self.support if math.isfinite(bound) and bound in self._single.support]
        return bool(own) and not self.discrete

    def _is_move(self, key: str, value: Any) -> bool:
        return value is not None and any(key in pair and not self.given.keys() & pair for pair in (CENTRES, SPREADS))

    def _rewritten(self, keywords: dict[str, Any]) -> Distribution:
        given = dict(self.given)
        for pair in (CENTRES, SPREADS, STARTS, EXTREMES):
            if any(keywords.get(key) is not None for key in pair):
                given = {key: value for key, value in given.items() if key not in pair}
        return type(self)(**given | keywords)

    def _placed(self, moves: dict[str, float]) -> Distribution:
        mean, std = self._wanted_moments(moves)
        if "characteristic" in moves:
            if self.characteristic is None:
                raise ProblemError("characteristic needs a fractile, such as 0.05.")
            deviations, wanted = (self.characteristic - self.mean) / self.std, moves["characteristic"]
            mean = wanted - deviations * std
            if "cov" in moves:
                mean = wanted / (1 + math.copysign(moves["cov"], wanted) * deviations)
                std = checks.positive("the std that this cov gives", moves["cov"] * mean * math.copysign(1, wanted))
        return self._stretched(mean, std, bounds=not self._truncates)

    def _moved(self, mean: float, std: float) -> Distribution:
        return self._stretched(mean, std, bounds=self.moves_support or not self._truncates)

    def _restated(self, mean: float, std: float) -> Distribution:
        """By these moments, with the same start, bounds and extremes."""
        kept = {key: value for key, value in self.given.items() if key in (*self.optional, *BOUNDS)}
        return type(self)(**kept, mean=mean, std=std)

    def _stretched(self, mean: float, std: float, bounds: bool) -> Distribution:
        """Shifted, and stretched about the mean."""
        given, stretch = dict(self.given), std / self.std
        if "shift" in self.keywords and not given.keys() & STARTS:
            given["location" if "scale" in given else "shift"] = 0
        for key in given.keys() & (PLACES + BOUNDS if bounds else PLACES):
            given[key] = (mean + (np.array(given[key]) - self.mean) * stretch).tolist()
        if "scale" in given:
            given["scale"] *= stretch
        return type(self)(**given)
