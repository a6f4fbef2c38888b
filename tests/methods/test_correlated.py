import dataclasses

import numpy as np
import pandas as pd
import pytest
from oracles import Linear, errors, median_errors
from scipy.special import ndtri

import rsnb

SENSITIVITIES = ["mean_sensitivity", "std_sensitivity"]
CHAIN = 0.6 ** np.abs(np.subtract.outer(range(8), range(8)))
CASES = [
    Linear([1, 1, 1], -ndtri(1e-1), [[1, -0.6, 0], [-0.6, 1, 0.3], [0, 0.3, 1]]),
    Linear([1, -0.5, 0.7], -ndtri(1e-6), [[1, 0.9, 0.2], [0.9, 1, 0.1], [0.2, 0.1, 1]]),
    Linear([2, 1, -1, 0.5, 0], -ndtri(1e-3), CHAIN[:5, :5]),
    Linear([1, 1, -1, 1, 0.5, 2, -0.3, 1], -ndtri(1e-5), CHAIN),
]


@pytest.mark.parametrize("linear", CASES)
@pytest.mark.parametrize("product", [False, True])
@pytest.mark.parametrize(("options", "tolerance"), [({}, 0.03), ({"max_calls": 80}, 0.05)])
def test_every_column(linear, product, options, tolerance):
    problem = linear.product_problem() if product else linear.problem()
    exact = linear.indices(shapley=True).drop(columns=SENSITIVITIES if product else [])
    found = median_errors(problem, linear.pf, exact, indices="all", **options)
    assert len(found) == len(exact.columns) + 1
    assert found.max() < tolerance
    assert found["shapley"] < 0.02


@pytest.mark.parametrize("linear", CASES)
def test_form_is_exact(linear):
    result = rsnb.analyze(linear.problem(groups={"g": ["x1", "x3"]}), "form", indices="all", seed=1)
    assert result.beta == pytest.approx(linear.beta, abs=1e-6)
    assert errors(result, linear.pf, linear.indices(shapley=True)).max() < 1e-6
    assert result.group_indices.loc["g"].to_dict() == pytest.approx(linear.group([0, 2]), rel=1e-6)
    assert result.details.alpha.to_numpy() == pytest.approx(linear.a / np.linalg.norm(linear.a), abs=1e-6)


@pytest.mark.parametrize("method", ["monte_carlo", "design_point_sampling", "sdp"])
def test_the_other_methods(method):
    assert median_errors(CASES[0].problem(), CASES[0].pf, CASES[0].indices(), method).max() < 0.04


def test_sensitivities_keep_the_stated_correlation():
    """With lognormal inputs the correlation of the scores must move with every parameter."""
    problem = CASES[0].product_problem(cov=0.6 / 1.5)
    slopes = {}
    for column, parameter in zip(SENSITIVITIES, ("mean", "std"), strict=True):
        for name, marginal in problem.inputs.items():
            moved = [marginal.varied(**{parameter: getattr(marginal, parameter) + step}) for step in (-1e-3, 1e-3)]
            less, more = (
                rsnb.analyze(dataclasses.replace(problem, inputs=problem.inputs | {name: m}), "form", seed=1).pf
                for m in moved
            )
            slopes.setdefault(column, {})[name] = (more - less) / 2e-3 * marginal.std
    assert median_errors(problem, CASES[0].pf, pd.DataFrame(slopes)).max() < 0.03
    assert median_errors(problem, CASES[0].pf, pd.DataFrame(slopes), "form").max() < 1e-3


@pytest.mark.parametrize("marginal", [rsnb.Normal(mean=0, std=1), rsnb.Uniform(lower=0, upper=1)])
def test_an_ignored_input_acts_only_through_its_correlation(marginal):
    inputs = {"a": rsnb.Normal(mean=0, std=1), "b": rsnb.Gumbel(mean=0, std=1), "c": marginal}
    problem = rsnb.Problem(inputs=inputs, limit_state=lambda a, b, c: 4 - 2 * a - b / 2, correlation={("a", "c"): 0.7})
    result = rsnb.analyze(problem, seed=1)
    assert result.lower.loc["c", "main"] > 0.03
    assert (result.indices.loc["c", ["total", *SENSITIVITIES]] == 0).all()
    assert result.details.delta["main"].to_numpy() == pytest.approx(
        result.indices["main"] * result.pf * (1 - result.pf)
    )


def test_the_order_of_the_inputs_does_not_matter():
    problem = CASES[2].problem()
    turned = dataclasses.replace(problem, inputs=dict(reversed(problem.inputs.items())))
    assert median_errors(turned, CASES[2].pf, CASES[2].indices()).max() < 0.03
