"""Tables of runs: a row a run of the model, a column an input or an output."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array
from rsnb.tables import disk
from rsnb.tables.cells import Cell, Row, Unsaved, is_blank, is_broken, is_numeric, label
from rsnb.tables.decimals import Decimals
from rsnb.tables.run_rows import RunRows
from rsnb.tables.sheets import HEAD_ROWS, Table, open_table
from rsnb.tables.units import units_of

LARGEST = 2 * 2**30
CELLS_AT_ONCE = 2**11  # more would outlive the garbage collector's first generation, and slow it
ACCOUNTANTS_MINUS = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")


@dataclass
class Runs:
    """Numbers, NaN where a cell holds none. `rows` labels the runs as the user sees them."""

    rows: Array
    columns: dict[str, Array]
    words: dict[str, str] = field(default_factory=dict)  # for each column that has them, its first unreadable cell
    notes: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)  # the first column as text, if that was asked for
    label: str = ""  # the heading of that column
    units: dict[str, str] = field(default_factory=dict)


def find_column(name: str, header: Sequence[str]) -> str | None:
    """By its exact name, or else the only one that differs in a unit, in spaces or in letter case."""
    bare = [re.sub(r" ?[(\[].*", "", text) for text in header]
    for texts, spelled in ((header, str), (bare, label), (header, str.casefold), (bare, str.casefold)):
        found = [column for column, text in zip(header, texts, strict=True) if spelled(text) == spelled(name)]
        if len(found) == 1 or (found and spelled is str):
            return found[0]
    return None


def _chosen(header: list[str], names: Sequence[str], optional: Sequence[str], everything: bool) -> list[int]:
    found = {find_column(name, header) or checks.one_of("column", name, header) for name in names}
    found |= {text for name in optional if (text := find_column(name, header))}
    places = [place for place, text in enumerate(header) if everything or text in found]
    for place in places:
        if header.index(header[place]) != place:
            raise ProblemError(f"two columns are named {header[place]!r}.")
    return places


def read_runs(
    table: object,
    names: Sequence[str],
    everything: bool,
    optional: Sequence[str] = (),
    labelled: bool = False,
    empty: bool = False,
) -> Runs:
    """The columns of `names`, of which the first tells the header, and of `optional`; or all of them.

    Only with `empty` may a file hold a header alone.
    """
    if isinstance(table, pd.DataFrame):
        return _from_frame(table, _chosen(list(map(str, table.columns)), names, optional, everything), labelled)

    def score(cells: Sequence[Cell]) -> int:
        texts = [label(cell).lstrip("# ") for cell in cells]
        if names:
            return sum(map(bool, texts)) if find_column(names[0], texts) else 0
        return 0 if any(map(is_numeric, cells)) or any(map(is_broken, cells)) else sum(map(bool, texts))

    def missing(seen: list[str]) -> str:
        return checks.unknown("column", names[0], seen) if names else "no row holds the names of the columns."

    scores = (lambda cells: count if (count := score(cells)) > 1 else 0, score)  # a single column is the last resort
    with disk.reading(disk.as_path(table), LARGEST) as file, open_table(file, LARGEST, scores, missing) as sheet:
        header = [text.lstrip("# ") or f"column {place + 1}" for place, text in enumerate(sheet.header)]
        named = {find_column(name, header) for name in [*names, *optional]}
        runs = _Columns(header, _chosen(header, names, optional, everything), named).read(sheet, labelled)
        if not (len(runs.rows) or empty):
            raise ProblemError("there is no run below the header.")
        return runs


def _from_frame(table: pd.DataFrame, places: list[int], labelled: bool) -> Runs:
    header = list(map(str, table.columns))
    runs = Runs(table.index.to_numpy(), {}, units=dict(zip(header, units_of(header, []), strict=True)))
    if labelled and len(table.columns):
        indexed = pd.api.types.is_string_dtype(table.index) and pd.api.types.is_numeric_dtype(table.iloc[:, 0])
        labels = table.index if indexed else table.iloc[:, 0]
        runs.labels = [label(cell) if isinstance(cell, float) else str(cell) for cell in labels]
        runs.label = str((table.index.name or "") if indexed else table.columns[0])
        places = [place for place in places if place or indexed]
    for place in places:
        column, name = table.iloc[:, place], str(table.columns[place])
        if pd.api.types.is_bool_dtype(column) or column.dtype.kind in "mMc":
            runs.columns[name] = np.full(len(column), np.nan)
            continue
        values = np.array(pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan))
        if any(isinstance(cell, str) for cell in column[np.isnan(values)]):
            typed = np.array([isinstance(cell, str) for cell in column])
            cells = list(column[typed])
            decimals = Decimals(cells, None if any("," in cell and is_numeric(cell) for cell in cells) else ",")
            values[typed] = _numbers(cells, runs.rows[typed], decimals, name, runs.words, strict=False)
        runs.columns[name] = values
    return runs


@dataclass
class _Columns:
    header: list[str]
    places: list[int]
    named: set[str | None]  # the columns that were asked for by name

    def read(self, table: Table, labelled: bool) -> Runs:
        width, runs = len(self.header), Runs(np.empty(0), {})
        head = list(islice(table.rows, max(20_000 // width, HEAD_ROWS)))
        sample = list(filter(RunRows(table, head).is_run, head))
        filled = (place for _, cells in sample for place, cell in enumerate(cells) if cell != "")
        first = min(filled, default=0) if labelled else None
        places = [place for place in self.places if first is None or place > first]
        decimals = Decimals((cells[p] for _, cells in sample for p in places if p < len(cells)), table.delimiter)
        runs.label = "" if first is None or first >= width else self.header[first]
        above = [list(map(label, cells)) for number, cells in head if sample and number < sample[0][0]]
        runs.units = dict(zip(self.header, units_of(self.header, above), strict=True))
        sorter, rows = RunRows(table, head), chain(head, table.rows)
        numbers, parts = [np.empty(0, dtype=int)], {place: [np.empty(0)] for place in places}
        while chunk := list(islice(rows, max(CELLS_AT_ONCE // width, 50))):
            block = _all_numbers(chunk, width) if decimals.mark == "." else None
            chunk = chunk if block is not None else list(filter(sorter.is_run, chunk))
            numbers.append(np.array([number for number, _ in chunk], dtype=int))
            if first is not None:
                runs.labels += [label(cells[first]) if first < len(cells) else "" for _, cells in chunk]
            columns = [] if block is not None else list(zip_longest(*(cells for _, cells in chunk), fillvalue=""))
            for place in places:
                if block is not None:
                    parts[place].append(block[:, place].copy())
                elif chunk:
                    cells, name = columns[place] if place < len(columns) else [""] * len(chunk), self.header[place]
                    parts[place].append(_numbers(cells, numbers[-1], decimals, name, runs.words, name in self.named))
        every = np.concatenate(numbers)
        summaries, runs.notes = sorter.left_out(every, summaries=not labelled)
        kept = ~np.isin(every, summaries)
        runs.rows = every[kept]
        for place in places:
            values = np.concatenate(parts.pop(place))[kept]
            if table.header[place] or not np.isnan(values).all():  # as opposed to a margin of the sheet
                runs.columns[self.header[place]] = values
        return runs


def _all_numbers(chunk: list[Row], width: int) -> Array | None:
    """The usual case, which needs no look at single rows."""
    try:
        block = np.array([cells for _, cells in chunk], dtype=float)
    except ValueError:
        return None
    return block if block.shape[1] == width else None


def _numbers(
    cells: Sequence[Cell], rows: Array, decimals: Decimals, name: str, words: dict[str, str], strict: bool
) -> Array:
    """If `strict`, a formula with no saved value is refused: it must not pass for a run that crashed."""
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
            values[index] = _plain(cell, decimals) if plain else np.nan if _is_empty(cell) else decimals.number(cell)
        except ProblemError as error:
            if is_numeric(cell) or (strict and isinstance(cell, Unsaved)):
                raise ProblemError(f"row {rows[index]}: {name}: {error}") from None
            words.setdefault(name, f"row {rows[index]} has {checks.shown(cell)}")
    return values


def _is_empty(cell: Cell) -> bool:
    return is_blank(cell) and not is_broken(cell)


def _plain(cell: Cell, decimals: Decimals) -> float:
    try:
        return float(cell)
    except ValueError:
        return decimals.number(cell)
