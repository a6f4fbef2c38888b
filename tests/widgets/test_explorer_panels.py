"""The panels, worked through their widgets with no browser."""

import csv
import dataclasses
import html
import io
import re
import string
import tomllib

import ipywidgets
import pytest
from explorer_cases import (
    HOSTILE,
    INPUTS,
    TABLE,
    Gated,
    download,
    exact,
    fill,
    finished,
    labelled,
    opened,
    page,
    press,
    rerun,
    rod,
    settled,
    visible,
)
from pandas.testing import assert_frame_equal
from scipy import stats

import rsnb
from rsnb.results import sentences
from rsnb.results.diagnostics import Diagnostic
from rsnb.results.wording import MEANINGS, probability
from rsnb.studies.analyze import METHODS
from rsnb.widgets import words
from rsnb.widgets.entries import Entry
from rsnb.widgets.explorer import explore
from rsnb.widgets.panels import importance
from rsnb.widgets.settings import method_with_options


def test_the_public_names_are_few_and_arguments_are_checked():
    explorer = explore()
    assert [name for name in dir(explorer) if not name.startswith("_")] == ["panel", "problem", "result"]
    assert explorer.problem == explorer.result.problem == rsnb.paper_case("roof_truss")
    with pytest.raises(rsnb.ProblemError, match="Did you mean 'importance'"):
        explorer.panel("importanse")
    with pytest.raises(rsnb.ProblemError, match="paper_case"):
        explore("roof_truss")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_and_every_panel_shows_it(method):
    inputs = {name: rsnb.Lognormal(mean=marginal.mean, std=marginal.std) for name, marginal in INPUTS.items()}
    explorer, root = opened(rod(inputs=inputs, limit_state=None, response="S / R", fails_above=0.9, expensive=True))
    labelled(root, "Method")[0].value = method
    labelled(root, "Precision of pf")[0].value = "5%"
    press(root, "Run")
    assert probability(settled(explorer._session).answer.result.pf) in finished(explorer, root)
    assert explorer.result.method == method
    assert rerun(root)["result"].pf == explorer.result.pf
    for label in ("the threshold", "mean of R"):
        labelled(root, label)[0].value = 2
        finished(explorer, root)
        assert explorer.result is None or explorer.result.problem == explorer.problem


def test_options_reach_the_method_and_a_wrong_one_stays_at_its_field():
    explorer, root = opened(rod(), "methods", "export")
    labelled(root, "Method")[0].value = "kriging"
    labelled(root, "Batch size")[0].value = "2.5"
    press(root, "Run")
    assert explorer._session.job is None
    assert "Batch size must be a whole number" in page(root)
    for label, value in {"Batch size": "2", "Recipe": "paper", "Budget (calls)": "40", "Seed": "7"}.items():
        labelled(root, label)[0].value = value
    press(root, "Run")
    shown = finished(explorer, root)
    wanted = rsnb.analyze(rod(), rsnb.Kriging(batch_size=2, recipe="paper"), max_calls=40, seed=7)
    assert (explorer.result.pf, explorer.result.calls) == (wanted.pf, wanted.calls)
    assert rerun(root)["result"].pf == wanted.pf
    table = re.sub("<[^>]+>", "", re.search("<table>.*?</table>", shown)[0])
    assert f"1. adaptive sampling{probability(rsnb.analyze(rod(), seed=1).pf)}converged" in table
    assert f"2. Kriging{probability(wanted.pf)}converged" in table


def test_an_option_can_be_a_list_of_numbers():
    options = Entry({"exponents": "-0.5, 0,25  1", "order": "2"})
    assert method_with_options("maxent", options) == rsnb.MaxEnt(exponents=[-0.5, 0.25, 1], order=2)


def test_sliders_and_their_fields_follow_each_other():
    explorer, root = opened(rod(), "what_if")
    slider, field = labelled(root, "mean of R")
    slider.value = 3
    assert (field.value, explorer.problem.inputs["R"].mean) == ("10.3", 10.3)
    field.value = "9,55"
    assert (slider.value in (-4, -5), explorer.problem.inputs["R"].mean) == (True, 9.55)
    field.value = "much"
    assert (field.value, "mean of R was left as it was" in page(root)) == ("9.55", True)
    press(root, "Reset")
    assert (slider.value, field.value, explorer.problem) == (0, "10", rod())
    slider.value = 2
    press(root, "Keep as the new problem")
    assert [widget.value for widget in labelled(root, "mean of R")] == [0, "10.2"]
    assert explorer.result.pf == pytest.approx(exact(3.2), rel=0.03)


