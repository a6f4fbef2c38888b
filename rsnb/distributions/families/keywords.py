"""The keywords of all families: their order, their meaning, and the check of each on its own."""

import math
from collections.abc import Iterable
from typing import Any

from rsnb import checks
from rsnb.errors import ProblemError

MEANINGS = {
    "mean": "Of the variable itself, never of its logarithm.",
    "std": "Its standard deviation.",
    "cov": "Instead of `std`: its ratio to the mean, such as 0.1.",
    "lower": "A bound.",
    "mode": "The likeliest value.",
    "upper": "A bound.",
    "characteristic": "Instead of `mean`: the value at `fractile`.",
    "fractile": "Which quantile is the characteristic value, such as 0.05 or 0.98.",
    "shift": "Where it starts, by default at 0.",
    "location": "A parameter of its own. For a distribution that takes `shift`, another word for that.",
    "scale": "A parameter of its own, in the variable's unit.",
    "shape": "A parameter of its own.",
    "dof": "The degrees of freedom.",
    "median": "Of the variable itself.",
    "log_std": "The standard deviation of the natural logarithm.",
    "data": "Test results. They give the distribution of the next one, with the doubt of a small sample.",
    "values": "The values that it can take.",
    "probabilities": "One for each value. They add up to 1.",
    "maximum_of": "Makes it the largest of so many independent periods or members. The other keywords describe one.",
    "minimum_of": "Likewise the smallest.",
    "unit": "A label; nothing is converted.",
    "description": "A label.",
}
LISTS = ("data", "values", "probabilities")
POSITIVE = ("std", "cov", "scale", "dof", "log_std")
FEWEST_VALUES, MOST_VALUES = 3, 100_000  # EN 1990, Annex D starts at three tests
PERIODS = (1e-3, 1e15)  # a fraction of a period below this needs tails that floats do not hold


def checked(key: str, value: Any) -> Any:
    if key in LISTS:
        entries = enumerate(checks.listed(key, value), 1)
        return tuple(checks.number(f"entry {place} of {key}", entry) for place, entry in entries)
    if key in ("maximum_of", "minimum_of") and not PERIODS[0] <= checks.positive(key, value) <= PERIODS[1]:
        raise ProblemError(f"{key} must be from {PERIODS[0]:g} to {PERIODS[1]:g}; got {checks.shown(value)}.")
    check = checks.fraction if key == "fractile" else checks.positive if key in POSITIVE else checks.number
    return check(key, value)


def check_sample(data: tuple[float, ...]) -> None:
    if not FEWEST_VALUES <= len(data) <= MOST_VALUES:
        allowed = f"at least {FEWEST_VALUES}" if len(data) < FEWEST_VALUES else f"at most {MOST_VALUES:,}"
        raise ProblemError(f"data must have {allowed} values; got {len(data):,}.")
    if math.isclose(min(data), max(data), rel_tol=1e-12):
        raise ProblemError(f"the values of data are all equal, to {data[0]:g}, so they show no scatter.")


def in_words(keys: Iterable[str]) -> str:
    *others, last = keys
    return f"{', '.join(others)} and {last}" if others else last


def parameters_section(keys: Iterable[str], required: Iterable[str]) -> str:
    """For a docstring."""
    lines = ["Parameters", "----------"]
    for key in keys:
        kind = "list of float" if key in LISTS else "str" if key in ("unit", "description") else "float"
        lines += [f"{key} : {kind}{', optional' * (key not in required)}", f"    {MEANINGS[key]}"]
    return "\n".join(lines)
