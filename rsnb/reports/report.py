"""One HTML file for a result, a screening, a sweep or a design."""

from rsnb.reports import result, screening, sizing
from rsnb.reports.sheet import title_block
from rsnb.results.design import Design
from rsnb.results.result import Result
from rsnb.results.screening import Screening
from rsnb.results.sweep import Sweep
from rsnb.results.targets import Target
from rsnb.tables import disk

Subject = Result | Screening | Sweep | Design


def report(subject: Subject, path: disk.PathLike, target_beta: Target, project: str, author: str) -> None:
    """Write the report. An existing file is replaced only once the new one is whole."""
    text = render(subject, target_beta=target_beta, project=project, author=author)
    with disk.replacing(path) as file:
        file.write(text.encode())


def render(subject: Subject, *, target_beta: Target = None, project: str = "", author: str = "") -> str:
    """The report's text."""
    block = title_block(project, author)
    if isinstance(subject, Screening):
        return screening.render(subject, target_beta, block)
    if isinstance(subject, Sweep):
        return sizing.render_sweep(subject, target_beta, block)
    if isinstance(subject, Design):
        return sizing.render_design(subject, target_beta, block)
    return result.render(subject, target_beta, block)
