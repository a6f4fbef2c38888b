"""Saved results: a zip archive of one JSON document and numpy arrays. Loading one runs no code."""

import dataclasses
import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.from_scipy import ScipyDistribution, Tabulated
from rsnb.errors import ProblemError
from rsnb.estimators.sample import Points, Sample
from rsnb.files.dictionaries import from_dict, to_dict
from rsnb.files.input_dictionaries import input_from_dict
from rsnb.models.base import Described, describe
from rsnb.problem.problem import Problem, formulation
from rsnb.results.density import ResponseDensity
from rsnb.results.result import Details, Result, evidence
from rsnb.tables import disk

FORMAT = "rsnb result"
VERSION = 1
LARGEST = 2**31  # bytes, also once unpacked
# The names under which the records are stored. Their fields are part of the format.
RECORDS: dict[str, Any] = {"result": Result, "sample": Sample, "points": Points, "density": ResponseDensity}


def save(result: Result, path: disk.PathLike) -> None:
    if (known := evidence(result).conditionals) is not None:
        curves = {name: known[name] for name in result.indices.index}
        result = dataclasses.replace(result, _conditionals=curves)
    with disk.replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        document = {"format": FORMAT, "version": VERSION, "result": _encoded(result, archive)}
        archive.writestr("result.json", json.dumps(document, allow_nan=False), zipfile.ZIP_DEFLATED)


def load(path: disk.PathLike) -> Result:
    """The result that `Result.save` wrote. A function or command in it is only a description."""
    with disk.reading(path, LARGEST) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                disk.check_size(sum(entry.file_size for entry in archive.infolist()), LARGEST, "its content")
                document = json.loads(archive.read("result.json"))
                disk.check_version(document["version"], VERSION)
                result = _decoded(document["result"], archive)
            if document["format"] != FORMAT or not isinstance(result, Result):
                raise KeyError(FORMAT)
        except ProblemError:
            raise
        except (
            zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, AttributeError,
            RuntimeError, MemoryError,
        ) as error:  # fmt: skip
            raise ProblemError(f"it is not a saved rsnb result, or is truncated or damaged ({error}).") from None
    return result


def _encoded(value: Any, archive: zipfile.ZipFile) -> Any:
    """Plain values and lists as they are; anything else as a one-entry object whose key is its type."""

    def each(table: Mapping[str, Any]) -> dict[str, Any]:
        return {key: _encoded(item, archive) for key, item in table.items()}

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
        model = (
            formulation(value).written
            if isinstance(formulation(value).written, str)
            else Described(describe(formulation(value).written))
        )
        return {"problem": each(to_dict(value) | {formulation(value).field: model, "expensive": value.expensive})}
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
    for name, record in RECORDS.items():
        if isinstance(value, record):
            fields = getattr(record, "_fields", None) or [field.name for field in dataclasses.fields(record)]
            return {name: each({field: getattr(value, field) for field in fields})}
    if isinstance(value, Mapping):
        return {"details" if isinstance(value, Details) else "table": each(value)}
    if isinstance(value, list | tuple):
        items = [_encoded(item, archive) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    return value


def _decoded(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return [_decoded(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        with archive.open(content) as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    if not isinstance(content, dict):
        simple: dict[str, Any] = {"float": float, "tuple": tuple, "described": Described}
        return simple[kind](_decoded(content, archive))
    fields = {key: _decoded(item, archive) for key, item in content.items()}
    if kind == "problem":
        return _problem(fields)
    if kind in ("table", "details"):
        return fields if kind == "table" else Details(fields)
    return (RECORDS | {"frame": pd.DataFrame, "series": pd.Series, "law": Tabulated})[kind](**fields)


def _problem(fields: dict[str, Any]) -> Problem:
    """A file that someone has edited must not bring a command, a Python file or a path along."""
    fields["inputs"] = {
        name: input_from_dict(table) for name, table in checks.table("inputs", fields["inputs"]).items()
    }
    for key, value in fields.items():
        if key not in ("fuzzy", "inputs", "groups", "uncertain") and isinstance(value, Mapping):
            raise ProblemError(f"{key}: a saved result cannot hold a model that runs.")
        if not key.islower() or key not in Problem.__dataclass_fields__:
            raise KeyError(key)
    return from_dict(fields)
