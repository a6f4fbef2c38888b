"""What was typed into a row of fields, and the numbers and distributions that it means."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.families import DISTRIBUTIONS
from rsnb.distributions.memberships import MEMBERSHIPS
from rsnb.errors import ProblemError
from rsnb.tables.spelling import typed_number

TYPED = {kind: family for kind, family in DISTRIBUTIONS.items() if kind != "discrete"}
KINDS: dict[str, type[Distribution]] = {**TYPED, **MEMBERSHIPS}
CONSTANT = "constant"
LABELS = ("unit", "description")


@dataclass(eq=False)
class Entry:
    """The texts are never changed by checking them, so a mistake loses nothing."""

    texts: dict[str, str]
    fixed: Distribution | None = None  # a scipy distribution, which has no fields
    value: Distribution | float | None = None  # what `marginal` last found
    mistake: str = ""
    culprit: str = ""  # the field to blame, if it is known

    @classmethod
    def of(cls, marginal: Distribution | float, **texts: str) -> "Entry":
        if not isinstance(marginal, Distribution):
            return cls(texts | {"kind": CONSTANT, "mean": spelled(marginal)}, value=marginal)
        fields = {*parameters(marginal.kind), *LABELS, "cov"}
        if type(marginal) not in KINDS.values() or marginal.given.keys() - fields:
            return cls(texts | {"kind": "scipy", "unit": marginal.unit}, fixed=marginal, value=marginal)
        texts |= {key: value if key in LABELS else spelled(value) for key, value in marginal.given.items()}
        if "cov" in texts:
            texts["std"] = f"{Decimal(texts.pop('cov')).scaleb(2):f}%"
        return cls(texts | {"kind": marginal.kind}, value=marginal)

    def __getitem__(self, key: str) -> str:
        return self.texts.get(key, "").strip()

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Keep a `ProblemError` as this entry's mistake."""
        self.mistake = self.culprit = ""
        try:
            yield
        except ProblemError as error:
            self.mistake = str(error)

    def number(self, key: str, percent: bool = False) -> float:
        self.culprit = key
        if not self[key]:
            raise ProblemError("Type a number here.")
        value = checks.number("The number", typed_number(self[key], percent))
        self.culprit = ""
        return value

    def marginal(self) -> Distribution | float:
        self.value, kind = None, self["kind"]
        if kind == CONSTANT:
            self.value = self.number("mean")
        elif kind in KINDS:
            keys = [key for key, needed in parameters(kind).items() if needed or self[key]]
            given = {key: self.number(key, percent=key == "std") for key in keys}
            if "std" in given and "%" in self["std"]:
                if kind == "beta":
                    given["std"] *= abs(given["mean"])
                else:
                    given["cov"] = given.pop("std")
            self.value = KINDS[kind](**given, **{key: self.texts[key] for key in LABELS if self[key]})
        else:
            assert self.fixed is not None
            self.value = self.fixed
        return self.value


@cache
def parameters(kind: str) -> dict[str, bool]:
    """The fields of a kind of distribution, and whether each must be filled in. A `std` in percent stands for `cov`."""
    if kind not in KINDS:
        return {"mean": True} if kind == CONSTANT else {}
    found = inspect.signature(KINDS[kind]).parameters
    needed = TYPED[kind].forms[0] if kind in TYPED else found
    return {key: key in needed for key in found if key in (*needed, "lower", "upper")}


def spelled(value: float, digits: int = 17) -> str:
    """The shortest text that reads back as this number, or else as many digits as are allowed."""
    text = next((text for n in range(6, digits) if float(text := f"{value:.{n}g}") == value), f"{value:.{digits}g}")
    return text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
