"""The figure of a comparison, and its display in a notebook."""

import itertools
import math
from typing import Any

import pandas as pd
from matplotlib.figure import Figure, SubFigure

from rsnb.estimators.index_sums import COLUMNS
from rsnb.plots import markup
from rsnb.plots.bars import FRAME, ROW, bars, name_rows
from rsnb.plots.canvas import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    RED,
    SMALL,
    Panel,
    figure_of,
    grid,
    left_out,
    legend,
    literal,
    short,
)
from rsnb.results import wording
from rsnb.results.comparison import Comparison, difference_table, index_of
from rsnb.results.diagnostics import DOUBTFUL

MOST_INPUTS = 8
MOST_COLUMNS = 3
MOST_DIFFERENCES = 3
HATCHES = ("", "////", "....")  # once the colours run out


def plot(comparison: Comparison) -> Figure:
    panels = [make(comparison) for make in (_probabilities, _differences, _modes, _indices)]
    return figure_of(list(filter(None, panels)), _title(comparison))


def as_html(comparison: Comparison) -> str:
    results = comparison.results
    rows = [
        {
            "pf": wording.probability(result.pf),
            "95% interval": wording.interval(result.pf_interval),
            "beta": "–" if math.isnan(result.beta) else f"{result.beta:.2f}",
            "calls": f"{result.calls:,}",
            "status": result.status,
        }
        for result in results.values()
    ]
    doubts = [f"{label}: {wording.STATUSES[r.status]}" for label, r in results.items() if r.status in DOUBTFUL]
    notes = [f"{label}: {note}" for label, result in results.items() for note in result.notes]
    parts = [
        markup.summary(_title(comparison), [], doubts + notes, "not_converged" if doubts else ""),
        markup.table(pd.DataFrame(rows, index=list(results)), "results"),
        markup.table(difference_table(comparison), "differences"),
        markup.image(plot(comparison), "Failure probabilities, calls and indices of each result"),
    ]
    tables = {label: wording.index_table(result) for label, result in results.items()}
    for name in _columns(comparison):
        cells = pd.concat({label: table[name] for label, table in tables.items() if name in table}, axis="columns")
        parts.append(markup.folded(name, markup.table(cells.fillna("–"))))
    return markup.output(parts)


def _title(comparison: Comparison) -> str:
    titles = {wording.title(result) for result in comparison.results.values()} - {""}
    return titles.pop() if len(titles) == 1 else ""


def _columns(comparison: Comparison) -> list[str]:
    """Those with numbers; first the ones that the most results share."""
    counts = {name: int(index_of(comparison, name).notna().any().sum()) for name in COLUMNS}
    return sorted((name for name in COLUMNS if counts[name]), key=lambda name: -counts[name])


def _probabilities(comparison: Comparison) -> Panel:
    results = comparison.results

    def draw(area: SubFigure) -> None:
        left, right = grid(area, columns=2, sharey=True, width_ratios=(3, 2))
        calls = pd.Series([result.calls for result in results.values()])
        counts = [
            f"{result.calls:,}" + f"\n{result.status}" * (result.status in DOUBTFUL) for result in results.values()
        ]
        name_rows([left, right], list(results), from_zero=False)
        for row, (result, count) in enumerate(zip(results.values(), counts, strict=True)):
            colour = RED if result.status in DOUBTFUL else BLUE
            left.plot(result.pf_interval or (math.nan, math.nan), (row, row), "|-", color=INK, linewidth=0.9)
            left.plot(result.pf, row, "x" if result.status in DOUBTFUL else "o", color=colour, markersize=5)
            if math.isnan(result.pf):
                left.text(0.02, row, "unknown", transform=left.get_yaxis_transform(), va="center", size=SMALL, c=RED)
            right.text(1.3 * max(result.calls, 1), row, count, va="center", size=SMALL - 1, color=colour)
        positive = [result.pf for result in results.values() if result.pf > 0]
        if positive and max(positive) > 10 * min(positive):
            left.set_xscale("log")
        left.set_xlabel("pf, with its 95% interval if it has one")
        right.barh(calls.index, calls, 0.6, color=GREY)
        right.set(xscale="log", xlim=(1, max(calls.max(), 1e3) ** 1.7), xlabel="model calls")
        right.minorticks_off()

    return Panel("Failure probability and cost", FRAME + 1.5 * ROW * max(len(results), 2), draw)


