import math

import numpy as np
import pandas as pd
import pytest
from oracles import FORMULA_CASES, Linear, case, errors, median_errors, standard_normals, summed
from scipy import stats
from scipy.special import ndtr

import rsnb


def either(*betas):
    return 1 - np.prod(ndtr(betas))


@pytest.mark.parametrize("name", FORMULA_CASES)
def test_reference_problems(name):
    found = median_errors(*case(name))
    assert found["pf"] < 0.01
    assert found.max() < 0.03


@pytest.mark.parametrize(
    ("size", "margin", "pf"),
    [
        (1, "min(4 - x1, 4.2 + x1)", either(4, 4.2)),
        (3, "min(3 - x1, 1000 * (3.2 - x2))", either(3, 3.2)),
        (2, "min(5 - x1, 1 / (1 + exp(-2 * (x2 + 4))) - 0.5)", either(5, 4)),
        (2, "where(x2 > 3.1, -1, 3 - x1)", either(3, 3.1)),
        (10, "where(x1 + x2 > 6 * sqrt(2), -1, 1)", ndtr(-6)),
        (6, "1.5 - min(x1, x2, x3, x4, x5, x6)", ndtr(-1.5) ** 6),
        (4, "abs(x1 - 3) - 0.01", ndtr(-2.99) - ndtr(-3.01)),
        (5, f"{summed(1, 5, '(x{} - 1)^2')} - 0.25", stats.ncx2.cdf(0.25, 5, 5)),
        (20, f"60 - {summed(1, 20, 'x{}^2')}", stats.chi2.sf(60, 20)),
        (20, f"4.5 - max{summed(1, 20).replace('+', ',')}", either(*[4.5] * 20)),
        (100, f"6 - {summed(1, 100)} / 10", ndtr(-6)),
        (100, f"5 - abs({summed(1, 100)} / 10)", 2 * ndtr(-5)),
        (100, f"min(4 - {summed(1, 49)} / 7, 50 * (4.1 - {summed(51, 99)} / 7))", either(4, 4.1)),
    ],
    ids=lambda value: str(value)[:24],
)
def test_hard_failure_regions(size, margin, pf):
    result = rsnb.analyze(rsnb.Problem(inputs=standard_normals(size), limit_state=margin), seed=1, indices=[])
    assert result.pf == pytest.approx(pf, rel=0.015)


@pytest.mark.parametrize(("a", "beta"), [([2, 1, 0.2, 0], 3), ([1, 0.1], 5.5), ([1, -1, 0.5], -2)])
def test_intervals_hold_the_truth(a, beta):
    linear = Linear(a, beta)
    problem, exact, held, covered = linear.problem(), linear.indices().iloc[:, :5], 0, []
    for seed in range(100):
        result = rsnb.analyze(problem, seed=seed)
        held += result.pf_interval[0] <= linear.pf <= result.pf_interval[1]
        covered.append((result.lower <= exact + 1e-14) & (exact - 1e-14 <= result.upper))
    assert held >= 88
    assert pd.concat(covered).mean().min() >= 0.85


@pytest.mark.parametrize("beta", [1.3, 3.1, 4.75])
@pytest.mark.parametrize("correlated", [False, True])
def test_groups(beta, correlated):
    linear = Linear([1, 2, 0.5, 1.5, 0.4, 0.3], beta, 0.7 * np.eye(6) + 0.3 if correlated else None)
    groups = {"a": [0, 1], "b": [2, 4, 5], "c": [0, 1, 2, 3], "d": [3], "e": list(range(6))}
    problem = linear.problem(groups={name: [linear.names[i] for i in rows] for name, rows in groups.items()})
    tables = [rsnb.analyze(problem, seed=seed).group_indices for seed in (1, 2, 3)]
    for name, rows in groups.items():
        found = pd.DataFrame([table.loc[name] for table in tables])
        assert (found / pd.Series(linear.group(rows)) - 1).abs().median().max() < 0.05


