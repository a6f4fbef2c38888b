"""The weighted sample that a result keeps, to answer what-if questions without the model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rsnb.numerics.arrays import Array
from rsnb.numerics.sobol import REPLICATES
from rsnb.problem.problem import Problem
from rsnb.problem.rule import Rule

# Of the event, and as many outside it: enough for what-ifs within 3%, few enough to follow a slider.
KEPT_POINTS = 60_000
KEPT_NUMBERS = 2**22


class Points(NamedTuple):
    """Within one replicate, the weights in any event sum to an estimate of its probability."""

    scores: Array
    weights: Array
    margins: Array  # of the system
    replicate: Array
    modes: Array  # the margin of each
    outputs: Array  # of the model, if a what-if can need them

    def where(self, chosen: Array) -> "Points":
        places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Points(*(column.take(places, axis=-1) for column in self))

    def sums(self, values: Array) -> Array:
        """The weighted sum in each replicate."""
        return self.by_replicate(self.weights * values)

    def by_replicate(self, values: Array) -> Array:
        """Plain sums along the last axis. Points come in long runs of one replicate, which are summed first."""
        if not len(self.replicate):
            return np.zeros((*values.shape[:-1], REPLICATES))
        starts = np.append(0, np.flatnonzero(self.replicate[1:] != self.replicate[:-1]) + 1)
        runs = np.add.reduceat(values, starts, axis=-1).reshape(-1, len(starts))
        sums = [np.bincount(self.replicate[starts], row, REPLICATES) for row in runs]
        return np.reshape(sums, (*values.shape[:-1], REPLICATES))


@dataclass(frozen=True)
class Sample:
    problem: Problem
    points: Points
    reach: Array  # the least and the greatest score of each variable at which the model was evaluated
    precision: float
    on_error: str
    modes: Sequence[str]
    rule: Rule
    free: Sequence[str] = ()  # the constants that only the modes use
    reliable: bool = True
    # On a surrogate: plausible errors of the margins as (mode, draw, point), and the 95% half-widths that they cause
    # in each column, relative to its largest entry.
    errors: Array | None = None
    half_widths: Mapping[str, Array] = field(default_factory=dict)
    explored: float = math.inf  # the radius in u beyond which a surrogate's model may fail unseen

    def failures(self, points: Points, errors: Array) -> Array:
        """Where the system fails under each plausible error, a row a draw."""
        margins = self.rule.margin(points.modes[:, None] + errors)
        return np.where(np.isnan(points.modes[0]), points.margins, margins) <= 0


class Keeper:
    """Keeps the first points in the event and the first outside it, so memory does not grow with the run."""

    def __init__(self, size: int, modes: int) -> None:
        self.room = min(KEPT_POINTS, KEPT_NUMBERS // max(size, 2 * modes))
        self.parts: tuple[list[Points], list[Points]] = ([], [])
        self.seen = [0, 0]
        self.reach = np.zeros((2, size))

    def add(self, batch: Points, hits: Array) -> None:
        self.reach[0] = np.minimum(self.reach[0], batch.scores.min(axis=1))
        self.reach[1] = np.maximum(self.reach[1], batch.scores.max(axis=1))
        for side, chosen in enumerate((~hits, hits)):
            if sum(len(part.weights) for part in self.parts[side]) < self.room:
                self.parts[side].append(batch.where(chosen))
                self.seen[side] += len(hits) // REPLICATES

    def points(self, probabilities: Array) -> Points:
        """The event's weights are scaled to the whole run's estimate in each replicate."""
        outside, inside = self.parts
        kept = sum(part.by_replicate(part.weights) for part in inside)
        scale = np.divide(probabilities, kept, out=np.zeros(REPLICATES), where=np.greater(kept, 0))
        parts = [part._replace(weights=part.weights * scale.take(part.replicate)) for part in inside]
        parts += [part._replace(weights=part.weights / self.seen[0]) for part in outside]
        return Points(*(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)))
