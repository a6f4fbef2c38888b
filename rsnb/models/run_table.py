"""A model that is known only by runs made elsewhere."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.models.base import Model, Runner
from rsnb.models.calls import VALUE
from rsnb.tables.frames import read_frame
from rsnb.tables.run_rows import listed
from rsnb.tables.units import check_unit

NOISE = 0.02  # of an output's deviation over the table; repeated runs that differ by less were only rounded


@dataclass(frozen=True, eq=False, init=False)
class RunTable:
    """Runs of a solver that rsnb cannot start, from any design. A file is read anew by each analysis.

    Parameters
    ----------
    table : path, DataFrame or None
        A row a run, with a column for each input that the solver takes and for each output.
    outputs : list of str
        The columns that hold results.
    inputs : list of str, optional
        The inputs that the solver takes; by default, the columns that are inputs of the problem. With it, the table
        may be empty, None or a file that does not exist yet.

    Examples
    --------
    >>> import rsnb
    >>> problem = rsnb.Problem(
    ...     inputs={"q": rsnb.Gumbel(mean=5, cov=0.2), "E": rsnb.Lognormal(mean=210, cov=0.05)},
    ...     model=rsnb.RunTable(None, outputs=["sag"], inputs=["q", "E"]),
    ...     modes={"deflection": "30 - sag"},
    ... )
    >>> problem.expensive
    True
    """

    table: pd.DataFrame | str | None
    outputs: tuple[str, ...]
    inputs: tuple[str, ...] | None

    def __init__(
        self,
        table: pd.DataFrame | str | os.PathLike[str] | None,
        *,
        outputs: Sequence[str],
        inputs: Sequence[str] | None = None,
    ) -> None:
        if not isinstance(table, pd.DataFrame | str | os.PathLike | None):
            raise ProblemError(f"table must be a path, a DataFrame or None; got {checks.shown(table)}.")
        kept = table if table is None else table.copy() if isinstance(table, pd.DataFrame) else os.path.abspath(table)
        names = None if inputs is None else _names("inputs", inputs)
        vars(self).update(table=kept, outputs=_names("outputs", outputs), inputs=names)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RunTable) or (self.outputs, self.inputs) != (other.outputs, other.inputs):
            return False
        if isinstance(self.table, pd.DataFrame):
            return bool(self.table.equals(other.table))
        return not isinstance(other.table, pd.DataFrame) and self.table == other.table

    def __hash__(self) -> int:
        return hash((self.outputs, self.inputs))


def _names(field: str, given: object) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else checks.listed(field, given)
    if not names or len({checks.text(f"each of {field}", name) for name in names}) < len(names):
        raise ProblemError(f"{field} must name one or more columns, each once; got {checks.shown(given)}.")
    return tuple(names)


class TableModel(Model):
    expensive = True

    def __init__(self, written: RunTable, inputs: Mapping[str, Any], single: bool) -> None:
        if single and len(written.outputs) > 1:
            raise ProblemError("a RunTable with several outputs goes in model=, with modes=.")
        self.written, self.inputs = written, inputs
        self.outputs: Sequence[str] = [VALUE] if single else written.outputs
        if written.inputs is not None:
            self.takes = [checks.one_of("input", name, inputs) for name in written.inputs]

    def describe(self) -> str:
        table = self.written.table
        return f"table of runs {os.path.basename(table)}" if isinstance(table, str) else "table of runs"

    def open(self, stack: ExitStack) -> Runner:
        table, named = self.written.table, [*(self.takes or ()), *self.written.outputs]
        if isinstance(table, str):
            empty = not os.path.exists(table) or not os.path.getsize(table)
        else:
            empty = table is None or not len(table.columns)
        if empty and self.takes is None:
            raise ProblemError("there are no runs yet, so say which inputs the solver takes, as in inputs=[...].")
        frame = pd.DataFrame(columns=named) if empty else read_frame(table, named, optional=list(self.inputs))
        takes = self.takes or [name for name in self.inputs if name in frame]
        if not takes:
            raise ProblemError(f"no column of the table is an input of the problem ({checks.some(self.inputs)}).")
        runs, units = {name: frame[name].to_numpy(float) for name in takes}, frame.attrs.get("units", {})
        for name, values in runs.items():
            check_unit(name, units.get(name, ""), getattr(self.inputs[name], "unit", ""))
            if len(gaps := frame.index[~np.isfinite(values)]):
                cause = frame.attrs["words"].get(name, f"row {gaps[0]} has none")
                raise ProblemError(f"the input {name!r} needs a number in every row of the table, but {cause}.")
        for name, column in zip(self.outputs, self.written.outputs, strict=True):
            runs[name] = frame[column].to_numpy(float)
        notes = [*frame.attrs.get("notes", ()), *_contradictions(frame, takes, self.written.outputs)]
        for name in (name for name in self.inputs if name in frame and name not in takes):
            if checks.is_number(value := self.inputs[name]) and not np.allclose(frame[name], value, 1e-3, 0):
                notes.append(
                    f"The table's column {name} differs from the problem's {value:g}, and is passed over. If the runs "
                    "depend on it, list it in inputs."
                )
        units = {name: units.get(column, "") for name, column in zip(self.outputs, self.written.outputs, strict=True)}
        return Runner(takes=takes, function=None, slow=True, runs=runs, units=units, notes=notes)


def _contradictions(frame: pd.DataFrame, takes: Sequence[str], outputs: Sequence[str]) -> Iterator[str]:
    for name in outputs:
        repeats = frame.groupby(list(takes))[name]
        apart = repeats.transform("max") - repeats.transform("min") > NOISE * frame[name].std()
        if apart.any():
            rows = listed(list(frame.index[apart]))
            yield f"These rows repeat the inputs of others but differ in {name}, and are averaged: {rows}."
