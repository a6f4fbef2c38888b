import math

import pytest
from oracles import case, standard_normals
from scipy.special import ndtr, ndtri

import rsnb
from benchmarks.cases import hidden, margin_case, system_cases


def form(problem):
    return rsnb.analyze(problem, "form", seed=1, indices=["main"])


def standard(margin, size=2):
    return rsnb.Problem(inputs=standard_normals(size), limit_state=margin)


@pytest.mark.parametrize("dear", [False, True])
def test_it_takes_tens_of_calls(dear):
    simple, truss = (form(hidden(each) if dear else each) for each in (margin_case().problem, case("roof_truss")[0]))
    assert simple.calls <= 15 and simple.beta == pytest.approx(50 / 200**0.5)
    assert truss.calls <= 60 and truss.beta == pytest.approx(2.8865, abs=1e-3)  # as OpenTURNS gives it


@pytest.mark.parametrize("name", system_cases())
def test_the_reference_systems(name):
    known = system_cases()[name]
    result, beta = form(known.problem), -ndtri(known.pf)
    assert result.status == "approximate"
    assert known.errors(result)["share"] < 0.06
    if name == "warren_truss":
        assert result.beta - beta == pytest.approx(0.21, abs=0.02) and "first order may be off" in result.notes[0]
    else:
        assert result.beta == pytest.approx(beta, abs=0.1)
        exact = rsnb.analyze(known.problem, seed=1, indices=[]).modes["beta"]
        off = ", ".join(exact.index[(result.modes["beta"] - exact).abs() > 0.1])
        assert [note.partition("curved: ")[2].partition(".")[0] for note in result.notes] == [off] * bool(off)


def test_two_of_three_planes():
    problem = rsnb.Problem(
        inputs=standard_normals(3),
        modes={name: f"2 - x{i}" for i, name in enumerate("abc", 1)},
        system="at_least(2, a, b, c)",
    )
    p = ndtr(-2)
    assert form(problem).pf == pytest.approx(3 * p**2 - 2 * p**3, rel=0.02)


@pytest.mark.parametrize("load", [55, 20])
def test_a_load_that_is_usually_absent(load):
    inputs = {"R": rsnb.Normal(mean=100, std=8), "D": rsnb.Normal(mean=40, std=4), "Q": rsnb.Normal(mean=load, std=10)}
    inputs["present"] = rsnb.Uniform(lower=0, upper=1)
    with pytest.warns(rsnb.AccuracyWarning, match="a kink, a jump"):
        form(rsnb.Problem(inputs=inputs, limit_state="R - D - where(present < 0.03, Q, 0)"))


def test_a_wedge():
    wedge = standard("max(x1, 0.3 * x2 - x1)")
    assert form(wedge).pf == pytest.approx(math.atan(0.3) / (2 * math.pi), rel=0.02)
    with pytest.warns(rsnb.AccuracyWarning):
        assert form(hidden(wedge)).status == "not_converged"


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (standard("where(x1 > 0.5, -1, 1)"), "did not converge"),
        (standard("abs(x1 - 3.1) - 0.1"), "does not part failure from survival"),
        (standard("0.1 * (" + " + ".join(f"x{i}^2" for i in range(2, 61)) + ") - x1 - 2.5", 60), "contradict"),
    ],
)
def test_what_one_plane_cannot_describe(problem, cause):
    with pytest.warns(rsnb.AccuracyWarning, match=cause):
        assert form(problem).status == "not_converged"


@pytest.mark.parametrize(
    ("margin", "size", "pf"),
    [
        ("min(0.01 * (3.3 - x1), 30 * (3 - x2))", 2, 1 - ndtr(3) * ndtr(3.3)),
        ("min(3 - x1, 3 * (3.2 + (x2 + x3) / sqrt(2)))", 5, 1 - ndtr(3) * ndtr(3.2)),
        ("3 - abs(0.8 * x1 + 0.6 * x2)", 2, 2 * ndtr(-3)),
    ],
)
def test_a_second_region_inside_a_function(margin, size, pf):
    result = form(hidden(standard(margin, size)))
    assert result.pf == pytest.approx(pf, rel=0.02) and "another design point" in result.notes[0]


def test_curvature_gets_a_note():
    assert "about 0.5 times" in form(standard("3 - x1 + 0.5 * x2^2")).notes[0]  # 1 / sqrt(1 + 3)


def test_curvature_at_a_joint_point_gets_a_note():
    """Only the first boundary bends along x3, and holds the point 2 from the origin: 1 / sqrt(1 + 2)."""
    modes = {"a": "2 - x1 + 0.5 * x3^2", "b": "2 - x2"}
    assert "about 0.58 times" in form(rsnb.Problem(inputs=standard_normals(3), modes=modes, system="a and b")).notes[0]


def test_an_index_beyond_floating_point():
    with pytest.warns(rsnb.AccuracyWarning):
        assert form(standard("46 - x1")).pf == 0
