"""The columns of a table of inputs: which hold what, and what each row states in them."""

import math
import re
from collections.abc import Sequence
from itertools import combinations

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.files.input_headers import LISTS, NUMBERS, TEXTS, probability_of, suspected
from rsnb.files.input_rows import Stated, family
from rsnb.models.tokens import NAME, plain
from rsnb.tables import lists
from rsnb.tables.cells import Cell, Covered, Percent, Row, Suffixed, is_blank, is_broken, is_numeric, label
from rsnb.tables.decimals import Decimals, fault
from rsnb.tables.spelling import folded
from rsnb.tables.units import clash, units_of

# Text that is meant for a number: one that is dressed up, as in "about 450" or "(0.15)", and one with a unit.
DRESSED = re.compile(
    r"(?:[~≈≥≤<>=±(]+|about|approx\w*\.?|ca\.?) ?[-+−]?[\d.,]*\d.{0,8}|[\d.,]*\d[-*?]|[-+−]?(?:inf|infinity|∞)",
    re.IGNORECASE,
)
AMOUNT = re.compile(r"[-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?(?!st|nd|rd|th) ?[^\s\d:.][^\s\d]{0,6}\d?")
WORDY = ("location", "shape", "scale", "data", "origin")  # headers that stand over text as often as over numbers
COUNTER = re.compile(r"|no|nr|n|num|number|id|i|index|item|row|pos|lp|sn|sno|slno|unnamed\d*")
DIMENSIONAL = ("mean", "value", "std", "lower", "upper", "mode", "characteristic", "quantile", "median", "shift")
OPTIONAL = ("lower", "upper", "shift", "location", "maximum_of", "minimum_of", *LISTS)  # nothing would miss these
LEVEL = re.compile(r"0?[.,]\d+|[0125]|10|50|9[0589]")  # the usual fractiles, as fractions or bare percentages
PERCENT = re.compile("%|percent", re.IGNORECASE)
SCALED = re.compile(r"10 ?(\^|\*\*|[⁻²³⁴-⁹])|\b1[eE][-+]?\d|\b1[, ]?000\b")
HOSKING = re.compile(r"\b(k|κ|kappa)\b")
AMBIGUOUS_COV = 3  # as a fraction it would be rarer than a percentage without its sign


def holds_numbers(cell: Cell, role: str | None) -> bool:
    return is_numeric(cell) or (role in LISTS and lists.is_list(cell))


def _is_percentage(cell: Cell) -> bool:
    return isinstance(cell, Percent) or "%" in label(cell) or "％" in label(cell)


def _hundredth(value: float) -> float:
    return float(f"{value / 100:.15g}")  # so that 7% is 0.07, as it would be if typed


