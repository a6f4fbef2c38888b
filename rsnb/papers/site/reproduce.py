"""`rsnb reproduce`: run notebooks, and leave a small site."""

import contextlib
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.files import bundled
from rsnb.papers.site.execution import execute, read_notebook, write_notebook
from rsnb.papers.site.pages import Article, article_page, index_page
from rsnb.papers.site.parameters import defaults, typed
from rsnb.reports.description import without_folders
from rsnb.results.wording import printable
from rsnb.tables import disk

REPRODUCTIONS = (
    "quadratic", "crane_beam", "cantilever_tube", "cracked_membrane", "vehicle_frame", "roof_truss", "composite_beam",
    "correlated_inputs", "screening",
)  # fmt: skip
BUNDLED = (*REPRODUCTIONS, "tour", "dike", "sizing", "my_problem")
HOUR = 3600
PATIENCE = 7 * 24 * HOUR  # for one cell, where it may be calling the user's own solver


@dataclass(frozen=True)
class Job:
    name: str
    source: Path
    notebook: Any
    bundled: bool
    defaults: Mapping[str, Any]
    changes: Mapping[str, Any]


def reproduce(names: Sequence[str], parameters: Mapping[str, str], out: Path) -> bool:
    """Write each executed notebook, its page and an index to `out`, and tell whether all ran to their end.

    names: bundled notebooks or paths; none means all reproductions.
    parameters: as typed. Each goes to those of the notebooks that have it.
    """
    jobs = [_job(name, parameters) for name in dict.fromkeys(names or REPRODUCTIONS)]
    known = dict.fromkeys(name for job in jobs for name in job.defaults)
    for name in parameters:
        checks.one_of("parameter", name, known)
    out = disk.as_path(out)
    _prepare(out, jobs)
    complete = True
    for count, job in enumerate(jobs, 1):
        article = _run(job, out)
        outcome = f"FAILED. {article.error}" if article.error else article.verdict
        _tell(f"[{count}/{len(jobs)}] {job.name} ({article.run['seconds']:.0f} s): {outcome}")
        _write(index_page(_articles(out)), out / "index.html")
        complete &= not article.error
    _tell(f"Open {out / 'index.html'}")
    return complete


def _job(name: str, texts: Mapping[str, str]) -> Job:
    own = name.lower().endswith(".ipynb")
    source = (
        disk.as_path(name) if own else bundled.folder("notebooks") / f"{checks.one_of('notebook', name, BUNDLED)}.ipynb"
    )
    notebook = read_notebook(source)
    with checks.within(source.stem):
        known = defaults(notebook)
        changes = typed(texts, known)
        if not own:
            changes |= _files(known, changes, source.parent)
    return Job(source.stem, source, notebook, not own, known, changes)


def _files(known: Mapping[str, Any], changes: Mapping[str, Any], home: Path) -> dict[str, str]:
    """A bundled notebook runs in the output folder, so the files that it reads need their full paths."""
    paths = {name: disk.as_path(changes.get(name, home / known[name])) for name in known if name.endswith("_file")}
    for name, path in paths.items():
        if not path.is_file():
            raise ProblemError(f"{name}: there is no file {path}.")
    return {name: str(path.absolute()) for name, path in paths.items()}


def _prepare(out: Path, jobs: Sequence[Job]) -> None:
    taken = {"index"}
    for job in jobs:
        if job.name.casefold() in taken:
            raise ProblemError(f"{job.source}: another page is already named {job.name}.html. Rename the notebook.")
        taken.add(job.name.casefold())
        if os.path.lexists(copy := out / f"{job.name}.ipynb") and not _article(copy):
            raise ProblemError(f"{copy} was not written by this command, and would be lost. Choose another --out.")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ProblemError(f"{out}: cannot make this folder: {error.strerror}.") from None
    pages = [f"{job.name}.{ending}" for job in jobs for ending in ("ipynb", "html")]
    disk.check_writable([str(out / name) for name in ("index.html", *pages)], [str(job.source) for job in jobs])


def _run(job: Job, out: Path) -> Article:
    folder = (out if job.bundled else job.source.parent).absolute()
    ran = execute(job.notebook, job.name, job.changes, folder, HOUR if job.name in REPRODUCTIONS else PATIENCE)
    before, after = _as_text(job.defaults), _as_text({**job.defaults, **job.changes})
    ran.metadata.rsnb.update(parameters=after, changed=[name for name in after if after[name] != before[name]])
    article = Article(job.name, ran)
    write_notebook(ran, out / f"{job.name}.ipynb")
    _write(article_page(article), out / f"{job.name}.html")
    return article


def _as_text(values: Mapping[str, Any]) -> dict[str, str]:
    return {name: without_folders(str(value)) for name, value in values.items()}


def _articles(out: Path) -> list[Article]:
    """Those of earlier runs too, so that repeating one notebook keeps the index whole."""
    found = filter(None, map(_article, sorted(out.glob("*.ipynb"))))
    return sorted(found, key=lambda article: (*BUNDLED, article.name).index(article.name))


def _article(path: Path) -> Article | None:
    with contextlib.suppress(ProblemError):
        if "rsnb" in (notebook := read_notebook(path)).metadata:
            return Article(path.stem, notebook)
    return None


def _write(text: str, path: Path) -> None:
    with disk.replacing(path) as file:
        file.write(text.encode(errors="replace"))


def _tell(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)
