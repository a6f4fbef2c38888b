"""Tables of inputs: a row an input, with its distribution and parameters."""

import difflib
import io
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, BinaryIO

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.files.input_rows import input_from_row
from rsnb.models.tokens import NAME, plain
from rsnb.problem.inputs import MAX_INPUTS, checked_inputs
from rsnb.tables import disk
from rsnb.tables.cells import Cell, Percent, Row, is_blank, is_comment, is_numeric, label
from rsnb.tables.decimals import Decimals
from rsnb.tables.sheets import Table, open_table
from rsnb.tables.spelling import FAMILY_NAMES, family_name, folded

HEADERS = {
    "name": "variable variables randomvariable randomvariables basicvariable basicvariables input inputs parameter "
    "parameters var rv quantity inputvariable inputvariables variablename inputname parametername names factor",
    "symbol": "symbols notation sym",
    "distribution": "type dist distr distrib law distributiontype disttype distrtype typeofdistribution pdf "
    "probabilitydistribution distributions verteilung loi",
    "mean": "meanvalue μ mu average avg expectedvalue expectation μx mittelwert moyenne",
    "value": "constant",
    "std": "stddev stdev sd σ sigma standarddeviation stddeviation standarddev deviation σx stdv stdeviation "
    "standardabweichung ecarttype",
    "cov": "cv coefficientofvariation coefofvariation coeffofvariation coefofvar coeffofvar coefvar coeffvar v vx δ "
    "variationcoefficient variationskoeffizient",
    "variance": "σ2",
    "lower": "min minimum lowerbound lowerlimit lb low minvalue from",
    "upper": "max maximum upperbound upperlimit ub high maxvalue to",
    "mode": "mostlikely peak",
    "unit": "units einheit unite dimension",
    "description": "desc comment comments note notes remark remarks meaning definition",
}
ROLES = {word: role for role, words in HEADERS.items() for word in [role, *words.split()]}
NUMBERS = ("mean", "value", "std", "cov", "variance", "lower", "upper", "mode")
WITH_UNIT = re.compile(r"(.*?) ?(?:\((.*)\)|\[(.*)\]|[/,] ?(.+)| in (.+))")
MOST_ROWS = 20 * MAX_INPUTS  # with notes and empty rows


def read_inputs(path: disk.PathLike) -> dict[str, Any]:
    """The `inputs` of a `Problem`, from a CSV, TSV or xlsx table with a row an input."""
    with disk.reading(path, disk.SMALL_FILE) as file:
        return _read(file)


def inputs_from_bytes(data: bytes, name: str) -> dict[str, Any]:
    with checks.within(name):
        disk.check_size(len(data), disk.SMALL_FILE)
        return _read(io.BytesIO(data))


def _role(header: str) -> str | None:
    """Also of headers such as `Mean (MPa)`, `Std. dev., σ` or `CoV [%]`."""
    header = header[:100]
    bare = re.split(r" ?[(\[,/]", header)[0]
    words = bare.rsplit(" ", 1)
    found = ROLES.get(folded(header)) or ROLES.get(folded(bare))
    roles = {ROLES.get(folded(word)) for word in words}
    return found or (roles.pop() if len(roles) == 1 else None)


def _score(cells: Sequence[Cell]) -> int:
    roles = {_role(cell) for cell in cells[:200] if isinstance(cell, str) and cell} - {None}
    return len(roles) if len(roles) > 1 and roles & set(NUMBERS) else 0


def _missing(seen: list[str]) -> str:
    widest = f" Its widest row of text is {checks.shown(seen)}." if seen else ""
    return f"no row holds headers such as name, distribution, mean and std; each input needs a row below them.{widest}"


def _read(file: BinaryIO) -> dict[str, Any]:
    with open_table(file, disk.SMALL_FILE, [_score], _missing) as table:
        return _inputs(table)


def _inputs(table: Table) -> dict[str, Any]:
    columns, rows = _columns(table.header), list[Row]()
    percent = "cov" in columns and bool(re.search("%|percent", table.header[columns["cov"][0]].lower()))
    for count, (number, cells) in enumerate(table.rows):
        if len(rows) > MAX_INPUTS or (count > MOST_ROWS and any(cells)) or count > 10 * MOST_ROWS:
            raise ProblemError(f"row {number}: a table can hold at most {MAX_INPUTS:,} inputs.")
        if not any(cell != "" for cell in cells):
            continue
        cells = [*cells, *[""] * (len(table.header) - len(cells))]
        if _is_input(cells, columns):
            if table.delimiter and not all(map(is_blank, cells[len(table.header) :])):
                raise ProblemError(f"row {number} has more cells than the header; is there a comma in a number?")
            rows.append((number, cells))
        elif "cov" in columns and folded(label(cells[columns["cov"][0]]).replace("%", "percent")) == "percent":
            percent = True  # a row of units
    if not rows:
        raise ProblemError("there is no input below the header.")
    _refuse_unknown_numbers(table.header, rows)
    numeric = [place for role in NUMBERS for place in columns.get(role, ())]
    decimals = Decimals((cells[place] for _, cells in rows for place in numeric), table.delimiter)
    naming, inputs, first_rows = _name_column(columns, rows), dict[str, Any](), dict[str, int]()
    for number, cells in rows:
        with checks.within(f"row {number}"):
            name, unit = _name_and_unit(cells[naming])
            if first_rows.setdefault(plain(name), number) != number:
                raise ProblemError(f"the name {name!r} is given twice; it is also in row {first_rows[plain(name)]}.")
            with checks.within(name):
                inputs[name] = _law(cells, columns, naming, unit, decimals, percent)
    return inputs if all(isinstance(marginal, float) for marginal in inputs.values()) else dict(checked_inputs(inputs))


