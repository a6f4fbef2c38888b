"""The Kriging method: learn a surrogate from few calls, then sample it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.evaluation.evaluator import Evaluator
from rsnb.methods.base import Method, Request
from rsnb.methods.kriging.exploring import OVERSHOOT
from rsnb.methods.kriging.learning import MOST_POINTS, Learner
from rsnb.methods.kriging.outliers import outliers
from rsnb.methods.kriging.paper import PaperLearner
from rsnb.methods.kriging.uncertainty import add_uncertainty
from rsnb.methods.sampling.method import sample_stand_in, target_of, with_undefined
from rsnb.numerics.arrays import Array
from rsnb.problem.problem import Problem, formulation
from rsnb.problem.system import NO_RESULT, Response
from rsnb.results.findings import Findings

MOST_INPUTS = 100


@dataclass(frozen=True, kw_only=True)
class Kriging(Method):
    """Actively trained Kriging, for a model whose calls must be spared.

    Parameters
    ----------
    batch_size : int
        Points proposed at once, which so many workers can run together. It, not `jobs`, shapes the result.
    initial_points : int, optional
        The size of the first design; by default a few more than the model has random inputs.
    recipe : {"default", "paper"}
        "paper" is that of Li et al. (2018): a squared-exponential kernel, one point at a time, and no exploring.

    Examples
    --------
    >>> import rsnb
    >>> result = rsnb.analyze(rsnb.paper_case("roof_truss"), rsnb.Kriging(batch_size=8), seed=1)
    >>> result.status, round(result.beta, 1)
    ('converged', 2.9)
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
        if not evaluator.outputs or not set(evaluator.runner.takes) & set(formulation(problem).marginals):
            return _without_surrogate(problem, evaluator, request, rng)
        # Small matrices gain nothing from threads, which would also make the chosen points depend on the machine.
        with threadpool_limits(1):
            learner = self.learner(evaluator, request, rng)
            if evaluator.runner.runs and (first := learner.initial(self.first_runs(learner))).size:
                return _asking((learner.runs.outside() if len(learner.runs) else None) or Findings(), learner, first)
            learner.start(self.first_runs(learner))
            return self.findings(learner, learner.learn(self.batch_size))

    def learner(self, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Learner:
        learner = (PaperLearner if self.recipe == "paper" else Learner)(evaluator, request, rng)
        if learner.frame.size > MOST_INPUTS:
            raise ProblemError(
                f"kriging takes at most {MOST_INPUTS} random inputs; got {learner.frame.size}. Find those that matter "
                'with rsnb.screen, or use method="sampling".',
                ("method",),
                cause=f"Kriging takes at most {MOST_INPUTS} random inputs.",
            )
        return learner

    def first_runs(self, learner: Learner) -> int:
        """Enough to fit a plane and see how far the model departs from it."""
        size = learner.frame.size
        usual = max(min(2 * size + 2, size + 12), 8) if self.recipe == "paper" else size + 4
        whole_batches = math.ceil(usual / self.batch_size) * self.batch_size
        return self.initial_points or (usual if len(learner.runs) else whole_batches)

    def findings(self, learner: Learner, stopped: bool) -> Findings:
        evaluator, runs = learner.evaluator, learner.runs
        findings = _sampled(learner)
        if not math.isnan(findings.pf.value):
            _judge(findings, learner, stopped)
        elif not stopped or learner.survey.event:
            findings = Findings().flag("surrogate_no_estimate", calls=len(runs))
        else:
            findings.flag("surrogate_searched", calls=len(runs))
        if evaluator.on_error != "raise" and runs.blank:
            findings.flag("crashes", crashed=runs.blank, calls=len(runs))
            # A region that counts as safe is mapped only where it meets failure, so its probability is not known.
            chances = dict(zip(findings.modes.names, findings.modes.pf.value, strict=True)) if findings.modes else {}
            findings.details["undefined_probability"] = float(chances.get(NO_RESULT, math.nan))
        if clipped := max(fitter.censored for fitter in learner.fitters):
            findings.flag("clipped", count=clipped)
        if self.recipe == "paper":
            findings.flag("paper_recipe")
        if evaluator.runner.runs and findings.status == "not_converged":
            notes = [each for each in findings.diagnostics if not each.status]
            findings.diagnostics[:] = [*outliers(runs, learner.surrogate), *notes]
            _asking(findings, learner, learner.propose(self.batch_size))
        elif evaluator.runner.runs:
            _asking(findings, learner, None)
        history = pd.DataFrame(learner.history, columns=["calls", "pf", "lower", "upper"])
        findings.details |= {"points": _runs(learner), "history": history, "kernel": learner.fitters[0].form.kernel}
        return with_undefined(findings, evaluator)


def _asking(findings: Findings, learner: Learner, points: Array | None) -> Findings:
    """For a table, which cannot be given more calls, only more rows. None once it settles the answer."""
    runs = learner.runs
    findings.next_runs = _table(learner, np.empty((learner.frame.size, 0)) if points is None else points)
    if points is not None:
        findings.flag("table_too_short", runs=int(runs.defined.sum()))
    if runs.blank and learner.evaluator.on_error == "raise":
        findings.flag("rows_without_result", count=runs.blank)
    return findings


def _without_surrogate(problem: Problem, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Findings:
    """Where no random input goes through the model, one run says all."""
    evaluator.remember()
    target, system = target_of(evaluator), formulation(problem).system
    outputs = evaluator.respond(target.values(np.zeros((target.space.size, 1))), tolerated=0).outputs

    def model(x: Array) -> Response:
        repeated = np.repeat(outputs, x.shape[1], axis=1)
        margins = system.margins(x, repeated)
        if (undefined := np.isnan(margins).any(axis=0)).any():
            margins[:, undefined] = evaluator.respond(x[:, undefined][:, :1]).margins  # so that it keeps an example
        return Response(margins, repeated)

    fine = replace(request, precision=min(request.precision, 0.01))
    return with_undefined(sample_stand_in(problem, target, model, fine, rng), evaluator)


def _sampled(learner: Learner) -> Findings:
    evaluator, request, survey = learner.evaluator, learner.request, learner.survey

    def model(x: Array) -> Response:
        evaluator.progress.update()
        return learner.surrogate(x)

    fine = replace(request, precision=float(np.clip(request.precision / 2, 0.002, 0.01)))
    findings = sample_stand_in(evaluator.problem, survey.target, model, fine, learner.rng)
    findings.diagnostics = findings.diagnostics.without("imprecise")  # that was at a finer precision than is asked for
    if findings.modes:  # a surrogate vouches only for as far as its runs have explored
        findings.modes = replace(
            findings.modes, unfound=dict.fromkeys(findings.modes.unfound, float(ndtr(-learner.reach)))
        )
    if findings.basis:
        findings.basis = replace(findings.basis, precision=request.precision, explored=OVERSHOOT * learner.reach)
        add_uncertainty(findings, survey, request.columns, learner.rng)
    return findings


def _judge(findings: Findings, learner: Learner, stopped: bool) -> None:
    calls, width = len(learner.runs), float(findings.pf.half_width / findings.pf.value)
    survey, precision = learner.survey, learner.request.precision
    if width > precision:
        findings.flag("surrogate_imprecise", calls=calls, width=width, precision=precision)
    elif abs(findings.pf.value - survey.pf) > max(0.2, 2 * precision) * survey.pf:
        findings.flag("unexamined_region")
    elif (
        not stopped
        and not learner.settled
        and (learner.rough or survey.misjudged > 2 * precision or not learner.steady)
    ):
        findings.flag("surrogate_changing", calls=calls)
    findings.require_modes(precision, learner.request.targets)
    for kind, points in zip(("unconfirmed", "unexplored"), learner.needs, strict=True):
        if points.size and not stopped:
            findings.flag(kind)
    if findings.status != "converged" and learner.stalled:
        findings.flag("stalled")
    if findings.status != "converged" and calls >= MOST_POINTS:
        findings.flag("most_points", points=MOST_POINTS)


def _table(learner: Learner, v: Array) -> pd.DataFrame:
    takes = learner.runs.takes
    return pd.DataFrame(learner.runs.form.system.points(learner.frame.values(v), takes).T, columns=list(takes))


def _runs(learner: Learner) -> pd.DataFrame:
    """With the outputs that the modes use, or with the margin of a limit state or a response."""
    runs, form = learner.runs, learner.runs.form
    if learner.evaluator.problem.modes:
        return pd.DataFrame(np.vstack([runs.points, runs.outputs]).T, columns=[*runs.takes, *form.system.outputs])
    columns = [*form.marginals, "margin" + "_" * ("margin" in form.marginals)]
    return pd.DataFrame(
        np.vstack([runs.x[: form.space.inputs], form.system.rule.margin(runs.margins())]).T, columns=columns
    )
