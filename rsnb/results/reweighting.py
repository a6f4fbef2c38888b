"""A kept sample under other distributions, correlations or another threshold, and whether it can bear them."""

import math
from collections.abc import Collection

import numpy as np
from scipy.special import ndtr

from rsnb.estimators.estimate import STUDENT, Estimate
from rsnb.estimators.index_sums import SENSITIVITIES, BinnedConditionals, IndexSums
from rsnb.estimators.sample import Points, Sample
from rsnb.estimators.target import is_undefined
from rsnb.numerics.arrays import NORMAL_LIMIT, Array, effective_size, floats
from rsnb.numerics.sobol import REPLICATES
from rsnb.problem.problem import Problem, formulation
from rsnb.results.findings import Findings

NEGLIGIBLE = 1e-3  # of pf: undefined points that carry less cost only a note
UNSEARCHED = 5e-3  # of pf: the most probability that may lie where no point does
# Past these, a failure mode too faint to have been followed up could come to matter.
FURTHEST_SHIFT, WIDEST_STRETCH = 2.0, 1.6
UNEXPLORED = 0.15  # of pf: the most that a mode just beyond a surrogate's calls could add
FEWEST_POINTS = 300


def reweighted(sample: Sample, problem: Problem, points: Points) -> Points:
    """The same values of the inputs, with the scores and weights that they have in another problem."""
    old, new = formulation(sample.problem).space, formulation(problem).space
    scores, logs = points.scores.copy(), np.zeros(len(points.weights))
    for row, (before, after) in enumerate(zip(old.marginals, new.marginals, strict=True)):
        if before != after:
            x = before.from_normal(scores[row])
            with np.errstate(invalid="ignore"):
                logs += np.nan_to_num(after.log_density(x) - before.log_density(x), neginf=-1e4, posinf=0)
            scores[row] = np.clip(before.carried(scores[row], after), -NORMAL_LIMIT, NORMAL_LIMIT)
    if old.correlated or new.correlated:
        logs += new.log_copula(scores) - old.log_copula(points.scores)
    return points._replace(scores=scores, weights=points.weights * np.exp(np.minimum(logs, 200)))


def objections(sample: Sample, problem: Problem, pf: float) -> tuple[list[str], float]:
    """Where the new distributions go beyond what was searched, and with what probability. No weight can show that."""
    old, new = formulation(sample.problem).space, formulation(problem).space
    shifts, stretches, beyond = np.zeros(old.size), np.ones(old.size), np.zeros(old.size)
    for row, (before, after) in enumerate(zip(old.marginals, new.marginals, strict=True)):
        if before != after:
            beyond[row] = before.untried(sample.reach[:, row], after)
            quartiles = np.clip(after.carried(np.array([-0.6745, 0, 0.6745]), before), -40, 40)
            shifts[row], stretches[row] = quartiles[1], (quartiles[2] - quartiles[0]) / 1.349
    found = []
    if beyond.sum() > UNSEARCHED * pf:
        found.append(
            f"The new distribution of {old.names[beyond.argmax()]} has a probability of {beyond.max():.2g} at "
            "values that the analysis never tried."
        )
    widest = stretches.max()
    if old.correlated or new.correlated:
        widest = np.linalg.norm(old.independent(stretches[:, None] * new.factor), 2) if old.correlated else widest
        widest = max(widest, np.linalg.norm(old.independent(new.factor), 2))
    shift = math.sqrt(shifts @ old.precision @ shifts)
    if shift > FURTHEST_SHIFT or widest > WIDEST_STRETCH:
        found.append("The inputs have moved so far that a failure mode which was dormant could now matter.")
    elif ndtr((shift - sample.explored) / widest) > UNEXPLORED * pf:
        found.append("A failure mode beyond the surrogate's furthest calls could now matter.")
    return found, float(beyond.sum())


