"""`rsnb reproduce` on small notebooks of a user's, and on bad input."""

import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from packaging.requirements import Requirement

from rsnb import ProblemError
from rsnb.papers.site.execution import execute
from rsnb.papers.site.pages import Article, index_page
from rsnb.papers.site.parameters import defaults, typed
from rsnb.papers.site.prose import prose
from rsnb.papers.site.reproduce import reproduce

DEFAULTS = {"seed": 1, "max_calls": None, "limit": 0.5, "count": 3, "name": "a", "fast": False, "sizes": [1]}


def notebook(path, *sources):
    cells = [
        new_markdown_cell("# Mine\n\nFirst. Second."),
        new_code_cell("size = 1  # 0 = none", metadata={"tags": ["parameters"]}),
    ]
    path.parent.mkdir(exist_ok=True)
    nbformat.write(new_notebook(cells=[*cells, *map(new_code_cell, sources)]), path)
    return str(path)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("max_calls", "1e4", 10_000),
        ("max_calls", "None", None),
        ("limit", "2", 2.0),
        ("count", "4", 4),
        ("name", "007", "007"),
        ("fast", "true", True),
        ("sizes", "1, 2", [1, 2]),
    ],
)
def test_values_take_the_type_of_the_default(name, text, value):
    assert repr(typed({name: text}, DEFAULTS)) == repr({name: value})


def parameters_of(source):
    return defaults(new_notebook(cells=[new_code_cell(source, metadata={"tags": ["parameters"]})]))


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("load = 1  # 0 = none", {"load": 1}),
        ("label = 'a = b # c'", {"label": "a = b # c"}),
        ("a = b = -1; c: float = 2.5", {"a": -1, "b": -1, "c": 2.5}),
        ("a, b = 1, 'x'", {"a": 1, "b": "x"}),
        ("sizes = [\n    1,  # 1 = least\n    2,\n]", {"sizes": [1, 2]}),
        ("%matplotlib inline\noptions = dict(a=1)\nprint(\n    end='')", {"options": None}),
        ("# old = 1\nσ = 2\nσ == 3", {"σ": 2}),
    ],
)
def test_parameters_are_read_as_python_reads_them(source, found):
    assert parameters_of(source) == found


def test_a_cell_of_parameters_that_is_not_python_is_refused():
    with pytest.raises(ProblemError, match="parameters, line 2"):
        parameters_of("a = 1\nb = = 2")


