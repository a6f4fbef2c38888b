"""What may stand as an input of a problem, and under which names."""

import re
from collections.abc import Mapping
from typing import Any

from rsnb import checks
from rsnb.checks import FrozenDict
from rsnb.distributions.base import Distribution
from rsnb.distributions.constant import Constant
from rsnb.distributions.from_scipy import from_scipy
from rsnb.distributions.memberships import Membership
from rsnb.errors import ProblemError
from rsnb.models.tokens import NAME, plain

MAX_INPUTS = 1000


def checked_inputs(inputs: Any) -> FrozenDict[str, Distribution | float]:
    if len(checks.table("inputs", inputs)) > MAX_INPUTS:
        raise ProblemError(f"inputs must number at most {MAX_INPUTS:,}; got {len(inputs):,}.", ("inputs",))
    checked, spellings = {}, dict[str, str]()
    for name, value in inputs.items():
        if not isinstance(name, str) or not re.fullmatch(NAME, name):
            cause = f"a name must be letters, digits and _, with no digit first; got {checks.shown(name)}."
            raise ProblemError(f"inputs: {cause}", ("inputs",), cause=cause)
        if spellings.setdefault(plain(name), name) != name:
            cause = f"{spellings[plain(name)]!r} and {name!r} are the same name."
            raise ProblemError(f"inputs: {cause}", ("inputs",), cause=cause)
        with checks.within(f"inputs.{name}"):
            checked[name] = as_input(value)
    if not any(isinstance(value, Distribution) for value in checked.values()):
        raise ProblemError("inputs must include at least one distribution; got none.", ("inputs",))
    return FrozenDict(checked)


def changed_inputs(inputs: Mapping[str, Any], changes: Mapping[Any, Any]) -> dict[str, Any]:
    """The keys of `changes` are inputs, or keywords of their distributions as in "q.mean"."""
    changed, keywords = dict(inputs), dict[str, dict[str, Any]]()
    for key, value in changes.items():
        name, dot, keyword = checks.text("a key", key).partition(".")
        old = inputs[checks.one_of("input", name, inputs)]
        if dot:
            keywords.setdefault(name, {})[keyword] = value
            continue
        with checks.within(f"inputs.{name}"):
            new = as_input(value)
            changed[name] = Constant(new, **old.labels) if isinstance(old, Constant) and type(new) is float else new
    for name, given in keywords.items():
        with checks.within(f"inputs.{name}"):
            if not isinstance(changed[name], Distribution):
                raise ProblemError(f"it is a constant, so its key is {name!r}, not '{name}.{next(iter(given))}'.")
            changed[name] = changed[name].replace(**given)
    return changed


def as_input(value: Any) -> Distribution | float:
    value = from_scipy(value) or value
    if isinstance(value, Distribution) and not isinstance(value, Membership):
        if value.std > 1e150 or value.std < max(1e-14 * abs(value.mean), 1e-150):
            raise ProblemError(
                f"a deviation of {value.std:g} at a mean of {value.mean:g} is beyond floating-point numbers. "
                "Change the unit, or give a constant."
            )
        return value
    if checks.is_number(value):
        return value if isinstance(value, Constant) else checks.number("a constant", value)
    raise ProblemError(
        "an input must be a number, a distribution such as Normal(mean=1, std=0.1), or a scipy distribution with "
        f"its parameters, such as scipy.stats.norm(1, 0.1); got {checks.shown(value)}."
    )
