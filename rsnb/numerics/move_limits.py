"""The cheapest point of the unit cube that meets some dear, slightly noisy constraints.

Each step takes those as planes, within limits that shrink wherever the steps turn back. Unlike a line search, that
settles under noise. The cost and the cheap constraints are used as they are.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from rsnb.numerics.arrays import Array, Function, floats

PENALTY = 30.0  # of a dear constraint's shortfall of 1, in costs whose gradient is about 1
MOST_STEPS = 40
GAIN = 2e-3  # of the cost; a step that promises less is not worth another look


class Planes(NamedTuple):
    values: Array  # each must be at least 0
    slopes: Array  # a row a constraint


def cheapest(
    cost: Callable[[Array], float],
    cheap: Function,
    dear: Callable[[Array, bool], Planes],
    start: Array,
    limit: float,
    tolerance: float,
) -> tuple[Array, float]:
    """The point, and its least dear constraint as predicted; where that cannot reach 0, the point where it is greatest.

    `dear` is told whether its values must be sharp, which they need be only at the end. `tolerance` is the shortfall
    that a plane may be trusted to mend.
    """
    size, point, sharp = len(start), start, False
    limits, last = np.full(size, limit), np.zeros(size)
    spans = [cost(np.clip(start + step, 0, 1)) - cost(np.clip(start - step, 0, 1)) for step in 0.1 * np.eye(size)]
    unit = 5 * np.abs(spans).sum() or 1.0
    for _ in range(MOST_STEPS):
        planes = dear(point, sharp)
        following = _step(lambda v: cost(v) / unit, cheap, planes, point, limits)
        step = following - point
        predicted, change = float((planes.values + planes.slopes @ step).min()), np.abs(planes.slopes * step).max()
        gain = abs(cost(point) - cost(following)) / (abs(cost(point)) + 1e-3 * unit)
        if sharp and change < 3 * tolerance:
            return following, predicted
        sharp = bool(change < 2 * tolerance and (gain < GAIN or np.abs(step).max() < 0.5 * limits.min()))
        limits *= np.where(step * last < 0, 0.5, np.where(np.abs(step) > 0.99 * limits, 1.2, 1))
        limits, point, last = np.minimum(limits, 0.5), following, step
    return point, predicted


def _step(cost: Callable[[Array], float], cheap: Function, planes: Planes, point: Array, limits: Array) -> Array:
    """A last variable takes up the planes' shortfall, so that there is always an answer."""

    def constraints(v: Array) -> Array:
        return np.concatenate([planes.values + planes.slopes @ (v[:-1] - point) + v[-1], 10 * cheap(v[:-1]) - 1e-7])

    bounds = [*zip(np.maximum(point - limits, 0), np.minimum(point + limits, 1), strict=True), (0, None)]
    found = minimize(
        lambda v: cost(v[:-1]) + PENALTY * v[-1],
        np.append(point, max(-planes.values.min(), 0)),
        method="SLSQP",
        bounds=bounds,
        constraints={"type": "ineq", "fun": constraints},
        options={"ftol": 1e-9, "maxiter": 40},
    )
    return floats(np.clip(found.x[:-1], 0, 1))
