"""A problem as it is being typed: text that may be wrong, and the place of each mistake."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.correlation import checked_pairs
from rsnb.distributions.families import Normal, Uniform
from rsnb.errors import ProblemError
from rsnb.models.formula import Formula
from rsnb.problem.inputs import checked_inputs
from rsnb.problem.problem import Problem, formulation
from rsnb.problem.system import checked_modes
from rsnb.widgets.entries import SCIPY, Entry, spelled

State: TypeAlias = dict[str, Any]  # a draft as plain data

SEED = 1
SHARP = "sharp"  # the kind of membership when failure is not fuzzy
PLACEHOLDER = Normal(mean=1, std=0.1)
PARTS = ("title", "model", "failure", "system", "fuzzy")
TABLES = ("inputs", "modes", "correlation", "groups", "uncertain")
_RUNNING = {"method": "auto", "seed": str(SEED), "on_error": "raise"}
SETTINGS = {
    "methods": _RUNNING,
    "screening": _RUNNING | {"design": "same_step", "sampler": "sobol", "repeats": "20"},
    "design": {"task": "size", "points": "11"},
}


class Draft:
    """Of a problem, or with none of an empty one. Besides the problem it holds all else that was typed."""

    def __init__(self, problem: Problem | None = None) -> None:
        self.valid, self.touched = problem is not None, False
        self.mistakes: dict[str, str] = {}  # of a whole table, by its name
        self.title, self.model, self.system = Entry({}), Entry({}), Entry({})
        self.failure = Entry({"side": "limit_state"})
        self.fuzzy = Entry({"kind": SHARP})
        self.tables: dict[str, list[Entry]] = {name: [] for name in (*TABLES, "designs")}
        self.settings = {name: Entry(dict(texts)) for name, texts in SETTINGS.items()}
        self.moves: dict[str, float] = {}  # of the sliders, by the keys of `Problem.replace`
        self.code: Any = None  # a model that is no formula
        if problem is not None:
            self._fill(problem)
        self.first_formula = self.model["formula"]

    def _fill(self, problem: Problem) -> None:
        form = formulation(problem)
        self.title.texts["title"], self.system.texts["system"] = problem.title, problem.system or ""
        if isinstance(form.written, str):
            self.model.texts["formula"] = form.written
        elif form.written is not None:
            self.code, self.model.texts["code"] = form.written, form.model.describe()
        self.failure.texts["expensive"] = "yes" * bool(problem.expensive)
        if problem.response is not None:
            self.failure.texts |= {"side": form.limit.side, "threshold": spelled(form.limit.threshold)}
        if problem.fuzzy:
            self.fuzzy = Entry.of(problem.fuzzy)
        pairs, groups = problem.correlation.items(), problem.groups.items()
        self.tables |= {
            "inputs": [Entry.of(marginal, name=name) for name, marginal in problem.inputs.items()],
            "modes": [Entry({"name": name, "margin": margin}) for name, margin in (problem.modes or {}).items()],
            "correlation": [Entry({"first": a, "second": b, "value": spelled(value)}) for (a, b), value in pairs],
            "groups": [Entry({"name": name, "members": ", ".join(members)}) for name, members in groups],
            "uncertain": [Entry.of(marginal, name=key) for key, marginal in problem.uncertain.items()],
        }

    def setting(self, name: str) -> Entry:
        """Fields that are no part of the problem, such as a panel's."""
        return self.settings.setdefault(name, Entry({}))

    def state(self) -> State:
        """Kept drafts hold this, so its keys must not change."""
        return {
            "parts": {name: dict(getattr(self, name).texts) for name in PARTS},
            "tables": {name: [dict(entry.texts) for entry in rows] for name, rows in self.tables.items()},
            "settings": {name: dict(entry.texts) for name, entry in self.settings.items() if entry.texts},
            "moves": dict(self.moves),
        }

    def restored(self, state: State) -> "Draft":
        """The draft in that state. What only Python can make comes from this one."""
        draft, fixed = Draft(), {entry[SCIPY]: entry.fixed for rows in self.tables.values() for entry in rows}
        for name in PARTS:
            getattr(draft, name).texts |= _texts(state["parts"][name])
        for name in draft.tables:
            rows = map(_texts, state["tables"][name])
            draft.tables[name] = [Entry(texts, fixed.get(texts.get(SCIPY, ""))) for texts in rows]
        for name, texts in state["settings"].items():
            draft.setting(name).texts |= _texts(texts)
        draft.moves = {key: checks.number(key, value) for key, value in state["moves"].items()}
        draft.code = self.code if draft.model["code"] == self.model["code"] else None
        draft.touched = True
        return draft

    def becoming(self, problem: Problem) -> "Draft":
        """The draft of a variant of this one's problem, with the same settings and kept designs."""
        draft = Draft(problem)
        draft.settings, draft.tables["designs"], draft.touched = self.settings, self.tables["designs"], True
        draft.first_formula = self.first_formula
        return draft

    @property
    def marginals(self) -> dict[str, Distribution]:
        """The random inputs that have no mistake."""
        entries = self.tables["inputs"]
        return {
            entry["name"]: entry.value
            for entry in entries
            if isinstance(entry.value, Distribution) and not entry.mistake
        }

    @property
    def field(self) -> str:
        """That of `Problem` in which the model goes."""
        if self.tables["modes"]:
            return "model"
        return "limit_state" if self.failure["side"] == "limit_state" else "response"

    def add(self, table: str) -> None:
        """A new row, filled in so that it is no mistake if that can be helped."""
        rows, marginals = self.tables[table], self.marginals
        names, taken = list(marginals) or [""], {entry["name"] for entry in rows}
        if table == "inputs":
            rows.append(Entry.of(PLACEHOLDER, name=fresh("x", taken)))
        elif table == "modes":
            rows.append(Entry({"name": fresh("mode", taken)}))
        elif table == "groups":
            rows.append(Entry({"name": fresh("group ", taken), "members": ", ".join(names[:2])}))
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
        inputs, field = self._read("inputs", _input), self.field
        known = dict.fromkeys((entry["name"] for entry in self.tables["inputs"]), PLACEHOLDER) | inputs
        fields: dict[str, Any] = {"inputs": inputs, "title": self.title.texts.get("title", "")}
        outputs = None  # unknown, unless the model is a formula with no mistake
        with self.model.checking():
            fields[field], outputs = self._model(list(known))
        modes = self._read("modes", lambda entry: _mode(entry, [*known, *(outputs or ())], open=outputs is None))
        with self.system.checking():
            fields |= {"modes": modes, "system": self.system["system"] or None} if field == "model" else {}
        with self.failure.checking():
            fields["expensive"] = bool(self.failure["expensive"])
            fields |= {self.failure["side"]: self.failure.number("threshold")} if field == "response" else {}
        with self.fuzzy.checking():
            self.fuzzy.value = None
            fields["fuzzy"] = None if self.fuzzy["kind"] == SHARP else self.fuzzy.marginal()
        pairs = self._read("correlation", lambda entry: _pair(entry, known))
        fields["correlation"] = dict(pairs.values())
        fields["groups"] = self._read("groups", lambda e: (e["name"], re.findall(r"[^\s,;]+", e["members"])))
        fields["uncertain"] = self._read("uncertain", lambda entry: (entry["name"], entry.marginal()))
        entries = [*(getattr(self, name) for name in PARTS), *(e for name in TABLES for e in self.tables[name])]
        self.valid, problem = False, None
        try:
            problem = None if any(entry.mistake for entry in entries) else Problem(**fields)
        except ProblemError as error:
            self._place(error)
        self.valid = problem is not None
        return problem

    def _model(self, inputs: list[str]) -> tuple[Any, list[str] | None]:
        """The model, and its outputs if they are known."""
        self.model.culprit, with_modes = "formula", self.field == "model"
        if self.model["formula"]:
            formula = Formula(self.model.texts["formula"], inputs, self.field, tests=with_modes)
            return self.model.texts["formula"], [line.name for line in formula.lines]
        if self.code is not None:
            return self.code, None
        if self.model["code"]:
            raise ProblemError(f"The model was the {self.model['code']}. Open this draft in that model's explorer.")
        if not with_modes:
            raise ProblemError("Type a formula in the names of the inputs, such as R - F / A, or add a failure mode.")
        return None, []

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

    def _place(self, error: ProblemError) -> None:
        place = error.field[0] if error.field else ""
        entries = {f"{name}.{entry['name']}": entry for name in TABLES for entry in self.tables[name]}
        if place in TABLES:
            self.mistakes[place] = error.cause
        else:
            (entries | {"system": self.system, "fuzzy": self.fuzzy}).get(place, self.model).blame(error)


def _texts(stored: Mapping[str, object]) -> dict[str, str]:
    return {key: checks.text(key, value) for key, value in stored.items()}


def _input(entry: Entry) -> tuple[str, Distribution | float]:
    marginal, entry.culprit = entry.marginal(), "name"
    checked_inputs({entry["name"]: PLACEHOLDER})
    return entry["name"], marginal


def _mode(entry: Entry, known: list[str], open: bool) -> tuple[str, str]:
    entry.culprit = "name"
    checked_modes({entry["name"]: ""})
    entry.culprit = "margin"
    if not entry["margin"]:
        raise ProblemError("Type the margin, which fails at 0 or below, such as fy - stress.")
    Formula(entry.texts["margin"], known, open=open)
    return entry["name"], entry.texts["margin"]


def _pair(entry: Entry, inputs: Mapping[str, Any]) -> tuple[frozenset[str], tuple[tuple[str, str], float]]:
    pair, value = (entry["first"], entry["second"]), entry.number("value", percent=True)
    checked_pairs({pair: value}, inputs)
    return frozenset(pair), (pair, value)


def fresh(stem: str, taken: set[str]) -> str:
    return next(name for number in range(1, len(taken) + 2) if (name := f"{stem}{number}") not in taken)
