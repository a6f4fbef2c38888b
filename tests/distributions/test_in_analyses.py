"""Discrete inputs, scipy's objects and awkward correlations, through whole analyses."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import rsnb
from rsnb.distributions.correlation import normal_correlation
from rsnb.problem.inputs import as_input

Z = np.linspace(-8, 8, 1601)
WEIGHTS = stats.norm.pdf(Z) / stats.norm.pdf(Z).sum()
R = rsnb.Normal(mean=10, std=1)
TESTS = [31.2, 35.9, 28.4, 33.0, 36.7, 30.1, 32.5, 34.4]
COUNTS = np.arange(200)
LOADS = {
    "trucks": ([3, 5, 7.5], [0.7, 0.25, 0.05], None),
    "rare impact": ([5, 9.5], [0.999, 0.001], None),
    "poisson": (COUNTS, stats.poisson.pmf(COUNTS, 2.5), stats.poisson(2.5)),
    "many values": (COUNTS / 10, stats.poisson.pmf(COUNTS, 60), None),
}


def discrete(values, probabilities):
    return rsnb.Discrete(values=values, probabilities=probabilities)


def loaded(load, **fields):
    return rsnb.Problem(inputs={"S": load, "R": R}, limit_state="R - S", **fields)


def exact_sums(values, probabilities):
    """pf, and the indices of S and R."""
    values, probabilities = np.array(values), np.array(probabilities)
    given_load = ndtr(values - 10)
    pf, order = probabilities @ given_load, np.append(np.cumsum(probabilities[::-1])[::-1], 0)
    # Given R, pf is a step function of it.
    curves = [(probabilities, given_load), (np.diff([0, *given_load, 1]), order)]
    main = np.array([mass @ (curve - pf) ** 2 for mass, curve in curves]) / (pf * (1 - pf))
    return pf, {"main": main, "total": 1 - main[::-1], "eta": [mass @ abs(curve - pf) / 2 for mass, curve in curves]}


@pytest.mark.parametrize("method", ["sampling", "kriging"])
@pytest.mark.parametrize("case", LOADS)
def test_a_discrete_input_against_an_exact_sum(case, method):
    values, probabilities, frozen = LOADS[case]
    result = rsnb.analyze(loaded(frozen or discrete(values, probabilities)), method, seed=1)
    pf, columns = exact_sums(values, probabilities)
    assert result.pf == pytest.approx(pf, rel=0.03)
    for name, exact in columns.items():
        assert result.indices.loc["S", name] == pytest.approx(exact[0], rel=0.03), name
        assert result.indices.loc["R", name] == pytest.approx(exact[1], abs=0.03 * max(exact)), name
    assert result.indices.loc["S", ["mean_sensitivity", "std_sensitivity"]].isna().all()
    slope = -np.dot(probabilities, stats.norm.pdf(values, 10))
    assert result.indices.loc["R", "mean_sensitivity"] == pytest.approx(slope, rel=0.03)


@pytest.mark.parametrize("method", ["sampling", "kriging"])
def test_pf_given_each_value_of_a_discrete_input(method):
    values = [7, 7.01, 8, 8.01, 9.5]
    result = rsnb.analyze(loaded(discrete(values, [0.5, 0.3, 0.1, 0.099, 0.001])), method, seed=1)
    table, exact = result.conditional("S"), ndtr(np.array(values) - 10)
    assert table["x"].tolist() == values
    assert table["pf"].to_numpy() == pytest.approx(exact, rel=0.03)
    assert ((table["lower"] <= exact) & (exact <= table["upper"])).sum() >= 4
    assert not result.notes


@pytest.mark.parametrize("method", ["form", "maxent", "two_layer_pce", "sdp"])
def test_methods_that_need_smooth_inputs_refuse_a_discrete_one(method):
    with pytest.raises(rsnb.ProblemError, match="cannot treat the discrete input S"):
        rsnb.analyze(loaded(stats.poisson(3)), method)


def correlated_pf(values, probabilities, stated):
    """The Pearson correlation of a step function with a normal input is linear in that of the scores."""
    values, edges = np.array(values), stats.norm.ppf(np.cumsum([0, *probabilities]).round(12))
    std = math.sqrt(np.cov(values, aweights=probabilities, ddof=0))
    rho = stated * std / (values @ -np.diff(stats.norm.pdf(edges)))
    z = np.linspace(-9, 9, 6001)
    within = np.diff(ndtr((edges[:, None] - rho * z) / math.sqrt(1 - rho**2)), axis=0)
    below = np.cumsum(within * stats.norm.pdf(z), axis=1) * (z[1] - z[0])
    return sum(np.interp(value - 10, z + (z[1] - z[0]) / 2, row) for value, row in zip(values, below, strict=True))


@pytest.mark.parametrize("stated", [0, -0.4])
def test_what_if_of_a_discrete_input(stated, tmp_path):
    values, probabilities, _ = LOADS["trucks"]
    result = rsnb.analyze(loaded(discrete(values, probabilities), correlation={("S", "R"): stated}), seed=1)
    assert result.pf == pytest.approx(correlated_pf(values, probabilities, stated), rel=0.01)
    result.save(tmp_path / "saved.rsnb")
    changed = rsnb.load(tmp_path / "saved.rsnb").what_if({"S": discrete(values, [0.6, 0.3, 0.1])})
    assert changed.pf == pytest.approx(correlated_pf(values, [0.6, 0.3, 0.1], stated), rel=0.02)
    if not stated:
        exact = exact_sums(values, [0.6, 0.3, 0.1])[1]["main"]
        assert changed.indices["main"].to_numpy() == pytest.approx(exact, rel=0.03)
    with pytest.warns(rsnb.AccuracyWarning, match="never tried"):
        result.what_if({"S": discrete([3, 5, 6, 7.5], [0.7, 0.2, 0.05, 0.05])})
    with pytest.raises(rsnb.ProblemError, match="discrete and a continuous"):
        result.what_if({"S": rsnb.Normal(mean=4, std=1)})


@pytest.mark.parametrize("copies", [1, 2])
def test_a_correlated_discrete_input_tells_only_its_value(copies):
    """Then what is left of the variance once the coins are known is the total effect of R."""
    names, coin = ["a", "b"][:copies], discrete([0, 1], [0.5, 0.5])
    fields = {"inputs": {"R": R} | dict.fromkeys(names, coin), "limit_state": f"R - 9.5 - 0.1 * ({' + '.join(names)})"}
    fields["correlation"] = {("R", name): -0.65 for name in names} | ({("a", "b"): 0.5} if copies == 2 else {})
    matrix = np.array([[0, -0.65, -0.65], [0, 0, 0], [0, 0, 0]]) * math.sqrt(math.pi / 2)
    matrix[1, 2] = math.sin(math.pi / 4)
    matrix = (matrix + matrix.T + np.eye(3))[: copies + 1, : copies + 1]
    z = np.random.default_rng(1).multivariate_normal(np.zeros(copies + 1), matrix, 400_000)
    heads = (z[:, 1:] > 0).sum(axis=1)
    fails = z[:, 0] + 0.5 - 0.1 * heads <= 0
    total = np.mean(fails * (1 - (np.bincount(heads, fails) / np.bincount(heads))[heads])) / fails.var()
    assert rsnb.analyze(rsnb.Problem(**fields), seed=1).indices.loc["R", "total"] == pytest.approx(total, rel=0.03)
    if copies == 2:
        with pytest.raises(rsnb.ProblemError, match="a is discrete"):
            rsnb.Problem(**fields, groups={"coins": names})


@pytest.mark.parametrize("stated", [-0.3, 0.5, 0.9])
def test_two_correlated_coins(stated):
    coin = discrete([0, 1], [0.5, 0.5])
    assert normal_correlation(coin, coin, stated) == pytest.approx(math.sin(math.pi * stated / 2), abs=1e-9)


@pytest.mark.parametrize(
    "marginal",
    [
        rsnb.Normal(mean=0, std=1, maximum_of=50),
        rsnb.Normal(mean=0, std=1, lower=9),
        rsnb.GEV(location=0, scale=1, shape=0.2),
        rsnb.StudentT(location=0, scale=1, dof=1, lower=-5, upper=9),
    ],
    ids=repr,
)
def test_correlations_are_those_after_truncation_and_extremes(marginal):
    x = marginal.ppf(ndtr(Z))
    most = WEIGHTS @ (x * Z) / math.sqrt(np.cov(x, aweights=WEIGHTS, ddof=0))
    assert normal_correlation(marginal, R, 0.5) * most == pytest.approx(0.5, rel=1e-3)


def test_the_extreme_of_a_discrete_input():
    worst = rsnb.Discrete(values=[2, 0, 1], probabilities=[1e-12, 0.9, 0.1 - 1e-12], maximum_of=5)
    assert worst.cdf([-1, 0, 0.5, 2]) == pytest.approx([0, 0.9**5, 0.9**5, 1])
    assert np.exp(worst.log_density([2, 1.5])) == pytest.approx([5e-12, 0], rel=1e-6, abs=0)
    assert discrete([0, 1, 2], [0.7, 0.2, 0.1]).ppf([0, 0.7, 0.71, 0.9, 1]).tolist() == [0, 0, 1, 1, 2]


def test_a_value_whose_probability_underflows():
    load = rsnb.Discrete(values=[0, 5, 8], probabilities=[0.5, 0.4999, 0.0001], maximum_of=2000)
    pf, columns = exact_sums([5, 8], [0.9999**2000, 1 - 0.9999**2000])
    result = rsnb.analyze(loaded(load), seed=1)
    assert [result.pf, *result.indices["main"]] == pytest.approx([pf, *columns["main"]], rel=0.03)


TWO_MODES = stats.Mixture([stats.Normal(mu=2, sigma=1), stats.Normal(mu=40, sigma=1)], weights=[0.9999, 0.0001])
FROM_SCIPY = [
    (stats.Normal(mu=3, sigma=2), stats.norm(3, 2).sf),
    (stats.Uniform(a=2, b=8), stats.uniform(2, 6).sf),
    (stats.truncate(stats.Normal(mu=3, sigma=2), 0, 9), stats.truncnorm(-1.5, 3, 3, 2).sf),
    (stats.truncate(stats.Normal(), 9) - 2, stats.truncnorm(9, np.inf, -2).sf),
    (stats.exp(0.5 * stats.Normal() + 1), stats.lognorm(0.5, scale=math.e).sf),
    (stats.make_distribution(stats.gamma)(a=2), stats.gamma(2).sf),
    (TWO_MODES, lambda x: 0.9999 * ndtr(2 - x) + 0.0001 * ndtr(40 - x)),
    (stats.binom(12, 0.3, loc=0.5), stats.binom(12, 0.3, loc=0.5).sf),
    (stats.rv_discrete(values=([1, 7.5], [0.9, 0.1])), lambda x: 0.9 * (x < 1) + 0.1 * (x < 7.5)),
    *([(stats.Binomial(n=12, p=0.3), stats.binom(12, 0.3).sf)] if hasattr(stats, "Binomial") else []),
]


@pytest.mark.parametrize(("variable", "above"), FROM_SCIPY, ids=lambda value: type(value).__name__)
def test_everything_from_scipy(variable, above, tmp_path):
    z = np.linspace(-9, 9, 180_000)
    pf = np.average(above(10 + z), weights=stats.norm.pdf(z))
    result = rsnb.analyze(loaded(variable), indices=["main"], precision=0.004, seed=1)
    assert result.pf == pytest.approx(pf, rel=0.006)
    result.save(tmp_path / "saved.rsnb")
    loaded_again = rsnb.load(tmp_path / "saved.rsnb").problem.inputs["S"]
    assert loaded_again.from_normal(Z) == pytest.approx(result.problem.inputs["S"].from_normal(Z), rel=1e-3, abs=1e-3)


def test_a_gap_between_two_modes_stays_empty():
    x = as_input(TWO_MODES).from_normal(stats.norm.isf(np.array([0.9999e-4, 1.0001e-4])))
    assert x[0] > 35 and x[1] < 9


@pytest.mark.parametrize("variable", [stats.poisson(3, loc=2), stats.zipf(12), stats.Normal(mu=1, sigma=2)], ids=type)
def test_named_scipy_distributions_come_back_from_a_file(variable, tmp_path):
    loaded(variable).write(tmp_path / "p.toml")
    assert rsnb.Problem.read(tmp_path / "p.toml") == loaded(variable)


@pytest.mark.parametrize(
    ("variable", "cause"),
    [
        (stats.Normal(mu=[1, 2]), "single number"),
        (stats.Normal(sigma=-1), "valid parameters"),
        (stats.Normal, "with its parameters"),
        (stats.poisson(-1), "does not take"),
        (stats.randint(0, 10**9), "millions of values"),
    ],
)
def test_bad_scipy_distributions(variable, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        loaded(variable)


@pytest.mark.parametrize("method", ["sampling", "kriging"])
@pytest.mark.parametrize(
    "strength",
    [rsnb.Lognormal(data=TESTS), rsnb.Weibull(data=TESTS[:4]), rsnb.Weibull(mean=40, std=6, shift=15, minimum_of=9)],
    ids=lambda marginal: marginal.summary,
)
def test_pf_and_the_mean_sensitivity(strength, method):
    def pf(marginal):
        return WEIGHTS @ marginal.cdf(17 + 1.5 * Z)

    problem = rsnb.Problem(inputs={"R": strength, "S": rsnb.Normal(mean=17, std=1.5)}, limit_state="R - S")
    result = rsnb.analyze(problem, method, seed=1)
    less, more = (pf(strength.replace(mean=strength.mean + step * strength.std)) for step in (-1e-3, 1e-3))
    assert result.pf == pytest.approx(pf(strength), rel=0.03)
    assert result.indices.loc["R", "mean_sensitivity"] == pytest.approx((more - less) / 2e-3, rel=0.05)


def field(marginal, digits=17):
    places, names = np.linspace(0, 1, 26), [f"x{place}" for place in range(26)]
    matrix = np.exp(-((np.subtract.outer(places, places) / 0.4) ** 2))
    pairs = {(names[i], names[j]): round(matrix[i, j], digits) for i, j in itertools.combinations(range(26), 2)}
    inputs = dict.fromkeys(names, marginal) | {"R": rsnb.Normal(mean=2.4, std=0.1)}
    problem = rsnb.Problem(inputs=inputs, correlation=pairs, limit_state=f"R - ({' + '.join(names)}) / 26")
    return problem, math.sqrt(matrix.mean() + 0.01)


@pytest.mark.parametrize("digits", [17, 3])
def test_a_correlation_matrix_that_is_singular_up_to_rounding(digits):
    problem, spread = field(rsnb.Normal(mean=0, std=1), digits)
    result = rsnb.analyze(problem, indices=["main"], seed=1)
    assert result.pf == pytest.approx(ndtr(-2.4 / spread), rel=0.015)


def test_the_sensitivities_of_a_random_field():
    problem, spread = field(rsnb.Normal(mean=0, std=1))
    result = rsnb.analyze(problem, indices=["mean_sensitivity"], seed=1)
    slope = stats.norm.pdf(2.4 / spread) / spread / 26
    found, lower, upper = (table["mean_sensitivity"][:26] for table in (result.indices, result.lower, result.upper))
    assert found.median() == pytest.approx(slope, rel=0.03)
    assert ((lower <= slope) & (slope <= upper)).sum() >= 23
    assert (lower > 0).all()  # score functions would not even give the sign


def test_a_lognormal_field_is_valid_and_a_contradiction_is_not():
    assert len(field(rsnb.Lognormal(mean=1, cov=0.2))[0].correlation) == 325
    with pytest.raises(rsnb.ProblemError, match="among a, b, c contradict"):
        pairs = dict.fromkeys(itertools.combinations("abc", 2), -0.51)
        rsnb.Problem(inputs=dict.fromkeys("abcd", R), correlation=pairs, limit_state="a")
