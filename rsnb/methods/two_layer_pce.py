"""Two-layer polynomial chaos (Zhao et al. 2018)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from scipy.stats import norm, qmc

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.space import Space
from rsnb.errors import ProblemError
from rsnb.estimators.estimate import Estimate
from rsnb.estimators.sample import Points
from rsnb.estimators.target import Target
from rsnb.evaluation.evaluator import Evaluator
from rsnb.methods.base import Method, Request
from rsnb.methods.sampling.method import sample_stand_in
from rsnb.numerics.arrays import NORMAL_LIMIT, Array, floats, systematic_choice
from rsnb.numerics.chaos import Expansions, term_count
from rsnb.numerics.entropy import STANDARD_GRID, probability_below
from rsnb.numerics.polynomials import HERMITE, HIGHEST_DEGREE, Polynomials
from rsnb.problem.problem import Problem, formulation
from rsnb.problem.rule import Rule
from rsnb.problem.system import Response
from rsnb.results.findings import Findings, nothing_found

MOST_TERMS = 1500  # a product of two expansions takes time as the square of their terms
SETTLED = 1e-3  # of the margin's deviation: the change of its mean and deviation at which the degree is high enough
# The collocation points spread wider than the distribution, since failure lies in its tails, but not without bound.
SPREAD, FURTHEST = 1.4, 4.5
SCORES = np.linspace(-7, 7, 141)
AVERAGED_POINTS = 512  # for each total effect; they are stratified, so more change it by less than 0.002
# From a score of 4 to 8 to 12, the second step of an exponential tail is 1.6 times the first. Powers of an input
# with a much heavier tail have their variance where no point is fitted.
HEAVIEST_TAIL = 2
CHECKS, TAIL_ERROR = 16, 0.05  # calls where failure begins, and the error of pf that they may show
DISAGREEMENT = 0.02  # between the moments and a sample of the same expansion, beyond that sample's own error
PRINTED_DISAGREEMENT = 0.2  # of pf, past which the printed second layer is not converged


@dataclass(frozen=True, kw_only=True)
class TwoLayerPCE(Method):
    """A polynomial expansion of the margin, and failure probabilities from the moments of its conditional expansions.

    Where the moments disagree with a sample of the same expansion, as in a bounded tail, the sample decides.

    Parameters
    ----------
    degree : int, optional
        Of the first layer. By default it is raised until the margin's mean and deviation settle, and a few further
        calls confirm the expansion where failure begins.
    moments : {4, 2}
        For the maximum-entropy densities.
    second_layer : {"average", "printed"}
        "average" integrates the conditional failure probability itself. "printed" first expands it, as the paper
        does, which fails for total effects.
    second_degree : int
        Of the printed second layer.

    Examples
    --------
    >>> import rsnb
    >>> inputs = dict.fromkeys("abc", rsnb.Uniform(lower=0, upper=1))
    >>> problem = rsnb.Problem(inputs=inputs, limit_state="2.6 - a - b - c")
    >>> round(rsnb.analyze(problem, rsnb.TwoLayerPCE(degree=1), seed=1).pf, 3)  # 0.4³ / 6
    0.011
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
        for margin, settled in self._first_layers(space, evaluator, rng):
            degree = int(margin.terms.max())
            sampled = _sampled(problem, margin, Request(self.columns, request.precision), rng)
            checked = settled and not self.degree and sampled.basis is not None
            error = _tail_error(sampled.basis.points, evaluator, rng) if checked else 0.0
            if not error > TAIL_ERROR:
                break
        if sampled.basis is None:
            findings = nothing_found(sampled.status == "only_failures_found", f"on an expansion of degree {degree}")
        else:
            findings = self._reconciled(self._second_layer(margin, space, sampled, rng), sampled)
            findings.details["response_indices"] = pd.DataFrame(
                dict(zip(self.columns, margin.sobol_indices(), strict=True)), index=space.names
            )
        findings.bounded = False
        findings.details |= {"degree": degree, "margin_mean": margin.mean[0], "margin_std": margin.std[0]}
        if not settled:
            findings.flag("moments_unsettled", degree=degree)
        if math.isnan(error):
            findings.flag("expansion_unchecked")
        elif error > TAIL_ERROR:
            findings.flag("expansion_misses_tail", degree=degree, allowed=TAIL_ERROR)
        return findings

    def _first_layers(
        self, space: Space, evaluator: Evaluator, rng: np.random.Generator
    ) -> Iterator[tuple[Expansions, bool]]:
        """Those of rising degree whose moments have settled, and the last that can be afforded even if they have not.

        Each degree takes the first 2(N + 1) points of one sequence, so a higher one reuses all calls.
        """
        size, lowest = space.size, self.degree or 2
        layers = [(size, lowest), *([(size - 1, self.second_degree)] if self.second_layer == "printed" else [])]
        for variables, degree in layers:
            if (terms := term_count(variables, degree)) > MOST_TERMS:
                raise self.refuse(f"degree {degree} in {variables} inputs: {terms:,} terms, over {MOST_TERMS:,}")
        self.afford(2 * (term_count(size, lowest) + 1), evaluator)
        points = SPREAD * _normal_points(size, 2 * (MOST_TERMS + 1), rng, FURTHEST / SPREAD)
        values, fits, choices, settled = np.empty(0), list[Expansions](), _families(space.marginals), True
        for degree in [self.degree] if self.degree else range(1, HIGHEST_DEGREE + 1):
            count = 2 * (term_count(size, degree) + 1)
            if count > points.shape[1] or count - len(values) > evaluator.remaining:
                break
            values = np.append(values, _margins(evaluator, points[:, len(values) : count]))
            rivals = [Expansions.fit(families, degree, points[:, :count], values) for families in choices]
            fits.append(rivals[np.argmin([np.linalg.norm(fit(points[:, :count]) - values) for fit in rivals])])
            moments = np.array([(fit.mean[0], fit.std[0]) for fit in fits[-2:]])
            change = np.ptp(moments, axis=0).max() - 1e-12 * abs(moments[-1, 0])
            if settled := bool(self.degree or (degree > 1 and change <= SETTLED * moments[-1, 1])):
                yield fits[-1], True
        if not settled:
            yield fits[-1], False

    def _probabilities(self, expansions: Expansions) -> Array:
        """That each expansion is at most 0, from its moments."""
        levels = -expansions.mean / (expansions.std + 1e-100 * np.abs(expansions.mean) + 1e-300)
        chances, near = floats(ndtr(levels)), np.abs(levels) < STANDARD_GRID[-1]
        if self.moments == 4 and near.any():
            shape = replace(expansions, coefficients=expansions.coefficients[:, near]).shape()
            chances[near] = probability_below(levels[near], *shape)
        return chances

    def _second_layer(self, margin: Expansions, space: Space, sampled: Findings, rng: np.random.Generator) -> Findings:
        # From here on the margin has the sign that makes the rarer event its negative side.
        survival, points = bool(sampled.pf.value > 0.5), sampled.basis.points
        margin = replace(margin, coefficients=margin.coefficients * (-1 if survival else 1))
        hits = points.where((points.margins <= 0) != survival)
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
            picked = [_stratified(margin, hits, row, rng)[given] for row, given in enumerate(others)]
            stays = np.array(
                [self._probabilities(margin.given(*each)).mean() for each in zip(others, picked, strict=True)]
            )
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
        return findings

    def _reconciled(self, found: Findings, sampled: Findings) -> Findings:
        """What the moments gave, as far as the sample of the same expansion bears it out."""
        rarer = float(min(sampled.pf.value, 1 - sampled.pf.value))
        if self.second_layer == "printed":
            if abs(found.pf.value - sampled.pf.value) > PRINTED_DISAGREEMENT * rarer:
                facts = {"fitted": float(found.pf.value), "sampled": float(sampled.pf.value)}
                found.flag("moments_miss_tail", moments=self.moments, **facts)
            return found
        main, total = (sampled.columns[name] for name in self.columns)
        scaled = [
            (found.pf, sampled.pf, rarer),
            (found.columns["main"], main, main.value.max()),
            (found.columns["total"], total, 1),
        ]
        if all(np.all(np.abs(a.value - b.value) <= DISAGREEMENT * scale + b.half_width) for a, b, scale in scaled):
            return found
        kept = Findings(
            pf=sampled.pf,
            columns={"main": main, "total": total},
            conditionals=sampled.conditionals,
            diagnostics=sampled.diagnostics,
        )
        return kept.flag("expansion_sampled", moments=self.moments)

    def _expanded(self, margin: Expansions, given: Array, rng: np.random.Generator) -> float:
        """The variance of the conditional probability, from the coefficients of its own expansion (Eq. 47)."""
        if not len(given):
            return 0.0
        points = _normal_points(len(given), 2 * (term_count(len(given), self.second_degree) + 1), rng, FURTHEST)
        if len(given) == 1:
            points = np.polynomial.hermite_e.hermegauss(points.shape[1])[0][None]
        chances = self._probabilities(margin.given(given, points))
        roots = np.exp(-(points[0] ** 2) / 4) if len(given) == 1 else np.ones(len(chances))
        return float(Expansions.fit([HERMITE] * len(given), self.second_degree, points, chances, roots).std[0] ** 2)


