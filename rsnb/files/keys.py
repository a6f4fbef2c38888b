"""Keys and numbers of a dictionary as people type them: in any letter case, and in quotes."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.tables.spelling import folded, typed_number

TEXT_KEYS = ("unit", "description", "name", "output", "pattern", "match", "run", "templates", "wait_for")


def respelled(table: Mapping[Any, Any], known: Iterable[str]) -> dict[str, Any]:
    """With its keys spelled as the known ones are, whatever their letter case."""
    spellings, keyed = {folded(name): name for name in known}, {}
    for key, value in table.items():
        name = spellings.get(folded(str(key)))
        if name is None:
            raise ProblemError(checks.unknown("key", key, spellings.values()))
        if name in keyed:
            raise ProblemError(f"{name} is given twice.")
        keyed[name] = value
    return keyed


def as_number(field: str, value: Any) -> Any:
    if not isinstance(value, str):
        return value
    with checks.within(field):
        return typed_number(value, percent=field in ("cov", "correlation", "fractile", "probabilities"))


def tagged(table: Mapping[Any, Any], tag: str) -> tuple[str, dict[Any, Any]]:
    keys = [key for key in table if folded(str(key)) == tag]
    if len(keys) != 1:
        raise ProblemError(f"the key {tag} must be given, once; got the keys {checks.shown(list(table))}.")
    return checks.text(tag, table[keys[0]]), {key: value for key, value in table.items() if key != keys[0]}


def built(make: Callable[..., Any], table: Mapping[Any, Any]) -> Any:
    parameters = inspect.signature(make).parameters
    keyed = respelled(table, parameters)
    missing = [name for name, p in parameters.items() if p.default is p.empty and name not in keyed]
    if missing:
        raise ProblemError(f"{' and '.join(missing)} must be given.")
    return make(**{key: value if key in TEXT_KEYS else as_number(key, value) for key, value in keyed.items()})
