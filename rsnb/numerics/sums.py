"""The distribution of a sum of independent variables, by convolution."""

import numpy as np

from rsnb.numerics.arrays import Array, floats

CELLS = 2**14


def sum_below(terms: Array, weights: Array, levels: Array) -> Array:
    """The probability that the sum lies below each level. A row of `terms` holds one variable's possible values."""
    least = terms.min(axis=1, keepdims=True)
    step = np.ptp(terms, axis=1).sum() / (CELLS - len(terms) - 1) + 1e-300
    spectrum = np.ones(CELLS // 2 + 1, dtype=complex)
    for places in (terms - least) / step:
        cells, parts = places.astype(int), places % 1
        masses = np.bincount(cells, weights * (1 - parts), CELLS) + np.bincount(cells + 1, weights * parts, CELLS)
        spectrum *= np.fft.rfft(masses)
    below = np.cumsum(np.fft.irfft(spectrum))
    return floats(np.interp(levels, least.sum() + step * (np.arange(CELLS) + 0.5), below, left=0))
