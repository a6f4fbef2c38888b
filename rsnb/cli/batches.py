"""`--next-runs`: the file that takes the next batch to a solver which rsnb cannot start."""

import os

import click
import numpy as np
import pandas as pd

import rsnb
from rsnb.models.run_table import RunTable
from rsnb.problem.problem import formulation
from rsnb.tables.export import table_format, write_table
from rsnb.tables.frames import read_frame

COPIED = 1e-3  # how closely a result counts as copied; a spreadsheet may paste it as rounded for display


def table_of(problem: rsnb.Problem) -> RunTable:
    if not isinstance(model := formulation(problem).written, RunTable):
        raise rsnb.ProblemError(
            '--next-runs needs a model that is a table of runs, as in model = { table = "runs.csv" }.'
        )
    return model


def check(problem: rsnb.Problem, path: str) -> None:
    """The file is replaced, so it must hold no result that the table lacks."""
    model = table_of(problem)
    table_format(path)
    inputs = list(model.inputs or problem.inputs)
    batch, table = (_read(each, [*inputs, *model.outputs]) for each in (path, model.table))
    # Whatever has been entered may be a result, even as text or under another heading.
    entered = batch.drop(columns=inputs, errors="ignore").notna().any(axis="columns") | bool(batch.attrs.get("words"))
    filled = batch[entered].filter([*inputs, *model.outputs])
    kept = table.reindex(columns=filled.columns).to_numpy(float)
    for row in filled.to_numpy(float):
        if np.isnan(row).all() or not (np.isclose(row, kept, COPIED, 0) | np.isnan(row)).all(axis=1).any():
            raise rsnb.ProblemError(
                f"{path} holds results that are not in the table of runs. Add its rows to the table, or delete it."
            )


def _read(table: pd.DataFrame | str | None, names: list[str]) -> pd.DataFrame:
    if table is None or (isinstance(table, str) and not (os.path.exists(table) and os.path.getsize(table))):
        return pd.DataFrame()
    return read_frame(table, optional=names, others=True)


def write(problem: rsnb.Problem, runs: pd.DataFrame | None, path: str) -> None:
    """With no runs left to make it is a header alone, so that the last batch is not run twice."""
    model = table_of(problem)
    runs = pd.DataFrame(columns=list(model.inputs or ())) if runs is None else runs
    write_table(runs.reindex(columns=[*runs, *model.outputs]), path)
    click.echo(f"Runs to make and add to the table: {len(runs)}, in {path}", err=True)
