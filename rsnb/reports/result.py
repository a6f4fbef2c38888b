"""The report of a result."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rsnb.plots.canvas import figure_of
from rsnb.plots.result import KINDS
from rsnb.problem.problem import formulation
from rsnb.reports import recipe
from rsnb.reports.description import description, filled, number, without_folders
from rsnb.reports.page import page
from rsnb.results import wording
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.result import Result

LEADING_FIGURES = {
    "ranking": "The longer the bar, the more that input matters for failure. Whiskers, if any, are 95% bounds.",
    "sensitivities": "Right of zero, an increase makes failure more likely; left of zero, less likely. These are "
    "slopes at the present design, and hold for small changes.",
    "split": "Each main effect is the sum of the input's own part and the part that comes through correlation.",
    "response": "The inputs that drive failure need not be those that drive the scatter of the response.",
}
OTHER_FIGURES = {
    "conditional": "The failure probability if one input were known to have this value. A flat curve means that "
    "knowing it would tell nothing. The ends of a curve rest on few points.",
    "density": "The fitted distribution of the model's output. The failure probability is its area past the threshold.",
    "exceedance": "The tail of that distribution, on a logarithmic scale.",
    "threshold": "The failure probability if the limit were set elsewhere, found with no further model calls.",
    "threshold_sensitivities": "The sensitivities if the limit were set elsewhere.",
    "convergence": "The estimate as model calls were added. Calls near a margin of 0 trace the boundary of failure.",
}


def render(result: Result) -> str:
    problem, indices = result.problem, result.indices.dropna(how="all", axis="columns")
    return page(
        "result.html",
        kind="Reliability report" + ": what-if" * bool(result.details.get("what_if")),
        title=wording.title(result) or "Reliability analysis",
        warning=wording.STATUSES[result.status] if result.status in DOUBTFUL else "",
        finding=_finding(result),
        notes=[without_folders(note) for note in result.notes],
        indices=with_bounds(indices.loc[wording.ranked(result)], result.lower, result.upper),
        bounded=result.lower is not None,
        correlated=problem is None or bool(problem.correlation),
        meanings={name: wording.MEANINGS[name] for name in indices if name in wording.MEANINGS},
        groups=_groups(result),
        design_point=_design_point(result),
        leading_figures=_figures(result, LEADING_FIGURES),
        other_figures=_figures(result, OTHER_FIGURES),
        problem=problem and description(problem),
        recipe=recipe.of_result(result),
    )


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
    first, how, *drivers = wording.verdict(result)
    odds = []
    if 0 < result.pf < 0.1:
        count = float(f"{1 / result.pf:.2g}")
        odds = [f"That is about 1 in {f'{count:,.0f}' if count < 1e13 else number(count)}."]
    lines = [first, " ".join([*odds, *drivers, *_levers(result)]), how]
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


def _design_point(result: Result) -> pd.DataFrame:
    point, rows = result.design_point, {}
    marginals = formulation(result.problem).marginals if result.problem else {}
    for name, value in () if point is None else point.dropna().items():
        rows[name] = {"value": number(value, 5)}
        if marginal := marginals.get(name):
            shift = (value - marginal.mean) / marginal.std
            distance = f"{shift:+z.2f}" if math.isfinite(shift) else "–"
            rows[name] |= {"mean": number(marginal.mean, 5), "unit": marginal.unit, "(value − mean) / std": distance}
    return filled(rows)


def _figures(result: Result, captions: dict[str, str]) -> list[tuple[Figure, str]]:
    panels = [(KINDS[kind](result), caption) for kind, caption in captions.items()]
    return [(figure_of([panel], status=result.status), caption) for panel, caption in panels if panel]
