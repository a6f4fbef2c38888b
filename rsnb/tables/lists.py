"""Several numbers in one cell, such as test results."""

import re

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.tables.cells import Cell, is_numeric

# The plainest that the cell holds is the separator. A no-break space only ever groups thousands.
SEPARATORS = (r"[;|]|,[ \t\r\n]|[ \t]/[ \t]", r"[ \t\r\n]+(?![%％ ])", ",")


def _split(cell: Cell) -> tuple[list[Cell], int]:
    """The pieces, and which of the separators was found."""
    text = cell.strip().strip("[](){}").strip(" \r\n,;") if isinstance(cell, str) else ""
    for level, separator in enumerate(SEPARATORS):
        if len(pieces := re.split(separator, text)) > 1:
            return [piece.strip() for piece in pieces if piece.strip()], level
    return [text or cell], 0


def pieces(cell: Cell) -> list[Cell]:
    return _split(cell)[0]


def is_list(cell: Cell) -> bool:
    return sum(is_numeric(term) for piece in pieces(cell) for term in terms(piece)[:1]) > 1


def terms(piece: Cell) -> list[Cell]:
    """The two of a fraction such as 1/3, or else the piece alone."""
    fraction = re.fullmatch(r"(\d+)/([1-9]\d*)", piece.strip()) if isinstance(piece, str) else None
    return list(fraction.groups()) if fraction else [piece]


def sure_pieces(cell: Cell, decimal_mark: str | None) -> list[Cell]:
    """Refuses a list whose separators may as well lie inside its numbers, as in 1 200 1 300."""
    found, level = _split(cell)
    text = " ".join(map(str, found))
    grouped = re.fullmatch(r"(?:(?:\d{1,2} )?\d{3}(?:[.,]\d+)?(?: |$))+", text) and re.search(r"(^| )\d{1,2} ", text)
    if level and ((grouped and len(found) > 3) or re.search(r" 0\d", text) or (level == 2 and decimal_mark == ",")):
        raise ProblemError(f"{checks.shown(cell)} is ambiguous. Set the numbers apart with semicolons.")
    return found
