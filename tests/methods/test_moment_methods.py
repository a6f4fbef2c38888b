import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import Linear, case, errors, median_errors, standard_normals
from scipy import special, stats
from scipy.integrate import quad

import rsnb
from rsnb.methods.maxent.reduction import gauss_rule
from rsnb.numerics.chaos import Expansions, total_degree
from rsnb.numerics.polynomials import HERMITE, Polynomials

# Each with a Gauss rule from scipy, and the distribution of that rule's nodes.
FAMILIES = [
    (HERMITE, special.roots_hermitenorm(9), stats.norm),
    (Polynomials.of(rsnb.Uniform(lower=3, upper=4).from_normal), special.roots_legendre(9), stats.uniform(-1, 2)),
    (Polynomials.of(rsnb.Gamma(mean=9, std=3).from_normal), special.roots_genlaguerre(9, 8), stats.gamma(9)),
]


@given(st.lists(st.sampled_from(FAMILIES), min_size=1, max_size=3), *[st.integers(1, 4)] * 2, st.integers(0, 1000))
def test_products_and_moments_of_expansions_agree_with_quadrature(variables, first, second, seed):
    rng, families = np.random.default_rng(seed), [family for family, *_ in variables]
    a, b = (
        Expansions(families, t := total_degree(len(families), degree), rng.normal(size=(len(t), 1)) / len(t))
        for degree in (first, second)
    )
    points = np.array(list(itertools.product(*(stats.norm.isf(peer.sf(rule[0])) for _, rule, peer in variables)))).T
    weights = np.prod(list(itertools.product(*(rule[1] / rule[1].sum() for _, rule, _ in variables))), axis=1)
    product, standard = a * b, (a(points) - a.mean) / a.std
    assert product(points) == pytest.approx(a(points) * b(points), rel=1e-9, abs=1e-9)
    assert product.mean[0] == pytest.approx(weights @ (a(points) * b(points)), abs=1e-5)
    assert np.ravel(a.shape()) == pytest.approx([weights @ standard**3, weights @ standard**4], rel=1e-4, abs=1e-5)
    assert a.given(np.array([0]), points[:1, -1:])(points[1:, -1:]) == pytest.approx(a(points[:, -1:]), abs=1e-10)


@pytest.mark.parametrize(("name", "tolerance"), [("quadratic", 0.03), ("crane_beam_1", 0.03), ("crane_beam_2", 0.05)])
def test_two_layer_pce(name, tolerance):
    assert median_errors(*case(name), "two_layer_pce", max_calls=1000).max() < tolerance


def test_table_5_of_zhao():
    result = rsnb.analyze(case("crane_beam_1")[0], rsnb.TwoLayerPCE(degree=5), seed=1)
    printed = [[0.003538, 0.15818, 0.253083, 0.387629, 0.183083], [0.003718, 0.16375, 0.260962, 0.397182, 0.188962]]
    assert result.calls == 506
    assert pytest.approx(np.array(printed), abs=0.002) == result.details.response_indices.to_numpy().T


def test_the_printed_second_layer_passes_off_no_impossible_index():
    problem, pf, exact = case("crane_beam_1")
    with pytest.warns(rsnb.AccuracyWarning, match="outside"):
        result = rsnb.analyze(problem, rsnb.TwoLayerPCE(degree=5, second_layer="printed"), seed=1)
    assert result.details.printed_indices["total"].min() < 0
    assert result.indices["total"].isna().all()
    assert errors(result, pf, exact[["main"]]).max() < 0.03


@pytest.mark.parametrize("beta", [2.5, -1.5])
def test_two_moments_are_exact_for_a_normal_margin(beta):
    linear = Linear([2, 1, 1], beta)
    found = errors(rsnb.analyze(linear.problem(), rsnb.TwoLayerPCE(moments=2), seed=1), linear.pf, linear.indices())
    assert found[["pf", "main"]].max() < 1e-6
    assert found["total"] < 0.02


def test_a_margin_that_no_polynomial_fits_is_not_converged():
    with pytest.warns(rsnb.AccuracyWarning):
        assert rsnb.analyze(case("four_branch")[0], "two_layer_pce", seed=1).status == "not_converged"


