"""The manual's examples, run page by page in the order in which they stand.

A fenced block is run if it is `python` or `sh`, and written to a file if its fence also names one.
"""

import re
import shlex
import subprocess
import sys
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def local_cluster(**slurm_options):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None)
    scale = cluster.scale
    cluster.scale = lambda count: scale(min(count, 1))
    return cluster


@pytest.mark.parametrize("page", [page for page in PAGES if "```" in page.read_text()], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "dask_jobqueue", types.SimpleNamespace(SLURMCluster=local_cluster))
    names = {"__name__": "__main__"}
    for language, file, text in BLOCK.findall(page.read_text()):
        if file:
            Path(file).write_text(text)
        elif language == "sh":
            subprocess.run([sys.executable, "-m", *shlex.split(text)], check=True)
        else:
            assert language == "python"
            exec(compile(text, page.name, "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / (path or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_first_command_of_the_readme_ends_with_a_report(tmp_path):
    arguments = re.search(r"python run\.py (.*)", PAGES[0].read_text())[1].split()
    printed = subprocess.check_output(
        [sys.executable, "-m", "rsnb", *arguments, "--seed", "1"], cwd=tmp_path, text=True
    )
    assert float(re.search(r"Failure probability (\S+)", printed)[1]) == pytest.approx(2.091e-3, rel=0.01)
    assert "Most important by main: l, As, q." in printed
    assert "Roof truss" in (tmp_path / arguments[-1]).read_text()
