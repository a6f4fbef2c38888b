"""Two searches for the region where a function of standard normal points is at most 0.

Subset simulation (Au and Beck 2001) follows the function's values downhill. It is misled by plateaus, jumps and
branches of different scales. The second search ignores the values: it widens the distribution until points fall in the
region, then narrows it step by step. It is misled by small islands. Together they miss little.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from rsnb.numerics.arrays import Array, Function

CHAIN_LENGTH = 8  # so each level keeps an eighth of the probability
SMALLEST = 1e-18
WIDEST = 3.0


@dataclass
class Found:
    points: Array  # in the region, distributed roughly as the distribution is there; none if the search failed
    probability: float
    trail: list[Array] = field(default_factory=list)  # points that were looked at on the way


class Chains:
    """Preconditioned Crank-Nicolson moves, which keep the standard normal distribution in any number of dimensions."""

    def __init__(self, count: int, rng: np.random.Generator) -> None:
        self.count, self.rng, self.step = count // CHAIN_LENGTH, rng, 0.6
        self.memory = 1.0  # the correlation of the points with those that they started from

    def move(self, function: Function, u: Array, values: Array, level: float) -> tuple[Array, Array]:
        kept = math.sqrt(1 - self.step**2)
        moved = kept * u + self.step * self.rng.standard_normal(u.shape)
        trial = function(moved)
        accepted = trial <= level
        rate = np.count_nonzero(accepted) / len(accepted)
        self.memory *= 1 - rate * (1 - kept)
        self.step = min(self.step * math.exp(rate - 0.4), 1)
        return np.where(accepted, moved, u), np.where(accepted, trial, values)

    def spread(self, function: Function, u: Array, values: Array, level: float) -> tuple[Array, Array]:
        seeds = self.rng.permutation(len(values))[np.arange(self.count) % len(values)]
        states = [(u[:, seeds], values[seeds])]
        for _ in range(CHAIN_LENGTH):
            states.append(self.move(function, *states[-1], level))
        return np.hstack([u for u, _ in states[1:]]), np.concatenate([values for _, values in states[1:]])


def shaken(function: Function, u: Array, count: int, most_steps: int, rng: np.random.Generator) -> Array:
    """So many points of the region, moved until they have forgotten their common ancestors.

    In many dimensions each family of a search's points would otherwise pass for a region of its own.
    """
    chains, values = Chains(count, rng), np.zeros(count)
    u = u[:, rng.permutation(u.shape[1])[np.arange(count) % u.shape[1]]]
    for _ in range(most_steps):
        u, values = chains.move(function, u, values, 0)
        if chains.memory**2 * len(u) < 2:
            break
    return u


def descend(function: Function, u: Array, values: Array, most_levels: int, rng: np.random.Generator) -> Found:
    """Subset simulation, from a plain sample and its values."""
    chains, probability, trail = Chains(len(values), rng), 1.0, []
    for _ in range(most_levels):
        trail.append(u)
        level = np.partition(values, chains.count)[chains.count]
        if level >= values.max() > values.min():  # a plateau: go on from what lies below it
            level = values[values < level].max()
        if level <= 0 or level >= values.max() > 0 or probability < SMALLEST:
            break
        kept = values <= level
        probability *= kept.mean()
        u, values = chains.spread(function, u[:, kept], values[kept], level)
    return Found(u[:, values <= 0], probability * float(np.mean(values <= 0)), trail)


def narrow(function: Function, size: int, count: int, most_levels: int, rng: np.random.Generator) -> Found:
    """Its trail holds only points in the region, also of parts too unlikely to last to the end."""
    chains, width, trail = Chains(count, rng), WIDEST, list[Array]()

    def widened(u: Array) -> Array:
        return function(width * u)

    u = rng.standard_normal((size, count))
    inside = widened(u) <= 0
    probability = float(inside.mean())
    for _ in range(most_levels):
        if not inside.any():
            break
        u, _ = chains.spread(widened, u[:, inside], np.zeros(inside.sum()), 0)
        if width == 1:
            return Found(u, probability, trail)
        trail.append(width * u)
        # The next width keeps a quarter of the points if the region is a half-space.
        ratio = ndtri(min(probability, 0.3)) / ndtri(min(probability, 0.3) / 4)
        width = max(width * max(float(ratio), 0.7), 1.0)
        inside = widened(u) <= 0
        probability *= float(inside.mean())
        if probability < SMALLEST:
            break
    return Found(np.empty((size, 0)), 0.0, trail)
