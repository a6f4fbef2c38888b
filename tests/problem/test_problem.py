import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rsnb

R, S = rsnb.Lognormal(mean=300, cov=0.1, unit="MPa"), rsnb.Normal(mean=200, std=20)
sizes = st.floats(1e-6, 1e12)
texts = st.text(st.characters(exclude_categories=["Cs"]), max_size=12)
marginals = st.one_of(
    st.builds(
        lambda kind, mean, unit: kind(mean=mean, cov=0.2, unit=unit),
        st.sampled_from([rsnb.Normal, rsnb.GumbelMin, rsnb.Weibull]),
        sizes,
        texts,
    ),
    st.builds(lambda mean: rsnb.Gamma(mean=mean, std=mean / 3, upper=2 * mean), sizes),
    st.builds(lambda size, text: rsnb.Triangular(lower=-size, mode=0, upper=size, description=text), sizes, texts),
    st.builds(lambda size: stats.t(5, scale=size), sizes),
)
problems = st.builds(
    lambda a, b, constant, title, limit, rho: rsnb.Problem(
        inputs={"a": a, "σ": b, "c": constant},
        response="d = a * c\nd - σ",
        fails_below=limit,
        correlation={("a", "σ"): rho},
        fuzzy=rsnb.QuadraticMembership(lower=-1, upper=constant),
        groups={title: ["a", "σ"]},
        uncertain={"a.mean": b},
        title=title,
    ),
    marginals,
    marginals,
    sizes,
    texts,
    sizes,
    st.floats(-0.5, 0.5),
)


@given(problems)
def test_round_trips(tmp_path_factory, problem):
    path = tmp_path_factory.getbasetemp() / "round.toml"
    problem.write(path)
    assert rsnb.Problem.read(path) == problem
    assert rsnb.Problem.from_dict(problem.to_dict()) == problem
    assert pickle.loads(pickle.dumps(problem)) == problem


def test_a_problem_cannot_be_changed():
    inputs = {"R": R, "S": S}
    problem = rsnb.Problem(inputs=inputs, limit_state="R - S")
    inputs["R"] = 1
    assert problem.inputs["R"] == R
    with pytest.raises(TypeError):
        problem.inputs["R"] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.title = "new"
    with pytest.raises(AttributeError):
        R.mean = 1


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"limit_state": None}, "one of limit_state and response"),
        ({"fails_above": 1}, "go with response"),
        ({"limit_state": None, "response": "R"}, "one of fails_above and fails_below"),
        ({"limit_state": 3}, "a formula, a function or a Command"),
        ({"limit_state": lambda R: R}, "one keyword argument an input"),
        ({"inputs": {"R": 1, "S": 2}}, "at least one distribution"),
        ({"inputs": {"R": R, "S": stats.poisson}}, "inputs.S"),
        ({"inputs": {"R": R, "S": stats.norm(0, -1)}}, "inputs.S"),
        ({"inputs": {"R": R, "S": True}}, "inputs.S"),
        ({"inputs": {"R": R, "S 1": S}}, "'S 1'"),
        ({"inputs": {"R": {"distribution": "normal", "mean": 1, "std": -1.2e10}}}, "inputs.R: std must be positive"),
        ({"inputs": {"R": {"distribution": "normal", "mean": 1, "stdd": 1}}}, "Did you mean 'std'"),
        ({"inputs": {"R": {"distribution": "gumble", "mean": 1, "std": 1}}}, "Did you mean 'gumbel'"),
        ({"limit_stat": "R"}, "Did you mean 'limit_state'"),
        ({"groups": {"g": ["R", "T"]}}, "groups.g: unknown input 'T'"),
        ({"groups": {"g": "RS"}}, "must be a list"),
        ({"uncertain": {"R.meen": S}}, "uncertain.R.meen: unknown parameter 'meen'. Did you mean 'mean'"),
        ({"uncertain": {"Q.mean": S}}, "unknown input 'Q'"),
        ({"correlation": {("R", "T"): 0.1}}, "unknown input 'T'"),
        ({"correlation": {("R", "S"): 0.1, ("S", "R"): 0.2}}, "S and R are given twice"),
        ({"correlation": [["R", "S", 1.0]]}, "R and S must be above -1 and below 1"),
        (
            {"inputs": {"R": rsnb.Lognormal(mean=1, cov=2), "S": S}, "correlation": [["R", "S", 0.9]]},
            "R and S: their distributions allow",
        ),
        (
            {
                "inputs": {"R": S, "S": S, "T": S, "U": S},
                "correlation": [["R", "S", 0.9], ["S", "U", 0.9], ["R", "U", -0.9]],
            },
            "among R, S, U contradict",
        ),
    ],
)
def test_mistakes_are_named(fields, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        rsnb.Problem.from_dict({"inputs": {"R": R, "S": S}, "limit_state": "R - S"} | fields)


def test_sampled_inputs_have_the_stated_correlations():
    seen = []

    def margin(a, b, c):
        if np.size(a) > 1000:
            seen.append(np.array([a, b, c]))
        return 1 + 0 * a

    inputs = {
        "a": rsnb.Lognormal(mean=1, cov=0.6),
        "b": rsnb.Gumbel(mean=5, std=2),
        "c": rsnb.Uniform(lower=0, upper=1),
    }
    problem = rsnb.Problem(
        inputs=inputs, limit_state=margin, correlation={("a", "b"): 0.7, ("c", "a"): -0.4, ("b", "c"): 0.1}
    )
    with pytest.warns(rsnb.AccuracyWarning):
        rsnb.analyze(problem, "monte_carlo", seed=1, max_calls=1_400_000)
    points = np.hstack(seen)
    assert points.shape[1] > 1e6
    assert np.corrcoef(points)[np.triu_indices(3, 1)] == pytest.approx([0.7, -0.4, 0.1], abs=0.005)
