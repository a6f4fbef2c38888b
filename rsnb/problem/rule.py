"""Which modes must fail for the system to fail."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array

MAX_DEPTH = 50
CutSet = tuple[int, ...]  # a smallest set of modes that fails the system


@dataclass(frozen=True)
class Rule:
    """It fails if so many of its parts do. A part is the position of a mode, or another rule."""

    needed: int
    parts: tuple["Rule | int", ...]

    @classmethod
    def any_of(cls, count: int) -> "Rule":
        return cls(1, tuple(range(count)))

    def margin(self, margins: Array) -> Array:
        """From the modes' margins, which lie along the first axis: at most 0 exactly where the rule fails."""
        rows = [part.margin(margins) if isinstance(part, Rule) else margins[part] for part in self.parts]
        if len(rows) == 1:
            return np.asarray(rows[0])
        if self.needed in (1, len(rows)):
            return np.asarray((np.minimum if self.needed == 1 else np.maximum).reduce(rows))
        return np.asarray(np.partition(rows, self.needed - 1, axis=0)[self.needed - 1])

    def cut_sets(self, chances: Array, most: int = 64) -> list[CutSet]:
        """Those that the modes' own probabilities make likeliest, in that order. There may be very many more."""

        def best(sets: list[frozenset[int]]) -> list[frozenset[int]]:
            minimal: list[frozenset[int]] = []
            for modes in sorted(
                dict.fromkeys(sets), key=lambda modes: [*sorted(chances[list(modes)]), 2], reverse=True
            ):
                if len(minimal) < most and not any(other <= modes for other in minimal):
                    minimal.append(modes)
            return minimal

        # The sets that fail none, one, two ... of the parts so far.
        failing: list[list[frozenset[int]]] = [[frozenset()], *([] for _ in range(self.needed))]
        for place, part in enumerate(self.parts):
            own = list(map(frozenset, part.cut_sets(chances, most) if isinstance(part, Rule) else [(part,)]))
            fewest = max(self.needed - (len(self.parts) - 1 - place), 1)
            for count in range(self.needed, fewest - 1, -1):
                failing[count] = best(failing[count] + [a | b for a in failing[count - 1] for b in own])
        return [tuple(sorted(modes)) for modes in failing[-1]]


def parsed_rule(text: str, names: Sequence[str]) -> Rule:
    """Names with `and`, `or`, brackets and `at_least(k, ...)`. A name may hold blanks and signs."""
    longest_first = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    words = re.findall(rf"(?:{longest_first})(?![\w'])|[\w']+|\S", text)[::-1]

    def fail(expected: str) -> NoReturn:
        raise ProblemError(f"expected {expected}; got {checks.shown(words[-1]) if words else 'the end'}.")

    def take(word: str) -> bool:
        return bool(words and words[-1].lower() == word and words.pop())

    def joined(word: str, depth: int) -> Rule | int:
        parts: list[Rule | int] = []
        while not parts or take(word):
            parts.append(joined("and", depth) if word == "or" else single(depth))
        return Rule(1 if word == "or" else len(parts), tuple(parts)) if len(parts) > 1 else parts[0]

    def single(depth: int) -> Rule | int:
        if depth > MAX_DEPTH:
            raise ProblemError(f"brackets can be nested at most {MAX_DEPTH} deep.")
        if words[-2:] == ["(", "at_least"]:
            del words[-2:]
            needed = int(words.pop()) if words and re.fullmatch("[0-9]{1,6}", words[-1]) else fail("a whole number")
            parts = []
            while take(","):
                parts.append(joined("or", depth + 1))
            inner: Rule | int = Rule(checks.whole("the count of at_least", needed, 1, len(parts)), tuple(parts))
        elif take("("):
            inner = joined("or", depth + 1)
        else:
            return names.index(checks.one_of("mode", words.pop() if words else fail("a mode"), names))
        return inner if take(")") else fail("')'")

    rule = joined("or", 0)
    if words:
        fail("`and` or `or`")
    return rule if isinstance(rule, Rule) else Rule(1, (rule,))
