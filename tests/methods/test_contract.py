"""What holds for every method."""

import functools
import random

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import rsnb
from rsnb.studies.analyze import METHODS

LAW = rsnb.Lognormal(mean=1, cov=0.2)
SIGMA = np.log(1.04) ** 0.5
PF = ndtr(-(np.log(2) + 0.75 * SIGMA**2) / (SIGMA * 1.25**0.5) + 0.8)
LIMIT = 2 * np.exp(-0.8 * SIGMA * 1.25**0.5)
pytestmark = pytest.mark.parametrize("method", METHODS)


def run(method, **options):
    counts = []

    def response(a, b, unused):
        counts.append(np.size(a))
        return a * b**0.5

    problem = rsnb.Problem(inputs={"a": LAW, "b": LAW, "unused": LAW}, response=response, fails_above=LIMIT, title="t")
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


@pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")
@pytest.mark.parametrize("budget", [1, 5, 17, 40, 300, 1000, 2500, 12000, 50000])
def test_the_budget_holds(method, budget):
    try:
        result, counted = run(method, seed=1, max_calls=budget)
    except rsnb.ProblemError as error:
        assert "max_calls must be at least" in str(error)
        return
    assert result.calls == counted <= budget
    assert (
        result.status == "not_converged"
        or result.status == "no_failures_found"
        or result.pf == pytest.approx(PF, rel=0.1)
    )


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
    assert method in (tmp_path / "r.html").read_text()
    with pytest.raises(rsnb.ProblemError, match="cannot run"):
        rsnb.analyze(loaded.problem, method)
