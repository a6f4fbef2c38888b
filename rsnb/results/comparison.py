"""Several results side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.estimators.index_sums import COLUMNS
from rsnb.results import wording
from rsnb.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUMMARY = ["pf", "lower", "upper", "beta", "calls", "status"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns.

    Attributes
    ----------
    results : mapping
        Label to `Result`.
    """

    results: Mapping[str, Result]

    @property
    def table(self) -> pd.DataFrame:
        """A row a result: pf with its bounds, beta, calls, status, then a column such as `main[R]` an index."""
        rows = []
        for result in self.results.values():
            summary = (result.pf, *(result.pf_interval or (np.nan, np.nan)), result.beta, result.calls, result.status)
            rows.append(dict(zip(SUMMARY, summary, strict=True)))
        table = pd.DataFrame(rows, index=list(self.results))
        return pd.concat(
            [table, *(index_of(self, name).T.rename(columns=f"{name}[{{}}]".format) for name in COLUMNS)], axis=1
        )

    def plot(self) -> "Figure":
        """The failure probabilities with their calls, and the indices."""
        from rsnb.plots.comparison import plot

        return plot(self)

    def __repr__(self) -> str:
        cells = self.table.T.map(lambda value: wording.rounded(value) if isinstance(value, float) else value)
        return wording.printable(cells.to_string())

    def _repr_html_(self) -> str:
        from rsnb.plots.comparison import as_html

        return as_html(self)


def index_of(comparison: Comparison, name: str) -> pd.DataFrame:
    """One index: a row an input, a column a result that has it."""
    columns = {label: result.indices[name] for label, result in comparison.results.items() if name in result.indices}
    return pd.concat(columns, axis=1, sort=False) if columns else pd.DataFrame()


def compare(results: Iterable[Result] | Mapping[str, Result]) -> Comparison:
    """One table and one figure of several results.

    Parameters
    ----------
    results : list or mapping of Result
        They are labelled by their methods, or by the keys of a mapping.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import rsnb
    >>> bar = rsnb.Problem(inputs={"F": rsnb.Normal(mean=100, std=20)}, response="F", fails_above=160)
    >>> both = rsnb.compare([rsnb.analyze(bar, method, seed=1) for method in ("sampling", "form")])
    >>> both.table["beta"].round(2).to_dict()
    {'sampling': 3.0, 'form': 3.0}
    """
    given = list(results.values()) if isinstance(results, Mapping) else list(checks.listed("results", results))
    if not given or not all(isinstance(result, Result) for result in given):
        raise ProblemError(f"results must be one or more results of analyze; got {checks.shown(given)}.")
    methods = [result.method for result in given]
    labels = [
        name if methods.count(name) == 1 else f"{name} {methods[: i + 1].count(name)}" for i, name in enumerate(methods)
    ]
    keys = map(str, results) if isinstance(results, Mapping) else labels
    return Comparison(checks.FrozenDict(zip(keys, given, strict=True)))
