import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import trapezoid

import rsnb
from rsnb.estimators.scores import independent_scores
from rsnb.numerics.curves import CELL_CENTRES

BY_MOMENTS = [rsnb.Normal, rsnb.Lognormal, rsnb.Gumbel, rsnb.GumbelMin, rsnb.Weibull, rsnb.Gamma]
SCORES = np.linspace(-9, 9, 3601)
GUMBEL_SCALE = 2 * math.sqrt(6) / math.pi
PEERS = [
    (rsnb.Normal(mean=-3, cov=0.5), stats.norm(-3, 1.5)),
    (rsnb.Normal(mean=1, std=2, lower=0, upper=7), stats.truncnorm(-0.5, 3, 1, 2)),
    (rsnb.Normal(mean=0, std=1, lower=6), stats.truncnorm(6, np.inf)),
    (rsnb.Lognormal(mean=math.exp(0.125), cov=math.sqrt(math.expm1(0.25))), stats.lognorm(0.5)),
    (rsnb.Gumbel(mean=5, std=2), stats.gumbel_r(5 - np.euler_gamma * GUMBEL_SCALE, GUMBEL_SCALE)),
    (rsnb.GumbelMin(mean=5, std=2), stats.gumbel_l(5 + np.euler_gamma * GUMBEL_SCALE, GUMBEL_SCALE)),
    (rsnb.Weibull(mean=3, cov=1), stats.expon(0, 3)),
    (rsnb.Gamma(mean=8, std=4), stats.gamma(4, scale=2)),
    (rsnb.Exponential(mean=3, lower=1), stats.expon(1, 2)),
    (rsnb.Uniform(lower=-1, upper=3), stats.uniform(-1, 4)),
    (rsnb.Triangular(lower=0, mode=1, upper=4), stats.triang(0.25, 0, 4)),
    (rsnb.Triangular(lower=0, mode=0, upper=4), stats.triang(0, 0, 4)),
    (rsnb.Beta(mean=4, std=2, lower=0, upper=10), stats.beta(2, 3, 0, 10)),
]


@given(st.sampled_from(BY_MOMENTS), st.floats(-6, 12), st.floats(0.002, 1.5))
def test_a_distribution_has_the_mean_and_deviation_asked_for(kind, exponent, cov):
    mean = 10**exponent
    x, density = kind(mean=mean, cov=cov).from_normal(SCORES), stats.norm.pdf(SCORES)
    assert trapezoid(x * density, SCORES) == pytest.approx(mean, rel=1e-6)
    assert trapezoid((x - mean) ** 2 * density, SCORES) ** 0.5 == pytest.approx(cov * mean, rel=1e-5)


@given(st.sampled_from(BY_MOMENTS), st.floats(0.01, 0.8), st.floats(-11, 11))
def test_scores_come_back_in_both_tails(kind, cov, z):
    marginal = kind(mean=50, cov=cov)
    assert marginal.to_normal(marginal.from_normal(np.array([z])))[0] == pytest.approx(z, abs=1e-5)


@pytest.mark.parametrize(("marginal", "peer"), PEERS, ids=lambda value: repr(value).partition(" object at")[0])
def test_quantiles_scores_and_densities_are_scipys(marginal, peer):
    z = np.linspace(-4, 4, 32)
    x = peer.ppf(stats.norm.cdf(z))
    assert marginal.from_normal(z) == pytest.approx(x, rel=1e-6, abs=1e-9)
    assert marginal.to_normal(x) == pytest.approx(z, abs=1e-6)
    assert marginal.log_density(x) == pytest.approx(peer.logpdf(x), abs=1e-6)


