"""Sweeping a value, sizing for the target, picking from a catalogue, and designs side by side."""

import json
import math

import ipywidgets
import pandas as pd
from scipy.special import ndtri

from rsnb.errors import ProblemError
from rsnb.problem.problem import formulation
from rsnb.results import wording
from rsnb.results.design import Design, target_table
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.sweep import INPUT, Sweep, cells
from rsnb.results.targets import Target
from rsnb.tables.export import csv_text
from rsnb.widgets import charts, words
from rsnb.widgets.answers import essence
from rsnb.widgets.controls import (
    MEND_FIRST,
    Panel,
    classed,
    column,
    display,
    download,
    grid,
    heading,
    html,
    row,
    text,
    with_unit,
)  # fmt: skip
from rsnb.widgets.entries import Entry, spelled
from rsnb.widgets.forms import Field, choices, setting_form
from rsnb.widgets.session import Session, keys_of
from rsnb.widgets.settings import analysis_settings
from rsnb.widgets.sizing import kept_design, side_by_side, study

TASKS = (("find the size for the target", "size"), ("sweep a value", "sweep"), ("pick from a catalogue", "catalogue"))
DOING = {"size": ("Find the size", "Sizing"), "sweep": ("Sweep", "Sweeping"), "catalogue": ("Pick", "Picking")}
CATALOGUE = "section\tW.mean\tI.mean\tmass\nIPE 300\t557\t8356\t42.2\nIPE 330\t713\t11770\t49.1"
ABOUT = {
    "size": "The value that just meets the target, checked by a fresh analysis. Two values need something to minimise.",
    "sweep": "β of the structure, and of each mode, as one value changes.",
    "catalogue": "The first column names each choice. A column headed by a constant, or by W.mean for the mean of W, "
    "changes the problem. Other columns may be minimised, or stand in requirements.",
}
SIDE_BY_SIDE = "The rows are what differs between the kept designs, and their results when they were kept."


