"""Writing inputs into a solver's files, whatever their encoding."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from rsnb.distributions.base import Distribution

PLACEHOLDER = re.compile(rb"\{\{[ \t]*([^\s{}:]+)[ \t]*(?::[ \t]*([0-9]{1,2})[ \t]*(nastran)?[ \t]*)?\}\}")
FIELD_WIDTH = 20  # CalculiX reads no further
CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
BINARY_SHARE = 0.01  # of control characters; random bytes have 10%
COARSE = 0.01  # of a standard deviation; a shift so large moves a pf of 1e-4 by 4%
COARSE_CONSTANT = 0.001  # of its value: the same shift, beside a cov of 10%


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, told by the byte order mark or by the zeros beside Latin letters. The mark stays text."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        start = data[:4000].decode(encoding, "replace")
        if start.startswith("\ufeff") or sum(" " <= letter <= "~" for letter in start) > len(start) / 2:
            return encoding
    return None


def as_text(template: bytes) -> bytes:
    """The template in an encoding that extends ASCII; empty if it is a binary file."""
    if encoding := wide_encoding(template):
        try:
            template = template.decode(encoding).encode()
        except UnicodeError:
            return b""
    body = template.rstrip(b"\0")
    return b"" if b"\0" in body or len(CONTROL.findall(body)) > BINARY_SHARE * len(body) else template


def filled(template: bytes, inputs: Mapping[str, float]) -> bytes:
    """The template with the inputs' values, in its own encoding. A binary file stays as it is."""
    if not (text := substituted(as_text(template), inputs)):
        return template
    return text.decode().encode(encoding) if (encoding := wide_encoding(template)) else text


def substituted(text: bytes, inputs: Mapping[str, float]) -> bytes:
    return PLACEHOLDER.sub(lambda match: field(match, inputs[match[1].decode()]).encode(), text)


def field(placeholder: re.Match[bytes], value: float) -> str:
    width = int(placeholder[2] or 0)
    return (compact if placeholder[3] else written)(float(value), width or FIELD_WIDTH).rjust(width)


def written(value: float, width: int = FIELD_WIDTH) -> str:
    """As many digits as fit. A whole number stays whole unless the field is fixed, where Fortran needs the point."""
    text = repr(value).removesuffix(".0" if width == FIELD_WIDTH else "")
    digits = 17
    while len(text) > width or ("." not in text and "e" in text):
        text = re.sub(r"e\+?(-?)0?", r"e\1", f"{value:#.{digits}g}")
        digits -= 1
    return text


def compact(value: float, width: int) -> str:
    """Nastran's form, with no E and no leading zero, and the point where it leaves room for most digits: -.1235-9."""
    sign = "-" * (value < 0)
    for decimals in range(min(width, 16), -1, -1):
        mantissa, _, exponent = f"{abs(value):.{decimals}e}".partition("e")
        digits, whole = mantissa.replace(".", "").rstrip("0"), int(exponent) + 1
        padded = "0" * -whole + digits.ljust(whole, "0")
        forms = [f"{padded[: max(whole, 0)]}.{padded[max(whole, 0) :]}"]
        forms += [f"{digits[:point]}.{digits[point:]}{whole - point:+d}" for point in (1, *range(len(digits) + 1))]
        if fitting := [sign + form for form in forms if len(sign + form) <= width]:
            return fitting[0]
    raise ValueError(f"{value} does not fit {width} characters")


def rounding_cautions(text: bytes, inputs: Mapping[str, Distribution | float]) -> Iterator[str]:
    """A sentence for each field that is too narrow for its input."""
    scores = np.linspace(-np.pi, np.pi, 100)  # not round, or the values might fit their field exactly
    for match in {match.groups(): match for match in PLACEHOLDER.finditer(text) if match[2]}.values():
        name = match[1].decode()
        if isinstance(given := inputs[name], Distribution):
            values = given.from_normal(scores)
            scale, limit, measure = values.std() / scores.std(), COARSE, "standard deviation"
        else:
            values, scale, limit, measure = np.array([given]), abs(given), COARSE_CONSTANT, "value"
        read = [float(re.sub(r"(?<=[0-9.])(?=[-+])", "e", field(match, value))) for value in values]
        if (error := np.abs(read - values).max()) > limit * scale > 0:
            remedy = "" if match[3] else f", or write {{{{{name}:{int(match[2])} nastran}}}} if the solver reads that"
            yield (
                f"{match[0].decode()} rounds {name} by up to {error / scale:.1%} of its {measure}. "
                f"Widen the field or change the unit{remedy}."
            )
