"""The first screen: a problem from cells, a file, a template, an example or a kept draft."""

from collections.abc import Callable
from functools import partial

import ipywidgets

from rsnb.errors import ProblemError
from rsnb.files.bundled import case_names, paper_case
from rsnb.problem.problem import Problem
from rsnb.widgets import sources
from rsnb.widgets.controls import Panel, classed, column, display, heading, html, row, text
from rsnb.widgets.draft import Draft
from rsnb.widgets.forms import Field, choices, setting_form
from rsnb.widgets.session import Session

CHOOSE = ("Choose…", "")
FIRST = ("The problem that this explorer opened with", "first")
CELLS = (
    "name\tdistribution\tmean\tcov\tunit\nfy\tlognormal\t300\t7%\tMPa\nF\tgumbel\t100\t20%\tkN\nA\tconstant\t8\t\tcm²"
)
OWN = (
    "Copy the table of inputs from your spreadsheet, with its header row, and paste it here. Or upload it "
    "(.xlsx, .csv), or a problem file (.toml)."
)
TEMPLATE = "A whole problem, with units and failure modes, to change into yours."


class Start(Panel):
    title = "Start"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.cells = setting_form(self, "paste", lambda _: [Field("cells", "Pasted cells", "cells", CELLS)])
        upload = ipywidgets.FileUpload(description="Upload", accept=".toml,.csv,.tsv,.txt,.xlsx")
        self.upload = self.watch(classed(upload, "upload"), self._upload)
        self.outcome = html()
        templates = [
            self.button(label, partial(self._open, partial(sources.template, name)))
            for name, label in sources.TEMPLATES.items()
        ]
        cases = ipywidgets.Dropdown(options=[CHOOSE, *choices(case_names()), FIRST], description="Open an example")
        self.cases = self.watch(classed(cases, "field", "wide"), self._open_example)
        drafts = ipywidgets.Dropdown(options=[CHOOSE], description="Open a kept draft")
        self.drafts = self.watch(classed(drafts, "field", "drafts"), self._open_draft)
        self.listed: object = None  # the keeper's file when the drafts were listed
        self.widget = column([
            html(heading("Your own inputs", OWN)), self.cells.widget,
            row([self.button("Read the cells", self._paste, "primary"), self.upload]), self.outcome,
            html(heading("A template", TEMPLATE)),
            row([*templates, self.button("An empty problem", lambda: session.open(Draft()))]),
            html(heading("An example from a paper, or earlier work")), row([self.cases, self.drafts], "fields"),
        ], "start")  # fmt: skip

    def _open(self, problem: Callable[[], Problem]) -> None:
        self.session.open(Draft(problem()))

    def _open_example(self) -> None:
        if choice := self.cases.value:
            self.cases.value = ""
            self._open(lambda: self.session.first if choice == FIRST[1] else paper_case(choice))

    def _open_draft(self) -> None:
        if kept := self.drafts.value:
            self.drafts.value = ""
            self.session.restore(kept.state)

    def _paste(self) -> None:
        self._read(self.session.draft.setting("paste").texts.get("cells", ""), "the pasted cells")

    def _upload(self) -> None:
        for file in self.upload.value:
            self.upload.value = ()  # so that the same file can be uploaded again
            self._read(bytes(file["content"]), file["name"])

    def _read(self, content: bytes | str, name: str) -> None:
        self.outcome.value = ""
        try:
            self.session.open(sources.read(self.session.draft, content, name))
        except ProblemError as error:
            self.outcome.value = text(f"Nothing was read. {error}", "mistake")

    def draw(self) -> None:
        keeper, self.outcome.value = self.session.keeper, ""
        self.cells.draw()
        if self.listed != keeper.path:
            self.listed = keeper.path
            self.drafts.options = [CHOOSE, *((kept.label, kept) for kept in keeper.drafts())]
            self.drafts.value = ""
        display(self.drafts, len(self.drafts.options) > 1)
