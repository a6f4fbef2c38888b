"""The two searches for a design: within bounds, and through a catalogue."""

import math
from collections.abc import Mapping
from functools import lru_cache, partial

import numpy as np
import pandas as pd
from scipy.stats import qmc

from rsnb import checks
from rsnb.numerics.arrays import Array, floats, squared_norms
from rsnb.numerics.move_limits import Planes, cheapest
from rsnb.problem.problem import Problem
from rsnb.results.diagnostics import Diagnostics
from rsnb.studies.sizing.families import BEYOND, Family
from rsnb.studies.sizing.options import Economy
from rsnb.studies.sizing.sweep import variant

ROUGH, FINE = 0.1, 0.01  # the precision of pf on the way to the answer, and at it
TOLERANCE = 0.03  # in the index: over so short a step, a plane errs by far less than the check can see
CHANGE = 0.15  # of the index, over the step of a difference; less would drown in noise
HOPELESS = 1.5  # a shortfall of the index at a scanned design, past which no peak beside it is looked for
WHOLE_CATALOGUE = 24  # rows, up to which all are tried for the picture's sake


class Search:
    """`aims` are the indices to reach, in the order of `Family.indices`; NaN where there is no target."""

    name: str | None = None  # of the chosen row
    feasible = False  # as far as the search can tell
    values: dict[str, float]

    def __init__(self, problem: Problem, economy: Economy) -> None:
        self.base, self.economy = problem, economy
        self.trials: dict[object, tuple[dict[str, float], float, Array]] = {}
        self.cost, self.diagnostics = math.nan, Diagnostics()

    @property
    def problem(self) -> Problem:
        return self.base.replace(self.values)

    def span(self) -> list[Problem]:
        """Designs that together show the whole range, the two ends first and last."""
        raise NotImplementedError

    def choose(self, family: Family, aims: Array) -> None:
        raise NotImplementedError

    def reject(self) -> bool:
        """The check has failed. Whether the chosen design is now ruled out, rather than to be nudged."""
        return False


class Bounded(Search):
    def __init__(self, problem: Problem, economy: Economy, bounds: pd.DataFrame) -> None:
        super().__init__(problem, economy)
        self.keys, (self.low, self.high) = list(bounds), bounds.to_numpy()
        size = len(self.keys)
        inner = (
            np.linspace(0, 1, 9)[1:-1, None] if size == 1 else qmc.Halton(size, scramble=False).random(3 * size + 1)[1:]
        )
        self.scan = np.vstack([np.zeros(size), inner[np.argsort(inner.sum(axis=1))], np.ones(size)])
        self.point: Array | None = None
        self.steps = np.full(size, 0.01)  # of the differences
        self.values, self.direction = self._values(np.full(size, 0.5)), 0.0
        self._variant = lru_cache(64)(lambda point: variant(problem, self._values(floats(point)), "vary"))
        for point in self.scan:
            self._cost(point), self._room(point)

    def _values(self, point: Array) -> dict[str, float]:
        return dict(zip(self.keys, (self.low * (1 - point) + self.high * point).tolist(), strict=True))

    def _cost(self, point: Array) -> float:
        """With no formula, that direction is cheap in which the index falls."""
        cost = self.economy.cost(self._variant(tuple(point)), {})
        return 1 + self.direction * float(point[0] - 0.5) if math.isnan(cost) else cost

    def _room(self, point: Array) -> Array:
        return self.economy.room(self._variant(tuple(point)), {})

    def span(self) -> list[Problem]:
        return [self._variant(tuple(point)) for point in self.scan]

    def _tried(self, family: Family, point: Array, precision: float) -> Array:
        problem = self._variant(tuple(point))
        indices = family.indices(problem, precision)
        self.trials[tuple(point)] = self._values(point), self.economy.cost(problem, {}), indices
        return indices

    def _planes(self, family: Family, aims: Array, point: Array, sharp: bool) -> Planes:
        judged = ~np.isnan(aims)
        indices = self._tried(family, point, max(FINE, family.precision / 3) if sharp else ROUGH)[judged]
        slack, slopes = indices - aims[judged], []
        deciding = slack < slack.min() + 1
        look = family.nearby if (np.abs(indices[deciding]) < BEYOND).all() else partial(family.indices, precision=ROUGH)
        for key, unit in enumerate(np.eye(len(point))):
            ends = np.clip([point - self.steps[key] * unit, point + self.steps[key] * unit], 0, 1)
            low, high = (look(self._variant(tuple(end)))[judged] for end in ends)
            comparable = deciding | ((np.abs(low) < BEYOND) == (np.abs(high) < BEYOND))
            slopes.append(np.where(comparable, high - low, 0) / np.ptp(ends[:, key]))
            self.steps[key] = np.clip(CHANGE / (np.abs(slopes[-1][deciding]).max() + 1e-9), 1e-4, 0.03)
        return Planes(slack, np.transpose(slopes))

    def choose(self, family: Family, aims: Array) -> None:
        planes = partial(self._planes, family, aims)

        def solved(start: Array, limit: float) -> tuple[float, float, Array]:
            point, slack = cheapest(self._cost, self._room, planes, start, limit, TOLERANCE)
            shortfall = max(-slack - TOLERANCE / 10, 0) + 1e3 * max(-self._room(point).min(initial=0) - 1e-9, 0)
            return shortfall, self._cost(point), point

        if self.point is None:
            first, *others = self._starts(family, aims)
            best = solved(first, 0.15)
            for start in others:
                if best[0] or self._cost(start) < best[1]:
                    best = min(best, solved(start, 0.06), key=lambda each: each[:2])
        else:
            best = solved(self.point, 0.04)
        self.feasible, self.point = not best[0], np.where(np.abs(best[2] - 0.5) > 0.5 - 1e-7, best[2].round(), best[2])
        self.values, self.cost = self._values(self.point), self.economy.cost(self._variant(tuple(self.point)), {})
        self._explain(self.point)

    def _starts(self, family: Family, aims: Array) -> list[Array]:
        """The best design of a coarse scan; and the other peaks of the index, beside which a cheaper one may lie."""
        slack = floats([np.nanmin(self._tried(family, point, ROUGH) - aims) for point in self.scan])
        if self.economy.cost_formula is None:
            turns = np.flatnonzero(np.diff(slack >= 0))
            self.direction = float(np.sign(np.diff(slack)[turns[0]] if len(turns) else slack[-1] - slack[0]) or 1)
        slack -= 100 * floats([max(-self._room(point).min(initial=0), 0) for point in self.scan])
        best = min(range(len(slack)), key=lambda row: (max(-float(slack[row]), 0), self._cost(self.scan[row])))
        peaks = []
        for row in np.argsort(-slack):
            beside = np.argsort(squared_norms((self.scan - self.scan[row]).T))[1 : 1 + 2 * len(self.keys)]
            if row != best and -HOPELESS < slack[row] < 0 and slack[row] > slack[beside].max():
                peaks.append(row)
        return list(self.scan[[best, *peaks[:2]]])

    def _explain(self, point: Array) -> None:
        self.diagnostics = Diagnostics()
        for key, place in zip(self.keys, point, strict=True):
            if place in (0, 1):
                kind = "bound_decided" if self.feasible else "bound_in_the_way"
                self.diagnostics.flag(kind, key=key, side="upper" if place else "lower", value=self.values[key])
        for text, room in zip(self.economy.texts, self._room(point), strict=True):
            if room < (-1e-9 if self.feasible else 1e-6):
                self.diagnostics.flag("requirement_in_the_way", text=text)


