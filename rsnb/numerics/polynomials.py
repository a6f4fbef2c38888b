"""Orthonormal polynomials of one variable, from their three-term recurrence (Gautschi 2004)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rsnb.numerics.arrays import NORMAL_GRID, Array, Function, floats

HIGHEST_DEGREE = 10  # of an expansion; the product of two has twice that
_COUNT = 2 * HIGHEST_DEGREE + 1


def recurrence(values: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """The diagonal of a discrete distribution's Jacobi matrix and the entries beside it, by Stieltjes' procedure."""
    before, now, diagonal, beside = np.zeros(len(values)), np.ones(len(values)), [], [0.0]
    for _ in range(count):
        diagonal.append(weights @ (values * now**2))
        after = (values - diagonal[-1]) * now - beside[-1] * before
        beside.append(math.sqrt(weights @ after**2))
        before, now = now, after / beside[-1]
    return np.array(diagonal), np.array(beside[1:-1])


@dataclass(frozen=True, eq=False)
class Polynomials:
    """In some function of a standard normal score, and orthonormal under that function's distribution."""

    variable: Function
    diagonal: Array
    beside: Array

    @classmethod
    def of(cls, function: Function) -> "Polynomials":
        """Legendre's for a uniform variable, Laguerre's for a gamma one, Jacobi's for a beta one, and so on."""
        values, weights = function(NORMAL_GRID), np.exp(-(NORMAL_GRID**2) / 2)
        weights /= weights.sum()
        mean = weights @ values
        std = math.sqrt(weights @ (values - mean) ** 2)
        return cls(lambda z: (function(z) - mean) / std, *recurrence((values - mean) / std, weights, _COUNT))

    def __call__(self, scores: Array, degree: int) -> Array:
        """A row a degree, from 0."""
        x, rows = self.variable(scores), np.ones((degree + 1, len(scores)))
        for k in range(degree):
            before = self.beside[k - 1] * rows[k - 1] if k else 0
            rows[k + 1] = ((x - self.diagonal[k]) * rows[k] - before) / self.beside[k]
        return rows

    @cached_property
    def products(self) -> Array:
        """Entry (a, b, c) is the coefficient of degree c in the product of degrees a and b."""
        jacobi = np.diag(self.diagonal) + np.diag(self.beside, 1) + np.diag(self.beside, -1)
        table = [np.eye(_COUNT)]
        for k in range(HIGHEST_DEGREE):
            before = self.beside[k - 1] * table[k - 1] if k else 0
            table.append((jacobi @ table[k] - self.diagonal[k] * table[k] - before) / self.beside[k])
        return np.array(table)

    @cached_property
    def step(self) -> int:
        """Between the degrees in a product: those of a symmetric variable are all even or all odd."""
        return 2 if np.abs(self.diagonal).max() < 1e-10 else 1


HERMITE = Polynomials(floats, np.zeros(_COUNT), np.sqrt(np.arange(1, _COUNT)))
