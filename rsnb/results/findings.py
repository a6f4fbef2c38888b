"""What a method has found, on its way to a `Result`."""

import math
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rsnb.errors import AccuracyWarning
from rsnb.numerics.arrays import Array
from rsnb.problem.problem import Problem
from rsnb.results.estimate import Estimate
from rsnb.results.result import Conditionals, Details, Result
from rsnb.results.tally import COLUMNS, SENSITIVITIES

DOUBTFUL = ("not_converged", "no_failures_found", "only_failures_found")
GROUP_COLUMNS = ("main", "total", "eta")


@dataclass(kw_only=True)
class Findings:
    problem: Problem
    status: str
    pf: Estimate = field(default_factory=lambda: Estimate.exact(math.nan))
    bounded: bool = True  # whether the method can bound its own error
    columns: dict[str, Estimate] = field(default_factory=dict)
    groups: dict[str, Estimate] = field(default_factory=dict)
    conditionals: Conditionals | None = None
    design_point: Array | None = None
    basis: Any = None
    details: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def nothing(cls, problem: Problem, status: str, wanted: Collection[str], note: str) -> "Findings":
        """No number at all: the truth is unknown, not zero."""
        size = problem._space.size
        return cls(
            problem=problem,
            status=status,
            columns={name: Estimate.exact(np.full(size, np.nan)) for name in wanted},
            groups={name: Estimate.exact(np.full(len(problem.groups), np.nan)) for name in GROUP_COLUMNS},
            notes=[note],
        )

    def distrust(self, note: str) -> None:
        self.status = "not_converged"
        self.notes.append(note)

    def result(self, wanted: Collection[str], **identity: Any) -> Result:
        space, details = self.problem._space, dict(self.details)
        pf = float(np.clip(self.pf.value, 0, 1))
        columns = {name: self.columns[name] for name in COLUMNS if name in self.columns and name in wanted}
        indices, lower, upper = _tables(columns, space.names)
        groups = _tables(self.groups, list(self.problem.groups) if self.groups else [])
        tables = {"indices": indices, "group_indices": groups[0]}
        interval = None
        if self.bounded:
            tables |= {"lower": lower, "upper": upper}
            ends = np.clip([self.pf.value - self.pf.below, self.pf.value + self.pf.above], 0, 1)
            interval = (float(ends[0]), float(ends[1]))
            if len(groups[0]):
                details |= {"group_lower": groups[1], "group_upper": groups[2]}
        if self.design_point is not None:
            tables["design_point"] = pd.Series(self.design_point, index=space.names, name="design_point")
        if "main" in columns:
            details["delta"] = indices[[name for name in columns if name.startswith("main")]] * (pf * (1 - pf))
        return Result(
            problem=self.problem,
            pf=pf,
            pf_interval=interval,
            status=self.status,
            notes=tuple(dict.fromkeys(self.notes)),
            details=Details(details),
            _tables=tables,
            _conditionals=self.conditionals,
            _basis=self.basis,
            **identity,
        )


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
