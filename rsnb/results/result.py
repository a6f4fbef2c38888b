"""The result of an analysis."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import pandas as pd
from scipy.special import ndtri

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array
from rsnb.problem.problem import Problem
from rsnb.results import wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Conditionals(Protocol):
    def __getitem__(self, name: str, /) -> Array:
        """Two rows: values of the input, and the failure probability given each."""


class Evidence(NamedTuple):
    """What a result keeps for the rest of the package."""

    tables: Mapping[str, Any]
    conditionals: Conditionals | None
    basis: Any  # what answers a what-if: a sample, or the response's density
    settings: Mapping[str, Any]  # the other arguments of the study, as plain data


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
    """The failure probability and its sensitivity indices. Read `status` and `notes` before the numbers."""

    problem: Problem | None  # None for a table of runs
    pf: float
    pf_interval: tuple[float, float] | None
    status: str
    notes: tuple[str, ...] = ()
    calls: int = 0
    method: str = ""
    seed: int | None = None
    details: Details = field(default_factory=Details)
    _tables: Mapping[str, Any] = field(default_factory=dict)
    _conditionals: Conditionals | None = None
    _basis: Any = None
    _settings: Mapping[str, Any] = field(default_factory=dict)

    def _table(self, name: str) -> Any:
        table = self._tables.get(name)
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

    def conditional(self, name: str) -> pd.DataFrame:
        """The failure probability `pf` given each value `x` of one input."""
        checks.one_of("input", name, self._tables["indices"].index)
        if self._conditionals is None:
            raise ProblemError(f"this {self.method} result, with status {self.status}, has no conditional curves.")
        x, pf = self._conditionals[name]
        return pd.DataFrame({"x": x, "pf": pf})

    def what_if(
        self,
        inputs: Mapping[str, Any] | None = None,
        *,
        fails_above: float | None = None,
        fails_below: float | None = None,
        correlation: Mapping[tuple[str, str], float] | None = None,
    ) -> "Result":
        """The result for other distributions, correlations or another threshold, with no call of the model.

        Inputs and pairs that are not named stay as they are; an empty `correlation` removes all pairs.
        """
        from rsnb.results.what_if import what_if

        return what_if(self, inputs, fails_above=fails_above, fails_below=fails_below, correlation=correlation)

    def plot(self, kind: str | None = None) -> "Figure":
        """An overview figure, or the one figure that `kind` names."""
        from rsnb.plots.result import plot

        return plot(self, kind)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML file that needs no network."""
        from rsnb.reports.report import report

        report(self, path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file, from which `rsnb.load` gives this result again."""
        from rsnb.files.saved import save

        save(self, path)

    def __repr__(self) -> str:
        return wording.as_text(self)

    def _repr_html_(self) -> str:
        from rsnb.plots.display import as_html

        return as_html(self)


def evidence(result: Any) -> Evidence:
    return Evidence(
        result._tables, getattr(result, "_conditionals", None), getattr(result, "_basis", None), result._settings
    )
