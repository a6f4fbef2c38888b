"""Expansions in orthonormal polynomials of independent variables (Zhao 2018). Points are given as normal scores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.polynomials import Polynomials


def term_count(size: int, degree: int) -> int:
    return math.comb(size + degree, degree)


def total_degree(size: int, degree: int) -> Array:
    """A row a term and a column a variable, the constant first."""
    picks = combinations_with_replacement(range(size + 1), degree)
    return np.array([np.bincount(pick, minlength=size + 1)[1:] for pick in picks], dtype=np.int8)


def basis(families: Sequence[Polynomials], terms: Array, points: Array) -> Array:
    """A row a term and a column a point."""
    values = np.ones((len(terms), points.shape[1]))
    for family, degrees, row in zip(families, terms.T, points, strict=True):
        used = np.flatnonzero(degrees)
        values[used] *= family(row, int(degrees.max()))[degrees[used]]
    return values


def _distinct(terms: Array) -> tuple[Array, Array]:
    """The different terms in rising order, so the constant first, and where each given term is among them."""
    padded = np.ascontiguousarray(np.column_stack([terms, np.zeros(len(terms), np.int8)]))
    _, first, places = np.unique(padded.view(f"V{padded.shape[1]}").ravel(), return_index=True, return_inverse=True)
    return terms[first], places


@dataclass(frozen=True)
class Expansions:
    """Several expansions with the same terms, a column of coefficients each. The constant is the first term."""

    families: Sequence[Polynomials]  # of each variable
    terms: Array
    coefficients: Array

    @classmethod
    def fit(
        cls, families: Sequence[Polynomials], degree: int, points: Array, values: Array, weights: Array | None = None
    ) -> "Expansions":
        """Weighted least squares. By default no point counts for more just because the polynomials are large there."""
        terms = total_degree(len(points), degree)
        design = basis(families, terms, points)
        weights = 1 / np.linalg.norm(design, axis=0) if weights is None else weights
        return cls(families, terms, np.linalg.lstsq((design * weights).T, values * weights)[0][:, None])

    def __call__(self, points: Array) -> Array:
        """The first expansion's values."""
        # Summing over one half of the variables is a product of matrices, far smaller than the whole basis.
        half = len(self.families) // 2
        (left, rows), (right, columns) = _distinct(self.terms[:, :half]), _distinct(self.terms[:, half:])
        table = np.zeros((len(left), len(right)))
        table[rows, columns] = self.coefficients[:, 0]
        sums = []
        for part in np.array_split(points, max(points.shape[1] * len(right) // 2**19, 1), axis=1):
            inner = table @ basis(self.families[half:], right, part[half:])
            sums.append(np.einsum("tp,tp->p", basis(self.families[:half], left, part[:half]), inner))
        return np.concatenate(sums)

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
        fixed = basis([self.families[row] for row in rows], self.terms[:, rows], points)
        return Expansions(
            [family for row, family in enumerate(self.families) if row not in rows], terms, gather @ fixed
        )

    def __mul__(self, other: "Expansions") -> "Expansions":
        """Column by column, exactly (Eq. 34 and 35)."""
        left, right = (a.ravel() for a in np.indices((len(self.terms), len(other.terms))))
        pairs, terms, factors = np.arange(len(left)), self.terms[left] + other.terms[right], np.ones(len(left))
        for row, family in enumerate(self.families):
            # Degrees a and b give those from a + b down to their difference.
            a, b = self.terms[left, row][pairs], other.terms[right, row][pairs]
            counts = 2 * np.minimum(a, b).astype(int) // family.step + 1
            pairs, terms, factors, a, b = (np.repeat(v, counts, axis=0) for v in (pairs, terms, factors, a, b))
            terms[:, row] = a + b - family.step * (np.arange(len(a)) - np.repeat(np.cumsum(counts) - counts, counts))
            factors *= family.products[a, b, terms[:, row]]
        terms, places = _distinct(terms)
        gather = sparse.csr_array((factors, (places, pairs)))
        step = max(2**22 // len(left), 1)
        blocks = [slice(start, start + step) for start in range(0, self.coefficients.shape[1], step)]
        products = [gather @ (self.coefficients[left, block] * other.coefficients[right, block]) for block in blocks]
        return Expansions(self.families, terms, np.hstack(products))

    def shape(self) -> tuple[Array, Array]:
        """Skewness and kurtosis, from the square of the standardised expansion (Eq. 36 and 37)."""
        coefficients = self.coefficients / (self.std + 1e-300)
        coefficients[0] = 0
        standard = replace(self, coefficients=coefficients)
        square = standard * standard
        places = _distinct(np.vstack([self.terms, square.terms]))[1][: len(self.terms)]
        return (coefficients * square.coefficients[places]).sum(axis=0), (square.coefficients**2).sum(axis=0)
