"""Designs against their references, with a formula and with the model hidden; sweeps; and scipy around `analyze`."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq

import rsnb
from benchmarks.cases import design_cases, hidden
from benchmarks.measure import best_times, timed
from benchmarks.tables import Row, percent, table, target, verdict

QUIET = {"seed": 1, "progress": False}
SWEEPS = {"retaining_wall": {"B": np.linspace(2.6, 4, 20)}, "column": {"h.mean": np.linspace(200, 300, 20)}}


def shortfall(problem: rsnb.Problem, target_beta: float | Mapping[str, float]) -> float:
    """The most by which a long simulation of each target, with another seed, misses it."""
    parts = {None: target_beta} if not isinstance(target_beta, Mapping) else target_beta
    judge = partial(rsnb.analyze, seed=99, indices=[], precision=0.004, progress=False)
    return float(
        np.nanmax([beta - judge(problem.mode(mode) if mode else problem).beta for mode, beta in parts.items()])
    )


def judged(case: Mapping[str, Any], best: Any, dearer: float, met: bool) -> Row:
    excess, missed = best.cost / case["cost"] - 1, shortfall(best.problem, case["design"]["target_beta"])
    met &= best.status == "converged" and excess <= dearer and missed <= 0.03 and best.values.name == case.get("row")
    return {
        "Status": best.status,
        "Cost": f"{excess:+.2%}",
        "β over target": f"{-missed:+.3f}",
        "Verdict": verdict(met),
    }


def with_formulas() -> Iterator[Row]:
    for name, case in design_cases().items():
        search = partial(rsnb.design, case["problem"], **case["design"], **QUIET)
        ours, one = best_times(search, partial(rsnb.analyze, case["problem"], **QUIET), rounds=1)
        yield {"Design": name, "Time in analyses": f"{ours / one:.1f}"} | judged(
            case, search(), 0.005, ours <= 10 * one
        )


def with_hidden_models() -> Iterator[Row]:
    for name, case in design_cases().items():
        best = rsnb.design(hidden(case["problem"]), **case["design"], **QUIET)
        yield {"Design": name, "Runs": str(best.calls)} | judged(case, best, 0.01, best.calls <= 100)


def sweeps() -> Iterator[Row]:
    for name, values in SWEEPS.items():
        problem, ((key, points),) = design_cases()[name]["problem"], values.items()
        sweep = partial(rsnb.sweep, problem, values, **QUIET)
        ours, one = best_times(sweep, partial(rsnb.analyze, problem, **QUIET), rounds=2)
        exact = [rsnb.analyze(problem.replace({key: x}), indices=[], precision=0.004, **QUIET).pf for x in points]
        yield target(f"{name}: time of a sweep of 20 points, in analyses", ours / one, "≤", 5)
        error = float((sweep().table["pf"] / exact - 1).abs().max(skipna=False))
        yield target(f"{name}: its worst `pf` error", error, "≤", 0.03, ".1%")


def beside_scipy() -> str:
    case = design_cases()["retaining_wall"]
    problem = case["problem"]
    width, theirs = timed(
        brentq, lambda B: rsnb.analyze(problem.replace({"B": B}), **QUIET).beta - 3.8, 2.6, 4, xtol=1e-3
    )
    best, ours = timed(rsnb.design, problem, **case["design"], **QUIET)
    errors = (percent(abs(each / case["cost"] - 1)) for each in (width, best.cost))
    return (
        "On the wall, `scipy.optimize.brentq` around `analyze`, given bounds within which failures are found, takes "
        f"{theirs / ours:.1f} times as long as `design`, and checks nothing. "
        f"Their widths are {' and '.join(errors)} off."
    )


def report() -> Iterator[str]:
    yield table(with_formulas())
    yield "With the model hidden in an expensive function:"
    yield table(with_hidden_models())
    yield table(sweeps())
    yield beside_scipy()