@pytest.mark.parametrize(("name", "calls"), [("cracked_membrane", 25), ("cantilever_tube", 42)])
def test_maxent(name, calls):
    problem, pf, exact = case(name)
    result = rsnb.analyze(problem, "maxent")
    assert result.calls == calls
    assert errors(result, pf, exact)["pf"] < 0.05
    assert errors(result, pf, exact).max() < 0.06


def test_table_4_of_zhang():
    problem = case("cracked_membrane")[0]
    details = rsnb.analyze(problem, "maxent").details
    assert details.entropy == pytest.approx(3.2455, abs=0.001)

    def density(y):
        return np.exp(-details.multipliers[0] - details.multipliers[1:] @ y**details.exponents)

    for power, moment in zip([0, *details.exponents], [1, *details.moments], strict=True):
        assert quad(lambda y, power=power: y**power * density(y), 5, 300)[0] == pytest.approx(moment, rel=1e-6)
    printed = rsnb.analyze(problem, rsnb.MaxEnt(exponents=(0.8691, -0.6979, -0.6836)))
    assert printed.details.moments == pytest.approx([23.129, 0.0815, 0.0858], rel=6e-4)


def test_maxent_ignores_the_unit_and_answers_any_threshold():
    problem = case("crane_beam_1")[0]
    result = rsnb.analyze(problem, "maxent")
    scaled = rsnb.analyze(
        dataclasses.replace(problem, response=f"1e6 * {problem.response}", fails_above=2250), "maxent"
    )
    assert errors(scaled, result.pf, result.indices).max() < 1e-6
    assert errors(result.what_if(fails_above=0.0018), *case("crane_beam_1_printed")[1:]).max() < 0.02
    with pytest.raises(rsnb.ProblemError, match="threshold alone"):
        result.what_if({"q": rsnb.Normal(mean=600, std=60)})


def test_pairs_of_cuts_see_interactions():
    marginal = rsnb.Lognormal(mean=1, cov=0.4)
    problem = rsnb.Problem(
        inputs={"a": marginal, "b": marginal, "c": marginal}, response="(a + b + c)^2", fails_below=3.5
    )
    pf = rsnb.analyze(problem, seed=1).pf
    single, paired = (abs(rsnb.analyze(problem, rsnb.MaxEnt(order=order)).pf / pf - 1) for order in (1, 2))
    assert paired < single / 3


@pytest.mark.parametrize(
    ("marginal", "peer"),
    [
        (rsnb.Uniform(lower=1, upper=3), stats.uniform(1, 2)),
        (rsnb.Exponential(mean=2), stats.expon(0, 2)),
        (rsnb.Beta(mean=4, std=2, lower=0, upper=10), stats.beta(2, 3, 0, 10)),
        (rsnb.Gamma(mean=8, std=2), stats.gamma(16, scale=0.5)),
        (rsnb.Triangular(lower=0, mode=1, upper=4), stats.triang(0.25, 0, 4)),
        (rsnb.Lognormal(mean=np.exp(0.02), cov=np.expm1(0.04) ** 0.5), stats.lognorm(0.2)),
    ],
)
def test_gauss_rules_and_their_derivatives(marginal, peer):
    rule = gauss_rule(marginal, 5)
    assert [rule.weights @ rule.nodes**n for n in range(5)] == pytest.approx(
        [peer.moment(n) for n in range(5)], rel=1e-3
    )
    assert rule.slopes @ rule.nodes == pytest.approx([marginal.std, 0], abs=2e-3 * marginal.std)
    assert rule.slopes @ rule.nodes**2 == pytest.approx(
        [2 * marginal.mean * marginal.std, 2 * marginal.std**2], rel=1e-2
    )


@pytest.mark.parametrize(
    ("fields", "method", "cause"),
    [
        ({"correlation": {("x1", "x2"): 0.5}}, "maxent", "correlation.*sampling"),
        ({"correlation": {("x1", "x2"): 0.5}}, "two_layer_pce", "correlation.*sampling"),
        ({"response": None, "fails_above": None, "limit_state": "x1"}, "maxent", "response"),
        ({}, "maxent", "positive"),
        ({"inputs": standard_normals(50)}, rsnb.TwoLayerPCE(degree=5), "degree 5 in 50 inputs"),
    ],
)
def test_refusals(fields, method, cause):
    problem = rsnb.Problem(**{"inputs": standard_normals(2), "response": "x1 + 1", "fails_above": 3} | fields)
    with pytest.raises(rsnb.ProblemError, match=cause):
        rsnb.analyze(problem, method)