def sample_findings(sample: Sample, problem: Problem, wanted: Collection[str]) -> Findings:
    shift = formulation(problem).limit.sign * (
        formulation(sample.problem).limit.threshold - formulation(problem).limit.threshold
    )
    margins = np.where(is_undefined(sample.points.margins), 0, shift) + sample.points.margins
    points, survival = sample.points._replace(margins=margins), False
    hits = reweighted(sample, problem, points.where(margins <= 0))
    if hits.weights.sum() > REPLICATES / 2:
        others = reweighted(sample, problem, points.where(margins > 0))
        spreads = [side.sums(np.ones(1)).std() for side in (hits, others)]
        survival = bool(others.weights.any() and spreads[1] < 3 * spreads[0])
        hits = others if survival else hits
    if not hits.weights.any() or hits.weights.sum() >= REPLICATES:
        note = "No sampled point speaks for this change, so nothing is known. Analyse the changed problem."
        return Findings(status="not_converged", notes=[note])
    event = Estimate.from_replicates(hits.sums(np.ones(1))).with_error(hits.weights.max() / REPLICATES)
    findings = Findings(status="converged", pf=event.complement if survival else event)
    if wanted:
        space, index_sums = formulation(problem).space, IndexSums(formulation(problem).space, wanted, survival)
        index_sums.add(hits)
        findings.columns = index_sums.columns()
        findings.conditionals = BinnedConditionals(index_sums.curves(), space.names, space.marginals, survival)
    if sample.errors is not None:
        _carry_surrogate_error(findings, sample, problem, points)
    _judge(findings, sample, problem, points, hits)
    return findings


def surrogate_half_width(points: Points, errors: Array) -> float:
    """The 95% half-width of pf that plausible errors of the margins cause."""
    changes = ((points.margins + errors <= 0).astype(np.float32) - (points.margins <= 0)) @ points.weights
    return STUDENT * math.sqrt(np.mean(floats(changes / REPLICATES) ** 2))


def _carry_surrogate_error(findings: Findings, sample: Sample, problem: Problem, points: Points) -> None:
    assert sample.errors is not None
    near = np.abs(points.margins) <= np.abs(sample.errors).max(axis=0)
    doubt = surrogate_half_width(reweighted(sample, problem, points.where(near)), sample.errors[:, near])
    findings.pf = findings.pf.with_error(doubt)
    growth = max(doubt / float(findings.pf.value) / max(float(sample.doubts["pf"]), 1e-4), 1)
    for name, column in findings.columns.items():
        scale = np.fmax.reduce(np.abs(column.value))
        findings.columns[name] = column.with_error(sample.doubts.get(name, sample.doubts["pf"]) * scale * growth)


def _judge(findings: Findings, sample: Sample, problem: Problem, points: Points, hits: Points) -> None:
    pf = float(findings.pf.value)
    reasons, untried = objections(sample, problem, pf)
    width = float(findings.pf.half_width) / pf
    if width > max(0.025, 2 * sample.precision) or effective_size(hits.weights) < FEWEST_POINTS:
        reasons.append(f"The sample supports this change only to within {width:.0%} of pf, or worse.")
    undefined = reweighted(sample, problem, points.where(is_undefined(points.margins))).weights.sum() / REPLICATES
    if undefined > NEGLIGIBLE * pf:
        note = f"The model is undefined with a probability of about {undefined:.2g}."
        (reasons if sample.on_error == "raise" else findings.notes).append(note)
    if not sample.reliable:
        reasons.append("The analysis that this what-if rests on had not converged.")
    if reasons:
        findings.pf = findings.pf.allowing(untried * (pf > 0.5), untried)
        findings.distrust(" ".join([*reasons, "Analyse the changed problem."]))
    slopes = findings.columns.get(SENSITIVITIES[0])
    if slopes and np.isnan(slopes.value[: formulation(problem).space.inputs]).any():
        findings.notes.append("The sensitivities of distributions whose bounds move need model calls, and are NaN.")