def _columns(header: list[str]) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for place, text in enumerate(header):
        if role := _role(text):
            columns.setdefault(role, []).append(place)
    if len(columns.get("distribution", ())) > 1:  # "Type" may also sort the inputs into loads and strengths
        columns["distribution"] = [p for p in columns["distribution"] if folded(header[p]) != "type"]
    for role in (*NUMBERS, "distribution"):
        if len(places := columns.get(role, [])) > 1:
            raise ProblemError(f"the headers {header[places[0]]!r} and {header[places[1]]!r} both mean {role}.")
    if not columns.keys() & {"name", "symbol"}:
        first = min(place for places in columns.values() for place in places)
        if not first:
            raise ProblemError(f"the header has no column of names; got {checks.shown(header)}.")
        columns["name"] = list(range(first))
    return columns


def _is_input(cells: Sequence[Cell], columns: dict[str, list[int]]) -> bool:
    """As opposed to a note, a heading, a row of units or the header again."""
    if is_comment(cells):
        return False
    numbers = [label(cells[place]) for role in NUMBERS for place in columns.get(role, ())]
    marginals = [folded(family_name(label(cells[place]))) for place in columns.get("distribution", ())]
    return any(re.match(r"[-+−–~≈=$€£#.,]*\d|#|=", text) for text in numbers) or any(
        marginal in FAMILY_NAMES for marginal in marginals
    )


def _refuse_unknown_numbers(header: list[str], rows: list[Row]) -> None:
    """A misspelt header must not silently lose a bound or a deviation."""
    known = [word for word, role in ROLES.items() if role in NUMBERS and len(word) > 2]
    for place, text in enumerate(header[:200]):
        if not _role(text) and any(is_numeric(cells[place]) for _, cells in rows):
            near = difflib.get_close_matches(folded(text), known, n=1, cutoff=0.8)
            if near or re.search("trunc|bound|limit|lower|upper|shift", folded(text)):
                meant = ROLES[near[0]] if near else "lower or upper"
                raise ProblemError(f"the header {checks.shown(text)} is unknown. If it means {meant}, write that.")


def _name_and_unit(cell: Cell) -> tuple[str, str]:
    text = label(cell)[:200]
    match = WITH_UNIT.fullmatch(text)
    name, unit = (match[1], next(filter(None, match.groups()[1:]), "")) if match else (text, "")
    if not re.fullmatch(NAME, name := unicodedata.normalize("NFC", name.strip("$ "))):
        raise ProblemError(f"a name must be letters, digits and _, with no digit first; got {checks.shown(text)}.")
    return name, unit[1:-1] if unit.startswith("(") and unit.endswith(")") else unit


def _name_column(columns: dict[str, list[int]], rows: list[Row]) -> int:
    """The symbols, unless they only number the inputs; otherwise the first column whose cells can be names."""

    def faults(place: int) -> float:
        texts = [re.split(r" ?[(\[/,]| in ", label(cells[place]))[0] for _, cells in rows]
        numbered = all(re.fullmatch(r"[xX]_?\d+", plain(text)) for text in texts)
        return sum(not re.fullmatch(NAME, text) for text in texts) + numbered / 2

    return min(columns.get("symbol", []) + columns.get("name", []), key=faults)


def _law(
    cells: Sequence[Cell], columns: dict[str, list[int]], naming: int, unit: str, decimals: Decimals, percent: bool
) -> Any:
    def texts(*roles: str) -> list[str]:
        places = [place for role in roles for place in columns.get(role, ()) if place != naming]
        return [label(cells[place]) for place in places if not is_blank(cells[place])]

    numbers = {}
    for role in NUMBERS:
        if role in columns and not is_blank(cell := cells[columns[role][0]]):
            with checks.within(role):
                value = decimals.number(cell)
                marked = isinstance(cell, Percent) or "%" in label(cell) or "％" in label(cell)
                if role == "cov" and not marked:
                    if value >= 3 and not percent:
                        raise ProblemError(f"{value:g} is ambiguous: write {value:g}% or {value / 100:g}.")
                    value = float(f"{value!r}e-2") if percent and "e" not in repr(value) else value / 100**percent
                if role == "std" and marked and "%" not in label(cells[columns.get("mean", [0])[0]]):
                    mean = cells[columns.get("mean", [0])[0]]
                    if not isinstance(mean, Percent):
                        raise ProblemError("a percentage of the mean belongs in a column cov.")
            if math.isfinite(value) or role not in ("lower", "upper"):
                numbers[role] = value
    labels = {"unit": next(iter(texts("unit")), unit), "description": next(iter(texts("description", "name")), "")}
    return input_from_row(next(iter(texts("distribution")), ""), numbers, labels)
