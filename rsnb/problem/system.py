"""From the inputs and the model's outputs to a margin for each failure mode.

This is the door at which a `limit_state` or a `response` becomes outputs and modes like any other.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.models.base import Model
from rsnb.models.calls import VALUE
from rsnb.models.formula import Extreme, Formula, Program, Term
from rsnb.models.kinds import FormulaModel, model_of
from rsnb.models.tokens import mistake, plain, spelled
from rsnb.numerics.arrays import Array
from rsnb.problem.rule import Rule, parsed_rule

MAX_MODES = 100  # each gets a search of its own
NO_RESULT = "no_result"  # the mode of the points at which the model gives no number


class Limit(NamedTuple):
    """The margin is `sign` times (value - `threshold`). A limit state fails below 0."""

    sign: int = 1
    threshold: float = 0.0

    @property
    def side(self) -> str:
        return "fails_below" if self.sign > 0 else "fails_above"


class Response(NamedTuple):
    """What a model or its surrogate gives at some points. Where it gives no number, every margin is NaN."""

    margins: Array  # a row a mode
    outputs: Array  # a row each of `System.outputs`


@dataclass(frozen=True)
class System:
    inputs: Mapping[str, Any]
    modes: Mapping[str, Program]  # the last value of each, less the threshold, gives the margin
    rule: Rule
    limit: Limit = field(default_factory=Limit)
    alone: Mapping[str, str] = field(default_factory=dict)  # for the terms of a formula: a formula for each alone

    @property
    def names(self) -> list[str]:
        return list(self.modes)

    @cached_property
    def used(self) -> frozenset[str]:
        return frozenset().union(*(program.used for program in self.modes.values()))

    @cached_property
    def outputs(self) -> list[str]:
        """Those that the modes use, in the order of the rows of an array of outputs."""
        return sorted(self.used - set(self.inputs))

    @cached_property
    def rows(self) -> dict[str, int]:
        """Where each random input is in an array of values."""
        random = [name for name, value in self.inputs.items() if not checks.is_number(value)]
        return {name: row for row, name in enumerate(random)}

    def points(self, x: Array, names: Sequence[str]) -> Array:
        """A row for each of these inputs, constants too."""
        points = np.empty((len(names), x.shape[1]))
        for place, name in enumerate(names):
            points[place] = x[self.rows[name]] if name in self.rows else self.inputs[name]
        return points

    def terms(self, x: Array, outputs: Array) -> Array:
        """A row a mode, before the threshold is taken off."""
        given = {name: x[self.rows[name]] if name in self.rows else self.inputs.get(name) for name in self.used}
        given.update(zip(self.outputs, outputs, strict=True))
        terms = np.empty((len(self.modes), x.shape[1]))
        for row, program in enumerate(self.modes.values()):
            terms[row] = program.values(given)[next(reversed(list(program.steps)))]
        return terms

    def margins(self, x: Array, outputs: Array) -> Array:
        return self.limit.sign * (self.terms(x, outputs) - self.limit.threshold)

    def value(self, x: Array, outputs: Array) -> Array:
        """A `limit_state` or a `response` as it was written."""
        return self.limit.sign * self.rule.margin(self.limit.sign * self.terms(x, outputs))


def of_one_value(written: object, inputs: Mapping[str, Any], limit: Limit, field: str) -> tuple[Model, System]:
    """One output and one mode, unless it is a formula that ends in `min` or `max`."""
    if isinstance(written, str):
        formula = Formula(written, inputs, field)
        if isinstance(shape := formula.shape(most=MAX_MODES), Extreme):
            return _of_terms(written, formula, shape, inputs, limit)
        model: Model = FormulaModel(written, formula.program, {VALUE: formula.lines[-1].key}, list(inputs))
    else:
        with checks.within(field):
            model = model_of(written, inputs, single=True)
    return model, System(inputs, {field: Program({"=": [VALUE]})}, Rule.any_of(1), limit)


def _of_terms(
    text: str, formula: Formula, shape: Extreme, inputs: Mapping[str, Any], limit: Limit
) -> tuple[Model, System]:
    """The named lines that a term uses are outputs, as in `model=`. A term that uses none is an output itself."""
    steps, modes, alone = dict(formula.program.steps), dict[str, Program](), dict[str, str]()

    def rule_of(part: Extreme | Term) -> Rule | int:
        if isinstance(part, Extreme):
            any_one = (part.function == "min") == (limit.sign > 0)
            return Rule(1 if any_one else len(part.arguments), tuple(map(rule_of, part.arguments)))
        name, mode = spelled(part.tokens), Program({"=": formula.steps(part)})
        name += f" ({len(modes) + 1})" * (name in modes and alone[name] != formula.ending_in(part))
        if mode.used and mode.used <= set(inputs):
            steps[f"({name})"], mode = mode.steps["="], Program({"=": [f"({name})"]})
        modes[name], alone[name] = mode, formula.ending_in(part)
        return list(modes).index(name)

    rule = rule_of(shape)
    assert isinstance(rule, Rule)
    system = System(inputs, modes, rule, limit, alone)
    return FormulaModel(text, Program(steps), {name: name for name in system.outputs}, list(inputs)), system


def of_modes(
    written: object, modes: Mapping[str, str], rule: str | None, inputs: Mapping[str, Any]
) -> tuple[Model, System]:
    model = _model(written, inputs)
    check_outputs(model.outputs or (), inputs)
    known, programs = [*inputs, *(model.outputs or ())], {}
    for name, text in modes.items():
        programs[name] = Formula(text, known, f"modes.{name}", open=model.outputs is None).program
    with checks.within("system"):
        parsed = Rule.any_of(len(modes)) if rule is None else parsed_rule(checks.text("system", rule), list(modes))
    return model, System(inputs, programs, parsed)


def check_outputs(outputs: Iterable[str], inputs: Iterable[str]) -> None:
    if twice := sorted(set(map(plain, outputs)) & set(map(plain, inputs))):
        raise ProblemError(f"model: the output {twice[0]!r} is named like an input; rename one of them.", ("model",))


def _model(written: object, inputs: Mapping[str, Any]) -> Model:
    if written is None:
        return FormulaModel("", Program({}), {}, list(inputs))
    if not isinstance(written, str):
        with checks.within("model"):
            return model_of(written, inputs, single=False)
    formula = Formula(written, inputs, "model", tests=True)
    if (last := formula.lines[-1]).name == VALUE:
        raise mistake("model", last.tokens[0].line, "each line must name an output, as in `stress = ...`.")
    return FormulaModel(written, formula.program, {line.name: line.key for line in formula.lines}, list(inputs))


def checked_limit(limit_state: object, response: object, fails_above: Any, fails_below: Any) -> Limit:
    thresholds = (fails_above is not None) + (fails_below is not None)
    if (limit_state is None) == (response is None):
        got = "neither, and no modes" if response is None else "both"
        raise ProblemError(f"give one of limit_state and response; got {got}.", ("limit_state",))
    if limit_state is not None and thresholds:
        raise ProblemError("a limit_state fails at 0; fails_above and fails_below go with response.", ("limit_state",))
    if response is not None and thresholds != 1:
        got = "both" if thresholds else "neither"
        raise ProblemError(f"response needs one of fails_above and fails_below; got {got}.", ("response",))
    if fails_above is not None:
        return Limit(-1, checks.number("fails_above", fails_above))
    return Limit(1, checks.number("fails_below", 0 if fails_below is None else fails_below))


def checked_modes(modes: Any) -> checks.FrozenDict[str, str]:
    if not 0 < len(checks.table("modes", modes)) <= MAX_MODES:
        raise ProblemError(f"modes must number from 1 to {MAX_MODES}; got {len(modes)}.", ("modes",))
    for name, text in modes.items():
        if not isinstance(name, str) or not name or name != name.strip() or name in ("and", "or", NO_RESULT):
            rule = f"text with no blank at its ends, and not and, or or {NO_RESULT}"
            raise ProblemError(f"modes: a name must be {rule}; got {checks.shown(name)}.", ("modes",))
        checks.text(f"modes.{name}", text)
    return checks.FrozenDict(modes)
