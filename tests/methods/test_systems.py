"""Sampling of several failure modes."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from oracles import Linear, standard_normals
from scipy.special import ndtr

import rsnb
from benchmarks.cases import system_cases
from benchmarks.exact import plane_system
from benchmarks.systems import held
from rsnb.reports import verdict


@cache
def analysed(name):
    return rsnb.analyze(system_cases()[name].problem, seed=1, indices=["main"])


@pytest.mark.parametrize("name", system_cases())
def test_the_reference_systems(name):
    known = system_cases()[name]
    found = known.errors(analysed(name))
    assert found["pf"] < 0.01 and found["mode"] < 0.03 and found["share"] < 0.02 and found["importance"] < 0.02
    assert rsnb.analyze(known.as_one_formula, seed=1, indices=[]).pf == pytest.approx(known.pf, rel=0.01)


@pytest.mark.parametrize("seed", [1, 3, 4, 5, 6, 9])
def test_random_systems_of_planes(seed):
    problem, pf = plane_system(seed)
    assert rsnb.analyze(problem, seed=seed, indices=[]).pf == pytest.approx(pf, rel=0.03)


def test_no_number_depends_on_a_modes_unit():
    problem = system_cases()["dike"].problem
    scaled = replace(problem, modes={**problem.modes, "heave": f"1e6 * ({problem.modes['heave']})"})
    result = rsnb.analyze(scaled, seed=1, indices=["main"])
    assert result.modes.to_numpy() == pytest.approx(analysed("dike").modes.to_numpy(), rel=1e-9)


def test_a_steep_mode_needs_its_own_search():
    """Among a hundred inputs, neither walking downhill on the least margin nor a wide distribution finds it."""
    steep = " + ".join(f"x{i}" for i in range(2, 101))
    modes = {"gentle": "5 - x1", "steep": f"1 - exp(20 * (({steep}) / sqrt(99) - 5))"}
    result = rsnb.analyze(rsnb.Problem(inputs=standard_normals(100), modes=modes), seed=1, indices=[], precision=0.05)
    assert result.modes["pf"].tolist() == pytest.approx([ndtr(-5)] * 2, rel=0.1)


def test_the_headline_names_what_governs():
    assert analysed("dike").details.cut_set[0] == "piping"
    text = repr(analysed("retaining_wall"))
    assert "Governing mode: overturning, in 90% of failures" in text
    assert re.search(r"Leading inputs by importance: surcharge \(5[34]%\), phi \(3[45]%\)", text)


@pytest.mark.parametrize("size", [5, 100])
def test_importance_is_alpha_squared_on_a_plane(size):
    weights = np.append([3, -2, 1.5, 1, 0.5], np.zeros(size - 5))
    importance = rsnb.analyze(Linear(weights, 3).problem(), seed=1, indices=[]).importance
    assert importance.to_numpy() == pytest.approx(weights**2 / (weights @ weights), abs=0.01)
    assert importance.sum() == pytest.approx(1)


def test_importance_keeps_an_input_that_fails_on_both_sides():
    problem = rsnb.Problem(inputs=standard_normals(2), limit_state="3 - abs(x1)")
    assert rsnb.analyze(problem, seed=1, indices=[]).importance.tolist() == pytest.approx([1, 0], abs=0.01)


def test_the_bounds_of_modes_and_curves():
    of_modes, of_curves = held("a or (b and c)", seeds=5)
    assert of_modes >= 0.8 and 0.88 <= of_curves <= 0.99


def test_a_conditional_curve_ends_where_the_sample_does():
    problem, result = system_cases()["retaining_wall"].problem, analysed("retaining_wall")
    for name in ("phi", "delta", "surcharge", "qu"):
        curve = result.conditional(name)
        x, _, lower, upper = curve.iloc[-1 if name == "surcharge" else 0]
        truth = rsnb.analyze(problem.replace({name: x}), seed=2, indices=[], precision=0.03).pf
        assert 0.9 * lower <= truth <= 1.1 * upper < 3 * truth


def test_points_with_no_result_are_a_mode():
    problem = rsnb.Problem(inputs=standard_normals(2), limit_state="3 - x1 + 0 * sqrt(2.5 - x2)")
    modes = rsnb.analyze(problem, seed=1, on_error="failure", indices=[]).modes
    assert modes["pf"].to_dict() == pytest.approx(
        {"limit_state": ndtr(-3) * ndtr(2.5), "no_result": ndtr(-2.5)}, rel=0.03
    )


def test_a_fuzzy_formula_of_several_terms_keeps_its_own_value():
    fields = {"inputs": standard_normals(2), "fuzzy": rsnb.LinearMembership(lower=-0.5, upper=0.5)}
    split, whole = (
        rsnb.analyze(rsnb.Problem(limit_state=f"min(3 - x1, 4 * (3 - x2)){end}", **fields), seed=1, indices=[])
        for end in ("", " + 0")
    )
    assert split.pf == pytest.approx(whole.pf, rel=0.015) and (len(split.modes), len(whole.modes)) == (2, 1)


def test_bounded_inputs_are_never_left():
    def margin(x1, x2):
        assert min(np.min(x1), np.min(x2)) >= 0 and max(np.max(x1), np.max(x2)) <= 1
        return 1.7 - x1 - x2

    problem = rsnb.Problem(inputs=dict.fromkeys(["x1", "x2"], rsnb.Uniform(lower=0, upper=1)), limit_state=margin)
    result = rsnb.analyze(problem, seed=1)
    exact = [0.3 / 12**0.5, 0.15 - 0.045]  # from the conditional pf at the two bounds, 0 and 0.3
    assert result.indices.loc["x1", ["mean_sensitivity", "std_sensitivity"]].tolist() == pytest.approx(exact, rel=0.02)
    assert not result.notes


def test_an_input_of_a_minor_mode_is_not_taken_for_unused():
    inputs = standard_normals(2) | {"u": rsnb.Uniform(lower=0, upper=1)}
    result = rsnb.analyze(rsnb.Problem(inputs=inputs, modes={"likely": "1.5 - x1", "rare": "5 - x2 - u"}), seed=1)
    exact = ndtr(1.5) * (ndtr(5) - ndtr(4)) / 12**0.5
    assert (
        result.lower.loc["u", "mean_sensitivity"] < exact < result.upper.loc["u", "mean_sensitivity"] < 0.1 * result.pf
    )


def test_undefined_points_too_rare_for_the_system_count_against_a_rare_mode():
    modes = {"sag": "1 - x1", "buckling": "sqrt(4.2 - x2) - 0.1"}
    result = rsnb.analyze(rsnb.Problem(inputs=standard_normals(2), modes=modes), seed=1, indices=[])
    assert result.modes.loc["buckling", "beta"] > 4.8 and "counts against a target" in result.notes[-1]
    for each in (result, result.what_if({"x1.mean": 0.1})):
        (check,) = verdict.checks(each, {"buckling": 4.5})
        assert check.verdict == verdict.NOT_MET and check.beta == pytest.approx(4.19, abs=0.05)
