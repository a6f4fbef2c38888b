"""Whether Kriging ever calls a wrong failure probability converged, with the model hidden in a function."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import numpy as np
from scipy.special import ndtr

import rsnb
from benchmarks.cases import hidden, public_cases, system_cases
from benchmarks.tables import percent, table, target

SEEDS = range(1, 6)
MOST_INPUTS, MAX_CALLS = 12, 200
# Margins of so many standard normal inputs, with the exact pf where there is one.
TRAPS = {
    "kink, opposite": (2, "min(3 - x1, 3.3 + x1)", ndtr(-3) + ndtr(-3.3)),
    "kink, oblique": (5, "min(3 - x1, 3 * (3.2 + (x2 + x3) / sqrt(2)))", 1 - ndtr(3) * ndtr(3.2)),
    "kink, steep": (8, "min(3.2 - x1, 50 * (3.3 - (x4 + x5 - x6 + x7) / 2))", 1 - ndtr(3.2) * ndtr(3.3)),
    "kink, corner": (2, "max(2 - x1, 2 - x2)", ndtr(-2) ** 2),
    "kink, softening": (4, "3.6 - x1 - 0.3 * x3 - 1.5 * max(x2 - 1.5, 0)", None),
    "jump, to failure": (2, "where(x2 > 3.1, -1, 3 - x1)", 1 - ndtr(3) * ndtr(3.1)),
    "jump, rare load": (4, "4 - 0.8 * x1 + 0.6 * x2 - where(x3 > 2, 2, 0)", ndtr(2) * ndtr(-4) + ndtr(-2) ** 2),
    "jump, small": (3, "3 - x1 - where(x2 + x3 > 1, 0.3, 0)", None),
    "pole": (3, "12 - (5 + x1) / (1 + 0.2 * x2) - 0.3 * x3", None),
    "sign change": (3, "4.5 - abs(0.5 + x1 + 0.5 * x2 * (1 + 0.1 * x3))", None),
}


def standard(size: int, margin: str) -> rsnb.Problem:
    return rsnb.Problem(inputs={f"x{i + 1}": rsnb.Normal(mean=0, std=1) for i in range(size)}, limit_state=margin)


def noisy(problem: rsnb.Problem) -> rsnb.Problem:
    """A response with an error of 0.1% that is the same at the same point, as from remeshing."""

    def response(**inputs: float) -> float:
        noise = np.random.default_rng(zlib.crc32(repr(inputs).encode())).standard_normal()
        return problem.response(**inputs) * (1 + 0.001 * noise)

    return replace(problem, response=response)


def cases() -> Iterator[tuple[str, rsnb.Problem, float]]:
    for name, case in public_cases().items():
        if len(case.indices) <= MOST_INPUTS:
            yield name, hidden(case.problem), case.pf
    for name, system in system_cases().items():
        yield f"{name} as one value", hidden(system.as_one_formula), system.pf
    for name, (size, margin, exact) in TRAPS.items():
        problem = standard(size, margin)
        yield name, hidden(problem), exact or rsnb.analyze(problem, seed=0, indices=[], precision=0.003).pf
    for name in ("roof_truss", "crane_beam_2"):
        problem = rsnb.paper_case(name)
        yield (
            f"{name} with noise",
            noisy(hidden(problem)),
            rsnb.analyze(problem, seed=0, indices=[], precision=0.003).pf,
        )
    moment = "m = 1 + 0.5 * x1 - 0.4 * x2 + 0.1 * x3 * x1"
    both_ways = replace(
        standard(3, "x1"), limit_state=None, model=moment, modes={"sagging": "3.3 - m", "hogging": "m + 1"}
    )
    yield "output that changes sign", hidden(both_ways), rsnb.analyze(both_ways, seed=0, indices=[], precision=0.003).pf


def report() -> Iterator[str]:
    rows, errors, held = [], [], []
    for name, problem, pf in cases():
        results = [rsnb.analyze(problem, indices=[], max_calls=MAX_CALLS, seed=seed, progress=False) for seed in SEEDS]
        converged = [result for result in results if result.status == "converged"]
        own = [abs(result.pf / pf - 1) for result in converged]
        # The references are themselves good only to 0.5%.
        held += [result.pf_interval[0] <= 1.005 * pf and result.pf_interval[1] >= 0.995 * pf for result in converged]
        errors += own
        rows.append(
            {
                "Problem": name,
                "Converged": f"{len(own)} of {len(SEEDS)}",
                "Worst `pf` error among those": percent(max(own, default=math.nan)),
                "Median calls": f"{median(result.calls for result in results):.0f}",
            }
        )
    yield table(rows)
    yield table(
        [
            {"Measure": "Runs that converged", "Measured": f"{len(errors)} of {len(rows) * len(SEEDS)}"},
            target("Worst `pf` error of a converged run", max(errors, default=math.nan), "≤", 0.1, ".1%"),
            target("Converged runs whose interval holds `pf`", float(np.mean(held)), "≥", 0.9, ".1%"),
        ]
    )
