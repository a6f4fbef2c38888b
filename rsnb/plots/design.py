"""The figure of a design among those that were tried, and its display in a notebook."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.tri import Triangulation
from numpy.typing import ArrayLike
from scipy.spatial import Delaunay

from rsnb.plots import markup
from rsnb.plots.canvas import GREY, INK, RED, Panel, figure_of, grid, legend, short
from rsnb.plots.labels import label_points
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
from rsnb.results.design import Design, target_table, verdict
from rsnb.results.sweep import key_column
from rsnb.results.targets import targets

MOST_LABELS = 24
LEAST_AXES = (4.6, 2.6)  # inches that the axes keep beside their ticks and legend
WIDE = 50  # the ratio of the values from which an axis is logarithmic
FURTHEST = 9.0  # an index beyond the search's reach is drawn as this


def plot(design: Design) -> Figure:
    return figure_of(list(filter(None, [tried(design)])), design.problem.title, verdict(design)[0], design.status)


def as_html(design: Design) -> str:
    parts = [markup.summary(design.problem.title, verdict(design), design.notes, design.status)]
    parts.append(markup.table(target_table(design), "targets"))
    if panel := tried(design):
        parts.append(markup.image(figure_of([panel], status=design.status), panel.heading))
    return markup.output(parts)


def tried(design: Design) -> Panel | None:
    """Over the one or two keys that were varied; for more, and for a catalogue, over the cost."""
    wanted, keys = (
        targets(design.target_beta, formulation(design.problem).system.names),
        list(map(key_column, design.values.index)),
    )
    if design.trials.empty or not np.isfinite(design.trials[list(map(column, wanted))]).any(axis=None):
        return None
    listed = design.values.name is not None
    if len(keys) == 2 and not listed and (panel := _contours(design, wanted)):
        return panel
    key = keys[0] if len(keys) == 1 and not listed else "cost"
    trials = design.trials.sort_values(key)

    def draw(area: SubFigure) -> None:
        (axes,) = grid(area)
        curves = curves_of(design.problem, trials, wanted)
        entries = draw_curves(axes, trials[key], curves, linestyle="none" if key == "cost" else "-")
        checked = wording.against_targets(design.result, design.target_beta)["beta"]
        x = design.values.rename(key_column).get(key, design.cost)
        axes.axvline(x, color=RED, linewidth=0.8)
        entries += _chosen(axes, design, np.full(len(checked), x), checked)
        axes.set(xlabel=key_label(design.problem, key), xscale="linear" if listed else _scale(trials[key]))
        axes.margins(0.08)
        legend(axes, entries)
        if listed:
            _name_rows(axes, design, wanted)

    heading = "The catalogue" if listed else "The designs that were tried"
    return Panel(f"{heading} (rough values of the search)" + modes_left_out(design.problem), HEIGHT, draw)


def _scale(values: ArrayLike) -> str:
    known = np.asarray(values, float)
    return "log" if 0 < WIDE * known.min(initial=np.inf) < known.max(initial=0) else "linear"


def _chosen(axes: Axes, design: Design, x: ArrayLike, y: ArrayLike) -> Entries:
    (star,) = axes.plot(x, y, "*", color=RED, markersize=13, markeredgecolor="white", clip_on=False, zorder=5)
    return [(star, "chosen, as checked" if design.status == "converged" else "best found")]


def _slack(design: Design, wanted: Targets) -> pd.DataFrame:
    """β less its target: a row a trial, a column a target."""
    return design.trials[list(map(column, wanted))].clip(-FURTHEST, FURTHEST) - list(wanted.values())


def _name_rows(axes: Axes, design: Design, wanted: Targets) -> None:
    """Each at the index that is hardest pressed; first those whose cost is near the chosen one's."""
    trials = design.trials
    slack = _slack(design, wanted).where(np.isfinite(trials[list(map(column, wanted))])).dropna(how="all")
    names = (trials["cost"][slack.index] - design.cost).abs().nsmallest(MOST_LABELS).index
    named = np.array([trials.loc[name, ["cost", slack.loc[name].idxmin()]] for name in names], float)
    marks = np.vstack([line.get_xydata() for line in axes.lines if line.get_marker() != "None"])
    points = np.vstack([named, marks[np.isfinite(marks).all(axis=1)]])  # a label keeps clear of all of them
    axes.autoscale_view()
    label_points(axes, points, [short(name, 16) for name in names], LEAST_AXES)
    for text in axes.texts:  # in front of the targets' lines
        text.set_bbox({"facecolor": "white", "linewidth": 0, "pad": 1})


def _contours(design: Design, wanted: Targets) -> Panel | None:
    slack = _slack(design, wanted).min(axis="columns").dropna()
    points = design.trials.loc[slack.index, design.values.index.map(key_column)].to_numpy(float)
    scales = [_scale(values) for values in points.T]
    shown = np.column_stack([np.log10(v) if scale == "log" else v for v, scale in zip(points.T, scales, strict=True)])
    if len(points) < 3 or np.linalg.matrix_rank(scaled := (shown - shown[0]) / (np.ptp(shown, 0) + 1e-300)) < 2:
        return None
    mesh = Triangulation(shown[:, 0], shown[:, 1], Delaunay(scaled).simplices)  # whatever the units of the keys
    offset = next(iter(wanted.values())) if len(wanted) == 1 else 0

    def draw(area: SubFigure) -> None:
        (axes,) = grid(area)
        as_shown = axes.transLimits + axes.transAxes  # what follows the scales
        filled = axes.tricontourf(mesh, slack + offset, 10, cmap="Blues", alpha=0.8, transform=as_shown)
        label_contours(
            axes, filled, INDEX if len(wanted) == 1 else "β less its target, of the mode that falls shortest"
        )
        entries = [(axes.plot(*points.T, ".", color=GREY, markersize=4, clip_on=False)[0], "tried")]
        if slack.min() < 0 < slack.max():
            axes.tricontour(mesh, slack, [0], colors=INK, linewidths=2, transform=as_shown)
            entries.append(target_line("target", INK))
        x, y = (key_label(design.problem, key) for key in design.values.index)
        across, up = np.sort(points, axis=0)[[0, -1]].T
        axes.set(xlabel=x, ylabel=y, xscale=scales[0], yscale=scales[1])
        axes.set(xlim=across, ylim=up)
        legend(axes, entries + _chosen(axes, design, *design.values))

    return Panel("The designs that were tried (rough, and interpolated between them)", HEIGHT + 0.8, draw)
