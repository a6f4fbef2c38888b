import html
import re
import shutil
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from plots.shown_results import AWKWARD, SHAPES, analyzed, awkward, linear, of_size, screening
from scipy import stats

import rsnb
from rsnb.reports import recipe
from rsnb.reports.description import without_folders
from rsnb.reports.report import render
from rsnb.results import wording
from rsnb.results.diagnostics import DOUBTFUL

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@cache
def page_of(shape):
    return render(SHAPES[shape]())


def words(page):
    return " ".join(html.unescape(re.sub(r"<style>.*</style>|<[^>]*>", "", page, flags=re.DOTALL)).split())


def followed(python, toml, folder, **names):
    """The result of doing as the report says."""
    (folder / "problem.toml").write_text(toml, encoding="utf-8")
    exec(python.replace('"problem.toml"', repr(str(folder / "problem.toml"))), names)
    return names["result"]


def test_report_gives_the_finding_the_indices_and_the_problem():
    result, text = awkward(), words(page_of("awkward"))
    assert wording.verdict(result)[0] in text
    assert "raising the mean of _R" in text
    assert all(wording.MEANINGS[name] in text for name in result.indices)
    assert all(cell in text for cell in wording.index_table(result).to_numpy().flat)
    assert f"{result.design_point['S']:.5g}" in text
    assert "no reason to fix an input whose main is not small" in text
    assert "_R−k⋅S−荷重" in text
    assert f"numpy {np.__version__}" in text


def test_the_printed_lines_reproduce_the_numbers(tmp_path):
    blocks = re.findall(r'<pre id="[^"]*">(.*?)</pre>', page_of("awkward"), re.DOTALL)
    again = followed(*map(html.unescape, blocks), tmp_path)
    assert again.problem == awkward().problem
    assert again.indices.equals(awkward().indices)


@pytest.mark.parametrize("method", [rsnb.MaxEnt(moments=4), rsnb.TwoLayerPCE(degree=2)])
def test_a_methods_options_are_reproduced(method, tmp_path):
    result = analyzed(rsnb.paper_case("crane_beam_2"), method)
    steps = recipe.of_result(result)
    assert f"rsnb.{type(method).__name__}(" in steps.python
    assert followed(steps.python, steps.toml, tmp_path).pf == result.pf


def test_what_a_file_cannot_hold_is_marked_to_be_filled_in(tmp_path):
    def margin(a, b):
        return 3.5 - a - b

    marginal = stats.rv_histogram(([1, 2, 1], [0, 1, 2, 3]), density=False)
    result = analyzed(rsnb.Problem(inputs={"a": marginal, "b": rsnb.Normal(mean=0, std=1)}, limit_state=margin))
    steps = recipe.of_result(result)
    assert "Python function margin" in steps.python
    python = steps.python.replace("...", "margin", 1).replace("...", "marginal", 1)
    assert followed(python, steps.toml, tmp_path, margin=margin, marginal=marginal).pf == result.pf


@pytest.mark.parametrize(
    "shape",
    ["runs", "modes by form", "no runs yet", "no columns", "gaps", "zeros", "density", "not converged", "no failures"],
)
def test_every_shape_of_result_has_a_report(shape):
    result, page = SHAPES[shape](), page_of(shape)
    assert ('<div class="warning">' in page) == (result.status in DOUBTFUL)
    assert all(note in words(page) for note in result.notes)
    assert not re.search(r"\b(nan|None|inf)\b", words(page))


def test_a_what_if_says_so_and_holds_the_changed_problem():
    text = words(render(of_size(1).what_if(fails_above=2.25)))
    assert "This is a what-if" in text
    assert "fails_above = 2.25" in text
    assert "same numbers" not in text


def test_no_folder_of_the_users_machine_is_told(tmp_path):
    (tmp_path / "deck.inp").write_text("{{x0}}")
    (tmp_path / "model.py").write_text("")
    command = rsnb.Command(run=[sys.executable, tmp_path / "model.py"], templates=[tmp_path / "deck.inp"])
    base = replace(SHAPES["no columns"](), notes=(f"Read from {tmp_path / 'journal.jsonl'}.",))
    for model in (command, {"python": f"{tmp_path / 'model.py'}:f"}):
        problem = rsnb.Problem.from_dict(linear(3).to_dict() | {"response": model})
        text = words(render(replace(base, problem=problem)))
        assert "model.py" in text
        assert tmp_path.name not in text
        assert sys.executable not in text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("run /home/Ann Lee/job/a.py in/b --deck=/srv/c.inp -I/opt/d", "run a.py in/b --deck=c.inp -Id"),
        (r"in C:\Users\Ann Lee\a.inp and \\server\share\b", "in a.inp and b"),
        ("R - F / A / 2 in N/m/s", "R - F / A / 2 in N/m/s"),
    ],
)
def test_folders_are_cut_from_paths(text, expected):
    assert without_folders(text) == expected


def test_a_hundred_inputs_fit_one_small_file(tmp_path):
    of_size(100).report(tmp_path / "report.html")
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
    assert (tmp_path / "report.html").stat().st_size < 1e6
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<th>x99</th>") == 3


def test_control_characters_are_spelled_out_and_special_spaces_kept():
    result = replace(SHAPES["no columns"](), notes=("5\u00a0kN \x1b[0m \udc80",))
    for page in (render(result), result._repr_html_()):
        assert "5\u00a0kN \\x1b[0m \\udc80" in page


def test_a_bad_path_is_a_problem_error(tmp_path):
    with pytest.raises(rsnb.ProblemError, match="cannot write"):
        of_size(1).report(tmp_path / "missing" / "report.html")


def test_report_of_a_screening():
    page = render(screening(5, names=AWKWARD))
    assert page.count("<img") == page.count('<img src="data:') == 2
    assert "rsnb.screen(problem, seed=3, repeats=20)" in words(page)
    assert all(name in words(page) for name in AWKWARD)


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
def test_in_a_browser_nothing_is_fetched_text_stays_text_and_a4_is_wide_enough(tmp_path):
    from playwright.sync_api import sync_playwright

    path = tmp_path / "report.html"
    path.write_text(page_of("awkward"), encoding="utf-8")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=shutil.which("chromium")) as browser,
    ):
        page = browser.new_page(viewport={"width": round(178 / 25.4 * 96), "height": 1000})  # A4 less its margins
        events = []
        page.on("request", lambda request: events.append(request.url))
        page.on("console", lambda message: events.append(message.text))
        page.goto(path.as_uri())
        page.emulate_media(media="print")
        assert events == [path.as_uri()]
        assert page.locator("h1").text_content() == " ".join(AWKWARD)
        assert "default-src 'none'" in page.locator("meta[http-equiv]").get_attribute("content")
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 1000)")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
