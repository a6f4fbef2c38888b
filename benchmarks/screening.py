"""How many important factors each screening design misses, and the speed of choosing spread-out paths.

A factor is important if its total effect is at least a twentieth of the largest. With m such factors, one is missed if
it is not among the m largest `mu_star`. Each replicate shuffles the factors, so that neither ties nor the first Sobol'
coordinates favour a design. Our trajectories' levels are the midpoints of four cells, while SALib's include 0 and 1;
that matters for G, which is symmetric about 1/2.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from SALib.analyze import morris as salib_analysis
from SALib.sample import morris as salib_sample
from scipy.stats import sem

from benchmarks.measure import timed
from benchmarks.peers import unit_cube
from benchmarks.tables import table, target
from rsnb.numerics.arrays import Array
from rsnb.numerics.morris import CANDIDATES, SAMPLERS, design_points, elementary_effects

Function = Callable[[Array], Array]  # the factors are the last axis
FACTORS, REPLICATES, REPEATS = 20, 200, (2, 5, 10, 20)
IMPORTANT = 0.05  # of the largest total effect
SALIB = ("SALib's Morris", "")
DESIGNS = [
    *((design, sampler) for design in ("same_step", "radial") for sampler in SAMPLERS),
    ("trajectory", ""),
    ("optimized_trajectory", ""),
    SALIB,
]
PATHS, PATH_FACTORS = 10, 100


def g_function(leading: Sequence[float]) -> tuple[Function, Array]:
    """The function, and its total effects up to a common factor. The other coefficients are 99."""
    a = np.array([*leading, *[99] * (FACTORS - len(leading))])
    return lambda x: np.prod((np.abs(4 * x - 2) + a) / (1 + a), axis=-1), 1 / (1 + 3 * (1 + a) ** 2)


def k_function() -> tuple[Function, Array]:
    # K's slope in x_i is ± x_1 ⋯ x_(i-1) s_i, where s_i = 1 - x_(i+1) s_(i+1); the total effect is its mean square.
    mean, squares, order = 1.0, [1.0], np.arange(FACTORS)
    for _ in range(FACTORS - 1):
        mean, squares = 1 - mean / 2, [1 - mean + squares[0] / 3, *squares]
    return lambda x: np.cumprod(x, axis=-1) @ -((-1.0) ** order), squares / 3.0**order


FUNCTIONS = {
    **{
        f"G with a = {', '.join(map(str, a))}, then 99": g_function(a)
        for a in ([0, 1, 2, 3, 5, 6, 8, 10], [0, 0, 0, 0.5, 0.5, 1, 1, 2, 3, 3, 5, 5, 6, 7, 8, 9])
    },
    "K": k_function(),
}


def important(totals: Array) -> Array:
    return totals >= IMPORTANT * totals.max()


def missed(design: str, sampler: str, repeats: int, rng: np.random.Generator) -> Iterator[float]:
    """The share for each function, from one design."""
    cube, order = unit_cube(FACTORS), rng.permutation(FACTORS)
    if (design, sampler) == SALIB:
        points = salib_sample.sample(cube, repeats, seed=rng)
    else:
        points = design_points(design, sampler, repeats, FACTORS, rng)
    for function, totals in FUNCTIONS.values():
        outputs = function(points[..., order])
        if (design, sampler) == SALIB:
            mu_star = np.asarray(salib_analysis.analyze(cube, points, outputs, num_resamples=2, seed=1)["mu_star"])
        else:
            mu_star = np.abs(elementary_effects(design, points, outputs)).mean(axis=0)
        sought = order[important(totals)]
        yield 1 - np.isin(sought, np.argsort(-mu_star)[: len(sought)]).mean()


def with_error(shares: Array) -> str:
    return f"{100 * shares.mean():.1f} ± {100 * sem(shares):.1f}"


def claim(gains: Array) -> str:
    score = gains.mean() / sem(gains)
    return "held" if score > 2 else "did not hold: `radial` is better" if score < -2 else "did not hold: no difference"


def choosing_paths() -> str:
    """One round, since SALib needs long."""
    ours = timed(design_points, "optimized_trajectory", "", PATHS, PATH_FACTORS, np.random.default_rng(1))[1]
    theirs = timed(salib_sample.sample, unit_cube(PATH_FACTORS), CANDIDATES, optimal_trajectories=PATHS, seed=1)[1]
    measure = f"{PATHS} of {CANDIDATES} paths in {PATH_FACTORS} factors, {ours:.1f} s over SALib's {theirs:.1f} s"
    return table([target(measure, ours / theirs, "≤", 1)])


def report() -> Iterator[str]:
    rng = np.random.default_rng(1)
    shares = {  # as (function, repeats, replicate)
        design: np.array([[list(missed(*design, repeats, rng)) for repeats in REPEATS] for _ in range(REPLICATES)]).T
        for design in DESIGNS
    }
    yield f"Important factors missed, in percent: the mean of {REPLICATES} replicates ± its standard error."
    for number, (name, (_, totals)) in enumerate(FUNCTIONS.items()):
        yield f"{name}; {important(totals).sum()} important factors:"
        yield table(
            {"Design": design, "Sampler": sampler}
            | {f"{repeats} repeats": with_error(row) for repeats, row in zip(REPEATS, values[number], strict=True)}
            for (design, sampler), values in shares.items()
        )
    yield (
        "The claim that `same_step` beats `radial`, both with Sobol' points. The gain is in percentage points, "
        "averaged over the repeats; the claim holds if it exceeds two standard errors."
    )
    gains = (shares["radial", "sobol"] - shares["same_step", "sobol"]).mean(axis=1)
    named = {**dict(zip(FUNCTIONS, gains, strict=True)), "All together": gains.mean(axis=0)}
    yield table({"Function": name, "Gain": with_error(gain), "The claim": claim(gain)} for name, gain in named.items())
    yield choosing_paths()
