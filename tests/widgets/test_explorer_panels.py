"""The panels, worked through their widgets with no browser."""

import base64
import csv
import dataclasses
import html
import io
import re
import tomllib

import ipywidgets
import pytest
from explorer_cases import INPUTS, TABLE, Gated, exact, labelled, page, press, rod, settled, visible
from pandas.testing import assert_frame_equal
from scipy import stats

import rsnb
from rsnb.results.wording import MEANINGS, probability
from rsnb.studies.analyze import METHODS
from rsnb.widgets.entries import Entry
from rsnb.widgets.explorer import PANELS, explore
from rsnb.widgets.panels import importance
from rsnb.widgets.settings import method_with_options

HOSTILE = '<img src=x onerror="alert(1)">'


def opened(problem, *names):
    """The explorer, and one box with these of its panels, by default all."""
    explorer = explore(problem)
    settled(explorer._session)
    return explorer, ipywidgets.VBox([explorer.panel(name) for name in names or PANELS])


def finished(explorer, root):
    """What is on the screen once the run has ended, which must not be a complaint."""
    assert settled(explorer._session).message == ""
    assert "could not be drawn" not in page(root)
    return page(root)


def download(root, ending):
    (data,) = re.findall(rf'download="\w+{ending}" href="data:[^,]+,([^"]+)"', page(root))
    return base64.b64decode(data).decode("utf-8-sig")


def rerun(root, **names):
    exec(html.unescape(re.search("<pre>(.*)</pre>", page(root), re.DOTALL)[1]), names)
    return names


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
    for label in ("threshold", "mean of R"):
        labelled(root, label)[0].value = 2
        finished(explorer, root)
        assert explorer.result is None or explorer.result.problem == explorer.problem


def test_options_reach_the_method_and_a_wrong_one_stays_at_its_field():
    explorer, root = opened(rod(), "methods", "export")
    labelled(root, "Method")[0].value = "kriging"
    labelled(root, "Batch size")[0].value = "2.5"
    press(root, "Run")
    assert explorer._session.job is None
    assert "batch_size must be a whole number" in page(root)
    for label, value in {"Batch size": "2", "Recipe": "paper", "Budget (calls)": "40", "Seed": "7"}.items():
        labelled(root, label)[0].value = value
    press(root, "Run")
    shown = finished(explorer, root)
    wanted = rsnb.analyze(rod(), rsnb.Kriging(batch_size=2, recipe="paper"), max_calls=40, seed=7)
    assert (explorer.result.pf, explorer.result.calls) == (wanted.pf, wanted.calls)
    assert rerun(root)["result"].pf == wanted.pf
    table = re.sub("<[^>]+>", "", re.search("<table>.*?</table>", shown)[0])
    assert f"sampling{probability(rsnb.analyze(rod(), seed=1).pf)}converged" in table
    assert f"kriging{probability(wanted.pf)}converged" in table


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


def test_every_position_of_a_slider_is_a_law():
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

    assert names() == list(explorer.result.indices["main"].nlargest(8).index)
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
    assert 'class="rsnb-unsound"' in next(w.value for w in visible(root) if "rsnb-pf" in w._dom_classes)
    press(root, "Analyse")
    finished(explorer, root)
    assert explorer.result.pf == pytest.approx(exact(5), rel=0.1)


def test_no_failures_is_not_shown_as_zero():
    explorer, root = opened(rod(limit_state="R^2 + S^2 + 1"))
    shown = finished(explorer, root)
    assert ">unknown<" in shown
    assert "no_failures_found" in shown


def test_importance_shows_each_index_the_groups_and_the_split():
    explorer, root = opened(rod(correlation={("R", "S"): 0.3}, groups={"both": ["R", "S"]}), "importance")
    assert all(part in page(root) for part in ("Groups by main", "correlated split", "over the threshold", "R (kN)"))
    (index,) = labelled(root, "Index")
    assert index.options == tuple(explorer.result.indices)
    for name in index.options:
        index.value = name
        assert MEANINGS[name] in finished(explorer, root)
    labelled(root, "Input")[0].value = "S"
    assert "pf if S were known" in page(root)


def test_a_panel_that_cannot_be_drawn_shows_no_old_numbers(monkeypatch):
    explorer, root = opened(rod(), "importance")
    with monkeypatch.context() as patch:
        patch.setattr(importance, "_sweep", lambda result: 1 / 0)
        explorer._session.vary("R", mean=10.1)
    assert "could not be drawn. ZeroDivisionError" in page(root)
    assert "Inputs by main" not in page(root)
    explorer._session.reset()
    assert "Inputs by main" in finished(explorer, root)


