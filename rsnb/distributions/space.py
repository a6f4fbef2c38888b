"""The random variables of a problem as one vector.

Three sets of coordinates occur everywhere: `u` is independent standard normal, `z` holds the variables' normal
scores, which are correlated as the inputs are, and `x` holds their values.
"""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from scipy.stats import truncnorm

from rsnb.distributions.base import Distribution
from rsnb.distributions.correlation import Pairs, normal_matrix
from rsnb.distributions.memberships import Membership
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array, floats

FUZZY = "fuzzy"
LEAST_FREEDOM = 0.02  # a score's deviation given all others, below which score functions drown in noise
SWEEPS = 20  # of Gibbs sampling among correlated discrete inputs; one such input needs only one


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

    @cached_property
    def determined(self) -> Array:
        """Which variables all but follow from the others, as the points of a smooth random field do."""
        return np.asarray(np.diag(self.precision) > LEAST_FREEDOM**-2) if self.correlated else ~self.alone

    @cached_property
    def differenced(self) -> Array:
        """Which inputs' sensitivities have no score function, but can be had by shifting and stretching them."""
        inputs = zip(self.marginals[: self.inputs], self.determined, strict=False)
        return np.array(
            [math.isfinite(each.std) and (each.varies_whole if tied else each.moves_support) for each, tied in inputs]
        )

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
        z = self._within_steps(z, rows, noise)
        covariance = np.linalg.inv(self.precision[np.ix_(rows, rows)])
        return floats(z[rows] - covariance @ (self.precision[rows] @ z) + np.linalg.cholesky(covariance) @ noise)

    def _within_steps(self, z: Array, rows: Array, noise: Array) -> Array:
        """With fresh scores for the discrete inputs outside these rows: only their values are to be known."""
        known = np.setdiff1d(np.flatnonzero(~self.alone), rows)
        hidden = {place: steps for place, row in enumerate(known) if (steps := self.marginals[row].steps)}
        if not hidden:
            return z
        rng = np.random.default_rng(np.frombuffer(noise[0, :4].tobytes(), np.uint32))  # so that the seed decides it
        z, precision = z.copy(), np.linalg.inv(self.matrix[np.ix_(known, known)])
        for _ in range(SWEEPS if len(hidden) > 1 else 1):
            for place, steps in hidden.items():
                scores, spread = z[known[place]], precision[place, place] ** -0.5
                centres = scores - precision[place] @ z[known] * spread**2
                ends = (steps.edges[steps.places(scores) + np.array([[0], [1]])] - centres) / spread
                z[known[place]] = truncnorm.rvs(*ends, centres, spread, random_state=rng)
        return z

    def check_group(self, names: Iterable[str]) -> None:
        """A group's effect is read from its scores, and that of a discrete input tells more than its value."""
        rows = self.rows(names)
        tied = len(rows) > 1 and np.delete(self.matrix[:, rows], rows, axis=0).any()
        for row in rows:
            if tied and self.marginals[row].discrete and not self.alone[row]:
                raise ProblemError(
                    f"{self.names[row]} is discrete, so a group that holds it cannot be correlated with other inputs."
                )
