"""A kept sample under other distributions, correlations or another threshold, and whether it can bear them."""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.special import ndtr

from rsnb import checks
from rsnb.estimators.estimate import Estimate
from rsnb.estimators.index_sums import SENSITIVITIES, BinnedConditionals, IndexSums
from rsnb.estimators.modes import ModeSums, importance
from rsnb.estimators.sample import Points, Sample
from rsnb.estimators.target import HUGE, is_undefined, system_margin
from rsnb.numerics.arrays import NORMAL_LIMIT, Array, effective_size, floats
from rsnb.numerics.sobol import REPLICATES, STUDENT
from rsnb.problem.problem import Problem, formulation
from rsnb.results.findings import Findings

NEGLIGIBLE = 1e-3  # of pf: undefined points that carry less cost only a note
UNSEARCHED = 5e-3  # of pf: the most probability that may lie where no point does
# Past these, a failure mode too faint to have been followed up could come to matter.
FURTHEST_SHIFT, WIDEST_STRETCH = 2.0, 1.6
UNEXPLORED = 0.15  # of pf: the most that a mode just beyond a surrogate's calls could add
FEWEST_POINTS = 300  # effective ones; with fewer, the weights' spread is itself unknown
ROUGHEST = 0.02  # the relative half-width up to which a what-if always converges: 3% is then three standard errors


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


def remargined(sample: Sample, problem: Problem) -> Points:
    """The points with the margins, in their own units, that another threshold or other constants give."""
    old, new, points = formulation(sample.problem), formulation(problem), sample.points
    modes = points.modes + new.limit.sign * (old.limit.threshold - new.limit.threshold)
    if any(problem.inputs[name] != sample.problem.inputs[name] for name in sample.free):
        x, count = old.space.values(points.scores), len(new.system.names)
        margins = np.clip(new.system.margins(x, points.outputs) - (x[-1] if problem.fuzzy else 0), -HUGE, HUGE)
        modes[:count] = np.where(np.isnan(points.outputs).any(axis=0), modes[:count], margins)
        modes[:, np.isnan(modes).any(axis=0)] = np.nan
    return points._replace(modes=modes, margins=system_margin(sample.rule, modes, sample.on_error))


def _object(findings: Findings, sample: Sample, problem: Problem) -> float:
    """Flag where the new distributions go beyond what was searched, which no weight can show; with what probability."""
    old, new, pf = formulation(sample.problem).space, formulation(problem).space, float(findings.pf.value)
    shifts, stretches, beyond = np.zeros(old.size), np.ones(old.size), np.zeros(old.size)
    for row, (before, after) in enumerate(zip(old.marginals, new.marginals, strict=True)):
        if before != after:
            beyond[row] = before.untried(sample.reach[:, row], after)
            quartiles = np.clip(after.carried(np.array([-0.6745, 0, 0.6745]), before), -40, 40)
            shifts[row], stretches[row] = quartiles[1], (quartiles[2] - quartiles[0]) / 1.349
    if beyond.sum() > UNSEARCHED * pf:
        findings.flag("untried_values", name=old.names[beyond.argmax()], probability=float(beyond.max()))
    widest = stretches.max()
    if old.correlated or new.correlated:
        widest = np.linalg.norm(old.independent(stretches[:, None] * new.factor), 2) if old.correlated else widest
        widest = max(widest, np.linalg.norm(old.independent(new.factor), 2))
    shift = math.sqrt(shifts @ old.precision @ shifts)
    if shift > FURTHEST_SHIFT or widest > WIDEST_STRETCH:
        findings.flag("dormant_mode")
    elif ndtr((shift - sample.explored) / widest) > UNEXPLORED * pf:
        findings.flag("beyond_surrogate")
    return float(beyond.sum())


