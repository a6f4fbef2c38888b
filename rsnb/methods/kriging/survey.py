"""What the surrogate believes and doubts, on a weighted pool of points, and where a call would help most."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr, stdtr

from rsnb.estimators.modes import NOTABLE, ROUGHER
from rsnb.estimators.target import Target, system_margin
from rsnb.methods.kriging.surrogate import Surrogate
from rsnb.methods.sampling.adaptation import fit_components
from rsnb.numerics import search
from rsnb.numerics.arrays import Array, floats, systematic_choice
from rsnb.numerics.mixture import Component, Mixture
from rsnb.numerics.sobol import REPLICATES, ReplicatedSobol

SEARCH_POINTS, POOL_EACH, CANDIDATES = 512, 512, 256  # enough for pf within a few percent, which is all a choice needs
DRAWS, ANCHORS = 48, 96
OPTIMISM = 2.5  # deviations of the surrogate, within which the pool looks for failure that is not predicted
EDGES = np.linspace(-8, 8, 33)  # of the cells of a rough conditional curve, in normal scores
TAIL_FREEDOM = 8  # errors of a fitted process have heavier tails than the normal distribution


class Survey:
    """Rows of `events`, `wrong` and their kin: the system's rarer event, and then each mode's failure."""

    def __init__(self, surrogate: Surrogate, target: Target, targets: Sequence[str], rng: np.random.Generator) -> None:
        self.surrogate, self.space, self.rng = surrogate, target.space, rng
        target = replace(target, model=surrogate, modes=surrogate.modes, rule=surrogate.rule)
        plain = rng.standard_normal((self.space.size, SEARCH_POINTS))
        self.target = target = target.informed(target.respond(target.values(plain)).margins)
        mixture = self._mixture(plain)
        self.u = mixture.place(ReplicatedSobol(self.space.size + 1, rng).draw(POOL_EACH))
        self.weights = mixture.weights(self.u) / (POOL_EACH * REPLICATES)
        self.x = target.values(self.u)
        self.means, modes, self.causes = self._belief(self.x)
        self.scores = np.vstack([target.facing(target.rule.margin(modes)), modes])
        self.events = self.scores <= 0
        self.judged = [0, *(1 + surrogate.modes.index(name) for name in targets if len(modes) > 1)]
        self.chances = self.events @ self.weights
        self.event = float(self.chances[0])
        self.pf = 1 - self.event if target.survival else self.event
        self.wrong = self.weights * stdtr(TAIL_FREEDOM, -np.abs(self.scores))
        # The probability against which each row's error is judged; infinite for a mode that need not be known.
        reach = self.chances + self.wrong.sum(axis=1)
        notable = (reach[1:] >= NOTABLE * self.pf) & (len(modes) > 1)
        rougher = np.where(np.isin(surrogate.modes, list(targets)), 1, np.where(notable, ROUGHER, np.inf))
        self.scales = np.maximum(self.chances, [1e-16, *[NOTABLE * self.pf + 1e-16] * len(modes)]) * np.append(
            1, rougher
        )

    def _belief(self, x: Array) -> tuple[Array, Array, Array]:
        return self.surrogate.belief(x, x[-1] if self.space.size > self.space.inputs else 0.0)

    def _hoped(self, u: Array) -> Array:
        """At most 0 where the event is plausible. Inside the plausible band it falls with the margin itself."""
        x = self.target.values(u)
        means, scores, _ = self._belief(x)
        margins = self.target.respond(x, self.surrogate.response(x, means)).margins
        side = -1 if self.target.survival else 1
        return self.target.facing(self.target.combined(margins - side * OPTIMISM * np.abs(margins / (scores + 1e-300))))

    def _mixture(self, plain: Array) -> Mixture:
        size, target, descend = len(plain), self.target, partial(search.descend, most_levels=20, rng=self.rng)
        # A wide component keeps an eye on all directions; in many dimensions it can be only slightly wide.
        components, shares = [Component.at(np.zeros(size), 1 + 5 / size)], [0.5]
        searches = [(descend(function, plain, function(plain)), 1.0) for function in (target, self._hoped)]
        searches.append((search.narrow(target, size, SEARCH_POINTS, 40, self.rng), 1.0))
        for part in (target.part([mode]) for mode in range(len(target.modes)) if len(target.modes) > 1):
            searches.append((descend(part, plain, part(plain)), 2 / len(target.modes)))
        for found, share in searches:
            if found.points.size:
                fitted, parts = fit_components(found.points, np.ones(found.points.shape[1]), self.rng, worth=0.25)
                components, shares = components + fitted, [*shares, *parts * share]
        return Mixture(components, np.array(shares), self.space.factor if self.space.correlated else None)

    @property
    def misjudged(self) -> float:
        """The probability expected on the wrong side of the system's boundary, relative to the event's."""
        return float(self.wrong[0].sum() / self.scales[0])

    @cached_property
    def half_widths(self) -> Array:
        """Of each row's 95% interval under plausible errors of the surrogate, relative to its scale."""
        near = np.flatnonzero(
            (np.abs(self.scores) < 5).any(axis=0) | any(e.coarseness for e in self.surrogate.emulators)
        )
        if not len(near):
            return np.zeros(len(self.scores))
        x, target = self.x[:, near], self.target
        margins = target.respond(x).margins[:, None]
        drawn = np.concatenate(
            [margins, margins + self.surrogate.error_draws(x, self.anchors(), DRAWS, self.rng)], axis=1
        )
        failed = np.concatenate([[system_margin(target.rule, drawn, target.on_error)], drawn]) <= 0
        chances = failed @ self.weights[near]
        return floats(2 * np.sqrt(np.mean((chances[:, 1:] - chances[:, :1]) ** 2, axis=1)) / self.scales)

    def anchors(self) -> Array:
        return self.x[:, self._doubtful(ANCHORS, (self.wrong / self.scales[:, None]).sum(axis=0))[0]]

    def _doubtful(self, count: int, doubt: Array) -> tuple[Array, Array]:
        """Pool positions where the surrogate may be wrong, and the share of that doubt for which each stands."""
        # Only a broad band around the boundary gives enough distinct points once the surrogate is good.
        chance = doubt / (doubt.sum() + 1e-300) + 1e-3 * self.weights * self.events[0] / (self.event + 1e-300) + 1e-12
        places, repeats = np.unique(systematic_choice(chance, count, self.rng), return_counts=True)
        return places, repeats / count

    def _leverage(self) -> Array:
        """How much more a misjudged point harms the main effects than pf, each relative to its size.

        It moves a main effect by twice the conditional probability there, which can be large where little of pf lies.
        """
        shares, bases = self.weights * self.events[0] / (self.event + 1e-300), np.diff(ndtr(-np.abs(EDGES)))
        cells = np.digitize(self.space.scores(self.u), EDGES[1:-1])
        curves = np.array([(np.bincount(row, shares, len(bases)) / np.abs(bases))[row] for row in cells])
        return floats(2 * curves.max(axis=0) / ((curves @ shares).max() + 1e-300))

    @property
    def deciding(self) -> Array:
        """The mode that decides the system's state at each point."""
        return np.asarray(np.abs(np.abs(self.scores[1:]) - np.abs(self.scores[0])).argmin(axis=0))

    def most_useful(self, count: int) -> Array:
        """Points in u, chosen one by one for the doubt that they remove where it matters."""
        if not count:
            return self.u[:, :0]
        doubts, everywhere = self.wrong / self.scales[:, None], np.arange(len(self.weights))
        doubts[1 + self.deciding, everywhere] += doubts[0] * (1 + self._leverage())
        by_emulator = np.einsum("emp,mp->ep", self.causes, doubts[1:])
        places, mass = self._doubtful(CANDIDATES, by_emulator.sum(axis=0))
        masses = mass * (by_emulator[:, places] + 1e-300) / (by_emulator[:, places] + 1e-300).sum(axis=0)
        points = self.surrogate.system.points(self.x[:, places], self.surrogate.takes)
        covariances = np.array([each.process.covariance(each.features(points)) for each in self.surrogate.emulators])
        covariances /= np.abs(covariances).max(axis=(1, 2), keepdims=True) + 1e-300
        first, chosen = np.maximum(np.einsum("epp->ep", covariances), 1e-30), list[int]()
        # A label, unlike a value, tells only on which side a point lies, and most where that is least known.
        told = np.ones(first.shape)
        if self.surrogate.crashes:
            crash = ndtr(np.divide(*self.surrogate.emulators[-1].predict(points)))
            told[:-1], told[-1] = 1 - crash, 2.5 * crash * (1 - crash)
        for _ in range(min(count, len(places))):
            variances = np.maximum(np.einsum("epp->ep", covariances), 1e-9 * first) / (told + 1e-12)
            gains = (np.einsum("ecp,ep->ec", covariances**2, masses / first) / variances).sum(axis=0)
            gains[chosen] = -1
            chosen.append(best := int(gains.argmax()))
            covariances = (
                covariances - covariances[:, best, :, None] * (covariances[:, best] / variances[:, [best]])[:, None]
            )
        return self.u[:, places[chosen]]

    def regions(self) -> list[tuple[Array, float]]:
        """The centre in u of each part of the predicted event, and of each mode with a target, with its share."""
        regions: list[tuple[Array, float]] = []
        for hits in (np.flatnonzero(self.events[row] & (self.weights > 0)) for row in self.judged):
            if len(hits) < 2:
                continue
            for component, share in zip(*fit_components(self.u[:, hits], self.weights[hits], self.rng), strict=True):
                if all(np.linalg.norm(component.mean - centre) > 0.3 for centre, _ in regions):
                    regions.append((component.mean, share))
        return regions
