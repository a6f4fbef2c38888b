"""How every command ends: with its result on standard output, or a message and an exit status."""

import json
import math
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NoReturn

import click

import rsnb
from rsnb.results.wording import for_console
from rsnb.tables.disk import check_writable

BAD_INPUT, DOUBTFUL_RESULT, MODEL_ERROR, INTERRUPTED = 2, 3, 4, 130


def stop(message: str, status: int) -> NoReturn:
    click.echo(for_console(message, sys.stderr), err=True)
    sys.exit(status)


@contextmanager
def guarded(*outputs: str | None, sources: list[str | None] | None = None) -> Iterator[None]:
    """A user's mistake prints no traceback. Output files are checked before any time is spent."""
    try:
        check_writable([path for path in outputs if path], [path for path in sources or () if path])
        with ExitStack() as stack, warnings.catch_warnings():
            # A batch system's request to stop, or a closed terminal, acts as Ctrl-C, so that no solver outlives it.
            for number in (getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)):
                if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
            warnings.simplefilter("ignore", rsnb.AccuracyWarning)
            warnings.showwarning = lambda message, *_, **__: click.echo(f"Warning: {message}", err=True)
            yield
    except rsnb.ProblemError as error:
        stop(f"Error: {error}", BAD_INPUT)
    except rsnb.ModelError as error:
        stop(f"Error: {error}", MODEL_ERROR)
    except KeyboardInterrupt:
        stop("Stopped.", INTERRUPTED)


def _strict(value: Any) -> Any:
    """Plain JSON values, with null for NaN."""
    if hasattr(value, "to_dict"):
        value = value.to_dict("index") if value.ndim == 2 else value.to_dict()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return list(map(_strict, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show(result: object, summary: dict[str, Any] | None, last_lines: Sequence[str] = ()) -> None:
    """The summary as JSON if there is one, or else the result as text."""
    lines = for_console("\n\n".join([repr(result), *last_lines]))
    click.echo(lines if summary is None else json.dumps(_strict(summary), allow_nan=False))
