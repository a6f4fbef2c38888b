"""Every way to state a distribution, against scipy or a closed form."""

import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats
from scipy.optimize import brentq

import rsnb

TAILS = np.array([1e-12, 1e-9, 1e-6, 1e-3, 0.05, 0.4])
TESTS = [31.2, 35.9, 28.4, 33.0, 36.7, 30.1, 32.5, 34.4]
LOGS = np.log(TESTS)
K = stats.norm.ppf(0.95)


def lognormal(mean, std, shift=0):
    sigma = math.sqrt(math.log1p((std / (mean - shift)) ** 2))
    return stats.lognorm(sigma, shift, (mean - shift) * math.exp(-(sigma**2) / 2))


def by_moments(family, mean, std, shift, shapes):
    shape = brentq(lambda c: family.std(c) / family.mean(c) - std / (mean - shift), *shapes, xtol=1e-14)
    return family(shape, shift, (mean - shift) / family.mean(shape))


def with_fractile(make, fractile, value, means):
    return make(brentq(lambda mean: make(mean).ppf(fractile) - value, *means, xtol=1e-13))


def gumbel(mean, std, periods=1):
    scale = std * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean + scale * (math.log(periods) - np.euler_gamma), scale)


def largest(one, n):
    def logs(x):
        return n * (np.where(one.sf(x) < 0.5, np.log1p(-np.minimum(one.sf(x), 0.5)), one.logcdf(x)))

    return SimpleNamespace(
        cdf=lambda x: np.exp(logs(x)),
        sf=lambda x: -np.expm1(logs(x)),
        logpdf=lambda x: math.log(n) + logs(x) * (1 - 1 / n) + one.logpdf(x),
    )


def exponentiated(one):
    return SimpleNamespace(
        cdf=lambda x: one.cdf(np.log(x)),
        sf=lambda x: one.sf(np.log(x)),
        logpdf=lambda x: one.logpdf(np.log(x)) - np.log(x),
    )


def student(sample):
    return stats.t(len(sample) - 1, np.mean(sample), np.std(sample, ddof=1) * math.sqrt(1 + 1 / len(sample)))


WIND = 26 / gumbel(1, 0.12).ppf(0.98)
STEEL = 355 / lognormal(1, 0.07).ppf(0.05)
WAYS = [
    (rsnb.Normal(characteristic=30, fractile=0.05, std=5), stats.norm(30 + 5 * K, 5)),
    (rsnb.Normal(characteristic=-30, fractile=0.05, cov=0.1), stats.norm(-300 / (10 + K), 30 / (10 + K))),
    (rsnb.Lognormal(characteristic=355, fractile=0.05, cov=0.07), lognormal(STEEL, 0.07 * STEEL)),
    (
        rsnb.Lognormal(characteristic=30, fractile=0.05, std=5, shift=-4),
        with_fractile(lambda mean: lognormal(mean, 5, -4), 0.05, 30, (30, 50)),
    ),
    (
        rsnb.Gamma(characteristic=9, fractile=0.98, std=2),
        with_fractile(lambda mean: stats.gamma(mean**2 / 4, scale=4 / mean), 0.98, 9, (2, 9)),
    ),
    (
        rsnb.Beta(characteristic=1, fractile=0.05, std=2, lower=0, upper=10),
        with_fractile(
            lambda m: stats.beta(*np.array([m, 10 - m]) / 10 * (m * (10 - m) / 4 - 1), 0, 10), 0.05, 1, (2, 6)
        ),
    ),
    (rsnb.Exponential(characteristic=3, fractile=0.95), stats.expon(0, 3 / math.log(20))),
    (rsnb.Gumbel(characteristic=26, fractile=0.98, cov=0.12, maximum_of=50), gumbel(WIND, 0.12 * WIND, 50)),
    (rsnb.Gumbel(mean=5, std=1, maximum_of=0.02), gumbel(5, 1, 0.02)),
    (rsnb.Normal(mean=5, std=1, maximum_of=1e6), largest(stats.norm(5, 1), 1e6)),
    (rsnb.Normal(mean=1, std=1, lower=0, maximum_of=7.5), largest(stats.truncnorm(-1, np.inf, 1), 7.5)),
    (rsnb.Normal(mean=0, std=1, upper=2, maximum_of=0.01), largest(stats.truncnorm(-np.inf, 2), 0.01)),
    (rsnb.Gamma(mean=8, std=4, maximum_of=0.2), largest(stats.gamma(4, scale=2), 0.2)),
    (rsnb.Weibull(scale=3, shape=4, minimum_of=16), stats.weibull_min(4, scale=1.5)),
    (rsnb.Exponential(mean=6, minimum_of=3), stats.expon(0, 2)),
    (rsnb.Uniform(lower=0, upper=2, maximum_of=3), stats.beta(3, 1, 0, 2)),
    (rsnb.Weibull(mean=900, std=200, shift=450), by_moments(stats.weibull_min, 900, 200, 450, (1, 9))),
    (rsnb.Weibull(mean=900, cov=0.2, location=450), by_moments(stats.weibull_min, 900, 180, 450, (1, 9))),
    (rsnb.Weibull(location=-2, scale=5, shape=3), stats.weibull_min(3, -2, 5)),
    (rsnb.Lognormal(mean=10, std=2, shift=4), lognormal(10, 2, 4)),
    (rsnb.Lognormal(median=10, log_std=0.4), stats.lognorm(0.4, scale=10)),
    (rsnb.Lognormal(median=10, log_std=0.4, shift=3), stats.lognorm(0.4, 3, 7)),
    (rsnb.Gamma(mean=9, std=4, shift=1), stats.gamma(4, 1, 2)),
    (rsnb.Gamma(shape=0.7, scale=2), stats.gamma(0.7, scale=2)),
    (rsnb.Gumbel(location=3, scale=2), stats.gumbel_r(3, 2)),
    (rsnb.GumbelMin(location=3, scale=2), stats.gumbel_l(3, 2)),
    (rsnb.Frechet(mean=5, cov=0.3), by_moments(stats.invweibull, 5, 1.5, 0, (2.1, 50))),
    (rsnb.Frechet(mean=5, std=3, shift=2), by_moments(stats.invweibull, 5, 3, 2, (2.1, 50))),
    (rsnb.Rayleigh(mean=3, shift=1), stats.rayleigh(1, 2 / math.sqrt(math.pi / 2))),
    *[(rsnb.GEV(location=9, scale=2, shape=s), stats.genextreme(-s, 9, 2)) for s in (-0.2, 0, 1e-9, 0.3, 1.2)],
    *[(rsnb.GeneralizedPareto(location=0, scale=2, shape=s), stats.genpareto(s, 0, 2)) for s in (-0.2, 0, 0.3)],
    (rsnb.StudentT(location=3, scale=2, dof=4.5), stats.t(4.5, 3, 2)),
    (rsnb.Normal(data=TESTS), student(TESTS)),
    (rsnb.Lognormal(data=TESTS), exponentiated(student(LOGS))),
]


