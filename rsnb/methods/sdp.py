"""The state-dependent parameter solution (Li et al. 2016): main effects from one plain sample."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from rsnb.distributions.space import Space
from rsnb.estimators.estimate import Estimate
from rsnb.estimators.index_sums import SPLIT, curve_columns
from rsnb.estimators.modes import ModeSums
from rsnb.estimators.sample import Points
from rsnb.estimators.target import is_undefined
from rsnb.evaluation.evaluator import Evaluator, OutOfBudget
from rsnb.methods.base import Method, Request
from rsnb.methods.sampling.method import first_look, reporter, with_undefined
from rsnb.numerics.arrays import Array
from rsnb.numerics.curves import Curves
from rsnb.numerics.smoother import smooth
from rsnb.numerics.sobol import REPLICATES, power_of_two
from rsnb.problem.problem import Problem, formulation
from rsnb.results.findings import Findings, nothing_found

RANKS = 8192  # bins of equal probability, which stand for the sorted sample and keep the smoother well conditioned
FEWEST_FAILURES = 200


@dataclass(frozen=True, kw_only=True)
class StateDependentParameter(Method):
    name = "sdp"
    columns = ("main", "eta", *SPLIT)

    def run(self, problem: Problem, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Findings:
        space = formulation(problem).space
        if space.size > 200:
            raise self.refuse("more than 200 inputs")
        if evaluator.remaining < REPLICATES:
            raise OutOfBudget
        u = rng.standard_normal((space.size, REPLICATES * min(256, max(evaluator.remaining // (4 * REPLICATES), 1))))
        target, modes = first_look(evaluator, u)
        counts = np.zeros((space.size * (1 + space.correlated), REPLICATES, RANKS))
        points, undefined, mode_sums = 0, 0, ModeSums(target.modes, target.on_error)
        while True:
            margins, each = target.combined(modes), u.shape[1] // REPLICATES
            replicate = np.arange(len(margins)) % REPLICATES
            mode_sums.add(Points(u[:0], np.ones(len(margins)), margins, replicate, modes, u[:0]), each)
            _count(counts, space, space.scores(u), target.hits(margins))
            points, undefined = points + len(margins), undefined + int(is_undefined(margins).sum())
            hits = int(counts[0].sum())
            event = Estimate.from_counts(hits, points)
            pf = event.complement if target.survival else event
            reporter(evaluator)(pf)
            each = min(evaluator.remaining // REPLICATES, points // REPLICATES, 2**17 // space.size)
            if not each or (hits >= FEWEST_FAILURES and event.half_width <= request.precision * event.value):
                break
            u = rng.standard_normal((space.size, each * REPLICATES))
            modes = target.respond(target.values(u)).margins
        if hits:
            findings = _smoothed(counts * (REPLICATES / points), space, pf, target.survival)
            findings.require(request.precision, hits, FEWEST_FAILURES)
            findings.modes = mode_sums.modes()
        else:
            findings = nothing_found(target.survival, f"among {points:,} random points")
        findings.details["undefined_probability"] = undefined / points
        return with_undefined(findings, evaluator)


def _count(counts: Array, space: Space, scores: Array, hits: Array) -> None:
    replicate, scores = np.flatnonzero(hits) % REPLICATES, scores[:, hits]
    if space.correlated:
        scores = np.vstack([scores, space.precision @ scores / np.sqrt(np.diag(space.precision))[:, None]])
    ranks = np.minimum((ndtr(scores) * RANKS).astype(int), RANKS - 1)
    np.add.at(counts, (np.arange(len(scores))[:, None], replicate, ranks), 1)


def _smoothed(event: Array, space: Space, pf: Estimate, survival: bool) -> Findings:
    # Bins narrow enough that the failures fill some dozens of them, even if one input decides all.
    bins = int(np.clip(power_of_two(80 * REPLICATES / event[0].sum()), 256, RANKS))
    raw = event.reshape(len(event), REPLICATES, bins, -1).sum(axis=3)
    smoothed, scores = np.array([smooth(series) for series in raw]), ndtri((np.arange(bins) + 0.5) / bins)
    base = np.full((len(raw), 1, bins), 1 / bins)
    columns, unsmoothed = (curve_columns(Curves(mass, base, scores[None]), space.size) for mass in (smoothed, raw))
    for name in columns.keys() - {"eta"}:  # smoothing flattens a curve; the raw bins say by how much
        bias = unsmoothed[name].value - columns[name].value
        columns[name] = columns[name].allowing(np.maximum(-bias, 0), np.maximum(bias, 0))
    curves = np.clip(smoothed[: space.size].mean(axis=1) * bins, 0, 1)
    conditionals = {
        name: np.array([marginal.from_normal(scores), 1 - curve if survival else curve])
        for name, marginal, curve in zip(space.names, space.marginals, curves, strict=True)
    }
    return Findings(pf=pf, columns=columns, conditionals=conditionals)
