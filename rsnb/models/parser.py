"""From the tokens of one line of a formula to the steps that compute it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NoReturn

import numpy as np

from rsnb import checks
from rsnb.models.functions import ARITHMETIC, COMPARISONS, EXTREMES, FUNCTIONS, LOGIC
from rsnb.models.tokens import Token, mistake, plain

MAX_DEPTH = 100

# A step pushes a number, pushes a named value, or applies a function to the top of the stack.
Step = float | str | tuple[Callable[..., Any], int]


class Parser:
    """Recursive descent. Each rule appends its steps, and says whether its value is a comparison.

    `known` gives the key of each name's value, and `tests` the keys whose values are comparisons. If the line is
    `open`, any other name is its own key.
    """

    def __init__(
        self, line: Sequence[Token], known: Mapping[str, str], tests: set[str], field: str, open: bool = False
    ) -> None:
        self.stream = [*line, Token("end", "", line[-1].line)]
        self.known, self.tests, self.field, self.open = known, tests, field, open
        self.position = self.depth = 0
        self.steps: list[Step] = []
        self.is_test = self.condition()
        if self.token.kind != "end":
            self.expected("an operator, such as * for a product")

    @property
    def token(self) -> Token:
        return self.stream[min(self.position, len(self.stream) - 1)]

    def fail(self, message: str) -> NoReturn:
        raise mistake(self.field, self.token.line, message)

    def expected(self, what: str) -> NoReturn:
        got = "the end of the line" if self.token.kind == "end" else checks.shown(self.token.text)
        self.fail(f"expected {what}; got {got}.")

    def take(self, signs: Iterable[str]) -> str | None:
        text = self.token.text
        if text not in signs:
            return None
        self.position += 1
        return text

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

    def condition(self) -> bool:
        """Comparisons joined by `and` and `or`. Only here are those words operators, so inputs may bear them too."""
        alternatives, is_test = 0, self.comparison()
        while word := self.take(LOGIC):
            if not (self.comparison() and is_test):
                self.fail(f"{word} must stand between comparisons, as in x > 0 {word} y > 0.")
            if word == "and":
                self.apply(LOGIC[word], 2)
            alternatives += word == "or"
        for _ in range(alternatives):
            self.apply(LOGIC["or"], 2)
        return is_test

    def comparison(self) -> bool:
        is_test = self.chain(("+", "-"))
        if sign := self.take(COMPARISONS):
            self.chain(("+", "-"))
            self.apply(COMPARISONS[sign], 2)
            if self.take(COMPARISONS):
                self.fail("comparisons cannot be chained; write a < b and b < c.")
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
            is_test = self.condition()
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
        elif self.open:
            self.steps.append(name)
        elif name in FUNCTIONS:
            self.fail(f"{name} needs brackets right after it, as in {name}(x) or {name}(x)^2.")
        else:
            self.fail(checks.unknown("name", token.text, self.known))
        self.position += 1
        return self.steps[-1] in self.tests

    def call(self, name: str) -> None:
        if name not in FUNCTIONS and name not in EXTREMES:
            product = f"{name!r} is not a function. Write {name} * (...) for a product."
            self.fail(product if name in self.known else checks.unknown("function", name, [*FUNCTIONS, *EXTREMES]))
        self.position += 2
        count = 0
        while count == 0 or self.take((",",)):
            self.condition()
            count += 1
            if name in EXTREMES and count > 1:
                self.apply(EXTREMES[name], 2)
        if not self.take((")",)):
            self.expected("',' or ')'")
        if name in FUNCTIONS:
            function, counts = FUNCTIONS[name]
            if count not in counts:
                needed = " or ".join(map(str, counts))
                self.fail(f"{name} takes {needed} argument{'s' * (counts[-1] > 1)}; got {count}.")
            self.apply(function, count)
