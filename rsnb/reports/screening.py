"""The report of a screening."""

import math
from collections.abc import Mapping

from rsnb.plots.canvas import figure_of
from rsnb.plots.screening import KINDS
from rsnb.problem.problem import formulation
from rsnb.reports import recipe
from rsnb.reports.description import description
from rsnb.reports.page import page
from rsnb.reports.result import with_bounds
from rsnb.reports.sheet import standing, verdict_box
from rsnb.reports.verdict import Check
from rsnb.results.screening import MEANINGS, Screening, ranked_effects, verdict
from rsnb.results.targets import Target, targets

FIGURES = {
    "effects": "Factors to the right matter most. Those near the bottom act almost linearly and alone; those near or "
    "above the dashed line act through curvature or together with others.",
    "ranking": "The factors in the order of mu_star. Whiskers are 95% bounds.",
}


def render(screening: Screening, target_beta: Target, title_block: Mapping[str, str]) -> str:
    wanted = targets(target_beta, formulation(screening.problem).system.names)
    rows = [Check(mode, target, math.nan, math.nan, math.nan, "approximate") for mode, target in wanted.items()]
    panels = [(KINDS[kind](screening), caption) for kind, caption in FIGURES.items()]
    effects = ranked_effects(screening).dropna(how="all", axis="columns")
    return page(
        "screening.html",
        kind="Screening report",
        title_block=title_block,
        **verdict_box(rows, ()),
        title=screening.problem.title or "Screening",
        **standing(screening),
        finding=verdict(screening),
        of_pf=screening.output == "pf",
        effects=with_bounds(effects, screening.lower, screening.upper),
        meanings=MEANINGS,
        figures=[(figure_of([panel], status=screening.status), caption) for panel, caption in panels if panel],
        problem=description(screening.problem),
        recipe=recipe.of_screening(screening),
    )
