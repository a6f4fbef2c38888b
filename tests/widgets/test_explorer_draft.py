"""Typed text and uploads, to a problem or to a mistake in its place."""

import json
from pathlib import Path

import pytest
from explorer_cases import INPUTS, TABLE, rod
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rsnb
from rsnb.files.bundled import case_names
from rsnb.files.problem_file import as_toml
from rsnb.tables.spelling import typed_number
from rsnb.widgets.draft import Draft
from rsnb.widgets.entries import Entry, spelled
from rsnb.widgets.sources import read, template

EVERY_KIND = {
    "a": rsnb.Lognormal(mean=300, cov=0.07, unit="MPa", description="yield strength"),
    "b": rsnb.Gumbel(mean=1 / 3, std=1e-9, lower=0),
    "c": rsnb.Triangular(lower=1, mode=2, upper=4),
    "d": rsnb.Beta(mean=2, std=0.2, lower=1, upper=4),
    "e": rsnb.Exponential(mean=2),
    "f": stats.t(5),
    "g": 314.16,
    "h": rsnb.Constant(7, unit="m", description="span"),
    "i": rsnb.Gumbel(characteristic=5, fractile=0.98, cov=0.25, maximum_of=50),
    "j": rsnb.Lognormal(median=3, log_std=0.2, location=1),
    "k": rsnb.Weibull(scale=3, shape=2, shift=1, minimum_of=4),
    "l": rsnb.Normal(data=[1200, 1310.5, 1150, 1275], fractile=0.05),
    "m": rsnb.Discrete(values=[0, 1], probabilities=[0.97, 0.03]),
    "n": rsnb.GEV(location=1, scale=2, shape=0.1),
    "o": rsnb.StudentT(location=1, scale=2, dof=5),
}


@pytest.mark.parametrize("name", case_names())
def test_a_paper_case_survives_the_fields(name):
    problem = rsnb.paper_case(name)
    assert Draft(problem).check() == problem


def test_every_kind_of_field_survives():
    problem = rsnb.Problem(
        inputs=EVERY_KIND,
        response=lambda **x: 0,
        fails_below=-2.5,
        correlation={("a", "c"): -0.3},
        groups={"two of them": ["a", "fuzzy"]},
        fuzzy=rsnb.GaussianMembership(lower=-1, width=0.5),
        uncertain={"a.cov": rsnb.Uniform(lower=0.05, upper=0.1)},
        expensive=True,
    )
    draft = Draft(problem)
    assert draft.check() == problem
    assert draft.restored(json.loads(json.dumps(draft.state()))).check().to_dict() == problem.to_dict()


@pytest.mark.parametrize(("name", "system"), [("beam", "floor_beam"), ("wall", "retaining_wall"), ("dike", "dike")])
def test_a_template_is_its_reference_system_in_an_engineers_units(name, system):
    reference = json.loads((Path(__file__).parents[2] / "benchmarks" / "systems.json").read_text())[system]
    result = rsnb.analyze(Draft(template(name)).check(), seed=1, precision=0.02, indices=["main"])
    assert result.pf == pytest.approx(reference["pf"], rel=0.03)
    assert result.modes["pf"].to_dict() == pytest.approx({k: v["pf"] for k, v in reference["modes"].items()}, rel=0.1)


@pytest.mark.parametrize("typed", ["fc [MPa]\n31,5\n29\n33,25\n", "31.5; 29; 33.25", "31.5\t29\t33.25"])
def test_test_results_are_read_as_they_are_pasted(typed):
    assert Entry({"data": typed}).numbers("data") == [31.5, 29, 33.25]


def test_a_censored_test_result_is_not_taken_for_a_header():
    with pytest.raises(rsnb.ProblemError, match="<5"):
        Entry({"data": "<5\n29\n33"}).numbers("data")


@pytest.mark.parametrize(
    ("where", "key", "typed", "said"),
    [
        ("model", "formula", "a = 1\nb = gama", "Line 2: unknown name 'gama'. Did you mean 'gamma'?"),
        ("mode", "margin", "crest - hed", "Line 1: unknown name 'hed'. Did you mean 'head'?"),
        ("mode", "margin", "crest > h", "Line 1: the value must be a number, not a comparison"),
        ("mode", "name", "uplift", ""),
        ("system", "system", "overflow or pipng", "unknown mode 'pipng'. Did you mean 'piping'?"),
    ],
)
def test_a_mistake_in_a_system_stands_at_its_own_field(where, key, typed, said):
    draft = Draft(template("dike"))
    places = {"model": draft.model, "mode": draft.tables["modes"][0], "system": draft.system}
    places[where].texts[key] = typed
    assert draft.check() is None
    assert [name for name, entry in places.items() if entry.mistake] == [where] * bool(said)
    assert places[where].mistake.startswith(said)
    assert bool(draft.tables["modes"][1].mistake) != bool(said)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_reads_back_exactly(value):
    assert typed_number(spelled(value)) == value


