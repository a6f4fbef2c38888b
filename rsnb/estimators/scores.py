"""Score functions: the derivative of the log density by an input's mean or deviation, times that deviation.

A parameter moves the normal score z of a fixed value at the rate v(z). With y = R⁻¹z, the joint log density then
changes at the rate v'(z) - y v(z), plus what comes from the normal-space correlations R, which must move so that
the stated ones stay.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from rsnb.distributions.base import Distribution
from rsnb.distributions.correlation import normal_correlation
from rsnb.distributions.space import Space
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import NORMAL_GRID, Array
from rsnb.numerics.curves import CELL_CENTRES

STEP = 1e-3  # deviations
SOUND_REACH = 3.0  # a distribution with more probability than this score's crowded against a bound has no usable rates


def neighbours(marginal: Distribution) -> Iterator[tuple[Distribution, Distribution]]:
    for name in ("mean", "std"):
        less, more = (
            marginal.varied(**{name: getattr(marginal, name) + side * STEP * marginal.std}) for side in (-1, 1)
        )
        yield less, more


@lru_cache(maxsize=256)
def rates(marginal: Distribution) -> tuple[Array, Array] | None:
    """v and v' at the cell centres, a row a parameter. None if the distribution has no score that can be trusted."""
    if marginal.moves_support or not math.isfinite(marginal.std):
        return None
    x = marginal.from_normal(NORMAL_GRID)
    try:
        with np.errstate(invalid="ignore"):
            rate = np.array(
                [(more.to_normal(x) - less.to_normal(x)) / (2 * STEP) for less, more in neighbours(marginal)]
            )
    except ProblemError:
        return None
    # Next to a bound, floating point cannot tell the values apart.
    sound = (np.abs(marginal.to_normal(x) - NORMAL_GRID) < 1e-7) & np.isfinite(rate).all(axis=0)
    if sound.sum() < 100 or min(-NORMAL_GRID[sound][0], NORMAL_GRID[sound][-1]) < SOUND_REACH:
        return None
    z, rate = NORMAL_GRID[sound], rate[:, sound]
    tables = np.array([np.interp(CELL_CENTRES, z, row) for row in (*rate, *np.gradient(rate, z, axis=1))])
    return tables[:2], tables[2:]


@lru_cache(maxsize=256)
def independent_scores(marginal: Distribution) -> Array | None:
    tables = rates(marginal)
    return None if tables is None else tables[1] - CELL_CENTRES * tables[0]


def input_scores(space: Space, row: int, cells: Array, residuals: Array) -> Array | None:
    """For the mean and the deviation, at points with these cells of the input and these y."""
    marginal = space.marginals[row]
    if space.alone[row]:
        table = independent_scores(marginal)
        return None if table is None else table.take(cells, axis=1)
    tables = rates(marginal)
    if tables is None or space.determined[row]:
        return None
    scores = tables[1].take(cells, axis=1) - residuals[row] * tables[0].take(cells, axis=1)
    for pair, stated in space.pairs.items():
        if space.names[row] in pair:
            other = space.names.index(pair[pair[0] == space.names[row]])
            try:
                drift = _drift(marginal, space.marginals[other], stated)
            except ProblemError:
                return None
            if any(drift):
                scores += np.outer(drift, residuals[row] * residuals[other] - space.precision[row, other])
    return np.asarray(scores)


@lru_cache(maxsize=4096)
def _drift(marginal: Distribution, other: Distribution, stated: float) -> tuple[float, ...]:
    return tuple(
        (normal_correlation(more, other, stated) - normal_correlation(less, other, stated)) / (2 * STEP)
        for less, more in neighbours(marginal)
    )
