"""The first-order reliability method, and importance sampling around its design point."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from rsnb.estimators.target import Target, is_undefined
from rsnb.evaluation.evaluator import Evaluator, OutOfBudget
from rsnb.methods.base import Method, Request
from rsnb.methods.linearised import Linearised
from rsnb.methods.sampling.completion import Plan, complete
from rsnb.methods.sampling.drawing import Drawing, mixture_proposal
from rsnb.methods.sampling.method import nothing_found, reporter, with_undefined
from rsnb.numerics.arrays import Array
from rsnb.numerics.mixture import Component, Mixture
from rsnb.numerics.nearest import Nearest, nearest_point
from rsnb.problem.problem import Problem, formulation
from rsnb.results.findings import Findings

# Of the differences, in deviations. A solver prints few digits, so its step must be long.
FINE_STEP, COARSE_STEP = 1e-4, 2e-2
STARTS, PLAIN_POINTS = 4, 9
SAME_POINT = 0.3  # deviations
NOTABLE = 1.3  # a factor on pf


class Searches:
    """Searches for the design point: from the origin, from the far side of what that found, and at random."""

    def __init__(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        space = formulation(problem).space
        self.target = Target(space, evaluator.margins, lambda: evaluator.remaining, evaluator.on_error)
        x = space.values(np.zeros((space.size, 1)))
        self.target = replace(self.target, survival=bool(self.target.effective(evaluator.margins(x, 0), x)[0] <= 0))
        self.closest: Array | None = None  # of the points seen in the event
        self.found: list[Nearest] = []
        self.notes: list[str] = []
        start, step = np.zeros(space.size), COARSE_STEP if problem.expensive else FINE_STEP
        for done in range(STARTS):
            try:
                self._keep(nearest_point(self._watched, start, step))
                if done == STARTS - 1:
                    self._probe(step)
            except OutOfBudget:
                self.notes.append(f"The calls ran out after {done} of {STARTS} searches for the design point.")
                break
            start = rng.standard_normal(space.size)
            if done == 0 and self.found:
                start = 0.05 * start - self.found[0].normal
            start *= max(np.linalg.norm(self.found[0].point) if self.found else 3, 1) / np.linalg.norm(start)
        # Curvature in many dimensions can put the origin on one side and nearly all the probability on the other.
        plain = rng.standard_normal((space.size, min(PLAIN_POINTS, evaluator.remaining)))
        distant = bool(self.found) and self.found[0].point @ self.found[0].point > 1.5**2
        self.misleading = distant and plain.size > 0 and (self.target(plain) <= 0).sum() > PLAIN_POINTS / 2
        if len(self.found) > 1:
            distances = ", ".join(f"{np.linalg.norm(other.point):.3g}" for other in self.found)
            self.notes.append(
                f"Other starting points found another design point; their distances are {distances}. The problem has "
                'several failure regions, which method="sampling" treats.'
            )

    def _watched(self, u: Array) -> Array:
        values = self.target(u)
        for point in u[:, (values <= 0) & ~(is_undefined(values) & (self.target.on_error == "raise"))].T:
            if self.closest is None or point @ point < self.closest @ self.closest:
                self.closest = point
        return values

    def _probe(self, step: float) -> None:
        """A steep mode hides behind a gentle one until it fails, so look along each axis as far as the best point."""
        size = self.target.space.size
        if self.found and self.target.remaining() >= 2 * size:
            points = np.hstack([np.eye(size), -np.eye(size)]) * 0.98 * np.linalg.norm(self.found[0].point)
            values = self._watched(points)
            if (values <= 0).any():
                self._keep(nearest_point(self._watched, points[:, values.argmin()], step))

    def curvature_factor(self, best: Nearest) -> float:
        """Roughly by how much the boundary's mean curvature multiplies the probability (after Breitung 1984)."""
        size, distance = len(best.point), float(np.linalg.norm(best.point))
        if size == 1 or self.target.remaining() < 2 * size:
            return 1.0
        across = np.linalg.qr(best.normal[:, None], mode="complete")[0]
        across[:, 0] = 0.1 * best.normal
        ahead, behind = self.target(best.point[:, None] + np.hstack([across, -across])).reshape(2, -1)
        if is_undefined(np.append(ahead, behind)).any() or not behind[0] > ahead[0]:
            return 1.0
        bends = (ahead[1:] + behind[1:]) * 0.2 / (behind[0] - ahead[0])
        return float(np.exp(np.clip(-np.log(np.maximum(1 + distance * bends, 0.1)).sum() / 2, -30, 30)))

    def _keep(self, nearest: Nearest) -> None:
        # At the far side of a failure region the normal points back to the origin.
        sound = nearest.converged and nearest.point @ nearest.normal > -1e-6
        if sound and all(np.linalg.norm(nearest.point - other.point) > SAME_POINT for other in self.found):
            self.found = sorted([*self.found, nearest], key=lambda other: round(float(other.point @ other.point), 6))

    @property
    def best(self) -> Nearest | None:
        """Not converged if some point of the event is plainly nearer than every design point."""
        distance = math.inf if self.closest is None else float(np.linalg.norm(self.closest))
        if self.found and np.linalg.norm(self.found[0].point) < distance + 0.05:
            return self.found[0]
        return None if self.closest is None else Nearest(self.closest, self.closest / (distance + 1e-300), False)

    def annotate(self, findings: Findings, evaluator: Evaluator) -> Findings:
        findings.notes += self.notes
        if self.best and not self.best.converged:
            findings.distrust(
                "The search for the design point did not converge, as happens at a kink, a jump or a plateau; the "
                'nearest failing point that it met stands in. Use method="sampling".'
            )
        if self.misleading:
            findings.distrust('Most random points contradict the design point. Use method="sampling".')
        if evaluator.undefined and self.best is None:
            raise evaluator.undefined
        findings.details.setdefault("undefined_probability", float(ndtr(-evaluator.undefined_distance)))
        return with_undefined(findings, evaluator)

    def nothing(self) -> Findings:
        if self.notes:
            raise OutOfBudget
        return nothing_found(self.target.survival, "by the searches for a design point")


