"""The Design panel, on a rod whose index is its mean margin."""

import csv
import io

import pytest
from explorer_cases import HOSTILE, INPUTS, download, fill, finished, labelled, opened, page, press, rerun, rod, settled

import rsnb

ROD = rod(inputs=INPUTS | {"c": rsnb.Constant(0, unit="kN")}, limit_state="R + c - S")


def table(root, ending):
    return list(csv.reader(io.StringIO(download(root, ending))))


def test_a_sweep_gives_beta_at_each_value_while_its_problem_is_on_the_screen():
    explorer, root = opened(ROD, "design", "what_if")
    fill(root, {"Task": "sweep", "Vary": "c", "From": "0", "To": "1", "Points": "3"})
    press(root, "Sweep")
    assert "β over c (kN)" in finished(explorer, root)
    header, *rows = table(root, "_sweep.csv")
    assert [float(row[header.index("beta")]) for row in rows] == pytest.approx([3, 3.5, 4], abs=0.02)
    labelled(root, "c")[1].value = "0.5"
    assert "β over c" in finished(explorer, root)
    labelled(root, "mean of S")[1].value = "7.1"
    assert "β over c" not in finished(explorer, root)


def test_a_size_is_found_used_and_kept_beside_the_first():
    explorer, root = opened(ROD, "design", "export")
    press(root, "Keep the design on the screen")
    for values, said in [
        ({}, "Choose what to vary"),
        ({"Vary": "c", "From": "2", "To": "0"}, "Type a target β first"),
        ({"Target β": "3.8"}, "To must be greater"),
        ({"From": "0", "To": "2", "Minimise": "cc"}, "Minimise: unknown name"),
    ]:
        fill(root, values)
        press(root, "Find the size")
        settled(explorer._session)
        assert said in page(root)
    fill(root, {"Minimise": ""})
    press(root, "Find the size")
    finished(explorer, root)
    press(root, "Use this design")
    assert explorer.problem.inputs["c"] == pytest.approx(0.8, abs=0.02)
    assert "Target met" in finished(explorer, root)
    assert rerun(root)["result"].beta == pytest.approx(explorer.result.beta, abs=0.01)
    press(root, "Make the calculation sheet")
    assert all('id="verdict">met<' in download(root, ending) for ending in ("_sheet.html", "_design.html"))
    rows = {name: cells for name, *cells in table(root, "_designs.csv")}
    assert list(rows) == ["", "c", "β", "pf", "Governing mode", "Target β"]
    assert list(map(float, rows["β"])) == pytest.approx([3, 3.8], abs=0.02)
    fill(root, {"Kept design": "Design 1"})
    press(root, "Open")
    assert (explorer.problem, len(table(root, "_designs.csv")[0])) == (ROD, 3)


def test_a_design_keeps_later_edits_and_goes_with_its_target():
    explorer, root = opened(ROD, "problem", "design")
    fill(root, {"Target β": "3.8", "Vary": "c", "From": "0", "To": "2"})
    press(root, "Find the size")
    finished(explorer, root)
    fill(root, {"Target β": "4.7"})
    assert explorer._session.study is None
    fill(root, {"Target β": "3.8", "Title": "Later"})
    press(root, "Use this design")
    assert explorer.problem.title == "Later" and explorer.problem.inputs["c"] == pytest.approx(0.8, abs=0.02)


def test_a_catalogue_is_pasted_and_markup_in_any_name_stays_text():
    problem = rod(inputs=ROD.inputs, limit_state=None, modes={HOSTILE: "R + c - S", "=2+2": "12 - S"})
    explorer, root = opened(problem)
    cells = f"section\tc\tmass\nlight\t0.2\t10\n={HOSTILE}\t0.9\t14\nheavy\t1.5\t20\n"
    fill(root, {"Task": "catalogue", "Catalogue, pasted with its header": cells, "Minimise": "mass"})
    fill(root, {"Target β": "3.8", "Project": HOSTILE, "Author": HOSTILE})
    press(root, "Pick")
    finished(explorer, root)
    press(root, "Use this design")
    assert explorer.problem.inputs["c"] == 0.9
    assert table(root, "_designs.csv")[0] == ["", f"'={HOSTILE}"]
    fill(root, {"Task": "sweep", "Vary": "c", "From": "0", "To": "1", "Points": "2"})
    press(root, "Sweep")
    finished(explorer, root)
    press(root, "Make the calculation sheet")
    for shown in (finished(explorer, root), download(root, "_sheet.html"), download(root, "_sweep.html")):
        assert "&lt;img src=x" in shown
        assert "<img src=x" not in shown
