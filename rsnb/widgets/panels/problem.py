"""Choosing, uploading and editing the problem."""

import ipywidgets

from rsnb.distributions.memberships import MEMBERSHIPS, Membership
from rsnb.errors import ProblemError
from rsnb.files.bundled import case_names, paper_case
from rsnb.problem.problem import formulation
from rsnb.widgets import charts
from rsnb.widgets.controls import Panel, classed, column, display, dispose, heading, html, row, text
from rsnb.widgets.draft import SHARP, Draft
from rsnb.widgets.entries import Entry, parameters
from rsnb.widgets.forms import Field, Form, Table, choices, law_fields
from rsnb.widgets.session import Session

CHOOSE, EMPTY, FIRST = "Choose…", "An empty problem", "The problem that this explorer opened with"
SIDES = (("at or below 0", "limit_state"), ("at or above", "fails_above"), ("at or below", "fails_below"))
SYNTAX = "Write + - * / ^, min, max, sqrt, exp, log, sin and so on. Lines such as M = F * L may come before the value."
LAWS = "Std is the standard deviation, or with a % sign the coefficient of variation. Lower and Upper truncate."
FILES = "A problem file (.toml), or a table (.csv, .xlsx) with the columns name, distribution, mean, std and unit."


class ProblemPanel(Panel):
    title = "Problem"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.draft: Draft | None = None
        self.forms: list[Form] = []
        cases = ipywidgets.Dropdown(options=[CHOOSE, *case_names(), EMPTY, FIRST], description="Open a paper case")
        self.cases = self.watch(classed(cases, "field", "cases"), self._open)
        upload = ipywidgets.FileUpload(description="Upload", accept=".toml,.csv,.tsv,.txt,.xlsx")
        self.upload = self.watch(classed(upload, "upload"), self._upload)
        self.back = self.button("Back to my last edits", lambda: session.open(session.earlier or session.draft))
        self.outcome, self.picture = html(), html()
        self.naming, self.model, self.fuzzy = column([]), column([]), column([])
        self.tables = inputs, correlation, groups = (
            Table(self, "inputs", _input_fields, "an input", heading("Inputs", LAWS)),
            Table(self, "correlation", self._pair_fields, "a correlation", heading("Correlations")),
            Table(self, "groups", _group_fields, "a group", heading("Groups", "Inputs whose joint effect is wanted.")),
        )
        fuzzy = heading("Fuzzy failure", "Failure may fade as the margin, the safe distance from the threshold, grows.")
        self.widget = column([
            row([self.cases, self.upload, self.back], "fields"), html(text(FILES, "quiet")), self.outcome,
            self.naming, html(heading("Model", SYNTAX)), self.model, inputs.widget, correlation.widget,
            html(fuzzy), self.fuzzy, self.picture, groups.widget,
        ])  # fmt: skip

    def _open(self) -> None:
        choice = self.cases.value
        if choice != CHOOSE:
            self.cases.value = CHOOSE
            problem = None if choice == EMPTY else self.session.first if choice == FIRST else paper_case(choice)
            self.session.open(Draft(problem))

    def _upload(self) -> None:
        for file in self.upload.value:
            self.upload.value = ()  # so that the same file can be uploaded again
            try:
                draft = self.session.draft.uploaded(bytes(file["content"]), file["name"])
            except ProblemError as error:
                self.outcome.value = text(f"The file was not read. {error}", "mistake")
            else:
                self.session.open(draft)
                self.outcome.value = text(f"Read {len(draft.tables['inputs'])} inputs from {file['name']}.")

    def draw(self) -> None:
        session, draft = self.session, self.session.draft
        if draft is not self.draft:
            self.draft, old, self.outcome.value = draft, self.forms, ""
            self.forms = title, formula, failure, fuzzy = [
                Form(self, draft.title, lambda _: [Field("title", "Title", "wide")], session.edited),
                Form(self, draft.model, self._model_fields, session.edited),
                Form(self, draft.failure, _failure_fields, session.edited),
                Form(self, draft.fuzzy, _fuzzy_fields, session.edited),
            ]
            self.naming.children, self.fuzzy.children = (title.widget,), (fuzzy.widget,)
            self.model.children = (formula.widget, failure.widget)
            for form in old:
                dispose(form.widget)
        for form in self.forms:
            form.draw()
        for table in self.tables:
            table.draw()
        membership = draft.fuzzy.value
        self.picture.value = charts.membership_curve(membership) if isinstance(membership, Membership) else ""
        display(self.back, session.earlier not in (None, draft))

    def _model_fields(self, entry: Entry) -> list[Field]:
        code = self.session.draft.code
        known = self.session.problem and formulation(self.session.problem).model.describe()
        hint = "R - F / A" if code is None else f"The model is the {known}. A formula here replaces it."
        return [Field("formula", "Formula", "formula", hint)]

    def _pair_fields(self, entry: Entry) -> list[Field]:
        names = choices(self.session.draft.marginals)
        pair = [Field("first", "Input", choices=names), Field("second", "with input", choices=names)]
        return [*pair, Field("value", "Pearson ρ", "small")]


def _input_fields(entry: Entry) -> list[Field]:
    unit = [Field("unit", "Unit", "small")] if entry["kind"] not in ("constant", "scipy") else []
    return [Field("name", "Name", "small"), *law_fields(entry, constants=True), *unit]


def _group_fields(entry: Entry) -> list[Field]:
    return [Field("name", "Group"), Field("members", "Inputs, with commas between", "wide")]


def _failure_fields(entry: Entry) -> list[Field]:
    return [
        Field("side", "Fails at values", choices=SIDES),
        *[Field("threshold", "Threshold")] * (entry["side"] != "limit_state"),
        Field("expensive", "Expensive: spare calls, and run only on a click", "flag"),
    ]


def _fuzzy_fields(entry: Entry) -> list[Field]:
    labels = {"lower": "Full at margin", "upper": "None at margin", "width": "Width of the fade"}
    kind = Field("kind", "Membership", choices=(("none", SHARP), *choices(MEMBERSHIPS)))
    return [kind, *(Field(key, labels[key]) for key in parameters(entry["kind"]))]
