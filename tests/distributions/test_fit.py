import json
import math
import zipfile

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import special, stats

import rsnb
from rsnb.cli import main
from rsnb.plots.canvas import png
from rsnb.reports.description import description
from rsnb.studies.fit import POOR_FIT

TESTS = [31.2, 35.9, 28.4, 33.0, 36.7, 30.1, 32.5, 34.4]
PEERS = {
    "normal": (stats.norm, {}),
    "lognormal": (stats.lognorm, {"floc": 0}),
    "gumbel": (stats.gumbel_r, {}),
    "gumbel_min": (stats.gumbel_l, {}),
    "weibull": (stats.weibull_min, {"floc": 0}),
}


def posterior_tails(standard, sample, x):
    """By brute force over location and log scale, in which the prior is flat."""
    scales = np.std(sample) * np.exp(np.linspace(-3, 9, 500))[:, None]
    locations = np.mean(sample) + scales * np.linspace(-8, 8, 400)
    with np.errstate(over="ignore"):
        logs = sum(standard.logpdf(value, locations, scales) for value in sample) + np.log(scales)
        weights = special.softmax(logs)
        return [(weights * tail(x, locations, scales)).sum() for tail in (standard.cdf, standard.sf)]


@pytest.mark.parametrize(
    ("family", "standard", "reduced"),
    [
        (rsnb.Gumbel, stats.gumbel_r, np.array),
        (rsnb.GumbelMin, stats.gumbel_l, np.array),
        (rsnb.Weibull, stats.gumbel_l, np.log),
    ],
)
def test_predictive_tails_against_a_double_integral(family, standard, reduced):
    marginal = family(data=TESTS)
    for z in (-7.1, -2, 0.3, 7.1):
        x = marginal.from_normal(z)
        wanted = special.ndtr([z, -z])
        assert posterior_tails(standard, reduced(TESTS), reduced(x)) == pytest.approx(wanted, rel=1e-6, abs=0)
        assert marginal.cdf(x) == pytest.approx(wanted[0], rel=1e-6, abs=0)
        slope = np.diff(marginal.from_normal([z - 1e-4, z + 1e-4]))[0] / 2e-4
        assert np.exp(marginal.log_density(x)) * slope == pytest.approx(stats.norm.pdf(z), rel=1e-4, abs=0)
    assert (marginal.mean, marginal.std) == pytest.approx((np.mean(TESTS), np.std(TESTS, ddof=1)))


@pytest.mark.parametrize(
    "data", [[1, 2, 4], [1, 1, 1, 1, 2], [1] * 500 + [1e4], [1e-4] + [1] * 500, 1e9 + np.arange(3000)], ids=len
)
@pytest.mark.parametrize("kind", PEERS)
def test_awkward_samples(kind, data):
    marginal, z = rsnb.fit(data, kind).distribution, np.linspace(-2, 2, 9)
    assert marginal.cdf(marginal.from_normal(z)) == pytest.approx(special.ndtr(z), rel=1e-4)
    assert np.isfinite(marginal.from_normal([-12, 12])).all()


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        (rsnb.Normal, stats.norm()),
        (rsnb.Lognormal, stats.lognorm(0.3)),
        (rsnb.Gumbel, stats.gumbel_r()),
        (rsnb.GumbelMin, stats.gumbel_l()),
        (rsnb.Weibull, stats.weibull_min(4)),
    ],
)
def test_fitted_fractiles_hold_over_repeated_samples(family, truth):
    samples = truth.ppf(stats.qmc.Sobol(10, rng=1).random(512))
    low, high = np.array([family(data=sample).ppf([0.01, 0.99]) for sample in samples]).T
    # Three standard errors of so few samples; fitting by moments gives 0.02 to 0.04.
    assert [truth.cdf(low).mean(), truth.sf(high).mean()] == pytest.approx([0.01, 0.01], abs=0.003)


def test_the_table_against_scipy():
    fitted = rsnb.fit(pd.Series(TESTS))
    for kind, (family, fixed) in PEERS.items():
        peer, row = family(*family.fit(TESTS, **fixed)), fitted.table.loc[kind]
        known = dict(zip([*(family.shapes or ""), "loc", "scale"], peer.args, strict=True))
        distance = stats.goodness_of_fit(family, TESTS, known_params=known, n_mc_samples=1, rng=1).statistic
        assert row["aic"] == pytest.approx(4 - 2 * peer.logpdf(TESTS).sum(), abs=1e-4)
        assert row["anderson_darling"] == pytest.approx(distance, rel=1e-3)
    assert fitted.table.loc["normal", "5%"] == pytest.approx(np.mean(TESTS) - 2.0095 * np.std(TESTS, ddof=1), rel=1e-5)
    assert fitted.distribution == rsnb.Normal(data=TESTS)
    assert "cannot tell" in fitted.notes[0]


@pytest.mark.parametrize(("kind", "shapes"), [("lognormal", [0.8]), ("gumbel_min", []), ("weibull", [1.5])])
def test_many_values_settle_the_family(kind, shapes):
    data = PEERS[kind][0].rvs(*shapes, size=1000, random_state=1)
    fitted = rsnb.fit(data)
    assert fitted.distribution.kind == kind
    assert [note for note in fitted.notes if "left out" not in note] == []
    assert "favour" in " ".join(rsnb.fit(data, "normal").notes)


