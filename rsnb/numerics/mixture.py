"""The importance sampling density, in independent standard normal space."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from rsnb.numerics.arrays import Array, floats, log_sum_exp, squared_norms
from rsnb.numerics.sobol import normal_scores

# A component is sampled at three widths: as fitted, for efficiency; with a floor on its variances, to cover the safe
# side for what-ifs; and no narrower than the inputs' own distribution, so that no weight explodes.
TIER_SHARES = np.array([0.25, 0.45, 0.30])
VARIANCE_FLOOR = 0.3
# Defensive components look everywhere, whatever was fitted (Hesterberg 1995): the inputs' own distribution, one twice
# as wide, and far out along one variable at a time.
DEFENSIVE_SHARES = np.array([0.02, 0.02, 0.05])
DEFENSIVE_WIDTH, AXIS_WIDTH = 2.0, 3.5
# Ratios of densities are summed in single precision, whose exp is four times as fast. Their logarithms are cut to this
# range: the defensive share drowns any lesser term, and a greater one leaves a weight below 1e-32.
LOG_RATIOS = (-40, 80)
BLOCK = 8192  # points, whose terms stay in the processor's cache


@dataclass(frozen=True)
class Component:
    """A Gaussian with `variances` along a few orthonormal `axes`, and the variance `rest` across them."""

    mean: Array
    axes: Array
    variances: Array
    rest: float = 1.0

    @classmethod
    def at(cls, mean: Array, variance: float = 1.0) -> "Component":
        """A round one, with its first axis pointing away from the origin."""
        length = np.linalg.norm(mean)
        ahead = mean / length if length > 1e-9 else np.eye(len(mean))[0]
        return cls(mean, ahead[:, None], np.array([variance]), variance)

    @cached_property
    def tiers(self) -> Array:
        """The variances at each of the three widths, with `rest` last."""
        fitted = np.append(self.variances, self.rest)
        # In many dimensions a slight widening of all of them already moves the points far.
        widening = np.append(np.full(len(self.variances), 1.3), 1 + min(0.3, 1 / math.sqrt(len(self.mean))))
        tight = fitted * np.where(fitted < VARIANCE_FLOOR, 1.5, 1)
        return np.array([tight, np.maximum(tight, VARIANCE_FLOOR), np.maximum(fitted, 1) * widening])

    @cached_property
    def rotation(self) -> Array:
        """Turns the first Sobol' coordinates, the most even ones, onto the axes, and the others hardly at all."""
        return floats(np.linalg.qr(self.axes, mode="complete")[0])

    def covariance(self, tier: int) -> Array:
        *along, rest = self.tiers[tier]
        return floats(rest * np.eye(len(self.mean)) + self.axes * (np.array(along) - rest) @ self.axes.T)

    def place(self, noise: Array, tier: int) -> Array:
        scales = np.full(len(self.mean), self.tiers[tier, -1])
        scales[: len(self.variances)] = self.tiers[tier, :-1]
        points = (self.rotation * np.sqrt(scales)) @ noise
        points += self.mean[:, None]
        return floats(points)

    @cached_property
    def _quadratic(self) -> tuple[Array, Array]:
        """The axes and the mean as rows, and each tier's coefficients of the terms in `log_ratios`."""
        along, rest = self.tiers[:, :-1], self.tiers[:, -1:]
        volumes = np.log(along).sum(axis=1, keepdims=True) + (len(self.mean) - along.shape[1]) * np.log(rest)
        doubled = np.hstack([1 / rest - 1 / along, 2 / rest, 1 - 1 / rest, -(self.mean @ self.mean) / rest - volumes])
        return np.vstack([self.axes.T, self.mean]), doubled / 2

    def log_ratios(self, u: Array, norms: Array) -> Array:
        """Of its density to the standard normal one, a row a tier."""
        directions, coefficients = self._quadratic
        terms = np.empty((len(directions) + 2, len(norms)))
        np.matmul(directions, u, out=terms[:-2])
        terms[:-3] -= (self.mean @ self.axes)[:, None]
        terms[:-3] **= 2
        terms[-2], terms[-1] = norms, 1
        return floats(coefficients @ terms)


