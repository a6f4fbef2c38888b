"""A target reliability index, as reports and figures take it."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from rsnb import checks
from rsnb.errors import ProblemError

Target: TypeAlias = float | Mapping[str, float] | None


def targets(target_beta: Target, modes: Sequence[str]) -> dict[str | None, float]:
    """By mode, or by None for the system."""
    if not isinstance(target_beta, Mapping):
        return {} if target_beta is None else {None: checks.number("target_beta", target_beta)}
    with checks.within("target_beta"):
        if not target_beta:
            raise ProblemError("it must name one or more modes.")
        return {checks.one_of("mode", name, modes): checks.number(name, beta) for name, beta in target_beta.items()}
