"""Fitting one output in the coordinates, on the scale and with the kernel that its runs make likeliest."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple, get_args

import numpy as np
from scipy.special import erfcx, stdtrit

from rsnb.methods.kriging.coordinates import Axis, Warp, features, warps
from rsnb.methods.kriging.surrogate import Emulator
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.gaussian_process import GaussianProcess, Kernel

# A smoother kernel is surer of itself, and a fitted shift has a parameter more: they must win by this log likelihood.
HANDICAP = {"squared_exponential": 3.0, "matern52": 1.0, "shifted": 3.0}
SCALES = ("plain", "log", "shifted", "asinh")
SURPRISE = 4.0  # predicted deviations
WILD = 50  # times the usual distance from the median; no smooth output of both signs comes near it
ROUGH = 0.06  # the roughness from which a model is not trusted to be smooth
GROWTH = 1.25  # of the runs, after which the other forms are tried again

Margins = Callable[[Array], Array]  # those of the modes at typical inputs, given values of this output: (mode, value)


class Form(NamedTuple):
    kernel: Kernel = "matern52"
    logs: bool = False
    scale: str = "plain"


class Fitter:
    """Refits as runs arrive, from where the last fit ended."""

    def __init__(self, fixed: Form | None = None) -> None:
        self.fixed, self.form, self.compared_at = fixed, fixed or Form(), 0
        self.starts: dict[tuple[Form, int], Array] = {}
        self.errors: list[float] = []  # of predictions made before the run, in predicted deviations
        self.last: Emulator | None = None
        self.censored = 0

    def fit(self, axes: Sequence[Axis], points: Array, values: Array, margins: Margins, exact: bool) -> Emulator:
        """The points of the last fit come first. Values that are not `exact` may have been rounded on their way."""
        values = _tamed(values, margins)
        surprised = self._surprised(points, values)
        coarseness = 0.0
        hidden = (margins(values) == 0).any(axis=0) & exact
        self.censored = int(hidden.sum()) * (2 <= hidden.sum() <= len(values) - 3)
        if self.censored:
            coarseness = self._uncensor(axes, points, values, hidden, margins)

        def tried(forms: Sequence[Form]) -> list[tuple[float, Form, Emulator]]:
            return [fit for form in forms for fit in self._fits(form, axes, points, values, margins)]

        best = (tried([self.form]) or tried([self.form._replace(scale="plain")]))[0]
        if not self.fixed and best[0] == math.inf:
            best, surprised = tried([best[1]._replace(kernel="matern52")])[0], True
        if not self.fixed and (surprised or len(values) >= GROWTH * self.compared_at):
            self.compared_at = len(values)
            logs = {False, any(axis.log_spread for axis in axes)}
            rivals = [best[1]._replace(logs=each, scale=scale) for each, scale in product(logs, SCALES)]
            best = min([best, *tried([form for form in rivals if form != best[1]])], key=lambda fit: fit[0])
            rivals = [best[1]._replace(kernel=kernel) for kernel in get_args(Kernel) if kernel != best[1].kernel]
            best = min([best, *tried(rivals)], key=lambda fit: fit[0])
        _, self.form, emulator = best
        self.last = replace(emulator, caution=self._caution(emulator), coarseness=coarseness)
        return self.last

    def _surprised(self, points: Array, values: Array) -> bool:
        if not (self.last and isinstance(process := self.last.process, GaussianProcess)):
            return False
        if len(values) <= (old := len(process.values)):
            return False
        mean, deviation = process.predict(self.last.features(points[:, old:]))
        errors = np.abs(self.last.warp.forward(values[old:]) - mean) / (np.hypot(deviation, process.noise) + 1e-9)
        self.errors += [] if self.censored else errors.tolist()
        return bool(errors.max() > SURPRISE)

    def _caution(self, emulator: Emulator) -> float:
        process = emulator.process
        assert isinstance(process, GaussianProcess)
        recent = np.minimum(self.errors[-12:] or [2.0], SURPRISE)
        proved = max(math.sqrt(np.mean(errors**2)) for errors in (recent, np.divide(*process.left_out())))
        return max(1.0, proved, float(stdtrit(max(process.freedom, 2), 0.975)) / 2)

    def _uncensor(self, axes: Sequence[Axis], points: Array, values: Array, hidden: Array, margins: Margins) -> float:
        """Several margins of exactly 0 say only that those points fail, as from a clipped or a rounded output. Their
        values become those expected given that; returns how far on the safe side some are predicted to lie."""
        self.form = self.form._replace(scale="plain")
        guide = self._fits(self.form, axes, points[:, ~hidden], values[~hidden], margins)[0][2]
        level = values[hidden][:1]
        side = np.sign(np.diff(margins(level + floats([0, 1e-6 * guide.warp.unit])), axis=1).sum()) or 1.0
        mean, deviation = guide.predict(points[:, hidden])
        gaps = side * (mean - guide.warp.forward(level))
        depths = np.minimum(gaps - deviation * np.sqrt(2 / np.pi) / erfcx(gaps / deviation / np.sqrt(2)), 0)
        safe = side * (values - level) / guide.warp.unit
        values[hidden] = level + side * depths * guide.warp.unit
        self.fixed = self.fixed or self.form
        return float(np.clip(gaps.max(), 0, safe[safe > 0].min(initial=np.inf) / 2))

    def _fits(
        self, form: Form, axes: Sequence[Axis], points: Array, values: Array, margins: Margins
    ) -> list[tuple[float, Form, Emulator]]:
        """One fit with its cost, or none if the values do not allow the form."""
        coordinates, fits = features(axes, form.logs, points), []
        for warp in warps(form.scale, coordinates, values):
            if form.scale in ("plain", "asinh") or not _hides_boundary(warp, values, margins):
                start = self.starts.get((form, len(axes)))
                process = GaussianProcess.fit(coordinates, warp.forward(values), form.kernel, start)
                self.starts[form, len(axes)] = process.parameters
                cost = process.cost - process.freedom * warp.log_slopes(values).mean()
                cost += HANDICAP.get(form.kernel, 0) + HANDICAP.get(form.scale, 0)
                if form.kernel == "squared_exponential" and roughness(process) > smooth_limit(len(axes)):
                    cost = math.inf  # it would ring around a kink or a jump, and be sure of every ripple
                fits.append((cost, form, Emulator(axes, form.logs, warp, process)))
        return fits


def roughness(process: GaussianProcess, runs: Array | slice = slice(None)) -> float:
    """The error with which these runs are predicted from the others, relative to their spread."""
    return float(np.sqrt(np.mean(process.left_out()[0][runs] ** 2)) / (process.values[runs].std() + 1e-9))


def smooth_limit(size: int) -> float:
    """In many inputs, even a smooth model's far corners are predicted only roughly."""
    return ROUGH if size <= 3 else 0.2