def sample_findings(sample: Sample, problem: Problem, wanted: Collection[str]) -> Findings:
    points, survival, space = remargined(sample, problem), False, formulation(problem).space
    hits = reweighted(sample, problem, points.where(points.margins <= 0))
    if hits.weights.sum() > REPLICATES / 2:
        others = reweighted(sample, problem, points.where(points.margins > 0))
        spreads = [side.sums(np.ones(1)).std() for side in (hits, others)]
        survival = bool(others.weights.any() and spreads[1] < 3 * spreads[0])
        hits = others if survival else hits
    if not hits.weights.any() or hits.weights.sum() >= REPLICATES:
        return Findings().flag("no_support")
    event = Estimate.from_replicates(hits.sums(np.ones(1))).with_error(hits.weights.max() / REPLICATES)
    findings = Findings(pf=event.complement if survival else event)
    if wanted:
        index_sums = IndexSums(space, wanted, survival)
        index_sums.add(hits)
        findings.columns = index_sums.columns()
        findings.conditionals = BinnedConditionals(index_sums.curves(), space.names, space.marginals, survival)
    undefined = np.isnan(points.modes[0])
    if len(sample.modes) > 1 or undefined.any():
        # Only points at which some mode fails count, unless a mode is so likely that the others give its complement.
        failing = (points.modes <= 0).any(axis=0) | undefined
        everything = reweighted(sample, problem, points.where(failing | (points.weights @ failing > REPLICATES / 20)))
        mode_sums = ModeSums(sample.modes, sample.on_error)
        mode_sums.add(everything)
        findings.read_modes(mode_sums.modes(), everything, hits, sample.rule, survival)
    elif wanted:
        findings.importance = importance(hits, survival)
    if sample.errors is not None:
        _carry_surrogate_error(findings, sample, problem, points)
    _judge(findings, sample, problem, points, hits)
    return findings


def surrogate_half_widths(sample: Sample, points: Points, errors: Array) -> Array:
    """Those that plausible errors of the margins cause in the system's pf, and then in each mode's."""
    changes = [sample.failures(points, errors) * np.float32(1) - (points.margins <= 0)]
    changes += [
        (own + error <= 0) * np.float32(1) - (own <= 0) for own, error in zip(points.modes, errors, strict=True)
    ]
    return floats([STUDENT * math.sqrt(np.mean((change @ points.weights / REPLICATES) ** 2)) for change in changes])


def widen(findings: Findings, half_widths: Array) -> None:
    """The intervals of pf, of the modes and of the curves, by the result of `surrogate_half_widths`."""
    findings.pf = findings.pf.with_error(half_widths[0])
    if findings.modes:
        findings.modes = findings.modes.with_error(np.append(half_widths[1:], 0)[: len(findings.modes.names)])
    if isinstance(findings.conditionals, BinnedConditionals):
        event = min(float(findings.pf.value), 1 - float(findings.pf.value))
        findings.conditionals = replace(findings.conditionals, error=half_widths[0] / (event + 1e-300))


def _carry_surrogate_error(findings: Findings, sample: Sample, problem: Problem, points: Points) -> None:
    assert sample.errors is not None
    near = (np.abs(points.modes) <= np.abs(sample.errors).max(axis=1)).any(axis=0)
    widths = surrogate_half_widths(sample, reweighted(sample, problem, points.where(near)), sample.errors[:, :, near])
    widen(findings, widths)
    relative = sample.half_widths
    growth = max(widths[0] / float(findings.pf.value) / max(float(relative["pf"]), 1e-4), 1)
    for name, column in findings.columns.items():
        scale = np.fmax.reduce(np.abs(column.value))
        findings.columns[name] = column.with_error(relative.get(name, relative["pf"]) * scale * growth)


def _judge(findings: Findings, sample: Sample, problem: Problem, points: Points, hits: Points) -> None:
    pf, untried = float(findings.pf.value), _object(findings, sample, problem)
    width = float(findings.pf.half_width) / pf
    if width > max(ROUGHEST, 2 * sample.precision) or effective_size(hits.weights) < FEWEST_POINTS:
        findings.flag("weak_support", width=width)
    undefined = reweighted(sample, problem, points.where(is_undefined(points.margins))).weights.sum() / REPLICATES
    if undefined > NEGLIGIBLE * pf:
        findings.flag("undefined_matters" if sample.on_error == "raise" else "undefined_share", probability=undefined)
    if findings.modes:
        # A mode that was too rare to get points of its own shows none now, however likely a change has made it.
        moved = (points.modes < sample.points.modes).any(axis=1) & ~(sample.points.modes <= 0).any(axis=1)
        closed = np.fmin.reduce(points.modes, axis=1) < np.fmin.reduce(sample.points.modes, axis=1) / 2
        unknown = np.isnan(findings.modes.pf.value[: len(sample.modes)])
        if names := list(compress(sample.modes, moved & closed & unknown)):
            findings.flag("unsampled_mode", names=checks.some(names))
    if not sample.reliable:
        findings.flag("unreliable_basis")
    if findings.status != "converged":
        findings.pf = findings.pf.allowing(untried * (pf > 0.5), untried)
    slopes = findings.columns.get(SENSITIVITIES[0])
    smooth = [row for row, each in enumerate(formulation(problem).marginals.values()) if not each.discrete]
    if slopes and np.isnan(slopes.value[smooth]).any():
        findings.flag("moving_bounds")
