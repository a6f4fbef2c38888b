"""Designs for elementary effects, in the unit cube, with the axes (repeat, point, factor).

A block has one more point than there are factors. On a path each point differs in one factor from the one before
it; in a star, from the first.
"""

import math

import numpy as np
from scipy.stats import qmc

from rsnb.numerics.arrays import Array, floats

DESIGNS = ("trajectory", "optimized_trajectory", "radial", "same_step")
SAMPLERS = ("sobol", "random")
LEVELS = 4  # at the midpoints of equal cells, so that no level is an infinite quantile
CANDIDATES = 500
ROWS_ON = 4  # from a base point to its auxiliary one in the Sobol' sequence (Campolongo et al. 2011)
SHORTEST_STEP = 1e-3


def design_points(design: str, sampler: str, repeats: int, size: int, rng: np.random.Generator) -> Array:
    """A design of `screen` for `size` factors in the unit cube, as (repeat, point, factor)."""
    if design == "trajectory":
        return (_paths(repeats, size, rng) + 0.5) / LEVELS
    if design == "optimized_trajectory":
        paths = _paths(max(min(CANDIDATES, 2**26 // size**2), 2 * repeats), size, rng)
        return floats((paths[most_spread(paths, repeats)] + 0.5) / LEVELS)
    count, width = repeats + ROWS_ON, 2 * size if design == "radial" else size + 1
    if sampler == "sobol":
        cube = qmc.Sobol(width, rng=rng).random_base2(math.ceil(math.log2(count)))[:count]
    else:
        cube = rng.random((count, width))
    base = cube[:repeats, :size]
    if design == "radial":
        moved = cube[ROWS_ON:, size:]
        moved = np.where(np.abs(moved - base) < SHORTEST_STEP, (base + 0.5) % 1, moved)
    else:
        step = (1 + cube[:repeats, size:]) / 4
        moved = np.where(base + step < 1, base + step, base - step)
    return floats(np.where(np.eye(size + 1, size, -1, dtype=bool), moved[:, None, :], base[:, None, :]))


def _paths(count: int, size: int, rng: np.random.Generator) -> Array:
    """Levels; each factor jumps half the grid once, in a random order."""
    first = rng.integers(LEVELS, size=(count, 1, size), dtype=np.int8)
    turns = rng.permuted(np.tile(np.arange(size), (count, 1)), axis=1)
    return np.where(np.arange(size + 1)[:, None] > turns[:, None, :], (first + LEVELS // 2) % LEVELS, first)


def most_spread(paths: Array, count: int) -> Array:
    """Greedy growth from every path as a start, of which the widest set wins (after Ruano et al. 2012)."""
    # Neighbouring points of a long path differ so little that a hundred of them measure its distance.
    points = paths[:, :: math.ceil(paths.shape[1] / 101)].astype(np.float32)
    number, length, size = points.shape
    flat = points.reshape(-1, size)
    norms, squares = (flat**2).sum(axis=1), np.zeros((number, number))
    for i in range(number - 1):
        rest = slice((i + 1) * length, None)
        gaps = flat[rest] @ (-2 * points[i].T)
        gaps += norms[rest, None]
        gaps += norms[i * length : (i + 1) * length]
        squares[i, i + 1 :] = np.sqrt(gaps, out=gaps).reshape(number - i - 1, -1).sum(axis=1) ** 2
    squares += squares.T
    np.fill_diagonal(squares, -np.inf)
    starts = np.arange(number)
    chosen, pull, spread = [starts], squares.copy(), np.zeros(number)
    for _ in range(count - 1):
        chosen.append(pull.argmax(axis=1))
        spread += pull[starts, chosen[-1]]
        pull += squares[chosen[-1]]
    return np.array(chosen)[:, spread.argmax()]


def elementary_effects(design: str, points: Array, outputs: Array) -> Array:
    """The change of the output over that of the factor, as (repeat, factor) after any leading axes of `outputs`."""
    origin = slice(0, -1) if design.endswith("trajectory") else slice(0, 1)
    steps = points[:, 1:] - points[:, origin]
    slopes = (outputs[..., 1:] - outputs[..., origin]) / steps.sum(axis=2)
    turn = np.abs(steps).argmax(axis=1)
    return np.take_along_axis(slopes, np.broadcast_to(turn, slopes.shape), axis=-1)
