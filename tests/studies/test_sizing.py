import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

import rsnb
from benchmarks.cases import design_cases, hidden
from benchmarks.sizing import shortfall
from rsnb.methods.kriging.learning import Learner
from rsnb.reports import sheet
from rsnb.studies.sizing.bounded import Bounded

R, S = rsnb.Normal(mean=300, std=30), rsnb.Normal(mean=100, std=20)
BAR = rsnb.Problem(inputs={"R": R, "S": S, "A": 0.7, "limit": 0.0}, model="y = R * A - S", modes={"m": "y - limit"})
doubtful = pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")


def beta_of(area, limit=0):
    return (300 * area - 100 - limit) / np.hypot(30 * area, 20)


def never(**inputs):
    raise SystemExit("called")


@pytest.mark.parametrize("name", ["column", "two_variables", "cantilever", "retaining_wall", "floor_beam"])
def test_the_reference_designs(name):
    known = design_cases()[name]
    best = rsnb.design(known["problem"], **known["design"], seed=1)
    assert best.status == "converged" and best.values.name == known.get("row")
    assert 0.998 <= best.cost / known["cost"] <= 1.005


def test_a_value_is_printed_with_its_unit():
    bar = BAR.replace({"A": rsnb.Constant(0.7, unit="cm²")})
    assert re.search(r"A = 0\.6\d+ cm²\.", repr(rsnb.design(bar, vary={"A": (0.4, 1)}, target_beta=3, seed=1)))


def test_a_hidden_model_and_its_new_runs(monkeypatch):
    known, test, checking = design_cases()["column"], Learner.test, []

    def watched(learner):
        before, tested = len(learner.runs), test(learner)
        checking[:] = range(before, len(learner.runs))
        return tested

    monkeypatch.setattr(Learner, "test", watched)
    best = rsnb.design(hidden(known["problem"]), **known["design"], seed=1)
    assert best.calls <= 100 and best.cost <= 1.01 * known["cost"]
    assert shortfall(known["problem"].replace(best.values.to_dict()), 3) < 0
    point = best.result.design_values()["value"]
    assert (best.result.details.points[point.index].iloc[checking] / point - 1).abs().max(axis=1).min() < 0.05


def test_the_value_that_just_meets_the_target_and_its_seed():
    first, again = (rsnb.design(BAR, vary={"A": (0.01, 50)}, target_beta=3.8, seed=1) for _ in range(2))
    assert 3.8 <= beta_of(first.values["A"]) < 3.82 and np.isnan(first.cost)
    assert first.values.equals(again.values) and first.result.seed != 1
    assert -ndtri(first.result.pf_interval[1]) >= 3.8
    load = rsnb.design(BAR, vary={"limit": (-100, 100)}, target_beta=3, seed=1)
    assert 3 <= beta_of(0.7, load.values["limit"]) < 3.02


def test_an_index_that_is_not_monotone():
    """Two windows of values meet the target, and the cheaper is too narrow for a coarse scan to hit."""
    margin = "max(3.1 - 12 * (t - 1.9)^2 / 10, 4 - (t - 8)^2 / 4) + 0 - x"
    problem = rsnb.Problem(inputs={"x": rsnb.Normal(mean=0, std=1), "t": 5}, limit_state=margin)
    best = rsnb.design(problem, vary={"t": (0, 10)}, cost="t", target_beta=3, seed=1)
    assert best.values["t"] == pytest.approx(1.9 - (1 / 12) ** 0.5, abs=0.02)


def test_a_size_for_each_member_of_a_series_system():
    """A member that does not govern shows no slope in the system's index, and must still not be cut away."""
    loads, prices = np.array([1, 1.4, 0.5, 2]), np.array([1, 1.4, 3, 1])
    inputs = {f"R{i}": rsnb.Lognormal(median=1, log_std=0.2) for i in range(4)} | {f"A{i}": 1 for i in range(4)}
    problem = rsnb.Problem(inputs=inputs, modes={f"bar{i}": f"A{i} * R{i} - {load}" for i, load in enumerate(loads)})
    cost = " + ".join(f"{price} * A{i}" for i, price in enumerate(prices))
    best = rsnb.design(problem, vary={f"A{i}": (0.05, 20) for i in range(4)}, cost=cost, target_beta=3.8, seed=1)
    exact = minimize(
        lambda betas: prices @ (loads * np.exp(0.2 * betas)),
        np.full(4, 4.5),
        constraints={"type": "ineq", "fun": lambda betas: ndtri(ndtr(betas).prod()) - 3.8},
    )
    assert best.status == "converged" and 1 <= best.cost / exact.fun <= 1.005


