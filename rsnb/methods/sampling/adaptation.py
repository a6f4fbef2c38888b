"""Finding the event, and fitting the importance sampling density to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rsnb.distributions.space import Space
from rsnb.estimators.target import Target
from rsnb.numerics import search
from rsnb.numerics.arrays import Array, effective_size, squared_norms
from rsnb.numerics.clusters import cluster, fit_component
from rsnb.numerics.mixture import Component, Mixture
from rsnb.numerics.sobol import REPLICATES, ReplicatedSobol, power_of_two

MOST_DORMANT, DORMANT_SHARE = 8, 0.04  # enough points for a what-if to notice that a far region has woken
PARTS_SHARE = 0.5  # beside 1 for the system's own components; it gives each of a few modes some thousand points
FAINTEST = 1e-4  # a cluster with less of the probability gets no component of its own
MANY_COMPONENTS, OVERFIT = 12, 2  # so many components look this much better on their own points than they are
MOST_ROUNDS, MOST_STEPS = 5, 300  # of refitting and of shaking; past them the density hardly changes
STRAY = 300  # a point whose weight is so many times the mean one is not covered


@dataclass
class Parts:
    """What the searches for a system's modes and cut sets found. Their components stay in every refit."""

    components: list[Component] = field(default_factory=list)
    shares: list[float] = field(default_factory=list)
    cut_sets: list[search.Found] = field(default_factory=list)
    unfound: list[str] = field(default_factory=list)  # modes with a target, of which a whole search found nothing


@dataclass
class Adapted:
    """The density, with what the searches saw: every refit must still cover that, and the sample must agree."""

    target: Target
    found_points: Array  # points of the event
    searched: float  # a probability that the event has at least, by the searches' rough estimates
    parts: Parts
    probability: float  # the latest estimate
    dormant: list[Component] = field(default_factory=list)  # on parts that hardly count now, but a what-if could wake
    mixture: Mixture = field(init=False)

    def blend(self, components: list[Component], shares: Array) -> None:
        standing = self.dormant + self.parts.components
        own = np.full(len(self.dormant), DORMANT_SHARE / max(len(self.dormant), 1))
        own = np.append(own, np.multiply(self.parts.shares, PARTS_SHARE / (sum(self.parts.shares) or 1)))
        self.mixture = blend(self.target.space, components, shares, self.probability, standing, own)

    def refit(self, u: Array, weights: Array, probability: float, rng: np.random.Generator) -> None:
        (components, shares), self.probability = fit_components(u, weights, rng), probability
        self.blend(components, shares)
        # One unlucky round must not lose a region for good.
        strays = self.found_points[:, self.mixture.weights(self.found_points) > STRAY * probability]
        if strays.shape[1] > 0.01 * self.found_points.shape[1]:
            more, parts = fit_components(strays, np.ones(strays.shape[1]), rng)
            shares = np.append(shares, parts * max(strays.shape[1] / self.found_points.shape[1] / 2, 0.02))
            self.blend(components + more, shares)

    def confirms(self, probability: float, count: int) -> bool:
        """Whether a sample of so many points can have reached all that the searches found."""
        unreached = self.mixture.weights(self.found_points) > probability * max(count, 10**4)
        return probability >= self.searched and bool(unreached.mean() < 0.02)


