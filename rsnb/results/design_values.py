"""Design values and partial factors, from a design point (EN 1990, Annex C)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import NORMAL_LIMIT, Array, floats
from rsnb.problem.problem import Problem, formulation

JOINT = ""  # in place of a mode's name: the modes of the likeliest cut set together


def design_values(
    problem: Problem | None,
    points: pd.DataFrame | None,
    nearest: pd.Series | None,
    pf: float,
    modes: pd.DataFrame,
    mode: str | None,
) -> pd.DataFrame:
    """`points` has a column a mode of a system, and `nearest` is the design point of the whole."""
    key = JOINT if mode is None else checks.one_of("mode", mode, modes.index)
    point = points.get(key) if points is not None else nearest if key == JOINT or len(modes) == 1 else None
    if problem is None or point is None:
        whose = "" if mode is None else f" of the mode {mode!r}"
        raise ProblemError(f'this result has no design point{whose}; an analysis by "sampling" or "form" finds one.')
    space = formulation(problem).space
    marginals, values = space.marginals[: space.inputs], point.to_numpy()[: space.inputs]
    scores = floats([_score(marginal, x) for marginal, x in zip(marginals, values, strict=True)])
    if problem.fuzzy:
        scores = np.append(scores, -ndtri(problem.fuzzy.degree(point.to_numpy()[-1])))
    scores = np.clip(scores, -NORMAL_LIMIT, NORMAL_LIMIT)
    # Where the medians fail, the index is negative, and a load's design value lies below its median.
    beta = np.linalg.norm(space.independent(scores)) * (-1 if (pf if mode is None else modes["pf"][mode]) > 0.5 else 1)
    stated = [marginal.characteristic for marginal in marginals]
    characteristic = floats(
        [each.mean if value is None else value for each, value in zip(marginals, stated, strict=True)]
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        alpha = -scores[: space.inputs] / beta + 0.0
        factor = np.where(resists(alpha, values), characteristic / values, values / characteristic)
    # A ratio means nothing across 0, nor for an input that is neither a load nor a resistance here.
    factor[~np.isfinite(factor) | (factor <= 0) | (np.abs(alpha) < 1e-6)] = np.nan
    columns = {"value": values, "alpha": alpha, "characteristic": characteristic, "factor": factor}
    return pd.DataFrame(columns, index=space.names[: space.inputs])


def resists(alpha: ArrayLike, value: ArrayLike) -> Array:
    """Whether an input helps by its size. Suction that is counted negative has a positive α, and is still a load."""
    return np.asarray(np.where(np.less(value, 0), np.negative(alpha), alpha) > 0)


def _score(marginal: Distribution, value: float) -> float:
    """A discrete value has a range of scores, of which a design point takes the likeliest."""
    if (steps := marginal.steps) is None:
        return float(marginal.to_normal(floats([value]))[0])
    (place,) = steps.at_or_below(floats([value]))
    return float(np.clip(0, steps.edges[place], steps.edges[place + 1]))
