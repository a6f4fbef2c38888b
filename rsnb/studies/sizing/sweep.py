"""`sweep`: the reliability at each of some values of one or two keys."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.evaluation.arrays import ArraysMisled
from rsnb.evaluation.evaluator import OutOfBudget
from rsnb.evaluation.progress import Choice
from rsnb.methods.base import Method
from rsnb.methods.sampling.tracking import SYSTEM
from rsnb.models.base import Runner
from rsnb.problem.problem import Problem, formulation
from rsnb.results.diagnostics import Diagnostics
from rsnb.results.findings import Findings, warn_if_doubtful
from rsnb.results.sweep import Sweep, key_column
from rsnb.studies.analyze import check_smooth, checked_problem, chosen_method, opened
from rsnb.studies.cautions import cautions, unused_inputs
from rsnb.studies.sizing.families import family_for

MOST_POINTS = 10_000
PRECISION = 0.015  # of sampling, which then puts hardly any point of a curve 3% off
ANALYSES = 10  # so many times one analysis's calls are allowed by default, unless the calls must be spared


def sweep(
    problem: Problem,
    values: Mapping[str, Iterable[float]],
    *,
    method: str | Method = "auto",
    seed: int | None = None,
    max_calls: int | None = None,
    precision: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    journal: str | os.PathLike[str] | None = None,
    on_error: str = "raise",
    progress: Choice = None,
) -> Sweep:
    """The failure probability at each of some values of one key, or on a grid of two.

    Parameters
    ----------
    problem : Problem
    values : mapping
        A key of `Problem.replace`, such as ``"B"`` or ``"q.mean"``, to its values.
    method, seed, max_calls, precision, jobs, executor, journal, on_error, progress
        As for `analyze`. `max_calls` is for the whole sweep, and one surrogate serves all its points.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> import rsnb
    >>> bar = rsnb.Problem(inputs={"F": rsnb.Normal(mean=100, std=20), "A": 0.5}, limit_state="300 * A - F")
    >>> rsnb.sweep(bar, {"A": [0.5, 0.6]}, seed=1).table["beta"].round(1).tolist()
    [2.5, 4.0]
    """
    curve = sweeping(
        problem, values, method=method, seed=seed, max_calls=max_calls, precision=precision, jobs=jobs,
        executor=executor, journal=journal, on_error=on_error, progress=progress,
    )  # fmt: skip
    warn_if_doubtful(curve.status, curve.notes)
    return curve


def budget(method: Method, max_calls: int | None) -> int:
    return method.max_calls * (1 if method.name == "kriging" else ANALYSES) if max_calls is None else max_calls


def sweeping(
    problem: Problem,
    values: Mapping[str, Iterable[float]],
    *,
    method: str | Method = "auto",
    max_calls: int | None = None,
    precision: float | None = None,
    **running: Any,
) -> Sweep:
    """`sweep` without its warning, for callers that show the status themselves."""
    checked_problem(problem)
    grid = _grid(values)
    # Along a path that never jumps, since each point starts from the last.
    path = sorted(grid.index, key=lambda row: _snake(grid, row))
    problems = [variant(problem, grid.loc[row].to_dict(), "values") for row in path]
    options = chosen_method(problem, method, max_calls)
    check_smooth(options, problems[0])
    usual = PRECISION if options.name == "sampling" else options.precision
    precision = usual if precision is None else checks.fraction("precision", precision)
    found: dict[int, Findings] = {}
    with opened(problems[0], options, budget(options, max_calls), (precision, grid.to_dict()), **running) as evaluator:
        check_used(problem, evaluator.runner, grid, "values")
        for _ in range(2):  # a function that has misled about arrays is then called a point at a time
            with contextlib.suppress(ArraysMisled):
                with contextlib.suppress(OutOfBudget):
                    family = family_for(options, evaluator, precision, [SYSTEM])
                    family.prepare(problems)
                    family.sweep(problems, found)
                break
            found.clear()
    unreached = Findings().flag("no_estimate", calls=evaluator.max_calls, method=options.name)
    points = {row: found.get(place, unreached) for place, row in enumerate(path)}
    modes = formulation(problem).system.names
    grid = grid.rename(columns=key_column)
    table = grid.join(pd.DataFrame([_row(each, modes) for each in points.values()], list(points)))
    diagnostics = _diagnostics(list(points.values()))
    diagnostics += cautions(problems[0], evaluator.runner, 0)
    return Sweep(
        problem=problem,
        keys=tuple(grid),
        table=table,
        status=diagnostics.status(all(each.bounded for each in points.values())),
        notes=diagnostics.notes,
        calls=evaluator.calls,
        method=options.name,
        seed=evaluator.seed,
        diagnostics=tuple(diagnostics),
    )


def check_used(problem: Problem, runner: Runner, keys: Iterable[str], field: str) -> None:
    """A model that has a size built into it would pass at any value of that size's input."""
    idle = unused_inputs(problem, runner)
    if names := [key for key in keys if key.partition(".")[0] in idle]:
        cause = f"neither the model nor a mode uses {checks.some(names)}, so another value would change nothing."
        raise ProblemError(f"{field}: {cause}", (field,), cause=cause)


