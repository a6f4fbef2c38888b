"""The random variables of a problem as one vector.

Three sets of coordinates occur everywhere: `u` is independent standard normal, `z` holds the variables' normal
scores, which are correlated as the inputs are, and `x` holds their values.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from rsnb.distributions.base import Distribution
from rsnb.distributions.correlation import Pairs, normal_matrix
from rsnb.distributions.memberships import Membership
from rsnb.numerics.arrays import Array, floats

FUZZY = "fuzzy"


class Space:
    """The random inputs in their given order, then the fuzzy variable if there is one."""

    def __init__(self, marginals: Mapping[str, Distribution], pairs: Pairs, fuzzy: Membership | None = None) -> None:
        variables = {**marginals, FUZZY: fuzzy} if fuzzy else dict(marginals)
        self.names = list(variables)
        self.marginals = list(variables.values())
        self.size = len(variables)
        self.inputs = len(marginals)
        self.pairs = pairs
        self.correlated = any(pairs.values())
        self.matrix = normal_matrix(variables, pairs) if self.correlated else np.eye(self.size)

    @cached_property
    def factor(self) -> Array:
        return floats(np.linalg.cholesky(self.matrix))

    @cached_property
    def precision(self) -> Array:
        return floats(np.linalg.inv(self.matrix))

    @cached_property
    def alone(self) -> Array:
        """Which variables are independent of all the others."""
        return np.asarray(np.count_nonzero(self.matrix, axis=0) == 1)

    def rows(self, names: Iterable[str]) -> Array:
        return np.array(sorted(map(self.names.index, names)))

    def scores(self, u: Array) -> Array:
        return self.factor @ u if self.correlated else u

    def independent(self, z: Array) -> Array:
        return floats(np.linalg.solve(self.factor, z)) if self.correlated else z

    def values(self, z: Array) -> Array:
        x = np.empty(z.shape)
        for row, scores in enumerate(z):
            x[row] = self.marginals[row].from_normal(scores)
        return x

    def log_copula(self, z: Array) -> Array:
        """Logarithm of the joint density over the product of the marginal ones."""
        tied = np.flatnonzero(~self.alone)
        excess = self.precision[np.ix_(tied, tied)] - np.eye(len(tied))
        scores = floats(z[tied])
        return floats(-np.einsum("ij,ij->j", scores, excess @ scores) / 2 - np.log(np.diag(self.factor)).sum())

    def redrawn(self, z: Array, rows: Array, noise: Array) -> Array:
        """Fresh scores for some rows, from their distribution given all the other rows."""
        if self.alone[rows].all():
            return noise
        covariance = np.linalg.inv(self.precision[np.ix_(rows, rows)])
        return floats(z[rows] - covariance @ (self.precision[rows] @ z) + np.linalg.cholesky(covariance) @ noise)
