"""Panels that show a probability over an input, a threshold or the calls made."""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from rsnb.plots.canvas import BLUE, COLOURS, GREY, INK, RED, Panel, grid, left_out, legend, short
from rsnb.plots.indices import SENSITIVITIES
from rsnb.problem.problem import formulation
from rsnb.results import wording
from rsnb.results.result import Result, evidence
from rsnb.results.what_if import over_threshold

HEIGHT = 2.7  # inches
ACROSS = 3
DEPTH = 1e-3  # times pf: a conditional curve below this is noise, and of no interest
DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)))


def conditional(result: Result, most: int = 12) -> Panel | None:
    if evidence(result).conditionals is None or not result.pf > 0:
        return None
    names = wording.ranked(result)
    curves = {name: curve for name in names[:most] if ((curve := result.conditional(name))["pf"] > 0).any()}
    if not curves:
        return None
    across = 2 if len(curves) == 4 else min(ACROSS, len(curves))
    rows = math.ceil(len(curves) / across)
    values = pd.concat(curves.values()).query("pf > 0")["pf"]
    limits = max(min(values.min(), result.pf / 5), result.pf * DEPTH) / 2, min(max(values.max(), result.pf) * 3, 1.5)

    def draw(area: SubFigure) -> None:
        every = grid(area, rows, across, sharey=True)
        every[0].set(yscale="log", ylim=limits)
        for axes, (name, curve) in zip(every, curves.items(), strict=False):
            marginal = result.problem.inputs.get(name) if result.problem else None
            if getattr(marginal, "discrete", False):
                axes.plot(curve["x"], curve["pf"], "o", color=BLUE, markersize=4)
                axes.vlines(curve["x"], curve["lower"], curve["upper"], color=BLUE, linewidth=0.9)
            else:
                axes.plot(curve["x"], curve["pf"], color=BLUE)
                band(axes, curve["x"], curve)
            axes.axhline(result.pf, color=GREY, linestyle="--", linewidth=0.9)
            axes.set_xlabel(with_unit(name, marginal), labelpad=14)
            axes.minorticks_off()
        for axes in every[::across]:
            axes.set_ylabel("pf (dashed: overall)")
        for axes in every[len(curves) :]:
            axes.remove()

    bounded = any(curve["upper"].notna().any() for curve in curves.values())
    heading = "pf given one input" + ", with 95% bounds" * bounded
    return Panel(heading + left_out(len(curves), len(names)), 0.1 + 1.75 * rows, draw)


def threshold(result: Result) -> Panel | None:
    table = over_threshold(result)
    table = table[table["pf"] > 0]
    if len(table) < 2:
        return None

    def draw(area: SubFigure) -> None:
        (axes,) = grid(area)
        x, trusted = table["threshold"], table["trusted"]
        entries: list[tuple[Any, str]] = []
        if not trusted.all():
            entries.append((axes.plot(x, table["pf"], ":", color=GREY)[0], "not to be relied on"))
        if trusted.any():
            entries.append((axes.plot(x, table["pf"].where(trusted), color=BLUE)[0], "pf"))
        entries += band(axes, x, table) + _mark_threshold(axes, result)
        axes.plot(
            formulation(result.problem).limit.threshold if result.problem else math.nan,
            result.pf,
            "o",
            color=RED,
            markersize=5,
        )
        axes.set(yscale="log", xlabel=_threshold_name(result), ylabel="failure probability")
        legend(axes, entries)

    return Panel("pf for other thresholds", HEIGHT, draw)


def convergence(result: Result) -> Panel | None:
    history, points = (result.details.get(name, pd.DataFrame()) for name in ("history", "points"))
    estimated = "pf" in history and bool((history["pf"] > 0).any())
    # With modes the points hold the model's outputs, and a margin may need inputs that the model does not take.
    called = len(points) > 0 and not (result.problem and result.problem.modes)
    if not (estimated or called):
        return None

    def draw(area: SubFigure) -> None:
        every = grid(area, rows=estimated + called, sharex=True)
        if estimated:
            axes, pf = every[0], history["pf"].where(history["pf"] > 0)
            line = axes.plot(history["calls"], pf, ".-", color=BLUE)[0]
            # The first intervals span many decades, and would flatten the rest.
            axes.set(yscale="log", ylim=(pf.min() / 3, min(pf.max() * 3, 1.5)), ylabel="failure probability")
            legend(axes, [(line, "pf"), *band(axes, history["calls"], history)])
        if called:
            axes, margin = every[-1], points.iloc[:, -1].to_numpy(float)
            call, entries = np.arange(1, len(margin) + 1), []
            for where, marker, colour, label in ((margin > 0, "o", BLUE, "safe"), (margin <= 0, "x", RED, "failure")):
                entries.append((axes.plot(call[where], margin[where], marker, color=colour, markersize=4)[0], label))
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.set_ylabel("margin at each call")
            legend(axes, entries)
        every[-1].set_xlabel("model calls")
        every[-1].xaxis.set_major_locator(MaxNLocator(integer=True))

    return Panel("How the surrogate learned", 0.5 + 1.7 * (estimated + called), draw)


