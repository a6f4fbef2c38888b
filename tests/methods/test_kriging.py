import numpy as np
import pandas as pd
import pytest
from oracles import Linear, case, errors, standard_normals
from scipy.optimize import approx_fprime
from scipy.special import ndtr

import rsnb
from benchmarks.cases import BUDGETS, OWN_STOPS, SYSTEM_BUDGETS, all_cases, diverging, hidden, margin_case, system_cases
from rsnb.numerics.gaussian_process import GaussianProcess

doubtful = pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")


@doubtful
@pytest.mark.parametrize("name", ["cracked_membrane", "crane_beam_2", "roof_truss", "RP28", "RP14"])
def test_few_calls(name):
    (problem, *exact), (calls, of_pf, of_columns) = case(name), BUDGETS[name]
    found = errors(rsnb.analyze(hidden(problem), seed=1, max_calls=calls), *exact)
    assert found["pf"] < of_pf and found.max() < of_columns


@pytest.mark.parametrize("name", OWN_STOPS)
def test_it_stops_by_itself(name):
    known = all_cases().get(name) or margin_case()
    result = rsnb.analyze(hidden(known.problem), seed=1, indices=[])
    assert result.calls <= OWN_STOPS[name]
    assert result.pf == pytest.approx(known.pf, rel=0.05)
    assert len(result.details.points) == result.details.history["calls"].iloc[-1] == result.calls


@pytest.mark.parametrize(
    ("name", "as_formula"), [("dike", False), ("retaining_wall", True), ("steep_second_mode", False)]
)
def test_systems(name, as_formula):
    known = system_cases()[name]
    result = rsnb.analyze(known.as_one_formula if as_formula else hidden(known.problem), "kriging", seed=1, indices=[])
    found = known.errors(result)
    assert result.calls <= SYSTEM_BUDGETS[name][1]
    assert found["pf"] < 0.02 and found["share"] < 0.03 and found["importance"] < 0.02


def test_an_input_that_only_the_modes_use_is_never_sent():
    def model(x1):
        return {"y": x1}

    problem = rsnb.Problem(inputs=standard_normals(30), model=model, modes={"m": "4 - y - x30"}, expensive=True)
    result = rsnb.analyze(problem, seed=1, indices=[])
    assert result.calls <= 12 and list(result.details.points) == ["x1", "y"]
    assert result.pf == pytest.approx(ndtr(-4 / 2**0.5), rel=0.02)


@pytest.mark.parametrize(
    ("size", "margin", "pf"),
    [
        (2, "min(3 - x1, 3.3 + x1)", ndtr(-3) + ndtr(-3.3)),  # found only by exploring
        (4, "3.6 - x1 - 1.5 * max(x2 - 1.5, 0)", None),
        (2, "exp(1 - x1 / 2) - 0.6", ndtr(2 * np.log(0.6) - 2)),  # its logarithm would never fail
    ],
)
def test_a_hidden_region_is_found(size, margin, pf):
    problem = rsnb.Problem(inputs=standard_normals(size), limit_state=margin)
    result = rsnb.analyze(hidden(problem), seed=1, indices=[])
    assert result.pf == pytest.approx(pf or rsnb.analyze(problem, seed=1, indices=[]).pf, rel=0.05)


@doubtful
@pytest.mark.parametrize(
    ("size", "margin", "pf"),
    [
        (2, "where(x2 > 3.1, -1, 3 - x1)", 1 - ndtr(3) * ndtr(3.1)),
        (8, "min(3.2 - x1, 50 * (3.3 - (x4 + x5 - x6 + x7) / 2))", 1 - ndtr(3.2) * ndtr(3.3)),  # met only at corners
    ],
)
def test_a_jump_or_a_steep_mode_is_inside_the_interval(size, margin, pf):
    problem = hidden(rsnb.Problem(inputs=standard_normals(size), limit_state=margin))
    result = rsnb.analyze(problem, seed=1, max_calls=130, indices=[])
    assert result.pf_interval[0] <= pf <= result.pf_interval[1] < 10 * pf


