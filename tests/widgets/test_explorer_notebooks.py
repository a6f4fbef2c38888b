"""The explorer where no one looks at it, and `rsnb lab`."""

import subprocess
import sys
from pathlib import Path

import nbformat
import papermill
import pytest
from lab_driver import PATIENCE, server

import rsnb
from rsnb.files import bundled
from rsnb.widgets.lab import copy_notebooks

CELLS = [
    "import rsnb, time\nexplorer = rsnb.explore()\nexplorer",
    "assert explorer.result.status == 'converged'\nexplorer.panel('importance')",
    # A run that is still going when the notebook ends must not keep the kernel alive.
    "slow = rsnb.Problem(inputs={'x': rsnb.Normal(mean=3, std=1)}, limit_state=lambda x: time.sleep(9999))\n"
    "rsnb.widgets.explorer.OPENING_SECONDS = 0.5\nrsnb.explore(slow)",
]


@pytest.fixture
def path(tmp_path):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    notebook.metadata["kernelspec"] = kernel
    nbformat.write(notebook, tmp_path / "explorer.ipynb")
    return tmp_path / "explorer.ipynb"


def test_under_papermill(path):
    done = papermill.execute_notebook(path, None, execution_timeout=PATIENCE, progress_bar=False)
    for cell in done.cells:
        (output,) = cell.outputs
        assert "application/vnd.jupyter.widget-view+json" in output.data
        assert len(output.data["text/plain"]) < 200


def test_under_nbval(path):
    command = [sys.executable, "-m", "pytest", "--nbval-lax", "-p", "no:cacheprovider", path.name]
    subprocess.run(command, cwd=path.parent, check=True, timeout=2 * PATIENCE)


def test_a_run_does_not_keep_python_alive():
    code = f"import rsnb.widgets.explorer, time\n{CELLS[-1]}"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=PATIENCE)


def test_copying_overwrites_nothing(tmp_path, monkeypatch):
    source, target = tmp_path / "source", tmp_path / "target"
    for name in ("tour.ipynb", "case.ipynb", "data/inputs.csv", ".ipynb_checkpoints/tour.ipynb"):
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_text("bundled")
    monkeypatch.setattr(bundled, "folder", lambda name: source)
    target.mkdir()
    (target / "tour.ipynb").write_text("mine")
    copy_notebooks(target)
    found = {path.relative_to(target).as_posix(): path.read_text() for path in target.rglob("*") if path.is_file()}
    assert found == {"tour.ipynb": "mine", "case.ipynb": "bundled", "data/inputs.csv": "bundled"}
    with pytest.raises(rsnb.ProblemError, match="cannot copy"):
        copy_notebooks(target / "tour.ipynb")


def test_lab_serves_the_copies_and_opens_the_tour(tmp_path):
    folder = tmp_path / "my notebooks"
    code = "import pathlib, sys, rsnb.widgets.lab as m; sys.exit(m.lab(pathlib.Path(sys.argv[1])))"
    with server(tmp_path, [sys.executable, "-c", code, str(folder)]) as (process, about):
        assert Path(about["root_dir"]) == folder
        assert (folder / "tour.ipynb").read_bytes() == (bundled.folder("notebooks") / "tour.ipynb").read_bytes()
        assert "/lab/tree/tour.ipynb" in "".join(path.read_text() for path in tmp_path.glob("runtime/*-open.html"))
    assert process.returncode == 0
