"""Plain Monte Carlo: the baseline that assumes nothing about the failure region."""

from dataclasses import dataclass

import numpy as np

from rsnb.estimators.estimate import Estimate
from rsnb.evaluation.evaluator import Evaluator, OutOfBudget
from rsnb.methods.base import Method, Request
from rsnb.methods.sampling.adaptation import blend, fit_components
from rsnb.methods.sampling.completion import Plan, complete
from rsnb.methods.sampling.drawing import Drawing
from rsnb.methods.sampling.method import first_look, reporter, with_undefined
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.sobol import REPLICATES, power_of_two
from rsnb.problem.problem import Problem, formulation
from rsnb.results.findings import Findings, nothing_found


class PlainDrawing(Drawing):
    @property
    def event(self) -> Estimate:
        return Estimate.from_counts(self.hits, self.count)


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(Method):
    name = "monte_carlo"

    def run(self, problem: Problem, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Findings:
        space, plan = formulation(problem).space, Plan.make(problem, request, evaluator.remaining // 3)
        if evaluator.remaining < REPLICATES:
            raise OutOfBudget

        def propose(each: int) -> tuple[Array, Array]:
            return rng.standard_normal((space.size, each * REPLICATES)), np.ones(each * REPLICATES)

        u = propose(power_of_two(min(256, evaluator.remaining / REPLICATES / 8)))[0]
        target, _ = first_look(evaluator, u)
        # The first look chose the event, and the bins come from the first batch, which should be a large one.
        drawing = PlainDrawing(target, propose, request)
        drawing.finish(plan.least, plan.reserve, reporter(evaluator), of_indices=False)
        if not drawing.count:
            raise OutOfBudget
        if drawing.hits:
            kept = drawing.keeper.points(drawing.index_sums.probabilities)
            hits = kept.where(target.hits(kept.margins))
            components = fit_components(space.independent(floats(hits.scores)), np.ones(len(hits.weights)), rng)
            findings = complete(problem, drawing, blend(space, *components, 0), plan, rng)
        else:
            where = f"among {drawing.count:,} random points, so its probability is below about {3 / drawing.count:.1g}"
            findings = nothing_found(target.survival, where)
        return with_undefined(findings, evaluator)
