"""Finding out whether a user's function can be trusted with arrays."""

import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rsnb.models.calls import Mode
from rsnb.numerics.arrays import Array

FIRST_CHECK, LATER_CHECK = 16, 6  # points computed both ways before arrays are trusted, and in each large batch
SLOW_CALL = 1e-3  # seconds; sampling would then take five minutes or more


class ArraysMisled(Exception):
    """A function that had passed the first check gave wrong values for arrays. The method must start again."""


class Batch(NamedTuple):
    outputs: Array  # a row an output
    causes: dict[int, str]  # why points failed
    ran: Array  # which points were run


Call = Callable[[Array, Mode], Batch]


def first_check(call: Call, x: Array, warn: bool) -> tuple[Mode, Mode]:
    """How to call the function on many points, and how on one."""

    def timed(points: Array, mode: Mode) -> tuple[Batch, float]:
        start = time.perf_counter()
        return call(points, mode), time.perf_counter() - start

    few = x[:, :FIRST_CHECK]
    together, batch_time = timed(few, "arrays")
    (first, first_time), (second, second_time) = timed(few[:, :1], "numbers"), timed(few[:, 1:2], "numbers")
    head = np.hstack([first.outputs, second.outputs])
    works = not together.causes and (_agree(together.outputs[:, :2], head) or bool(first.causes))
    each = min(first_time, second_time)
    if warn and each > SLOW_CALL and (not works or batch_time > 8 * each):
        warnings.warn(
            f"A call of the model takes {each:.2g} s, so sampling may need {each * 300_000 / 60:.0f} minutes. "
            "Give the problem expensive=True to spare calls.",
            stacklevel=2,
        )
    if not works:
        return "numbers", "numbers"
    apart = np.hstack([head, call(few[:, 2:], "numbers").outputs])
    pointwise: Mode = "numbers"
    if np.isnan(apart).all():
        pointwise, apart = "singles", call(few, "singles").outputs
    return "arrays" if _agree(together.outputs, apart) else pointwise, pointwise


def still_agrees(call: Call, x: Array, outputs: Array, pointwise: Mode) -> bool:
    """A branch that treats arrays wrongly may be taken only in the tails, so the checks go on there."""
    ends = [*outputs.argmin(axis=1), *outputs.argmax(axis=1)]
    picked = np.array([*ends, *np.linspace(0, x.shape[1] - 1, LATER_CHECK - 2, dtype=int)])
    apart = call(x[:, picked], pointwise).outputs
    # Python raises where numpy overflows or divides by zero.
    return _agree(np.where(np.isnan(apart), np.nan, outputs[:, picked]), apart)


def _agree(together: Array, apart: Array) -> bool:
    for one, other in zip(together, apart, strict=True):
        finite = np.abs(other[np.isfinite(other)])
        scale = float(np.median(finite)) if len(finite) else 0.0
        if not np.allclose(one, other, rtol=1e-9, atol=1e-9 * scale, equal_nan=True):
            return False
    return True
