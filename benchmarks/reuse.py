"""Solver runs spared: by a journal, by a table of runs, beside a diverging solver, and by FORM."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pandas as pd
from scipy.stats import gamma

import rsnb
from benchmarks.cases import all_cases, diverging, hidden, margin_case, system_cases
from benchmarks.measure import SEEDS, trial
from benchmarks.tables import table, target

QUIET = {"indices": [], "progress": False}


def new_runs(first: rsnb.Problem, second: rsnb.Problem, seed: int) -> float:
    with TemporaryDirectory() as folder:
        rsnb.analyze(first, seed=seed, journal=Path(folder, "runs"), **QUIET)
        result = rsnb.analyze(second, seed=seed + 10, journal=Path(folder, "runs"), **QUIET)
    return result.calls if result.status == "converged" else float("inf")


def by_hand(problem: rsnb.Problem, seed: int) -> tuple[rsnb.Result, int]:
    """Follows `next_runs` from an empty table, with four digits of every number."""
    runs = pd.DataFrame()
    while True:
        model = rsnb.RunTable(runs, outputs=["y"], inputs=list(problem.inputs))
        result = rsnb.analyze(replace(problem, response=model), seed=seed, **QUIET)
        if result.next_runs.empty or len(runs) > 100:
            return result, len(runs)
        batch = result.next_runs.map(lambda value: float(f"{value:.4g}"))
        batch["y"] = [float(f"{problem.response(**row):.4g}") for row in batch.to_dict("records")]
        runs = pd.concat([runs, batch], ignore_index=True)


def sensitivity_error(problem: rsnb.Problem, seed: int) -> float:
    """The worst on RP54, whose 20 exponential inputs fail if their sum is below 8.951."""
    exact = gamma(20).pdf(8.951) * pd.Series({"mean_sensitivity": -1, "std_sensitivity": 1 - 8.951 / 20})
    found = rsnb.analyze(problem, seed=seed, progress=False).indices[exact.index]
    return float((found / exact - 1).abs().max(axis=None, skipna=False))


def report() -> Iterator[str]:
    cases, beam = all_cases(), hidden(system_cases()["floor_beam"].problem)
    truss, (solver, pf) = hidden(cases["roof_truss"].problem), diverging()
    heavier = truss.replace({"q.mean": 1.05 * truss.inputs["q"].mean})
    stricter = replace(beam, modes={**beam.modes, "deflection": "L / 250 - sag"})
    tables = [by_hand(truss, seed) for seed in SEEDS]
    crashed = [rsnb.analyze(solver, seed=seed, on_error="failure", **QUIET) for seed in SEEDS]
    many = trial(cases["RP54"])
    figures = [
        ("New runs for the truss with 5% more load", [new_runs(truss, heavier, seed) for seed in SEEDS], 8),
        ("New runs for the floor beam with another limit", [new_runs(beam, stricter, seed) for seed in SEEDS], 8),
        ("Runs of the truss from an empty `RunTable`", [count for _, count in tables], 60),
        ("Its `pf` error, in %", [100 * cases["roof_truss"].errors(result)["pf"] for result, _ in tables], 5),
        ("Calls of a solver that diverges", [result.calls for result in crashed], 120),
        ("Its `pf` error, in %", [100 * abs(result.pf / pf - 1) for result in crashed], 5),
        ("FORM's calls on R − S", [rsnb.analyze(hidden(margin_case().problem), "form", seed=1).calls], 15),
        ("FORM's calls on the truss", [rsnb.analyze(truss, "form", seed=1).calls], 60),
        ("Thousands of calls for RP54 with all columns", [many.calls / 1000], 1000),
        ("Its worst error but the sensitivities', in %", [100 * max(many.errors.values())], 3),
        ("Its worst of 40 sensitivities, in %", [100 * sensitivity_error(cases["RP54"].problem, s) for s in SEEDS], 3),
    ]
    yield table(target(measure, median(values), "≤", bound, ".4g") for measure, values, bound in figures)
