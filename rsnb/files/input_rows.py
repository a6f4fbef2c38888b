"""A distribution from a table's row, which may give more parameters than the distribution takes, or other ones."""

import inspect
import math
from typing import Any

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.families import DISTRIBUTIONS
from rsnb.errors import ProblemError
from rsnb.tables.spelling import family_name

ROUNDING = 0.02  # of the deviation: how far two ways of giving it may differ
NO_MEAN = "the mean is missing. If it is a formula, open the workbook and save it again."


def input_from_row(kind: str, numbers: dict[str, float], labels: dict[str, str]) -> Distribution | float:
    numbers = dict(numbers)
    if "value" in numbers and numbers.setdefault("mean", numbers["value"]) != numbers.pop("value"):
        raise ProblemError("mean and value differ; give one of them.")
    std = _deviation(numbers)
    bounded = bool(numbers.keys() & {"lower", "upper"})
    kind = checks.one_of("distribution", family_name(kind), [*DISTRIBUTIONS, "constant"]) if kind else ""
    if not kind and (std or bounded):
        raise ProblemError("the distribution is missing.")
    if kind in ("", "constant") or std == 0:
        if std:
            raise ProblemError(f"a constant can have no deviation; got {std:g}.")
        if "mean" not in numbers:
            raise ProblemError(NO_MEAN)
        return checks.number("mean", numbers["mean"])
    make: Any = DISTRIBUTIONS[kind]
    parameters = inspect.signature(make).parameters
    given = dict(numbers)
    if std is not None and ("cov" not in parameters or "std" in numbers or "variance" in numbers):
        given = {key: value for key, value in given.items() if key != "cov"} | {"std": std}
    if std is not None and "mean" in numbers and not bounded:
        if kind == "uniform":
            given |= {"lower": given["mean"] - math.sqrt(3) * std, "upper": given["mean"] + math.sqrt(3) * std}
        elif kind == "exponential" and abs(given["mean"] - std) > ROUNDING * std:
            given["lower"] = given["mean"] - std
    if kind == "triangular" and "mode" not in given and given.keys() >= {"mean", "lower", "upper"}:
        given["mode"] = float(f"{3 * given['mean'] - given['lower'] - given['upper']:.12g}")
    if std is None and "std" in parameters:
        raise ProblemError("std or cov is missing. If it is a formula, open the workbook and save it again.")
    missing = [name for name, p in parameters.items() if p.default is p.empty and name not in given]
    if missing or ("mode" in given and "mode" not in parameters):
        raise ProblemError(
            f"a {kind} distribution " + (f"needs {' and '.join(missing)}." if missing else "takes no mode.")
        )
    marginal: Distribution = make(**{key: value for key, value in given.items() if key in parameters}, **labels)
    for name in given.keys() & {"mean", "std"}:
        if abs(getattr(marginal, name) - given[name]) > ROUNDING * marginal.std:
            raise ProblemError(f"{name} is {given[name]:g}, but the other parameters give {getattr(marginal, name):g}.")
    return marginal


def _deviation(numbers: dict[str, float]) -> float | None:
    ways = {}
    for name in ("std", "variance", "cov"):
        if numbers.get(name, 0) < 0:
            raise ProblemError(f"{name} must be positive; got {numbers[name]:g}.")
    if "std" in numbers:
        ways["std"] = numbers["std"]
    if "variance" in numbers:
        ways["variance"] = math.sqrt(numbers["variance"])
    if "cov" in numbers and (numbers.get("mean") or not ways):
        if numbers["cov"] and not numbers.get("mean"):
            raise ProblemError("cov needs a mean other than 0." if "mean" in numbers else NO_MEAN)
        ways["cov"] = numbers["cov"] * abs(numbers.get("mean", 0))
    if ways and min(ways.values()) < (1 - ROUNDING) * max(ways.values()):
        found = " and ".join(f"{name} gives {value:g}" for name, value in ways.items())
        raise ProblemError(f"{' and '.join(ways)} disagree on the standard deviation: {found}. Give one of them.")
    return next(iter(ways.values()), None)
