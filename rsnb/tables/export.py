"""Tables for a spreadsheet, in which text stays text."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from rsnb import checks
from rsnb.tables import disk

Rows = Iterable[Sequence[Any]]


def write_table(table: pd.DataFrame, path: disk.PathLike) -> None:
    """CSV or xlsx, by the suffix, without the index. NaN is an empty cell."""
    rows = [list(table.columns), *table.itertuples(index=False, name=None)]
    # Without a byte-order mark Excel reads a CSV file in the local code page.
    content = _workbook(rows) if table_format(path) == ".xlsx" else csv_text(rows).encode("utf-8-sig")
    with disk.replacing(path) as file:
        file.write(content)


def table_format(path: disk.PathLike) -> str:
    with checks.within(path):
        return str(checks.one_of("suffix", disk.as_path(path).suffix.lower(), (".csv", ".xlsx")))


def csv_text(rows: Rows) -> str:
    """Text is quoted, so that a spreadsheet which splits at semicolons cannot find a formula inside it."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    """A spreadsheet takes text for a formula if it starts with one of these signs, unless an apostrophe leads."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return value if math.isfinite(value) else ""


def _workbook(rows: Rows) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book, content = Workbook(), io.BytesIO()
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values, 1):
            if isinstance(value, str):
                book.active.cell(row, column, ILLEGAL_CHARACTERS_RE.sub(" ", value)).data_type = "s"
            elif math.isfinite(value):
                book.active.cell(row, column, value)
    book.save(content)
    return content.getvalue()
