"""The command line. Results go to standard output; progress, warnings and errors to standard error."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, NoReturn

import click

import rsnb
from rsnb import checks
from rsnb.cli import batches
from rsnb.cli.fit import fit
from rsnb.cli.outcome import DOUBTFUL_RESULT, guarded, show, stop
from rsnb.evaluation.evaluator import ON_ERROR
from rsnb.files.bundled import case_names
from rsnb.files.dictionaries import from_dict
from rsnb.numerics.morris import DESIGNS, SAMPLERS
from rsnb.problem.problem import formulation
from rsnb.results import wording
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.screening import Screening
from rsnb.studies.analyze import METHODS

TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".dat", ".ods")
SHARED = ("lower", "upper", "calls", "status", "method", "seed", "notes")
Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _failure_options(what: str) -> Decorator:
    return _together(
        click.option("--limit-state", metavar=what, help="The margin; failure is a value at most 0."),
        click.option("--response", metavar=what, help="A response, with --fails-above or --fails-below."),
        click.option("--fails-above", type=float, help="The response's upper limit."),
        click.option("--fails-below", type=float, help="The response's lower limit."),
        click.option(
            "--on-error",
            type=click.Choice(ON_ERROR),
            default="raise",
            help="What a point with no result counts as.",
        ),
        click.option("--json", "as_json", is_flag=True, help="Print one JSON object."),
        click.option("--report", metavar="FILE", help="Write an HTML report."),
    )


problem_options = _together(
    click.argument("source", metavar="FILE_OR_CASE"),
    _failure_options("FORMULA"),
    click.option("--seed", type=int, help="The same seed gives the same numbers."),
    click.option("--max-calls", type=int, help="The most calls of the model."),
    click.option("--jobs", type=int, default=1, help="Workers on this machine."),
    click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to run the model on."),
    click.option("--journal", metavar="FILE", help="Keep every call, and repeat none after a restart."),
)
precision_option = click.option("--precision", type=float, help="The relative half-width of the interval of pf.")
save_option = click.option("--save", metavar="FILE", help="Save the result for rsnb.load.")


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(rsnb.__version__, prog_name="rsnb")
def main() -> None:
    """Structural reliability and its sensitivity analysis.

    The exit status is 0 for a sound result, 2 for bad input, 3 for a doubtful result and 4 for a model error.
    """


main.add_command(fit)


@main.command(epilog=f"Paper cases: {', '.join(case_names())}.")
@problem_options
@click.option("--method", default="auto", help=f"auto, {', '.join(METHODS)}.")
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
    _run(rsnb.analyze, indices=_names(indices) if indices else None, **options)


@main.command()
@problem_options
@click.option("--method", default="auto", help="How pf is found: auto, sampling, kriging or maxent.")
@click.option("--design", type=click.Choice(DESIGNS), default="same_step")
@click.option("--sampler", type=click.Choice(SAMPLERS), default="sobol")
@click.option("--repeats", type=int, default=20, help="Elementary effects of each factor.")
def screen(**options: Any) -> None:
    """Rank the uncertain parameters, or else the inputs."""
    _run(rsnb.screen, **options)


@main.command()
@click.argument("table")
@click.option("--inputs", required=True, metavar="COLUMNS", help="Column names with commas between, or all.")
@_failure_options("COLUMN")
@precision_option
@save_option
def runs(table: str, inputs: str, as_json: bool, report: str | None, save: str | None, **options: Any) -> None:
    """The indices of a table of runs, which must be a random sample."""
    with guarded(report, save, sources=[table]):
        given = {key: value for key, value in options.items() if value is not None}
        result = rsnb.analyze_runs(table, inputs=_names(inputs), **given)
    _deliver(result, as_json, report, save)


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


def _run(
    function: Callable[..., Any],
    source: str,
    scheduler: str | None,
    as_json: bool,
    report: str | None,
    save: str | None = None,
    next_runs: str | None = None,
    **options: Any,
) -> None:
    failure = {key: options.pop(key) for key in ("limit_state", "response", "fails_above", "fails_below")}
    with guarded(report, save, next_runs, sources=[source, options["journal"]]), _output_diverted():
        problem = _problem(source, {key: value for key, value in failure.items() if value is not None})
        if next_runs:
            batches.check(problem, next_runs)
        with _cluster(scheduler) as executor:
            result = function(problem, executor=executor, **options)
        if next_runs:
            batches.write(problem, result.next_runs, next_runs)
    _deliver(result, as_json, report, save)


@contextmanager
def _output_diverted() -> Iterator[None]:
    """What the model prints, also in workers and subprocesses, must not spoil the JSON."""
    kept = os.dup(1)
    try:
        os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def _problem(source: str, failure: dict[str, Any]) -> rsnb.Problem:
    path = Path(source)
    if path.suffix.lower() in TABLES and not source.lower().endswith(".toml.txt"):
        inputs = rsnb.read_inputs(path)
        if not failure:
            raise rsnb.ProblemError(f"{source} is a table of inputs, so it needs --limit-state or --response.")
        return rsnb.Problem(inputs=inputs, **failure)
    problem = rsnb.Problem.read(path) if path.is_file() or path.suffix or path.name != source else None
    if problem is None:
        problem = rsnb.paper_case(checks.one_of("file or paper case", source, case_names()))
    if not failure:
        return problem
    if problem.modes and not failure.keys() & {"limit_state", "response"}:
        return problem.replace(failure)  # which says that modes have no threshold
    fields = {key: value for key, value in problem.to_dict().items() if key not in ("modes", "system")}
    model = fields.pop(formulation(problem).field, None)
    if "limit_state" in failure or failure.keys() & {"fails_above", "fails_below"}:
        fields = {key: value for key, value in fields.items() if not key.startswith("fails_")}
    return from_dict(fields | ({} if "limit_state" in failure else {"response": model}) | failure)


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise rsnb.ProblemError('--scheduler needs Dask; install it with pip install "dask[distributed]".') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise rsnb.ProblemError(f"--scheduler: cannot reach {address}: {error}") from None
    with client:
        yield client


def _deliver(result: rsnb.Result | Screening, as_json: bool, report: str | None, save: str | None) -> NoReturn:
    show(result, _summary(result) if as_json else None)
    with guarded():
        if save and isinstance(result, rsnb.Result):
            result.save(save)
        if report:
            result.report(report)
            click.echo(f"Report to open: {report}", err=True)
    if result.status in DOUBTFUL:
        seen = sys.stdout.isatty() and not as_json
        stop(f"Warning: {result.status}: {'see the notes.' if seen else ' '.join(result.notes)}", DOUBTFUL_RESULT)
    sys.exit(0)


def _summary(result: rsnb.Result | Screening) -> dict[str, Any]:
    if isinstance(result, Screening):
        own = ("output", "pf_range", "design", "sampler", "repeats", "effects")
        return {key: getattr(result, key) for key in (*own, *SHARED)}
    own = ("pf", "pf_interval", "beta", "modes", "importance", "indices", "group_indices", "design_point")
    governs = {key: result.details.get(key) for key in ("governing", "cut_set")}
    summary = {"headline": wording.verdict(result), **governs}
    return summary | {key: getattr(result, key) for key in (*own, *SHARED, "next_runs")}
