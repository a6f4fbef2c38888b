"""On a margin whose index is known: `near` has β = limit - a.mean, and `far` has β = 3 + b.mean."""

import html
import io
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from plots.shown_results import AWKWARD, analyzed, linear, two_planes
from scipy.special import ndtr, ndtri

import rsnb
from rsnb.reports.report import render
from rsnb.reports.verdict import checks

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::rsnb.AccuracyWarning")
QUICK = {"seed": 1, "precision": 0.1, "progress": False}
NEAR, FAR = AWKWARD[:2]
LIMITS = np.array([2.5, 1, 4])


@cache
def curve():
    return rsnb.sweep(two_planes((NEAR, FAR)), {"limit": LIMITS}, **QUICK)


@cache
def catalogued():
    rows = pd.DataFrame({"row": AWKWARD[:3], "mass": [10, 20, 30], "limit": [1, 3, 4]})
    return rsnb.design(two_planes((NEAR, FAR)), catalogue=rows, cost="mass", target_beta={NEAR: 2.5}, **QUICK)


def drawn(figure):
    """The lines of the first axes, by their labels in the legend."""
    figure.savefig(io.BytesIO(), dpi=40)
    assert not any(text.get_parse_math() for text in figure.findobj(Text) if "$x_1$" in text.get_text())
    axes = figure.axes[0]
    return dict(zip((text.get_text() for text in axes.get_legend().get_texts()), axes.lines, strict=False))


def verdicts(page):
    return re.findall(r'<td class="words">(met|not met|not shown)</td>', page)


def test_a_sweep_shows_a_curve_a_mode_in_the_order_of_the_values():
    system, target, near, far = drawn(curve().plot(target_beta=2.2)).values()
    limits = np.sort(LIMITS)
    assert system.get_xdata().tolist() == limits.tolist()
    assert system.get_ydata() == pytest.approx(ndtri(ndtr(limits) * ndtr(3)), abs=0.05)
    assert [*near.get_ydata(), *far.get_ydata()] == pytest.approx([*limits, 3, 3, 3], abs=0.1)
    assert target.get_ydata()[0] == 2.2
    (pf,) = drawn(curve().plot("fragility")).values()
    assert pf.get_ydata() == pytest.approx(1 - ndtr(limits) * ndtr(3), rel=0.1)


def test_over_two_keys_the_target_is_a_contour():
    grid = rsnb.sweep(two_planes(("near",)), {"limit": [2, 3, 4], "a.mean": [0, 1]}, method="form", seed=1)
    axes = grid.plot(target_beta=2.5).axes[0]
    limit, mean = axes.collections[1].get_paths()[0].vertices.T
    assert limit - mean == pytest.approx(2.5, abs=0.01)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("limit", "a.mean [kN]")
    assert list(drawn(grid.plot("fragility"))) == ["a.mean = 0", "a.mean = 1"]
    assert verdicts(render(grid, target_beta=0)) == ["not shown"] * 6


def test_a_sweeps_report_judges_each_point_and_can_be_reproduced(tmp_path, monkeypatch):
    page = render(curve(), target_beta=2.2)
    assert verdicts(page) == ["met", "not met", "met"]
    assert verdicts(render(curve(), target_beta={FAR: 1})) == ["not shown"] * 3
    python, toml = map(html.unescape, re.findall(r'<pre id="[^"]*">(.*?)</pre>', page, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "problem.toml").write_text(toml, encoding="utf-8")
    exec(python.replace("seed=1", "seed=1, precision=0.1"), names := {})
    assert names["curve"].table.equals(curve().table)


def test_a_catalogue_shows_its_rows_by_name_and_marks_the_chosen_one():
    axes = catalogued().plot().axes[0]
    assert axes.lines[-1].get_xydata() == pytest.approx(np.array([[20, 3]]), abs=0.05)
    assert len([text for text in axes.texts if text.get_text()]) == 3
    assert FAR in [text.get_text() for text in axes.texts]


@pytest.mark.parametrize("keys", [["limit"], ["limit", "a.mean"], ["limit", "a.mean", "b.mean"]])
def test_a_design_is_marked_among_its_trials(keys):
    vary = {key: (1, 5) if key == "limit" else (-1, 1) for key in keys}
    best = rsnb.design(two_planes(), vary=vary, cost="limit + a^2 + b^2", target_beta={"near": 3}, **QUICK)
    figure = best.plot()
    figure.savefig(io.BytesIO(), dpi=40)
    expected = {1: [3, 3], 2: [2.5, -0.5], 3: [2.75, 3]}[len(keys)]
    assert figure.axes[0].lines[-1].get_xydata()[0] == pytest.approx(expected, abs=0.15)


def test_a_designs_sheet_is_met_only_if_the_design_converged():
    assert '"verdict">met<' in render(catalogued())
    assert [row.verdict for row in checks(catalogued(), {NEAR: 3.5})] == ["not met"]
    barred = rsnb.design(two_planes(), vary={"limit": (3, 4)}, require=["limit < 1"], target_beta=2, **QUICK)
    assert barred.result.beta > 2.5
    assert all(text in render(barred) for text in ('"verdict">not shown<', "No design was found", "limit &lt; 1"))


def test_names_stay_text():
    for subject in (curve(), catalogued()):
        for page in (render(subject, project=NEAR), subject._repr_html_()):
            assert page.count("<img") == page.count('<img src="data:') > 0
            assert "&lt;img src=x" in page


def test_a_study_that_ran_out_of_calls_shows_no_number():
    starved = {"max_calls": 3, "method": "sampling", **QUICK}
    sweep = rsnb.sweep(two_planes(), {"limit": [1, 2]}, **starved)
    for subject in (sweep, rsnb.design(two_planes(), vary={"limit": (1, 4)}, target_beta=2, **starved)):
        assert not subject.plot().axes
        assert "Do not rely" in subject._repr_html_()
        assert set(verdicts(render(subject, target_beta=2))) == {"not shown"}


def test_a_comparison_of_designs_shows_what_differs():
    first = two_planes((NEAR, FAR))
    second = replace(first.replace({"limit": 2.5, "b.std": 1.2}), correlation={("b", "a"): 0.3}, title="other")
    comparison = rsnb.compare({"first": analyzed(first, "form"), "second": analyzed(second, "form")})
    assert comparison.differences.fillna(0).to_dict("index") == {
        "b.std": {"first": 1, "second": 1.2},
        "limit": {"first": 2, "second": 2.5},
        "correlation of a and b": {"first": 0, "second": 0.3},
    }
    differences, modes = comparison.plot().axes[2:4]
    assert [text.get_text() for text in differences.texts] == ["1", "1.2", "2", "2.5", "–", "0.3"]
    assert [bar.get_width() for bar in modes.patches] == pytest.approx([2, 3, 2.5, 2.5], abs=0.01)
    assert "b.std" in repr(comparison)
    assert "b.std" in comparison._repr_html_()
    assert rsnb.compare([analyzed(linear(2), "form")] * 2).differences.empty