def through_a_file(marginal, folder):
    rsnb.Problem(inputs={"x": marginal, "y": rsnb.Normal(mean=0, std=1)}, limit_state="x").write(folder / "p.toml")
    return rsnb.Problem.read(folder / "p.toml").inputs["x"]


@pytest.mark.parametrize(("marginal", "peer"), WAYS, ids=[repr(marginal) for marginal, _ in WAYS])
def test_both_tails_and_the_way_back_from_a_file(marginal, peer, tmp_path):
    low, high = marginal.ppf(TAILS), marginal.ppf(1 - TAILS)
    above = 1 - (1 - TAILS)
    assert peer.cdf(low) == pytest.approx(TAILS, rel=1e-6, abs=0)
    assert marginal.cdf(low) == pytest.approx(TAILS, rel=1e-6, abs=0)
    # A float that close to an upper bound has too few digits of its own.
    rounding = np.exp(peer.logpdf(high)) * np.spacing(high) * 2
    assert (np.abs(peer.sf(high) - above) <= 1e-6 * above + rounding).all()
    assert special.ndtr(-marginal.to_normal(high)) == pytest.approx(peer.sf(high), rel=1e-6, abs=0)
    assert peer.cdf(marginal.from_normal(special.ndtri(TAILS))) == pytest.approx(TAILS, rel=1e-5, abs=0)
    assert marginal.log_density(low) == pytest.approx(peer.logpdf(low), abs=1e-5)
    assert marginal.log_density(high) == pytest.approx(peer.logpdf(high), abs=1e-5)
    assert through_a_file(marginal, tmp_path) == marginal == pickle.loads(pickle.dumps(marginal))
    assert eval(repr(marginal), vars(rsnb)) == marginal
    if hasattr(peer, "std") and "data" not in marginal.given and np.isfinite(peer.std()):
        assert marginal.moments == pytest.approx((peer.mean(), peer.std()), rel=1e-6)


