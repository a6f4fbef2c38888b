"""Margins of exactly 0, which a clipped or a rounded output gives anywhere beyond or near the boundary."""

import numpy as np
from scipy.special import erfcx

from rsnb.numerics.arrays import Array, floats


def censored(margins: Array) -> Array:
    """One such margin can be chance; several say only that those points fail."""
    zeros = margins == 0
    return np.asarray(zeros & (2 <= zeros.sum() <= np.count_nonzero(~np.isnan(margins)) - 3))


def expected_depth(mean: Array, deviation: Array) -> Array:
    """The mean of a normal variable, given that it is at most 0."""
    return floats(np.minimum(mean - deviation * np.sqrt(2 / np.pi) / erfcx(mean / deviation / np.sqrt(2)), 0))
