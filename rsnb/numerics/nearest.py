"""The point of a surface that is nearest to the origin."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from rsnb.numerics.arrays import Array, Function, floats


class Nearest(NamedTuple):
    point: Array
    normal: Array  # the unit vector along which the function falls fastest there
    converged: bool


class _Undefined(Exception):
    pass


def nearest_point(function: Function, start: Array, step: float = 1e-4, iterations: int = 60) -> Nearest:
    """Sequential quadratic programming on function = 0, with central differences of the given step."""
    size = len(start)
    offsets = step * np.hstack([np.eye(size), -np.eye(size)])
    values: dict[bytes, float] = {}
    slopes: dict[bytes, Array] = {}

    def value(u: Array) -> float:
        if u.tobytes() not in values:
            values[u.tobytes()] = float(function(u[:, None])[0])
        return values[u.tobytes()]

    def slope(u: Array) -> Array:
        if u.tobytes() not in slopes:
            around = function(u[:, None] + offsets)
            if not (np.abs(around) < 1e150).all():
                raise _Undefined
            slopes[u.tobytes()] = (around[:size] - around[size:]) / (2 * step)
        return slopes[u.tobytes()]

    def scaled(u: Array) -> float:
        # Where the function is undefined or huge, a large value sends the line search back.
        return float(np.clip(np.nan_to_num(value(u), nan=np.inf), -1e6 * scale, 1e6 * scale)) / scale

    try:
        scale = float(np.linalg.norm(slope(start)))
        if not scale > 0:
            raise _Undefined
        point = minimize(
            lambda u: (u @ u / 2, u),
            start,
            jac=True,
            method="SLSQP",
            bounds=[(-10, 10)] * size,
            constraints={"type": "eq", "fun": scaled, "jac": lambda u: slope(u) / scale},
            options={"maxiter": iterations, "ftol": max(step**2 / 10, 1e-10)},
        ).x
        steepness = float(np.linalg.norm(slope(point)))
        if not steepness > 0:
            raise _Undefined
    except _Undefined:
        return Nearest(start, np.zeros(size), False)
    normal = -slope(point) / steepness
    aside = np.linalg.norm(point - (point @ normal) * normal)
    tolerance = max(1e-3, step / 5)
    return Nearest(point, normal, bool(abs(value(point)) / steepness < tolerance and aside < math.sqrt(tolerance)))


def crossing(function: Function, inside: Array) -> Array:
    """Where the way from the origin to a point with a value at most 0 first reaches such a value."""
    low, high = 0.0, 1.0
    for _ in range(4):
        marks = np.linspace(low, high, 17)
        first = int(np.append(function(np.outer(inside, marks[1:-1])) <= 0, True).argmax())
        low, high = marks[first], marks[first + 1]
    return floats(inside * high)
