"""From a drawn sample to findings: the indices that need further calls, the design point and the status."""

from dataclasses import dataclass

import numpy as np

from rsnb import checks
from rsnb.distributions.space import Space
from rsnb.estimators.differences import DIFFERENCE_CALLS, differences
from rsnb.estimators.estimate import Estimate
from rsnb.estimators.groups import GROUP_CALLS, group_effects
from rsnb.estimators.index_sums import SENSITIVITIES, BinnedConditionals
from rsnb.estimators.redraws import Redraws
from rsnb.estimators.sample import Points, Sample
from rsnb.methods.base import Request
from rsnb.methods.sampling.design_points import add_design_points
from rsnb.methods.sampling.drawing import Drawing
from rsnb.numerics.arrays import Array
from rsnb.numerics.mixture import Mixture
from rsnb.numerics.sobol import REPLICATES, power_of_two
from rsnb.problem.problem import Problem, formulation
from rsnb.results.findings import GROUP_COLUMNS, Findings

FEWEST_HITS = 50  # with fewer, the replicates' spread does not bound pf
MOST_DIFFERENCE_CALLS = 200_000  # for all inputs together; among many, each has a small effect, which needs fewer


@dataclass(frozen=True)
class Plan:
    """How the calls are shared out. A small budget shrinks every part alike."""

    least: int  # points of the sample
    redraws: int  # a replicate, for each total effect
    shapley: int  # a replicate, for each subset
    group: int  # calls for each group
    moving: Array  # the inputs whose sensitivities need calls
    differences: int  # calls for all of those
    reserve: int  # calls for all that follows the sample

    @classmethod
    def make(cls, problem: Problem, request: Request, budget: int) -> "Plan":
        space, columns, groups = formulation(problem).space, request.columns, len(problem.groups)
        effort = float(np.clip((0.01 / request.precision) ** 2, 1 / 16, 16))
        rows = np.flatnonzero(space.differenced & any(name in columns for name in SENSITIVITIES))
        sets, subsets = space.size * ("total" in columns) + groups, 2**space.size * ("shapley" in columns)
        least, redraws, shapley = (
            2**17 * min(effort, 1),
            512 * effort,
            min(2**17 / max(subsets, 1), 1024) * effort,
        )
        group, differenced = GROUP_CALLS * effort, min(DIFFERENCE_CALLS * len(rows), MOST_DIFFERENCE_CALLS) * effort
        extras = REPLICATES * (redraws * sets + shapley * subsets) + group * groups + differenced
        scale = min(0.5 * budget / max(extras, 1), budget / (least + extras), 1)
        redraws, shapley, group = (power_of_two(n * scale) * (n * scale >= 1) for n in (redraws, shapley, group))
        reserve = REPLICATES * (redraws * sets + shapley * subsets) + group * groups + differenced * scale
        searches = len(formulation(problem).system.modes)
        spare = min(budget / 30, 400 * space.size * searches + 1000)  # for design points, and the checks of a function
        return cls(power_of_two(least), redraws, shapley, group, rows, int(differenced * scale), int(reserve + spare))


