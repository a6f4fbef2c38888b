"""The command line. Results go to standard output; progress, warnings and errors to standard error."""

import re
import sys
from pathlib import Path
from typing import Any

import click

import rsnb
from rsnb.cli.delivery import Delivery
from rsnb.cli.fit import fit
from rsnb.cli.options import failure_options, method_option, precision_option, problem_options, save_option
from rsnb.cli.outcome import guarded
from rsnb.cli.running import run
from rsnb.cli.sizing import design, sweep
from rsnb.files.bundled import case_names
from rsnb.numerics.morris import DESIGNS, SAMPLERS


class _Verbatim(click.Group):
    def main(self, *args: Any, **options: Any) -> Any:
        """On Windows, click would take the formula q*l for a pattern of file names, and find quay.toml."""
        return super().main(*args, **options, windows_expand_args=False)


@click.group(cls=_Verbatim, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(rsnb.__version__, prog_name="rsnb")
def main() -> None:
    """Structural reliability and its sensitivity analysis.

    The exit status is 0 for a sound result, 2 for bad input, 3 for a doubtful result and 4 for a model error.
    """


for command in (fit, sweep, design):
    main.add_command(command)


@main.command(epilog=f"Paper cases: {', '.join(case_names())}.")
@problem_options
@method_option
@click.option("--indices", metavar="COLUMNS", help="The indices wanted, with commas between, or all.")
@click.option("--batch-size", type=int, help="Use Kriging, with so many points at once; by default 4.")
@click.option("--next-runs", metavar="FILE", help="For a table of runs: write the next batch, as CSV or xlsx.")
@precision_option
@save_option
def analyze(indices: str | None, batch_size: int | None, **options: Any) -> None:
    """The failure probability and its indices.

    FILE_OR_CASE is a TOML problem file, a table of inputs with --limit-state, or a paper case. A problem file that
    names Python code or a command runs it.
    """
    if batch_size is not None:
        with guarded():
            if options["method"] not in ("auto", "kriging"):
                raise rsnb.ProblemError(f"--batch-size is an option of kriging; got --method {options['method']}.")
            options["method"] = rsnb.Kriging(batch_size=batch_size)
    run(rsnb.analyze, indices=_names(indices) if indices else None, **options)


@main.command()
@problem_options
@click.option("--method", default="auto", help="How pf is found: auto, sampling, kriging or maxent.")
@click.option("--design", type=click.Choice(DESIGNS), default="same_step")
@click.option("--sampler", type=click.Choice(SAMPLERS), default="sobol")
@click.option("--repeats", type=int, default=20, help="Elementary effects of each factor.")
def screen(**options: Any) -> None:
    """Rank the uncertain parameters, or else the inputs."""
    run(rsnb.screen, **options)


@main.command()
@click.argument("table")
@click.option("--inputs", required=True, metavar="COLUMNS", help="Column names with commas between, or all.")
@failure_options("COLUMN")
@precision_option
@save_option
def runs(table: str, inputs: str, **options: Any) -> None:
    """The indices of a table of runs, which must be a random sample."""
    delivery = Delivery.taken_from(options)
    with guarded(delivery.report, delivery.save, sources=[table]):
        given = {key: value for key, value in options.items() if value is not None}
        result = rsnb.analyze_runs(table, inputs=_names(inputs), **given)
    delivery.deliver(result)


@main.command()
@click.argument("notebooks", nargs=-1, metavar="[NOTEBOOK]...")
@click.option("-p", "parameters", type=(str, str), multiple=True, metavar="NAME VALUE", help="Set a parameter.")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="site", metavar="FOLDER")
def reproduce(notebooks: tuple[str, ...], parameters: tuple[tuple[str, str], ...], out: Path) -> None:
    """Run the notebooks that reproduce the papers, and write their pages. Exits with 1 if one fails."""
    from rsnb.papers.site.reproduce import reproduce

    with guarded():
        sys.exit(0 if reproduce(notebooks, dict(parameters), out) else 1)


@main.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default="rsnb-notebooks")
def lab(folder: Path) -> None:
    """Copy the notebooks to FOLDER, and open the tour in JupyterLab."""
    from rsnb.widgets.lab import lab

    with guarded():
        sys.exit(lab(folder))


def _names(text: str) -> Any:
    names = [name.strip() for name in re.split(r",(?![^(\[]*[)\]])", text) if name.strip()]
    return "all" if names == ["all"] else names
