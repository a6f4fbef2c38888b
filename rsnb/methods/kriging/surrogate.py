"""The surrogate of the margin: a Gaussian process in the coordinates, and on the scale, that suit the data best."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

import numpy as np

from rsnb.distributions.base import Distribution
from rsnb.methods.kriging.censoring import censored, expected_depth
from rsnb.numerics.arrays import NORMAL_LIMIT, Array, floats
from rsnb.numerics.gaussian_process import GaussianProcess, Kernel
from rsnb.problem.problem import Problem, formulation

# A smoother kernel is surer of itself, so it must win by this much log likelihood.
HANDICAP = {"squared_exponential": 3.0, "matern52": 1.0, "matern32": 0.0}


class Form(NamedTuple):
    kernel: Kernel = "matern52"
    # Standardised values of the inputs, their normal scores, or values for bounded inputs and scores for the rest.
    coordinates: Literal["values", "scores", "mixed"] = "mixed"
    scale: Literal["plain", "log", "asinh"] = "plain"


@dataclass(frozen=True)
class Warp:
    """An increasing map of the margin that keeps 0 in place."""

    kind: str
    unit: float  # for "log" the margin at which the response is 0, and otherwise a typical margin

    def forward(self, margins: Array) -> Array:
        if self.kind == "log":
            return floats(-np.sign(self.unit) * np.log(np.maximum(1 - margins / self.unit, 1e-300)))
        return np.arcsinh(margins / self.unit) if self.kind == "asinh" else margins / self.unit

    def backward(self, values: Array) -> Array:
        if self.kind == "log":
            return floats(-self.unit * np.expm1(np.clip(-np.sign(self.unit) * values, -50, 50)))
        return self.unit * (np.sinh(np.clip(values, -50, 50)) if self.kind == "asinh" else values)

    def log_slopes(self, margins: Array) -> Array:
        if self.kind == "log":
            return floats(-np.log(np.abs(self.unit - margins)))
        return floats(-np.log(np.hypot(self.unit, margins * (self.kind == "asinh"))))


@dataclass(frozen=True)
class Surrogate:
    problem: Problem
    rows: list[int]  # the inputs that the model may use
    form: Form
    warp: Warp
    process: GaussianProcess
    crashes: GaussianProcess | None = None  # positive where the model is expected to give no number
    caution: float = 1.0  # how much wider than the process believes its errors have proved to be
    coarseness: float = 0.0  # margins up to this may be given as 0 by a model that rounds or jumps

    def features(self, x: Array) -> Array:
        return _features(self.problem, self.rows, self.form.coordinates, x)

    def margins(self, x: Array) -> Array:
        features = self.features(x)
        margins = self.warp.backward(self.process.mean(features))
        for row in self.rows:
            marginal = formulation(self.problem).space.marginals[row]
            if marginal.moves_support and not _by_value(marginal, self.form.coordinates):
                margins[(x[row] < marginal.support[0]) | (x[row] > marginal.support[1])] = np.nan
        return margins if self.crashes is None else np.where(self.crashes.mean(features) > 0, np.nan, margins)

    def gaps(self, x: Array) -> tuple[Array, Array]:
        """On the warped scale: how far above failure each point is predicted to be, and the deviation of that."""
        mean, deviation = self.process.predict(self.features(x))
        fuzzy = self.warp.forward(x[-1]) if self.problem.fuzzy else 0
        return mean - fuzzy, deviation * self.caution


def _by_value(marginal: Distribution, coordinates: str) -> bool:
    """Scores crowd at a bound, which suits only a model that is singular there. They also end there, while the
    sensitivities of a distribution that moves must look past one bound at least."""
    if marginal.kind == "normal" and marginal.support == Distribution.support:
        return True
    if coordinates == "scores":
        return marginal.moves_support and bool(np.isfinite(marginal.support).all())
    bounded = marginal.moves_support or np.isfinite(marginal.support[1]) or "lower" in marginal.given
    return coordinates == "values" or bool(bounded)


@lru_cache(maxsize=1024)
def _centre_and_spread(marginal: Distribution) -> tuple[float, float]:
    low, middle, high = marginal.from_normal(np.array([-1.0, 0, 1]))
    return middle, marginal.moments[1] if marginal.discrete else (high - low) / 2


def _features(problem: Problem, rows: list[int], coordinates: str, x: Array) -> Array:
    features = np.empty((len(rows), x.shape[1]))
    for place, row in enumerate(rows):
        marginal = formulation(problem).space.marginals[row]
        if _by_value(marginal, coordinates):
            middle, spread = _centre_and_spread(marginal)
            features[place] = (x[row] - middle) / spread
        else:
            features[place] = np.clip(marginal.to_normal(x[row]), -NORMAL_LIMIT, NORMAL_LIMIT)
    return features


class Fitter:
    """Refits as points arrive, from where the last fit ended. Each time the points have grown by a quarter, it also
    tries the forms that differ from the present one in one respect."""

    def __init__(self, problem: Problem, fixed: Form | None = None) -> None:
        self.problem, self.fixed = problem, fixed
        self.form, self.compared_at = fixed or Form(), 0
        self.starts: dict[Form, Array] = {}
        names = list(formulation(problem).marginals)
        used = formula.used if (formula := formulation(problem).formula) else names
        self.rows = [row for row, name in enumerate(names) if name in used] or [0]
        marginals = [formulation(problem).space.marginals[row] for row in self.rows]
        distinct = {
            tuple(_by_value(marginal, kind) for marginal in marginals): kind for kind in ("scores", "values", "mixed")
        }
        self.coordinates = list(distinct.values())

    def fit(self, x: Array, margins: Array, with_crashes: bool, surprised: bool) -> Surrogate:
        defined = ~np.isnan(margins)
        finite = np.abs(margins[np.isfinite(margins)]).max(initial=1e-300)
        known = x[:, defined], np.clip(margins[defined], -2 * finite, 2 * finite)
        compare = not self.fixed and (surprised or len(margins) >= 1.25 * self.compared_at)
        scales = ["plain", "asinh", *(["log"] if self._keeps_sign(known[1]) else [])]
        form = self.form if self.form.scale in scales else self.form._replace(scale="plain")
        coarseness = 0.0
        if not self.problem.fuzzy and (hidden := censored(known[1])).any():
            guide = self._one(form, known[0][:, ~hidden], known[1][~hidden])[1]
            coarseness = min(2 * guide.margins(known[0][:, hidden]).max(), known[1][known[1] > 0].min(initial=np.inf))
            known[1][hidden] = guide.warp.backward(expected_depth(*guide.gaps(known[0][:, hidden])))
        cost, best = self._one(form, *known)
        if compare:
            self.compared_at = len(margins)
            for field, choices in (("scale", scales), ("coordinates", self.coordinates), ("kernel", get_args(Kernel))):
                rivals = [best.form._replace(**{field: choice}) for choice in choices]  # type: ignore[arg-type]
                fits = [self._one(form, *known) for form in rivals if form != best.form]
                cost, best = min([(cost, best), *fits], key=lambda fit: fit[0])
        self.form, best = best.form, replace(best, coarseness=coarseness)
        if with_crashes and not defined.all():
            crashes = GaussianProcess.fit(best.features(x), np.where(defined, -1.0, 1.0), "matern32", linear=False)
            return replace(best, crashes=crashes)
        return best

    def _keeps_sign(self, margins: Array) -> bool:
        zero = -formulation(self.problem).limit.sign * formulation(self.problem).limit.threshold
        return zero != 0 and bool((margins / zero < 1).all())

    def _one(self, form: Form, x: Array, margins: Array) -> tuple[float, Surrogate]:
        typical = float(np.quantile(np.abs(margins), 0.6) or np.abs(margins).max() or 1)
        warp = Warp(
            form.scale,
            -formulation(self.problem).limit.sign * formulation(self.problem).limit.threshold
            if form.scale == "log"
            else typical,
        )
        features = _features(self.problem, self.rows, form.coordinates, x)
        process = GaussianProcess.fit(features, warp.forward(margins), form.kernel, self.starts.get(form))
        self.starts = {form: process.parameters} | {k: v for k, v in self.starts.items() if k != form}
        freedom = len(margins) - 1 - len(features) * process.linear
        cost = process.cost - freedom * warp.log_slopes(margins).mean() + HANDICAP[form.kernel]
        return cost, Surrogate(self.problem, self.rows, form, warp, process)
