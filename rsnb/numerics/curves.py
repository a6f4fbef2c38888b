"""The probability of an event given one variable, from weighted points in the event (Bayes' rule on bins).

Arrays of mass have the axes (variable, replicate, bin).
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtr

from rsnb.numerics.arrays import NORMAL_LIMIT, Array, floats
from rsnb.numerics.sobol import REPLICATES, STUDENT

PER_UNIT = 256  # cells; a bin is a run of them
CELLS = 2 * NORMAL_LIMIT * PER_UNIT
CELL_EDGES = np.linspace(-NORMAL_LIMIT, NORMAL_LIMIT, CELLS + 1)
CELL_CENTRES = (CELL_EDGES[1:] + CELL_EDGES[:-1]) / 2
CELL_MASS = floats(ndtr(0.5 / PER_UNIT - np.abs(CELL_CENTRES)) - ndtr(-0.5 / PER_UNIT - np.abs(CELL_CENTRES)))
BINS = 128
SMOOTHINGS = (0, 1.5, 4, 10, 25)  # kernel widths in bins, among which cross-validation chooses
NOISIEST = 0.15  # the standard error of a bin, relative to its value, past which a curve ends
CORE = 0.02  # a curve covers at least all but so much of the variable's probability at each end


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

    def smoothed(self, row: int) -> tuple[Array, Array, Array]:
        """Scores, and the curve at them with its 95% half-width, as far each way as the sample supports it."""
        event, base = self.event[row], np.broadcast_to(self.base[row], self.event[row].shape)
        pooled, mass = event.mean(axis=0), base.mean(axis=0)
        used = self._supported(event, mass)
        event, base, pooled, mass, centres = (a[..., used] for a in (event, base, pooled, mass, self.centres[row]))
        losses, options = [], []
        for kernel in _kernels()[:4]:  # as much smoothing as predicts left-out replicates best
            kernel = kernel[np.ix_(used, used)] / np.maximum(mass + pooled / self.probability, 1e-200)[:, None]
            kernel = kernel / (mass @ kernel)
            scores, curves = (mass * centres) @ kernel, event @ kernel
            others = (curves.sum(axis=0) - curves) / (REPLICATES - 1)
            errors = (event - np.array([np.interp(centres, scores, curve) for curve in others]) * base) ** 2
            losses.append((errors / (pooled + self.probability * (mass + 1e-3))).sum())
            options.append((scores, curves.mean(axis=0), kernel))
        scores, curve, kernel = options[int(np.argmin(losses))]
        spread = STUDENT * (event @ kernel - curve * (base @ kernel)).std(axis=0, ddof=1) / np.sqrt(REPLICATES)
        # Averaging the curve over each bin and smoothing it once more shows how much the first time has bent it.
        across = np.linspace(-0.4, 0.4, 5)[:, None] * (np.gradient(centres) if len(curve) > 1 else 0)
        again = np.exp(np.interp(centres + across, scores, np.log(curve + 1e-300))).mean(axis=0)
        bias = np.abs((again * mass) @ kernel - curve)
        # Where few points fell, the replicates may agree by chance.
        sparse = np.count_nonzero(event, axis=0) < REPLICATES / 2
        unseen = self._resolution(self.event[row]) * kernel.max(axis=0) * sparse
        return scores, np.clip(curve, 0, 1), np.sqrt(spread**2 + bias**2 + unseen**2)

    def unsmoothed(self, row: int) -> tuple[Array, Array, Array]:
        """As `smoothed`, for a variable whose bins are separate values that say nothing of each other."""
        event, mass = self.event[row], self.base[row].mean(axis=0)
        used = self._supported(event, mass)
        spread = STUDENT * event.std(axis=0, ddof=1) / np.sqrt(REPLICATES)
        half_width = np.hypot(spread, self._resolution(event))[used] / mass[used]
        return self.centres[row][used], np.clip(event.mean(axis=0)[used] / mass[used], 0, 1), half_width

    def _resolution(self, event: Array) -> float:
        """About the probability that one point of the event stands for, from the noise of the bins."""
        return float(event.var(axis=0, ddof=1).sum() / REPLICATES / self.probability)

    def _supported(self, event: Array, mass: Array) -> Array:
        """The run of bins, outward from the median, in which the event is either well sampled or plainly rare."""
        pooled, noise = event.mean(axis=0), event.std(axis=0, ddof=1) / np.sqrt(REPLICATES)
        sampled = (np.count_nonzero(event, axis=0) >= REPLICATES * 0.75) & (noise < NOISIEST * pooled)
        # A few points that are far apart in weight mostly show too little, so the likelier bins must vouch for them.
        rare = pooled + 3 * (noise + self._resolution(event)) < 2 * self.probability * mass
        occupied = np.flatnonzero(mass > 0)
        weak = ~(sampled | rare)[occupied]
        within = (np.cumsum(mass) > CORE)[occupied] & (np.cumsum(mass[::-1])[::-1] > CORE)[occupied]
        strong = np.flatnonzero(within | sampled[occupied] & (np.convolve(weak, np.ones(5), "full")[2:-2] < 2))
        weak[strong[0] : strong[-1] + 1] = False
        first = np.flatnonzero(weak[: strong[0]]).max(initial=-1) + 1
        last = strong[-1] + np.append(weak[strong[-1] :], True).argmax()
        return occupied[first:last]
