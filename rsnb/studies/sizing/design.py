"""`design`: the cheapest values that meet a target, and an independent check of them."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import norm

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.evaluation.arrays import ArraysMisled
from rsnb.evaluation.evaluator import Evaluator, OutOfBudget
from rsnb.evaluation.progress import Choice
from rsnb.methods.base import Method, Request
from rsnb.numerics.arrays import Array
from rsnb.problem.problem import Problem, formulation
from rsnb.results import wording
from rsnb.results.design import Design
from rsnb.results.diagnostics import DOUBTFUL, Diagnostics
from rsnb.results.findings import Findings, warn_if_doubtful
from rsnb.results.result import Result, evidence
from rsnb.results.sweep import key_column
from rsnb.studies.analyze import check_smooth, checked_columns, checked_problem, chosen_method, concluded, opened
from rsnb.studies.sizing.bounded import Bounded
from rsnb.studies.sizing.families import BEYOND, Family, family_for
from rsnb.studies.sizing.options import Catalogue, Economy, checked_bounds, checked_catalogue, checked_targets
from rsnb.studies.sizing.searches import FINE, Listed, Search
from rsnb.studies.sizing.sweep import budget, check_used

MOST_CHECKS = 4  # of nudged designs; each further one is another chance for noise to pass a bad one
MOST_ROUNDS = 30  # of learning at the best design so far
MOVED = 0.03  # of the cost; a design that differs by more gets runs around it anew


def design(
    problem: Problem,
    *,
    target_beta: float | Mapping[str, float],
    vary: Mapping[str, Sequence[float]] | None = None,
    catalogue: Catalogue | None = None,
    cost: str | None = None,
    require: Sequence[str] = (),
    method: str | Method = "auto",
    seed: int | None = None,
    max_calls: int | None = None,
    precision: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    journal: str | os.PathLike[str] | None = None,
    on_error: str = "raise",
    progress: Choice = None,
) -> Design:
    """The cheapest design that meets a target, checked by an analysis from fresh random numbers.

    Parameters
    ----------
    problem : Problem
    target_beta : float or mapping
        The reliability index for the system, or for each of some modes.
    vary : mapping
        A key of `Problem.replace`, such as ``"B"`` or ``"h.mean"``, to its lower and upper bound.
    catalogue : path or DataFrame
        Instead of `vary`: a row a choice. The first column names the row, and columns headed by a key change the
        problem. The others may stand in `cost` and `require`.
    cost : str
        A formula to minimise, in which a random input stands for its mean. With one key in `vary` it may be left out:
        the answer is then the value that just meets the target.
    require : list of str
        Comparisons that the design must meet, such as ``["h <= b"]``.
    method, seed, max_calls, precision, jobs, executor, journal, on_error, progress
        As for `analyze`. `max_calls` is for the search and the check together, and `precision` for the check.

    Returns
    -------
    Design

    Examples
    --------
    >>> import rsnb
    >>> bar = rsnb.Problem(inputs={"F": rsnb.Normal(mean=100, std=20), "A": 0.5}, limit_state="300 * A - F")
    >>> best = rsnb.design(bar, vary={"A": (0.3, 1)}, target_beta=4, seed=1)
    >>> best.status, best.values.round(2).to_dict()
    ('converged', {'A': 0.6})
    """
    best = designing(
        problem, target_beta=target_beta, vary=vary, catalogue=catalogue, cost=cost, require=require, method=method,
        seed=seed, max_calls=max_calls, precision=precision, jobs=jobs, executor=executor, journal=journal,
        on_error=on_error, progress=progress,
    )  # fmt: skip
    warn_if_doubtful(best.status, best.notes)
    return best


def designing(
    problem: Problem,
    *,
    target_beta: float | Mapping[str, float],
    vary: Mapping[str, Sequence[float]] | None = None,
    catalogue: Catalogue | None = None,
    cost: str | None = None,
    require: Sequence[str] = (),
    method: str | Method = "auto",
    max_calls: int | None = None,
    precision: float | None = None,
    **running: Any,
) -> Design:
    """`design` without its warning, for callers that show the status themselves."""
    checked_problem(problem)
    targets, search = checked_targets(problem, target_beta), _search(problem, vary, catalogue, cost, require)
    options = chosen_method(problem, method, max_calls)
    check_smooth(options, search.problem)
    precision = options.precision if precision is None else checks.fraction("precision", precision)
    purpose = (precision, targets, cost, require, [each.inputs for each in search.span()])
    with opened(search.problem, options, budget(options, max_calls), purpose, **running) as evaluator:
        check_used(problem, evaluator.runner, search.values, "catalogue" if vary is None else "vary")
        try:
            result = _checked_choice(search, options, evaluator, precision, targets, target_beta)
        except ArraysMisled:  # the function is now called a point at a time
            search = _search(problem, vary, catalogue, cost, require)
            result = _checked_choice(search, options, evaluator, precision, targets, target_beta)
    diagnostics = _judged(search, result, target_beta)
    columns = ["beta", *(f"beta_{mode}" for mode in formulation(problem).system.names)]
    trials = [
        {key_column(key): value for key, value in values.items()}
        | {"cost": cost}
        | dict(zip(columns, indices * np.where(np.abs(indices) < BEYOND, 1, np.inf), strict=True))
        for values, cost, indices in search.trials.values()
    ]
    return Design(
        values=pd.Series(search.values, name=search.name),
        cost=search.cost,
        problem=search.problem,
        result=result,
        target_beta=dict(target_beta) if isinstance(target_beta, Mapping) else float(target_beta),
        status=diagnostics.status(),
        trials=pd.DataFrame(trials, index=None if search.name is None else list(search.trials)),
        notes=diagnostics.notes,
        calls=evaluator.calls,
        method=options.name,
        seed=evaluator.seed,
        diagnostics=tuple(diagnostics),
    )


def _search(problem: Problem, vary: Any, catalogue: Catalogue | None, cost: str | None, require: Any) -> Search:
    if (vary is None) == (catalogue is None):
        raise ProblemError(f"give one of vary and catalogue; got {'neither' if vary is None else 'both'}.", ("vary",))
    if cost is None and (catalogue is not None or len(checks.table("vary", vary)) > 1):
        raise ProblemError(
            'cost must say which design is cheaper, as in cost="b * h", unless one key is varied.', ("cost",)
        )
    if catalogue is None:
        return Bounded(problem, Economy(problem, cost, require), checked_bounds(problem, vary))
    frame, keys = checked_catalogue(problem, catalogue)
    return Listed(problem, Economy(problem, cost, require, frame.columns), frame, keys)


def _checked_choice(
    search: Search, method: Method, evaluator: Evaluator, precision: float, targets: dict[int, float], given: Any
) -> Result:
    """Choose, check, and choose again while the check fails. Returns the last check."""
    wanted = np.full(1 + len(formulation(search.base).system.names), np.nan)
    wanted[[1 + part for part in targets]] = list(targets.values())
    # Aim so far above the target that the check's interval, and the search's own error, still clear it.
    per_precision = ndtr(-np.abs(wanted)) / norm.pdf(wanted)
    aims: Array = wanted + per_precision * (0.7 * precision + FINE)
    seeds, nudges, looked = np.random.default_rng([evaluator.seed, 2]), 0, list[float]()
    columns = tuple(name for name in checked_columns(search.problem, None) if name in method.columns)
    request = Request(columns, precision)
    with contextlib.suppress(OutOfBudget):
        family = family_for(method, evaluator, precision, list(targets))
        request = replace(family.request, columns=columns)
        family.prepare(search.span())
        while True:
            search.choose(family, aims)
            if family.learns:
                _learn(search, family, aims, looked)
            seed, before = int(seeds.integers(2**31)), evaluator.calls * (method.name != "kriging")
            findings = family.analysis(search.problem, request, seed)
            result = concluded(findings, method, evaluator, request, {"precision": precision})
            result = replace(result, seed=seed, calls=evaluator.calls - before)
            shortfalls = wording.against_targets(result, given).eval("target - lower").to_numpy()
            if not search.feasible or not (shortfalls > 0).any() or result.status != "converged":
                return result
            if not search.reject():
                aims[[1 + part for part in targets]] += np.where(shortfalls > 0, np.minimum(shortfalls, 1) + 0.002, 0)
                if (nudges := nudges + 1) == MOST_CHECKS:
                    return result
    evaluator.problem = search.problem
    search.diagnostics.flag("search_unfinished")
    findings = Findings().flag("no_estimate", calls=evaluator.max_calls, method=method.name)
    return concluded(findings, method, evaluator, request, {})


def _learn(search: Search, family: Family, aims: Array, looked: list[float]) -> None:
    """At the best design so far, until it stays put. `looked` has the costs of those that runs have surrounded."""

    def is_new() -> bool:
        return bool(search.neighbours()) and not np.isclose(looked, search.cost, MOVED, 0).any()

    for _ in range(MOST_ROUNDS):
        unsettled = family.refine(search.problem)
        if not unsettled and is_new():
            family.look_around(search.neighbours())
            looked.append(search.cost)
        search.choose(family, aims)
        if not unsettled and not is_new():
            return


def _judged(search: Search, result: Result, target_beta: float | Mapping[str, float]) -> Diagnostics:
    found = wording.against_targets(result, target_beta)
    diagnostics = Diagnostics(evidence(result).diagnostics)
    if result.status in ("no_failures_found", "only_failures_found"):
        found[["beta", "lower", "upper"]] = BEYOND if result.status == "no_failures_found" else -BEYOND
        diagnostics = diagnostics.without("only_failures")
    for name, (target, beta, lower, upper) in found.iterrows():
        if not search.feasible and upper < target:
            kind = "target_missed" if beta > -BEYOND else "always_fails"
            diagnostics.flag(kind, name=name, beta=beta, target=target, governing=wording.governing(result))
        elif not lower >= target and diagnostics.status() not in DOUBTFUL:
            diagnostics.flag("target_not_shown", name=name, target=target)
    for name in (key for key in search.values if key in formulation(search.base).marginals):
        diagnostics.flag("made_certain", name=name)
    return Diagnostics([*diagnostics, *search.diagnostics])
