import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsnb
from rsnb.models.formula import Formula

VALUES = {"x": 1.5, "y": -0.25, "E": 2.0, "lambda": 3.0, "σ_y": 4.0, "µ": 5.0}


def value(text):
    return Formula(text, VALUES)(**VALUES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -2.25),
        ("2^3^2", 512),
        ("2**-1 * E", 1),
        ("1 + 2 * x^2", 5.5),
        ("E / x / y", 2 / 1.5 / -0.25),
        ("lambda − σ_y × 2 · E", -13),
        ("x² + μ", 7.25),
        ("min(x, y, E) + max(x, 7)", 6.75),
        ("where(x >= 1.5, 1, 2) + (y > 0)", 1),
        ("atan2(1, 1) - radians(45) + degrees(pi) + log10(100)", 182),
        ("a = x + 1  # a comment\n\nb = (a *\n  2) -\n  1\r\nb", 4),
        ("(" * 100 + "x" + ")" * 100, 1.5),
        ("abs(" * 100 + "x" + ")" * 100, 1.5),
        (" + ".join(["x"] * 1000), 1500),
        ("floor(y) + 10 * ceil(x) + 100 * sign(y)", -81),
        ("round(2.5) + round(-x) + round(y, 1)", 0.7),
        ("ln(E) + erf(x)", math.log(2) + math.erf(1.5)),
        ("sind(15 * E) + cosd(30 * E) + tand(30 * x)", 2),
        ("where(x > 1 and y > 0, 1, 2) + where(x > 1 or y > 0 and E < 0, 10, 20)", 12),
        ("where((x > 1 or y > 0) and E < 0, 10, 20)", 20),
        ("a = x + 1\ng = a - y", 2.75),
        ("x = E - x", 0.5),
        ("a = x\na = a * 2\na + 1", 4),
    ],
    ids=lambda value: str(value)[:30],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


def test_the_words_of_formulas_stay_legal_as_names():
    names = dict(zip(["and", "or", "round", "sign", "ln", "c'", "φ′"], map(float, range(1, 8)), strict=True))
    formula = Formula("where(and > 0 and or > 0, round + sign * ln, 0) + round(c′ / φ')", names)
    assert formula(**names) == 24


def test_an_undefined_test_chooses_no_branch():
    assert math.isnan(value("where(sqrt(y) > 1, 1, 2)"))
    assert value("where(y > 0, sqrt(y), 2)") == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('__import__("os")', "cannot hold"),
        ("__import__(x)", "unknown function"),
        ("x.real", "cannot hold '.'"),
        ("x[0]", "cannot hold"),
        ("9^9^9^9", "too large"),
        ("x + 1/0", "undefined"),
        ("a = 1\nX + a", "line 2: unknown name 'X'. Did you mean 'x'"),
        ("x < y", "not a comparison"),
        ("2 x", "an operator"),
        ("x(y + 1)", "for a product"),
        ("x and y", "between comparisons"),
        ("round(x, 1, 2)", "takes 1 or 2 arguments"),
        ("sqrt(x, y)", "takes 1 argument"),
        ("x = 2\nx", "is an input"),
        ("x\n- y", "only the last line"),
        ("(x", r"expected '\)'"),
        ("", "last line"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        value(text)


expressions = st.recursive(
    st.sampled_from(["x", "y", "E", "(x * 0.5)"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner).map(" ".join),
        st.builds("{}({})".format, st.sampled_from(["", "-", "abs", "sin", "exp"]), inner),
        inner.map("-{}".format),
    ),
)


@given(expressions)
@settings(max_examples=400)
def test_precedence_is_pythons(text):
    names = {name: np.float64(number) for name, number in VALUES.items()} | {"sin": np.sin, "exp": np.exp}
    with np.errstate(all="ignore"):
        assert value(text.replace("**", "^")) == pytest.approx(eval(text, names), nan_ok=True)


PIECES = [*"xyE()+-*/^,<>=!.;#\n 019e_²⁻−'\\\0", "min", "where", "sqrt", "pi", "**", "1e999", "a=", "٣", "\u0301"]


@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text())
@settings(max_examples=2000)
def test_any_text_gives_a_number_or_a_problem_error(text):
    with contextlib.suppress(rsnb.ProblemError):
        assert np.asarray(value(text)).dtype == float


@pytest.mark.parametrize("sign", ["+", "+ ", "- "])
def test_a_line_that_was_meant_to_go_on(sign):
    inputs = {"x": rsnb.Normal(mean=1, std=1)}
    with pytest.raises(rsnb.ProblemError, match=r"line 2: .* end that line with"):
        rsnb.Problem(inputs=inputs, limit_state=f"g = 3 * x\n    {sign}2 * x")
    negated = rsnb.Problem(inputs=inputs, limit_state="g = x - 3\n- g")
    assert rsnb.analyze(negated, "form", seed=1).beta == pytest.approx(2)
