"""From a command's options to a problem, and from that to the study's outcome."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import rsnb
from rsnb import checks
from rsnb.cli import batches
from rsnb.cli.delivery import Delivery
from rsnb.cli.outcome import guarded
from rsnb.files.bundled import case_names
from rsnb.files.dictionaries import from_dict
from rsnb.models.run_table import RunTable
from rsnb.problem.problem import formulation
from rsnb.reports.description import without_folders
from rsnb.results.targets import targets
from rsnb.tables.disk import check_writable
from rsnb.tables.export import table_format

TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".dat", ".ods")


def run(
    study: Callable[..., Any], source: str, scheduler: str | None, next_runs: str | None = None, **options: Any
) -> NoReturn:
    delivery = Delivery.taken_from(options)
    failure = {key: options.pop(key) for key in ("limit_state", "response", "fails_above", "fails_below")}
    outputs, sources = (
        [delivery.report, delivery.save, delivery.table],
        [source, options["journal"], options.get("catalogue")],
    )
    with guarded(*outputs, next_runs, sources=sources), _output_diverted():
        with _noted() as notes:
            problem = _problem(source, {key: value for key, value in failure.items() if value is not None})
        targets(delivery.target_beta, formulation(problem).system.names)
        if isinstance(model := formulation(problem).written, RunTable) and isinstance(model.table, str):
            check_writable(list(filter(None, [*outputs, next_runs])), [model.table])
        if delivery.table:
            table_format(delivery.table)
        if next_runs:
            batches.check(problem, next_runs)
        with _cluster(scheduler) as executor:
            outcome = study(problem, executor=executor, **options)
        if next_runs:
            batches.write(problem, outcome.next_runs, next_runs)
    delivery.deliver(replace(outcome, notes=(*notes, *outcome.notes)))


@contextmanager
def _noted() -> Iterator[list[str]]:
    """Warnings of numbers that were passed over must reach the checker too, who sees only the sheet."""
    notes, show = list[str](), warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *place: Any) -> None:
        notes.extend([without_folders(str(message))] * (category is UserWarning))
        show(message, category, *place)

    with warnings.catch_warnings():
        warnings.showwarning = keep  # type: ignore[assignment]
        yield notes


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
