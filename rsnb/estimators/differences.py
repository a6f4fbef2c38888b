"""Sensitivities of distributions whose bounds move with their mean and deviation, such as the uniform one.

A score function misses what crosses the bounds. Here the distribution is shifted or stretched at fixed normal scores,
which leaves all correlations as they are, and the model is called again.
"""

import numpy as np

from rsnb.estimators.estimate import Estimate
from rsnb.estimators.target import Target, is_undefined
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.mixture import Mixture
from rsnb.numerics.sobol import REPLICATES, ReplicatedSobol, power_of_two

LONGEST_STEP = 0.25  # deviations
CHANGE = 0.2  # of the probability in one step: more would bias the difference, less would drown it in noise
DIFFERENCE_CALLS = 5 * 2**15  # an input, at the least; it gets more until it is precise


class _Batch:
    def __init__(self, target: Target, mixture: Mixture, cube: Array) -> None:
        u = mixture.place(cube)
        self.target, self.weights = target, mixture.weights(u)
        self.values = target.space.values(target.space.scores(u))

    def probability(self, row: int, stretch: int, step: float) -> Array:
        """By replicate, after a shift or a stretch; NaN if the model is undefined beyond the input's own bounds."""
        marginal, kept = self.target.space.marginals[row], self.values[row].copy()
        self.values[row] = moved = kept + step * (kept - marginal.mean if stretch else marginal.std)
        margins = self.target.margins(self.values)
        self.values[row] = kept
        event = floats((self.weights * self.target.hits(margins)).reshape(REPLICATES, -1).mean(axis=1))
        beyond = is_undefined(margins) & ((moved < marginal.support[0]) | (moved > marginal.support[1]))
        return event * np.nan if beyond.any() else event

    def rule(self, row: int, stretch: int) -> dict[float, float]:
        """Steps and their coefficients: central if the model allows it, otherwise to one side."""
        step, centre = LONGEST_STEP, self.probability(row, stretch, 0).mean()
        for _ in range(4):
            ends = np.array([self.probability(row, stretch, side * step).mean() for side in (-1, 1)])
            change = np.abs(np.log((np.nan_to_num(ends, nan=centre) + 1e-300) / (centre + 1e-300))).max()
            step *= np.clip(CHANGE / max(change, CHANGE), 0.03, 1)
            if change < 2 * CHANGE:
                break
        if not np.isnan(ends).any():
            return {-step: -0.5 / step, step: 0.5 / step}
        step *= 1 if np.isnan(ends[0]) else -1
        return {0: -1.5 / step, step: 2 / step, 2 * step: -0.5 / step}


def differences(
    target: Target, mixture: Mixture, rows: Array, tolerance: float, calls: int, rng: np.random.Generator
) -> list[Estimate]:
    """The mean and the deviation sensitivities of these rows, to `tolerance` or 2% if the calls allow."""
    floor, size = target.remaining() - calls, target.space.size
    each = power_of_two(min(calls / (len(rows) * REPLICATES * 9), 2048, 2**17 / size))
    pilot = _Batch(target, mixture, ReplicatedSobol(size + 1, rng).draw(max(each // 8, 1)))
    rules = {(stretch, i): pilot.rule(row, stretch) for stretch in (0, 1) for i, row in enumerate(rows)}
    sums, counts = np.zeros((2, len(rows), REPLICATES)), np.zeros((2, len(rows), 1))
    sobol, wanted = ReplicatedSobol(size + 1, rng), list(rules)
    while wanted:
        batch = _Batch(target, mixture, sobol.draw(each))
        for stretch, i in wanted:
            sums[stretch, i] += sum(c * batch.probability(rows[i], stretch, s) for s, c in rules[stretch, i].items())
            counts[stretch, i] += 1
        slopes = Estimate.from_replicates(sums / counts * (-1 if target.survival else 1))
        enough = np.fmax(tolerance, 0.02 * np.fmax.reduce(np.abs(slopes.value), axis=1))
        wanted = [key for key in wanted if slopes.half_width[key] > enough[key[0]] and counts[key] * each < 2**14]
        if target.remaining() - 3.1 * len(wanted) * each * REPLICATES < floor:
            break
    curvature = np.abs(slopes.value) * CHANGE**2 / 4
    return [slopes.allowing(curvature, curvature)[stretch] for stretch in (0, 1)]