@pytest.mark.parametrize(
    ("names", "parameters", "message"),
    [
        (["roof_trus"], {}, "Did you mean 'roof_truss'"),
        ([], {"sead": "2"}, "Did you mean 'seed'"),
        (["quadratic"], {"limit": "2"}, "unknown parameter 'limit'"),
        (["tour"], {"seed": "1.5"}, "seed must be a whole number"),
        (["tour"], {"max_calls": "0"}, "max_calls must be a whole number"),
        (["tour"], {"area": "1,5"}, "area must be a finite number"),
        (["my_problem"], {"problem_file": "absent.toml"}, "there is no file"),
        (["absent.ipynb"], {}, "cannot read it"),
        (["broken.ipynb"], {}, "not a Jupyter notebook"),
        (["tour", "tour.ipynb"], {}, "already named tour.html"),
        (["index.ipynb"], {}, "already named index.html"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(names, parameters, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "broken.ipynb").write_text("[1]")
    for name in ("tour", "index"):
        notebook(tmp_path / f"{name}.ipynb")
    with pytest.raises(ProblemError, match=message):
        reproduce(names, parameters, tmp_path / "site")
    assert not (tmp_path / "site").exists()


def test_no_notebook_of_the_user_is_overwritten(tmp_path):
    own = notebook(tmp_path / "tour.ipynb")
    for name in ("tour", own):
        with pytest.raises(ProblemError, match="would be lost"):
            reproduce([name], {}, tmp_path)


def test_failures_stop_nothing_and_show_in_the_exit_status(tmp_path, monkeypatch):
    # Neither the programs on the path nor a registered kernel decide which Python runs.
    (kernel := tmp_path / "jupyter/kernels/python3").mkdir(parents=True)
    (kernel / "kernel.json").write_text('{"argv": ["absent"], "display_name": "", "language": "python"}')
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("PATH", "")
    home, out = tmp_path / "my {work}", tmp_path / "site"
    names = [
        notebook(home / "raises.ipynb", "raise ValueError('<b>no</b>')", "print('not', 'reached')"),
        notebook(home / "dies.ipynb", "import os; os._exit(1)"),
        notebook(home / "exits.ipynb", "import sys; sys.exit(0)", "print('not', 'reached')"),
        notebook(home / "sound #1.ipynb", "print(open('beside.txt').read() * size)"),
    ]
    (home / "beside.txt").write_text("ab")
    command = [sys.executable, "-m", "rsnb", "reproduce", *names, "-p", "size", "3", "--out", out]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr.count("FAILED")) == (1, "", 3)
    assert "exits" in run.stderr.splitlines()[2] and "SystemExit" in run.stderr and "unknown" not in run.stderr
    sound, raises = (out / "sound #1.html").read_text("utf-8"), (out / "raises.html").read_text("utf-8")
    assert "ababab" in sound and "size = 3 (changed)" in sound
    assert "ValueError: &lt;b&gt;no" in raises and "not reached" not in raises

    assert reproduce(names[3:], {}, out)
    index = (out / "index.html").read_text("utf-8")
    assert index.count("<b>failed</b>") == 3 and 'href="sound%20%231.html"' in index
    assert "First." in index and "Second." not in index


def test_an_error_in_a_widgets_callback_fails_the_run(tmp_path):
    source = "import ipywidgets\nbutton = ipywidgets.Button()\nbutton.on_click(lambda _: 1 / 0)\nbutton.click()"
    ran = execute(new_notebook(cells=[new_code_cell(source)]), "callback", {}, tmp_path, 60)
    assert "ZeroDivisionError" in ran.metadata.rsnb["error"]


def test_a_cell_that_hangs_is_given_up(tmp_path):
    hanging = new_notebook(cells=[new_code_cell("import time; time.sleep(9999)")])
    assert "Timeout" in execute(hanging, "hanging", {}, tmp_path, 1).metadata.rsnb["error"]


def test_a_notebook_left_in_the_folder_with_one_verdict_stays_on_the_index():
    summary = {"verdict": "partly reproduced", "tally": {"not reproduced": 1, "meets the reference": 2}, "calls": {}}
    cell = new_code_cell("x", outputs=[new_output("display_data", {"application/vnd.rsnb.summary+json": summary})])
    run = {"seconds": 1, "error": "", "parameters": {}, "changed": []}
    index = index_page([Article("old", new_notebook(cells=[cell], metadata={"rsnb": run}))])
    assert index.count('class="verdict"') == 1 and "<b>meets the reference</b>" in index


def test_of_the_error_stream_only_accuracy_warnings_are_shown():
    text = "rsnb: 9 calls\r/some/where.py:3: AccuracyWarning: not_converged: Raise it.\n  analyze()\n"
    widget = {"application/vnd.jupyter.widget-view+json": {}, "text/plain": "VBox()"}
    outputs = [new_output("stream", name="stderr", text=text), new_output("display_data", widget)]
    article = Article("", new_notebook(cells=[new_code_cell("x", outputs=outputs)]))
    assert list(article.blocks()) == [("code", "x"), ("warning", "not_converged: Raise it.")]


def test_no_nbconvert_is_allowed_whose_markdown_breaks_with_mistune_3_1():
    needed = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]["dependencies"]
    (versions,) = (one.specifier for one in map(Requirement, needed) if one.name == "nbconvert")
    assert "7.16.4" not in versions and "7.16.5" in versions


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        (r"$\frac{a}{b} < c$", "<mfrac>"),
        ("$$\\begin{aligned} a &= b \\\\ c &= d \\end{aligned}$$", "<mtable"),
        (r"$\text{<img src=x>}$", "&lt;img"),
        ("<img src=x>", "&lt;img"),
        (r"$50 \bad$", r"<code>50 \bad</code>"),
        ("![a plan](plan.png)", "<p>a plan</p>"),
    ],
)
def test_prose(source, shown):
    assert shown in prose(source) and "<img" not in prose(source)
