"""Shapley values."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

from rsnb.numerics.arrays import Array, floats


def shapley_values(size: int, worth: Callable[[Array], Any]) -> Array:
    """A row a player. `worth` gets every subset but the empty one, worth 0, and the whole, worth 1."""
    shares = np.full((size, 1), 1 / size)
    for count in range(1, size):
        for rows in combinations(range(size), count):
            weights = np.full(size, -1 / (size * math.comb(size - 1, count)))
            weights[list(rows)] = 1 / (size * math.comb(size - 1, count - 1))
            shares = shares + np.outer(weights, worth(np.array(rows)))
    return floats(shares)
