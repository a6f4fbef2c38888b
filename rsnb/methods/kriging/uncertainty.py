"""Widening the intervals by the surrogate's own uncertainty."""

from dataclasses import replace

import numpy as np

from rsnb.estimators.index_sums import IndexSums
from rsnb.estimators.sample import Points, Sample
from rsnb.methods.kriging.survey import Survey
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.sobol import STUDENT
from rsnb.results.findings import Findings
from rsnb.results.reweighting import surrogate_half_widths, widen

DRAWS = 16
# In linear problems a total effect moves by at most this many times eta / pf, which needs no further draws.
TOTAL_PER_ETA = 1.5


def add_uncertainty(findings: Findings, survey: Survey, wanted: tuple[str, ...], rng: np.random.Generator) -> None:
    """Recompute pf and the indices with plausible errors of the surrogate, and add their spread to the intervals."""
    sample: Sample = findings.basis
    points, survival = sample.points, survey.target.survival
    errors = survey.surrogate.error_draws(survey.space.values(points.scores), survey.anchors(), DRAWS, rng)
    widths = surrogate_half_widths(sample, points, errors)
    # So few draws may by chance show too little; the survey has made more, on fewer points.
    surveyed = survey.half_widths * np.where(np.isfinite(survey.scales), survey.scales, 0)
    widths = np.where(surveyed > 0, np.sqrt((widths**2 + 2 * surveyed**2) / 3), widths)
    widen(findings, widths)
    doubt = widths[0] / (float(1 - findings.pf.value if survival else findings.pf.value) + 1e-300)
    relative = {"pf": floats(widths[0] / float(findings.pf.value))}
    states = [points.margins <= 0, *sample.failures(points, errors)] if wanted else [points.margins <= 0]
    base, *drawn = (_columns(points.where(failed != survival), survey, wanted) for failed in states)
    spreads = {
        name: STUDENT * np.sqrt(np.mean([(columns.get(name, 0) - value) ** 2 for columns in drawn or [base]], axis=0))
        for name, value in base.items()
    }
    absolute = TOTAL_PER_ETA * spreads.pop("eta / pf", floats(doubt))
    for name, column in findings.columns.items():
        scale = np.fmax(np.fmax.reduce(np.abs(column.value)), 1e-300)
        spread = spreads.get(name, absolute)
        spread = np.where(np.isnan(spread), 2 * doubt * scale, spread)
        findings.columns[name], relative[name] = column.with_error(spread), spread / scale
    for name, column in findings.groups.items():
        worst = max(float(np.max(relative.get(name, 0))), doubt)
        findings.groups[name] = column.with_error(worst * np.fmax.reduce(column.value))
    findings.basis = replace(sample, errors=errors, half_widths=relative)


def _columns(hits: Points, survey: Survey, wanted: tuple[str, ...]) -> dict[str, Array]:
    index_sums = IndexSums(survey.space, wanted, survey.target.survival)
    index_sums.add(hits)
    values = {name: column.value for name, column in index_sums.columns().items()} if index_sums.bins else {}
    return values | ({"eta / pf": values["eta"] / index_sums.probabilities.mean()} if values else {})
