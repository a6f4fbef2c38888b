"""Nothing typed and no paid run is lost."""

import math
import threading
from pathlib import Path

import pytest
from explorer_cases import PATIENCE, exact, fill, finished, join_runs, labelled, opened, page, press, rerun, rod

from rsnb.widgets.keeping import FOLDER

ROD = rod(expensive=True)


def restored(problem=ROD):
    explorer, root = opened(problem, "problem", "what_if", "export")
    press(root, "Restore the draft")
    return explorer, root


def test_looking_writes_nothing():
    _, root = opened(rod())
    assert (list(Path().iterdir()), labelled(root, "Restore the draft")) == ([], [])


def test_a_draft_is_offered_back_with_its_mistakes_settings_and_sliders():
    _, root = opened(ROD, "problem", "what_if", "export")
    labelled(root, "mean of S")[0].value = 2
    fill(root, {"Author": "Ada", "Target β": "3.8", "Title": "Hanger", "Mean": "ten", "Formula": "R - S -"})
    explorer, root = restored()
    typed = [labelled(root, label)[0].value for label in ("Author", "Target β", "Title", "Mean", "Formula")]
    assert typed == ["Ada", "3.8", "Hanger", "ten", "R - S -"]
    assert "expected a number" in page(root)
    fill(root, {"Mean": "10", "Formula": "R - S - 1"})
    assert explorer.problem == rod(expensive=True, title="Hanger", limit_state="R - S - 1").replace({"S.mean": 7.1})


def test_two_explorers_keep_a_draft_each_and_a_damaged_file_is_passed_over():
    roots = [opened(ROD, "problem")[1] for _ in range(2)]
    for root, title in zip(roots * 2, ("a", "b", "first", "second"), strict=True):
        fill(root, {"Title": title})
    fill(restored()[1], {"Title": "third"})
    for name, content in enumerate(["{", "[]", '{"format": "rsnb draft", "version": 1, "state": {"parts": 1}}']):
        Path(FOLDER, f"draft-{name}.json").write_text(content)
    explorer, root = opened(rod(expensive=True, title="Another"), "start")
    assert labelled(root, "Restore the draft") == []
    (drafts,) = labelled(root, "Open a kept draft")
    kept = {label.split(",")[0]: draft for label, draft in drafts.options[1:]}
    assert sorted(kept) == ["first", "second", "third"]
    drafts.value = kept["first"]
    assert explorer.problem.title == "first"


def test_opening_a_template_does_not_overwrite_the_draft_before_it():
    _, root = opened(ROD, "start", "problem")
    fill(root, {"Title": "Mine"})
    press(root, "An empty problem")
    fill(root, {"Title": "Next"})
    assert [label.split(",")[0] for label, _ in labelled(root, "Open a kept draft")[0].options[1:]] == ["Mine"]


def test_a_folder_that_cannot_be_written_costs_a_note():
    Path(FOLDER).write_text("a file is in the way")
    explorer, root = opened(rod(limit_state=lambda R, S: R - S, expensive=True), "problem")
    fill(root, {"Mean": "10.5"})
    assert "cannot be written" in page(root)
    press(root, "Analyse")
    finished(explorer, root)
    assert explorer.result.pf == pytest.approx(exact(3.5), rel=0.1)


def test_undo_takes_back_a_burst_of_typing_at_once_and_redo_returns_it():
    explorer, root = opened(ROD, "problem")
    for formula in ("R - S ", "R - S -", "R - S - 1"):
        fill(root, {"Formula": formula})
    press(root, "Remove")
    for button, formula, names in [("Undo", "R - S - 1", "RS"), ("Undo", "R - S", "RS"), ("Redo", "R - S - 1", "RS")]:
        press(root, button)
        assert labelled(root, "Formula")[0].value == explorer.problem.limit_state == formula
        assert [field.value for field in labelled(root, "Name")] == list(names)
    assert restored()[0].problem == explorer.problem


def solver(R, S):
    with open("calls.txt", "a") as log:
        print(R, S, file=log)
    if len(Path("calls.txt").read_text().splitlines()) == 3:
        for _ in ("until the test is here", "until it has cancelled"):
            threading.main_thread().pause.wait(PATIENCE)
    return math.log(R / S)


def test_cancel_and_a_new_explorer_repeat_no_run(monkeypatch):
    pause = threading.Barrier(2)
    monkeypatch.setattr(threading.main_thread(), "pause", pause, raising=False)  # where no fingerprint looks
    problem = rod(limit_state=solver, expensive=True)
    _, root = opened(problem, "export")
    press(root, "Analyse")
    pause.wait(PATIENCE)
    press(root, "Cancel")
    pause.wait(PATIENCE)
    join_runs()
    explorer, root = opened(problem, "export")
    press(root, "Analyse")
    finished(explorer, root)
    assert explorer.result.pf == pytest.approx(exact(), rel=0.1)
    assert rerun(root)["result"].pf == explorer.result.pf
    calls = Path("calls.txt").read_text().splitlines()
    assert len(set(calls)) == len(calls) == explorer.result.calls > 3
