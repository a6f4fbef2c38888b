"""Panels that show a result's indices as bars."""

import pandas as pd
from matplotlib.figure import SubFigure

from rsnb.plots.bars import FRAME, MOST_ROWS, ROW, bar_panel, bars, name_rows
from rsnb.plots.canvas import BLUE, GREY, ORANGE, Panel, grid, left_out, legend
from rsnb.results import wording
from rsnb.results.result import Result

IMPORTANCE = {
    "importance": "importance: α²",
    "main": "main: effect alone",
    "total": "total: with interactions",
    "eta": "eta: mean shift of pf",
    "shapley": "shapley: fair share",
}
SENSITIVITIES = {
    "mean_sensitivity": "mean_sensitivity: σ · ∂pf/∂mean",
    "std_sensitivity": "std_sensitivity: σ · ∂pf/∂σ",
}
PARTS = {"main": GREY, "main_uncorrelated": BLUE, "main_correlated": ORANGE}


def ranking(result: Result, most: int = MOST_ROWS) -> Panel | None:
    values = result.indices.assign(importance=result.importance).loc[wording.ranked(result)]
    return bar_panel("What drives failure", values, (result.lower, result.upper), IMPORTANCE, most)


def leading(result: Result, most: int) -> Panel | None:
    """By importance alone, if the method gives it."""
    if (importance := result.importance) is None:
        return ranking(result, most)
    label = {"importance": "importance: share in bringing about failure (α²)"}
    return bar_panel("Importance of the inputs", by_size(importance.to_frame("importance")), (), label, most)


def sensitivities(result: Result, most: int = MOST_ROWS) -> Panel | None:
    values = by_size(result.indices.filter(list(SENSITIVITIES)).dropna(how="all"))
    return bar_panel("What an increase does to pf", values, (result.lower, result.upper), SENSITIVITIES, most)


def groups(result: Result) -> Panel | None:
    if result.group_indices is None:
        return None
    bounds = result.details.get("group_lower"), result.details.get("group_upper")
    return bar_panel("Groups of inputs", by_size(result.group_indices), bounds, IMPORTANCE, noun="groups")


def split(result: Result) -> Panel | None:
    """The parts stand side by side: stacked, a negative one would hide the other."""
    values = by_size(result.indices.filter(list(PARTS)).dropna(how="all", axis="columns"))
    if not set(values) - {"main"}:
        return None
    shown = values.iloc[: MOST_ROWS // 2]

    def draw(area: SubFigure) -> None:
        (axes,) = grid(area)
        entries = [
            (bars(axes, shown[name], (result.lower, result.upper), place, shown.shape[1], color=PARTS[name]), name)
            for place, name in enumerate(shown)
        ]
        name_rows([axes], shown.index)
        axes.set_xlabel("share of the variance of failure")
        legend(axes, entries)

    heading = "Own effect and effect through correlation" + left_out(len(shown), len(values))
    return Panel(heading, FRAME + 2.2 * ROW * max(len(shown), 2), draw)


def response(result: Result) -> Panel | None:
    of_response = result.details.get("response_indices")
    if of_response is None or not of_response.notna().any(axis=None):
        return None
    sides = {"failure": result.indices, "response": of_response}
    labels = {f"{side} {name}": f"{name}, of {side}" for name in ("main", "total") for side in sides}
    values = pd.concat([table.add_prefix(f"{side} ") for side, table in sides.items()], axis="columns")
    bounds = [None if table is None else table.add_prefix("failure ") for table in (result.lower, result.upper)]
    return bar_panel("Failure ranking against response ranking", values.loc[wording.ranked(result)], bounds, labels)


def by_size(table: pd.DataFrame) -> pd.DataFrame:
    """Ranked by the size of the first column."""
    return table.sort_values(table.columns[0], key=abs, ascending=False, kind="stable") if table.size else table
