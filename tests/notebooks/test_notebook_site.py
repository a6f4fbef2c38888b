"""The bundled notebooks through papermill, and their pages in Chromium."""

import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from key_numbers import agree, key_numbers, read
from playwright.sync_api import sync_playwright

import rsnb
from rsnb.papers import verdicts
from rsnb.papers.site.pages import Article
from rsnb.papers.site.reproduce import BUNDLED, REPRODUCTIONS, reproduce

QUIET_BROWSER = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
TEXTS = ("<img src=x onerror=alert(1)>", "$x_1$ & co", r"50% \bad")
# What each notebook's line on the cause relies on.
PRINTED_VALUES = {
    "quadratic": (verdicts.DIFFER, "12 of 18"),
    "crane_beam": (verdicts.AGREE_CORRECTED, "60 of 60"),
    "cantilever_tube": (verdicts.DIFFER, "0 of 6"),
    "cracked_membrane": (verdicts.DIFFER, "7 of 8"),
    "vehicle_frame": (verdicts.DIFFER, "0 of 4"),
    "roof_truss": (verdicts.AGREE, "15 of 15"),
    "composite_beam": (verdicts.DIFFER, "21 of 43"),
    "correlated_inputs": (verdicts.NO_VALUES, "The two pages"),
    "screening": (verdicts.NO_VALUES, "The two pages"),
}
# In a process of its own, whose only children are the kernels.
RUN = """
import resource, sys
from rsnb.papers.site.reproduce import BUNDLED, reproduce
reproduce(BUNDLED, {}, sys.argv[1])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("site")
    return out, int(subprocess.run([sys.executable, "-c", RUN, out], check=True, stdout=subprocess.PIPE).stdout)


@pytest.fixture
def site(run):
    return run[0]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER)


def opened(browser, path):
    """The page, once it is known to be whole in itself."""
    page, events = browser.new_page(offline=True), []
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    page.on("console", lambda message: events.append(message.text))  # where the security policy reports a refusal
    page.goto(path.as_uri())
    assert events == [path.as_uri()]
    assert path.stat().st_size < 3e6
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    return page


def article(folder, name):
    return Article(name, read(name, folder))


@pytest.mark.parametrize("name", BUNDLED)
def test_it_runs(site, name):
    ran = article(site, name)
    assert not ran.error
    assert ran.thumbnail and {"seed", "max_calls"} <= set(ran.run.parameters)
    if name in REPRODUCTIONS:
        assert ran.summary["tally"][verdicts.MEETS] and ran.summary["calls"]
    else:
        assert (site / f"{name}_report.html").exists()


@pytest.mark.parametrize("name", BUNDLED)
def test_its_key_numbers_are_those_that_it_is_stored_with(site, name):
    assert agree(key_numbers(read(name, site)), key_numbers(read(name))), "key_numbers.py stores them anew"


def test_each_kernel_leaves_room_in_binders_two_gigabytes(run):
    assert run[1] < 1.5e9


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "quadratic",
            {
                "Table 1, read literally": verdicts.NOT_REPRODUCED,
                "Figure 2, ranking by main effect": verdicts.CORRECTED,
            },
        ),
        (
            "crane_beam",
            {
                "Table 3, chaos row, second layer averaged": verdicts.CORRECTED,
                "Table 4, chaos row, second layer as printed": verdicts.NOT_REPRODUCED,
                "Table 5, case 2, for the deflection": verdicts.NOT_REPRODUCED,
                "Table 5, case 2, for deflection over span": verdicts.CORRECTED,
            },
        ),
        ("roof_truss", {"Table 2, Kriging column, by the paper's Kriging": verdicts.REPRODUCED}),
        (
            "composite_beam",
            {"Failure probability, printed loads": verdicts.NOT_REPRODUCED, "Most influential set": verdicts.CORRECTED},
        ),
    ],
)
def test_the_verdicts_that_the_text_relies_on(site, name, expected):
    outputs = [output for cell in read(name, site).cells for output in cell.get("outputs", ())]
    shown = {output.data.get("text/plain") for output in outputs if "data" in output}
    assert {f"{label}: {verdict}" for label, verdict in expected.items()} <= shown


@pytest.mark.parametrize("name", BUNDLED)
def test_its_page(site, browser, name):
    page = opened(browser, site / f"{name}.html")
    text = page.inner_text("body")
    assert not re.findall(r"\\[A-Za-z]+|\$|Explorer|VBox|Warning|Traceback|<Figure|<Chart| at 0x|\.py\b", text)
    assert str(site) not in page.content() and "rsnb.explore(" not in page.content()
    assert "seed = 1" in page.inner_text("footer") and f"rsnb {rsnb.__version__}" in page.inner_text("footer")
    assert page.locator("details.code").count() and not page.locator("details.code[open]").count()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    if name in REPRODUCTIONS:
        heights = page.evaluate("[...document.querySelectorAll('math')].map(m => m.getBoundingClientRect().height)")
        assert heights and min(heights) > 0


def test_the_index(site, browser):
    cards = opened(browser, site / "index.html").locator("article").all()
    for name, card in zip(BUNDLED, cards, strict=True):
        assert card.locator("h2 a").get_attribute("href") == f"{name}.html" and card.locator("img").count() == 1
        shown = card.locator(".verdict b").all_inner_texts()
        if name in REPRODUCTIONS:
            verdict, remark = PRINTED_VALUES[name]
            assert shown == [verdicts.MEETS, verdict]
            assert re.match(rf"{remark} .+ .+\.$", card.locator(".verdict small").last.inner_text())
        else:
            assert shown == ["ran"]
        assert "Time:" in card.inner_text() and ("Calls:" in card.inner_text()) == (name in REPRODUCTIONS)


def test_the_same_seed_gives_the_same_page(site, tmp_path):
    assert reproduce(["quadratic"], {}, tmp_path)
    assert list(article(tmp_path, "quadratic").blocks()) == list(article(site, "quadratic").blocks())


def test_a_changed_model_is_not_judged(tmp_path):
    assert reproduce(["quadratic"], {"std": "0.12", "seed": "2"}, tmp_path)
    changed = article(tmp_path, "quadratic")
    assert changed.run.changed == ["seed", "std"] and list(changed.summary["tally"]) == [verdicts.NOT_APPLYING]
    assert ("text", "beta = 2.2") not in [(kind, str(shown)[:10]) for kind, shown in changed.blocks()]


def test_a_wrong_reference_value_fails_the_run(tmp_path):
    notebook = read("quadratic")
    kept = ("seed = 1", "Case(", "result = rsnb.analyze(", "require_default(", "conclude(")
    notebook.cells = [cell for cell in notebook.cells if any(code in cell.source for code in kept)]
    notebook.cells[1].source += "\nreference['pf'] *= 1.05"
    nbformat.write(notebook, tmp_path / "wrong.ipynb")
    assert not reproduce([str(tmp_path / "wrong.ipynb")], {}, tmp_path / "site")
    assert article(tmp_path / "site", "wrong").verdict == verdicts.MISSES


def test_the_words_of_a_problem_file_stay_text(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    marginal = rsnb.Normal(mean=3, std=1, unit=TEXTS[1], description=TEXTS[2])
    rsnb.Problem(inputs={"x": marginal}, limit_state="x", title=" ".join(TEXTS)).write("odd.toml")
    assert reproduce(["my_problem"], {"problem_file": "odd.toml"}, tmp_path / "site")
    for name in ("my_problem", "my_problem_report"):
        page = opened(browser, tmp_path / "site" / f"{name}.html")
        assert all(text in page.inner_text("body") for text in TEXTS)
        assert set(page.locator("math").all_text_contents()) <= {"x"}  # the limit state
        assert not page.locator("img[onerror]").count() and str(tmp_path) not in page.content()
