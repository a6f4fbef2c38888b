"""Sensitivities of distributions whose bounds move with their mean and deviation, such as the uniform one.

A score function misses what crosses the bounds. Here the input is moved a step each way at fixed normal scores, which
leaves all correlations as they are, and the points that change sides give the slope. Next to a bound the steps shorten,
and at last slide inward, so the model is never called beyond it. Only points near the boundary are worth a call.
"""

from typing import NamedTuple

import numpy as np

from rsnb.estimators.estimate import Estimate
from rsnb.estimators.sample import Points
from rsnb.estimators.target import Target
from rsnb.numerics.arrays import Array, floats, systematic_choice
from rsnb.numerics.sobol import REPLICATES

LONGEST_STEP = 0.25  # deviations
SHORTEST = 0.25  # of a step, next to a bound: shorter ones add noise, and sliding longer ones adds bias
STRATA = 24  # of the margins, within each of which the picks spread evenly over the input
CHANGE = 0.2  # of the probability in one step: more would bias the difference, less would drown it in noise
DIFFERENCE_CALLS = 2**17  # an input
PILOT = 1 / 64  # of those calls, for each trial of a step
OUTSIDE = 0.02  # how likely a point further from the boundary than any that changed sides in the trials is to be picked


class Crossings(NamedTuple):
    """What a step each way does to some points."""

    picked: Array
    changes: Array  # 1 where a point enters the event, and -1 where it leaves
    masses: Array  # the probability that each stands for
    standard: Array  # its standardised value of the input
    moves: Array  # how far a whole step would move its margin


def differences(
    target: Target, points: Points, row: int, probability: float, calls: int, rng: np.random.Generator
) -> tuple[Estimate, Estimate]:
    """The mean and the deviation sensitivity of one input. `probability` is that of the event."""
    marginal, depths = target.space.marginals[row], np.abs(points.margins)
    values = marginal.from_normal(points.scores[row])
    room = np.minimum(values - marginal.support[0], marginal.support[1] - values) / marginal.std
    by_input = np.argsort(points.scores[row])

    def crossings(need: Array, count: int, step: float) -> Crossings:
        chances = _chances(points.weights * need, count)
        sampled = points.margins[systematic_choice(chances, STRATA**2, rng)]
        strata = np.searchsorted(np.sort(sampled)[STRATA::STRATA], points.margins).astype(np.uint8)
        order = by_input[np.lexsort((strata[by_input], points.replicate[by_input]))]
        picked = order[np.unique(systematic_choice(chances[order], round(chances.sum()), rng))]
        x, part = target.space.values(points.scores[:, picked]), _shortening(room[picked], step)
        width = 2 * step * part * marginal.std
        standard = (x[row] - marginal.mean) / marginal.std
        low = np.clip(x[row] - width / 2, marginal.support[0], marginal.support[1] - width)
        sides = []
        for x[row] in (low, np.minimum(low + width, marginal.support[1])):
            sides.append(target.margins(x))
        changes = floats(target.hits(sides[1])) - target.hits(sides[0])
        moves = np.abs(sides[1] / 2 - sides[0] / 2) / part
        return Crossings(picked, changes, points.weights[picked] / chances[picked] / part, standard, moves)

    # Safe points carry nearly all the weight, but those that can change sides weigh about as much as failing ones.
    heaviest = np.quantile(points.weights[target.hits(points.margins)], 0.9)
    even, step = np.minimum(1, heaviest / (points.weights + 1e-300)), LONGEST_STEP
    for _ in range(4):
        picked, changes, masses, _, moves = crossings(even, int(calls * PILOT / 2), step)
        change = np.abs(changes) @ masses / (2 * REPLICATES * probability)
        shrinking = float(np.clip(CHANGE / max(change, CHANGE), 0.03, 1))
        near = depths[picked] <= np.quantile(depths[picked], 0.25, method="lower")
        band = depths[picked[changes != 0]].max(initial=np.quantile(moves[near], 0.9, method="lower"))
        band, step = band * shrinking, step * shrinking
        if change < 2 * CHANGE:
            break
    need = np.where(depths / 1.2 <= band, _shortening(room, step) ** -0.5, OUTSIDE * even)
    count = min(calls * (1 - 4 * PILOT) / 2, np.count_nonzero(need >= 1) * 1.2 + 1024)
    picked, changes, masses, standard, _ = crossings(need, int(count), step)
    slopes = [np.bincount(points.replicate[picked], changes * masses * rate, REPLICATES) for rate in (1, standard)]
    both = Estimate.from_replicates(np.array(slopes) / (2 * step) * (-1 if target.survival else 1))
    curvature = np.abs(both.value).max() * CHANGE**2 / 4
    # If no point changes sides the replicates agree, yet three might have.
    both = both.allowing(curvature, curvature).with_error(3 * float(np.median(masses)) / (2 * step * REPLICATES))
    return both[0], both[1]


def _shortening(room: Array, step: float) -> Array:
    return floats(np.clip(room / step, SHORTEST, 1))


def _chances(needs: Array, count: int) -> Array:
    """In proportion to the needs but at most 1, and about `count` in all."""
    chances = np.minimum(needs * (count / needs.sum()), 1)
    for _ in range(6):
        chances = np.minimum(chances * (count / chances.sum()), 1)
    return floats(chances)
