"""Total effects: how often a point leaves the event when some inputs are drawn afresh (Zhao 2018, Eq. 18)."""

import numpy as np

from rsnb.estimators.estimate import Estimate
from rsnb.estimators.sample import Points
from rsnb.estimators.target import Target
from rsnb.numerics.arrays import Array, floats, systematic_choice
from rsnb.numerics.shapley import shapley_values
from rsnb.numerics.sobol import REPLICATES, ReplicatedSobol, normal_scores

MOST_SHAPLEY_INPUTS = 10


class Redraws:
    """`each` points a replicate, picked from the event by weight. Every question costs one call a point."""

    def __init__(self, target: Target, hits: Points, each: int, rng: np.random.Generator) -> None:
        self.target, self.space = target, target.space
        self.probability = float(hits.weights.sum() / REPLICATES)
        # In the order of the margins, which the even sequence of the fresh draws then stratifies.
        pools = [np.flatnonzero(hits.replicate == replicate) for replicate in range(REPLICATES)]
        pools = [pool if hits.weights[pool].any() else np.arange(len(hits.weights)) for pool in pools]
        pools = [pool[np.argsort(hits.margins[pool])] for pool in pools]
        picked = np.concatenate([pool[systematic_choice(hits.weights[pool], each, rng)] for pool in pools])
        self.scores, self.modes = floats(hits.scores.take(picked, axis=1)), hits.modes[:, picked]
        self.values = self.space.values(self.scores)
        self.noise = normal_scores(ReplicatedSobol(self.space.size, rng).draw(each))
        self.ignored = np.zeros(self.space.size, dtype=bool)

    def by_replicate(self, rows: Array) -> Array:
        kept = self.values[rows]
        for row, scores in zip(rows, self.space.redrawn(self.scores, rows, self.noise[: len(rows)]), strict=True):
            self.values[row] = self.space.marginals[row].from_normal(scores)
        modes = self.target.respond(self.values).margins
        margins = self.target.combined(modes)
        self.values[rows] = kept
        if len(margins) >= 2048 and np.array_equal(modes, self.modes, equal_nan=True):
            self.ignored[rows] = True
        return floats((~self.target.hits(margins)).reshape(REPLICATES, -1).mean(axis=1) / (1 - self.probability))

    def totals(self, sets: list[Array]) -> Estimate:
        # If all the draws end alike the replicates agree, yet three in so many might have ended otherwise.
        unseen = 3 / self.scores.shape[1]
        return Estimate.from_replicates(np.array([self.by_replicate(rows) for rows in sets])).with_error(unseen)

    def shapley(self) -> Estimate:
        """Total effects have the same Shapley values as the main effects of all subsets (Song et al. 2016)."""
        shares = shapley_values(self.space.size, self.by_replicate) * np.ones(REPLICATES)
        return Estimate.from_replicates(shares).with_error(1 / self.scores.shape[1])
