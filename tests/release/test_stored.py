"""Files as released versions wrote them. They are never written again: a new format adds a folder."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rsnb
from rsnb.evaluation.evaluator import Evaluator

STORED = Path(__file__).parent / "stored" / "1"
RESULTS = json.loads((STORED / "results.json").read_text())  # what each result said before it was saved
LEVEL = 3.0


def margin(a, b):
    return LEVEL - a - b


def test_a_problem_file():
    assert rsnb.Problem.read(STORED / "problem.toml") == rsnb.Problem(
        title="Every field",
        inputs={
            "a": rsnb.Normal(mean=1, cov=0.1, lower=0, unit="m", description="truncated"),
            "b": rsnb.Lognormal(mean=1, std=0.2),
            "c": rsnb.Gumbel(mean=1, std=0.2),
            "d": rsnb.GumbelMin(mean=1, std=0.2),
            "e": rsnb.Weibull(mean=1, std=0.2),
            "f": rsnb.Gamma(mean=1, std=0.2),
            "g": rsnb.Exponential(mean=1, lower=0.5),
            "h": rsnb.Uniform(lower=0, upper=2),
            "i": rsnb.Triangular(lower=0, mode=1, upper=3),
            "j": rsnb.Beta(mean=1, std=0.2, lower=0, upper=3),
            "σ": stats.t(5, 1, 0.1),
            "k": 2.5,
        },
        response="s = a + b + c + d + e + f\ns + g + h + i + j + σ + k",
        fails_above=17,
        correlation={("a", "b"): 0.3},
        fuzzy=rsnb.GaussianMembership(lower=-0.1, width=0.2),
        groups={"pair": ["a", "b"]},
        uncertain={"b.mean": rsnb.Uniform(lower=0.9, upper=1.1)},
        expensive=True,
    )


@pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_a_saved_result(name, tmp_path):
    result, said = rsnb.load(STORED / f"{name}.rsnb"), RESULTS[name]
    for member in ("pf", "pf_interval", "status", "notes", "calls", "method", "seed"):
        assert json.loads(json.dumps(getattr(result, member))) == said[member]
    for member, table in said["tables"].items():
        pd.testing.assert_frame_equal(pd.DataFrame(getattr(result, member)), pd.DataFrame(table, dtype=float))
    assert set(said["details"]) <= set(result.details)
    if "curve" in said:
        assert result.conditional("a")["pf"].sum() == pytest.approx(said["curve"])
    if "what_if" in said:
        assert result.what_if(fails_above=3.9).pf == pytest.approx(said["what_if"])
    result.report(tmp_path / "report.html")
    result.save(tmp_path / "again.rsnb")
    assert repr(rsnb.load(tmp_path / "again.rsnb")) == repr(result)


def journalled_problem(name):
    if name == "function":
        return rsnb.Problem(inputs=dict.fromkeys("ab", rsnb.Normal(mean=0, std=1)), limit_state=margin)
    return rsnb.Problem.read(STORED / f"{name}.toml")


@pytest.mark.parametrize("name", ["formula", "function", "command", "python"])
def test_a_journal_answers_for_its_model(name, tmp_path):
    path = Path(shutil.copy(STORED / f"{name}.journal", tmp_path))
    records = [json.loads(line) for line in path.read_text().splitlines()[1:]]
    x = np.array([point for record in records for point in record["x"]]).T
    with Evaluator(journalled_problem(name), max_calls=100, journal=path) as model:
        assert model.seed == 7
        assert model.values(x) == pytest.approx(3 - x.sum(axis=0), abs=1e-5)
    assert path.read_bytes() == (STORED / path.name).read_bytes()  # so no call was made again


@pytest.mark.parametrize(
    ("old", "new", "cause"), [('"version": 1', '"version": 99', "newer rsnb"), ("]]", "", "line 2 .* is damaged")]
)
def test_a_newer_or_damaged_journal_is_refused_and_kept(tmp_path, old, new, cause):
    text = (STORED / "formula.journal").read_text().replace(old, new, 1)
    (tmp_path / "j").write_text(text)
    with pytest.raises(rsnb.ProblemError, match=cause):
        rsnb.analyze(journalled_problem("formula"), journal=tmp_path / "j")
    assert (tmp_path / "j").read_text() == text
