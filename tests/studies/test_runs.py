import numpy as np
import pandas as pd
import pytest
from oracles import Linear, errors, median_errors

import rsnb

LINEAR = Linear([2, 1, 0.5, 0], 2.05, [[1, 0.5, 0, 0], [0.5, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])


def runs(count=200_000, seed=1):
    z = np.random.default_rng(seed).multivariate_normal(np.zeros(4), LINEAR.matrix, count)
    return pd.DataFrame(np.exp(z / 2), columns=LINEAR.names).assign(g=LINEAR.beta * LINEAR.spread - z @ LINEAR.a)


def test_a_table_alone_gives_the_indices():
    exact = LINEAR.indices()
    results = [rsnb.analyze_runs(runs(seed=seed).sort_values("g"), inputs="all", limit_state="g") for seed in (1, 2, 3)]
    assert pd.DataFrame([errors(result, LINEAR.pf, exact) for result in results]).median().max() < 0.1
    assert max(result.indices.loc["x4", "main"] for result in results) < 0.002
    exact = exact[results[0].indices.columns]
    assert pd.concat([(r.lower <= exact + 1e-12) & (exact - 1e-12 <= r.upper) for r in results]).mean(axis=None) > 0.85
    curve = results[0].conditional("x1").query("1.6 < x < 4")
    assert curve["pf"].to_numpy() == pytest.approx(LINEAR.curve(LINEAR.share([0]), 2 * np.log(curve["x"])), abs=0.06)


def test_sdp():
    options = {"max_calls": 200_000, "precision": 0.05}
    assert median_errors(LINEAR.problem(), LINEAR.pf, LINEAR.indices(), "sdp", **options).max() < 0.1
    assert rsnb.analyze(LINEAR.problem(), "sdp", seed=1, **options).indices.loc["x4", "main"] < 0.002


def test_too_few_failures():
    with pytest.warns(rsnb.AccuracyWarning):
        assert rsnb.analyze_runs(runs(1000), inputs="all", limit_state="g").status == "not_converged"
    with pytest.warns(rsnb.AccuracyWarning):
        assert rsnb.analyze(LINEAR.problem(), "sdp", max_calls=1000, seed=1).status == "not_converged"
    with pytest.warns(rsnb.AccuracyWarning):
        assert np.isnan(rsnb.analyze_runs(runs(1000), inputs="all", response="g", fails_below=-99).pf)


def test_columns_that_are_no_inputs():
    table = runs(30_000)
    table = table.assign(run=range(30_000), k=3.0, who="me", stress=table["x1"] * table["x2"], n=(table["x4"] > 1) * 1)
    result = rsnb.analyze_runs(table, inputs="all", limit_state="g")
    assert list(result.indices.index) == [*LINEAR.names, "stress", "n"]
    notes = " ".join(result.notes)
    for cause in (
        "'run' numbers the runs",
        "'k' is constant",
        "'who' holds no numbers",
        "determine 'x1', 'x2', 'stress'",
    ):
        assert cause in notes


@pytest.mark.parametrize(
    "options",
    [{}, {"sep": ";", "decimal": ",", "encoding": "cp1252"}, {"sep": "\t", "encoding": "utf-16"}, {"sep": " "}, "xlsx"],
)
def test_files_and_rows_with_no_result(tmp_path, options):
    table = runs(3000).round(6)
    table.loc[[3, 70], "g"] = np.nan
    path = tmp_path / ("runs.xlsx" if options == "xlsx" else "runs.csv")
    table.to_excel(path) if options == "xlsx" else table.to_csv(path, index_label="run", **options)
    asked = {"inputs": "all", "response": "g", "fails_below": 3}
    with pytest.raises(rsnb.ModelError, match=r"2 of 3,000 rows.*: 5, 72"):
        rsnb.analyze_runs(path, **asked)
    for on_error, extra in (("failure", 2), ("safe", 0)):
        result = rsnb.analyze_runs(path, **asked, on_error=on_error)
        assert result.pf == ((table["g"] <= 3).sum() + extra) / 3000
        assert "5, 72" in result.notes[-1]
        pd.testing.assert_frame_equal(result.indices, rsnb.analyze_runs(table, **asked, on_error=on_error).indices)
    result.save(tmp_path / "r")
    assert repr(rsnb.load(tmp_path / "r")) == repr(result)


@pytest.mark.parametrize(
    ("change", "asked", "cause"),
    [
        ({}, {"inputs": ["x1", "x9"]}, "unknown column 'x9'"),
        ({}, {"inputs": ["x1", "g"]}, "not the output"),
        ({}, {"inputs": "x1"}, "must be a list"),
        ({"x1": [np.nan] + [1.0, 2.0, 3.0] * 33}, {"inputs": ["x1"]}, "row 0"),
        ({"g": [0, 1] * 50}, {"inputs": "all"}, "only 0 and 1"),
        ({"g": "ok"}, {"inputs": "all"}, "must hold numbers"),
    ],
)
def test_refusals(change, asked, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        rsnb.analyze_runs(runs(100).assign(**change), limit_state="g", **asked)


def test_a_step_in_a_short_table_is_not_flattened():
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(5000, 2)), columns=["a", "b"]).eval("g = 1 - a")
    assert rsnb.analyze_runs(table, inputs="all", limit_state="g").indices.loc["a", "main"] > 0.97


@pytest.mark.parametrize("negative", ["({:.2f})", "{:.2f}-"])
def test_an_accountants_negative_numbers(tmp_path, negative):
    table = runs(30_000).round(2)
    table.assign(g=[negative.format(-g) if g < 0 else g for g in table["g"]]).to_csv(tmp_path / "r.csv")
    assert rsnb.analyze_runs(tmp_path / "r.csv", inputs=["x1"], limit_state="g").pf == (table["g"] <= 0).mean()


def test_an_independent_column_of_few_values_has_no_correlated_part():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"a": rng.normal(size=100_000), "grade": rng.integers(1, 4, 100_000)})
    result = rsnb.analyze_runs(table.eval("g = 4 - a - 0.7 * grade"), inputs="all", limit_state="g")
    assert abs(result.indices.loc["grade", "main_correlated"]) < 0.2 * result.indices.loc["grade", "main"]


def test_repeated_rows_are_no_evidence():
    with pytest.warns(rsnb.AccuracyWarning, match="40,000 rows repeat"):
        rsnb.analyze_runs(pd.concat([runs(10_000)] * 5), inputs="all", limit_state="g")
