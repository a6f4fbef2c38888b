"""Universal Kriging with a linear trend, fitted by restricted maximum likelihood."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from rsnb.numerics.arrays import Array, floats, squared_norms

Kernel = Literal["squared_exponential", "matern52", "matern32"]
CHUNK = 2**16  # numbers in one block of correlations, which should fit the cache

# The parameters are the logarithms of the lengths, in deviations of the inputs, and of the nugget. A weak prior
# keeps the lengths sensible while there are few points.
LENGTH_BOUNDS, NUGGET_BOUNDS = (math.log(0.1), math.log(1000)), (math.log(1e-10), math.log(10))
USUAL_LENGTH, LENGTH_SPREAD = 4.0, 1.5
# Of the nugget, the part that counts as error of the mean: noise averages out, but not what a kernel cannot follow.
LASTING_NUGGET = 0.1


def _correlation(kernel: Kernel, squares: Array, with_slope: bool = False) -> tuple[Array, Array]:
    """The correlation at these squared distances, and on request -2 times its derivative by them."""
    if kernel == "squared_exponential":
        value = np.exp(np.maximum(squares * -0.5, -300))
        return value, value
    r = np.sqrt(np.maximum(squares, 0) * (5 if kernel == "matern52" else 3))
    decay = np.exp(-np.minimum(r, 300))
    if kernel == "matern32":
        return (1 + r) * decay, 3 * decay if with_slope else decay
    return (1 + r * (1 + r / 3)) * decay, 5 / 3 * (1 + r) * decay if with_slope else decay


def _squared_distances(a: Array, b: Array) -> Array:
    squares = (-2 * a.T) @ b
    squares += squared_norms(a)[:, None]
    squares += squared_norms(b)
    return floats(squares)


@dataclass(frozen=True)
class GaussianProcess:
    """Raises `LinAlgError` on first use if the correlation matrix is singular."""

    points: Array
    values: Array
    kernel: Kernel
    parameters: Array
    linear: bool = True

    @classmethod
    def fit(
        cls, points: Array, values: Array, kernel: Kernel, start: Array | None = None, linear: bool = True
    ) -> "GaussianProcess":
        size = len(points)
        linear &= len(values) >= size + 3
        if start is None:
            start = np.append(np.full(size, math.log(USUAL_LENGTH * math.sqrt(size / 2))), math.log(1e-7))

        def objective(parameters: Array) -> tuple[float, Array]:
            try:
                process = cls(points, values, kernel, parameters, linear)
                return process.cost, process._gradient()
            except np.linalg.LinAlgError:
                return 1e10, np.zeros(size + 1)

        bounds = [LENGTH_BOUNDS] * size + [NUGGET_BOUNDS]
        best = minimize(
            objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": 30, "ftol": 1e-4}
        )
        return cls(points, values, kernel, best.x if best.fun < 1e10 else np.append(start[:-1], -9), linear)

    def _scaled(self, points: Array) -> Array:
        return floats(points * np.exp(-self.parameters[:-1, None]))

    def _trend(self, points: Array) -> Array:
        return np.vstack([np.ones(points.shape[1]), points[: len(points) * self.linear]])

    @cached_property
    def _solved(self) -> "_Solved":
        scaled, trend = self._scaled(self.points), self._trend(self.points)
        matrix, slopes = _correlation(self.kernel, _squared_distances(scaled, scaled), with_slope=True)
        factor = np.linalg.cholesky(matrix + math.exp(self.parameters[-1]) * np.eye(len(matrix)))
        whiten = lapack.dtrtri(factor, lower=1)[0]
        basis, upper = np.linalg.qr(whiten @ trend.T)
        white = whiten @ self.values
        residual = white - basis @ (basis.T @ white)
        freedom = len(white) - len(trend)
        variance = max(residual @ residual / freedom, 1e-24 * (self.values @ self.values), 1e-200)
        determinant = np.log(np.diag(factor)).sum() + np.log(np.abs(np.diag(upper)) + 1e-300).sum()
        cost = freedom * math.log(variance) / 2 + determinant - np.linalg.slogdet(trend @ trend.T)[1] / 2
        unmix = np.linalg.pinv(upper)
        return _Solved(slopes, whiten, basis, unmix, unmix @ (basis.T @ white), whiten.T @ residual, variance, cost)

    @cached_property
    def _precision(self) -> Array:
        projected = self._solved.whiten - self._solved.basis @ (self._solved.basis.T @ self._solved.whiten)
        return floats(projected.T @ projected)

    @property
    def _from_usual(self) -> Array:
        usual = math.log(USUAL_LENGTH * math.sqrt(len(self.points) / 2))
        return floats(self.parameters[:-1] - usual) / LENGTH_SPREAD

    @property
    def cost(self) -> float:
        """Minus the log posterior, comparable between kernels and between coordinates."""
        return float(self._solved.cost + self._from_usual @ self._from_usual / 2)

    def _gradient(self) -> Array:
        solved, scaled = self._solved, self._scaled(self.points)
        inner = (self._precision - np.outer(solved.weights, solved.weights) / solved.variance) / 2
        weighted = inner * solved.slopes
        lengths = 2 * (scaled**2 @ weighted.sum(axis=1) - (scaled @ weighted * scaled).sum(axis=1))
        return np.append(lengths + self._from_usual / LENGTH_SPREAD, np.trace(inner) * math.exp(self.parameters[-1]))

    @property
    def freedom(self) -> int:
        return len(self.values) - 1 - len(self.points) * self.linear

    @property
    def noise(self) -> float:
        return math.sqrt(self._solved.variance * math.exp(self.parameters[-1]))

    def left_out(self) -> tuple[Array, Array]:
        """Each value's error when it is predicted from the others, and the predicted deviation of that."""
        precisions = np.diag(self._precision) + 1e-200
        return self._solved.weights / precisions, np.sqrt(self._solved.variance / precisions)

    def _between(self, a: Array, b: Array) -> Array:
        return _correlation(self.kernel, _squared_distances(self._scaled(a), self._scaled(b)))[0]

    def _blocks(self, points: Array) -> list[Array]:
        step = max(CHUNK // len(self.values), 256)
        return [points[:, start : start + step] for start in range(0, points.shape[1], step)]

    def _mean(self, points: Array, correlations: Array) -> Array:
        return floats(self._solved.coefficients @ self._trend(points) + self._solved.weights @ correlations)

    def _explained(self, points: Array, correlations: Array) -> tuple[Array, Array]:
        """What the data take from the prior covariance, and what the uncertain trend adds, as factors."""
        solved = self._solved
        known = solved.whiten @ correlations
        return known, solved.unmix.T @ self._trend(points) - solved.basis.T @ known

    def _unexplained(self, known: Array, trend: Array) -> Array:
        lasting = LASTING_NUGGET * math.exp(self.parameters[-1])
        return floats(np.maximum(1 - squared_norms(known) + squared_norms(trend), 0) + lasting)

    def mean(self, points: Array) -> Array:
        return np.concatenate([self._mean(part, self._between(self.points, part)) for part in self._blocks(points)])

    def predict(self, points: Array) -> Array:
        """Two rows: the mean and the deviation."""
        parts = []
        for part in self._blocks(points):
            correlations = self._between(self.points, part)
            known, trend = self._explained(part, correlations)
            left = self._unexplained(known, trend)
            parts.append([self._mean(part, correlations), np.sqrt(self._solved.variance * left)])
        return np.concatenate(parts, axis=1)

    def covariance(self, points: Array) -> Array:
        known, trend = self._explained(points, self._between(self.points, points))
        return floats(self._solved.variance * (self._between(points, points) - known.T @ known + trend.T @ trend))

    def error_draws(self, points: Array, anchors: Array, count: int, rng: np.random.Generator) -> Array:
        """Plausible errors of the mean, a row a draw, jointly exact at the anchors.

        What the anchors leave unexplained moves as one, which errs on the wide side.
        """
        values, vectors = np.linalg.eigh(self.covariance(anchors) / self._solved.variance)
        sound = values > max(1e-4 * values[-1], 1e-13)
        modes = (vectors[:, sound] / np.sqrt(values[sound])).T
        own_known, own_trend = (modes @ f.T for f in self._explained(anchors, self._between(self.points, anchors)))
        noise, parts = rng.standard_normal((count, len(modes) + 1)), []
        for part in self._blocks(points):
            known, trend = self._explained(part, self._between(self.points, part))
            loads = modes @ self._between(anchors, part) - own_known @ known + own_trend @ trend
            left = np.maximum(self._unexplained(known, trend) - squared_norms(loads), 0)
            parts.append(noise @ np.vstack([loads, np.sqrt(left)]))
        return floats(np.hstack(parts) * math.sqrt(self._solved.variance))


@dataclass(frozen=True)
class _Solved:
    slopes: Array
    whiten: Array  # the inverse Cholesky factor of the correlation matrix
    basis: Array  # of the whitened trend, which is basis @ inverse(unmix)
    unmix: Array
    coefficients: Array
    weights: Array
    variance: float
    cost: float