def test_a_problem_is_built_from_nothing_and_edits_can_be_got_back():
    explorer, root = opened(None, "problem")
    (cases,) = labelled(root, "Open a paper case")
    cases.value = "An empty problem"
    assert explorer.result is None
    for _ in range(3):
        press(root, "Add an input")
    press(root, "Remove", 1)
    labelled(root, "Formula")[0].value = "R - S"
    for label, values in {"Name": "RS", "Mean": ["10", "7"], "Std": ["8%", "0.6"], "Unit": ["kN"] * 2}.items():
        for field, value in zip(labelled(root, label), values, strict=True):
            field.value = value
    wanted = rod(inputs=INPUTS | {"R": rsnb.Normal(mean=10, cov=0.08, unit="kN")})
    assert explorer.result.problem == wanted
    cases.value = "quadratic"
    assert explorer.problem == rsnb.paper_case("quadratic")
    press(root, "Back to my last edits")
    assert explorer.problem == wanted
    labelled(root, "Membership")[0].value = "linear"
    labelled(root, "Full at margin")[0].value, labelled(root, "None at margin")[0].value = "-0.1", "0.1"
    assert "Degree of failure" in finished(explorer, root)
    assert "fuzzy" in explorer.result.indices.index


def test_a_bad_upload_is_explained_and_changes_nothing():
    explorer, root = opened(rod(), "problem")
    file = {"name": "rod.csv", "type": "", "size": 1, "last_modified": 0}
    labelled(root, "Upload")[0].set_state({"value": [file | {"content": memoryview(TABLE.replace(b"0.6", b"-1"))}]})
    assert "The file was not read. rod.csv" in page(root)
    assert explorer.result.problem == rod()


def test_switching_problems_leaves_no_widgets_behind():
    _, root = opened(rod(expensive=True), "what_if", "problem")
    (cases,), counts = labelled(root, "Open a paper case"), []
    for _ in range(3):
        cases.value = "quadratic"
        cases.value = cases.options[-1]
        counts.append(len(ipywidgets.widgets.widget._instances))
    assert counts[0] == counts[-1]


def test_screening_with_chosen_parameters():
    explorer, root = opened(rod(), "screening", "export")
    for _ in range(2):
        press(root, "Add an uncertain parameter")
    labelled(root, "Design")[0].value = "radial"
    labelled(root, "Repeats")[0].value = "6"
    press(root, "Screen")
    assert "<img" in finished(explorer, root)
    screening = explorer._session.screening
    assert (list(screening.effects.index), screening.design, screening.repeats) == (["R.mean", "S.mean"], "radial", 6)
    assert_frame_equal(rerun(root)["screening"].effects, screening.effects)
    press(root, "Make the report")
    assert "R.mean" in download(root, "_screening.html")
    press(root, "Remove")
    assert "<img" not in finished(explorer, root)


def test_the_exports_are_of_what_is_on_the_screen():
    explorer, root = opened(rsnb.paper_case("composite_beam"), "what_if", "export")
    press(root, "Make the report")
    assert probability(explorer.result.pf) in download(root, "_report.html")
    labelled(root, "mean of S")[0].value = 2
    labelled(root, "threshold")[0].value = -3
    assert "_report.html" not in page(root)
    result, again = explorer.result, rerun(root)
    assert result.calls == 0
    assert (again["result"].pf, again["problem"]) == (result.pf, explorer.problem)
    assert rsnb.Problem.from_dict(tomllib.loads(download(root, ".toml"))) == explorer.problem
    rows = {row["name"]: row for row in csv.DictReader(io.StringIO(download(root, "_indices.csv")))}
    assert float(rows["S"]["main"]) == result.indices.loc["S", "main"]
    assert float(rows["S"]["eta_upper"]) == result.upper.loc["S", "eta"]
    assert (rows["fuzzy"]["mean_sensitivity"], rows["S"]["status"]) == ("", "converged")


def test_the_python_names_a_function_and_keeps_scipy_laws_and_edited_correlations():
    def margin(R, S):
        return R - S

    problem = rod(inputs=INPUTS | {"S": stats.norm(7, 0.6)}, limit_state=margin, correlation={("R", "S"): 0.05})
    explorer, root = opened(dataclasses.replace(problem, expensive=True), "what_if", "problem", "export")
    press(root, "Analyse")
    assert "There is no problem file" in finished(explorer, root)
    press(root, "Remove", -1)
    labelled(root, "mean of S")[0].value = 1
    assert (explorer.result.calls, explorer.problem.correlation) == (0, {})
    assert rerun(root, margin=margin)["result"].pf == pytest.approx(explorer.result.pf, rel=1e-9)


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
