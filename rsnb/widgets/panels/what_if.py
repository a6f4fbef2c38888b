"""Sliders for the constants, the inputs and the threshold, and what they do to pf, the modes and the ranking."""

import math
from functools import partial

import numpy as np
from scipy.special import ndtri

from rsnb.distributions.base import Distribution
from rsnb.errors import ProblemError
from rsnb.problem.problem import Problem, formulation
from rsnb.results import wording
from rsnb.results.result import Result
from rsnb.results.what_if import over_threshold
from rsnb.widgets import charts, words
from rsnb.widgets.answers import Answer
from rsnb.widgets.controls import MEND_FIRST, Panel, column, display, dispose, heading, html, row, text
from rsnb.widgets.dials import Dial
from rsnb.widgets.session import Session, keys_of, value_of

LEADING, MORE = 8, 20  # constants, and inputs, that have sliders or bars at first; and that each request adds
LEGEND = ("now", "baseline")


class Sliders:
    """Of one input, by the keywords that state it, so that a stated CoV stays as the mean moves.

    A centre reaches four deviations, a spread from a quarter to twice its own, and a constant half of itself.
    """

    def __init__(self, panel: "WhatIf", name: str, problem: Problem) -> None:
        self.stated = stated = problem.inputs[name]
        self.dials: dict[str, Dial] = {}
        for place, key in enumerate(keys_of(name, stated)):
            value, keyword = value_of(problem, key), key.partition(".")[2]
            if not keyword:
                kind, scale = "constant", (abs(value) / 60 or 0.025, 30, 30)
            else:
                kind, scale = ("std", (value / 20, 15, 20)) if place else ("mean", (stated.std / 10, 40, 40))
            self.dials[key] = dial = Dial(panel, key, kind, panel.refuse)
            dial.scale(value, *scale, partial(self._allows, keyword))
        unit = getattr(stated, "unit", "")
        label = html(text(name, tag="b") + " " + text(unit, "quiet", "span"), "label")
        self.widget = row([label, *(dial.widget for dial in self.dials.values())], "sliders")

    def _allows(self, keyword: str, value: float) -> bool:
        try:
            return not keyword or isinstance(self.stated.replace(**{keyword: value}), Distribution)
        except ProblemError:
            return False


class WhatIf(Panel):
    title = "What if"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.sliders: dict[str, Sliders] = {}
        self.count, self.order = 0, list[str]()  # the inputs beyond the leading ones that were asked for, and all
        self.fitted: tuple[Problem | None, bool] = (None, False)  # the baseline, and whether a result ranked it
        self.shown: Problem | None = None
        self.rows, self.refusal, self.chart, self.nothing = column([]), html(), html("", "chart"), html()
        self.threshold, self.limit = Dial(self, "fails_below", "threshold", self.refuse), html("", "label")
        self.last = row([self.limit, self.threshold.widget], "sliders", "limit")
        self.more = self.button("More inputs", self._show_more)
        self.reset = self.button("Reset", session.reset)
        self.keep = self.button("Keep as the new problem", session.keep)
        controls = [self.rows, self.last, row([self.reset, self.keep, self.more]), self.refusal]
        self.both = row([column(controls, "controls"), self.chart], "halves")
        self.widget = column([self.nothing, self.both])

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
        self.nothing.value = text(MEND_FIRST * (not session.draft.valid), "quiet")
        if not session.draft.valid:
            return
        self.chart.value = _chart(session.answer, reference if session.moved else session.answer)
        ranked = reference is not None and 0 < reference.result.pf < 1
        # A run that ends must not move a slider, nor a row: the hand may be on it.
        if self.fitted[0] is not session.baseline or (ranked > self.fitted[1] and not session.moved):
            self.fitted = session.baseline, ranked
            self._fit(reference.result if reference and ranked else None)
        if self.shown is not session.problem:
            self.shown, self.refusal.value = session.problem, ""
            for dial in (self.threshold, *(dial for each in self.sliders.values() for dial in each.dials.values())):
                dial.show(value_of(session.problem, dial.key))
        self.reset.disabled = self.keep.disabled = not session.moved

    def _fit(self, result: Result | None) -> None:
        """Order the inputs and scale the threshold's slider for a new baseline."""
        problem, form = self.session.baseline, formulation(self.session.baseline)
        constants = [name for name in problem.inputs if name not in form.marginals]
        ranked = wording.ranked(result) if result and len(form.marginals) > LEADING else []
        names = dict.fromkeys([*constants, *ranked, *form.marginals])
        self.order = [name for name in names if name in problem.inputs and keys_of(name, problem.inputs[name])]
        thresholds = over_threshold(result, 2)["threshold"].to_numpy() if result else []
        reach = float(np.ptp(thresholds)) if len(thresholds) > 1 else abs(form.limit.threshold) or 1.0
        self.threshold.key = form.limit.side
        self.threshold.scale(form.limit.threshold, reach / 40, 40, 40, math.isfinite)
        self.limit.value = text("Fails below" if form.limit.sign > 0 else "Fails above", tag="b")
        display(self.last, not problem.modes)
        self._arrange()

    def _arrange(self) -> None:
        problem, old = self.session.baseline, self.sliders
        random = [name for name in self.order if name in formulation(problem).marginals]
        constants = [name for name in self.order if name not in random]
        most, moved = LEADING + self.count, [key.partition(".")[0] for key in self.session.draft.moves]
        names = [name for name in self.order if name in (*constants[:most], *random[:most], *moved)]
        self.sliders = {
            name: old.pop(name)
            if name in old and repr(old[name].stated) == repr(problem.inputs[name])
            else Sliders(self, name, problem)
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
    if len(modes := result.modes) > 1:
        others = base.modes["beta"].to_dict() if base else {}
        rows = [
            charts.Bar(name, beta, -ndtri(upper), -ndtri(lower), others.get(name, math.nan))
            for name, _, lower, upper, beta, _ in modes.itertuples(name=None)
        ]
        parts += [heading("β of each mode"), charts.folded_bars(rows, LEGEND)]
    index = "importance" if result.importance is not None else wording.ranking_column(result)
    if index:
        values, others = _column(result, index), _column(base, index) if base else {}
        names = sorted(values, key=lambda name: -abs(values[name]))[:LEADING]
        cut = f", leading {LEADING} of {len(values)}" * (len(values) > LEADING)
        rows = [charts.Bar(name, values[name], other=others.get(name, math.nan)) for name in names]
        parts += [heading(f"Ranking by {words.name(index)}{cut}"), charts.bars(rows, LEGEND, "{:.2f}".format)]
    return "".join(parts) if now.trusted else f'<div class="rsnb-unsound">{"".join(parts)}</div>'


def _column(result: Result, index: str) -> dict[str, float]:
    values = result.importance if index == "importance" else result.indices.get(index)
    return {} if values is None else dict(values.dropna().items())
