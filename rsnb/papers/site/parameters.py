"""A notebook's parameters, and values typed for them."""

import ast
import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

from IPython.core.inputtransformer2 import TransformerManager

from rsnb import checks
from rsnb.errors import ProblemError

LEAST = {"seed": 0, "max_calls": 1}


def defaults(notebook: Any) -> dict[str, Any]:
    """Those of the cell tagged `parameters`. A default that is no literal counts as None."""
    source = next((cell.source for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())), "")
    python = TransformerManager().transform_cell(source)  # type: ignore[no-untyped-call]  # magics become calls
    try:
        statements = ast.parse(python).body
    except SyntaxError as error:
        raise ProblemError(f"the cell tagged parameters, line {error.lineno}: {error.msg}.") from None
    found: dict[str, Any] = {}
    for statement in statements:
        if isinstance(statement, ast.Assign | ast.AnnAssign):
            for target in statement.targets if isinstance(statement, ast.Assign) else [statement.target]:
                found.update(_assigned(target, statement.value))
    return found


def _assigned(target: ast.expr, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(target, ast.Name):
        yield target.id, _literal(value, None)
    elif isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        for pair in zip(target.elts, value.elts, strict=False):
            yield from _assigned(*pair)


def typed(texts: Mapping[str, str], known: Mapping[str, Any]) -> dict[str, Any]:
    """The values among `texts` that the notebook has a parameter for, each with the type of its default."""
    return {name: _like(known[name], name, text) for name, text in texts.items() if name in known}


def _like(default: Any, name: str, text: str) -> Any:
    if isinstance(default, str):
        return text
    value = _literal({"true": "True", "false": "False"}.get(text.lower(), text.strip()), text)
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


def _literal(code: str | ast.expr, otherwise: Any) -> Any:
    with contextlib.suppress(ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return ast.literal_eval(code)
    return otherwise
