"""Two-layer polynomial chaos (Zhao et al. 2018)."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from scipy.stats import norm, qmc

from rsnb import checks
from rsnb.distributions.families import Normal
from rsnb.distributions.space import Space
from rsnb.errors import ProblemError
from rsnb.estimators.estimate import Estimate
from rsnb.estimators.target import Target
from rsnb.evaluation.evaluator import Evaluator
from rsnb.methods.base import Method, Request
from rsnb.methods.sampling.adaptation import adapt
from rsnb.methods.sampling.drawing import mixture_proposal
from rsnb.numerics.arrays import Array, floats, systematic_choice
from rsnb.numerics.chaos import Expansions, term_count
from rsnb.numerics.entropy import STANDARD_GRID, probability_below
from rsnb.problem.problem import Problem, formulation
from rsnb.problem.rule import Rule
from rsnb.problem.system import Response
from rsnb.results.findings import Findings, nothing_found

MOST_TERMS, HIGHEST_DEGREE = 1500, 10  # a product of two expansions takes time as the square of their terms
SETTLED = 1e-3  # of the margin's deviation: the change of its mean and deviation at which the degree is high enough
# The collocation points spread wider than the distribution, since failure lies in its tails, but not without bound.
SPREAD, FURTHEST = 1.4, 4.5
SCORES = np.linspace(-7, 7, 141)
AVERAGED_POINTS = 4096
DISAGREEMENT = 0.2  # between pf from moments and pf from sampling the same expansion
GROSS = 3  # a factor between them past which only the sampled pf is kept


@dataclass(frozen=True, kw_only=True)
class TwoLayerPCE(Method):
    """A Hermite expansion of the margin, and failure probabilities from the moments of its conditional expansions.

    Parameters
    ----------
    degree : int, optional
        Of the first layer; by default it is raised until the margin's mean and deviation settle.
    moments : {2, 4}
        For the maximum-entropy densities.
    second_layer : {"average", "printed"}
        "average" integrates the conditional failure probability itself. "printed" first expands it, as Zhao et al.
        (2018) do, which fails for total effects.
    second_degree : int
        Of that expansion.

    Examples
    --------
    >>> import rsnb
    >>> result = rsnb.analyze(rsnb.paper_case("quadratic"), rsnb.TwoLayerPCE(degree=2), seed=1)
    >>> result.status, round(result.beta, 1)
    ('approximate', 2.2)
    """

    name = "two_layer_pce"
    columns = ("main", "total")

    degree: int | None = None
    moments: Literal[2, 4] = 4
    second_layer: Literal["average", "printed"] = "average"
    second_degree: int = 7

    def __post_init__(self) -> None:
        for name in ("second_degree", *(() if self.degree is None else ["degree"])):
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), most=HIGHEST_DEGREE))
        if self.moments not in (2, 4):
            raise ProblemError(f"moments must be 2 or 4; got {checks.shown(self.moments)}.")
        checks.one_of("second_layer", self.second_layer, ("average", "printed"))

    def run(self, problem: Problem, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Findings:
        space = formulation(problem).space
        self.refuse_modes(problem)
        if space.correlated or problem.fuzzy:
            raise self.refuse("correlation" if space.correlated else "fuzzy failure")
        margin, degree, settled = self._first_layer(space, evaluator, rng)
        # From here on the margin has the sign that makes the rarer event its negative side.
        survival = bool(margin.mean[0] <= 0)
        facing = Expansions(margin.terms, margin.coefficients * (-1 if survival else 1))
        sampled = _event_points(facing, space.size, rng) if margin.std[0] > 1e-12 * abs(margin.mean[0]) else None
        if sampled is None:
            findings = nothing_found(survival, f"on an expansion of degree {degree}")
        else:
            findings = self._second_layer(facing, space, survival, *sampled, rng)
            findings.details["response_indices"] = pd.DataFrame(
                dict(zip(self.columns, margin.sobol_indices(), strict=True)), index=space.names
            )
        findings.bounded = False
        findings.details |= {"degree": degree, "margin_mean": margin.mean[0], "margin_std": margin.std[0]}
        if not settled:
            findings.flag("moments_unsettled", degree=degree)
        return findings

    def _first_layer(
        self, space: Space, evaluator: Evaluator, rng: np.random.Generator
    ) -> tuple[Expansions, int, bool]:
        """Each degree takes the first 2(N + 1) points of one sequence, so a higher one reuses all calls."""
        size, lowest = space.size, self.degree or 2
        layers = [(size, lowest), *([(size - 1, self.second_degree)] if self.second_layer == "printed" else [])]
        for variables, degree in layers:
            if (terms := term_count(variables, degree)) > MOST_TERMS:
                raise self.refuse(f"degree {degree} in {variables} inputs: {terms:,} terms, over {MOST_TERMS:,}")
        self.afford(2 * (term_count(size, lowest) + 1), evaluator)
        points = SPREAD * _normal_points(size, 2 * (MOST_TERMS + 1), rng, FURTHEST / SPREAD)
        values, fits = np.empty(0), list[Expansions]()
        sign, threshold = formulation(evaluator.problem).limit
        for degree in [self.degree] if self.degree else range(1, HIGHEST_DEGREE + 1):
            count = 2 * (term_count(size, degree) + 1)
            if count > points.shape[1] or count - len(values) > evaluator.remaining:
                break
            values = np.append(
                values, sign * (evaluator.values(space.values(points[:, len(values) : count])) - threshold)
            )
            fits.append(Expansions.fit(degree, points[:, :count], values))
            moments = np.array([(fit.mean[0], fit.std[0]) for fit in fits[-2:]])
            change = np.ptp(moments, axis=0).max() - 1e-12 * abs(moments[-1, 0])
            if self.degree or (degree > 1 and change <= SETTLED * moments[-1, 1]):
                return fits[-1], degree, True
        return fits[-1], len(fits), False

    def _probabilities(self, expansions: Expansions) -> Array:
        """That each expansion is at most 0, from its moments."""
        levels = -expansions.mean / (expansions.std + 1e-100 * np.abs(expansions.mean) + 1e-300)
        chances, near = floats(ndtr(levels)), np.abs(levels) < STANDARD_GRID[-1]
        if self.moments == 4 and near.any():
            shape = Expansions(expansions.terms, expansions.coefficients[:, near]).shape()
            chances[near] = probability_below(levels[near], *shape)
        return chances

    def _second_layer(
        self, margin: Expansions, space: Space, survival: bool, hits: Array, sampled: float, rng: np.random.Generator
    ) -> Findings:
        rows, weights = np.arange(space.size), norm.pdf(SCORES) / norm.pdf(SCORES).sum()
        curves = np.array([self._probabilities(margin.given(rows[[row]], SCORES[None])) for row in rows])
        variances = (curves - (curves @ weights)[:, None]) ** 2 @ weights
        # Fixing the strongest input leaves the least to the moments, so its curve gives the best pf.
        p = float(curves[variances.argmax()] @ weights)
        p = float(np.clip(p, 1e-300, 1 - 1e-16))
        others = [np.delete(rows, row) for row in rows]
        if self.second_layer == "printed":
            main = np.array([self._expanded(margin, rows[[row]], rng) for row in rows]) / (p * (1 - p))
            total = 1 - np.array([self._expanded(margin, given, rng) for given in others]) / (p * (1 - p))
        else:
            main = variances / (p * (1 - p))
            stays = np.array([self._probabilities(margin.given(given, hits[given])).mean() for given in others])
            total = np.minimum((1 - stays) / (1 - p), 1)
        indices = np.array([main, total])
        possible = (indices > -1e-9) & (indices < 1 + 1e-9)
        findings = Findings(
            pf=Estimate.exact(1 - p if survival else p),
            columns=dict(zip(self.columns, map(Estimate.exact, np.where(possible, indices, np.nan)), strict=True)),
            conditionals={
                name: np.array([marginal.from_normal(SCORES), 1 - curve if survival else curve])
                for name, marginal, curve in zip(space.names, space.marginals, curves, strict=True)
            },
        )
        if self.second_layer == "printed":
            findings.details["printed_indices"] = pd.DataFrame(indices.T, index=space.names, columns=self.columns)
            findings.flag("printed_layer")
        if not possible.all():
            findings.columns["total"] = Estimate.exact(np.full(space.size, np.nan))
            findings.flag("impossible_indices")
        if abs(p / sampled - 1) > DISAGREEMENT:
            findings.flag("moments_miss_tail", moments=self.moments, fitted=p, sampled=sampled)
        if not 1 / GROSS < p / sampled < GROSS:
            unknown = dict.fromkeys(self.columns, Estimate.unknown(space.size))
            pf = Estimate.exact(1 - sampled if survival else sampled)
            findings = replace(findings, pf=pf, columns=unknown, conditionals=None)
        return findings

    def _expanded(self, margin: Expansions, given: Array, rng: np.random.Generator) -> float:
        """The variance of the conditional probability, from the coefficients of its own expansion (Eq. 47)."""
        if not len(given):
            return 0.0
        points = _normal_points(len(given), 2 * (term_count(len(given), self.second_degree) + 1), rng, FURTHEST)
        if len(given) == 1:
            points = np.polynomial.hermite_e.hermegauss(points.shape[1])[0][None]
        chances = self._probabilities(margin.given(given, points))
        roots = np.exp(-(points[0] ** 2) / 4) if len(given) == 1 else np.ones(len(chances))
        return float(Expansions.fit(self.second_degree, points, chances, roots).std[0] ** 2)


def _normal_points(size: int, count: int, rng: np.random.Generator, limit: float) -> Array:
    cube = qmc.Sobol(size, rng=rng).random_base2(math.ceil(math.log2(count)))[:count].T
    return floats(ndtri(ndtr(-limit) + cube * (1 - 2 * ndtr(-limit))))


def _event_points(margin: Expansions, size: int, rng: np.random.Generator) -> tuple[Array, float] | None:
    """Quasi-random points where the expansion is at most 0, as its distribution spreads them, and their probability."""
    space = Space(dict.fromkeys(map(str, range(size)), Normal(mean=0, std=1)), {})
    target = Target(space, lambda u: Response(margin(u)[None], u[:0]), lambda: 10**6, ["margin"], Rule.any_of(1))
    u = rng.standard_normal((size, 1024))
    adapted = adapt(target, u, margin(u), 10**6, rng)
    if adapted is None:
        return None
    u, weights = mixture_proposal(adapted.mixture, size, rng)(1024)
    weights = weights * (margin(u) <= 0)
    return (u[:, systematic_choice(weights, AVERAGED_POINTS, rng)], float(weights.mean())) if weights.any() else None