class Columns:
    """`rows` are those of the inputs, all as wide as `header`. `below` are the other rows, such as one of units."""

    def __init__(
        self, header: list[str], roles: list[str | None], rows: list[Row], delimiter: str | None, below: list[Row]
    ) -> None:
        self.header, self.notes = header, list[str]()
        texts = [[label(cells[place]) for _, cells in below] for place in range(len(header))]
        self._rows, self._units = rows, units_of(header, list(zip(*texts, strict=True)))
        self._percent = {
            place
            for place, text in enumerate(header)
            if PERCENT.search(text) or any(PERCENT.fullmatch(each.strip("()[] ")) for each in texts[place])
        }
        self._places: dict[str, list[int]] = {}
        self._unknown: list[int] = []
        self._sort(roles)
        self.naming = self._name_column()
        self._warn_of_unknown()
        self._numeric = {role: places for role, places in self._places.items() if role not in TEXTS}
        self.notes += [
            f"The header {text!r} scales its numbers, but they are read as they stand."
            for places in self._numeric.values()
            for place in places
            for text in (header[place], *texts[place])
            if SCALED.search(text) or (text != header[place] and re.search(r"\b(ln|log)\b", text))
        ]
        self._decimals = Decimals(
            (
                piece
                for role, places in self._numeric.items()
                for place in places
                for cell in self._cells(place)
                for piece in (lists.pieces(cell) if role in LISTS and not is_numeric(cell) else [cell])
            ),
            delimiter,
        )

    def _cells(self, place: int) -> list[Cell]:
        return [cells[place] for _, cells in self._rows if not is_blank(cells[place]) or is_broken(cells[place])]

    def _is_meant(self, cell: Cell, place: int, role: str | None) -> bool:
        """Whether it is meant for the parameter. "3 m" may be where something is, but under "shift" it is no text."""
        if holds_numbers(cell, role) or is_broken(cell) or DRESSED.fullmatch(label(cell)):
            return True
        wordy = role == "data" or folded(self.header[place]) in WORDY
        return not wordy and bool(re.match(r"[-+−.,]*\d|\w+ ?= ?[-+−.,]*\d", label(cell)))

    def _sort(self, roles: list[str | None]) -> None:
        for place, role in enumerate(roles):
            cells = self._cells(place)
            if role in ("name", "symbol"):
                fits = not cells or not all(map(is_numeric, cells))
            else:
                fits = role in (*TEXTS, *NUMBERS) or any(self._is_meant(cell, place, role) for cell in cells)
            (self._places.setdefault(role, []) if role and fits else self._unknown).append(place)
        if "characteristic" not in self._places and len(places := self._places.get("fractile", [])) == 1:
            bare = [cell for cell in self._cells(places[0]) if not _is_percentage(cell)]
            if places[0] not in self._percent and not all(LEVEL.fullmatch(label(cell)) for cell in bare):
                del self._places["fractile"]
                self.notes.append(
                    f"The column {self.header[places[0]]!r} could hold percentages or values, and is passed over. "
                    'Write 5% in its cells, or head it "5% fractile".'
                )
        for role, places in self._places.items():
            if len(places) > 1 and (role == "distribution" or role not in (*TEXTS, *LISTS, "quantile")):
                first, second = (self.header[place] for place in places[:2])
                raise ProblemError(f"the headers {first!r} and {second!r} both mean {role}.")
            if role in LISTS and all(numbers := [re.findall(r"\d+", self.header[place]) for place in places]):
                places[:] = [place for _, place in sorted(zip((int(n[0]) for n in numbers), places, strict=True))]
        remarks = re.compile("comment|note|remark")
        self._places.get("description", []).sort(key=lambda place: bool(remarks.match(folded(self.header[place]))))

    def _name_column(self) -> int:
        """The symbols, unless they only number the inputs; otherwise the first column whose cells can be names."""

        def faults(place: int) -> float:
            texts = [re.split(r" ?[(\[/,]| in ", label(cell))[0] for cell in (cells[place] for _, cells in self._rows)]
            numbered = all(re.fullmatch(r"[xX]_?\d+", plain(text)) for text in texts)
            return sum(not re.fullmatch(NAME, text) for text in texts) + numbered / 2

        if places := self._places.get("symbol", []) + self._places.get("name", []):
            return min(places, key=faults)
        first = min((place for places in self._places.values() for place in places), default=0)
        texts = [place for place in self._unknown if not all(map(is_numeric, self._cells(place)))]
        self._places["name"] = [place for place in texts if place < first] or [p for p in texts if faults(p) < 1][:1]
        if not self._places["name"]:
            raise ProblemError(f"the header has no column of names; got {checks.shown(self.header)}.")
        return min(self._places["name"], key=faults)

    def _warn_of_unknown(self) -> None:
        """A misspelt header must not lose a bound or a deviation, and no other number is passed over in silence."""
        for place in self._unknown:
            text, cells = self.header[place], self._cells(place)
            numbers = [cell for cell in cells if is_numeric(cell) or is_broken(cell)]
            if numbers and (meant := suspected(text)):
                raise ProblemError(f"the header {checks.shown(text)} is unknown. If it means {meant}, write that.")
            counts = [int(label(cell)) for cell in cells if re.fullmatch("[0-9]{1,9}", label(cell))]
            if COUNTER.fullmatch(folded(text)) and counts in (
                [*range(len(self._rows))],
                [*range(1, len(self._rows) + 1)],
            ):
                continue
            if numbers or (
                any(map(AMOUNT.fullmatch, map(label, cells))) and (text.lower() in WORDY or suspected(text))
            ):
                named = checks.shown(text) if text else f"{place + 1}, which has no header,"
                self.notes.append(f"The column {named} holds numbers, but is not understood and is passed over.")

    def _texts(self, cells: Sequence[Cell], *roles: str) -> list[str]:
        places = [place for role in roles for place in self._places.get(role, ()) if place != self.naming]
        return [label(cells[place]) for place in places if not (is_blank(cells[place]) or is_broken(cells[place]))]

    def _list_places(self, cells: Sequence[Cell]) -> dict[str, list[int]]:
        places = {role: self._numeric.get(role, []) for role in LISTS}
        if family(" ".join(self._texts(cells, "distribution"))) == "discrete":
            places["values"] = places["values"] + self._numeric.get("value", [])
        return places

    def continues(self, first: Sequence[Cell], cells: Sequence[Cell]) -> bool:
        """Whether the row only adds to the lists of the input that starts in the row `first`."""
        listed = {place for places in self._list_places(first).values() for place in places}
        labels = self._places.get("description", [])
        others = {place for places in self._places.values() for place in places} - listed - set(labels)
        return all(is_blank(cells[place]) or cells[place] == first[place] for place in others) and all(
            any(not is_blank(row[place]) for place in listed) for row in (first, cells)
        )

    def stated(self, rows: list[Sequence[Cell]], unit: str) -> Stated:
        """What the rows of one input say."""
        cells = rows[0]
        for place in self._places.get("distribution", ()):
            if is_broken(cells[place]):
                raise ProblemError(f"distribution: the spreadsheet gave no value, only {checks.shown(cells[place])}.")
        kind, listed = " ".join(self._texts(cells, "distribution")), self._list_places(cells)
        labels = {
            "unit": next(iter(self._texts(cells, "unit")), unit),
            "description": next(iter(self._texts(cells, "description", "name")), ""),
        }
        stated, used = Stated(kind, labels), []
        for role, places in self._numeric.items():
            for place in places:
                with checks.within(role):
                    for row in rows:
                        self._check_whole(row[place], role, family(kind))
                    if is_blank(cells[place]) or role in LISTS or place in listed["values"]:
                        continue
                    value = self._number(cells, role, place, labels["unit"])
                used += [place] * (role in DIMENSIONAL)
                if role == "quantile":
                    stated.quantiles[probability_of(self.header[place]) or 0] = value
                elif math.isfinite(value) or role not in ("lower", "upper"):
                    stated.numbers[role] = value
        self._check_units(cells, used, unit, stated)
        for role, places in listed.items():
            if found := [row[place] for row in rows for place in places if not is_blank(row[place])]:
                with checks.within(role):
                    stated.lists[role] = self._list(found, role)
        if family(kind) in ("gev", "generalized_pareto") and any(
            HOSKING.search(self.header[place]) for place in self._places.get("shape", ())
        ):
            stated.notes.append("a positive shape is read as a heavy tail. Hosking's k has the other sign.")
        return stated

    def _check_units(self, cells: Sequence[Cell], used: list[int], named: str, stated: Stated) -> None:
        """A number has its column's unit, or else that of the mean's column, the next column of units or the row."""
        beside = [place for place in self._places.get("unit", ()) if not is_blank(cells[place])]
        own, units = stated.labels["unit"], {}
        of_mean = "".join(self._units[place] for place in self._places.get("mean", ()))
        for place in used:
            nearest = next((label(cells[each]) for each in beside if each > place), own)
            units[self.header[place]] = self._units[place] or of_mean or nearest
        for (one, first), (other, second) in combinations(units.items(), 2):
            if clash(first, second):
                raise ProblemError(
                    f"{one!r} is in {first} and {other!r} in {second}, and no unit is converted. Give them in one."
                )
        if other := next((unit for unit in (named, *units.values()) if clash(unit, own)), ""):
            stated.notes.append(f"its unit is given both as {own} and as {other}.")

    def _check_whole(self, cell: Cell, role: str, kind: str) -> None:
        """#N/A may stand for a blank only where a number that is needed would be missed."""
        if kind != "constant" and isinstance(cell, Covered):
            raise ProblemError("its cell is merged with a number to the left. Unmerge them.")
        if not isinstance(cell, str):
            return
        if is_broken(cell) and not (is_blank(cell) and kind and (kind == "constant" or role not in OPTIONAL)):
            raise ProblemError(fault(cell))

    def _number(self, cells: Sequence[Cell], role: str, place: int, unit: str) -> float:
        value, marked = self._decimals.number(cells[place]), _is_percentage(cells[place])
        if role == "std" and value and (marked or place in self._percent):
            # It is no share of the mean only where the input itself is a percentage, and is written alike.
            means = [p for centre in ("mean", "value", "characteristic") for p in self._places.get(centre, ())]
            headed = "%" in unit or self._percent.intersection(means)
            if not (any(_is_percentage(cells[p]) for p in means) if marked else headed):
                raise ProblemError("a percentage of the mean belongs in a column cov.")
        if marked or role not in ("cov", "fractile"):
            return value
        if place in self._percent or isinstance(cells[place], Suffixed) or (role == "fractile" and 1 <= value < 100):
            return _hundredth(value)
        if role == "cov" and value >= AMBIGUOUS_COV:
            raise ProblemError(f"{value:g} is ambiguous: write {value:g}% or {value / 100:g}.")
        bare = (cell for cell in self._cells(place) if is_numeric(cell) and not _is_percentage(cell))
        if role == "fractile" and value < 1 and any(self._decimals.number(cell) >= 1 for cell in bare):
            raise ProblemError(f"{value:g} is ambiguous beside percentages: write {value:g}% or {100 * value:g}%.")
        return value

    def _list(self, cells: list[Cell], role: str) -> list[float]:
        """One cell holds a list; each of several holds a number."""
        if len(cells) == 1:
            # Values and probabilities must be equally many, which shows a wrong split.
            cells = lists.sure_pieces(cells[0], self._decimals.mark) if role == "data" else lists.pieces(cells[0])
        terms = [list(map(self._decimals.number, lists.terms(cell))) for cell in cells]
        values = [first / math.prod(rest) for first, *rest in terms]
        return list(map(_hundredth, values)) if role == "probabilities" and 99 < sum(values) < 101 else values
