"""Line drawings of structures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import Polygon, Rectangle

from rsnb.plots.canvas import GREY, INK, PALE, RED, WIDTH, Chart, literal

Point = tuple[float, float]


class Sketch:
    """A sheet 100 units wide and `height` high, with the origin at the lower left. Show its `figure`.

    For other shapes, draw on its matplotlib `axes`.
    """

    def __init__(self, height: float = 36) -> None:
        self.figure = Chart(figsize=(WIDTH, WIDTH * height / 100), facecolor="white")
        FigureCanvasAgg(self.figure)
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, 100), ylim=(0, height), aspect="equal")
        self.axes.set_axis_off()

    def line(self, *points: Point, colour: str = INK, width: float = 1.5, style: str = "-") -> None:
        self.axes.plot(*np.transpose(points), color=colour, linewidth=width, linestyle=style, solid_capstyle="round")

    def box(self, corner: Point, width: float, height: float, colour: str = PALE, hatch: str = "") -> None:
        self.axes.add_patch(Rectangle(corner, width, height, facecolor=colour, edgecolor=INK, hatch=hatch))

    def text(self, at: Point, words: str, colour: str = INK, **style: Any) -> None:
        self.axes.text(*at, words, **literal(**{"color": colour, "size": 10, "ha": "center", "va": "center"} | style))

    def arrow(self, tail: Point, tip: Point, label: str = "", colour: str = RED) -> None:
        """A force, with its label behind its tail."""
        self._arrow(tail, tip, "-|>", colour, 1.4)
        backwards = np.subtract(tail, tip) / np.hypot(*np.subtract(tail, tip))
        self.text(tuple(tail + 2 * backwards), label, colour)

    def spread_load(self, left: Point, right: Point, label: str, height: float = 3) -> None:
        """A downward load between two points."""
        for x, y in np.linspace(left, right, round((right[0] - left[0]) / 4) + 1):
            self._arrow((x, y + height), (x, y), "-|>", RED, 0.8)
        self.line((left[0], left[1] + height), (right[0], right[1] + height), colour=RED, width=0.8)
        self.text((right[0] + 2.5, right[1] + height / 2), label, RED)

    def dimension(self, start: Point, end: Point, label: str) -> None:
        self._arrow(start, end, "<|-|>", GREY, 0.7)
        self.text(tuple(np.add(start, end) / 2), label, bbox={"facecolor": "white", "edgecolor": "none", "pad": 1})

    def support(self, at: Point, roller: bool = False) -> None:
        x, y = at
        self.axes.add_patch(Polygon([at, (x - 1.6, y - 2.6), (x + 1.6, y - 2.6)], facecolor="white", edgecolor=INK))
        ground = y - 2.6 - 0.8 * roller
        self.line((x - 2.6, ground), (x + 2.6, ground), width=1)

    def joints(self, points: Sequence[Point]) -> None:
        self.axes.plot(*np.transpose(points), "o", color=INK, markerfacecolor="white", markersize=5)

    def _arrow(self, tail: Point, tip: Point, heads: str, colour: str, width: float) -> None:
        style = {"arrowstyle": heads, "color": colour, "linewidth": width, "shrinkA": 0, "shrinkB": 0}
        self.axes.annotate("", tip, tail, arrowprops=style)
