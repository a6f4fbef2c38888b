"""Time and memory against the number of inputs and of rows; `what_if`; the import.

Memory is the peak resident size of a fresh process, with the interpreter. A table's time includes reading its file.
"""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import rsnb
from benchmarks.exact import linear_case
from benchmarks.measure import best_times, peak_memory
from benchmarks.tables import Row, percent, table, target, verdict

INPUTS, ROWS = (20, 200), (100_000, 1_000_000)


def analyze_inputs(count: int) -> None:
    rsnb.analyze(linear_case(np.arange(1, count + 1) ** -0.5, beta=3).problem, seed=1, progress=False)


def analyze_rows(path: Path) -> None:
    rsnb.analyze_runs(path, inputs="all", limit_state="margin")


def many_inputs() -> Iterator[Row]:
    tasks = [partial(analyze_inputs, count) for count in INPUTS]
    few, many = best_times(*tasks, rounds=1)
    small, large = (peak_memory(task) / 1e9 for task in tasks)
    yield target(f"Time of {INPUTS[1]} inputs over {INPUTS[0]}, {many:.1f} s over {few:.2f} s", many / few, "≤", 100)
    yield target(f"Memory of {INPUTS[1]} inputs in GB ({small:.2f} for {INPUTS[0]})", large, "<", 2)


def many_rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{count}.csv") for count in ROWS]
        for count, path in zip(ROWS, paths, strict=True):
            x = np.random.default_rng(1).standard_normal((count, 5))
            runs = np.column_stack([x, 8 - x @ [3, 2, 1, 1, 0]])  # pf is near 0.02
            np.savetxt(path, runs, "%.6g", ",", header="a,b,c,d,e,margin", comments="")
        few, many = best_times(*(partial(analyze_rows, path) for path in paths), rounds=1)
        peak, size = peak_memory(partial(analyze_rows, paths[1])) / 1e6, paths[1].stat().st_size / 1e6
    yield target(f"Time of {ROWS[1]:,} rows over {ROWS[0]:,}, {many:.2f} s over {few:.2f} s", many / few, "≤", 15)
    yield target(f"Memory of {ROWS[1]:,} rows over the file, {peak:.0f} MB over {size:.0f} MB", peak / size, "<", 10)


def importing() -> Row:
    commands = ([sys.executable, "-c", f"import {names}"] for names in ("rsnb", "numpy, scipy.stats, pandas"))
    ours, base = best_times(*(partial(subprocess.run, command, check=True) for command in commands), rounds=5)
    return target(
        f"`import rsnb` over numpy, scipy.stats, pandas, {ours:.2f} s over {base:.2f} s", ours / base, "≤", 1.3
    )


def what_if() -> Iterator[Row]:
    problem = rsnb.paper_case("roof_truss")
    result, load = rsnb.analyze(problem, seed=1, progress=False), problem.inputs["q"]
    changes = {
        "Mean of q up half a deviation": {"inputs": {"q": load.varied(mean=load.mean + load.std / 2)}},
        "Deviation of q up 20%": {"inputs": {"q": load.varied(std=1.2 * load.std)}},
        "Threshold down 8%": {"fails_above": 0.92 * problem.fails_above},
        "Threshold up 7%": {"fails_above": 1.07 * problem.fails_above},
    }
    for name, change in changes.items():
        reweigh = partial(result.what_if, **change)
        changed = reweigh()
        afresh = partial(rsnb.analyze, changed.problem, seed=2, progress=False)
        gap, (quick, slow) = abs(changed.pf / afresh().pf - 1), best_times(reweigh, afresh, rounds=2)
        yield {
            "Change": name,
            "New `pf` over old": f"{changed.pf / result.pf:.2f}",
            "`what_if`, ms": f"{1000 * quick:.0f}",
            "Fresh, ms": f"{1000 * slow:.0f}",
            "Time ratio": f"{quick / slow:.3f}",
            "Gap in `pf`": percent(gap),
            "Target": "3%",
            "Verdict": verdict(gap <= 0.03),
        }


def report() -> Iterator[str]:
    yield table([*many_inputs(), *many_rows(), importing()])
    yield table(what_if())
