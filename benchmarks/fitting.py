"""How often a fresh value lies beyond the fractiles that were fitted to ten."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import rsnb
from benchmarks.tables import table, verdict

SAMPLES, SIZE, TAIL = 10_000, 10, 0.01
TARGET = (0.009, 0.011)
TRUTHS = {
    rsnb.Normal: stats.norm(30, 5),
    rsnb.Lognormal: stats.lognorm(0.3, scale=30),
    rsnb.Gumbel: stats.gumbel_r(20, 3),
    rsnb.GumbelMin: stats.gumbel_l(-10, 2),
    rsnb.Weibull: stats.weibull_min(4, scale=50),
}


def report() -> Iterator[str]:
    rows = []
    for seed, (family, truth) in enumerate(TRUTHS.items(), 1):
        samples = truth.rvs((SAMPLES, SIZE), random_state=np.random.default_rng(seed))
        fitted = [family(data=sample) for sample in samples]
        plain = [family(mean=marginal.mean, std=marginal.std) for marginal in fitted]
        fractiles = np.array([[marginal.ppf([TAIL, 1 - TAIL]) for marginal in each] for each in (fitted, plain)])
        beyond, too_sure = np.stack([truth.cdf(fractiles[..., 0]), truth.sf(fractiles[..., 1])], axis=1)
        below, above = (f"{side.mean():.3%} ± {stats.sem(side):.3%}" for side in beyond)
        rows.append(
            {
                "Family": f"`{family.__name__}`",
                "Below the 1% fractile": below,
                "Above the 99% fractile": above,
                "Target": f"{TARGET[0]:.1%} to {TARGET[1]:.1%}",
                "Verdict": verdict(all(TARGET[0] <= side.mean() <= TARGET[1] for side in beyond)),
                "By moments": ", ".join(f"{side.mean():.1%}" for side in too_sure),
            }
        )
    yield table(rows)
