"""`screen`: elementary effects of uncertain parameters on pf, or of the inputs on the margin (Xiao 2016)."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.transforms.base import normal_score
from rsnb.errors import ProblemError
from rsnb.estimators.estimate import Estimate
from rsnb.evaluation.evaluator import Evaluator
from rsnb.evaluation.progress import Choice
from rsnb.methods.base import Method, Request
from rsnb.methods.maxent.method import MaxEnt
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.morris import DESIGNS, SAMPLERS, design_points, elementary_effects
from rsnb.numerics.sobol import STUDENT
from rsnb.problem.problem import Problem, formulation
from rsnb.results.diagnostics import DOUBTFUL, Diagnostics
from rsnb.results.findings import warn_if_doubtful
from rsnb.results.screening import Screening, screening_with
from rsnb.studies.analyze import checked_problem, chosen_method, opened, run_method
from rsnb.studies.widening import probabilities, widened

PF_METHODS = ("sampling", "kriging", "maxent")
TAIL = 1e-3  # a factor's quantiles run from this to one less this, so that no value is extreme
RESAMPLES = 1000
MOST_NUMBERS = 10**8  # in a design
MOST_VARIANTS = 200_000
NOISE = 0.05  # of the largest mu_star: the most that the error of the pf estimates may add


def screen(
    problem: Problem,
    *,
    design: str = "same_step",
    sampler: str = "sobol",
    repeats: int = 20,
    method: str | Method = "auto",
    seed: int | None = None,
    max_calls: int | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    journal: str | os.PathLike[str] | None = None,
    on_error: str = "raise",
    progress: Choice = None,
) -> Screening:
    """Rank the `uncertain` parameters by their effect on `pf`, or else the inputs by theirs on the margin.

    Parameters
    ----------
    problem : Problem
    design : {"same_step", "radial", "trajectory", "optimized_trajectory"}
    sampler : {"sobol", "random"}
        Of the base points, for the first two designs.
    repeats : int
        The number of elementary effects of each factor.
    method : str, Kriging or MaxEnt
        How `pf` is found: "sampling" and "kriging" reweight one wide sample, and "maxent" fits each point anew.
    seed, max_calls, jobs, executor, journal, on_error, progress
        As for `analyze`.

    Returns
    -------
    Screening

    Examples
    --------
    >>> import rsnb
    >>> unit = rsnb.Uniform(lower=0, upper=1)
    >>> problem = rsnb.Problem(inputs={"a": unit, "b": unit}, limit_state="5 - a - 3 * b")
    >>> rsnb.screen(problem, seed=1).effects["mu_star"].round(1).to_dict()
    {'a': 1.0, 'b': 3.0}
    """
    result = screening(
        problem, design=design, sampler=sampler, repeats=repeats, method=method, seed=seed, max_calls=max_calls,
        jobs=jobs, executor=executor, journal=journal, on_error=on_error, progress=progress,
    )  # fmt: skip
    warn_if_doubtful(result.status, result.notes)
    return result


@dataclass
class Outputs:
    """The output at each point of the design, with the evidence of its error, a row a replicate or a draw."""

    values: Array
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    replicates: Array | None = None
    changes: Array | None = None


def screening(
    problem: Problem,
    *,
    design: str = "same_step",
    sampler: str = "sobol",
    repeats: int = 20,
    method: str | Method = "auto",
    max_calls: int | None = None,
    **running: Any,
) -> Screening:
    """`screen` without its warning, for callers that show the status themselves."""
    checked_problem(problem)
    checks.one_of("design", design, DESIGNS)
    checks.one_of("sampler", sampler, SAMPLERS)
    factors = problem.uncertain or formulation(problem).marginals
    most = min(MOST_NUMBERS // len(factors), MOST_VARIANTS if problem.uncertain else MOST_NUMBERS) // (len(factors) + 1)
    repeats = checks.whole("repeats", repeats, 2, min(most, 1000) if design == "optimized_trajectory" else most)
    options = chosen_method(problem, method, max_calls) if problem.uncertain or method != "auto" else Method()
    if method != "auto" and not problem.uncertain:
        raise ProblemError("method says how pf is found, but with no uncertain parameters the output is the margin.")
    if problem.uncertain:
        checks.one_of("method for screening", options.name, PF_METHODS)
        _check_ranges(problem)
    elif len(problem.modes or ()) > 1:
        cause = "the inputs are screened by their effect on one margin"
        raise ProblemError(f"{cause}; screen each problem.mode(name).", ("uncertain",), cause=f"{cause}.")
    with opened(problem, options, max_calls, (design, sampler, repeats), **running) as evaluator:
        rng = np.random.default_rng([evaluator.seed, 1])
        cube = TAIL + (1 - 2 * TAIL) * design_points(design, sampler, repeats, len(factors), rng)
        quantiles = cube.reshape(-1, len(factors)).T
        x = np.array([_quantile(marginal, row) for marginal, row in zip(factors.values(), quantiles, strict=True)])
        outputs = _probabilities(problem, x, options, evaluator) if problem.uncertain else _margins(x, evaluator)
    varied = {key.rpartition(".")[0] for key in problem.uncertain if key.endswith((".mean", ".std", ".cov"))}
    if shifted := [name for name in problem.inputs if name in varied and problem.inputs[name].moves_support]:
        outputs.diagnostics.flag("bounds_move", names=", ".join(shifted))
    tables = _tables(outputs, design, cube, list(factors), rng)
    output = "pf" if problem.uncertain else "margin"
    tables["points"] = pd.DataFrame(np.vstack([x, outputs.values]).T, columns=[*factors, output])
    known = outputs.values[~np.isnan(outputs.values)]
    settings = {"design": design, "sampler": sampler, "repeats": repeats, "max_calls": max_calls}
    settings |= {"on_error": None if evaluator.on_error == "raise" else evaluator.on_error}
    if problem.uncertain:
        settings |= {"method": options.name, "options": options.options}
    return screening_with(
        tables,
        {key: value for key, value in settings.items() if value is not None},
        outputs.diagnostics,
        problem=problem,
        output=output,
        status=outputs.diagnostics.status(bounded=not isinstance(options, MaxEnt)),
        notes=outputs.diagnostics.notes,
        calls=evaluator.calls,
        method=options.name if problem.uncertain else "direct",
        design=design,
        sampler=sampler,
        repeats=repeats,
        seed=evaluator.seed,
        pf_range=(float(known.min()), float(known.max())) if problem.uncertain and len(known) else None,
    )


def _quantile(marginal: Distribution, probabilities: Array) -> Array:
    return marginal.from_normal(normal_score(probabilities, 1 - probabilities))


def _variant(problem: Problem, values: Mapping[str, float]) -> Problem:
    changes: dict[str, dict[str, float]] = {}
    for key, value in values.items():
        name, _, parameter = key.rpartition(".")
        changes.setdefault(name, {})[parameter] = value
    inputs = dict(problem.inputs)
    for name, parameters in changes.items():
        place = " and ".join(f"{name}.{parameter} = {value:.4g}" for parameter, value in parameters.items())
        with checks.within(f"uncertain: the screened range reaches {place}"):
            inputs[name] = inputs[name].varied(**parameters)
    return replace(problem, inputs=inputs, uncertain={})


def _check_ranges(problem: Problem) -> None:
    """At the ends of each factor's range, so that the verdict does not depend on the seed."""
    middles = {key: float(_quantile(marginal, np.array([0.5]))[0]) for key, marginal in problem.uncertain.items()}
    for key, marginal in problem.uncertain.items():
        related = {other: value for other, value in middles.items() if other.split(".")[0] == key.split(".")[0]}
        for value in _quantile(marginal, np.array([TAIL, 1 - TAIL])).tolist():
            _variant(problem, related | {key: value})