@dataclass(frozen=True, kw_only=True)
class Form(Method):
    """The margin linearised at its design point."""

    name = "form"

    def run(self, problem: Problem, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Findings:
        space, searches = formulation(problem).space, Searches(problem, evaluator, rng)
        if (best := searches.best) is None:
            return searches.annotate(replace(searches.nothing(), bounded=False), evaluator)
        side = -1 if searches.target.survival else 1
        plane = Linearised(space, side * float(best.point @ best.normal), side * best.normal)
        findings = plane.findings(problem, request.columns)
        findings.design_point = space.values(space.scores(best.point[:, None]))[:, 0]
        findings.details["alpha"] = pd.Series(plane.slopes / (np.linalg.norm(plane.slopes) or 1), index=space.names)
        if best.converged and not 1 / NOTABLE < (factor := searches.curvature_factor(best)) < NOTABLE:
            size = f"about {factor:.2g}" if 0.2 < factor < 5 else "over 5" if factor > 1 else "under 0.2"
            searches.notes.append(
                f"The boundary is curved, so the probability beyond it may be {size} times what its tangent plane "
                'gives. Check it with method="sampling" or "kriging".'
            )
        return searches.annotate(findings, evaluator)


@dataclass(frozen=True, kw_only=True)
class DesignPointSampling(Method):
    """Importance sampling around the design points that the searches find."""

    name = "design_point_sampling"

    def run(self, problem: Problem, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Findings:
        space, searches = formulation(problem).space, Searches(problem, evaluator, rng)
        if (best := searches.best) is None:
            return searches.annotate(searches.nothing(), evaluator)
        evaluator.prefer_arrays()
        centres = [nearest.point for nearest in searches.found] if best.converged else [best.point]
        shares = ndtr(-np.linalg.norm(centres, axis=1)) ** 0.5
        mixture = Mixture(list(map(Component.at, centres)), shares, space.factor if space.correlated else None)
        plan = Plan.make(problem, request, evaluator.remaining)
        drawing = Drawing(searches.target, mixture_proposal(mixture, space.size, rng), request)
        drawing.finish(plan.least, plan.reserve, reporter(evaluator))
        if not drawing.hits:
            raise OutOfBudget
        return searches.annotate(complete(problem, drawing, mixture, plan, rng), evaluator)
