"""The distribution of the next value after a sample, in units of the sample's deviation about its mean.

For a family of location and scale under the prior 1 / scale, its fractiles are exact over repeated samples.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root
from scipy.special import softmax

from rsnb.distributions.transforms.base import LARGEST_SCORE, Moved, Transform, normal_score
from rsnb.distributions.transforms.tabulated import ByScipy, Splined
from rsnb.numerics.arrays import Array, floats, log_sum_exp

DEPTH = 110  # the posterior is followed until its logarithm has fallen by this, far below any tail that is asked for
SPACING = 0.35  # of the nodes, in posterior deviations: the trapezoidal rule is then exact to rounding
BLOCK = 2048  # values at a time, each of which takes a row of nodes


@lru_cache(maxsize=64)
def next_normal(count: int) -> Transform:
    """Student's t, as in EN 1990, Annex D."""
    return Moved(Splined(ByScipy(stats.t(count - 1))), 0, math.sqrt(1 + 1 / count))


def next_gumbel(sample: Array, side: int) -> Transform:
    """Of largest (`side` 1) or smallest (-1) values."""
    return Moved(Splined(_NextSmallest(-side * sample)), 0, -side)


class _NextSmallest(Transform):
    """With k = 1 / scale and T = Σ exp(k y), the location integrates out in closed form.

    That leaves a survival function (1 + exp(k x) / T)^-n, to average over log k with the weight k^(n - 1) / T^n.
    """

    def __init__(self, sample: Array) -> None:
        n = self.count = len(sample)
        peak = brentq(lambda k: n - 1 - n * k * (softmax(k * sample) @ sample), 1e-9, 1e9)
        curvature = n * (1 + peak**2 * np.cov(sample, aweights=softmax(peak * sample), ddof=0))
        reach = math.sqrt(2 * DEPTH / (n - 1))
        logs = np.arange(-reach - DEPTH / (n - 1), min(reach, 5), SPACING / math.sqrt(curvature))
        self.rates = peak * np.exp(logs)
        self.log_totals = log_sum_exp(np.outer(sample, self.rates))
        self.weights = softmax((n - 1) * logs - n * self.log_totals)

    def _averages(self, x: Array) -> Array:
        """The probabilities below and above, and the density."""
        parts = []
        for block in np.array_split(x.ravel(), x.size // BLOCK + 1):
            powers = np.outer(block, self.rates) - self.log_totals
            hazards = self.count * np.logaddexp(0, powers)
            above = np.exp(-hazards)
            density = above * self.count * self.rates / (1 + np.exp(-powers))
            parts.append(np.array([-np.expm1(-hazards), above, density]) @ self.weights)
        return np.hstack(parts).reshape(3, *x.shape)

    def scores(self, x: Array) -> Array:
        return normal_score(*self._averages(x)[:2])

    def log_density(self, x: Array) -> Array:
        return floats(np.log(self._averages(x)[2]))

    def values(self, z: Array) -> Array:
        def gap(place: Array, wanted: Array) -> Array:
            return floats(np.clip(self.scores(np.sinh(place)), -LARGEST_SCORE - 1, LARGEST_SCORE + 1) - wanted)

        reach = 10 + 2 * DEPTH / (self.count - 1)  # the arcsinh of values that lie beyond every node's tail
        wanted = np.clip(z, -LARGEST_SCORE, LARGEST_SCORE)
        return floats(np.sinh(find_root(gap, (-reach, reach), args=(wanted,), tolerances={"xatol": 1e-12}).x))
