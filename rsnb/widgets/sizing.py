"""What the typed target and the Design panel's fields mean, and designs that are kept side by side."""

import json
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.problem.problem import Problem, formulation
from rsnb.reports import verdict
from rsnb.results import wording
from rsnb.results.design import Design
from rsnb.results.targets import Target
from rsnb.studies.sizing.design import designing
from rsnb.studies.sizing.sweep import sweeping
from rsnb.tables.spelling import typed_number
from rsnb.widgets import words
from rsnb.widgets.answers import Answer
from rsnb.widgets.draft import Draft, fresh
from rsnb.widgets.entries import Entry, spelled

MOST_POINTS = 200  # of a sweep
GREATEST_TARGET = 8
LONGEST_CELL = 24  # letters; formulas that are longer are told apart by a number


def target_of(sheet: Entry, problem: Problem) -> Target:
    """A number for the structure, or pairs such as `yielding 3.8; deflection 1.5`."""
    targets: dict[str, float] = {}
    for part in filter(str.strip, re.split(r";|,\s", sheet["target"])):
        mode, _, number = part.replace("=", " ").replace(":", " ").strip().rpartition(" ")
        with checks.within("Target β"):
            mode = mode.strip() and checks.one_of("mode", mode.strip(), formulation(problem).system.names)
            if mode in targets or (targets and (not mode or "" in targets)):
                raise ProblemError("give one number, or one for each of some modes, as in sliding 3.8; bearing 3.3.")
            targets[mode] = typed_number(number)
            if not 0 < targets[mode] <= GREATEST_TARGET:
                raise ProblemError(f"it must be above 0 and at most {GREATEST_TARGET}; got {number}.")
    return targets.get("", targets or None)


def study(entry: Entry, target: Target) -> Callable[..., Any]:
    """The sweep or the search that was asked for. It takes the problem, and the settings of a run."""
    if entry["task"] == "sweep":
        points, entry.culprit = entry.number("points"), "points"
        count = checks.whole("The number of points", points, 2, MOST_POINTS)
        return partial(sweeping, values={entry["key"]: np.linspace(*_bounds(entry, ""), count)})
    if target is None:
        raise ProblemError("Type a target β first, in the summary above.")
    require = [part for part in entry["require"].split(";") if part.strip()]
    search = partial(designing, target_beta=target, cost=entry["cost"] or None, require=require)
    if entry["task"] == "catalogue" and not entry["catalogue"]:
        entry.culprit = "catalogue"
        raise ProblemError("Paste the catalogue from your spreadsheet, with its header row.")
    if not entry["cost"] and (entry["task"] == "catalogue" or entry["key2"]):
        entry.culprit = "cost"
        raise ProblemError("Type what to minimise, such as mass or b * h.")
    if entry["task"] == "catalogue":
        return partial(_from_catalogue, search, entry.texts["catalogue"])
    if entry["key"] == entry["key2"]:
        entry.culprit = "key2"
        raise ProblemError("The two values to vary must differ.")
    return partial(search, vary={entry[f"key{n}"]: _bounds(entry, n) for n in ("", "2") if entry[f"key{n}"]})


def _bounds(entry: Entry, ending: str) -> tuple[float, float]:
    low, high, entry.culprit = entry.number(f"from{ending}"), entry.number(f"to{ending}"), f"to{ending}"
    if low >= high:
        raise ProblemError("To must be greater than From.")
    entry.culprit = ""
    return low, high


def _from_catalogue(search: Callable[..., Design], cells: str, problem: Problem, **settings: Any) -> Design:
    with tempfile.TemporaryDirectory(prefix="rsnb-") as folder:
        path = Path(folder, "catalogue.txt")
        path.write_bytes(cells.encode("utf-8-sig", "replace"))
        try:
            return search(problem, catalogue=path, **settings)
        except ProblemError as error:
            if str(path) not in error.field:
                raise
            raise ProblemError(f"The catalogue was not read: {error.cause}") from None


def kept_design(answer: Answer, target: Target, others: Sequence[Entry], name: str = "") -> Entry:
    """Its numbers as they are now, and all that is needed to open it again."""
    result, taken = answer.result, {entry["name"] for entry in others}
    rows, sound = verdict.checks(result, target), "" if answer.trusted else " (unsound)"
    wanted = ", ".join(f"{row.mode or ''} {row.target:g}".strip() for row in rows)
    texts = {
        "name": name if name and name not in taken else fresh(f"{name or 'Design'} ", taken),
        "beta": verdict.beta_text(result.beta) + sound,
        "pf": wording.probability(result.pf) + sound,
        "governing": result.details.get("governing", "–"),
        "verdict": f"{wanted}: {verdict.overall(rows)}" if rows else "–",
        "values": json.dumps(dict(_values(answer.problem))),
        "state": json.dumps(Draft(answer.problem).state()),
    }
    return Entry(texts)


def _values(problem: Problem) -> Iterator[tuple[str, str]]:
    """All that can tell two designs apart."""

    def said(value: object) -> str:
        return spelled(float(value), 5) if isinstance(value, float) else str(value)

    form = formulation(problem)
    for name, stated in problem.inputs.items():
        if name in form.marginals:
            yield f"distribution of {name}", stated.kind
            yield from ((words.key_name(f"{name}.{key}"), said(value)) for key, value in stated.given.items())
        else:
            yield name, f"{said(stated)} {getattr(stated, 'unit', '')}".strip()
    yield from ((f"margin of {name}", margin) for name, margin in (problem.modes or {}).items())
    yield from ((f"correlation of {a} and {b}", said(value)) for (a, b), value in problem.correlation.items())
    yield from {"the model": form.model.describe(), "the system": problem.system or "any mode"}.items()
    yield "the threshold", f"{words.name(form.field)} {'≤' if form.limit.sign > 0 else '≥'} {form.limit.threshold:g}"
    yield "fuzzy failure", str(problem.fuzzy or "none")


def side_by_side(designs: Sequence[Entry]) -> pd.DataFrame:
    """A column a design: what differs between them, and then their results."""
    values: list[Mapping[str, str]] = [json.loads(entry["values"]) for entry in designs]
    rows = []
    for label in dict.fromkeys(label for each in values for label in each):
        cells = [each.get(label, "–") for each in values]
        if len(versions := list(dict.fromkeys(cells))) > 1:
            long = max(map(len, versions)) > LONGEST_CELL
            rows.append([label, *(f"version {versions.index(cell) + 1}" if long else cell for cell in cells)])
    for key, label in (("beta", "β"), ("pf", "pf"), ("governing", "Governing mode"), ("verdict", "Target β")):
        rows.append([label, *(entry[key] for entry in designs)])
    names = [entry["name"] for entry in designs]
    return pd.DataFrame([row[1:] for row in rows], [row[0] for row in rows], names)
