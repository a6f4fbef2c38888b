"""The indices as ranked bars, and the curves of pf over one input and over the threshold."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import ipywidgets
import pandas as pd

from rsnb.errors import ProblemError
from rsnb.plots.curves import DEPTH
from rsnb.problem.problem import formulation
from rsnb.results import wording
from rsnb.results.result import Result
from rsnb.results.what_if import over_threshold
from rsnb.widgets import charts, words
from rsnb.widgets.answers import Answer
from rsnb.widgets.controls import (
    Panel,
    Widget,
    classed,
    column,
    display,
    grid,
    heading,
    html,
    mark,
    row,
    text,
    with_unit,
)
from rsnb.widgets.entries import spelled
from rsnb.widgets.forms import choices
from rsnb.widgets.session import Session

IMPORTANCE = "Each input's share in failure: α² of FORM, for any shape of the failure region. The shares sum to 1."
DESIGN_VALUES = (
    "α is positive for a resistance and negative for a load. Without a characteristic value the mean stands in."
)


class Importance(Panel):
    title = "Importance"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.swept: Answer | None = None
        self.index = self.watch(classed(ipywidgets.Dropdown(description="Index"), "field", "index"), self.redraw)
        self.input = self.watch(classed(ipywidgets.Dropdown(description="Input"), "field", "input"), self.redraw)
        self.bars, self.conditional, self.sweep, self.nothing = html(), html(), html(), html()
        self.tables = html()
        halves = [column([self.index, self.bars, self.tables]), column([self.input, self.conditional, self.sweep])]
        self.both = row(halves, "halves")
        self.widget = column([self.nothing, self.both])

    def draw(self) -> None:
        answer = self.session.answer
        known = answer is not None and not math.isnan(answer.result.pf)
        display(self.both, known)
        self.nothing.value = "" if known else text("The indices appear once the failure probability is known.", "quiet")
        if answer is None or not known:
            return
        result = answer.complete
        mark(self.both, "unsound", not answer.trusted)
        offered = [name for name in result.indices if result.indices[name].notna().any()]
        index = _choice(self.index, ["importance"] * (result.importance is not None) + offered, words.name)
        self.bars.value = _indices(result, index) if index else text("This method gives no index here.", "quiet")
        if answer.is_what_if and "total" in answer.run.indices:
            self.bars.value += text(
                "A what-if has no total or Shapley effects, and no groups; press Analyse for them.", "quiet"
            )
        self.conditional.value = _conditional(result, _choice(self.input, wording.ranked(result), str))
        if self.swept is not answer:
            self.swept, self.sweep.value, self.tables.value = answer, _sweep(result), _tables(result)


def _choice(dropdown: Widget, values: Sequence[str], name: Callable[[str], str]) -> str:
    """What was chosen stays chosen while it is on offer."""
    chosen: str = dropdown.value if dropdown.value in values else next(iter(values), "")
    if dropdown.options != (options := choices(values, name)):
        dropdown.options = options
    dropdown.value = chosen or None
    return chosen


def _ranked(
    values: pd.DataFrame, lower: pd.DataFrame | None, upper: pd.DataFrame | None, index: str
) -> list[charts.Bar]:
    columns = [table[index].to_dict() for table in (values, lower, upper) if table is not None]
    names = values[index].dropna().abs().sort_values(ascending=False, kind="stable").index
    return [charts.Bar(name, *(column[name] for column in columns)) for name in names]


def _tables(result: Result) -> str:
    modes = wording.mode_table(result).rename(columns={"beta": "β", "share": "share of failures"})
    parts = [heading("Failure modes"), grid(modes)] if len(modes) else []
    with suppress(ProblemError):  # a what-if has no design point
        table = result.design_values()
        values = table.map(partial(spelled, digits=4))
        values[["alpha", "factor"]] = table[["alpha", "factor"]].map("{:z.2f}".format)
        values = values.where(table.notna(), "–")
        names = {"value": "design value", "alpha": "α", "factor": "partial factor"}
        parts += [heading("Design values", DESIGN_VALUES), grid(values.rename(columns=names))]
    return "".join(parts)


def _indices(result: Result, index: str) -> str:
    if index == "importance" and result.importance is not None:
        rows = _ranked(result.importance.to_frame(index), None, None, index)
        return heading("Inputs by importance", IMPORTANCE) + charts.folded_bars(rows, style="{:.2f}".format)
    tables, bounds = (result.indices, result.lower, result.upper), ", with 95% bounds" * (result.lower is not None)
    title = heading(f"Inputs by {words.name(index)}{bounds}", wording.MEANINGS.get(index, ""))
    parts = [title, charts.folded_bars(_ranked(*tables, index))]
    groups = result.group_indices
    if groups is not None and index in groups and groups[index].notna().any():
        rows = _ranked(groups, result.details.get("group_lower"), result.details.get("group_upper"), index)
        parts += [heading(f"Groups by {words.name(index)}"), charts.folded_bars(rows)]
    if index == "main" and {"main_uncorrelated", "main_correlated"} <= set(result.indices):
        own = {bar.name: bar for bar in _ranked(*tables, "main_uncorrelated")}
        shared = result.indices["main_correlated"].to_dict()
        rows = [own[name]._replace(other=shared[name]) for name in wording.ranked(result) if name in own]
        hint = "The two parts sum to the main effect. The part that comes through correlation can be negative."
        parts += [heading("The correlated split", hint), charts.folded_bars(rows, ("own", "correlated"))]
    return "".join(parts)


def _conditional(result: Result, name: str) -> str:
    try:
        table = result.conditional(name)
    except ProblemError:
        return text("This result has no conditional curves.", "quiet")
    marginal = formulation(result.problem).marginals.get(name) if result.problem else None
    label = with_unit(name, marginal.unit if marginal else "")
    pf = table["pf"].where(table["pf"] > DEPTH * result.pf).to_numpy()
    band = table["lower"].to_numpy(), table["upper"].to_numpy()
    curve = charts.curve(table["x"].to_numpy(), pf, "pf, given the value", label, band=band, level=result.pf)
    return heading(f"pf if {name} were known", "The dotted line is pf as it is.") + curve


def _sweep(result: Result) -> str:
    if result.problem and result.problem.modes:
        return ""
    table = over_threshold(result)
    if result.problem is None or not len(table):
        return text("This result cannot tell how pf changes with the threshold.", "quiet")
    x, pf, lower, upper, trusted = (table[name].to_numpy() for name in ("threshold", "pf", "lower", "upper", "trusted"))
    label, dot = (
        "Threshold, in the units of the model's value",
        (formulation(result.problem).limit.threshold, result.pf),
    )
    hint = "The dot is the problem as it is." + " Do not rely on the dashed part." * (not trusted.all())
    curve = charts.curve(x, pf, "pf", label, band=(lower, upper), trusted=trusted, dot=dot)
    return heading("pf over the threshold", hint) + curve