class Mixture:
    """Components with their shares, and defensive ones. `factor` turns these coordinates into the variables' scores."""

    def __init__(self, components: Sequence[Component], shares: Array, factor: Array | None = None) -> None:
        self.components, self.factor = list(components), factor
        self.shares = shares / shares.sum()
        self.parts = np.append(np.outer(self.shares, TIER_SHARES) * (1 - DEFENSIVE_SHARES.sum()), DEFENSIVE_SHARES)

    def place(self, cube: Array) -> Array:
        """Points from uniform ones with one more row, the first, which chooses the part."""
        starts, u = np.cumsum(self.parts)[:-1], normal_scores(cube[1:])
        beyond = np.ones(u.shape[1], dtype=bool)
        for index, start in enumerate(starts):
            reached, beyond = beyond, cube[0] > start
            chosen = np.flatnonzero(reached ^ beyond)
            if index < len(starts) - 2:
                u[:, chosen] = self.components[index // 3].place(u.take(chosen, axis=1), index % 3)
        u[:, chosen] *= DEFENSIVE_WIDTH
        chosen = np.flatnonzero(beyond)
        axis = np.clip((1 - cube[0, chosen]) / self.parts[-1] * len(u), 0, len(u) - 1).astype(int)
        direction = (np.eye(len(u)) if self.factor is None else self.factor)[axis].T
        u[:, chosen] += (AXIS_WIDTH - 1) * direction * (direction * u[:, chosen]).sum(axis=0)
        return u

    def weights(self, u: Array) -> Array:
        """The standard normal density over the mixture's."""
        blocks = np.array_split(u, max(u.shape[1] // BLOCK, 1), axis=1)
        return np.concatenate([1 / self._ratios(block) for block in blocks])

    def _ratios(self, u: Array) -> Array:
        norms, size, parts = squared_norms(u), len(u), self.parts.astype(np.float32)
        scores = (u if self.factor is None else self.factor @ u).astype(np.float32)
        ratios = parts[-1] / (AXIS_WIDTH * size) * _exp(scores**2 * ((1 - AXIS_WIDTH**-2) / 2)).sum(axis=0)
        ratios += parts[-3] + parts[-2] * _exp(
            norms * ((1 - DEFENSIVE_WIDTH**-2) / 2) - size * math.log(DEFENSIVE_WIDTH)
        )
        for index, component in enumerate(self.components):
            ratios += parts[3 * index : 3 * index + 3] @ _exp(component.log_ratios(u, norms))
        return floats(ratios)


def _exp(logs: Array) -> Array:
    single = logs.astype(np.float32)
    return np.asarray(np.exp(single.clip(*LOG_RATIOS, out=single), out=single))


class DenseMixture:
    """A Gaussian mixture with full covariances, split into some given rows and the others."""

    def __init__(self, shares: Array, means: Array, covariances: Array, given: Array) -> None:
        others = np.setdiff1d(np.arange(means.shape[1]), given)
        order = np.concatenate([given, others])
        # With the given rows first, the Cholesky factor holds both the marginal and the conditional distribution.
        self.factors = np.linalg.cholesky(covariances[:, order][:, :, order])
        self.inverses = np.linalg.inv(self.factors)
        self.shares, self.means = shares / shares.sum(), means[:, order, None]
        self.given, self.others = given, others

    def log_terms(self, points: Array) -> Array:
        """Each part's share times its density, for the given rows alone or followed by the others."""
        size = len(points)
        return np.array([
            math.log(share) + np.log(np.diag(inverse)[:size]).sum()
            - squared_norms(inverse[:size, :size] @ (points - mean[:size])) / 2
            for share, mean, inverse in zip(self.shares, self.means, self.inverses, strict=True)
        ])  # fmt: skip

    def log_density(self, points: Array) -> Array:
        return log_sum_exp(self.log_terms(points))

    def marginal(self, cube: Array) -> Array:
        """Points of the given rows, from uniform ones with one more row."""
        part = np.minimum(np.searchsorted(np.cumsum(self.shares), cube[0]), len(self.shares) - 1)
        points, size = floats(ndtri(cube[1:])), len(self.given)
        for index, (mean, factor) in enumerate(zip(self.means, self.factors, strict=True)):
            points[:, part == index] = mean[:size] + factor[:size, :size] @ points[:, part == index]
        return points

    def completed(self, known: Array, part: Array, noise: Array) -> Array:
        """The given rows followed by the others, drawn from the conditional distribution of each point's part."""
        size = len(known)
        points = np.vstack([known, noise])
        for index in np.unique(part):
            chosen, mean = np.flatnonzero(part == index), self.means[index]
            white = self.inverses[index, :size, :size] @ (known[:, chosen] - mean[:size])
            # Turn the first, most even row of the noise onto the direction in which the part lies.
            ahead = self.factors[index, size:, size:].T @ (mean[size:] + 1e-9)
            turned = np.linalg.qr(ahead, mode="complete")[0] @ noise[:, chosen]
            points[size:, chosen] = mean[size:] + self.factors[index, size:] @ np.vstack([white, turned])
        return points
