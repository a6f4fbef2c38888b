"""The surrogate of a model: a Gaussian process for each output, and a boundary for where it gives no number."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rsnb.methods.kriging.coordinates import Axis, Warp, features
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.classifier import Classifier
from rsnb.numerics.gaussian_process import GaussianProcess
from rsnb.problem.rule import Rule
from rsnb.problem.system import NO_RESULT, Response, System

LEAST_DEVIATION = 1e-12  # of a margin's size, since rounding leaves none exact


@dataclass(frozen=True)
class Emulator:
    """Of one output; or of the runs that crash, where it is positive."""

    axes: Sequence[Axis]
    logs: bool
    warp: Warp
    process: GaussianProcess | Classifier
    caution: float = 1.0  # how much wider than the process believes its errors have proved to be
    coarseness: float = 0.0  # by how much a model that rounds or jumps at the threshold may shift it, when warped

    def features(self, points: Array) -> Array:
        return features(self.axes, self.logs, points)

    def predict(self, points: Array) -> Array:
        """Two rows on the warped scale: the mean and the deviation."""
        return self.process.predict(self.features(points)) * [[1], [self.caution]]


@dataclass(frozen=True)
class Surrogate:
    """It serves any system that uses the same outputs."""

    system: System
    takes: Sequence[str]
    emulators: Sequence[Emulator]  # of the outputs, and a last one for crashes if there were any
    on_error: str

    @property
    def crashes(self) -> bool:
        return len(self.emulators) > len(self.system.outputs)

    @property
    def modes(self) -> list[str]:
        return self.system.names + [NO_RESULT] * (self.crashes and self.on_error == "failure")

    @property
    def rule(self) -> Rule:
        count = len(self.system.names)
        return Rule(1, (self.system.rule, count)) if len(self.modes) > count else self.system.rule

    def means(self, x: Array) -> Array:
        points = self.system.points(x, self.takes)
        return floats([each.process.mean(each.features(points)) for each in self.emulators]).reshape(-1, x.shape[1])

    def __call__(self, x: Array) -> Response:
        return self.response(x, self.means(x))

    def _unmasked(self, x: Array, warped: Array) -> Response:
        outputs = np.empty((len(self.system.outputs), x.shape[1]))
        for row in range(len(outputs)):
            outputs[row] = self.emulators[row].warp.backward(warped[row])
        margins = self.system.margins(x, outputs)
        margins[:, np.isnan(margins).any(axis=0)] = np.nan
        return Response(margins, outputs)

    def response(self, x: Array, warped: Array) -> Response:
        """For these values of the emulators. Where the model gives no number, none of its own modes has failed."""
        margins, outputs = self._unmasked(x, warped)
        if self.crashes:
            outputs[:, warped[-1] > 0] = np.nan
            margins = np.where(warped[-1] > 0, np.abs(margins) + 1e-300, margins)
            margins = np.vstack([margins, np.where(np.isnan(margins[0]), np.nan, -warped[-1])])[: len(self.modes)]
        return Response(margins, outputs)

    def belief(self, x: Array, fuzzy: Array | float) -> tuple[Array, Array, Array]:
        """The emulators' means; each mode's margin in its own deviations; and the share of that deviation's square
        that each emulator causes, as (emulator, mode, point)."""
        points = self.system.points(x, self.takes)
        means, deviations = np.stack([each.predict(points) for each in self.emulators], axis=1)
        margins = np.clip(self._unmasked(x, means).margins - fuzzy, -1e150, 1e150)
        squares = np.zeros((len(means), len(self.modes), x.shape[1]))
        for row, step in enumerate(np.eye(len(means))[: len(self.system.outputs), :, None] * deviations):
            with np.errstate(invalid="ignore"):
                change = self._unmasked(x, means + step).margins - self._unmasked(x, means - step).margins
            squares[row, : len(margins)] = np.clip(np.nan_to_num(change / 2), -1e150, 1e150) ** 2
        variances = squares.sum(axis=0)[: len(margins)] + (LEAST_DEVIATION * margins) ** 2 + 1e-300
        scores = np.nan_to_num(margins / np.sqrt(variances), nan=1e6 if self.on_error == "safe" else -1e6)
        scores[margins == 0] = -1e6  # only a margin that is clipped, or has been 0 at every run, gives that
        squares[:, : len(margins)] /= variances
        if self.crashes:
            crash = means[-1] / (deviations[-1] + 1e-300)
            masked = np.vstack([crash > scores, np.ones(len(crash), dtype=bool)])[: len(self.modes)]
            squares[:, masked], squares[-1, masked] = 0, 1
            scores = np.vstack([np.maximum(scores, crash), -crash])[: len(self.modes)]
        return means, scores, squares

    def error_draws(self, x: Array, anchors: Array, count: int, rng: np.random.Generator) -> Array:
        """Plausible errors of the margins as (mode, draw, point); jointly exact at the anchors, which are like x."""
        points, anchors = self.system.points(x, self.takes), self.system.points(anchors, self.takes)
        means, draws = self.means(x), []
        for each in self.emulators:
            errors = each.process.error_draws(each.features(points), each.features(anchors), count, rng)
            draws.append(errors * each.caution + each.coarseness * rng.standard_normal((count, 1)))
        margins = self.response(x, means).margins
        with np.errstate(invalid="ignore"):
            changes = [self.response(x, means + errors).margins - margins for errors in np.stack(draws, axis=1)]
        return np.asarray(np.clip(np.nan_to_num(np.stack(changes, axis=1)), -1e38, 1e38), dtype=np.float32)
