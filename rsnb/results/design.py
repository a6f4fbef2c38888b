"""The result of a search for a design."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from rsnb.problem.problem import Problem
from rsnb.results import wording
from rsnb.results.diagnostics import Diagnostic
from rsnb.results.result import Result
from rsnb.results.sweep import unit_owner
from rsnb.results.targets import Target

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Design:
    """What `design` returns. Read `status` before the values.

    Attributes
    ----------
    values : Series
        The chosen value of each key. Its `name` is that of the catalogue's row.
    cost : float
        Of those values; NaN if no cost was given.
    problem : Problem
        With those values.
    result : Result
        An analysis of that problem, from random numbers that the search has not seen.
    target_beta : float or mapping
        As it was given.
    status : str
        "converged" only if in that analysis the lower bound of β meets every target; "infeasible" if no design was
        found that does, and the values are then the best ones; otherwise "not_converged".
    trials : DataFrame
        A row each design that was tried, named as in the catalogue if there is one: the values, `cost`, and the rough
        `beta` and `beta_<mode>` that steered the search. NaN is an index that was not needed; beyond ±9 it is inf.
    notes, calls, method, seed
        As for a `Result`, of the search and the check together.
    diagnostics : tuple
        The facts from which the notes were made.
    """

    values: pd.Series
    cost: float
    problem: Problem
    result: Result
    target_beta: float | Mapping[str, float]
    status: str
    trials: pd.DataFrame
    notes: tuple[str, ...]
    calls: int
    method: str
    seed: int
    diagnostics: Sequence[Diagnostic] = ()

    def plot(self) -> "Figure":
        """The chosen design among those that were tried: β over one key, contours over two, or else β over the cost."""
        from rsnb.plots.design import plot

        return plot(self)

    def report(
        self, path: str | os.PathLike[str], *, target_beta: Target = None, project: str = "", author: str = ""
    ) -> None:
        """Write the chosen design's calculation sheet, as `Result.report` does; by default for its own target."""
        from rsnb.reports.report import report

        report(self, path, target_beta, project, author)

    def _repr_html_(self) -> str:
        from rsnb.plots.design import as_html

        return as_html(self)

    def __repr__(self) -> str:
        head = "\n".join(filter(None, [self.problem.title, *verdict(self)]))
        notes = "\n".join(f"Note: {note}" for note in self.notes)
        return wording.for_console("\n\n".join(filter(None, [head, target_table(self).to_string(), notes])))


def verdict(design: Design) -> list[str]:
    units = {key: getattr(unit_owner(design.problem, key), "unit", "") for key in design.values.index}
    values = ", ".join(f"{key} = {value:.6g} {units[key]}".strip() for key, value in design.values.items())
    chosen = values if design.values.name is None else f"{design.values.name} ({values})"
    cost = "" if math.isnan(design.cost) else f", at a cost of {design.cost:.6g}"
    opening = "Design" if design.status == "converged" else "Best design found"
    deciding = wording.governing(design.result)
    if isinstance(design.target_beta, Mapping) and len(design.target_beta) > 1:
        room = wording.against_targets(design.result, design.target_beta).eval("beta - target").dropna()
        deciding = f"Nearest to its target: {room.idxmin()}." if len(room) else ""
    return list(filter(None, [f"{opening}: {chosen}{cost}.", wording.how(design), deciding]))


def target_table(design: Design) -> pd.DataFrame:
    """As text, a row a target: what the check found."""
    rows = wording.against_targets(design.result, design.target_beta)
    return rows.map(lambda beta: wording.index(beta, 3))