def test_conditional_curves_and_design_point():
    linear = Linear([2, -1, 0.3], 3)
    result = rsnb.analyze(linear.problem(), seed=1)
    assert result.design_point.to_numpy() == pytest.approx(3 * linear.a / linear.spread, abs=1e-4)
    for row, name in enumerate(linear.names):
        curve = result.conditional(name)
        exact = linear.curve(linear.share([row]), np.sign(linear.a[row]) * curve["x"])
        shown = (exact > linear.pf / 3) & (curve["x"].abs() < 3.5)
        assert curve["x"].is_monotonic_increasing
        assert shown.sum() > 40
        assert np.quantile(np.abs(curve["pf"] / exact - 1)[shown], 0.9) < 0.08


def test_a_small_sample_does_not_bend_a_rising_curve_down():
    for seed in (1, 2, 3):
        result = rsnb.analyze(Linear([3, 1, 1], 3).problem(), seed=seed, precision=0.1)
        assert result.conditional("x1")["pf"].iloc[-1] > 0.5


def test_the_design_point_at_a_corner():
    problem = rsnb.Problem(inputs=standard_normals(2), limit_state="max(2 - x1, 1 - x2)")
    assert rsnb.analyze(problem, seed=1).design_point.to_numpy() == pytest.approx([2, 1], abs=0.05)


@pytest.mark.parametrize(
    "marginal",
    [
        rsnb.Uniform(lower=0, upper=3),
        rsnb.Exponential(mean=1),
        rsnb.Triangular(lower=0, mode=0.5, upper=3),
        rsnb.Beta(mean=1, std=0.6, lower=0, upper=3),
        rsnb.Normal(mean=1, std=1, lower=0, upper=2.5),
        rsnb.Weibull(mean=1, std=0.6),
        stats.lognorm(0.5),
        stats.logistic(1, 0.4),
    ],
    ids=lambda marginal: type(marginal).__name__,
)
def test_sensitivities_of_every_kind_of_law(marginal):
    problem = rsnb.Problem(inputs={"x": marginal, "y": rsnb.Normal(mean=4, std=0.7)}, limit_state="y - x")
    marginal, z = problem.inputs["x"], np.linspace(-8, 8, 4001)

    def pf(**change):
        return np.average(ndtr((marginal.varied(**change).from_normal(z) - 4) / 0.7), weights=stats.norm.pdf(z))

    slopes = {
        f"{name}_sensitivity": (
            pf(**{name: getattr(marginal, name) + 1e-4}) - pf(**{name: getattr(marginal, name) - 1e-4})
        )
        / 2e-4
        * marginal.std
        for name in ("mean", "std")
    }
    assert median_errors(problem, pf(), pd.DataFrame(slopes, index=["x"])).max() < 0.03


def test_failure_that_crowds_against_a_bound_biases_no_sensitivity():
    inputs = {"a": rsnb.Uniform(lower=0, upper=1), "n": rsnb.Normal(mean=0, std=1)}
    problem, columns = rsnb.Problem(inputs=inputs, limit_state="3.5 - n - a"), ["mean_sensitivity", "std_sensitivity"]
    found = [rsnb.analyze(problem, seed=seed, indices=columns).indices.loc["a", columns] for seed in range(1, 5)]
    a = (np.arange(1000) + 0.5) / 1000
    exact = [np.mean(stats.norm.pdf(3.5 - a) * rate) for rate in (12**-0.5, a - 0.5)]
    assert np.mean(found, axis=0) == pytest.approx(exact, rel=0.015)


def test_a_model_that_is_undefined_beyond_a_bound_gets_one_sided_sensitivities():
    problem = rsnb.Problem(inputs={"x": rsnb.Exponential(mean=1)}, limit_state="2 - sqrt(x)")
    slopes = rsnb.analyze(problem, seed=1).indices.loc["x", ["mean_sensitivity", "std_sensitivity"]]
    assert slopes.to_numpy() == pytest.approx(math.exp(-4) * np.array([1, 3]), rel=0.05)


