"""Downloads, and the Python that reproduces the screen."""

from functools import partial

from rsnb.errors import ProblemError
from rsnb.files.problem_file import as_toml
from rsnb.reports.report import render
from rsnb.results.sweep import Sweep
from rsnb.tables.export import csv_text
from rsnb.widgets.controls import MEND_FIRST, Panel, column, display, download, heading, html, row, text
from rsnb.widgets.exports import indices_csv, script
from rsnb.widgets.forms import Field, setting_form
from rsnb.widgets.session import Session

SHEET = "One HTML file that prints on A4, with the verdict against the target β and lines for the checker."
PYTHON = "Paste it into any notebook to get the numbers on the screen again."


class Export(Panel):
    title = "Export"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.reported: object = None
        fields = [Field("project", "Project", "wide"), Field("author", "Author", "wide")]
        self.form = setting_form(self, "sheet", lambda _: fields)
        self.make = self.button("Make the calculation sheet", self._report, "primary")
        self.reports, self.files, self.code = html(), html(), html("", "code")
        parts = [html(heading("Calculation sheet", SHEET)), self.form.line, row([self.make, self.reports])]
        self.widget = column([*parts, self.files, self.code])

    def _subject(self) -> object:
        """All that a sheet shows."""
        return self.session.answer, self.session.screening, self.session.study, dict(self.form.entry().texts)

    def _report(self) -> None:
        session, sheet, links = self.session, self.form.entry(), ""
        link = partial(download, title=session.problem.title, kind="text/html")
        page = partial(render, project=sheet["project"], author=sheet["author"])
        if session.answer:
            content = page(session.answer.complete, target_beta=session.target)
            links += link("the calculation sheet", ending="_sheet.html", content=content)
        if isinstance(study := session.study, Sweep):
            links += link("the sweep's report", ending="_sweep.html", content=page(study, target_beta=session.target))
        elif study:
            links += link("the design's report", ending="_design.html", content=page(study))
        if session.screening:
            links += link("the screening report", ending="_screening.html", content=page(session.screening))
        self.reported, self.reports.value = self._subject(), links
        self.redraw()

    def draw(self) -> None:
        session, answer, screening = self.session, self.session.answer, self.session.screening
        self.form.draw()
        if self.reported != self._subject():
            self.reported, self.reports.value = None, ""
        display(self.make, self.reported is None)
        self.make.disabled = not (answer or screening or session.study)
        if not session.draft.valid:
            self.files.value, self.code.value = text(MEND_FIRST, "quiet"), ""
            return
        links, title = heading("Downloads"), session.problem.title
        if answer:
            links += download("the indices", title, "_indices.csv", "text/csv", indices_csv(answer.complete))
            if (runs := answer.run.next_runs) is not None and len(runs):
                table = csv_text([list(runs), *runs.to_numpy().tolist()])
                links += download("the runs to make next", title, "_next_runs.csv", "text/csv", table)
        try:
            links += download("the problem file", title, ".toml", "application/toml", as_toml(session.problem))
        except ProblemError:
            links += text("There is no problem file, since a part of this problem was made in Python.", "quiet")
        self.files.value = links
        code = script(session.problem, answer, screening, session.journals)
        self.code.value = heading("Python", PYTHON) + text(code, tag="pre")
