"""A run of a table that contradicts the others. One mistyped number keeps any count of further runs from converging."""

import numpy as np

from rsnb.methods.kriging.fitting import Fitter
from rsnb.methods.kriging.runs import Runs
from rsnb.methods.kriging.surrogate import Surrogate
from rsnb.numerics.gaussian_process import GaussianProcess
from rsnb.results.diagnostics import Diagnostics

SPARE_RUNS = 8  # beyond those that a plane needs; fewer cannot vouch for each other
# An outlier errs by so many predicted deviations, and by so many times what nine in ten of the others do.
DEVIATIONS, USUAL = 10, 8
LEAST = 0.05  # of the output's deviation over the runs; a smaller slip does little harm


def outliers(runs: Runs, surrogate: Surrogate) -> Diagnostics:
    """At most one for each output. It stays among the runs, since it may as well show another way to fail."""
    found, places = Diagnostics(), np.flatnonzero(runs.defined)
    if len(places) <= len(runs.axes) + SPARE_RUNS:
        return found
    for row, name in enumerate(surrogate.system.outputs):
        process, values = surrogate.emulators[row].process, runs.outputs[row]
        assert isinstance(process, GaussianProcess)
        errors, deviations = np.abs(process.left_out())
        for place in places[np.unique([errors.argmax(), (errors / deviations).argmax()])]:
            others = runs.emulator(row, Fitter(), np.setdiff1d(places, place))
            assert isinstance(others.process, GaussianProcess)
            mean, deviation = others.predict(runs.points[:, [place]])
            allowed = max(DEVIATIONS * deviation[0], USUAL * np.quantile(np.abs(others.process.left_out()[0]), 0.9))
            allowed = max(allowed, LEAST * others.process.values.std())
            if abs(others.warp.forward(values[[place]]) - mean)[0] > allowed:
                where = ", ".join(
                    f"{key} = {value:.6g}" for key, value in zip(runs.takes[:3], runs.points[:, place], strict=False)
                )
                expected = float(others.warp.backward(mean)[0])
                found.flag("outlier", where=where, name=name or "result", value=float(values[place]), expected=expected)
                break
    return found
