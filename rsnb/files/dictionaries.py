"""Problems as plain dictionaries: the structure of problem files."""

import dataclasses
import inspect
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.memberships import MEMBERSHIPS
from rsnb.errors import ProblemError
from rsnb.files.input_dictionaries import input_from_dict, input_to_dict
from rsnb.files.input_table import read_inputs
from rsnb.files.keys import as_number, built, respelled, tagged
from rsnb.models.command import Command, locate
from rsnb.models.kinds import PythonFile
from rsnb.models.run_table import RunTable
from rsnb.problem.inputs import MAX_INPUTS
from rsnb.problem.problem import Problem, formulation
from rsnb.tables.disk import check_version
from rsnb.tables.spelling import folded

VERSION = 2
MODEL_FIELDS = ("limit_state", "response", "model")
FIELDS = [field.name for field in dataclasses.fields(Problem)]


def from_dict(description: Mapping[str, Any], folder: Path | None = None) -> Problem:
    """Relative paths start at `folder`, by default the working directory."""
    folder = Path.cwd() if folder is None else folder
    for key, version in checks.table("a problem", description).items():
        if folded(str(key)) == "formatversion":  # first, since a newer file may have keys unknown here
            check_version(as_number("format_version", version), VERSION)
    fields = respelled(description, [*FIELDS, "format_version"])
    fields.pop("format_version", None)
    if "inputs" not in fields:
        raise ProblemError("inputs is missing: a problem needs a table of inputs.")
    fields["inputs"] = _inputs(fields["inputs"], folder)
    for key, value in fields.items():
        if key in ("fails_above", "fails_below"):
            fields[key] = as_number(key, value)
        elif key == "expensive" and isinstance(value, str):
            fields[key] = {"true": True, "false": False}.get(value.strip().lower(), value)
        elif key in MODEL_FIELDS and isinstance(value, Mapping):
            with checks.within(key):
                fields[key] = _model(value, folder)
        elif key == "fuzzy" and isinstance(value, Mapping):
            with checks.within(key):
                kind, parameters = tagged(value, "membership")
                fields[key] = built(MEMBERSHIPS[checks.one_of("membership", folded(kind), MEMBERSHIPS)], parameters)
        elif key == "correlation" and isinstance(value, list):
            rows = [list(row) if isinstance(row, list | tuple) else [row] for row in value]
            fields[key] = [[*row[:2], *(as_number(key, entry) for entry in row[2:])] for row in rows]
        elif key == "uncertain" and value is not None:
            fields[key] = _doubts(checks.table(key, value))
    return Problem(**fields)


def _inputs(inputs: Any, folder: Path) -> Any:
    if isinstance(inputs, str | os.PathLike):
        with checks.within("inputs"):
            return read_inputs(folder / inputs)
    if len(checks.table("inputs", inputs)) > MAX_INPUTS:
        return inputs
    marginals = {}
    for name, table in inputs.items():
        if name in FIELDS and _is_misplaced(name, table):
            raise ProblemError(f"inputs: {name} is not an input. In a file, move it above the line [inputs].")
        with checks.within(f"inputs.{name}"):
            marginals[name] = input_from_dict(table, folder)
    return marginals


def _is_misplaced(field: str, value: Any) -> bool:
    """TOML puts every key below the line [inputs] into that table."""
    if isinstance(value, str) and re.fullmatch(r"[-+\d\s.,'eE]*\d", value) and field != "title":
        value = 0  # a constant in quotes
    is_law = isinstance(value, Distribution) or (isinstance(value, Mapping) and "distribution" in map(str.lower, value))
    return field.startswith("fails_") or not (is_law or checks.is_number(value) or hasattr(value, "dist"))


def _doubts(table: Mapping[Any, Any]) -> dict[str, Any]:
    """TOML reads an unquoted `q.mean = ...` as a table inside a table."""
    flat = {}
    for key, value in table.items():
        nested = "." not in str(key) and isinstance(value, Mapping) and "distribution" not in value
        flat.update({f"{key}.{inner}": marginal for inner, marginal in value.items()} if nested else {key: value})
    doubts = {}
    for key, value in flat.items():
        name, dot, parameter = str(key).rpartition(".")
        with checks.within(f"uncertain.{key}"):
            doubts[f"{name}.{parameter.lower()}" if dot else key] = input_from_dict(value)
    return doubts


