"""Writes reference.json by quadrature, without rsnb: `python make_reference.py`. ../README.md gives the method."""

import json
import tomllib
from itertools import product
from pathlib import Path

import numpy as np
from model import frequency
from numpy.polynomial import chebyshev, hermite_e
from numpy.typing import NDArray
from scipy import stats
from scipy.special import ndtr, ndtri, owens_t

Array = NDArray[np.float64]

HERE = Path(__file__).parent
PROBLEM = tomllib.loads((HERE / "problem.toml").read_text())
INPUTS = PROBLEM["inputs"]
SHAPE = ["L", "W", "w", "t", "H", "nu"]  # the frequency is sqrt(E / rho) times a function of these
STRONG = {"L", "W", "t"}
REACH = 6.0  # deviations
KNOTS = REACH * chebyshev.chebpts1(7)
FINE = np.linspace(-REACH, REACH, 241)


def marginal(name: str, mean_step: float = 0, std_step: float = 0) -> stats.rv_continuous:
    """The input's distribution, with its mean and its deviation moved by so many deviations."""
    std = INPUTS[name]["mean"] * INPUTS[name]["cov"]
    mean, std = INPUTS[name]["mean"] + mean_step * std, std * (1 + std_step)
    if INPUTS[name]["distribution"] == "normal":
        return stats.norm(mean, std)
    return stats.lognorm(np.sqrt(np.log1p((std / mean) ** 2)), scale=mean / np.hypot(1, std / mean))


def value(name: str, scores: Array) -> Array:
    return marginal(name).ppf(ndtr(scores))


SPREADS = {name: np.sqrt(np.log1p(INPUTS[name]["cov"] ** 2)) / 2 for name in ("E", "rho")}  # of the log frequency
SPREAD = np.hypot(*SPREADS.values())


def solve(points: Array) -> Array:
    """The log of the threshold over the frequency at the median E and rho: the frame fails if they add less."""
    material = marginal("E").median(), marginal("rho").median()
    return np.log([PROBLEM["fails_below"] / frequency(*point, *material) for point in points])


def basis(name: str, scores: Array) -> Array:
    """Chebyshev polynomials in the input's logarithm, in which the log frequency is nearly linear."""
    ends = np.log(value(name, np.array([-REACH, REACH])))
    return chebyshev.chebvander(np.interp(np.log(value(name, scores)), ends, [-1, 1]), len(KNOTS) - 1)


def along_axes(tensor: Array, matrices: list[Array]) -> Array:
    for matrix in matrices:
        tensor = np.tensordot(tensor, matrix, (0, 1))
    return tensor


def trapezoid(scores: Array) -> tuple[Array, Array]:
    return scores, stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()


def rule(name: str) -> tuple[Array, Array]:
    if name in STRONG:
        return trapezoid(np.linspace(-REACH, REACH, 25))
    scores, weights = hermite_e.hermegauss(3)
    return scores, weights / weights.sum()


def shortfalls(coefficients: Array, fine: str | None = None) -> tuple[Array, Array]:
    """`solve` on a product rule, and its weights; the input named runs along the columns, over FINE."""
    grid = along_axes(coefficients, [basis(name, FINE if name == fine else rule(name)[0]) for name in SHAPE])
    weights = np.prod(np.meshgrid(*(rule(name)[1] for name in SHAPE if name != fine), indexing="ij"), axis=0).ravel()
    return (np.moveaxis(grid, SHAPE.index(fine), -1) if fine else grid).reshape(len(weights), -1), weights


def curve_and_cures(coefficients: Array, name: str) -> tuple[Array, float]:
    """P(F | input) over FINE, and the probability of a failure that a fresh draw of the input cures."""
    if name in SPREADS:
        gaps, weights = shortfalls(coefficients)
        own, other = SPREADS[name] * (1 if name == "E" else -1), np.sqrt(SPREAD**2 - SPREADS[name] ** 2)
        curve = np.array([weights @ ndtr((gaps[:, 0] - own * score) / other) for score in FINE])
        shared = (other / SPREAD) ** 2
        return curve, 2 * weights @ owens_t(gaps[:, 0] / SPREAD, np.sqrt((1 - shared) / (1 + shared)))
    gaps, weights = shortfalls(coefficients, name)
    curve, cures = np.zeros(len(FINE)), 0.0
    for rows in np.array_split(np.arange(len(gaps)), 50):
        p = ndtr(gaps[rows] / SPREAD)
        order = p.argsort(axis=1)
        masses = trapezoid(FINE)[1][order]
        # Half the mean difference between two draws, from the sorted values.
        halves = (np.take_along_axis(p, order, axis=1) * masses * (2 * masses.cumsum(axis=1) - masses - 1)).sum(axis=1)
        curve, cures = curve + weights[rows] @ p, cures + weights[rows] @ halves
    return curve, cures


def indices(coefficients: Array, name: str, pf: float) -> dict[str, float]:
    curve, cures = curve_and_cures(coefficients, name)
    x, weights = value(name, FINE), trapezoid(FINE)[1]
    own = weights @ curve
    print(f"pf by way of {name}: {own:.6g}")
    by_mean, by_std = (
        (marginal(name, *step).logpdf(x) - marginal(name, *-step).logpdf(x)) / 2e-5 for step in 1e-5 * np.eye(2)
    )
    columns = {
        "main": weights @ (curve - own) ** 2 / (pf * (1 - pf)),
        "total": cures / (pf * (1 - pf)),
        "eta": weights @ np.abs(curve - own) / 2,
        "mean_sensitivity": weights @ ((curve - own) * by_mean),
        "std_sensitivity": weights @ ((curve - own) * by_std),
    }
    return {column: float(f"{number:.4g}") for column, number in columns.items()}


def check(coefficients: Array) -> None:
    """Against direct solutions at scrambled Sobol' points."""
    scores = ndtri(stats.qmc.Sobol(len(SHAPE), rng=1).random_base2(16)).T
    direct = solve(np.column_stack([value(name, row) for name, row in zip(SHAPE, scores, strict=True)]))
    bases = [basis(name, row[:2000]) for name, row in zip(SHAPE, scores, strict=True)]
    fitted = [along_axes(coefficients, [row[None] for row in rows]).item() for rows in zip(*bases, strict=True)]
    print(f"largest relative error of the interpolated frequency: {np.abs(fitted - direct[: len(fitted)]).max():.1e}")
    print(f"pf from {len(direct):,} direct solutions: {ndtr(direct / SPREAD).mean():.6g}")


def main() -> None:
    solved = solve(np.array(list(product(*(value(name, KNOTS) for name in SHAPE)))))
    inverses = [np.linalg.inv(basis(name, KNOTS)) for name in SHAPE]
    coefficients = along_axes(solved.reshape([len(KNOTS)] * len(SHAPE)), inverses)
    gaps, weights = shortfalls(coefficients)
    pf = weights @ ndtr(gaps[:, 0] / SPREAD)
    rows = ",\n".join(f'  "{name}": {json.dumps(indices(coefficients, name, pf))}' for name in INPUTS)
    (HERE / "reference.json").write_text(f'{{\n "pf": {pf:.4g},\n "indices": {{\n{rows}\n }}\n}}\n')
    check(coefficients)


if __name__ == "__main__":
    main()
