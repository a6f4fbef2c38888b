"""Markdown tables, and figures judged against their targets."""

import math
import operator
from collections.abc import Iterable

Row = dict[str, str]
RELATIONS = {"≤": operator.le, "<": operator.lt, "≥": operator.ge}


def table(rows: Iterable[Row]) -> str:
    rows = list(rows)
    header = list(dict.fromkeys(key for row in rows for key in row))
    lines = [header, ["---"] * len(header), *([row.get(key, "") for key in header] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def percent(share: float) -> str:
    """A dash stands for no estimate."""
    if not math.isfinite(share):
        return "–"
    return f"{share:,.{2 if share < 0.1 else 0}%}"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def target(measure: str, value: float, relation: str, bound: float, style: str = ".3g") -> Row:
    return {
        "Measure": measure,
        "Measured": format(value, style),
        "Target": f"{relation} {bound:{style}}",
        "Verdict": verdict(RELATIONS[relation](value, bound)),
    }