def _tamed(values: Array, margins: Margins) -> Array:
    """Infinite values, and those of another order of size and sign, say only on which side a point lies. They come
    from a pole, or from the least of several margins in different units, and would flatten all the rest."""
    finite = np.abs(values[np.isfinite(values)]).max(initial=1e-300)
    values, centre = np.clip(values, -2 * finite, 2 * finite), np.median(np.clip(values, -finite, finite))
    offsets = np.abs(values - centre)
    wild = offsets > WILD * np.quantile(offsets, 0.6)
    if not wild.any() or values.min() * values.max() > 0 or not offsets[~wild].any():
        return values
    tame = np.where(wild, centre + np.sign(values - centre) * 1.2 * offsets[~wild].max(), values)
    return np.where(((margins(tame) > 0) == (margins(values) > 0)).all(axis=0), tame, values)


def _hides_boundary(warp: Warp, values: Array, margins: Margins) -> bool:
    """A logarithm never passes its pole, so it must not be used where a mode changes sides only beyond that."""
    edge = values[np.abs(values - warp.centre).argmin()]
    beyond = warp.centre - warp.unit * (10 * np.ptp(values) + 10 * abs(edge - warp.centre))
    at_edge, at_pole, past = margins(floats([edge, warp.centre + 0.05 * (edge - warp.centre), beyond])).T
    nearing = ((at_edge > 0) == (at_pole > 0)) & (np.abs(at_pole) < np.abs(at_edge))
    return bool((nearing & ~np.isnan(past) & ((past > 0) != (at_pole > 0))).any())
