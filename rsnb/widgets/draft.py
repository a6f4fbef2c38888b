"""A problem as it is being typed: text that may be wrong, and the place of each mistake."""

import re
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.correlation import checked_pairs
from rsnb.distributions.families import Normal, Uniform
from rsnb.errors import ProblemError
from rsnb.files.dictionaries import from_dict
from rsnb.files.input_table import inputs_from_bytes
from rsnb.files.problem_file import parsed
from rsnb.models.formula import Formula
from rsnb.problem.inputs import checked_inputs
from rsnb.problem.problem import Problem, formulation
from rsnb.tables.spelling import folded
from rsnb.widgets.entries import Entry, spelled

SHARP = "sharp"  # the kind of membership when failure is not fuzzy
PLACEHOLDER = Normal(mean=1, std=0.1)


class Draft:
    """Of a problem, or with none of an empty one."""

    def __init__(self, problem: Problem | None = None) -> None:
        self.valid, self.touched = problem is not None, False
        self.mistakes: dict[str, str] = {}  # of a whole table, by its name
        self.title, self.model = Entry({}), Entry({})
        self.failure = Entry({"side": "limit_state"})
        self.fuzzy = Entry({"kind": SHARP})
        self.tables: dict[str, list[Entry]] = {"inputs": [], "correlation": [], "groups": [], "uncertain": []}
        self.code = (
            None if problem is None or isinstance(formulation(problem).written, str) else formulation(problem).written
        )
        if problem is not None:
            self._fill(problem)
        self._first_formula = self.model["formula"]

    def _fill(self, problem: Problem) -> None:
        self.title.texts["title"] = problem.title
        self.model.texts["formula"] = model if isinstance(model := formulation(problem).written, str) else ""
        self.failure.texts["expensive"] = "yes" * bool(problem.expensive)
        if problem.response is not None:
            self.failure.texts |= {
                "side": formulation(problem).limit.side,
                "threshold": spelled(formulation(problem).limit.threshold),
            }
        if problem.fuzzy:
            self.fuzzy = Entry.of(problem.fuzzy)
        pairs, groups = problem.correlation.items(), problem.groups.items()
        self.tables = {
            "inputs": [Entry.of(marginal, name=name) for name, marginal in problem.inputs.items()],
            "correlation": [Entry({"first": a, "second": b, "value": spelled(value)}) for (a, b), value in pairs],
            "groups": [Entry({"name": name, "members": ", ".join(members)}) for name, members in groups],
            "uncertain": [Entry.of(marginal, name=key) for key, marginal in problem.uncertain.items()],
        }

    @property
    def marginals(self) -> dict[str, Distribution]:
        """The random inputs that have no mistake."""
        entries = self.tables["inputs"]
        return {
            entry["name"]: entry.value
            for entry in entries
            if isinstance(entry.value, Distribution) and not entry.mistake
        }

    def add(self, table: str) -> None:
        """A new row, filled in so that it is no mistake if that can be helped."""
        rows, marginals = self.tables[table], self.marginals
        names, taken = list(marginals) or [""], {entry["name"] for entry in rows}
        if table == "inputs":
            rows.append(Entry.of(PLACEHOLDER, name=_fresh("x", taken)))
        elif table == "groups":
            rows.append(Entry({"name": _fresh("group ", taken), "members": ", ".join(names[:2])}))
        elif table == "correlation":
            used = [{entry["first"], entry["second"]} for entry in rows]
            free = ((a, b) for a in names for b in names if a != b and {a, b} not in used)
            first, second = next(free, (names[0], names[0]))
            rows.append(Entry({"first": first, "second": second, "value": "0"}))
        else:
            for key, marginal in (
                (f"{name}.{p}", marginal) for p in ("mean", "std") for name, marginal in marginals.items()
            ):
                if key not in taken and marginal.std > 0:
                    centre, reach = (
                        (marginal.mean, marginal.std / 2) if key.endswith(".mean") else (marginal.std, marginal.std / 5)
                    )
                    lower, upper = (float(f"{centre + side * reach:.12g}") for side in (-1, 1))
                    return rows.append(Entry.of(Uniform(lower=lower, upper=upper), name=key))

    def check(self) -> Problem | None:
        """The problem, or None with each mistake left at its entry."""
        self.mistakes = {}
        inputs = self._read("inputs", _input)
        fields: dict[str, Any] = {"inputs": inputs, "title": self.title.texts.get("title", "")}
        side = self.failure["side"]
        field = "limit_state" if side == "limit_state" else "response"
        with self.model.checking():
            fields[field] = self._model(field)
        with self.failure.checking():
            fields["expensive"] = bool(self.failure["expensive"])
            fields |= {side: self.failure.number("threshold")} if field == "response" else {}
        with self.fuzzy.checking():
            self.fuzzy.value = None
            fields["fuzzy"] = None if self.fuzzy["kind"] == SHARP else self.fuzzy.marginal()
        known = dict.fromkeys((entry["name"] for entry in self.tables["inputs"]), PLACEHOLDER) | inputs
        pairs = self._read("correlation", lambda entry: _pair(entry, known))
        fields["correlation"] = dict(pairs.values())
        fields["groups"] = self._read("groups", lambda e: (e["name"], re.findall(r"[^\s,;]+", e["members"])))
        fields["uncertain"] = self._read("uncertain", lambda entry: (entry["name"], entry.marginal()))
        entries = [self.model, self.failure, self.fuzzy, *(entry for rows in self.tables.values() for entry in rows)]
        self.valid, problem = False, None
        try:
            problem = None if any(entry.mistake for entry in entries) else Problem(**fields)
        except ProblemError as error:
            self._place(str(error))
        self.valid = problem is not None
        return problem

    def _model(self, field: str) -> Any:
        self.model.culprit = "formula"
        if self.model["formula"]:
            Formula(self.model.texts["formula"], [entry["name"] for entry in self.tables["inputs"]], field)
            return self.model.texts["formula"]
        if self.code is None:
            raise ProblemError("Type a formula in the names of the inputs, such as R - F / A.")
        return self.code

    def _read(self, table: str, read: Callable[[Entry], tuple[Any, Any]]) -> dict[Any, Any]:
        found = {}
        for entry in self.tables[table]:
            with entry.checking():
                key, value = read(entry)
                if key in found:
                    entry.culprit = "name"
                    raise ProblemError("An earlier row has this already.")
                found[key] = value
        return found

    def _place(self, message: str) -> None:
        """The message of a `ProblemError` starts with the field that it is about."""
        for table, rows in self.tables.items():
            if message.startswith(table):
                entry = next((entry for entry in rows if message.startswith(f"{table}.{entry['name']}: ")), None)
                if entry is None:
                    self.mistakes[table] = message
                else:
                    entry.mistake = message
                return
        self.model.mistake = message

    def uploaded(self, data: bytes, name: str) -> "Draft":
        """The draft that a problem file makes, or that a table of inputs makes of this one."""
        if PurePath(name).suffix.lower() == ".toml":
            return Draft(harmless_problem(data))
        inputs = inputs_from_bytes(data, name)
        draft = Draft()
        # A table of other inputs starts afresh, lest the last problem's threshold or fuzziness go unnoticed.
        names = {entry["name"] for entry in self.tables["inputs"]}
        typed = not self._first_formula or self.model["formula"] != self._first_formula
        related = not self.valid or 2 * len(names & set(inputs)) > len(inputs)
        if names == set(inputs) or self.code is not None or (typed and related):
            draft.code, draft._first_formula = self.code, self._first_formula
            for part in ("title", "model", "failure", "fuzzy"):
                setattr(draft, part, Entry(dict(getattr(self, part).texts)))
            draft.tables = {key: [Entry(dict(e.texts), e.fixed) for e in rows] for key, rows in self.tables.items()}
        draft.tables["inputs"] = [Entry.of(marginal, name=key) for key, marginal in checked_inputs(inputs).items()]
        draft.touched = True
        return draft


