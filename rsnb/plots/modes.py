"""The panel that says which failure mode governs."""

import math

import numpy as np
from matplotlib.figure import SubFigure
from matplotlib.ticker import PercentFormatter
from scipy.special import ndtri

from rsnb.plots.bars import FRAME, MOST_ROWS, ROW, bars, name_rows
from rsnb.plots.canvas import BLUE, GREY, INK, RED, SMALL, Panel, grid, left_out, legend
from rsnb.results.result import Result


def modes(result: Result, most: int = MOST_ROWS) -> Panel | None:
    """The mode that governs comes first, which in a parallel system is not the likeliest."""
    table, governing = result.modes.sort_values("pf", ascending=False, kind="stable"), result.details.get("governing")
    if table["pf"].isna().all():
        return None
    shown = table.loc[sorted(table.index, key=lambda name: name != governing)[:most]]
    colours = [RED if name == governing else BLUE for name in shown.index]

    def draw(area: SubFigure) -> None:
        left, right = grid(area, columns=2, sharey=True, width_ratios=(3, 2))
        entries = {"system": left.axvline(result.beta, color=GREY, linestyle="--", linewidth=0.9)}
        for row, (mode, colour) in enumerate(zip(shown.itertuples(), colours, strict=True)):
            left.plot(-ndtri([mode.upper, mode.lower]), (row, row), "|-", color=INK, linewidth=0.9)
            (point,) = left.plot(mode.beta, row, "D" if colour == RED else "o", color=colour, markersize=5)
            entries |= {"governs": point} if colour == RED else {}
            if not math.isfinite(mode.beta):
                place = left.get_yaxis_transform()
                left.text(0.98, row, "not estimated", transform=place, ha="right", va="center", size=SMALL, c=GREY)
        left.margins(x=0.1)
        left.set_xlabel("reliability index β" + ", with its 95% interval" * bool(result.pf_interval))
        bars(right, shown["share"], color=colours)
        right.set(xlabel="share of the system's failures", xlim=(0, 1.02), xticks=np.linspace(0, 1, 3))
        right.xaxis.set_major_formatter(PercentFormatter(1))
        name_rows([left, right], shown.index, from_zero=False)
        legend(right, [(handle, label) for label, handle in entries.items()])

    return Panel("Failure modes" + left_out(len(shown), len(table), "modes"), FRAME + ROW * max(len(shown), 2), draw)


def several_modes(result: Result, most: int = MOST_ROWS) -> Panel | None:
    """Of one mode, the headline says all."""
    return modes(result, most) if len(result.modes) > 1 else None
