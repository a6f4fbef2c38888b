"""From the stated Pearson correlations to those of the normal scores (the Nataf model)."""

import math
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from scipy.linalg import lapack
from scipy.optimize import brentq
from scipy.sparse.csgraph import connected_components
from scipy.special import factorial
from scipy.stats import norm

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.transforms.closed import Gaussian
from rsnb.distributions.transforms.steps import Steps
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import NORMAL_LIMIT, Array, floats

Pairs: TypeAlias = Mapping[tuple[str, str], float]
DEGREE = 60  # of a distribution's Hermite series; the part left out is below 1e-5 of a kinked one's variance
STEP_DEGREE = 2000  # that of a step converges slowly; this serves normal-space correlations up to 0.997
LEAST_EIGENVALUE = 1e-8  # of a mended matrix, whose inverse must still bear scores that are kept in single precision
ROUNDING = 2e-3  # the most that mending may change a correlation; typing a matrix to three decimals needs half of it


def checked_pairs(stated: Any, inputs: Mapping[str, Distribution | float]) -> checks.FrozenDict[tuple[str, str], float]:
    """Pairs from a mapping {(a, b): value} or from rows [a, b, value]."""
    if isinstance(stated, Mapping):
        stated = [(*pair, value) if isinstance(pair, tuple) else (pair, value) for pair, value in stated.items()]
    pairs: dict[tuple[str, str], float] = {}
    for row in checks.listed("the pairs", stated):
        if not isinstance(row, list | tuple) or len(row) != 3:
            raise ProblemError(f"each entry must be two inputs and a value; got {checks.shown(row)}.")
        a, b, value = row
        for name in (a, b):
            if not isinstance(name, str) or name not in inputs:
                raise ProblemError(checks.unknown("input", name, inputs))
            if not isinstance(inputs[name], Distribution):
                raise ProblemError(f"{name} is a constant, so it cannot be correlated.")
        if a == b:
            raise ProblemError(f"{a} cannot be paired with itself.")
        if not -1 < checks.number(f"the value for {a} and {b}", value) < 1:
            raise ProblemError(f"the value for {a} and {b} must be above -1 and below 1; got {value:g}.")
        earlier = pairs.setdefault((b, a) if (b, a) in pairs else (a, b), float(value))
        if earlier != value:
            raise ProblemError(f"{a} and {b} are given twice, as {earlier:g} and {value:g}.")
    return checks.FrozenDict(pairs)


@cache
def _projection() -> tuple[Array, Array]:
    nodes, weights = hermite_e.hermegauss(160)
    basis = hermite_e.hermevander(nodes, DEGREE) / np.sqrt(factorial(np.arange(DEGREE + 1)))
    return nodes, basis.T * weights


@lru_cache(maxsize=4096)
def _hermite_series(marginal: Distribution) -> Array:
    """Orthonormal Hermite coefficients of the standardised variable as a function of its score."""
    if marginal.steps:
        return _step_series(marginal.steps)
    nodes, projection = _projection()
    values = marginal.from_normal(nodes)
    series = projection @ ((values - marginal.from_normal(np.zeros(1))) / marginal.moments[1])
    series[0] = 0
    return floats(series / np.linalg.norm(series))


def _step_series(steps: Steps) -> Array:
    """By parts, a unit step at the score e has the coefficients φ(e) h[k - 1](e) / √k."""
    seen = np.abs(steps.edges[1:-1]) < NORMAL_LIMIT
    edges, heights = steps.edges[1:-1][seen], np.diff(steps.levels)[seen]
    series, before, now = np.zeros(STEP_DEGREE + 1), np.zeros(len(edges)), norm.pdf(edges)
    for k in range(1, STEP_DEGREE + 1):
        series[k] = heights @ now / math.sqrt(k)
        before, now = now, (edges * now - math.sqrt(k - 1) * before) / math.sqrt(k)
    return series / steps.moments[1]


@lru_cache(maxsize=65536)
def normal_correlation(first: Distribution, second: Distribution, stated: float) -> float:
    """By Mehler's formula the Pearson correlation is a power series in that of the scores."""
    if stated == 0:
        return stated
    first, second = first.nominal, second.nominal
    if isinstance(first.transform, Gaussian) and isinstance(second.transform, Gaussian):
        return stated
    if not (math.isfinite(first.moments[1]) and math.isfinite(second.moments[1])):
        raise ProblemError("a distribution without a finite deviation has no Pearson correlation.")
    one, other = _hermite_series(first), _hermite_series(second)
    series = one[: len(other)] * other[: len(one)]
    least, most = polynomial.polyval([-1, 1], series)
    if not least < stated < most:
        raise ProblemError(f"their distributions allow correlations from {least:.3f} to {most:.3f}; got {stated:g}.")
    powers = np.arange(len(series))
    return float(brentq(lambda rho: series @ rho**powers - stated, -1, 1, xtol=1e-14))


def normal_matrix(marginals: Mapping[str, Distribution], pairs: Pairs) -> Array:
    """Positive definite: one that is singular, or negative only by rounding, is mended."""
    names = list(marginals)
    position = {name: index for index, name in enumerate(names)}
    matrix = np.eye(len(names))
    for (a, b), stated in pairs.items():
        with checks.within(f"{a} and {b}"):
            i, j = position[a], position[b]
            matrix[i, j] = matrix[j, i] = normal_correlation(marginals[a], marginals[b], stated)
    if not lapack.dpotrf(matrix - 1e-10 * np.eye(len(names)))[1]:
        return matrix
    # Block by block, so that independent inputs stay exactly so.
    count, blocks = connected_components(matrix != 0)
    for block in range(count):
        rows = np.flatnonzero(blocks == block)
        matrix[np.ix_(rows, rows)] = _mended(matrix[np.ix_(rows, rows)], [names[row] for row in rows])
    return matrix


def _mended(matrix: Array, names: list[str]) -> Array:
    eigenvalues, vectors = np.linalg.eigh(matrix)
    mended = matrix + (vectors * np.maximum(LEAST_EIGENVALUE - eigenvalues, 0)) @ vectors.T
    scales = np.sqrt(np.diag(mended))
    mended = (mended + mended.T) / 2 / np.outer(scales, scales)
    if np.abs(mended - matrix).max() > ROUNDING:
        size = lapack.dpotrf(matrix - eigenvalues[0] / 2 * np.eye(len(names)))[1]
        direction = np.linalg.eigh(matrix[:size, :size])[1][:, 0]
        involved = [names[i] for i in np.flatnonzero(np.abs(direction) > 1e-6)]
        raise ProblemError(
            f"the values among {', '.join(involved[:20])} contradict each other: their matrix is not "
            "positive definite. Pairs that are not given count as 0."
        )
    return floats(mended)
