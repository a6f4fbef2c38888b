"""Notes on what is valid, but is more often a slip than meant."""

import contextlib
import re
from collections.abc import Iterator

from rsnb.errors import ProblemError
from rsnb.models.command import Command, deck_cautions
from rsnb.problem.problem import Problem, formulation

DEGREES = ("°", "º", "deg", "degree", "degrees")


def cautions(problem: Problem, pf: float) -> Iterator[str]:
    def listed(names: list[str]) -> str:
        return ", ".join(names[:10]) + ", ..." * (len(names) > 10)

    marginals, model = formulation(problem).marginals, formulation(problem).written
    if pf > 0.5:
        yield "Failure is more likely than not. If that surprises you, check the units and which side fails."
    if wide := [name for name, marginal in marginals.items() if marginal.given.get("cov", 0) >= 3]:
        yield f"The cov of {listed(wide)} is 300% or more. A cov is a fraction: 0.1 means 10%."
    if isinstance(model, str) and (formula := formulation(problem).formula):
        used = formula.used
        if unused := [name for name in marginals if name not in used]:
            yield f"The formula does not use {listed(unused)}."
        angles = [name for name in marginals if name in used and marginals[name].unit.strip().lower() in DEGREES]
        if angles and re.search(r"\b(sin|cos|tan)\b", model) and not re.search(r"radians|\bpi\b|π|180|57\.", model):
            yield f"The unit of {listed(angles)} is degrees, but sin, cos and tan take radians; use radians(...)."
    elif isinstance(model, Command):
        with contextlib.suppress(ProblemError):  # a template may have gone since the analysis began
            yield from deck_cautions(model, {**problem.inputs, **marginals})
            seen = model.names(problem.inputs)
            if unused := [name for name in marginals if name not in seen]:
                yield f"No template or argument holds {listed(unused)}, so the solver never sees it."
