"""The journal and the table of runs as stores that any analysis of the model trains on."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from oracles import case, standard_normals
from scipy.special import ndtr

import rsnb
from benchmarks.cases import hidden, system_cases
from benchmarks.reuse import by_hand
from rsnb.evaluation.evaluator import Evaluator
from rsnb.results.result import evidence

made = []
doubtful = pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")


def solver(x1, x2, c):
    made.append((x1, x2, c))
    return {"y": c * (0.8 * x1 + 0.6 * x2), "spare": x1}


PROBLEM = rsnb.Problem(inputs=standard_normals(2) | {"c": 1.0}, model=solver, modes={"m": "3 - y"}, expensive=True)


def analysed(problem, journal=None, method="auto", **options):
    """With the number of runs that it really made."""
    made.clear()
    return rsnb.analyze(problem, method, journal=journal, indices=[], **{"seed": 1} | options), len(made)


def test_other_distributions_seeds_batches_and_modes(tmp_path):
    first, count = analysed(PROBLEM, tmp_path / "j")
    moved, new = analysed(PROBLEM.replace({"x1.mean": 0.25}), tmp_path / "j", rsnb.Kriging(batch_size=2), seed=2)
    assert (first.details.reused, moved.details.reused) == (0, count)
    assert new == moved.calls <= 2 and moved.pf == pytest.approx(ndtr(-2.8), rel=0.02)
    other, new = analysed(replace(PROBLEM, modes={"unasked so far": "2.8 - spare"}), tmp_path / "j")
    assert new <= 8 and other.pf == pytest.approx(ndtr(-2.8), rel=0.02)


def test_runs_at_another_constant_are_not_taken_for_this_one(tmp_path):
    analysed(PROBLEM, tmp_path / "j")
    result, new = analysed(PROBLEM.replace({"c": 1.1}), tmp_path / "j")
    assert new and result.pf == pytest.approx(ndtr(-3 / 1.1), rel=0.03)


def test_the_truss_with_more_load_and_the_beam_with_another_limit(tmp_path):
    truss, beam = case("roof_truss")[0], system_cases()["floor_beam"].problem
    heavier, stricter = (
        truss.replace({"q.mean": 21000}),
        replace(beam, modes={**beam.modes, "deflection": "L / 250 - sag"}),
    )
    for name, (before, after) in {"truss": (truss, heavier), "beam": (beam, stricter)}.items():
        dear = hidden(before)
        analysed(dear, tmp_path / name)
        result = analysed(replace(dear, inputs=after.inputs, modes=after.modes), tmp_path / name, seed=2)[0]
        assert result.calls <= 8 and result.pf == pytest.approx(analysed(after)[0].pf, rel=0.05)


@doubtful
def test_a_resumed_analysis_ignores_what_came_between(tmp_path):
    curved = replace(PROBLEM, modes={"m": "3 - y - 0.1 * spare^2"})
    analysed(curved, tmp_path / "j", max_calls=10)
    analysed(curved, tmp_path / "j", max_calls=5, seed=2)
    (resumed, new), (undisturbed, count) = analysed(curved, tmp_path / "j"), analysed(curved)
    assert repr(resumed) == repr(undisturbed) and resumed.pf == undisturbed.pf
    assert new == count - 10


def test_one_mode_shares_the_journal(tmp_path):
    both = replace(PROBLEM, modes={"m": "3 - y", "n": "3 - spare"})
    analysed(both, tmp_path / "j")
    result, new = analysed(both.mode("n"), tmp_path / "j")
    assert new <= 4 and result.pf == pytest.approx(ndtr(-3), rel=0.02)


def test_a_second_analysis_at_once_is_refused(tmp_path):
    with (
        Evaluator(PROBLEM, max_calls=1, journal=tmp_path / "j"),
        pytest.raises(rsnb.ProblemError, match="another analysis"),
    ):
        analysed(PROBLEM, tmp_path / "j")


@doubtful
def test_next_runs_lead_from_nothing_to_the_truss():
    problem, pf, _ = case("roof_truss")
    result, count = by_hand(hidden(problem), seed=1)
    assert result.status == "converged" and count <= 60 and result.calls == 0
    assert result.pf == pytest.approx(pf, rel=0.05)


def of_table(x, **fields):
    frame = pd.DataFrame({"x1": x[0], "x2": x[1], "y": (0.8 * x[0] + 0.6 * x[1] + 0.02 * x[0] ** 2).round(3)})
    return frame, lambda runs: replace(PROBLEM, model=rsnb.RunTable(runs, outputs=["y"]), **fields)


def test_a_grid_with_blank_and_repeated_rows(tmp_path):
    frame, problem_of = of_table(np.reshape(np.meshgrid(*[np.linspace(-5, 5, 9)] * 2), (2, -1)))
    untidy = pd.concat([frame, frame[:5]], ignore_index=True).assign(remark="by hand")
    untidy.loc[[11, 40], "y"] = np.nan
    untidy.to_csv(tmp_path / "runs.csv", index=False)
    result = analysed(problem_of(tmp_path / "runs.csv"))[0]
    exact = analysed(replace(PROBLEM, model="y = 0.8 * x1 + 0.6 * x2 + 0.02 * x1^2", expensive=False))[0]
    assert result.pf == pytest.approx(exact.pf, rel=0.02) and result.next_runs.empty
    assert "No result stands in 2 of" in result.notes[0]


@doubtful
@pytest.mark.parametrize("slip", [10, 0.1, -1])
def test_a_mistyped_result_is_named(slip):
    frame, problem_of = of_table(np.random.default_rng(1).uniform(-5, 5, (2, 30)))
    row = (frame["y"] - 3).abs().idxmin()
    right = frame.loc[row, "y"]
    frame.loc[row, "y"] *= slip
    result = analysed(problem_of(frame))[0]
    (facts,) = [each.facts for each in evidence(result).diagnostics if each.kind == "outlier"]
    assert result.status == "not_converged" and f"x1 = {frame.loc[row, 'x1']:.6g}" in result.notes[0]
    assert (facts["value"], facts["expected"]) == pytest.approx((slip * right, right), rel=0.01)


def test_a_heading_in_another_unit_is_refused():
    frame, problem_of = of_table(np.reshape(np.meshgrid(*[np.linspace(-5, 5, 6)] * 2), (2, -1)))
    stated = {"x1": rsnb.Normal(mean=0, std=1, unit="kN/m²")}
    with pytest.raises(rsnb.ProblemError, match="'x1' is in Pa, but the input is in kN/m²"):
        analysed(problem_of(frame.rename(columns={"x1": "x1 [Pa]"})).replace(stated))
    alike = frame.rename(columns={"x1": "x1 (kN/m^2)", "x2": "x2 [mm]"})
    assert analysed(problem_of(alike).replace(stated))[0].status == "converged"


def test_a_constant_that_the_model_does_not_take_is_noted():
    built_in = replace(PROBLEM, model=lambda x1, x2: {"y": 0.8 * x1 + 0.6 * x2}, expensive=False)
    assert "The model does not take c, and no mode uses it." in analysed(built_in.replace({"c": 2}))[0].notes


def test_runs_far_from_failure_give_no_guess():
    frame, problem_of = of_table(np.random.default_rng(1).uniform(-1, 1, (2, 40)))
    with pytest.warns(rsnb.AccuracyWarning, match="next_runs"):
        result = analysed(problem_of(frame))[0]
    assert result.status == "not_converged" and list(result.next_runs) == ["x1", "x2"]
    assert "outlier" not in [each.kind for each in evidence(result).diagnostics]
    assert np.hypot(*result.next_runs.to_numpy().T).min() > 2


def test_runs_at_another_constant_ask_for_runs_at_this_one():
    frame, problem_of = of_table(np.reshape(np.meshgrid(*[np.linspace(-5, 5, 9)] * 2), (2, -1)))
    with pytest.warns(rsnb.AccuracyWarning):
        result = analysed(problem_of(frame.assign(c=1.01)))[0]
    assert np.isnan(result.pf) and set(result.next_runs["c"]) == {1.0} and "this value of c" in result.notes[0]
    assert analysed(problem_of(frame.assign(c=1.00003)))[0].status == "converged"  # merely rounded


@pytest.mark.parametrize(
    ("table", "method", "cause"),
    [
        (None, "auto", "inputs="),
        (pd.DataFrame({"x1": [1, None], "y": [1, 2]}), "auto", "'x1' needs a number in every row"),
        (pd.DataFrame({"x1": [1], "sag": [1]}), "auto", "'y'"),
        (pd.DataFrame({"x1": [1], "y": [1]}), "sampling", "kriging"),
    ],
)
def test_refusals(table, method, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        analysed(replace(PROBLEM, model=rsnb.RunTable(table, outputs=["y"])), method=method)


def test_a_column_that_contradicts_a_constant_is_noted():
    frame, _ = of_table(np.reshape(np.meshgrid(*[np.linspace(-5, 5, 6)] * 2), (2, -1)))
    model = rsnb.RunTable(frame.assign(c=1.3), outputs=["y"], inputs=["x1", "x2"])
    assert "column c differs from the problem's 1," in " ".join(analysed(replace(PROBLEM, model=model))[0].notes)
