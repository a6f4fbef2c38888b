"""Horizontal bars with their bounds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import SubFigure

from rsnb.plots.canvas import BLUE, GREY, INK, ORANGE, SMALL, Panel, grid, left_out, literal, short

MOST_ROWS = 25
ROW = 0.2  # inches
FRAME = 0.8  # inches for ticks and the axis label


def bar_panel(
    heading: str,
    values: pd.DataFrame,
    bounds: Sequence[pd.DataFrame | None],
    labels: Mapping[str, str],
    most: int = MOST_ROWS,
    noun: str = "inputs",
) -> Panel | None:
    """Axes side by side for the columns in `labels` that have numbers. `values` comes ranked."""
    columns = [name for name in labels if name in values and values[name].notna().any()]
    if not columns:
        return None
    shown = values.iloc[:most]

    def draw(area: SubFigure) -> None:
        every = grid(area, columns=len(columns), sharey=True)
        for axes, name in zip(every, columns, strict=True):
            bars(axes, shown[name], bounds, color=np.where(shown[name] < 0, ORANGE, BLUE).tolist())
            axes.set_xlabel(labels[name])
        name_rows(every, shown.index)

    return Panel(heading + left_out(len(shown), len(values), noun), FRAME + ROW * max(len(shown), 2), draw)


def bars(
    axes: Axes,
    column: pd.Series,
    bounds: Sequence[pd.DataFrame | None] = (),
    place: int = 0,
    of: int = 1,
    **style: Any,
) -> BarContainer:
    """One series of bars: number `place` among `of` that share each row."""
    thickness = 0.72 / of
    rows = np.arange(len(column)) + (place - (of - 1) / 2) * thickness
    values = column.to_numpy(float)
    known = np.isfinite(values)
    drawn = axes.barh(rows, np.where(known, values, np.nan), thickness, **style)
    ends = [table[column.name].reindex(column.index) for table in bounds if table is not None and column.name in table]
    if len(ends) == 2:
        lower, upper = (end.to_numpy(float) for end in ends)
        both = known & np.isfinite(lower) & np.isfinite(upper)
        reach = np.maximum([values[both] - lower[both], upper[both] - values[both]], 0)
        axes.errorbar(values[both], rows[both], xerr=reach, fmt="none", ecolor=INK, elinewidth=0.9, capsize=2)
    if of == 1:
        for row in rows[~known]:
            axes.text(0, row, " n/a", va="center", color=GREY, size=SMALL - 1)
    return drawn


def name_rows(every: Sequence[Axes], names: Sequence[object], from_zero: bool = True) -> None:
    """The first row goes at the top."""
    spare = max(2 - len(names), 0) / 2
    for axes in every:
        axes.set_yticks(range(len(names)), [short(name) for name in names])
        for tick in axes.yaxis.get_major_ticks():
            tick.label1.set(**literal())
            tick.label2.set(**literal())
        axes.set_ylim(len(names) - 0.4 + spare, -0.6 - spare)
        axes.spines["left"].set_visible(False)
        axes.tick_params(axis="y", length=0)
        axes.grid(False, axis="y")
        axes.xaxis.labelpad = 14  # below the power of ten
        if from_zero:
            axes.axvline(0, color=GREY, linewidth=0.8)
            if axes.dataLim.x0 >= 0:
                axes.set_xlim(0, None if axes.dataLim.x1 > 0 else 1)