@pytest.mark.parametrize("require", [["A - 3 * b <= 0"], ["3 * b >= A"], ["A <= 3 * b", "A >= 3 * b"]])
def test_a_requirement_however_it_is_written(require):
    beam = rsnb.Problem(inputs={"S": S, "A": 4, "b": 2}, limit_state="b * A^2 - S")
    vary = {"A": (2, 20), "b": (0.5, 9)}
    best = rsnb.design(beam, vary=vary, cost="A * b", require=require, target_beta=3, seed=1)
    assert best.values.tolist() == pytest.approx(np.multiply([3, 1], (160 / 9) ** (1 / 3)), rel=1e-3)


@pytest.mark.parametrize("bounds", [(2, 30), (4, 20), (1, 50)])
def test_a_count_of_bolts(bounds):
    joint = rsnb.Problem(inputs={"S": S, "n": 8}, limit_state="15 * floor(n) - S")
    best = rsnb.design(joint, vary={"n": bounds}, cost="n", target_beta=3.8, seed=1)
    assert int(best.values["n"]) == 12 and best.result.beta == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize(
    ("margin", "vary", "exact"),
    [
        ("200 * floor(A) - S", {"A": (0, 10)}, 1),
        ("100 * A - S", {"A": (0.001, 1e5)}, 1.6),
        ("100 * A - S", {"A": (-1e4, 1e4)}, 1.6),
        ("100 * b * A^2 - S", {"A": (0, 100), "b": (0, 100)}, 3 * 0.4 ** (1 / 3)),
    ],
)
def test_bounds_at_which_the_index_shows_no_slope(margin, vary, exact):
    problem = rsnb.Problem(inputs={"S": S, "A": 1, "b": 1}, limit_state=margin)
    best = rsnb.design(problem, vary=vary, cost=" + ".join(vary), target_beta=3, seed=1)
    assert best.status == "converged" and 1 <= best.cost / exact <= 1.005


@doubtful
def test_a_check_that_finds_only_failures_is_no_pass(monkeypatch):
    def deluded(search, family, aims):
        search.values, search.feasible = {"A": -9.0}, True

    monkeypatch.setattr(Bounded, "choose", deluded)
    best = rsnb.design(BAR.replace({"R.std": 1}), vary={"A": (-9, 1)}, target_beta=3, seed=1)
    assert (best.result.status, best.status) == ("only_failures_found", "not_converged")


@doubtful
@pytest.mark.parametrize(("method", "target"), [("form", 3.8), ("monte_carlo", 2), ("sampling", -2)])
def test_other_methods_and_targets_find_the_size(method, target):
    best = rsnb.design(BAR, vary={"A": (0.01, 1000)}, target_beta=target, method=method, seed=1)
    assert beta_of(best.values["A"]) == pytest.approx(target, abs=0.03)


@doubtful
def test_what_is_in_the_way_far_from_the_target_and_in_a_catalogue():
    best = rsnb.design(BAR.replace({"S.std": 1}), vary={"A": (0.01, 0.02)}, target_beta=3, seed=1)
    assert best.status == "infeasible" and "upper bound" in best.notes[-1]
    rows = [{"n": "light", "A": 0.4}, {"n": "heavy", "A": 0.9}]
    best = rsnb.design(BAR, catalogue=rows, cost="A", require=["A < 0.8", "A > 0"], target_beta=3, seed=1)
    assert best.status == "infeasible" and best.notes[1:] == ("The requirement A < 0.8 is in the way.",)


