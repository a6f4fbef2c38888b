"""Problems with exact answers: margins that are linear in normal inputs, or in the logarithms of lognormal ones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import norm

import rsnb
from benchmarks.cases import Case
from rsnb.numerics.arrays import Array

MEAN, STD = 1.0, 0.2  # of every input
SCORES, SPACING = np.linspace(-10, 10, 20_001, retstep=True)
MASSES = norm.pdf(SCORES) * SPACING
STEP = 1e-6  # of the central differences, in standard deviations


def linear_case(weights: Sequence[float], beta: float, *, lognormal: bool = False, correlation: float = 0) -> Case:
    """The margin b - Σ weight · x, or with log x. `correlation` ties all pairs, and is for normal inputs only."""
    a, unit = np.array(weights, dtype=float), np.eye(len(weights))
    names, matrix = [f"x{i + 1}" for i in range(len(a))], correlation + (1 - correlation) * unit
    means, stds = np.full(len(a), MEAN), np.full(len(a), STD)

    def moments(means: Array, stds: Array) -> tuple[float, float]:
        """Mean and deviation of the sum."""
        if lognormal:
            stds = np.sqrt(np.log1p((stds / means) ** 2))
            means = np.log(means) - stds**2 / 2
        return float(a @ means), float(np.sqrt((a * stds) @ matrix @ (a * stds)))

    centre, spread = moments(means, stds)
    limit, pf = centre + beta * spread, float(ndtr(-beta))

    def slope(of_means: Array, of_stds: Array) -> float:
        ends = [moments(means + step * of_means, stds + step * of_stds) for step in (-STEP * STD, STEP * STD)]
        low, high = (ndtr((mean - limit) / std) for mean, std in ends)
        return float(high - low) / (2 * STEP)

    def gaps(share: float) -> Array:
        """pf given inputs that explain this share of the sum's variance, less pf itself."""
        return ndtr((np.sqrt(share) * SCORES - beta) / np.sqrt(max(1 - share, 1e-30))) - pf

    def explained(share: float) -> float:
        return 1.0 if share == 1 else float(MASSES @ gaps(share) ** 2 / (pf * (1 - pf)))

    alone = (matrix @ a) ** 2 / (a @ matrix @ a)
    others = 1 - a**2 / np.diag(np.linalg.inv(matrix)) / (a @ matrix @ a)
    indices = {
        "main": [explained(share) for share in alone],
        "total": [1 - explained(share) for share in others],
        "eta": [MASSES @ np.abs(gaps(share)) / 2 for share in alone],
        "mean_sensitivity": [slope(row, 0 * row) for row in unit],
        "std_sensitivity": [slope(0 * row, row) for row in unit],
    }
    terms = (f"{weight} * {f'log({name})' if lognormal else name}" for weight, name in zip(a, names, strict=True))
    problem = rsnb.Problem(
        inputs=dict.fromkeys(names, (rsnb.Lognormal if lognormal else rsnb.Normal)(mean=MEAN, std=STD)),
        response=" + ".join(terms),
        fails_above=limit,
        correlation={(x, y): correlation for i, x in enumerate(names) for y in names[:i] if correlation},
    )
    return Case(problem, pf, pd.DataFrame(indices, names))


def plane_system(seed: int) -> tuple[rsnb.Problem, float]:
    """Two to six planes in random directions, with scales from 1e-6 to 1e6, under a random rule; and the exact pf.

    Every plane leans on one common input and on inputs of its own; given the common one, they fail independently.
    """
    rng = np.random.default_rng(seed)
    count, inputs, modes, given = int(rng.integers(2, 7)), ["c"], {}, []
    kind = rng.choice(["or", "and", "at_least", "mixed"])
    for mode in range(count):
        beta = rng.uniform(2.5, 4.5) if kind == "or" or (kind == "mixed" and not mode) else rng.uniform(1, 2.5)
        lean, own = rng.uniform(-0.3 if kind != "or" else -0.9, 0.9), rng.standard_normal(rng.integers(1, 4))
        own *= np.sqrt(1 - lean**2) / np.linalg.norm(own)
        inputs += (names := [f"x{mode}_{i}" for i in range(len(own))])
        terms = " + ".join(f"{weight} * {name}" for weight, name in zip([lean, *own], ["c", *names], strict=True))
        modes[f"m{mode}"] = f"{10 ** rng.uniform(-6, 6)} * ({beta} - ({terms}))"
        given.append(ndtr((lean * SCORES - beta) / np.sqrt(1 - lean**2)))
    needed = {"or": 1, "and": count, "at_least": max(count // 2, 2), "mixed": count - 1}[kind]
    mixed = bool(kind == "mixed")
    counts = [np.ones(len(SCORES))]  # the probability that none, one, two ... have failed
    for chance in given[mixed:]:
        counts = [a * (1 - chance) + b * chance for a, b in zip([*counts, 0], [0, *counts], strict=True)]
    fails = sum(counts[needed:])
    system = "m0 or " * int(mixed) + f"at_least({needed}, {', '.join(list(modes)[int(mixed) :])})"
    problem = rsnb.Problem(inputs=dict.fromkeys(inputs, rsnb.Normal(mean=0, std=1)), modes=modes, system=system)
    return problem, float(MASSES @ (given[0] + (1 - given[0]) * fails if mixed else fails))