@pytest.mark.parametrize(
    ("table", "key", "typed", "said"),
    [
        ("inputs", "mean", "seven", "expected a number"),
        ("inputs", "mean", "7,000", "could be"),
        ("inputs", "mean", "", "Type a number"),
        ("inputs", "mean", "1e999", "finite"),
        ("inputs", "std", "-1", "std must be positive"),
        ("inputs", "name", "R", "already"),
        ("inputs", "name", "2x", "a name must be"),
        ("correlation", "value", "1.5", "below 1"),
        ("correlation", "second", "R", "itself"),
        ("groups", "members", "R, T", "unknown input 'T'"),
        ("uncertain", "name", "R.mode", "unknown parameter"),
        ("uncertain", "upper", "0", "lower must be below upper"),
    ],
)
def test_a_mistake_stays_at_its_row_with_what_was_typed(table, key, typed, said):
    draft = Draft(rod())
    if table != "inputs":
        draft.add(table)
    good, entry = draft.check(), draft.tables[table][-1]
    before, entry.texts[key] = entry[key], typed
    assert draft.check() is None
    assert said in entry.mistake
    assert entry[key] == typed
    entry.texts[key] = before
    assert draft.check() == good is not None
    assert entry.mistake == ""


def test_correlations_that_cannot_hold_together_are_blamed_as_a_table():
    draft = Draft(rod())
    for table in ("inputs", "correlation", "correlation", "correlation"):
        draft.add(table)
    for entry in draft.tables["correlation"]:
        entry.texts["value"] = "-0.9"
    assert draft.check() is None
    assert list(draft.mistakes) == ["correlation"]


def test_a_table_of_the_same_inputs_keeps_the_rest():
    old = rod(inputs=INPUTS | {"R": rsnb.Normal(mean=1, std=1)}, title="Rod", correlation={("R", "S"): 0.2})
    assert read(Draft(old), TABLE, "rod.csv").check() == rod(title="Rod", correlation={("R", "S"): 0.2})


def test_a_table_of_other_inputs_inherits_no_threshold_or_fuzziness():
    draft = read(Draft(rsnb.paper_case("roof_truss")), TABLE, "rod.csv")
    assert draft.check() is None
    assert "Type a formula" in draft.model.mistake
    draft.model.texts["formula"] = "R - S"
    assert draft.check() == rod()


def test_a_finished_problem_of_ones_own_does_not_leak_into_the_next():
    draft = Draft(rsnb.paper_case("roof_truss"))
    draft.model.texts["formula"] = "q * l"
    assert draft.check()
    draft = read(draft, TABLE, "rod.csv")
    draft.model.texts["formula"] = "R - S"
    assert draft.check() == rod()


def test_a_formula_typed_before_the_upload_is_kept():
    draft = Draft()
    draft.model.texts["formula"] = "R - S"
    assert read(draft, TABLE, "rod.csv").check() == rod()


def test_a_problem_file_is_read():
    assert read(Draft(), as_toml(rod()).encode(), "ROD.TOML").check() == rod()


@pytest.mark.parametrize("key", ["limit_state", '"Limit State"', "RESPONSE", "model"])
@pytest.mark.parametrize("model", ['{ python = "model.py:f" }', '{ run = ["python", "model.py"] }'])
def test_an_upload_names_no_code(tmp_path, monkeypatch, key, model):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text("def f(R): return R")
    data = f'{key} = {model}\n[inputs]\nR = {{ distribution = "normal", mean = 1, std = 1 }}'
    with pytest.raises(rsnb.ProblemError, match="never runs"):
        read(Draft(), data.encode(), "p.toml")


@pytest.mark.parametrize(
    "line",
    ['inputs = "rod.csv"', 'Inputs = "rod.csv"', 'inputs.R = { distribution = "normal", data = { file = "rod.csv" } }'],
)
def test_an_upload_reads_no_other_file(tmp_path, line):
    (tmp_path / "rod.csv").write_bytes(TABLE)
    with pytest.raises(rsnb.ProblemError, match="not name another file"):
        read(Draft(), f'limit_state = "R - S"\n{line}'.encode(), "p.toml")
