"""Several results side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.distributions.base import LABELS, Distribution
from rsnb.errors import ProblemError
from rsnb.estimators.index_sums import COLUMNS
from rsnb.problem.problem import THRESHOLDS, Problem, formulation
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

    @property
    def differences(self) -> pd.DataFrame:
        """A row each value, keyword or formula in which the problems differ, and a column a result. NaN is absent."""
        stated = {label: _stated(result.problem) for label, result in self.results.items() if result.problem}
        keys = dict.fromkeys(key for each in stated.values() for key in each)
        differing = [key for key in keys if len({each.get(key) for each in stated.values()}) > 1]
        return pd.DataFrame(stated, index=differing)

    def plot(self) -> "Figure":
        """The failure probabilities with their calls, what differs, the modes and the indices."""
        from rsnb.plots.comparison import plot

        return plot(self)

    def __repr__(self) -> str:
        cells = self.table.T.map(lambda value: wording.rounded(value) if isinstance(value, float) else value)
        return wording.for_console(
            "\n\n".join(part.to_string() for part in (cells, difference_table(self)) if part.size)
        )

    def _repr_html_(self) -> str:
        from rsnb.plots.comparison import as_html

        return as_html(self)


def _stated(problem: Problem) -> dict[str, Any]:
    """By the keys of `Problem.replace`, where it has any."""
    form, stated = formulation(problem), dict[str, Any]()
    for name, each in problem.inputs.items():
        if isinstance(each, Distribution):
            keywords = {"distribution": each.kind, **each.given}
            stated |= {f"{name}.{key}": value for key, value in keywords.items() if key not in LABELS}
        else:
            stated[name] = float(each)
    stated |= {f"correlation of {' and '.join(sorted(pair))}": value for pair, value in problem.correlation.items()}
    stated |= {f"modes.{name}": margin for name, margin in (problem.modes or {}).items()}
    others = {key: getattr(problem, key) for key in (*THRESHOLDS, "system")}
    others |= {form.field: form.model.describe(), "fuzzy": problem.fuzzy and repr(problem.fuzzy)}
    return others | stated


def difference_table(comparison: Comparison) -> pd.DataFrame:
    """As text."""
    table = comparison.differences
    return table.map(lambda value: f"{value:.8g}" if checks.is_number(value) else str(value)).where(table.notna(), "–")


def index_of(comparison: Comparison, name: str) -> pd.DataFrame:
    """One index: a row an input, a column a result that has it."""
    columns = {label: result.indices[name] for label, result in comparison.results.items() if name in result.indices}
    return pd.concat(columns, axis=1, sort=False) if columns else pd.DataFrame()


def compare(results: Iterable[Result] | Mapping[str, Result]) -> Comparison:
    """One table and one figure of several results. They are labelled by their methods, or by the keys of a mapping.

    Parameters
    ----------
    results : list or mapping
        Of one problem by several methods, or of several designs.

    Returns
    -------
    Comparison
        With `results`, `table`, `differences` and `plot()`.

    Examples
    --------
    >>> import rsnb
    >>> bar = rsnb.Problem(inputs={"F": rsnb.Normal(mean=100, std=20), "A": 0.5}, limit_state="300 * A - F")
    >>> designs = {"thin": bar, "thick": bar.replace({"A": 0.6})}
    >>> rsnb.compare({name: rsnb.analyze(each, "form") for name, each in designs.items()}).differences
       thin  thick
    A   0.5    0.6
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