@pytest.mark.parametrize(
    ("marginal", "peer"),
    [
        (rsnb.Normal(mean=0, std=1, lower=9), stats.truncnorm(9, np.inf)),
        (rsnb.Normal(mean=0, std=1, lower=30, upper=31), stats.truncnorm(30, 31)),
        (rsnb.Normal(mean=0, std=1, upper=-15), stats.truncnorm(-np.inf, -15)),
        (rsnb.Gamma(mean=1, std=1, lower=200), stats.expon(200)),
        (rsnb.Gumbel(location=0, scale=1, lower=100), stats.expon(100)),
        (rsnb.Weibull(mean=1, std=1, upper=1e-20), stats.uniform(0, 1e-20)),
    ],
)
def test_truncation_far_in_a_tail(marginal, peer):
    z = np.linspace(-4, 4, 9)
    assert peer.cdf(marginal.from_normal(z)) == pytest.approx(special.ndtr(z), rel=1e-6)
    assert marginal.log_density(peer.median()) == pytest.approx(peer.logpdf(peer.median()))
    assert marginal.moments == pytest.approx((peer.mean(), peer.std()), rel=1e-5, abs=0)


def test_an_analysis_far_in_a_tail():
    problem = rsnb.Problem(inputs={"x": rsnb.Normal(mean=0, std=1, lower=9)}, limit_state="12 - x")
    assert rsnb.analyze(problem, seed=1).pf == pytest.approx(stats.norm.sf(12) / stats.norm.sf(9), rel=0.01, abs=0)


def test_the_characteristic_value_is_that_of_one_period():
    assert rsnb.Normal(mean=1, std=1).characteristic is None
    assert rsnb.Lognormal(characteristic=355, fractile=0.05, cov=0.07).characteristic == 355
    assert rsnb.Normal(mean=9, std=2, fractile=0.95, maximum_of=50).characteristic == pytest.approx(9 + 2 * K)
    assert rsnb.Normal(data=TESTS, fractile=0.05).characteristic == pytest.approx(student(TESTS).ppf(0.05))


def test_cdf_and_ppf_at_the_ends_and_of_arrays():
    marginal = rsnb.Weibull(mean=900, std=200, shift=450)
    assert marginal.ppf([[0, 1]]).tolist() == [[450, math.inf]]
    assert marginal.cdf([-math.inf, 0, 450, math.inf]).tolist() == [0, 0, 0, 1]
    assert type(marginal.cdf(500)) is type(marginal.ppf(0.5)) is float
    with pytest.raises(rsnb.ProblemError, match=r"0\.05 for 5%; got 5"):
        marginal.ppf(5)


