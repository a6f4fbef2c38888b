"""The first-order reliability method, and importance sampling around its design points."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd
from scipy.special import ndtr

from rsnb import checks
from rsnb.estimators.estimate import Estimate
from rsnb.evaluation.evaluator import Evaluator, OutOfBudget
from rsnb.methods.base import Method, Request
from rsnb.methods.form.plane import Linearised
from rsnb.methods.form.probes import note_curvature, probe
from rsnb.methods.form.searches import Searches
from rsnb.methods.sampling.completion import Plan, complete
from rsnb.methods.sampling.drawing import Drawing, mixture_proposal
from rsnb.methods.sampling.method import reporter, sample_stand_in, with_undefined
from rsnb.numerics.arrays import NORMAL_LIMIT, Array, floats
from rsnb.numerics.mixture import Component, Mixture
from rsnb.problem.problem import Problem
from rsnb.problem.system import Response
from rsnb.results.design_values import JOINT
from rsnb.results.diagnostics import Diagnostics
from rsnb.results.findings import Findings, nothing_found

MATTERS = 2.0  # deviations beyond the nearest design point, within which a failed search spoils the answer


@dataclass(frozen=True, kw_only=True)
class Form(Method):
    """Each margin linearised at its design point."""

    name = "form"

    def run(self, problem: Problem, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Findings:
        searches, diagnostics = _searched(evaluator, rng)
        if not (points := searches.design_points()):
            return _nothing(searches, bounded=False)
        target, (modes, point, _) = searches.target, points[0]
        plane = next((plane for plane in searches.planes[modes[0]] if plane.point is point), None)
        # The fuzzy variable has no score to be read back from its value, so the nearest plane serves.
        if (len(target.modes) == 1 and len(points) == 1) or problem.fuzzy:
            distance = float(np.linalg.norm(point))
            beta, normal = (plane.offset, plane.normal) if plane else (distance, point / (distance + 1e-300))
            findings = Linearised(target.space, beta, normal).findings(problem, request.columns)
            if len(points) > 1 or len(modes) > 1:
                diagnostics.flag("one_plane")
        else:
            findings = _integrated(problem, searches, request, rng)
        findings.design_point = target.values(point[:, None])[:, 0]
        normal = plane.normal if plane else point
        slopes = np.linalg.solve(target.space.factor.T, normal) if target.space.correlated else normal
        findings.details["alpha"] = pd.Series(slopes / (np.linalg.norm(slopes) or 1), index=target.space.names)
        try:
            note_curvature(searches, float(findings.pf.value), diagnostics)
        except OutOfBudget:
            diagnostics.flag("searches_unfinished")
        return _annotated(findings, searches, diagnostics)


@dataclass(frozen=True, kw_only=True)
class DesignPointSampling(Method):
    """Importance sampling around the design points that the searches find."""

    name = "design_point_sampling"

    def run(self, problem: Problem, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Findings:
        searches, diagnostics = _searched(evaluator, rng)
        if not (points := searches.design_points()):
            return _nothing(searches, bounded=True)
        evaluator.forget()
        evaluator.prefer_arrays()
        space, centres = searches.target.space, [point for _, point, _ in points]
        shares = ndtr(-np.linalg.norm(centres, axis=1)) ** 0.5
        if len(searches.planes) > 1:  # each mode's own probability is wanted too
            own = [planes[0].point * (planes[0].offset > 0) for planes in searches.planes if planes]
            centres, shares = centres + own, np.append(shares, np.full(len(own), shares.sum() / (2 * len(own))))
        mixture = Mixture(list(map(Component.at, centres)), shares, space.factor if space.correlated else None)
        plan = Plan.make(problem, request, evaluator.remaining)
        drawing = Drawing(searches.target, mixture_proposal(mixture, space.size, rng), request)
        drawing.finish(plan.least, plan.reserve, reporter(evaluator))
        if not drawing.hits:
            raise OutOfBudget
        return _annotated(
            complete(problem, drawing, mixture, plan, rng), searches, diagnostics.without("far_side_safe")
        )


def _searched(evaluator: Evaluator, rng: np.random.Generator) -> tuple[Searches, Diagnostics]:
    searches, diagnostics = Searches(evaluator, rng), Diagnostics()
    searches.run()
    try:
        probe(searches, diagnostics)
    except OutOfBudget:
        if not searches.design_points():
            raise
        diagnostics.flag("searches_unfinished")
    points = searches.design_points()
    distances = floats([np.linalg.norm(point) for _, point, _ in points])
    if not all(converged for *_, converged in compress(points, distances < distances[:1] + MATTERS)):
        diagnostics.flag("no_design_point")
    for planes in searches.planes:
        if sum(plane.converged for plane in planes) > 1:
            diagnostics.flag("several_design_points", distances=", ".join(f"{abs(each.offset):.3g}" for each in planes))
    if missing := [searches.target.modes[mode] for mode in searches.unsettled if not searches.planes[mode]]:
        diagnostics.flag("mode_without_design_point", names=checks.some(missing))
    return searches, diagnostics


def _integrated(problem: Problem, searches: Searches, request: Request, rng: np.random.Generator) -> Findings:
    """The system of planes, which takes no call to sample."""
    target, space = searches.target, searches.target.space

    def planes(x: Array) -> Response:
        scores = floats([marginal.to_normal(row) for marginal, row in zip(space.marginals, x, strict=True)])
        return Response(searches.linear(space.independent(np.clip(scores, -NORMAL_LIMIT, NORMAL_LIMIT))), x[:0])

    sampled = sample_stand_in(problem, replace(target, on_error="raise"), planes, request, rng)
    findings = replace(
        sampled, bounded=False, basis=None, details={}, diagnostics=sampled.diagnostics.without("imprecise")
    )
    if findings.modes and len(target.modes) > 1:
        # A mode of a cut set was linearised at the joint point, which says little about the mode alone.
        single = floats([len(planes) <= 1 for planes in searches.planes]) > 0
        own = Estimate.exact(np.where(np.isfinite(searches.betas), ndtr(-searches.betas), np.nan))
        findings.modes = replace(findings.modes, pf=findings.modes.pf.patched(single, own[single]))
        found = {target.modes[mode]: planes[0].point for mode, planes in enumerate(searches.planes) if planes}
        joint = searches.joint.get(tuple(sorted(map(target.modes.index, findings.cut_set))))
        found[JOINT] = joint.point if joint else found.get(findings.cut_set[0], searches.design_points()[0][1])
        findings.mode_points = {name: target.values(point[:, None])[:, 0] for name, point in found.items()}
    return findings


def _nothing(searches: Searches, bounded: bool) -> Findings:
    if searches.evaluator.undefined:
        raise searches.evaluator.undefined.error()
    return nothing_found(searches.target.survival, "by the searches for a design point", bounded)


def _annotated(findings: Findings, searches: Searches, diagnostics: Diagnostics) -> Findings:
    findings.diagnostics += diagnostics
    undefined = searches.evaluator.undefined
    findings.details.setdefault("undefined_probability", float(ndtr(-undefined.distance)) if undefined else 0.0)
    return with_undefined(findings, searches.evaluator)