def test_every_position_of_a_slider_is_a_distribution():
    inputs = {
        "R": rsnb.Lognormal(mean=1e-9, cov=0.8),
        "S": rsnb.Beta(mean=0.2, std=0.3, lower=0, upper=1),
        "T": stats.cauchy(),
    }
    explorer, root = opened(rod(inputs=inputs, expensive=True))
    for slider in [widget for widget in visible(root) if isinstance(widget, ipywidgets.IntSlider)]:
        for end in (slider.min, slider.max, 0):
            slider.value = end
            assert slider.value == end
            assert "left as it was" not in finished(explorer, root)


def test_of_many_inputs_the_leading_ones_have_sliders_first():
    explorer, root = opened(rsnb.paper_case("composite_beam"), "what_if")

    def names():
        return [w.description.split()[-1] for w in visible(root) if "rsnb-mean-slider" in w._dom_classes]

    assert names() == list(explorer.result.importance.nlargest(8).index)
    press(root, "More inputs (12 hidden)")
    assert sorted(names()) == sorted(explorer.problem.inputs)


def test_an_expensive_model_is_offered_a_run_and_its_doubtful_numbers_are_marked():
    model = Gated()
    explorer, root = opened(rod(limit_state=model, expensive=True))
    assert (explorer.result, model.calls) == (None, 0)
    assert "runs only when you press Analyse" in page(root)
    press(root, "Analyse")
    assert "rsnb-unsound" not in finished(explorer, root)
    labelled(root, "mean of R")[1].value = "12"
    assert explorer.result.status == "not_converged"
    assert "The runs so far cannot answer this" in page(root)
    assert '<p class="rsnb-pf"><span class="rsnb-unsound">' in page(root)
    press(root, "Analyse")
    finished(explorer, root)
    assert explorer.result.pf == pytest.approx(exact(5), rel=0.1)


def test_no_failures_is_not_shown_as_zero():
    explorer, root = opened(rod(limit_state="R^2 + S^2 + 1"))
    shown = finished(explorer, root)
    assert ">unknown<" in shown
    assert "unknown, not zero" in shown


def test_importance_shows_each_index_the_groups_and_the_split():
    explorer, root = opened(rod(correlation={("R", "S"): 0.3}, groups={"both": ["R", "S"]}), "importance")
    (index,) = labelled(root, "Index")
    assert [value for _, value in index.options] == ["importance", *explorer.result.indices]
    for name in explorer.result.indices:
        index.value = name
        assert html.escape(MEANINGS[name]) in finished(explorer, root)
    index.value = "main"
    assert all(part in page(root) for part in ("Groups by main", "correlated split", "over the threshold", "R (kN)"))
    labelled(root, "Input")[0].value = "S"
    assert "pf if S were known" in page(root)


def test_a_panel_that_cannot_be_drawn_shows_no_old_numbers(monkeypatch):
    explorer, root = opened(rod(), "importance")
    with monkeypatch.context() as patch:
        patch.setattr(importance, "_sweep", lambda result: 1 / 0)
        explorer._session.move("R.mean", 10.1)
    assert "could not be drawn. ZeroDivisionError" in page(root)
    assert "Inputs by importance" not in page(root)
    explorer._session.reset()
    assert "Inputs by importance" in finished(explorer, root)


def test_a_problem_is_built_from_nothing_and_edits_can_be_got_back():
    explorer, root = opened(None, "start", "problem")
    (cases,) = labelled(root, "Open an example")
    press(root, "An empty problem")
    assert explorer.result is None
    for _ in range(3):
        press(root, "Add an input")
    press(root, "Remove", 1)
    labelled(root, "Formula")[0].value = "R - S"
    for label, values in {
        "Name": "RS",
        "Mean": ["10", "7"],
        "Std deviation": ["8%", "0.6"],
        "Unit": ["kN"] * 2,
    }.items():
        for field, value in zip(labelled(root, label), values, strict=True):
            field.value = value
    wanted = rod(inputs=INPUTS | {"R": rsnb.Normal(mean=10, cov=0.08, unit="kN")})
    assert explorer.result.problem == wanted
    cases.value = "quadratic"
    assert explorer.problem == rsnb.paper_case("quadratic")
    press(root, "Undo")
    assert explorer.problem == wanted
    labelled(root, "Membership")[0].value = "linear"
    labelled(root, "Full at margin")[0].value, labelled(root, "None at margin")[0].value = "-0.1", "0.1"
    assert "Degree of failure" in finished(explorer, root)
    assert "fuzzy" in explorer.result.indices.index


