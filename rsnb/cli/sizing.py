"""`rsnb sweep` and `rsnb design`."""

from typing import Any

import click
import numpy as np

import rsnb
from rsnb.cli.options import method_option, number, precision_option, problem_options
from rsnb.cli.running import run
from rsnb.studies.sizing.sweep import MOST_POINTS

Given = tuple[str, ...]


def _by_key(given: Given) -> dict[str, str]:
    texts = {key.strip(): text for key, _, text in (each.partition("=") for each in given)}
    if len(texts) < len(given) or not all(texts.values()):
        raise click.BadParameter("give each key once, with an equals sign after it, as in B=2:5.")
    return texts


def _bounds(context: click.Context, option: click.Parameter, given: Given) -> dict[str, list[float]] | None:
    if any(text.count(":") != 1 for text in _by_key(given).values()):
        raise click.BadParameter("give a lower and an upper bound, as in B=2:5.")
    return {key: list(map(number, text.split(":"))) for key, text in _by_key(given).items()} or None


def _points(text: str) -> list[float]:
    if ":" not in text:
        return list(map(number, text.split(",")))
    *ends, count = map(number, text.split(":"))
    if len(ends) != 2 or count not in range(2, MOST_POINTS + 1) or not np.isfinite(ends).all():
        raise click.BadParameter(f"give a first and a last value and a count of 2 to {MOST_POINTS:,}, as in B=2:5:13.")
    return list(np.linspace(ends[0], ends[1], int(count)))


def _values(context: click.Context, option: click.Parameter, given: Given) -> dict[str, list[float]]:
    return {key: _points(text) for key, text in _by_key(given).items()}


@click.command()
@click.option(
    "--vary",
    "values",
    multiple=True,
    required=True,
    callback=_values,
    metavar="KEY=VALUES",
    help="FIRST:LAST:COUNT, or values with commas between. Twice for a grid.",
)
@problem_options
@method_option
@precision_option
@click.option("--table", metavar="FILE", help="Write the points, as CSV or xlsx.")
def sweep(**options: Any) -> None:
    """The reliability at each of some values, such as --vary B=2.6:4:15."""
    run(rsnb.sweep, **options)


@click.command()
@click.option("--vary", multiple=True, callback=_bounds, metavar="KEY=LOW:HIGH", help="A value to choose; repeatable.")
@click.option("--catalogue", metavar="FILE", help="Instead of --vary: a table with a row a choice.")
@click.option("--cost", metavar="FORMULA", help="What to minimise; not needed with one --vary.")
@click.option("--require", multiple=True, metavar="COMPARISON", help='Such as "h <= b"; repeatable.')
@problem_options
@method_option
@precision_option
@click.option("--save", metavar="FILE", help="Save the analysis of the chosen design for rsnb.load.")
def design(**options: Any) -> None:
    """The cheapest design that meets --target-beta, such as --vary B=2:5 --target-beta 3.8."""
    if (target := options["target_beta"]) is None:
        raise click.UsageError("Missing option '--target-beta'.")
    run(lambda problem, **others: rsnb.design(problem, target_beta=target, **others), **options)
