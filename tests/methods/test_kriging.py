import numpy as np
import pandas as pd
import pytest
from oracles import Linear, case, errors, median_errors, standard_normals
from scipy.optimize import approx_fprime
from scipy.special import ndtr

import rsnb
from rsnb.numerics.gaussian_process import GaussianProcess

BUDGETS = {
    "quadratic": 25, "cracked_membrane": 40, "crane_beam_1": 45, "crane_beam_2": 45, "roof_truss": 60,
    "cantilever_tube": 80, "RP28": 40, "oscillator": 50, "RP8": 60, "RP14": 60, "four_branch": 80,
    "composite_beam": 190,
}  # fmt: skip
doubtful = pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")


@doubtful
@pytest.mark.parametrize("name", BUDGETS)
def test_few_calls(name):
    assert median_errors(*case(name), max_calls=BUDGETS[name]).max() < (0.05 if name == "composite_beam" else 0.03)


@pytest.mark.parametrize(("name", "most"), [("roof_truss", 100), ("composite_beam", 200)])
def test_it_stops_by_itself(name, most):
    problem, pf, _ = case(name)
    result = rsnb.analyze(problem, "kriging", seed=1)
    assert result.calls < most
    assert result.pf == pytest.approx(pf, rel=0.05)
    assert len(result.details.points) == result.details.history["calls"].iloc[-1] == result.calls


@doubtful
@pytest.mark.parametrize(
    ("size", "margin", "pf"),
    [
        (2, "min(3 - x1, 3.3 + x1)", ndtr(-3) + ndtr(-3.3)),
        (5, "min(3 - x1, 3 * (3.2 + (x2 + x3) / sqrt(2)))", 1 - ndtr(3) * ndtr(3.2)),
        (2, "where(x2 > 3.1, -1, 3 - x1)", 1 - ndtr(3) * ndtr(3.1)),
        (2, "max(2 - x1, 2 - x2)", ndtr(-2) ** 2),
        (2, "3.5 - x1 - 6 * exp(-((x1 + 1)^2 + (x2 - 2)^2) / 0.5)", None),
    ],
)
def test_no_confident_wrong_answer(size, margin, pf):
    problem = rsnb.Problem(inputs=standard_normals(size), limit_state=margin)
    pf = pf or rsnb.analyze(problem, "monte_carlo", seed=1, indices=[], precision=0.03).pf
    for seed in (1, 2):
        result = rsnb.analyze(problem, "kriging", seed=seed, max_calls=160, indices=[])
        assert result.status != "converged" or result.pf == pytest.approx(pf, rel=0.15)


@doubtful
def test_the_intervals_hold_the_surrogates_error():
    problem, pf, exact = case("four_branch")
    results = [rsnb.analyze(problem, max_calls=36, seed=seed) for seed in range(8)]
    assert np.mean([abs(result.pf / pf - 1) for result in results]) > 0.01  # more than sampling alone would give
    assert sum(result.pf_interval[0] <= pf <= result.pf_interval[1] for result in results) >= 6
    assert pd.concat([(result.lower <= exact) & (exact <= result.upper) for result in results]).mean(axis=None) > 0.8


def test_a_what_if_carries_the_surrogates_error():
    result = rsnb.analyze(case("four_branch")[0], "kriging", seed=1)
    with pytest.warns(rsnb.AccuracyWarning):
        far = result.what_if(fails_below=-2.5)
    assert np.ptp(far.pf_interval) / far.pf > 3 * np.ptp(result.pf_interval) / result.pf
    moved = result.what_if({"x1": rsnb.Normal(mean=0.4, std=1)})
    assert moved.pf == pytest.approx(rsnb.analyze(moved.problem, seed=1).pf, rel=0.05)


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
    problem = rsnb.Problem(inputs=standard_normals(3), limit_state="min(2.3 - x1, 10 * (4.6 - x2))")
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
        (lambda x1, x2: round(3 - 0.8 * x1 - 0.6 * x2, 3), 3, "converged"),
        (lambda x1, x2: round(3 - 0.8 * x1 - 0.6 * x2, 1), 2.95, "not_converged"),
    ],
)
def test_a_clipped_or_rounded_output(margin, beta, status):
    problem = rsnb.Problem(inputs=standard_normals(2), limit_state=margin)
    result = rsnb.analyze(problem, seed=1, max_calls=72, indices=[])
    assert result.status == status and "exactly the threshold" in result.notes[-1]
    assert result.pf_interval[0] < 1.01 * ndtr(-beta) and result.pf_interval[1] > 0.99 * ndtr(-beta)


def test_a_model_that_is_singular_at_a_bound():
    inputs = {"a": rsnb.Exponential(mean=1), "C": rsnb.Lognormal(mean=1, cov=0.5)}
    problem = rsnb.Problem(inputs=inputs, response="1 / (sqrt(a) * C)", fails_below=0.2)
    result, sampled = (rsnb.analyze(problem, method, seed=1) for method in ("kriging", "sampling"))
    assert result.calls < 100
    assert errors(result, sampled.pf, sampled.indices).max() < 0.04
