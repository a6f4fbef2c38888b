"""The reference problems, and the error measure."""

import inspect
import json
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

import rsnb
from rsnb.files.bundled import folder
from rsnb.models.formula import Formula
from rsnb.problem.problem import formulation


@dataclass(frozen=True)
class Case:
    problem: rsnb.Problem
    pf: float
    indices: pd.DataFrame

    def error(self, column: str, values: Any) -> float:
        """Infinite where an entry has a reference value but no estimate."""
        truth = self.indices[column].dropna()
        gaps = (pd.Series(values, self.indices.index, dtype=float) - truth)[truth.index].abs().fillna(np.inf)
        floor = self.pf * (1 - self.pf) if column.endswith("sensitivity") else 0
        largest = self.indices["main" if column.startswith("main") else column].abs().max()
        return float(gaps.max() / (1 if column in ("total", "shapley") else max(largest, floor)))

    def errors(self, result: rsnb.Result) -> dict[str, float]:
        """Of pf, and of each column that the result has."""
        columns = {name: self.error(name, result.indices[name]) for name in self.indices if name in result.indices}
        return {"pf": np.inf if np.isnan(result.pf) else abs(result.pf / self.pf - 1), **columns}


def _case(problem: rsnb.Problem, reference: dict[str, Any]) -> Case:
    indices = pd.DataFrame.from_dict(reference["indices"], orient="index", dtype=float)
    return Case(problem, reference["pf"], indices.loc[formulation(problem).space.names])


@cache
def paper_cases() -> dict[str, Case]:
    paths = {path.parent.name: path for path in sorted(folder("paper_cases").glob("*/reference.json"))}
    return {name: _case(rsnb.paper_case(name), json.loads(path.read_bytes())) for name, path in paths.items()}


@cache
def public_cases() -> dict[str, Case]:
    entries = json.loads(Path(__file__).with_name("problems.json").read_bytes())
    return {name: _case(rsnb.Problem.from_dict(entry["problem"]), entry) for name, entry in entries.items()}


def all_cases() -> dict[str, Case]:
    return paper_cases() | public_cases()


def formula_cases(cases: dict[str, Case]) -> dict[str, Case]:
    return {name: case for name, case in cases.items() if isinstance(formulation(case.problem).written, str)}


@dataclass(frozen=True)
class SystemCase:
    problem: rsnb.Problem
    pf: float
    modes: pd.DataFrame
    importance: pd.Series

    def errors(self, result: rsnb.Result) -> dict[str, float]:
        """Relative for the probabilities, and absolute for the shares. The modes are matched by their order."""
        modes = result.modes.set_axis(self.modes.index)
        gaps = {
            "pf": pd.Series([result.pf / self.pf - 1]),
            "mode": modes["pf"] / self.modes["pf"] - 1,
            "share": modes["share"] - self.modes["share"],
            "importance": self.importance - (np.nan if result.importance is None else result.importance),
        }
        return {name: float(gap.abs().fillna(np.inf).max()) for name, gap in gaps.items()}

    @property
    def as_one_formula(self) -> rsnb.Problem:
        def spelled(rule: Any) -> str:
            if isinstance(rule, int):
                return list(self.problem.modes.values())[rule]
            return f"{'min' if rule.needed == 1 else 'max'}({', '.join(map(spelled, rule.parts))})"

        formula = f"{self.problem.model}\n{spelled(formulation(self.problem).system.rule)}"
        return rsnb.Problem(inputs=self.problem.inputs, limit_state=formula)


@cache
def system_cases() -> dict[str, SystemCase]:
    """The references are by importance sampling with 2^24 points around the design point of each mode and cut set, good
    to 0.2% on pf and 1% on a mode. The Warren truss is that of Lee and Kwak (2006), with two yield modes added."""
    entries = json.loads(Path(__file__).with_name("systems.json").read_bytes())
    return {
        name: SystemCase(
            rsnb.Problem.from_dict(entry["problem"]),
            entry["pf"],
            pd.DataFrame(entry["modes"]).T,
            pd.Series(entry["importance"]),
        )
        for name, entry in entries.items()
    }


@cache
def design_cases() -> dict[str, dict[str, Any]]:
    """The references are by SLSQP on probabilities from importance sampling with up to 2^21 points."""
    entries = json.loads(Path(__file__).with_name("designs.json").read_bytes())
    return {name: entry | {"problem": rsnb.Problem.from_dict(entry["problem"])} for name, entry in entries.items()}


def hidden(problem: rsnb.Problem) -> rsnb.Problem:
    """With its formula inside an expensive function, so that a method can learn nothing from the text."""
    form = formulation(problem)
    if not isinstance(form.written, str):
        return replace(problem, expensive=True)
    formula = form.model if problem.modes else Formula(form.written, problem.inputs)

    def model(**inputs: float) -> Any:
        return formula(**inputs)

    if problem.modes:
        named = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in form.model.takes]
        model.__signature__ = inspect.Signature(named)
    return replace(problem, **{form.field: model}, expensive=True)


def margin_case() -> Case:
    """R − S, with its exact pf."""
    inputs = {"R": rsnb.Normal(mean=100, std=10), "S": rsnb.Normal(mean=50, std=10)}
    return Case(rsnb.Problem(inputs=inputs, limit_state="R - S"), float(norm.sf(50 / 200**0.5)), pd.DataFrame())


def diverging() -> tuple[rsnb.Problem, float]:
    """R − S by a solver that gives up where S + 8 e > 78; and the exact probability of that or of failure."""

    def solver(R: float, S: float, e: float) -> float:
        if S + 8 * e > 78:
            raise RuntimeError("no convergence")
        return R - S

    inputs = {**margin_case().problem.inputs, "e": rsnb.Normal(mean=0, std=1)}
    safe = norm(50, 10).expect(lambda S: norm.sf(S, 100, 10) * norm.cdf((78 - S) / 8))
    return rsnb.Problem(inputs=inputs, limit_state=solver, expensive=True), 1 - safe


# For Kriging with the model hidden: calls, and the error that they allow in pf and in every column.
BUDGETS = {
    "quadratic": (25, 0.03, 0.03),
    "cracked_membrane": (40, 0.03, 0.03),
    "crane_beam_1": (45, 0.03, 0.03),
    "crane_beam_2": (15, 0.01, 0.02),
    "roof_truss": (30, 0.01, 0.02),
    "cantilever_tube": (30, 0.01, 0.02),
    "RP28": (40, 0.03, 0.03),
    "oscillator": (50, 0.03, 0.03),
    "RP8": (60, 0.03, 0.03),
    "RP14": (60, 0.03, 0.03),
    "four_branch": (80, 0.03, 0.03),
    "composite_beam": (80, 0.01, 0.02),
    "vehicle_frame": (100, 0.05, 0.05),
}
# The calls by which it must stop by itself, within 5%.
OWN_STOPS = {"R − S": 16, "roof_truss": 45, "composite_beam": 100}
# For a system: the calls for 2% on pf and 0.03 on each share, and those by which it must stop.
SYSTEM_BUDGETS = defaultdict(lambda: (25, 40), warren_truss=(60, 90))
