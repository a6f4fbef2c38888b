"""The fields for the arguments of `analyze` and `screen`, and the arguments that typed text means."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any, Literal, get_args, get_origin, get_type_hints

from rsnb import checks
from rsnb.studies.analyze import METHODS
from rsnb.tables.spelling import typed_number
from rsnb.widgets import words
from rsnb.widgets.draft import Draft
from rsnb.widgets.entries import Entry
from rsnb.widgets.forms import Field, choices

ON_ERROR = (("stop", "raise"), ("count as failure", "failure"), ("count as safe", "safe"))
SHARED = [Field("seed", "Seed", "small", "drawn"), Field("jobs", "Workers", "small", "1")]
SHARED += [Field("on_error", "Undefined points", choices=ON_ERROR)]


def shared_settings(entry: Entry) -> dict[str, Any]:
    """What both functions take. An empty field leaves its argument at the default."""
    settings: dict[str, Any] = {"seed": None}
    for key, least in (("seed", 0), ("max_calls", 1), ("jobs", 1)):
        if entry[key]:
            settings[key] = whole(entry, key, least)
    return settings | ({} if entry["on_error"] == "raise" else {"on_error": entry["on_error"]})


def analysis_settings(draft: Draft) -> dict[str, Any] | None:
    """Those of the Methods panel, or None with each mistake left at its entry."""
    entry, options = draft.setting("methods"), options_entry(draft)
    with entry.checking():
        settings = shared_settings(entry)
        if entry["precision"]:
            precision, entry.culprit = entry.number("precision", percent=True), "precision"
            settings["precision"] = checks.fraction("The precision", precision)
    with options.checking():
        method = method_with_options(entry["method"], options)
    if entry.mistake or options.mistake:
        return None
    shapley = entry["shapley"] and gives_shapley(entry["method"])
    return settings | {"method": method} | ({"indices": "all"} if shapley else {})


def options_entry(draft: Draft) -> Entry:
    return draft.setting(f"options of {draft.setting('methods')['method']}")


def gives_shapley(method: str) -> bool:
    return method not in METHODS or "shapley" in METHODS[method].columns


def whole(entry: Entry, key: str, least: int) -> int:
    number, entry.culprit = entry.number(key), key
    value = checks.whole("The budget" if key == "max_calls" else words.label(key), number, least)
    entry.culprit = ""
    return value


def _options(method: str) -> list[tuple[str, Any, Any]]:
    """The name, the type without None, and the default of each option of a method."""
    if method not in METHODS:
        return []
    hints, found = get_type_hints(METHODS[method]), []
    for field in dataclasses.fields(METHODS[method]):
        hint = hints[field.name]
        kind = get_args(hint)[0] if type(None) in get_args(hint) else hint
        found.append((field.name, kind, field.default))
    return found


def option_fields(method: str) -> list[Field]:
    fields = []
    for name, kind, default in _options(method):
        values = get_args(kind) if get_origin(kind) is Literal else (True, False) if kind is bool else None
        shown = "automatic" if default is None else str(default)
        offered = values and ((shown, ""), *choices(str(value) for value in values if value != default))
        fields.append(Field(name, words.label(name), "medium", shown, offered))
    return fields


def method_with_options(method: str, entry: Entry) -> Any:
    given: dict[str, Any] = {}
    for name, kind, _ in _options(method):
        if not entry[name]:
            continue
        if kind is int:
            given[name] = whole(entry, name, 0)
        elif kind is bool or get_origin(kind) is Literal:
            given[name] = next(value for value in get_args(kind) or (True, False) if str(value) == entry[name])
        elif get_origin(kind) is Sequence:
            # A comma inside a number is a decimal comma; one before a space parts two numbers.
            given[name] = [typed_number(part) for part in re.split(r",? +| *; *", entry[name])]
        else:
            given[name] = entry[name] if kind is str else entry.number(name)
    return METHODS[method](**given) if given else method
