"""The columns that need no further call of the model, summed batch by batch over points in the event."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rsnb.distributions.base import Distribution
from rsnb.distributions.space import Space
from rsnb.distributions.transforms.steps import Steps
from rsnb.estimators.estimate import Estimate
from rsnb.estimators.sample import Points
from rsnb.estimators.scores import input_scores
from rsnb.numerics import curves
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.curves import BINS, Curves
from rsnb.numerics.sobol import REPLICATES

SENSITIVITIES = ("mean_sensitivity", "std_sensitivity")
SPLIT = ("main_uncorrelated", "main_correlated")
COLUMNS = ("main", "total", "eta", *SENSITIVITIES, *SPLIT, "shapley")


class IndexSums:
    """With correlated inputs each variable has a second curve, on what the others leave unexplained of it."""

    def __init__(self, space: Space, wanted: Collection[str], survival: bool) -> None:
        self.space, self.survival = space, survival
        self.split = space.correlated and any(name in wanted for name in SPLIT)
        self.scored = space.inputs if any(name in wanted for name in SENSITIVITIES) else 0
        self.bins: list[Array] = []
        self.event = np.zeros((space.size * (1 + self.split), REPLICATES, BINS))
        self.slopes = np.full((2, space.size, REPLICATES), np.nan)
        self.slopes[:, : self.scored] = 0
        self.each = 0

    def add(self, hits: Points, each: int = 1) -> None:
        """`hits` are those in the event among `each` points a replicate. The first of them set the bins."""
        self.each += each
        if not hits.weights.any():
            return
        space, rows = self.space, hits.scores
        residuals = space.precision @ rows if space.correlated else rows
        if self.split:
            rows = np.vstack([rows, residuals / np.sqrt(np.diag(space.precision))[:, None]])
        offsets = hits.replicate.astype(np.intp) * BINS
        for row, scores in enumerate(rows):
            steps = self._steps(row)
            cells = steps.places(scores) if steps else curves.cells_of(scores)
            if row == len(self.bins):
                choose = partial(step_bins, steps) if steps else curves.choose_bins
                self.bins.append(choose(cells, hits.weights))
            places = self.bins[row].take(cells) + offsets
            self.event[row] += np.bincount(places, hits.weights, REPLICATES * BINS).reshape(REPLICATES, BINS)
            if row < self.scored:
                both = input_scores(space, row, cells, residuals)
                self.slopes[:, row] += np.nan if both is None else hits.sums(both)

    def _steps(self, row: int) -> Steps | None:
        """The cells of a discrete input are its values: its score tells more than the input does."""
        return self.space.marginals[row].steps if row < self.space.size else None

    @property
    def probabilities(self) -> Array:
        """Of the event, by replicate."""
        return floats(self.event[0].sum(axis=1) / self.each)

    def curves(self) -> Curves:
        base, moments = np.empty((2, len(self.bins), BINS))
        for row, bins in enumerate(self.bins):
            steps = self._steps(row)
            mass, centres = (steps.masses, steps.middles) if steps else (curves.CELL_MASS, curves.CELL_CENTRES)
            base[row], moments[row] = np.bincount(bins, mass, BINS), np.bincount(bins, mass * centres, BINS)
        return Curves(self.event / self.each, base[:, None, :], moments / np.maximum(base, 1e-300))

    def columns(self) -> dict[str, Estimate]:
        columns = curve_columns(self.curves(), self.space.size)
        if self.split:
            alone = self.space.alone
            columns["main_uncorrelated"] = columns["main_uncorrelated"].patched(alone, columns["main"][alone])
            columns["main_correlated"] = columns["main_correlated"].patched(alone, Estimate.exact(0))
        if self.scored:
            slopes = self.slopes / self.each * (-1 if self.survival else 1)
            columns |= {name: Estimate.from_replicates(s) for name, s in zip(SENSITIVITIES, slopes, strict=True)}
        return columns


def step_bins(steps: Steps, places: Array, weights: Array) -> Array:
    """Every other bin if the values are few, since no bin then flattens the curve, nor does a pair of them."""
    if len(steps.levels) <= BINS // 2:
        return 2 * np.arange(len(steps.levels))
    cells = curves.cells_of(steps.middles)
    return np.asarray(curves.choose_bins(cells[places], weights)[cells])


def curve_columns(binned: Curves, size: int) -> dict[str, Estimate]:
    """`main` and `eta` from the first `size` curves, and the split if the residuals' curves follow."""
    replicates = binned.event[0].sum(axis=1)
    p, others = binned.probability, (replicates.sum() - replicates) / (REPLICATES - 1)
    variance, left_out = binned.variance()
    scale = max(p * (1 - p), 1e-300)
    main, left_out = variance / scale, left_out / np.maximum(others * (1 - others), 1e-300)
    # Bins flatten a curve, but by less than bins of twice the width flatten it further.
    flattening = np.maximum(main - binned.variance(joined=2)[0] / scale, 0) + main * 1e-3
    effects = Estimate.from_jackknife(main, left_out).allowing(0, flattening)
    deviations, bias = binned.half_deviation()
    columns = {
        "main": effects[:size],
        "eta": Estimate.from_replicates(deviations).allowing(bias / 2, bias)[:size],
    }
    if len(main) > size:
        rest = Estimate.from_jackknife(main[:size] - main[size:], left_out[:size] - left_out[size:])
        columns["main_uncorrelated"] = effects[size:]
        columns["main_correlated"] = rest.allowing(flattening[size:], flattening[:size])
    return columns


@dataclass(frozen=True)
class BinnedConditionals:
    """The conditional failure probability of each variable with its bounds, smoothed when it is asked for."""

    binned: Curves
    names: Sequence[str]
    marginals: Sequence[Distribution]
    survival: bool
    error: float = 0.0  # relative, of a surrogate

    def __getitem__(self, name: str) -> Array:
        row = self.names.index(name)
        marginal = self.marginals[row]
        return conditional(self.binned, row, marginal.from_normal, self.survival, self.error, marginal.discrete)


def conditional(
    binned: Curves, row: int, values: Callable[[Array], Any], survival: bool, error: float = 0.0, discrete: bool = False
) -> Array:
    """Four rows: the variable's values, which follow from its scores, and pf given each with its bounds."""
    scores, curve, half_width = binned.unsmoothed(row) if discrete else binned.smoothed(row)
    x, first = np.unique(values(scores), return_index=True)
    half_width = np.hypot(half_width, error * curve * (1 - curve))[first]
    pf = 1 - curve[first] if survival else curve[first]
    return np.array([x, pf, np.maximum(pf - half_width, 0), np.minimum(pf + half_width, 1)])
