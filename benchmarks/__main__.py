"""Print the benchmarks' tables as Markdown."""

import os
import platform
import re
import time
import warnings
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import click
from threadpoolctl import threadpool_limits

import rsnb

TABLES = Path(__file__).resolve().parents[1] / "build" / "benchmarks"
DEFAULT = (
    "accuracy",
    "scaling",
    "coverage",
    "systems",
    "sizing",
    "kriging",
    "reuse",
    "methods",
    "screening",
    "fitting",
)
ON_REQUEST = ("kriging_safety", "explorer")  # the first is long, and the second needs a browser


def machine() -> str:
    description = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", description.read_text()) if description.exists() else None
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "SALib", "openturns"))
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {platform.system()}; "
        f"Python {platform.python_version()}, {packages}"
    )


@click.command(help=f"{__doc__} With no section named, all run but {' and '.join(ON_REQUEST)}.")
@click.argument("sections", nargs=-1, type=click.Choice([*DEFAULT, *ON_REQUEST]))
@click.option("--write", "writing", is_flag=True, help="Also keep each section's tables in build/benchmarks.")
def main(sections: tuple[str, ...], writing: bool) -> None:
    warnings.simplefilter("ignore", rsnb.AccuracyWarning)  # the tables show the statuses
    for section in sections or DEFAULT:
        click.echo(f"## {section}\n")
        module, blocks, start = import_module(f"benchmarks.{section}"), [], time.perf_counter()
        with threadpool_limits(1):
            for block in module.report():
                click.echo(f"{block}\n")
                blocks.append(block)
        footer = f"*Run in {time.perf_counter() - start:.0f} s on {machine()}.*"
        click.echo(f"{footer}\n")
        if writing:
            TABLES.mkdir(parents=True, exist_ok=True)
            (TABLES / f"{section}.md").write_text("\n\n".join([*blocks, footer]), encoding="utf-8")


if __name__ == "__main__":
    main()
