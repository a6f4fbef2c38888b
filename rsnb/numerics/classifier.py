"""A boundary between two kinds of points, from their labels alone, with its uncertainty.

The boundary is the zero of a plane plus a small smooth field. Expectation propagation (Minka 2001) approximates the
distribution of all such functions that give every point its label, so each label near the boundary halves the doubt.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from rsnb.numerics.arrays import Array, floats, squared_norms

WAVES = 96  # random Fourier features of the field
LENGTHS = (4.0, 1.5)  # of half of them each, in deviations
AMPLITUDES = (0.02, 0.15, 1.0, 6.0)  # of the field beside the plane's slope; the labels choose
OFFSET = 3.0  # the prior deviation of the plane's offset: a boundary lies a few deviations out
BLUR = 2e-3  # of a label, which lets a solver that is not quite repeatable be fitted
# A label is certain, but the normal approximation leaves a tail beyond it, which over the bulk of the inputs can
# outweigh a rare event. So the error fades from about this many deviations off the boundary.
CERTAIN = 2.5
HANDICAP = 0.5  # the log likelihood by which a larger field must win
SWEEPS, DAMPING = 60, 0.35


@dataclass(frozen=True)
class Classifier:
    """Its mean is positive on the side of the true labels. It answers as a Gaussian process does."""

    waves: Array  # frequencies, with a last column of phases
    amplitude: float
    weights: Array
    factor: Array  # of the weights' covariance

    @classmethod
    def fit(cls, points: Array, labels: Array) -> "Classifier":
        rng = np.random.default_rng(0)  # the same basis in every fit
        frequencies = rng.standard_normal((WAVES, len(points))) / np.resize(LENGTHS, WAVES)[:, None]
        waves, fits = np.column_stack([frequencies, rng.uniform(0, 2 * np.pi, WAVES)]), []
        for rank, amplitude in enumerate(AMPLITUDES):
            signed = _basis(waves, amplitude, points) * np.where(labels, 1, -1)
            # Over its usual slope, or a larger field would win merely by being steeper between two near points.
            score, weights, covariance = _propagated(signed / np.hypot(1, amplitude / min(LENGTHS)))
            fits.append((score - HANDICAP * rank, amplitude, weights, covariance))
        _, amplitude, weights, covariance = max(fits, key=lambda fit: fit[0])
        return cls(waves, amplitude, weights, _factor(weights, covariance))

    def mean(self, points: Array) -> Array:
        return floats(self.weights @ _basis(self.waves, self.amplitude, points))

    def _mean_and_loads(self, points: Array) -> tuple[Array, Array]:
        """The loads are those of the error, on independent standard normal variables."""
        basis = _basis(self.waves, self.amplitude, points)
        mean, loads = self.weights @ basis, self.factor.T @ basis
        distances = mean**2 / (squared_norms(loads) + 1e-30)
        return floats(mean), floats(loads / np.hypot(1, distances / CERTAIN**2))

    def predict(self, points: Array) -> Array:
        mean, loads = self._mean_and_loads(points)
        return np.array([mean, np.sqrt(squared_norms(loads))])

    def covariance(self, points: Array) -> Array:
        _, loads = self._mean_and_loads(points)
        return floats(loads.T @ loads)

    def error_draws(self, points: Array, anchors: Array, count: int, rng: np.random.Generator) -> Array:
        _, loads = self._mean_and_loads(points)
        return floats(rng.standard_normal((count, len(self.weights))) @ loads)


def plausible_planes(points: Array, labels: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Unit normals, a column each, and offsets of planes that could have the true labels behind them."""
    basis = np.vstack([np.full(len(labels), OFFSET), points])
    _, weights, covariance = _propagated(basis * np.where(labels, 1, -1))
    drawn = weights[:, None] + _factor(weights, covariance) @ rng.standard_normal((len(weights), count))
    drawn /= np.sqrt(squared_norms(drawn[1:]))
    return drawn[1:], -OFFSET * drawn[0]


def _factor(weights: Array, covariance: Array) -> Array:
    """Labels say nothing of the function's scale, so that is held."""
    along = covariance @ weights
    values, vectors = np.linalg.eigh(covariance - np.outer(along, along) / (weights @ along))
    return floats(vectors * np.sqrt(np.maximum(values, 0)))


def _basis(waves: Array, amplitude: float, points: Array) -> Array:
    field = np.cos((waves[:, :-1] @ points + waves[:, -1:]).astype(np.float32)) * (amplitude * np.sqrt(2 / WAVES))
    return np.vstack([np.full(points.shape[1], OFFSET), points, field])


def _propagated(signed: Array) -> tuple[float, Array, Array]:
    """How well each label is predicted from the others, and the mean and covariance of standard normal weights under
    the condition that every column gives a positive value."""
    precisions, shifts = np.zeros((2, signed.shape[1]))
    for _ in range(SWEEPS):
        covariance = np.linalg.inv(np.eye(len(signed)) + signed * precisions @ signed.T)
        weights = covariance @ (signed @ shifts)
        variances = np.einsum("ij,ij->j", signed, covariance @ signed)
        # Each value as the other labels predict it, and then as its own label corrects that.
        spread = 1 / np.maximum(1 / variances - precisions, 1e-9)
        centre, blurred = spread * (weights @ signed / variances - shifts), np.sqrt(spread + BLUR**2)
        z = np.maximum(centre / blurred, -30)
        ratio = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        narrowed = spread * np.maximum(1 - spread / blurred**2 * ratio * (ratio + z), 1e-6)
        precisions += DAMPING * (1 / narrowed - 1 / spread - precisions)
        shifts += DAMPING * ((centre + spread * ratio / blurred) / narrowed - centre / spread - shifts)
    return float(log_ndtr(z).sum()), weights, covariance
