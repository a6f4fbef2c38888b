"""Figures of plain tables, in the style of those of results."""

import itertools
from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure, SubFigure

from rsnb.plots.bars import FRAME, ROW, bars, name_rows
from rsnb.plots.canvas import COLOURS, Panel, figure_of, grid, legend


def bar_chart(heading: str, tables: Mapping[str, pd.DataFrame]) -> Figure:
    """Axes side by side, one for each table and labelled with its key. All have the rows and columns of the first."""
    first = next(iter(tables.values()))

    def draw(area: SubFigure) -> None:
        every, count = grid(area, columns=len(tables), sharey=True), first.shape[1]
        for axes, (label, table) in zip(every, tables.items(), strict=True):
            aligned = table.reindex_like(first)
            entries = [
                (bars(axes, aligned[name], (), place, count, color=colour), str(name))
                for place, (name, colour) in enumerate(zip(aligned, itertools.cycle(COLOURS)))
            ]
            axes.set_xlabel(label)
        name_rows(every, first.index)
        legend(every[-1], entries)

    return figure_of([Panel(heading, FRAME + ROW * max(len(first), 3) * (0.5 + 0.35 * first.shape[1]), draw)])


def line_chart(heading: str, table: pd.DataFrame, x: str, y: str, log: str = "", marker: str = "") -> Figure:
    """A line a column, against the index. `log` names the logarithmic axes: "x", "y" or "xy"."""

    def draw(area: SubFigure) -> None:
        (axes,) = grid(area)
        styles = itertools.cycle(zip(COLOURS, itertools.cycle(("-", "--", "-.", ":"))))
        entries = [
            (axes.plot(table[name].dropna(), color=colour, linestyle=style, marker=marker, markersize=4)[0], str(name))
            for name, (colour, style) in zip(table, styles, strict=False)
        ]
        axes.set(xlabel=x, ylabel=y, **{f"{axis}scale": "log" for axis in log})
        legend(axes, entries)

    return figure_of([Panel(heading, 2.5, draw)])
