"""One input as a plain dictionary, as problem files and saved results hold it."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rsnb import checks
from rsnb.distributions.base import LABELS
from rsnb.distributions.constant import Constant
from rsnb.distributions.families import DISTRIBUTIONS
from rsnb.distributions.families.keywords import LISTS
from rsnb.distributions.from_scipy import ScipyDistribution
from rsnb.files.keys import TEXT_KEYS, as_number, built, respelled, tagged
from rsnb.tables.samples import read_sample
from rsnb.tables.spelling import family_name, folded


def input_from_dict(table: Any, folder: Path | None = None) -> Any:
    """A distribution or a `Constant` from its table. Anything else is left for `Problem` to check.

    Only with a `folder` may `data` name a file.
    """
    if not isinstance(table, Mapping):
        return as_number("a constant", table)
    keys = {folded(str(key)) for key in table}
    if "value" in keys and "distribution" not in keys:
        return built(Constant, table)
    kind, parameters = tagged(table, "distribution")
    if folded(kind) == "scipy":
        keyed = {str(key).lower() if str(key).lower() in TEXT_KEYS else str(key): v for key, v in parameters.items()}
        return ScipyDistribution.named(**{k: v if k in TEXT_KEYS else as_number(k, v) for k, v in keyed.items()})
    kind = checks.one_of("distribution", family_name(kind), [*DISTRIBUTIONS, "constant"])
    if kind == "constant":
        return built(Constant, parameters)
    keyed = respelled(parameters, DISTRIBUTIONS[kind].keywords)
    if folder and isinstance(keyed.get("data"), Mapping):
        with checks.within("data"):
            source = respelled(keyed["data"], ("file", "column"))
            keyed["data"], _, notes = read_sample(
                folder / checks.text("file", source.get("file")), source.get("column"), str(keyed.get("unit") or "")
            )
        for note in notes:
            warnings.warn(f"{source['file']}: {note}", stacklevel=2)
    return DISTRIBUTIONS[kind](**{key: _value(key, value) for key, value in keyed.items()})


def _value(key: str, value: Any) -> Any:
    if key in LISTS:
        return [as_number(key, entry) for entry in checks.listed(key, value)]
    return value if key in LABELS else as_number(key, value)


def input_to_dict(marginal: Any) -> Any:
    if isinstance(marginal, Constant):
        value = float(marginal)
        return {"distribution": "constant", "value": value, **marginal.labels} if marginal.labels else value
    if isinstance(marginal, ScipyDistribution) and marginal.name:
        return {"distribution": "scipy", "name": marginal.name, **marginal.given}
    if type(marginal) not in DISTRIBUTIONS.values():
        return marginal
    return {"distribution": marginal.kind} | {k: list(v) if k in LISTS else v for k, v in marginal.given.items()}
