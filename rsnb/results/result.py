"""The result of an analysis."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import pandas as pd
from scipy.special import ndtri

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array
from rsnb.problem.problem import Problem, formulation
from rsnb.results import wording
from rsnb.results.design_values import design_values
from rsnb.results.diagnostics import Diagnostic

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Conditionals(Protocol):
    def __getitem__(self, name: str, /) -> Array:
        """Values of the input, the failure probability given each, and its bounds if it has any: two or four rows."""


class Evidence(NamedTuple):
    """What a result keeps for the rest of the package."""

    tables: Mapping[str, Any]
    conditionals: Conditionals | None
    basis: Any  # what answers a what-if: a sample, or the response's density
    settings: Mapping[str, Any]  # the other arguments of the study, as plain data
    diagnostics: Sequence[Diagnostic] = ()  # from which the notes were made


class Details(Mapping[str, Any]):
    """A method's own extras, by attribute or by key."""

    def __init__(self, items: Mapping[str, Any] | None = None) -> None:
        self.__dict__["_items"] = dict(items or {})

    def __getitem__(self, key: str) -> Any:
        value = self.__dict__["_items"][key]
        return value.copy() if hasattr(value, "copy") else value

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key not in self:
            raise AttributeError(checks.unknown("detail", key, self.__dict__.get("_items", ())))
        return self[key]

    def __setattr__(self, key: str, value: object) -> None:
        raise AttributeError("A result's details cannot be changed.")

    def __iter__(self) -> Iterator[str]:
        yield from self.__dict__["_items"]

    def __len__(self) -> int:
        return len(self.__dict__["_items"])

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        return f"Details({', '.join(self)})"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The failure probability and its sensitivity indices. Read `status` and `notes` before the numbers.

    Attributes
    ----------
    problem : Problem or None
        None for `analyze_runs`.
    pf, pf_interval
        The failure probability, and its 95% interval if the method can bound its error.
    status : str
        "converged", "approximate", "not_converged", "no_failures_found" or "only_failures_found".
    notes : tuple of str
        Why, and what else to know.
    calls, method, seed
        What the result cost, and how to get it again.
    details : mapping
        A method's own extras, by attribute or by key.

    Examples
    --------
    >>> import rsnb
    >>> result = rsnb.analyze(rsnb.paper_case("roof_truss"), seed=1)
    >>> result.status, round(result.beta, 2)
    ('converged', 2.87)
    """

    problem: Problem | None
    pf: float
    pf_interval: tuple[float, float] | None
    status: str
    notes: tuple[str, ...] = ()
    calls: int = 0
    method: str = ""
    seed: int | None = None
    details: Details = field(default_factory=Details)
    _evidence: Evidence

    def _table(self, name: str) -> Any:
        table = self._evidence.tables.get(name)
        return None if table is None else table.copy()

    @property
    def beta(self) -> float:
        """The reliability index, -Φ⁻¹(pf)."""
        return float(-ndtri(self.pf))

    @property
    def indices(self) -> pd.DataFrame:
        """A row a random input, a column an index."""
        return self._table("indices")

    @property
    def lower(self) -> pd.DataFrame | None:
        """Lower 95% bounds on `indices`; None if the method cannot bound its error."""
        return self._table("lower")

    @property
    def upper(self) -> pd.DataFrame | None:
        """Upper 95% bounds on `indices`; None if the method cannot bound its error."""
        return self._table("upper")

    @property
    def group_indices(self) -> pd.DataFrame:
        """A row a group. Its bounds are `details.group_lower` and `details.group_upper`."""
        return self._table("group_indices")

    @property
    def design_point(self) -> pd.Series | None:
        """The most likely failure point, in the inputs' own units; None if none was searched for."""
        return self._table("design_point")

    @property
    def modes(self) -> pd.DataFrame:
        """A row a failure mode: `pf` with its `lower` and `upper` 95% bounds, `beta`, and `share`, the probability that
        the mode has failed given that the system has. NaN is unknown, not zero."""
        if (table := self._table("modes")) is not None:
            return table
        names = formulation(self.problem).system.names if self.problem else ["limit_state"]
        known = [self.pf, *(self.pf_interval or (math.nan, math.nan)), 1.0 if self.pf > 0 else math.nan]
        return mode_table(names, *(known if len(names) == 1 else [math.nan] * 4))

    @property
    def importance(self) -> pd.Series | None:
        """A row a random input, summing to 1: FORM's α², for any shape of failure region. None if it is unknown."""
        return self._table("importance")

    @property
    def next_runs(self) -> pd.DataFrame | None:
        """For a `RunTable`, the points most worth running next; empty once converged. None for other models."""
        return self._table("next_runs")

    def design_values(self, mode: str | None = None) -> pd.DataFrame:
        """Design values and partial factors, as in EN 1990 Annex C.

        Parameters
        ----------
        mode : str, optional
            Whose design point to take; by default the joint one of the modes that govern.

        Returns
        -------
        DataFrame
            A row a random input: its `value` at the design point; `alpha`, positive for a resistance and negative for
            a load; its `characteristic` value, or the mean if none is stated; and the partial `factor`.

        Examples
        --------
        >>> import rsnb
        >>> inputs = {"R": rsnb.Normal(mean=200, std=15), "S": rsnb.Normal(mean=100, std=20)}
        >>> result = rsnb.analyze(rsnb.Problem(inputs=inputs, limit_state="R - S"), seed=1)
        >>> result.design_values().round(2)
           value  alpha  characteristic  factor
        R  164.0    0.6           200.0    1.22
        S  164.0   -0.8           100.0    1.64
        """
        return design_values(self.problem, self._table("mode_points"), self.design_point, self.pf, self.modes, mode)

    def conditional(self, name: str) -> pd.DataFrame:
        """The failure probability given each value of one input. The curve ends where the sample stops supporting it.

        Parameters
        ----------
        name : str
            A random input.

        Returns
        -------
        DataFrame
            The value `x`, and `pf` with its `lower` and `upper` 95% bounds, which are NaN if the method has none.

        Examples
        --------
        >>> import rsnb
        >>> curve = rsnb.analyze(rsnb.paper_case("roof_truss"), seed=1).conditional("q")
        >>> list(curve.columns)
        ['x', 'pf', 'lower', 'upper']
        """
        checks.one_of("input", name, self._evidence.tables["indices"].index)
        if self._evidence.conditionals is None:
            raise ProblemError(f"this {self.method} result, with status {self.status}, has no conditional curves.")
        columns = ["x", "pf", "lower", "upper"]
        rows = self._evidence.conditionals[name][: 4 if self.pf_interval else 2]
        return pd.DataFrame(dict(zip(columns, rows, strict=False))).reindex(columns=columns)

    def what_if(
        self,
        inputs: Mapping[str, Any] | None = None,
        *,
        fails_above: float | None = None,
        fails_below: float | None = None,
        correlation: Mapping[tuple[str, str], float] | None = None,
    ) -> "Result":
        """The result for other distributions, correlations or another threshold, with no call of the model.

        Parameters
        ----------
        inputs : mapping, optional
            With the keys of `Problem.replace`; of the constants, those that only the modes use.
        fails_above, fails_below : float, optional
            Another threshold. A `limit_state` counts as ``fails_below=0``.
        correlation : mapping, optional
            Pairs that are not named stay as they are; an empty mapping removes all.

        Returns
        -------
        Result
            Its status is "not_converged" if the change has left the sampled region.

        Examples
        --------
        >>> import rsnb
        >>> bar = rsnb.Problem(inputs={"F": rsnb.Normal(mean=100, std=20)}, response="F", fails_above=160)
        >>> round(rsnb.analyze(bar, seed=1).what_if({"F.mean": 90}).beta, 1)
        3.5
        """
        from rsnb.results.what_if import what_if

        return what_if(self, inputs, fails_above=fails_above, fails_below=fails_below, correlation=correlation)

    def plot(self, kind: str | None = None) -> "Figure":
        """An overview figure, or the one figure that `kind` names.

        Parameters
        ----------
        kind : str, optional
            "modes", "ranking", "sensitivities", "conditional", "groups", "split", "threshold", "convergence",
            "response", "density", "exceedance" or "threshold_sensitivities".

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import rsnb
        >>> bar = rsnb.Problem(inputs={"F": rsnb.Normal(mean=100, std=20)}, response="F", fails_above=160)
        >>> rsnb.analyze(bar, seed=1).plot("ranking").savefig("ranking.png")
        """
        from rsnb.plots.result import plot

        return plot(self, kind)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        target_beta: float | Mapping[str, float] | None = None,
        project: str = "",
        author: str = "",
    ) -> None:
        """Write a calculation sheet: one HTML file that needs no network, and prints on A4.

        Parameters
        ----------
        path : str or path
        target_beta : float or mapping, optional
            For the system, or by mode. The sheet then gives a verdict: met, not met or not shown.
        project, author : str
            For the title block.

        Examples
        --------
        >>> import pathlib, tempfile, rsnb
        >>> result = rsnb.analyze(rsnb.paper_case("roof_truss"), "form", seed=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.report(path := pathlib.Path(folder, "truss.html"), target_beta=2.5, project="Hall 3")
        ...     "this method gives no interval" in path.read_text(encoding="utf-8")
        True
        """
        from rsnb.reports.report import report

        report(self, path, target_beta, project, author)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file, from which `rsnb.load` gives this result again.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> import rsnb
        >>> bar = rsnb.Problem(inputs={"F": rsnb.Normal(mean=100, std=20)}, response="F", fails_above=160)
        >>> rsnb.analyze(bar, seed=1).save("bar.rsnb")
        """
        from rsnb.files.saved import save

        save(self, path)

    def __repr__(self) -> str:
        return wording.as_text(self)

    def _repr_html_(self) -> str:
        from rsnb.plots.display import as_html

        return as_html(self)


def evidence(result: Result) -> Evidence:
    return result._evidence  # noqa: SLF001


def result_with(evidence: Evidence, **fields: Any) -> Result:
    return Result(_evidence=evidence, **fields)


def mode_table(names: Sequence[str], pf: Any, lower: Any, upper: Any, share: Any) -> pd.DataFrame:
    return pd.DataFrame({"pf": pf, "lower": lower, "upper": upper, "beta": -ndtri(pf), "share": share}, index=names)
