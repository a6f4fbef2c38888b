"""Whether two units, as engineers write them, are the same. No number is ever converted."""

import math
import re
import unicodedata

from rsnb.errors import ProblemError

HEADING = re.compile(r"\s*(.*?)\s*(?:[\[(](.*)[\])]\s*)?", re.DOTALL)
PREFIXES = {"": 1, "G": 1e9, "M": 1e6, "k": 1e3, "K": 1e3, "da": 10, "d": 0.1, "c": 0.01, "m": 1e-3, "μ": 1e-6}
POUND, INCH, WEIGHT = 4.4482216, 0.0254, 9.80665
# The size in newtons and metres, and the powers of those. A mass counts as its weight, which it is mistaken for.
# General libraries of units read neither kNm nor N/mm2 as they are meant here.
UNITS = {
    prefix + name: (factor * size, force, length)
    for name, size, force, length in (("N", 1, 1, 0), ("m", 1, 0, 1), ("Pa", 1, 1, -2))
    for prefix, factor in PREFIXES.items()
} | {
    **dict.fromkeys(("kg", "kgf", "kp"), (WEIGHT, 1, 0)),
    **dict.fromkeys(("t", "tf"), (1e3 * WEIGHT, 1, 0)),
    **dict.fromkeys(("lb", "lbs", "lbf"), (POUND, 1, 0)),
    **dict.fromkeys(("kip", "kips"), (1e3 * POUND, 1, 0)),
    **{name: (factor * POUND / INCH**2, 1, -2) for name, factor in (("psi", 1), ("ksi", 1e3))},
    **{name: (factor * POUND / (12 * INCH) ** 2, 1, -2) for name, factor in (("psf", 1), ("ksf", 1e3))},
    **dict.fromkeys(("°", "deg"), (math.pi / 180, 0, 0)),
    "in": (INCH, 0, 1),
    "ft": (12 * INCH, 0, 1),
    "bar": (1e5, 1, -2),
    "rad": (1, 0, 0),
}
FACTOR = re.compile(f"(/?)({'|'.join(sorted(UNITS, key=len, reverse=True))})(-?[1-9])?")


def name_and_unit(heading: str) -> tuple[str, str]:
    match = HEADING.fullmatch(heading)
    assert match is not None
    return match[1], match[2] or ""


def _plain(unit: str) -> str:
    return re.sub(r"[\s^*·⋅.()\[\]]", "", unicodedata.normalize("NFKC", unit[:40])).replace("−", "-")


def _measure(unit: str) -> tuple[float, float, float] | None:
    """As in `UNITS`, with the logarithm of the size; None for any other text."""
    if not (text := _plain(unit)) or FACTOR.sub("", text):
        return None
    side, terms = 1, []
    for slash, name, power in FACTOR.findall(text):
        side = -1 if slash else side
        size, force, length = UNITS[name]
        terms.append([side * int(power or 1) * part for part in (math.log(size), force, length)])
    size, force, length = map(sum, zip(*terms, strict=True))
    return round(size, 5), force, length


def clash(first: str, second: str) -> bool:
    """Whether both are known units of one quantity, and differ in size. Any text may be asked about."""
    one, other = _measure(first), _measure(second)
    return bool(one and other and one != other and one[1:] == other[1:])


def check_unit(column: str, unit: str, own: str) -> None:
    """Where both a column and the input that it gives state a unit, they must agree."""
    if unit and own and (_measure(unit) or _plain(unit)) != (_measure(own) or _plain(own)):
        raise ProblemError(
            f"the column {column!r} is in {unit}, but the input is in {own}, and no unit is converted. If they are the "
            "same, write them alike."
        )


def unit_of(heading: str, below: list[str]) -> str:
    """That in a heading's brackets, or else a known one in the cells between the heading and the numbers."""
    return name_and_unit(heading)[1] or next((text.strip("()[] ") for text in below if _measure(text)), "")
