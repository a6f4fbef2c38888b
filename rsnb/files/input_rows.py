"""A distribution from a table's row, which may give more parameters than the distribution takes, or other ones.

The first complete set of parameters makes the distribution. Every other number of the row must agree with it.
"""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.constant import Constant
from rsnb.distributions.families import DISTRIBUTIONS
from rsnb.errors import ProblemError
from rsnb.files.input_agreement import DERIVED_ROUNDING, ROUNDING, check_agreement, check_sample
from rsnb.problem.inputs import as_input
from rsnb.tables.spelling import family_name, folded

KINDS = [*DISTRIBUTIONS, "constant"]
# What people write to fill a column that a row has no use for.
NEUTRAL = [("shift", 0), ("maximum_of", 1), ("minimum_of", 1), ("maximum_of", 0), ("minimum_of", 0), ("fractile", 0)]
SHIFTABLE = ["exponential", *(kind for kind, make in DISTRIBUTIONS.items() if "shift" in make.keywords)]
THREE_PARAMETERS = re.compile(r"^(?:shifted|3parameter|threeparameter|3p)(.+)|(.+?)(?:shifted|3parameters?|3p|3)$")


@dataclass
class Stated:
    """What a table says of one input. `quantiles` holds columns such as "5% fractile", by probability."""

    kind: str
    labels: dict[str, str]
    numbers: dict[str, float] = field(default_factory=dict)
    lists: dict[str, list[float]] = field(default_factory=dict)
    quantiles: dict[float, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def family(text: str) -> str:
    """As `family_name`, and also of names such as "3-parameter Weibull", which promise a shift."""
    if (kind := family_name(text)) in KINDS:
        return kind
    if re.fullmatch("pearson(type)?(iii|3)", folded(text)):
        return "gamma"
    match = THREE_PARAMETERS.match(folded(text))
    return kind if match and (kind := family_name(match[1] or match[2])) in SHIFTABLE else text


def input_from_row(stated: Stated) -> Distribution | float:
    kind = checks.one_of("distribution", family(stated.kind), KINDS) if stated.kind else ""
    row: dict[str, Any] = {**stated.numbers, **stated.lists}
    if kind != "discrete" and "values" in row:
        values = row.pop("values")
        _merge(row, *(("data", values) if len(values) > 1 else ("value", values[0])), "values")
    if "value" in row:
        _merge(row, "mean", row.pop("value"), "value")
    std = _deviation(row)
    if not kind and (std or row.keys() - {"mean", "std", "cov", "characteristic"}):
        raise ProblemError("the distribution is missing.")
    if kind in ("", "constant") or (std == 0 and row.keys() & {"mean", "characteristic"}):
        return _constant(row, std, stated)
    _unify_start(kind, row)
    if kind != family_name(stated.kind) and not row.keys() & {"shift", "lower" if kind == "exponential" else ""}:
        raise ProblemError(f"{checks.shown(stated.kind)} needs a shift, where it starts.")
    _convert(kind, row, std)
    return _distribution(kind, row, stated)


def _merge(row: dict[str, Any], key: str, value: Any, source: str) -> None:
    if row.setdefault(key, value) != value:
        raise ProblemError(f"{key} and {source} differ; give one of them.")


def _deviation(row: dict[str, Any]) -> float | None:
    """Leaves one of std and cov in the row, unless there is no mean to compare them by."""
    for name in ("std", "variance", "cov"):
        if row.get(name, 0) < 0:
            raise ProblemError(f"{name} must be positive; got {row[name]:g}.")
    ways = {"std": row["std"]} if "std" in row else {}
    if "variance" in row:
        ways["variance"] = math.sqrt(row.pop("variance"))
    if ways:
        row["std"] = next(iter(ways.values()))
    if "cov" in row and (row.get("mean") or not (row["cov"] or ways)):
        ways["cov"] = row["cov"] * abs(row.get("mean", 0))
    if ways and min(ways.values()) < (1 - ROUNDING) * max(ways.values()):
        found = " and ".join(f"{name} gives {value:g}" for name, value in ways.items())
        raise ProblemError(f"{' and '.join(ways)} disagree on the standard deviation: {found}. Give one of them.")
    if "std" in row and "mean" in row:
        row.pop("cov", None)
    elif row.get("mean") == 0 and row.get("cov"):
        raise ProblemError("cov needs a mean other than 0.")
    return next(iter(ways.values()), None)


def _constant(row: dict[str, Any], std: float | None, stated: Stated) -> float:
    if std or row.get("cov"):
        raise ProblemError(f"a constant can have no deviation; got {std or row['cov']:g}.")
    if not row.keys() & {"mean", "characteristic"}:
        raise ProblemError("the mean is missing.")
    value = checks.number("mean", row.get("mean", row.get("characteristic")))
    if row.get("lower", value) <= value <= row.get("upper", value):
        row = {key: number for key, number in row.items() if key not in ("lower", "upper")}
    row |= {f"the {100 * probability:g}% fractile": number for probability, number in stated.quantiles.items()}
    if unused := sorted(key for key, number in row.items() if number not in (0, value) and key != "fractile"):
        stated.notes.append(f"it is the constant {value:g}, so these are passed over: {', '.join(unused)}.")
    return Constant(value, **stated.labels) if any(stated.labels.values()) else value


def _unify_start(kind: str, row: dict[str, Any]) -> None:
    """Where the distribution starts, under the one word that its family has for it."""
    if kind == "lognormal" and row.keys() >= {"location", "scale"} and row.get("mean", 0) > 0:
        # Statistics programs give these names to the moments of the logarithm.
        log_mean = math.log(row["mean"]) - row["scale"] * row["scale"] / 2
        if abs(row["location"] - log_mean) < DERIVED_ROUNDING * row["scale"]:
            for key, source in (("log_mean", "location"), ("log_std", "scale")):
                _merge(row, key, row.pop(source), source)
    if kind in SHIFTABLE and "location" in row:
        _merge(row, "shift", row.pop("location"), "location")
    if kind in ("exponential", "generalized_pareto") and "shift" in row:
        _merge(row, "lower" if kind == "exponential" else "location", row.pop("shift"), "shift")


def _convert(kind: str, row: dict[str, Any], std: float | None) -> None:
    """Adds the parameters that the family takes, from others that fix them."""
    if std is not None and "mean" in row:
        if "cov" not in DISTRIBUTIONS[kind].keywords:
            row["std"] = std
            row.pop("cov", None)
        if kind == "uniform" and not row.keys() & {"lower", "upper"}:
            row |= {"lower": row["mean"] - math.sqrt(3) * std, "upper": row["mean"] + math.sqrt(3) * std}
        elif kind == "exponential" and "lower" not in row and abs(row["mean"] - std) > ROUNDING * std:
            row["lower"] = row["mean"] - std
    if kind == "triangular" and row.keys() >= {"mean", "lower", "upper"}:
        row.setdefault("mode", float(f"{3 * row['mean'] - row['lower'] - row['upper']:.12g}"))
    if kind in ("exponential", "gamma") and row.get("rate"):
        row.setdefault("scale", 1 / row["rate"])
    if kind == "exponential" and "scale" in row:
        row.setdefault("mean", row.get("lower", 0) + row["scale"])
    if kind == "rayleigh" and "scale" in row:
        row.setdefault("mean", row.get("shift", 0) + row["scale"] * math.sqrt(math.pi / 2))
    if kind == "normal" and row.keys() >= {"location", "scale"} and not row.keys() & {"mean", "std", "cov"}:
        row |= {"mean": row["location"], "std": row["scale"]}
    if kind == "lognormal" and row.get("scale") and row.get("shape"):
        row.setdefault("median", row.get("shift", 0) + row["scale"])
        row.setdefault("log_std", row["shape"])
    if kind == "lognormal" and abs(row.get("log_mean", math.inf)) < 700:  # beyond which floats end
        row.setdefault("median", row.get("shift", 0) + math.exp(row["log_mean"]))


def _distribution(kind: str, row: dict[str, Any], stated: Stated) -> Distribution:
    make = DISTRIBUTIONS[kind]
    quantiles = stated.quantiles | ({0.5: row["median"]} if "median" in row else {})
    if quantiles and "characteristic" not in row and not any(row.keys() >= set(keys) for keys in make.forms):
        probability = min(quantiles)
        _merge(row, "fractile", probability, "the header")
        row["characteristic"] = quantiles[probability]
    chosen = next((keys for keys in make.forms if row.keys() >= set(keys)), None)
    if chosen is None:
        cause = "std or cov is missing" if "cov" in make.keywords and row.keys() <= {"mean", *make.optional} else None
        cause = cause or f"the row has {', '.join(sorted(row)) or 'no number'}"
        raise ProblemError(f"{cause}. The {kind} distribution needs {make.ways()}.")
    row = {key: value for key, value in row.items() if (key, value) not in NEUTRAL or key in chosen}
    given = {key: row.pop(key) for key in (*chosen, *make.optional) if key in row}
    # The numbers of a row describe one period or member, before any truncation.
    own = (*chosen, "shift", "lower" if kind == "exponential" else "")
    whole = make(**{key: value for key, value in given.items() if key in own})
    as_input(whole)  # refuses sizes at which no comparison would hold
    if "characteristic" in row:
        _use_characteristic(row, given, whole, stated)
    for key in row.keys() & {"lower", "upper"} if kind == "discrete" else ():
        if (min if key == "lower" else max)(*given["values"], bound := row[key]) == bound:
            del row[key]
    if "data" in row:
        stated.notes.append(check_sample(whole, row.pop("data")))
    distribution = make(**given, **stated.labels)
    check_agreement(whole, distribution, row, stated.quantiles)
    return distribution


def _use_characteristic(row: dict[str, Any], given: dict[str, Any], whole: Distribution, stated: Stated) -> None:
    """Beside other parameters it checks them, or with no fractile it says which fractile is characteristic."""
    value, fractile = row.pop("characteristic"), given.get("fractile")
    if fractile is not None:
        stated.quantiles[checks.fraction("fractile", fractile)] = value
    elif 0 < (fractile := float(whole.cdf(value))) < 1:
        given["fractile"] = fractile
    else:
        stated.notes.append("characteristic has no fractile, and is passed over.")
