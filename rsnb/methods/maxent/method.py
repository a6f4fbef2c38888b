"""Fractional moments and maximum entropy (Zhang et al. 2019)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.estimators.index_sums import SENSITIVITIES
from rsnb.evaluation.evaluator import Evaluator
from rsnb.methods.base import Method, Request
from rsnb.methods.maxent.reduction import Cuts, Moments
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.fractional import REACH, FractionalDensity, densities, fit_exponents
from rsnb.problem.problem import Problem, formulation
from rsnb.results.density import ResponseDensity
from rsnb.results.findings import Findings, nothing_found

GRID = np.linspace(-REACH, REACH, 2001)
MOST_PAIRED_INPUTS = 60
MOST_MOMENTS = 5


@dataclass(frozen=True, kw_only=True)
class MaxEnt(Method):
    """The density of a positive response from a few fractional moments, which a product of its cuts gives.

    Parameters
    ----------
    moments : int
        How many fractional moments.
    order : {1, 2}
        1 for cuts along each input, or 2 for cuts along each pair, which see interactions.
    points : int
        Of the Gauss rule along each input.
    exponents : list of float, optional
        Those of the moments; by default they are optimised.

    Examples
    --------
    >>> import rsnb
    >>> result = rsnb.analyze(rsnb.paper_case("cracked_membrane"), rsnb.MaxEnt(moments=3))
    >>> result.status, round(result.beta, 1)
    ('approximate', 2.4)
    """

    name = "maxent"
    columns = SENSITIVITIES

    moments: int = 3
    order: Literal[1, 2] = 1
    points: int = 5
    exponents: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if self.exponents is not None:
            exponents = tuple(checks.number("exponents", value) for value in checks.listed("exponents", self.exponents))
            if len({0, *exponents}) <= len(exponents):
                raise ProblemError(f"exponents must differ from each other and from 0; got {exponents}.")
            object.__setattr__(self, "exponents", exponents)
            object.__setattr__(self, "moments", len(exponents))
        for name, least, most in (("moments", 2, MOST_MOMENTS), ("order", 1, 2), ("points", 3, 11)):
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), least, most))

    def run(self, problem: Problem, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Findings:
        return self.fit_all([problem], evaluator, with_details=True)[0]

    def fit_all(self, problems: Sequence[Problem], evaluator: Evaluator, with_details: bool) -> list[Findings]:
        """For problems that differ only in their distributions. No point is computed twice."""
        space = formulation(problems[0]).space
        if problems[0].modes:
            raise self.refuse("modes", ", even one from problem.mode(name), since a margin changes its sign")
        if problems[0].response is None:
            raise self.refuse(
                "a limit state, which changes its sign", ". Give a positive response with fails_above or fails_below"
            )
        if space.correlated:
            raise self.refuse("correlation")
        if self.order == 2 and space.inputs > MOST_PAIRED_INPUTS:
            raise self.refuse(f"order 2 in more than {MOST_PAIRED_INPUTS} inputs")
        cuts = [Cuts(problem, self.order, self.points) for problem in problems]
        points, places = np.unique(np.hstack([cut.points for cut in cuts]), axis=1, return_inverse=True)
        self.afford(points.shape[1], evaluator)
        responses = evaluator.values(points)[places].reshape(len(cuts), -1)
        fits = []
        for problem, cut, values in zip(problems, cuts, responses, strict=True):
            fits.append(self._fit(problem, cut, values, with_details))
            fits[-1].bounded = False
            evaluator.progress.update()
        return fits

    def _fit(self, problem: Problem, cuts: Cuts, responses: Array, with_details: bool) -> Findings:
        moments = Moments(cuts, responses)
        if moments.spread < 1e-9:
            sign, threshold = formulation(problem).limit
            fails = sign * (math.exp(moments.log_scale) - threshold) <= 0
            return nothing_found(fails, "since the response is the same along every cut")
        if self.exponents:
            fit = next(iter(densities(moments.logarithms, moments.spread, floats([self.exponents]))), None)
        else:
            fit = fit_exponents(moments.logarithms, moments.spread, self.moments)
        if fit is None:
            return Findings().flag("no_density")
        log_values, slopes = moments.log_scale + moments.spread * GRID, moments.slopes(fit.exponents)
        combined = cuts.combined(responses, log_values) if with_details and self.order == 1 else None
        masses = fit.masses(GRID), fit.responses(GRID)
        density = ResponseDensity(problem, log_values, *masses, slopes, fit.integrable, combined)
        findings = density.findings(problem)
        findings.basis = density
        if with_details:
            with np.errstate(over="ignore", invalid="ignore"):
                findings.details = _details(density, fit, moments)
        return findings


def _details(density: ResponseDensity, fit: FractionalDensity, moments: Moments) -> dict[str, Any]:
    """In the response's own unit, where the density is exp(-multipliers[0] - sum(multipliers[1:] * y^exponents))."""
    form, units = formulation(density.problem), np.exp(fit.exponents * moments.log_scale)
    names = list(form.marginals)
    y, masses = np.exp(density.log_values), density.masses
    heights = masses / (y * (density.log_values[1] - density.log_values[0]))
    peak = int(heights.argmax())
    constant = -math.log(heights[peak]) - fit.multipliers @ (fit.powers(GRID[[peak]])[:, 0] + 1)

    def upper_tail(values: Array) -> Array:
        return floats(np.cumsum(values[..., ::-1], axis=-1)[..., ::-1] - values / 2)

    shown = np.flatnonzero(masses > 1e-10)[::2]
    tails = -form.limit.sign * density.moment_slopes @ upper_tail(density.responses)[:, shown]
    return {
        "entropy": fit.entropy + moments.log_scale,
        "exponents": fit.exponents,
        "multipliers": np.append(constant, fit.multipliers / units),
        "moments": np.exp(moments.logarithms(fit.exponents)) * units,
        "moment_sensitivities": {
            name: pd.DataFrame(slopes * units, index=names, columns=[f"{power:.4g}" for power in fit.exponents])
            for name, slopes in zip(SENSITIVITIES, density.moment_slopes, strict=True)
        },
        "density": pd.DataFrame({"y": y[shown], "density": heights[shown], "exceedance": upper_tail(masses)[shown]}),
        "threshold_sensitivities": {
            name: pd.DataFrame(tail.T, index=y[shown], columns=names)
            for name, tail in zip(SENSITIVITIES, tails, strict=True)
        },
    }
