"""Names beside the points of a scatter plot, placed so that they do not overlap."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from rsnb.numerics.arrays import Array
from rsnb.plots.canvas import GREY, INK, SMALL, literal, missing_glyphs_ignored

GAP = 4  # points between a label and anything else
STEPS = 120  # places tried along each axis


def label_points(axes: Axes, points: Array, names: Sequence[str], least_size: tuple[float, float]) -> None:
    """Label the first points, each at the nearest free place.

    The layout is not known until the figure is drawn. So places are fractions of the axes, and the labels are
    measured against `least_size`, in inches: in larger axes they only lie further apart.
    """
    size = 72 * np.array(least_size)
    marks = axes.transAxes.inverted().transform(axes.transData.transform(points)) * size
    places = np.stack(np.meshgrid(*[np.linspace(0, 1, STEPS)] * 2), axis=-1).reshape(-1, 2) * size
    taken = [(mark, np.full(2, 2.0)) for mark in np.unique(marks.round(), axis=0)]
    for point, mark, name in zip(points, marks, names, strict=False):
        text = axes.text(0, 0, name, transform=axes.transAxes, ha="center", va="center", **literal(size=SMALL))
        with missing_glyphs_ignored():
            half = np.array(text.get_window_extent().size) * 36 / axes.figure.dpi
        free = places[((places >= half + GAP) & (places <= size - half)).all(axis=1)]
        for centre, reach in taken:
            free = free[(np.abs(free - centre) > half + reach + GAP / 2).any(axis=1)]
        if not len(free):
            text.remove()
            continue
        edges = np.clip(mark, free - half, free + half)
        best = np.argmin(np.linalg.norm(edges - mark, axis=1) + 0.1 * np.linalg.norm(free - mark, axis=1))
        text.set(position=free[best] / size, color=INK)
        taken.append((free[best], half))
        line = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3}
        axes.annotate("", tuple(point), tuple(edges[best] / size), textcoords="axes fraction", arrowprops=line)
