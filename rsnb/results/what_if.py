"""Results for a changed problem, from what an analysis has left behind."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.distributions.correlation import checked_pairs
from rsnb.errors import ProblemError
from rsnb.estimators.index_sums import SPLIT
from rsnb.estimators.sample import Sample
from rsnb.estimators.target import is_undefined
from rsnb.numerics.sobol import REPLICATES
from rsnb.problem.problem import Problem, formulation
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.findings import Findings, warn_if_doubtful
from rsnb.results.result import Result, evidence
from rsnb.results.reweighting import remargined, reweighted, sample_findings


def what_if(result: Result, inputs: Mapping[str, Any] | None, **changes: Any) -> Result:
    if result.problem is None:
        raise ProblemError("what_if needs the inputs' distributions, which a table of runs does not give.")
    answer = reassessed(result, changed(result.problem, inputs, **changes))
    warn_if_doubtful(answer.status, answer.notes, stacklevel=4)
    return answer


def changed(
    problem: Problem,
    inputs: Mapping[str, Any] | None = None,
    fails_above: float | None = None,
    fails_below: float | None = None,
    correlation: Any = None,
) -> Problem:
    thresholds = {"fails_above": fails_above, "fails_below": fails_below}
    changes = dict(checks.table("inputs", {} if inputs is None else inputs))
    problem = problem.replace(changes | {key: value for key, value in thresholds.items() if value is not None})
    if correlation is None:
        return problem
    with checks.within("correlation"):
        pairs = checked_pairs(correlation, problem.inputs)
    kept = {pair: value for pair, value in problem.correlation.items() if pairs and pair[::-1] not in pairs}
    return replace(problem, correlation=kept | pairs)


def fixed_changes(result: Result, problem: Problem) -> list[str]:
    """The inputs whose change only a new analysis can answer: constants that the model takes, and changes of kind."""
    assert result.problem is not None
    free = getattr(evidence(result).basis, "free", ())
    constants = [
        {name: value for name, value in each.inputs.items() if checks.is_number(value)}
        for each in (result.problem, problem)
    ]
    return [
        name
        for name in problem.inputs
        if constants[0].get(name) != constants[1].get(name) and not (name in free and name in constants[1])
    ]


def reassessed(result: Result, problem: Problem, wanted: Collection[str] | None = None) -> Result:
    """The result for a problem that `changed` gave, with no warning. Fewer columns take less time."""
    for name in fixed_changes(result, problem):
        cause = "a change to or from a constant needs a new analysis, unless only the modes use it."
        raise ProblemError(f"inputs.{name}: {cause}", (f"inputs.{name}",), cause=cause)
    if wanted is None:
        wanted = [name for name in result.indices if name not in ("total", "shapley", *SPLIT)]
        wanted += SPLIT if formulation(problem).space.correlated and "main" in wanted else ()
    basis = evidence(result).basis
    if isinstance(basis, Sample):
        findings = sample_findings(basis, problem, wanted)
    elif basis is not None:
        findings = basis.findings(problem)
        findings.details = dict(result.details)
    elif result.pf != result.pf:
        findings = Findings().flag("no_basis")
    else:
        raise ProblemError(f'a {result.method} result keeps no sample for what_if; use method="sampling".')
    findings.basis = basis
    findings.details["what_if"] = True
    return findings.result(problem, wanted, evidence(result).settings, calls=0, method=result.method, seed=result.seed)


def over_threshold(result: Result, count: int = 25) -> pd.DataFrame:
    """`pf` with its bounds at thresholds around the result's own, where it is about 30 times smaller to larger.

    `trusted` is false where `what_if` would say `not_converged`. The table is empty if there is no what-if or no
    threshold.
    """
    problem, basis, rows = result.problem, evidence(result).basis, []
    if problem and not problem.modes and basis is not None and 0 < result.pf < 1:
        limit, odds = formulation(problem).limit, result.pf / (1 - result.pf) * np.geomspace(1 / 30, 30, count)
        if isinstance(basis, Sample):
            points = reweighted(basis, problem, remargined(basis, problem))
            points = points.where(np.argsort(points.margins))
            places = np.searchsorted(np.cumsum(points.weights) / REPLICATES, odds / (1 + odds))
            margins = points.margins[places[places < len(points.margins)]]
            thresholds = limit.threshold + limit.sign * margins[~is_undefined(margins)]
        else:
            thresholds = basis.thresholds(problem, odds / (1 + odds))
        for threshold in np.unique(thresholds).tolist():
            answer = reassessed(result, changed(problem, **{limit.side: threshold}), wanted=())
            bounds = answer.pf_interval or (np.nan, np.nan)
            rows.append((threshold, answer.pf, *bounds, answer.status not in DOUBTFUL))
    return pd.DataFrame(rows, columns=["threshold", "pf", "lower", "upper", "trusted"])