def test_with_no_cost_the_answer_lies_on_a_crossing():
    resonance = rsnb.Problem(inputs={"S": S, "f": 1}, limit_state="120 + 10 * (f - 4)^2 - S")
    best = rsnb.design(resonance, vary={"f": (1, 12)}, target_beta=3, seed=1)
    assert best.values["f"] == pytest.approx(2, abs=0.01) and "more than one value of f" in best.notes[0]


def test_no_design_or_every_design_meets_the_target():
    with pytest.warns(rsnb.AccuracyWarning, match="short of 3.8.*upper bound"):
        best = rsnb.design(BAR, vary={"A": (0.1, 0.6)}, target_beta=3.8, seed=1)
    assert (best.status, best.values["A"]) == ("infeasible", 0.6)
    best = rsnb.design(BAR, vary={"A": (0.9, 2)}, target_beta=3.8, seed=1)
    assert (best.status, best.values["A"]) == ("converged", 0.9) and "lower bound of A, 0.9, decided" in best.notes[0]
    with pytest.warns(rsnb.AccuracyWarning, match="A <= 0.5 is in the way"):
        best = rsnb.design(BAR, vary={"A": (0.1, 2)}, require=["A <= 0.5"], target_beta=3.8, seed=1)
    assert best.status == "infeasible" and best.values["A"] == pytest.approx(0.5)


@doubtful
@pytest.mark.parametrize("options", [{"max_calls": 20_000}, {"method": "form"}, {"method": "kriging", "max_calls": 9}])
def test_an_unchecked_design_is_not_converged(options):
    assert rsnb.design(BAR, vary={"A": (0.3, 1)}, target_beta=3.8, seed=1, **options).status == "not_converged"


