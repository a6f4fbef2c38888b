"""What a method has found, on its way to a `Result`."""

import math
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rsnb.errors import AccuracyWarning
from rsnb.estimators.estimate import Estimate
from rsnb.estimators.index_sums import COLUMNS, SENSITIVITIES
from rsnb.numerics.arrays import Array
from rsnb.problem.problem import Problem, formulation
from rsnb.results.result import Conditionals, Details, Result

DOUBTFUL = ("not_converged", "no_failures_found", "only_failures_found")
GROUP_COLUMNS = ("main", "total", "eta")


@dataclass(kw_only=True)
class Findings:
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

    def distrust(self, note: str) -> None:
        self.status = "not_converged"
        self.notes.append(note)

    def require(self, precision: float, hits: int, fewest: int, advice: str) -> None:
        """With fewer points in the event than `fewest`, the intervals themselves are unreliable."""
        width = float(self.pf.half_width / self.pf.value) if self.pf.value > 0 else math.inf
        if width > precision:
            self.distrust(f"pf is known to within {width:.1%}, where {precision:.1%} was asked for. {advice}")
        elif hits < fewest:
            self.distrust(f"The rarer of failure and survival occurred only {hits} times. {advice}")

    def result(
        self, problem: Problem | None, wanted: Collection[str], names: Sequence[str] = (), **identity: Any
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
        if self.design_point is not None:
            tables["design_point"] = pd.Series(self.design_point, index=names, name="design_point")
        if "main" in columns:
            details["delta"] = indices[[name for name in columns if name.startswith("main")]] * (pf * (1 - pf))
        return Result(
            problem=problem,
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