def test_a_poor_fit_is_noted():
    assert "fits poorly" in rsnb.fit([*TESTS, *TESTS, *np.add(TESTS, 40)]).notes[0]
    for family in (stats.norm, stats.gumbel_r):
        null = stats.goodness_of_fit(family, np.arange(30), n_mc_samples=5000, rng=1).null_distribution
        assert 0.003 < (null > POOR_FIT).mean() < 0.02


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 2],), "at least 3 values; got 2"),
        (([],), "at least 3 values; got 0"),
        (([4, 4, 4],), "all equal"),
        (([1, 2, "<5"],), "entry 3 of data must be a finite number; got '<5'"),
        (([1, 2, math.inf],), "finite number"),
        (([[1, 2], [3, 4], [5, 6]],), "entry 1 of data"),
        (([1, 2, -3], "weibull"), "must be positive; got -3"),
        ((TESTS, "gumble"), "Did you mean 'gumbel'"),
        ((7,), "must be a list"),
        ((pd.DataFrame({"a": TESTS, "b": TESTS}),), "name one of a, b"),
        ((pd.DataFrame({"a": ["1", "2", "<5", "4"]}),), "<5"),
    ],
)
def test_bad_data(arguments, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        rsnb.fit(*arguments)


def test_what_is_left_out_is_noted():
    fitted = rsnb.fit(pd.Series([1, None, 2, -3, 5]))
    assert fitted.distribution.data == (1, 2, -3, 5)
    assert set(fitted.table.index) == {"normal", "gumbel", "gumbel_min"}
    assert "1 missing of 5" in fitted.notes[0] and "include -3" in fitted.notes[1]


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{place};{value}\n".replace(".", ",") for place, value in enumerate([*TESTS, "", ""]))
    (tmp_path / "cubes.csv").write_text(f"cube;fc [MPa]\n{rows}")
    done = CliRunner().invoke(main, "fit cubes.csv --column fc --distribution LN --json --plot paper.png")
    assert json.loads(done.stdout)["distribution"] == {"distribution": "lognormal", "data": TESTS}
    assert (tmp_path / "paper.png").read_bytes().startswith(b"\x89PNG")
    assert "anderson_darling" in CliRunner().invoke(main, "fit cubes.csv --column fc").stdout
    done = CliRunner().invoke(main, "fit cubes.csv --column fy")
    assert done.exit_code == 2 and "'fy'" in done.stderr


def test_a_problem_file_can_name_the_data_but_a_saved_result_cannot(tmp_path, monkeypatch):
    pd.DataFrame({"cube": range(8), "fc": TESTS}).to_csv(tmp_path / "cubes.csv", index=False)
    row = 'fc = { distribution = "normal", data = { file = "cubes.csv", column = "fc" } }'
    (tmp_path / "p.toml").write_text(f'limit_state = "fc - 25"\n[inputs]\n{row}')
    problem = rsnb.Problem.read(tmp_path / "p.toml")
    assert problem.inputs["fc"] == rsnb.Normal(data=TESTS)
    monkeypatch.chdir(tmp_path)
    rsnb.analyze(problem, "form").save("sound.rsnb")
    with zipfile.ZipFile("sound.rsnb") as sound, zipfile.ZipFile("edited.rsnb", "w") as edited:
        for name in sound.namelist():
            named = b'{"table": {"file": "cubes.csv", "column": "fc"}}'
            edited.writestr(name, sound.read(name).replace(json.dumps(TESTS).encode(), named))
    with pytest.raises(rsnb.ProblemError):
        rsnb.load("edited.rsnb")


def test_the_likeliest_fit_is_straight_on_its_paper():
    fitted = rsnb.fit(pd.Series(TESTS, name="<b>$x^$"), "weibull")
    (axes,) = fitted.plot().axes
    assert axes.lines[0].get_xdata().tolist() == sorted(TESTS) and axes.get_xscale() == "log"
    peer = stats.weibull_min(*stats.weibull_min.fit(TESTS, floc=0))
    marks = [float(label.get_text()[:-1]) / 100 for label in axes.get_yticklabels()]
    assert np.exp(axes.get_yticks()) == pytest.approx(peer.ppf(marks), rel=1e-4)
    assert "&lt;b&gt;$x^$" in fitted._repr_html_()


def test_the_picture_of_an_input():
    figure = rsnb.Normal(characteristic=30, fractile=0.05, std=5, unit="$x^$").plot()
    curve, mean, characteristic = figure.axes[0].lines
    assert curve.get_ydata() == pytest.approx(stats.norm.pdf(curve.get_xdata(), 38.22427, 5), rel=1e-4)
    assert (mean.get_xdata()[0], characteristic.get_xdata()[0]) == pytest.approx((38.22427, 30))
    stems = rsnb.Discrete(values=[0, 9], probabilities=[1 - 1e-6, 1e-6]).plot()
    assert stems.axes[0].lines[0].get_xdata().tolist() == [0, 9]
    for each in (figure, stems, rsnb.StudentT(location=0, scale=1, dof=1).plot(), rsnb.Gamma(mean=1, cov=9).plot()):
        assert png(each, dpi=30).startswith(b"\x89PNG")


def test_reports_show_what_follows_from_the_keywords():
    inputs = {"q": rsnb.Uniform(lower=0, upper=1, maximum_of=2), "L": rsnb.Constant(7, unit="m")}
    table = description(rsnb.Problem(inputs=inputs, limit_state="L - q")).inputs
    derived = table.loc["q", ["mean", "std", "5%", "95%"]].astype(float)
    assert derived.tolist() == pytest.approx([2 / 3, 18**-0.5, 0.05**0.5, 0.95**0.5], rel=1e-3)
    assert (table.loc["q", "distribution"], table.loc["L", "unit"]) == ("uniform, then maximum of 2", "m")
