"""`rsnb fit`."""

from pathlib import Path

import click

import rsnb
from rsnb import checks
from rsnb.cli.outcome import guarded, show
from rsnb.files.input_dictionaries import input_to_dict
from rsnb.studies.fit import CANDIDATES
from rsnb.tables.disk import replacing


@click.command()
@click.argument("file")
@click.option("--column", metavar="NAME", help="The test results. It may be left out if there is only one.")
@click.option("--distribution", default="auto", help=f"auto, {', '.join(CANDIDATES)}.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--plot", metavar="FILE", help="Write the probability paper, as PNG, SVG or PDF.")
def fit(file: str, column: str | None, distribution: str, as_json: bool, plot: str | None) -> None:
    """Compare distributions on a column of test results."""
    with guarded(plot, sources=[file]):
        fitted = rsnb.fit(file, distribution, column=column)
        if plot:
            kind = checks.one_of("kind of picture", Path(plot).suffix[1:].lower(), ("png", "svg", "pdf"))
            with replacing(plot) as picture:
                fitted.plot().savefig(picture, format=kind, dpi=160)
    summary = {"distribution": input_to_dict(fitted.distribution), "table": fitted.table, "notes": fitted.notes}
    show(fitted, summary if as_json else None)
