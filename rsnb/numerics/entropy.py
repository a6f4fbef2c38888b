"""Maximum-entropy densities on an even grid, many at once."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from rsnb.numerics.arrays import Array, floats

STANDARD_GRID = np.linspace(-8, 8, 129)


class Densities(NamedTuple):
    multipliers: Array
    log_masses: Array  # of the grid's nodes
    entropy: Array  # relative to the measure
    converged: Array


def maximum_entropy(basis: Array, log_measure: Array, moments: Array, start: Array) -> Densities:
    """Masses proportional to measure * exp(-multipliers · basis) that have these moments.

    Newton's method on the convex dual. The axes are (problem, function, node); one basis may serve all problems.
    """

    def dual(rows: Array, multipliers: Array) -> tuple[Array, Array]:
        logs = log_measure - (multipliers[:, None, :] @ (basis if basis.ndim == 2 else basis[rows]))[:, 0]
        top = logs.max(axis=1)
        total = top + np.log(np.exp(np.maximum(logs - top[:, None], -300)).sum(axis=1))
        return total + (multipliers * moments[rows]).sum(axis=1), logs - total[:, None]

    rows, multipliers = np.arange(len(moments)), np.array(np.broadcast_to(start, moments.shape))
    entropy, log_masses = dual(rows, multipliers)
    converged = np.zeros(len(rows), dtype=bool)
    for _ in range(60):
        own, masses = basis if basis.ndim == 2 else basis[rows], np.exp(np.maximum(log_masses[rows], -300))
        weighted = own * masses[:, None, :]
        means = weighted.sum(axis=2)
        covariance = weighted @ np.swapaxes(own, -1, -2) - means[:, :, None] * means[:, None, :]
        covariance += np.eye(means.shape[1]) * (1e-13 * np.einsum("pii->p", covariance) + 1e-20)[:, None, None]
        step = np.linalg.solve(covariance, (means - moments[rows])[:, :, None])[:, :, 0]
        converged[rows] = np.abs((step * (means - moments[rows])).sum(axis=1)) < 1e-12
        rows, step = rows[~converged[rows]], step[~converged[rows]]
        waiting = np.arange(len(rows))
        for _ in range(12):
            if not len(waiting):
                break
            tried = rows[waiting]
            value, logs = dual(tried, multipliers[tried] + step[waiting])
            better = value < entropy[tried]
            multipliers[tried[better]] += step[waiting[better]]
            entropy[tried[better]], log_masses[tried[better]] = value[better], logs[better]
            waiting = waiting[~better]
            step[waiting] /= 4
        rows = np.delete(rows, waiting)  # no step helps these: their moments belong to no density
        if not len(rows):
            break
    return Densities(multipliers, log_masses, entropy, converged)


def probability_below(level: Array, skewness: Array, kurtosis: Array) -> Array:
    """Under the standardised density of greatest entropy with these third and fourth moments."""
    zeros = np.zeros(len(level))
    hermite = np.column_stack([zeros, zeros, skewness, kurtosis - 3])
    basis = hermevander(STANDARD_GRID, 4).T[1:]
    logs = maximum_entropy(basis, np.zeros(len(STANDARD_GRID)), hermite, np.array([0, 0.5, 0, 0])).log_masses
    # Within a cell the density is taken as exponential, as it nearly is in a tail.
    rises = np.clip(np.diff(logs, axis=1), -50, 50) + 1e-12
    covered = np.clip((level[:, None] - STANDARD_GRID[:-1]) / np.diff(STANDARD_GRID), 0, 1)
    heights = np.exp(np.maximum(logs[:, :-1], -300)) / rises
    return floats((heights * np.expm1(rises * covered)).sum(axis=1) / (heights * np.expm1(rises)).sum(axis=1))
