import itertools
from collections import namedtuple

import numpy as np
import pytest
from oracles import standard_normals
from scipy.special import ndtr

import rsnb
from rsnb.problem.problem import formulation
from rsnb.problem.rule import parsed_rule

INPUTS = standard_normals(2) | {"k": 2.0}
FIELDS = {"inputs": INPUTS, "model": "sag = k * x1", "modes": {"a": "6 - sag", "b": "3 - x2"}}


@pytest.mark.parametrize(
    ("changes", "cause", "field"),
    [
        ({"modes": {"a": "6 - sagg"}}, "modes.a, line 1: unknown name 'sagg'. Did you mean 'sag'", "modes.a"),
        ({"modes": {"a": "sag > 3 * k"}}, r"`sag - \(3 \* k\)` .* `3 \* k - sag`", "modes.a"),
        ({"model": "x2 = k * x1"}, "'x2' is an input", "model"),
        ({"model": "k * x1"}, "must name an output", "model"),
        ({"model": lambda x1, x3: {}}, "missing a required argument: 'x3'", "model"),
        ({"model": rsnb.RunTable(None, outputs=["k"], inputs=["x1"])}, "'k' is named like an input", "model"),
        ({"model": rsnb.Command(run=["solver", "{{x1}}"])}, "outputs=", "model"),
        ({"system": "a or bb"}, "unknown mode 'bb'. Did you mean 'b'", "system"),
        ({"system": "at_least(3, a, b)"}, "from 1 to 2", "system"),
        ({"system": "a and (b"}, r"expected '\)'", "system"),
        ({"system": "a b"}, "expected `and` or `or`", "system"),
        ({"modes": None}, "modes must be given", "modes"),
        ({"modes": {}}, "from 1 to 100", "modes"),
        ({"limit_state": "x1"}, "not both", "modes"),
        ({"fuzzy": rsnb.LinearMembership(lower=0, upper=1)}, "one mode only", "fuzzy"),
    ],
)
def test_refusals_name_their_field(changes, cause, field):
    with pytest.raises(rsnb.ProblemError, match=cause) as caught:
        rsnb.Problem(**FIELDS | changes)
    assert caught.value.field[0] == field


@pytest.mark.parametrize(
    ("returned", "error", "cause"),
    [
        ({"sags": 1.0}, rsnb.ModelError, "no output 'sag'.*did you mean 'sags'"),
        ({"sag": float("nan")}, rsnb.ModelError, "its output 'sag' is NaN"),
        ({"sag": "3 mm"}, rsnb.ModelError, "its output 'sag' is '3 mm'"),
        ({"sag": 1.0, "x2": 1.0}, rsnb.ProblemError, "'x2' is named like an input"),
        (1.0, rsnb.ModelError, "by name"),
    ],
)
def test_a_run_that_lacks_an_output(returned, error, cause):
    with pytest.raises(error, match=cause):
        rsnb.analyze(rsnb.Problem(**FIELDS | {"model": lambda x1: returned}), "form", seed=1)


@pytest.mark.parametrize("method", ["sampling", "form"])
@pytest.mark.parametrize("several", [lambda x1, x2, k: (x1, x2), lambda x1, x2, k: {"sag": x1}])
def test_several_values_as_a_limit_state(several, method):
    with pytest.raises(rsnb.ModelError, match="model="):
        rsnb.analyze(rsnb.Problem(inputs=INPUTS, limit_state=several), method, seed=1)


@pytest.mark.parametrize(
    "model",
    [
        lambda x1, k: {"sag": k * x1, "log": "finished"},
        lambda **every: {"sag": every["k"] * every["x1"] + 0 * every["x2"]},
        lambda x1, k, unused=3: namedtuple("Outputs", "sag")(k * x1),
    ],
)
def test_functions(model):
    result = rsnb.analyze(rsnb.Problem(**FIELDS | {"model": model}), seed=1, indices=[])
    assert result.modes["pf"].tolist() == pytest.approx([ndtr(-3)] * 2, rel=0.02)


