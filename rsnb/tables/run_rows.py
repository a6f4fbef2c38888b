"""Which rows below a header are runs. No rule here depends on the order of the columns."""

import re
from collections import defaultdict, deque
from collections.abc import Sequence
from functools import lru_cache

from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array
from rsnb.tables.cells import Row, is_blank, is_broken, is_comment, is_numeric, label
from rsnb.tables.sheets import Table
from rsnb.tables.spelling import folded

SUMMARIES = re.compile(  # as `folded` spells them
    r"total|sum|count|(mean|average|avg|median|min|max|minimum|maximum)(value)?|mittelwert|moyenne"
    r"|(std?|standard)dev(iation)?|std|sd|standardabweichung|ecarttype|variance|cov|cv|coefficientofvariation"
    r"|characteristic(value|strength)|\d*(fractile|quantile|percentile)"
)
NOT_A_NUMBER = re.compile(r"[-+]?(nan|inf|infinity)|\*{3,}|-?1\.#\w+", re.IGNORECASE)
MOST_SUMMARIES = 20
CATEGORY_SHARE = 0.02  # a word such as "max" that labels more of the rows is a kind of run, even among unique labels


def listed(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers[:10])) + ", ..." * (len(numbers) > 10)


@lru_cache(maxsize=1024)
def _is_summary(text: str) -> bool:
    return bool(SUMMARIES.fullmatch(folded(text)))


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
        self._latest: deque[Row] = deque(maxlen=MOST_SUMMARIES)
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
            self._latest.append(row)
            return True
        if any(texts) and list(map(label, cells)) != header:
            self._wordy.append(number)
        return False

    def _closing(self, words: dict[int, str], passed: Array) -> dict[int, str]:
        """The rows from a summary to the end are all summaries, if each has a word of its own below that one's."""
        rows = list(self._latest)
        for start, (number, cells) in enumerate(rows):
            if number in words and len(rest := rows[start:]) == (passed >= number).sum():
                place = list(map(label, cells)).index(label(words[number]))
                labels = [label(each[place]) if place < len(each) else "" for _, each in rest]
                if len(set(labels)) == len(labels) and all(re.fullmatch(r"\D+|.*%.*", text) for text in labels):
                    return {row: text for (row, _), text in zip(rest, labels, strict=True)}
        return {}

    def left_out(self, passed: Array, summaries: bool) -> tuple[list[int], list[str]]:
        """Which of the rows that passed are summaries, and the notes on all that is left out."""
        wordy, count = set(self._wordy), len(passed)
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
        words |= self._closing(words, passed)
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