@doubtful
def test_the_intervals_hold_the_surrogates_error():
    """An output with a ripple too fine for so few runs leaves an error that no better method could remove."""
    problem = rsnb.Problem(inputs=standard_normals(3), limit_state="3 - x1 + 0.15 * sin(5 * x2) * cos(4 * x3)")
    exact = rsnb.analyze(problem, seed=1, indices=["eta"])
    results = [rsnb.analyze(hidden(problem), max_calls=20, seed=seed, indices=["eta"]) for seed in range(5)]
    assert sum(result.pf_interval[0] <= exact.pf <= result.pf_interval[1] for result in results) >= 4
    assert all(np.ptp(result.pf_interval) < 3 * exact.pf for result in results)
    held = [(result.lower <= exact.indices) & (exact.indices <= result.upper) for result in results]
    assert pd.concat(held).mean(axis=None) > 0.7


def test_a_what_if_carries_the_surrogates_error():
    result = rsnb.analyze(hidden(case("RP22")[0]), seed=1, indices=[])
    with pytest.warns(rsnb.AccuracyWarning):
        far = result.what_if(fails_below=-2.5)
    assert np.ptp(far.pf_interval) / far.pf > 3 * np.ptp(result.pf_interval) / result.pf
    moved = result.what_if({"x1.mean": 0.3})
    assert moved.pf == pytest.approx(rsnb.analyze(case("RP22")[0].replace({"x1.mean": 0.3}), seed=1).pf, rel=0.05)


@pytest.mark.parametrize("on_error", ["failure", "safe"])
def test_a_solver_that_diverges(on_error):
    problem, pf = diverging()
    result = rsnb.analyze(problem, seed=1, on_error=on_error, indices=[])
    crash = ndtr(-28 / 164**0.5)
    assert result.calls <= 120
    assert result.pf == pytest.approx(pf if on_error == "failure" else pf - crash, rel=0.05)
    if on_error == "failure":
        assert result.modes.loc["no_result", "pf"] == pytest.approx(crash, rel=0.05)
        assert result.details.governing == "no_result"


@doubtful
def test_the_papers_recipe_does_not_depend_on_the_unit():
    problem, pf, _ = case("crane_beam_1")
    scaled = rsnb.Problem(inputs=problem.inputs, response=f"1e6 * {problem.response}", fails_above=2250)
    first, second = (rsnb.analyze(p, rsnb.Kriging(recipe="paper"), seed=1, indices=[]) for p in (problem, scaled))
    assert first.pf == pytest.approx(pf, rel=0.03)
    assert first.calls == pytest.approx(second.calls, abs=3)
    assert first.calls < 100


def test_auto_chooses_by_cost_and_budget():
    linear = Linear([1, 1], 2)
    assert rsnb.analyze(linear.problem(expensive=True), seed=1).method == "kriging"
    assert rsnb.analyze(linear.problem(), seed=1, max_calls=9_999).method == "kriging"
    assert rsnb.analyze(linear.problem(), seed=1, max_calls=10_000, precision=0.2).method == "sampling"


def test_progress_shows_calls_pf_and_its_interval(capsys):
    states = []
    result = rsnb.analyze(Linear([1, 1], 2).problem(), "kriging", seed=1, progress=states.append)
    assert states[-1].calls == result.calls
    assert states[-1].pf_interval[0] <= states[-1].pf == pytest.approx(result.pf, rel=0.1)
    rsnb.analyze(Linear([1, 1], 2).problem(), seed=1, progress=True)
    assert "calls" in capsys.readouterr().err


@pytest.mark.parametrize("kernel", ["squared_exponential", "matern52", "matern32"])
def test_the_process_against_differences_and_refits(kernel):
    rng = np.random.default_rng(1)
    points, parameters = rng.normal(size=(2, 20)), np.array([0.2, 0.6, -7])
    values = np.sin(points[0]) * points[1]
    process = GaussianProcess(points, values, kernel, parameters)
    slopes = approx_fprime(parameters, lambda p: GaussianProcess(points, values, kernel, p).cost, 1e-6)
    assert process._gradient() == pytest.approx(slopes, rel=1e-3, abs=1e-4)
    without_first = GaussianProcess(points[:, 1:], values[1:], kernel, parameters)
    assert process.left_out()[0][0] == pytest.approx(values[0] - without_first.mean(points[:, :1])[0])
    new = rng.normal(size=(2, 30))
    assert process.error_draws(new, new[:, :10], 4000, rng).std(axis=0) == pytest.approx(
        process.predict(new)[1], rel=0.06
    )


