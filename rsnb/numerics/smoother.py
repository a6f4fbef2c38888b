"""The state-dependent parameter smoother: an integrated random walk seen through white noise (Li 2016)."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from rsnb.numerics.arrays import Array, floats

# Inverse noise variance ratios. The system's condition number is 16 times the ratio, which sets the last one.
STIFFNESSES = np.geomspace(1e-2, 1e12, 29)


def _factor(count: int, stiffness: float) -> Array:
    """Of I + stiffness * DᵀD, with D the second differences."""
    rows = np.ones(count - 2)
    bands = [np.pad(rows, (2, 0)), np.pad(np.convolve(rows, [-2, -2]), (1, 0)), np.convolve(rows, [1, 4, 1])]
    return floats(cholesky_banded(stiffness * np.array(bands) + np.array([[0], [0], [1]])))


def smooth(series: Array) -> Array:
    """Smooth each row, all with the noise ratio that is likeliest for their mean."""
    mean, count = series.mean(axis=0), series.shape[1]

    def cost(stiffness: float) -> float:
        factor = _factor(count, stiffness)
        level = cho_solve_banded((factor, False), mean)
        squares = ((mean - level) ** 2).sum() + stiffness * (np.diff(level, 2) ** 2).sum()
        return float((count - 2) * np.log(squares / stiffness + 1e-300) + 2 * np.log(factor[-1]).sum())

    return floats(cho_solve_banded((_factor(count, min(STIFFNESSES, key=cost)), False), series.T).T)