def test_compare():
    problem = case("crane_beam_1")[0]
    results = [rsnb.analyze(problem, method, seed=1) for method in ("form", "maxent", "form")]
    table = rsnb.compare(results).table
    assert list(table.index) == ["form 1", "maxent", "form 2"]
    assert list(table["calls"]) == [result.calls for result in results]
    assert table.loc["maxent", "mean_sensitivity[L]"] == results[1].indices.loc["L", "mean_sensitivity"]
    assert np.isnan(table.loc["maxent", "main[L]"])


def test_maxent_checks_its_density_against_the_cuts():
    marginal = rsnb.Normal(mean=10, std=2)
    added = rsnb.Problem(inputs=dict.fromkeys("abc", marginal), response="a + b + c", fails_above=30 + 3 * 12**0.5)
    assert "If they add, pf is about 0.0014" in rsnb.analyze(added, "maxent").notes[0]  # exactly 0.00135
    bounded = rsnb.Problem(inputs={"a": rsnb.Uniform(lower=1, upper=2)}, response="a", fails_above=2.1)
    with pytest.warns(rsnb.AccuracyWarning, match="the same cuts give 0 "):
        rsnb.analyze(bounded, "maxent")


@pytest.mark.parametrize(("corner", "margin"), [(0.4, "2.6 - a - b - c"), (0.03, "a + b + c - 0.03")])
def test_chaos_in_a_corner_of_the_cube(corner, margin):
    """Within t of the corner along one edge, the others fail with probability t² / 2."""
    inputs = dict.fromkeys("abc", rsnb.Uniform(lower=0, upper=1))
    result, pf = rsnb.analyze(rsnb.Problem(inputs=inputs, limit_state=margin), "two_layer_pce", seed=1), corner**3 / 6
    assert (result.status, result.calls) == ("approximate", 38)
    assert result.pf == pytest.approx(pf, rel=0.01)
    assert result.indices["main"].to_numpy() == pytest.approx((corner**5 / 20 - pf**2) / (pf * (1 - pf)), rel=0.03)
    assert result.indices["total"].to_numpy() == pytest.approx((1 - corner / 2) / (1 - pf), abs=0.02)
    assert result.details.response_indices.to_numpy() == pytest.approx(1 / 3)
    assert "sampling the expansion" in result.notes[0]


@pytest.mark.parametrize(
    ("marginal", "margin", "pf"),
    [
        (rsnb.Exponential(mean=1), "12 - a - b", stats.gamma(2).sf(12)),
        (rsnb.Gamma(mean=4, std=2), "a + b - 1.5", stats.gamma(8).cdf(1.5)),
        (rsnb.Triangular(lower=0, mode=0, upper=1), "1.5 - a - b", 0.5**4 / 6),
        (rsnb.Uniform(lower=0, upper=1), "a * b - 0.9", 0.9 - 0.9 * np.log(0.9)),
        (rsnb.Weibull(shape=8, scale=1), "3 - a / b", 1 / (1 + 3**8)),
    ],
)
def test_chaos_on_bounded_and_skewed_inputs(marginal, margin, pf):
    problem = rsnb.Problem(inputs=dict.fromkeys("ab", marginal), limit_state=margin)
    result = rsnb.analyze(problem, "two_layer_pce", seed=1)
    assert result.status == "approximate"
    assert (result.pf, 1 - result.pf) == pytest.approx((pf, 1 - pf), rel=0.03)


def test_chaos_checks_the_model_where_failure_begins():
    """The kink lies beyond all collocation points, so every degree fits them exactly."""
    problem = rsnb.Problem(inputs=standard_normals(1), limit_state="5.5 - x1 - 3 * max(x1 - 4.6, 0)")
    with pytest.warns(rsnb.AccuracyWarning, match="differs from the model"):
        assert rsnb.analyze(problem, "two_layer_pce", seed=1).status == "not_converged"
    assert "No calls were left to check" in rsnb.analyze(problem, "two_layer_pce", seed=1, max_calls=8).notes[-1]
