"""Multiplicative dimension reduction: moments of any real order of a positive response, from its cuts (Zhang 2019)."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.interpolate import CubicSpline
from scipy.linalg import eigh_tridiagonal

from rsnb.distributions.base import Distribution
from rsnb.errors import ProblemError
from rsnb.estimators.scores import STEP, neighbours
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.polynomials import recurrence
from rsnb.numerics.sums import sum_below
from rsnb.problem.problem import Problem, formulation

FINE = np.linspace(-7, 7, 281)  # normal scores, on which a distribution is discretised
FINE_WEIGHTS = np.exp(-(FINE**2) / 2) / np.exp(-(FINE**2) / 2).sum()


@dataclass(frozen=True)
class Rule:
    centre: float
    nodes: Array
    weights: Array
    slopes: Array  # std times the weights' derivatives by the mean and by the deviation, at fixed nodes
    spline: Array  # from the values at the nodes to those at FINE, straight beyond the outer nodes


@cache
def _hermite(count: int) -> tuple[Array, Array]:
    nodes, weights = hermegauss(count)
    return nodes, weights / weights.sum()


def _own_rule(values: Array, count: int) -> tuple[Array, Array]:
    """The Gauss rule of a discretised distribution (Golub and Welsch 1969)."""
    nodes, vectors = eigh_tridiagonal(*recurrence(values, FINE_WEIGHTS, count))
    return nodes, vectors[0] ** 2


@lru_cache(maxsize=1024)
def gauss_rule(marginal: Distribution, count: int) -> Rule:
    """A bounded input gets its own rule. The others get Gauss-Hermite in their score, which keeps nodes near."""
    if not math.isfinite(marginal.std):
        cause = f"needs a finite deviation, which {marginal!r} has not"
        raise ProblemError(f'maxent {cause}; use method="sampling".', ("method",), cause=f"this method {cause}.")
    if marginal.discrete:
        raise ProblemError('maxent cannot treat a discrete input; use method="sampling".')
    bounded = marginal.moves_support or any(key in marginal.given for key in ("lower", "upper"))
    fine = marginal.from_normal(FINE)
    centre = float(FINE_WEIGHTS @ fine) if bounded and not marginal.moves_support else marginal.moments[0]

    def coordinate(x: Array) -> Array:
        return (x - centre) / marginal.std if bounded else np.clip(marginal.to_normal(x), -8, 8)

    marks, weights = _own_rule(coordinate(fine), count) if bounded else _hermite(count)
    nodes = centre + marginal.std * marks if bounded else marginal.from_normal(marks)
    # The score function projected onto the rule: unlike the score itself, this holds when the bounds move too.
    pairs = [[np.vander(coordinate(near.from_normal(FINE)), count) for near in pair] for pair in neighbours(marginal)]
    rates = np.array([FINE_WEIGHTS @ (more - less) / (2 * STEP) for less, more in pairs])
    slopes = np.linalg.solve(np.vander(marks, count).T, rates.T).T
    curves, places = CubicSpline(marks, np.eye(count)), coordinate(fine)
    inner = np.clip(places, marks[0], marks[-1])
    spline = curves(inner) + curves(inner, 1) * (places - inner)[:, None]
    return Rule(centre, np.where(np.abs(nodes - centre) < 1e-6 * marginal.std, centre, nodes), weights, slopes, spline)


class Cuts:
    """The points of the cuts through the mean point along every input, and for order 2 along every pair."""

    def __init__(self, problem: Problem, order: int, count: int) -> None:
        self.rules = rules = [gauss_rule(marginal, count) for marginal in formulation(problem).marginals.values()]
        size = len(rules)
        self.sets = [np.array(list(combinations(range(size), n))) for n in range(1, min(order, size) + 1)]
        # How often each kind of cut enters the product (Eq. 14 and 15); the mean point's own power drops out below.
        self.powers = [1] if len(self.sets) == 1 else [2 - size, 1]
        centre = np.array([rule.centre for rule in rules])
        blocks = [centre[:, None]]
        for rows in (rows for sets in self.sets for rows in sets):
            blocks.append(np.tile(centre[:, None], count ** len(rows)))
            blocks[-1][rows] = np.reshape(
                np.meshgrid(*(rules[row].nodes for row in rows), indexing="ij"), (len(rows), -1)
            )
        self.points = np.hstack(blocks)

    def combined(self, responses: Array, log_values: Array) -> Array:
        """With no density fitted: the masses on this grid if the single cuts multiply, and if they add."""
        edges = np.concatenate([[-np.inf], (log_values[1:] + log_values[:-1]) / 2, [np.inf]])
        rows = []
        for values, levels in ((np.log(responses), edges), (responses, np.append(-np.inf, np.exp(edges[1:])))):
            rises = (values[1:] - values[0]).reshape(len(self.rules), -1)
            terms = np.array([rule.spline @ rise for rule, rise in zip(self.rules, rises, strict=True)])
            rows.append(np.diff(sum_below(terms, FINE_WEIGHTS, levels - values[0])))
        return floats(rows)


class Moments:
    """Of the response over its geometric mean `scale`, from its values at the points of the cuts."""

    def __init__(self, cuts: Cuts, responses: Array) -> None:
        if not (responses > 0).all():
            raise ProblemError(
                f"maxent needs a response that is positive everywhere; got {responses.min():g}. Give a positive "
                'response with fails_above or fails_below, or use method="sampling".',
                ("method",),
                cause=f"this method needs a response that is positive everywhere; got {responses.min():g}.",
            )
        self.cuts, self.parts = cuts, []
        logs, start = np.log(responses[1:] / responses[0]), 0
        mean = variance = 0.0
        for power, sets in zip(cuts.powers, cuts.sets, strict=True):
            weights = _outer([np.array([cuts.rules[row].weights for row in rows]) for rows in sets.T])
            block, start = logs[start : start + weights.size].reshape(weights.shape), start + weights.size
            means = (weights * block).sum(axis=1, keepdims=True)
            self.parts.append((power, sets, weights, block - means))
            mean, variance = mean + power * means.sum(), variance + power * (weights * (block - means) ** 2).sum()
        self.log_scale, self.spread = math.log(responses[0]) + mean, math.sqrt(max(variance, 0))

    def logarithms(self, exponents: Array) -> Array:
        return floats(
            sum(
                power * np.log1p((weights * np.expm1(exponents[:, None, None] * logs)).sum(axis=2)).sum(axis=1)
                for power, _, weights, logs in self.parts
            )
        )

    def slopes(self, exponents: Array) -> Array:
        """Std times the derivatives by the means and the deviations, as (parameter, input, moment)."""
        rules = self.cuts.rules
        slopes = np.zeros((2, len(rules), len(exponents)))
        for power, sets, weights, logs in self.parts:
            raised = np.expm1(exponents[:, None, None] * logs)
            for parameter, place in np.ndindex(2, sets.shape[1]):
                factors = [np.array([rules[row].weights for row in rows]) for rows in sets.T]
                factors[place] = np.array([rules[row].slopes[parameter] for row in sets[:, place]])
                rates = (_outer(factors) * raised).sum(axis=2) / (1 + (weights * raised).sum(axis=2))
                np.add.at(slopes[parameter], sets[:, place], power * rates.T)
        return floats(slopes * np.exp(self.logarithms(exponents)))


def _outer(factors: list[Array]) -> Array:
    """The weights of each cut's grid, from those of its one or two inputs."""
    return (
        factors[0] if len(factors) == 1 else (factors[0][:, :, None] * factors[1][:, None]).reshape(len(factors[0]), -1)
    )
