"""The notebooks as committed: small, and with key numbers that nbval finds again."""

import shutil
import subprocess
import sys

import nbformat
import pytest

from rsnb.files import bundled
from rsnb.reports.reproduce import BUNDLED

FOLDER = bundled.folder("notebooks")


def test_every_notebook_is_known():
    assert {path.stem for path in FOLDER.glob("*.ipynb")} == set(BUNDLED)


@pytest.mark.parametrize("name", BUNDLED)
def test_only_checked_outputs_are_kept(name):
    cells = [cell for cell in nbformat.read(FOLDER / f"{name}.ipynb", 4).cells if cell.cell_type == "code"]
    kept = [cell for cell in cells if cell.outputs]
    assert kept and kept == [cell for cell in cells if "# NBVAL_CHECK_OUTPUT" in cell.source]
    assert all(len(str(cell.outputs)) < 2000 for cell in kept)
    assert "rsnb.explore(" in cells[-1].source and "interactive" in cells[-1].metadata.tags


@pytest.mark.parametrize("name", BUNDLED)
def test_key_numbers(name, tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    options = ["--nbval-lax", "--nbval-current-env", "-p", "no:cacheprovider"]
    subprocess.run([sys.executable, "-m", "pytest", *options, f"{name}.ipynb"], cwd=tmp_path, check=True)