def _margins(x: Array, evaluator: Evaluator) -> Outputs:
    points, places = np.unique(x, axis=1, return_inverse=True)
    if points.shape[1] > evaluator.remaining:
        message = f"max_calls must be at least {points.shape[1]:,} for this design; or give fewer repeats."
        raise ProblemError(message, ("max_calls",), cause=f"so many repeats need {points.shape[1]:,} calls.")
    evaluator.progress.expect(points.shape[1])
    form = formulation(evaluator.problem)
    margins = form.system.rule.margin(evaluator.respond(points, tolerated=0).margins)[places]
    outputs = Outputs(np.where(np.isfinite(margins), margins, np.nan))
    if missing := int(np.isnan(outputs.values).sum()):
        outputs.diagnostics.flag("undefined_effects", count=missing)
    if form.space.correlated:
        outputs.diagnostics.flag("correlation_ignored")
    return outputs


def _probabilities(problem: Problem, x: Array, options: Method, evaluator: Evaluator) -> Outputs:
    variants = [_variant(problem, dict(zip(problem.uncertain, point, strict=True))) for point in x.T.tolist()]
    if isinstance(options, MaxEnt):
        fits = options.fit_all(variants, evaluator, with_details=False)
        values = floats([0 if fit.status == "no_failures_found" else fit.pf.value for fit in fits])
        if not np.nansum(values):
            return Outputs(values * np.nan, fits[0].diagnostics)
        diagnostics = Diagnostics(each for fit in fits for each in fit.diagnostics.without("no_failures"))
        diagnostics.flag("effects_multiply")
        return Outputs(values, diagnostics)
    evaluator.problem = widened(problem, variants)
    findings = run_method(options, evaluator.problem, evaluator, Request((), options.precision))
    if findings.basis is None:
        return Outputs(np.full(len(variants), np.nan), findings.diagnostics)
    replicates, changes = probabilities(findings.basis, variants)
    return Outputs(np.minimum(replicates.mean(axis=0), 1), findings.diagnostics, replicates, changes)


