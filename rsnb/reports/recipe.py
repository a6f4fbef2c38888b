"""The problem file and the lines of Python that give a report's numbers again."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from rsnb.files.dictionaries import VERSION, has_plain_model, to_dict, unwritable_inputs
from rsnb.files.problem_file import dumps
from rsnb.models.command import Command
from rsnb.models.kinds import PythonFile
from rsnb.models.run_table import RunTable
from rsnb.problem.problem import Problem, formulation
from rsnb.reports.description import model_text, without_folders
from rsnb.results.design import Design
from rsnb.results.result import Result, evidence
from rsnb.results.screening import Screening, settings_of
from rsnb.results.sweep import INPUT, Sweep
from rsnb.studies.analyze import METHODS

WIDTH = 96  # characters that fit a printed line
SAME_NUMBERS = "Save the problem file below as problem.toml and run these lines. The same seed gives the same numbers."
WHAT_IF = (
    "This is a what-if, read from the analysis of another problem. To check it, save the changed problem below as "
    "problem.toml and analyse it afresh with these lines. The numbers should be close, but will not be the same."
)
DESIGN = (
    "To check the design, save its problem below as problem.toml and analyse it afresh with these lines. The numbers "
    "should be close, but need not be the same."
)
SWEEP = f"{SAME_NUMBERS} Add any other options that the sweep was given."


@dataclass(frozen=True)
class Recipe:
    instruction: str
    python: str
    toml: str = ""


def of_result(result: Result) -> Recipe:
    if result.problem is None:
        call = _call("result = rsnb.analyze_runs", ["table", *_keywords(evidence(result).settings)])
        return Recipe("Run these lines, with the same runs as table.", f"import rsnb\n\n{call}")
    return _recipe(result.problem, WHAT_IF if result.details.get("what_if") else SAME_NUMBERS, statement(result))


def of_screening(screening: Screening) -> Recipe:
    return _recipe(screening.problem, SAME_NUMBERS, statement(screening))


def of_design(design: Design) -> Recipe:
    return _recipe(design.problem, DESIGN, statement(design.result))


def of_sweep(sweep: Sweep) -> Recipe:
    values = {key.removeprefix(INPUT): sweep.table[key].drop_duplicates().tolist() for key in sweep.keys}
    arguments = ["problem", repr(values), *_keywords({"method": sweep.method, "seed": sweep.seed})]
    return _recipe(sweep.problem, SWEEP, _call("curve = rsnb.sweep", arguments))


def statement(run: Result | Screening) -> str:
    """The line of Python that makes this run of `problem`."""
    settings: dict[str, Any] = {
        "seed": run.seed,
        **(evidence(run).settings if isinstance(run, Result) else settings_of(run)),
    }
    method = repr(run.method)
    if options := settings.pop("options", None):
        method = f"rsnb.{METHODS[run.method].__name__}({', '.join(_keywords(options))})"
    if isinstance(run, Result):
        return _call("result = rsnb.analyze", ["problem", method, *_keywords(settings)])
    named = [f"method={method}"] * bool(settings.pop("method", None))
    return _call("screening = rsnb.screen", ["problem", *_keywords(settings), *named])


def _recipe(problem: Problem, instruction: str, call: str) -> Recipe:
    """What a problem file cannot hold is left out of it, and marked in the code for the reader to fill in."""
    fields: dict[str, Any] = {"format_version": VERSION} | to_dict(problem)
    model, gaps = formulation(problem).written, []
    if isinstance(model, PythonFile):
        fields[formulation(problem).field] = {"python": f"{model.path.name}:{model.function}"}
        instruction += f" Put {model.path.name} beside the problem file."
    elif isinstance(model, Command):
        command = fields[formulation(problem).field]
        command |= {"run": [without_folders(str(word)) for word in model.run]}
        command |= {"templates": [PurePath(path).name for path in model.templates]}
        instruction += " Put the templates beside the problem file, and the program on the search path."
    elif isinstance(model, RunTable) and isinstance(model.table, str):
        fields[formulation(problem).field]["table"] = PurePath(model.table).name
        instruction += " Put the table of runs beside the problem file."
    elif not has_plain_model(fields):
        del fields[formulation(problem).field]
        if problem.expensive:
            fields["expensive"] = True
        gaps.append(f"fields[{formulation(problem).field!r}] = ...  # {' '.join(model_text(problem).split())}")
    for table, key in unwritable_inputs(fields):
        gaps.append(f"fields[{table!r}][{key!r}] = ...  # {fields[table][key]!r}")
        fields[table][key] = "given in Python"  # holds the place, since the order of the inputs decides the sample
    if gaps:
        instruction += " A problem file cannot hold what is marked with three dots: put your own in its place."
        reading = ['with open("problem.toml", "rb") as file:', "    fields = tomllib.load(file)"]
        lines = ["import tomllib", "import rsnb", "", *reading, *gaps, "problem = rsnb.Problem.from_dict(fields)"]
    else:
        lines = ["import rsnb", "", 'problem = rsnb.Problem.read("problem.toml")']
    return Recipe(instruction, "\n".join([*lines, call]), dumps(fields))


def _keywords(values: Mapping[str, Any]) -> list[str]:
    return [f"{key}={without_folders(repr(value))}" for key, value in values.items()]


def _call(start: str, arguments: list[str]) -> str:
    line = f"{start}({', '.join(arguments)})"
    return line if len(line) <= WIDTH else "\n".join([f"{start}(", *(f"    {each}," for each in arguments), ")"])