def test_inputs_of_very_different_sizes_and_a_negative_mean():
    inputs = {"E": rsnb.Normal(mean=-1e11, cov=0.1), "I": rsnb.Normal(mean=1e-4, cov=0.1)}
    result = rsnb.analyze(rsnb.Problem(inputs=inputs, limit_state="2.4 + E / 1e11 - I / 1e-4"), seed=1)
    linear = Linear([-1, 1], 4 / math.sqrt(2))
    assert errors(result, linear.pf, linear.indices().set_axis(["E", "I"])).max() < 0.03


@pytest.mark.parametrize(
    "method", ["sampling", "monte_carlo", "kriging", "form", "design_point_sampling", "two_layer_pce", "sdp"]
)
@pytest.mark.parametrize(
    ("margin", "status"),
    [("1", "no"), ("1 + x1^2 + x2^2", "no"), ("0", "only"), ("-1 - x1^2 - x2^2", "only")],
)
def test_a_model_that_never_or_always_fails_gives_no_number(method, margin, status):
    problem = rsnb.Problem(inputs=standard_normals(2), limit_state=margin)
    with pytest.warns(rsnb.AccuracyWarning):
        result = rsnb.analyze(problem, method, seed=1, max_calls=500 if method == "kriging" else 300_000)
    assert result.status == f"{status}_failures_found"
    assert math.isnan(result.pf)
    assert result.indices.isna().all(axis=None)
    assert result.notes


def test_a_small_budget_gives_the_best_so_far():
    linear = Linear([1, 1, 1], 3)
    with pytest.warns(rsnb.AccuracyWarning, match="max_calls"):
        result = rsnb.analyze(linear.problem(), "sampling", seed=1, max_calls=3000)
    assert result.status == "not_converged"
    assert result.pf == pytest.approx(linear.pf, rel=0.3)


@pytest.mark.parametrize(("method", "tolerance"), [("monte_carlo", 0.04), ("design_point_sampling", 0.03)])
def test_the_sampling_baselines(method, tolerance):
    assert median_errors(*case("crane_beam_1"), method).max() < tolerance


def test_survival_too_rare_for_a_float_is_no_probability_of_one():
    with pytest.warns(rsnb.AccuracyWarning):
        result = rsnb.analyze(rsnb.Problem(inputs=standard_normals(1), limit_state="x1 - 8.4"), seed=1)
    assert result.status == "only_failures_found"


@pytest.mark.parametrize("on_error", ["raise", "failure", "safe"])
def test_a_model_need_not_be_defined_beyond_a_laws_bounds(on_error):
    inputs = {"m": rsnb.Uniform(lower=0, upper=1), "R": rsnb.Normal(mean=4, std=0.5)}
    result = rsnb.analyze(rsnb.Problem(inputs=inputs, limit_state="R - 3 * sqrt(m)^2"), seed=1, on_error=on_error)
    assert result.indices.loc["m", "mean_sensitivity"] == pytest.approx((ndtr(-2) - ndtr(-8)) / 12**0.5, rel=0.04)
    assert not result.notes


def test_a_law_crowded_against_its_bound_has_no_sensitivity():
    inputs = {"x": rsnb.Beta(mean=0.95, std=0.15, lower=0, upper=1), "y": rsnb.Normal(mean=0, std=0.01)}
    result = rsnb.analyze(rsnb.Problem(inputs=inputs, limit_state="1.03 - x - y"), seed=1)
    assert math.isnan(result.indices.loc["x", "mean_sensitivity"]) and "crowded" in result.notes[0]


@pytest.mark.parametrize(
    ("marginal", "margin", "note"),
    [
        (rsnb.Normal(mean=30, std=3), "x - 33 + y", "more likely than not"),
        (rsnb.Lognormal(mean=8, cov=30), "90 - x + y", "cov of x is 300%"),
        (rsnb.Normal(mean=30, std=3), "x - 22", "does not use y"),
        (rsnb.Normal(mean=30, std=3, unit="°"), "3 + sin(x) + y", "take radians"),
    ],
)
def test_likely_slips_get_a_note(marginal, margin, note):
    problem = rsnb.Problem(inputs={"x": marginal, "y": rsnb.Normal(mean=0, std=1)}, limit_state=margin)
    (found,) = rsnb.analyze(problem, seed=1, indices=[]).notes
    assert note in found
