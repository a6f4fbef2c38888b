"""Adaptive importance sampling: the default for a model that is cheap to call."""

from dataclasses import dataclass, replace

import numpy as np

from rsnb.estimators.estimate import Estimate
from rsnb.estimators.sample import Sample
from rsnb.estimators.target import Target
from rsnb.evaluation.evaluator import Evaluator, OutOfBudget
from rsnb.methods.base import Method, Request
from rsnb.methods.sampling.adaptation import adapt
from rsnb.methods.sampling.completion import Plan, complete
from rsnb.methods.sampling.drawing import Drawing, Report, mixture_proposal
from rsnb.numerics import search
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.sobol import power_of_two
from rsnb.problem.problem import Problem, formulation
from rsnb.results.findings import Findings
from rsnb.results.reweighting import NEGLIGIBLE

SEARCH_POINTS = 4096  # in each level of the search
MOST_REFITS = 2


@dataclass(frozen=True, kw_only=True)
class Sampling(Method):
    name = "sampling"

    def run(self, problem: Problem, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Findings:
        size = formulation(problem).space.size
        count = min(power_of_two(max(SEARCH_POINTS, 24 * size)), max(power_of_two(evaluator.remaining / 24), 16))
        u = rng.standard_normal((size, count))
        target, margins = first_look(problem, evaluator, u)
        findings = sample(problem, target, u, margins, request, rng, reporter(evaluator))
        return with_undefined(findings, evaluator)


def first_look(problem: Problem, evaluator: Evaluator, u: Array) -> tuple[Target, Array]:
    """The rarer event, and the margins of a plain sample. A model that fails on much of it stops here."""
    evaluator.prefer_arrays()
    space = formulation(problem).space
    target = Target(space, evaluator.margins, lambda: evaluator.remaining, evaluator.on_error)
    x = space.values(space.scores(u))
    margins = target.effective(evaluator.margins(x, tolerated=2 * NEGLIGIBLE * u.shape[1]), x)
    return replace(target, survival=bool(np.mean(margins <= 0) > 0.5)), margins


def reporter(evaluator: Evaluator) -> Report:
    def report(pf: Estimate) -> None:
        interval = (max(float(pf.value - pf.below), 0), float(pf.value + pf.above))
        evaluator.progress.update(pf=float(pf.value), pf_interval=interval)

    return report


def sample(
    problem: Problem,
    target: Target,
    u: Array,
    margins: Array,
    request: Request,
    rng: np.random.Generator,
    report: Report,
) -> Findings:
    """Everything that follows a first plain sample, on the model or on a surrogate."""
    size, budget = target.space.size, target.remaining()
    adapted = adapt(target, u, target.facing(margins), int(0.45 * budget), rng)
    if adapted is None:
        limit = f"a probability of {search.SMALLEST:g}" if budget > 60 * u.shape[1] else "the end of its budget"
        return nothing_found(target.survival, f"by a search down to {limit}, nor at any likelier point")
    plan = Plan.make(problem, request, target.remaining())
    for refits in range(MOST_REFITS + 1):
        drawing = Drawing(target, mixture_proposal(adapted.mixture, size, rng), request)
        drawing.extend(plan.least, plan.reserve)
        if not drawing.hits:
            raise OutOfBudget
        if drawing.pf.value > 1 - 1e-15:  # which a float cannot tell from 1
            return nothing_found(True, "with a probability above 1e-15")
        # A sample that is far from precise has met a part of the event that the density misses.
        if refits == MOST_REFITS or drawing.shortfall(of_indices=False) < 1.5 or target.remaining() < budget / 2:
            break
        kept = drawing.keeper.points(drawing.index_sums.probabilities)
        hits = kept.where(target.hits(kept.margins) & (kept.weights > 0))
        adapted.refit(target.space.independent(floats(hits.scores)), hits.weights, float(drawing.event.value), rng)
    drawing.finish(plan.least, plan.reserve, report)
    findings = complete(problem, drawing, adapted.mixture, plan, rng)
    if not adapted.confirms(float(drawing.event.value), drawing.count):
        findings.distrust(
            "The final sample disagrees with the search before it, and may miss a failure region. "
            'Check it with method="monte_carlo".'
        )
    return findings


def nothing_found(survival: bool, where: str) -> Findings:
    status, what = ("only_failures_found", "safe") if survival else ("no_failures_found", "failing")
    note = f"No {what} region was found {where}. Check the units, the sign of the margin and the threshold."
    return Findings(status=status, notes=[note])


def with_undefined(findings: Findings, evaluator: Evaluator) -> Findings:
    """Points at which the model gave no number raise, or get a note, as `on_error` and their probability decide."""
    if isinstance(findings.basis, Sample):
        findings.basis = replace(findings.basis, reliable=findings.status == "converged")
    error = evaluator.undefined
    if error is None:
        return findings
    probability = findings.details.get("undefined_probability", 0.0)
    example = str(error).splitlines()[0].removeprefix("The model failed ")
    if evaluator.on_error != "raise":
        share = f"have a probability of about {probability:.2g} and" if probability else "were met and"
        counted = "failures" if evaluator.on_error == "failure" else "safe"
        findings.notes.append(f"Points where the model is undefined {share} count as {counted}; one is {example}")
    elif probability > NEGLIGIBLE * findings.pf.value:
        error.args = (f"{error.args[0]} Such points have a probability of about {probability:.2g}.",)
        raise error
    else:
        findings.notes.append(f"The model is undefined at points too unlikely to matter; one is {example}")
    return findings