def test_a_bad_upload_is_explained_and_changes_nothing():
    explorer, root = opened(rod(), "start")
    file = {"name": "rod.csv", "type": "", "size": 1, "last_modified": 0}
    labelled(root, "Upload")[0].set_state({"value": [file | {"content": memoryview(TABLE.replace(b"0.6", b"-1"))}]})
    assert "Nothing was read. rod.csv" in page(root)
    assert explorer.result.problem == rod()


def test_switching_problems_leaves_no_widgets_behind():
    _, root = opened(rod(expensive=True), "what_if", "problem", "start")
    (cases,), counts = labelled(root, "Open an example"), []
    for _ in range(3):
        cases.value = "quadratic"
        cases.value = "first"
        counts.append(len(ipywidgets.widgets.widget._instances))
    assert counts[0] == counts[-1]


def test_screening_with_chosen_parameters():
    explorer, root = opened(rod(), "screening", "export")
    for _ in range(2):
        press(root, "Add an uncertain parameter")
    labelled(root, "Plan")[0].value = "radial"
    labelled(root, "Repeats")[0].value = "6"
    press(root, "Screen")
    assert "<img" in finished(explorer, root)
    screening = explorer._session.screening
    assert (list(screening.effects.index), screening.design, screening.repeats) == (["R.mean", "S.mean"], "radial", 6)
    assert_frame_equal(rerun(root)["screening"].effects, screening.effects)
    press(root, "Make the calculation sheet")
    assert "R.mean" in download(root, "_screening.html")
    press(root, "Remove")
    assert "<img" not in finished(explorer, root)


def test_the_exports_are_of_what_is_on_the_screen():
    explorer, root = opened(rsnb.paper_case("composite_beam"), "what_if", "export")
    press(root, "Make the calculation sheet")
    assert probability(explorer.result.pf) in download(root, "_sheet.html")
    labelled(root, "mean of S")[0].value = 2
    labelled(root, "the threshold")[0].value = -3
    assert "_sheet.html" not in page(root)
    result, again = explorer.result, rerun(root)
    assert result.calls == 0
    assert (again["result"].pf, again["problem"]) == (result.pf, explorer.problem)
    assert rsnb.Problem.from_dict(tomllib.loads(download(root, ".toml"))) == explorer.problem
    rows = {row["name"]: row for row in csv.DictReader(io.StringIO(download(root, "_indices.csv")))}
    assert float(rows["S"]["main"]) == result.indices.loc["S", "main"]
    assert float(rows["S"]["eta_upper"]) == result.upper.loc["S", "eta"]
    assert (rows["fuzzy"]["mean_sensitivity"], rows["S"]["status"]) == ("", "converged")


def test_the_python_holds_a_function_and_keeps_scipy_distributions_and_edited_correlations():
    def margin(R, S):
        return R - S

    problem = rod(inputs=INPUTS | {"S": stats.norm(7, 0.6)}, limit_state=margin, correlation={("R", "S"): 0.05})
    explorer, root = opened(dataclasses.replace(problem, expensive=True), "what_if", "problem", "export")
    press(root, "Analyse")
    assert "There is no problem file" in finished(explorer, root)
    press(root, "Remove", -1)
    labelled(root, "mean of S")[0].value = 1
    assert (explorer.result.calls, explorer.problem.correlation) == (0, {})
    assert rerun(root)["result"].pf == pytest.approx(explorer.result.pf, rel=1e-9)


