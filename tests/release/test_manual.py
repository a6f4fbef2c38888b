"""The manual's examples, run page by page in the order in which they stand.

A fenced block is written to a file if its fence names one. Otherwise `python` and `sh` are run, and `output` is what
the block before it prints. A page must draw each picture of docs/pictures that it shows; `--redraw` stores them.
"""

import re
import shlex
import shutil
import sys
import types
from pathlib import Path

import pytest
from click.testing import CliRunner

import rsnb
from rsnb.cli import main

ROOT = Path(__file__).parents[2]
PICTURES = ROOT / "docs/pictures"
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
BLOCK = re.compile(r"^```(\S*) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(-?\d[\d,]*\.?\d*(?:e[-+]?\d+)?)(?<!,)")
WITH_EXAMPLES = [page for page, text in PAGES.items() if re.search("^```(python|sh)", text, re.MULTILINE)]


def local_cluster(**slurm_options):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None)
    scale = cluster.scale
    cluster.scale = lambda count: scale(min(count, 1))
    return cluster


def command(line):
    program, *arguments = shlex.split(line, comments=True)
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert (program, done.exit_code) == ("rsnb", 0), done.output
    return done.stdout


def pictures(page):
    return set(re.findall(r"\]\((?:\.\./)?pictures/([^)]+)\)", PAGES[page]))


def words(text):
    """Without the count of calls, which can double from one release of NumPy to the next."""
    parts = NUMBER.split(re.sub(r"[\d,]+ model calls", "", text))
    return [float(part.replace(",", "")) if odd % 2 else "".join(part.split()) for odd, part in enumerate(parts)]


def roughly(word):
    """Other random numbers move an index by some percent, and a rounded one by its last digit."""
    return word if isinstance(word, str) else pytest.approx(word, rel=0.03, abs=0.011 if word == round(word, 2) else 0)


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_examples(page, tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "dask_jobqueue", types.SimpleNamespace(SLURMCluster=local_cluster))
    names, printed = {"__name__": "__main__"}, ""
    for language, file, text in BLOCK.findall(PAGES[page]):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "sh":
            printed = "".join(map(command, text.replace("\\\n", "").splitlines()))
        elif language == "output":
            assert words(printed) == list(map(roughly, words(text))), printed
        elif language != "text":
            assert language == "python"
            exec(compile(text, page, "exec"), names)
            printed = capsys.readouterr().out
    for name in pictures(page):
        assert Path(name).exists()
        if request.config.getoption("redraw"):
            shutil.copy(name, PICTURES)


def test_each_stored_picture_is_drawn_by_an_example():
    assert {path.name for path in PICTURES.iterdir()} == set().union(*map(pictures, WITH_EXAMPLES))


def test_every_public_name_has_its_page():
    listed = re.findall(r"^   ~?(?:\w+\.)*(\w+)$", (ROOT / "docs/api.rst").read_text(encoding="utf-8"), re.MULTILINE)
    returned = re.findall(r"^([A-Z]\w+)\.", Path(__file__).with_name("interface.txt").read_text(), re.MULTILINE)
    assert {*rsnb.__all__, *returned} <= set(listed)


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", PAGES[page]):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_first_command_of_the_readme_ends_with_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = re.search(r"python run\.py (.*)", PAGES["README.md"])[1]
    printed = command(f"rsnb {arguments} --seed 1")
    assert float(re.search(r"Failure probability (\S+)", printed)[1]) == pytest.approx(2.091e-3, rel=0.01)
    assert "Leading inputs by importance: l " in printed
    assert "Roof truss" in Path(arguments.split()[-1]).read_text(encoding="utf-8")
