"""What the pictures of sweeps and of designs share: a table with `beta` and `beta_<mode>`, and the targets."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.lines import Line2D

from rsnb.plots.canvas import COLOURS, INK, RED, SMALL, left_out, short
from rsnb.plots.curves import with_unit
from rsnb.problem.problem import Problem, formulation
from rsnb.results.sweep import unit_owner

HEIGHT = 3.4  # inches
INDEX = "reliability index β"
MARKERS = "os^vDP"
_SYSTEM = {"color": INK, "marker": "o", "linewidth": 2.2, "markerfacecolor": "white"}
Targets = Mapping[str | None, float]
Entries = list[tuple[Any, str]]


class Curve(NamedTuple):
    label: str
    betas: pd.Series  # NaN where it is unknown or beyond reach
    target: float | None
    style: dict[str, Any]


def column(mode: str | None) -> str:
    return "beta" if mode is None else f"beta_{mode}"


def curves_of(problem: Problem, table: pd.DataFrame, wanted: Targets) -> list[Curve]:
    """The system, and as many modes as there are colours: first those with targets, then the weakest."""
    modes = formulation(problem).system.names
    betas = {mode: table[column(mode)].where(np.isfinite) for mode in (None, *modes)}
    if len(modes) == 1:
        return [Curve("β", betas[None].fillna(betas[modes[0]]), next(iter(wanted.values()), None), _SYSTEM)]
    known = [mode for mode in modes if mode in wanted or betas[mode].notna().any()]
    leading = sorted(known, key=lambda mode: (mode not in wanted, betas[mode].min()))[: len(COLOURS)]
    curves = [
        Curve(short(mode, 22), betas[mode], wanted.get(mode), {"color": colour, "marker": marker, "linewidth": 1.2})
        for mode, colour, marker in zip(sorted(leading, key=modes.index), COLOURS, MARKERS, strict=False)
    ]
    return [Curve("system", betas[None], wanted.get(None), _SYSTEM)] * bool(betas[None].notna().any()) + curves


def modes_left_out(problem: Problem) -> str:
    return left_out(len(COLOURS), len(formulation(problem).system.names), "modes")


def draw_curves(axes: Axes, x: pd.Series, curves: list[Curve], **style: Any) -> Entries:
    """Each with its target as a dashed line of its own colour; the dashes alternate, since targets may be equal."""
    entries: Entries = []
    for place, curve in enumerate(curves):
        size = 5.5 if curve.style is _SYSTEM else 3.5
        entries.append((axes.plot(x, curve.betas, markersize=size, **(curve.style | style))[0], curve.label))
        if curve.target is not None:
            line = axes.axhline(curve.target, color=curve.style["color"], linestyle=(4 * place, (4, 4)), linewidth=1)
            entries.append((line, f"target {curve.target:g}"))
    axes.set_ylabel(INDEX)
    return entries


def label_contours(axes: Axes, filled: ContourSet, label: str) -> None:
    bar = axes.figure.colorbar(filled, ax=axes, location="bottom", aspect=50, pad=0.02)
    bar.set_label(label, size=SMALL, color=INK)
    bar.ax.tick_params(labelsize=SMALL, labelcolor=INK)
    axes.grid(False)


def target_line(label: str, colour: str = RED) -> tuple[Any, str]:
    """A contour has no handle of its own for a legend."""
    return Line2D([], [], color=colour, linewidth=2), label


def key_label(problem: Problem, key: str) -> str:
    return with_unit(key, unit_owner(problem, key))
