"""Running any method, and the runs so far side by side."""

import inspect
import math
import re
from typing import Any

from rsnb import checks
from rsnb.results import wording
from rsnb.results.comparison import compare
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.result import Result
from rsnb.studies.analyze import METHODS
from rsnb.widgets import charts
from rsnb.widgets.answers import runs_of
from rsnb.widgets.controls import Panel, column, dispose, heading, html, row, text
from rsnb.widgets.entries import Entry
from rsnb.widgets.forms import Field, Form, choices
from rsnb.widgets.session import SEED, Session
from rsnb.widgets.settings import SHARED, method_with_options, option_fields, shared_settings

AUTO = "Kriging if the problem is expensive or the budget is under 10,000 calls, and otherwise sampling."
COMPARED_INPUTS = 5


class Methods(Panel):
    title = "Methods"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.entry = Entry({"method": "auto", "seed": str(SEED), "on_error": "raise"})
        self.form = Form(self, self.entry, self._fields, self._changed)
        self.options = {name: Entry({}) for name in ("auto", *METHODS)}
        self.options_form: Form | None = None
        self.about, self.place, self.runs = html(), column([]), html("", "runs")
        self.run = self.button("Run", self._run, "primary")
        self.widget = column([self.form.widget, self.about, self.place, row([self.run]), self.runs])

    def _fields(self, entry: Entry) -> list[Field]:
        method = METHODS.get(entry["method"])
        return [
            Field("method", "Method", "wide", choices=choices(["auto", *METHODS])),
            Field("max_calls", "Budget (calls)", hint=f"{method.max_calls:,}" if method else "automatic"),
            Field("precision", "Precision of pf", hint=f"{method.precision:.0%}" if method else "automatic"),
            *SHARED,
            *[Field("shapley", "Shapley effects too", "flag")] * (method is None or "shapley" in method.columns),
        ]

    def _settings(self) -> dict[str, Any] | None:
        entry, options = self.entry, self.options[self.entry["method"]]
        with entry.checking():
            settings = shared_settings(entry)
            if entry["precision"]:
                precision, entry.culprit = entry.number("precision", percent=True), "precision"
                settings["precision"] = checks.fraction("precision", precision)
        with options.checking():
            method = method_with_options(entry["method"], options)
        if entry.mistake or options.mistake:
            return None
        shapley = entry["shapley"] and any(field.key == "shapley" for field in self._fields(entry))
        return settings | {"method": method} | ({"indices": "all"} if shapley else {})

    def _changed(self) -> None:
        self._settings()
        self.redraw()

    def _run(self) -> None:
        if settings := self._settings():
            self.session.analyze(**settings)

    def draw(self) -> None:
        session, name, old = self.session, self.entry["method"], self.options_form
        if old is None or old.entry is not self.options[name]:
            self.options_form = Form(self, self.options[name], lambda _: option_fields(name), self._changed)
            self.place.children = (self.options_form.widget,)
            if old is not None:
                dispose(old.widget)
        for form in filter(None, (self.form, self.options_form)):
            form.draw()
        self.about.value = "".join(text(line, "quiet") for line in _about(name))
        self.run.disabled = session.busy or not session.draft.valid
        self.runs.value = _comparison(runs_of(session.problem, session.runs) if session.draft.valid else [])


def _about(name: str) -> list[str]:
    """The paragraphs and the options of a method's docstring, or else its module's first line."""
    if name not in METHODS:
        return [AUTO]
    method = METHODS[name]
    own = method.__doc__ or ""
    lines = inspect.cleandoc(inspect.getmodule(method).__doc__ or "" if own.startswith(f"{method.__name__}(") else own)
    for field in option_fields(name):
        lines = lines.replace(f"\n{field.key}:", f"\n\n{field.label}:")
    return [" ".join(paragraph.replace("`", "").split()) for paragraph in lines.split("\n\n")]


def _comparison(runs: list[Result]) -> str:
    if not runs:
        return heading(
            "Runs of this problem", "There is none yet. Runs of other problems or slider settings are left out."
        )
    results, cells = compare(runs).results, {}
    for label, run in results.items():
        cells[label] = {
            "pf": wording.probability(run.pf),
            "status": run.status,
            "95% interval": wording.interval(run.pf_interval),
            "β": "–" if math.isnan(run.beta) else f"{run.beta:.2f}",
            "calls": f"{run.calls:,}",
            "seed": str(run.seed),
        }
    bars = [
        charts.Bar(label + " (unsound)" * (run.status in DOUBTFUL), run.pf, *(run.pf_interval or ()))
        for label, run in results.items()
    ]
    parts = [heading("Runs of this problem"), _table(cells)]
    mains = {label: wording.index_table(run)["main"] for label, run in results.items() if "main" in run.indices}
    if len(runs) > 1:
        parts += [heading("pf, with its 95% interval"), charts.bars(bars)]
    if len(mains) > 1:
        names = next(iter(mains.values())).index[:COMPARED_INPUTS]
        parts += [heading("main of the leading inputs"), _table({k: v[names].to_dict() for k, v in mains.items()})]
    return "".join(parts)


def _table(rows: dict[str, dict[str, str]]) -> str:
    """In a narrow window its cells break between words, but never inside a number."""

    def cell(tag: str, content: str) -> str:
        words = (text(word, "word", "span") for word in re.split("(?<=_)| ", content))
        return f"<{tag}>{' '.join(words).replace('_</span> ', '_</span><wbr>')}</{tag}>"

    lines = ["".join(cell("th", name) for name in ("", *next(iter(rows.values()))))]
    lines += [cell("th", label) + "".join(cell("td", value) for value in row.values()) for label, row in rows.items()]
    return f'<div class="rsnb-table"><table><tr>{"</tr><tr>".join(lines)}</tr></table></div>'
