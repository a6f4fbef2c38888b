"""The pf of many problems that differ only in their distributions, from one sample that covers them all."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from rsnb.distributions.base import Distribution
from rsnb.distributions.from_scipy import Tabulated
from rsnb.distributions.transforms.base import normal_score
from rsnb.estimators.sample import Sample
from rsnb.numerics.arrays import NORMAL_LIMIT, Array, floats
from rsnb.numerics.sobol import REPLICATES
from rsnb.problem.problem import Problem, formulation

MOST_BLENDED = 48
SCORES = np.linspace(-NORMAL_LIMIT, NORMAL_LIMIT, 97)


def widened(problem: Problem, variants: Sequence[Problem]) -> Problem:
    """Each input's distribution becomes an even blend of those that it has in the variants."""
    blends = {}
    for name in formulation(problem).marginals:
        marginals = list(dict.fromkeys(formulation(variant).marginals[name] for variant in variants))
        blends[name] = _blend(marginals) if len(marginals) > 1 else marginals[0]
    return replace(problem, inputs={**problem.inputs, **blends}, uncertain={}, groups={})


def _blend(marginals: list[Distribution]) -> Distribution:
    quantiles = np.array([marginal.from_normal(SCORES) for marginal in marginals])
    # However many distributions there are, those that reach furthest at any quantile take part.
    spaced = np.linspace(0, len(marginals) - 1, MOST_BLENDED).astype(int)
    chosen = np.unique([*quantiles.argmin(axis=0), *quantiles.argmax(axis=0), *spaced])
    values = np.unique(quantiles[chosen])
    scores = np.array([marginals[index].to_normal(values) for index in chosen])
    blended = np.clip(normal_score(ndtr(scores).mean(axis=0), ndtr(-scores).mean(axis=0)), -NORMAL_LIMIT, NORMAL_LIMIT)
    # Nodes that rounding cannot tell apart would give a false density.
    kept = np.unique(np.round(np.maximum.accumulate(blended), 2), return_index=True)[1]
    kept[-1] = len(values) - 1
    kept = kept[np.append(True, np.diff(values[kept]) > 1e-9 * marginals[0].std)]
    means, stds = (floats([getattr(marginals[index], name) for index in chosen]) for name in ("mean", "std"))
    std = float(np.sqrt(means.var() + (stds**2).mean()))
    return Tabulated(scores=blended[kept], values=values[kept], mean=means.mean(), std=std)


def probabilities(sample: Sample, variants: Sequence[Problem]) -> tuple[Array, Array]:
    """A column a variant: pf by replicate, and on a surrogate its change under each plausible error."""
    points, space = sample.points, formulation(sample.problem).space
    drawn = sample.failures(points, np.empty((1, 0, 1)) if sample.errors is None else sample.errors)
    near = (points.margins <= 0) | drawn.any(axis=0)
    points, drawn = points.where(near), drawn[:, near]
    fails, x = points.margins <= 0, space.values(points.scores)
    by_replicate = sparse.csr_array(
        (points.weights * fails, (points.replicate, np.arange(len(fails)))), (REPLICATES, len(fails))
    )
    by_error = sparse.csr_array((floats(drawn) - fails) * points.weights / REPLICATES)
    sampled = [marginal.log_density(x[row]) for row, marginal in enumerate(space.marginals[: space.inputs])]
    sampled_copula = space.log_copula(points.scores)

    @lru_cache(maxsize=4 * space.size)
    def change(row: int, marginal: Distribution) -> tuple[Array, Array]:
        with np.errstate(invalid="ignore"):
            logs = np.nan_to_num(marginal.log_density(x[row]) - sampled[row], neginf=-1e4, posinf=0)
        return logs, points.scores[row] if space.alone[row] else np.clip(
            marginal.to_normal(x[row]), -NORMAL_LIMIT, NORMAL_LIMIT
        )

    estimates, changes = [], []
    for variant in variants:
        logs, scores = np.zeros(len(fails)), points.scores.copy() if space.correlated else None
        for row, marginal in enumerate(formulation(variant).marginals.values()):
            if marginal is not space.marginals[row]:
                logs += change(row, marginal)[0]
                if scores is not None:
                    scores[row] = change(row, marginal)[1]
        if scores is not None:
            logs += formulation(variant).space.log_copula(scores) - sampled_copula
        ratios = np.exp(np.clip(logs, -600, 200))
        estimates.append(by_replicate @ ratios)
        changes.append(by_error @ ratios)
    return np.array(estimates).T, np.array(changes).T
