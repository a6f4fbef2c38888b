import numpy as np
import pytest
from scipy import special, stats

from rsnb.numerics.mixture import AXIS_WIDTH, DEFENSIVE_WIDTH, Component, Mixture
from rsnb.numerics.sobol import CELLS, END_CELLS, ReplicatedSobol, normal_scores


def test_interpolated_scores_are_scipys():
    edges = np.arange(2 * END_CELLS * 4) / (4 * CELLS)
    cube = np.concatenate([np.random.default_rng(1).random(10**5), edges, 1 - edges, [2**-31, 1 - 2**-31]])[None]
    np.testing.assert_allclose(normal_scores(cube), special.ndtri(cube), rtol=0, atol=1e-6)


def test_weights_are_the_ratio_of_scipys_densities():
    axes = np.linalg.qr([[1.0, 0], [2, 1], [2, -3]])[0]
    components = [Component(8 * axes[:, 0], axes, np.array([1e-3, 2]), 0.8), Component.at(np.array([0, -3.0, 0]))]
    mixture = Mixture(components, np.array([3.0, 1]))
    u = mixture.place(ReplicatedSobol(4, np.random.default_rng(1)).draw(2048))
    parts = [(each.mean, each.covariance(tier)) for each in components for tier in range(3)]
    parts += [(np.zeros(3), width**2) for width in (1, DEFENSIVE_WIDTH)]
    parts += [(np.zeros(3), 1 + (AXIS_WIDTH**2 - 1) * axis) for axis in np.eye(3)]
    shares = [*mixture.parts[:-1], *[mixture.parts[-1] / 3] * 3]
    density = np.dot(shares, [stats.multivariate_normal(*part).pdf(u.T) for part in parts])
    weights = mixture.weights(u)
    np.testing.assert_allclose(weights, stats.multivariate_normal(np.zeros(3)).pdf(u.T) / density, 1e-4, 1e-32)
    assert weights @ (axes[:, 0] @ u > 8) / len(weights) == pytest.approx(special.ndtr(-8), rel=0.02, abs=0)
    assert mixture.weights(u[:, :0]).shape == (0,)
