"""From the stated Pearson correlations to those of the normal scores (the Nataf model)."""

import math
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from scipy.linalg import lapack
from scipy.optimize import brentq
from scipy.special import factorial

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array, floats

Pairs: TypeAlias = Mapping[tuple[str, str], float]
DEGREE = (
    60  # of the Hermite series of a distribution; the part left out is below 1e-5 of a kinked distribution's variance
)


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
    nodes, projection = _projection()
    values = marginal.from_normal(nodes)
    series = projection @ ((values - marginal.from_normal(np.zeros(1))) / marginal.std)
    series[0] = 0
    return floats(series / np.linalg.norm(series))


@lru_cache(maxsize=65536)
def normal_correlation(first: Distribution, second: Distribution, stated: float) -> float:
    """By Mehler's formula the Pearson correlation is a power series in that of the scores."""
    if stated == 0 or (
        first.kind == second.kind == "normal" and first.support == second.support == Distribution.support
    ):
        return stated
    if not (math.isfinite(first.std) and math.isfinite(second.std)):
        raise ProblemError("a distribution without a finite deviation has no Pearson correlation.")
    series = _hermite_series(first) * _hermite_series(second)
    least, most = polynomial.polyval([-1, 1], series)
    if not least < stated < most:
        raise ProblemError(f"their distributions allow correlations from {least:.3f} to {most:.3f}; got {stated:g}.")
    powers = np.arange(len(series))
    return float(brentq(lambda rho: series @ rho**powers - stated, -1, 1, xtol=1e-14))


def normal_matrix(marginals: Mapping[str, Distribution], pairs: Pairs) -> Array:
    names = list(marginals)
    position = {name: index for index, name in enumerate(names)}
    matrix = np.eye(len(names))
    for (a, b), stated in pairs.items():
        with checks.within(f"{a} and {b}"):
            i, j = position[a], position[b]
            matrix[i, j] = matrix[j, i] = normal_correlation(marginals[a], marginals[b], stated)
    failed_at = lapack.dpotrf(matrix - 1e-10 * np.eye(len(names)))[1]
    if failed_at:
        direction = np.linalg.eigh(matrix[:failed_at, :failed_at])[1][:, 0]
        involved = [names[i] for i in np.flatnonzero(np.abs(direction) > 1e-6)]
        raise ProblemError(
            f"the values among {', '.join(involved[:20])} contradict each other: their matrix is not "
            "positive definite. Pairs that are not given count as 0."
        )
    return matrix