def adapt(
    target: Target, u: Array, values: Array, calls: int, rng: np.random.Generator, parts: Parts | None = None
) -> Adapted | None:
    """From a plain sample and its values, with about so many calls at most. None if the event is not found."""
    (size, count), parts = u.shape, parts or Parts()
    floor = target.remaining() - calls
    downhill = search.descend(target, u, values, max(calls // (2 * count), 1), rng)
    levels = (target.remaining() - floor) // (3 * count)
    inward = search.narrow(target, size, count // 2, 2 * levels, rng) if levels else search.Found(u[:, :0], 0)
    found = [result for result in (downhill, inward) if result.points.size]
    if not found and not parts.cut_sets:
        return None
    each = min(max(count // 8, 8 * size), count)
    steps = min((target.remaining() - floor) // (4 * each), MOST_STEPS)
    shaken = [search.shaken(target, result.points, each, steps, rng) for result in found]
    found_points = np.hstack(shaken + [cut_set.points for cut_set in parts.cut_sets])
    least = min((result.probability for result in found), default=0) / (2 if len(found) > 1 else 4)
    least = max([least, *(cut_set.probability / 4 for cut_set in parts.cut_sets)])
    adapted = Adapted(target, found_points, least if count >= 2048 else 0, parts, downhill.probability)
    components, shares = fit_components(found_points, np.ones(found_points.shape[1]), rng, worth=0.5)
    adapted.dormant = _dormant(components, inward.trail, rng)
    adapted.blend(components, shares)
    each = power_of_two(max(2 * count, min(200 * size, calls / 10)) / REPLICATES)
    for done in range(MOST_ROUNDS):
        if target.remaining() - floor < each * REPLICATES:
            break
        u = adapted.mixture.place(ReplicatedSobol(size + 1, rng).draw(each))
        points = u[:, target(u) <= 0]
        weights = adapted.mixture.weights(points)
        if weights.any():
            adapted.refit(points, weights, weights.sum() / u.shape[1], rng)
        efficiency = effective_size(weights) / u.shape[1]
        if efficiency > 0.25 or (done and efficiency > 0.08):
            break
    return adapted


def fit_components(
    u: Array, weights: Array, rng: np.random.Generator, worth: float = 1.0
) -> tuple[list[Component], Array]:
    """Components with their shares of the probability. Roots of the weights let a minor region keep its own cluster."""
    labels = cluster(u, np.sqrt(weights), rng)
    shares = np.bincount(labels, weights) / weights.sum()
    kept = np.flatnonzero(shares > FAINTEST)
    components = [fit_component(u[:, labels == label], weights[labels == label], worth) for label in kept]
    # Many clusters may be pieces of one shell around the origin, which a single wide component covers better.
    if len(components) > MANY_COMPONENTS:
        whole = fit_component(u, weights, worth)
        spreads = [weights @ Mixture(*fit).weights(u) for fit in (([whole], np.ones(1)), (components, shares[kept]))]
        if spreads[0] < OVERFIT * spreads[1]:
            return [whole], np.ones(1)
    # A lone heavy point is a part of the event that the last density missed.
    heavy = np.flatnonzero(weights > max(0.03, 30 / len(weights)) * weights.sum())
    if len(u) <= 12:
        components += [Component.at(u[:, i], 0.02) for i in heavy]
        return components, np.append(shares[kept], weights[heavy] / weights.sum())
    return components, shares[kept]


def blend(
    space: Space,
    components: list[Component],
    shares: Array,
    probability: float,
    standing: Sequence[Component] = (),
    standing_shares: Any = (),
) -> Mixture:
    """Minor regions get more than their share of the points, since they can decide an input's indices."""
    components, shares = [*components, *standing], np.append(shares**0.7 / (shares**0.7).sum(), standing_shares)
    if probability > 0.02:  # a what-if may then reach the bulk of the distribution
        components = [*components, Component(np.zeros(space.size), components[0].axes[:, :1], np.ones(1))]
        shares = np.append(shares, min(4 * probability, 0.6))
    return Mixture(components, shares, space.factor if space.correlated else None)


def _dormant(components: list[Component], trail: list[Array], rng: np.random.Generator) -> list[Component]:
    """Components on the far points of the event that do not lie behind any of the known components."""
    if not trail:
        return []
    points = np.hstack(trail)
    for component in components:
        points = points[:, component.axes[:, 0] @ points < np.linalg.norm(component.mean) - 1]
    if not points.size:
        return []
    labels = cluster(points, np.ones(points.shape[1]), rng)
    centres = []
    for label in range(labels.max() + 1):
        members = points[:, labels == label]
        # They come from a distribution up to three times as wide, and lie deeper in the event than its likeliest point.
        centre = search.WIDEST * fit_component(members / search.WIDEST, np.ones(members.shape[1]), 0.25).mean
        ahead = centre / (np.linalg.norm(centre) + 1e-300)
        centres.append(ahead * np.quantile(ahead @ members, 0.1))
    nearest = np.argsort(squared_norms(np.array(centres).T))[:MOST_DORMANT]
    return [Component.at(centres[i]) for i in nearest if np.linalg.norm(centres[i]) < 10]
