"""The point of a region that is nearest to the origin."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize, nnls

from rsnb.numerics.arrays import Array, Function, floats

REACH = 10  # deviations; the search goes no further along any axis
FINE_STEP = 1e-5  # of the differences, in deviations
ON_SURFACE = 0.3  # deviations; from further away the last gradient, updated, serves for one more step
CONTRACTION = 0.6


class Nearest(NamedTuple):
    """Near the point, each function is its steepness times (offset - normal · u)."""

    point: Array
    normals: Array  # a row a function: the unit vector along which it falls fastest
    offsets: Array
    steepness: Array
    converged: bool


class _Stop(Exception):
    pass


def nearest_on_planes(normals: Array, offsets: Array) -> Array | None:
    """The least point with every normal · u at least its offset, if there is one (Lawson and Hanson 1974)."""
    matrix, last = np.vstack([normals.T, offsets]), np.append(np.zeros(normals.shape[1]), 1)
    residual = matrix @ nnls(matrix, last)[0] - last
    return floats(-residual[:-1] / residual[-1]) if -residual[-1] > 1e-9 else None


def nearest_point(
    function: Function, start: Array, step: float = FINE_STEP, tolerance: float = 1e-3, iterations: int = 40
) -> Nearest:
    """Of the region where every row of the function is at most 0, by sequential quadratic programming.

    Each gradient is one call of the function on all its points. The search ends when the tangent planes put the
    nearest point within `tolerance`, in deviations, of where they were taken.
    """
    size, values = len(start), dict[bytes, Array]()
    last = Nearest(start, np.zeros((1, size)), np.zeros(1), np.zeros(1), False)
    slopes: Array = np.empty((0, size))
    taken_at, reuses = start, 0

    def value(u: Array) -> Array:
        if u.tobytes() not in values:
            values[u.tobytes()] = np.atleast_2d(function(u[:, None]))[:, 0]
        return values[u.tobytes()]

    def slope(u: Array) -> Array:
        nonlocal last, taken_at, slopes, reuses
        moved = u - taken_at
        if slopes.size and not moved.any():
            return floats(slopes)
        if not (np.abs(value(u)) < 1e150).all():
            raise _Stop
        # Broyden's update will do far from the surface, unless it would turn the gradient too far to be believed.
        sizes = np.linalg.norm(slopes, axis=1)
        reuses = (reuses + 1) % 4 if slopes.size and (np.abs(value(u)) > ON_SURFACE * sizes).all() else 0
        change = np.outer(value(u) - value(taken_at) - slopes @ moved, moved / (moved @ moved)) if reuses else slopes
        if reuses and (np.linalg.norm(change, axis=1) < 0.7 * sizes).all():
            taken_at, slopes = u.copy(), slopes + change
        else:
            around = np.atleast_2d(function(u[:, None] + step * np.eye(size)))
            if not (np.abs(around) < 1e150).all():
                raise _Stop
            taken_at, slopes, reuses = u.copy(), (around - value(u)[:, None]) / step, 0
        steepness = np.linalg.norm(slopes, axis=1)
        if not (steepness[value(u) > 0] > 0).all() or not steepness.any():
            raise _Stop
        normals = -slopes / (steepness[:, None] + 1e-300)
        offsets = np.clip(value(u) / (steepness + 1e-100), -1e6, 1e6) + normals @ u
        point = nearest_on_planes(normals, offsets)
        near = point is not None and not reuses and np.linalg.norm(point - u) <= tolerance
        last = Nearest(point if near and point is not None else u.copy(), normals, offsets, steepness, bool(near))
        if near:
            raise _Stop
        return floats(slopes)

    try:
        scales = np.linalg.norm(slope(start), axis=1) + 1e-300
        # Going straight to the planes' nearest point is quickest, while each step is much shorter than the last.
        length, steps = np.inf, list[tuple[Array, Array]]()
        for _ in range(iterations // 2):
            point = nearest_on_planes(last.normals, last.offsets)
            if point is None or np.abs(point).max() > REACH or np.linalg.norm(point - taken_at) > CONTRACTION * length:
                break
            start, length = point, np.inf if reuses else float(np.linalg.norm(point - taken_at))
            steps = [] if reuses else [*steps[-1:], (point, point - taken_at)]
            if len(steps) == 2:  # the steps shrink by a steady factor, so their end can be foreseen (Anderson 1965)
                moved, turned = np.diff(steps, axis=0)[0]
                start = point - moved * (turned @ steps[1][1]) / (turned @ turned)
            slope(start)
        constraints = {
            "type": "ineq",
            # Where the function is undefined or huge, a large value sends the line search back.
            "fun": lambda u: -np.clip(value(u), -1e6 * scales, 1e6 * scales) / scales,
            "jac": lambda u: -slope(u) / scales[:, None],
        }
        bounds, options = [(-REACH, REACH)] * size, {"maxiter": iterations, "ftol": tolerance**2 / 100}
        found = minimize(
            lambda u: (u @ u / 2, u),
            start,
            jac=True,
            method="SLSQP",
            bounds=bounds,
            constraints=constraints,
            options=options,
        )
        reuses = 3
        slope(found.x)
    except _Stop:
        pass
    return last


def crossing(function: Function, inside: Array, marks: int = 15, rounds: int = 4) -> Array:
    """Where the way from the origin to a point with a value at most 0 first reaches such a value."""
    low, high = 0.0, 1.0
    for _ in range(rounds):
        places = np.linspace(low, high, marks + 2)
        first = int(np.append(function(np.outer(inside, places[1:-1])) <= 0, True).argmax())
        low, high = places[first], places[first + 1]
    return floats(inside * high)
