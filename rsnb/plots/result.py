"""The figures of a result."""

from collections.abc import Callable

from matplotlib.figure import Figure

from rsnb.plots import curves, indices, modes
from rsnb.plots.canvas import Panel, chosen, figure_of
from rsnb.results import wording
from rsnb.results.result import Result

KINDS: dict[str, Callable[[Result], Panel | None]] = {
    "modes": modes.modes,
    "ranking": indices.ranking,
    "sensitivities": indices.sensitivities,
    "conditional": curves.conditional,
    "groups": indices.groups,
    "split": indices.split,
    "response": indices.response,
    "threshold": curves.threshold,
    "convergence": curves.convergence,
    "density": curves.density,
    "exceedance": curves.exceedance,
    "threshold_sensitivities": curves.threshold_sensitivities,
}
OVERVIEW_ROWS = 10
OVERVIEW_CURVES = 6


def plot(result: Result, kind: str | None = None) -> Figure:
    """An overview, or the one figure that `kind` names. With nothing to draw, the overview is the verdict alone."""
    panels = _overview(result) if kind is None else [chosen(result, kind, KINDS)]
    verdict = wording.verdict(result)
    finding = f"{verdict[0]} {wording.STATUSES['approximate']}" if result.status == "approximate" else verdict[0]
    return figure_of(panels, wording.title(result), finding, result.status)


def _overview(result: Result) -> list[Panel]:
    if density := curves.density(result):
        last = curves.threshold_sensitivities(result) or indices.sensitivities(result, OVERVIEW_ROWS)
        panels = [density, curves.exceedance(result), last]
    else:
        panels = [
            modes.several_modes(result, OVERVIEW_ROWS),
            indices.ranking(result, OVERVIEW_ROWS),
            indices.sensitivities(result, OVERVIEW_ROWS),
            curves.conditional(result, OVERVIEW_CURVES),
        ]
    if not any(panels):
        panels = [curves.convergence(result) or curves.threshold(result)]
    return [panel for panel in panels if panel]
