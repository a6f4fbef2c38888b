import dataclasses
import functools

import numpy as np
import pytest
from oracles import Linear, case, errors, standard_normals, summed
from scipy.special import ndtr, ndtri

import rsnb
from rsnb.results.what_if import over_threshold


@functools.cache
def analysed(name):
    return rsnb.analyze(case(name)[0], seed=1)


@pytest.mark.parametrize("name", ["roof_truss", "RP8", "RP14", "composite_beam", "RP28", "four_branch"])
@pytest.mark.parametrize(("shift", "stretch"), [(-0.5, 1), (0.5, 1), (0, 0.8), (0, 1.2)])
def test_moving_the_strongest_input(name, shift, stretch):
    result = analysed(name)
    strongest = result.indices["main"].idxmax()
    marginal = result.problem.inputs[strongest]
    answer = result.what_if(
        {strongest: marginal.varied(mean=marginal.mean + shift * marginal.std, std=stretch * marginal.std)}
    )
    assert (answer.calls, answer.status) == (0, "converged")
    assert answer.pf == pytest.approx(rsnb.analyze(answer.problem, seed=2, indices=[]).pf, rel=0.03)


@pytest.mark.parametrize("size", [2, 20])
@pytest.mark.parametrize("pf", [0.1, 0.02, 1e-3, 1e-7])
@pytest.mark.parametrize("factor", [5, 0.2])
def test_moving_the_threshold(size, pf, factor):
    linear = Linear(np.linspace(1, 2, size), -ndtri(pf))
    level = (linear.beta + ndtri(pf * factor)) * linear.spread
    answer = rsnb.analyze(linear.problem(), seed=1, indices=["eta"]).what_if(fails_below=level)
    assert answer.pf == pytest.approx(pf * factor, rel=0.03)


def test_indices_correlations_and_chains():
    result = rsnb.analyze(Linear([2, 1, 1], 3).problem(), seed=1)
    assert result.what_if().pf == pytest.approx(result.pf, rel=1e-9)
    tied = Linear([2, 1, 1], 3 * (6 / 7.2) ** 0.5, [[1, 0.3, 0], [0.3, 1, 0], [0, 0, 1]])
    answer = result.what_if(correlation={("x1", "x2"): 0.3})
    assert errors(answer, tied.pf, tied.indices()).max() < 0.05
    assert "main_correlated" in answer.indices
    assert "total" not in answer.indices
    assert answer.what_if(correlation={}).pf == pytest.approx(result.pf, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("RP14", {"x1": rsnb.Uniform(lower=68.5, upper=78.5)}),
        ("RP14", {"x1": rsnb.Uniform(lower=69.5, upper=80.5)}),
        ("roof_truss", {"q": rsnb.Normal(mean=27000, std=1400)}),
        ("roof_truss", {"q": rsnb.Normal(mean=13000, std=1400)}),
        ("roof_truss", {"q": rsnb.Normal(mean=2e6, std=1400)}),
        ("roof_truss", {"Ec": rsnb.Normal(mean=3e10, std=9e9)}),
    ],
)
def test_changes_beyond_the_sample(name, change):
    with pytest.warns(rsnb.AccuracyWarning):
        assert analysed(name).what_if(change).status == "not_converged"


@pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")
@pytest.mark.parametrize(
    ("size", "count", "distance"), [(2, 1, 4.6), (6, 1, 6.5), (6, 3, 5.5), (30, 4, 4.6), (30, 1, 5.5)]
)
@pytest.mark.parametrize("seen", ["as a mode", "only in the value"])
def test_a_dormant_mode_is_right_or_flagged(size, count, distance, seen):
    margin = f"min(3 - x1, 20 * ({distance} - {summed(2, count + 1)} / sqrt({count})))" + " + 0" * (seen != "as a mode")
    result = rsnb.analyze(rsnb.Problem(inputs=standard_normals(size), limit_state=margin), seed=1, indices=[])
    for shift, stretch in [(0.5, 1), (1, 1), (1.9, 1), (3, 1), (0, 1.5), (0, 2), (1.5, 1.4)]:
        moved = {f"x{i + 2}": rsnb.Normal(mean=shift / count**0.5, std=stretch) for i in range(count)}
        answer, exact = result.what_if(moved), 1 - ndtr(3) * ndtr((distance - shift) / stretch)
        if shift == 0.5 or shift == 3 or stretch == 2:
            assert answer.status == ("converged" if shift == 0.5 else "not_converged")
        if answer.status == "converged":
            assert answer.pf == pytest.approx(exact, rel=0.03)


def test_each_mode_and_a_limit_that_only_the_modes_use():
    inputs = standard_normals(2) | {"limit": 3.0, "factor": 1.0}
    modes = {"first": "limit - y", "second": "3.2 - x2"}
    result = rsnb.analyze(rsnb.Problem(inputs=inputs, model="y = factor * x1", modes=modes), seed=1, indices=["main"])
    answer = result.what_if({"limit": 2.6, "x2.mean": 0.3})
    exact = ndtr([-2.6, -2.9])
    assert answer.modes["pf"].tolist() == pytest.approx(exact, rel=0.03)
    assert answer.modes["share"].tolist() == pytest.approx(exact / (exact.sum() - exact.prod()), abs=0.01)
    assert (answer.calls, answer.details.governing, answer.importance.idxmax()) == (0, "first", "x1")
    assert result.what_if({"limit": 3.6}).details.governing == "second"
    with pytest.raises(rsnb.ProblemError, match=r"inputs\.factor: .* new analysis"):
        result.what_if({"factor": 1.1})


def test_a_limit_moved_to_where_no_point_lies():
    modes = {"first": "3 - x1", "remote": "limit - x2 - x3"}
    result = rsnb.analyze(rsnb.Problem(inputs=standard_normals(3) | {"limit": 60}, modes=modes), seed=1, indices=[])
    assert np.isnan(result.modes.loc["remote", "pf"])
    with pytest.warns(rsnb.AccuracyWarning):
        assert result.what_if({"limit": 3.6}).status == "not_converged"


def test_refusals():
    result = analysed("cracked_membrane")
    for change, cause in [
        ({"inputs": {"c": 1e-5}}, "constant"),
        ({"inputs": {"T": 20}}, "constant"),
        ({"inputs": {"t0": rsnb.Normal(mean=1, std=1)}}, "Did you mean 'T0'"),
        ({"fails_below": 3}, "fails_above"),
    ]:
        with pytest.raises(rsnb.ProblemError, match=cause):
            result.what_if(**change)


def test_a_what_if_leaves_its_result_alone():
    result = analysed("roof_truss")
    before = result.indices
    result.what_if(fails_above=0.021)
    table = result.indices
    table.iloc[0, 0] = 7
    assert result.indices.equals(before)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pf = 0


def test_pf_over_the_threshold():
    curve = over_threshold(rsnb.analyze(Linear([3, 4], 3).problem(), seed=1)).query("trusted")
    assert len(curve) > 15
    assert curve["pf"].to_numpy() == pytest.approx(ndtr(curve["threshold"] / 5 - 3), rel=0.03)


def test_the_interval_allows_for_values_that_were_never_tried():
    inputs = {"m": rsnb.Uniform(lower=0, upper=1), "R": rsnb.Normal(mean=1.2, std=0.1)}
    result = rsnb.analyze(rsnb.Problem(inputs=inputs, limit_state="R - m"), seed=1, indices=[])
    with pytest.warns(rsnb.AccuracyWarning):
        wider = result.what_if({"m": rsnb.Uniform(lower=0, upper=1.2)})
    assert wider.pf_interval[1] > rsnb.analyze(wider.problem, seed=1, indices=[]).pf > 10 * wider.pf
