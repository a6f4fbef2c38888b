"""Whether a result shows that a target reliability index is met. Only a trustworthy interval shows anything."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from rsnb.results import wording
from rsnb.results.design import Design
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.result import Result
from rsnb.results.targets import Target, targets

MET, NOT_MET, NOT_SHOWN = "met", "not met", "not shown"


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
        if self.status == "infeasible":
            return NOT_SHOWN, "no design meets all that was asked for"
        if self.status in DOUBTFUL:
            return NOT_SHOWN, "the analysis did not converge"
        if self.status != "converged":
            return NOT_SHOWN, "this method gives no interval"
        if math.isnan(self.lower) or math.isnan(self.upper):
            return NOT_SHOWN, "the bounds of β are not known"
        if self.lower >= self.target:
            return MET, "the whole interval reaches the target"
        if self.upper < self.target:
            return NOT_MET, "the whole interval lies below the target"
        return NOT_SHOWN, "the interval straddles the target"

    @property
    def sentence(self) -> str:
        whose = "" if self.mode is None else f" for {self.mode}"
        return f"The target β = {self.target:g}{whose} is {self.verdict}: {self.reason}."


def checks(run: Result | Design, target_beta: Target) -> list[Check]:
    """One for the system, or one for each mode that has a target. A design's own target is the default."""
    if isinstance(run, Design):
        found = checks(run.result, run.target_beta if target_beta is None else target_beta)
        return [row._replace(status=run.status) for row in found] if overall(found) == MET else found
    wanted = targets(target_beta, list(run.modes.index))
    rows = [] if target_beta is None else wording.against_targets(run, target_beta).to_numpy().tolist()
    return [Check._make([mode, *row, run.status]) for mode, row in zip(wanted, rows, strict=True)]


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