def _model(table: Mapping[Any, Any], folder: Path) -> Command | PythonFile | RunTable:
    if {"table", "inputs"} & {folded(str(key)) for key in table}:
        keyed = respelled(table, ["table", "outputs", "inputs"])
        runs = folder / keyed["table"] if isinstance(keyed.get("table"), str) else keyed.get("table")
        return RunTable(runs, outputs=keyed.get("outputs", ()), inputs=keyed.get("inputs"))
    keyed = respelled(table, ["python", *inspect.signature(Command).parameters])
    if "python" in keyed:
        match = re.fullmatch(r"([^\0]+):\s*(\w+)", checks.text("python", keyed["python"]).strip())
        if not match or len(keyed) > 1:
            raise ProblemError(f'a function must be {{ python = "model.py:name" }}; got {checks.shown(keyed)}.')
        path = Path(os.path.abspath(folder / match[1]))
        if not os.path.isfile(path):
            raise ProblemError(f"there is no file {path}.")
        return PythonFile(path, match[2])
    names = checks.listed("templates", keyed.get("templates", ()))
    keyed["templates"] = templates = [folder / name if isinstance(name, str) else name for name in names]
    run = checks.listed("run", keyed.get("run", ()))
    if run and isinstance(run[0], str):
        keyed["run"] = [locate(run[0], folder, [getattr(path, "name", "") for path in templates]), *run[1:]]
    command: Command = built(Command, keyed)
    return command


def to_dict(problem: Problem, folder: Path | None = None) -> dict[str, Any]:
    """Paths are relative to `folder` if one is given. What has no plain form, such as a function, stays as it is."""
    form = formulation(problem)
    fields = {
        "title": problem.title or None,
        form.field: _model_to_dict(form.written, folder),
        "system": problem.system,
        "fails_above": problem.fails_above,
        "fails_below": problem.fails_below,
        "expensive": problem.expensive if problem.expensive != form.model.expensive else None,
        "correlation": [[a, b, value] for (a, b), value in problem.correlation.items()] or None,
        "fuzzy": {"membership": problem.fuzzy.kind, **problem.fuzzy.given} if problem.fuzzy else None,
        "inputs": {name: input_to_dict(marginal) for name, marginal in problem.inputs.items()},
        "modes": dict(problem.modes or {}) or None,
        "groups": {name: list(members) for name, members in problem.groups.items()} or None,
        "uncertain": {key: input_to_dict(marginal) for key, marginal in problem.uncertain.items()} or None,
    }
    return {key: value for key, value in fields.items() if value is not None}


def _model_to_dict(model: Any, folder: Path | None) -> Any:
    def place(path: Any) -> str:
        return Path(os.path.relpath(path, folder) if folder and Path(path).drive == folder.drive else path).as_posix()

    if isinstance(model, PythonFile):
        return {"python": f"{place(model.path)}:{model.function}"}
    if isinstance(model, RunTable):
        runs = place(model.table) if isinstance(model.table, str) else model.table
        given = {"table": runs, "outputs": list(model.outputs), "inputs": model.inputs and list(model.inputs)}
        return {key: value for key, value in given.items() if value is not None}
    if not isinstance(model, Command):
        return model
    run = list(map(str, model.run))
    if folder and Path(run[0]).is_relative_to(folder):
        run[0] = f"./{place(run[0])}"
    table = dataclasses.asdict(model) | {"run": run, "templates": list(map(place, model.templates))}
    return {key: value for key, value in table.items() if value is not None}


def has_plain_model(fields: Mapping[str, Any]) -> bool:
    """Whether the model in the result of `to_dict` is text and tables alone."""
    model = next((fields[key] for key in MODEL_FIELDS if key in fields), "")
    return isinstance(model, str) or (isinstance(model, dict) and isinstance(model.get("table", ""), str))


def unwritable_inputs(fields: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The table and key of each distribution in the result of `to_dict` that has no plain form."""
    tables = ("inputs", "uncertain")
    return [
        (table, key)
        for table in tables
        for key, marginal in fields.get(table, {}).items()
        if isinstance(marginal, Distribution)
    ]
