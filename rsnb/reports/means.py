"""Each line of a problem's formulas with its value at the means, which shows a slip of units before any analysis."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rsnb.distributions.base import Distribution
from rsnb.models.calls import VALUE
from rsnb.models.formula import Formula
from rsnb.models.tokens import Token, spelled
from rsnb.problem.problem import Problem, formulation


class Valued(NamedTuple):
    field: str  # as in a ProblemError: model, limit_state, response or modes.<name>
    line: int  # where it begins in that field's text, from 1
    name: str  # empty for a last line that has none
    tokens: Sequence[Token]  # after the equals sign
    value: float  # NaN if it is undefined, or if only a run of the model could tell

    @property
    def text(self) -> str:
        return spelled(self.tokens)


def at_means(problem: Problem) -> list[Valued]:
    """The lines of the model if it is a formula, then those of the modes. No function or solver is ever run."""
    form, known = formulation(problem), means_of(problem.inputs)
    lines = valued_lines(form.written, known, form.field) if isinstance(form.written, str) else []
    known |= {line.name: line.value for line in lines if problem.modes}
    for name, margin in (problem.modes or {}).items():
        lines += valued_lines(margin, known, f"modes.{name}", open=True)
    return lines


def means_of(inputs: Mapping[str, Any]) -> dict[str, float]:
    """After truncation and extremes. A constant is its own mean."""
    return {name: float(each.moments[0] if isinstance(each, Distribution) else each) for name, each in inputs.items()}


def valued_lines(text: str, known: Mapping[str, float], field: str, open: bool = False) -> list[Valued]:
    """The lines of one formula. If it is `open`, a name that is not known is NaN instead of a `ProblemError`."""
    formula = Formula(text, known, field, open=open, tests=True)
    values = formula.program.values({name: known.get(name, math.nan) for name in formula.program.used})
    return [
        Valued(
            field, line.tokens[0].line, "" if line.name == VALUE else line.name, line.tokens, float(values[line.key])
        )
        for line in formula.lines
    ]
