"""Checks of users' values. A message names the field, what it must be and what it was."""

import difflib
import functools
import inspect
import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Concatenate, NoReturn, ParamSpec, TypeVar

from rsnb.errors import KeywordError, ProblemError

K = TypeVar("K")
V = TypeVar("V")
P = ParamSpec("P")


class FrozenDict(dict[K, V]):
    """A dictionary that refuses changes, and that unlike a mapping proxy can be pickled."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("This mapping is read-only; copy it with dict() to change it.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def shown(value: object) -> str:
    """A value as a message quotes it."""
    try:
        quoted = f"{value:.12g}" if isinstance(value, float) else repr(value)
    except (ValueError, RecursionError):
        quoted = f"a huge {type(value).__name__}"
    return quoted if len(quoted) <= 80 else quoted[:77] + "..."


def _must_be(field: str, what: str, value: object) -> ProblemError:
    return ProblemError(f"{field} must be {what}; got {shown(value)}.", (field,))


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def number(field: str, value: Any) -> float:
    try:
        if is_number(value) and math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise _must_be(field, "a finite number", value)


def positive(field: str, value: Any) -> float:
    if number(field, value) <= 0:
        raise _must_be(field, "positive", value)
    return float(value)


def fraction(field: str, value: Any) -> float:
    if not 0 < number(field, value) < 1:
        raise _must_be(field, "between 0 and 1, such as 0.01 for 1%", value)
    return float(value)


def whole(field: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    if not is_number(value) or not least <= value <= most or value == math.inf or value != int(value):
        allowed = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise _must_be(field, f"a whole number {allowed}", value)
    return int(value)


def text(field: str, value: Any) -> str:
    if not isinstance(value, str):
        raise _must_be(field, "text", value)
    return value


def flag(field: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise _must_be(field, "true or false", value)
    return value


def table(field: str, value: Any) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise _must_be(field, "a table of names and values", value)
    return value


def listed(field: str, value: Any) -> tuple[Any, ...]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise _must_be(field, "a list", value)
    return tuple(value)


def some(names: Iterable[str], most: int = 10) -> str:
    """The first few names, for a sentence."""
    names = list(names)
    return ", ".join(names[:most]) + ", ..." * (len(names) > most)


def ordered(lower: float, upper: float) -> None:
    if not lower < upper:
        raise ProblemError(f"lower must be below upper; got {shown(lower)} and {shown(upper)}.")


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The sentence for a name that is not among the known ones, with the nearest of them."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    near = difflib.get_close_matches(str(name)[:100].casefold(), folded, n=1)
    if near:
        return f"unknown {kind} {shown(name)}. Did you mean {folded[near[0]]!r}?"
    return f"unknown {kind} {shown(name)}." + (f" Known: {some(names, 12)}." if names else "")


def one_of(kind: str, name: Any, known: Iterable[str]) -> str:
    names = list(known)
    if not isinstance(name, str) or name not in names:
        raise ProblemError(unknown(kind, name, names))
    return name


def only_keywords(name: str, known: Sequence[str], args: Sequence[Any], given: Mapping[str, Any]) -> None:
    if args or given.keys() - known:
        got = next((f"the unknown {key!r}." for key in given if key not in known), "values with no keyword.")
        raise KeywordError(f"{name} takes the keywords {', '.join(known)}; got {got}")


def keywords(init: Callable[Concatenate[V, P], None]) -> Callable[Concatenate[V, P], None]:
    """For an `__init__` whose users will try positions, or the keywords of other libraries."""
    known = list(inspect.signature(init).parameters)[1:]

    @functools.wraps(init)
    def checked(self: V, /, *args: P.args, **given: P.kwargs) -> None:
        only_keywords(type(self).__name__, known, args, given)
        init(self, *args, **given)

    return checked


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put the place before the message of any `ProblemError` raised inside."""
    try:
        yield
    except ProblemError as error:
        field = (str(place), *error.field)
        raise ProblemError(f"{place}: {error}", field, error.line, error.cause) from error.__cause__
