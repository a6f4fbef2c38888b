"""The options that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from rsnb.evaluation.evaluator import ON_ERROR
from rsnb.studies.analyze import METHODS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number.") from None


def _target(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> float | dict[str, float] | None:
    parts = [text.rpartition("=") for text in given]
    targets = {mode.strip(): number(beta) for mode, _, beta in parts}
    if len(targets) < len(given) or ("" in targets and len(given) > 1):
        raise click.BadParameter("give one number for the system, or MODE=BETA once for each mode that has a target.")
    return targets.get("", targets or None)


def failure_options(what: str) -> Decorator:
    return _together(
        click.option("--limit-state", metavar=what, help="The margin; failure is a value at most 0."),
        click.option("--response", metavar=what, help="A response, with --fails-above or --fails-below."),
        click.option("--fails-above", type=float, help="The response's upper limit."),
        click.option("--fails-below", type=float, help="The response's lower limit."),
        click.option(
            "--on-error",
            type=click.Choice(ON_ERROR),
            default="raise",
            help="What a point with no result counts as.",
        ),
        click.option("--json", "as_json", is_flag=True, help="Print one JSON object."),
        click.option("--report", metavar="FILE", help="Write a calculation sheet, as HTML."),
        click.option(
            "--target-beta",
            multiple=True,
            callback=_target,
            metavar="[MODE=]BETA",
            help="The reliability index to reach: one number, or repeated with a mode each.",
        ),
        click.option("--project", default="", help="For the sheet's title block."),
        click.option("--author", default="", help="For the sheet's title block."),
    )


problem_options = _together(
    click.argument("source", metavar="FILE_OR_CASE"),
    failure_options("FORMULA"),
    click.option("--seed", type=int, help="The same seed gives the same numbers."),
    click.option("--max-calls", type=int, help="The most calls of the model."),
    click.option("--jobs", type=int, default=1, help="Workers on this machine."),
    click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to run the model on."),
    click.option("--journal", metavar="FILE", help="Keep every call, and repeat none after a restart."),
)
method_option = click.option("--method", default="auto", help=f"auto, {', '.join(METHODS)}.")
precision_option = click.option("--precision", type=float, help="The relative half-width of the interval of pf.")
save_option = click.option("--save", metavar="FILE", help="Save the result for rsnb.load.")
