"""The reports of a sweep and of a design."""

import math
from collections.abc import Mapping

import pandas as pd
from scipy.special import ndtri

from rsnb.plots.canvas import figure_of
from rsnb.plots.design import tried
from rsnb.plots.sizing import key_label
from rsnb.plots.sweep import fragility, indices
from rsnb.problem.problem import formulation
from rsnb.reports import recipe, sheet
from rsnb.reports.description import description, number
from rsnb.reports.page import page
from rsnb.reports.result import contents
from rsnb.reports.verdict import MET, Check, checks, overall
from rsnb.results.design import Design, verdict
from rsnb.results.sweep import Sweep, cells
from rsnb.results.targets import Target, targets


def render_design(design: Design, target_beta: Target, title_block: Mapping[str, str]) -> str:
    """The sheet of the analysis that checked the design, under the design's own status."""
    filled = contents(design.result, checks(design, target_beta)) | sheet.standing(design)
    panel, values = tried(design), design.values.rename(index=lambda key: key_label(design.problem, key))
    filled["finding"].insert(0, verdict(design)[0])
    check = "That analysis checked the design, with random numbers that the search had not seen."
    filled["method"].append(f"{check} Together they took {design.calls:,} model calls, from seed {design.seed}.")
    return page(
        "design.html",
        kind="Calculation sheet: design",
        title_block=title_block,
        values=pd.DataFrame({"value": values.map(number)}),
        search=panel and figure_of([panel], status=design.status),
        **filled | {"recipe": recipe.of_design(design)},
    )


def render_sweep(sweep: Sweep, target_beta: Target, title_block: Mapping[str, str]) -> str:
    """Each point has a verdict of its own, so the sheet has none."""
    modes = formulation(sweep.problem).system.names
    wanted, table = targets(target_beta, modes), cells(sweep)
    finding = [f"The reliability at {len(table):,} values of {' and '.join(sweep.keys)}."]
    if wanted:
        table["verdict"] = [_verdict(point, wanted, len(modes)) for _, point in sweep.table.iterrows()]
        stated = ", ".join(f"{beta:g}" + f" for {mode}" * (mode is not None) for mode, beta in wanted.items())
        finding.append(f"The target β of {stated} is met at {(table['verdict'] == MET).sum():,} of them.")
        if None not in wanted and len(modes) > 1:
            finding.append("A sweep has no bounds for single modes, so it cannot show that their targets are met.")
    panels = filter(None, [indices(sweep, wanted), fragility(sweep)])
    return page(
        "sweep.html",
        kind="Calculation sheet: sweep",
        title=sweep.problem.title or "Sweep",
        title_block=title_block,
        verdict="",
        finding=finding,
        **sheet.standing(sweep),
        points=table.set_index(list(sweep.keys[:1])),
        keys=sweep.keys,
        figures=[(figure_of([panel], status=sweep.status), panel.heading) for panel in panels],
        method=sheet.method(sweep),
        problem=description(sweep.problem),
        recipe=recipe.of_sweep(sweep),
    )


def _verdict(point: pd.Series, wanted: Mapping[str | None, float], modes: int) -> str:
    system = Check(None, math.nan, point["beta"], -ndtri(point["upper"]), -ndtri(point["lower"]), point["status"])
    unbounded = system._replace(lower=math.nan, upper=math.nan)
    return overall(
        (system if mode is None or modes == 1 else unbounded)._replace(target=wanted[mode]) for mode in wanted
    )