def _statistics(effects: Array, counts: Array) -> Array:
    """mu, sigma and mu_star as (statistic, resample, factor), where each resample takes each repeat so often."""
    known = ~np.isnan(effects)
    with np.errstate(divide="ignore", invalid="ignore"):
        centre = np.nansum(effects, axis=0) / known.sum(axis=0)
        offsets, taken = np.where(known, effects - centre, 0), counts @ known
        shift = counts @ offsets / taken
        variance = np.maximum(counts @ offsets**2 - taken * shift**2, 0) / (taken - 1)
        return np.array([centre + shift, np.sqrt(variance), counts @ np.abs(np.nan_to_num(effects)) / taken])


def _tables(
    outputs: Outputs, design: str, cube: Array, names: Sequence[str], rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """Also judges the outputs' noise, and adds it to the bootstrap bounds."""
    repeats, once = len(cube), np.ones((1, len(cube)))

    def statistics(values: Array, counts: Array) -> Array:
        return _statistics(elementary_effects(design, cube, values.reshape(cube.shape[:2])), counts)

    value = statistics(outputs.values, once)[:, 0]
    resampled = statistics(outputs.values, floats(rng.multinomial(repeats, once[0] / repeats, RESAMPLES)))
    low, high = np.quantile(np.where(np.isfinite(resampled), resampled, value[:, None]), [0.025, 0.975], axis=1)
    effects = Estimate(value, np.maximum(value - low, 0), np.maximum(high - value, 0))
    if outputs.replicates is not None and outputs.changes is not None:
        spread = Estimate.from_replicates(
            np.stack([statistics(row, once)[:, 0] for row in outputs.replicates], axis=-1)
        )
        drawn = [(statistics(outputs.values + row, once)[:, 0] - value) ** 2 for row in outputs.changes]
        noise = np.hypot(spread.half_width, STUDENT * np.sqrt(np.mean(drawn or [0 * value], axis=0)))
        effects = effects.with_error(noise)
        if noise[2].max() > NOISE * (1 + bool(drawn)) * value[2].max():
            outputs.diagnostics.flag("noisy_effects", width=noise[2].max() / value[2].max())
    if not np.nan_to_num(value[2], nan=1).any():
        outputs.diagnostics.flag("no_effects")
    if np.isnan(value).any() and outputs.diagnostics.status() not in DOUBTFUL:
        outputs.diagnostics.flag("missing_effects")
    lower = np.maximum(value - effects.below, floats([[-np.inf], [0], [0]]))
    parts = {"effects": value, "lower": lower, "upper": value + effects.above}
    return {key: pd.DataFrame(part.T, index=names, columns=["mu", "sigma", "mu_star"]) for key, part in parts.items()}
