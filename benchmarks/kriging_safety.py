"""Whether Kriging ever calls a wrong failure probability converged."""

import math
from collections.abc import Iterator
from statistics import median

import rsnb
from benchmarks.cases import public_cases
from benchmarks.tables import percent, table, target

SEEDS = range(1, 11)
MOST_INPUTS, MAX_CALLS = 10, 300


def report() -> Iterator[str]:
    rows, errors = [], []
    for name, case in public_cases().items():
        if len(case.indices) > MOST_INPUTS:
            continue
        results = [
            rsnb.analyze(case.problem, "kriging", indices=["eta"], max_calls=MAX_CALLS, seed=seed, progress=False)
            for seed in SEEDS
        ]
        converged = [case.errors(result)["pf"] for result in results if result.status == "converged"]
        errors += converged
        rows.append(
            {
                "Problem": name,
                "Converged": f"{len(converged)} of {len(SEEDS)}",
                "Worst `pf` error among those": percent(max(converged, default=math.nan)),
                "Median calls": f"{median(result.calls for result in results):.0f}",
            }
        )
    yield table(rows)
    yield table(
        [
            target("Runs that converged", len(errors) / (len(rows) * len(SEEDS)), "≥", 0.8, ".1%"),
            target("Worst `pf` error of a converged run", max(errors, default=math.nan), "≤", 0.15, ".1%"),
        ]
    )
