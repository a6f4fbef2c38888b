"""Expansions in orthonormal Hermite polynomials of independent standard normal variables (Zhao 2018)."""

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy import sparse
from scipy.special import comb, factorial

from rsnb.numerics.arrays import Array, floats


def term_count(size: int, degree: int) -> int:
    return math.comb(size + degree, degree)


def total_degree(size: int, degree: int) -> Array:
    """A row a term and a column a variable, the constant first."""
    picks = combinations_with_replacement(range(size + 1), degree)
    return np.array([np.bincount(pick, minlength=size + 1)[1:] for pick in picks], dtype=np.int8)


def basis(terms: Array, points: Array) -> Array:
    """A row a term and a column a point."""
    orders = np.arange(int(terms.max(initial=0)) + 1)
    values = np.ones((len(terms), points.shape[1]))
    for degrees, row in zip(terms.T, points, strict=True):
        used = np.flatnonzero(degrees)
        values[used] *= (hermevander(row, orders[-1]) / np.sqrt(factorial(orders))).T[degrees[used]]
    return values


def _distinct(terms: Array) -> tuple[Array, Array]:
    """The different terms in rising order, so the constant first, and where each given term is among them."""
    padded = np.ascontiguousarray(np.column_stack([terms, np.zeros(len(terms), np.int8)]))
    _, first, places = np.unique(padded.view(f"V{padded.shape[1]}").ravel(), return_index=True, return_inverse=True)
    return terms[first], places


@dataclass(frozen=True)
class Expansions:
    """Several expansions with the same terms, a column of coefficients each. The constant is the first term."""

    terms: Array
    coefficients: Array

    @classmethod
    def fit(cls, degree: int, points: Array, values: Array, weights: Array | None = None) -> "Expansions":
        """Weighted least squares. By default no point counts for more just because the polynomials are large there."""
        terms = total_degree(len(points), degree)
        design = basis(terms, points)
        weights = 1 / np.linalg.norm(design, axis=0) if weights is None else weights
        return cls(terms, np.linalg.lstsq((design * weights).T, values * weights)[0][:, None])

    def __call__(self, points: Array) -> Array:
        """The first expansion's values."""
        parts = np.array_split(points, max(points.shape[1] * len(self.terms) // 2**19, 1), axis=1)
        return np.concatenate([self.coefficients[:, 0] @ basis(self.terms, part) for part in parts])

    @property
    def mean(self) -> Array:
        return floats(self.coefficients[0])

    @property
    def std(self) -> Array:
        return floats(np.linalg.norm(self.coefficients[1:], axis=0))

    def sobol_indices(self) -> tuple[Array, Array]:
        """Main and total effects of the first expansion (Eq. 11 and 12)."""
        used, shares = self.terms[1:] > 0, (self.coefficients[1:, 0] / self.std[0]) ** 2
        return shares @ (used & (used.sum(axis=1) == 1)[:, None]), shares @ used

    def given(self, rows: Array, points: Array) -> "Expansions":
        """The first expansion in the other variables, with these fixed at each of the points (Eq. 24 to 26)."""
        terms, places = _distinct(np.delete(self.terms, rows, axis=1))
        gather = sparse.csr_array((self.coefficients[:, 0], (places, np.arange(len(places)))))
        return Expansions(terms, gather @ basis(self.terms[:, rows], points))

    def __mul__(self, other: "Expansions") -> "Expansions":
        """Column by column, exactly (Eq. 34 and 35)."""
        left, right = (a.ravel() for a in np.indices((len(self.terms), len(other.terms))))
        terms, factors = self.terms[left] + other.terms[right], np.ones(len(left))
        for row in range(terms.shape[1]):
            # Degrees a and b give every degree a + b - 2r, for r from 0 to the smaller of them.
            counts = np.minimum(self.terms[left, row], other.terms[right, row]).astype(int) + 1
            left, right, terms, factors = (np.repeat(v, counts, axis=0) for v in (left, right, terms, factors))
            r = np.arange(len(left)) - np.repeat(np.cumsum(counts) - counts, counts)
            a, b = self.terms[left, row], other.terms[right, row]
            i, j, k = np.indices((a.max() + 1, b.max() + 1, r.max() + 1))
            factors *= np.sqrt(comb(i, k) * comb(j, k) * comb(i + j - 2 * k, i - k))[a, b, r]
            terms[:, row] = a + b - 2 * r
        terms, places = _distinct(terms)
        gather = sparse.csr_array((factors, (places, np.arange(len(places)))))
        step = max(2**22 // len(left), 1)
        blocks = [slice(start, start + step) for start in range(0, self.coefficients.shape[1], step)]
        products = [gather @ (self.coefficients[left, block] * other.coefficients[right, block]) for block in blocks]
        return Expansions(terms, np.hstack(products))

    def shape(self) -> tuple[Array, Array]:
        """Skewness and kurtosis, from the square of the standardised expansion (Eq. 36 and 37)."""
        coefficients = self.coefficients / (self.std + 1e-300)
        coefficients[0] = 0
        standard = Expansions(self.terms, coefficients)
        square = standard * standard
        places = _distinct(np.vstack([self.terms, square.terms]))[1][: len(self.terms)]
        return (coefficients * square.coefficients[places]).sum(axis=0), (square.coefficients**2).sum(axis=0)
