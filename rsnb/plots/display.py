"""A result as a notebook shows it."""

import math

from rsnb.plots import indices, markup, modes
from rsnb.plots.canvas import figure_of
from rsnb.results import wording
from rsnb.results.result import Result


def as_html(result: Result) -> str:
    parts = [markup.summary(wording.title(result), wording.verdict(result), result.notes, result.status)]
    if not math.isnan(result.pf):
        parts.append(markup.table(wording.mode_table(result), "modes"))
        parts.append(markup.table(wording.index_table(result)))
        if result.group_indices is not None:
            parts.append(markup.table(wording.group_table(result), "groups"))
        rows = markup.OPEN_ROWS
        inputs = indices.ranking(result, rows) or indices.sensitivities(result, rows)
        if panels := list(filter(None, [modes.several_modes(result, rows), inputs])):
            headings = "; ".join(panel.heading for panel in panels)
            parts.append(markup.image(figure_of(panels, status=result.status), headings))
    if (runs := result.next_runs) is not None and len(runs):
        parts += [
            "<p>The runs to make next, in <code>next_runs</code>:</p>",
            markup.table(runs.map("{:.6g}".format), "runs"),
        ]
    return markup.output(parts)