def _normal_points(size: int, count: int, rng: np.random.Generator, limit: float) -> Array:
    cube = qmc.Sobol(size, rng=rng).random_base2(math.ceil(math.log2(count)))[:count].T
    return floats(ndtri(ndtr(-limit) + cube * (1 - 2 * ndtr(-limit))))


def _stratified(margin: Expansions, hits: Points, row: int, rng: np.random.Generator) -> Array:
    """Scores of the event, spread evenly over the margin that they have with this input at its median."""
    scores = hits.scores.astype(float)
    scores[row] = 0
    order = np.argsort(margin(scores))
    return scores.take(order[systematic_choice(hits.weights[order], AVERAGED_POINTS, rng)], axis=1)


def _families(marginals: Sequence[Distribution]) -> list[tuple[Polynomials, ...]]:
    """The rival choices of polynomials: Hermite's in every score, or the bounded inputs' own, or the skewed ones' too.

    A sum is simplest in the inputs themselves, but a quotient or a root is often smoother in their scores.
    """
    own = [Polynomials.of(marginal.from_normal) if _has_own(marginal) else HERMITE for marginal in marginals]
    bounded = [
        family if np.isfinite(each.support).all() else HERMITE for family, each in zip(own, marginals, strict=True)
    ]
    return list(dict.fromkeys([(HERMITE,) * len(own), tuple(bounded), tuple(own)]))


