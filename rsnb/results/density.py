"""The fitted density of a response, which answers what-ifs about the threshold."""

import math
from dataclasses import dataclass

import numpy as np

from rsnb.errors import ProblemError
from rsnb.estimators.estimate import Estimate
from rsnb.estimators.index_sums import SENSITIVITIES
from rsnb.numerics.arrays import Array, floats
from rsnb.problem.problem import Problem, formulation
from rsnb.results.findings import Findings, nothing_found

FAINTEST = 1e-12  # further out, a few moments say nothing about a tail
THIN_TAIL = 1e-4
NOTABLE, GROSS = 1.3, 2.0  # factors between two estimates of the rarer event


@dataclass(frozen=True)
class ResponseDensity:
    problem: Problem
    log_values: Array  # an even grid
    masses: Array
    responses: Array  # derivatives of the masses by the moments, a row a moment
    moment_slopes: Array  # std times the moments' derivatives, as (parameter, input, moment)
    reliable: bool = True
    combined: Array | None = None  # the masses if the cuts themselves multiply, and if they add

    def degrees(self, problem: Problem) -> Array:
        """How much of each node's cell fails."""
        sign, threshold = formulation(problem).limit
        if problem.fuzzy:
            return problem.fuzzy.degree(sign * (np.exp(self.log_values) - threshold))
        level = math.log(threshold) if threshold > 0 else -math.inf
        step = self.log_values[1] - self.log_values[0]
        return floats(np.clip(0.5 + sign * (level - self.log_values) / step, 0, 1))

    def thresholds(self, problem: Problem, probabilities: Array) -> Array:
        order = slice(None, None, formulation(problem).limit.sign)
        return floats(np.exp(np.interp(probabilities, np.cumsum(self.masses[order]), self.log_values[order])))

    def findings(self, problem: Problem) -> Findings:
        space = formulation(problem).space
        if problem.inputs != self.problem.inputs or space.correlated:
            raise ProblemError('a maxent result answers what-ifs on the threshold alone; use method="sampling".')
        degrees = self.degrees(problem)
        pf = float(self.masses @ degrees)
        if min(pf, 1 - pf) < FAINTEST:
            return nothing_found(pf > 0.5, "since the threshold lies beyond the range of the fitted density", False)
        slopes = np.full((2, space.size), np.nan)
        slopes[:, : space.inputs] = self.moment_slopes @ (self.responses @ degrees)
        columns = dict(zip(SENSITIVITIES, map(Estimate.exact, slopes), strict=True))
        findings = Findings(pf=Estimate.exact(pf), bounded=False, columns=columns, basis=self)
        if min(pf, 1 - pf) < THIN_TAIL:
            findings.flag("thin_tail")
        if not self.reliable:
            findings.flag("density_cut_off")
        if self.combined is not None:
            _cross_check(findings, pf, *np.clip(self.combined @ degrees, 0, 1).round(14))
        return findings


def _cross_check(findings: Findings, pf: float, multiplied: float, added: float) -> None:
    def apart(other: float, factor: float) -> bool:
        return not 1 / factor < (other / pf if pf < 0.5 else (1 - other) / (1 - pf)) < factor

    if apart(multiplied, GROSS):
        findings.flag("density_misses_tail", pf=multiplied)
    elif apart(added, NOTABLE):
        findings.flag("effects_may_add", pf=added)