def density(result: Result) -> Panel | None:
    table = result.details.get("density")
    if table is None or not (table["density"] > 0).any():
        return None

    def draw(area: SubFigure) -> None:
        (axes,) = grid(area)
        y, values = table["y"], table["density"]
        entries = [(axes.plot(y, values, color=BLUE)[0], "density"), *_mark_threshold(axes, result)]
        if result.problem:
            fails = formulation(result.problem).limit.sign * (y - formulation(result.problem).limit.threshold) <= 0
            entries.append((axes.fill_between(y, values, where=fails, color=RED, alpha=0.35, linewidth=0), "failure"))
        axes.set(xlabel=_response_name(result), ylabel="probability density", ylim=(0, None))
        legend(axes, entries)

    return Panel(f"Density of the {_response_name(result)}", HEIGHT - 0.5, draw)


def exceedance(result: Result) -> Panel | None:
    """Where low values fail, the other tail is the one that matters, and is drawn too."""
    table = result.details.get("density")
    if table is None or not (table["exceedance"] > 0).any():
        return None

    def draw(area: SubFigure) -> None:
        (axes,) = grid(area)
        y, above = table["y"], table["exceedance"]
        entries = [(axes.plot(y, above, color=BLUE)[0], "P(above)")]
        if result.problem and formulation(result.problem).limit.sign > 0:
            entries.append((axes.plot(y, 1 - above, "-.", color=INK)[0], "P(below)"))
        least = min(result.pf, 1e-2) * DEPTH if result.pf > 0 else 1e-9
        axes.set(yscale="log", ylim=(least, 2), xlabel=_response_name(result), ylabel="probability")
        legend(axes, entries + _mark_threshold(axes, result))

    return Panel("Probability of exceedance", HEIGHT - 0.5, draw)


def threshold_sensitivities(result: Result) -> Panel | None:
    given = result.details.get("threshold_sensitivities") or {}
    tables = {name: table for name, table in given.items() if table.notna().any(axis=None)}
    if not tables:
        return None
    sizes = pd.concat(tables.values()).abs().max().dropna()
    names = [name for name in wording.ranked(result) if name in sizes][: len(COLOURS)]

    def draw(area: SubFigure) -> None:
        every = grid(area, columns=len(tables))
        for axes, (column, table) in zip(every, tables.items(), strict=True):
            entries = [
                (axes.plot(table.index, table[name], color=colour, linestyle=dashes)[0], short(name, 20))
                for name, colour, dashes in zip(names, COLOURS, itertools.cycle(DASHES), strict=False)
            ]
            entries += _mark_threshold(axes, result)
            axes.set_xlabel(_threshold_name(result), labelpad=14)
            axes.set_ylabel(SENSITIVITIES.get(column, column))
        legend(every[-1], entries)

    return Panel("Sensitivities for other thresholds" + left_out(len(names), len(sizes)), HEIGHT + 0.2, draw)


def band(axes: Axes, x: pd.Series, table: pd.DataFrame, colour: str = BLUE) -> list[tuple[Any, str]]:
    if table["upper"].isna().all():
        return []
    shade = axes.fill_between(x, table["lower"], table["upper"], color=colour, alpha=0.2, linewidth=0)
    return [(shade, "95% interval")]


def _mark_threshold(axes: Axes, result: Result) -> list[tuple[Any, str]]:
    if result.problem is None:
        return []
    value = formulation(result.problem).limit.threshold
    return [(axes.axvline(value, color=RED, linestyle="--", linewidth=1), f"threshold {value:g}")]


def _response_name(result: Result) -> str:
    return formulation(result.problem).field.replace("_", " ") if result.problem else "response"


def _threshold_name(result: Result) -> str:
    side = "below" if result.problem and formulation(result.problem).limit.sign > 0 else "above"
    return f"threshold: failure is a {_response_name(result)} {side} it"


def with_unit(name: str, marginal: object) -> str:
    unit = getattr(marginal, "unit", "")
    return f"{short(name, 18)} [{short(unit, 14)}]" if unit else short(name)