def variant(problem: Problem, changes: Mapping[str, Any], field: str) -> Problem:
    with checks.within(f"{field}, at " + " and ".join(f"{key} = {value:.6g}" for key, value in changes.items())):
        return problem.replace(changes)


def _grid(values: Mapping[str, Iterable[float]]) -> pd.DataFrame:
    if len(checks.table("values", values)) not in (1, 2):
        raise ProblemError(f"values must have one key, or two for a grid; got {len(values)}.", ("values",))
    axes = []
    for key, given in values.items():
        axes.append([checks.number(f"each value of {key}", value) for value in checks.listed(f"values.{key}", given)])
        checks.whole(f"the number of values of {key}", len(axes[-1]), 1, MOST_POINTS)
    checks.whole("the number of points", np.prod(list(map(len, axes))), 1, MOST_POINTS)
    return pd.DataFrame(product(*axes), columns=list(values))


def _snake(grid: pd.DataFrame, row: int) -> tuple[float, float]:
    first, last = grid.iloc[row, 0], grid.iloc[row, -1]
    return first, last * (-1) ** int(np.searchsorted(grid.iloc[:, 0].drop_duplicates().sort_values(), first))


def _row(findings: Findings, modes: list[str]) -> dict[str, Any]:
    pf = findings.pf if findings.bounded else findings.pf.allowing(np.nan, np.nan)
    value, lower, upper = np.clip([pf.value, pf.value - pf.below, pf.value + pf.above], 0, 1).tolist()
    row = {"pf": value, "lower": lower, "upper": upper, "beta": -ndtri(value), "status": findings.status}
    chances = [value] if len(modes) == 1 else findings.modes.pf.value if findings.modes else [np.nan] * len(modes)
    return row | {f"beta_{mode}": -ndtri(np.clip(chance, 0, 1)) for mode, chance in zip(modes, chances, strict=False)}


def _diagnostics(points: list[Findings]) -> Diagnostics:
    """The first of each kind. Points so far out that only one side was found are ordinary, unless all are."""
    one_sided = ("no_failures", "only_failures")
    diagnostics = Diagnostics({each.kind: each for point in points[::-1] for each in point.diagnostics}.values())
    beyond = sum(any(each.kind in one_sided for each in point.diagnostics) for point in points)
    if 0 < beyond < len(points):
        diagnostics = diagnostics.without(*one_sided)
        diagnostics.flag("one_sided_points", count=beyond)
    if rough := sum(point.status == "not_converged" for point in points):
        diagnostics.flag("rough_points", count=rough, points=len(points))
    return diagnostics
