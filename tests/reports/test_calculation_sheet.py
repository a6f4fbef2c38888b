import datetime
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from plots.shown_results import AWKWARD, SHAPES, analyzed, of_size, screening, with_modes

import rsnb
from rsnb.models.formula import Formula
from rsnb.reports.report import render
from rsnb.reports.sheet import design_points
from rsnb.reports.typeset import typeset
from rsnb.reports.verdict import beta_interval, checks, overall


def verdicts(result, target):
    return [row.verdict for row in checks(result, target)]


def test_the_verdict_follows_the_interval():
    result = of_size(1)  # β is 2.5
    assert [verdicts(result, target) for target in (2.4, 2.6, result.beta)] == [["met"], ["not met"], ["not shown"]]
    assert overall(checks(result, None)) == ""


def test_targets_by_mode_give_the_gravest_verdict():
    result = with_modes()
    assert verdicts(result, {"near": 2.2, "far": 2.8}) == ["not met", "met"]
    assert overall(checks(result, {"near": 2.2, "far": result.modes["beta"]["far"]})) == "not met"
    assert overall(checks(result, {"near": 1.8, "far": result.modes["beta"]["far"]})) == "not shown"


def test_nothing_is_met_without_bounds_that_can_be_trusted():
    with pytest.warns(rsnb.AccuracyWarning):
        far_away = of_size(1).what_if({"x0.mean": -2.5})
    assert far_away.beta > 4
    for result in (far_away, SHAPES["modes by form"](), SHAPES["no failures"](), SHAPES["no runs yet"]()):
        assert verdicts(result, 1) == ["not shown"]
    rare = with_modes(("near", "far", "never"))
    assert (rare.status, verdicts(rare, {"never": 1, "far": 1})) == ("converged", ["not shown", "met"])
    assert '"verdict">not shown<' in render(screening(2), target_beta=1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"target_beta": {"nearr": 3}}, "Did you mean 'near'"),
        ({"target_beta": {}}, "one or more modes"),
        ({"target_beta": {"near": None}}, "target_beta: near"),
        ({"target_beta": float("nan")}, "target_beta"),
        ({"project": 7}, "project"),
    ],
)
def test_bad_arguments_are_named_and_write_nothing(tmp_path, arguments, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        with_modes().report(tmp_path / "sheet.html", **arguments)
    assert not list(tmp_path.iterdir())


def test_an_interval_never_looks_narrower_than_it_is():
    assert beta_interval(3.7999, 3.8001) == "3.799 to 3.801"


def test_partial_factors_are_those_of_the_closed_form():
    inputs = {"R": rsnb.Normal(mean=100, std=8, fractile=0.05), "S": rsnb.Normal(mean=70, std=6)}
    ((_, table, _),) = design_points(analyzed(rsnb.Problem(inputs=inputs, limit_state="R - S"), "form"), [])
    design = 100 - 0.8 * 3 * 8
    assert table.loc["R", ["acts as", "α", "taken as"]].tolist() == ["resistance", "+0.80", "5% fractile"]
    assert table["partial factor"].tolist() == [f"{(100 - 1.64485 * 8) / design:.3f}", f"{design / 70:.3f}"]


def test_a_discrete_input_has_a_factor_only_where_it_matters():
    inputs = {"S": rsnb.Normal(mean=0, std=1), "n": rsnb.Discrete(values=[1, 2, 3], probabilities=[0.6, 0.3, 0.1])}
    result = analyzed(rsnb.Problem(inputs=inputs, modes={"both": "8 - S - 2 * n", "alone": "3 - S"}))
    both, alone = design_points(result, ["alone"])
    assert (list(alone.table.index), alone.idle) == (["S"], "n")
    assert both.table["α"].astype(float).tolist() == pytest.approx([-2, -1.2816] / np.hypot(2, 1.2816), abs=0.02)


def as_python(element):
    parts = [as_python(child) for child in element]
    forms = {"mfrac": "(({})/({}))", "msup": "(({})**({}))", "msqrt": "(({})**0.5)"}
    if element.tag in forms:
        return forms[element.tag].format(*parts)
    return (element.text or "").replace("−", "-").replace("⋅", "*") + "".join(parts)


@pytest.mark.parametrize(
    "text",
    [
        "a / b * c - a / b / c + a * (b + c) / (a - c)",
        "-a^2 + a^-b^2 + (a / b)^(c - 1) - (a - b) * -c",
        "sqrt(a + b)^3 / (a * b) / 2e-1 - min(a, b / c, 1) + a² - (a - (b - c)) / -(a + b)",
    ],
)
def test_a_typeset_formula_means_what_was_written(text):
    formula, values = Formula(text, "abc"), {"a": 1.3, "b": 0.7, "c": 2.9}
    tree = ElementTree.fromstring(f"<p>{typeset(formula.lines[0].tokens)}</p>".replace("<wbr>", ""))
    assert tree.findall(".//mfrac")
    assert eval(as_python(tree), values.copy()) == pytest.approx(formula(**values))


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
def test_on_a4_the_first_page_holds_the_verdict_and_markup_stays_text(tmp_path):
    from playwright.sync_api import sync_playwright

    result, path = SHAPES["modes"](), tmp_path / "sheet.html"
    long_sum, long_product = (sign.join(["(a + 1.2345)"] * 30) for sign in "+*")
    model = f"{result.problem.model}\ns = {long_sum}\np = {long_product}"
    result = replace(result, problem=replace(result.problem, model=model))
    result.report(path, target_beta={AWKWARD[0]: 1.5}, project=AWKWARD[0], author="</dd><script>" + "W" * 80)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=shutil.which("chromium")) as browser,
    ):
        page = browser.new_page(viewport={"width": round(178 / 25.4 * 96), "height": 1000})  # A4 less its margins
        page.goto(path.as_uri())
        page.emulate_media(media="print")
        project, _, date, _ = page.locator(".title-block dd").all_text_contents()
        assert (project, date) == (AWKWARD[0], datetime.date.today().isoformat())
        assert page.locator("#verdict").text_content() == "met"
        assert f"No target was given for {AWKWARD[1]}" in page.locator(".verdict").text_content()
        assert page.locator("script, [onerror]").count() == 0
        assert page.locator(".formulas").last.locator("td:last-child").all_text_contents() == ["2", "3", "30"]
        box = page.locator("figure").first.bounding_box()
        assert box["y"] + box["height"] < 263 / 25.4 * 96
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
