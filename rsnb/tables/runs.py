"""Tables of runs: a row a run of the model, a column an input or an output."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice, zip_longest

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array
from rsnb.tables import disk
from rsnb.tables.decimals import Decimals, is_blank, is_numeric
from rsnb.tables.sheets import Cell, Row, Table, label, open_table
from rsnb.tables.spelling import folded

LARGEST = 2 * 2**30
CELLS_AT_ONCE = 2**11  # more would outlive the garbage collector's first generation, and slow it
ACCOUNTANTS_MINUS = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
SUMMARIES = {"total", "sum", "mean", "average", "avg", "std", "stddev", "stdev", "min", "max", "median", "count"}


@dataclass
class Runs:
    """Numbers, NaN where a cell holds none. `rows` labels the runs as the user sees them."""

    rows: Array
    columns: dict[str, Array]
    words: dict[str, str] = field(default_factory=dict)  # for each column that has them, its first unreadable cell
    notes: list[str] = field(default_factory=list)


def find_column(name: str, header: Sequence[str]) -> str | None:
    """By its exact name, or else the only one that differs in a unit, in spaces or in letter case."""
    bare = [re.sub(r" ?[(\[].*", "", text) for text in header]
    for texts, spelled in ((header, str), (bare, label), (header, str.casefold), (bare, str.casefold)):
        found = [column for column, text in zip(header, texts, strict=True) if spelled(text) == spelled(name)]
        if len(found) == 1 or (found and spelled is str):
            return found[0]
    return None


def _chosen(header: list[str], names: Sequence[str], everything: bool) -> list[int]:
    found = [find_column(name, header) or checks.one_of("column", name, header) for name in names]
    places = [place for place, text in enumerate(header) if everything or text in found]
    for place in places:
        if header.index(header[place]) != place:
            raise ProblemError(f"two columns are named {header[place]!r}.")
    return places


def read_runs(table: object, names: Sequence[str], everything: bool) -> Runs:
    """The named columns, of which the first is the output, or all of them."""
    if isinstance(table, pd.DataFrame):
        header = list(map(str, table.columns))
        columns = {header[place]: _from_frame(table.iloc[:, place]) for place in _chosen(header, names, everything)}
        return Runs(table.index.to_numpy(), columns)

    def score(cells: Sequence[Cell]) -> int:
        texts = [label(cell).lstrip("# ") for cell in cells]
        return sum(map(bool, texts)) if sum(map(bool, texts)) > 1 and find_column(names[0], texts) else 0

    with disk.reading(disk.as_path(table), LARGEST) as file:
        sheet = open_table(file, LARGEST, score, lambda seen: checks.unknown("column", names[0], seen))
        return _from_sheet(sheet, names, everything)


def _from_frame(column: pd.Series) -> Array:
    if pd.api.types.is_bool_dtype(column) or column.dtype.kind in "mMc":
        return np.full(len(column), np.nan)
    return np.asarray(pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan))


def _from_sheet(table: Table, names: Sequence[str], everything: bool) -> Runs:
    header = [text.lstrip("# ") or f"column {place + 1}" for place, text in enumerate(table.header)]
    places, runs = _chosen(header, names, everything), Runs(np.empty(0), {})
    is_run = partial(_is_run, table=table, notes=runs.notes)
    head = list(islice(filter(is_run, table.rows), max(20_000 // len(header), 50)))
    decimals = Decimals((cells[p] for _, cells in head for p in places if p < len(cells)), table.delimiter)
    rows, numbers, parts = chain(head, table.rows), [], {place: list[Array]() for place in places}
    while chunk := list(islice(rows, max(CELLS_AT_ONCE // len(header), 50))):
        block = _all_numbers(chunk, len(header)) if decimals.mark == "." else None
        chunk = chunk if block is not None else list(filter(is_run, chunk))
        numbers.append(np.array([number for number, _ in chunk], dtype=int))
        columns = [] if block is not None else list(zip_longest(*(cells for _, cells in chunk), fillvalue=""))
        for place in places:
            if block is not None:
                parts[place].append(block[:, place].copy())
            elif chunk:
                cells = columns[place] if place < len(columns) else [""] * len(chunk)
                parts[place].append(_numbers(cells, numbers[-1], decimals, header[place], runs.words))
    if not numbers:
        raise ProblemError("there is no run below the header.")
    runs.rows = np.concatenate(numbers)
    runs.columns = {header[place]: np.concatenate(parts.pop(place)) for place in places}
    return runs


def _all_numbers(chunk: list[Row], width: int) -> Array | None:
    """The usual case, which needs no look at single rows."""
    try:
        block = np.array([cells for _, cells in chunk], dtype=float)
    except ValueError:
        return None
    return block if block.shape[1] == width else None


def _is_run(row: Row, table: Table, notes: list[str]) -> bool:
    """As opposed to an empty row, a note, a row of units, the header again or a summary."""
    number, cells = row
    if len(cells) > len(table.header) and table.delimiter and any(map(is_numeric, cells[len(table.header) :])):
        raise ProblemError(f"row {number} has more cells than the header; is there a comma in a number?")
    first = cells[0] if cells and cells[0] != "" else next((cell for cell in cells if cell != ""), "")
    if not isinstance(first, str) or (first[:1] in "0123456789-." and first[-1:].isdigit() and cells[-1] != ""):
        return True
    if first.lstrip().startswith("#") and not is_blank(first):
        return False
    if folded(first) in SUMMARIES:
        notes.append(f"Row {number} is a summary ({first.strip()}), not a run, and is left out.")
        return False
    if any(map(is_numeric, cells)):
        return True
    if first.strip() and len(notes) < 5 and list(map(label, cells)) != table.header:
        notes.append(f"Row {number} holds no number, so it is taken for a note, not a run.")
    return False


def _numbers(cells: Sequence[Cell], rows: Array, decimals: Decimals, name: str, words: dict[str, str]) -> Array:
    with contextlib.suppress(ValueError, TypeError):
        if decimals.mark == ".":
            return np.array(cells, dtype=float)
        text = "\n".join(cells)  # type: ignore[arg-type]
        if "." not in text and (decimals.mark or "," not in text) and text.count("\n") == len(cells) - 1:
            return np.array(text.replace(",", ".").split("\n"), dtype=float)
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        if isinstance(cell, str) and (negative := ACCOUNTANTS_MINUS.fullmatch(cell.strip())):
            cell = f"-{negative[1] or negative[2]}"
        try:
            plain = decimals.mark == "." and isinstance(cell, str) and cell[-1:].isdigit()
            values[index] = _plain(cell, decimals) if plain else np.nan if is_blank(cell) else decimals.number(cell)
        except ProblemError as error:
            if is_numeric(cell):
                raise ProblemError(f"row {rows[index]}: {name}: {error}") from None
            words.setdefault(name, f"row {rows[index]} has {checks.shown(cell)}")
    return values


def _plain(cell: Cell, decimals: Decimals) -> float:
    try:
        return float(cell)
    except ValueError:
        return decimals.number(cell)
