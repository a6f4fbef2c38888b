"""Drawing the weighted sample, batch by batch, until it is precise enough."""

from collections.abc import Callable

import numpy as np

from rsnb.estimators.estimate import Estimate
from rsnb.estimators.index_sums import SENSITIVITIES, IndexSums
from rsnb.estimators.modes import Modes, ModeSums
from rsnb.estimators.sample import Keeper, Points
from rsnb.estimators.target import Target
from rsnb.methods.base import Request
from rsnb.numerics.arrays import Array
from rsnb.numerics.mixture import Mixture
from rsnb.numerics.sobol import REPLICATES, ReplicatedSobol, power_of_two

# So many points a replicate, and so many numbers, go into one batch.
BATCH_EACH, BATCH_NUMBERS = 2048, 2**22
# Past these, no more points are drawn for the sake of the indices alone.
INDEX_POINTS, INDEX_NUMBERS = 2**21, 2**26

Proposal = Callable[[int], tuple[Array, Array]]  # so many points a replicate, in u, with their weights
Report = Callable[[Estimate], None]


def mixture_proposal(mixture: Mixture, size: int, rng: np.random.Generator) -> Proposal:
    sobol = ReplicatedSobol(size + 1, rng)

    def propose(each: int) -> tuple[Array, Array]:
        u = mixture.place(sobol.draw(each))
        return u, mixture.weights(u)

    return propose


class Drawing:
    def __init__(self, target: Target, propose: Proposal, request: Request) -> None:
        self.target, self.propose, self.request = target, propose, request
        self.mode_sums = ModeSums(target.modes, target.on_error)
        self.index_sums = IndexSums(target.space, request.columns, target.survival)
        self.keeper = Keeper(target.space.size, len(target.modes))
        self.hits = 0
        self.heaviest = self.undefined_weight = 0.0

    @property
    def count(self) -> int:
        return self.index_sums.each * REPLICATES

    @property
    def event(self) -> Estimate:
        # Even points can agree by chance in every replicate, yet none can resolve less than its own weight.
        return Estimate.from_replicates(self.index_sums.probabilities).with_error(self.heaviest / self.count)

    @property
    def pf(self) -> Estimate:
        return self.event.complement if self.target.survival else self.event

    @property
    def modes(self) -> Modes:
        return self.mode_sums.modes() if self.mode_sums.each else Modes(self.target.modes, self.pf[None], np.ones(1))

    def draw(self, each: int) -> None:
        u, weights = self.propose(each)
        scores = self.target.space.scores(u).astype(np.float32)  # as they are kept
        modes, outputs = self.target.respond(self.target.space.values(scores))
        margins, replicate = self.target.combined(modes), np.repeat(np.arange(REPLICATES, dtype=np.uint8), each)
        batch = Points(scores, weights, margins, replicate, modes, outputs if self.target.free else outputs[:0])
        if len(self.mode_sums.names) > 1:
            self.mode_sums.add(batch, each)
        hits = self.target.hits(margins)
        self.index_sums.add(batch.where(hits), each)
        self.keeper.add(batch, hits)
        self.hits += int(hits.sum())
        self.heaviest = max(self.heaviest, float(weights.max(initial=0, where=hits)))
        self.undefined_weight += float(weights[np.isnan(modes[0])].sum())

    def extend(self, count: int, reserve: int) -> bool:
        """Draw until there are `count` points. False if that would have left fewer calls than `reserve`."""
        while self.count < count:
            room = (self.target.remaining() - reserve) // REPLICATES
            # The last crumbs of a budget would add nothing, and spoil the evenness of the points.
            if room < max(self.index_sums.each // 16, 1):
                return False
            most = min(BATCH_EACH, BATCH_NUMBERS / REPLICATES / self.target.space.size, room)
            self.draw(power_of_two(min(most, max((count - self.count) / REPLICATES, 1))))
        return True

    def shortfall(self, of_indices: bool = True) -> float:
        """The widest interval over what was asked for. The indices may be twice as uncertain as pf."""
        if not self.index_sums.bins:
            return np.inf
        event, size = self.event, self.target.space.size
        p, worst = float(event.value), float(event.half_width / event.value)
        if of_indices and self.count < min(INDEX_POINTS, INDEX_NUMBERS / size):
            columns = self.index_sums.columns()
            for name in set(self.request.columns) & {"main", "eta", *SENSITIVITIES}:
                scale = np.fmax(np.fmax.reduce(np.abs(columns[name].value)), p * (1 - p) * (name in SENSITIVITIES))
                worst = float(np.fmax(worst, np.fmax.reduce(columns[name].below) / (2 * scale + 1e-300)))
        if of_indices and len(self.target.modes) > 1:
            of_modes = self.modes.shortfall(float(self.pf.value), self.request.precision, self.request.targets)
            worst = max(worst, of_modes.max() * self.request.precision)
        return worst / self.request.precision

    def finish(self, least: int, reserve: int, report: Report, of_indices: bool = True) -> None:
        count = least
        while self.extend(count, reserve):
            report(self.pf)
            if self.shortfall(of_indices) <= 1:
                return
            count += min(power_of_two(count), max(power_of_two(count / 4), 2**18))
