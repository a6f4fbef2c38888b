"""The explorer in a real JupyterLab, under a user's keys and mouse."""

import re
import shutil

import pytest
from explorer_cases import TABLE, rod
from lab_driver import notebook
from playwright.sync_api import expect

import rsnb
from rsnb.problem.problem import formulation
from rsnb.results.wording import probability
from rsnb.widgets.sources import template

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on the path")
TRUSS = rsnb.paper_case("roof_truss")
CELLS = """Variable\tDistribution\tMean\tCoV\tUnit
phi\tlognormal\t33\t8%\t°
delta\tlognormal\t28\t10%\t°
gamma\tnormal\t19\t5%\tkN/m³
surcharge\tGumbel\t10\t30%\tkPa
qu\tlognormal\t360\t20%\tkPa
H\tconstant\t5\t\tm
B\tconstant\t3.1\t\tm
"""
WALL = """Ka = tand(45 - phi / 2)^2
push = Ka * (gamma * H^2 / 2 + surcharge * H)
moment = Ka * (gamma * H^3 / 6 + surcharge * H^2 / 2)
weight = 0.9 * 21 * B * H
pressure = weight / B * (1 + 6 * (moment / weight - 0.05 * B) / B)"""
MODES = template("wall").modes


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with notebook(tmp_path_factory.mktemp("lab")) as lab:
        yield lab


def start(lab, problem="rsnb.paper_case('roof_truss')"):
    lab.run(f"import rsnb, time\nexplorer = rsnb.explore({problem})\nexplorer")
    return lab.page


def shows(page, result):
    expect(page.locator(".rsnb-pf")).to_have_text(probability(result.pf))
    expect(page.locator(".rsnb-summary .rsnb-unsound")).to_have_count(0)


def test_from_a_pasted_table_to_a_sheet_with_a_restart_between(lab):
    page, margin = start(lab, "None"), "Margin, which fails at 0 or below"
    values = page.locator(".rsnb-mirror .rsnb-value")
    lab.type("Pasted cells", CELLS)
    lab.button("Read the cells").click()
    lab.type("Formula", WALL.replace("21 *", "21e3 *"))  # N/m³ among kN
    for place, (name, formula) in enumerate(MODES.items()):
        lab.button("Add a failure mode").click()
        expect(page.get_by_label(margin)).to_have_count(place + 1)
        lab.type("Mode", name, place)
        lab.type(margin, formula.replace("qu -", "qv -"), place)
    expect(page.locator(".rsnb-modes")).to_contain_text("unknown name 'qv'")

    lab.restart()
    start(lab, "None")
    lab.button("Restore the draft").click()
    expect(page.locator(".rsnb-modes")).to_contain_text("unknown name 'qv'")
    lab.type(margin, MODES["bearing"], 2)
    expect(page.locator(".rsnb-at-means").last).to_contain_text("Fails at the means")
    expect(values.nth(3)).to_have_text("2.9295e5")  # 0.9 × 21,000 × 3.1 × 5
    lab.type("Formula", WALL)
    expect(values.nth(3)).to_have_text("292.95")
    expect(page.locator(".rsnb-facts")).to_contain_text("Governing mode: overturning")
    assert float(page.locator(".rsnb-pf").inner_text()) == pytest.approx(2.116e-3, rel=0.02)

    lab.type("Target β", "3.8")
    expect(page.locator(".rsnb-verdict")).to_have_text("Target not met")
    lab.tab("Design")
    lab.choose("Vary", "B (m)")
    lab.type("From", "2.5")
    lab.type("To", "5")
    lab.button("Find the size").click()
    lab.button("Use this design").click()
    expect(page.locator(".rsnb-verdict")).to_have_text("Target met")
    width = float(page.locator(".rsnb-chosen").inner_text().split("=")[1])
    check = rsnb.analyze(template("wall").replace({"B": width}), seed=2, indices=["main"])
    assert check.beta == pytest.approx(3.8, abs=0.02)

    lab.tab("Export")
    lab.type("Project", "Quay <b>7</b>")
    lab.button("Make the calculation sheet").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the calculation sheet").click()
    sheet = download.value.path().read_text("utf-8")
    assert all(part in sheet for part in ("Quay &lt;b&gt;7", 'id="verdict">met<', *MODES))

    code, pf = page.locator(".rsnb-code pre").inner_text(), float(page.locator(".rsnb-pf").inner_text())
    lab.run("%reset -f")
    lab.run(code)
    assert float(lab.run("print(result.pf)", 1)) == pytest.approx(pf, rel=0.02)


def test_nothing_moves_under_the_pointer_when_notes_appear(lab):
    page = start(lab, "rsnb.Problem.from_dict(rsnb.paper_case('roof_truss').to_dict() | {'expensive': True})")
    slider = page.locator(".rsnb-mean-slider").first
    slider.scroll_into_view_if_needed()
    place = slider.bounding_box()
    lab.button("Analyse").click()
    expect(page.locator(".rsnb-progress")).to_contain_text("By Kriging")
    assert slider.bounding_box() == place
    page.locator(".rsnb-mean-value input").first.fill("9000")
    page.keyboard.press("Enter")
    expect(page.locator(".rsnb-note").first).to_be_visible()
    assert slider.bounding_box() == place


