"""Verdicts follow from the values, and can fail."""

from dataclasses import replace
from math import nan

import pandas as pd
import pytest

import rsnb
from rsnb.papers import Case, Tolerance, Verdicts, relative_errors, show_problem, show_table
from rsnb.papers import verdicts as words

TENTH = Tolerance(relative=0.1, reason="A tenth.")
TABLE = pd.DataFrame({"main": {"a": 0.5, "b": 0.01}, "eta": {"a": -2e-3, "b": 1e-5}})


@pytest.mark.parametrize(
    ("computed", "how", "verdict"),
    [
        ({"a": 1.09, "b": -2.1, "extra": 7}, {}, words.REPRODUCED),
        ({"b": -2, "a": 1}, {"correction": "units"}, words.CORRECTED),
        ({"a": 1.11, "b": -2}, {}, words.NOT_REPRODUCED),
        ({"a": 1, "b": 2}, {"correction": "units"}, words.NOT_REPRODUCED),
        ({"a": 1, "b": nan}, {}, words.NOT_REPRODUCED),
        ({"a": 1}, {}, words.NOT_REPRODUCED),
        ({"a": 9, "b": 9}, {"applies": False}, words.NOT_APPLYING),
    ],
)
def test_a_wrong_value_turns_the_verdict(computed, how, verdict):
    verdicts = Verdicts()
    finding = verdicts.numbers("Table", printed={"a": 1, "b": -2}, computed=computed, tolerance=TENTH, **how)
    assert finding.verdict == verdict


def test_the_widest_allowance_counts_and_the_largest_is_that_of_the_column():
    allowed = Tolerance(relative=0.1, of_largest=0.05, absolute=1.5e-4, reason="").allowed(TABLE)
    assert allowed.to_dict() == pytest.approx({"main[a]": 0.05, "main[b]": 0.025, "eta[a]": 2e-4, "eta[b]": 1.5e-4})


def test_scatter_and_errors():
    assert Tolerance.from_scatter([TABLE, TABLE * 1.1, TABLE * 0.96]).absolute == pytest.approx(0.07)
    assert list(relative_errors({"a": 1.5}, {"a": 2, "b": 1})) == [0.25, float("inf")]


def test_nothing_to_compare_is_no_success():
    with pytest.raises(ValueError, match="no value"):
        Verdicts().numbers("Table", printed={}, computed=1, tolerance=TENTH)


@pytest.mark.parametrize(
    ("b", "verdict"), [(1, words.REPRODUCED), (3, words.NOT_REPRODUCED), (nan, words.NOT_REPRODUCED)]
)
def test_rankings(b, verdict):
    assert Verdicts().ranking("", printed=["a", "b"], computed=pd.Series({"b": b, "a": 2, "c": 9})).verdict == verdict


def test_only_a_missed_reference_fails_the_run():
    verdicts = Verdicts()
    verdicts.claim("one", printed="x", computed="x", holds=True)
    verdicts.claim("two", printed="x", computed="y", holds=False)
    verdicts.require("pf", reference=1, computed=1.05, tolerance=TENTH)
    verdicts.conclude({})
    assert verdicts.verdict == words.MEETS
    verdicts.require("pf", reference=1, computed=1.2, tolerance=TENTH)
    with pytest.raises(words.ReferenceMissed, match="pf"):
        verdicts.conclude({})


@pytest.mark.parametrize(
    ("readings", "verdict", "count"),
    [
        ([({"a": 1.09, "b": -2}, "")], words.AGREE, "2 of 2"),
        ([({"a": 1.11, "b": -2}, "")], words.DIFFER, "1 of 2"),
        ([({"a": 1, "b": 5}, ""), ({"a": 1, "b": -2}, "units")], words.AGREE_CORRECTED, "2 of 2"),
        ([({"a": 1, "b": -2}, ""), ({"a": 9, "b": -2}, "units")], words.AGREE, "2 of 2"),
        ([({"a": 1, "b": 5}, ""), ({"a": 1, "b": 6}, "units")], words.DIFFER, "1 of 2"),
        ([({"a": 1}, "")], words.AGREE, "1 of 1"),
        ([(None, "")], words.NO_VALUES, "Why."),
    ],
)
def test_the_paper_is_judged_by_the_reference_whatever_was_computed(readings, verdict, count, capsys):
    verdicts = Verdicts()
    for place, (reference, correction) in enumerate(readings):
        values = {"printed": {"a": 1, "b": -2}, "computed": {"a": 7, "b": 7}, "reference": reference}
        verdicts.numbers(f"Reading {place}", **values, tolerance=TENTH, correction=correction)
    verdicts.require("pf", reference=1, computed=1, tolerance=TENTH)
    verdicts.conclude({}, cause="Why.")
    assert (verdicts.verdict, verdicts.paper_verdict) == (words.MEETS, verdict)
    assert count in capsys.readouterr().out


def test_the_paper_is_not_judged_on_another_model(capsys):
    verdicts = Verdicts(applies=False)
    verdicts.numbers("Table", printed=1, computed=1, reference=2, tolerance=TENTH)
    verdicts.conclude({}, cause="Why.")
    assert verdicts.paper_verdict == words.NOT_APPLYING and "Why." not in capsys.readouterr().out


def test_the_reference_of_another_model_is_missed_unless_it_is_known_to_be_another():
    case = Case("roof_truss")
    changed = replace(case.problem, fails_above=0.0199)
    assert case.matches(replace(case.problem, title="Mine", groups={"steel": ["As", "Es"]}))
    result = rsnb.analyze(changed, seed=1)
    for applies, verdict in [(True, words.MISSES), (case.matches(changed), words.NOT_APPLYING)]:
        verdicts = Verdicts(applies)
        verdicts.require_default(result, case.reference)
        assert verdicts.verdict == verdict


def test_markup_stays_text():
    text = "<img src=x>"
    problem = rsnb.Problem(inputs={"x": rsnb.Normal(mean=1, std=1, unit=text)}, limit_state="x", title=text)
    for shown in (
        Verdicts().numbers(text, printed={text: 1}, computed={text: 1}, tolerance=Tolerance(reason=text)),
        Verdicts().claim(text, printed=text, computed=text, holds=True, correction=text),
        show_table(pd.DataFrame({text: {text: text}})),
        show_problem(problem),
    ):
        assert "<img" not in shown._repr_html_() and "&lt;img" in shown._repr_html_()
