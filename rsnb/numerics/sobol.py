"""Independent randomisations of one Sobol' sequence."""

import numpy as np
from scipy.special import stdtrit
from scipy.stats import qmc

from rsnb.numerics.arrays import Array

# Every estimate is made this many times, independently; the spread gives its interval.
REPLICATES = 16
STUDENT = float(stdtrit(REPLICATES - 1, 0.975))
BITS = 30


class ReplicatedSobol:
    """One scrambled sequence under several digital shifts, which cost far less than several scramblings."""

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        self.engine = qmc.Sobol(size, bits=BITS, rng=rng)
        self.shifts = rng.integers(2**BITS, size=(size, REPLICATES, 1), dtype=np.uint32)

    def draw(self, each: int) -> Array:
        """The next `each` points, a power of two, of every replicate in turn; strictly inside the unit cube."""
        digits = np.ascontiguousarray(self.engine.random(each).T * 2**BITS, dtype=np.uint32)
        return np.asarray(((digits[:, None, :] ^ self.shifts).reshape(len(digits), -1) + 0.5) / 2**BITS)


def power_of_two(at_most: float) -> int:
    return int(2 ** int(np.log2(max(at_most, 1))))
