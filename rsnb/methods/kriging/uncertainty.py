"""Widening the intervals by the surrogate's own uncertainty."""

from dataclasses import replace

import numpy as np

from rsnb.estimators.estimate import STUDENT, Estimate
from rsnb.estimators.index_sums import IndexSums
from rsnb.estimators.sample import Points, Sample
from rsnb.estimators.target import is_undefined
from rsnb.methods.kriging.survey import Survey
from rsnb.numerics.arrays import Array, floats
from rsnb.results.findings import Findings
from rsnb.results.reweighting import surrogate_half_width

DRAWS, ANCHORS = 16, 128
# In linear problems a total effect moves by at most this many times eta / pf, which needs no further draws.
TOTAL_PER_ETA = 1.5


def add_uncertainty(findings: Findings, survey: Survey, wanted: tuple[str, ...], rng: np.random.Generator) -> None:
    """Recompute pf and the indices with plausible errors of the surrogate, and add their spread to the intervals."""
    sample: Sample = findings.basis
    points, errors = sample.points, _errors(sample.points, survey, rng)
    # What no draw shows: a misplaced region of crashes, and margins that a rounded output may give as 0.
    rounded = (points.margins > 0) & (points.margins < survey.surrogate.coarseness)
    unseen = 2 * float(survey.wrong_crash.sum()) + float(points.sums(rounded).mean())
    doubt = surrogate_half_width(points, errors) + unseen
    findings.pf = findings.pf.with_error(doubt)
    event = float(findings.pf.value if survey.side > 0 else 1 - findings.pf.value) + 1e-300
    relative = {"pf": floats(doubt / float(findings.pf.value))}
    base = _columns(points, points.margins, survey, wanted)
    drawn = [_columns(points, points.margins + error, survey, wanted) for error in errors]
    spreads = {
        name: STUDENT * np.sqrt(np.mean([(columns.get(name, 0) - value) ** 2 for columns in drawn], axis=0))
        for name, value in base.items()
    }
    absolute = TOTAL_PER_ETA * spreads.pop("eta / pf")
    for name, column in findings.columns.items():
        scale = np.fmax(np.fmax.reduce(np.abs(column.value)), 1e-300)
        spread = spreads.get(name, absolute)
        spread = np.where(np.isnan(spread), 2 * doubt / event * scale, spread) + unseen / event * scale
        findings.columns[name] = column.with_error(spread)
        relative[name] = spread / scale
    for name, column in findings.groups.items():
        worst = max(float(np.max(relative.get(name, 0))), doubt / event)
        findings.groups[name] = column.with_error(worst * np.fmax.reduce(column.value))
    findings.basis = replace(sample, errors=errors, doubts=relative)


def _errors(points: Points, survey: Survey, rng: np.random.Generator) -> Array:
    surrogate = survey.surrogate
    x = survey.space.values(points.scores)
    anchors = surrogate.features(survey.x[:, survey.doubtful(ANCHORS, survey.wrong)[0]])
    errors = surrogate.process.error_draws(surrogate.features(x), anchors, DRAWS, rng) * surrogate.caution
    margins = np.where(is_undefined(points.margins), 0, points.margins + (x[-1] if surrogate.problem.fuzzy else 0))
    moved = surrogate.warp.backward(surrogate.warp.forward(margins) + errors) - margins
    return np.asarray(np.clip(moved * ~is_undefined(points.margins), -1e38, 1e38), dtype=np.float32)


def _columns(points: Points, margins: Array, survey: Survey, wanted: tuple[str, ...]) -> dict[str, Array]:
    index_sums = IndexSums(survey.space, wanted, survey.side < 0)
    index_sums.add(points.where((margins <= 0) == (survey.side > 0)))
    columns: dict[str, Estimate] = index_sums.columns() if index_sums.bins else {}
    values = {name: column.value for name, column in columns.items()}
    return values | ({"eta / pf": values["eta"] / index_sums.probabilities.mean()} if values else {})
