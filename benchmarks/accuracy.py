"""The default analysis on the reference problems, beside the peers' Sobol' indices."""

import math
from collections.abc import Iterator
from functools import partial
from statistics import median

import numpy as np

import rsnb
from benchmarks import peers
from benchmarks.cases import Case, all_cases, formula_cases
from benchmarks.measure import SEEDS, Trial, best_times, timed, trial
from benchmarks.tables import Row, percent, table, target
from rsnb.problem.problem import formulation

PEERS = {"scipy": peers.scipy_sobol, "SALib": peers.salib_sobol, "OpenTURNS": peers.openturns_sobol}
PEER_CALLS = 500_000
PEER_NUMBERS = 10_000_000  # in a design, which the peers hold in memory whole
DUEL_CASE, DUEL_SIZE = "crane_beam_2", 2**18


def beside_peers(case: Case, ours: Trial) -> Row:
    def cell(main: float, total: float, seconds: float) -> str:
        return f"{percent(main)} / {percent(total)} / {seconds:.2f}"

    budget = min(PEER_CALLS, PEER_NUMBERS / len(case.indices))
    n = 2 ** int(math.log2(budget / peers.sobol_calls(case.problem, 1)))
    row = {"rsnb": cell(ours.errors["main"], ours.errors["total"], ours.seconds)}
    for name, estimator in PEERS.items():
        (main, total), seconds = timed(estimator, case.problem, n, SEEDS[0])
        if not np.any(total):  # no point failed
            main = total = math.nan
        row[name] = cell(case.error("main", main), case.error("total", total), seconds)
    return row | {"rsnb's calls": f"{ours.calls:,.0f}", "A peer's calls": f"{peers.sobol_calls(case.problem, n):,}"}


def duel(case: Case, ours: Trial) -> Iterator[str]:
    scipy = partial(peers.scipy_sobol, case.problem, DUEL_SIZE)
    error = median(case.error("main", scipy(seed)[0]) for seed in SEEDS)
    calls = peers.sobol_calls(case.problem, DUEL_SIZE)
    seconds, peer_seconds = best_times(partial(rsnb.analyze, case.problem, seed=1, progress=False), partial(scipy, 1))
    yield f"On {DUEL_CASE}, against `scipy.stats.sobol_indices` with n = {DUEL_SIZE:,}:"
    yield table(
        [
            target(f"Time, {seconds:.2f} s over {peer_seconds:.2f} s", seconds / peer_seconds, "≤", 0.4),
            target(f"Calls, {ours.calls:,.0f} over {calls:,}", ours.calls / calls, "≤", 0.2),
            target(
                f"Error of `main`, scipy's {percent(error)} over our {percent(ours.errors['main'])}",
                error / ours.errors["main"],
                "≥",
                10,
            ),
        ]
    )


def report() -> Iterator[str]:
    cases = formula_cases(all_cases())
    trials = {name: trial(case) for name, case in cases.items()}
    yield table(
        {"Problem": name, "Inputs": str(len(formulation(case.problem).marginals)), "`pf`": f"{case.pf:.2e}"}
        | trials[name].judged(0.03, pf_tolerance=0.01)
        for name, case in cases.items()
    )
    yield (
        f"Error of `main` / error of `total` / seconds. A peer may make {PEER_CALLS:,} calls, with at most "
        f"{PEER_NUMBERS:,} numbers in its design."
    )
    yield table({"Problem": name} | beside_peers(case, trials[name]) for name, case in cases.items())
    yield from duel(cases[DUEL_CASE], trials[DUEL_CASE])