def harmless_problem(data: bytes) -> Problem:
    """The problem in an uploaded file, which may neither name code to run nor a file to read."""
    fields = parsed(data)
    for key, value in fields.items():
        if folded(key) in ("limitstate", "response") and not isinstance(value, str):
            raise ProblemError(
                f"{key} must be a formula, because an uploaded file never runs Python or a command. If you trust "
                "the file, open it with rsnb.explore(rsnb.Problem.read(path))."
            )
        if folded(key) == "inputs" and not isinstance(value, Mapping):
            raise ProblemError("an uploaded file must list its inputs under [inputs], not name another file.")
    return from_dict(fields)


def _input(entry: Entry) -> tuple[str, Distribution | float]:
    marginal, entry.culprit = entry.marginal(), "name"
    checked_inputs({entry["name"]: PLACEHOLDER})
    return entry["name"], marginal


def _pair(entry: Entry, inputs: Mapping[str, Any]) -> tuple[frozenset[str], tuple[tuple[str, str], float]]:
    pair, value = (entry["first"], entry["second"]), entry.number("value", percent=True)
    with checks.within("correlation"):
        checked_pairs({pair: value}, inputs)
    return frozenset(pair), (pair, value)


def _fresh(stem: str, taken: set[str]) -> str:
    return next(name for number in range(1, len(taken) + 2) if (name := f"{stem}{number}") not in taken)
