"""Python functions as models, and models that give no number."""

import math
import time

import numpy as np
import pytest
from oracles import standard_normals
from scipy.special import ndtr

import rsnb

EITHER = 1 - ndtr(2.5) ** 2


def branching(x1, x2):
    if x1 > x2:
        return 2.5 - x1
    return 2.5 - x2


def in_place(x1, x2):
    x1 -= 2.5
    return np.minimum(-x1, 2.5 - x2)


def wrong_in_the_tail(x1, x2):
    return np.minimum(2.5 - x1, 2.5 - x2) if np.all(np.abs(x1) < 3.2) or np.size(x1) == 1 else 2.5 - np.max([x1, x2])


@pytest.mark.parametrize(
    "function",
    [
        branching,
        in_place,
        wrong_in_the_tail,
        lambda x1, x2: 2.5 - math.copysign(math.sqrt(max(x1, x2) ** 2), max(x1, x2)),
        lambda x1, x2: 2.5 - np.max([x1, x2]),
        lambda x1, x2: 2.5 - np.hstack([x1[:, None], x2[:, None]]).max(axis=1),
    ],
)
def test_every_way_of_writing_a_function(function):
    problem = rsnb.Problem(inputs=standard_normals(2), limit_state=function)
    assert rsnb.analyze(problem, seed=1, precision=0.03).pf == pytest.approx(EITHER, rel=0.03)


def test_a_function_of_arrays_is_called_with_arrays_and_its_constants():
    sizes = []

    def margin(x1, c):
        sizes.append(np.size(x1))
        return c - x1

    result = rsnb.analyze(rsnb.Problem(inputs=standard_normals(1) | {"c": 3}, limit_state=margin), seed=1)
    assert result.pf == pytest.approx(ndtr(-3), rel=0.01)
    assert len(sizes) < result.calls / 100


def test_true_or_false_is_no_margin():
    with pytest.raises(rsnb.ModelError, match="True or False"):
        rsnb.analyze(rsnb.Problem(inputs=standard_normals(1), limit_state=lambda x1: x1 > 3), on_error="safe")


def undefined_below(level):
    return rsnb.Problem(inputs=standard_normals(2), limit_state=f"2.5 - x1 + 0 * sqrt(x2 - {level})")


@pytest.mark.parametrize(
    ("method", "level"), [("sampling", -1), ("sampling", -4), ("monte_carlo", -3), ("kriging", -1)]
)
def test_undefined_points_that_matter_raise(method, level):
    with pytest.raises(rsnb.ModelError, match="NaN") as caught:
        rsnb.analyze(undefined_below(level), method, seed=1)
    assert caught.value.point["x2"] < level


def test_the_cause_of_an_exception_is_quoted():
    problem = rsnb.Problem(inputs=standard_normals(1), limit_state=lambda x1: 1 - math.sqrt(x1))
    with pytest.raises(rsnb.ModelError, match=r"ValueError: .*(domain|nonnegative)"):
        rsnb.analyze(problem, seed=1)


def test_undefined_points_that_do_not_matter_cost_a_note():
    result = rsnb.analyze(undefined_below(-6), seed=1)
    assert result.pf == pytest.approx(ndtr(-2.5), rel=0.01)
    assert "undefined" in result.notes[0]


@pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")
@pytest.mark.parametrize(("method", "tolerance"), [("sampling", 0.01), ("monte_carlo", 0.015), ("kriging", 0.1)])
@pytest.mark.parametrize(("on_error", "pf"), [("failure", 1 - ndtr(2.5) * ndtr(1.5)), ("safe", ndtr(-2.5) * ndtr(1.5))])
def test_on_error(method, tolerance, on_error, pf):
    result = rsnb.analyze(
        undefined_below(-1.5), method, seed=1, on_error=on_error, max_calls=120 if method == "kriging" else None
    )
    assert result.pf == pytest.approx(pf, rel=tolerance)
    known = (method, on_error) != ("kriging", "safe")  # which spends no run on the region's far side
    expected = ndtr(-1.5) if known else math.nan
    assert result.details.undefined_probability == pytest.approx(expected, rel=tolerance * 2.5, nan_ok=True)
    assert any(("probability of about" if known else "were met") in note for note in result.notes)


@pytest.mark.parametrize("method", ["maxent", "two_layer_pce"])
def test_the_moment_methods_need_every_value(method):
    problem = rsnb.Problem(inputs=standard_normals(1), response="1 + sqrt(x1)", fails_above=2)
    with pytest.raises(rsnb.ModelError, match="needs a number at every point"):
        rsnb.analyze(problem, method, seed=1, on_error="safe")


@pytest.mark.filterwarnings("error")
def test_a_slow_function_brings_a_warning_at_once():
    calls = []

    def slow(x1):
        calls.append(time.sleep(0.02))
        return 3 - float(x1)

    with pytest.raises(UserWarning, match="expensive=True"):
        rsnb.analyze(rsnb.Problem(inputs=standard_normals(1), limit_state=slow), seed=1)
    assert len(calls) <= 3
