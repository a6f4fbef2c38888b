"""The one table reader: CSV, TSV and xlsx files as numbered rows of cells, however they were saved."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import BinaryIO, TypeAlias

from rsnb.errors import ProblemError
from rsnb.tables import disk
from rsnb.tables.aligned import placed_rows, split_rows
from rsnb.tables.cells import Cell, Row, label
from rsnb.tables.workbooks import MOST_COLUMNS, Workbook

Score: TypeAlias = Callable[[Sequence[Cell]], int]  # how much a row looks like the header; 0 if it is not
Missing: TypeAlias = Callable[[list[str]], str]  # the error if no row is a header, given the likeliest one

HEAD_ROWS = 200  # within which the header must lie
HEAD_BYTES = 2**22
DELIMITERS = ("\t", ";", ",", "|", "  ", " ")


@dataclass
class Table:
    header: list[str]
    rows: Iterator[Row]  # those below the header
    delimiter: str | None  # None in a workbook


@contextmanager
def open_table(file: BinaryIO, limit: int, scores: Sequence[Score], missing: Missing) -> Iterator[Table]:
    """The header is found by the first of `scores` that finds one."""
    head = file.read(HEAD_BYTES)
    file.seek(0)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise ProblemError("this is an old or a protected Excel file; save it as .xlsx or CSV.")
    with ExitStack() as stack:
        if head.startswith(b"PK\x03\x04"):
            yield _workbook_table(Workbook(file, limit, stack), scores, missing)
            return
        whole = len(head) < HEAD_BYTES and not head.isascii() and b"\0" not in head
        encoding = disk.encoding_of(head + b"\n" * whole)
        text = head.decode(encoding, errors="replace")
        if "\0" in text:
            raise ProblemError("this is neither a text table nor an .xlsx workbook.")
        lines = list(islice(io.StringIO(text.lstrip("\ufeff"), newline=None), HEAD_ROWS))
        stream = stack.enter_context(io.TextIOWrapper(file, encoding, errors="replace", newline=None))
        yield _text_table(lines, stream, scores, missing)


def _text_table(lines: list[str], stream: Iterable[str], scores: Sequence[Score], missing: Missing) -> Table:
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*\n', lines[0], re.IGNORECASE) if lines else None
    heads = {mark: _head(lines, mark) for mark in ([declared[1]] if declared else DELIMITERS)}
    for score in scores:
        for marks in (heads.keys() - {" ", "  "}, heads.keys() & {"  "}, heads.keys() & {" "}):
            found = [(place, mark) for mark in heads if mark in marks and (place := _header(heads[mark], score))]
            if not found:
                continue
            (_, number, header), mark = max(found, key=lambda option: option[0][0])
            if len(header) == 2 and mark == "," and _is_one_column(lines[number - 1 :]):
                raise ProblemError(
                    f"row {number}: this could be two columns, or one with decimal commas. If it is one, take the "
                    "comma out of its header; if two, the space."
                )
            rows = _delimited_rows(stream, mark) if mark.strip(" ") else placed_rows(stream, len(mark), lines, number)
            return Table(header, (row for row in rows if row[0] > number), mark)
    raise ProblemError(missing(_likeliest(row for mark in list(heads)[:4] for row in heads[mark])))


def _is_one_column(lines: list[str]) -> bool:
    """As with 31,5 and 33,2 below the header `strength, MPa`."""
    rows = [line.strip() for line in lines[1:] if line.strip()]
    return ", " in lines[0] and bool(rows) and all(re.fullmatch(r"-?\d+(,\d+)?", row) for row in rows)


def _head(lines: list[str], delimiter: str) -> list[Row]:
    try:
        return list(_delimited_rows(lines, delimiter) if delimiter.strip(" ") else split_rows(lines, len(delimiter)))
    except ProblemError:
        return []


def _header(rows: Sequence[Row], score: Score) -> tuple[int, int, list[str]] | None:
    """The score, number and cells of the first of the best rows."""
    best = max(((score(cells), -number, place) for place, (number, cells) in enumerate(rows)), default=(0, 0, 0))
    return (best[0], -best[1], list(map(label, rows[best[2]][1]))) if best[0] else None


def _likeliest(rows: Iterable[Row]) -> list[str]:
    words = ([label(cell) for cell in cells if isinstance(cell, str) and cell[:1].isalpha()] for _, cells in rows)
    return max(words, key=len, default=[])


def _delimited_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if len(cells) > MOST_COLUMNS:
                raise csv.Error(f"more than {MOST_COLUMNS:,} columns")
            if reader.line_num > number and sum(cell.count(delimiter) for cell in cells) >= max(len(cells), 4):
                raise csv.Error("a quotation mark is not closed")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise ProblemError(f"row {number}: {error}.") from None


def _workbook_table(book: Workbook, scores: Sequence[Score], missing: Missing) -> Table:
    heads = {title: list(islice(book.stored_rows(title), HEAD_ROWS)) for title in book.sheets}
    for score in scores:
        titles = [title for title, head in heads.items() if _header(head, score)]
        if len(titles) > 1:
            raise ProblemError(f"the sheets {', '.join(map(repr, titles))} each hold such a table; hide all but one.")
        for rows in map(book.rows, titles):
            if place := _header(head := list(islice(rows, HEAD_ROWS)), score):
                return Table(place[2], chain(head[place[1] :], rows), None)
    raise ProblemError(missing(_likeliest(chain(*heads.values()))))
