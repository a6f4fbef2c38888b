"""The failure probabilities of a family of problems, each from the density that served the last.

The same random numbers serve them all, so that the reliability index is smooth from one to the next.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rsnb.estimators.estimate import Estimate
from rsnb.estimators.modes import FEWEST_POINTS, Modes
from rsnb.estimators.target import Target
from rsnb.methods.sampling.adaptation import adapt, blend, fit_components
from rsnb.numerics import search
from rsnb.numerics.arrays import Array, effective_size, floats
from rsnb.numerics.mixture import Mixture
from rsnb.numerics.sobol import REPLICATES, ReplicatedSobol, power_of_two
from rsnb.problem.rule import Rule
from rsnb.problem.system import NO_RESULT
from rsnb.results.findings import Findings, nothing_found

SEARCH_POINTS, SEARCH_CALLS = 512, 100_000  # a rough search will do, since refits follow
LEAST_EACH, MOST_NUMBERS = 1024, 2**24  # points a replicate; and numbers in the largest sample
EFFICIENT = 0.1  # a density whose effective share of the points has fallen below this is refitted
ENOUGH_TO_REFIT = 60  # effective points; with fewer, the event is searched for anew
MOST_REFITS = 3
SYSTEM = -1  # in place of a mode's position


class Tracker:
    """Keeps a density for each of its `parts`: modes, or the system."""

    def __init__(self, size: int, parts: Sequence[int], seed: int) -> None:
        self.size, self.parts, self.seed = size, parts, seed
        self.rng = np.random.default_rng([seed, 0])
        self.plain = self.rng.standard_normal((size, power_of_two(max(SEARCH_POINTS, 24 * size))))
        self.densities: dict[int, Mixture] = {}
        self.survivals: dict[int, bool] = {}
        self.efficiencies: dict[int, float] = {}  # just after each fit
        self.absent: dict[int, float] = {}  # how far off a part looked when a search for it failed
        self.distances: dict[int, float] = {}  # of each part: its mean margin over its deviation
        self.pools: dict[int, tuple[Array, Array]] = {}  # points and weights, by their number a replicate

    def estimate(self, target: Target, precision: float, sharp: Sequence[int], afresh: bool = False) -> Findings:
        """The parts in `sharp` get this precision. `afresh` searches for the system's event even if it seems known."""
        plain = target.respond(target.values(self.plain)).margins
        target = target.informed(plain)
        events = {part: self._event(target, part, plain) for part in self.parts}
        for part, event in events.items():
            turned = self.survivals.get(part) != event.survival
            nearer = self.distances[part] < self.absent.get(part, math.inf) * 0.95
            if turned or (part not in self.densities and nearer) or (afresh and part == SYSTEM):
                self._search(part, event, plain)
        for refits in range(MOST_REFITS + 1):
            u, weights, margins = self._sample(target, LEAST_EACH)
            mending = events.items() if refits < MOST_REFITS else ()
            if not sum(self._mend(part, event, plain, u, weights, margins) for part, event in mending):
                break
        while True:
            found = {part: self._probability(part, event, weights, margins) for part, event in events.items()}
            width = max((np.nan_to_num(found[part].half_width / found[part].value) for part in sharp), default=0)
            room = min(MOST_NUMBERS / self.size, target.remaining() / 2) / len(weights)
            if width <= precision or room < 2:
                return self._findings(target, found, precision, float(np.mean(weights * np.isnan(margins[0]))))
            # The error of evenly spread points falls somewhat faster than the root of their number.
            growth = power_of_two(float(np.clip(1.5 * (width / precision) ** 1.6, 2, room)))
            _, weights, margins = self._sample(target, growth * len(weights) // REPLICATES)

    def glance(self, target: Target) -> dict[int, Estimate]:
        """For a problem so like the last that only differences between such glances are wanted."""
        _, weights, margins = self._sample(target, LEAST_EACH)
        events = {part: replace(self._part(target, part), survival=self.survivals[part]) for part in self.parts}
        return {part: self._probability(part, event, weights, margins) for part, event in events.items()}

    def _part(self, target: Target, part: int) -> Target:
        """Points with no result count against every mode as they do against the system."""
        modes = (part, *(place for place, name in enumerate(target.modes) if name == NO_RESULT))
        return target if part == SYSTEM else replace(target, rule=Rule(1, modes), survival=False)

    def _event(self, target: Target, part: int, plain: Array) -> Target:
        """The rarer of the part's failure and survival."""
        margins = self._part(target, part).combined(plain)
        low, middle, high = np.quantile(np.clip(margins, -1e100, 1e100), [0.16, 0.5, 0.84])
        self.distances[part] = abs(middle) / ((high - low) / 2 + 1e-12 * abs(middle) + 1e-300)
        return replace(self._part(target, part), survival=bool(middle <= 0))

    def _search(self, part: int, event: Target, plain: Array) -> None:
        calls = min(SEARCH_CALLS * max(self.size // 8, 1), event.remaining() // 2)
        adapted = adapt(event, self.plain, event.facing(event.combined(plain)), calls, self.rng)
        self.survivals[part], self.pools = event.survival, {}
        self.efficiencies.pop(part, None)
        if adapted:
            self.densities[part] = adapted.mixture
            self.absent.pop(part, None)
        else:
            self.densities.pop(part, None)
            self.absent[part] = self.distances[part]

    def _sample(self, target: Target, each: int) -> tuple[Array, Array, Array]:
        if each not in self.pools:
            components = [component for density in self.densities.values() for component in density.components]
            shares = [share * self._share(part) for part, one in self.densities.items() for share in one.shares]
            factor = target.space.factor if target.space.correlated else None
            mixture = Mixture(components, floats(shares), factor) if components else None
            cube = ReplicatedSobol(self.size + 1, np.random.default_rng([self.seed, 1])).draw(each)
            u = mixture.place(cube) if mixture else np.tile(self.plain[:, :1], REPLICATES)
            self.pools[each] = u, mixture.weights(u) if mixture else np.zeros(REPLICATES)
        u, weights = self.pools[each]
        return u, weights, target.respond(target.values(u)).margins

    def _share(self, part: int) -> float:
        return max(len(self.parts) - 1, 1) if part == SYSTEM else 1

    def _mend(self, part: int, event: Target, plain: Array, u: Array, weights: Array, margins: Array) -> bool:
        """Whether the part's density had to change."""
        if part not in self.densities:
            return False
        hits = event.hits(event.combined(margins))
        effective = effective_size(weights[hits])
        efficiency = effective / len(weights) * sum(map(self._share, self.densities)) / self._share(part)
        if effective >= ENOUGH_TO_REFIT and efficiency >= min(
            EFFICIENT, 0.6 * self.efficiencies.setdefault(part, efficiency)
        ):
            return False
        if effective < ENOUGH_TO_REFIT:
            self._search(part, event, plain)
        else:
            fitted = fit_components(u[:, hits], weights[hits], self.rng)
            self.densities[part] = blend(event.space, *fitted, float(weights @ hits) / len(weights))
            self.efficiencies.pop(part, None)
            self.pools = {}
        return True

    def _probability(self, part: int, event: Target, weights: Array, margins: Array) -> Estimate:
        """Of failure; NaN if the rarer event was not found."""
        hits = weights * event.hits(event.combined(margins))
        if part not in self.densities or np.count_nonzero(hits) < FEWEST_POINTS or hits.mean() < search.SMALLEST:
            return Estimate.exact(math.nan)
        rarer = Estimate.from_replicates(hits.reshape(REPLICATES, -1).mean(axis=1)).with_error(hits.max() / len(hits))
        return rarer.complement if event.survival else rarer

    def _findings(self, target: Target, found: dict[int, Estimate], precision: float, undefined: float) -> Findings:
        findings = Findings(pf=found.get(SYSTEM, Estimate.exact(math.nan)))
        if SYSTEM in found and not 0 < findings.pf.value < 1:
            findings = nothing_found(
                self.survivals[SYSTEM], f"by a search down to a probability of {search.SMALLEST:g}"
            )
        elif SYSTEM in found:
            findings.require(precision, 0, 0)
        modes = Estimate.unknown(len(target.modes))
        for part in found.keys() - {SYSTEM}:
            modes = modes.patched(part, found[part])
        findings.modes = Modes(target.modes, modes, np.full(len(target.modes), np.nan))
        findings.details["undefined_probability"] = undefined
        return findings
