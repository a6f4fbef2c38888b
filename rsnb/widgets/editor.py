"""The model and the modes, with each line's number and its value at the means beside it."""

import math
from collections.abc import Mapping, Sequence
from html import escape

from rsnb.errors import ProblemError
from rsnb.reports.means import Valued, means_of, valued_lines
from rsnb.widgets.controls import Panel, Widget, classed, column, display, heading, html, text
from rsnb.widgets.draft import Draft
from rsnb.widgets.entries import Entry, spelled
from rsnb.widgets.forms import Field, Form, Table

SYNTAX = (
    "A line a step, such as M = F * L, with + - * / ^, min, max, sqrt, exp, log, tand and so on; # begins a comment. "
    "Beside each line is its value with every input at its mean."
)
MODES = "Each is a margin in the inputs and the model's lines. With no mode, the model's last line decides."
RULE = "any mode; or, for example: a or (b and c), at_least(2, a, b, c)"
SIDES = (("at or below 0", "limit_state"), ("at or above", "fails_above"), ("at or below", "fails_below"))
DIGITS = 5


class Modes(Table):
    def extras(self, entry: Entry) -> list[Widget]:
        return [html("", "at-means")]


class Editor:
    def __init__(self, panel: Panel) -> None:
        self.session = session = panel.session
        self.mirror, self.warning = html("", "mirror"), html()
        self.formula = Form(panel, lambda: session.draft.model, _formula_fields, session.edited, self.mirror)
        self.failure = Form(panel, lambda: session.draft.failure, self._failure_fields, session.edited)
        self.system = Form(panel, lambda: session.draft.system, _system_fields, session.edited)
        self.modes = Modes(panel, "modes", _mode_fields, "a failure mode", heading("Failure modes", MODES))
        parts = [html(heading("Model", SYNTAX)), classed(self.formula.widget, "editor"), self.warning]
        self.widget = column([*parts, self.failure.widget, self.modes.widget, classed(self.system.widget, "system")])

    def _failure_fields(self, entry: Entry) -> list[Field]:
        field = self.session.draft.field
        return [
            *[Field("side", "Fails at values", choices=SIDES)] * (field != "model"),
            *[Field("threshold", "Threshold")] * (field == "response"),
            Field("expensive", "The model is slow: spare its runs, keep them, and start only on a click", "flag"),
        ]

    def draw(self) -> None:
        draft = self.session.draft
        for part in (self.formula, self.failure, self.system, self.modes):
            part.draw()
        display(self.system.widget, len(draft.tables["modes"]) > 1 or draft.system["system"])
        known = _means(draft)
        lines = _valued(draft.model.texts.get("formula", ""), known)
        self.mirror.value = _mirror(draft.model, lines)
        fails = draft.valid and draft.field == "limit_state" and lines and lines[-1].value <= 0
        self.warning.value = text("The last line fails even at the means. Check the units." if fails else "", "mistake")
        known |= {line.name: line.value for line in lines}
        for entry, form in self.modes.forms.items():
            margin = _valued(entry["margin"], known) if not entry.mistake else []
            form.extras[0].value = _margin(margin[-1].value) if margin else ""


def _formula_fields(entry: Entry) -> list[Field]:
    hint = f"The model is the {entry['code']}. A formula here replaces it." if entry["code"] else "stress = F / A"
    return [Field("formula", "Formula", "formula", hint)]


def _mode_fields(entry: Entry) -> list[Field]:
    return [Field("name", "Mode"), Field("margin", "Margin, which fails at 0 or below", "margin", "fy - stress")]


def _system_fields(entry: Entry) -> list[Field]:
    return [Field("system", "The structure fails by", "wide", RULE)]


def _means(draft: Draft) -> dict[str, float]:
    return means_of(
        {entry["name"]: math.nan if entry.value is None else entry.value for entry in draft.tables["inputs"]}
    )


def _valued(formula: str, known: Mapping[str, float]) -> list[Valued]:
    """Of the lines before the first that cannot be read."""
    lines = formula.split("\n")
    while any(lines):
        try:
            return valued_lines("\n".join(lines), known, "formula", open=True)
        except ProblemError as error:
            lines = lines[: min(error.line or 1, len(lines)) - 1]
    return []


def _number(value: float) -> str:
    return "–" if math.isnan(value) else spelled(value, DIGITS)


def _margin(value: float) -> str:
    said = text("Fails at the means", "mistake") if value <= 0 else text("At the means", "quiet")
    return said + text(_number(value), "value")


def _mirror(model: Entry, valued: Sequence[Valued]) -> str:
    """An unseen copy of the text lies under the box, so that numbers and values keep level with lines that wrap."""
    cells = []
    for number, line in enumerate(model.texts.get("formula", "").split("\n"), 1):
        values = "; ".join(_number(each.value) for each in valued if each.line == number)
        wrong = " rsnb-wrong-line" * (number == model.line)
        cells.append(
            f'<div class="rsnb-line{wrong}"><i>{number}</i><span>{escape(line)}</span>'
            f'<b class="rsnb-value">{values}</b></div>'
        )
    return "".join(cells)
