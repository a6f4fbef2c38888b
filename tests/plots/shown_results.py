"""Results of every shape that a figure or a report must cope with."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

import rsnb
from rsnb.results.result import Details, evidence
from rsnb.results.screening import Screening

AWKWARD = ["<img src=x onerror=alert(1)>", "$x_1$ & co", r"50% \bad $\bad{$", "_first", "梁の荷重"]


def linear(size, beta=2.5, **fields):
    weights = [round(0.8**i, 6) for i in range(size)]
    return rsnb.Problem(
        inputs={f"x{i}": rsnb.Normal(mean=0, std=1) for i in range(size)},
        response=" + ".join(f"{weight * (-1) ** i} * x{i}" for i, weight in enumerate(weights)),
        fails_above=round(beta * float(np.linalg.norm(weights)), 3),
        **fields,
    )


def analyzed(problem, *method, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rsnb.AccuracyWarning)
        return rsnb.analyze(problem, *method, **{"seed": 1, "precision": 0.1, **options})


@cache
def of_size(size):
    return analyzed(linear(size))


@cache
def awkward():
    problem = rsnb.Problem(
        title=" ".join(AWKWARD),
        inputs={
            "_R": rsnb.Lognormal(mean=10, cov=0.1, unit=AWKWARD[1], description=AWKWARD[0]),
            "S": rsnb.Gumbel(mean=3, std=0.6, unit=AWKWARD[0], description=AWKWARD[2]),
            "荷重": rsnb.Normal(mean=2, std=0.7, lower=0, unit=AWKWARD[2]),
            "k": 1.1,
        },
        limit_state="_R - k * S - 荷重",
        correlation={("_R", "S"): 0.6},
        groups={name: ["S", "_R"] for name in AWKWARD},
    )
    return replace(analyzed(problem, indices="all"), notes=tuple(AWKWARD))


def with_tables(result, change):
    return with_evidence(result, tables={name: change(table) for name, table in evidence(result).tables.items()})


def with_evidence(result, **changes):
    return replace(result, _evidence=evidence(result)._replace(**changes))


@cache
def from_runs():
    """No problem, and column names as row labels."""
    result = of_size(5)
    names = dict(zip(result.indices.index, AWKWARD, strict=True))
    tables = {
        name: getattr(result, name)[["main", "eta"]].rename(index=names) for name in ("indices", "lower", "upper")
    }
    curves = {label: evidence(result).conditionals[name] for name, label in names.items()}
    tables["group_indices"] = pd.DataFrame()
    result = replace(result, problem=None, seed=None, method="runs")
    return with_evidence(result, tables=tables, conditionals=curves, basis=None)


def unbounded(columns):
    result = of_size(3)
    tables = {"indices": result.indices[columns], "group_indices": pd.DataFrame()}
    result = replace(result, status="approximate", pf_interval=None)
    return with_evidence(result, tables=tables, conditionals=None, basis=None)


@cache
def with_density():
    result = unbounded(["mean_sensitivity", "std_sensitivity"])
    marginal, y = stats.norm(0, 1.43), np.linspace(-7, 7, 141)
    curves = {name: pd.DataFrame(np.outer(marginal.pdf(y), row), y, row.index) for name, row in result.indices.items()}
    density = pd.DataFrame({"y": y, "density": marginal.pdf(y), "exceedance": marginal.sf(y)})
    return replace(result, details=Details({"density": density, "threshold_sensitivities": curves}))


@cache
def with_response():
    result = unbounded(["main", "total"])
    table = pd.DataFrame({"main": [0.2, 0.5, 0.3], "total": [0.25, 0.55, 0.3]}, result.indices.index)
    return replace(result, details=Details({"response_indices": table}))


def constant(margin):
    problem = rsnb.Problem(
        inputs={"x": rsnb.Normal(mean=0, std=1)}, limit_state=f"{margin} + 0 * x", groups={"g": ["x"]}
    )
    return analyzed(problem, "monte_carlo", max_calls=10_000)


def two_planes(names=("near", "far"), **fields):
    """Independent modes with the indices 2 and 3."""
    inputs = {"a": rsnb.Normal(mean=0, std=1, unit="kN"), "b": rsnb.Normal(mean=0, std=1), "limit": 2}
    margins = dict(zip(names, ["limit - u", "3 - v", "30 - u"], strict=False))
    return rsnb.Problem(inputs=inputs, model="u = a\nv = -b", modes=margins, **fields)


@cache
def with_modes(names=("near", "far"), method="auto", system=None):
    return analyzed(two_planes(names, system=system), method)


def without_runs():
    table = rsnb.RunTable(None, outputs=["u", "v"], inputs=["a", "b"])
    return analyzed(replace(two_planes(), model=table, expensive=None))


SHAPES = {
    "modes": lambda: with_modes(tuple(AWKWARD[:3])),
    "modes by form": lambda: with_modes(method="form", system="near and far"),
    "modes by kriging": lambda: with_modes(method="kriging"),
    "no runs yet": without_runs,
    "one input": lambda: of_size(1),
    "awkward": awkward,
    "runs": from_runs,
    "no columns": lambda: unbounded([]),
    "one sensitivity": lambda: unbounded(["std_sensitivity"]),
    "gaps": lambda: with_tables(of_size(3), lambda table: table.drop("x0", errors="ignore").reindex(table.index)),
    "zeros": lambda: with_tables(unbounded(["main", "mean_sensitivity"]), lambda table: table * 0),
    "density": with_density,
    "response": with_response,
    "kriging": cache(lambda: analyzed(linear(2), "kriging", max_calls=25)),
    "not converged": lambda: replace(unbounded(["main"]), status="not_converged"),
    "no failures": lambda: constant(1),
    "only failures": lambda: constant(-1),
}


def screening(size, scale=1.0, names=()):
    """Effects that crowd towards the origin, as real ones do."""
    rng = np.random.default_rng(size)
    sizes = scale * rng.permutation(0.6 ** np.arange(size))
    effects = pd.DataFrame(
        {"mu": sizes * rng.uniform(-1, 1, size), "sigma": sizes * rng.uniform(0, 1, size), "mu_star": sizes},
        index=list(names) or [f"factor_{i}.mean" for i in range(size)],
    )
    return Screening(
        problem=awkward().problem if names else linear(2),
        output="margin",
        status="converged",
        notes=tuple(names),
        calls=20 * (size + 1),
        method="auto",
        design="same_step",
        sampler="sobol",
        repeats=20,
        seed=3,
        pf_range=None,
        _tables={"effects": effects, "lower": effects - 0.1 * effects.abs(), "upper": effects + 0.2 * effects.abs()},
        _settings={"repeats": 20},
    )
