"""Adaptive importance sampling: the default for a model that is cheap to call."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from rsnb.estimators.estimate import Estimate
from rsnb.estimators.sample import Sample
from rsnb.estimators.target import Target
from rsnb.evaluation.evaluator import Evaluator, OutOfBudget
from rsnb.evaluation.undefined import ADVICE
from rsnb.methods.base import Method, Request
from rsnb.methods.sampling.adaptation import adapt
from rsnb.methods.sampling.completion import Plan, complete
from rsnb.methods.sampling.drawing import Drawing, Report, mixture_proposal
from rsnb.methods.sampling.parts import WHOLE_SEARCH, search_parts
from rsnb.numerics import search
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.sobol import power_of_two
from rsnb.problem.problem import Problem, formulation
from rsnb.problem.system import NO_RESULT, Response
from rsnb.results.findings import Findings, nothing_found
from rsnb.results.reweighting import NEGLIGIBLE

SEARCH_POINTS = 4096  # in each level of the search
MOST_REFITS = 2  # a sample that is still imprecise after them is so for want of points, not of a better density
SPARE_CALLS = 5_000_000  # of a stand-in for the model, which cost only time


@dataclass(frozen=True, kw_only=True)
class Sampling(Method):
    name = "sampling"

    def run(self, problem: Problem, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Findings:
        size = formulation(problem).space.size
        count = min(power_of_two(max(SEARCH_POINTS, 24 * size)), max(power_of_two(evaluator.remaining / 24), 16))
        u = rng.standard_normal((size, count))
        target, margins = first_look(evaluator, u)
        findings = sample(problem, target, u, margins, request, rng, reporter(evaluator))
        findings.require_modes(request.precision, request.targets)
        return with_undefined(findings, evaluator)


def target_of(evaluator: Evaluator) -> Target:
    problem, form = evaluator.problem, formulation(evaluator.problem)
    free = [name for name in problem.inputs if name in form.system.used - {*form.marginals, *evaluator.runner.takes}]
    modes, rule = form.system.names, form.system.rule
    return Target(form.space, evaluator.respond, lambda: evaluator.remaining, modes, rule, evaluator.on_error, free)


def first_look(evaluator: Evaluator, u: Array) -> tuple[Target, Array]:
    """The rarer event, and the modes' margins at a plain sample. A model that fails on much of it stops here."""
    evaluator.prefer_arrays()
    target = target_of(evaluator)
    x = target.values(u)
    margins = target.respond(x, evaluator.respond(x, tolerated=2 * NEGLIGIBLE * u.shape[1])).margins
    return target.informed(margins), margins


def reporter(evaluator: Evaluator) -> Report:
    def report(pf: Estimate) -> None:
        interval = (max(float(pf.value - pf.below), 0), float(pf.value + pf.above))
        evaluator.progress.update(pf=float(pf.value), pf_interval=interval)

    return report


def sample_stand_in(
    problem: Problem, target: Target, model: Callable[[Array], Response], request: Request, rng: np.random.Generator
) -> Findings:
    """The target's event with a cheap model, such as a surrogate, in place of its own."""
    left = SPARE_CALLS

    def counted(x: Array) -> Response:
        nonlocal left
        left -= x.shape[1]
        return model(x)

    target = replace(target, model=counted, remaining=lambda: left)
    u = rng.standard_normal((target.space.size, SEARCH_POINTS // 2))
    margins = target.respond(target.values(u)).margins
    return sample(problem, target.informed(margins), u, margins, request, rng, lambda _: None)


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
    parts = search_parts(target, u, margins, int(0.25 * target.remaining()), request.targets, rng)
    size, budget = target.space.size, target.remaining()
    adapted = adapt(target, u, target.facing(target.combined(margins)), int(0.45 * budget), rng, parts)
    if adapted is None:
        limit = (
            f"a probability of {search.SMALLEST:g}" if budget > WHOLE_SEARCH * u.shape[1] else "the end of its budget"
        )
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
    if findings.modes:
        unseen = compress(findings.modes.names, np.isnan(findings.modes.pf.value))
        findings.modes = replace(
            findings.modes, unfound={name: search.SMALLEST for name in unseen if name in parts.unfound}
        )
        for name in findings.modes.unfound:
            findings.flag("mode_never_fails", name=name)
    if not adapted.confirms(float(drawing.event.value), drawing.count):
        findings.flag("search_disagrees")
    return findings


def with_undefined(findings: Findings, evaluator: Evaluator) -> Findings:
    """Points at which the model gave no number raise, or get a note, as `on_error` and their probability decide."""
    if isinstance(findings.basis, Sample):
        findings.basis = replace(findings.basis, reliable=findings.status == "converged")
    if evaluator.undefined is None:
        return findings
    probability, example = findings.details.get("undefined_probability", 0.0), evaluator.undefined.example
    if evaluator.on_error != "raise":
        counted = "failures" if evaluator.on_error == "failure" else "safe"
        kind = "undefined_counted" if probability > 0 else "undefined_met"
        return findings.flag(kind, probability=probability, counted=counted, example=example)
    if probability > NEGLIGIBLE * findings.pf.value:
        raise evaluator.undefined.error(f"{ADVICE} Such points have a probability of about {probability:.2g}.")
    if findings.modes and NO_RESULT in findings.modes.names:
        return findings.flag("undefined_beside_modes", probability=probability, example=example)
    return findings.flag("undefined_unlikely", example=example)
