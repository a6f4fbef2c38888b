"""Systems of failure modes: accuracy and time, FORM, random systems of planes, and how often the bounds hold."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

import rsnb
from benchmarks.cases import system_cases
from benchmarks.exact import plane_system
from benchmarks.measure import SEEDS, timed
from benchmarks.tables import Row, percent, table, target, verdict

ALLOWED = {"pf": 0.01, "mode": 0.03, "share": 0.02, "importance": 0.02, "seconds": 3, "formula": 0.01}
RANDOM_SYSTEMS, COVERAGE_SEEDS = 200, 100
# Planes in inputs of their own, as the index and the weights of each, so that every probability has a closed form.
PLANES = {
    "a or b or c": {"a": (3, [0.8, 0.6]), "b": (3.2, [0.6, -0.8]), "c": (3.8, [1.0])},
    "a or (b and c)": {"a": (3.4, [0.8, 0.6]), "b": (1.5, [0.6, -0.8]), "c": (2.2, [0.96, 0.28])},
}


def references() -> Iterator[Row]:
    for name, case in system_cases().items():
        runs = []
        for seed in SEEDS:
            result, seconds = timed(rsnb.analyze, case.problem, seed=seed, progress=False)
            formula = rsnb.analyze(case.as_one_formula, seed=seed, indices=[], progress=False)
            runs.append(case.errors(result) | {"seconds": seconds, "formula": abs(formula.pf / case.pf - 1)})
        found, form = pd.DataFrame(runs).median(), rsnb.analyze(case.problem, "form", seed=1, indices=[])
        yield {
            "System": name,
            "`pf`": percent(found["pf"]),
            "Worst mode": percent(found["mode"]),
            "`share`": f"{found['share']:.3f}",
            "`importance`": f"{found['importance']:.3f}",
            "Seconds": f"{found['seconds']:.1f}",
            "`pf` as one formula": percent(found["formula"]),
            "FORM's β": f"{form.beta + ndtri(case.pf):+.2f}" + " with a note" * bool(form.notes),
            "Verdict": verdict((found <= pd.Series(ALLOWED)).all()),
        }


def random_systems() -> Iterator[Row]:
    errors = []
    for seed in range(RANDOM_SYSTEMS):
        problem, pf = plane_system(seed)
        result = rsnb.analyze(problem, seed=seed, indices=[], progress=False)
        errors += [abs(result.pf / pf - 1)] * (result.status == "converged")
    yield target(f"Of {RANDOM_SYSTEMS} random systems of planes, converged", len(errors), "≥", 195, "d")
    yield target("Worst `pf` error among those", max(errors), "≤", 0.03, ".1%")


def held(system: str, seeds: int) -> tuple[float, float]:
    """How often the bounds of the modes hold, and those of the conditional curves."""
    planes, of_modes, of_curves = PLANES[system], [], []
    terms = {mode: {f"{mode}{i}": weight for i, weight in enumerate(weights)} for mode, (_, weights) in planes.items()}
    modes = {mode: f"{planes[mode][0]}" + "".join(f" - {w} * {x}" for x, w in terms[mode].items()) for mode in planes}
    inputs = {name: rsnb.Normal(mean=0, std=1) for each in terms.values() for name in each}
    problem, exact = rsnb.Problem(inputs=inputs, modes=modes, system=system), {m: ndtr(-planes[m][0]) for m in planes}
    for seed in range(seeds):
        result = rsnb.analyze(problem, seed=seed, indices=["eta"], progress=False)
        of_modes += list(pd.Series(exact).between(result.modes["lower"], result.modes["upper"]))
        for mode, name, weight in [(each, *term) for each in planes for term in terms[each].items()]:
            curve = result.conditional(name)
            given = ndtr((weight * curve["x"] - planes[mode][0]) / np.sqrt(max(1 - weight**2, 1e-30)))
            a, b, c = (exact | {mode: given}).values()
            truth = a + (1 - a) * (b * c if "and" in system else b + (1 - b) * c)
            of_curves += list(truth.between(curve["lower"], curve["upper"]))
    return float(np.mean(of_modes)), float(np.mean(of_curves))


def report() -> Iterator[str]:
    yield table(references())
    yield table(random_systems())
    shares = {system: held(system, COVERAGE_SEEDS) for system in PLANES}
    yield table(
        {"System": system, "Modes' bounds hold": f"{modes:.1%}", "Curves' bounds hold": f"{curves:.1%}"}
        | {"Target": "90% to 99%", "Verdict": verdict(min(modes, curves) >= 0.9 and max(modes, curves) <= 0.99)}
        for system, (modes, curves) in shares.items()
    )
