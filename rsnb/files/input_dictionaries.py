"""One input as a plain dictionary, as problem files and saved results hold it."""

from collections.abc import Mapping
from typing import Any

from rsnb import checks
from rsnb.distributions.families import DISTRIBUTIONS
from rsnb.distributions.from_scipy import ScipyDistribution
from rsnb.files.keys import TEXT_KEYS, as_number, built, tagged
from rsnb.tables.spelling import family_name, folded


def input_from_dict(table: Any) -> Any:
    """A distribution from its table. Anything else is left for `Problem` to check."""
    if not isinstance(table, Mapping):
        return as_number("a constant", table)
    kind, parameters = tagged(table, "distribution")
    if folded(kind) == "scipy":
        keyed = {str(key).lower() if str(key).lower() in TEXT_KEYS else str(key): v for key, v in parameters.items()}
        return ScipyDistribution.named(
            **{key: v if key in TEXT_KEYS else as_number(key, v) for key, v in keyed.items()}
        )
    return built(DISTRIBUTIONS[checks.one_of("distribution", family_name(kind), DISTRIBUTIONS)], parameters)


def input_to_dict(marginal: Any) -> Any:
    if isinstance(marginal, ScipyDistribution) and marginal.name:
        return {"distribution": "scipy", "name": marginal.name, **marginal.given}
    return {"distribution": marginal.kind, **marginal.given} if type(marginal) in DISTRIBUTIONS.values() else marginal
