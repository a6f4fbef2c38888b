"""One HTML file for a result or a screening."""

from rsnb.reports import result, screening
from rsnb.results.result import Result
from rsnb.results.screening import Screening
from rsnb.tables import disk


def report(subject: Result | Screening, path: disk.PathLike) -> None:
    """Write the report. An existing file is replaced only once the new one is whole."""
    with disk.replacing(path) as file:
        file.write(render(subject).encode())


def render(subject: Result | Screening) -> str:
    """The report's text."""
    return screening.render(subject) if isinstance(subject, Screening) else result.render(subject)
