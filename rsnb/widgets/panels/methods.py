"""Running any method, and the runs so far side by side."""

import math

import pandas as pd

from rsnb.results import wording
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.result import Result
from rsnb.studies.analyze import METHODS
from rsnb.widgets import charts, words
from rsnb.widgets.answers import runs_of
from rsnb.widgets.controls import Panel, column, grid, heading, html, row, text
from rsnb.widgets.entries import Entry
from rsnb.widgets.forms import Field, Form, choices, setting_form
from rsnb.widgets.session import Session
from rsnb.widgets.settings import SHARED, analysis_settings, gives_shapley, option_fields, options_entry

ABOUT = {
    "auto": "Kriging if the model is slow or the budget is under 10,000 calls, and otherwise adaptive sampling.",
    "sampling": "Searches for every failure region, and samples there. The usual choice for a formula.",
    "kriging": "Learns the model from few runs, a batch at a time. The paper's recipe (Li et al. 2018) runs one point "
    "at a time, and does not look for a second failure region.",
    "monte_carlo": "Plain random sampling, which assumes nothing about the failure region and needs the most calls.",
    "design_point_sampling": "Importance sampling around the design points that a search finds.",
    "form": "Each margin as a plane at its design point. It is quick, and cannot bound its own error.",
    "two_layer_pce": "A polynomial of the margin, and pf from 2 or 4 of its moments. The degree is by default raised "
    "until they settle. The printed second layer is the paper's, and fails for total effects.",
    "maxent": "The density of a positive response from a few fractional moments, whose exponents are found unless "
    "you give them. Order 1 varies each input alone at so many points, and order 2 each pair.",
    "sdp": "Main effects from one plain sample (Li et al. 2016).",
}
COMPARED_INPUTS = 5


class Methods(Panel):
    title = "Methods"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.form = setting_form(self, "methods", self._fields)
        self.options = Form(
            self,
            lambda: options_entry(session.draft),
            lambda _: option_fields(self.form.entry()["method"]),
            session.noted,
        )
        self.about, self.runs = html(), html("", "runs")
        self.run = self.button("Run", self._run, "primary")
        self.widget = column([self.form.widget, self.about, self.options.widget, row([self.run]), self.runs])

    def _fields(self, entry: Entry) -> list[Field]:
        method = METHODS.get(entry["method"])
        return [
            Field("method", "Method", "wide", choices=choices(["auto", *METHODS])),
            Field("max_calls", "Budget (calls)", hint=f"{method.max_calls:,}" if method else "automatic"),
            Field("precision", "Precision of pf", hint=f"{method.precision:.0%}" if method else "automatic"),
            *SHARED,
            *[Field("shapley", "Shapley effects too", "flag")] * gives_shapley(entry["method"]),
        ]

    def _run(self) -> None:
        if settings := analysis_settings(self.session.draft):
            self.session.analyze(**settings)

    def draw(self) -> None:
        session = self.session
        analysis_settings(self.session.draft)
        self.form.draw()
        self.options.draw()
        self.about.value = text(ABOUT.get(self.form.entry()["method"], ""), "quiet")
        self.run.disabled = session.busy or not session.draft.valid
        self.runs.value = _comparison(runs_of(session.problem, session.runs) if session.draft.valid else [])


def _comparison(runs: list[Result]) -> str:
    if not runs:
        return heading(
            "Runs of this problem", "There is none yet. Runs of other problems or slider settings are left out."
        )
    results, cells = {f"{place}. {words.name(run.method)}": run for place, run in enumerate(runs, 1)}, {}
    for label, run in results.items():
        cells[label] = {
            "pf": wording.probability(run.pf),
            "status": words.name(run.status),
            "95% interval": wording.interval(run.pf_interval),
            "β": "–" if math.isnan(run.beta) else f"{run.beta:.2f}",
            "calls": f"{run.calls:,}",
            "seed": str(run.seed),
        }
    bars = [
        charts.Bar(label + " (unsound)" * (run.status in DOUBTFUL), run.pf, *(run.pf_interval or ()))
        for label, run in results.items()
    ]
    parts = [heading("Runs of this problem"), grid(pd.DataFrame(cells).T)]
    mains = {label: wording.index_table(run)["main"] for label, run in results.items() if "main" in run.indices}
    if len(runs) > 1:
        parts += [heading("pf, with its 95% interval"), charts.bars(bars)]
    if len(mains) > 1:
        names = next(iter(mains.values())).index[:COMPARED_INPUTS]
        parts += [heading("Main effects of the leading inputs"), grid(pd.DataFrame(mains).loc[names].T)]
    return "".join(parts)
