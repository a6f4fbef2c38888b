"""The runs that a surrogate is trained on: those of a table, of a journal and of the analysis itself."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rsnb.evaluation.evaluator import Evaluator
from rsnb.methods.kriging.coordinates import Axis, Warp, features
from rsnb.methods.kriging.fitting import Fitter
from rsnb.methods.kriging.surrogate import Emulator, Surrogate
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.classifier import Classifier
from rsnb.problem.problem import formulation
from rsnb.results.findings import Findings

MOST_EARLIER = 400  # runs of other analyses; the fit's time grows with their cube
ROUNDING = 1e-4  # of a constant in a table; a larger gap could already move pf by some percent
CRASH_CAUTION = 1.2  # the classifier's distribution is an approximation, and a little narrow


class Runs:
    """Each point once, in the order of its first run. `x` has the medians for inputs that the model does not take."""

    def __init__(self, evaluator: Evaluator, leaving_out: int = 0) -> None:
        self.evaluator, self.takes, self.form = evaluator, evaluator.runner.takes, formulation(evaluator.problem)
        self.points, self.outputs = _distinct(*evaluator.known())
        self.blank = int(np.isnan(self.outputs).any(axis=0).sum())
        self.medians = self.form.space.values(np.zeros((self.form.space.size, 1)))
        kept = np.flatnonzero(
            ~np.isnan(self.outputs).any(axis=0) | (evaluator.on_error != "raise") | (not evaluator.runner.runs)
        )
        if (earlier := len(kept) - evaluator.calls) > MOST_EARLIER:
            nearest = np.argsort(
                np.abs(self.margins()[:, kept[:earlier]]).argsort().argsort().min(axis=0), kind="stable"
            )
            spaced = np.linspace(0, earlier - 1, MOST_EARLIER // 2, dtype=int)
            kept = kept[np.unique([*nearest[: MOST_EARLIER // 2], *spaced, *range(earlier, len(kept))])]
        kept = kept[: len(kept) - leaving_out]
        self.points, self.outputs = self.points[:, kept], self.outputs[:, kept]
        self.defined = np.asarray(~np.isnan(self.outputs).any(axis=0))
        inputs = evaluator.problem.inputs
        self.constants = [row for row, name in enumerate(self.takes) if name not in self.form.marginals]
        self.here = floats([inputs[self.takes[row]] for row in self.constants])[:, None]
        if evaluator.runner.runs:
            written = self.points[self.constants]
            self.points[self.constants] = np.where(np.isclose(written, self.here, ROUNDING, 0), self.here, written)
        varies = dict(zip(self.constants, (self.points[self.constants] != self.here).any(axis=1), strict=True))
        self.axes = [
            Axis.of(row, inputs[name], self.points[row]) for row, name in enumerate(self.takes) if varies.get(row, True)
        ]

    def __len__(self) -> int:
        return int(self.points.shape[1])

    @property
    def x(self) -> Array:
        x = np.repeat(self.medians, len(self), axis=1)
        for row, name in enumerate(self.takes):
            if name in self.form.marginals:
                x[self.form.system.rows[name]] = self.points[row]
        return x

    def margins(self) -> Array:
        return self.form.system.margins(self.x, self.outputs)

    def _unbracketed(self) -> list[str]:
        """The constants whose values do not lie among those of the runs with results."""
        values = self.points[self.constants][:, self.defined]
        inside = (values <= self.here).any(axis=1) & (values >= self.here).any(axis=1)
        return [self.takes[row] for row, fine in zip(self.constants, np.ravel(inside), strict=True) if not fine]

    @property
    def bracketed(self) -> bool:
        return not self._unbracketed()

    def outside(self) -> Findings | None:
        """A table says nothing of constants beyond those of its rows."""
        beyond = self._unbracketed()
        return Findings().flag("outside_table", names=", ".join(beyond)) if beyond else None

    def within(self, deviations: float) -> Array:
        """Which runs were made at constants so near to the problem's."""
        offsets = [np.abs(axis(self.points, False)) for axis in self.axes if axis.row in self.constants]
        return np.asarray(np.max([np.zeros(len(self)), *offsets], axis=0) <= deviations)

    def emulator(self, row: int, fitter: Fitter, kept: Array) -> Emulator:
        """Of one output, from the kept runs."""
        runner, outputs = self.evaluator.runner, self.outputs[:, kept]
        depends = runner.depends.get(self.form.system.outputs[row], self.takes)
        axes = [axis for axis in self.axes if self.takes[axis.row] in depends]
        exact = runner.function is not None and not self.evaluator.problem.fuzzy
        typical = partial(self._typical_margins, np.median(outputs, axis=1), row)
        return fitter.fit(axes or self.axes, self.points[:, kept], outputs[row], typical, exact)

    def surrogate(self, fitters: Sequence[Fitter]) -> Surrogate:
        evaluator, system = self.evaluator, self.form.system
        emulators = [self.emulator(row, fitter, self.defined) for row, fitter in enumerate(fitters)]
        if evaluator.on_error != "raise" and not self.defined.all():
            crashes = Classifier.fit(features(self.axes, False, self.points), ~self.defined)
            emulators.append(Emulator(self.axes, False, Warp("plain", 0, 1), crashes, CRASH_CAUTION))
        return Surrogate(system, self.takes, emulators, evaluator.on_error)

    def _typical_margins(self, medians: Array, row: int, values: Array) -> Array:
        """Of the modes that use this output, given values of it, with all else at its median."""
        system, outputs = self.form.system, np.repeat(medians[:, None], len(values), axis=1)
        outputs[row] = values
        margins = system.margins(np.repeat(self.medians, len(values), axis=1), outputs)
        margins = margins[[system.outputs[row] in program.used for program in system.modes.values()]]
        fuzzy = self.evaluator.problem.fuzzy
        return np.vstack([margins - level for level in fuzzy.from_normal(floats([-3, 3]))]) if fuzzy else margins


def _distinct(points: Array, outputs: Array) -> tuple[Array, Array]:
    """A point that was run twice has the mean of its results."""
    _, first, places = np.unique(points, axis=1, return_index=True, return_inverse=True)
    if len(first) == points.shape[1]:
        return points, outputs
    order, known = np.argsort(first), ~np.isnan(outputs).any(axis=0)
    counts = np.bincount(places.ravel(), known, len(first))
    sums = floats([np.bincount(places.ravel(), np.where(known, row, 0), len(first)) for row in outputs])
    return points[:, first[order]], (sums / np.where(counts, counts, np.nan))[:, order]
