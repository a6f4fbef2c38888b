"""Splitting a formula into numbers, names and signs."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rsnb.errors import ProblemError

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
PASTED = str.maketrans(
    dict.fromkeys("−–", "-") | dict.fromkeys("×·⋅∙∗", "*") | {"÷": "/", "≤": "<=", "≥": ">=", "≠": "!="}
)
RAISED = str.maketrans(SUPERSCRIPTS + "⁻", "0123456789-")
LETTER = rf"[^\W{SUPERSCRIPTS}]"
NAME = rf"(?!\d){LETTER}(?:{LETTER}|[\u0300-\u036f'′’″])*"  # with primes, as in c' and φ'_k
TOKEN = re.compile(
    r"(?P<blank>[^\S\n]+|#[^\n]*|[\u200b\ufeff])|(?P<end>[\n;])"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<raised>⁻?[{SUPERSCRIPTS}]+)|(?P<name>{NAME})|(?P<sign>\*\*|[<>=!]=|[-+*/^(),<>=])|(?P<other>.)"
)


class Token(NamedTuple):
    kind: str
    text: str
    line: int
    spaced: bool = False  # whether a blank stands before it


def plain(name: str) -> str:
    """Names that look alike, such as the micro sign and Greek mu, are one name, as in Python."""
    return unicodedata.normalize("NFKC", name).replace("′", "'").replace("’", "'")


def mistake(field: str, line: int, cause: str) -> ProblemError:
    return ProblemError(f"{field}, line {line}: {cause}", (field,), line, cause)


def spelled(stream: Iterable[Token]) -> str:
    """The text of some tokens, on one line and without comments."""
    return "".join(" " * token.spaced + token.text for token in stream).strip()


def tokens(formula: str, field: str) -> Iterator[Token]:
    """A line goes on inside brackets and after an operator. The last token is always an `end`."""
    line, depth, open_ended, spaced = 1, 0, True, False
    for match in TOKEN.finditer(formula.replace("\r\n", "\n").replace("\r", "\n").translate(PASTED)):
        kind, text = str(match.lastgroup), match.group()
        if kind == "other":
            raise mistake(field, line, f"a formula cannot hold {text!r}.")
        if kind == "raised":
            yield Token("sign", "^", line)
            kind, text = "number", text.translate(RAISED)
        skipped = kind == "blank" or (kind == "end" and (depth > 0 or open_ended))
        if not skipped:
            yield Token(kind, "^" if text == "**" else text, line, spaced)
            depth += (text == "(") - (text == ")")
            open_ended = kind in ("sign", "end") and text != ")"
        line, spaced = line + (text == "\n"), skipped
    yield Token("end", "", line)
