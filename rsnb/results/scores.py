"""Score functions: the derivative of the log density by an input's mean or deviation, times that deviation.

A parameter moves the normal score z of a fixed value at the rate v(z). With y = R⁻¹z, the joint log density then
changes at the rate v'(z) - y v(z), plus what comes from the normal-space correlations R, which must move so that
the stated ones stay.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from rsnb.errors import ProblemError
from rsnb.numerics.arrays import NORMAL_GRID, Array
from rsnb.numerics.curves import CELL_CENTRES
from rsnb.problem.correlation import normal_correlation
from rsnb.problem.law import Law
from rsnb.problem.space import Space

STEP = 1e-3  # deviations
SOUND_REACH = 3.0  # a law with more probability than this score's crowded against a bound has no usable rates


def neighbours(law: Law) -> Iterator[tuple[Law, Law]]:
    for name in ("mean", "std"):
        less, more = (law.varied(**{name: getattr(law, name) + side * STEP * law.std}) for side in (-1, 1))
        yield less, more


@lru_cache(maxsize=256)
def rates(law: Law) -> tuple[Array, Array] | None:
    """v and v' at the cell centres, a row a parameter. None if the law has no score that can be trusted."""
    if law.moves_support or not math.isfinite(law.std):
        return None
    x = law.from_normal(NORMAL_GRID)
    try:
        with np.errstate(invalid="ignore"):
            rate = np.array([(more.to_normal(x) - less.to_normal(x)) / (2 * STEP) for less, more in neighbours(law)])
    except ProblemError:
        return None
    # Next to a bound, floating point cannot tell the values apart.
    sound = (np.abs(law.to_normal(x) - NORMAL_GRID) < 1e-7) & np.isfinite(rate).all(axis=0)
    if sound.sum() < 100 or min(-NORMAL_GRID[sound][0], NORMAL_GRID[sound][-1]) < SOUND_REACH:
        return None
    z, rate = NORMAL_GRID[sound], rate[:, sound]
    tables = np.array([np.interp(CELL_CENTRES, z, row) for row in (*rate, *np.gradient(rate, z, axis=1))])
    return tables[:2], tables[2:]


@lru_cache(maxsize=256)
def independent_scores(law: Law) -> Array | None:
    tables = rates(law)
    return None if tables is None else tables[1] - CELL_CENTRES * tables[0]


def input_scores(space: Space, row: int, cells: Array, residuals: Array) -> Array | None:
    """For the mean and the deviation, at points with these cells of the input and these y."""
    law = space.laws[row]
    if space.alone[row]:
        table = independent_scores(law)
        return None if table is None else table.take(cells, axis=1)
    tables = rates(law)
    if tables is None:
        return None
    scores = tables[1].take(cells, axis=1) - residuals[row] * tables[0].take(cells, axis=1)
    for pair, stated in space.pairs.items():
        if space.names[row] in pair:
            other = space.names.index(pair[pair[0] == space.names[row]])
            try:
                drift = _drift(law, space.laws[other], stated)
            except ProblemError:
                return None
            if any(drift):
                scores += np.outer(drift, residuals[row] * residuals[other] - space.precision[row, other])
    return np.asarray(scores)


@lru_cache(maxsize=4096)
def _drift(law: Law, other: Law, stated: float) -> tuple[float, ...]:
    return tuple(
        (normal_correlation(more, other, stated) - normal_correlation(less, other, stated)) / (2 * STEP)
        for less, more in neighbours(law)
    )
