"""The failure probabilities of many problems that differ only in their laws, from one sample that covers them all."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from rsnb.numerics.arrays import NORMAL_LIMIT, Array, floats
from rsnb.numerics.sobol import REPLICATES
from rsnb.problem.law import Law, normal_score
from rsnb.problem.problem import Problem
from rsnb.problem.scipy_laws import TabulatedLaw
from rsnb.results.sample import Sample

MOST_BLENDED = 48
SCORES = np.linspace(-NORMAL_LIMIT, NORMAL_LIMIT, 97)


def widened(problem: Problem, variants: Sequence[Problem]) -> Problem:
    """Each input's law becomes an even blend of those that it has in the variants."""
    blends = {}
    for name in problem._laws:
        laws = list(dict.fromkeys(variant._laws[name] for variant in variants))
        blends[name] = _blend(laws) if len(laws) > 1 else laws[0]
    return replace(problem, inputs={**problem.inputs, **blends}, uncertain={}, groups={})


def _blend(laws: list[Law]) -> Law:
    quantiles = np.array([law.from_normal(SCORES) for law in laws])
    # However many laws there are, those that reach furthest at any quantile take part.
    spaced = np.linspace(0, len(laws) - 1, MOST_BLENDED).astype(int)
    chosen = np.unique([*quantiles.argmin(axis=0), *quantiles.argmax(axis=0), *spaced])
    values = np.unique(quantiles[chosen])
    scores = np.array([laws[index].to_normal(values) for index in chosen])
    blended = np.clip(normal_score(ndtr(scores).mean(axis=0), ndtr(-scores).mean(axis=0)), -NORMAL_LIMIT, NORMAL_LIMIT)
    # Nodes that rounding cannot tell apart would give a false density.
    kept = np.unique(np.round(np.maximum.accumulate(blended), 2), return_index=True)[1]
    kept[-1] = len(values) - 1
    kept = kept[np.append(True, np.diff(values[kept]) > 1e-9 * laws[0].std)]
    means, stds = (floats([getattr(laws[index], name) for index in chosen]) for name in ("mean", "std"))
    std = float(np.sqrt(means.var() + (stds**2).mean()))
    return TabulatedLaw(scores=blended[kept], values=values[kept], mean=means.mean(), std=std)


def probabilities(sample: Sample, variants: Sequence[Problem]) -> tuple[Array, Array]:
    """A column a variant: pf by replicate, and on a surrogate its change under each plausible error."""
    points, space = sample.points, sample.problem._space
    errors = np.empty((0, len(points.margins))) if sample.errors is None else sample.errors
    near = (points.margins + errors.min(axis=0, initial=0)) <= 0
    points, errors = points.where(near), errors[:, near]
    fails, x = points.margins <= 0, space.values(points.scores)
    by_replicate = sparse.csr_array(
        (points.weights * fails, (points.replicate, np.arange(len(fails)))), (REPLICATES, len(fails))
    )
    by_error = sparse.csr_array((floats(points.margins + errors <= 0) - fails) * points.weights / REPLICATES)
    sampled = [law.log_density(x[row]) for row, law in enumerate(space.laws[: space.inputs])]
    sampled_copula = space.log_copula(points.scores)

    @lru_cache(maxsize=4 * space.size)
    def change(row: int, law: Law) -> tuple[Array, Array]:
        with np.errstate(invalid="ignore"):
            logs = np.nan_to_num(law.log_density(x[row]) - sampled[row], neginf=-1e4, posinf=0)
        return logs, points.scores[row] if space.alone[row] else np.clip(
            law.to_normal(x[row]), -NORMAL_LIMIT, NORMAL_LIMIT
        )

    estimates, changes = [], []
    for variant in variants:
        logs, scores = np.zeros(len(fails)), points.scores.copy() if space.correlated else None
        for row, law in enumerate(variant._laws.values()):
            if law is not space.laws[row]:
                logs += change(row, law)[0]
                if scores is not None:
                    scores[row] = change(row, law)[1]
        if scores is not None:
            logs += variant._space.log_copula(scores) - sampled_copula
        ratios = np.exp(np.clip(logs, -600, 200))
        estimates.append(by_replicate @ ratios)
        changes.append(by_error @ ratios)
    return np.array(estimates).T, np.array(changes).T