def _differences(comparison: Comparison) -> Panel | None:
    table = difference_table(comparison)
    if table.empty:
        return None
    shown = table.iloc[:MOST_DIFFERENCES]

    def draw(area: SubFigure) -> None:
        (axes,) = grid(area)
        name_rows([axes], shown.columns, from_zero=False)
        for column, (_, cells) in enumerate(shown.iterrows()):
            for row, cell in enumerate(cells):
                axes.text(column, row, short(cell, 22), **literal(ha="center", va="center", size=SMALL, color=INK))
        axes.set_xticks(range(len(shown)), [short(key, 22) for key in shown.index], **literal())
        axes.set_xlim(-0.5, MOST_DIFFERENCES - 0.5)
        axes.tick_params(length=0, labeltop=True, labelbottom=False)
        axes.spines["bottom"].set_visible(False)
        axes.grid(False)

    return Panel("What differs" + left_out(len(shown), len(table), "values"), 0.45 + ROW * max(shown.shape[1], 2), draw)


def _modes(comparison: Comparison) -> Panel | None:
    betas = {label: result.modes["beta"] for label, result in comparison.results.items() if len(result.modes) > 1}
    table = pd.DataFrame(betas).dropna(how="all")
    if table.empty:
        return None
    shown = table.loc[table.min(axis="columns").nsmallest(MOST_INPUTS).index]
    styles = _styles(comparison)

    def draw(area: SubFigure) -> None:
        (axes,) = grid(area)
        entries = [
            (bars(axes, shown[label], (), place, len(betas), **styles[label]), short(label, 22))
            for place, label in enumerate(betas)
        ]
        name_rows([axes], shown.index)
        axes.set_xlabel("reliability index β (no bar: not estimated)")
        legend(axes, entries)

    return Panel("Failure modes" + left_out(len(shown), len(table), "modes"), _height(*shown.shape), draw)


def _styles(comparison: Comparison) -> dict[str, dict[str, Any]]:
    looks = itertools.cycle(itertools.product(HATCHES, COLOURS))
    return {
        label: {"hatch": hatch, "color": colour}
        for label, (hatch, colour) in zip(comparison.results, looks, strict=False)
    }


def _height(rows: int, results: int) -> float:
    return FRAME + ROW * max(rows * (0.5 + 0.5 * results), results + 1)


def _indices(comparison: Comparison) -> Panel | None:
    columns = _columns(comparison)[:MOST_COLUMNS]
    tables = {name: index_of(comparison, name).dropna(how="all").dropna(how="all", axis="columns") for name in columns}
    if not tables:
        return None
    sizes = pd.concat([table.abs().max(axis="columns") for table in tables.values()], axis="columns")
    names = sizes.sort_values(0, ascending=False, kind="stable").index[:MOST_INPUTS]
    labels = [label for label in comparison.results if any(label in table for table in tables.values())]
    styles = _styles(comparison)

    def draw(area: SubFigure) -> None:
        every, entries = grid(area, columns=len(tables), sharey=True), {}
        for axes, (name, table) in zip(every, tables.items(), strict=True):
            for label in table:
                result = comparison.results[label]
                column, bounds = table[label].reindex(names).rename(name), (result.lower, result.upper)
                entries[label] = bars(axes, column, bounds, labels.index(label), len(labels), **styles[label])
            axes.set_xlabel(name)
        name_rows(every, names)
        legend(every[-1], [(entries[label], short(label, 22)) for label in labels])

    return Panel("Indices" + left_out(len(names), len(sizes)), _height(len(names), len(labels)), draw)
