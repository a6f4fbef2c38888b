"""What a cell of a table can hold."""

import re
from collections.abc import Sequence
from typing import TypeAlias

from rsnb.tables.spelling import readings

Cell: TypeAlias = str | float
Row: TypeAlias = tuple[int, Sequence[Cell]]  # with the number that a spreadsheet or an editor shows

BLANKS = {"", "-", "–", "—", "--", "/", "na", "n/a", "n.a.", "none", "null", "nan", "-nan", "#n/a", "_", "\x1a"}
# Spreadsheets translate their error values, as in #ZAHL! or #¡DIV/0!. A column that is too narrow shows #####.
ERROR = re.compile(
    r"#[¡¿]?[^\W\d][\w/.]*[!?]|#[^\W\d]/[^\W\d]|#{3,}|(?:Err|Fehler) ?:\d{3}"
    r"|#(?:NV|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI|NEDOSTUPNÝ|GETTING_DATA|Δ/Υ)",
    re.IGNORECASE,
)


class Percent(float):
    """A spreadsheet's number that is shown as a percentage."""


class Suffixed(float):
    """A spreadsheet's number that is shown as it is, with a percent sign after it."""


class Unsaved(str):
    """A formula that was saved without its value."""


class Covered(str):
    """The empty text of a cell that a number to its left is merged over."""


def label(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.12g}"


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in BLANKS


def is_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(readings(cell))


def is_broken(cell: Cell) -> bool:
    """Whether it should hold a value that the spreadsheet did not give."""
    return isinstance(cell, Unsaved) or (isinstance(cell, str) and bool(ERROR.fullmatch(cell.strip())))


def is_comment(cells: Sequence[Cell]) -> bool:
    """Whether the row starts with a # that is no error value, or is a rule of them."""
    filled = (cell for cell in cells if cell != "")
    first = next(filled, "")
    if not isinstance(first, str) or not first.lstrip().startswith("#"):
        return False
    if first.strip("# "):
        return not is_broken(first)
    return not is_broken(first) or not any(is_numeric(cell) or is_broken(cell) for cell in filled)
