"""Figures of one input: its density, and its test results on probability paper."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter
from scipy.special import ndtri

from rsnb.distributions.base import Distribution
from rsnb.plots.canvas import BLUE, COLOURS, GREY, INK, RED, Panel, figure_of, grid, legend, short

SHOWN = 1e-3  # the probability that a figure may leave out on each side
REACH = 2.5  # but it ends this many times the central 90% beyond them, or a heavy tail would squeeze the rest
MOST_STEMS = 200
MARKS = (0.0001, 0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999, 0.9999)
DASHES = ("--", "-.", ":", (0, (5, 1)))


def density(marginal: Distribution) -> Figure:
    (mean, std), (low, high) = marginal.moments, marginal.ppf([0.05, 0.95])
    marks = [(mean, "mean", INK, "--")]
    if marginal.characteristic is not None:
        marks.append((marginal.characteristic, "characteristic", RED, "-"))

    def draw(area: SubFigure) -> None:
        (axes,) = grid(area)
        entries = _stems(axes, marginal) if marginal.discrete else _curve(axes, marginal, low, high)
        for value, label, colour, dashes in marks:
            if math.isfinite(value):
                line = axes.axvline(value, color=colour, linestyle=dashes, linewidth=1.1)
                entries.append((line, f"{label} {value:.4g}"))
        axes.set_ylim(bottom=0)
        axes.set_xlabel(short(marginal.unit or "value", 60))
        legend(axes, entries)

    spread = f"Mean {mean:.4g}, deviation {std:.4g}. " if math.isfinite(std) else "No finite deviation. "
    finding = f"{spread}The 5% and 95% fractiles are {low:.4g} and {high:.4g}."
    return figure_of([Panel(short(marginal.summary, 80), 2.6, draw)], marginal.description, finding)


def _curve(axes: Axes, marginal: Distribution, low: float, high: float) -> list[tuple[Any, str]]:
    start, end = np.clip(marginal.ppf([SHOWN, 1 - SHOWN]), low - REACH * (high - low), high + REACH * (high - low))
    margin = (end - start) / 15
    x = np.union1d(np.linspace(start - margin, end + margin, 600), [low, high])
    heights = np.exp(np.minimum(marginal.log_density(x), 700))
    central = (low <= x) & (x <= high)
    axes.plot(x, heights, color=BLUE)
    usual = np.exp(marginal.log_density(marginal.ppf([0.25, 0.5, 0.75]))).max()
    axes.set_ylim(top=min(heights.max(), 3 * usual) * 1.05)  # a density can be infinite at a bound
    axes.set_ylabel("density")
    return [(axes.fill_between(x[central], heights[central], color=BLUE, alpha=0.15, linewidth=0), "5% to 95%")]


def _stems(axes: Axes, marginal: Distribution) -> list[tuple[Any, str]]:
    assert marginal.steps
    levels, masses = marginal.steps.levels, marginal.steps.masses
    # Every value that was listed is shown, however rare; of an endless series, the likely ones.
    seen = np.flatnonzero(masses > SHOWN * masses.max() * ("values" not in marginal.given or len(levels) > MOST_STEMS))
    seen = seen[:: len(seen) // MOST_STEMS + 1]
    axes.vlines(levels[seen], 0, masses[seen], color=BLUE)
    axes.set_ylabel("probability")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=bool((levels % 1 == 0).all())))
    return [(axes.plot(levels[seen], masses[seen], "o", color=BLUE, markersize=4, clip_on=False)[0], "values")]


def paper(
    chosen: Distribution, likeliest: Distribution, candidates: Mapping[str, Distribution], name: str, finding: str
) -> Figure:
    """The axis of probability is ruled by the likeliest fit, which is therefore a straight line."""
    data, logarithmic = np.sort(chosen.given["data"]), math.isfinite(chosen.support[0])
    ranks = (np.arange(len(data)) + 0.7) / (len(data) + 0.4)  # median ranks, by Benard's approximation
    least = min(0.007, ranks[0] / 2)
    probabilities = 1 / (1 + np.geomspace(1 / least - 1, 1 / (1 / least - 1), 120))

    def ruled(p: Any) -> Any:
        x = likeliest.from_normal(ndtri(p))
        return np.log(x) if logarithmic else x

    def draw(area: SubFigure) -> None:
        (axes,) = grid(area)
        line, y = likeliest.ppf(probabilities), ruled(probabilities)
        dots = axes.plot(data, ruled(ranks), "o", color=INK, markersize=4 if len(data) < 200 else 2, zorder=4)
        entries = [
            (dots[0], "data"),
            (axes.plot(chosen.ppf(probabilities), y, color=BLUE, linewidth=2, zorder=3)[0], chosen.kind),
            (axes.plot(line, y, color=GREY, linewidth=0.9)[0], "without the sample's doubt"),
        ]
        others = [marginal for marginal in candidates.values() if marginal is not chosen]
        for marginal, colour, dashes in zip(others, COLOURS[1:], DASHES, strict=False):
            curve = axes.plot(marginal.ppf(probabilities), y, color=colour, linestyle=dashes, linewidth=1.1)
            entries.append((curve[0], marginal.kind))
        ends = np.array([min(data[0], line[0]), max(data[-1], line[-1])])
        ends = np.log(ends) if logarithmic else ends
        ends += np.ptp(ends) * np.array([-0.2, 0.2])
        if logarithmic:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(_log_marks(np.ptp(ends) / math.log(10)))
            axes.xaxis.set(major_formatter=StrMethodFormatter("{x:.10g}"), minor_locator=NullLocator())
        marks = [mark for mark in MARKS if least < mark < 1 - least]
        axes.set_yticks(ruled(marks), [f"{100 * mark:g}%" for mark in marks])
        axes.set(xlim=np.exp(ends) if logarithmic else ends, ylim=y[[0, -1]])
        axes.set_xlabel(short(name or "value", 60))
        axes.set_ylabel("probability below")
        legend(axes, entries)

    return figure_of([Panel(f"{type(chosen).__name__} probability paper", 3.6, draw)], name, finding)


def _log_marks(decades: float) -> Any:
    return MaxNLocator(7) if decades < 1 else LogLocator(subs=(1, 2, 5) if decades < 3.5 else (1,), numticks=9)
