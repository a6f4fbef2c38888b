"""The forms that a model can take besides a formula or a command."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from rsnb.errors import ProblemError
from rsnb.models.command import Command
from rsnb.models.tokens import plain


@dataclass(frozen=True)
class PythonFile:
    """A function that a problem file names. Its file runs only when the problem is analysed."""

    path: Path
    function: str


@dataclass(frozen=True)
class Described:
    """What a saved result keeps of a function or a command. It cannot run."""

    description: str


Model: TypeAlias = str | Callable[..., Any] | Command | PythonFile | Described


def describe(model: Model) -> str:
    if isinstance(model, str):
        return model
    if isinstance(model, Described):
        return model.description
    if isinstance(model, Command):
        return "command " + " ".join([Path(model.run[0]).name, *map(str, model.run[1:])])
    if isinstance(model, PythonFile):
        return f"Python function {model.function} in {model.path.name}"
    return f"Python function {getattr(model, '__name__', type(model).__name__)}"


def check_signature(function: Callable[..., Any], names: Iterable[str]) -> None:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return  # a compiled function may not tell
    names = [plain(name) for name in names]
    try:
        signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        wanted = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
        raise ProblemError(
            f"the function must take one keyword argument an input, constants too ({wanted}); {error}."
        ) from None
