"""Sliders for the means, the spreads and the threshold, and what they do to pf and the ranking."""

import math
from functools import partial

import numpy as np

from rsnb.distributions.base import Distribution
from rsnb.errors import ProblemError
from rsnb.problem.problem import Problem, formulation
from rsnb.results import wording
from rsnb.results.result import Result
from rsnb.results.what_if import over_threshold
from rsnb.widgets import charts
from rsnb.widgets.answers import Answer
from rsnb.widgets.controls import Panel, column, display, dispose, heading, html, row, text
from rsnb.widgets.dials import Dial
from rsnb.widgets.session import Session

LEADING, MORE = 8, 20  # inputs that have sliders or bars at first, and that each request adds
LEGEND = ("now", "baseline")


class Sliders:
    """Of one input: the mean within four deviations, and the deviation from a quarter to twice its own."""

    def __init__(self, panel: "WhatIf", name: str, marginal: Distribution) -> None:
        self.marginal, self.dials = marginal, {}
        for key, step, below, above in (("mean", marginal.std / 10, 40, 40), ("std", marginal.std / 20, 15, 20)):
            self.dials[key] = dial = Dial(panel, f"{key} of {name}", key, partial(panel.vary, name, key), panel.refuse)
            dial.scale(getattr(marginal, key), step, below, above, partial(self._allows, key))
        label = html(text(name, tag="b") + " " + text(marginal.unit, "quiet", "span"), "label")
        self.widget = row([label, *(dial.widget for dial in self.dials.values())], "sliders")

    def _allows(self, key: str, value: float) -> bool:
        try:
            self.marginal.varied(**{key: value})
        except ProblemError:
            return False
        return True

    def show(self, marginal: Distribution) -> None:
        for key, dial in self.dials.items():
            dial.show(getattr(marginal, key))


class WhatIf(Panel):
    title = "What if"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.sliders: dict[str, Sliders] = {}
        self.count, self.order = LEADING, list[str]()
        self.fitted: tuple[Problem | None, bool] = (None, False)  # the baseline, and whether a result ranked it
        self.shown: Problem | None = None
        self.rows, self.refusal, self.chart = column([]), html(), html("", "chart")
        self.threshold = Dial(self, "threshold", "threshold", session.shift, self.refuse)
        self.limit = html("", "label")
        self.more = self.button("More inputs", self._show_more)
        self.reset = self.button("Reset", session.reset)
        self.keep = self.button("Keep as the new problem", session.keep)
        titles = [html("", "label"), *(html(text(t, "quiet"), "dial") for t in ("Mean", "Standard deviation"))]
        controls = [
            row(titles, "sliders"),
            self.rows,
            row([self.limit, self.threshold.widget], "sliders", "limit"),
            self.refusal,
            row([self.reset, self.keep, self.more]),
        ]
        self.both = row([column(controls, "controls"), self.chart], "halves")
        self.widget = column([self.both])

    def vary(self, name: str, key: str, value: float) -> None:
        self.session.vary(name, **{key: value})

    def refuse(self, reason: str) -> None:
        self.shown = None  # the controls go back, so that they always stand for the number shown
        self.redraw()
        self.refusal.value = text(reason, "mistake")

    def _show_more(self) -> None:
        self.count += MORE
        self._arrange()
        self.redraw()

    def draw(self) -> None:
        session, reference = self.session, self.session.reference
        display(self.both, session.draft.valid)
        if not session.draft.valid:
            return
        self.chart.value = _chart(session.answer, reference if session.moved else session.answer)
        ranked = reference is not None and 0 < reference.result.pf < 1
        if self.fitted[0] is not session.baseline or ranked > self.fitted[1]:
            self.fitted = session.baseline, ranked
            self._fit(reference.result if reference and ranked else None)
        # A run that ends must not move a slider: the hand may be ahead of the session.
        if self.shown is not session.problem:
            self.shown, self.refusal.value = session.problem, ""
            for name, sliders in self.sliders.items():
                sliders.show(formulation(session.problem).marginals[name])
            self.threshold.show(formulation(session.problem).limit.threshold)
        self.reset.disabled = self.keep.disabled = not session.moved

    def _fit(self, result: Result | None) -> None:
        """Order the inputs and scale the threshold's slider for a new baseline."""
        problem = self.session.baseline
        names = wording.ranked(result) if result and len(formulation(problem).marginals) > LEADING else []
        marginals = {
            name: marginal for name, marginal in formulation(problem).marginals.items() if math.isfinite(marginal.std)
        }
        self.order = [name for name in dict.fromkeys([*names, *marginals]) if name in marginals]
        thresholds = over_threshold(result, 2)["threshold"].to_numpy() if result else []
        reach = float(np.ptp(thresholds)) if len(thresholds) > 1 else abs(formulation(problem).limit.threshold) or 1.0
        self.threshold.scale(formulation(problem).limit.threshold, reach / 40, 40, 40, math.isfinite)
        self.limit.value = text("Fails below" if formulation(problem).limit.sign > 0 else "Fails above", tag="b")
        self._arrange()

    def _arrange(self) -> None:
        marginals, old = formulation(self.session.baseline).marginals, self.sliders
        names = [name for place, name in enumerate(self.order) if place < self.count or name in self.session.moves]
        self.sliders = {
            name: old.pop(name)
            if name in old and old[name].marginal == marginals[name]
            else Sliders(self, name, marginals[name])
            for name in names
        }
        self.rows.children = tuple(sliders.widget for sliders in self.sliders.values())
        for sliders in old.values():
            dispose(sliders.widget)
        self.more.description = f"More inputs ({len(self.order) - len(names)} hidden)"
        display(self.more, len(self.order) > len(names))
        self.shown = None


def _chart(now: Answer | None, before: Answer | None) -> str:
    if now is None or math.isnan(now.result.pf):
        return heading("Failure probability", "The chart appears once the failure probability is known.")
    result, base = now.result, before.result if before and before.trusted else None
    pf = charts.Bar("pf", result.pf, *(result.pf_interval or ()))._replace(other=base.pf if base else math.nan)
    ratio = f": {wording.rounded(pf.value / pf.other, digits=2)} × the baseline" if pf.other > 0 else ""
    parts = [heading(f"Failure probability{ratio * (now is not before)}"), charts.bars([pf], LEGEND)]
    if index := wording.ranking_column(result):
        values = result.indices[index].dropna().to_dict()
        others = base.indices[index].to_dict() if base and index in base.indices else {}
        names = sorted(values, key=lambda name: -abs(values[name]))[:LEADING]
        cut = f", leading {LEADING} of {len(values)}" * (len(values) > LEADING)
        rows = [charts.Bar(name, values[name], other=others.get(name, math.nan)) for name in names]
        if result.lower is not None and result.upper is not None:
            lower, upper = result.lower[index].to_dict(), result.upper[index].to_dict()
            rows = [bar._replace(lower=lower[bar.name], upper=upper[bar.name]) for bar in rows]
        parts += [heading(f"Ranking by {index}{cut}"), charts.bars(rows, LEGEND)]
    return "".join(parts) if now.trusted else f'<div class="rsnb-unsound">{"".join(parts)}</div>'
