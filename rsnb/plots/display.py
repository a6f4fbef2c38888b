"""A result as a notebook shows it."""

import math

from rsnb.plots import indices, markup
from rsnb.plots.canvas import figure_of
from rsnb.results import wording
from rsnb.results.result import Result


def as_html(result: Result) -> str:
    parts = [markup.summary(wording.title(result), wording.verdict(result), result.notes, result.status)]
    if not math.isnan(result.pf):
        parts.append(markup.table(wording.index_table(result)))
        if result.group_indices is not None:
            parts.append(markup.table(wording.group_table(result), "groups"))
        if panel := indices.ranking(result, markup.OPEN_ROWS) or indices.sensitivities(result, markup.OPEN_ROWS):
            parts.append(markup.image(figure_of([panel], status=result.status), panel.heading))
    return markup.output(parts)
