"""TOML problem files."""

import os
import re
import tomllib
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import tomli_w

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.files.dictionaries import VERSION, from_dict, has_plain_model, to_dict, unwritable_inputs
from rsnb.problem.inputs import MAX_INPUTS
from rsnb.problem.problem import Problem, formulation
from rsnb.tables import disk

MOST_KEYS = 60 * MAX_INPUTS  # more than any problem within the limits has, and slow to parse
PASTED_SPACE = "[\u00a0\u202f\u2009]"  # from a word processor; TOML takes it only inside quotes
LONGEST_KEY = 100  # dotted parts; the TOML parser's time grows with their square


def read(path: disk.PathLike) -> Problem:
    with disk.reading(path, disk.SMALL_FILE) as file:
        fields = parsed(file.read(disk.SMALL_FILE + 1))
        return from_dict(fields, disk.as_path(path).absolute().parent)


def parsed(data: bytes) -> dict[str, Any]:
    """The dictionary in a problem file's bytes. Nothing is opened or run."""
    disk.check_size(len(data), disk.SMALL_FILE)
    if data.startswith(b"PK\x03\x04"):
        raise ProblemError("this is a saved result or a workbook, not a problem file; rsnb.load opens a result.")
    text = re.sub(r"\A```\w*(\n.*\n)```\s*\Z", r"\1", disk.decoded(data), flags=re.DOTALL)  # copied with its fence
    if re.search(PASTED_SPACE, text):
        text = re.sub(f"\"[^\"\n]*\"|'[^'\n]*'|({PASTED_SPACE})", lambda found: " " if found[1] else found[0], text)
    if re.search(rf"^[ \t\[]*+(?:[\w\-\"' ]++\.){{{LONGEST_KEY}}}", text, re.MULTILINE):
        raise ProblemError(f"tables can be nested at most {LONGEST_KEY} deep.")
    if text.count("=") > MOST_KEYS and next(
        islice(re.finditer(r"\n[^#=\n]*+=|, *\w+ *=", text), MOST_KEYS, None), None
    ):
        raise ProblemError(f"inputs must number at most {MAX_INPUTS:,}; the file has over {MOST_KEYS:,} keys.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ProblemError(_explained(str(error), text.split("\n"))) from None
    except (RecursionError, ValueError):
        raise ProblemError("a value is nested too deeply, or a number has too many digits.") from None


def _explained(message: str, lines: list[str]) -> str:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    number = int(place[1]) if place and place[1] else len("\n".join(lines).rstrip().split("\n"))
    line = lines[number - 1].strip()[:200]
    hints = {
        "[“”„‘’]": 'Use plain quotes, ", not typographic ones.',
        r"[=,] *[-+]?\d+,\d": "Write numbers with a decimal point, and no comma.",
        r"= *[-+]?\.\d|\d\.(?!\d)": "A decimal point needs a digit on each side, as in 0.5 and 5.0.",
        r"= *(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
        r'"[^"]*\\': "Write paths with /, and put patterns in single quotes.",
        r"^[^=\"']*[^\x00-\x7f][^=]*=": 'Put a name with Greek or accented letters in quotes, as in "σ" = ....',
        r"= *[A-Za-z]": "Put text in quotes.",
    }
    hint = next((hint for pattern, hint in hints.items() if re.search(pattern, line)), "")
    cause = message[: place.start()] if place else message
    return f"line {number} is not valid TOML ({cause}): {checks.shown(line)}. {hint}".strip()


def write(problem: Problem, path: disk.PathLike) -> None:
    text = as_toml(problem, Path(os.path.abspath(disk.as_path(path))).parent)
    with disk.replacing(path) as file:
        file.write(text.encode())


def as_toml(problem: Problem, folder: Path | None = None) -> str:
    fields = {"format_version": VERSION} | to_dict(problem, folder)
    if not has_plain_model(fields):
        form = formulation(problem)
        raise ProblemError(
            f"{form.field}: a problem file cannot hold the {form.model.describe()}. Put a function or the runs in a "
            f'file, and name it as {form.field} = {{ python = "model.py:name" }} or {{ table = "runs.csv", ... }}.'
        )
    for table, key in unwritable_inputs(fields):
        raise ProblemError(
            f"{table}.{key}: a problem file cannot hold a distribution that scipy.stats has no name for."
        )
    return dumps(fields)


def dumps(fields: Mapping[str, Any]) -> str:
    """One line an input, as a person would write it."""
    tables = {key: fields[key] for key in ("inputs", "modes", "groups", "uncertain") if key in fields}
    lines = [_pair(key, value) for key, value in fields.items() if key not in tables]
    for name, table in tables.items():
        lines += ["", f"[{name}]", *(_pair(key, value) for key, value in table.items())]
    return "\n".join(lines) + "\n"


def _pair(key: str, value: Any) -> str:
    return tomli_w.dumps({key: 0}).removesuffix("0\n") + _value(value)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pair(*item) for item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, float) and float(f"{value:g}") == value:
        return f"{value:g}"
    lines = isinstance(value, str) and "\r" not in value
    return tomli_w.dumps({"v": value}, multiline_strings=lines)[len("v = ") : -1]
