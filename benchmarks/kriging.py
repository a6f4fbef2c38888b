"""Kriging on a budget, left to stop by itself, beside OpenTURNS, and with workers."""

import math
import os
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import rsnb
from benchmarks import peers
from benchmarks.cases import BUDGETS, OWN_STOPS, SYSTEM_BUDGETS, Case, all_cases, hidden, margin_case, system_cases
from benchmarks.measure import SEEDS, Trial, timed, trial
from benchmarks.tables import Row, percent, table, target, verdict

PEER_SIZES = (2**16, 2**18)
SLEEP, JOBS, SLEEPING_CALLS = 0.2, 4, 40


def beside_openturns(case: Case, ours: Trial) -> Iterator[str]:
    def peer(n: int, seed: int) -> float:
        surrogate = peers.openturns_surrogate(case.problem, round(ours.calls), seed)
        return case.error("main", peers.openturns_sobol(case.problem, n, seed, surrogate)[0])

    rows, own = [], ours.errors["main"]
    for n in PEER_SIZES:
        error, seconds = map(median, zip(*(timed(peer, n, seed) for seed in SEEDS), strict=True))
        rows += [
            target(
                f"n = {n:,}: time, our {ours.seconds:.1f} s over its {seconds:.1f} s", ours.seconds / seconds, "<", 1
            ),
            target(f"n = {n:,}: error of `main`, its {percent(error)} over our {percent(own)}", error / own, "≥", 5),
        ]
    yield f"Beside OpenTURNS on the roof truss, with {ours.calls:.0f} calls each:"
    yield table(rows)


def sleeping(jobs: int) -> tuple[float, float]:
    """The waiting time and the wall time."""
    with TemporaryDirectory() as folder:

        def margin(a: float, b: float, c: float) -> float:
            start = time.time()
            time.sleep(SLEEP)
            with Path(folder, str(os.getpid())).open("a") as log:
                print(start, time.time(), file=log)
            return 4 - a - b + 0.2 * c**2

        problem = rsnb.Problem(inputs=dict.fromkeys("abc", rsnb.Normal(mean=0, std=1)), limit_state=margin)
        _, wall = timed(rsnb.analyze, problem, "kriging", max_calls=SLEEPING_CALLS, jobs=jobs, seed=1, progress=False)
        intervals = sorted(row for log in Path(folder).iterdir() for row in np.loadtxt(log, ndmin=2).tolist())
    waiting, reached = 0.0, -math.inf
    for start, end in intervals:
        waiting, reached = waiting + max(end - max(start, reached), 0), max(reached, end)
    return waiting, wall


def workers() -> Iterator[str]:
    (serial, serial_wall), (waiting, wall) = sleeping(1), sleeping(JOBS)
    yield f"`jobs={JOBS}` over `jobs=1`, with at most {SLEEPING_CALLS} calls of {SLEEP} s each:"
    yield table(
        [
            target(f"Waiting time, {waiting:.1f} s over {serial:.1f} s", waiting / serial, "≤", 0.35),
            {"Measure": f"Wall time, {wall:.1f} s over {serial_wall:.1f} s", "Measured": f"{wall / serial_wall:.3g}"},
        ]
    )


def systems() -> Iterator[Row]:
    for name, case in system_cases().items():
        budget, stop = SYSTEM_BUDGETS[name]
        for form, problem in (("modes", hidden(case.problem)), ("one formula", case.as_one_formula)):
            run = partial(rsnb.analyze, problem, "kriging", indices=[], progress=False)
            short = pd.DataFrame(case.errors(run(seed=seed, max_calls=budget)) for seed in SEEDS).median()
            alone = [run(seed=seed) for seed in SEEDS]
            calls, error = median(each.calls for each in alone), median(case.errors(each)["pf"] for each in alone)
            stops = calls <= stop and error <= 0.05 and all(each.status == "converged" for each in alone)
            yield {
                "System": f"{name}, {form}",
                "Budget": str(budget),
                "`pf` error": percent(short["pf"]),
                "`share`": f"{short['share']:.3f}",
                "Stops at": f"{calls:.0f} (≤ {stop})",
                "`pf` error then": percent(error),
                "Verdict": verdict(short["pf"] <= 0.02 and short["share"] <= 0.03 and stops),
            }


def report() -> Iterator[str]:
    cases = all_cases() | {"R − S": margin_case()}
    dear = {name: replace(case, problem=hidden(case.problem)) for name, case in cases.items()}
    trials = {name: trial(dear[name], max_calls=calls) for name, (calls, *_) in BUDGETS.items()}
    yield table(
        {"Problem": name} | trials[name].judged(columns, pf, calls) for name, (calls, pf, columns) in BUDGETS.items()
    )
    yield "Left to stop by itself:"
    yield table(
        {"Problem": name} | trial(dear[name]).judged(0.05, most_calls=calls) for name, calls in OWN_STOPS.items()
    )
    yield table(systems())
    yield from beside_openturns(cases["roof_truss"], trials["roof_truss"])
    yield from workers()
