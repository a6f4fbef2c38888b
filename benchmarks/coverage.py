"""How often the 95% intervals hold the exact values."""

from collections.abc import Iterator

import pandas as pd

import rsnb
from benchmarks.exact import linear_case
from benchmarks.tables import table, verdict

SEEDS = range(1, 101)
PF_TARGET, INDEX_TARGET = 0.88, 0.85
ROUNDING = 1e-12  # of the exact values, which matters where the bounds are both zero


def report() -> Iterator[str]:
    cases = {
        "Normal, one input unused": linear_case([3, -2, 1, 0], beta=2.5),
        "Product of lognormals": linear_case([2, 1.5, -1], beta=4.75),
        "Normal, correlated": linear_case([2, 1, -1], beta=3, correlation=0.5),
    }
    rows = []
    for name, case in cases.items():
        results = [rsnb.analyze(case.problem, seed=seed, progress=False) for seed in SEEDS]
        truth, columns = case.indices, case.indices.columns
        held = pd.concat(
            (result.lower[columns] <= truth + ROUNDING) & (truth - ROUNDING <= result.upper[columns])
            for result in results
        )
        pf = sum(low <= case.pf <= high for low, high in (result.pf_interval for result in results)) / len(SEEDS)
        entries = held.groupby(level=0).mean().stack()
        rows.append(
            {"Problem": name, "Exact `pf`": f"{case.pf:.1e}", "`pf`": f"{pf:.0%}"}
            | {f"`{column}`": f"{share:.0%}" for column, share in held.mean().items()}
            | {
                "Lowest single entry": f"{entries.min():.0%} ({', '.join(entries.idxmin())})",
                "Target": f"`pf` {PF_TARGET:.0%}, columns {INDEX_TARGET:.0%}",
                "Verdict": verdict(pf >= PF_TARGET and held.mean().min() >= INDEX_TARGET),
            }
        )
    yield table(rows)
