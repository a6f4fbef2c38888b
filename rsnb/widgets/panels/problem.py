"""Editing the problem."""

from rsnb.distributions.memberships import MEMBERSHIPS, Membership
from rsnb.widgets import charts
from rsnb.widgets.controls import Panel, column, heading, html, text
from rsnb.widgets.distributions import Distributions, distribution_fields
from rsnb.widgets.draft import SHARP
from rsnb.widgets.editor import Editor
from rsnb.widgets.entries import Entry
from rsnb.widgets.forms import Field, Form, Table, choices
from rsnb.widgets.session import Session

INPUTS = (
    "A standard deviation with a % sign is a coefficient of variation. To fit a distribution, state it by test "
    "results. More has bounds, a fractile, extremes of several periods and a description. Units are not converted."
)
FUZZY = "Failure may fade as the margin, the safe distance from the threshold, grows."


class ProblemPanel(Panel):
    title = "Problem"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.source, self.picture = html(), html()
        self.parts = title, editor, inputs, correlation, fuzzy, groups = (
            Form(self, lambda: session.draft.title, lambda _: [Field("title", "Title", "wide")], session.edited),
            Editor(self),
            Distributions(self, "inputs", _input_fields, "an input", heading("Inputs", INPUTS)),
            Table(self, "correlation", self._pair_fields, "a correlation", heading("Correlations")),
            Form(self, lambda: session.draft.fuzzy, _fuzzy_fields, session.edited),
            Table(self, "groups", _group_fields, "a group", heading("Groups", "Inputs whose joint effect is wanted.")),
        )
        self.widget = column([
            self.source, title.widget, editor.widget, inputs.widget, correlation.widget,
            html(heading("Fuzzy failure", FUZZY)), fuzzy.widget, self.picture, groups.widget,
        ])  # fmt: skip

    def draw(self) -> None:
        draft = self.session.draft
        for part in self.parts:
            part.draw()
        source, membership = draft.setting("source"), draft.fuzzy.value
        self.source.value = text(source["said"], "quiet") + text(source["notes"], "mistake")
        self.picture.value = charts.membership_curve(membership) if isinstance(membership, Membership) else ""

    def _pair_fields(self, entry: Entry) -> list[Field]:
        names = choices(self.session.draft.marginals, str)
        pair = [Field("first", "Input", choices=names), Field("second", "with input", choices=names)]
        return [*pair, Field("value", "Pearson ρ", "small")]


def _input_fields(entry: Entry) -> list[Field]:
    return [Field("name", "Name", "small"), *distribution_fields(entry, constants=True)]


def _group_fields(entry: Entry) -> list[Field]:
    return [Field("name", "Group"), Field("members", "Inputs, with commas between", "wide")]


def _fuzzy_fields(entry: Entry) -> list[Field]:
    labels = {"lower": "Full at margin", "upper": "None at margin", "width": "Width of the fade"}
    kind = Field("kind", "Membership", choices=(("none", SHARP), *choices(MEMBERSHIPS)))
    return [kind, *(Field(key, labels[key]) for key in entry.needed)]
