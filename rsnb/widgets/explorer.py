"""`explore`: the panels under one summary."""

from importlib.resources import files
from typing import Any

import ipywidgets

from rsnb import checks
from rsnb.files.bundled import paper_case
from rsnb.problem.problem import Problem
from rsnb.results.result import Result
from rsnb.studies.analyze import checked_problem
from rsnb.widgets.controls import Panel, Widget, classed, column, display, html, row, text
from rsnb.widgets.panels.design import DesignPanel
from rsnb.widgets.panels.export import Export
from rsnb.widgets.panels.importance import Importance
from rsnb.widgets.panels.methods import Methods
from rsnb.widgets.panels.problem import ProblemPanel
from rsnb.widgets.panels.screening import ScreeningPanel
from rsnb.widgets.panels.start import Start
from rsnb.widgets.panels.summary import Summary
from rsnb.widgets.panels.what_if import WhatIf
from rsnb.widgets.session import Session
from rsnb.widgets.words import explained

PANELS: dict[str, type[Panel]] = {
    "start": Start,
    "problem": ProblemPanel,
    "what_if": WhatIf,
    "importance": Importance,
    "design": DesignPanel,
    "methods": Methods,
    "screening": ScreeningPanel,
    "export": Export,
}
OPENING_SECONDS = 5  # a first analysis that takes longer goes on behind the open explorer


class Explorer:
    """Widget panels on one problem. It shows itself as the last line of a notebook's cell."""

    def __init__(self, problem: Problem, first_panel: str = "what_if") -> None:
        checked_problem(problem)
        self._session = session = Session(problem)
        try:
            session.wait(OPENING_SECONDS)
        except KeyboardInterrupt:
            session.cancel()
            raise
        self._style = html(f"<style>{files(__package__).joinpath('style.css').read_text('utf-8')}</style>", "style")
        self._summary, self._fault = Summary(session), html()
        self._offer = self._offered()
        self._panels: dict[str, Panel] = {}
        self._places: dict[str, Widget] = {}
        self._alone: set[str] = set()
        # A Tab widget would show a panel before the kernel has brought it up to date.
        options = [(panel.title, name) for name, panel in PANELS.items()]
        self._tabs = classed(ipywidgets.ToggleButtons(options=options, value=first_panel), "tabs")
        self._tabs.observe(lambda _: self._refresh(), "value")
        self._body = column([], "body")
        self._widget = self._framed(self._tabs, self._body)
        session.listeners.append(self._refresh)
        self._refresh()

    @property
    def problem(self) -> Problem:
        """The problem on the screen, sliders included. While the Problem panel has a mistake, the last one without."""
        return self._session.problem

    @property
    def result(self) -> Result | None:
        """The result on the screen, or None if there is none. It waits for an analysis that started by itself."""
        with self._session.lock:
            self._session.wait()
            return self._session.answer.complete if self._session.answer else None

    def panel(self, name: str) -> ipywidgets.Widget:
        """One panel, under the summary, to display alone.

        Parameters
        ----------
        name : str
            "start", "problem", "what_if", "importance", "design", "methods", "screening" or "export".
        """
        with self._session.lock:
            self._alone.add(checks.one_of("panel", name, PANELS))
            self._refresh()
            return self._framed(self._panels[name].widget)

    def _offered(self) -> Widget:
        """The newest draft that was made from this problem in this notebook, unless it is what is on the screen."""
        session, offer = self._session, row([], "offer")
        kept = next((kept for kept in session.keeper.drafts() if kept.origin == session.keeper.origin), None)
        display(offer, kept and kept.state != session.history.now)

        def restore() -> None:
            assert kept is not None
            session.restore(kept.state)
            display(offer, False)

        if kept:
            offer.children = (
                html(text(f"Your last draft was kept: {kept.label}.")),
                self._summary.button("Restore the draft", restore, "primary"),
                self._summary.button("Not now", lambda: display(offer, False)),
            )
        return offer

    def _framed(self, *parts: Widget) -> Widget:
        return column([self._style, self._offer, self._summary.widget, self._fault, *parts], "explorer")

    def _refresh(self) -> None:
        """A panel that cannot be drawn is hidden, since it would show the last problem's numbers."""
        with self._session.lock:
            wanted, self._session.wanted_panel = self._session.wanted_panel, ""
            self._tabs.value = wanted or self._tabs.value
            self._summary.refresh()
            faults = ""
            for name in {self._tabs.value, *self._alone}:
                if name not in self._panels:
                    self._panels[name] = PANELS[name](self._session)
                    self._places[name] = column([self._panels[name].widget])
                panel = self._panels[name]
                try:
                    panel.redraw() if panel.widget.layout.display else panel.refresh()
                    display(panel.widget, True)
                except Exception as error:
                    display(panel.widget, False)
                    faults += text(f"The {panel.title} panel could not be drawn. {explained(error)}", "mistake")
            self._fault.value = faults
            for name, place in self._places.items():
                display(place, name == self._tabs.value)
            self._body.children = tuple(self._places.values())

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return {**self._widget._repr_mimebundle_(**options), "text/plain": repr(self)}

    def __repr__(self) -> str:
        return f"<rsnb explorer of {self.problem.title!r}; its panels need a running notebook>"


def explore(problem: Problem | None = None) -> Explorer:
    return Explorer(paper_case("roof_truss"), "start") if problem is None else Explorer(problem)
