"""`analyze`: checks the arguments, chooses the method and runs it."""

import math
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.estimators.index_sums import COLUMNS, SPLIT
from rsnb.estimators.redraws import MOST_SHAPLEY_INPUTS
from rsnb.evaluation.arrays import ArraysMisled
from rsnb.evaluation.evaluator import Evaluator, OutOfBudget
from rsnb.evaluation.progress import Choice
from rsnb.methods.base import Method, Request
from rsnb.methods.form.method import DesignPointSampling, Form
from rsnb.methods.kriging.method import Kriging
from rsnb.methods.maxent.method import MaxEnt
from rsnb.methods.monte_carlo import MonteCarlo
from rsnb.methods.sampling.method import Sampling
from rsnb.methods.sdp import StateDependentParameter
from rsnb.methods.two_layer_pce import TwoLayerPCE
from rsnb.problem.problem import Problem, formulation
from rsnb.results.findings import Findings, warn_if_doubtful
from rsnb.results.result import Result
from rsnb.studies.cautions import cautions

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        Sampling,
        Kriging,
        MonteCarlo,
        DesignPointSampling,
        Form,
        TwoLayerPCE,
        MaxEnt,
        StateDependentParameter,
    )
}
FEW_CALLS = 10_000  # below this budget a surrogate does better than sampling


def analyze(
    problem: Problem,
    method: str | Method = "auto",
    *,
    indices: str | Sequence[str] | None = None,
    seed: int | None = None,
    max_calls: int | None = None,
    precision: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    journal: str | os.PathLike[str] | None = None,
    on_error: str = "raise",
    progress: Choice = None,
) -> Result:
    """The failure probability and its sensitivity indices, with their 95% intervals.

    Parameters
    ----------
    problem : Problem
    method : str, Kriging, TwoLayerPCE or MaxEnt
        "sampling", "kriging", "monte_carlo", "design_point_sampling", "form", "two_layer_pce", "maxent" or "sdp", or
        an object with options. "auto" is Kriging if the problem is expensive or `max_calls` is under 10,000, and
        otherwise sampling.
    indices : list of str or "all", optional
        The columns wanted; by default all but "shapley".
    seed : int, optional
        The same seed gives the same numbers with the same versions, whatever `jobs` is. With none, one is drawn and
        recorded. Global random state is never touched.
    max_calls : int, optional
        Never exceeded; by default 500 for Kriging and 20 million otherwise. Kriging stops at 1,000 runs in any case.
    precision : float, optional
        The relative half-width of the interval of `pf` at which to stop; by default 0.01, or 0.05 for Kriging.
    jobs : int
        So many calls run at once on this machine.
    executor : concurrent.futures.Executor or Dask client, optional
        Runs the calls instead.
    journal : path, optional
        A file that keeps every finished call. A second start repeats none, and later studies by Kriging train on them.
    on_error : {"raise", "failure", "safe"}
        What a point counts as where the model gives no number. "maxent" and "two_layer_pce" need a number at every
        point, and raise whatever this says.
    progress : bool or function, optional
        Whether to show a bar; by default, after two seconds. A function gets a state with `calls`, `pf` and
        `pf_interval`, and may raise to stop the run.

    Returns
    -------
    Result

    Raises
    ------
    ProblemError
        If an argument is wrong, or the method cannot treat this problem.
    ModelError
        If the model gives no number at a point that matters.

    Warns
    -----
    AccuracyWarning
        If the status is neither "converged" nor "approximate".

    Examples
    --------
    >>> import rsnb
    >>> bar = rsnb.Problem(inputs={"F": rsnb.Normal(mean=100, std=20)}, response="F", fails_above=160)
    >>> result = rsnb.analyze(bar, seed=1)
    >>> result.status, round(result.beta, 2)
    ('converged', 3.0)
    """
    result = analysis(
        problem, method, indices=indices, seed=seed, max_calls=max_calls, precision=precision, jobs=jobs,
        executor=executor, journal=journal, on_error=on_error, progress=progress,
    )  # fmt: skip
    warn_if_doubtful(result.status, result.notes)
    return result


