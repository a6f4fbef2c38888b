"""The array type, and the range of standard normal values that the package works in."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Function: TypeAlias = Callable[[Array], Array]

# Beyond 12 deviations lies a probability of 2e-33, which no analysis needs.
NORMAL_LIMIT = 12
NORMAL_GRID = np.linspace(-NORMAL_LIMIT, NORMAL_LIMIT, 2 * NORMAL_LIMIT * 128 + 1)


def floats(values: Any) -> Array:
    return np.asarray(values, dtype=float)


def squared_norms(points: Array) -> Array:
    return floats(np.einsum("ij,ij->j", points, points))


def log_sum_exp(terms: Array) -> Array:
    """Over the first axis; several times faster than scipy's, which handles signs and weights."""
    top = terms.max(axis=0)
    return floats(top + np.log(np.exp(np.maximum(terms - top, -700)).sum(axis=0)))


def effective_size(weights: Array) -> float:
    """Kish's effective number of points."""
    if not weights.any():
        return 0.0
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def systematic_choice(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Positions drawn in proportion to the weights, evenly along their order."""
    cumulative = np.cumsum(weights)
    marks = floats((np.arange(count) + rng.random()) / count * cumulative[-1])
    return np.searchsorted(cumulative[:-1], marks, side="right")
