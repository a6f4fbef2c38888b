"""Downloads, and the Python that reproduces the screen."""

import base64
import re
from html import escape

from rsnb.errors import ProblemError
from rsnb.files.problem_file import as_toml
from rsnb.reports.report import render
from rsnb.widgets.controls import MEND_FIRST, Panel, column, display, heading, html, row, text
from rsnb.widgets.exports import indices_csv, script
from rsnb.widgets.session import Session


class Export(Panel):
    title = "Export"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.reported: tuple[object, object] | None = None
        self.make = self.button("Make the report", self._report, "primary")
        self.reports, self.files, self.code = html(), html(), html("", "code")
        self.widget = column([html(heading("Downloads")), row([self.make, self.reports]), self.files, self.code])

    def _link(self, label: str, ending: str, kind: str, content: str) -> str:
        stem = "_".join(re.findall(r"\w+", self.session.problem.title.lower()))[:60] or "rsnb"
        data = base64.b64encode(content.encode(errors="replace")).decode()
        name = escape(stem + ending)
        return f'<a class="rsnb-download" download="{name}" href="data:{kind};base64,{data}">Download {label}</a>'

    def _report(self) -> None:
        answer, screening, links = self.session.answer, self.session.screening, ""
        if answer:
            links += self._link("the report", "_report.html", "text/html", render(answer.complete))
        if screening:
            links += self._link("the screening report", "_screening.html", "text/html", render(screening))
        self.reported, self.reports.value = (answer, screening), links
        self.redraw()

    def draw(self) -> None:
        session, answer, screening = self.session, self.session.answer, self.session.screening
        if self.reported != (answer, screening):
            self.reported, self.reports.value = None, ""
        display(self.make, self.reported is None)
        self.make.disabled = not (answer or screening)
        if not session.draft.valid:
            self.files.value, self.code.value = text(MEND_FIRST, "quiet"), ""
            return
        # The byte order mark makes Excel read the file as UTF-8.
        links = (
            self._link("the indices", "_indices.csv", "text/csv", "\ufeff" + indices_csv(answer.complete))
            if answer
            else ""
        )
        try:
            links += self._link("the problem file", ".toml", "application/toml", as_toml(session.problem))
        except ProblemError as error:
            links += text(f"There is no problem file. {error}", "quiet")
        self.files.value = links
        hint = "It gives the numbers on the screen again. The next cell has them as explorer.result."
        self.code.value = heading("Python", hint) + text(script(session.problem, answer, screening), tag="pre")
