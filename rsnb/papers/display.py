"""A table or a problem as the output of a cell."""

from dataclasses import dataclass

import pandas as pd

from rsnb.plots import markup
from rsnb.problem.problem import Problem
from rsnb.reports.description import description, number


@dataclass(frozen=True, repr=False)
class Shown:
    text: str
    html: str

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return self.html


def show_table(table: pd.DataFrame, digits: int = 4) -> Shown:
    """With its numbers rounded."""
    cells = table.map(lambda value: number(value, digits) if isinstance(value, float) else value)
    return Shown(cells.to_string(), markup.output([markup.whole_table(cells)]))


def show_problem(problem: Problem) -> Shown:
    """Its inputs and its model."""
    told = description(problem)
    tables = [markup.whole_table(table) for table in (told.inputs, told.correlation, told.uncertain) if table.size]
    modes = [f"{name}: {margin}" for name, margin in (problem.modes or {}).items()]
    formulas = "\n".join([told.model, *modes]).strip()
    model = f"<p>{markup.text(told.failure)}</p><pre>{markup.text(formulas)}</pre><p>{markup.text(told.fuzzy)}</p>"
    return Shown(repr(problem), markup.output([markup.summary(problem.title, [], []), *tables, model]))
