"""The density of a positive variable y from its fractional moments, with the exponents of least entropy.

All work is done in t, the standardised logarithm of y, so that the unit of y cannot matter.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rsnb.numerics.arrays import Array, Function, floats
from rsnb.numerics.entropy import maximum_entropy

REACH = 10.0  # deviations of log y
GRID = np.linspace(-REACH, REACH, 81)
BEYOND = np.concatenate([-np.geomspace(REACH, 8 * REACH, 12), np.geomspace(REACH, 8 * REACH, 12)])
# Closer exponents, or ones nearer to 0, give nearly equal powers, and rounding then fakes a lower entropy.
LEAST_GAP = 0.1
REFINEMENTS = 4


@dataclass(frozen=True)
class FractionalDensity:
    """The density of t is proportional to exp(spread * t - multipliers · expm1(exponents * spread * t))."""

    exponents: Array
    multipliers: Array
    spread: float
    entropy: float  # of y over its geometric mean
    integrable: bool

    def powers(self, t: Array) -> Array:
        return floats(np.expm1(np.outer(self.exponents, self.spread * t)))

    def masses(self, t: Array) -> Array:
        logs = self.spread * t - self.multipliers @ self.powers(t)
        masses = np.exp(np.maximum(logs - logs.max(), -600))
        return floats(masses / masses.sum())

    def responses(self, t: Array) -> Array:
        """The derivatives of the masses by the moments. ∂λ/∂M is minus the inverse covariance of the powers."""
        masses, powers = self.masses(t), self.powers(t)
        roots = np.sqrt(masses)
        basis, upper = np.linalg.qr(((powers - (powers @ masses)[:, None]) * roots).T)
        return floats(np.linalg.solve(upper, basis.T) * roots)


def fit_exponents(log_moment: Function, spread: float, count: int) -> FractionalDensity | None:
    """`log_moment` gives log E[y^α] for y over its geometric mean. None if no density fits."""
    gap = max(LEAST_GAP, 0.02 / spread) if spread < 1 else LEAST_GAP / spread
    widest = max(0.5 / spread, 2 * count * gap)
    marks = np.linspace(-widest, widest, 2 * math.ceil(count / 2) + 4)
    best = _least(densities(log_moment, spread, np.array(list(combinations(marks, count)))))
    step = (marks[1] - marks[0]) / 2
    moves = np.vstack([np.zeros(count), np.eye(count), -np.eye(count), np.ones(count), -np.ones(count)])
    moves = np.unique((moves[:, None] + moves).reshape(-1, count).clip(-1, 1), axis=0)
    for _ in range(REFINEMENTS):
        if best is None:
            break
        sets = np.sort(best.exponents + step * moves, axis=1)
        apart = np.diff(np.sort(np.column_stack([sets, np.zeros(len(sets))]), axis=1), axis=1).min(axis=1) >= gap
        best, step = _least([best, *densities(log_moment, spread, sets[apart])]), step / 2
    return best


def _least(fits: list[FractionalDensity]) -> FractionalDensity | None:
    return min((fit for fit in fits if fit.integrable), key=lambda fit: round(fit.entropy, 10), default=None)


def densities(log_moment: Function, spread: float, sets: Array) -> list[FractionalDensity]:
    """One for each row of exponents whose moments some density has."""
    if not len(sets):
        return []
    # The powers, made orthonormal under the normal density of t, and the combination of them that is nearest to it.
    roots = np.exp(-(GRID**2) / 4) / math.sqrt(np.exp(-(GRID**2) / 2).sum())
    powers = np.expm1(sets[:, :, None] * (spread * GRID))
    centres = powers @ roots**2
    upper = np.linalg.qr(np.swapaxes((powers - centres[:, :, None]) * roots, 1, 2), mode="r")
    unmix = np.swapaxes(np.linalg.inv(upper), 1, 2)
    basis = unmix @ (powers - centres[:, :, None])
    moments = (unmix @ (np.expm1(log_moment(sets.ravel())).reshape(sets.shape) - centres)[:, :, None])[:, :, 0]
    start = basis @ ((GRID**2 / 2 + spread * GRID) * roots**2)
    fits = maximum_entropy(basis, spread * GRID + math.log(spread * (GRID[1] - GRID[0])), moments, start)
    multipliers = (fits.multipliers[:, None, :] @ unmix)[:, 0]
    # The highest power must rule as y grows, a negative one as it vanishes, and nothing may rise in between.
    outer = (
        spread * BEYOND
        - (multipliers[:, None, :] @ np.expm1(np.minimum(sets[:, :, None] * spread * BEYOND, 300)))[:, 0]
    )
    rows = np.arange(len(sets))
    top, bottom = sets.argmax(axis=1), sets.argmin(axis=1)
    integrable = (sets[rows, top] > 0) & (multipliers[rows, top] > 0)
    integrable &= (sets[rows, bottom] > 0) | (multipliers[rows, bottom] > 0)
    integrable &= (np.diff(outer.reshape(len(sets), 2, -1), axis=2) <= 0).all(axis=(1, 2))
    integrable &= fits.log_masses[:, [0, -1]].max(axis=1) < math.log(1e-5)
    return [
        FractionalDensity(sets[i], multipliers[i], spread, float(fits.entropy[i]), bool(integrable[i]))
        for i in np.flatnonzero(fits.converged)
    ]
