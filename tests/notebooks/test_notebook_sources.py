"""The notebooks as committed: small, and written against public names alone."""

import ast
import importlib
import shutil
import subprocess
import sys

import pytest
from key_numbers import FOLDER, agree, checked_cells, read

from rsnb.papers.site.reproduce import BUNDLED

PUBLIC = ("rsnb", "rsnb.papers", "rsnb.papers.moments")


def private_names(source):
    """What this code takes from rsnb that is not public, and every attribute with a leading underscore."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Attribute):
            names += [node.attr, ast.unparse(node)]
    public = {*PUBLIC, *(f"{module}.{name}" for module in PUBLIC for name in importlib.import_module(module).__all__)}
    # What follows a public name, as in `rsnb.Problem.read` or `rsnb.analyze(...).pf`, is its member.
    members = tuple(name + sign for name in public - set(PUBLIC) for sign in ".(")
    return {name for name in names if name.startswith(("_", "rsnb.")) and not name.startswith(members)} - public


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("from rsnb.papers import Case, number", {"rsnb.papers.number"}),
        ("from rsnb.reports.article import Case", {"rsnb.reports.article.Case"}),
        ("import rsnb.numerics.morris", {"rsnb.numerics.morris"}),
        ("rsnb.checks.whole(rsnb.Problem.read('a').title)", {"rsnb.checks", "rsnb.checks.whole"}),
        ("rsnb.analyze(problem)._sample", {"_sample"}),
    ],
)
def test_private_names_are_seen(source, found):
    assert private_names(source) == found


@pytest.mark.parametrize("name", BUNDLED)
def test_only_public_names_are_used(name):
    assert not private_names("\n".join(cell.source for cell in read(name).cells if cell.cell_type == "code"))


@pytest.mark.parametrize(
    ("fresh", "same"),
    [
        ("x1 2.99 1.9e-03 22", True),
        ("x1 2.98 2.0e-03 22", False),
        ("x1 3.00 2.0e-04 22", False),
        ("x1 3.00 2.0e-03 23", False),
    ],
)
def test_only_rounding_may_change_a_key_number(fresh, same):
    assert agree([fresh], ["x1 3.00 2.0e-03 22"]) == same


def test_every_notebook_is_known():
    assert {path.stem for path in FOLDER.glob("*.ipynb")} == set(BUNDLED)


@pytest.mark.parametrize("name", BUNDLED)
def test_only_checked_outputs_are_kept(name):
    notebook = read(name)
    kept, last = [cell for cell in notebook.cells if cell.get("outputs")], notebook.cells[-1]
    assert kept and kept == checked_cells(notebook)
    assert all(len(str(cell.outputs)) < 2000 for cell in kept)
    assert "rsnb.explore(" in last.source and "interactive" in last.metadata.tags


def test_the_template_runs_as_it_stands_beside_its_problem_file(tmp_path):
    """`rsnb reproduce` gives it the file's full path. No other notebook reads a file."""
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    options = ["--nbval-lax", "--nbval-current-env", "-p", "no:cacheprovider"]
    subprocess.run([sys.executable, "-m", "pytest", *options, "my_problem.ipynb"], cwd=tmp_path, check=True)
