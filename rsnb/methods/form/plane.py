"""The exact indices of a margin that is linear in standard normal space: beta - normal · u."""

import math
from collections.abc import Collection

import numpy as np
from scipy.integrate import fixed_quad
from scipy.special import ndtr
from scipy.stats import norm

from rsnb.distributions.space import Space
from rsnb.errors import ProblemError
from rsnb.estimators.estimate import Estimate
from rsnb.estimators.index_sums import SENSITIVITIES
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.shapley import shapley_values
from rsnb.problem.problem import Problem, formulation
from rsnb.results.findings import GROUP_COLUMNS, Findings

STEP = 1e-5  # deviations
CURVE_SCORES = np.linspace(-6, 6, 241)


def _joint_excess(h: float, k: float, correlation: float) -> float:
    """P(X > h, Y > k) less its value for independent normals, by Plackett's formula, which has no cancellation."""

    def density(angle: Array) -> Array:
        return floats(np.exp(-((h - k) ** 2) / (2 * np.cos(angle) ** 2) - h * k / (1 + np.sin(angle))))

    return float(fixed_quad(density, 0, math.asin(min(correlation, 1)), n=200)[0]) / (2 * math.pi)


class Linearised:
    def __init__(self, space: Space, beta: float, normal: Array) -> None:
        self.space, self.beta, self.normal = space, beta, normal
        self.slopes = np.linalg.solve(space.factor.T, normal) if space.correlated else normal  # by the scores
        self.pull = space.scores(normal)  # each score's correlation with the margin's fall

    def share(self, rows: Array) -> float:
        """Of the margin's variance that these inputs explain."""
        return float(self.pull[rows] @ np.linalg.solve(self.space.matrix[np.ix_(rows, rows)], self.pull[rows]))

    def own_share(self, rows: Array) -> float:
        """That the other inputs leave unexplained."""
        return float(self.slopes[rows] @ np.linalg.solve(self.space.precision[np.ix_(rows, rows)], self.slopes[rows]))

    def effect(self, share: float) -> float:
        variance = float(ndtr(self.beta) * ndtr(-self.beta)) or math.nan  # it underflows past an index of 38
        return _joint_excess(self.beta, self.beta, max(share, 0)) / variance

    def indices(self, rows: Array) -> tuple[float, float, float]:
        """`main`, `total` and `eta`."""
        share = min(self.share(rows), 1)
        crossing = self.beta * math.sqrt(share) / (1 + math.sqrt(1 - share))
        eta = _joint_excess(crossing, self.beta, math.sqrt(share))
        return self.effect(share), 1 - self.effect(1 - self.own_share(rows)), eta

    def sensitivity(self, problem: Problem, row: int, parameter: str) -> float:
        """With the design point's values fixed, beta moves as its normal-space image does along the normal."""
        space, scores, betas = self.space, self.beta * self.pull, []
        marginal, name = space.marginals[row], space.names[row]
        value = marginal.from_normal(scores[[row]])
        for side in (-1, 1):
            try:
                varied = marginal.varied(**{parameter: getattr(marginal, parameter) + side * STEP * marginal.std})
                tied = (
                    space
                    if space.alone[row]
                    else Space(formulation(problem).marginals | {name: varied}, space.pairs, problem.fuzzy)
                )
            except ProblemError:
                return math.nan
            scores[row] = varied.to_normal(value)[0]
            if not math.isfinite(scores[row]):
                return math.nan
            betas.append(self.normal @ tied.independent(scores))
        return float(-norm.pdf(self.beta) * (betas[1] - betas[0]) / (2 * STEP))

    def findings(self, problem: Problem, wanted: Collection[str]) -> Findings:
        space, singles = self.space, np.arange(self.space.size)[:, None]
        columns = dict(zip(GROUP_COLUMNS, np.array([self.indices(rows) for rows in singles]).T, strict=True))
        columns["main_uncorrelated"] = np.array([self.effect(self.own_share(rows)) for rows in singles])
        columns["main_correlated"] = columns["main"] - columns["main_uncorrelated"]
        for name, parameter in zip(SENSITIVITIES, ("mean", "std"), strict=True):
            columns[name] = np.full(space.size, np.nan)
            columns[name][: space.inputs] = [self.sensitivity(problem, row, parameter) for row in range(space.inputs)]
        if "shapley" in wanted:
            columns["shapley"] = shapley_values(space.size, lambda rows: self.effect(self.share(rows)))[:, 0]
        groups = np.array([self.indices(space.rows(members)) for members in problem.groups.values()]).reshape(-1, 3)
        curves = {}
        for name, marginal, pull in zip(space.names, space.marginals, self.pull, strict=True):
            curve = ndtr((pull * CURVE_SCORES - self.beta) / math.sqrt(max(1 - pull**2, 1e-30)))
            curves[name] = np.array([marginal.from_normal(CURVE_SCORES), curve])
        return Findings(
            pf=Estimate.exact(ndtr(-self.beta)),
            bounded=False,
            columns={name: Estimate.exact(column) for name, column in columns.items()},
            groups={name: Estimate.exact(column) for name, column in zip(GROUP_COLUMNS, groups.T, strict=True)},
            conditionals=curves,
            importance=self.pull**2 / (self.pull @ self.pull or np.nan),
        )