def test_a_slider_gives_the_number_of_what_if(lab):
    page, result = start(lab), rsnb.analyze(TRUSS, seed=1)
    shows(page, result)
    page.locator(".rsnb-mean-slider .noUi-handle").first.focus()
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    wanted = result.what_if({"q": rsnb.Normal(mean=20300, std=1400)})
    shows(page, wanted)
    expect(page.locator(".rsnb-chart")).to_contain_text("1.3 × the baseline")
    assert float(lab.run("print(explorer.result.pf)", 1)) == pytest.approx(wanted.pf, rel=1e-9)
    lab.button("Reset").click()
    shows(page, result)


def test_a_fast_drag_ends_with_the_last_position(lab):
    page = start(lab)
    handle = page.locator(".rsnb-mean-slider .noUi-handle").first
    handle.hover()
    box = handle.bounding_box()
    page.mouse.down()
    for offset in (-50, 40, -30, 200):
        page.mouse.move(box["x"] + offset, box["y"], steps=25)
    page.mouse.up()
    # The slider's end lies beyond the first sample, so the number comes from a run in the background.
    expect(page.locator(".rsnb-mean-value input").first).to_have_value("25600")
    inputs = {**TRUSS.inputs, "q": rsnb.Normal(mean=25600, std=1400)}
    shows(page, rsnb.analyze(rsnb.Problem.from_dict(TRUSS.to_dict() | {"inputs": inputs}), seed=1))
    expect(page.locator(".rsnb-unsound")).to_have_count(0)


def test_switching_the_case(lab):
    page = start(lab)
    lab.tab("Start")
    page.get_by_label("Open an example").select_option("quadratic")
    problem = rsnb.paper_case("quadratic")
    shows(page, rsnb.analyze(problem, seed=1))
    expect(page.get_by_label("Formula", exact=True)).to_have_value(formulation(problem).written)
    expect(page.get_by_label("Open an example")).to_have_value("Choose…")
    lab.tab("What if")
    expect(page.locator(".rsnb-mean-slider")).to_have_count(len(formulation(problem).marginals))


def test_a_table_is_uploaded_and_a_bad_formula_mended(lab):
    page = start(lab)
    lab.tab("Start")
    for table, outcome in ((TABLE.replace(b"0.6", b"-1"), "Nothing was read."), (TABLE, "Read 2 inputs")):
        with page.expect_file_chooser() as chooser:
            page.locator(".rsnb-upload").click()
        chooser.value.set_files({"name": "rod.csv", "mimeType": "text/csv", "buffer": table})
        expect(page.get_by_text(outcome)).to_be_visible()
    formula = page.get_by_label("Formula", exact=True)
    formula.press_sequentially("R - s")
    expect(page.locator(".rsnb-form", has=formula)).to_contain_text("unknown name 's'. Did you mean 'S'?")
    expect(page.locator(".rsnb-pf")).to_have_text("unknown")
    expect(formula).to_have_value("R - s")
    formula.press("Backspace")
    formula.press("S")
    shows(page, rsnb.analyze(rod(), seed=1))
    expect(page.locator(".rsnb-mistake")).to_have_count(0)


def test_a_long_run_is_cancelled(lab):
    model = "lambda x, calls=(calls := []): calls.append(time.sleep(0.05)) or 3 - x"
    page = start(lab, f"rsnb.Problem(inputs={{'x': rsnb.Normal(mean=0, std=1)}}, limit_state={model}, expensive=True)")
    lab.tab("Methods")
    assert lab.run("print(len(calls))", 1) == "0"
    page.get_by_label("Method", exact=True).select_option("Monte Carlo")
    lab.button("Run").click()
    expect(page.locator(".rsnb-progress")).to_contain_text(re.compile(r"Analysing: \d\d+ calls"))
    lab.button("Cancel").click()
    expect(page.locator(".rsnb-facts")).to_contain_text("The run was cancelled.")
    assert lab.run("before = len(calls); time.sleep(1); print(len(calls) - before)", 1) in ("0", "1")
    expect(lab.button("Run")).to_be_enabled()


def test_a_report_is_downloaded_from_a_panel_shown_alone(lab):
    lab.run("import rsnb\nrsnb.explore().panel('export')")
    lab.button("Make the calculation sheet").click()
    with lab.page.expect_download() as download:
        lab.page.get_by_role("link", name="Download the calculation sheet").click()
    assert download.value.suggested_filename == "roof_truss_sheet.html"
    assert probability(rsnb.analyze(TRUSS, seed=1).pf) in download.value.path().read_text("utf-8")


def test_no_panel_is_wider_than_a_narrow_window_and_users_text_stays_text(lab):
    text = "<b id=intruder>$x$ and $y$</b>"
    marginal = f"rsnb.Normal(mean=3, std=1, unit={text!r})"
    page = start(
        lab, f"rsnb.Problem(inputs={{'x': {marginal}}}, limit_state='x', title={text!r}, groups={{{text!r}: ['x']}})"
    )
    page.set_viewport_size({"width": 900, "height": 1400})
    marks = {"What if": "Ranking by", "Problem": "Correlations", "Importance": "Design values", "Methods": "Runs of"}
    for title, mark in (
        marks
        | {"Start": "Your own", "Design": "side by side", "Screening": "Uncertain parameters", "Export": "Downloads"}
    ).items():
        lab.tab(title)
        expect(page.locator(".rsnb-explorer h4", has_text=mark)).to_be_visible()
        assert page.locator(".rsnb-body").evaluate("body => body.scrollWidth - body.clientWidth") <= 0, title
    expect(page.locator(".rsnb-summary")).to_contain_text(text)
    expect(page.locator("#intruder, .rsnb-explorer mjx-container")).to_have_count(0)
    page.set_viewport_size({"width": 1400, "height": 1400})
