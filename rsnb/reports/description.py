"""A problem in tables and sentences."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd
from markupsafe import Markup

from rsnb import checks
from rsnb.distributions.base import LABELS, Distribution
from rsnb.distributions.families.family import EXTREMES, Family
from rsnb.distributions.from_scipy import Tabulated
from rsnb.problem.problem import Problem, formulation
from rsnb.reports.means import at_means
from rsnb.reports.typeset import typeset

# The folders of an absolute path, on any system. Their names may hold spaces.
FOLDERS = re.compile(
    r"""(?: (?<![^\s'"=(\[,;@<]) | (?<=\s-\w) | (?<=file://) ) (?:[A-Za-z]:|~)? [\\/]+
        (?: (?: [^\s\\/'"]+ | [\w()-]+ (?:[ ][\w()][\w()-]*){1,3} ) [\\/]+ )+""",
    re.VERBOSE,
)
MOST_LISTED = 12  # test results or discrete values
Typeset = tuple[str, Markup, str]  # a label, a line of a formula, and its value at the means


@dataclass(frozen=True)
class Description:
    failure: str
    model: str
    fuzzy: str
    inputs: pd.DataFrame
    remarks: list[str]  # on how to read that table
    correlation: pd.DataFrame
    uncertain: pd.DataFrame
    lines: list[Typeset]  # of the model, if it is a formula
    margins: list[Typeset]  # of the modes
    words: ClassVar = ("distribution", "parameters", "unit", "description")


def description(problem: Problem) -> Description:
    fuzzy = ""
    if problem.fuzzy:
        stated = _parameters(problem.fuzzy, known={})
        fuzzy = (
            f"Failure is gradual in the margin, with a {problem.fuzzy.kind} membership ({stated}). "
            "The row named fuzzy stands for this vagueness of the limit."
        )
    pairs = {f"{a}, {b}": f"{value:g}" for (a, b), value in problem.correlation.items()}
    lines, margins = _formulas(problem)
    return Description(
        failure=_failure(problem),
        model=model_text(problem),
        fuzzy=fuzzy,
        inputs=_marginals(problem.inputs),
        remarks=_remarks(problem),
        correlation=pd.DataFrame({"correlation": pairs}),
        uncertain=_marginals(problem.uncertain),
        lines=lines,
        margins=margins,
    )


def _remarks(problem: Problem) -> list[str]:
    marginals, remarks = formulation(problem).marginals, []
    if names := [name for name, each in marginals.items() if isinstance(each, Family) and each.stages]:
        remarks.append(
            f"For {checks.some(names, 12)}, the parameters and the sensitivities are those of the distribution before "
            "“then”, such as one year's. The mean, the deviation and the fractiles are those after it."
        )
    if names := [name for name, each in marginals.items() if "data" in each.given]:
        remarks.append(
            f"For {checks.some(names, 12)}, the analysis and the fractiles use the predictive distribution, which "
            "includes the doubt of a small sample. It is wider than the mean and the deviation alone would give."
        )
    return remarks


def _failure(problem: Problem) -> str:
    form = formulation(problem)
    if not problem.modes:
        side = "at most" if form.limit.sign > 0 else "at least"
        return f"The structure fails where this {form.field.replace('_', ' ')} is {side} {form.limit.threshold:.12g}:"
    rule = f"with these modes: {problem.system}" if problem.system else "with any one mode"
    return f"A mode fails where its margin is at most 0. The structure fails {rule}."


def _formulas(problem: Problem) -> tuple[list[Typeset], list[Typeset]]:
    lines, margins = [], []
    for line in at_means(problem):
        mode, formula, value = line.field.partition(".")[2], typeset(line.tokens), number(line.value, 5)
        if mode:
            margins.append((mode, Markup("{} = {}").format(line.name, formula) if line.name else formula, value))
        else:
            lines.append((line.name or line.field.replace("_", " "), formula, value))
    return lines, margins


def model_text(problem: Problem) -> str:
    form = formulation(problem)
    return form.written if isinstance(form.written, str) else without_folders(form.model.describe())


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
    """The numbers are derived, not copied from the keywords, so that a wrong entry shows."""
    labels = {key: getattr(marginal, key, "") for key in LABELS}
    if not isinstance(marginal, Distribution):
        blanks = dict.fromkeys(("std", "5%", "95%", "parameters"), "")
        return {"distribution": "constant", "mean": number(marginal, 12), **blanks, **labels}
    derived = dict(zip(("mean", "std"), map(number, marginal.moments), strict=True))
    # As many digits as tell the fractiles apart.
    low, high = marginal.ppf([0.05, 0.95])
    digits = 4 + max(0, round(math.log10(abs(high) / (high - low)))) if high > low and high else 6
    fractiles = {"5%": number(low, digits), "95%": number(high, digits)}
    parameters = _parameters(marginal, known=derived)
    return {"distribution": marginal.summary, **derived, **fractiles, "parameters": parameters, **labels}


def _parameters(marginal: Distribution, known: Mapping[str, str]) -> str:
    """The keywords as they were written, but for those that are `known` from other columns."""
    if isinstance(marginal, Tabulated):
        return ""
    texts = {
        key: _numbers(value) if isinstance(value, tuple) else number(value)
        for key, value in marginal.given.items()
        if key not in (*LABELS, *EXTREMES)
    }
    return ", ".join(f"{key} {text}" for key, text in texts.items() if known.get(key) != text)


def _numbers(values: tuple[float, ...]) -> str:
    return f"[{', '.join(map(number, values[:MOST_LISTED]))}{', …' * (len(values) > MOST_LISTED)}]"
