"""The figures of a sweep, and its display in a notebook."""

from functools import partial
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from scipy.special import ndtri

from rsnb.plots import markup
from rsnb.plots.canvas import COLOURS, GREEN, INK, ORANGE, RED, Panel, chosen, figure_of, grid, legend, short
from rsnb.plots.curves import band
from rsnb.plots.sizing import (
    HEIGHT,
    INDEX,
    Entries,
    Targets,
    column,
    curves_of,
    draw_curves,
    key_label,
    label_contours,
    modes_left_out,
    target_line,
)
from rsnb.problem.problem import formulation
from rsnb.results import wording
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.sweep import Sweep, cells
from rsnb.results.targets import Target, targets

ON_BLUE = RED, INK, ORANGE, GREEN
LOGARITHMIC_BELOW = 0.05  # a fragility curve that stays under this would lie flat on a linear axis


def plot(sweep: Sweep, kind: str | None = None, target_beta: Target = None) -> Figure:
    kinds = {"beta": partial(indices, wanted=targets(target_beta, formulation(sweep.problem).system.names))}
    panel = kinds["beta"](sweep) if kind is None else chosen(sweep, kind, {**kinds, "fragility": fragility})
    return figure_of([panel] if panel else [], sweep.problem.title, wording.how(sweep), sweep.status)


def as_html(sweep: Sweep) -> str:
    parts = [markup.summary(sweep.problem.title, [wording.how(sweep)], sweep.notes, sweep.status)]
    if panel := indices(sweep, {}):
        parts.append(markup.image(figure_of([panel], status=sweep.status), panel.heading))
    return markup.output([*parts, markup.table(cells(sweep).rename(index=lambda row: ""), "points")])


def indices(sweep: Sweep, wanted: Targets) -> Panel | None:
    table, keys = _ordered(sweep)
    if not np.isfinite(table["beta"]).any():
        return None

    def curves(area: SubFigure) -> None:
        (axes,) = grid(area)
        x, bounds = table[keys[0]], -ndtri(table[["upper", "lower"]]).set_axis(["lower", "upper"], axis="columns")
        entries = draw_curves(axes, x, curves_of(sweep.problem, table, wanted)) + band(
            axes, x, bounds.where(np.isfinite)
        )
        axes.set_xlabel(key_label(sweep.problem, keys[0]))
        legend(axes, entries + _doubts(axes, table, keys[0], "beta"))

    def contours(area: SubFigure) -> None:
        def surface(mode: str | None) -> tuple[pd.Index, pd.Index, np.ma.MaskedArray]:
            values = table.pivot(index=keys[1], columns=keys[0], values=column(mode))
            return values.columns, values.index, np.ma.masked_invalid(values.to_numpy(float))

        (axes,) = grid(area)
        label_contours(axes, axes.contourf(*surface(None), 10, cmap="Blues", alpha=0.8), f"{INDEX} (blank: unknown)")
        entries = []
        for (mode, target), colour in zip(wanted.items(), cycle(ON_BLUE), strict=False):
            if (table[column(mode)] < target).any() and (table[column(mode)] > target).any():
                axes.contour(*surface(mode), [target], colors=colour, linewidths=2, linestyles="solid")
                entries.append(target_line(f"{'target' if mode is None else short(mode, 18)} {target:g}", colour))
        axes.set(xlabel=key_label(sweep.problem, keys[0]), ylabel=key_label(sweep.problem, keys[1]))
        if entries := entries + _doubts(axes, table, *keys):
            legend(axes, entries)

    heading = f"Reliability over {' and '.join(map(short, keys))}"
    if len(keys) == 2:
        return Panel(heading, HEIGHT + 0.8, contours)
    return Panel(heading + modes_left_out(sweep.problem), HEIGHT, curves)


def fragility(sweep: Sweep) -> Panel | None:
    """Over the first key, with a curve for each of some values of the second."""
    table, (key, *other) = _ordered(sweep)
    if not (table["pf"] > 0).any():
        return None
    parts = [(f"{short(other[0], 14)} = {at:g}", part) for at, part in table.groupby(other[0])] if other else []
    places = np.unique(np.linspace(0, len(parts) - 1, len(COLOURS)).round().astype(int))
    shown = [parts[place] for place in places] if parts else [("pf", table)]

    def draw(area: SubFigure) -> None:
        (axes,) = grid(area)
        entries: Entries = []
        for (label, part), colour in zip(shown, COLOURS, strict=False):
            entries.append((axes.plot(part[key], part["pf"], ".-", color=colour)[0], label))
            bounds = band(axes, part[key], part, colour)
        axes.set(xlabel=key_label(sweep.problem, key), ylabel="failure probability")
        axes.set_yscale("log" if table["pf"].max() < LOGARITHMIC_BELOW else "linear")
        legend(axes, entries + bounds + _doubts(axes, pd.concat(part for _, part in shown), key, "pf"))

    return Panel("Fragility curve" + f" ({len(shown)} of {len(parts)})" * (len(parts) > len(shown)), HEIGHT, draw)


def _ordered(sweep: Sweep) -> tuple[pd.DataFrame, list[str]]:
    """The table in the order of its keys, and those keys that take several values."""
    table = sweep.table.drop_duplicates(list(sweep.keys)).sort_values(list(sweep.keys))
    return table, [key for key in sweep.keys if table[key].nunique() > 1] or [sweep.keys[0]]


def _doubts(axes: Axes, table: pd.DataFrame, x: str, y: str) -> Entries:
    doubtful = table[table["status"].isin(DOUBTFUL) & table["pf"].notna()]
    if doubtful.empty:
        return []
    return [(axes.plot(doubtful[x], doubtful[y], "x", color=RED, markersize=8, clip_on=False)[0], "not converged")]
