"""Formulas, compiled to a list of numpy operations. No part of the text is ever run as Python."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NoReturn

import numpy as np

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.models.tokens import Token, plain, tokens
from rsnb.numerics.arrays import Array

MAX_LENGTH = 100_000
MAX_DEPTH = 100


def _compare(test: Callable[..., Any], a: Array, b: Array) -> Array:
    """1 or 0; an undefined operand stays undefined instead of choosing a branch."""
    return np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _where(test: Array, a: Array, b: Array) -> Array:
    return np.where(np.isnan(test), np.nan, np.where(test != 0, a, b))


COMPARISONS = {
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal,
    "!=": np.not_equal,
}  # fmt: skip
ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
EXTREMES = {"min": np.minimum, "max": np.maximum}
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{
        name: (getattr(np, name), 1)
        for name in "abs sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh radians degrees".split()  # noqa: SIM905
    },
    "atan2": (np.arctan2, 2),
    "where": (_where, 3),
}

# A step pushes a number, pushes a named value, or applies a function to the top of the stack.
Step = float | str | tuple[Callable[..., Any], int]


class Formula:
    """Lines `name = ...`, then the value."""

    def __init__(self, text: str, names: Iterable[str], field: str = "formula") -> None:
        if len(text) > MAX_LENGTH:
            raise ProblemError(f"{field} must have at most {MAX_LENGTH:,} characters; got {len(text):,}.")
        parser = _Parser(list(tokens(text, field)), names, field)
        self.lines = parser.lines()
        self.used = frozenset(step for _, steps in self.lines for step in steps if isinstance(step, str))

    def __call__(self, /, **inputs: Any) -> Any:
        values: dict[str, Any] = dict(inputs)
        with np.errstate(all="ignore"):
            for name, steps in self.lines:
                stack: list[Any] = []
                for step in steps:
                    if isinstance(step, tuple):
                        function, count = step
                        stack[-count:] = [function(*stack[-count:])]
                    else:
                        stack.append(values[step] if isinstance(step, str) else step)
                values[name] = stack[0]
        return values[""]


class _Parser:
    """Recursive descent. Each rule appends its steps, and says whether its value is a comparison."""

    def __init__(self, stream: list[Token], names: Iterable[str], field: str) -> None:
        self.stream, self.field = stream, field
        self.known = {plain(name): name for name in names}
        self.inputs = set(self.known)
        self.tests: set[str] = set()
        self.position = self.depth = 0
        self.steps: list[Step] = []

    @property
    def token(self) -> Token:
        return self.stream[min(self.position, len(self.stream) - 1)]

    def fail(self, message: str) -> NoReturn:
        raise ProblemError(f"{self.field}, line {self.token.line}: {message}")

    def expected(self, what: str) -> NoReturn:
        got = "the end of the line" if self.token.kind == "end" else checks.shown(self.token.text)
        self.fail(f"expected {what}; got {got}.")

    def take(self, signs: Iterable[str]) -> str | None:
        token = self.token
        if token.kind != "sign" or token.text not in signs:
            return None
        self.position += 1
        return token.text

    def apply(self, function: Callable[..., Any], count: int) -> None:
        operands = self.steps[-count:]
        if not all(isinstance(operand, float) for operand in operands):
            self.steps.append((function, count))
            return
        with np.errstate(all="ignore"):
            self.push(float(function(*operands)), replacing=count)

    def push(self, value: float, replacing: int = 0) -> None:
        if not math.isfinite(value):
            self.fail("a part made of numbers alone is too large or undefined.")
        self.steps[len(self.steps) - replacing :] = [value]

    def lines(self) -> list[tuple[str, list[Step]]]:
        lines = []
        while self.token.kind == "name" and self.stream[self.position + 1].text == "=":
            name = plain(self.token.text)
            if name in self.inputs:
                self.fail(f"{name!r} is an input, so it cannot be assigned.")
            self.position += 2
            (self.tests.add if self.line() else self.tests.discard)(name)
            lines.append((name, self.steps))
            self.known[name] = name
        if self.token.kind == "end":
            self.fail("the last line must be the value, with no `name =` before it.")
        if self.line():
            self.fail("the value must be a number such as `R - S`, not a comparison such as `R < S`.")
        if self.token.kind != "end":
            self.fail("only the last line is the value; each line before it must be `name = ...`.")
        return [*lines, ("", self.steps)]

    def line(self) -> bool:
        self.steps = []
        is_test = self.comparison()
        if self.token.kind != "end":
            self.expected("an operator, such as * for a product")
        self.position += 1
        return is_test

    def comparison(self) -> bool:
        is_test = self.chain(("+", "-"))
        if sign := self.take(COMPARISONS):
            self.chain(("+", "-"))
            self.apply(partial(_compare, COMPARISONS[sign]), 2)
            if self.take(COMPARISONS):
                self.fail("comparisons cannot be chained; write (a < b) * (b < c).")
        return is_test or sign is not None

    def chain(self, signs: tuple[str, str]) -> bool:
        """A sum of products, or a product of factors."""
        operand = partial(self.chain, ("*", "/")) if "+" in signs else self.factor
        is_test = operand()
        while sign := self.take(signs):
            is_test = operand() and is_test and sign in ("+", "*")
            self.apply(ARITHMETIC[sign], 2)
        return is_test

    def factor(self) -> bool:
        if self.depth > MAX_DEPTH:
            self.fail(f"a formula can be nested at most {MAX_DEPTH} deep.")
        self.depth += 1
        is_test = False
        if sign := self.take(("+", "-")):
            self.factor()
            self.apply(np.negative if sign == "-" else np.positive, 1)
        else:
            is_test = self.atom()
            if self.take(("^",)):
                self.factor()
                self.apply(np.power, 2)
        self.depth -= 1
        return is_test

    def atom(self) -> bool:
        token = self.token
        if self.take(("(",)):
            is_test = self.comparison()
            if not self.take((")",)):
                self.expected("')'")
            return is_test
        name = plain(token.text)
        if token.kind == "number":
            self.push(float(token.text))
        elif token.kind != "name":
            self.expected("a number, a name or '('")
        elif self.stream[self.position + 1].text == "(":
            self.call(name)
            return False
        elif name in self.known:
            self.steps.append(self.known[name])
        elif name in ("pi", "π"):
            self.push(math.pi)
        elif name in FUNCTIONS:
            self.fail(f"{name} needs brackets right after it, as in {name}(x) or {name}(x)^2.")
        else:
            self.fail(checks.unknown("name", token.text, self.known.values()))
        self.position += 1
        return name in self.tests

    def call(self, name: str) -> None:
        if name not in FUNCTIONS and name not in EXTREMES:
            hints: Mapping[str, str] = {"ln": "Write log for the natural logarithm."}
            hint = f"Write {name} * (...) for a product." if name in self.known else hints.get(name)
            known = [*FUNCTIONS, *EXTREMES]
            self.fail(f"{name!r} is not a function. {hint}" if hint else checks.unknown("function", name, known))
        self.position += 2
        count = 0
        while count == 0 or self.take((",",)):
            self.comparison()
            count += 1
            if name in EXTREMES and count > 1:
                self.apply(EXTREMES[name], 2)
        if not self.take((")",)):
            self.expected("',' or ')'")
        if name in FUNCTIONS:
            function, needed = FUNCTIONS[name]
            if count != needed:
                self.fail(f"{name} takes {needed} argument{'s' * (needed > 1)}; got {count}.")
            self.apply(function, count)