def complete(problem: Problem, drawing: Drawing, mixture: Mixture, plan: Plan, rng: np.random.Generator) -> Findings:
    target, request, space = drawing.target, drawing.request, formulation(problem).space
    points = drawing.keeper.points(drawing.index_sums.probabilities)
    hits = points.where(target.hits(points.margins))
    findings = Findings(
        pf=drawing.pf,
        columns=drawing.index_sums.columns(),
        conditionals=BinnedConditionals(drawing.index_sums.curves(), space.names, space.marginals, target.survival),
        basis=Sample(
            problem,
            points,
            drawing.keeper.reach,
            request.precision,
            target.on_error,
            target.modes,
            target.rule,
            target.free,
        ),
        details={"undefined_probability": drawing.undefined_weight / drawing.count},
    )
    findings.read_modes(drawing.modes, points, hits, target.rule, target.survival)
    redraws = Redraws(target, hits, plan.redraws, rng) if plan.redraws else None
    unknown = Estimate.unknown(space.size)
    if "total" in request.columns:
        findings.columns["total"] = redraws.totals(list(np.arange(space.size)[:, None])) if redraws else unknown
    if "shapley" in request.columns:
        findings.columns["shapley"] = Redraws(target, hits, plan.shapley, rng).shapley() if plan.shapley else unknown
    ignored = redraws.ignored.copy() if redraws else np.zeros(space.size, dtype=bool)
    _zero_ignored(findings, space, ignored)
    if problem.groups:
        _add_groups(
            findings, list(map(space.rows, problem.groups.values())), drawing, mixture, redraws, plan.group, rng
        )
    _add_differences(findings, drawing, points, plan.moving[~ignored[plan.moving]], plan.differences, rng)
    add_design_points(findings, target, mixture, points)
    _judge(findings, drawing)
    return findings


def _zero_ignored(findings: Findings, space: Space, ignored: Array) -> None:
    """An input whose thousands of fresh draws changed no margin has no effect, except through correlation."""
    for name, column in findings.columns.items():
        rows = ignored & (space.alone | (name in SENSITIVITIES))
        if name in SENSITIVITIES:
            rows[space.inputs :] = False
            rows &= [not marginal.discrete for marginal in space.marginals]
        zeros = Estimate(np.zeros(space.size), np.nan_to_num(column.below), np.nan_to_num(column.above))
        findings.columns[name] = column.patched(rows, zeros[rows])


def _add_groups(
    findings: Findings,
    sets: list[Array],
    drawing: Drawing,
    mixture: Mixture,
    redraws: Redraws | None,
    calls: int,
    rng: np.random.Generator,
) -> None:
    space, event = drawing.target.space, drawing.event
    groups = findings.groups = dict.fromkeys(GROUP_COLUMNS, Estimate.unknown(len(sets)))
    if redraws is None or calls < 8 * REPLICATES:
        return
    groups["total"] = redraws.totals(sets)
    for place, rows in enumerate(sets):
        if len(rows) == 1:
            effects = {name: findings.columns[name][rows[0]] for name in ("main", "eta")}
        elif len(rows) == space.size:
            effects = {
                "main": Estimate.exact(1),
                "eta": Estimate(event.value * (1 - event.value), event.below, event.above),
            }
        elif redraws.ignored[rows].all() and space.alone[rows].all():
            effects = dict.fromkeys(("main", "eta"), Estimate.exact(0))
        else:
            effects = group_effects(drawing.target, mixture, rows, event, calls, rng)
        for name, effect in effects.items():
            groups[name] = groups[name].patched(place, effect)


def _add_differences(
    findings: Findings, drawing: Drawing, points: Points, rows: Array, calls: int, rng: np.random.Generator
) -> None:
    each = min(calls, int(0.9 * drawing.target.remaining())) // max(len(rows), 1)
    for row in rows if each >= 128 * REPLICATES else ():
        slopes = differences(drawing.target, points, row, float(drawing.event.value), each, rng)
        for name, slope in zip(SENSITIVITIES, slopes, strict=True):
            findings.columns[name] = findings.columns[name].patched(row, slope)


def _judge(findings: Findings, drawing: Drawing) -> None:
    space, request = drawing.target.space, drawing.request
    findings.require(request.precision, drawing.hits, FEWEST_HITS)
    for name in (name for name in SENSITIVITIES if name in request.columns):
        unknown = np.flatnonzero(np.isnan(findings.columns[name].value[: space.inputs]))
        if missing := [space.names[row] for row in unknown if not space.marginals[row].discrete]:
            findings.flag("no_sensitivity", names=checks.some(missing))
    further = [findings.columns.get(name) for name in ("total", "shapley")] + [findings.groups.get("main")]
    if any(column is not None and np.isnan(column.value).any() for column in further):
        findings.flag("indices_unfinished")