def analysis(
    problem: Problem,
    method: str | Method = "auto",
    *,
    indices: str | Sequence[str] | None = None,
    max_calls: int | None = None,
    precision: float | None = None,
    **running: Any,
) -> Result:
    """`analyze` without its warning, for callers that show the status themselves."""
    checked_problem(problem)
    options = chosen_method(problem, method, max_calls)
    columns = checked_columns(problem, indices)
    request = Request(
        tuple(name for name in columns if name in options.columns),
        options.precision if precision is None else checks.fraction("precision", precision),
    )
    with opened(problem, options, max_calls, request.precision, **running) as evaluator:
        findings = run_method(options, problem, evaluator, request)
    if indices not in (None, "all") and (left_out := [name for name in columns if name not in request.columns]):
        findings.flag("columns_left_out", method=options.name, names=", ".join(left_out))
    given = {
        "options": options.options,
        "indices": indices if indices is None or indices == "all" else list(columns),
        "max_calls": max_calls and int(max_calls),
        "precision": precision and request.precision,
    }
    return concluded(findings, options, evaluator, request, given)


def opened(problem: Problem, options: Method, max_calls: int | None, purpose: object, **running: Any) -> Evaluator:
    evaluator = Evaluator(
        problem, max_calls=options.max_calls if max_calls is None else max_calls, purpose=(options, purpose), **running
    )
    if evaluator.runner.function is None and options.name != "kriging":
        evaluator.close()
        message = 'a RunTable cannot be run at other points, so it takes method="kriging" alone.'
        raise ProblemError(message, ("method",), cause="a table of runs takes Kriging alone.")
    return evaluator


def concluded(
    findings: Findings, options: Method, evaluator: Evaluator, request: Request, given: Mapping[str, Any]
) -> Result:
    """`given` holds the arguments that a report needs to make the result again, or None for their defaults."""
    problem = evaluator.problem
    findings.diagnostics += cautions(problem, evaluator.runner, float(findings.pf.value))
    if problem.groups and not findings.groups and not math.isnan(findings.pf.value):
        findings.flag("no_groups", method=options.name)
    findings.details["reused"] = evaluator.reused
    settings = {key: value for key, value in given.items() if value is not None}
    settings |= {} if evaluator.on_error == "raise" else {"on_error": evaluator.on_error}
    identity: dict[str, Any] = {"calls": evaluator.calls, "method": options.name, "seed": evaluator.seed}
    return findings.result(problem, request.columns, settings, **identity)


def run_method(options: Method, problem: Problem, evaluator: Evaluator, request: Request) -> Findings:
    check_smooth(options, problem)
    while True:
        try:
            return options.run(problem, evaluator, request, np.random.default_rng(evaluator.seed))
        except ArraysMisled:
            continue  # the evaluator now calls the function a point at a time, so this happens once
        except OutOfBudget:
            return Findings().flag("no_estimate", calls=evaluator.max_calls, method=options.name)


def check_smooth(options: Method, problem: Problem) -> None:
    """The other methods follow slopes or fit smooth curves, which a step function of a score misleads."""
    discrete = [name for name, marginal in formulation(problem).marginals.items() if marginal.discrete]
    if discrete and options.name not in ("sampling", "kriging", "monte_carlo"):
        raise options.refuse(f"the discrete input {discrete[0]}")


def checked_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise ProblemError(
            f"problem must be an rsnb.Problem; got {checks.shown(problem)}. Make one with Problem(...), "
            "Problem.read(path), Problem.from_dict(...) or rsnb.paper_case(name)."
        )


def chosen_method(problem: Problem, method: str | Method, max_calls: int | None) -> Method:
    if isinstance(method, Method):
        return method
    if checks.one_of("method", method, ["auto", *METHODS]) == "auto":
        few = max_calls is not None and checks.whole("max_calls", max_calls) < FEW_CALLS
        method = "kriging" if problem.expensive or few else "sampling"
    return METHODS[method]()


def checked_columns(problem: Problem, indices: str | Sequence[str] | None) -> list[str]:
    space = formulation(problem).space
    if indices is None or (isinstance(indices, str) and indices == "all"):
        left_out = {*(() if space.correlated else SPLIT), *(() if indices else ["shapley"])}
        columns = [name for name in COLUMNS if name not in left_out]
    else:
        names = [indices] if isinstance(indices, str) else checks.listed("indices", indices)
        with checks.within("indices"):
            columns = [checks.one_of("column", name, COLUMNS) for name in names]
        if not space.correlated and set(columns) & set(SPLIT):
            raise ProblemError(f"indices: {' and '.join(SPLIT)} need correlated inputs; without, use main.")
    if "shapley" in columns and space.inputs > MOST_SHAPLEY_INPUTS:
        raise ProblemError(f"indices: shapley takes at most {MOST_SHAPLEY_INPUTS} inputs; got {space.inputs}.")
    return columns
