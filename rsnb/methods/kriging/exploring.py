"""Calls that the surrogate does not ask for: it cannot know of a mode that leaves no trace among its runs.

What is still to be done follows from the runs alone, so those of a journal or a table count like any others.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from rsnb.distributions.space import Space
from rsnb.numerics.arrays import Array, floats, squared_norms, systematic_choice
from rsnb.numerics.classifier import plausible_planes

HIDDEN_SHARE = 0.05  # of pf: the most that a plane beyond the reach of the runs may hold
NOTABLE_REGION = 0.05  # of an event's probability: a part with less needs no run of its own
DIRECTIONS, CANDIDATES, PLANES = 400, 600, 200
UNSEEN = 0.03  # the share of all directions in which no run need reach that far
OVERSHOOT = 1.2  # of the reach, along any one input; more would take a solver to absurd values
# Where the model is not smooth, so many runs must also lie at moderate distances, where a curved region may hide;
# in few dimensions, enough to find an island.
FILLING = {1: 12, 2: 40, 3: 44}


class Frame:
    """Standard normal coordinates of the random inputs that the model takes."""

    def __init__(self, space: Space, takes: Sequence[str]) -> None:
        self.space, self.rows = space, [row for row, name in enumerate(space.names[: space.inputs]) if name in takes]
        self.size = len(self.rows)
        self.factor = np.linalg.cholesky(space.matrix[np.ix_(self.rows, self.rows)] + 1e-9 * np.eye(self.size))

    def values(self, v: Array, limit: float = math.inf) -> Array:
        """Of all the variables; those that the model does not take are at their medians."""
        scores = np.zeros((self.space.size, v.shape[1]))
        scores[self.rows] = np.clip(self.factor @ v, -limit, limit)
        return self.space.values(scores)

    def place(self, x: Array) -> Array:
        scores = floats([self.space.marginals[row].to_normal(x[row]) for row in self.rows])
        return floats(np.linalg.solve(self.factor, np.clip(scores, -9, 9)))

    def attainable(self, v: Array, limit: float = math.inf) -> Array:
        """Where a run that is asked for here lies, since an input may be discrete."""
        return self.place(self.values(v, limit))

    def of(self, u: Array) -> Array:
        return floats(np.linalg.solve(self.factor, self.space.scores(u)[self.rows]))


def reach_for(event: float) -> float:
    return float(np.clip(-ndtri(HIDDEN_SHARE * event), 2, 7))


class Explorer:
    """`safe` says where the surrogate predicts no event; another mode can hide only there."""

    def __init__(self, frame: Frame, runs: Array, reach: float, safe: Callable[[Array], Array]) -> None:
        self.frame, self.runs, self.reach, self.safe = frame, runs, reach, safe
        rng, size = np.random.default_rng(frame.size), frame.size  # the same from one step to the next
        self.axes = np.hstack([frame.factor.T, -frame.factor.T])
        self.random = rng.standard_normal((size, DIRECTIONS + CANDIDATES))
        self.random /= np.sqrt(squared_norms(self.random))
        self.radii = rng.random(CANDIDATES) ** (1 / size)

    def far(self, most: int) -> Array:
        """Points that leave no plane within the reach without a run behind it, in any direction.

        In many dimensions only the corners of a box do that in few calls: each lies behind a sixth of all such planes.
        """
        frame, size = self.frame, self.frame.size
        candidates = self.random[:, DIRECTIONS:] * self.reach * (0.7 + size / 3 + size**2 / 50)
        candidates = np.hstack([candidates, self.axes * self.reach * OVERSHOOT])
        candidates = frame.attainable(candidates, OVERSHOOT * self.reach)
        directions = np.hstack([self.axes, self.random[:, :DIRECTIONS]])
        reached = directions.T @ candidates
        needed = np.minimum(self.reach, reached.max(axis=1) - 0.3)[:, None]
        behind, worth = reached >= needed, np.where(np.arange(len(needed)) < 2 * size, DIRECTIONS, 1.0)
        # A run in the known event would not show a second mode by failing.
        seen = (directions.T @ self.runs[:, self.safe(self.runs)] >= needed).any(axis=1)
        behind &= self.safe(candidates)
        worth *= ~seen & self.safe(directions * self.reach) & behind.any(axis=1)
        chosen: list[int] = []
        while worth.sum() > UNSEEN * DIRECTIONS and len(chosen) < most:
            chosen.append(int((np.minimum(worth, DIRECTIONS / 40) @ behind).argmax()))
            worth *= ~behind[:, chosen[-1]]
        return candidates[:, chosen]

    def filling(self, most: int) -> Array:
        """Points furthest from all others, on a sphere at the reach or in few dimensions within it, axes first."""
        size, distances = self.frame.size, np.sqrt(squared_norms(self.runs))
        inner = 1.0 if size in FILLING else self.reach - 1
        points = self.random[:, DIRECTIONS:] * (self.radii if size in FILLING else 1)
        points = self.frame.attainable(np.hstack([self.axes, points]) * self.reach)
        # Runs near the known boundary were made to refine it, and have explored nothing.
        aside = (
            self.safe(self.runs * (1 + 0.6 / (distances + 1e-9))) & (distances > inner) & (distances < self.reach + 1.5)
        )
        wanted = FILLING.get(size, min(4 * size + 4, 2 * size + 16)) - int(aside.sum())
        appeal = self.safe(points * (1 + 0.6 / self.reach)) * np.where(np.arange(points.shape[1]) < 2 * size, 1.25, 1)
        gaps, chosen = cdist(points.T, self.runs.T, "sqeuclidean").min(axis=1, initial=1e3), list[int]()
        while len(chosen) < min(most, wanted) and (gaps * appeal).max() > 0.04:
            chosen.append(int((gaps * appeal).argmax()))
            gaps = np.minimum(gaps, squared_norms(points - points[:, [chosen[-1]]]))
        return points[:, chosen]


def unexplained(
    runs: Array, hits: Array, centres: Array, safe: Callable[[Array], Array], allowed: float, rng: np.random.Generator
) -> Array:
    """Points that follow up runs which were in the event, though far from every predicted part of it.

    A process takes such a run for a local accident. It may as well lie behind a plane that passes much nearer the
    origin, so it is followed until the planes that could explain it hold less than the `allowed` probability.
    """
    lengths = np.sqrt(squared_norms(centres))[:, None]
    strays = hits & (centres.T @ runs < lengths * (lengths - 1)).all(axis=0)
    while strays.any():
        nearest = runs[:, strays][:, squared_norms(runs[:, strays]).argmin()]
        group = strays & (nearest @ runs > 0)
        normals, offsets = plausible_planes(runs[:, group | ~hits], group[group | ~hits], PLANES, rng)
        noise, offsets = rng.standard_normal(normals.shape), np.maximum(offsets, 1)
        behind = normals * (offsets + 1 / offsets - (normals * noise).sum(axis=0)) + noise
        missed = ndtr(-offsets) * safe(behind)
        if missed.mean() > allowed:
            return floats(behind[:, np.unique(systematic_choice(np.sqrt(missed), 4, rng))])
        strays &= ~group
    return runs[:, :0]


def unconfirmed(frame: Frame, runs: Array, regions: Sequence[tuple[Array, float]], rng: np.random.Generator) -> Array:
    """A point in each notable part of the predicted event that holds too few runs. A surrogate that has only
    extrapolated to a region proves nothing, however sure it is."""
    wanted = [runs[:, :0]]
    for centre, share in regions:
        centre = frame.attainable(frame.of(centre[:, None]))
        distance = float(np.linalg.norm(centre))
        ahead = centre / (distance + 1e-9)
        along = (ahead.T @ runs)[0] - distance
        near = squared_norms(runs - centre) - along**2 < (math.sqrt(frame.size) + 1) ** 2
        if share > NOTABLE_REGION and not (near & (along > -0.1) & (along < 1.2)).any():
            wanted.append(centre + 0.1 * ahead)
        elif share > 0.3 and np.count_nonzero(near & (np.abs(along) < 1.2)) < 2:
            noise = rng.standard_normal(centre.shape)
            wanted.append(centre - 0.3 * ahead + 0.7 * (noise - ahead * (ahead.T @ noise)))
    return np.hstack(wanted)
