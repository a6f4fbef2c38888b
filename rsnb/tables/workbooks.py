"""The rows of a workbook's sheets, as a person sees them."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import islice
from typing import Any, BinaryIO
from xml.etree import ElementTree

from rsnb.errors import ProblemError
from rsnb.tables import disk
from rsnb.tables.cells import Cell, Covered, Percent, Row, Suffixed, Unsaved, is_numeric

MOST_ROWS, MOST_COLUMNS = 2**20, 2**14  # as in a spreadsheet
Merges = dict[int, list[tuple[int, int, int]]]  # by first row: the last row, and the places of the first and last cell
Formulas = dict[tuple[int, int], str]  # by row and place


class Workbook:
    """`stack` closes what it opens."""

    def __init__(self, file: BinaryIO, limit: int, stack: ExitStack) -> None:
        from openpyxl.reader.excel import ExcelReader  # slow to import, and seldom needed

        try:
            reader = ExcelReader(file, read_only=True, data_only=True)
            self._archive: zipfile.ZipFile = stack.enter_context(reader.archive)
            disk.check_size(sum(entry.file_size for entry in self._archive.infolist()), limit, "unpacked, it")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
                reader.read()
                self._parts = {sheet.name: part.target for sheet, part in reader.parser.find_sheets()}
            settings = self._archive.read(reader.parser.workbook_part_name)
        except ProblemError:
            raise
        except Exception as error:  # openpyxl has no error class of its own for a damaged file
            raise ProblemError(f"this is not a readable .xlsx workbook ({error}); save it as .xlsx or CSV.") from None
        # Programs that cannot calculate may write 0 for every formula, and ask the spreadsheet to calculate on opening.
        self._uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        self._stack = stack
        self.sheets = {sheet.title: sheet for sheet in reader.wb.worksheets if sheet.sheet_state == "visible"}

    def stored_rows(self, title: str) -> Iterator[Row]:
        """Quick to start, but merged cells and formulas with no saved value are blank."""
        sheet, number = self.sheets[title], 0
        try:
            sheet.reset_dimensions()  # some programs state them wrongly
            for number, cells in enumerate(islice(self._stack.enter_context(closing(_rows(sheet))), MOST_ROWS), 1):
                yield number, list(map(_cell, cells))
        except Exception as error:
            raise ProblemError(f"the sheet {title!r} is damaged after row {number} ({error}).") from None

    def rows(self, title: str) -> Iterator[Row]:
        """A cell that is merged downwards holds for each row that has something of its own."""
        try:
            merges, formulas = self._unstored(title)
        except Exception as error:
            raise ProblemError(f"the sheet {title!r} is damaged ({error}).") from None
        spans: list[tuple[int, int, int, Cell]] = []
        for number, stored in self.stored_rows(title):
            cells = [
                Unsaved(formulas[number, place]) if (number, place) in formulas else cell
                for place, cell in enumerate(stored)
            ]
            spans = [span for span in spans if span[0] >= number]
            spans += [(*merge, cells[merge[1]]) for merge in merges.get(number, ()) if merge[1] < len(cells)]
            for _, first, last, cell in spans if any(cell != "" for cell in cells) else ():
                cells += [""] * (last + 1 - len(cells))
                beside = Covered() if is_numeric(cell) or isinstance(cell, Unsaved) else ""
                cells[first : last + 1] = [cell, *[beside] * (last - first)]
            yield number, cells

    def _unstored(self, title: str) -> tuple[Merges, Formulas]:
        """What openpyxl does not tell when it streams a sheet."""
        from openpyxl.utils import coordinate_to_tuple, range_boundaries

        merges: Merges = {}
        formulas: Formulas = {}
        zeros: Formulas = {}
        number, calculated = 0, not self._uncalculated
        with self._archive.open(self._parts[title]) as source:
            for _, element in ElementTree.iterparse(source):
                if element.tag.endswith("}mergeCell"):
                    left, top, right, bottom = range_boundaries(element.get("ref"))
                    merges.setdefault(top, []).append((bottom, left - 1, min(right, MOST_COLUMNS) - 1))
                elif element.tag.endswith("}row"):
                    number, namespace = int(float(element.get("r", number + 1))), element.tag.removesuffix("row")
                    for place, cell in enumerate(element):
                        if (formula := cell.findtext(f"{namespace}f")) is None:
                            continue
                        place = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else place
                        value = cell.findtext(f"{namespace}v")
                        if value == "0":
                            zeros[number, place] = f"={formula}"
                        elif value or (value == "" and cell.get("t") == "str"):  # a formula may give empty text
                            calculated = True
                        else:
                            formulas[number, place] = f"={formula}"
                    element.clear()
        return merges, formulas if calculated else formulas | zeros


def _rows(sheet: Any) -> Any:
    """A generator even if the sheet is empty, so that it can be closed."""
    yield from sheet.iter_rows()


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        if "%" not in (style := cell.number_format or ""):
            return float(value)
        return Percent(value) if "%" in re.sub(r'"[^"]*"|\\.', "", style) else Suffixed(value)
    return "" if value is None else str(value)
