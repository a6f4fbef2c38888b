"""`rsnb reproduce` on small notebooks of a user's, and on bad input."""

import nbformat
import pytest
from click.testing import CliRunner
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from rsnb import ProblemError
from rsnb.cli import main
from rsnb.reports.execution import execute
from rsnb.reports.parameters import typed
from rsnb.reports.prose import prose
from rsnb.reports.reproduce import reproduce
from rsnb.reports.site import Article

DEFAULTS = {"seed": 1, "max_calls": None, "limit": 0.5, "count": 3, "name": "a", "fast": False, "sizes": [1]}


def notebook(path, *sources):
    cells = [
        new_markdown_cell("# Mine\n\nFirst. Second."),
        new_code_cell("size = 1", metadata={"tags": ["parameters"]}),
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
        notebook(home / "sound #1.ipynb", "print(open('beside.txt').read() * size)"),
    ]
    (home / "beside.txt").write_text("ab")
    run = CliRunner().invoke(main, ["reproduce", *names, "-p", "size", "3", "--out", str(out)])
    assert (run.exit_code, run.stdout, run.stderr.count("FAILED")) == (1, "", 2)
    sound, raises = (out / "sound #1.html").read_text("utf-8"), (out / "raises.html").read_text("utf-8")
    assert "ababab" in sound and "size = 3 (changed)" in sound
    assert "ValueError: &lt;b&gt;no" in raises and "not reached" not in raises

    assert reproduce(names[2:], {}, out)
    index = (out / "index.html").read_text("utf-8")
    assert index.count("<b>failed</b>") == 2 and 'href="sound%20%231.html"' in index
    assert "First." in index and "Second." not in index


def test_a_cell_that_hangs_is_given_up(tmp_path):
    hanging = new_notebook(cells=[new_code_cell("import time; time.sleep(9999)")])
    assert "Timeout" in execute(hanging, "hanging", {}, tmp_path, 1).metadata.rsnb["error"]


def test_of_the_error_stream_only_accuracy_warnings_are_shown():
    text = "rsnb: 9 calls\r/some/where.py:3: AccuracyWarning: not_converged: Raise it.\n  analyze()\n"
    widget = {"application/vnd.jupyter.widget-view+json": {}, "text/plain": "VBox()"}
    outputs = [new_output("stream", name="stderr", text=text), new_output("display_data", widget)]
    article = Article("", new_notebook(cells=[new_code_cell("x", outputs=outputs)]))
    assert list(article.blocks()) == [("code", "x"), ("warning", "not_converged: Raise it.")]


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
