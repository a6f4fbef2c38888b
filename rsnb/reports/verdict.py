"""Whether a result shows that a target reliability index is met. Only a trustworthy interval shows anything."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from scipy.special import ndtri

from rsnb import checks as check
from rsnb.errors import ProblemError
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.result import Result

MET, NOT_MET, NOT_SHOWN = "met", "not met", "not shown"
Target: TypeAlias = float | Mapping[str, float] | None


class Check(NamedTuple):
    mode: str | None  # None for the system
    target: float
    beta: float
    lower: float  # the 95% bounds of beta
    upper: float
    status: str

    @property
    def verdict(self) -> str:
        return self._judged()[0]

    @property
    def reason(self) -> str:
        return self._judged()[1]

    def _judged(self) -> tuple[str, str]:
        if self.status in DOUBTFUL:
            return NOT_SHOWN, "the analysis did not converge"
        if self.status != "converged":
            return NOT_SHOWN, "this method gives no interval"
        if math.isnan(self.lower) or math.isnan(self.upper):
            return NOT_SHOWN, "the bounds of β are not known"
        if self.lower >= self.target:
            return MET, "the whole 95% interval of β reaches the target"
        if self.upper < self.target:
            return NOT_MET, "the whole 95% interval of β lies below the target"
        return NOT_SHOWN, "the 95% interval of β straddles the target"

    @property
    def sentence(self) -> str:
        whose = "" if self.mode is None else f" for {self.mode}"
        return f"The target β = {self.target:g}{whose} is {self.verdict}: {self.reason}."


def targets(target_beta: Target, modes: Sequence[str]) -> dict[str | None, float]:
    """By mode, or by None for the system."""
    if not isinstance(target_beta, Mapping):
        return {} if target_beta is None else {None: check.number("target_beta", target_beta)}
    with check.within("target_beta"):
        if not target_beta:
            raise ProblemError("it must name one or more modes.")
        return {check.one_of("mode", name, modes): check.number(name, beta) for name, beta in target_beta.items()}


def checks(result: Result, target_beta: Target) -> list[Check]:
    """One for the system, or one for each mode that has a target."""
    modes, rows = result.modes, []
    for mode, target in targets(target_beta, list(modes.index)).items():
        whole = (result.pf, *(result.pf_interval or (math.nan, math.nan)))
        pf, lower, upper = whole if mode is None else modes.loc[mode, ["pf", "lower", "upper"]]
        beta, least, most = (-ndtri([pf, upper, lower])).tolist()
        rows.append(Check(mode, target, beta, least, most, result.status))
    return rows


def overall(rows: Iterable[Check]) -> str:
    """The gravest verdict; empty if there is no target."""
    verdicts = {row.verdict for row in rows}
    return next((verdict for verdict in (NOT_MET, NOT_SHOWN, MET) if verdict in verdicts), "")


def beta_text(beta: float) -> str:
    """Three decimals, since with two a β that misses its target could look equal to it."""
    return f"{beta:z.3f}" if math.isfinite(beta) else "–"


def beta_interval(lower: float, upper: float) -> str:
    """Rounded outward."""
    if not math.isfinite(lower):
        return "–"
    least = beta_text(math.floor(1000 * lower) / 1000)
    return f"{least} to {beta_text(math.ceil(1000 * upper) / 1000)}" if math.isfinite(upper) else f"{least} or more"
