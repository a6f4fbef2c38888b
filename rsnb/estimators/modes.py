"""Which mode governs, and which input: what a weighted sample says about the modes of a system."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rsnb.estimators.estimate import Estimate
from rsnb.estimators.sample import Points
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.sobol import REPLICATES
from rsnb.problem.rule import CutSet, Rule
from rsnb.problem.system import NO_RESULT

FEWEST_POINTS = 20  # with fewer, the replicates cannot bound a mode's probability
NOTABLE = 1e-3  # of the system's pf: a mode with less need not be known precisely
ROUGHER = 3  # how many times less precisely than the system's pf the others must be known
SIGNIFICANT = 3  # standard errors, by which a variance must differ from 1 to count


@dataclass(frozen=True)
class Modes:
    names: Sequence[str]
    pf: Estimate
    share: Array  # the probability that the mode has failed, given that the system has
    unfound: Mapping[str, float] = field(default_factory=dict)  # how far down a search for each found no failure

    def shortfall(self, pf: float, precision: float, targets: Sequence[str] = ()) -> Array:
        """Each interval over what it should be. A mode with a target must be as precise as the system."""
        allowed = np.where(
            np.isin(self.names, list(targets)), 1, np.where(self.pf.value >= NOTABLE * pf, ROUGHER, np.inf)
        )
        return floats(np.nan_to_num(self.pf.half_width / (self.pf.value + 1e-300) / (allowed * precision)))

    def with_error(self, half_widths: Array) -> "Modes":
        return replace(self, pf=self.pf.with_error(half_widths))


class ModeSums:
    """Summed batch by batch. Points with no result that count as failures are one more mode. So are those that
    pass for being too unlikely to matter to a system, since they may still matter to one of its rarer modes."""

    def __init__(self, names: Sequence[str], on_error: str) -> None:
        counted = on_error == "failure" or (on_error == "raise" and len(names) > 1)
        self.names = [*names, NO_RESULT] if counted and NO_RESULT not in names else list(names)
        self.failed, self.safe = np.zeros((2, len(self.names), REPLICATES))
        self.joint, self.counts, self.heaviest = np.zeros((3, len(self.names)))
        self.system, self.each = 0.0, 0

    def add(self, points: Points, each: int = 1) -> None:
        everything, fails = points.sums(np.ones(1)), points.margins <= 0
        for row, failed in enumerate(failures(points)[: len(self.names)]):
            places = np.flatnonzero(failed)
            weights = points.weights[places]
            sums = np.bincount(points.replicate[places], weights, REPLICATES)
            self.failed[row] += sums
            self.safe[row] += everything - sums
            self.joint[row] += weights @ fails[places]
            self.counts[row] += len(places)
            self.heaviest[row] = weights.max(initial=self.heaviest[row])
        self.system, self.each = self.system + points.weights @ fails, self.each + each

    def modes(self) -> Modes:
        failed, safe = (Estimate.from_replicates(sums / self.each) for sums in (self.failed, self.safe))
        likely = failed.value > 0.5
        pf = failed.with_error(self.heaviest / (self.each * REPLICATES)).patched(likely, safe.complement[likely])
        pf = pf.patched(self.counts < FEWEST_POINTS, Estimate.exact(np.nan))
        shown = [row for row, name in enumerate(self.names) if name != NO_RESULT or self.counts[row]]
        return Modes([self.names[row] for row in shown], pf[shown], self.joint[shown] / (self.system or np.nan))


def failures(points: Points) -> Array:
    """A row a mode, and a last one for the points with no result."""
    return np.vstack([points.modes <= 0, np.isnan(points.modes[0])])


def governing(points: Points, rule: Rule, chances: Array) -> CutSet:
    """The likeliest cut set, its least likely mode first. Points with no result are the mode after the last."""
    chances, failed = np.nan_to_num(chances), failures(points) & (points.margins <= 0)
    candidates = [*rule.cut_sets(chances), *[(len(points.modes),)] * (len(chances) > len(points.modes))]
    likeliest = max(candidates, key=lambda modes: points.weights @ failed[list(modes)].all(axis=0))
    return tuple(sorted(likeliest, key=chances.__getitem__))


def importance(hits: Points, survival: bool) -> Array:
    """Each variable's share of how far the scores' means and variances in the event lie from 0 and 1, averaged over
    the modes. On a plane this is the square of the normal."""
    by_mode = len(hits.modes) > 1 or np.isnan(hits.modes[0]).any()
    parts = [hits.where(failed) for failed in failures(hits)] if by_mode and not survival else [hits]
    parts = [part for part in parts if np.count_nonzero(part.sums(np.ones(1))) == REPLICATES] or [hits]
    total = sum(part.weights.sum() * _normalised(_departures(part)) for part in parts)
    return _normalised(floats(total))


def _departures(points: Points) -> Array:
    """Squares and absolute values would count noise as effect, which adds up over a hundred inputs."""
    masses = points.by_replicate(points.weights)
    sums = np.empty((2, len(points.scores), REPLICATES))
    for row, scores in enumerate(points.scores):
        weighted = points.weights * scores
        sums[:, row] = [points.by_replicate(values) for values in (weighted, weighted * scores)]
    moments = sums.sum(axis=2, keepdims=True) / masses.sum()
    first, second = (sums - moments * masses) / masses.mean()  # what each replicate adds to the ratios
    mean, square = moments[:, :, 0]
    mean_noise, variance_noise = (v.var(axis=1, ddof=1) / REPLICATES for v in (first, second - 2 * moments[0] * first))
    excess = np.abs(square - mean**2 - 1)
    return floats(np.maximum(mean**2 - mean_noise, 0) + excess * (excess**2 > SIGNIFICANT**2 * variance_noise))


def _normalised(scores: Array) -> Array:
    return floats(scores / scores.sum()) if scores.any() else np.full(len(scores), 1 / len(scores))
