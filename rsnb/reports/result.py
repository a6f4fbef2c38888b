"""The report of a result."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

from rsnb.plots.canvas import figure_of
from rsnb.plots.indices import leading
from rsnb.plots.modes import several_modes
from rsnb.plots.result import KINDS
from rsnb.reports import recipe, sheet
from rsnb.reports.description import description, number
from rsnb.reports.page import page
from rsnb.reports.verdict import Check, beta_interval, checks
from rsnb.results import wording
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.result import Result
from rsnb.results.targets import Target

FIRST_PAGE_ROWS = 6
IMPORTANCE = "This input's share in bringing about failure: FORM's α², for any shape of failure region. They sum to 1."
LEADING_FIGURES = {
    "ranking": "The longer the bar, the more that input matters for failure. Whiskers, if any, are 95% bounds.",
    "sensitivities": "Right of zero, an increase makes failure more likely; left of zero, less likely. These are "
    "slopes at the present design, and hold for small changes.",
    "split": "Each main effect is the sum of the input's own part and the part that comes through correlation.",
    "response": "The inputs that drive failure need not be those that drive the scatter of the response.",
}
OTHER_FIGURES = {
    "conditional": "The failure probability if one input were known to have this value. A flat curve means that "
    "knowing it would tell nothing. A curve ends where the sample stops supporting it.",
    "density": "The fitted distribution of the model's output. The failure probability is its area past the threshold.",
    "exceedance": "The tail of that distribution, on a logarithmic scale.",
    "threshold": "The failure probability if the limit were set elsewhere, found with no further model calls.",
    "threshold_sensitivities": "The sensitivities if the limit were set elsewhere.",
    "convergence": "The estimate as model calls were added. Calls near a margin of 0 trace the boundary of failure.",
}


def render(result: Result, target_beta: Target, title_block: Mapping[str, str]) -> str:
    kind = "Calculation sheet" + ": what-if" * bool(result.details.get("what_if"))
    return page("result.html", kind=kind, title_block=title_block, **contents(result, checks(result, target_beta)))


def contents(result: Result, rows: list[Check]) -> dict[str, Any]:
    """What fills result.html."""
    problem = result.problem
    indices = result.indices.dropna(how="all", axis="columns").loc[wording.ranked(result)]
    cells = with_bounds(indices, result.lower, result.upper)
    if result.importance is not None:
        cells.insert(0, "importance", wording.index_table(result)["importance"])
    meanings = wording.MEANINGS | {"importance": IMPORTANCE}
    return {
        "title": wording.title(result) or "Reliability analysis",
        **sheet.standing(result),
        **sheet.verdict_box(rows, result.modes.index),
        "finding": _finding(result),
        "modes": wording.mode_table(result).rename(columns={"beta": "β"}),
        "overview": _overview(result),
        "problem": problem and description(problem),
        "design_points": sheet.design_points(result, [row.mode for row in rows]),
        "method": sheet.method(result),
        "indices": cells,
        "bounded": result.lower is not None,
        "correlated": problem is None or bool(problem.correlation),
        "meanings": {name: meanings[name] for name in cells if name in meanings},
        "groups": _groups(result),
        "leading_figures": _figures(result, LEADING_FIGURES),
        "other_figures": _figures(result, OTHER_FIGURES),
        "recipe": recipe.of_result(result),
    }


def _overview(result: Result) -> Figure | None:
    panels = list(filter(None, [several_modes(result, FIRST_PAGE_ROWS), leading(result, FIRST_PAGE_ROWS)]))
    return figure_of(panels, status=result.status) if panels else None


def with_bounds(values: pd.DataFrame, lower: pd.DataFrame | None, upper: pd.DataFrame | None) -> pd.DataFrame:
    """Each cell a pair: the rounded value, and its bounds."""

    def cell(value: float, low: float, high: float) -> tuple[str, str]:
        half = (high - low) / 2
        if math.isnan(value + half):
            return wording.rounded(value), ""
        # The bounds get a digit more than the value, so that they do not round to the same number.
        ends = (wording.rounded(end, half / 10) for end in (low, high))
        return wording.rounded(value, half), "{} to {}".format(*ends)

    low, high = (values * math.nan if end is None else end.reindex_like(values) for end in (lower, upper))
    return pd.DataFrame({name: list(map(cell, values[name], low[name], high[name])) for name in values}, values.index)


def _finding(result: Result) -> list[str]:
    first, _, *drivers = wording.verdict(result)
    if result.pf_interval and math.isfinite(result.beta):
        bounds = beta_interval(*-ndtri(result.pf_interval[::-1]))
        drivers.insert(0, f"The 95% interval of β is {bounds}.")
    elif result.status == "approximate":
        drivers.insert(0, wording.STATUSES["approximate"])
    odds = []
    if 0 < result.pf < 0.1:
        count = float(f"{1 / result.pf:.2g}")
        odds = [f"That is about 1 in {f'{count:,.0f}' if count < 1e13 else number(count)}."]
    lines = [first, " ".join([*odds, *drivers, *_levers(result)])]
    if result.details.get("what_if"):
        lines.append(
            "This is a what-if: it was read from an earlier analysis, with no new model call. A fresh analysis of "
            "the problem in this report checks it."
        )
    return [line for line in lines if line]


def _levers(result: Result) -> list[str]:
    """The changes that lower pf fastest, if their direction is beyond doubt."""
    sentences = []
    for column, what, verbs in (
        ("mean_sensitivity", "mean", ("raising", "lowering")),
        ("std_sensitivity", "scatter", ("widening", "narrowing")),
    ):
        values = result.indices.get(column)
        if result.status in DOUBTFUL or values is None or not values.abs().max() > 0:
            continue
        name, lower, upper = values.abs().idxmax(), result.lower, result.upper
        if lower is None or upper is None or np.sign(lower.at[name, column]) == np.sign(upper.at[name, column]):
            sentences.append(f"{verbs[int(values[name] > 0)]} the {what} of {name}")
    lead = "Measured in standard deviations, the failure probability falls fastest on"
    return [f"{lead} {', and on '.join(sentences)}."] if sentences else []


def _groups(result: Result) -> pd.DataFrame:
    values = result.group_indices
    if values is None or not values.notna().any(axis=None):
        return pd.DataFrame()
    table = with_bounds(values, result.details.get("group_lower"), result.details.get("group_upper"))
    if result.problem:
        table.insert(0, "members", [", ".join(result.problem.groups[name]) for name in table.index])
    return table


def _figures(result: Result, captions: dict[str, str]) -> list[tuple[Figure, str]]:
    panels = [(KINDS[kind](result), caption) for kind, caption in captions.items()]
    return [(figure_of([panel], status=result.status), caption) for panel, caption in panels if panel]