def test_a_what_if_does_not_outrun_the_calls():
    problem = rsnb.Problem(inputs=standard_normals(3), limit_state="min(2.3 - x1, 10 * (6 - x2)) + 0")
    result = rsnb.analyze(problem, "kriging", seed=1, indices=[])
    for change in ({"x2": rsnb.Normal(mean=1.9, std=1)}, {"x1": rsnb.Normal(mean=0, std=0.5)}):
        with pytest.warns(rsnb.AccuracyWarning, match="furthest calls"):
            result.what_if(change)
    assert result.what_if({"x1": rsnb.Normal(mean=-0.5, std=1)}).pf == pytest.approx(ndtr(-2.8), rel=0.03)


@doubtful
@pytest.mark.parametrize(
    ("margin", "beta", "status"),
    [
        (lambda x1, x2: max(3 - 0.8 * x1 - 0.6 * x2, 0), 3, "converged"),
        (lambda x1, x2: round(3 - 0.8 * x1 - 0.6 * x2, 1), 2.95, "not_converged"),
    ],
)
def test_a_clipped_or_rounded_output(margin, beta, status):
    problem = rsnb.Problem(inputs=standard_normals(2), limit_state=margin)
    result = rsnb.analyze(problem, seed=1, max_calls=72, indices=[])
    assert result.status == status and "exactly the threshold" in result.notes[-1]
    assert result.pf_interval[0] < 1.01 * ndtr(-beta) and result.pf_interval[1] > 0.99 * ndtr(-beta)


def test_an_output_with_three_decimals():
    problem = rsnb.Problem(inputs=standard_normals(2), limit_state=lambda x1, x2: round(3 - 0.8 * x1 - 0.6 * x2, 3))
    assert rsnb.analyze(problem, seed=1, max_calls=72, indices=[]).pf == pytest.approx(ndtr(-3), rel=0.01)


def test_a_model_that_is_singular_at_a_bound():
    inputs = {"a": rsnb.Exponential(mean=1), "C": rsnb.Lognormal(mean=1, cov=0.5)}
    problem = rsnb.Problem(inputs=inputs, response="1 / (sqrt(a) * C)", fails_below=0.2)
    result, sampled = (rsnb.analyze(problem, method, seed=1) for method in ("kriging", "sampling"))
    assert result.calls < 100
    assert errors(result, sampled.pf, sampled.indices).max() < 0.04


def test_modes_with_no_model_need_no_surrogate():
    problem = rsnb.Problem(inputs=standard_normals(2), modes={"a": "3 - x1 + 0 * sqrt(2.5 - x2)", "b": "9 + x2"})
    result = rsnb.analyze(problem, "kriging", seed=1, on_error="failure", indices=[])
    assert result.pf == pytest.approx(1 - ndtr(3) * ndtr(2.5), rel=0.02) and result.calls == 1


def test_a_model_that_has_only_two_points():
    strength, factor = rsnb.Lognormal(mean=300, cov=0.1), rsnb.Discrete(values=[1, 2], probabilities=[0.9, 0.1])
    problem = rsnb.Problem(inputs={"fy": strength, "k": factor}, model="s = 100 * k", modes={"y": "fy - s"})
    result = rsnb.analyze(problem, "kriging", seed=1, indices=[])
    assert result.calls == 2 and result.pf == pytest.approx(0.1 * strength.cdf(200), rel=0.03)


@pytest.mark.parametrize(("lowest", "pf"), [(-np.inf, ndtr(-2.5)), (-2.7, ndtr(-2.5) + ndtr(-2.7))])
def test_a_solver_that_gives_up_past_a_load(lowest, pf):
    problem = rsnb.Problem(
        inputs=standard_normals(1), limit_state=lambda x1: 3.3 - x1 if lowest < x1 < 2.5 else np.nan, expensive=True
    )
    result = rsnb.analyze(problem, seed=1, on_error="failure", indices=[], max_calls=100)
    assert result.status == "converged" and result.pf == pytest.approx(pf, rel=0.05)
