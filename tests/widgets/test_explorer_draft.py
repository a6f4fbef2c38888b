"""Typed text and uploads, to a problem or to a mistake in its place."""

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
from rsnb.widgets.entries import spelled

EVERY_LAW = {
    "a": rsnb.Lognormal(mean=300, cov=0.07, unit="MPa", description="yield strength"),
    "b": rsnb.Gumbel(mean=1 / 3, std=1e-9, lower=0),
    "c": rsnb.Triangular(lower=1, mode=2, upper=4),
    "d": rsnb.Beta(mean=2, std=0.2, lower=1, upper=4),
    "e": rsnb.Exponential(mean=2),
    "f": stats.t(5),
    "g": 314.16,
}


@pytest.mark.parametrize("name", case_names())
def test_a_paper_case_survives_the_fields(name):
    problem = rsnb.paper_case(name)
    assert Draft(problem).check() == problem


def test_every_kind_of_field_survives():
    problem = rsnb.Problem(
        inputs=EVERY_LAW,
        response=lambda **x: 0,
        fails_below=-2.5,
        correlation={("a", "c"): -0.3},
        groups={"two of them": ["a", "fuzzy"]},
        fuzzy=rsnb.GaussianMembership(lower=-1, width=0.5),
        uncertain={"a.cov": rsnb.Uniform(lower=0.05, upper=0.1)},
        expensive=True,
    )
    assert Draft(problem).check() == problem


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
    assert Draft(old).uploaded(TABLE, "rod.csv").check() == rod(title="Rod", correlation={("R", "S"): 0.2})


def test_a_table_of_other_inputs_inherits_no_threshold_or_fuzziness():
    draft = Draft(rsnb.paper_case("roof_truss")).uploaded(TABLE, "rod.csv")
    assert draft.check() is None
    assert "Type a formula" in draft.model.mistake
    draft.model.texts["formula"] = "R - S"
    assert draft.check() == rod()


def test_a_finished_problem_of_ones_own_does_not_leak_into_the_next():
    draft = Draft(rsnb.paper_case("roof_truss"))
    draft.model.texts["formula"] = "q * l"
    assert draft.check()
    draft = draft.uploaded(TABLE, "rod.csv")
    draft.model.texts["formula"] = "R - S"
    assert draft.check() == rod()


def test_a_formula_typed_before_the_upload_is_kept():
    draft = Draft()
    draft.model.texts["formula"] = "R - S"
    assert draft.uploaded(TABLE, "rod.csv").check() == rod()


def test_a_problem_file_is_read():
    assert Draft().uploaded(as_toml(rod()).encode(), "ROD.TOML").check() == rod()


@pytest.mark.parametrize("key", ["limit_state", '"Limit State"', "RESPONSE"])
@pytest.mark.parametrize("model", ['{ python = "model.py:f" }', '{ run = ["python", "model.py"] }'])
def test_an_upload_names_no_code(tmp_path, monkeypatch, key, model):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text("def f(R): return R")
    data = f'{key} = {model}\n[inputs]\nR = {{ distribution = "normal", mean = 1, std = 1 }}'
    with pytest.raises(rsnb.ProblemError, match="never runs"):
        Draft().uploaded(data.encode(), "p.toml")


@pytest.mark.parametrize("key", ["inputs", "Inputs"])
def test_an_upload_reads_no_other_file(tmp_path, monkeypatch, key):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rod.csv").write_bytes(TABLE)
    with pytest.raises(rsnb.ProblemError, match="not name another file"):
        Draft().uploaded(f'limit_state = "R - S"\n{key} = "rod.csv"'.encode(), "p.toml")
