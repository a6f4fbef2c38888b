"""What a method has found, on its way to a `Result`."""

import math
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.errors import AccuracyWarning
from rsnb.estimators.estimate import Estimate
from rsnb.estimators.index_sums import COLUMNS, SENSITIVITIES
from rsnb.estimators.modes import Modes, governing, importance
from rsnb.estimators.sample import Points
from rsnb.numerics.arrays import Array
from rsnb.problem.problem import Problem, formulation
from rsnb.problem.rule import Rule
from rsnb.results.diagnostics import DOUBTFUL, Diagnostics
from rsnb.results.result import Conditionals, Details, Evidence, Result, mode_table, result_with

GROUP_COLUMNS = ("main", "total", "eta")


@dataclass(kw_only=True)
class Findings:
    pf: Estimate = field(default_factory=lambda: Estimate.exact(math.nan))
    bounded: bool = True  # whether the method can bound its own error
    columns: dict[str, Estimate] = field(default_factory=dict)
    groups: dict[str, Estimate] = field(default_factory=dict)
    conditionals: Conditionals | None = None
    modes: Modes | None = None
    cut_set: Sequence[str] = ()  # the likeliest, with the mode that governs first
    importance: Array | None = None
    design_point: Array | None = None
    mode_points: dict[str, Array] = field(default_factory=dict)  # design points by mode, and the cut set's as JOINT
    next_runs: pd.DataFrame | None = None
    basis: Any = None
    details: dict[str, Any] = field(default_factory=dict)
    diagnostics: Diagnostics = field(default_factory=Diagnostics)

    @property
    def status(self) -> str:
        return self.diagnostics.status(self.bounded)

    def flag(self, kind: str, /, **facts: Any) -> Self:
        self.diagnostics.flag(kind, **facts)
        return self

    def require(self, precision: float, hits: int, fewest: int, suffix: str = "") -> None:
        """With fewer points in the event than `fewest`, the intervals themselves are unreliable."""
        width = float(self.pf.half_width / self.pf.value) if self.pf.value > 0 else math.inf
        if width > precision:
            self.flag("imprecise" + suffix, width=width, precision=precision)
        elif hits < fewest:
            self.flag("few_hits" + suffix, hits=hits)

    def require_modes(self, precision: float, targets: Sequence[str] = ()) -> None:
        if self.modes and len(self.modes.names) > 1:
            rough = self.modes.shortfall(float(self.pf.value), precision, targets) > 1
            if rough.any():
                self.flag("imprecise_modes", names=checks.some(compress(self.modes.names, rough)))

    def read_modes(self, modes: Modes, points: Points, hits: Points, rule: Rule, survival: bool) -> None:
        """What a sample says of the modes. `hits` are its points in the rarer event."""
        self.importance, self.modes = importance(hits, survival), modes
        cut_set = governing(points, rule, modes.pf.value) if len(modes.names) > 1 else (0,)
        self.cut_set = [modes.names[mode] for mode in cut_set]

    def result(
        self,
        problem: Problem | None,
        wanted: Collection[str],
        settings: Mapping[str, Any],
        names: Sequence[str] = (),
        **identity: Any,
    ) -> Result:
        """`names` labels the rows if there is no problem. Without a pf every index is NaN: unknown, not zero."""
        names, group_names = (formulation(problem).space.names, list(problem.groups)) if problem else (names, [])
        pf, details = float(np.clip(self.pf.value, 0, 1)), dict(self.details)
        found = dict.fromkeys(COLUMNS, Estimate.unknown(len(names))) if math.isnan(pf) else self.columns
        columns = {name: found[name] for name in COLUMNS if name in found and name in wanted}
        indices, lower, upper = _tables(columns, names)
        groups = _tables(self.groups or dict.fromkeys(GROUP_COLUMNS, Estimate.unknown(len(group_names))), group_names)
        tables = {"indices": indices, "group_indices": groups[0]}
        interval = None
        if self.bounded:
            tables |= {"lower": lower, "upper": upper}
            ends = np.clip([self.pf.value - self.pf.below, self.pf.value + self.pf.above], 0, 1)
            interval = (float(ends[0]), float(ends[1]))
            if len(groups[0]):
                details |= {"group_lower": groups[1], "group_upper": groups[2]}
        for name in ("design_point", "importance"):
            if getattr(self, name) is not None:
                tables[name] = pd.Series(getattr(self, name), index=names, name=name)
        if self.modes and len(self.modes.names) > 1:
            tables["modes"] = self._mode_table(self.modes)
            details |= {"governing": self.cut_set[0], "cut_set": list(self.cut_set)} if self.cut_set else {}
        if self.mode_points:
            tables["mode_points"] = pd.DataFrame(self.mode_points, index=names)
        if self.next_runs is not None:
            tables["next_runs"] = self.next_runs
        if "main" in columns:
            details["delta"] = indices[[name for name in columns if name.startswith("main")]] * (pf * (1 - pf))
        return result_with(
            Evidence(tables, self.conditionals, self.basis, settings, tuple(self.diagnostics)),
            problem=problem,
            pf=pf,
            pf_interval=interval,
            status=self.status,
            notes=self.diagnostics.notes,
            details=Details(details),
            **identity,
        )

    def _mode_table(self, modes: Modes) -> pd.DataFrame:
        pf = modes.pf if self.bounded else modes.pf.allowing(np.nan, np.nan)
        bounded = np.clip([pf.value, pf.value - pf.below, pf.value + pf.above], 0, 1)
        for name, least in modes.unfound.items():
            bounded[1:, modes.names.index(name)] = 0, least
        return mode_table(modes.names, bounded[0], bounded[1], bounded[2], np.clip(modes.share, 0, 1))


def nothing_found(survival: bool, where: str, bounded: bool = True) -> Findings:
    return Findings(bounded=bounded).flag("only_failures" if survival else "no_failures", where=where)


def _tables(columns: Mapping[str, Estimate], rows: Sequence[str]) -> list[pd.DataFrame]:
    """Values, lower and upper bounds, each within the range that its index can have."""
    stacked = np.empty((3, len(rows), len(columns)))
    for place, (name, column) in enumerate(columns.items()):
        least = -np.inf if name in (*SENSITIVITIES, "main_correlated") else 0
        most = np.inf if name in SENSITIVITIES else 1
        value = np.clip(column.value, least, most)
        stacked[:, :, place] = np.clip([value, value - column.below, value + column.above], least, most)
    index, header = pd.Index(rows), pd.Index(list(columns))
    return [pd.DataFrame(table, index=index, columns=header) for table in stacked]


def warn_if_doubtful(status: str, notes: Sequence[str], stacklevel: int = 3) -> None:
    if status in DOUBTFUL:
        warnings.warn(f"{status}: {' '.join(notes)}", AccuracyWarning, stacklevel=stacklevel)