class Listed(Search):
    def __init__(self, problem: Problem, economy: Economy, frame: pd.DataFrame, keys: list[str]) -> None:
        super().__init__(problem, economy)
        rows: Mapping[str, dict[str, float]] = frame.to_dict("index")
        self.changes = {name: {key: row[key] for key in keys} for name, row in rows.items()}
        self.problems = {name: problem.replace(changes) for name, changes in self.changes.items()}
        self.costs, rooms = {}, {}
        for name, row in rows.items():
            with checks.within(f"catalogue, row {name!r}"):
                self.costs[name] = economy.cost(self.problems[name], row)
                rooms[name] = economy.room(self.problems[name], row)
        self.order = sorted(rows, key=self.costs.__getitem__)
        self.allowed = [name for name in self.order if (rooms[name] >= 0).all()]
        self.rejected: list[str] = []
        if ignored := [name for name in frame if name not in (*keys, *economy.used)]:
            self.diagnostics.flag("ignored_columns", names=checks.some(ignored, 12), keys=checks.some(keys, 12))
        self._take((self.allowed or self.order)[0])
        for place, text in enumerate(economy.texts if not self.allowed else ()):
            if any(room[place] < 0 for room in rooms.values()):
                self.diagnostics.flag("requirement_in_the_way", text=text)

    def _take(self, name: str) -> None:
        self.name, self.values, self.cost = name, self.changes[name], self.costs[name]

    def span(self) -> list[Problem]:
        return [self.problems[name] for name in sorted(self.order, key=lambda name: list(self.changes[name].values()))]

    def choose(self, family: Family, aims: Array) -> None:
        """A row that falls short by less than the search can tell is left for the check to decide."""
        slack: dict[str, float] = {}
        passing: list[str] = []
        for name in self.allowed or self.order:
            if not passing or len(self.order) <= WHOLE_CATALOGUE:
                indices = family.indices(self.problems[name], ROUGH)
                self.trials[name] = self.changes[name], self.costs[name], indices
                slack[name] = float(np.nanmin(indices - aims))
                passing += [name] * (slack[name] > -family.doubt and name not in self.rejected)
        self.feasible = bool(passing and self.allowed)
        self._take(passing[0] if passing else max(slack, key=slack.__getitem__))

    def reject(self) -> bool:
        self.rejected.append(str(self.name))
        return True
