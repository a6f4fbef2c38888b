"""The cheapest point of the unit cube that meets some dear, slightly noisy constraints.

Each step takes those as planes, within limits that shrink wherever the steps turn back. Unlike a line search, that
settles under noise. The cost and the cheap constraints are used as they are.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtri_exp

from rsnb.numerics.arrays import Array, Function, floats

PENALTY = 30.0  # of a dear constraint's shortfall of 1, in costs whose gradient is about 1
MOST_STEPS, SHORTEST = 60, 1e-7
GAIN = 2e-3  # of the cost; a step that promises less is not worth another look
# Near the optimum, what a step saves on some keys it spends on others. A step that ends on its limits and keeps more
# than this share of what it moves is still on its way, however short it is.
KEPT = 0.15
SETBACK = 1.0  # a step that ends so much further short of a dear constraint than it began, or promised, is taken back


@dataclass(frozen=True)
class Planes:
    values: Array  # each must be at least 0
    slopes: Array  # a row a constraint

    def at(self, step: Array) -> Array:
        return floats(self.values + self.slopes @ step)


@dataclass(frozen=True)
class SeriesPlanes(Planes):
    """For the reliability index of a series system, whose own plane knows nothing of the members that do not govern.
    It bends as it would if the members, each with an index on a plane, were independent."""

    members: Planes

    def at(self, step: Array) -> Array:
        def union(part: float) -> float:
            return float(ndtri_exp(log_ndtr(np.clip(self.members.at(part * step), -30, 30)).sum()))

        return floats(super().at(step) + union(1) - union(0) - (union(1e-4) - union(-1e-4)) / 2e-4)


class Solution(NamedTuple):
    point: Array
    slack: float  # the least dear constraint there, as predicted
    settled: bool


def cheapest(
    cost: Callable[[Array], float],
    cheap: Function,
    dear: Callable[[Array, bool], Planes],
    start: Array,
    limit: float,
    tolerance: float,
) -> Solution:
    """Where the least dear constraint cannot reach 0, the point where it is greatest.

    `dear` is told whether its values must be sharp, which they need be only at the end. `tolerance` is the shortfall
    that a plane may be trusted to mend.
    """
    size, point, sharp = len(start), start, False
    limits, last = np.full(size, limit), np.zeros(size)
    spans = [cost(np.clip(start + step, 0, 1)) - cost(np.clip(start - step, 0, 1)) for step in 0.1 * np.eye(size)]
    unit = 5 * np.abs(spans).sum() or 1.0
    planes = dear(point, sharp)
    for _ in range(MOST_STEPS):
        following = _step(lambda v: cost(v) / unit, cheap, planes, point, limits)
        step = following - point
        predicted, change = float(planes.at(step).min()), np.abs(planes.slopes * step).max()
        saving, limited = cost(point) - cost(following), np.abs(step) > 0.99 * limits
        moved = sum(abs(cost(point + each) - cost(point)) for each in np.diag(step))
        creeping = limited.any() and saving > KEPT * moved
        if sharp and change < 3 * tolerance and not creeping:
            return Solution(following, predicted, True)
        small = abs(saving) < GAIN * (abs(cost(point)) + 1e-3 * unit) or np.abs(step).max() < 0.5 * limits.min()
        sharp = bool(change < 2 * tolerance and small and not creeping)
        if limits.max() < SHORTEST:
            break
        ahead = dear(following, sharp)
        if ahead.values.min() < min(planes.values.min(), predicted, 0) - SETBACK:
            limits, sharp = np.minimum(limits, np.abs(step).max()) / 2, False
            continue
        limits *= np.where(step * last < 0, 0.5, np.where(limited, 1.5 if creeping else 1.2, 1))
        limits, point, last, planes = np.minimum(limits, 0.5), following, step, ahead
    return Solution(point, float(planes.values.min()), False)


def _step(cost: Callable[[Array], float], cheap: Function, planes: Planes, point: Array, limits: Array) -> Array:
    """A last variable takes up the planes' shortfall, so that there is always an answer."""

    def constraints(v: Array, inside: float) -> Array:
        return np.concatenate([planes.at(v[:-1] - point) + v[-1], 10 * (cheap(v[:-1]) - inside)])

    bounds = [*zip(np.maximum(point - limits, 0), np.minimum(point + limits, 1), strict=True), (0, None)]
    for inside in (1e-8, -1e-10):  # two cheap constraints that make an equation have no inside
        found = minimize(
            lambda v: cost(v[:-1]) + PENALTY * v[-1],
            np.append(point, max(-planes.values.min(), 0)),
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": constraints, "args": (inside,)},
            options={"ftol": 1e-9, "maxiter": 40},
        )
        following = floats(np.clip(found.x[:-1], 0, 1))
        if (cheap(following) > 0).all():
            break
    return following
