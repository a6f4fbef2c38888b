"""The result of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from rsnb.problem.problem import Problem
from rsnb.results import wording
from rsnb.results.diagnostics import Diagnostic


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep:
    """What `sweep` returns.

    Attributes
    ----------
    problem : Problem
        As it was given.
    keys : tuple of str
        What was varied.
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

    def __repr__(self) -> str:
        head = "\n".join(filter(None, [self.problem.title, wording.how(self)]))
        notes = "\n".join(f"Note: {note}" for note in self.notes)
        return wording.printable("\n\n".join(filter(None, [head, cells(self).to_string(index=False), notes])))


def cells(sweep: Sweep) -> pd.DataFrame:
    """The table as text. A single mode's index is the system's, and is left out."""
    table, modes = sweep.table, [name for name in sweep.table.columns[len(sweep.keys) :] if name.startswith("beta_")]
    text = {key: table[key].map("{:.6g}".format) for key in sweep.keys}
    text |= {name: table[name].map(wording.probability) for name in ("pf", "lower", "upper")}
    text |= {name: table[name].map(wording.index) for name in ("beta", *modes * (len(modes) > 1))}
    return pd.DataFrame(text | {"status": table["status"]})
