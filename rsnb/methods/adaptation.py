"""Finding the event, and fitting the importance sampling density to it."""

from dataclasses import dataclass

import numpy as np

from rsnb.numerics import search
from rsnb.numerics.arrays import Array, effective_size, squared_norms
from rsnb.numerics.clusters import cluster, fit_blob
from rsnb.numerics.mixture import Blob, Mixture
from rsnb.numerics.sobol import REPLICATES, ReplicatedSobol, power_of_two
from rsnb.results.target import Target

MOST_OUTPOSTS = 8
OUTPOST_SHARE = 0.04
FAINTEST = 1e-4  # a cluster with less of the probability gets no blob of its own
MOST_ROUNDS = 5


@dataclass
class Adapted:
    mixture: Mixture
    outposts: list[Blob]  # on parts of the event that hardly count now, but that a what-if could wake
    searched: float  # a probability that the event has at least, by the searches' own rough estimates


def adapt(target: Target, u: Array, values: Array, calls: int, rng: np.random.Generator) -> Adapted | None:
    """From a plain sample and its values, with about so many calls at most. None if the event is not found."""
    size, count = u.shape
    floor = target.remaining() - calls
    downhill = search.descend(target, u, values, max(calls // (2 * count), 1), rng)
    levels = (target.remaining() - floor) // (3 * count)
    inward = search.narrow(target, size, count // 2, 2 * levels, rng) if levels else search.Found(u[:, :0], 0)
    found = [result for result in (downhill, inward) if result.points.size]
    if not found:
        return None
    points = np.hstack([result.points for result in found])
    weights = np.concatenate([np.full(r.points.shape[1], 1 / r.points.shape[1]) for r in found])
    blobs, shares = fit_blobs(points, weights, rng, worth=1 / search.CHAIN_LENGTH)
    outposts = _outposts(blobs, inward.trail, rng)
    mixture = blend(target, blobs, shares, outposts, downhill.probability)
    each = power_of_two(max(2 * count / REPLICATES, 1))
    for done in range(MOST_ROUNDS):
        if target.remaining() - floor < each * REPLICATES:
            break
        u = mixture.place(ReplicatedSobol(size + 1, rng).draw(each))
        points = u[:, target(u) <= 0]
        if not points.size:
            continue
        weights = mixture.weights(points)
        mixture = blend(target, *fit_blobs(points, weights, rng), outposts, weights.sum() / u.shape[1])
        enough = effective_size(weights) / u.shape[1]
        if enough > 0.25 or (done and enough > 0.08):
            break
    estimates = [result.probability for result in found]
    return Adapted(mixture, outposts, min(estimates) / (2 if len(found) > 1 else 4) if count >= 2048 else 0)


def fit_blobs(u: Array, weights: Array, rng: np.random.Generator, worth: float = 1.0) -> tuple[list[Blob], Array]:
    """Blobs with their shares of the probability. Roots of the weights let a minor region keep its own cluster."""
    labels = cluster(u, np.sqrt(weights), rng)
    shares = np.bincount(labels, weights) / weights.sum()
    kept = np.flatnonzero(shares > FAINTEST)
    blobs = [fit_blob(u[:, labels == label], weights[labels == label], worth) for label in kept]
    # A lone heavy point is a part of the event that the last density missed.
    heavy = np.flatnonzero(weights > max(0.03, 30 / len(weights)) * weights.sum())
    if len(u) <= 12:
        blobs += [Blob.at(u[:, i], 0.02) for i in heavy]
        return blobs, np.append(shares[kept], weights[heavy] / weights.sum())
    return blobs, shares[kept]


def blend(target: Target, blobs: list[Blob], shares: Array, outposts: list[Blob], probability: float) -> Mixture:
    """Minor regions get more than their share of the points, since they can decide an input's indices."""
    space, shares = target.space, shares**0.7 / (shares**0.7).sum()
    blobs, shares = (
        blobs + outposts,
        np.append(shares, np.full(len(outposts), OUTPOST_SHARE / max(len(outposts), 1))),
    )
    if probability > 0.02:  # a what-if may then reach the bulk of the law
        blobs = [*blobs, Blob(np.zeros(space.size), blobs[0].axes[:, :1], np.ones(1))]
        shares = np.append(shares, min(4 * probability, 0.6))
    return Mixture(blobs, shares, space.factor if space.correlated else None)


def _outposts(blobs: list[Blob], trail: list[Array], rng: np.random.Generator) -> list[Blob]:
    """Blobs on the far points of the event that do not lie behind any of the known blobs."""
    if not trail:
        return []
    points = np.hstack(trail)
    for blob in blobs:
        points = points[:, blob.axes[:, 0] @ points < np.linalg.norm(blob.mean) - 1]
    if not points.size:
        return []
    labels = cluster(points, np.ones(points.shape[1]), rng)
    centres = []
    for label in range(labels.max() + 1):
        members = points[:, labels == label]
        # They come from a law up to three times as wide, and lie deeper in the event than its likeliest point.
        centre = search.WIDEST * fit_blob(members / search.WIDEST, np.ones(members.shape[1]), 0.25).mean
        ahead = centre / (np.linalg.norm(centre) + 1e-300)
        centres.append(ahead * np.quantile(ahead @ members, 0.1))
    nearest = np.argsort(squared_norms(np.array(centres).T))[:MOST_OUTPOSTS]
    return [Blob.at(centres[i]) for i in nearest if np.linalg.norm(centres[i]) < 10]
