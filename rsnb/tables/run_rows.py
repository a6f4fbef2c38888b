"""Which rows below a header are runs. No rule here depends on the order of the columns."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from rsnb.errors import ProblemError
from rsnb.tables.cells import Row, is_blank, is_broken, is_comment, is_numeric, label
from rsnb.tables.sheets import Table
from rsnb.tables.spelling import folded

SUMMARIES = {"total", "sum", "mean", "average", "avg", "std", "stddev", "stdev", "min", "max", "median", "count"}
NOT_A_NUMBER = re.compile(r"[-+]?(nan|inf|infinity)|\*{3,}|-?1\.#\w+", re.IGNORECASE)
CATEGORY_SHARE = 0.02  # a word such as "max" that labels more of the rows is a kind of run, even among unique labels


def listed(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers[:10])) + ", ..." * (len(numbers) > 10)


@lru_cache(maxsize=1024)
def _is_summary(text: str) -> bool:
    return folded(text) in SUMMARIES


class RunRows:
    """Tells runs from empty rows, comments, notes, units, the header again and summaries."""

    def __init__(self, table: Table, head: Sequence[Row]) -> None:
        self._table = table
        marked = [is_comment(cells) for _, cells in head if any(map(is_numeric, cells))]
        self._comments = not all(marked) or len(marked) < 2  # else the # is part of a label, as in #12
        self._commented: list[int] = []
        self._wordy: list[int] = []
        self._last_texts: dict[int, str] = {}
        self._repeating: set[int] = set()  # the places of columns such as a status, whose words repeat
        self._summaries: dict[tuple[int, str], list[int]] = defaultdict(list)

    def is_run(self, row: Row) -> bool:
        """A row that may be a summary passes, until `left_out` has seen them all."""
        number, cells = row
        header = self._table.header
        if self._comments and is_comment(cells):
            if any(map(is_numeric, cells[1:])):
                self._commented.append(number)
            return False
        if len(cells) > len(header) and self._table.delimiter and any(map(is_numeric, cells[len(header) :])):
            raise ProblemError(f"row {number} has more cells than the header; is there a comma in a number?")
        plain, texts = False, []
        for place, cell in enumerate(cells):
            if not isinstance(cell, str) or (cell[:1] in "0123456789-." and cell[-1:].isdigit()):
                plain = True  # a number, to all appearances
            elif cell:
                texts.append(cell.strip())
                if _is_summary(cell):
                    self._summaries[place, cell.strip()].append(number)
                elif self._last_texts.get(place) == cell and not (is_blank(cell) or is_broken(cell)):
                    self._repeating.add(place)
                self._last_texts[place] = cell
        if plain or any(is_numeric(text) or is_broken(text) or NOT_A_NUMBER.fullmatch(text) for text in texts):
            return True
        if any(texts) and list(map(label, cells)) != header:
            self._wordy.append(number)
        return False

    def left_out(self, count: int, summaries: bool) -> tuple[list[int], list[str]]:
        """Which of the `count` rows that passed are summaries, and the notes on all that is left out."""
        wordy = set(self._wordy)
        categories = {
            place: word
            for (place, word), rows in self._summaries.items()
            if summaries and len(rows) > 2 and (place in self._repeating or len(rows) > CATEGORY_SHARE * count)
        }
        words = {
            number: word
            for (place, word), rows in self._summaries.items()
            for number in rows
            if summaries and place not in categories and number not in wordy
        }
        notes = [f"Row {number} is a summary ({words[number]}), and is left out." for number in sorted(words)[:10]]
        notes += [f"Rows labelled {word!r} are taken for runs, not for summaries." for word in categories.values()]
        for rows, cause in (
            (sorted(words)[10:], "summaries too"),
            (self._commented, "comments, since they start with #"),
            (self._wordy, "notes, since they hold no number"),
        ):
            if rows:
                notes.append(f"These rows are taken for {cause}, and are left out: {listed(rows)}.")
        return list(words), notes
