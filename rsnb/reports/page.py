"""The page that every report is built on: templates/base.html, with its style sheet and macros."""

import platform
from functools import cache
from importlib import metadata
from typing import Any

import jinja2
from markupsafe import Markup

from rsnb.plots.markup import data_address
from rsnb.results.wording import printable

PACKAGES = ("rsnb", "numpy", "scipy", "pandas", "matplotlib")


def page(template: str, **context: Any) -> str:
    """A template filled in. Every value is escaped unless it is `Markup`."""
    return _environment().get_template(template).render(versions=versions(), **context)


def versions() -> dict[str, str]:
    found = {}
    for name in PACKAGES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "(not installed as a package)"
    return found | {"Python": platform.python_version()}


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rsnb.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_visible,
    )
    environment.filters["data_address"] = data_address
    return environment


def _visible(value: object) -> object:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value
