"""Telling a table's decimal mark from its thousands separator."""

import math
from collections.abc import Iterable

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.tables.cells import Cell, Unsaved, is_broken
from rsnb.tables.spelling import readings

MANY = 100  # so many numbers with three digits after the same mark, and none without, are not all thousands


def fault(cell: str) -> str:
    """Why the cell gives no number."""
    shown = checks.shown(cell.strip())
    if isinstance(cell, Unsaved):
        return f"the formula {shown} has no saved value. Open the workbook in a spreadsheet, and save it again."
    return f"expected a number; got {'the error value ' * is_broken(cell)}{shown}."


class Decimals:
    """Cells such as 0,04 or 1,400.5 have one reading, and show how those such as 55,000 are meant."""

    def __init__(self, cells: Iterable[Cell], delimiter: str | None) -> None:
        marks, doubtful = set[str](), list[str]()
        for cell in cells:
            found = readings(cell) if isinstance(cell, str) and ("," in cell or "." in cell) else {}
            if len(found) == 1:
                marks.update(found)
            elif len(set(found.values())) == 2:
                doubtful.append("," if "," in str(cell) else ".")
        if not marks and (delimiter == "," or len(doubtful) >= MANY):
            marks = {"."} if delimiter == "," else set(doubtful)
        self.mark = marks.pop() if len(marks) == 1 else None

    def number(self, cell: Cell) -> float:
        if not isinstance(cell, str):
            return float(cell)
        if cell.strip().lower().lstrip("+-−") in ("inf", "infinity", "∞"):
            return -math.inf if cell.strip()[0] in "-−" else math.inf
        found = readings(cell)
        if not found:
            raise ProblemError(fault(cell))
        if len(set(found.values())) > 1 and self.mark is None:
            low, high = sorted(found.values(), key=abs)
            raise ProblemError(
                f"{cell.strip()!r} is ambiguous: it could be {low:g} or {high:g}, and nothing else in the table "
                "tells a decimal mark from a thousands separator. Write it with no separator, or with four decimals."
            )
        return found[self.mark] if self.mark in found else next(iter(found.values()))
