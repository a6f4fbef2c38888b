"""The page of an executed notebook, and the index of several. Neither needs a network or a script."""

import base64
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup

from rsnb.papers.site.prose import prose
from rsnb.papers.verdicts import COLOURS, MISSES, ON_PAPER, ON_RSNB, SUMMARY_TYPE, own_verdict
from rsnb.reports.description import without_folders
from rsnb.reports.page import page

HIDDEN_TAGS = {"interactive", "injected-parameters", "papermill-error-cell-tag"}
WIDGET_TYPE = "application/vnd.jupyter.widget-view+json"
WORDS = {"colours": COLOURS | {"failed": COLOURS[MISSES]}, "on_rsnb": ON_RSNB, "on_paper": ON_PAPER}
TERMINAL_CODES = re.compile(r"\x1b\[[\d;]*[A-Za-z]")


@dataclass(frozen=True)
class Article:
    """A notebook that `rsnb reproduce` has run."""

    name: str
    notebook: Any

    @property
    def run(self) -> Any:
        """Its `seconds`, its `parameters` as text, and the names of those that were `changed`."""
        return self.notebook.metadata.rsnb

    @property
    def error(self) -> str:
        return without_folders(self.run["error"])

    @property
    def summary(self) -> Mapping[str, Any]:
        """What `Verdicts.conclude` showed."""
        found = [data[SUMMARY_TYPE] for data in self._shown() if SUMMARY_TYPE in data]
        return found[-1] if found else {"tally": {}, "calls": {}}

    @property
    def verdict(self) -> str:
        found = own_verdict(self.summary["tally"])
        return "failed" if self.error and found != MISSES else found or "ran"

    @property
    def thumbnail(self) -> str:
        """The picture of the cell tagged `thumbnail`, or else the first one."""
        return next(filter(None, map(_picture, [*self._shown("thumbnail"), *self._shown()])), "")

    @property
    def title(self) -> str:
        found = re.match(r"\s*# +(.+)", self._opening)
        return found[1].strip() if found else self.name

    @property
    def lead(self) -> Markup:
        """The first sentence."""
        paragraph = _untitled(self._opening).strip().partition("\n\n")[0]
        return prose(re.split(r"(?<=[.?!])\s+(?=[A-Z])", paragraph)[0])

    def blocks(self) -> Iterator[tuple[str, Any]]:
        """What the page shows, in order, each with its kind."""
        for cell in self.notebook.cells:
            if HIDDEN_TAGS & set(cell.metadata.get("tags", ())):
                continue
            if cell.cell_type == "markdown":
                source = _untitled(cell.source) if cell.source is self._opening else cell.source
                yield "html", prose(source, cell.get("attachments"))
            elif cell.cell_type == "code" and cell.source.strip():
                kind = "open code" if "unfolded" in cell.metadata.get("tags", ()) else "code"
                yield kind, re.sub(r"# NBVAL_\w+\n", "", cell.source)
                for output in cell.outputs:
                    yield from _output(output)

    @property
    def _opening(self) -> str:
        cells = (c for c in self.notebook.cells if not HIDDEN_TAGS & set(c.metadata.get("tags", ())))
        return next((cell.source for cell in cells if cell.cell_type == "markdown"), "")

    def _shown(self, tag: str = "") -> list[Mapping[str, Any]]:
        cells = (cell for cell in self.notebook.cells if tag in ("", *cell.metadata.get("tags", ())))
        return [output.data for cell in cells for output in cell.get("outputs", ()) if "data" in output]


def article_page(article: Article) -> str:
    return page("notebook.html", title=article.title, kind="rsnb notebook", article=article, **WORDS)


def index_page(articles: list[Article]) -> str:
    return page("index.html", title="Reproductions", kind="rsnb", articles=articles, **WORDS)


def _untitled(source: str) -> str:
    return re.sub(r"\A\s*# +.+", "", source)


def _output(output: Any) -> Iterator[tuple[str, Any]]:
    data = output.get("data", {})
    if output.output_type == "error":
        yield "warning", without_folders(f"{output.ename}: {output.evalue}")
    elif output.get("name") == "stderr":
        # The rest is progress bars and the source lines of warnings; the executed notebook keeps it.
        yield from (("warning", text) for text in re.findall(r"AccuracyWarning: (.+)", output.text))
    elif output.output_type == "stream":
        yield "text", TERMINAL_CODES.sub("", output.text)
    elif WIDGET_TYPE in data:
        return
    elif picture := _picture(data):
        yield "picture", picture
    elif "text/html" in data:
        yield "html", Markup(data["text/html"])  # the page's security policy keeps its scripts from running
    elif text := data.get("text/markdown") or data.get("text/latex"):
        yield "html", prose(text)
    elif "text/plain" in data:
        yield "text", TERMINAL_CODES.sub("", data["text/plain"])


def _picture(data: Mapping[str, Any]) -> str:
    if "image/svg+xml" in data:
        return "data:image/svg+xml;base64," + base64.b64encode(data["image/svg+xml"].encode()).decode()
    return next(
        (f"data:{kind};base64,{data[kind].strip()}" for kind in ("image/png", "image/jpeg") if kind in data), ""
    )
