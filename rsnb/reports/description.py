"""A problem in tables and sentences."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from rsnb.distributions.base import Distribution
from rsnb.models.base import describe
from rsnb.problem.problem import Problem, formulation

# The folders of an absolute path, on any system. Their names may hold spaces.
FOLDERS = re.compile(
    r"""(?: (?<![^\s'"=(\[,;@<]) | (?<=\s-\w) | (?<=file://) ) (?:[A-Za-z]:|~)? [\\/]+
        (?: (?: [^\s\\/'"]+ | [\w()-]+ (?:[ ][\w()][\w()-]*){1,3} ) [\\/]+ )+""",
    re.VERBOSE,
)
IN_COLUMNS = ("mean", "std", "cov", "unit", "description", "scores", "values")


@dataclass(frozen=True)
class Description:
    failure: str
    model: str
    fuzzy: str
    inputs: pd.DataFrame
    correlation: pd.DataFrame
    uncertain: pd.DataFrame
    words: ClassVar = ("distribution", "parameters", "unit", "description")


def description(problem: Problem) -> Description:
    side = "at most" if formulation(problem).limit.sign > 0 else "at least"
    output, fuzzy = formulation(problem).field.replace("_", " "), ""
    if problem.fuzzy:
        fuzzy = (
            f"Failure is gradual in the margin, with a {problem.fuzzy.kind} membership ({_parameters(problem.fuzzy)}). "
            "The row named fuzzy stands for this vagueness of the limit."
        )
    pairs = {f"{a}, {b}": f"{value:g}" for (a, b), value in problem.correlation.items()}
    return Description(
        failure=f"The structure fails where this {output} is {side} {formulation(problem).limit.threshold:.12g}:",
        model=model_text(problem),
        fuzzy=fuzzy,
        inputs=_marginals(problem.inputs),
        correlation=pd.DataFrame({"correlation": pairs}),
        uncertain=_marginals(problem.uncertain),
    )


def model_text(problem: Problem) -> str:
    model = formulation(problem).written
    return model if isinstance(model, str) else without_folders(describe(model))


def without_folders(text: str) -> str:
    """A report is handed on, and should not tell how its author's disk is laid out."""
    return FOLDERS.sub("", text)


def number(value: float, digits: int = 6) -> str:
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}") if math.isfinite(value) else "–"


def filled(rows: Mapping[str, Mapping[str, str]]) -> pd.DataFrame:
    """A table of text, without the columns that are empty."""
    table = pd.DataFrame(list(rows.values()), index=list(rows)).fillna("")
    return table.loc[:, (table != "").any()]


def _marginals(marginals: Mapping[str, Any]) -> pd.DataFrame:
    return filled({name: _row(marginal) for name, marginal in marginals.items()})


def _row(marginal: Distribution | float) -> dict[str, str]:
    if not isinstance(marginal, Distribution):
        return {"distribution": "constant", "mean": number(marginal, 12), "std": "", "parameters": ""}
    truncated = getattr(marginal, "truncated", False)
    name = getattr(marginal, "name", None)
    return {
        "distribution": f"scipy {name}" if name else marginal.kind + ", then truncated" * truncated,
        "mean": number(marginal.mean),
        "std": number(marginal.std),
        "parameters": _parameters(marginal),
        "unit": marginal.unit,
        "description": marginal.description,
    }


def _parameters(marginal: Distribution) -> str:
    return ", ".join(f"{key} {number(value)}" for key, value in marginal.given.items() if key not in IN_COLUMNS)