@pytest.mark.parametrize(
    ("text", "fails"),
    [
        ("a or b and c", lambda a, b, c, d: a or (b and c)),
        ("(a or b) and (c or a) and chord <yield>", lambda a, b, c, d: (a or b) and (c or a) and d),
        ("at_least(2, a, b and c, chord <yield>)", lambda a, b, c, d: a + (b and c) + d >= 2),
    ],
)
def test_a_rule_and_its_cut_sets(text, fails):
    rule, states = parsed_rule(text, ["a", "b", "c", "chord <yield>"]), list(itertools.product([0, 1], repeat=4))
    failing = [{mode for mode in range(4) if state[mode]} for state in states if fails(*state)]
    assert (rule.margin(0.5 - np.array(states).T) <= 0).tolist() == [bool(fails(*state)) for state in states]
    minimal = [tuple(sorted(modes)) for modes in failing if not any(other < modes for other in failing)]
    assert sorted(rule.cut_sets(np.full(4, 0.1))) == sorted(minimal)


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("s = k * x1\n(min(6 - s, max(x2 + 3,  # a comment\n x1 + 1)))", ["6 - s", "x2 + 3", "x1 + 1"]),
        ("g = 3 - x1\ng = min(g, 3 - x2)\ng = min(g, 4 + x2)\ng", ["g", "3 - x2", "4 + x2"]),
        ("min(3 - x1, 2) + 1", ["limit_state"]),
        ("min(x1, 2) - max(x2, 1)", ["limit_state"]),
    ],
)
def test_a_formula_that_ends_in_an_extreme_is_a_system(formula, names):
    problem, whole = (rsnb.Problem(inputs=INPUTS, limit_state=formula + end) for end in ("", " + 0"))
    assert formulation(problem).system.names == names
    split, plain = (rsnb.screen(each, seed=1).effects for each in (problem, whole))
    assert split.to_numpy() == pytest.approx(plain.to_numpy())


def test_the_terms_of_a_response_fail_on_its_side():
    problem = rsnb.Problem(inputs=INPUTS, response="s = k * x1\nmax(s, 1.5 * x2)", fails_above=6)
    assert rsnb.analyze(problem, seed=1, indices=[]).modes["beta"].to_dict() == pytest.approx(
        {"s": 3, "1.5 * x2": 4}, abs=0.01
    )
    assert rsnb.analyze(problem.mode("1.5 * x2"), "form", seed=1).beta == pytest.approx(4)


def test_a_problem_with_modes_comes_back_from_its_files(tmp_path):
    problem = rsnb.Problem(**FIELDS, system="a and b")
    problem.write(tmp_path / "p.toml")
    assert rsnb.Problem.read(tmp_path / "p.toml") == problem == rsnb.Problem.from_dict(problem.to_dict())
    result = rsnb.analyze(problem, seed=1, indices=[])
    result.save(tmp_path / "r.rsnb")
    loaded = rsnb.load(tmp_path / "r.rsnb")
    assert loaded.problem == problem and loaded.modes.equals(result.modes)
    assert loaded.design_values().equals(result.design_values())


def test_inputs_may_be_named_like_the_new_fields():
    fields = {"inputs": {"model": {"distribution": "normal", "mean": 1, "std": 0.1}, "system": "2"}}
    assert rsnb.Problem.from_dict(fields | {"limit_state": "system - model"}).inputs["system"] == 2


def test_replace_keeps_what_was_written():
    inputs = {"q": rsnb.Gumbel(mean=5, cov=0.2), "L": rsnb.Constant(7, unit="m")}
    problem = rsnb.Problem(inputs=inputs, response="q * L", fails_above=60)
    changed = problem.replace({"q.mean": 10, "L": 8, "fails_above": 90})
    assert (changed.inputs["q"].std, changed.inputs["L"], changed.inputs["L"].unit, changed.fails_above) == (
        2,
        8,
        "m",
        90,
    )
    for changes, cause in [({"Q": 1}, "Did you mean 'q'"), ({"L.mean": 1}, "its key is 'L'"), ({"q.men": 1}, "'mean'")]:
        with pytest.raises(rsnb.ProblemError, match=cause):
            problem.replace(changes)
