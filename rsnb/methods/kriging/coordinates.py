"""The coordinates in which a process sees the inputs, and the scale on which it sees an output.

Structural responses are close to products of powers, which are planes in logarithms. Both rest on the inputs' own
values, never on normal scores, so runs made under other distributions serve as well.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from rsnb.distributions.base import Distribution
from rsnb.numerics.arrays import Array, floats

SAFELY = 4.5  # the score out to which an input must keep its sign to be taken in logarithms
CONSTANT_SPREAD = 0.05  # of its value: the change of a constant that counts as one deviation
NEAREST_POLE, FURTHEST_POLE = 0.03, 30  # from the values, in their range; a nearer one would fake a high likelihood


@dataclass(frozen=True)
class Axis:
    """One input. Below `floor` times its centre, the logarithm goes on as a line."""

    row: int
    centre: float
    spread: float
    log_spread: float = 0.0  # none if it may change its sign
    floor: float = 1.0

    @classmethod
    def of(cls, row: int, value: Distribution | float, seen: Array) -> "Axis":
        if isinstance(value, Distribution):
            first, low, centre, high, last = value.from_normal(floats([-SAFELY, -1, 0, 1, SAFELY]))
            if value.discrete:
                low, high = max(centre - value.std, first), min(centre + value.std, last)
        else:
            centre, spread = value, CONSTANT_SPREAD * (abs(value) or np.ptp(seen) * 5)
            low, high, first, last = centre - spread, centre + spread, seen.min(), seen.max()
        ratios = floats([first, last, low, high]) / (centre or np.inf)
        if ratios.min() <= 0:
            return cls(row, centre, (high - low) / 2)
        floor = (seen / centre).min(initial=ratios.min(), where=seen / centre > 0) / 2
        return cls(row, centre, (high - low) / 2, abs(np.log(high / low)) / 2, floor)

    def __call__(self, points: Array, logs: bool) -> Array:
        if not (logs and self.log_spread):
            return floats((points[self.row] - self.centre) / self.spread)
        ratio = points[self.row] / self.centre
        return floats((np.log(np.maximum(ratio, self.floor)) + np.minimum(ratio / self.floor - 1, 0)) / self.log_spread)


def features(axes: Sequence[Axis], logs: bool, points: Array) -> Array:
    return np.array([axis(points, logs) for axis in axes])


@dataclass(frozen=True)
class Warp:
    """An increasing map of an output: "plain", "asinh", or the logarithm of its distance from `centre`."""

    kind: str
    centre: float
    unit: float  # for a logarithm, 1 if the values lie above the centre and -1 if below

    def forward(self, values: Array) -> Array:
        scaled = (values - self.centre) / self.unit
        if self.kind in ("plain", "asinh"):
            return np.arcsinh(scaled) if self.kind == "asinh" else scaled
        return floats(self.unit * np.log(np.maximum(scaled, 1e-300)))

    def backward(self, warped: Array) -> Array:
        if self.kind in ("plain", "asinh"):
            return self.centre + self.unit * (np.sinh(np.clip(warped, -50, 50)) if self.kind == "asinh" else warped)
        return floats(self.centre + self.unit * np.exp(np.clip(self.unit * warped, -600, 600)))

    def log_slopes(self, values: Array) -> Array:
        if self.kind in ("plain", "asinh"):
            return floats(-np.log(np.hypot(self.unit, (values - self.centre) * (self.kind == "asinh"))))
        return floats(-np.log(np.abs(values - self.centre)))


def warps(kind: str, coordinates: Array, values: Array) -> list[Warp]:
    """Those of this kind that the values allow, the best first."""
    low, high = values.min(), values.max()
    if kind in ("plain", "asinh"):
        centre = float(np.median(values)) if kind == "plain" else 0.0
        return [Warp(kind, centre, float(np.quantile(np.abs(values - centre), 0.6) or high - low or abs(high) or 1))]
    if kind == "log":
        return [Warp(kind, 0.0, float(np.sign(low)))] if low * high > 0 else []
    if low == high or len(values) < len(coordinates) + 6:
        return []
    # A margin such as capacity less a product of powers is a plane in the logarithm of its distance from the capacity.
    basis = np.linalg.qr(np.vstack([np.ones(len(values)), coordinates]).T)[0]

    def shifted(log_gap: float, side: float) -> Warp:
        return Warp(kind, (low if side > 0 else high) - side * (high - low) * np.exp(log_gap), side)

    def cost(log_gap: float, side: float) -> float:
        warp = shifted(log_gap, side)
        warped = warp.forward(values)
        misfit = np.linalg.norm(warped - basis @ (basis.T @ warped))
        return float(np.log(misfit + 1e-300) - warp.log_slopes(values).mean())

    bounds = np.log([NEAREST_POLE, FURTHEST_POLE])
    fits = {side: minimize_scalar(cost, bounds=bounds, args=(side,), options={"xatol": 1e-7}) for side in (1.0, -1.0)}
    side = min(fits, key=lambda side: fits[side].fun)
    return [shifted(fits[side].x, side)]
