import shutil
import tempfile
from pathlib import Path

import pytest
from case_errors import errors, reference

import rsnb
from rsnb.models.solver import Solver

EXAMPLE = Path(__file__).parents[2] / "examples" / "calculix"
MEANS = {"q": 662.5, "E": 2e11, "b": 0.3258, "L": 10.0, "Fp": 30000.0}
needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed (Debian: calculix-ccx)")


@pytest.fixture
def copy(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))  # where failed runs are kept
    return shutil.copytree(EXAMPLE, tmp_path / "example")


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@needs_ccx
@pytest.mark.parametrize(
    "changes",
    [{}, {"q": 0.0}, {"Fp": 0.0}, {"Fp": 0.0, "L": 13.7, "b": 0.17}, {"L": 7.1, "b": 1 / 2.1, "E": 1e12 / 7}],
    ids=["means", "point load", "self-weight", "long and narrow", "short and wide"],
)
def test_a_run_gives_the_formulas_value(changes, tmp_path):
    point = MEANS | changes
    q, E, b, L, Fp = point.values()
    solver = Solver(rsnb.Problem.read(EXAMPLE / "problem.toml").response, point, str(tmp_path))
    assert solver(**point) == pytest.approx(L**2 / (E * b * 0.2**3 / 12) * (Fp / 48 + 5 * q * L / 384), rel=0.002)


@needs_ccx
def test_kriging_through_the_solver_gives_the_formulas_result():
    result = rsnb.analyze(rsnb.Problem.read(EXAMPLE / "problem.toml"), seed=1, max_calls=45)
    assert (result.method, result.status) == ("kriging", "converged") and result.calls <= 45
    found = errors(result, *reference("crane_beam_1"))
    assert len(found) == 6 and (found < 0.03).all(), found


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
        ("beam.inp", "*NODE PRINT", "*NODE FILE", "beam.dat is empty"),
        ("problem.toml", '"-i", "beam"', '"-i", "bean"', "cannot open file bean.inp"),
    ],
)
def test_a_failed_run_is_explained_and_kept(copy, file, old, new, cause):
    edit(copy / file, old, new)
    with pytest.raises(rsnb.ModelError, match=cause) as caught:
        rsnb.analyze(rsnb.Problem.read(copy / "problem.toml"), seed=1)
    assert any(str(deck.parent) in str(caught.value) for deck in copy.parent.glob("rsnb-run-*/beam.inp"))
