import dataclasses
import itertools

import numpy as np
import pytest
from oracles import standard_normals
from scipy.spatial.distance import cdist
from scipy.special import ndtr

import rsnb
from rsnb.numerics.morris import DESIGNS, _paths, most_spread

U = rsnb.Uniform
BAR = rsnb.Problem(
    inputs={"R": rsnb.Normal(mean=10, std=1), "S": rsnb.Normal(mean=5, std=1)},
    limit_state="R - S",
    uncertain={
        "R.mean": U(lower=9, upper=11),
        "R.std": U(lower=0.8, upper=1.3),
        "S.mean": rsnb.Normal(mean=5, std=0.2),
        "S.cov": U(lower=0.18, upper=0.22),
    },
)


def mu_star(screening, outputs):
    """From the screening's own points, with other outputs there."""
    size = len(screening.effects)
    marginals = screening.problem.uncertain
    cube = np.column_stack([ndtr(marginal.to_normal(screening.points[name])) for name, marginal in marginals.items()])
    sums = np.zeros(size)
    for start, step in itertools.product(range(0, len(cube), size + 1), range(1, size + 1)):
        origin = start + (step - 1) * screening.design.endswith("trajectory")
        move = cube[start + step] - cube[origin]
        sums[np.abs(move).argmax()] += abs((outputs[start + step] - outputs[origin]) / move.sum())
    return sums / screening.repeats


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("sampler", ["sobol", "random"])
def test_a_linear_margin(design, sampler):
    inputs = {"a": U(lower=0, upper=2), "b": U(lower=-5, upper=5), "c": U(lower=1, upper=2), "k": 3}
    problem = rsnb.Problem(inputs=inputs, limit_state="k * a - 0.5 * b")
    screening = rsnb.screen(problem, design=design, sampler=sampler, repeats=7, seed=1)
    assert screening.effects.to_numpy() == pytest.approx(np.array([[6, 0, 6], [-5, 0, 5], [0, 0, 0]]), abs=1e-9)
    assert screening.calls <= 7 * 4


@pytest.mark.parametrize("design", DESIGNS)
def test_normal_inputs_and_a_constant_model(design):
    effects = rsnb.screen(rsnb.Problem(inputs=standard_normals(3), limit_state="x1"), design=design, seed=1).effects
    assert 2.5 < effects.loc["x1", "mu_star"] < 4.5
    constant = rsnb.screen(rsnb.Problem(inputs=standard_normals(3), limit_state="1"), design=design, seed=1)
    assert (constant.effects == 0).all(axis=None)
    assert "same at every point" in constant.notes[0]


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(("method", "rho"), [("auto", 0), ("auto", 0.4), ("kriging", 0)])
def test_reweighting_against_the_exact_pf(design, method, rho):
    screening = rsnb.screen(
        dataclasses.replace(BAR, correlation={("R", "S"): rho}), design=design, method=method, seed=1
    )
    r, sr, s, cov = screening.points.to_numpy().T[:4]
    exact = ndtr((s - r) / np.sqrt(sr**2 + (cov * s) ** 2 - 2 * rho * sr * cov * s))
    assert screening.effects["mu_star"].to_numpy() == pytest.approx(mu_star(screening, exact), rel=0.05)
    assert screening.pf_range == pytest.approx((exact.min(), exact.max()), rel=0.1)
    assert ((screening.lower <= screening.effects) & (screening.effects < screening.upper)).all(axis=None)


def test_uncertain_bounds_widen_the_sample():
    inputs = {"x": U(lower=0, upper=1), "y": U(lower=0, upper=1)}
    doubts = {"x.upper": U(lower=1, upper=1.5), "y.lower": U(lower=-0.5, upper=0)}
    screening = rsnb.screen(rsnb.Problem(inputs=inputs, limit_state="1.8 - x - y", uncertain=doubts), seed=1)
    top, bottom = screening.points.to_numpy().T[:2]
    exact = (top - 0.8) ** 2 / 2 / (top * (1 - bottom))
    assert screening.effects["mu_star"].to_numpy() == pytest.approx(mu_star(screening, exact), rel=0.05)


def test_the_membrane():
    problem = rsnb.paper_case("cracked_membrane")
    doubts = {
        f"{name}.{key}": U(lower=getattr(marginal, key) * (1 - width), upper=getattr(marginal, key) * (1 + width))
        for name, marginal in problem.inputs.items()
        for key, width in (("mean", 0.05), ("std", 0.2))
        if name != "c"
    }
    problem = dataclasses.replace(problem, uncertain=doubts)
    tops = [
        set(rsnb.screen(problem, method=m, seed=1).effects["mu_star"].nlargest(4).index) for m in ("auto", "maxent")
    ]
    assert tops[0] == tops[1]
    nominal = rsnb.analyze(problem, seed=1)
    assert any("nominal" in note for note in nominal.notes)
    assert rsnb.screen(problem, repeats=200, seed=1).calls <= 2 * nominal.calls


def test_the_chosen_paths_are_nearly_the_most_spread():
    paths = _paths(12, 4, np.random.default_rng(1))
    squares = np.array([[cdist(a, b).sum() ** 2 for b in paths] for a in paths])

    def spread(chosen):
        return sum(squares[pair] for pair in itertools.combinations(chosen, 2))

    assert spread(most_spread(paths, 4)) > 0.99 * max(map(spread, itertools.combinations(range(12), 4)))


def test_workers_and_the_journal(tmp_path):
    problem = rsnb.Problem(inputs=standard_normals(3), limit_state=lambda x1, x2, x3: x1 * x2 + x3)
    first = rsnb.screen(problem, seed=1, jobs=2, journal=tmp_path / "j")
    assert rsnb.screen(problem, journal=tmp_path / "j").effects.equals(first.effects)
    assert len((tmp_path / "j").read_text().splitlines()) == 2 + first.calls
    first.report(tmp_path / "r.html")
    assert "x3" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("marginal", [rsnb.Normal(mean=1, std=0.5), U(lower=-0.05, upper=2)])
def test_a_deviation_that_can_go_negative(marginal):
    with pytest.raises(rsnb.ProblemError, match=r"R\.std = -.*must be positive"):
        rsnb.screen(dataclasses.replace(BAR, uncertain={"R.std": marginal}), repeats=2, seed=1)
