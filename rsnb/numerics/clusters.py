"""Fitting components to weighted points, in any number of dimensions."""

import math

import numpy as np

from rsnb.numerics.arrays import Array, effective_size, floats, squared_norms, systematic_choice
from rsnb.numerics.mixture import Component

SEEDS = 24  # clusters before merging; doubled while nearly all of them survive
MOST_CLUSTERS = 192


def cluster(u: Array, weights: Array, rng: np.random.Generator) -> Array:
    """A label for each point. Clusters lie far enough apart that a unit Gaussian on each beats one on both."""
    count = SEEDS
    while True:
        picked, repeats = np.unique(systematic_choice(weights, 96 * count, rng), return_counts=True)
        mass = floats(repeats * repeats.sum() / (repeats @ repeats))  # a repeated point is no new evidence
        centres, sizes = _k_means(u[:, picked], mass, count, rng)
        # Where the points spread wider than the inputs do in all directions, clusters must lie further apart to count.
        within = (mass @ squared_norms(u[:, picked]) - sizes @ squared_norms(centres)) / (mass.sum() * len(u))
        width = math.sqrt(max(within, 1))
        centres, sizes = _merged(centres / width, sizes)
        if len(sizes) < 0.6 * count or count >= MOST_CLUSTERS:
            break
        count *= 2
    labels = (u.T @ (centres / width) - (squared_norms(centres) / 2 - np.log(sizes))).argmax(axis=1)
    return np.asarray((np.cumsum(np.bincount(labels) > 0) - 1)[labels])


def _k_means(u: Array, mass: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    norms, distances = squared_norms(u), np.full(u.shape[1], 1e9)
    centres = np.empty((len(u), count))
    for index, mark in enumerate(rng.random(count)):
        chances = (mass * distances + 1e-300).cumsum()
        centres[:, index] = centre = u[:, chances[:-1].searchsorted(mark * chances[-1], side="right")]
        distances = np.minimum(np.abs(norms - 2 * centre @ u + centre @ centre), distances)
    lifted, weighted = np.column_stack([u.T, np.ones(len(mass))]), u * mass
    for _ in range(8):
        labels = (lifted @ np.vstack([centres, -squared_norms(centres) / 2])).argmax(axis=1)
        sizes = np.bincount(labels, mass)
        centres = weighted @ np.eye(len(sizes))[:, sizes > 0].take(labels, axis=0) / sizes[sizes > 0]
        sizes = sizes[sizes > 0]
    return centres, sizes


def _merged(centres: Array, sizes: Array) -> tuple[Array, Array]:
    """Join pairs, the least distinct first, and keep the stage with the best penalised classification likelihood."""
    loss, best = 0.0, (0.0, centres, sizes)
    while len(sizes) > 1:
        norms, joint = squared_norms(centres), sizes[:, None] + sizes
        apart = sizes[:, None] * sizes / joint * (norms[:, None] + norms - 2 * centres.T @ centres) / 2 - len(centres)
        own = sizes * np.log(sizes)
        entropy = joint * np.log(joint) - own[:, None] - own
        gain = apart / entropy
        gain.flat[:: len(sizes) + 1] = np.inf
        i, j = sorted(divmod(int(gain.argmin()), len(sizes)))
        loss += apart[i, j] - entropy[i, j]
        centre = (sizes[i] * centres[:, i] + sizes[j] * centres[:, j]) / joint[i, j]
        others = np.arange(len(sizes)) != j
        centres, sizes = centres[:, others], sizes[others]
        centres[:, i], sizes[i] = centre, joint[i, j]
        if loss < best[0]:
            best = (loss, centres, sizes)
    return best[1], best[2]


def fit_component(u: Array, weights: Array, worth: float = 1.0) -> Component:
    """Keeps only what stands out of the noise. `worth` is the share of the points that are independent."""
    size, count = len(u), max(effective_size(weights) * worth, 1)
    shares = weights / weights.sum()
    mean = _denoised(u @ shares, count)
    if count < 30:
        return Component.at(mean)
    ahead = Component.at(mean).axes
    centred = (u - mean[:, None]) * np.sqrt(shares)
    frame = np.linalg.qr(ahead, mode="complete")[0]
    covariance = frame.T @ (centred @ centred.T) @ frame
    # With few points the mean's direction is uncertain, and the region's true width along it is greater.
    along = covariance[0, 0] * (1 + 4 * size / count) + 1e-12
    if size == 1:
        return Component(mean, frame, np.array([along]))
    values, vectors = np.linalg.eigh(covariance[1:, 1:])
    noise = math.sqrt((size - 1) / count) + 1.5 / math.sqrt(count)
    typical = values.mean() if noise > 0.5 else np.median(values)
    # The Marchenko-Pastur band, in which the eigenvalues of pure noise lie.
    distinct = (values > 1.1 * typical * (1 + noise) ** 2) | (values < 0.9 * typical * max(1 - 1.5 * noise, 0) ** 2)
    distinct &= noise < 1
    rest = float(values[~distinct].mean()) if not distinct.all() else 1.0
    if abs(rest - 1) < 3 * math.sqrt(2 / (count * max((~distinct).sum(), 1))) + 1 / count:
        rest = 1.0
    axes = np.column_stack([ahead, frame[:, 1:] @ vectors[:, distinct]])
    return Component(mean, axes, np.maximum(np.append(along, values[distinct]), 1e-12), max(rest, 1e-12))


def _denoised(mean: Array, count: float) -> Array:
    """James-Stein shrinkage of the coordinates that are not plainly other than 0."""
    faint = count * mean**2 < 2 * math.log(len(mean)) + 2
    if faint.sum() < 4:
        return mean
    kept = max(1 - (faint.sum() - 2) / (count * (mean[faint] ** 2).sum() + 1e-300), 0)
    return np.where(faint, mean * kept, mean)
