"""The one table reader: CSV, TSV and xlsx files as numbered rows of cells, however they were saved."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, BinaryIO, TypeAlias

from rsnb.errors import ProblemError
from rsnb.tables import disk

Cell: TypeAlias = str | float
Row: TypeAlias = tuple[int, Sequence[Cell]]  # with the number that a spreadsheet or an editor shows
Score: TypeAlias = Callable[[Sequence[Cell]], int]  # how much a row looks like the header; 0 if it is not

HEAD_ROWS = 200  # within which the header must lie
HEAD_BYTES = 2**22
MOST_COLUMNS = 16384  # as in a spreadsheet
DELIMITERS = ("\t", ";", ",", "|", "  ", " ")


class Percent(float):
    """A spreadsheet's number that is shown as a percentage."""


@dataclass
class Table:
    header: list[str]
    rows: Iterator[Row]  # those below the header
    delimiter: str | None  # None in a workbook


def label(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.12g}"


def open_table(file: BinaryIO, limit: int, score: Score, missing: Callable[[list[str]], str]) -> Table:
    """`missing` words the error if no row is a header, given the cells of the row that looks most like one."""
    head = file.read(HEAD_BYTES)
    file.seek(0)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise ProblemError("this is an old or a protected Excel file; save it as .xlsx or CSV.")
    if head.startswith(b"PK\x03\x04"):
        return _workbook_table(file, limit, score, missing)
    encoding = disk.encoding_of(head + b"\n" * (len(head) < HEAD_BYTES and not head.isascii() and b"\0" not in head))
    text = head.decode(encoding, errors="replace")
    if "\0" in text:
        raise ProblemError("this is neither a text table nor an .xlsx workbook.")
    lines = list(islice(io.StringIO(text.lstrip("\ufeff"), newline=None), HEAD_ROWS))
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*\n', lines[0], re.IGNORECASE) if lines else None
    heads = {mark: _head(lines, mark) for mark in ([declared[1]] if declared else DELIMITERS)}
    for marks in (heads.keys() - {" ", "  "}, heads.keys() & {"  "}, heads.keys() & {" "}):
        found = [(place, mark) for mark in heads if mark in marks and (place := _header(heads[mark], score))]
        if found:
            (_, number, header), mark = max(found, key=lambda option: option[0][0])
            stream = io.TextIOWrapper(file, encoding, errors="replace", newline=None)
            return Table(header, (row for row in _text_rows(stream, mark) if row[0] > number), mark)
    raise ProblemError(missing(_likeliest(row for mark in list(heads)[:4] for row in heads[mark])))


def _head(lines: list[str], delimiter: str) -> list[Row]:
    try:
        return list(_text_rows(lines, delimiter))
    except ProblemError:
        return []


def _header(rows: Sequence[Row], score: Score) -> tuple[int, int, list[str]] | None:
    """The score, number and cells of the first of the best rows."""
    best = max(((score(cells), -number, place) for place, (number, cells) in enumerate(rows)), default=(0, 0, 0))
    return (best[0], -best[1], list(map(label, rows[best[2]][1]))) if best[0] else None


def _likeliest(rows: Iterable[Row]) -> list[str]:
    words = ([label(cell) for cell in cells if isinstance(cell, str) and cell[:1].isalpha()] for _, cells in rows)
    return max(words, key=len, default=[])


def _text_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if not delimiter.strip(" "):
        for number, line in enumerate(lines, 1):
            yield number, [cell.strip('"') for cell in re.split(f"[ \t]{{{len(delimiter)},}}", line.strip("# \t\n"))]
        return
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


def _workbook_table(file: BinaryIO, limit: int, score: Score, missing: Callable[[list[str]], str]) -> Table:
    import openpyxl  # slow to import, and seldom needed

    try:
        disk.check_size(sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()), limit, "unpacked, it")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    except ProblemError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise ProblemError(f"this is not a readable .xlsx workbook ({error}); save it as .xlsx or CSV.") from None
    tables, heads = {}, []
    for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
        rows = _sheet_rows(sheet)
        heads.append(head := list(islice(rows, HEAD_ROWS)))
        if place := _header(head, score):
            tables[sheet.title] = Table(place[2], chain(head[place[1] :], rows), None)
    if len(tables) > 1:
        raise ProblemError(f"the sheets {', '.join(map(repr, tables))} each hold such a table; hide all but one.")
    if not tables:
        raise ProblemError(missing(_likeliest(chain(*heads))))
    return tables.popitem()[1]


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    number = 0
    try:
        sheet.reset_dimensions()  # some programs state them wrongly
        for number, cells in enumerate(islice(sheet.iter_rows(), 2**20), 1):
            yield number, list(map(_cell, cells))
    except Exception as error:
        raise ProblemError(f"the sheet {sheet.title!r} is damaged after row {number} ({error}).") from None


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Percent(value) if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "") else float(value)
    return "" if value is None else str(value)
