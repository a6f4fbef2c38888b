"""Tables of inputs: a row an input, with its distribution and parameters."""

import io
import re
import unicodedata
import warnings
from collections.abc import Sequence
from typing import Any, BinaryIO

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.files.input_columns import Columns, holds_numbers
from rsnb.files.input_headers import LISTS, NUMBERS, TEXTS, roles_of, score
from rsnb.files.input_rows import KINDS, family, input_from_row
from rsnb.models.tokens import NAME, plain
from rsnb.problem.inputs import MAX_INPUTS, checked_inputs
from rsnb.tables import disk
from rsnb.tables.cells import Cell, Row, is_blank, is_broken, is_comment, is_numeric, label
from rsnb.tables.run_rows import listed
from rsnb.tables.sheets import Table, open_table

WITH_UNIT = re.compile(r"(.*?) ?(?:\((.*)\)|\[(.*)\]|[/,] ?(.+)| in (.+))")
MOST_ROWS = 20 * MAX_INPUTS  # with notes and empty rows


def read_inputs(path: disk.PathLike) -> dict[str, Any]:
    """The `inputs` of a `Problem`, from a table with a row an input.

    A number that is not understood, and so is passed over, gets a `UserWarning` that names its column or row.

    Parameters
    ----------
    path
        A CSV, TSV or xlsx file, with headers such as name, distribution, mean and std.

    Returns
    -------
    dict
        Each name with its distribution or constant.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "inputs.csv")
    ...     _ = path.write_bytes(b"name;distribution;mean;cov\\nR;lognormal;300;10 %")
    ...     read_inputs(path)["R"].std
    30.0
    """
    with disk.reading(path, disk.SMALL_FILE) as file:
        inputs, notes = _read(file)
    for note in notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return inputs


def parse_inputs(content: str | bytes, name: str = "the pasted cells") -> tuple[dict[str, Any], list[str]]:
    """The inputs and the notes of cells that were pasted with their header, or of a file's bytes."""
    data = content.encode("utf-8-sig", "replace") if isinstance(content, str) else content
    with checks.within(name):
        disk.check_size(len(data), disk.SMALL_FILE)
        return _read(io.BytesIO(data))


def _missing(seen: list[str]) -> str:
    widest = f" Its widest row of text is {checks.shown(seen)}." if seen else ""
    return f"no row holds headers such as name, distribution, mean and std; each input needs a row below them.{widest}"


def _read(file: BinaryIO) -> tuple[dict[str, Any], list[str]]:
    with open_table(file, disk.SMALL_FILE, [score], _missing) as table:
        header, roles, below = _grid(table)
    marked = [is_comment(cells) for _, cells in below if _is_input(cells, roles)]
    numbered = len(marked) > 1 and all(marked)  # as #1, #2 and so on
    below = [(number, cells) for number, cells in below if numbered or not _is_commented(cells, roles)]
    rows = [row for row in below if _is_input(row[1], roles)]
    others = [row for row in below if not _is_input(row[1], roles)]
    if not rows:
        raise ProblemError("there is no input below the header.")
    for number, cells in rows if table.delimiter else ():
        beyond = range(len(table.header), len(header))
        if any(not is_blank(cells[place]) and (table.delimiter == "," or not roles[place]) for place in beyond):
            raise ProblemError(f"row {number} has more cells than the header; is there a comma in a number?")
    columns = Columns(header, roles, rows, table.delimiter, others)
    inputs = _inputs(columns, rows)
    if skipped := [number for number, cells in others if any(map(is_numeric, cells[1:]))]:
        columns.notes.append(f"These rows hold numbers but no input, and are passed over: {listed(skipped)}.")
    return inputs, columns.notes


def _grid(table: Table) -> tuple[list[str], list[str | None], list[Row]]:
    """The header, its roles and the rows that are not empty, all equally wide."""
    rows, width = list[Row](), len(table.header)
    for count, (number, cells) in enumerate(table.rows):
        if filled := [place for place, cell in enumerate(cells) if cell != ""]:
            rows.append((number, cells))
            width = max(width, filled[-1] + 1)
        if (count > MOST_ROWS and filled) or count > 10 * MOST_ROWS or width * len(rows) > 100 * MOST_ROWS:
            raise ProblemError(f"row {number}: a table can hold at most {MAX_INPUTS:,} inputs.")
    header = table.header + [""] * (width - len(table.header))
    roles = roles_of(header)
    for place in range(1, width):
        if not header[place] and roles[place - 1] in LISTS:  # a list runs on to the right
            roles[place] = roles[place - 1]
    return header, roles, [(number, [*cells, *[""] * width][:width]) for number, cells in rows]


def _is_commented(cells: Sequence[Cell], roles: list[str | None]) -> bool:
    """A description such as "#8 bars" makes no comment of its row."""
    first = next(place for place, cell in enumerate(cells) if cell != "")
    return is_comment(cells) and not (roles[first] == "description" and re.match(r"#\d", label(cells[first])))


def _is_input(cells: Sequence[Cell], roles: list[str | None]) -> bool:
    """As opposed to a note, a heading, a row of units or the header again."""

    def counts(cell: Cell, role: str | None) -> bool:
        if role == "distribution":
            return family(label(cell)) in KINDS
        if role in NUMBERS and re.match(r"[-+−–~≈=$€£#.,]*\d|#|=", label(cell)):
            return True
        if role in LISTS and re.match(r"\d{4}-\d\d-\d\d", label(cell)):  # a spreadsheet takes 30.5 for a date
            return True
        return role not in (None, *TEXTS) and (holds_numbers(cell, role) or is_broken(cell))

    return any(map(counts, cells, roles))


def _inputs(columns: Columns, rows: list[Row]) -> dict[str, Any]:
    groups: list[tuple[int, list[Sequence[Cell]]]] = []
    for number, cells in rows:
        if groups and columns.continues(groups[-1][1][0], cells):
            groups[-1][1].append(cells)
        elif len(groups) == MAX_INPUTS:
            raise ProblemError(f"row {number}: a table can hold at most {MAX_INPUTS:,} inputs.")
        else:
            groups.append((number, [cells]))
    inputs, first_rows = dict[str, Any](), dict[str, int]()
    for number, group in groups:
        with checks.within(f"row {number}"):
            name, unit = _name_and_unit(group[0][columns.naming])
            if first_rows.setdefault(plain(name), number) != number:
                raise ProblemError(f"the name {name!r} is given twice; it is also in row {first_rows[plain(name)]}.")
            with checks.within(name):
                stated = columns.stated(group, unit)
                inputs[name] = input_from_row(stated)
            columns.notes += [f"Row {number}, {name}: {note}" for note in stated.notes]
    return inputs if all(isinstance(value, float) for value in inputs.values()) else dict(checked_inputs(inputs))


def _name_and_unit(cell: Cell) -> tuple[str, str]:
    text = label(cell)[:200]
    match = WITH_UNIT.fullmatch(text)
    name, unit = (match[1], next(filter(None, match.groups()[1:]), "")) if match else (text, "")
    if not re.fullmatch(NAME, name := unicodedata.normalize("NFC", name.strip("$ "))):
        raise ProblemError(f"a name must be letters, digits and _, with no digit first; got {checks.shown(text)}.")
    return name, unit[1:-1] if unit.startswith("(") and unit.endswith(")") else unit
