"""Formulas, compiled to a list of numpy operations. No part of the text is ever run as Python."""

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from rsnb.errors import ProblemError
from rsnb.models.calls import VALUE
from rsnb.models.functions import COMPARISONS, EXTREMES
from rsnb.models.parser import Parser, Step
from rsnb.models.tokens import Token, mistake, plain, spelled, tokens

MAX_LENGTH = 100_000


@dataclass(frozen=True)
class Program:
    """The steps of some values by their keys, each of which may use those before it."""

    steps: Mapping[str, Sequence[Step]]

    @cached_property
    def used(self) -> frozenset[str]:
        """The names whose values it must be given."""
        return frozenset(s for steps in self.steps.values() for s in steps if isinstance(s, str)) - set(self.steps)

    def values(self, given: Mapping[str, Any]) -> dict[str, Any]:
        values = dict(given)
        with np.errstate(all="ignore"):
            for key, steps in self.steps.items():
                stack: list[Any] = []
                for step in steps:
                    if isinstance(step, tuple):
                        function, count = step
                        stack[-count:] = [function(*stack[-count:])]
                    else:
                        stack.append(values[step] if isinstance(step, str) else step)
                values[key] = stack[0]
        return values

    def giving(self, keys: Iterable[str]) -> "Program":
        """Only what these values need."""
        needed = set(keys)
        for key in reversed(list(self.steps)):
            if key in needed:
                needed.update(step for step in self.steps[key] if isinstance(step, str))
        return Program({key: steps for key, steps in self.steps.items() if key in needed})


class Line(NamedTuple):
    name: str  # VALUE if it has none
    key: str  # of its value; it differs from the name if that is assigned again later
    tokens: Sequence[Token]  # after the equals sign


class Term(NamedTuple):
    """An argument of `min` or `max`, in the line with this position."""

    tokens: Sequence[Token]
    position: int


class Extreme(NamedTuple):
    function: str
    arguments: Sequence["Extreme | Term"]


class Formula:
    """Lines `name = ...`. The last line gives the formula's value, and needs no name."""

    def __init__(
        self, text: str, names: Iterable[str], field: str = "formula", *, open: bool = False, tests: bool = False
    ) -> None:
        """`open` allows names that are not yet known, and `tests` a comparison as the value."""
        if len(text) > MAX_LENGTH:
            raise ProblemError(f"{field} must have at most {MAX_LENGTH:,} characters; got {len(text):,}.", (field,))
        self.field, self.inputs = field, {plain(name): name for name in names}
        self.lines = self._lines(list(tokens(text, field)))
        steps, comparisons, known = {}, set[str](), dict(self.inputs)
        for line in self.lines:
            parsed = Parser(line.tokens, known, comparisons, field, open)
            steps[line.key], known[line.name or line.key] = parsed.steps, line.key
            comparisons |= {line.key} if parsed.is_test else set()
        self.program, self.is_test = Program(steps), parsed.is_test
        (sign, *rest), before = self.lines[-1].tokens, self.lines[-2:-1]
        dangling = sign.text == "+" or (sign.text == "-" and rest[0].spaced)
        if dangling and not self.lines[-1].name and before and before[0].key not in steps[VALUE]:
            cause = f"this line would replace the one before it. To go on, end that line with the {sign.text}."
            raise mistake(field, sign.line, cause)
        if self.is_test and not tests:
            raise mistake(field, line.tokens[0].line, _as_margin(line.tokens))

    def _lines(self, stream: list[Token]) -> list[Line]:
        rows = [list(row) for is_end, row in groupby(stream, lambda token: token.kind == "end") if not is_end]
        if not rows:
            raise mistake(self.field, 1, "the last line must be the value.")
        lines, later = list[Line](), set[str]()
        for row in reversed(rows):
            named = len(row) > 1 and row[0].kind == "name" and row[1].text == "="
            name = plain(row[0].text) if named else VALUE
            if not named and row is not rows[-1]:
                cause = "only the last line is the value; each line before it must be `name = ...`."
                raise mistake(self.field, row[-1].line, cause)
            if name in self.inputs and (row is not rows[-1] or self.field == "model"):
                raise mistake(self.field, row[0].line, f"{name!r} is an input, so it cannot be assigned.")
            key = f"{name}#{len(lines)}" if name in later or name in self.inputs else name
            lines.append(Line(name, key, row[2 * named :] or [Token("end", "", row[0].line)]))
            later.add(name)
        return lines[::-1]

    def __call__(self, /, **inputs: Any) -> Any:
        return self.program.values(inputs)[self.lines[-1].key]

    def _keys(self, position: int) -> Mapping[str, str]:
        """What each name stands for in the line at this position."""
        return ChainMap({line.name: line.key for line in self.lines[:position]}, self.inputs)

    def steps(self, term: Term) -> list[Step]:
        return Parser(term.tokens, self._keys(term.position), set(), self.field).steps

    def ending_in(self, term: Term) -> str:
        """The text of the formula whose value is this term."""
        before = [f"{line.name} = {spelled(line.tokens)}" for line in self.lines[: term.position]]
        return "\n".join([*before, spelled(term.tokens)])

    def shape(self, most: int) -> Extreme | Term:
        """The value as nested calls of `min` and `max`, also by way of named lines, if it has at most so many parts."""
        whole = Term(self.lines[-1].tokens, len(self.lines) - 1)

        def opened(term: Term) -> Extreme | Term:
            nonlocal most
            inner, most = _unbracketed(term.tokens), most - 1
            first = plain(inner[0].text)
            if most < 0:
                return term
            if len(inner) == 1:
                places = [i for i, line in enumerate(self.lines[: term.position]) if line.name == first]
                named = opened(Term(self.lines[places[-1]].tokens, places[-1])) if places else term
                return named if isinstance(named, Extreme) else term
            if first in EXTREMES and _is_bracketed(inner[1:]):
                return Extreme(first, [opened(Term(part, term.position)) for part in _split(inner[2:-1], (",",))])
            return term

        shape = opened(whole)
        return shape if most >= 0 else whole


def _depths(stream: Sequence[Token]) -> list[int]:
    return list(accumulate((token.text == "(") - (token.text == ")") for token in stream))


def _is_bracketed(stream: Sequence[Token]) -> bool:
    return stream[0].text == "(" and all(_depths(stream)[:-1])


def _unbracketed(stream: Sequence[Token]) -> Sequence[Token]:
    while _is_bracketed(stream):
        stream = stream[1:-1]
    return stream


def _split(stream: Sequence[Token], signs: Iterable[str]) -> list[Sequence[Token]]:
    """At those of the signs that stand outside all brackets."""
    cuts = [i for i, depth in enumerate(_depths(stream)) if not depth and stream[i].text in signs]
    return [stream[start + 1 : end] for start, end in pairwise([-1, *cuts, len(stream)])]


def sides(line: Sequence[Token]) -> tuple[str, str, str] | None:
    """The left side, the sign and the right side of a line that is one comparison."""
    line = _unbracketed(line)
    parts = _split(line, COMPARISONS)
    return (spelled(parts[0]), line[len(parts[0])].text, spelled(parts[1])) if len(parts) == 2 else None


def _as_margin(line: Sequence[Token]) -> str:
    left, _, right = sides(line) or ("R", "<", "S")
    a, b = (side if side.isidentifier() else f"({side})" for side in (left, right))
    return (
        "the value must be a number, not a comparison, which could state the failure or the requirement. Write "
        f"`{left} - {b}` to fail where {left} is the smaller, or `{right} - {a}` to fail where it is the greater."
    )
