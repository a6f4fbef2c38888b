"""The search for a design within bounds."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import qmc

from rsnb.numerics.arrays import Array, floats, squared_norms
from rsnb.numerics.move_limits import Planes, SeriesPlanes, cheapest
from rsnb.problem.problem import Problem, formulation
from rsnb.results.diagnostics import Diagnostics
from rsnb.studies.sizing.families import BEYOND, Family
from rsnb.studies.sizing.options import Economy
from rsnb.studies.sizing.searches import FINE, ROUGH, Search
from rsnb.studies.sizing.sweep import variant

TOLERANCE = 0.03  # in the index: over so short a step, a plane errs by far less than the check can see
CHANGE = 0.15  # of the index, over the step of a difference; less would drown in noise
HOPELESS = 1.5  # a shortfall of the index at a scanned design, past which no peak beside it is looked for
WIDEST = 30  # a positive key is searched in logarithms, in which an index is nearly a plane, up to this ratio of bounds
HALVINGS = 40  # at most, of the way from a design that fails to one that passes
RESTARTS = 3  # from the result of such halving
SURPRISE = 0.1  # in the index: a design that lies so far off its plane is judged by its own value


class Choice(NamedTuple):
    shortfall: float
    cost: float
    point: Array
    slack: float  # of the index that is hardest pressed
    settled: bool

    @property
    def tight(self) -> bool:
        """Whether the search has settled there, on a target."""
        return self.settled and not self.shortfall and self.slack < TOLERANCE


def _best(*choices: Choice) -> Choice:
    return min(choices, key=lambda each: each[:2])


def _fine(family: Family) -> float:
    return max(FINE, family.precision / 3)


class Bounded(Search):
    def __init__(self, problem: Problem, economy: Economy, bounds: pd.DataFrame) -> None:
        super().__init__(problem, economy)
        self.keys, (self.low, self.high) = list(bounds), bounds.to_numpy()
        size, ratios = len(self.keys), np.where(self.low > 0, self.high, 1) / np.where(self.low > 0, self.low, 1)
        self.growth = np.log(np.clip(ratios, 1 + 1e-9, WIDEST))
        system = formulation(problem).system
        self.series = len(system.names) > 1 and system.rule.margin(-np.eye(len(system.names))).max() < 0
        inner = (
            np.linspace(0, 1, 9)[1:-1, None] if size == 1 else qmc.Halton(size, scramble=False).random(3 * size + 1)[1:]
        )
        self.scan = np.vstack([np.zeros(size), inner[np.argsort(inner.sum(axis=1))], np.ones(size)])
        self.choice: Choice | None = None
        self.steps = np.full(size, 0.01)  # of the differences
        self.values, self.direction, self.crossings = self._values(np.full(size, 0.5)), 0.0, 0
        self._variant = lru_cache(64)(lambda point: variant(problem, self._values(floats(point)), "vary"))
        rooms = [economy.room(each, {}) for each in self.span()]
        self.room_scales = np.abs(rooms).mean(axis=0) + 1e-300
        for point in self.scan:
            self._cost(point)

    def _values(self, point: Array) -> dict[str, float]:
        part = np.expm1(self.growth * point) / np.expm1(self.growth)
        return dict(zip(self.keys, (self.low * (1 - part) + self.high * part).tolist(), strict=True))

    def _cost(self, point: Array) -> float:
        """With no formula, that direction is cheap in which the index falls."""
        cost = self.economy.cost(self._variant(tuple(point)), {})
        return 2 + self.direction * float(point[0]) if math.isnan(cost) else cost

    def _room(self, point: Array) -> Array:
        return floats(self.economy.room(self._variant(tuple(point)), {}) / self.room_scales)

    def span(self) -> list[Problem]:
        return [self._variant(tuple(point)) for point in self.scan]

    def _tried(self, family: Family, point: Array, precision: float) -> Array:
        problem = self._variant(tuple(point))
        indices = family.indices(problem, precision)
        self.trials[tuple(point)] = self._values(point), self.economy.cost(problem, {}), indices
        return indices

    def _planes(self, family: Family, aims: Array, point: Array, sharp: bool) -> Planes:
        indices = self._tried(family, point, _fine(family) if sharp else ROUGH)
        slack, slopes = indices - aims, np.empty((len(aims), len(point)))
        deciding = slack < np.nanmin(slack) + 1
        look = family.nearby if (np.abs(indices[deciding]) < BEYOND).all() else partial(family.indices, precision=ROUGH)
        for key, unit in enumerate(np.eye(len(point))):
            ends = np.clip([point - self.steps[key] * unit, point + self.steps[key] * unit], 0, 1)
            low, high = (look(self._variant(tuple(end))) for end in ends)
            comparable = deciding | ((np.abs(low) < BEYOND) == (np.abs(high) < BEYOND))
            slopes[:, key] = np.where(comparable, high - low, 0) / np.ptp(ends[:, key])
            self.steps[key] = np.clip(CHANGE / (np.abs(slopes[deciding, key]).max() + 1e-9), 1e-6, 0.03)
        judged = ~np.isnan(aims)
        if self.series and judged[0]:
            return SeriesPlanes(slack[judged], slopes[judged], Planes(indices[1:], slopes[1:]))
        return Planes(slack[judged], slopes[judged])

    def _excess(self, point: Array) -> float:
        """By how much the point breaks a requirement."""
        return max(-float(self._room(point).min(initial=0)) - 1e-9, 0)

    def _slack(self, family: Family, aims: Array, point: Array, precision: float = ROUGH) -> float:
        return float(np.nanmin(self._tried(family, point, precision) - aims))

    def _choice(self, point: Array, slack: float, settled: bool = False) -> Choice:
        shortfall = max(-slack - TOLERANCE / 10, 0) + 1e3 * self._excess(point)
        return Choice(shortfall, self._cost(point), point, slack, settled)

    def _solved(self, family: Family, aims: Array, start: Array, limit: float) -> Choice:
        planes = partial(self._planes, family, aims)
        point, predicted, settled = cheapest(self._cost, self._room, planes, start, limit, TOLERANCE)
        point = np.where(np.abs(point - 0.5) > 0.5 - 1e-9, point.round(), point)
        slack = self._slack(family, aims, point)
        return self._choice(point, *((predicted, settled) if abs(slack - predicted) < SURPRISE else (slack, False)))

    def choose(self, family: Family, aims: Array) -> None:
        solved, priced = partial(self._solved, family, aims), self.economy.cost_formula is not None
        if self.choice and (priced or self.choice.tight):
            best = solved(self.choice.point, 0.04)
        else:  # with no cost, which way is cheap may have changed with the surrogate
            first, *others = self._starts(family, aims)
            best = solved(first, 0.15 if priced else 0.06)
            for start in others:
                if best.shortfall or self._cost(start) < best.cost:
                    best = _best(best, solved(start, 0.06))
        for _ in range(RESTARTS):
            if best.tight or _best(best, other := self._bisected(family, aims)) is best:
                break
            best = _best(other, solved(other.point, 0.01))
        self.choice, self.feasible, self.values = best, not best.shortfall, self._values(best.point)
        self.cost = self.economy.cost(self._variant(tuple(best.point)), {})
        self._explain(best)

    def neighbours(self) -> list[Problem]:
        if self.choice is None or len(self.keys) == 1:
            return []
        steps = np.diag(3 * self.steps * np.where(self.choice.point > 0.5, -1, 1))
        return [self._variant(tuple(self.choice.point + step)) for step in steps]

    def _bisected(self, family: Family, aims: Array) -> Choice:
        """Between the cheapest trial that passes and the nearest cheaper one that fails; if none passes, the best. It
        serves where planes do not, as when the index rises in steps or lies beyond reach. A trial may have been rough,
        or on an earlier surrogate, so it is judged anew."""

        def judged(point: Array) -> Choice:
            return self._choice(point, self._slack(family, aims, point, _fine(family)))

        trials = [self._choice(floats(key), np.nanmin(each[2] - aims)) for key, each in self.trials.items()]
        trials.sort(key=lambda trial: trial[:2])
        anew = (judged(trial.point) for trial in trials if not trial.shortfall)
        passing = next((each for each in anew if not each.shortfall), None)
        if passing is None:
            return judged(trials[0].point)
        good: Choice = passing
        cheaper = [trial.point for trial in trials if trial.cost < good.cost and not self._excess(trial.point)]
        bad = min(cheaper, key=lambda point: math.dist(point, good.point), default=good.point)
        for _ in range(HALVINGS):
            ends = [list(self._values(point).values()) for point in (good.point, bad)]
            if good.slack < TOLERANCE / 3 or np.allclose(ends[0], ends[1], atol=0):
                break
            middle = judged((good.point + bad) / 2)
            good, bad = (good, middle.point) if middle.shortfall else (middle, bad)
        return good

    def _starts(self, family: Family, aims: Array) -> list[Array]:
        """The best design of a coarse scan; and the other peaks of the index, beside which a cheaper one may lie."""
        slack = floats([self._slack(family, aims, point) for point in self.scan])
        if self.economy.cost_formula is None:
            turns = np.flatnonzero(np.diff(slack >= 0))
            low, high = turns[0] + np.arange(2) if len(turns) else (0, -1)
            self.direction, self.crossings = float(np.sign(slack[high] - slack[low]) or 1), len(turns)
            if len(turns) > 1:
                return [self.scan[high if self.direction > 0 else low]]
        slack -= 100 * floats([max(-self._room(point).min(initial=0), 0) for point in self.scan])
        best = min(range(len(slack)), key=lambda row: (max(-float(slack[row]), 0), self._cost(self.scan[row])))
        peaks = []
        for row in np.argsort(-slack):
            beside = np.argsort(squared_norms((self.scan - self.scan[row]).T))[1 : 1 + 2 * len(self.keys)]
            if row != best and -HOPELESS < slack[row] < 0 and slack[row] > slack[beside].max():
                peaks.append(row)
        return list(self.scan[[best, *peaks[:2]]])

    def _explain(self, choice: Choice) -> None:
        self.diagnostics, point = Diagnostics(), choice.point
        if self.feasible and not choice.settled and len(self.keys) > 1:
            self.diagnostics.flag("search_unsettled")
        if self.crossings > 1:
            self.diagnostics.flag("several_crossings", key=self.keys[0])
        for key, place in zip(self.keys, point, strict=True):
            if place in (0, 1):
                kind = "bound_decided" if self.feasible else "bound_in_the_way"
                self.diagnostics.flag(kind, key=key, side="upper" if place else "lower", value=self.values[key])
        for text, room in zip(self.economy.texts, self._room(point), strict=True):
            if room < (-1e-9 if self.feasible else 1e-6):
                self.diagnostics.flag("requirement_in_the_way", text=text)
