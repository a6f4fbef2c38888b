"""Tables, arrays and problems as JSON, with the arrays beside it in a zip archive."""

import math
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.from_scipy import ScipyDistribution, Tabulated
from rsnb.errors import ProblemError
from rsnb.files.dictionaries import from_dict, to_dict
from rsnb.files.input_dictionaries import input_from_dict
from rsnb.models.kinds import Described
from rsnb.problem.problem import Problem, formulation

TABLES = ("table", "details", "result", "sample", "points", "density")  # version 1 had a tag for each record


def encoded(value: Any, archive: zipfile.ZipFile) -> Any:
    """Plain values and lists as they are; anything else as a one-entry object whose key is its type."""

    def each(table: Mapping[str, Any]) -> dict[str, Any]:
        return {key: encoded(item, archive) for key, item in table.items()}

    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if isinstance(value, np.ndarray):
        name = f"arrays/{len(archive.filelist)}.npy"
        with archive.open(name, "w", force_zip64=True) as file:
            np.lib.format.write_array(file, value, allow_pickle=False)
        return {"array": name}
    if isinstance(value, pd.DataFrame):
        columns = {name: value[name].to_numpy() for name in value}
        columns = {name: column.tolist() if column.dtype.hasobject else column for name, column in columns.items()}
        return {"frame": each({"data": columns, "index": value.index.tolist()})}
    if isinstance(value, pd.Series):
        return {"series": each({"data": value.to_numpy(), "index": value.index.tolist(), "name": value.name})}
    if isinstance(value, Problem):
        form = formulation(value)
        model = {} if isinstance(form.written, str | None) else {form.field: Described(form.model.describe())}
        return {"problem": each(to_dict(value) | model | {"expensive": value.expensive})}
    if isinstance(value, Described):
        return {"described": value.description}
    if isinstance(value, Distribution):
        scores, values = (
            value.quantile_table
            if isinstance(value, ScipyDistribution)
            else (value.given["scores"], value.given["values"])
        )
        return {
            "law": each({"scores": np.array(scores), "values": np.array(values), "mean": value.mean, "std": value.std})
        }
    if isinstance(value, Mapping):
        return {"table": each(value)}
    if isinstance(value, list | tuple):
        items = [encoded(item, archive) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    return value


def decoded(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return [decoded(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        with archive.open(content) as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    if not isinstance(content, dict):
        simple: dict[str, Any] = {"float": float, "tuple": tuple, "described": Described}
        return simple[kind](decoded(content, archive))
    fields = {key: decoded(item, archive) for key, item in content.items()}
    if kind == "problem":
        return _problem(fields)
    if kind in TABLES:
        return fields
    return {"frame": pd.DataFrame, "series": pd.Series, "law": Tabulated}[kind](**fields)


def _problem(fields: dict[str, Any]) -> Problem:
    """A file that someone has edited must not bring a command, a Python file or a path along."""
    inputs = checks.table("inputs", fields["inputs"])
    fields["inputs"] = {name: input_from_dict(table) for name, table in inputs.items()}
    for key, value in fields.items():
        if key not in ("fuzzy", "inputs", "modes", "groups", "uncertain") and isinstance(value, Mapping):
            raise ProblemError(f"{key}: a saved result cannot hold a model that runs.")
        if not key.islower() or key not in Problem.__dataclass_fields__:
            raise KeyError(key)
    return from_dict(fields)
