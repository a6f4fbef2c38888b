"""Results for a changed problem, from what an analysis has left behind."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.correlation import checked_pairs
from rsnb.errors import ProblemError
from rsnb.estimators.index_sums import SPLIT
from rsnb.estimators.sample import Sample
from rsnb.estimators.target import is_undefined
from rsnb.numerics.sobol import REPLICATES
from rsnb.problem.problem import Problem, formulation
from rsnb.results.findings import DOUBTFUL, Findings, warn_if_doubtful
from rsnb.results.result import Result, evidence
from rsnb.results.reweighting import reweighted, sample_findings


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
    changes: dict[str, Any] = {}
    if inputs is not None:
        for name, value in checks.table("inputs", inputs).items():
            before = problem.inputs[checks.one_of("input", name, problem.inputs)]
            if (checks.is_number(value) or not isinstance(before, Distribution)) and value != before:
                raise ProblemError(f"inputs.{name}: a change to or from a constant needs a new analysis.")
        changes["inputs"] = {**problem.inputs, **inputs}
        own = {f"{name}.{key}" for name in inputs for key in ("lower", "mode", "upper")}
        changes["uncertain"] = {key: marginal for key, marginal in problem.uncertain.items() if key not in own}
    side, other = formulation(problem).limit.side, fails_above if formulation(problem).limit.sign > 0 else fails_below
    if other is not None:
        raise ProblemError(f"this problem's threshold is {side}; failure on the other side needs a new analysis.")
    threshold = fails_below if fails_above is None else fails_above
    if threshold is not None:
        changes |= {"limit_state": None, "response": formulation(problem).written, side: threshold}
    if correlation is not None:
        with checks.within("correlation"):
            pairs = checked_pairs(correlation, problem.inputs)
        kept = {pair: value for pair, value in problem.correlation.items() if pairs and pair[::-1] not in pairs}
        changes["correlation"] = kept | pairs
    return replace(problem, **changes)


def reassessed(result: Result, problem: Problem, wanted: Collection[str] | None = None) -> Result:
    """The result for a problem that `changed` gave, with no warning. Fewer columns take less time."""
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
        note = "The analysis gave no failure probability, so it cannot answer this. Analyse the changed problem."
        findings = Findings(status="not_converged", notes=[note])
    else:
        raise ProblemError(f'a {result.method} result keeps no sample for what_if; use method="sampling".')
    findings.basis = basis
    findings.details["what_if"] = True
    return findings.result(
        problem, wanted, calls=0, method=result.method, seed=result.seed, _settings=evidence(result).settings
    )


def over_threshold(result: Result, count: int = 25) -> pd.DataFrame:
    """`pf` with its bounds at thresholds around the result's own, where it is about 30 times smaller to larger.

    `trusted` is false where `what_if` would say `not_converged`. The table is empty if there is no what-if.
    """
    problem, basis, rows = result.problem, evidence(result).basis, []
    if problem and basis is not None and 0 < result.pf < 1:
        odds = result.pf / (1 - result.pf) * np.geomspace(1 / 30, 30, count)
        if isinstance(basis, Sample):
            points = reweighted(basis, problem, basis.points)
            points = points.where(np.argsort(points.margins))
            places = np.searchsorted(np.cumsum(points.weights) / REPLICATES, odds / (1 + odds))
            margins = points.margins[places[places < len(points.margins)]]
            thresholds = (
                formulation(basis.problem).limit.threshold
                + formulation(problem).limit.sign * margins[~is_undefined(margins)]
            )
        else:
            thresholds = basis.thresholds(problem, odds / (1 + odds))
        for threshold in np.unique(thresholds).tolist():
            answer = reassessed(result, changed(problem, **{formulation(problem).limit.side: threshold}), wanted=())
            rows.append(
                (
                    threshold,
                    answer.pf,
                    *(answer.pf_interval or (np.nan, np.nan)),
                    answer.status not in DOUBTFUL,
                )
            )
    return pd.DataFrame(rows, columns=["threshold", "pf", "lower", "upper", "trusted"])