@doubtful
def test_a_catalogue(tmp_path):
    (tmp_path / "c.csv").write_text("name;mass [kg];A\nheavy;9,5;0,9\nlight;5;0,5\nnearly;6;0,699\nmiddle;7;0,75\n")
    choose = lambda beta: rsnb.design(BAR, catalogue=tmp_path / "c.csv", cost="mass", target_beta=beta, seed=1)  # noqa: E731
    assert (choose(3.8).values.name, choose(3.8).cost) == ("middle", 7)
    assert (choose(7).values.name, choose(7).status) == ("heavy", "infeasible")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"vary": {"a": (1, 2)}}, "Did you mean 'A'"),
        ({"vary": {"A": (2, 1)}}, "vary.A: lower must be below upper"),
        ({"vary": {"R.std": (-1, 2)}}, "R.std = -1"),
        ({"vary": {"A": (1, 2)}, "target_beta": {"n": 3}}, "unknown mode 'n'"),
        ({"vary": {"A": (1, 2), "R.mean": (1, 2)}}, "cost must"),
        ({"vary": {"A": (1, 2)}, "cost": "B"}, "cost, line 1: unknown name"),
        ({"vary": {"A": (1, 2)}, "require": ["A"]}, "one comparison"),
        ({"catalogue": pd.DataFrame({"n": ["p", "q"], "R.std": [3, -3]}), "cost": "A"}, "row 'q': inputs.R"),
        ({"catalogue": pd.DataFrame({"n": ["p"], "r.std": [3]}), "cost": "A"}, "unknown input 'r'. Did you mean 'R'"),
        ({"catalogue": [{"n": "p", "a": 1, "limit": 0}], "cost": "a"}, "'a' would not set the input 'A'"),
        ({"catalogue": [{"n": "p", "R": 355}], "cost": "A"}, "'R' would make a random input certain"),
        ({}, "one of vary and catalogue"),
    ],
)
def test_refusals_come_before_any_call(arguments, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        rsnb.design(replace(BAR, model=never), **{"target_beta": 3} | arguments)


def test_varying_a_random_input_itself_is_noted():
    best = rsnb.design(BAR, vary={"S": (50, 200)}, target_beta=3, seed=1)
    assert best.values["S"] == pytest.approx(210 - 3 * 21, rel=0.01) and "S has lost its scatter" in best.notes[0]


def test_a_catalogues_other_columns_and_units():
    bar = BAR.replace({"A": rsnb.Constant(0.7, unit="cm²")})
    choose = lambda row: rsnb.design(bar, catalogue=[{"n": "p"} | row], cost="A", target_beta=3, seed=1)  # noqa: E731
    assert not choose({"A [cm^2]": 0.8}).notes
    assert "sets only limit" in (note := choose({"area": 0.1, "limit": 0}).notes[0]) and note.endswith(": area.")
    with pytest.raises(rsnb.ProblemError, match="'A' is in mm2, but the input is in cm²"):
        choose({"A (mm2)": 80})


@pytest.mark.parametrize(
    "model", ["y = R * 0.7 - S", lambda R, S: {"y": R * 0.7 - S}, rsnb.RunTable(None, outputs=["y"], inputs=["R", "S"])]
)
def test_a_size_that_is_built_into_the_model_cannot_be_varied(model):
    problem = replace(BAR, model=model, expensive=None)
    for study in (
        lambda: rsnb.design(problem, vary={"A": (0.1, 1)}, target_beta=3),
        lambda: rsnb.design(problem, catalogue=[{"n": "p", "A": 0.1}], cost="A", target_beta=3),
        lambda: rsnb.sweep(problem, {"A": [0.1, 1]}),
    ):
        with pytest.raises(rsnb.ProblemError, match="neither the model nor a mode uses A"):
            study()


def test_a_sweep_from_certain_failure_to_none():
    areas = np.linspace(0.05, 1.2, 20)[::-1]
    table = rsnb.sweep(BAR, {"A": areas}, seed=1).table
    assert table["A"].tolist() == areas.tolist() and set(table["status"]) == {"converged"}
    assert table["pf"].to_numpy() == pytest.approx(ndtr(-beta_of(areas)), rel=0.03)
    assert table["beta_m"].to_numpy() == pytest.approx(beta_of(areas), abs=0.02)
    far = rsnb.sweep(BAR, {"limit": [-400, 0, 600]}, seed=1)
    assert far.table["status"].tolist() == ["no_failures_found", "converged", "only_failures_found"]


def test_a_grid_with_modes_and_correlation():
    inputs = {"a": rsnb.Normal(mean=0, std=1), "b": rsnb.Normal(mean=0, std=1), "beta": 3}
    problem = rsnb.Problem(
        inputs=inputs, modes={"sum": "beta - a - b", "alone": "4 + a"}, correlation={("a", "b"): 0.5}
    )
    table = rsnb.sweep(problem, {"beta": [4, 6], "a.mean": [0, -1, -2]}, seed=1).table
    assert table["beta_sum"].to_numpy() == pytest.approx((table["input beta"] - table["a.mean"]) / 3**0.5, abs=0.03)
    assert table["beta_alone"].to_numpy() == pytest.approx(4 + table["a.mean"], abs=0.03)


def test_a_region_that_appears_during_a_sweep():
    inputs = {f"x{i}": rsnb.Normal(mean=0, std=1) for i in range(10)} | {"t": 9}
    others = " + ".join(f"x{i}" for i in range(1, 10))
    problem = rsnb.Problem(inputs=inputs, limit_state=f"min(4.5 - x0, t - ({others}) / 3) + 0")
    table = rsnb.sweep(problem, {"t": -np.linspace(-8, -4, 9)}, seed=1).table
    assert table["pf"].to_numpy() == pytest.approx(ndtr(-4.5) + ndtr(-table["t"]), rel=0.04)


def test_one_surrogate_serves_a_sweep_and_a_limit_costs_few_runs():
    dear, values = hidden(BAR), np.linspace(0, 30, 4)
    limits, areas = rsnb.sweep(dear, {"limit": values}, seed=1), rsnb.sweep(dear, {"A": [0.6, 0.65, 0.7]}, seed=1)
    assert limits.table["pf"].to_numpy() == pytest.approx(ndtr(-beta_of(0.7, values)), rel=0.03) and limits.calls <= 20
    assert (
        areas.table["pf"].to_numpy() == pytest.approx(ndtr(-beta_of(areas.table["A"])), rel=0.05) and areas.calls <= 40
    )


@pytest.mark.parametrize("method", ["sampling", "form"])
def test_design_values_of_a_normal_pair(method):
    inputs = {"R": rsnb.Normal(mean=300, std=30, fractile=0.05), "S": rsnb.Normal(mean=150, std=40), "unused": R}
    table = rsnb.analyze(rsnb.Problem(inputs=inputs, limit_state="R - S"), method, seed=1).design_values()
    characteristic = 300 + 30 * ndtri(0.05)
    exact = [[246, 0.6, characteristic, characteristic / 246], [246, -0.8, 150, 246 / 150], [300, 0, 300, np.nan]]
    assert table.to_numpy() == pytest.approx(np.array(exact), rel=1e-4, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("method", ["sampling", "form"])
def test_design_values_of_a_lognormal_and_a_gumbel(method):
    inputs = {"R": rsnb.Lognormal(mean=300, cov=0.15), "S": rsnb.Gumbel(mean=100, cov=0.3)}
    table = rsnb.analyze(rsnb.Problem(inputs=inputs, limit_state="R - S"), method, seed=1).design_values()
    values = np.linspace(150, 300, 100_001)  # both inputs are equal at the design point
    scores = np.array([ndtri(each.cdf(values)) for each in inputs.values()])
    nearest = np.hypot(*scores).argmin()
    assert table["value"].tolist() == pytest.approx([values[nearest]] * 2, rel=0.002)
    assert table["alpha"].to_numpy() == pytest.approx(-scores[:, nearest] / np.hypot(*scores)[nearest], abs=0.005)


def test_partial_factors_do_not_depend_on_which_way_is_counted_positive():
    for sign in (1, -1):
        inputs = {"R": rsnb.Normal(mean=300 * sign, std=30), "S": rsnb.Normal(mean=150 * sign, std=40)}
        result = rsnb.analyze(rsnb.Problem(inputs=inputs, limit_state=f"{sign} * (R - S)"), "form", seed=1)
        assert result.design_values()["factor"].tolist() == pytest.approx([300 / 246, 246 / 150], rel=1e-4)
        assert sheet.design_points(result, [])[0].table["acts as"].to_dict() == {"R": "resistance", "S": "load"}


def test_design_values_of_a_mode_and_of_the_governing_cut_set():
    inputs = dict.fromkeys("abc", rsnb.Normal(mean=10, std=1))
    modes = {"p": "12 - a", "q": "b - 9", "r": "14.5 - c"}
    result = rsnb.analyze(rsnb.Problem(inputs=inputs, modes=modes, system="p and q or r"), seed=1, indices=[])
    assert result.design_values()["value"].tolist() == pytest.approx([12, 9, 10], abs=1e-3)
    assert result.design_values("r")["value"].tolist() == pytest.approx([10, 10, 14.5], abs=1e-3)


@pytest.mark.parametrize("method", ["sampling", "kriging"])
def test_runs_with_no_result_count_against_a_modes_target(method):
    inputs = {"F": rsnb.Normal(mean=100, std=10), "A": 1.0}
    problem = rsnb.Problem(
        inputs=inputs, model="s = F / A + 0 * sqrt(260 - F / A)", modes={"y": "300 - s", "z": "400 - s"}
    )
    best = rsnb.design(
        problem, vary={"A": (0.3, 1)}, cost="A", target_beta={"y": 3.8}, on_error="failure", method=method, seed=1
    )
    assert best.values["A"] == pytest.approx(138 / 260, rel=0.01)


@doubtful
def test_a_table_of_runs_answers_only_inside_its_range():
    loads, areas = np.reshape(np.meshgrid(np.linspace(50, 160, 8), np.linspace(0.4, 0.8, 5)), (2, -1))
    model = rsnb.RunTable(pd.DataFrame({"F": loads, "A": areas, "s": loads / areas}), outputs=["s"])
    problem = rsnb.Problem(inputs={"F": rsnb.Normal(mean=100, std=10), "A": 0.5}, model=model, modes={"y": "260 - s"})
    curve = rsnb.sweep(problem, {"A": [0.5, 0.85]}, seed=1)
    assert (
        curve.table["beta"].tolist() == pytest.approx([3, np.nan], abs=0.01, nan_ok=True) and "of A" in curve.notes[0]
    )
    assert rsnb.design(problem, vary={"A": (0.3, 1.5)}, target_beta=3, seed=1).values["A"] == pytest.approx(
        0.5, rel=0.01
    )
