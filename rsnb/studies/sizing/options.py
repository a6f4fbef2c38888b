"""What a design may be, and what it costs. Everything is checked here, before any call of the model."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.methods.sampling.tracking import SYSTEM
from rsnb.models.formula import Formula, sides
from rsnb.models.tokens import NAME
from rsnb.numerics.arrays import Array, floats
from rsnb.problem.problem import THRESHOLDS, Problem, formulation
from rsnb.results.sweep import unit_owner
from rsnb.studies.sizing.sweep import variant
from rsnb.tables.cells import is_numeric
from rsnb.tables.frames import read_frame
from rsnb.tables.units import bare_name, check_unit

MOST_KEYS, MOST_ROWS = 12, 2000
ALL_CORNERS = 5  # keys, up to which every corner of the bounds is checked

Catalogue: TypeAlias = pd.DataFrame | str | os.PathLike[str] | Sequence[Mapping[str, Any]]


def checked_targets(problem: Problem, target_beta: Any) -> dict[int, float]:
    """By the position of the mode."""
    modes = formulation(problem).system.names
    if not isinstance(target_beta, Mapping):
        targets = {SYSTEM: checks.number("target_beta", target_beta)}
    else:
        with checks.within("target_beta"):
            targets = {
                modes.index(checks.one_of("mode", k, modes)): checks.number(k, v) for k, v in target_beta.items()
            }
    if not targets or max(map(abs, targets.values())) > 8:
        raise ProblemError(f"target_beta must be from -8 to 8; got {checks.shown(target_beta)}.", ("target_beta",))
    return targets


def checked_bounds(problem: Problem, vary: Any) -> pd.DataFrame:
    """A column a key, with its lower and its upper bound."""
    bounds = {}
    for key, pair in checks.table("vary", vary).items():
        with checks.within(f"vary.{key}"):
            bounds[key] = [checks.number("a bound", bound) for bound in checks.listed("the bounds", pair)]
            if len(bounds[key]) != 2:
                raise ProblemError(f"give a lower and an upper bound; got {checks.shown(pair)}.")
            checks.ordered(*bounds[key])
    checks.whole("the number of keys in vary", len(bounds), 1, MOST_KEYS)
    corners: Iterable[Any] = (
        product(*bounds.values()) if len(bounds) <= ALL_CORNERS else zip(*bounds.values(), strict=True)
    )
    for corner in corners:
        variant(problem, dict(zip(bounds, corner, strict=True)), "vary")
    return pd.DataFrame(bounds)


def checked_catalogue(problem: Problem, catalogue: Catalogue) -> tuple[pd.DataFrame, list[str]]:
    """The rows by their names, and the columns that are keys."""
    with checks.within("catalogue"):
        table = pd.DataFrame(catalogue) if isinstance(catalogue, list | tuple) else catalogue
        frame = read_frame(table, others=True, labelled=True)
        first = bare_name(frame.attrs["label"])
        if unnamed := _is_key(problem, first):
            frame = read_frame(table, others=True)
        # Only a unit is taken off a heading. Its case matters: a section's depth h is not the wall's height H.
        units, frame.columns = frame.attrs["units"].values(), list(map(bare_name, frame))
        keys = [name for name in frame if _is_key(problem, name)]
        if unnamed:
            frame.index = [" × ".join(f"{value:g}" for value in row) for row in frame[keys].to_numpy()]
        elif all(map(is_numeric, frame.index)):
            _check_name(problem, first, keys)
        if not (keys and 0 < len(frame) <= MOST_ROWS and frame.index.is_unique and frame.columns.is_unique):
            raise ProblemError(
                f"it needs from 1 to {MOST_ROWS:,} rows with different names in its first column, and different "
                f"headings, of which one is a key such as {next(iter(formulation(problem).marginals))}.mean; got "
                f"{len(frame)} rows of {checks.some(frame)}."
            )
        for name, unit in zip(frame, units, strict=True):
            _check_name(problem, name, keys)
            check_unit(name, unit, getattr(unit_owner(problem, name), "unit", "") if name in keys else "")
            if unit == "%" and name.endswith((".cov", ".fractile")) and frame[name].max() >= 1:
                raise ProblemError(f"the column {name!r} takes fractions. Write 7% or 0.07 in its cells, not 7.")
    for name, row in frame[keys].iterrows():
        with checks.within(f"catalogue, row {name!r}"):
            problem.replace({key: checks.number(key, value) for key, value in row.items()})
    return frame, keys


def _is_key(problem: Problem, name: str) -> bool:
    return name in (*problem.inputs, *THRESHOLDS) or bool(re.fullmatch(rf"{NAME}\.{NAME}", name))


def _check_name(problem: Problem, name: str, keys: Sequence[str]) -> None:
    if name in formulation(problem).marginals:
        raise ProblemError(f"the column {name!r} would make a random input certain. Head it {name}.mean, for instance.")
    unset = set(problem.inputs) - {key.partition(".")[0] for key in keys}
    if twins := [each for each in unset if each.casefold() == name.casefold()]:
        raise ProblemError(f"the column {name!r} would not set the input {twins[0]!r}. Head it so, or quite unlike it.")


class Economy:
    """The cost and the requirements, in which a random input stands for its mean."""

    def __init__(self, problem: Problem, cost: Any, require: Any, columns: Iterable[str] = ()) -> None:
        names = [*problem.inputs, *(name for name in columns if re.fullmatch(NAME, name))]
        self.cost_formula = None if cost is None else Formula(checks.text("cost", cost), names, "cost")
        self.texts = [require] if isinstance(require, str) else list(checks.listed("require", require or ()))
        self.sides = []
        for text in self.texts:
            lines = Formula(checks.text("each entry of require", text), names, "require", tests=True).lines
            left, sign, right = (sides(lines[0].tokens) if len(lines) == 1 else None) or ("", "", "")
            if sign not in ("<", "<=", ">", ">="):
                raise ProblemError(
                    f"require: each entry must be one comparison, such as h <= b; got {text!r}.", ("require",)
                )
            self.sides.append(
                [Formula(side, names, "require") for side in ((left, right) if "<" in sign else (right, left))]
            )

    @property
    def used(self) -> set[str]:
        formulas = [self.cost_formula, *(side for pair in self.sides for side in pair)]
        return {name for formula in formulas if formula for name in formula.program.used}

    def _values(self, problem: Problem, row: Mapping[str, float]) -> dict[str, float]:
        return {
            **row,
            **{name: each if checks.is_number(each) else each.moments[0] for name, each in problem.inputs.items()},
        }

    def cost(self, problem: Problem, row: Mapping[str, float]) -> float:
        return np.nan if self.cost_formula is None else _finite(self.cost_formula, self._values(problem, row))

    def room(self, problem: Problem, row: Mapping[str, float]) -> Array:
        """By how much each requirement is met; negative if it is not."""
        values = self._values(problem, row)
        pairs = [[_finite(side, values) for side in pair] for pair in self.sides]
        return floats([greater - less for less, greater in pairs])


def _finite(formula: Formula, values: Mapping[str, float]) -> float:
    value = float(formula(**values))
    if not np.isfinite(value):
        place = ", ".join(f"{name} = {values[name]:.6g}" for name in sorted(formula.program.used))
        raise ProblemError(f"{formula.field} is not a finite number at {place}.", (formula.field,))
    return value
