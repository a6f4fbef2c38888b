"""The reference problems, and the error measure."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import rsnb
from rsnb.files.bundled import folder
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
        return float(gaps.max() / (1 if column == "total" else max(truth.abs().max(), floor)))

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
