"""What programs are written against. A line of interface.txt may gain optional arguments, and never lose any."""

import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path

import rsnb
from rsnb import papers
from rsnb.cli import main
from rsnb.results.comparison import Comparison
from rsnb.results.design import Design
from rsnb.results.fit import Fit
from rsnb.results.screening import Screening
from rsnb.results.sweep import Sweep
from rsnb.widgets.explorer import Explorer

RETURNED = (rsnb.Result, Screening, Comparison, Explorer, Fit, Sweep, Design)  # users never call these classes


def signature(function):
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature([p for p in parameters if p.name != "self"]))


def members(owner):
    fields = [field.name for field in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
    for name in sorted({*fields, *vars(owner)}):
        if not name.startswith("_"):
            value = getattr(owner, name, None)
            yield f"{owner.__name__}.{name}{signature(value) if inspect.isroutine(value) else ''}"


def interface():
    for name in rsnb.__all__:
        value = getattr(rsnb, name)
        if isinstance(value, type) and issubclass(value, Exception):
            yield f"{name}: {value.__base__.__name__}"
        elif value not in RETURNED:
            yield name + signature(value)
    for owner in (rsnb.Problem, *RETURNED):
        yield from members(owner)
    for name in papers.__all__:
        value = getattr(papers, name)
        yield f"papers.{name}{signature(value) if callable(value) else ''}"
    for name, command in main.commands.items():
        yield from (f"rsnb {name} {'|'.join(parameter.opts)}" for parameter in command.params)


def test_the_public_names_and_signatures():
    assert list(interface()) == Path(__file__).with_name("interface.txt").read_text().splitlines()


def test_importing_loads_no_plotting_widget_or_notebook_package():
    code = "import rsnb, sys; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "numpy" in loaded
    assert not loaded & {
        "matplotlib",
        "ipywidgets",
        "IPython",
        "jinja2",
        "nbformat",
        "nbconvert",
        "papermill",
        "openpyxl",
    }