def _has_own(marginal: Distribution) -> bool:
    """Normal and lognormal inputs keep the paper's polynomials, as do heavy tails."""
    if marginal.kind in ("normal", "lognormal") and not {"lower", "upper"} & set(marginal.given):
        return False
    steps = np.abs(np.diff(marginal.from_normal(np.outer([-1, 1], [4, 8, 12]))))
    return bool((steps[:, 1] <= HEAVIEST_TAIL * steps[:, 0]).all())


def _margins(evaluator: Evaluator, scores: Array) -> Array:
    form = formulation(evaluator.problem)
    return floats(form.limit.sign * (evaluator.values(form.space.values(scores)) - form.limit.threshold))


def _sampled(problem: Problem, margin: Expansions, request: Request, rng: np.random.Generator) -> Findings:
    """The default analysis, of the expansion in place of the model."""
    if margin.std[0] <= 1e-12 * abs(margin.mean[0]):
        return nothing_found(bool(margin.mean[0] <= 0), "")
    space = formulation(problem).space

    def model(x: Array) -> Response:
        scores = np.array([marginal.to_normal(row) for marginal, row in zip(space.marginals, x, strict=True)])
        return Response(margin(np.clip(scores, -NORMAL_LIMIT, NORMAL_LIMIT))[None], x[:0])

    return sample_stand_in(problem, Target(space, model, lambda: 0, ["margin"], Rule.any_of(1)), model, request, rng)


def _tail_error(points: Points, evaluator: Evaluator, rng: np.random.Generator) -> float:
    """By what share the rarer event would change if the expansion erred everywhere as it does on its boundary.

    `points` are a sample of the expansion. NaN if no call is left.
    """
    if not evaluator.remaining:
        return math.nan
    failed = points.margins <= 0
    event = failed if points.weights @ failed < points.weights @ ~failed else ~failed
    outermost = np.flatnonzero(event)[np.argsort(np.abs(points.margins[event]))[: max(event.sum() // 10, 1)]]
    picked = outermost[systematic_choice(points.weights[outermost], min(CHECKS, evaluator.remaining), rng)]
    errors = _margins(evaluator, floats(points.scores[:, picked])) - points.margins[picked]
    changes = ((points.margins + errors[:, None] <= 0) != failed) @ points.weights
    return float(changes.mean() / (points.weights @ event))