@pytest.mark.parametrize("marginal", [marginal for marginal, _ in PEERS if not marginal.moves_support], ids=repr)
def test_score_functions_match_differences_of_the_density(marginal):
    inner = np.abs(CELL_CENTRES) < 3
    x, step = marginal.from_normal(CELL_CENTRES[inner]), 1e-5 * marginal.std
    for name, score in zip(("mean", "std"), independent_scores(marginal), strict=True):
        less, more = (
            marginal.varied(**{name: getattr(marginal, name) + side * step}).log_density(x) for side in (-1, 1)
        )
        assert score[inner] == pytest.approx((more - less) / (2 * step) * marginal.std, rel=2e-3, abs=2e-3)


def test_a_new_mean_keeps_the_deviation_and_the_bounds():
    assert rsnb.Lognormal(mean=10, cov=0.1, upper=20).varied(mean=12) == rsnb.Lognormal(mean=12, std=1, upper=20)
    assert rsnb.Uniform(lower=0, upper=2).varied(mean=2) == rsnb.Uniform(lower=1, upper=3)
    assert rsnb.Exponential(mean=2).varied(std=1) == rsnb.Exponential(mean=2, lower=1)


@pytest.mark.parametrize(
    ("kind", "parameters", "cause"),
    [
        (rsnb.Normal, {"mean": 1}, "one of std and cov"),
        (rsnb.Normal, {"mean": 1, "std": 1, "cov": 1}, "both"),
        (rsnb.Normal, {"mean": 1, "std": -2}, "std must be positive; got -2"),
        (rsnb.Normal, {"mean": 0, "cov": 0.1}, "other than 0"),
        (rsnb.Normal, {"mean": math.nan, "std": 1}, "mean must be a finite number"),
        (rsnb.Normal, {"mean": 0, "std": 1, "lower": 40}, "leave some probability"),
        (rsnb.Lognormal, {"mean": -1, "std": 1}, "must be positive"),
        (rsnb.Uniform, {"lower": 2, "upper": 1}, "lower must be below upper"),
        (rsnb.Triangular, {"lower": 0, "mode": 3, "upper": 1}, "mode"),
        (rsnb.Beta, {"mean": 0.5, "std": 0.6, "lower": 0, "upper": 1}, "std must be below 0.5"),
        (rsnb.Exponential, {"mean": 1, "lower": 2}, "above lower"),
        (rsnb.GaussianMembership, {"lower": 0, "width": 0}, "width"),
    ],
)
def test_bad_parameters_are_named(kind, parameters, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        kind(**parameters)


@pytest.mark.parametrize(
    ("membership", "degree"),
    [
        (rsnb.LinearMembership(lower=-1, upper=2), lambda g: np.clip((2 - g) / 3, 0, 1)),
        (rsnb.QuadraticMembership(lower=-1, upper=2), lambda g: np.clip((2 - g) / 3, 0, 1) ** 2),
        (rsnb.GaussianMembership(lower=-1, width=0.7), lambda g: np.exp(-((np.maximum(g + 1, 0) / 0.7) ** 2))),
    ],
)
def test_fuzzy_pf_is_the_mean_degree_of_failure(membership, degree):
    problem = rsnb.Problem(inputs={"x": rsnb.Normal(mean=3, std=1)}, limit_state="x", fuzzy=membership)
    result = rsnb.analyze(problem, seed=1)
    assert result.pf == pytest.approx(trapezoid(degree(3 + SCORES) * stats.norm.pdf(SCORES), SCORES), rel=0.01)
    assert list(result.indices.index) == ["x", "fuzzy"]
    assert membership.degree(SCORES) == pytest.approx(degree(SCORES))
    assert membership.cdf(SCORES) == pytest.approx(1 - degree(SCORES))
    for ask in (membership.plot, lambda: membership.ppf(0.5)):
        with pytest.raises(rsnb.ProblemError, match="a membership has no"):
            ask()


@pytest.mark.parametrize("call", [lambda: rsnb.Normal(32, 3), lambda: rsnb.Normal(mean=32, sd=3)])
def test_other_libraries_habits_get_the_keywords(call):
    with pytest.raises(rsnb.ProblemError, match="Normal takes the keywords mean, std, cov"):
        call()
