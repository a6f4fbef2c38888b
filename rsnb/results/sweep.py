"""The result of a sweep."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from rsnb.problem.problem import Problem
from rsnb.results import wording
from rsnb.results.diagnostics import Diagnostic
from rsnb.results.targets import Target

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INPUT = "input "


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep:
    """What `sweep` returns.

    Attributes
    ----------
    problem : Problem
        As it was given.
    keys : tuple of str
        The columns of `table` that were varied. A key that is named like another column gets "input " before it.
    table : DataFrame
        A row a point: the values, `pf` with its `lower` and `upper` 95% bounds, `beta`, `status`, and `beta_<mode>`.
    status, notes, calls, method, seed
        As for a `Result`, of all points together.
    diagnostics : tuple
        The facts from which the notes were made.
    """

    problem: Problem
    keys: tuple[str, ...]
    table: pd.DataFrame
    status: str
    notes: tuple[str, ...]
    calls: int
    method: str
    seed: int
    diagnostics: Sequence[Diagnostic] = ()

    def plot(self, kind: str | None = None, *, target_beta: Target = None) -> "Figure":
        """β over the values: a curve a mode for one key, and contours for two.

        Parameters
        ----------
        kind : {"beta", "fragility"}, optional
            "fragility" shows the failure probability instead, as is usual over a load.
        target_beta : float or mapping, optional
            For the system or by mode, drawn with β.

        Returns
        -------
        Figure

        Examples
        --------
        >>> import rsnb
        >>> bar = rsnb.Problem(inputs={"F": rsnb.Normal(mean=100, std=20), "A": 0.5}, limit_state="300 * A - F")
        >>> figure = rsnb.sweep(bar, {"A": [0.5, 0.6]}, seed=1).plot(target_beta=3.8)
        """
        from rsnb.plots.sweep import plot

        return plot(self, kind, target_beta)

    def report(
        self, path: str | os.PathLike[str], *, target_beta: Target = None, project: str = "", author: str = ""
    ) -> None:
        """Write one HTML file, as `Result.report` does. With a target, each point gets a verdict."""
        from rsnb.reports.report import report

        report(self, path, target_beta, project, author)

    def _repr_html_(self) -> str:
        from rsnb.plots.sweep import as_html

        return as_html(self)

    def __repr__(self) -> str:
        head = "\n".join(filter(None, [self.problem.title, wording.how(self)]))
        notes = "\n".join(f"Note: {note}" for note in self.notes)
        return wording.for_console("\n\n".join(filter(None, [head, cells(self).to_string(index=False), notes])))


def unit_owner(problem: Problem, key: str) -> object:
    """The input in whose unit the values of a key are; None for a key such as "R.cov"."""
    name, _, keyword = (key, "", "") if key in problem.inputs else key.rpartition(".")
    dimensional = ("", "mean", "std", "characteristic", "median", "lower", "upper", "location", "shift")
    return problem.inputs.get(name) if keyword in dimensional else None


def key_column(key: str) -> str:
    """Its heading must differ from those of the results: `beta` is also the name of an angle."""
    taken = key in ("pf", "lower", "upper", "beta", "status", "cost") or key.startswith("beta_")
    return INPUT * taken + key


def cells(sweep: Sweep) -> pd.DataFrame:
    """The table as text. A single mode's index is the system's, and is left out."""
    table, modes = sweep.table, [name for name in sweep.table.columns[len(sweep.keys) :] if name.startswith("beta_")]
    text = {key: table[key].map("{:.6g}".format) for key in sweep.keys}
    text |= {name: table[name].map(wording.probability) for name in ("pf", "lower", "upper")}
    text |= {name: table[name].map(wording.index) for name in ("beta", *modes * (len(modes) > 1))}
    return pd.DataFrame(text | {"status": table["status"]})
