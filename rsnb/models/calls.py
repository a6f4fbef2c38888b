"""One task: the model called on a few points.

Workers get this module by value, so that they start without importing the rest of the package.
"""

import contextlib
import difflib
import errno
import numbers
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

# All points in one call; a call a point with floats; or a call a point with arrays of length one.
Mode = Literal["arrays", "numbers", "singles"]
VALUE = ""  # the name of the output of a model that gives one number


class Fatal(Exception):
    """The machine or the set-up is at fault, not the point, so `on_error` does not apply."""


class Outcome(NamedTuple):
    """What is not in `values`, or is NaN there, the model did not give."""

    values: dict[str, NDArray[Any]]  # by output, an entry a point
    causes: dict[int, tuple[str, float | None]]  # why a point failed, and the time-out in seconds if that was why
    fatal: str = ""

    def rows(self, names: Sequence[str], count: int) -> NDArray[Any]:
        """A row each of these outputs."""
        rows = [self.values[name] if name in self.values else np.full(count, np.nan) for name in names]
        return np.array(rows).reshape(len(names), count)


def call_model(
    function: Any,
    names: Sequence[str],
    constants: Collection[str],
    needed: Sequence[str],
    x: NDArray[Any],
    mode: Mode,
) -> tuple[dict[str, NDArray[Any]], dict[int, tuple[str, float | None]], str]:
    """The fields of an `Outcome`. Outputs that are not `needed` are kept too, for later analyses."""
    count = x.shape[1]
    values: dict[str, NDArray[Any]] = {}
    causes: dict[int, tuple[str, float | None]] = {}
    arguments: Any = (
        x.T.tolist() if mode == "numbers" else [np.array(x)] if mode == "arrays" else np.array(x.T)[..., None]
    )
    with np.errstate(all="ignore"):
        for index, point in enumerate(arguments):
            try:
                given = dict(zip(names, point, strict=True))
                if mode != "numbers":
                    given |= {name: float(given[name][0]) for name in constants if not np.ptp(given[name])}
                outputs = _outputs(function(**given), needed, count if mode == "arrays" else None)
                for name, value in outputs.items():
                    if name not in values:
                        values[name] = np.full(count, np.nan)
                    values[name][slice(None) if mode == "arrays" else index] = value
                if missing := [name for name in needed if name not in outputs]:
                    causes[index] = _lacking(missing[0], list(outputs)), None
            except Fatal as error:
                return values, causes, str(error)
            except (Exception, SystemExit) as error:
                cause = f"{type(error).__name__}: {error}{_place(error)}"
                if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOSPC:
                    return values, causes, cause
                known = hasattr(error, "sentence")  # a solver's failed run
                causes[index] = getattr(error, "sentence", cause), getattr(error, "timeout", None) if known else None
    return values, causes, ""


def _lacking(name: str, given: Sequence[str]) -> str:
    near = difflib.get_close_matches(name, given, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"it gave {', '.join(given[:12]) or 'none'}"
    return f"it gave no output {name!r}, which the modes use; {hint}"


def _place(error: BaseException) -> str:
    trace = error.__traceback__
    trace = trace.tb_next if trace else None
    if trace is None or trace.tb_frame.f_code.co_name == "_outputs":
        return ""
    return f" (line {trace.tb_lineno}, in {trace.tb_frame.f_code.co_name})"


def _outputs(returned: Any, needed: Sequence[str], count: int | None) -> dict[str, Any]:
    if VALUE in needed:
        if type(returned) is float:
            return {VALUE: returned}
        if isinstance(returned, Mapping) or (isinstance(returned, tuple) and count is None and len(returned) > 1):
            raise Fatal(
                "it returned several values. Return them by name, as in {'stress': ..., 'sag': ...}, and give the "
                "function as model=, with modes="
            )
        return {VALUE: _numbers(returned, count, "it returned")}
    returned = returned._asdict() if hasattr(returned, "_asdict") else returned
    if returned is None:
        raise TypeError("it returned None")
    if not hasattr(returned, "items"):
        raise Fatal(f"it returned {returned!r:.60}. A model= must return its outputs by name, as in {{'sag': ...}}")
    outputs = {}
    for name, value in returned.items():
        with contextlib.suppress(*() if name in needed else (TypeError, ValueError, Fatal)):
            outputs[str(name)] = _numbers(value, count, f"its output {name!r} is")
    return outputs


def _numbers(value: Any, count: int | None, subject: str) -> Any:
    """One number, or so many."""
    array = np.ma.filled(value, np.nan) if np.ma.isMaskedArray(value) else np.asarray(value)
    if count is None and array.dtype.kind == "b":
        raise Fatal(f"{subject} True or False. It must be a number, such as R - S instead of R < S")
    if count is None and isinstance(value, numbers.Real):
        return float(value)
    if array.dtype.kind not in "fiu" or (array.ndim and array.size != (count or 1)):
        raise TypeError(f"{subject} {value!r:.60}, not one real number a point")
    return array.reshape(-1) if count else array.item()
