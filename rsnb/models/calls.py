"""One task: the model called on a few points.

Workers get this module by value, so that they start without importing the rest of the package.
"""

import errno
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

# All points in one call; a call a point with floats; or a call a point with arrays of length one.
Mode = Literal["arrays", "numbers", "singles"]


class Fatal(Exception):
    """The machine or the set-up is at fault, not the point, so `on_error` does not apply."""


class Outcome(NamedTuple):
    values: NDArray[Any]  # NaN where the model gave no number
    causes: dict[int, str]
    fatal: str = ""


def call_model(
    function: Callable[..., Any],
    names: Sequence[str],
    constants: Mapping[str, float],
    x: NDArray[Any],
    mode: Mode,
) -> tuple[NDArray[Any], dict[int, str], str]:
    """The fields of an `Outcome`."""
    count = x.shape[1]
    values, causes = np.full(count, np.nan), dict[int, str]()
    arguments: Any = [np.array(x)] if mode == "arrays" else x.T.tolist()
    if mode == "singles":
        arguments = np.array(x.T)[:, :, None]
    with np.errstate(all="ignore"):
        for index, point in enumerate(arguments):
            try:
                value = function(**constants, **dict(zip(names, point, strict=True)))
                if mode == "arrays":
                    values[:] = _numbers(value, count)
                else:
                    values[index] = value if type(value) is float else _single(value)
            except Fatal as error:
                return values, causes, str(error)
            except (Exception, SystemExit) as error:
                cause = f"{type(error).__name__}: {error}{_place(error)}"
                if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOSPC:
                    return values, causes, cause
                causes[index] = getattr(error, "sentence", cause)
    return values, causes, ""


def _place(error: BaseException) -> str:
    trace = error.__traceback__
    trace = trace.tb_next if trace else None
    if trace is None or trace.tb_frame.f_code.co_name in ("_numbers", "_single"):
        return ""
    return f" (line {trace.tb_lineno}, in {trace.tb_frame.f_code.co_name})"


def _numbers(value: Any, count: int) -> NDArray[Any]:
    array = np.ma.filled(value, np.nan) if np.ma.isMaskedArray(value) else np.asarray(value)
    if array.dtype.kind not in "fiu" or (array.ndim and array.size != count):
        raise TypeError(f"it returned {value!r:.60}, not one real number a point")
    return array.reshape(-1)


def _single(value: Any) -> float:
    if np.asarray(value).dtype.kind == "b":
        raise Fatal("it returned True or False. It must return a number, such as R - S instead of R < S")
    return float(value) if isinstance(value, numbers.Real) else float(_numbers(value, 1)[0])
