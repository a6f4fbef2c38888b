"""A bundled case with the values that its paper prints and its reference values."""

import json
import tomllib
from dataclasses import replace
from typing import Any

import pandas as pd

from rsnb import checks
from rsnb.files import bundled
from rsnb.problem.problem import Problem


class Case:
    """The files of one folder of `paper_cases`. A table of nothing but numbers is read as a Series."""

    def __init__(self, name: str) -> None:
        self._folder = bundled.folder("paper_cases") / name
        self.problem = bundled.paper_case(name)

    @property
    def printed(self) -> Any:
        return _with_series(tomllib.loads((self._folder / "printed.toml").read_text(encoding="utf-8")))

    @property
    def reference(self) -> Any:
        """`pf`, and `indices` in the shape of a result's."""
        values = json.loads((self._folder / "reference.json").read_text(encoding="utf-8"))
        indices = pd.DataFrame.from_dict(values.get("indices", {}), orient="index")
        return {**_with_series(values), "indices": indices}

    def matches(self, problem: Problem) -> bool:
        """Whether the printed and reference values hold for this problem. Titles and groups change no number."""
        own = self.problem
        return replace(problem, title=own.title, groups=own.groups, expensive=own.expensive) == own


def _with_series(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if value and all(map(checks.is_number, value.values())):
        return pd.Series(value, dtype=float)
    return {key: _with_series(item) for key, item in value.items()}
