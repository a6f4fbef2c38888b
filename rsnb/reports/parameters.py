"""A notebook's parameters, and values typed for them."""

import ast
import contextlib
from collections.abc import Mapping
from typing import Any

from papermill.translators import PythonTranslator

from rsnb import checks
from rsnb.errors import ProblemError

LEAST = {"seed": 0, "max_calls": 1}


def defaults(notebook: Any) -> dict[str, Any]:
    """Those of the cell tagged `parameters`. A default that is no literal counts as None."""
    cell = next((cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())), None)
    return {found.name: _literal(found.default, None) for found in (PythonTranslator.inspect(cell) if cell else ())}


def typed(texts: Mapping[str, str], known: Mapping[str, Any]) -> dict[str, Any]:
    """The values among `texts` that the notebook has a parameter for, each with the type of its default."""
    return {name: _like(known[name], name, text) for name, text in texts.items() if name in known}


def _like(default: Any, name: str, text: str) -> Any:
    if isinstance(default, str):
        return text
    value = _literal({"true": "True", "false": "False"}.get(text.lower(), text), text)
    if isinstance(default, bool):
        return checks.flag(name, value)
    if name in LEAST and not (default is None and value is None):
        return checks.whole(name, value, LEAST[name])
    if checks.is_number(default):
        number = checks.number(name, value)
        # A default such as 55 need not mean that 55.5 is wrong, so the notebook judges fractions.
        return int(value) if isinstance(default, int) and number.is_integer() else number
    if isinstance(default, list | tuple) and not isinstance(value, list | tuple):
        raise ProblemError(f"{name} must be a list such as {list(default)}; got {checks.shown(text)}.")
    return list(value) if isinstance(value, tuple) else value


def _literal(text: str, otherwise: Any) -> Any:
    with contextlib.suppress(ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return ast.literal_eval(text.strip())
    return otherwise
