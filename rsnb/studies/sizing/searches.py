"""What a search for a design must do, and that through a catalogue."""

import math
from collections.abc import Mapping
from itertools import compress

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.numerics.arrays import Array
from rsnb.problem.problem import Problem
from rsnb.results.diagnostics import Diagnostics
from rsnb.studies.sizing.families import Family
from rsnb.studies.sizing.options import Economy

ROUGH, FINE = 0.1, 0.01  # the precision of pf on the way to the answer, and at it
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

    def neighbours(self) -> list[Problem]:
        """Designs beside the chosen one, whose runs show whether another would be cheaper."""
        return []

    def reject(self) -> bool:
        """The check has failed. Whether the chosen design is now ruled out, rather than to be nudged."""
        return False


class Listed(Search):
    def __init__(self, problem: Problem, economy: Economy, frame: pd.DataFrame, keys: list[str]) -> None:
        super().__init__(problem, economy)
        rows: Mapping[str, dict[str, float]] = frame.to_dict("index")
        self.changes = {name: {key: row[key] for key in keys} for name, row in rows.items()}
        self.problems = {name: problem.replace(changes) for name, changes in self.changes.items()}
        self.costs, self.broken = {}, {}
        for name, row in rows.items():
            with checks.within(f"catalogue, row {name!r}"):
                self.costs[name] = economy.cost(self.problems[name], row)
                self.broken[name] = list(compress(economy.texts, economy.room(self.problems[name], row) < 0))
        self.order = sorted(rows, key=self.costs.__getitem__)
        self.allowed = [name for name in self.order if not self.broken[name]]
        self.rejected: list[str] = []
        for note in frame.attrs["notes"]:
            self.diagnostics.flag("remark", text=f"In the catalogue: {note}")
        if ignored := [name for name in frame if name not in (*keys, *economy.used)]:
            self.diagnostics.flag("ignored_columns", names=checks.some(ignored, 12), keys=checks.some(keys, 12))
        self._take((self.allowed or self.order)[0])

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
        self.diagnostics = self.diagnostics.without("requirement_in_the_way")
        barred = [name for name in self.order if self.broken[name] and not self.feasible][-WHOLE_CATALOGUE:]
        for name in barred:
            if not self.allowed or np.nanmin(family.indices(self.problems[name], ROUGH) - aims) >= 0:
                for text in self.broken[name]:
                    self.diagnostics.flag("requirement_in_the_way", text=text)

    def reject(self) -> bool:
        self.rejected.append(str(self.name))
        return True
