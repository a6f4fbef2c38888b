"""The probability of an event given one variable, from weighted points in the event (Bayes' rule on bins).

Arrays of mass have the axes (variable, replicate, bin).
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtr

from rsnb.numerics.arrays import NORMAL_LIMIT, Array, floats
from rsnb.numerics.sobol import REPLICATES

PER_UNIT = 256  # cells; a bin is a run of them
CELLS = 2 * NORMAL_LIMIT * PER_UNIT
CELL_EDGES = np.linspace(-NORMAL_LIMIT, NORMAL_LIMIT, CELLS + 1)
CELL_CENTRES = (CELL_EDGES[1:] + CELL_EDGES[:-1]) / 2
CELL_MASS = floats(ndtr(0.5 / PER_UNIT - np.abs(CELL_CENTRES)) - ndtr(-0.5 / PER_UNIT - np.abs(CELL_CENTRES)))
BINS = 128
SMOOTHINGS = (0, 1.5, 4, 10, 25)  # kernel widths in bins, among which cross-validation chooses


def cells_of(scores: Array) -> Array:
    return np.asarray(np.clip(scores * PER_UNIT + CELLS / 2, 0, CELLS - 1), dtype=np.intp)


def choose_bins(cells: Array, weights: Array) -> Array:
    """The bin of each cell. Bins are narrow where the event lies, so that a step in the curve stays sharp."""
    mass = floats(np.bincount(cells, weights, CELLS)) / weights.sum()
    blocks = mass.reshape(-1, 64).sum(axis=1)
    # The main effect integrates mass times curve, which peaks further out than the mass does.
    curve = blocks / (CELL_MASS.reshape(-1, 64).sum(axis=1) + weights.sum() * 1e-3)
    tilted = (mass.reshape(-1, 64) * curve[:, None]).ravel()
    steps = mass * 0.35 + tilted * (0.3 / tilted.sum())
    low, high = np.searchsorted(np.cumsum(mass), [1e-6, 1 - 1e-6])
    low, high = min(low, CELLS // 2 - 4 * PER_UNIT), max(high, CELLS // 2 + 4 * PER_UNIT)
    steps[low:high] += 0.35 / (high - low)
    return np.asarray(np.minimum((np.cumsum(steps) - steps / 2) * BINS, BINS - 1), dtype=np.intp)


@cache
def _kernels() -> Array:
    gaps = np.subtract.outer(np.arange(BINS), np.arange(BINS))
    return np.array([np.exp(-np.minimum((gaps / max(width, 1e-3)) ** 2 / 2, 300)) for width in SMOOTHINGS]).round(9)


@dataclass(frozen=True)
class Curves:
    """`event` is each replicate's estimate of P(bin and event), and `base` is P(bin), exact or by replicate."""

    event: Array
    base: Array
    centres: Array  # the mean score in each (variable, bin)

    @cached_property
    def probability(self) -> float:
        return float(self.event[0].sum(axis=1).mean())

    @cached_property
    def excess(self) -> Array:
        """What each bin holds beyond its share if the variable did not matter."""
        return floats(self.event - self.base * self.event.sum(axis=2, keepdims=True))

    def variance(self, joined: int = 1) -> tuple[Array, Array]:
        """Variance of each curve, and the same with each replicate left out.

        Only products of different replicates enter, since squares would count noise as effect.
        """
        base, excess, n = self.base, self.excess, REPLICATES
        if joined > 1:
            base, excess = (a.reshape(*a.shape[:2], -1, joined).sum(axis=3) for a in (base, excess))
        if base.shape[1] > 1:  # a counted bin holds fewer such pairs than the square of its count
            sums = base.sum(axis=1, keepdims=True)
            pairs = (base * (sums - base)).sum(axis=1, keepdims=True) / (n - 1)
            base = np.divide(pairs, sums, out=np.full(sums.shape, np.inf), where=pairs > 0)
        scaled = excess / np.sqrt(np.maximum(base, 1e-300))
        products = scaled @ scaled.transpose(0, 2, 1)
        with_others = products.sum(axis=2) - np.einsum("vrr->vr", products)
        whole = with_others.sum(axis=1)
        return whole / (n * (n - 1)), (whole[:, None] - 2 * with_others) / ((n - 1) * (n - 2))

    def half_deviation(self) -> tuple[Array, Array]:
        """Half the mean absolute deviation of each curve, by replicate, and how far noise may have biased it.

        The other replicates choose the sign of each bin, since absolute values would count noise as effect.
        """
        excess, rows = self.excess, np.arange(len(self.event))
        fair, own = [], []
        # Curves on other bins have been smoothed already.
        flat = excess.reshape(-1, excess.shape[2])
        for smooth in (flat @ kernel for kernel in _kernels()) if flat.shape[1] == BINS else [flat]:
            smooth = smooth.reshape(excess.shape)
            pooled = smooth.sum(axis=1, keepdims=True)
            fair.append(np.einsum("vrb,vrb->vr", excess, pooled > smooth))
            own.append((excess.mean(axis=1) * (pooled[:, 0] > 0)).sum(axis=1))
        best = np.mean(fair, axis=2).argmax(axis=0)
        values = np.array(fair)[best, rows]
        return values, np.abs(np.array(own)[best, rows] - values.mean(axis=1))

    def smoothed(self, row: int) -> tuple[Array, Array]:
        """Scores, and the curve at them, with as much smoothing as predicts left-out replicates best."""
        event, base = self.event[row], np.broadcast_to(self.base[row], self.event[row].shape)
        pooled, mass = event.mean(axis=0), base.mean(axis=0)
        used, seen = mass > 0, np.flatnonzero(np.count_nonzero(event, axis=0) >= REPLICATES / 2)
        # Where the curve is high but the bins beyond are too unlikely to have been hit, it ends instead of falling.
        for end, beyond in ((seen[0], slice(seen[0])), (seen[-1], slice(seen[-1] + 1, None))) if len(seen) else ():
            if pooled[end] > self.probability * mass[end] and mass[beyond].sum() < 5 * mass[end]:
                used[beyond] = False
        event, pooled, mass = event * used, pooled * used, mass * used
        losses, options = [], []
        for kernel in _kernels()[:4]:
            kernel = kernel[:, used] / np.maximum(mass + pooled / self.probability, 1e-200)[:, None]
            total = mass @ kernel
            scores, curves = (mass * self.centres[row]) @ kernel / total, event @ kernel / total
            others = (curves.sum(axis=0) - curves) / (REPLICATES - 1)
            guessed = np.array([np.interp(self.centres[row][used], scores, curve) for curve in others])
            errors = (event[:, used] - guessed * base[:, used]) ** 2
            losses.append((errors / (pooled + self.probability * (mass + 1e-3))[used]).sum())
            options.append((scores, np.clip(curves.mean(axis=0), 0, 1)))
        return options[int(np.argmin(losses))]