def test_users_text_stays_text():
    inputs = {"R": rsnb.Normal(mean=10, std=0.8, unit=HOSTILE), "S": rsnb.Normal(mean=7, std=0.6, unit=" @SUM(A1)")}
    problem = rod(inputs=inputs, title=HOSTILE, groups={HOSTILE: ["R"], "=1+1": ["S"]})
    explorer, root = opened(problem)
    shown = finished(explorer, root)
    assert "&lt;img" in shown
    assert "<img src=x" not in shown
    assert rerun(root)["problem"] == problem
    cells = [cell for row in csv.reader(io.StringIO(download(root, "_indices.csv"))) for cell in row]
    assert {"'=1+1", "' @SUM(A1)"} <= set(cells)
    labelled(root, "Mean")[0].value = HOSTILE
    assert "expected a number" in page(root)
    assert "<img src=x" not in page(root)


def test_each_line_and_mode_has_its_value_at_the_means_while_others_are_wrong():
    _, root = opened(rod(expensive=True), "problem")
    press(root, "Add a failure mode")
    fill(root, {"Formula": "# loads\na = 2 * S\nb = (a +\n R)\nc = $", "Margin, which fails at 0 or below": "R - a"})
    lines = re.findall(r'class="rsnb-line( rsnb-wrong-line)?"><i>(\d)</i>.*?"rsnb-value">(.*?)</b>', page(root))
    assert [(bool(wrong), *rest) for wrong, *rest in lines] == [
        (False, "1", ""), (False, "2", "14"), (False, "3", "24"), (False, "4", ""), (True, "5", ""),
    ]  # fmt: skip
    assert 'Fails at the means</p><p class="rsnb-value">-4<' in page(root)


def test_a_distribution_is_stated_in_other_ways_and_fitted_to_pasted_results():
    explorer, root = opened(rod(expensive=True), "problem")
    fill(root, {"Stated by": "characteristic", "Char. value": "9", "Fractile": "5%", "More": True, "Smallest of": "3"})
    assert explorer.problem.inputs["R"] == rsnb.Normal(
        characteristic=9, fractile=0.05, std=0.8, minimum_of=3, unit="kN"
    )
    data = stats.lognorm(0.8).ppf([n / 31 for n in range(1, 31)]).round(3).tolist()
    fill(root, {"Smallest of": "", "Fractile": "", "Stated by": "data", "Test results": "\n".join(map(str, data))})
    press(root, "Find the best fit")
    assert explorer.problem.inputs["R"] == rsnb.Lognormal(data=data, unit="kN")
    assert "Probability paper" in finished(explorer, root)


def test_the_summary_judges_the_structure_or_its_modes_against_the_target():
    explorer, root = opened(rod(limit_state=None, modes={"break": "R - S", "slip": "9.4 - S"}), "what_if")
    assert "Governing mode: break, in 98% of failures. Leading inputs: R (" in page(root)
    beta = f"{explorer.result.beta:.5f}"
    for typed, said in {
        "2,9": "Target met",
        "3.1": "Target not met",
        beta: "Target not shown",
        "slip 3.9; break = 2.9": "Target met",
        "slip 4.1": "for slip is not met",
        "slp 3": "Did you mean &#x27;slip",
        "3; slip 3": "give one number",
    }.items():
        fill(root, {"Target β": typed})
        assert said in page(root)


def test_no_note_uses_a_name_from_python():
    class Any(float):
        def __format__(self, style):
            return "1"

    for kind, sentence in sentences.KINDS.items():
        facts = {name: Any() for _, name, _, _ in string.Formatter().parse(sentence.finding) if name}
        (note,) = words.notes([Diagnostic(kind, facts | {"method": "monte_carlo"})])
        assert not re.search(r"_|\w=|rsnb\.|NaN|\blaws?\b|maxent", note), kind


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"Method": "maxent"}, "This method cannot treat a limit state, which changes its sign. Choose another"),
        ({"Method": "two_layer_pce", "Budget (calls)": "2"}, "calls here. Raise the budget."),
        ({"Budget (calls)": "0"}, "The budget must be a whole number"),
        ({"Method": "monte_carlo"}, "say in the Methods panel how undefined points count"),
    ],
)
def test_a_refusal_is_in_an_engineers_words(settings, said):
    explorer, root = opened(rod(limit_state="sqrt(R - 9) + 9 - S", expensive=True), "methods")
    fill(root, settings)
    press(root, "Run")
    settled(explorer._session)
    assert said in page(root)
    assert not re.search("max_calls|on_error|method=", page(root))
