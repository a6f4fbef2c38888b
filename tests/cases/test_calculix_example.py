import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri

import rsnb
from rsnb.models.solver import Solver

EXAMPLE = Path(__file__).parents[2] / "examples" / "calculix"
MEANS = {"q": 662.5, "E": 2e11, "b": 0.3258, "L": 10.0, "Fp": 30000.0}
needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed (Debian: calculix-ccx)")


@pytest.fixture
def copy(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))  # where failed runs are kept
    return shutil.copytree(EXAMPLE, tmp_path / "example")


def beam_theory(q, E, b, L, Fp):
    """Deflection over span, and the largest stress."""
    return L**2 / (E * b * 0.2**3 / 12) * (Fp / 48 + 5 * q * L / 384), (Fp * L / 4 + q * L**2 / 8) / (b * 0.2**2 / 6)


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@needs_ccx
@pytest.mark.parametrize(
    "changes",
    [{}, {"q": 0.0}, {"Fp": 0.0}, {"Fp": 0.0, "L": 13.7, "b": 0.17}, {"L": 7.1, "b": 1 / 2.1, "E": 1e12 / 7}],
    ids=["means", "point load", "self-weight", "long and narrow", "short and wide"],
)
def test_a_run_gives_the_values_of_beam_theory(changes, tmp_path):
    point = MEANS | changes
    outputs = Solver(rsnb.Problem.read(EXAMPLE / "problem.toml").model, point, str(tmp_path))(**point)
    sag_ratio, stress = beam_theory(**point)
    assert outputs["sag_ratio"] == pytest.approx(sag_ratio, rel=0.002)
    assert outputs["mesh_stress"] * point["L"] / 10 == pytest.approx(stress, rel=0.008)


@needs_ccx
def test_kriging_through_the_solver_gives_the_modes_of_beam_theory():
    problem = rsnb.Problem.read(EXAMPLE / "problem.toml")
    result = rsnb.analyze(problem, seed=1, jobs=2)
    assert (result.method, result.status) == ("kriging", "converged") and result.calls <= 60
    random = np.random.default_rng(1)
    sample = {name: given.ppf(random.random(1_000_000)) for name, given in problem.inputs.items()}
    limit = sample.pop("f")
    sag_ratio, stress = beam_theory(**sample)
    sags, yields = sag_ratio >= 0.00225, stress >= limit
    assert result.pf == pytest.approx((sags | yields).mean(), rel=0.03)
    assert result.modes["pf"].to_dict() == pytest.approx({"deflection": sags.mean(), "stress": yields.mean()}, rel=0.06)


@needs_ccx
def test_sizing_the_beam_through_the_solver():
    problem = rsnb.Problem.read(EXAMPLE / "problem.toml")
    best = rsnb.design(problem, vary={"b.mean": (0.3, 0.8)}, target_beta=3, seed=1, jobs=2)
    assert best.status == "converged" and best.calls <= 100
    random = np.random.default_rng(1)
    sample = {name: given.ppf(random.random(2_000_000)) for name, given in best.problem.inputs.items()}
    limit = sample.pop("f")
    sag_ratio, stress = beam_theory(**sample)
    assert -ndtri(((sag_ratio >= 0.00225) | (stress >= limit)).mean()) == pytest.approx(3.02, abs=0.04)


def test_the_problem_is_written_as_it_was_read(copy):
    problem = rsnb.Problem.read(copy / "problem.toml")
    problem.write(copy / "again.toml")
    assert rsnb.Problem.read(copy / "again.toml") == problem


def test_a_missing_deck_is_refused_on_reading(copy):
    (copy / "beam.inp").unlink()
    with pytest.raises(rsnb.ProblemError, match=r"cannot read .*beam\.inp"):
        rsnb.Problem.read(copy / "problem.toml")


def test_a_misspelt_placeholder_is_refused_on_reading(copy):
    edit(copy / "beam.inp", "{{Fp}}", "{{Fq}}")
    with pytest.raises(rsnb.ProblemError, match=r"beam\.inp.*Fq"):
        rsnb.Problem.read(copy / "problem.toml")


@needs_ccx
@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("beam.inp", "MATERIAL=STEEL", "MATERIAL=IRON", "exited with status 201"),
        ("beam.inp", "*NODE PRINT", "*NODE FILE", "gave no sag_ratio.*beam.dat is empty"),
        ("problem.toml", '"-i", "beam"', '"-i", "bean"', "cannot open file bean.inp"),
    ],
)
def test_a_failed_run_is_explained_and_kept(copy, file, old, new, cause):
    edit(copy / file, old, new)
    with pytest.raises(rsnb.ModelError, match=cause) as caught:
        rsnb.analyze(rsnb.Problem.read(copy / "problem.toml"), seed=1)
    assert any(str(deck.parent) in str(caught.value) for deck in copy.parent.glob("rsnb-run-*/beam.inp"))
