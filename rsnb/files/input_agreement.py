"""Whether the numbers that a table's row gives beside a distribution's parameters agree with them."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr, roots_hermitenorm

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.errors import ProblemError

ROUNDING = 0.02  # of the deviation: how far two ways of giving a moment may differ
DERIVED_ROUNDING = 0.05  # for fractiles, shapes and the like, which people round to two or three digits
POSITIONS = ("mean", "std", "location", "median")  # compared in deviations; the others relatively
FILLERS = ("location", "scale", "shape", "rate", "dof", "log_std", "median")  # where 0 may stand for a blank


def check_agreement(
    whole: Distribution, final: Distribution, numbers: Mapping[str, float], quantiles: Mapping[float, float]
) -> None:
    """`whole` is the distribution before truncation and extremes, and `final` is after. A fractile may be either's."""
    for probability, value in sorted(quantiles.items()):
        found = [float(distribution.ppf(probability)) for distribution in (whole, final)]
        if not any(abs(value - other) <= DERIVED_ROUNDING * _spread(whole) for other in found):
            raise ProblemError(
                f"the {100 * probability:g}% fractile is {value:g}, but the other parameters give {found[0]:g}."
            )
    for key, value in sorted(numbers.items()):
        if value == 0 and key in FILLERS:
            continue
        try:
            expected = _implied(whole, key)
        except (ArithmeticError, ValueError):
            raise ProblemError(f"{key} cannot be checked against the other parameters; leave it out.") from None
        if expected is None:
            raise ProblemError(f"the {whole.kind} distribution takes no {key}.")
        size = _spread(whole) if key in POSITIONS else max(abs(expected), key == "skewness")
        size = _implied(whole, "log_std") or size if key == "log_mean" else size
        if not abs(value - expected) <= (ROUNDING if key in ("mean", "std") else DERIVED_ROUNDING) * size:
            raise ProblemError(f"{key} is {value:g}, but the other parameters give {expected:g}.")


@np.errstate(all="ignore")
def check_sample(distribution: Distribution, data: list[float]) -> str:
    """The note on test results that stand beside other parameters."""
    if len(data) == 1:
        return "data holds a single number, and is passed over."
    sample = np.array([checks.number("data", value) for value in data])
    # A spreadsheet may have divided by n or by n - 1.
    off = min(abs(sample.std(ddof=ddof) - distribution.std) for ddof in (0, 1))
    if not max(off, abs(sample.mean() - distribution.mean)) <= DERIVED_ROUNDING * distribution.std:
        raise ProblemError(
            f"data has the mean {sample.mean():g} and the deviation {sample.std(ddof=1):g}, but the other parameters "
            f"give {distribution.mean:g} and {distribution.std:g}. Give one or the other."
        )
    return "data only confirms the other parameters. Clear those to count the doubt of a small sample."


def _spread(distribution: Distribution) -> float:
    """The deviation, or its like where a heavy tail leaves none."""
    if math.isfinite(distribution.std):
        return distribution.std
    return float(distribution.ppf(ndtr(1)) - distribution.ppf(ndtr(-1))) / 2


@np.errstate(all="ignore")
def _implied(distribution: Distribution, key: str) -> float | None:
    """The value of a parameter that did not make the distribution; None if its family has no such parameter."""
    mean, std, start = distribution.mean, distribution.std, distribution.support[0]

    def above_start(probability: float) -> float:
        return float(distribution.ppf(probability)) - start

    if key == "skewness":
        scores, weights = roots_hermitenorm(30)
        return float(np.average(((distribution.from_normal(scores) - mean) / std) ** 3, weights=weights))
    own: dict[str, float] = {}
    match distribution.kind:
        case "normal":
            own = {"location": mean, "scale": std}
        case "lognormal":
            scale, shape = above_start(0.5), math.log(above_start(ndtr(1)) / above_start(0.5))
            own = {"log_mean": math.log(scale), "log_std": shape, "scale": scale, "shape": shape}
        case "gumbel" | "gumbel_min":
            scale, side = std * math.sqrt(6) / math.pi, 1 if distribution.kind == "gumbel" else -1
            own = {"location": mean - side * np.euler_gamma * scale, "scale": scale}
        case "weibull" | "frechet":
            # Where the reduced variable, (x / scale) to the power of plus or minus the shape, is 1 and e.
            scale, other = (
                above_start(math.exp(-r) if distribution.kind == "frechet" else -math.expm1(-r)) for r in (1, math.e)
            )
            own = {"scale": scale, "shape": 1 / abs(math.log(other / scale))}
        case "gamma" | "exponential":
            scale = std**2 / (mean - start)
            own = {"scale": scale, "rate": 1 / scale, "shape": (mean - start) / scale}
        case "rayleigh":
            own = {"scale": (mean - start) / math.sqrt(math.pi / 2)}
    general = {"mean": mean, "std": std, "cov": std / abs(mean or math.nan), "median": float(distribution.ppf(0.5))}
    return (general | own).get(key)
