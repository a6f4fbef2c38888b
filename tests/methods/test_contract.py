"""What holds for every method."""

import functools
import random

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import rsnb
from rsnb.studies.analyze import METHODS

MARGINAL = rsnb.Lognormal(mean=1, cov=0.2)
SIGMA = np.log(1.04) ** 0.5
PF = ndtr(-(np.log(2) + 0.75 * SIGMA**2) / (SIGMA * 1.25**0.5) + 0.8)
LIMIT = 2 * np.exp(-0.8 * SIGMA * 1.25**0.5)
pytestmark = pytest.mark.parametrize("method", METHODS)


def run(method, **options):
    counts = []

    def response(a, b, unused):
        counts.append(np.size(a))
        return a * b**0.5

    problem = rsnb.Problem(
        inputs={"a": MARGINAL, "b": MARGINAL, "unused": MARGINAL}, response=response, fails_above=LIMIT, title="t"
    )
    return rsnb.analyze(problem, method, **options), sum(counts)


@functools.cache
def first(method):
    return run(method, seed=1)


def assert_same(a, b):
    assert (a.pf, a.pf_interval, a.calls, a.status, a.notes, a.seed) == (
        b.pf,
        b.pf_interval,
        b.calls,
        b.status,
        b.notes,
        b.seed,
    )
    pd.testing.assert_frame_equal(a.indices, b.indices, check_exact=True)


def test_the_answer_and_the_calls(method):
    result, counted = first(method)
    assert result.pf == pytest.approx(PF, rel=0.02)
    assert (result.calls, result.method) == (counted, method)
    assert result.status == ("approximate" if result.pf_interval is None else "converged")
    assert (result.lower is None) == (result.pf_interval is None)


def test_an_unused_input_scores_nothing(method):
    indices = first(method)[0].indices.abs()
    assert (indices.loc["unused"] <= 0.03 * indices.max()).all()


def test_a_drawn_seed_reproduces_the_run_and_global_state_is_untouched(method, monkeypatch):
    monkeypatch.setattr("secrets.randbits", lambda bits: 12345)
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    result = run(method)[0]
    assert_same(result, run(method, seed=result.seed)[0])
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


# The calls with which each method must give the answer. With fewer it may say that it cannot, but must not be wrong.
ENOUGH = {
    "kriging": 40,
    "form": 40,
    "maxent": 17,
    "two_layer_pce": 1000,
    "sampling": 2500,
    "design_point_sampling": 2500,
}


@pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")
@pytest.mark.parametrize("budget", [1, 5, 17, 40, 1000, 2500, 50000])
def test_the_budget_holds(method, budget):
    enough = budget >= ENOUGH.get(method, 50000)
    try:
        result, counted = run(method, seed=1, max_calls=budget)
    except rsnb.ProblemError as error:
        assert not enough and "max_calls must be at least" in str(error)
        return
    assert result.calls == counted <= budget
    if enough or result.status in ("converged", "approximate"):
        assert result.pf == pytest.approx(PF, rel=0.1)


def test_it_handles_modes_or_names_the_way_round(method):
    inputs = {"a": MARGINAL, "b": MARGINAL}
    problem = rsnb.Problem(inputs=inputs, model="y = a * sqrt(b)", modes={"high": f"{LIMIT} - y", "low": "y - 0.1"})
    formula = rsnb.Problem(inputs=inputs, response="max(a * sqrt(b), 0.1 * a)", fails_above=LIMIT)
    assert rsnb.analyze(formula, method, seed=1, indices=[], precision=0.05).pf == pytest.approx(PF, rel=0.05)
    if method in ("maxent", "two_layer_pce"):
        with pytest.raises(rsnb.ProblemError, match=r"problem\.mode"):
            rsnb.analyze(problem, method, seed=1)
    else:
        modes = rsnb.analyze(problem, method, seed=1, indices=[], precision=0.05).modes
        assert modes.loc["high", ["pf", "share"]].tolist() == pytest.approx([PF, 1], rel=0.05)


def test_it_saves_loads_plots_and_reports(method, tmp_path):
    result = first(method)[0]
    result.save(tmp_path / "r.rsnb")
    loaded = rsnb.load(tmp_path / "r.rsnb")
    assert_same(result, loaded)
    assert repr(loaded) == repr(result)
    assert list(loaded.details) == list(result.details)
    if "main" in result.indices:
        pd.testing.assert_frame_equal(loaded.conditional("a"), result.conditional("a"))
    if method in ("form", "two_layer_pce", "sdp"):
        with pytest.raises(rsnb.ProblemError, match="sampling"):
            loaded.what_if(fails_above=1.8)
    else:
        assert_same(loaded.what_if(fails_above=1.7), result.what_if(fails_above=1.7))
    assert loaded.plot().axes
    loaded.report(tmp_path / "r.html")
    assert method in (tmp_path / "r.html").read_text(encoding="utf-8")
    with pytest.raises(rsnb.ProblemError, match="cannot run"):
        rsnb.analyze(loaded.problem, method)
