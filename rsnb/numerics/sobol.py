"""Independent randomisations of one Sobol' sequence."""

import numpy as np
from scipy.special import ndtri, stdtrit
from scipy.stats import qmc

from rsnb.numerics.arrays import Array

# Every estimate is made this many times, independently; the spread gives its interval.
REPLICATES = 16
STUDENT = float(stdtrit(REPLICATES - 1, 0.975))
BITS = 30
# The normal quantile is interpolated in so many cells, to within 1e-6, but for so many at each end.
CELLS, END_CELLS = 2**15, 2**8
_QUANTILES = ndtri(np.arange(CELLS + 1) / CELLS)
_QUANTILES[:END_CELLS] = _QUANTILES[-END_CELLS:] = np.nan
_RISES = np.append(np.diff(_QUANTILES), np.nan)


class ReplicatedSobol:
    """One scrambled sequence under several digital shifts, which cost far less than several scramblings."""

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        self.engine = qmc.Sobol(size, bits=BITS, rng=rng)
        self.shifts = rng.integers(2**BITS, size=(size, REPLICATES, 1), dtype=np.uint32)

    def draw(self, each: int) -> Array:
        """The next `each` points, a power of two, of every replicate in turn; strictly inside the unit cube."""
        digits = np.ascontiguousarray(self.engine.random(each).T * 2**BITS, dtype=np.uint32)
        cube = (digits[:, None, :] ^ self.shifts).reshape(len(digits), -1).view(np.int32) + 0.5
        cube *= 2.0**-BITS
        return np.asarray(cube)


def normal_scores(cube: Array) -> Array:
    """scipy's `ndtri` of each row, in a third of its time."""
    scores = np.empty(cube.shape)
    for row, uniform in zip(scores, cube, strict=True):
        cells = np.multiply(uniform, CELLS, out=row).astype(np.intp)
        row -= cells
        row *= _RISES.take(cells)
        row += _QUANTILES.take(cells)
        ends = np.flatnonzero(np.isnan(row))
        row[ends] = ndtri(uniform[ends])
    return scores


def power_of_two(at_most: float) -> int:
    return int(2 ** int(np.log2(max(at_most, 1))))
