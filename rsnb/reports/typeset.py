"""A line of a formula as MathML, which a browser sets without any script. Names stay as they were written."""

from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import Markup

from rsnb.models.functions import COMPARISONS, LOGIC
from rsnb.models.tokens import Token, spelled

WIDEST = 62  # letters that fit the formula's column on A4; a browser cannot break a line inside a term
SIGNS = {"-": "−", "*": "⋅", "<=": "≤", ">=": "≥", "!=": "≠", "==": "="}
BETWEEN_TERMS = ("+", "-", *COMPARISONS, *LOGIC)


class Box(NamedTuple):
    markup: Markup
    width: float  # letters
    inside: "Box | None" = None  # the same without its outer brackets, for where a bar or a raised line groups it

    @property
    def bare(self) -> "Box":
        return self.inside or self


def typeset(line: Sequence[Token]) -> Markup:
    """`line` must have been parsed without an error. One that cannot fit the page is set as plain text."""
    terms = _Setter(line).terms()
    if max(term.width for term in terms) > WIDEST:
        return Markup("<code>{}</code>").format(spelled(line))
    return Markup("<wbr>").join(Markup('<math displaystyle="true">{}</math>').format(term.markup) for term in terms)


def _leaf(tag: str, text: str) -> Box:
    return Box(Markup("<{0}>{1}</{0}>").format(tag, text), len(text))


def _sign(text: str) -> Box:
    return Box(
        Markup('<mo form="infix" lspace="0.2em" rspace="0.2em">{}</mo>').format(SIGNS.get(text, text)), len(text)
    )


def _joined(*parts: Box, tag: str = "mrow") -> Box:
    width = (max if tag == "mfrac" else sum)(part.width for part in parts)
    return Box(Markup("<{0}>{1}</{0}>").format(tag, Markup().join(part.markup for part in parts)), width)


def _product(factors: Sequence[Box]) -> Box:
    return factors[0] if len(factors) == 1 else _joined(*[box for each in factors for box in (_sign("*"), each)][1:])


class _Setter:
    """Recursive descent, with the precedence of the formula's parser."""

    def __init__(self, line: Sequence[Token]) -> None:
        self.rest = [Token("end", "", 0), *reversed(line)]

    def take(self, *signs: str) -> str:
        return self.rest.pop().text if self.rest[-1].text in signs else ""

    def terms(self) -> list[Box]:
        terms = [self.term()]
        while sign := self.take(*BETWEEN_TERMS):
            terms.append(_joined(_sign(sign), self.term()))
        return terms

    def term(self) -> Box:
        """`a * b / c / d` is one fraction, and a product after it begins another."""
        fractions: list[tuple[list[Box], list[Box]]] = [([self.factor()], [])]
        while sign := self.take("*", "/"):
            if sign == "*" and fractions[-1][1]:
                fractions.append(([], []))
            fractions[-1][sign == "/"].append(self.factor())
        return _product(
            [
                _joined(_product(above).bare, _product(below).bare, tag="mfrac") if below else _product(above)
                for above, below in fractions
            ]
        )

    def factor(self) -> Box:
        if sign := self.take("+", "-"):
            return _joined(_leaf("mo", SIGNS.get(sign, sign)), self.factor())
        base = self.atom()
        return _joined(base, self.factor().bare, tag="msup") if self.take("^") else base

    def atom(self) -> Box:
        if self.take("("):
            return self.bracketed()
        token = self.rest.pop()
        if token.kind == "number":
            return _leaf("mn", token.text)
        if not self.take("("):
            return _leaf("mi", token.text)
        arguments = self.bracketed()
        return (
            _joined(arguments.bare, tag="msqrt")
            if token.text == "sqrt"
            else _joined(_leaf("mi", token.text), arguments)
        )

    def bracketed(self) -> Box:
        parts = self.terms()
        while self.take(","):
            parts += [_leaf("mo", ","), *self.terms()]
        self.take(")")
        inside = _joined(*parts)
        return _joined(_leaf("mo", "("), inside, _leaf("mo", ")"))._replace(inside=inside)
