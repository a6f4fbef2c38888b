"""One HTML file for a result or a screening."""

from rsnb.files import disk
from rsnb.reports import result
from rsnb.results.result import Result


def report(subject: Result, path: disk.PathLike) -> None:
    """Write the report. An existing file is replaced only once the new one is whole."""
    with disk.replacing(path) as file:
        file.write(render(subject).encode(errors="replace"))


def render(subject: Result) -> str:
    return result.render(subject)