@pytest.mark.parametrize(
    ("family", "keywords", "cause"),
    [
        (rsnb.Normal, {"characteristic": 30, "std": 5}, "got characteristic and std.*characteristic, fractile and std"),
        (rsnb.Normal, {"mean": 1, "characteristic": 3, "fractile": 0.05, "std": 5}, "needs mean and std; or"),
        (rsnb.Gumbel, {"mean": 1, "std": 1, "location": 1}, "location and scale"),
        (rsnb.Weibull, {"shape": 2}, "scale and shape; or data"),
        (rsnb.Lognormal, {"data": TESTS, "std": 1}, "got data and std"),
        (rsnb.GEV, {"location": 1, "scale": 1}, "needs location, scale and shape"),
        (rsnb.Weibull, {"mean": 9, "std": 1, "shift": 1, "location": 2}, "one of shift and location"),
        (rsnb.Normal, {"mean": 9, "std": 1, "maximum_of": 2, "minimum_of": 2}, "one of maximum_of and minimum_of"),
        (rsnb.Normal, {"mean": 9, "std": 1, "maximum_of": 0}, "maximum_of must be positive"),
        (rsnb.Gamma, {"mean": 9, "std": 1, "minimum_of": 0.01}, "more of this distribution's tail"),
        (rsnb.Normal, {"mean": 9, "std": 1, "fractile": 5}, "fractile must be between 0 and 1"),
        (rsnb.Normal, {"characteristic": 9, "fractile": 0.05, "cov": 0.7}, "no normal distribution with a cov of 0.7"),
        (rsnb.Lognormal, {"characteristic": -9, "fractile": 0.05, "cov": 0.1}, "characteristic value.*positive"),
        (rsnb.Weibull, {"mean": 400, "std": 1, "shift": 450}, "above its shift of 450"),
        (rsnb.Weibull, {"scale": 1, "shape": 1e-3}, "std over mean"),
        (rsnb.Lognormal, {"median": 1, "log_std": 40}, "std over mean"),
        (rsnb.Gamma, {"scale": 1, "shape": -1}, "shape must be positive"),
        (rsnb.Normal, {"mean": 0, "std": 1, "lower": 1, "upper": 1 + 1e-15}, "leave some probability"),
        (rsnb.Normal, {"data": [1, 2]}, "at least 3 values; got 2"),
        (rsnb.Normal, {"data": [2, 2, 2]}, "all equal"),
        (rsnb.Normal, {"data": [1, "n/a", 2]}, "entry 2 of data must be a finite number; got 'n/a'"),
        (rsnb.Weibull, {"data": [1, -3, 2]}, "must be positive; got -3"),
        (rsnb.Discrete, {"values": [1, 2], "probabilities": [0.9, 0.099]}, "add up to 1; got 0.999"),
        (rsnb.Discrete, {"values": [1, 2], "probabilities": [1]}, "as many"),
        (rsnb.Discrete, {"values": [1, 2], "probabilities": [1.5, -0.5]}, "negative"),
        (rsnb.Discrete, {"values": [1, 2], "probabilities": [1, 0]}, "constant"),
    ],
)
def test_keywords_that_do_not_state_one_distribution(family, keywords, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        family(**keywords)


STRENGTH = rsnb.Lognormal(characteristic=355, fractile=0.05, cov=0.07, unit="MPa")


@pytest.mark.parametrize(
    ("marginal", "changes", "keywords"),
    [
        (rsnb.Gumbel(mean=5, cov=0.2, maximum_of=50), {"mean": 6}, {"mean": 6, "cov": 0.2, "maximum_of": 50}),
        (rsnb.Normal(mean=5, cov=0.2, lower=0), {"std": 2}, {"mean": 5, "std": 2, "lower": 0}),
        (rsnb.Normal(mean=5, std=1, lower=0), {"lower": None, "cov": 0.1}, {"mean": 5, "cov": 0.1}),
        (STRENGTH, {"mean": 400}, {"mean": 400, "fractile": 0.05, "cov": 0.07, "unit": "MPa"}),
        (STRENGTH, {"characteristic": 235}, {**STRENGTH.given, "characteristic": 235}),
        (rsnb.Weibull(mean=9, std=1, shift=2), {"location": 3}, {"mean": 9, "std": 1, "location": 3}),
        (rsnb.Gamma(shape=4, scale=2), {"mean": 9}, {"shape": 4, "scale": 2, "location": 1}),
        (rsnb.Beta(mean=4, std=2, lower=0, upper=9), {"cov": 0.25}, {"mean": 4, "std": 1, "lower": 0, "upper": 9}),
        (rsnb.Uniform(lower=0, upper=2), {"upper": 4, "mean": 3}, {"lower": 1, "upper": 5}),
    ],
)
def test_replace_keeps_what_was_written(marginal, changes, keywords):
    assert marginal.replace(**changes) == type(marginal)(**keywords)


@pytest.mark.parametrize(
    "marginal",
    [
        rsnb.Normal(data=TESTS),
        rsnb.Lognormal(data=TESTS),
        rsnb.Weibull(data=TESTS, minimum_of=3),
        rsnb.Lognormal(median=10, log_std=0.4),
        rsnb.GEV(location=9, scale=2, shape=0.1),
        rsnb.Rayleigh(mean=3),
        rsnb.Discrete(values=[0, 1, 5], probabilities=[0.3, 0.3, 0.4]),
        stats.logistic(3, 1),
        stats.poisson(4),
        stats.exp(stats.Normal()),
    ],
    ids=lambda marginal: type(marginal).__name__,
)
def test_replace_shifts_and_stretches_where_mean_and_std_are_no_keywords(marginal):
    marginal = rsnb.Problem(inputs={"x": marginal}, limit_state="x").inputs["x"]
    moved, p = marginal.replace(mean=50, std=2 * marginal.std), [0.001, 0.45, 0.999]
    if marginal.kind == "rayleigh":  # its mean is a keyword, which is met first
        marginal = marginal.replace(mean=50)
    assert moved.ppf(p) == pytest.approx(50 + (marginal.ppf(p) - marginal.mean) * moved.std / marginal.std)
    assert moved.mean == pytest.approx(50)


def test_replace_meets_a_characteristic_value_that_is_no_keyword():
    marginal = rsnb.Gumbel(location=3, scale=2, fractile=0.98)
    assert marginal.replace(characteristic=20).ppf(0.98) == pytest.approx(20)
    both = marginal.replace(characteristic=20, cov=0.1)
    assert (both.characteristic, both.cov) == pytest.approx((20, 0.1))
    with pytest.raises(rsnb.ProblemError, match="Did you mean 'scale'"):
        marginal.replace(scal=1)


def test_a_constant_is_a_float_that_keeps_its_labels(tmp_path):
    span = rsnb.Constant(7, unit="m", description="span")
    for copy in (through_a_file(span, tmp_path), pickle.loads(pickle.dumps(span)), eval(repr(span), vars(rsnb))):
        assert (copy, copy.unit, copy.description, str(copy), type(copy * 2)) == (7, "m", "span", "7.0", float)
    with pytest.raises(rsnb.ProblemError, match="finite number"):
        rsnb.Constant("7 m")
