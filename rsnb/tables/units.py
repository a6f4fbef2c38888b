"""Whether two units, as engineers write them, are the same. No number is ever converted."""

import math
import re
import unicodedata
from collections.abc import Sequence

from rsnb.errors import ProblemError

PREFIXES = {"": 1, "G": 1e9, "M": 1e6, "k": 1e3, "da": 10, "d": 0.1, "c": 0.01, "m": 1e-3, "μ": 1e-6}
POUND, INCH, WEIGHT, DAY = 4.4482216, 0.0254, 9.80665, 86_400
FORCE, LENGTH, PRESSURE, TIME, ANGLE = (1, 0, 0), (0, 1, 0), (1, -2, 0), (0, 0, 1), (0, 0, 0)
# The size in newtons, metres and seconds, and the powers of those. A mass counts as its weight, which it is mistaken
# for. General libraries of units read neither kNm nor N/mm2 as they are meant here.
UNITS = {
    prefix + name: (size, *powers)
    for name, powers in (("N", FORCE), ("m", LENGTH), ("Pa", PRESSURE))
    for prefix, size in PREFIXES.items()
} | {
    name: (size, *powers)
    for powers, sizes in {
        FORCE: {"kg kgf kp": WEIGHT, "t tf": 1e3 * WEIGHT, "lb lbs lbf": POUND, "kip kips": 1e3 * POUND},
        LENGTH: {"in inch inches": INCH, "ft feet": 12 * INCH},
        PRESSURE: {"psi": 6894.757, "ksi": 6894757, "psf": 47.88026, "ksf": 47880.26, "bar": 1e5},
        TIME: {"s sec": 1, "h hours": 3600, "day days": DAY, "yr year years": 365.25 * DAY},
        ANGLE: {"° deg degree degrees": math.pi / 180, "rad": 1},
    }.items()
    for names, size in sizes.items()
    for name in names.split()
}
# In another letter case, a name is the unit that a structural engineer would mean.
RECASED = {name.lower(): name for name in (*UNITS, "MPa", "MN", "mm", "kNm") if len(name) > 1}
FACTOR = re.compile(f"(/?)·?({'|'.join(sorted(UNITS, key=len, reverse=True))})(-?[1-9])?")
SIGNS = str.maketrans({"º": "°", "−": "-", "–": "-", "—": "-"} | dict.fromkeys("^()[]"))


def bare_name(heading: str) -> str:
    return re.split(r"[(\[]", heading)[0].strip()


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit[:40].translate(SIGNS)).translate(SIGNS).strip().replace("**", "")
    text = re.sub("[a-zA-Z]+", lambda m: m[0] if m[0] in UNITS else RECASED.get(m[0].lower(), m[0]), text)
    return re.sub(r"[\s*·⋅.]+|-(?=[a-zA-Z])", "·", re.sub(r"\s*/\s*", "/", text)).strip("·")


def _measure(unit: str) -> tuple[float, ...] | None:
    """As in `UNITS`, with the logarithm of the size; None for any other text."""
    if not (text := _plain(unit)) or FACTOR.sub("", text):
        return None
    side, terms = 1, []
    for slash, name, power in FACTOR.findall(text):
        side, (size, *powers) = -1 if slash else side, UNITS[name]
        terms.append([side * int(power or 1) * part for part in (math.log(size), *powers)])
    return tuple(round(sum(parts), 4) for parts in zip(*terms, strict=True))


def clash(first: str, second: str) -> bool:
    """Whether both are known units of one quantity, and differ in size. Any text may be asked about."""
    one, other = _measure(first), _measure(second)
    return bool(one and other and one != other and one[1:] == other[1:])


def check_unit(column: str, unit: str, own: str) -> None:
    """Where both a column and the input that it gives state a unit, they must agree."""
    one, other = (_measure(each) or _plain(each).strip("-") for each in (unit, own))
    if one and other and one != other:
        raise ProblemError(
            f"the column {column!r} is in {unit}, but the input is in {own}, and no unit is converted. If they are the "
            "same, write them alike."
        )


def units_of(header: Sequence[str], below: Sequence[Sequence[str]]) -> list[str]:
    """Of each column: what its heading has in square brackets, or a known unit there, or else its cell in that one of
    the rows `below` which holds the most known units."""
    known = [sum(bool(_measure(cell)) or cell.strip("()[] ") == "%" for cell in row) for row in below]
    row = below[known.index(max(known))] if any(known) else ()
    units = []
    for place, heading in enumerate(header):
        others = [*re.findall(r"\((.*?)\)", heading), *re.split("[/,]| in ", heading, maxsplit=1)[1:]]
        found = [*re.findall(r"\[(.*?)\]", heading), *(each for each in others if _measure(each) or each == "%")]
        units.append(next(iter([*found, *row[place : place + 1]]), "").strip("[] "))
    return units
