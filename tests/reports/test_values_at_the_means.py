import math

import pytest

import rsnb
from rsnb.reports.means import at_means

INPUTS = {"F": rsnb.Gumbel(mean=100, cov=0.2), "fy": rsnb.Lognormal(mean=300, cov=0.07), "A": 0.8}


def shown(**fields):
    return [(row.field, row.line, row.name, row.text, row.value) for row in at_means(rsnb.Problem(**fields))]


def test_each_line_and_mode_has_its_own_value():
    model = "# a bar\ns = F / A\ns = (s +\n  5) * 2"
    assert shown(inputs=INPUTS, model=model, modes={"yielding": "fy - s", "slip": "cap = 220\ncap - F"}) == [
        ("model", 2, "s", "F / A", pytest.approx(125)),
        ("model", 3, "s", "(s + 5) * 2", pytest.approx(260)),
        ("modes.yielding", 1, "", "fy - s", pytest.approx(40)),
        ("modes.slip", 1, "cap", "220", 220),
        ("modes.slip", 2, "", "cap - F", pytest.approx(120)),
    ]


def test_the_mean_is_that_after_truncation_and_an_undefined_line_is_nan():
    rows = shown(inputs={"x": rsnb.Normal(mean=0, std=1, lower=0)}, limit_state="y = x\nsqrt(-y)")
    assert [row[-1] for row in rows] == pytest.approx([math.sqrt(2 / math.pi), math.nan], nan_ok=True, rel=1e-4)


def test_a_function_is_never_run():
    def solver(F, A):
        pytest.fail("it ran")

    rows = shown(inputs=INPUTS, model=solver, modes={"yielding": "fy - stress", "slip": "220 - F"})
    assert [row[-1] for row in rows] == pytest.approx([math.nan, 120], nan_ok=True)
    assert shown(inputs=INPUTS, limit_state=lambda F, A, fy: solver(F, A)) == []
