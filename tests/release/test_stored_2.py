"""Files of format version 2, and those of version 1 carried on by a later release."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import rsnb
from rsnb.evaluation.evaluator import Evaluator

STORED = Path(__file__).parent / "stored"
RESULTS = json.loads((STORED / "2" / "results.json").read_text())  # what each result said before it was saved


def test_a_problem_file():
    assert rsnb.Problem.read(STORED / "2" / "problem.toml") == rsnb.Problem(
        inputs={
            "a": rsnb.Lognormal(characteristic=0.8, fractile=0.05, cov=0.2, shift=0.1),
            "b": rsnb.Gumbel(location=0.5, scale=0.1, maximum_of=50),
            "c'": rsnb.Normal(data=[1.1, 0.9, 1.0, 1.2, 0.8, 1.05, 0.95, 1.0]),
            "n": rsnb.Discrete(values=[0, 1], probabilities=[0.7, 0.3]),
            "limit": rsnb.Constant(3.2, unit="m"),
        },
        model="y = a + b",
        modes={"high": "limit - y", "weak": "c' - 0.2 * n - 0.5", "low": "a - 0.9"},
        system="high or (weak and low)",
    )


@pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_a_saved_result(name):
    result, said = rsnb.load(STORED / "2" / f"{name}.rsnb"), RESULTS[name]
    assert [result.pf, result.status, list(result.notes)] == [said["pf"], said["status"], said["notes"]]
    for member in ("indices", "modes"):
        pd.testing.assert_frame_equal(getattr(result, member), pd.DataFrame(said[member], dtype=float))
    assert result.importance.to_dict() == said["importance"]
    assert result.design_values()["value"].to_dict() == said["design_values"]
    assert result.conditional("a")["upper"].sum() == pytest.approx(said["curve"])
    assert result.what_if({"limit": 3.1}).pf == pytest.approx(said["what_if"])


@pytest.mark.parametrize(("name", "runs"), [("2/solver", 3), ("2/carried_on", 11)])
def test_a_journal_holds_its_runs(name, runs, tmp_path):
    path = Path(shutil.copy(STORED / f"{name}.journal", tmp_path))
    with Evaluator(rsnb.Problem.read(STORED / f"{name}.toml"), max_calls=1, journal=path, seed=8) as model:
        (a, b, c), outputs = model.known()
    assert len(set(c)) == 2 and len(c) == runs
    assert outputs[0] == pytest.approx(c - a - b)


@pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")
def test_a_journal_of_version_1_is_carried_on(tmp_path):
    path, problem = (
        Path(shutil.copy(STORED / "1" / "formula.journal", tmp_path)),
        rsnb.Problem.read(STORED / "1" / "formula.toml"),
    )
    before = path.read_bytes()
    first = rsnb.analyze(problem, "kriging", journal=path, indices=[])
    assert first.details.reused == sum(len(json.loads(line)["x"]) for line in before.splitlines()[1:])
    assert first.pf == pytest.approx(ndtr(-3 / 2**0.5), rel=0.02)
    second = rsnb.analyze(problem.replace({"c": 3.3}), "kriging", journal=path, indices=[])
    assert second.details.reused == first.details.reused + first.calls
    assert second.pf == pytest.approx(ndtr(-3.3 / np.sqrt(2)), rel=0.02)
    assert path.read_bytes().startswith(before)
