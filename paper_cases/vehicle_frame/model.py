"""A free ladder frame of open channels, as a grillage of Euler-Bernoulli beams with St Venant torsion."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

BAYS = 6
RIGID_MODES = 3

# Cubic bending shapes, for the deflection and the slope times the length at either end.
CURVATURE = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
SLOPE = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / 30
DEFLECTION = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
# Linear shapes, for the twist at either end.
TWIST_RATE = np.array([[1, -1], [-1, 1]])
TWIST = np.array([[2, 1], [1, 2]]) / 6


def frequency(L: float, W: float, w: float, t: float, H: float, nu: float, E: float, rho: float) -> float:
    """The first elastic frequency in rad/s, from lengths in mm, E in MPa and rho in kg/m³."""
    if min(L, W, t, w - t, H - 2 * t) <= 0:
        raise ValueError("these dimensions make no frame of channels")
    L, W, w, t, H, E = L / 1e3, W / 1e3, w / 1e3, t / 1e3, H / 1e3, E * 1e6
    area = t * (H + 2 * w - 2 * t)
    strong = (w * H**3 - (w - t) * (H - 2 * t) ** 3) / 12
    first_moment = t * w**2 + (H - 2 * t) * t**2 / 2  # about the back of the web
    weak = (2 * t * w**3 + (H - 2 * t) * t**3) / 3 - first_moment**2 / area
    torsion = E / (2 * (1 + nu)) * area * t**2 / 3

    def member(length: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Stiffness and mass, in bending and in torsion."""
        scale = np.outer([1, length, 1, length], [1, length, 1, length])
        bending = [E * strong / length**3 * CURVATURE, rho * (area * length * DEFLECTION + strong / length * SLOPE)]
        return scale * bending, np.array([torsion / length * TWIST_RATE, rho * (strong + weak) * length * TWIST])

    # A node has a deflection and a slope along and across the frame. One slope bends a member, the other twists it.
    nodes = 3 * np.arange(2 * (BAYS + 1)).reshape(-1, 2)
    rails = member(L / BAYS), zip(nodes[:-1].flat, nodes[1:].flat, strict=True), 1, 2
    cross_members = member(W), zip(*nodes.T, strict=True), 2, 1
    matrices = np.zeros((2, 3 * nodes.size, 3 * nodes.size))
    for (bending, twisting), ends, slope, twist in (rails, cross_members):
        for a, b in ends:
            for part, places in ((bending, [a, a + slope, b, b + slope]), (twisting, [a + twist, b + twist])):
                matrices[:, np.array(places)[:, None], places] += part
    return math.sqrt(eigh(*matrices, eigvals_only=True, subset_by_index=[RIGID_MODES] * 2)[0])