class DesignPanel(Panel):
    title = "Design"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.form = setting_form(self, "design", self._fields)
        self.about, self.found, self.kept, self.nothing = html(), html("", "found"), html("", "kept"), html()
        self.run, self.use = self.button("Run", self._run, "primary"), self.button("Use this design", self._use)
        self.add = self.button("Keep the design on the screen", self._keep)
        self.chosen = classed(ipywidgets.Dropdown(description="Kept design"), "field")
        self.choosing = row(
            [self.chosen, self.button("Open", self._open), self.button("Remove", self._remove)], "fields"
        )
        self.whole = column([
            self.form.widget, self.about, row([self.run]), self.found, row([self.use]),
            html(heading("Designs side by side", SIDE_BY_SIDE)), self.kept, row([self.add]), self.choosing,
        ])  # fmt: skip
        self.widget = column([self.nothing, self.whole])

    @property
    def designs(self) -> list[Entry]:
        return self.session.draft.tables["designs"]

    def _keys(self) -> dict[str, str]:
        """What can be varied, the constants first, each with its label."""
        problem, form, keys = self.session.problem, formulation(self.session.problem), {}
        for name in sorted(problem.inputs, key=form.marginals.__contains__):
            for key in keys_of(name, problem.inputs[name]):
                unit = "" if key.endswith(".cov") else getattr(problem.inputs[name], "unit", "")
                keys[key] = with_unit(words.key_name(key), unit)
        return keys | ({} if problem.modes else {form.limit.side: words.key_name(form.limit.side)})

    def _fields(self, entry: Entry) -> list[Field]:
        keys, task = self._keys(), entry["task"]
        offered, fields = choices(keys, keys.__getitem__), [Field("task", "Task", "wide", choices=TASKS)]
        if task == "catalogue":
            fields.append(Field("catalogue", "Catalogue, pasted with its header", "cells", CATALOGUE))
        else:
            fields += [Field("key", "Vary", choices=(("choose…", ""), *offered)), *_bound_fields("")]
        if task == "sweep":
            return [*fields, Field("points", "Points", "small")]
        if task == "size":
            fields.append(Field("key2", "And vary", choices=(("nothing else", ""), *offered)))
            fields += _bound_fields("2") * bool(entry["key2"])
        return [*fields, Field("cost", "Minimise", hint="such as b * h"), Field("require", "Require", "wide", "h <= b")]

    def _run(self) -> None:
        entry = self.form.entry()
        with entry.checking():
            if entry["task"] != "catalogue" and not entry["key"]:
                entry.culprit = "key"
                raise ProblemError("Choose what to vary.")
            work, settings = study(entry, self.session.target), analysis_settings(self.session.draft)
            if settings is None:
                raise ProblemError("Mend the mistake in the Methods panel, whose settings are used here too.")
            settings.pop("indices", None)
            self.session.begin_study(DOING[entry["task"]][1], work, settings)
        self.redraw()

    def _use(self) -> None:
        if isinstance(best := self.session.study, Design):
            self.session.keep(best)
            self._keep(best.values.name or "")

    def _keep(self, name: str = "") -> None:
        if answer := self.session.answer:
            self.designs.append(kept_design(answer, self.session.target, self.designs, name))
            self.session.noted()

    def _open(self) -> None:
        state, now = json.loads(self.designs[self.chosen.index]["state"]), self.session.draft.state()
        state["settings"], state["tables"]["designs"] = now["settings"], now["tables"]["designs"]
        self.session.recall(state)

    def _remove(self) -> None:
        del self.designs[self.chosen.index]
        self.session.noted()

    def draw(self) -> None:
        session, task = self.session, self.form.entry()["task"]
        display(self.whole, session.draft.valid)
        self.nothing.value = text(MEND_FIRST * (not session.draft.valid), "quiet")
        if not session.draft.valid:
            return
        self.form.draw()
        self.about.value, self.run.description = text(ABOUT[task], "quiet"), DOING[task][0]
        self.run.disabled, self.add.disabled = session.busy, session.answer is None
        outcome = self.session.study
        self.found.value = "" if outcome is None else self._findings(outcome)
        display(self.use, isinstance(outcome, Design) and essence(outcome.problem) != essence(session.problem))
        self.kept.value = self._table("the designs", side_by_side(self.designs)) if self.designs else ""
        if self.chosen.options != (names := tuple(entry["name"] for entry in self.designs)):
            self.chosen.options, self.chosen.index = names, len(names) - 1 if names else None
        display(self.choosing, names)

    def _table(self, label: str, shown: pd.DataFrame, numbers: pd.DataFrame | None = None) -> str:
        rows = [["", *shown], *shown.itertuples()] if numbers is None else [list(numbers), *numbers.to_numpy().tolist()]
        ending = f"_{label.split()[-1]}.csv"
        return grid(shown) + download(label, self.session.problem.title, ending, "text/csv", csv_text(rows))

    def _findings(self, outcome: Sweep | Design) -> str:
        sentence = f"{wording.STATUSES[outcome.status]} {words.how(outcome)}"
        status = text(sentence, "mistake" if outcome.status in DOUBTFUL else "quiet")
        status += "".join(text(note, "note") for note in words.notes(outcome.diagnostics))
        if isinstance(outcome, Sweep):
            label = self._keys().get((key := outcome.keys[0]).removeprefix(INPUT), key)
            table = cells(outcome).set_index(key).drop(columns=["lower", "upper"])
            table["status"] = table["status"].map(words.name)
            table.columns = [name.replace("beta_", "β, ", 1) if name != "beta" else "β" for name in table]
            curve = _curve(outcome, label, self.session.target)
            return heading(f"β over {label}") + status + curve + self._table("the sweep", table, outcome.table)
        labels = self._keys()
        values = ", ".join(f"{labels.get(key, key)} = {spelled(value, 5)}" for key, value in outcome.values.items())
        chosen = values if outcome.values.name is None else f"{outcome.values.name}: {values}"
        chosen += "" if math.isnan(outcome.cost) else f", at a cost of {spelled(outcome.cost, 5)}"
        names = {"target": "target β", "beta": "β", "lower": "95% from", "upper": "to"}
        title = heading("Design" if outcome.status == "converged" else "The best design that was found")
        governing = text(wording.governing(outcome.result))
        return title + text(chosen, "chosen") + governing + status + grid(target_table(outcome).rename(columns=names))


def _bound_fields(ending: str) -> list[Field]:
    return [Field(f"from{ending}", "From", "small"), Field(f"to{ending}", "To", "small")]


def _curve(sweep: Sweep, label: str, target: Target) -> str:
    table, names = sweep.table, formulation(sweep.problem).system.names
    return charts.curve(
        table[sweep.keys[0]].to_numpy(float),
        table["beta"].to_numpy(float),
        "β",
        label,
        log=False,
        band=(-ndtri(table["upper"].to_numpy(float)), -ndtri(table["lower"].to_numpy(float))),
        trusted=~table["status"].isin(DOUBTFUL).to_numpy(),
        level=target if isinstance(target, float) else None,
        others={name: table[f"beta_{name}"].to_numpy(float) for name in names if len(names) > 1},
    )
