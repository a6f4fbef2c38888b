"""What leaves the explorer as text: the indices as CSV, and the Python that gives the numbers again."""

import csv
import io
import math
from typing import Any

from rsnb.distributions.base import Distribution
from rsnb.distributions.from_scipy import ScipyDistribution
from rsnb.problem.problem import Problem, formulation
from rsnb.reports.recipe import statement
from rsnb.results.result import Result
from rsnb.results.screening import Screening
from rsnb.widgets.answers import Answer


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
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows([map(_cell, row) for row in rows])
    return text.getvalue()


def _cell(value: str | float) -> str | float:
    """A spreadsheet takes text for a formula if it starts with one of these signs, unless an apostrophe leads."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if math.isnan(value) else value


def script(problem: Problem, answer: Answer | None, screening: Screening | None = None) -> str:
    """Python that makes `problem`, and `result` and `screening` if the screen has them."""
    writer = _Writer()
    analysed = answer.run.problem if answer and answer.is_what_if else problem
    assert analysed is not None
    lines = [writer.problem(analysed)]
    if answer:
        lines.append(statement(answer.run))
        if answer.is_what_if:
            lines += [f"result = {writer.what_if(analysed, problem)}", "problem = result.problem"]
    if screening is not None:
        if answer and answer.is_what_if and analysed.uncertain != problem.uncertain:
            lines.append(writer.problem(problem))
        lines.append(statement(screening))
    imports = ["import scipy.stats"] * any("scipy.stats." in line for line in lines) + ["import rsnb", ""]
    needs = [f"# {name} is {what}." for name, what in writer.needed.items()]
    return "\n".join([*imports, *needs, *lines]) + "\n"


def _call(function: str, /, *arguments: str, **keywords: Any) -> str:
    return f"{function}({', '.join([*arguments, *(f'{key}={value!r}' for key, value in keywords.items())])})"


class _Writer:
    """`needed` collects the names that stand for the user's own objects, which have no text."""

    def __init__(self) -> None:
        self.needed: dict[str, str] = {}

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
                self.needed[name] = "the function that you gave as the model"
                lines.append(f"{key!r}: {name},")
            elif isinstance(value, str) and "\n" in value:
                lines += [f"{key!r}: (", *(f"    {line!r}" for line in value.splitlines(keepends=True)), "),"]
            else:
                lines.append(f"{key!r}: {value!r},")
        return "\n".join(["problem = rsnb.Problem.from_dict({", *(f"    {line}" for line in lines), "})"])

    def marginal(self, name: str, marginal: Distribution | float) -> str:
        if isinstance(marginal, ScipyDistribution) and not marginal.name:
            variable = f"family_of_{name.replace('.', '_')}"
            self.needed[variable] = f"your own scipy family for {name}"
            return _call(
                variable, **{key: value for key, value in marginal.given.items() if not isinstance(value, str)}
            )
        return (
            f"rsnb.{marginal!r}"
            if isinstance(marginal, Distribution) and not isinstance(marginal, ScipyDistribution)
            else repr(marginal)
        )

    def what_if(self, old: Problem, new: Problem) -> str:
        marginals = [
            f"\n    {name!r}: {self.marginal(name, marginal)},"
            for name, marginal in formulation(new).marginals.items()
            if marginal != formulation(old).marginals[name]
        ]
        changes: dict[str, Any] = {}
        if formulation(new).limit.threshold != formulation(old).limit.threshold:
            changes[formulation(new).limit.side] = formulation(new).limit.threshold
        if new.correlation != old.correlation:
            dropped = {pair: 0.0 for pair in old.correlation if pair[::-1] not in new.correlation}
            changes["correlation"] = dropped | dict(new.correlation)
        return _call("result.what_if", *["{" + "".join(marginals) + "\n}"] * bool(marginals), **changes)
