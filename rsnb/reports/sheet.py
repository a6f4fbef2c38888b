"""What makes a report a calculation sheet: who and what it is for, the verdict, the design values and the method."""

import datetime
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.reports.description import filled, number, without_folders
from rsnb.reports.page import versions
from rsnb.reports.verdict import Check, beta_interval, beta_text, overall
from rsnb.results import wording
from rsnb.results.design import Design
from rsnb.results.design_values import resists
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.result import Result
from rsnb.results.screening import Screening
from rsnb.results.sweep import Sweep

NOTABLE_SHARE = 0.05  # of the failures: such a mode gets design values of its own
MOST_DESIGN_POINTS = 6  # beside those of the modes with targets
LEAST_ALPHA = 0.005  # below it alpha prints as 0.00, and a factor would only compare the median with the characteristic
METHODS = {
    "sampling": "Adaptive importance sampling of the model itself, with a search for each failure mode.",
    "monte_carlo": "Plain Monte Carlo simulation of the model itself.",
    "form": "The first-order reliability method (FORM): each limit is replaced by a plane at its design point.",
    "kriging": "Sampling of a Kriging surrogate, trained on runs of the model near the limits. The interval includes "
    "the surrogate's own estimate of its error.",
    "two_layer_pce": "Polynomial chaos expansions of the margin, and a density fitted to its moments.",
    "maxent": "A maximum-entropy density, fitted to the moments of the response.",
    "sdp": "Simulation, with the indices read from the sample by smoothing.",
    "runs": "The share of failures in a table of runs, taken as a random sample.",
}


class DesignPoint(NamedTuple):
    heading: str
    table: pd.DataFrame
    idle: str  # the inputs that play no part in it


def title_block(project: str, author: str) -> dict[str, str]:
    return {
        "Project": checks.text("project", project),
        "Author": checks.text("author", author),
        "Date": datetime.date.today().isoformat(),
        "Version": f"rsnb {versions()['rsnb']}",
    }


def verdict_box(rows: Sequence[Check], modes: Iterable[str]) -> dict[str, Any]:
    """What report.html needs for it. With targets by mode, it names the modes that nothing has checked."""
    targeted = [row.mode for row in rows]
    unchecked = [] if None in targeted else [mode for mode in modes if mode not in targeted]
    cells = [
        (f"{row.target:g}", beta_text(row.beta), beta_interval(row.lower, row.upper), row.verdict, row.reason)
        for row in rows
    ]
    names = ["system" if row.mode is None else row.mode for row in rows]
    table = pd.DataFrame(cells, names, ["target β", "β", "95% interval", "verdict", "reason"])
    return {
        "verdict": overall(rows),
        "checks": table,
        "unchecked": checks.some(unchecked, 12) if unchecked else "",
        "by_mode": None not in targeted,
    }


def design_points(result: Result, targeted: Sequence[str | None]) -> list[DesignPoint]:
    """That which governs, then those of the modes that have a target or a notable share."""
    cut_set, shares = result.details.get("cut_set", []), result.modes["share"]
    headings: dict[str | None, str] = {None: f"Governing: {' and '.join(cut_set)}" if cut_set else ""}
    if len(shares) > 1:
        notable = shares[shares >= NOTABLE_SHARE].nlargest(MOST_DESIGN_POINTS).index
        headings |= {mode: f"Mode: {mode}" for mode in (*targeted, *notable) if mode and [mode] != cut_set}
    points = []
    for mode, heading in headings.items():
        with suppress(ProblemError):  # not every method finds design points
            points.append(_design_point(result, heading, result.design_values(mode).dropna(subset="value")))
    return [point for point in points if point.table.size]


def _design_point(result: Result, heading: str, values: pd.DataFrame) -> DesignPoint:
    assert result.problem is not None
    idle, rows = values["alpha"].abs() < LEAST_ALPHA, {}
    for row in values[~idle].sort_values("alpha", key=abs, ascending=False, kind="stable").itertuples():
        marginal = result.problem.inputs[row.Index]
        rows[row.Index] = {
            "unit": marginal.unit,
            "acts as": "–" if pd.isna(row.alpha) else "resistance" if resists(row.alpha, row.value) else "load",
            "α": f"{row.alpha:+.2f}" if pd.notna(row.alpha) else "–",
            "characteristic": number(row.characteristic, 5),
            "taken as": "mean"
            if marginal.characteristic is None
            else f"{100 * marginal.given['fractile']:g}% fractile",
            "design value": number(row.value, 5),
            "partial factor": f"{row.factor:.3f}" if pd.notna(row.factor) else "–",
        }
    return DesignPoint(heading, filled(rows), checks.some(values.index[idle], 12) if idle.any() else "")


def method(run: Result | Sweep) -> list[str]:
    return list(filter(None, [METHODS.get(run.method), wording.how(run)]))


def standing(run: Result | Screening | Sweep | Design) -> dict[str, Any]:
    """The warning and the notes of report.html."""
    warning = wording.STATUSES[run.status] if run.status in DOUBTFUL else ""
    return {"warning": warning, "notes": [without_folders(note) for note in run.notes]}
