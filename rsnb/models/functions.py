"""The operators and functions that a formula may use."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from rsnb.numerics.arrays import Array


def _truth(test: Callable[..., Any], a: Array, b: Array) -> Array:
    """1 or 0; an undefined operand stays undefined instead of choosing a branch."""
    return np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _where(test: Array, a: Array, b: Array) -> Array:
    return np.where(np.isnan(test), np.nan, np.where(test != 0, a, b))


def _round(x: Array, digits: Any = 0.0) -> Any:
    """Halves go away from zero, as in a spreadsheet."""
    return np.sign(x) * np.floor(np.abs(x) * np.power(10.0, digits) + 0.5) / np.power(10.0, digits)


COMPARISONS = {
    "<": partial(_truth, np.less),
    "<=": partial(_truth, np.less_equal),
    ">": partial(_truth, np.greater),
    ">=": partial(_truth, np.greater_equal),
    "==": partial(_truth, np.equal),
    "!=": partial(_truth, np.not_equal),
}
LOGIC = {"or": partial(_truth, np.logical_or), "and": partial(_truth, np.logical_and)}
ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
EXTREMES = {"min": np.minimum, "max": np.maximum}
_IN_NUMPY = "abs sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh radians degrees floor ceil sign"
# Each with the numbers of arguments that it takes.
FUNCTIONS: dict[str, tuple[Callable[..., Any], tuple[int, ...]]] = {
    **{name: (getattr(np, name), (1,)) for name in _IN_NUMPY.split()},
    "ln": (np.log, (1,)),
    "erf": (special.erf, (1,)),
    "sind": (special.sindg, (1,)),
    "cosd": (special.cosdg, (1,)),
    "tand": (special.tandg, (1,)),
    "round": (_round, (1, 2)),
    "atan2": (np.arctan2, (2,)),
    "where": (_where, (3,)),
}
