"""The Kriging method: learn a surrogate from few calls, then sample it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.estimators.target import Target
from rsnb.evaluation.evaluator import Evaluator
from rsnb.methods.base import Method, Request
from rsnb.methods.kriging.censoring import censored
from rsnb.methods.kriging.learning import CONFIRMING_CALLS, MOST_POINTS, Learner, PaperLearner
from rsnb.methods.kriging.uncertainty import add_uncertainty
from rsnb.methods.sampling.method import SEARCH_POINTS, sample, with_undefined
from rsnb.numerics.arrays import Array
from rsnb.problem.problem import Problem, formulation
from rsnb.results.findings import Findings

MOST_INPUTS = 100
SURROGATE_CALLS = 5_000_000


@dataclass(frozen=True, kw_only=True)
class Kriging(Method):
    """Actively trained Kriging, for a model whose calls must be spared.

    batch_size: points proposed at once, which so many workers can run together. It, not `jobs`, shapes the result.
    initial_points: the size of the first design; by default about twice the number of inputs.
    recipe: "paper" is that of Li et al. (2018): a squared-exponential kernel, one point at a time, and no exploring.
    """

    name = "kriging"
    max_calls = 500
    precision = 0.05

    batch_size: int = 4
    initial_points: int | None = None
    recipe: Literal["default", "paper"] = "default"

    def __post_init__(self) -> None:
        object.__setattr__(self, "batch_size", checks.whole("batch_size", self.batch_size))
        if self.initial_points is not None:
            object.__setattr__(self, "initial_points", checks.whole("initial_points", self.initial_points, 3))
        checks.one_of("recipe", self.recipe, ("default", "paper"))

    def run(self, problem: Problem, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Findings:
        # Small matrices gain nothing from threads, which would also make the chosen points depend on the machine.
        with threadpool_limits(1):
            learner = self._learner(problem, evaluator, request.precision, rng)
            stopped = learner.learn(self.batch_size)
            findings = _sampled(problem, learner, request, rng)
        if not math.isnan(findings.pf.value):
            _judge(findings, learner, stopped)
        elif not stopped or learner.seen_event:
            findings.notes[:] = [f"The surrogate from {evaluator.calls} calls gives no estimate. Raise max_calls."]
            findings.status = "not_converged" if learner.seen_event else findings.status
        else:
            findings.notes.append(f"The search ran on a surrogate from {evaluator.calls} calls.")
        if (crashed := int(np.isnan(learner.margins).sum())) and evaluator.on_error != "raise":
            findings.notes.append(f"{crashed} of {evaluator.calls} calls gave no number; they map that region roughly.")
        if self.recipe == "paper":
            findings.notes.append("The paper's recipe does not explore, so it can miss a second failure region.")
        points = pd.DataFrame(np.vstack([learner.x, learner.margins]).T)
        points.columns = [
            *formulation(problem).marginals,
            "margin" + "_" * ("margin" in formulation(problem).marginals),
        ]
        history = pd.DataFrame(learner.history, columns=["calls", "pf", "lower", "upper"])
        findings.details |= {"points": points, "history": history, "kernel": learner.surrogate.form.kernel}
        return with_undefined(findings, evaluator)

    def _learner(self, problem: Problem, evaluator: Evaluator, precision: float, rng: np.random.Generator) -> Learner:
        size = formulation(problem).space.inputs
        if size > MOST_INPUTS:
            raise ProblemError(
                f"kriging takes at most {MOST_INPUTS} random inputs; got {size}. Find those that matter with "
                'rsnb.screen, or use method="sampling".'
            )
        learner = (PaperLearner if self.recipe == "paper" else Learner)(problem, evaluator, precision, rng)
        usual = math.ceil(max(min(2 * size + 2, size + 12), 8) / self.batch_size) * self.batch_size
        learner.start(self.initial_points or usual)
        return learner


def _sampled(problem: Problem, learner: Learner, request: Request, rng: np.random.Generator) -> Findings:
    space, evaluator, left = formulation(problem).space, learner.evaluator, SURROGATE_CALLS

    def margins(x: Array) -> Array:
        nonlocal left
        left -= x.shape[1]
        evaluator.progress.update()
        return learner.surrogate.margins(x)

    target = Target(space, margins, lambda: left, evaluator.on_error, learner.survey.side < 0)
    u = rng.standard_normal((space.size, SEARCH_POINTS // 2))
    first = target.margins(space.values(space.scores(u)))
    fine = replace(request, precision=float(np.clip(request.precision / 2, 0.002, 0.01)))
    findings = sample(problem, target, u, first, fine, rng, lambda _: None)
    if findings.basis:
        findings.basis = replace(findings.basis, precision=request.precision, explored=learner.radius)
        add_uncertainty(findings, learner.survey, request.columns, rng)
    return findings


def _judge(findings: Findings, learner: Learner, stopped: bool) -> None:
    calls, width = learner.evaluator.calls, float(findings.pf.half_width / findings.pf.value)
    # The sampler's own verdict was on a finer precision than the one asked for.
    findings.notes[:] = [note for note in findings.notes if not note.startswith("pf is known")]
    findings.status = "not_converged" if any("may miss" in note for note in findings.notes) else "converged"
    survey, reasons = learner.survey, []
    if width > learner.precision:
        reasons.append(f"pf is known to within {width:.0%}, where {learner.precision:.0%} was asked for")
    elif abs(findings.pf.value - survey.pf) > max(0.2, 2 * learner.precision) * survey.pf:
        reasons.append("the final sample found a failure region that the learning had not examined")
    elif not stopped and (
        survey.misjudged > learner.precision * survey.event or not learner.steady(calls - CONFIRMING_CALLS // 2)
    ):
        reasons.append("the surrogate was still changing")
    if not learner.seen_event:
        reasons.append("no call has confirmed the failure that the surrogate predicts")
    if learner.far_calls < learner.quota / 2:
        reasons.append("the search for another failure region is unfinished")
    if reasons:
        advice = "Raise max_calls" if calls < MOST_POINTS else f"Kriging stops at {MOST_POINTS:,} points"
        if learner.stalled:
            advice = "More calls have helped little, as at a kink or with noise; analyse each failure mode alone"
        findings.distrust(f"After {calls} calls {', and '.join(reasons)}. {advice}.")
    if zeros := int(censored(learner.margins).sum()):
        findings.notes.append(
            f"{zeros} calls gave exactly the threshold. Kriging does better on a value that is not clipped or rounded."
        )
