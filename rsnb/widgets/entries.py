"""What was typed into a row of fields, and the numbers and distributions that it means."""

import inspect
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

from rsnb import checks
from rsnb.distributions.base import LABELS, Distribution
from rsnb.distributions.constant import Constant
from rsnb.distributions.families import DISTRIBUTIONS
from rsnb.distributions.families.keywords import LISTS
from rsnb.distributions.memberships import MEMBERSHIPS
from rsnb.errors import ProblemError
from rsnb.files.input_dictionaries import input_from_dict, input_to_dict
from rsnb.tables.lists import pieces, sure_pieces
from rsnb.tables.spelling import readings, typed_number

KINDS: dict[str, type[Distribution]] = {**DISTRIBUTIONS, **MEMBERSHIPS}
CONSTANT, SCIPY = "constant", "scipy"


@dataclass(eq=False)
class Entry:
    """The texts are never changed by checking them, so a mistake loses nothing."""

    texts: dict[str, str]
    fixed: Distribution | None = None  # a scipy distribution, which has no fields
    value: Distribution | float | None = None  # what `marginal` last found
    mistake: str = ""
    culprit: str = ""  # the field to blame, if it is known
    line: int | None = None  # of a formula

    @classmethod
    def of(cls, marginal: Distribution | float, **texts: str) -> "Entry":
        if not isinstance(marginal, Distribution):
            texts |= getattr(marginal, "labels", {})
            return cls(texts | {"kind": CONSTANT, "mean": spelled(marginal)}, value=marginal)
        if type(marginal) not in KINDS.values():
            texts |= {"kind": SCIPY, SCIPY: json.dumps(input_to_dict(marginal), default=repr)}
            return cls(texts, fixed=marginal, value=marginal)
        for key, value in marginal.given.items():
            texts[key] = value if key in LABELS else "; ".join(map(spelled, value if key in LISTS else [value]))
        if "cov" in texts:
            texts["std"] = f"{Decimal(texts.pop('cov')).scaleb(2):f}%"
        way = next(way for way, keys in ways(marginal.kind).items() if texts.keys() >= set(keys))
        return cls(texts | {"kind": marginal.kind, "way": way}, value=marginal)

    def __getitem__(self, key: str) -> str:
        return self.texts.get(key, "").strip()

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Keep a `ProblemError` as this entry's mistake."""
        self.mistake, self.culprit, self.line = "", "", None
        try:
            yield
        except ProblemError as error:
            self.blame(error)

    def blame(self, error: ProblemError) -> None:
        self.mistake, self.line = f"Line {error.line}: " * bool(error.line) + error.cause, error.line
        if not self.culprit and error.field:
            self.culprit = "std" if error.field[-1] == "cov" else error.field[-1]

    def number(self, key: str, percent: bool = False) -> float:
        self.culprit = key
        if not self[key]:
            raise ProblemError("Type a number here.")
        value = checks.number("The number", typed_number(self[key], percent))
        self.culprit = ""
        return value

    def numbers(self, key: str) -> list[float]:
        """From a list, or from a pasted column, which may have a header."""
        self.culprit, typed = key, self[key]
        header, _, below = typed.partition("\n")
        if below and not any(readings(str(piece)) for piece in pieces(header)) and header[0].isalpha():
            typed = below
        if not typed:
            raise ProblemError("Paste a column of numbers here, or type them with semicolons between.")
        values = [typed_number(str(piece), percent=key == "probabilities") for piece in sure_pieces(typed, None)]
        self.culprit = ""
        return values

    @property
    def needed(self) -> tuple[str, ...]:
        """The fields that state its distribution. A `std` in percent stands for `cov`."""
        offered = ways(self["kind"])
        return offered.get(self["way"]) or next(iter(offered.values()), ())

    @property
    def optional(self) -> list[str]:
        family = DISTRIBUTIONS.get(self["kind"])
        keys = family.optional if family else LABELS if self["kind"] == CONSTANT else ()
        return [key for key in keys if key not in self.needed]

    def marginal(self) -> Distribution | float:
        self.value, kind = None, self["kind"]
        given = {key: self._keyword(key) for key in (*self.needed, *filter(self.__getitem__, self.optional))}
        if kind == CONSTANT:
            value = given.pop("mean")
            self.value = Constant(value, **given) if given else value
        elif kind in KINDS:
            if "std" in given and "%" in self["std"]:
                if kind == "beta" and "mean" in given:
                    given["std"] *= abs(given["mean"])
                else:
                    given["cov"] = given.pop("std")
            self.value = KINDS[kind](**given)
        else:
            self.value = self.fixed or self._from_scipy()
        return self.value

    def _keyword(self, key: str) -> Any:
        if key in LABELS:
            return self.texts[key]
        return self.numbers(key) if key in LISTS else self.number(key, percent=key in ("std", "fractile"))

    def _from_scipy(self) -> Distribution:
        """After a restart of the kernel, only its text is left."""
        try:
            marginal: Distribution = input_from_dict(dict(json.loads(self[SCIPY])))
        except (ValueError, TypeError):
            raise ProblemError("This distribution was made in Python, and is gone. Choose another.") from None
        return marginal


@cache
def ways(kind: str) -> dict[str, tuple[str, ...]]:
    """The sets of fields that state a kind of distribution, each by its first."""
    if kind in MEMBERSHIPS:
        forms = [tuple(key for key in inspect.signature(MEMBERSHIPS[kind]).parameters if key not in LABELS)]
    else:
        forms = list(DISTRIBUTIONS[kind].forms) if kind in DISTRIBUTIONS else [("mean",)] * (kind == CONSTANT)
    return {form[0]: form for form in forms if "cov" not in form}


def spelled(value: float, digits: int = 17) -> str:
    """The shortest text that reads back as this number, or else as many digits as are allowed."""
    text = next((text for n in range(6, digits) if float(text := f"{value:.{n}g}") == value), f"{value:.{digits}g}")
    return text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
