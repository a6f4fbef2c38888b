"""The figures of a screening, and its display in a notebook."""

from matplotlib.figure import Figure, SubFigure

from rsnb.plots import markup
from rsnb.plots.bars import MOST_ROWS, bar_panel
from rsnb.plots.canvas import BLUE, GREY, ORANGE, Panel, chosen, figure_of, grid, legend, short
from rsnb.plots.labels import label_points
from rsnb.results.screening import Screening, effect_table, ranked_effects, verdict

MOST_LABELS = 12
CROWD = 0.03  # of the greatest μ*: many factors below this are one blot at the origin
LEAST_AXES = (4.9, 2.6)  # inches that the axes of the μ*–σ plot keep beside their ticks and legend


def effects(screening: Screening) -> Panel | None:
    table = ranked_effects(screening).dropna()
    if table.empty:
        return None
    visible = table[table["mu_star"] > CROWD * table["mu_star"].max()] if len(table) > MOST_LABELS else table
    names = [short(name, 20) for name in visible.index[:MOST_LABELS]]

    def draw(area: SubFigure) -> None:
        (axes,) = grid(area)
        points, falls = table[["mu_star", "sigma"]].to_numpy(float), (table["mu"] < 0).to_numpy()
        right, top = (1.15 * max(most, 0.1 * points.max()) or 1 for most in points.max(axis=0))
        entries = [
            (axes.plot(*points[where].T, marker, color=colour, markersize=5)[0], label)
            for where, marker, colour, label in ((~falls, "^", BLUE, "μ ≥ 0"), (falls, "v", ORANGE, "μ < 0"))
        ]
        entries.append((axes.plot([0, right], [0, right], "--", color=GREY, linewidth=0.8)[0], "σ = μ*"))
        axes.set(xlim=(-0.03 * right, right), ylim=(-0.04 * top, top))
        axes.set(xlabel=f"μ*: size of the effect on {screening.output}", ylabel="σ: curvature and interaction")
        legend(axes, entries)
        label_points(axes, points, names, LEAST_AXES)

    named = f" (leading {len(names)} of {len(table)} factors named)" if len(names) < len(table) else ""
    return Panel(f"Elementary effects{named}", 3.6, draw)


def ranking(screening: Screening, most: int = MOST_ROWS) -> Panel | None:
    values = ranked_effects(screening)
    labels = {"mu_star": "mu_star: mean size", "mu": "mu: mean, with its sign", "sigma": "sigma: spread"}
    heading = f"Effects on {screening.output}"
    return bar_panel(heading, values, (screening.lower, screening.upper), labels, most, "factors")


KINDS = {"effects": effects, "ranking": ranking}


def plot(screening: Screening, kind: str | None = None) -> Figure:
    """Both figures, or the one that `kind` names."""
    panels = [effects(screening), ranking(screening, MOST_LABELS)] if kind is None else [chosen(screening, kind, KINDS)]
    return figure_of(list(filter(None, panels)), screening.problem.title, verdict(screening)[0], screening.status)


def as_html(screening: Screening) -> str:
    parts = [markup.summary(screening.problem.title, verdict(screening), screening.notes, screening.status)]
    if panel := ranking(screening, markup.OPEN_ROWS):
        parts.append(markup.table(effect_table(screening), "factors"))
        parts.append(markup.image(figure_of([panel], status=screening.status), panel.heading))
    return markup.output(parts)
