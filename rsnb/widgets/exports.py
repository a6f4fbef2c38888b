"""What leaves the explorer as text: the indices as CSV, and the Python that gives the numbers again."""

import inspect
import math
import sys
import textwrap
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from rsnb.distributions.base import Distribution
from rsnb.distributions.constant import Constant
from rsnb.distributions.from_scipy import ScipyDistribution
from rsnb.problem.problem import Problem, formulation
from rsnb.reports.recipe import statement
from rsnb.results.result import Result
from rsnb.results.screening import Screening
from rsnb.tables.export import csv_text
from rsnb.widgets.answers import Answer

AFRESH = "# This runs the model afresh, without the runs that were kept, so the numbers may differ a little."


def indices_csv(result: Result) -> str:
    """A row an input or a group. Each says the status too, since a table travels without its notes."""
    bounds = {"": result.indices, "_lower": result.lower, "_upper": result.upper}
    groups = {"": result.group_indices} | {end: result.details.get(f"group{end}") for end in ("_lower", "_upper")}
    columns = [(name, end) for name in result.indices for end, table in bounds.items() if table is not None]
    marginals = formulation(result.problem).marginals if result.problem else {}
    rows: list[list[Any]] = [["name", "kind", "unit", *(name + end for name, end in columns), "pf", "status"]]
    for kind, tables in (("input", bounds), ("group", groups)):
        values: dict[str, Any] = {end: {} if table is None else table.to_dict() for end, table in tables.items()}
        for row in getattr(tables[""], "index", ()):
            unit = marginals[row].unit if kind == "input" and row in marginals else ""
            numbers = [values[end].get(name, {}).get(row, math.nan) for name, end in columns]
            rows.append([row, kind, unit, *numbers, result.pf, result.status])
    return csv_text(rows)


def script(
    problem: Problem, answer: Answer | None, screening: Screening | None, journals: Mapping[Result | Screening, Path]
) -> str:
    """Python that makes `problem`, and `result` and `screening` if the screen has them."""

    def line(run: Result | Screening) -> str:
        if run not in journals:
            return statement(run)
        if writer.copied:  # a journal may take the copy of a function for another model
            return f"{AFRESH}\n{statement(run)}"
        return statement(run).removesuffix(")").rstrip(",\n") + f", journal={str(journals[run])!r})"

    writer = _Writer()
    analysed = answer.run.problem if answer and answer.is_what_if else problem
    assert analysed is not None
    lines = [writer.problem(analysed)]
    if answer:
        lines.append(line(answer.run))
        if answer.is_what_if:
            lines += [f"result = {writer.what_if(analysed, problem)}", "problem = result.problem"]
    if screening is not None:
        if answer and answer.is_what_if and analysed.uncertain != problem.uncertain:
            lines.append(writer.problem(problem))
        lines.append(line(screening))
    imports = ["import scipy.stats"] * any("scipy.stats." in line for line in lines) + ["import rsnb", ""]
    shown = "result" if answer else "problem" if screening is None else "screening"
    return "\n".join([*imports, *writer.before, *lines, shown]) + "\n"


def _is_importable(function: Any) -> bool:
    module, name = getattr(function, "__module__", "__main__"), getattr(function, "__name__", "")
    return module != "__main__" and getattr(sys.modules.get(module), name, None) is function


def _source(function: Any, name: str, seen: set[str]) -> list[str]:
    """Lines that give the user's function this name, with all that it uses. Raises if there are none."""
    own = getattr(function, "__name__", "")
    if _is_importable(function):
        return [f"from {function.__module__} import {own}" + f" as {name}" * (own != name)]
    used, lines = inspect.getclosurevars(function), []
    if own != name or hasattr(function, "__wrapped__") or function.__defaults__ or function.__kwdefaults__:
        raise ValueError("its text alone would not make it again")
    for key, value in {**used.globals, **used.nonlocals}.items():
        if key in seen:
            continue
        seen.add(key)
        if isinstance(value, ModuleType):
            lines.append(f"import {value.__name__}" + f" as {key}" * (value.__name__ != key))
        else:
            lines += [f"{key} = {value!r}"] if type(value) in (int, float, str) else _source(value, key, seen)
    return [*lines, textwrap.dedent(inspect.getsource(function))]


def _call(function: str, /, *arguments: str, **keywords: Any) -> str:
    return f"{function}({', '.join([*arguments, *(f'{key}={value!r}' for key, value in keywords.items())])})"


class _Writer:
    """`before` collects the lines that make the user's own objects, or that ask for them."""

    def __init__(self) -> None:
        self.before: dict[str, None] = {}
        self.copied = False  # whether they hold the text of a function

    def problem(self, problem: Problem) -> str:
        lines = []
        for key, value in problem.to_dict().items():
            if key in ("inputs", "uncertain"):
                marginals = getattr(problem, key).items()
                lines += [
                    f"{key!r}: {{",
                    *(f"    {name!r}: {self.marginal(name, marginal)}," for name, marginal in marginals),
                    "},",
                ]
            elif callable(value) or (key == formulation(problem).field and not isinstance(value, str | dict)):
                name = getattr(value, "__name__", "")
                name = name if name.isidentifier() else "model"
                source = [f"# First run the cell that makes {name}, the model that you gave."]
                with suppress(TypeError, ValueError, OSError):
                    source, self.copied = _source(value, name, {name}), not _is_importable(value)
                self.before |= dict.fromkeys(source)
                lines.append(f"{key!r}: {name},")
            elif isinstance(value, dict) and isinstance(runs := value.get("table"), pd.DataFrame):
                self.before |= dict.fromkeys(["import io", "import pandas"])
                table = f"pandas.read_csv(io.StringIO({runs.to_csv(index=False)!r}), float_precision='round_trip')"
                lines.append(f"{key!r}: {value | {'table': None}!r} | {{'table': {table}}},")
            elif isinstance(value, str) and "\n" in value:
                lines += [f"{key!r}: (", *(f"    {line!r}" for line in value.splitlines(keepends=True)), "),"]
            else:
                lines.append(f"{key!r}: {value!r},")
        return "\n".join(["problem = rsnb.Problem.from_dict({", *(f"    {line}" for line in lines), "})"])

    def marginal(self, name: str, marginal: Distribution | float) -> str:
        if isinstance(marginal, ScipyDistribution) and not marginal.name:
            variable = f"family_of_{name.replace('.', '_')}"
            self.before[f"# First set {variable} to your own scipy family for {name}."] = None
            return _call(
                variable, **{key: value for key, value in marginal.given.items() if not isinstance(value, str)}
            )
        return (
            f"rsnb.{marginal!r}"
            if isinstance(marginal, Distribution | Constant) and not isinstance(marginal, ScipyDistribution)
            else repr(marginal)
        )

    def what_if(self, old: Problem, new: Problem) -> str:
        marginals = [
            f"\n    {name!r}: {self.marginal(name, marginal)},"
            for name, marginal in new.inputs.items()
            if marginal != old.inputs[name]
        ]
        changes: dict[str, Any] = {}
        if formulation(new).limit.threshold != formulation(old).limit.threshold:
            changes[formulation(new).limit.side] = formulation(new).limit.threshold
        if new.correlation != old.correlation:
            dropped = {pair: 0.0 for pair in old.correlation if pair[::-1] not in new.correlation}
            changes["correlation"] = dropped | dict(new.correlation)
        return _call("result.what_if", *["{" + "".join(marginals) + "\n}"] * bool(marginals), **changes)
